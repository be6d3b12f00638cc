//! A function of a tree in the intermediate language. Annotations leave only hints.

use super::builtin::arity;
use crate::code::tree::{Expr, ExprId, Function, Place, Tree, member_closure};
use crate::code::types::{element_of, element_of_family};
use crate::code::value::{Form, Node, Staging, Symbol, Value};
use lmd_ir::heap::layout::CLOSURE_FIELDS;
use lmd_ir::heap::{Head, Kind, RoutineRef};
use lmd_ir::{
    Block, Element, End, Op, Operand, Operands, Prim, Program, Service, Statement, Test, Type, Var,
    Vars,
};
use lmd_kernel::internal::{Site, with_stack};
use lmd_kernel::{Global, Number, Operator, Signature};
use smallvec::smallvec;
use std::ops::Range;
use std::rc::Rc;

/// A longer call is made in parts, since each [`Prim::Feed`] names all the arguments before it.
const MAX_FED: usize = 32;

/// A program of one function, whose parameters are a closure of `routine` and its arguments.
pub(crate) fn lower(signature: &Signature, routine: &RoutineRef) -> Program {
    let (tree, function) = (Tree::of(routine.unit()), Tree::function(routine));
    let (program, statements) =
        (Program::default(), vec![Statement::Charge(function.frame_size.into())]);
    let slots = vec![Operand::Undefined; function.frame_size as usize];
    let mut this = Lowering {
        signature,
        routine,
        tree,
        program,
        statements,
        slots,
        captured: Vars::new(),
        group: None,
        room: 0,
        last_change: None,
        has_sets: false,
    };
    let parameters: Vars =
        (0..=function.arity).map(|_| this.program.variable(Type::Any, None)).collect();
    this.slots.iter_mut().zip(&parameters).for_each(|(slot, &var)| *slot = Operand::Var(var));
    function.itself.into_iter().for_each(|slot| this.slots[slot as usize] = this.slots[0]);
    this.describe(function.template, &parameters);
    this.open_closure(this.slots[0], routine.head(), function);
    if let Some(member) = &function.member {
        let (closure, group) = (this.captured[0], &tree.functions[member.group as usize]);
        this.expect_closure(closure, member.group);
        this.open_closure(Operand::Var(closure), Head::new(Kind::Closure, 0), group);
        let places = &tree.functions[member.written as usize].captures;
        this.group =
            Some(Group { closure: Operand::Var(closure), first: group.members.start, places });
    }
    let end = match function.applies {
        Some(global) => {
            let arguments: Operands = this.slots[1..].into();
            End::Yield(smallvec![this.builtin(global, Element::Unknown, &arguments)])
        }
        None => this.expr(function.body, true),
    };
    let own_name = tree.binders(function).next().filter(|_| routine.is_recursive);
    let name = own_name.or(tree.origin.as_deref()).unwrap_or("part").into();
    let body = Block::new(this.statements, end);
    this.program.functions.push(lmd_ir::Function { name, parameters, results: Vars::new(), body });
    if this.has_sets {
        lmd_ir::passes::hoist_reads(&mut this.program);
    }
    this.program
}

pub(super) struct Lowering<'l> {
    pub(super) signature: &'l Signature,
    routine: &'l RoutineRef,
    pub(super) tree: &'l Tree,
    pub(super) program: Program,
    /// Those of the innermost block so far.
    statements: Vec<Statement>,
    slots: Vec<Operand>,
    /// What the closure holds; or in a member, what that of its group does.
    captured: Vars,
    group: Option<Group<'l>>,
    /// The length of the array literal whose `empty` comes next.
    pub(super) room: i64,
    /// The result of the last `push`, `set` or `update`, unless a variable has it.
    pub(super) last_change: Option<Operand>,
    pub(super) has_sets: bool,
}

/// The group of the member that is being lowered.
#[derive(Clone, Copy)]
struct Group<'l> {
    closure: Operand,
    /// The function of its first member.
    first: u32,
    /// Where in the group each variable is that the member uses from outside.
    places: &'l [Place],
}

