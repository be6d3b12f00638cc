//! One arm for each form of the tree.

use super::shape::{Head, Held, Known, Shape, describe};
use super::{Flow, Refusal, Stop, Target, Translator, Want, ended, refuse};
use crate::code::array::Scalar;
use crate::code::instruction::Builtin;
use crate::code::unit::{Expr, ExprId, Place, Unit};
use crate::code::value::{Form, Staging, Value};
use lmd_kernel::{Arena, Global, Number, Operator, Role, TypeView};
use lmd_native::{End, Op, Operand, Unary};
use std::rc::Rc;

/// The variables of a call.
pub(super) struct Frame<'u> {
    pub(super) unit: &'u Rc<Unit>,
    pub(super) slots: Vec<Known>,
    pub(super) captured: Vec<Known>,
}

impl<'u> Frame<'u> {
    pub(super) fn at(&self, id: ExprId) -> &'u Expr {
        &self.unit.exprs[id as usize]
    }

    fn read(&self, place: Place) -> Known {
        match place {
            Place::Local(slot) => self.slots[slot as usize].clone(),
            Place::Captured(position) => self.captured[position as usize].clone(),
        }
    }
}

fn scalar_of(number: Number) -> Scalar {
    match number {
        Number::Nat => Scalar::Nat,
        Number::Float => Scalar::Float,
        _ => Scalar::Int,
    }
}

impl Translator<'_, '_> {
    pub(super) fn expr(&mut self, id: ExprId, frame: &mut Frame, want: Want) -> Flow {
        self.deeper(|this| match frame.at(id) {
            &Expr::Var(place) => Ok(frame.read(place)),
            &Expr::Constant(position) => this.constant(&frame.unit.constants[position as usize]),
            &Expr::Function(function) => {
                let captured = frame.unit.functions[function as usize].captures.iter();
                let head = Head::Closure(Held(Rc::downgrade(frame.unit)), function);
                this.compound(head, captured.map(|&place| frame.read(place)))
            }
            Expr::Shared(function, captured) => {
                let captured = captured.iter().map(|&part| this.expr(part, frame, Want::default()));
                let captured = captured.collect::<Flow<Vec<_>>>()?;
                this.compound(Head::Closure(Held(Rc::downgrade(frame.unit)), *function), captured)
            }
            Expr::Node(form, children) => this.node(id, form, children, frame, want),
            &Expr::Staged { staging: Staging::Quote, stage, body, .. } => {
                match this.expr(stage, frame, Want::default()) {
                    Ok(Known { shape: Shape::Epsilon, .. }) => this.expr(body, frame, want),
                    Err(stop @ Stop::Refused(Refusal::Failed(_))) => Err(stop),
                    _ => refuse("a quote"),
                }
            }
            // What runs is at stage ε, so a splice or `%` that is met here is one for ε.
            &Expr::Staged { body, .. } => this.expr(body, frame, want),
            _ => refuse("a stage"),
        })
    }

    /// The word of an expression that must be a `scalar`.
    fn word(&mut self, id: ExprId, frame: &mut Frame, scalar: Scalar) -> Flow<Operand> {
        self.expr(id, frame, Want::of(scalar)).and_then(|known| self.as_word(&known, scalar))
    }

    pub(super) fn as_word(&self, known: &Known, scalar: Scalar) -> Flow<Operand> {
        if known.shape == Shape::Scalar(scalar) {
            Ok(known.words[0])
        } else {
            self.unusable(known, "a constant")
        }
    }

    /// Refuses `known`, which is `otherwise` unless more can be said.
    pub(super) fn unusable<T>(&self, known: &Known, otherwise: &str) -> Flow<T> {
        match &known.shape {
            Shape::Constant(held) if let Some(object) = held.0.upgrade() => {
                refuse(describe(self.machine.signature, &Value::holding(object)))
            }
            _ => refuse(otherwise),
        }
    }

