//! Applying a term or a type to the arguments that the source gives.

use crate::Classified;
use crate::elaborator::{Elaborator, Resolved};
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::{Metered, StageId, TypeShape, Value};
use lmd_kernel::{Arena, StageIndex, Term, TermView, Type, TypeView};
use lmd_surface::{Expr, ExprId};
use smallvec::SmallVec;

/// The applications of a spine, innermost first. Each adds one argument.
pub(crate) type Spine = SmallVec<[ExprId; 8]>;

pub(crate) type StageArgument = SmallVec<[StageIndex; 4]>;

/// A term or a type: both are applied in the same way.
pub(crate) trait Function<'a>: Copy {
    const IS_TYPE: bool;
    fn to_term(self, arena: &'a Arena<'a>, argument: Term<'a>) -> Self;
    fn to_type(self, arena: &'a Arena<'a>, argument: Type<'a>) -> Self;
    fn to_stage(self, arena: &'a Arena<'a>, stage: &[StageIndex]) -> Self;

    fn to(self, arena: &'a Arena<'a>, argument: Classified<'a>) -> Self {
        match argument {
            Classified::Term(term) => self.to_term(arena, term),
            Classified::Type(ty) => self.to_type(arena, ty),
        }
    }
}

impl<'a> Function<'a> for Term<'a> {
    const IS_TYPE: bool = false;

    fn to_term(self, arena: &'a Arena<'a>, argument: Term<'a>) -> Self {
        arena.term(TermView::App(self, argument))
    }

    fn to_type(self, arena: &'a Arena<'a>, argument: Type<'a>) -> Self {
        arena.term(TermView::TypeApp(self, argument))
    }

    fn to_stage(self, arena: &'a Arena<'a>, stage: &[StageIndex]) -> Self {
        arena.term(TermView::StageApp(self, stage))
    }
}

impl<'a> Function<'a> for Type<'a> {
    const IS_TYPE: bool = true;

    fn to_term(self, arena: &'a Arena<'a>, argument: Term<'a>) -> Self {
        arena.ty(TypeView::App(self, argument))
    }

    fn to_type(self, arena: &'a Arena<'a>, argument: Type<'a>) -> Self {
        arena.ty(TypeView::TypeApp(self, argument))
    }

    fn to_stage(self, arena: &'a Arena<'a>, stage: &[StageIndex]) -> Self {
        arena.ty(TypeView::StageApp(self, stage))
    }
}

/// How the next argument of a spine meets the next parameter.
pub(crate) enum Meeting {
    Term(ExprId),
    Stage(StageArgument, Value),
    /// The parameter is implicit, and the argument is for a later one.
    Skipped,
    /// `run` meets code whose stage was not known, and is now ε.
    Idle,
}

