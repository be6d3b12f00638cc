//! Building code: from the template of a quote, and from a value that has to become syntax again.

use super::array::Elements;
use super::budget::Budget;
use super::needs_value;
use super::unit::{Expr, ExprId, Place, Unit};
use super::value::{Form, Items, Kind, Object, Staging, Symbol, Value};
use crate::Result;
use lmd_kernel::Global;
use lmd_kernel::internal::{Meter, Metered};
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

pub(crate) type Stage = SmallVec<[Symbol; 2]>;

/// Where a template is being built.
#[derive(Clone, Copy)]
pub(crate) struct Site<'u> {
    unit: &'u Rc<Unit>,
    base: usize,
    /// The length of the current stage. A splice or `%` that brings it to 0 runs. It is `None` in
    /// types and in the bodies of functions of stage ε, where nothing does.
    level: Option<usize>,
}

/// Fills in templates from a stack of frames. The machine does, and so does [`reify`].
pub(crate) trait Build: Metered {
    fn slots(&self) -> &[Value];
    fn slots_mut(&mut self) -> &mut Vec<Value>;
    fn spend(&mut self, steps: usize) -> Result<()>;
    /// Runs the bytecode at `entry` in the frame at `base`: the body of a splice or `%`.
    fn escape(&mut self, unit: &Rc<Unit>, base: usize, entry: u32) -> Result<Value>;

    fn read(&self, place: Place, base: usize) -> Value {
        place.read(&self.slots()[base..]).clone()
    }

    #[inline]
    fn closure(&self, unit: &Rc<Unit>, function: u32, base: usize) -> Value {
        let captured =
            unit.functions[function as usize].captures.iter().map(|&place| self.read(place, base));
        Value::object(Kind::Closure { unit: unit.clone(), function }, captured.collect())
    }

    fn stage(&mut self, unit: &Unit, id: ExprId, base: usize) -> Result<Stage> {
        let mut stage = Stage::new();
        match &unit.exprs[id as usize] {
            Expr::Var(place) => stage.extend(self.read(*place, base).symbols()),
            Expr::Constant(position) => stage.extend(unit.constants[*position as usize].symbols()),
            Expr::Stage(parts) => {
                for &part in parts {
                    stage.extend(self.stage(unit, part, base)?);
                }
            }
            _ => unreachable!("a stage is made of variables"),
        }
        self.spend(stage.len()).map(|()| stage)
    }

    /// The value of `▶stage body`, for a stage that is not ε.
    fn quote(
        &mut self,
        unit: &Rc<Unit>,
        stage: &[Symbol],
        body: ExprId,
        base: usize,
    ) -> Result<Value> {
        let body = self.build(body, Site { unit, base, level: Some(stage.len()) })?;
        Ok(Value::object(Kind::Quote(stage[0]), smallvec![wrap(Staging::Quote, &stage[1..], body)]))
    }

    /// Builds what nothing runs in.
    fn annotation(&mut self, unit: &Rc<Unit>, id: ExprId, base: usize) -> Result<Value> {
        self.build(id, Site { unit, base, level: None })
    }

    fn build(&mut self, id: ExprId, site: Site) -> Result<Value> {
        self.spend(2)?;
        self.deeper(|this| match &site.unit.exprs[id as usize] {
            Expr::Var(place) => Ok(this.read(*place, site.base)),
            Expr::Constant(position) => Ok(site.unit.constants[*position as usize].clone()),
            Expr::Stage(_) => Ok(Value::stage(&this.stage(site.unit, id, site.base)?)),
            Expr::Node(Form::TypeVariable, variable) => {
                this.build(variable[0], site).map(type_variable)
            }
            Expr::Node(form, children) => {
                let mut built = Items::with_capacity(children.len());
                for (position, &child) in children.iter().enumerate() {
                    let level = site.level.filter(|_| !form.is_annotation(position));
                    built.push(this.build(child, Site { level, ..site })?);
                }
                Ok(Value::code(form.clone(), built))
            }
            Expr::Bind { name, slot, body } => {
                let symbol = Symbol::fresh();
                this.slots_mut()[site.base + *slot as usize] = Value::Symbol(symbol);
                Ok(Value::object(
                    Kind::Bind(symbol, name.clone()),
                    smallvec![this.build(*body, site)?],
                ))
            }
            &Expr::Function(function) => {
                this.build_function(&this.closure(site.unit, function, site.base), &[], site.level)
            }
            Expr::Shared(function, captures) => {
                let captured = captures.iter().map(|&capture| this.build(capture, site));
                let kind = Kind::Closure { unit: site.unit.clone(), function: *function };
                Ok(Value::object(kind, captured.collect::<Result<_>>()?))
            }
            &Expr::Staged { staging, stage, body, entry } => {
                this.build_staged(staging, stage, body, entry, site)
            }
        })
    }

    #[inline(never)]
    fn build_staged(
        &mut self,
        staging: Staging,
        stage: ExprId,
        body: ExprId,
        entry: u32,
        site: Site,
    ) -> Result<Value> {
        let stage = self.stage(site.unit, stage, site.base)?;
        let level = site.level.map(|level| match staging {
            Staging::Quote | Staging::Code => level + stage.len(),
            Staging::Splice | Staging::Csp => level - stage.len(),
        });
        if level != Some(0) {
            return Ok(wrap(staging, &stage, self.build(body, Site { level, ..site })?));
        }
        let value = self.escape(site.unit, site.base, entry)?;
        match (staging, value.as_object()) {
            (Staging::Csp, _) => Ok(wrap(staging, &stage, value)),
            // The ◆ rule, for the innermost splice: the only one that reaches stage ε.
            (_, Some(Object { kind: Kind::Quote(_), items, .. })) => {
                Ok(wrap(staging, &stage[1..], items[0].clone()))
            }
            _ => Err(needs_value("a splice")),
        }
    }

