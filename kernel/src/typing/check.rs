//! Typing: Γ ⊢ M : τ @ A. Nothing is assumed of the term, and nothing is evaluated before it has
//! been checked.

use super::Checker;
use super::scope::{Local, LocalKind};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::nbe::shape::TypeShape;
use crate::nbe::stage::StageId;
use crate::nbe::value::Value;
use crate::syntax::{Expr, Node, Parameter};
use crate::{HostValue, Number, Operator, StageIndex, StageLevel, Term, Type};

impl<'a> Checker<'a> {
    /// The type of `term`.
    #[inline(always)]
    pub fn infer(&mut self, term: Term<'a>) -> Result<Value> {
        self.nbe.spend(2)?;
        match *term.0 {
            // T-Var
            Node::Var(index) => match self.local(index.0)? {
                Local { kind: LocalKind::Stage, .. } => {
                    Err(self.refuse(ErrorKind::Stage, term.0, "is a stage"))
                }
                Local { kind: LocalKind::Type(_), .. } => {
                    Err(self.refuse(ErrorKind::Kind, term.0, "is a type"))
                }
                Local { stage, ty, .. } if stage == self.stage() => Ok(ty),
                _ => Err(self.refuse(ErrorKind::Stage, term.0, "is declared at another stage")),
            },
            // T-Const
            Node::Global(global) if !global.is_type() => self.nbe.classifier(global),
            _ => self.deeper(|this| this.infer_compound(term.0)),
        }
    }

    fn infer_compound(&mut self, term: Expr<'a>) -> Result<Value> {
        match *term {
            // T-App, T-Ins
            Node::App(function, argument) => {
                let ty = self.infer(Term(function))?;
                self.check_argument(ErrorKind::Type, function, ty, argument)
            }
            // T-Abs
            Node::Lam(x, body) => {
                self.bind(x)?;
                let codomain = self.infer(Term(body))?;
                Ok(self.generalize(codomain))
            }
            // T-Gen
            Node::StageLam(a, body) => {
                self.assume_stage(a.binder);
                let ty = self.infer(Term(body))?;
                Ok(self.generalize(ty))
            }
            // T-▶
            Node::Quote(a, body) => {
                let (a, ty) = self.later(a, |this| this.infer(Term(body)))?;
                Ok(self.nbe.code(a, ty))
            }
            // T-◀
            Node::Splice(a, body) => {
                let (a, ty) = self.earlier(a, term, |this| this.infer(Term(body)))?;
                match self.nbe.type_shape(ty)? {
                    TypeShape::Code(b, inner) if a == b => Ok(inner),
                    _ => Err(self.misused(ErrorKind::Type, body, ty, "code of the splice's stage")),
                }
            }
            // T-Csp
            Node::Csp(a, body) => Ok(self.earlier(a, term, |this| this.infer(Term(body)))?.1),
            Node::Let(definition, rest) => self.within_let(definition, rest, Self::infer),
            Node::Fix(f, body) => {
                if !body.is_function() {
                    return Err(self.refuse(ErrorKind::Type, term, "does not define a function"));
                }
                let ty = self.check_type(Type(f.domain()))?;
                self.assume(f.binder, ty);
                self.check(Term(body), ty)?;
                self.pop_local();
                Ok(ty)
            }
            Node::Member(parts) => self.infer_member(parts),
            Node::LetGroup(parts) => self.within_group(parts, Self::infer),
            Node::If(&[test, yes, no]) => {
                self.check(Term(test), Value::BOOL)?;
                let ty = self.infer(Term(yes))?;
                self.check(Term(no), ty).map(|()| ty)
            }
            Node::Match(parts) => self.infer_match(parts),
            Node::Case(parts) => self.infer_case(parts, false),
            Node::Binary(Operator::Mod, Number::Float, ..) => {
                Err(self.refuse(ErrorKind::Type, term, "takes `mod` of `Float`s"))
            }
            Node::Binary(operator, number, left, right) => {
                self.check(Term(left), Value::number(number))?;
                self.check(Term(right), Value::number(number))?;
                Ok(if operator.is_comparison() { Value::BOOL } else { Value::number(number) })
            }
            Node::Negate(operand) => match self.infer(Term(operand))? {
                ty if self.nbe.force(ty)? == Value::FLOAT => Ok(Value::FLOAT),
                ty => self.require_equal(Value::INT, ty).map(|()| Value::INT),
            },
            Node::Float(_) => Ok(Value::FLOAT),
            Node::Int(_) => Ok(Value::INT),
            Node::Nat(_) => Ok(Value::NAT),
            Node::Bool(_) => Ok(Value::BOOL),
            Node::String(_) => Ok(Value::STRING),
            Node::Host(value) => self.infer_host(term, value),
            Node::Hole(hole)
                if let Some(ty) = self.classifier_of(hole)
                    && ty != Value::STAR =>
            {
                Ok(ty)
            }
            _ => Err(self.refuse(ErrorKind::Kind, term, "is not a term")),
        }
    }

