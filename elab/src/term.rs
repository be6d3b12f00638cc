//! Terms, bidirectionally: one arm for each form.

use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use crate::types::SortOf;
use lmd_kernel::internal::{Metered, TypeShape, Value};
use lmd_kernel::{Global, Term, TermView};
use lmd_surface::{Binder, Expr, ExprId, Mode, Staging};

/// A term and its type.
pub(crate) type Typed<'a> = (Term<'a>, Value);

impl<'a> Elaborator<'a, '_> {
    /// Elaborates a term whose type is not given.
    pub fn term(&mut self, expr: ExprId) -> Outcome<Term<'a>> {
        self.whole(|this, mark| this.infer(expr).and_then(|(term, _)| this.concluded(term, mark)))
    }

    #[inline]
    pub(crate) fn infer(&mut self, expr: ExprId) -> Outcome<Typed<'a>> {
        self.elaborate(expr, None)
    }

    #[inline]
    pub(crate) fn check(&mut self, expr: ExprId, expected: Value) -> Outcome<Term<'a>> {
        Ok(self.elaborate(expr, Some(expected))?.0)
    }

    /// Each arm may use the expected type as a guide. That it was met is checked here.
    pub(crate) fn elaborate(
        &mut self,
        expr: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        self.checker.nbe.spend(2)?;
        let (term, found) = self.deeper(|this| this.form(expr, expected))?;
        let Some(expected) = expected else { return Ok((term, found)) };
        self.require(expr, expected, found)?;
        Ok((term, expected))
    }

    #[inline]
    fn form(&mut self, expr: ExprId, expected: Option<Value>) -> Outcome<Typed<'a>> {
        let tree = self.tree;
        if let Some(ty) = expected.filter(|_| self.unknowns.are_about()) {
            if let Expr::Lambda(..)
            | Expr::Fix(..)
            | Expr::Number(_)
            | Expr::String(_)
            | Expr::Character(..)
            | Expr::Binary(..)
            | Expr::Vector(_)
            | Expr::Tuple(_) = tree[expr]
            {
                self.learn_stage(ty, None)?;
            }
            if let Some(hole) = self.postpone(expr, ty)? {
                return Ok((hole, ty));
            }
        }
        match tree[expr] {
            Expr::StageApp(..) if let Some(run) = self.checked_run(expr, expected)? => Ok(run),
            Expr::Name(_) | Expr::App(..) | Expr::ImplicitApp(..) | Expr::StageApp(..) => {
                let (head, arguments) = self.spine(expr);
                let (function, ty) = self.head(head, expr)?;
                self.apply(function, ty, head, &arguments, expected)
            }
            Expr::Lambda(binders, body) => match expected {
                Some(expected) if !self.is_unknown(expected)? => {
                    self.lambda_at(expr, &tree[binders], body, expected)
                }
                _ => self.infer_lambda(&tree[binders], body),
            },
            Expr::Staged(Staging::Quote, stage, body) => self.quote(expr, stage, body, expected),
            Expr::Staged(Staging::Splice, stage, body) => self.splice(expr, stage, body, expected),
            Expr::Staged(Staging::Csp, stage, body) => self.csp(expr, stage, body, expected),
            Expr::Fix(binders, body) => self.fix(&tree[binders][0], body, expected),
            Expr::Let(definition, body) => self.let_in(&tree[definition], body, expected),
            Expr::LetGroup(group, body) => self.let_group(&tree[group], body, expected),
            Expr::If(test, yes, no) => self.conditional(expr, [test, yes, no], expected),
            Expr::Match(binders, parts) => self.match_nat(&tree[binders], tree.match_parts(parts)),
            Expr::Case(case) => self.case(expr, &tree[case], expected),
            Expr::Tuple(parts) => self.tuple(expr, &tree[parts], expected),
            Expr::Number(digits) => self.number(expr, digits, expected),
            Expr::Float(digits) => self.float(expr, &tree[digits]),
            Expr::String(spelling) => self.string(expr, spelling, expected),
            Expr::Character(_, byte) => Ok(self.character(byte)),
            Expr::Negate(operand) => self.negate(expr, operand, expected),
            Expr::Binary(operator, left, right) => {
                self.binary(expr, operator, [left, right], expected)
            }
            Expr::Vector(elements) => self.sequence(expr, &tree[elements], expected),
            Expr::Annotated(term, ty) => self.annotated(term, ty, expected),
            Expr::Pi(..)
            | Expr::Arrow(..)
            | Expr::Staged(Staging::Code, ..)
            | Expr::Star
            | Expr::Declared(..)
            | Expr::Alternatives(_)
            | Expr::Verbatim(_) => Err(self.wrong_sort(expr, SortOf::Term)),
        }
    }

    /// Conversion ignores braces, so a λ may also meet an implicit parameter with an explicit one.
    /// Normal forms do, and must be read back. That reading is tried second.
    fn lambda_at(
        &mut self,
        lambda: ExprId,
        binders: &[Binder],
        body: ExprId,
        expected: Value,
    ) -> Outcome<Typed<'a>> {
        let check = |this: &mut Self| Ok((this.check_lambda(binders, body, expected)?, expected));
        let is_annotated = |binder: &Binder| binder.mode.is_stage() || binder.ty.is_some();
        if !(binders.iter().all(is_annotated) && self.skips_implicit(binders, expected)?) {
            return check(self);
        }
        self.attempt(check)?.or_else(|failure| {
            let infer = |this: &mut Self| {
                let (term, found) = this.infer_lambda(binders, body)?;
                this.require(lambda, expected, found).map(|()| (term, expected))
            };
            self.attempt(infer)?.map_err(|_| failure)
        })
    }

    /// Whether one of `binders` without braces stands where `ty` has an implicit parameter.
    fn skips_implicit(&mut self, binders: &[Binder], mut ty: Value) -> Outcome<bool> {
        let (depth, mut skips) = (self.depth(), false);
        for binder in binders {
            let (variable, rest) = match self.shape(ty)? {
                TypeShape::Pi(x, domain, rest) => {
                    skips |= x.is_implicit() && binder.mode == Mode::Explicit;
                    (self.assume_parameter(x, Site::default(), domain), rest)
                }
                TypeShape::Forall(a, rest) => (self.assume_stage(a, Site::default()), rest),
                _ => break,
            };
            ty = self.checker.nbe.instantiate(rest, variable)?;
        }
        self.truncate(depth);
        Ok(skips)
    }

    /// The function of the application `whole`.
    #[inline]
    pub(crate) fn head(&mut self, head: ExprId, whole: ExprId) -> Outcome<Typed<'a>> {
        let Expr::Name(name) = self.tree[head] else { return self.infer(head) };
        match self.resolve(name, head)? {
            Resolved::Variable(level) => self.variable(head, level),
            Resolved::Global(global) if global.is_type() => {
                Err(self.wrong_sort(whole, SortOf::Term))
            }
            Resolved::Global(global) => {
                Ok((self.arena.term(TermView::Const(global)), self.checker.nbe.classifier(global)?))
            }
            Resolved::Type(_) => Err(self.wrong_sort(whole, SortOf::Term)),
            Resolved::Stage(_) => Err(self.stage_as_term(head)),
        }
    }

    #[inline(never)]
    fn annotated(
        &mut self,
        term: ExprId,
        ty: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (_, mut ty) = self.type_and_value(ty)?;
        if ty == Value::NAT && self.last_written.is_some_and(|last| term > last) {
            let is_index = self.expected_family(expected)? == Some(Global::FIN);
            ty = expected.filter(|_| is_index).unwrap_or(ty);
        }
        let checked = self.check(term, ty)?;
        self.apply(checked, ty, term, &[], expected)
    }

    /// Whether `left` is to take its type from `right`, as a literal does.
    pub(crate) fn follows(&self, left: ExprId, right: ExprId) -> bool {
        self.tree.is_numeral(left) && !self.tree.is_numeral(right)
    }

    /// Two terms of one type.
    pub(crate) fn alike(
        &mut self,
        left: ExprId,
        right: ExprId,
        expected: Option<Value>,
    ) -> Outcome<(Term<'a>, Term<'a>, Value)> {
        if expected.is_none() && self.follows(left, right) {
            let (right, ty) = self.infer(right)?;
            return Ok((self.check(left, ty)?, right, ty));
        }
        let (first, ty) = self.elaborate(left, expected)?;
        if expected.is_some() || !self.takes_implicit(ty)? {
            return Ok((first, self.check(right, ty)?, ty));
        }
        // The second may lack the implicit parameters of the first.
        if let Ok(second) = self.attempt(|this| this.check(right, ty))? {
            return Ok((first, second, ty));
        }
        let (first, ty) = self.with_implicits(left, (first, ty))?;
        Ok((first, self.check(right, ty)?, ty))
    }

    #[inline(never)]
    fn match_nat(
        &mut self,
        binders: &[Binder],
        [scrutinee, motive, zero, successor]: [ExprId; 4],
    ) -> Outcome<Typed<'a>> {
        let (depth, k, m) =
            (self.depth(), self.core_binder(&binders[0]), self.core_binder(&binders[1]));
        let scrutinee = self.check(scrutinee, Value::NAT)?;
        self.assume(k, Site::of(&binders[0]), Value::NAT);
        let outside = self.checker.locals()[depth as usize].outside;
        let motive = self.ty(motive)?;
        self.truncate(depth);
        let motive_at = |this: &mut Self, size| {
            let env = this.checker.extend(outside, size);
            this.checker.delay_in(motive, env)
        };

        let size = Value::ZERO;
        let expected = motive_at(self, size);
        let zero = self.check(zero, expected)?;

        let smaller = self.assume(m, Site::of(&binders[1]), Value::NAT);
        let size = self.checker.nbe.successor(smaller);
        let expected = motive_at(self, size);
        let successor = self.check(successor, expected)?;
        self.truncate(depth);

        let size = self.checker.delay(scrutinee);
        Ok((
            self.arena.term(TermView::Match(scrutinee, (k, motive), zero, (m, successor))),
            motive_at(self, size),
        ))
    }
}
