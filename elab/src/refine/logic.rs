//! Tests that are no comparison of a size. `&&`, `||` and `not` are taken apart into nested `if`s, and any other `Bool`
//! is matched. A branch that is reached in several ways stands once, as a function that those call.

use super::{Conditional, Needs};
use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::pattern::Scrutinee;
use crate::report::{Failure, Outcome};
use crate::term::Typed;
use lmd_kernel::internal::{DataType, Level, Metered, Origin, TypeShape, Value};
use lmd_kernel::{Arm, Binder, Cases, Global, TermView, TypeView};
use lmd_surface::{BinaryOp, Expr, ExprId};

/// Where a test goes on.
#[derive(Clone, Copy)]
pub(crate) enum Outlet {
    Written(ExprId),
    /// The result of `&&` or `||` that the left side decides.
    Decided(bool),
    /// A further test, and the position of its outlets among [`Refiner::outlets`](super::Refiner).
    Test(ExprId, usize),
    /// The function that has this mark.
    Shared(usize),
}

impl Outlet {
    pub(super) fn written(self) -> Option<ExprId> {
        if let Outlet::Written(expr) = self { Some(expr) } else { None }
    }
}

impl<'a> Elaborator<'a, '_> {
    /// `left && right` or `left || right`, whose right side learns from the left.
    pub(crate) fn connective(
        &mut self,
        whole: ExprId,
        is_or: bool,
        [left, right]: [ExprId; 2],
    ) -> Outcome<Typed<'a>> {
        let mut outlets = [Outlet::Written(right), Outlet::Decided(is_or)];
        is_or.then(|| outlets.reverse());
        self.branch_on(whole, left, outlets, Some(Value::BOOL))
    }

    /// `outlet` is one of the `if` `whole`.
    pub(super) fn outlet(
        &mut self,
        whole: ExprId,
        outlet: Outlet,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (term, found) = match outlet {
            Outlet::Written(expr) => return self.elaborate(expr, expected),
            Outlet::Decided(result) => (self.arena.term(TermView::Bool(result)), Value::BOOL),
            Outlet::Test(test, at) => {
                self.nested_tests(whole, test, self.refiner.outlets[at], expected)?
            }
            Outlet::Shared(mark) => {
                let level = self
                    .sites
                    .iter()
                    .rposition(|site| site.outlet == Some(mark))
                    .ok_or(Failure::Inherited)?;
                let (function, ty) = self.variable(whole, Level(level as u32))?;
                let TypeShape::Pi(_, _, result) = self.shape(ty)? else {
                    return Err(Failure::Inherited);
                };
                let call = TermView::App(function, self.arena.term(TermView::Bool(true)));
                let argument = self.checker.delay(self.arena.term(TermView::Bool(true)));
                (self.arena.term(call), self.checker.nbe.instantiate(result, argument)?)
            }
        };
        expected.map_or(Ok((term, found)), |ty| self.require(whole, ty, found).map(|()| (term, ty)))
    }

    /// `test` without the `not`s around it, and whether those negate it.
    fn past_negations(&mut self, mut test: ExprId) -> (ExprId, bool) {
        let mut is_negated = false;
        while let Expr::App(function, operand) = self.tree[test]
            && let Some(Resolved::Global(Global::NOT)) = self.peek(function)
        {
            (test, is_negated) = (operand, !is_negated);
        }
        (test, is_negated)
    }

    pub(super) fn is_compound(&mut self, test: ExprId) -> bool {
        matches!(
            self.tree[self.past_negations(test).0],
            Expr::Binary(BinaryOp::And | BinaryOp::Or, ..)
        )
    }

    pub(super) fn nested_tests(
        &mut self,
        whole: ExprId,
        written: ExprId,
        mut outlets: [Outlet; 2],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let (test, is_negated) = self.past_negations(written);
        let Expr::Binary(operator @ (BinaryOp::And | BinaryOp::Or), left, right) = self.tree[test]
        else {
            return self.deeper(|this| this.branch_on(whole, written, outlets, expected));
        };
        is_negated.then(|| outlets.reverse());
        let (depth, twice) = (self.depth(), usize::from(operator == BinaryOp::And));
        let (ty, mut function) = (expected.unwrap_or_else(|| self.unknown_type(whole)), None);
        if let Outlet::Written(_) | Outlet::Test(..) = outlets[twice] {
            let unused = Parameter {
                binder: Binder::new("_"),
                ty: Some(self.arena.ty(TypeView::Const(Global::BOOL))),
            };
            self.bind(unused, Site::default());
            let (body, _) = self
                .outlet(whole, outlets[twice], Some(ty))
                .map_err(|it| self.reached_twice(it, test))?;
            let (term, own) = (self.lambda(&[unused], body), self.generalize(depth, ty)?);
            let (binder, mark) = (Binder::new("otherwise"), self.refiner.outlets.len());
            if self.unknowns.are_about() {
                self.open_let();
            }
            self.define(binder, Site { outlet: Some(mark), ..Site::default() }, own, term);
            (outlets[twice], function) =
                (Outlet::Shared(mark), Some((binder.with_origin(Origin::Names), term)));
        }
        self.refiner.outlets.push(outlets);
        outlets[1 - twice] = Outlet::Test(right, self.refiner.outlets.len() - 1);
        let (body, _) = self.deeper(|this| this.nested_tests(whole, left, outlets, Some(ty)))?;
        self.truncate(depth);
        Ok((
            function
                .map_or(body, |(x, value)| self.arena.term(TermView::Let(x, None, value, body))),
            ty,
        ))
    }

    /// The `if` as a `match` on its test. `Err` inside if that would teach its branches nothing, with a note if one helps.
    pub(super) fn matched(
        &mut self,
        conditional: Conditional<'a>,
    ) -> Outcome<Result<Typed<'a>, Option<String>>> {
        let Conditional { whole, mut test, mut branches, .. } = conditional;
        while let TermView::App(function, operand) = test.view()
            && let TermView::Const(Global::NOT) = function.view()
        {
            test = operand;
            branches.reverse();
        }
        let expected =
            conditional.known.or(conditional.expected).unwrap_or_else(|| self.unknown_type(whole));
        let (value, (instance, _), live) =
            (self.checker.delay(test), self.instantiate(expected)?, Default::default());
        let needs =
            Needs { text: conditional.written_test..=whole, live: &live, expected: instance };
        if !self.matters(value, &needs)? {
            return Ok(Err(None));
        }
        let ty = DataType { family: Global::BOOL, parameters: Vec::new(), indices: Vec::new() };
        let scrutinee = Scrutinee { value, variable: self.as_parameter(value)? };
        let lesson = self.unify_indices(scrutinee, &ty, &needs)?;
        let refinement = self.refinement(lesson, &ty, &needs, self.tree.span(whole))?;
        if refinement.lesson.targets.is_empty() {
            return Ok(Err(refinement
                .lesson
                .missed
                .first()
                .and_then(|it| self.describe_obstacle(it, None))));
        }
        let (mut cases, mut roots) =
            (Cases::new(test, Global::BOOL), refinement.dependence.roots.clone());
        roots.retain(|&root| self.is_named_in(root, &needs.text));
        for (constructor, outlet) in [Global::TRUE, Global::FALSE].into_iter().zip(branches) {
            let values = [self.checker.nbe.construction(constructor, &[], &[])?];
            let body = |this: &mut Self, _: &_, ty| Ok(this.outlet(whole, outlet, ty)?.0);
            let body = self.in_arm(&refinement, Some(&values), &roots, Some(expected), body)?;
            cases.arms.push(Arm::new(constructor, Vec::new(), body));
        }
        cases.motive = refinement.motive;
        let term = self.arena.term(TermView::Case(self.arena.case(&cases)));
        Ok(Ok((self.with_dependents(term, &refinement.dependence), expected)))
    }
}