impl<'l> Lowering<'l> {
    fn at(&self, id: ExprId) -> &'l Expr {
        &self.tree.exprs[id as usize]
    }

    /// Gives the parameters their names, and the types that their annotations lead one to expect.
    fn describe(&mut self, mut id: ExprId, parameters: &[Var]) {
        while let Expr::Node(form @ (Form::Lam | Form::Fix | Form::StageLam), children) =
            self.at(id)
            && let Expr::Bind { name, slot, body } = self.at(children[children.len() - 1])
        {
            if let (Form::Lam, Some(var), element) =
                (form, parameters.get(*slot as usize), self.element(children[0]))
            {
                let variable = &mut self.program.variables[var.index()];
                variable.ty = if let Element::Of(ty) = element { ty } else { Type::Any };
                variable.name = Some(name.text.clone()).filter(|name| &**name != "_");
            }
            id = *body;
        }
    }

    /// What the head of a type, or of a type argument, says.
    fn element(&self, mut id: ExprId) -> Element {
        loop {
            id = match self.at(id) {
                Expr::Node(Form::TypeArgument | Form::TypeVariable | Form::App, children) => {
                    children[0]
                }
                &Expr::Function(function) => self.tree.functions[function as usize].template,
                &Expr::Node(Form::Global(family), _) => {
                    return element_of_family(self.signature, family);
                }
                Expr::Node(Form::Pi, _) => return Element::Of(Type::Any),
                &Expr::Constant(at) => {
                    return element_of(self.signature, &self.routine.unit().fields()[at as usize]);
                }
                _ => return Element::Unknown,
            }
        }
    }

    pub(super) fn op(&mut self, prim: Prim, operands: &[Operand]) -> Operand {
        let var = self.program.variable(prim.gives().unwrap_or(Type::Any), None);
        self.statements.push(Statement::Let(smallvec![var], Op::new(prim, operands)));
        Operand::Var(var)
    }

    fn fallible(&mut self, prim: Prim, operands: &[ExprId], site: Site) -> Operand {
        let operands = self.values(operands);
        let result = self.op(prim, &operands);
        result.var().into_iter().for_each(|var| self.program.variables[var.index()].site = site);
        result
    }

    /// The last fields of an object that has so many `earlier` ones.
    pub(super) fn open(
        &mut self,
        object: Operand,
        head: Head,
        earlier: usize,
        fields: usize,
    ) -> Vars {
        let vars: Vars = (0..fields).map(|_| self.program.variable(Type::Any, None)).collect();
        let results =
            std::iter::repeat_n(Var::UNUSED, earlier).chain(vars.iter().copied()).collect();
        self.statements.push(Statement::Let(
            results,
            Op::new(Prim::Open(head, (earlier + fields) as u32), &[object]),
        ));
        vars
    }

    fn open_closure(&mut self, closure: Operand, head: Head, function: &Function) {
        self.captured = match function.captures.len() {
            0 => Vars::new(),
            count => self.open(closure, head, CLOSURE_FIELDS, count),
        };
        for &(position, owner) in &function.recursions {
            self.expect_closure(self.captured[position as usize], owner);
        }
    }

    /// Notes that `var` is always a closure of `function`.
    fn expect_closure(&mut self, var: Var, function: u32) {
        self.program.variables[var.index()].routine = Some(self.program.routines.len() as u32);
        self.program.routines.extend(self.routine.sibling(function));
    }

    /// The function of the member at `place`, if that is one of this member's group.
    fn sibling(&self, place: Place) -> Option<u32> {
        let (Place::Captured(position), group) = (place, self.group?) else { return None };
        let Place::Local(slot) = group.places[position as usize] else { return None };
        Some(group.first + slot - 1)
    }

    fn read(&mut self, place: Place) -> Operand {
        match (place, self.group, self.sibling(place)) {
            (Place::Local(slot), ..) => self.slots[slot as usize],
            (_, _, Some(own)) if own == self.routine.position => self.slots[0],
            (_, Some(group), Some(sibling)) => self.closure(sibling, &[group.closure]),
            (Place::Captured(position), group, _) => {
                let (Place::Local(position) | Place::Captured(position)) =
                    group.map_or(place, |group| group.places[position as usize]);
                Operand::Var(self.captured[position as usize])
            }
        }
    }

    /// The closure of the group `id`, and the functions of its members.
    fn group(&mut self, id: ExprId) -> (Operand, Range<u32>) {
        let (&Expr::Function(group) | &Expr::Shared(group, _)) = self.at(id) else {
            unreachable!("a group that is no constant is resolved to a function")
        };
        (self.value(id), self.tree.functions[group as usize].members.clone())
    }

    fn value(&mut self, id: ExprId) -> Operand {
        match self.expr(id, false) {
            End::Yield(results) => results[0],
            end => {
                let var = self.program.variable(Type::Any, None);
                self.statements.push(Statement::Join(smallvec![var], Block::new(Vec::new(), end)));
                Operand::Var(var)
            }
        }
    }

    fn values(&mut self, ids: &[ExprId]) -> Operands {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    fn nested(&mut self, write: impl FnOnce(&mut Self) -> End) -> Block {
        let outer = std::mem::take(&mut self.statements);
        let end = write(self);
        Block::new(std::mem::replace(&mut self.statements, outer), end)
    }

    /// `arm` is told whether `test` holds.
    fn branch(&mut self, test: Operand, mut arm: impl FnMut(&mut Self, bool) -> End) -> End {
        let arms =
            [true, false].map(|holds| (Some(holds.into()), self.nested(|this| arm(this, holds))));
        End::Switch(Test::Bool, test, arms.into())
    }

    /// Gives the variable of `binder` its value, and returns its scope.
    fn bind(&mut self, binder: ExprId, value: Operand) -> ExprId {
        let Expr::Bind { name, slot, body } = self.at(binder) else { return binder };
        if let Some(var) = value.var().filter(|_| &*name.text != "_") {
            self.program.variables[var.index()].name.get_or_insert_with(|| Rc::clone(&name.text));
        }
        (self.slots[*slot as usize], self.last_change) = (value, None);
        *body
    }

    fn closure(&mut self, function: u32, captured: &[Operand]) -> Operand {
        self.program.routines.extend(RoutineRef::new(self.routine.unit(), function));
        self.op(Prim::Closure(self.program.routines.len() as u32 - 1), captured)
    }

    fn call(&mut self, call: &[Operand], is_tail: bool) -> End {
        if is_tail {
            End::Tail(Op::new(Prim::Apply, call))
        } else {
            End::Yield(smallvec![self.op(Prim::Apply, call)])
        }
    }

    /// Adds the statements of an expression, and gives the end of their block.
    fn expr(&mut self, id: ExprId, is_tail: bool) -> End {
        End::Yield(smallvec![match *self.at(id) {
            Expr::Var(place) => self.read(place),
            Expr::Constant(position) =>
                self.program.operand(&self.routine.unit().fields()[position as usize]),
            Expr::Stage(ref parts) => {
                let parts = self.values(parts);
                self.op(Prim::Service(Service::Stage), &parts)
            }
            Expr::Function(function) => {
                let own = &self.tree.functions[function as usize];
                let captured: Operands =
                    own.captures.iter().map(|&place| self.read(place)).collect();
                match (self.closure(function, &captured), self.at(own.template)) {
                    (closure, Expr::Node(Form::TypeArgument, _)) => {
                        self.op(Prim::Service(Service::Type), &[closure])
                    }
                    (closure, _) => closure,
                }
            }
            Expr::Shared(function, ref captured) => {
                let captured = self.values(captured);
                self.closure(function, &captured)
            }
            Expr::Staged { staging: Staging::Quote, stage, body } => {
                let (stage, body) = (self.value(stage), self.value(body));
                let is_epsilon = self.op(Prim::IsEpsilon, &[stage]);
                return self.branch(is_epsilon, |this, holds| match holds {
                    true => this.call(&[body], is_tail),
                    false => End::Yield(smallvec![
                        this.op(Prim::Service(Service::Quote), &[stage, body])
                    ]),
                });
            }
            // What runs is at stage ε, so a splice or `%` that is met here is one for ε.
            Expr::Staged { body, .. } => match self.value(body) {
                leaf if self.tree.is_leaf(body) => leaf,
                closure => return self.call(&[closure], is_tail),
            },
            Expr::Bind { body, .. } => return self.expr(body, is_tail),
            Expr::Node(ref form, ref children) =>
                return with_stack(|| self.node(id, form, children, is_tail)),
        }])
    }

    fn node(&mut self, id: ExprId, form: &Form, children: &[ExprId], is_tail: bool) -> End {
        End::Yield(smallvec![match (form, children) {
            (&Form::Constructor(global, 0), _) => self.builtin(global, Element::Unknown, &[]),
            (&(Form::Global(global) | Form::Constructor(global, _)), _) =>
                self.op(Prim::Service(Service::Global(global)), &[]),
            (Form::TypeArgument, _) if let Some(place) = self.tree.type_variable(id) => {
                let ty = self.read(place);
                self.op(Prim::Service(Service::PassType), &[ty])
            }
            (&Form::Binary(operator, number, site), _) => {
                let ty = match number {
                    Number::Nat => Type::Nat,
                    Number::Float => Type::Float,
                    _ => Type::Int,
                };
                self.fallible(Prim::Binary(operator, ty), children, site)
            }
            (&Form::Negate(site), _) => self.fallible(Prim::Negate, children, site),
            (&Form::Floor(site), _) => self.fallible(Prim::Floor, children, site),
            (Form::HugeNat(_), _) => self.op(Prim::Service(Service::HugeNat), &[]),
            (Form::StageLam, &[binder]) if let Expr::Bind { name, .. } = self.at(binder) => {
                let name: Value = Node::Bind(Symbol::fresh(), name.clone()).with([]);
                let (name, variable) =
                    (self.program.constant(&name), self.op(Prim::Service(Service::Fresh), &[]));
                let body = self.bind(binder, variable);
                let body = self.value(body);
                self.op(Prim::Service(Service::Abstract), &[name, variable, body])
            }
            (Form::App | Form::StageApp, _) => return self.application(id, is_tail),
            (Form::Let, &[definition, binder, ..]) => {
                let value = self.value(definition);
                let body = self.bind(binder, value);
                return self.expr(body, is_tail);
            }
            (&Form::Member(position), &[group]) if let &Expr::Constant(at) = self.at(group) => {
                let group = &self.routine.unit().fields()[at as usize];
                self.program.operand(&member_closure(group, position))
            }
            (&Form::Member(position), &[group]) => {
                let (group, members) = self.group(group);
                self.closure(members.start + position, &[group])
            }
            (Form::LetGroup, &[group, scope]) => {
                let (group, members) = self.group(group);
                let body = members.fold(scope, |binder, function| {
                    let member = self.closure(function, &[group]);
                    self.bind(binder, member)
                });
                return self.expr(body, is_tail);
            }
            (Form::If, &[test, yes, no]) => {
                let test = self.value(test);
                return self
                    .branch(test, |this, holds| this.expr(if holds { yes } else { no }, is_tail));
            }
            (Form::Match, _) =>
                return self.match_nat(children, |this, arm| this.expr(arm, is_tail)),
            (&Form::Case(family), &[scrutinee, _, ref arms @ ..]) =>
                return self.case(family, scrutinee, arms, is_tail),
            _ => unreachable!(
                "functions and staged forms have their own nodes, and types are not executed"
            ),
        }])
    }

    /// `parts` are the children of a `match` on `Nat`.
    fn match_nat(&mut self, parts: &[ExprId], arm: impl Fn(&mut Self, ExprId) -> End) -> End {
        let size = self.value(parts[0]);
        let is_zero = self.op(Prim::Binary(Operator::Eq, Type::Nat), &[size, Operand::nat(0)]);
        self.branch(is_zero, |this, holds| {
            let smaller = (!holds)
                .then(|| this.op(Prim::Binary(Operator::Sub, Type::Nat), &[size, Operand::nat(1)]));
            let body = smaller.map_or(parts[2], |smaller| this.bind(parts[3], smaller));
            arm(this, body)
        })
    }

    fn constructor(&self, arm: ExprId) -> Option<Global> {
        if let &Expr::Node(Form::Arm(constructor, _), _) = self.at(arm) {
            Some(constructor)
        } else {
            None
        }
    }

    #[inline(never)]
    fn case(&mut self, family: Global, scrutinee: ExprId, arms: &[ExprId], is_tail: bool) -> End {
        let object = self.value(scrutinee);
        if family == Global::BOOL {
            return self.branch(object, |this, holds| {
                let own = if holds { Global::TRUE } else { Global::FALSE };
                let arm =
                    arms.iter().find(|&&arm| this.constructor(arm).is_none_or(|it| it == own));
                arm.map_or(End::Never, |&arm| this.arm(arm, None, is_tail))
            });
        }
        if let &[only] = arms
            && self.constructor(only).is_some()
        {
            return self.arm(only, Some(object), is_tail);
        }
        let arm = |&arm: &ExprId| {
            (
                self.constructor(arm).map(|it| Head::data(it).bits()),
                self.nested(|this| this.arm(arm, Some(object), is_tail)),
            )
        };
        End::Switch(Test::Constructor, object, arms.iter().map(arm).collect())
    }

    fn arm(&mut self, mut id: ExprId, object: Option<Operand>, is_tail: bool) -> End {
        if let Expr::Node(Form::Arm(constructor, fields), children) = self.at(id) {
            let parameters = self.signature.constructor(*constructor).map_or(0, |it| it.parameters);
            id = children[0];
            for field in object
                .into_iter()
                .flat_map(|it| {
                    self.open(it, Head::data(*constructor), parameters, *fields as usize)
                })
                .collect::<Vars>()
            {
                if let Expr::Node(Form::Field, children) = self.at(id) {
                    id = self.bind(children[1], Operand::Var(field));
                }
            }
        }
        self.expr(id, is_tail)
    }

    /// How many `push`es lead from `id` to an `empty`, if some do. A long array grows as usual after the first.
    fn literal_length(&self, mut id: ExprId) -> i64 {
        const LONGEST: i64 = 1 << 10;
        for length in 0..=LONGEST {
            let (head, arguments) = self.tree.spine(id);
            match (self.at(head), &arguments[..]) {
                (Expr::Node(Form::Global(Global::PUSH), _), &[_, _, shorter, _]) => id = shorter,
                (Expr::Node(Form::Global(Global::EMPTY), _), [_]) => return length,
                _ => return 0,
            }
        }
        LONGEST
    }

    /// Whether `id` is a type argument with variables, which cannot fail and is costly to make.
    fn is_open_type(&self, id: ExprId) -> bool {
        let id = if let &Expr::Function(it) = self.at(id) {
            self.tree.functions[it as usize].template
        } else {
            id
        };
        matches!(self.at(id), Expr::Node(Form::TypeArgument, _))
    }

    /// A function is entered as soon as it has all that it takes, which keeps the paper's order.
    #[inline(never)]
    fn application(&mut self, id: ExprId, is_tail: bool) -> End {
        let (head, arguments) = self.tree.spine(id);
        let (function, arguments) = match *self.at(head) {
            Expr::Node(Form::Global(global) | Form::Constructor(global, _), _)
                if let Some((own, later)) =
                    arity(self.signature, global).and_then(|it| arguments.split_at_checked(it)) =>
            {
                if let (Global::PUSH, 0) = (global, self.room) {
                    self.room = self.literal_length(id);
                }
                let is_only_a_hint =
                    matches!(global, Global::GET | Global::FOLD | Global::SET | Global::UPDATE);
                let mut operand =
                    |(position, &id): (usize, &ExprId)| match self.tree.type_variable(id) {
                        _ if !(is_only_a_hint && position == 0 && self.is_open_type(id)) => {
                            self.value(id)
                        }
                        place => place.map_or(Operand::Undefined, |place| self.read(place)),
                    };
                let operands: Operands = own.iter().enumerate().map(&mut operand).collect();
                let is_on_arrays = is_only_a_hint
                    || matches!(global, Global::EMPTY | Global::PUSH | Global::BUILD);
                let element = if is_on_arrays { self.element(own[0]) } else { Element::Unknown };
                (self.builtin(global, element, &operands), later)
            }
            // A `match` that refines variables is applied to them. Inside each arm, the function is known.
            Expr::Node(Form::Match, ref parts)
                if arguments.iter().all(|&it| self.tree.is_leaf(it)) =>
            {
                return self.match_nat(parts, |this, arm| {
                    let mut call: Operands = smallvec![this.value(arm)];
                    call.extend(this.values(&arguments));
                    this.call(&call, is_tail)
                });
            }
            _ => (self.value(head), &arguments[..]),
        };
        let takes = match *self.at(head) {
            _ if function == self.slots[0] => self.routine.arity as usize,
            Expr::Var(place) if let Some(sibling) = self.sibling(place) => {
                self.tree.functions[sibling as usize].arity as usize
            }
            _ => 1,
        };
        let mut call: Operands = smallvec![function];
        for (count, &argument) in arguments.iter().enumerate() {
            if count >= takes && !self.tree.is_harmless(argument) {
                call[0] =
                    self.op(if call.len() > MAX_FED { Prim::Apply } else { Prim::Feed }, &call);
                call.truncate(if call.len() > MAX_FED { 1 } else { MAX_FED });
            }
            call.push(self.value(argument));
        }
        if arguments.is_empty() { End::Yield(call) } else { self.call(&call, is_tail) }
    }
}