    /// Checks `term` against the type `expected`.
    #[inline(always)]
    pub fn check(&mut self, term: Term<'a>, expected: Value) -> Result<()> {
        if let Node::Lam(..)
        | Node::StageLam(..)
        | Node::Quote(..)
        | Node::Let(..)
        | Node::LetGroup(_) = term.0
            && self.deeper(|this| this.check_introduction(term.0, expected))?
        {
            return Ok(());
        }
        let found = self.infer(term)?;
        self.require_equal(expected, found)
    }

    /// The same rules as in [`infer`](Self::infer), read against a known type so that none has to
    /// be built. Returns `false` if the type has another form.
    fn check_introduction(&mut self, term: Expr<'a>, expected: Value) -> Result<bool> {
        self.nbe.spend(2)?;
        if let Node::Let(definition, rest) = *term {
            return self
                .within_let(definition, rest, |this, body| this.check(body, expected))
                .map(|()| true);
        }
        if let Node::LetGroup(parts) = *term {
            return self
                .within_group(parts, |this, body| this.check(body, expected))
                .map(|()| true);
        }
        let (variable, rest, body) = match (*term, self.nbe.type_shape(expected)?) {
            (Node::Lam(x, body), TypeShape::Pi(_, domain, codomain)) => {
                let (kind, annotation) = self.check_domain(x.domain())?;
                self.require_equal(domain, annotation)?;
                (
                    self.push_local(x.binder, kind, annotation, Value::variable(self.depth())),
                    codomain,
                    body,
                )
            }
            (Node::StageLam(a, body), TypeShape::Forall(_, rest)) => {
                (self.assume_stage(a.binder), rest, body)
            }
            (Node::Quote(a, body), TypeShape::Code(b, inner)) if self.stage_level(a)? == b => {
                return self.later(a, |this| this.check(Term(body), inner)).map(|_| true);
            }
            _ => return Ok(false),
        };
        let expected = self.nbe.instantiate(rest, variable)?;
        self.check(Term(body), expected)?;
        self.pop_local();
        Ok(true)
    }

    /// The type or kind of `function argument`, given that of `function`. The argument is
    /// evaluated only if something looks at it.
    #[inline]
    pub(super) fn check_argument(
        &mut self,
        fault: ErrorKind,
        function: Expr<'a>,
        classifier: Value,
        argument: Expr<'a>,
    ) -> Result<Value> {
        match (self.nbe.type_shape(classifier)?, argument) {
            (TypeShape::Forall(_, body), Node::Stage(stage)) => {
                stage.iter().try_for_each(|&a| self.stage_level(a).map(drop))?;
                let stage = self.nbe.eval_stage(stage, self.env)?;
                self.nbe.instantiate(body, stage)
            }
            (_, Node::Stage(_)) => {
                Err(self.misused(fault, function, classifier, "a stage abstraction"))
            }
            (TypeShape::Pi(_, domain, codomain), _) => {
                match argument {
                    Node::Typing(_, ty) => self.check_type_argument(ty, domain)?,
                    _ => self.check(Term(argument), domain)?,
                }
                let argument = self.delay_expr(argument);
                self.nbe.instantiate(codomain, argument)
            }
            _ => Err(self.misused(fault, function, classifier, "a function")),
        }
    }