    fn node(
        &mut self,
        id: ExprId,
        form: &Form,
        children: &[ExprId],
        frame: &mut Frame,
        want: Want,
    ) -> Flow {
        match (form, children) {
            (&Form::Global(global), _) if global.role() == Role::Definition => {
                self.definition(global)
            }
            (&Form::Global(Global::NIL), _) => refuse("a vector"),
            (&(Form::Global(global) | Form::Constructor(global, _)), _) => {
                let primitive = self.machine.signature.primitive(global);
                match (form, Builtin::of(global), primitive) {
                    (Form::Global(_), None, None) => {
                        refuse(format!("the constant `{}`", self.name(global)))
                    }
                    _ => self.apply_global(global, Vec::new()),
                }
            }
            (Form::TypeArgument, _) => {
                Ok(match frame.unit.type_variable(id).map(|place| frame.read(place)) {
                    Some(known @ Known { shape: Shape::Type(_), .. }) => known,
                    _ => Known::ANY_TYPE,
                })
            }
            (Form::App | Form::StageApp, _) => self.application(id, frame, want),
            (Form::Let, _) => self.lets(id, frame, want),
            (&Form::Binary(operator, number), &[left, right]) => {
                let scalar = scalar_of(number);
                let (left, right) =
                    (self.word(left, frame, scalar)?, self.word(right, frame, scalar)?);
                let result = self.op(Op::Binary(operator, number, left, right))?;
                Ok(Known::scalar(
                    if operator.is_comparison() { Scalar::Bool } else { scalar },
                    result,
                ))
            }
            (Form::Negate, &[operand]) => {
                let known = self.expr(operand, frame, Want { is_tail: false, ..want })?;
                let op = match self.as_word(&known, Scalar::Float) {
                    Ok(float) => Op::Unary(Unary::Negate, float),
                    Err(_) => Op::Binary(
                        Operator::Sub,
                        Number::Int,
                        Operand::Int(0),
                        self.as_word(&known, Scalar::Int)?,
                    ),
                };
                Ok(Known { words: smallvec::smallvec![self.op(op)?], ..known })
            }
            (Form::If, &[test, yes, no]) => {
                let test = self.word(test, frame, Scalar::Bool)?;
                self.branch(test, |this, holds| {
                    this.expr(if holds { yes } else { no }, frame, want)
                })
            }
            (Form::Match, &[size, _, zero, successor]) => {
                let size = self.word(size, frame, Scalar::Nat)?;
                let test = self.is_zero(size)?;
                self.branch(test, |this, is_zero| {
                    if is_zero {
                        return this.expr(zero, frame, want);
                    }
                    let smaller = Known::scalar(Scalar::Nat, this.last_of(size)?);
                    let body = this.bind(successor, smaller, frame);
                    this.expr(body, frame, want)
                })
            }
            (&Form::Case(family), &[scrutinee, _, ref arms @ ..]) => {
                self.case(family, scrutinee, arms, frame, want)
            }
            (Form::HugeNat(_), _) => refuse("a `Nat` that is too large"),
            _ => refuse("a stage"),
        }
    }

    /// Gives the variable of `binder` its value, and returns its scope.
    fn bind(&mut self, binder: ExprId, known: Known, frame: &mut Frame) -> ExprId {
        let &Expr::Bind { ref name, slot, body } = frame.at(binder) else { return binder };
        self.label(&known, &name.text);
        frame.slots[slot as usize] = known;
        body
    }

    /// Names its variables, for a reader of the C.
    pub(super) fn label(&mut self, known: &Known, name: &str) {
        let count = if let Shape::Compound(_) = known.shape { known.words.len() } else { 1 };
        let words =
            known.words.iter().take(count).filter(|_| self.target == Target::C && name != "_");
        words.for_each(|&word| self.builder.name(word, name));
    }

    fn lets(&mut self, mut id: ExprId, frame: &mut Frame, want: Want) -> Flow {
        while let Expr::Node(Form::Let, children) = frame.at(id) {
            let scalar = match children.get(2).map(|&ty| frame.at(ty)) {
                Some(&Expr::Node(Form::Global(family), _)) => Scalar::of_family(family),
                _ => None,
            };
            let known = self.expr(children[0], frame, Want { is_tail: false, scalar })?;
            id = self.bind(children[1], known, frame);
        }
        self.expr(id, frame, want)
    }

