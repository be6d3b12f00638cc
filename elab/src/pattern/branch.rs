//! The arms of a `match` are terms or types, and one tree serves both.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::Value;
use lmd_kernel::{Arena, Binder, Cases, Global, Sort, Term, TermView, Type, TypeView};
use lmd_surface::{ExprId, Span};

/// The motive of a `match` on `Nat`.
type Motive<'a> = Option<(Binder<'a>, Type<'a>)>;

pub(crate) trait Branch<'a>: Sort<'a> {
    fn elaborate(
        elaborator: &mut Elaborator<'a, '_>,
        expr: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Self>;
    /// Drops the variables from `depth` on, which are `lets`.
    fn under_lets(
        elaborator: &mut Elaborator<'a, '_>,
        depth: u32,
        lets: &[(Binder<'a>, Term<'a>)],
        body: Self,
    ) -> Outcome<Self>;
    fn case(arena: &'a Arena<'a>, cases: &Cases<'a, Self>) -> Self;
    fn conditional(arena: &'a Arena<'a>, test: Term<'a>, yes: Self, no: Self) -> Self;
    fn match_nat(
        arena: &'a Arena<'a>,
        scrutinee: Term<'a>,
        motive: Motive<'a>,
        zero: Self,
        successor: (Binder<'a>, Self),
    ) -> Self;
    /// Only terms are refined and shared, so a type stays as it is.
    fn map_term(self, change: impl FnOnce(Term<'a>) -> Term<'a>) -> Self;
    /// What stands for an arm in a tree that is thrown away.
    fn placeholder(arena: &'a Arena<'a>) -> Self;
}

impl<'a> Branch<'a> for Term<'a> {
    fn elaborate(
        elaborator: &mut Elaborator<'a, '_>,
        expr: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Self> {
        Ok(elaborator.elaborate(expr, expected)?.0)
    }

    fn under_lets(
        elaborator: &mut Elaborator<'a, '_>,
        depth: u32,
        lets: &[(Binder<'a>, Term<'a>)],
        body: Self,
    ) -> Outcome<Self> {
        elaborator.truncate(depth);
        Ok(lets.iter().rfold(body, |body, &(x, value)| {
            elaborator.arena.term(TermView::Let(x, None, value, body))
        }))
    }

    fn case(arena: &'a Arena<'a>, cases: &Cases<'a, Self>) -> Self {
        arena.term(TermView::Case(arena.case(cases)))
    }

    fn conditional(arena: &'a Arena<'a>, test: Term<'a>, yes: Self, no: Self) -> Self {
        arena.term(TermView::If(test, yes, no))
    }

    fn match_nat(
        arena: &'a Arena<'a>,
        scrutinee: Term<'a>,
        motive: Motive<'a>,
        zero: Self,
        successor: (Binder<'a>, Self),
    ) -> Self {
        arena.term(TermView::Match(
            scrutinee,
            motive.expect("arms that are terms have a type"),
            zero,
            successor,
        ))
    }

    fn map_term(self, change: impl FnOnce(Term<'a>) -> Term<'a>) -> Self {
        change(self)
    }

    fn placeholder(arena: &'a Arena<'a>) -> Self {
        arena.term(TermView::Bool(true))
    }
}

impl<'a> Branch<'a> for Type<'a> {
    fn elaborate(
        elaborator: &mut Elaborator<'a, '_>,
        expr: ExprId,
        _: Option<Value>,
    ) -> Outcome<Self> {
        elaborator.ty(expr)
    }

    /// A type has no `let`, so they are unfolded.
    fn under_lets(
        elaborator: &mut Elaborator<'a, '_>,
        depth: u32,
        lets: &[(Binder<'a>, Term<'a>)],
        body: Self,
    ) -> Outcome<Self> {
        let value = elaborator.checker.delay(body);
        elaborator.truncate(depth);
        if lets.is_empty() { Ok(body) } else { elaborator.written(value, Span::default()) }
    }

    fn case(arena: &'a Arena<'a>, cases: &Cases<'a, Self>) -> Self {
        arena.ty(TypeView::Case(arena.case(cases)))
    }

    fn conditional(arena: &'a Arena<'a>, test: Term<'a>, yes: Self, no: Self) -> Self {
        arena.ty(TypeView::If(test, yes, no))
    }

    fn match_nat(
        arena: &'a Arena<'a>,
        scrutinee: Term<'a>,
        _: Motive<'a>,
        zero: Self,
        successor: (Binder<'a>, Self),
    ) -> Self {
        arena.ty(TypeView::Match(scrutinee, zero, successor))
    }

    fn map_term(self, _: impl FnOnce(Term<'a>) -> Term<'a>) -> Self {
        self
    }

    fn placeholder(arena: &'a Arena<'a>) -> Self {
        arena.ty(TypeView::Const(Global::BOOL))
    }
}
