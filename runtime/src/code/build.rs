//! Building code: from the template of a quote, and from a value that has to become syntax again.

use super::budget::Budget;
use super::needs_value;
use super::tree::{Expr, ExprId, Member, Place, Tree, group_closure, member_closure};
use super::value::{Form, Items, Node, Staging, Symbol, Syntax, Value, stage};
use crate::Result;
use lmd_ir::heap::{Array, Kind, RoutineRef};
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{Global, Signature};
use smallvec::SmallVec;

pub(crate) type Stage = SmallVec<[Symbol; 2]>;

/// Where a template is being built.
#[derive(Clone, Copy)]
pub(crate) struct Site<'u> {
    unit: &'u Value,
    tree: &'u Tree,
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
    /// Runs a closure without parameters: the body of a splice or `%`.
    fn escape(&mut self, closure: Value) -> Result<Value>;

    fn read(&self, place: Place, base: usize) -> Value {
        place.read(&self.slots()[base..]).clone()
    }

    #[inline]
    fn closure(&self, function: u32, site: Site) -> Value {
        let captured = site.tree.functions[function as usize].captures.iter();
        routine(site, function).closure(captured.map(|&place| self.read(place, site.base)))
    }

    fn stage(&mut self, id: ExprId, site: Site) -> Result<Stage> {
        let mut stage = Stage::new();
        match &site.tree.exprs[id as usize] {
            Expr::Var(place) => stage.extend(self.read(*place, site.base).symbols()),
            Expr::Constant(position) => {
                stage.extend(site.unit.fields()[*position as usize].symbols())
            }
            Expr::Stage(parts) => {
                for &part in parts {
                    stage.extend(self.stage(part, site)?);
                }
            }
            _ => unreachable!("a stage is made of variables"),
        }
        self.spend(stage.len()).map(|()| stage)
    }

    /// The value of `▶stage body`, for a stage that is not ε, given the closure of the body.
    fn quote(&mut self, stage: &Value, body: &Value) -> Result<Value> {
        let stage: Stage = stage.symbols().collect();
        let (&first, later) = stage.split_first().ok_or_else(|| needs_value("a quote"))?;
        self.spend(stage.len())?;
        let body = self.build_function(body, &[], Some(stage.len()))?;
        Ok(Node::Quote(first).with([wrap(Staging::Quote, later, body)]))
    }

    fn build(&mut self, id: ExprId, site: Site) -> Result<Value> {
        self.spend(2)?;
        self.deeper(|this| match &site.tree.exprs[id as usize] {
            Expr::Var(place) => Ok(this.read(*place, site.base)),
            Expr::Constant(position) => Ok(site.unit.fields()[*position as usize].clone()),
            Expr::Stage(_) => Ok(stage(&this.stage(id, site)?)),
            Expr::Node(Form::TypeVariable, variable) => {
                this.build(variable[0], site).map(type_variable)
            }
            Expr::Node(form, children) => {
                let mut built = Items::with_capacity(children.len());
                for (position, &child) in children.iter().enumerate() {
                    let level = site.level.filter(|_| !form.is_annotation(position));
                    built.push(this.build(child, Site { level, ..site })?);
                }
                Ok(form.clone().with(built))
            }
            Expr::Bind { name, slot, body } => {
                let symbol = Symbol::fresh();
                this.slots_mut()[site.base + *slot as usize] = Value::symbol(symbol);
                Ok(Node::Bind(symbol, name.clone()).with([this.build(*body, site)?]))
            }
            &Expr::Function(function) => {
                this.build_function(&this.closure(function, site), &[], site.level)
            }
            Expr::Shared(function, captures) => {
                let captured = captures.iter().map(|&capture| this.build(capture, site));
                Ok(routine(site, *function)
                    .closure(captured.collect::<Result<Items>>()?.into_iter()))
            }
            &Expr::Staged { staging, stage, body } => this.build_staged(staging, stage, body, site),
        })
    }

    #[inline(never)]
    fn build_staged(
        &mut self,
        staging: Staging,
        stage: ExprId,
        body: ExprId,
        site: Site,
    ) -> Result<Value> {
        let stage = self.stage(stage, site)?;
        let level = site.level.map(|level| match staging {
            Staging::Quote | Staging::Code => level + stage.len(),
            Staging::Splice | Staging::Csp => level - stage.len(),
        });
        if level != Some(0) {
            return Ok(wrap(staging, &stage, self.build(body, Site { level, ..site })?));
        }
        let value = match site.tree.exprs[body as usize] {
            Expr::Function(function) => self.escape(self.closure(function, site))?,
            _ => self.build(body, site)?,
        };
        match (staging, value.as_node()) {
            (Staging::Csp, _) => Ok(wrap(staging, &stage, value)),
            // The ◆ rule, for the innermost splice: the only one that reaches stage ε.
            (_, Some(Node::Quote(_))) => Ok(wrap(staging, &stage[1..], value.fields()[0].clone())),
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
        let routine = closure.routine().expect("a partial application starts with a closure");
        let (unit, base) = (&closure.fields()[1], self.slots().len());
        let (tree, function) =
            (Tree::of(unit), &Tree::of(unit).functions[routine.position as usize]);
        if function.applies.is_some() {
            let head = self.build(function.template, Site { unit, tree, base, level })?;
            return Ok(arguments.iter().fold(head, application));
        }
        if let Some(member) = &function.member {
            return self.build_member(
                member,
                group_closure(closure),
                arguments,
                Site { unit, tree, base, level },
            );
        }
        self.spend(function.frame_size as usize + function.captures.len())?;
        self.slots_mut().extend([closure].into_iter().chain(arguments).cloned());
        self.slots_mut().resize_with(base + function.frame_size as usize, Value::default);
        let mut applied = arguments.len();
        if let Some(itself) = function.itself.filter(|_| applied > 0) {
            self.slots_mut()[base + itself as usize] = closure.clone();
            applied += 1;
        }
        let template =
            (0..2 * applied).fold(function.template, |id, _| match &tree.exprs[id as usize] {
                Expr::Node(_, children) => children[children.len() - 1],
                Expr::Bind { body, .. } => *body,
                _ => id,
            });
        let code = self.build(template, Site { unit, tree, base, level })?;
        self.slots_mut().truncate(base);
        Ok(code)
    }

    /// A member that has been given arguments has unfolded, as a `fix` has.
    fn build_member(
        &mut self,
        member: &Member,
        group: &Value,
        arguments: &[Value],
        site: Site,
    ) -> Result<Value> {
        if arguments.is_empty() {
            return Ok(Form::Member(member.position).with([group.clone()]));
        }
        let captured =
            site.tree.functions[member.written as usize].captures.iter().map(
                |&place| match place {
                    Place::Local(slot) => member_closure(group, slot - 1),
                    Place::Captured(_) => place.read(std::slice::from_ref(group)).clone(),
                },
            );
        self.build_function(&routine(site, member.written).closure(captured), arguments, site.level)
    }

    /// The outermost layer of a value, as code that evaluates to it.
    #[inline(never)]
    fn reify(&mut self, signature: &Signature, value: &Value) -> Result<Value> {
        let (Some(head), fields) = (value.head(), value.fields()) else { return Ok(value.clone()) };
        self.spend(2)?;
        self.deeper(|this| match (head.kind(), value.as_node()) {
            (Kind::Closure, _) => this.build_function(value, &[], None),
            (Kind::Partial, _) => this.build_function(&fields[0], &fields[1..], None),
            (Kind::Data, _) => {
                let global = signature.global_at(head.tag()).ok_or_else(|| needs_value("code"))?;
                Ok(fields.iter().fold(Form::of(signature, global).with([]), application))
            }
            _ if let Some(array) = value.as_array() => this.reify_array(array),
            (_, Some(Node::Quote(stage))) => Ok(Staging::Quote.with(*stage, fields[0].clone())),
            (_, Some(Node::StageLam(variable, name))) => {
                Ok(Form::StageLam
                    .with([Node::Bind(*variable, name.clone()).with([fields[0].clone()])]))
            }
            (_, Some(Node::Constant(global))) => Ok(Form::Global(*global).with([])),
            (_, Some(Node::Stuck)) => Ok(application(fields[0].clone(), &fields[1])),
            _ => Ok(value.clone()),
        })
    }

    /// A chain of `push`.
    fn reify_array(&mut self, array: Array) -> Result<Value> {
        let [empty, push] = [Global::EMPTY, Global::PUSH]
            .map(|it| application(Form::Global(it).with([]), array.type_argument()));
        (0..).zip(array.iter()).try_fold(empty, |rest, (size, element)| {
            self.spend(3)?;
            Ok([Value::nat(size), rest, element].iter().fold(push.clone(), application))
        })
    }
}

