//! Preparing code: each variable gets a place in a frame or a closure.

use super::symbols::FreeSymbols;
use crate::Result;
use crate::code::budget::Budget;
use crate::code::build::reify;
use crate::code::tree::{Children, Expr, ExprId, Function, Member, Place, Tree};
use crate::code::value::{Form, Node, Staging, Symbol, Syntax, Value};
use lmd_ir::heap::Kind;
use lmd_kernel::Signature;
use lmd_kernel::internal::{Meter, Metered};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::mem::replace;
use std::rc::Rc;

/// A closure of no arguments that computes `code`, with a stage for one of its stage variables.
pub(crate) fn prepare(
    budget: &mut Budget,
    signature: &Signature,
    code: &Value,
    substitution: Option<(Symbol, &Value)>,
    origin: Option<Rc<str>>,
) -> Result<Value> {
    let mut resolver = Resolver {
        budget,
        signature,
        unit: Tree::default(),
        constants: Vec::new(),
        substitution,
        scope: FxHashMap::default(),
        open: Vec::new(),
        captures: 0,
        symbols: FreeSymbols::default(),
        shared: FxHashMap::default(),
    };
    resolver.function(|this| this.expr(code).map(|body| (body, body)))?;
    resolver.unit.origin = origin;
    Ok(resolver.unit.into_closure(resolver.constants))
}

struct Resolver<'m> {
    budget: &'m mut Budget,
    signature: &'m Signature,
    unit: Tree,
    constants: Vec<Value>,
    substitution: Option<(Symbol, &'m Value)>,
    /// For each variable, the position in `open` of its function, and its slot.
    scope: FxHashMap<Symbol, (usize, u32)>,
    open: Vec<OpenFunction>,
    captures: usize,
    symbols: FreeSymbols,
    /// The functions that came as values, by what they are made of.
    shared: FxHashMap<Vec<u64>, Shared>,
}

#[derive(Clone)]
struct Shared {
    function: u32,
    captured: Rc<[Symbol]>,
    /// It keeps the addresses of its key in use.
    _value: Value,
}

struct OpenFunction {
    id: usize,
    next_slot: u32,
    /// By the variable's function and slot, which tell apart two binders of one symbol.
    captured: FxHashMap<(usize, u32), u32>,
}