    /// `arm` is told whether `test` holds.
    fn branch(&mut self, test: Operand, mut arm: impl FnMut(&mut Self, bool) -> Flow) -> Flow {
        if let Operand::Bool(holds) = test {
            return arm(self, holds);
        }
        let mut block = |holds| -> Flow<_> {
            self.builder.open();
            let (end, shape) = ended(arm(self, holds))?;
            Ok((matches!(end, End::Yield(_)), self.builder.close(end), shape))
        };
        let ((first_yields, first, one), (second_yields, second, other)) =
            (block(true)?, block(false)?);
        if one.is_some() && other.is_some() && one != other {
            return refuse("a function or constructor that is chosen at run time");
        }
        let (shape, mut results) = (one.or(other), Vec::new());
        let known = shape
            .as_ref()
            .filter(|_| first_yields || second_yields)
            .map(|it| self.fresh(it, &mut results));
        self.builder.branch(test, [first, second], results);
        known.ok_or(Stop::Ends(End::Never, shape))
    }

    fn case(
        &mut self,
        family: Global,
        scrutinee: ExprId,
        arms: &[ExprId],
        frame: &mut Frame,
        want: Want,
    ) -> Flow {
        let scalar = Scalar::of_family(family);
        let known = self.expr(scrutinee, frame, Want { is_tail: false, scalar })?;
        let mut select = |this: &mut Self, constructor: Global, mut parts: Vec<Known>| {
            let is_taken = |&&arm: &&ExprId| !matches!(frame.at(arm), &Expr::Node(Form::Arm(own, _), _) if own != constructor);
            let Some(&(mut body)) = arms.iter().find(is_taken) else {
                return Err(Stop::Ends(End::Never, None));
            };
            if let Expr::Node(Form::Arm(_, fields), children) = frame.at(body) {
                body = children[0];
                for field in parts.split_off(parts.len() - *fields as usize) {
                    if let Expr::Node(Form::Field, children) = frame.at(body) {
                        body = this.bind(children[1], field, frame);
                    }
                }
            }
            this.expr(body, frame, want)
        };
        match known.open() {
            Some((Head::Global(constructor), parts)) => select(self, constructor, parts),
            _ if let Ok(test) = self.as_word(&known, Scalar::Bool) => {
                self.branch(test, |this, holds| {
                    select(this, if holds { Global::TRUE } else { Global::FALSE }, Vec::new())
                })
            }
            _ => refuse(format!("a `match` on `{}`", self.name(family))),
        }
    }

    fn application(&mut self, id: ExprId, frame: &mut Frame, mut want: Want) -> Flow {
        let (head, arguments) = frame.unit.spine(id);
        let mut builtin = None;
        if let &Expr::Node(Form::Global(global), _) = frame.at(head) {
            builtin = Builtin::of(global).map(|found| found.0);
            want.scalar = want.scalar.or_else(|| self.declared_result(global, arguments.len()));
        }
        if let (Some(Builtin::Push), 4) = (builtin, arguments.len()) {
            return self.pushes(id, frame);
        }
        let (mut function, mut waiting) = (self.expr(head, frame, Want::default())?, Vec::new());
        for (position, &argument) in arguments.iter().enumerate() {
            // A function is entered as soon as it has all that it takes.
            if position > 0 && self.missing(&function) == Some(waiting.len()) {
                function = self.apply(function, std::mem::take(&mut waiting), Want::default())?;
            }
            if !(waiting.is_empty()
                || self.missing(&function).is_some()
                || frame.unit.is_harmless(argument))
            {
                return self.unusable(
                    &function,
                    "a function that is not known, on arguments that are computed",
                );
            }
            let scalar = builtin.and_then(|builtin| builtin.operand(position));
            waiting.push(self.expr(argument, frame, Want { is_tail: false, scalar })?);
        }
        self.apply(function, waiting, want)
    }

    /// The scalar that the declared type of `global` gives for so many arguments.
    fn declared_result(&self, global: Global, arguments: usize) -> Option<Scalar> {
        let (signature, arena) = (self.machine.signature, Box::new(Arena::new()));
        let mut ty =
            signature.type_of(&arena, Some(global).filter(|global| !global.is_builtin())?)?;
        for _ in 0..arguments {
            let TypeView::Pi(_, _, rest) = ty.view() else { return None };
            ty = rest;
        }
        if let TypeView::Const(family) = ty.view() { Scalar::of_family(family) } else { None }
    }

    fn definition(&mut self, global: Global) -> Flow {
        let value = match self.target {
            Target::C => self.machine.global(global).map_err(Refusal::Failed)?,
            Target::Process => self
                .machine
                .global_early(global)
                .map_err(Refusal::Failed)?
                .ok_or_else(|| Refusal::Pending(self.name(global).into()))?,
        };
        self.constant(&value)
    }
}