fn routine(site: Site, function: u32) -> RoutineRef {
    RoutineRef::new(site.unit, function)
        .expect("a unit has a routine for each function of its tree")
}

/// What a type variable stands for, given its value: a symbol, a type argument, or a type.
pub(crate) fn type_variable(mut value: Value) -> Value {
    while let Some((
        Form::TypeArgument | Form::TypeVariable | Form::Staged(Staging::Quote),
        [.., inner],
    )) = value.as_code()
    {
        value = inner.clone();
    }
    Form::TypeVariable.with([value])
}

/// Whether a value of stage ε is a stage. A term there is never a bare symbol.
pub(crate) fn is_stage(value: &Value) -> bool {
    value.is_epsilon()
        || value.as_symbol().is_some()
        || matches!(value.as_node(), Some(Node::Stage))
}

fn application(function: Value, argument: &Value) -> Value {
    let form = if is_stage(argument) { Form::StageApp } else { Form::App };
    form.with([function, argument.clone()])
}

/// One `staging` form for each variable of `stage`, in the order that the paper gives.
fn wrap(staging: Staging, stage: &[Symbol], body: Value) -> Value {
    let wrap = |body, &variable| staging.with(variable, body);
    match staging {
        Staging::Quote | Staging::Code => stage.iter().rfold(body, wrap),
        Staging::Splice | Staging::Csp => stage.iter().fold(body, wrap),
    }
}

/// The outermost layer of a value, as code that evaluates to it. Nothing runs.
pub(crate) fn reify(budget: &mut Budget, signature: &Signature, value: &Value) -> Result<Value> {
    Reifier { budget, slots: Vec::new() }.reify(signature, value)
}

/// The template of a closure without parameters, which is a type. It takes no steps, since native code leaves out
/// the types that nothing looks at.
pub(crate) fn build_type(closure: &Value) -> Result<Value> {
    let budget = &mut Budget::new(&lmd_kernel::Limits::default().memory(usize::MAX));
    *budget.meter.fuel() = i64::MAX;
    let ty = Reifier { budget, slots: Vec::new() }.build_function(closure, &[], None);
    budget.meter.rewind(0);
    ty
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

    fn escape(&mut self, _: Value) -> Result<Value> {
        unreachable!("nothing runs in the body of a function")
    }
}
