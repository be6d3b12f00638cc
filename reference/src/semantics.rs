//! What every rule needs: an arena for its result, the signature, and a budget.

use crate::syntax::{Argument, Expr, Part};
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{Arena, Error, Limits, Signature, Term, TermView};
use smallvec::SmallVec;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The arguments of a call, first to last.
pub(crate) type Arguments<'a> = SmallVec<[Argument<'a, 'a>; 4]>;

pub(crate) struct Semantics<'a> {
    pub(crate) arena: &'a Arena<'a>,
    pub(crate) signature: Signature,
    meter: Meter,
    /// The arena's size at the start, which is not charged.
    arena_floor: usize,
    /// Whether a substitution has put a type in places that may be of later stages.
    pub(crate) has_moved_a_type: bool,
    /// Whether every `%` has been dropped, so that none is to be put back.
    pub(crate) is_converting: bool,
}

impl<'a> Semantics<'a> {
    pub(crate) fn new(arena: &'a Arena<'a>, signature: &Signature, limits: &Limits) -> Self {
        let (signature, meter) = (signature.clone(), Meter::new(limits));
        Semantics {
            arena,
            signature,
            meter,
            arena_floor: arena.bytes(),
            has_moved_a_type: false,
            is_converting: false,
        }
    }

    pub(crate) fn spend(&mut self, steps: usize) -> Result<()> {
        if self.meter.spend(steps) {
            self.meter.poll(self.arena.bytes() - self.arena_floor)?;
        }
        Ok(())
    }

    /// One step of work, one level deeper.
    pub(crate) fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1)?;
        self.deeper(work)
    }

    pub(crate) fn term(&self, view: TermView<'a, '_>) -> Term<'a> {
        self.arena.term(view)
    }

    /// The same form, with each part rewritten.
    pub(crate) fn map_parts(
        &mut self,
        expr: Expr<'a>,
        mut rewrite: impl FnMut(&mut Self, Part<'a>) -> Result<Expr<'a>>,
    ) -> Result<Expr<'a>> {
        self.descend(|this| {
            let mut parts = SmallVec::<[Expr; 4]>::new();
            for part in expr.parts() {
                parts.push(rewrite(this, part)?);
            }
            Ok(expr.with_parts(this.arena, &parts))
        })
    }

    /// The head of a call and its arguments.
    pub(crate) fn spine(&mut self, mut term: Term<'a>) -> Result<(Term<'a>, Arguments<'a>)> {
        let mut arguments = Arguments::new();
        loop {
            let (function, argument) = match term.view() {
                TermView::App(function, argument) => (function, Argument::Term(argument)),
                TermView::StageApp(function, stage) => (function, Argument::Stage(stage)),
                TermView::TypeApp(function, ty) => (function, Argument::Type(ty)),
                _ => break,
            };
            self.spend(1)?;
            arguments.push(argument);
            term = function;
        }
        arguments.reverse();
        Ok((term, arguments))
    }

    /// The inverse of [`spine`](Self::spine).
    pub(crate) fn apply(&self, head: Term<'a>, arguments: &[Argument<'a, '_>]) -> Term<'a> {
        arguments.iter().fold(head, |function, argument| match *argument {
            Argument::Term(term) => self.term(TermView::App(function, term)),
            Argument::Type(ty) => self.term(TermView::TypeApp(function, ty)),
            Argument::Stage(stage) => self.term(TermView::StageApp(function, stage)),
        })
    }
}

impl Metered for Semantics<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