impl Metered for Resolver<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl Resolver<'_> {
    fn push(&mut self, expr: Expr) -> Result<ExprId> {
        if self.meter().spend(1) {
            self.budget.poll(2 * size_of_val(&*self.unit.exprs) + 32 * self.captures)?;
        }
        self.open.last().into_iter().for_each(|open| self.unit.functions[open.id].size += 1);
        self.unit.exprs.push(expr);
        Ok(self.unit.exprs.len() as u32 - 1)
    }

    fn constant(&mut self, value: &Value) -> Result<ExprId> {
        self.constants.push(value.clone());
        self.push(Expr::Constant(self.constants.len() as u32 - 1))
    }

    fn expr(&mut self, code: &Value) -> Result<ExprId> {
        let Some(node) = code.as_node() else {
            return match code.as_symbol() {
                Some(symbol) => self.variable(symbol),
                None => self.deeper(|this| this.value(code)),
            };
        };
        self.deeper(|this| match (node, code.fields()) {
            (Node::Bind(..), _) => this.bind(code, None, Self::expr),
            (Node::Stage, parts) => {
                this.children(parts).and_then(|parts| this.push(Expr::Stage(parts)))
            }
            // ▶ε, ◀ε and %ε are nothing, and cost nothing when the code runs.
            (Node::Code(Form::Staged(_)), [stage, body]) if this.is_epsilon(stage) => {
                this.expr(body)
            }
            (&Node::Code(Form::Staged(staging)), [stage, body]) => {
                let is_leaf =
                    !body.is_object() || (body.as_code().is_none() && body.mentions() == 0);
                let (stage, body) = match (this.expr(stage)?, staging, is_leaf) {
                    (stage, Staging::Code, _) | (stage, Staging::Splice | Staging::Csp, true) => {
                        (stage, this.expr(body)?)
                    }
                    (stage, ..) => (stage, this.suspended(|this| this.expr(body))?),
                };
                this.push(Expr::Staged { staging, stage, body })
            }
            (Node::Code(Form::Lam | Form::Fix | Form::StageLam), _) => this.abstraction(code),
            (Node::Code(Form::Group(_)), _) => this.abstraction(code),
            (Node::Code(Form::TypeArgument), _) if code.mentions() == 0 => this.constant(code),
            (Node::Code(form @ Form::TypeArgument), ty) if !this.is_bound_variable(&ty[0]) => {
                this.suspended(|this| this.node(form, ty))
            }
            (Node::Code(form), children) => this.node(form, children),
            _ => this.value(code),
        })
    }

    fn is_bound_variable(&self, ty: &Value) -> bool {
        matches!(ty.as_code(), Some((Form::TypeVariable, [it])) if it.as_symbol().is_some_and(|it| self.scope.contains_key(&it)))
    }

    /// A function without parameters.
    #[inline(never)]
    fn suspended(&mut self, body: impl FnOnce(&mut Self) -> Result<ExprId>) -> Result<ExprId> {
        let function = self.function(|this| body(this).map(|body| (body, body)))?;
        self.push(Expr::Function(function))
    }

    /// A value inside code. It is opened up only if the substitution or a binder here reaches it.
    #[inline(never)]
    fn value(&mut self, value: &Value) -> Result<ExprId> {
        if value.mentions() == 0 {
            return self.constant(value);
        }
        let symbols = self.symbols.of(self.budget, value)?;
        let is_reached = |&symbol: &Symbol| {
            self.scope.contains_key(&symbol) || self.substitute(symbol).is_some()
        };
        if !symbols.iter().any(is_reached) {
            return self.constant(value);
        }
        let Some(mut key) = makings(value) else {
            let code = reify(self.budget, self.signature, value)?;
            return self.expr(&code);
        };
        let bound: Vec<_> =
            symbols.iter().copied().filter(|symbol| self.scope.contains_key(symbol)).collect();
        key.extend(bound.iter().map(|&symbol| Value::symbol(symbol).identity()));
        let Shared { function, captured, .. } = match self.shared.get(&key) {
            Some(known) => known.clone(),
            None => {
                let code = reify(self.budget, self.signature, value)?;
                // Finished code may have captured something that a substitution makes run.
                if parameters_of(&code).0 == 0 && !is_group(&code) {
                    return self.expr(&code);
                }
                let shared = self.share(value, &code, &bound)?;
                self.shared.entry(key).or_insert(shared).clone()
            }
        };
        let captures =
            captured.iter().map(|&symbol| self.variable(symbol)).collect::<Result<_>>()?;
        self.push(Expr::Shared(function, captures))
    }

    /// Prepares a function in a frame that has just the variables `bound`, and is never run.
    fn share(&mut self, value: &Value, code: &Value, bound: &[Symbol]) -> Result<Shared> {
        let scope = (0..).zip(bound).map(|(slot, &symbol)| (symbol, (0, slot))).collect();
        let frame = OpenFunction { id: 0, next_slot: 0, captured: FxHashMap::default() };
        let outer = (replace(&mut self.scope, scope), replace(&mut self.open, vec![frame]));
        let id = self.abstraction(code)?;
        (self.scope, self.open) = outer;
        let Expr::Function(function) = self.unit.exprs[id as usize] else {
            unreachable!("a closure is built from a function")
        };
        let symbol = |&(Place::Local(slot) | Place::Captured(slot)): &Place| bound[slot as usize];
        let captured = self.unit.functions[function as usize].captures.iter().map(symbol).collect();
        Ok(Shared { function, captured, _value: value.clone() })
    }

    fn node(&mut self, form: &Form, children: &[Value]) -> Result<ExprId> {
        let children = self.children(children)?;
        self.push(Expr::Node(form.clone(), children))
    }

    fn children(&mut self, children: &[Value]) -> Result<Children> {
        let mut resolved = Children::new();
        for child in children {
            resolved.push(self.expr(child)?);
        }
        Ok(resolved)
    }

    fn substitute(&self, symbol: Symbol) -> Option<&Value> {
        let (_, stage) = self.substitution.filter(|&(variable, _)| variable == symbol)?;
        (!self.scope.contains_key(&symbol)).then_some(stage)
    }

    fn is_epsilon(&self, stage: &Value) -> bool {
        stage.as_symbol().and_then(|symbol| self.substitute(symbol)).is_some_and(Value::is_epsilon)
    }

    fn variable(&mut self, symbol: Symbol) -> Result<ExprId> {
        let Some(&home) = self.scope.get(&symbol) else {
            let value = self.substitute(symbol).cloned().unwrap_or(Value::symbol(symbol));
            return self.constant(&value);
        };
        // Each function between the binder and the use captures the variable, once.
        let known = (home.0 + 1..self.open.len())
            .rev()
            .find_map(|at| Some((at, Place::Captured(*self.open[at].captured.get(&home)?))));
        let (nearest, mut place) = known.unwrap_or((home.0, Place::Local(home.1)));
        let owner = self.open[home.0].id;
        let recursion = (self.unit.functions[owner].itself == Some(home.1)).then_some(owner as u32);
        for function in &mut self.open[nearest + 1..] {
            let Function { captures, recursions, .. } = &mut self.unit.functions[function.id];
            recursions.extend(recursion.map(|owner| (captures.len() as u32, owner)));
            function.captured.insert(home, captures.len() as u32);
            captures.push(replace(&mut place, Place::Captured(captures.len() as u32)));
        }
        self.captures += self.open.len() - nearest - 1;
        self.budget.spend(self.open.len() - nearest - 1)?;
        self.push(Expr::Var(place))
    }

    fn current(&mut self) -> (&mut OpenFunction, &mut Function) {
        let open = self.open.last_mut().expect("all code is inside function 0");
        let function = &mut self.unit.functions[open.id];
        (open, function)
    }

    /// Resolves a binder, in the given slot or else in the next free one.
    fn bind(
        &mut self,
        binder: &Value,
        slot: Option<u32>,
        body: impl FnOnce(&mut Self, &Value) -> Result<ExprId>,
    ) -> Result<ExprId> {
        let (symbol, name, scope) = binder.binder();
        let (open, function) = self.current();
        let before = open.next_slot;
        open.next_slot += u32::from(slot.is_none());
        function.frame_size = function.frame_size.max(open.next_slot);
        let slot = slot.unwrap_or(before);
        let hidden = self.scope.insert(symbol, (self.open.len() - 1, slot));
        let body = body(self, scope)?;
        match hidden {
            Some(outer) => self.scope.insert(symbol, outer),
            None => self.scope.remove(&symbol),
        };
        self.current().0.next_slot = before;
        self.push(Expr::Bind { name: name.clone(), slot, body })
    }

    fn function(
        &mut self,
        resolve: impl FnOnce(&mut Self) -> Result<(ExprId, ExprId)>,
    ) -> Result<u32> {
        let id = self.unit.functions.len();
        self.unit.functions.push(Function { frame_size: 1, ..Function::default() });
        self.open.push(OpenFunction { id, next_slot: 1, captured: FxHashMap::default() });
        (self.unit.functions[id].template, self.unit.functions[id].body) = resolve(self)?;
        self.open.pop();
        Ok(id as u32)
    }

    #[inline(never)]
    fn abstraction(&mut self, code: &Value) -> Result<ExprId> {
        if is_group(code) {
            return self.group(code);
        }
        let (arity, binders) = parameters_of(code);
        self.budget.spend(binders as usize)?;
        if arity == 0 {
            // The last of several may be finished code.
            return self.stage_abstractions(code, (binders - 1).max(1));
        }
        let id = self.function(|this| {
            let (open, function) = this.current();
            (open.next_slot, function.frame_size, function.arity) = (1 + arity, 1 + arity, arity);
            function.itself = matches!(code.as_code(), Some((Form::Fix, _))).then_some(1 + arity);
            function.is_finished_code = is_finished_code(code);
            let mut body = 0;
            let template = this.parameters(code, 1, arity, &mut body)?;
            Ok((template, body))
        })?;
        self.push(Expr::Function(id))
    }

    /// The function of a group, and then one for each [`Member`].
    fn group(&mut self, code: &Value) -> Result<ExprId> {
        let (form, children) = code.as_code().expect("a group is code");
        let group = self.function(|this| this.node(form, children).map(|body| (body, body)))?;
        let Tree { exprs, functions, .. } = &mut self.unit;
        let parts = |id: ExprId| match &exprs[id as usize] {
            Expr::Node(_, children) => children,
            _ => unreachable!("a group is its types, and its functions under binders"),
        };
        let (mut scope, mut names) =
            (parts(functions[group as usize].template)[children.len() - 1], Vec::new());
        while let Expr::Bind { name, body, .. } = &exprs[scope as usize] {
            names.push(name.clone());
            scope = *body;
        }
        let first = functions.len() as u32;
        for ((position, name), &id) in (0..).zip(names).zip(parts(scope)) {
            let Expr::Function(written) = exprs[id as usize] else {
                unreachable!("a member starts with a λ")
            };
            let Function { arity, frame_size, size, template, body, .. } =
                functions[written as usize];
            let (captures, member) =
                (vec![Place::Local(0)], Some(Member { name, group, position, written }));
            functions.push(Function {
                captures,
                arity,
                frame_size,
                size,
                template,
                body,
                member,
                ..Function::default()
            });
        }
        functions[group as usize].members = first..functions.len() as u32;
        self.push(Expr::Function(group))
    }

    /// A run of Λ whose body is not a λ, and so runs at once.
    fn stage_abstractions(&mut self, code: &Value, count: u32) -> Result<ExprId> {
        let Some((form, [binder])) = code.as_code().filter(|_| count > 0) else {
            return self.expr(code);
        };
        let binder = self.deeper(|this| {
            this.bind(binder, None, |this, body| this.stage_abstractions(body, count - 1))
        })?;
        self.push(Expr::Node(form.clone(), smallvec![binder]))
    }

    /// Resolves the parameters from `slot` to `last`, and records the body under them.
    fn parameters(
        &mut self,
        code: &Value,
        slot: u32,
        last: u32,
        body: &mut ExprId,
    ) -> Result<ExprId> {
        let Some((form, [annotation @ .., binder])) = code.as_code().filter(|_| slot <= last)
        else {
            *body = self.expr(code)?;
            return Ok(*body);
        };
        let (own, next) = if let Form::Fix = form { (None, slot) } else { (Some(slot), slot + 1) };
        let mut children = self.children(annotation)?;
        children.push(self.deeper(|this| {
            this.bind(binder, own, |this, rest| this.parameters(rest, next, last, body))
        })?);
        self.push(Expr::Node(form.clone(), children))
    }
}