    fn within_let<T>(
        &mut self,
        definition: Expr<'a>,
        rest: Expr<'a>,
        work: impl FnOnce(&mut Self, Term<'a>) -> Result<T>,
    ) -> Result<T> {
        let (x, body) = rest.binding();
        let ty = match x.ty {
            Some(ty) => {
                let ty = self.check_type(Type(ty))?;
                self.check(Term(definition), ty).map(|()| ty)?
            }
            None => self.infer(Term(definition))?,
        };
        self.define(x.binder, ty, Term(definition));
        let result = work(self, Term(body))?;
        self.pop_local();
        Ok(result)
    }

    fn infer_match(
        &mut self,
        &[scrutinee, motive, zero, successor]: &[Expr<'a>; 4],
    ) -> Result<Value> {
        self.check(Term(scrutinee), Value::NAT)?;
        self.assume(motive.binding().0.binder, Value::NAT);
        self.check_type(Type(motive.binding().1))?;
        self.pop_local();
        let motive = self.motive(motive);

        let expected = self.nbe.open(motive, Value::ZERO)?;
        self.check(Term(zero), expected)?;

        let smaller = self.assume(successor.binding().0.binder, Value::NAT);
        let size = self.nbe.successor(smaller);
        let expected = self.nbe.open(motive, size)?;
        self.check(Term(successor.binding().1), expected)?;
        self.pop_local();

        let size = self.delay_expr(scrutinee);
        self.nbe.open(motive, size)
    }

    /// The motive of a `match`, to open at each case.
    pub(crate) fn motive(&mut self, motive: Expr<'a>) -> Value {
        self.nbe.heap.new_closure(motive, self.env)
    }

    fn infer_host(&mut self, term: Expr<'a>, value: &HostValue) -> Result<Value> {
        let Some(ty) = &value.ty else {
            return Err(self.refuse(
                ErrorKind::Type,
                term,
                "did not come from a primitive, so it has no type",
            ));
        };
        self.nbe.signature.get(ty.family)?;
        Ok(ty.indices.iter().fold(Value::global(ty.family), |family, &index| {
            let index = self.nbe.nat(index.into(), None);
            self.nbe.heap.new_app(family, index)
        }))
    }

    /// Checks the type of a parameter and adds it to the context. Returns the type and the variable.
    pub(super) fn bind(&mut self, parameter: &Parameter<'a>) -> Result<(Value, Value)> {
        let (kind, ty) = self.check_domain(parameter.domain())?;
        Ok((ty, self.push_local(parameter.binder, kind, ty, Value::variable(self.depth()))))
    }

    /// Runs `work` at `Aα`.
    pub(super) fn later<T>(
        &mut self,
        a: StageIndex,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(StageLevel, T)> {
        let a = self.stage_level(a)?;
        let stage = self.nbe.push_stage(self.stage(), a);
        Ok((a, self.at_stage(stage, work)?))
    }

    /// Runs `work` at `A`, if the current stage is `Aα`.
    fn earlier<T>(
        &mut self,
        a: StageIndex,
        term: Expr<'a>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(StageLevel, T)> {
        let a = self.stage_level(a)?;
        match self.nbe.pop_stage(self.stage()) {
            Some((stage, last)) if last == a => Ok((a, self.at_stage(stage, work)?)),
            _ => Err(self.refuse(
                ErrorKind::Stage,
                term,
                "is not directly inside a quote of its stage",
            )),
        }
    }

    fn at_stage<T>(&mut self, stage: StageId, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.set_stage(stage);
        let result = work(self);
        self.set_stage(before);
        result
    }

    #[inline(always)]
    pub(super) fn local(&self, index: u32) -> Result<Local<'a>> {
        let level = self.depth().checked_sub(index).and_then(|count| count.checked_sub(1));
        level.map(|level| self.local_at(level)).ok_or_else(|| unbound(index))
    }

    pub(super) fn stage_level(&self, a: StageIndex) -> Result<StageLevel> {
        match self.local(a.0)? {
            Local { kind: LocalKind::Stage, .. } => Ok(StageLevel(self.depth() - 1 - a.0)),
            Local { binder, .. } => {
                Err(Error::new(ErrorKind::Stage, format!("`{}` is not a stage", binder.name)))
            }
        }
    }

    #[cold]
    pub(super) fn refuse(&self, kind: ErrorKind, expr: Expr<'a>, complaint: &str) -> Error {
        Error::new(kind, format!("`{}` {complaint}", self.show(expr)))
    }

    #[cold]
    pub(super) fn misused(
        &mut self,
        kind: ErrorKind,
        expr: Expr<'a>,
        classifier: Value,
        wanted: &str,
    ) -> Error {
        let classifier = self.describe(classifier);
        self.refuse(kind, expr, &format!("is a `{classifier}`, and not {wanted}"))
    }
}

#[cold]
fn unbound(index: u32) -> Error {
    Error::new(ErrorKind::Scope, format!("the index {index} is not bound"))
}