    /// Builds the function of a closure in a frame of its own, less the parameters that it has
    /// `arguments` for.
    #[inline(never)]
    fn build_function(
        &mut self,
        closure: &Value,
        arguments: &[Value],
        level: Option<usize>,
    ) -> Result<Value> {
        let (unit, function) = closure.as_closure().expect("a partial application starts with one");
        let base = self.slots().len();
        self.spend(function.frame_size as usize + function.captures.len())?;
        self.slots_mut().extend([closure].into_iter().chain(arguments).cloned());
        self.slots_mut().resize_with(base + function.frame_size as usize, || Value::Nil);
        let mut applied = arguments.len();
        if let Some(itself) = function.itself.filter(|_| applied > 0) {
            self.slots_mut()[base + itself as usize] = closure.clone();
            applied += 1;
        }
        let template =
            (0..2 * applied).fold(function.template, |id, _| match &unit.exprs[id as usize] {
                Expr::Node(_, children) => children[children.len() - 1],
                Expr::Bind { body, .. } => *body,
                _ => id,
            });
        let code = self.build(template, Site { unit, base, level })?;
        self.slots_mut().truncate(base);
        Ok(code)
    }

    /// The outermost layer of a value, as code that evaluates to it.
    #[inline(never)]
    fn reify(&mut self, value: &Value) -> Result<Value> {
        let Some(Object { kind, items, .. }) = value.as_object() else { return Ok(value.clone()) };
        self.spend(2)?;
        self.deeper(|this| match kind {
            Kind::Closure { .. } => this.build_function(value, &[], None),
            Kind::Partial => this.build_function(&items[0], &items[1..], None),
            Kind::Quote(stage) => Ok(Value::staged(Staging::Quote, *stage, items[0].clone())),
            Kind::StageLam(variable, name) => {
                let binder =
                    Value::object(Kind::Bind(*variable, name.clone()), smallvec![items[0].clone()]);
                Ok(Value::code(Form::StageLam, smallvec![binder]))
            }
            Kind::Applied(global) => {
                let head = Value::code(Form::Global(*global), smallvec![]);
                Ok(items.iter().fold(head, application))
            }
            &Kind::Data(constructor, arity) => Ok(items.iter().fold(
                Value::code(Form::Constructor(constructor, arity), smallvec![]),
                application,
            )),
            Kind::Array | Kind::Numbers(_) | Kind::Lent(..) => this.reify_array(value, &items[0]),
            Kind::Stuck => Ok(application(items[0].clone(), &items[1])),
            Kind::Stage | Kind::Host(_) | Kind::Code(_) | Kind::Bind(..) => Ok(value.clone()),
        })
    }

    /// A chain of `push`. What is lent has a closed type and is never printed, so it does not come here.
    fn reify_array(&mut self, array: &Value, ty: &Value) -> Result<Value> {
        let [empty, push] = [Global::EMPTY, Global::PUSH]
            .map(|global| application(Value::code(Form::Global(global), smallvec![]), ty));
        let elements = Elements::of(array, &[]).ok_or_else(|| needs_value("code"))?;
        (0..).zip(elements.iter()).try_fold(empty, |rest, (size, element)| {
            self.spend(3)?;
            Ok([Value::Nat(size), rest, element].iter().fold(push.clone(), application))
        })
    }
}

/// What a type variable stands for, given its value: a symbol, a type argument, or a type.
fn type_variable(mut value: Value) -> Value {
    while let Some((
        Form::TypeArgument | Form::TypeVariable | Form::Staged(Staging::Quote),
        [.., inner],
    )) = value.as_code()
    {
        value = inner.clone();
    }
    Value::code(Form::TypeVariable, smallvec![value])
}

fn application(function: Value, argument: &Value) -> Value {
    // At stage ε a term is never a bare symbol, so one is a stage.
    let is_stage = matches!(argument, Value::Epsilon | Value::Symbol(_))
        || argument.as_object().is_some_and(|object| matches!(object.kind, Kind::Stage));
    let form = if is_stage { Form::StageApp } else { Form::App };
    Value::code(form, smallvec![function, argument.clone()])
}

/// One `staging` form for each variable of `stage`, in the order that the paper gives.
fn wrap(staging: Staging, stage: &[Symbol], body: Value) -> Value {
    let wrap = |body, &variable| Value::staged(staging, variable, body);
    match staging {
        Staging::Quote | Staging::Code => stage.iter().rfold(body, wrap),
        Staging::Splice | Staging::Csp => stage.iter().fold(body, wrap),
    }
}

/// The outermost layer of a value, as code that evaluates to it. Nothing runs.
pub(crate) fn reify(budget: &mut Budget, value: &Value) -> Result<Value> {
    Reifier { budget, slots: Vec::new() }.reify(value)
}

struct Reifier<'b> {
    budget: &'b mut Budget,
    slots: Vec<Value>,
}

impl Metered for Reifier<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl Build for Reifier<'_> {
    fn slots(&self) -> &[Value] {
        &self.slots
    }

    fn slots_mut(&mut self) -> &mut Vec<Value> {
        &mut self.slots
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.budget.spend(steps)
    }

    fn escape(&mut self, _: &Rc<Unit>, _: usize, _: u32) -> Result<Value> {
        unreachable!("nothing runs in the body of a function")
    }
}