/// What a closure or a partial application is made of. Two with the same makings are the same.
fn makings(value: &Value) -> Option<Vec<u64>> {
    let (mut makings, items) = match (value.kind()?, value.fields()) {
        (Kind::Closure, items) => (Vec::new(), items),
        (Kind::Partial, [closure, items @ ..]) => (makings(closure)?, items),
        _ => return None,
    };
    makings.push(items.len() as u64);
    makings.extend(items.iter().map(Value::identity));
    Some(makings)
}

fn is_group(code: &Value) -> bool {
    matches!(code.as_code(), Some((Form::Group(_), _)))
}

/// Whether `code` is `Λα. ▶α M` with nothing to run in `M`, and so a value as it stands.
fn is_finished_code(code: &Value) -> bool {
    let Some((Form::StageLam, [binder])) = code.as_code() else { return false };
    let (variable, _, body) = binder.binder();
    matches!(
        body.as_code(),
        Some((Form::Staged(Staging::Quote), [stage, inner])) if stage.as_symbol() == Some(variable) && inner.escapes() == 0
    )
}

/// The arity of an abstraction, which is 0 if it is no function, and how many λ and Λ it starts with.
fn parameters_of(mut code: &Value) -> (u32, u32) {
    if is_finished_code(code) {
        return (1, 1);
    }
    if let Some((Form::Fix, [_, binder])) = code.as_code() {
        code = binder.binder().2;
    }
    let (mut arity, mut binders) = (0, 0);
    while let Some((form @ (Form::Lam | Form::StageLam), [.., binder])) = code.as_code() {
        binders += 1;
        if let Form::Lam = form {
            arity = binders;
        }
        code = binder.binder().2;
    }
    (arity, binders)
}