impl<'a> Elaborator<'a, '_> {
    #[inline]
    pub(crate) fn spine(&self, mut expr: ExprId) -> (ExprId, Spine) {
        let mut spine = Spine::new();
        while let Some(function) = self.function_of(expr) {
            spine.push(expr);
            expr = function;
        }
        spine.reverse();
        (expr, spine)
    }

    pub(crate) fn head_of(&self, expr: ExprId) -> ExprId {
        std::iter::successors(Some(expr), |&expr| self.function_of(expr)).last().unwrap_or(expr)
    }

    #[inline]
    pub(crate) fn function_of(&self, expr: ExprId) -> Option<ExprId> {
        match self.tree[expr] {
            Expr::App(function, _)
            | Expr::ImplicitApp(function, _)
            | Expr::StageApp(function, _) => Some(function),
            _ => None,
        }
    }

    /// T-App, T-Ins and K-App. Implicit parameters at the end are filled only if a type is expected.
    pub(crate) fn apply<F: Function<'a>>(
        &mut self,
        mut function: F,
        mut ty: Value,
        mut site: ExprId,
        spine: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<(F, Value)> {
        for (position, &application) in spine.iter().enumerate() {
            self.checker.nbe.spend(2)?;
            (function, ty) = match self.meet(F::IS_TYPE, ty, &spine[position..])? {
                (TypeShape::Pi(_, domain, codomain), Meeting::Term(argument)) => {
                    let (argument, value) = self.written_argument(argument, domain)?;
                    (
                        function.to(self.arena, argument),
                        self.checker.nbe.instantiate(codomain, value)?,
                    )
                }
                (_, Meeting::Idle) => (function, ty),
                (TypeShape::Forall(_, body), Meeting::Stage(stage, value)) => (
                    function.to_stage(self.arena, &stage),
                    self.checker.nbe.instantiate(body, value)?,
                ),
                _ => {
                    return self.apply_with_implicits(
                        (function, ty),
                        site,
                        &spine[position..],
                        expected,
                    );
                }
            };
            site = application;
        }
        if self.wants_implicit(ty, expected)? {
            return self.apply_with_implicits((function, ty), site, &[], expected);
        }
        Ok((function, ty))
    }

    /// A term, or a type if the parameter takes one, and its value.
    #[inline]
    pub(crate) fn written_argument(
        &mut self,
        expr: ExprId,
        domain: Value,
    ) -> Outcome<(Classified<'a>, Value)> {
        if self.checker.later_stage_of(domain)?.is_none() {
            let term = self.check(expr, domain)?;
            return Ok((Classified::Term(term), self.argument_value(term)?));
        }
        let ty = self.type_argument(expr, domain)?;
        let quoted = self.checker.delay(ty);
        Ok((Classified::Type(ty), self.checker.nbe.type_argument(quoted, true)))
    }

    /// A type of the stage that `sort` asks for, under a `▶` for each of its `▷`.
    fn type_argument(&mut self, expr: ExprId, sort: Value) -> Outcome<Type<'a>> {
        let TypeShape::Code(a, inner) = self.shape(sort)? else { return self.ty(expr) };
        if a.0 >= self.depth() {
            return Err(self.undetermined(expr, "a"));
        }
        let later = self.checker.nbe.push_stage(self.checker.stage(), a);
        let ty =
            self.deeper(|this| this.at_stage(later, |this| this.type_argument(expr, inner)))?;
        Ok(self.arena.ty(TypeView::Quote(self.checker.stage_index(a), ty)))
    }

    /// Fills the implicit parameters that a term starts with, where what it is to be is not yet known.
    pub(crate) fn with_implicits(
        &mut self,
        expr: ExprId,
        (term, ty): Typed<'a>,
    ) -> Outcome<Typed<'a>> {
        if !self.takes_implicit(ty)? {
            return Ok((term, ty));
        }
        let expected = self.unknown_type(expr);
        self.apply(term, ty, expr, &[], Some(expected))
    }

    /// Whether a term of the type `ty` lacks an implicit argument to be of the type `expected`.
    #[inline]
    pub(crate) fn wants_implicit(&mut self, ty: Value, expected: Option<Value>) -> Outcome<bool> {
        let Some(expected) = expected else { return Ok(false) };
        Ok(self.takes_implicit(ty)?
            && !self.takes_implicit(expected)?
            && (self.is_unknown(expected)? || !self.may_equal(expected, ty)?))
    }

    #[inline]
    pub(crate) fn takes_implicit(&mut self, ty: Value) -> Outcome<bool> {
        let ty = self.outermost(ty)?;
        Ok(self.checker.nbe.takes_implicit(ty)?)
    }

    /// How a function of the type `ty` meets the first application of `spine`.
    #[inline]
    pub(crate) fn meet(
        &mut self,
        is_type: bool,
        ty: Value,
        spine: &[ExprId],
    ) -> Outcome<(TypeShape<'a>, Meeting)> {
        let form = self.tree[spine[0]];
        match (form, self.unknowns.are_about().then(|| self.shape(ty)).transpose()?) {
            (Expr::StageApp(_, stage), Some(TypeShape::Code(a, _)))
                if self.tree[stage].is_empty() && self.unknown_stage(a).is_some() =>
            {
                self.learn_stage(ty, None)?;
                return Ok((self.shape(ty)?, Meeting::Idle));
            }
            (Expr::StageApp(..), _) | (_, None | Some(TypeShape::Pi(..))) => {}
            _ => self.learn_function(spine[0], ty)?,
        }
        let shape = self.shape(ty)?;
        let is_stage = |this: &mut Self, name| matches!(this.peek(name), Some(Resolved::Stage(_)));
        let meeting = match (shape, form) {
            (TypeShape::Pi(..), Expr::ImplicitApp(_, argument)) => Meeting::Term(argument),
            (TypeShape::Pi(binder, ..), _) if binder.is_implicit() => Meeting::Skipped,
            (TypeShape::Pi(..), Expr::App(_, argument)) => Meeting::Term(argument),
            (TypeShape::Forall(..), Expr::App(_, name)) if is_stage(self, name) => {
                self.stage_argument(&[name])?
            }
            (TypeShape::Forall(..), Expr::StageApp(_, names)) => {
                self.stage_argument(&self.tree[names])?
            }
            (TypeShape::Forall(binder, _), _) if binder.is_implicit() => Meeting::Skipped,
            (TypeShape::Forall(binder, _), Expr::App(function, argument)) => {
                return Err(self.forgotten_stage(function, binder, argument));
            }
            (_, Expr::App(_, name)) if !is_type && is_stage(self, name) => {
                return Err(self.not_applicable(false, spine, ty, true));
            }
            _ => {
                return Err(self.not_applicable(
                    is_type,
                    spine,
                    ty,
                    matches!(form, Expr::StageApp(..)),
                ));
            }
        };
        Ok((shape, meeting))
    }

    #[inline(never)]
    fn stage_argument(&mut self, names: &[ExprId]) -> Outcome<Meeting> {
        let (mut indices, mut stage) = (StageArgument::new(), StageId::EMPTY);
        for &name in names {
            let level = self.stage_variable(name)?;
            indices.push(self.checker.stage_index(level));
            stage = self.checker.nbe.push_stage(stage, level);
        }
        Ok(Meeting::Stage(indices, stage.value()))
    }
}
