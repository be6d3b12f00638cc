//! The second reading of an item, in which more takes its type from its surroundings.
//!
//! At first `[1, 2]` and `-1` decide their own type unless one is known, and `run M` infers that of `M`.
//! Only if the item then fails do the literals wait, and is `M` checked. So no item has two meanings.

use super::{Rest, Results};
use crate::elaborator::{Checkpoint, Elaborator, LiteralLets, Site};
use crate::report::{Code, Failure, Outcome};
use crate::term::Typed;
use lmd_kernel::internal::{StageLevel, Value};
use lmd_kernel::{Binder, TermView};
use lmd_surface::{Expr, ExprId};
use lmd_unify::internal::Goal;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    /// The first reading, while a second would be no different.
    Needless,
    /// The first reading, once it would.
    Wanted,
    /// The second reading.
    Granted,
    /// There is to be just one.
    Denied,
}

impl<'a> Elaborator<'a, '_> {
    /// Runs `read` on an item, and again if that may help.
    pub(crate) fn patiently<T>(&mut self, read: impl Fn(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let start = self.checkpoint();
        let is_mendable = |failure: &Failure| {
            [Code::Type, Code::Implicit, Code::Match].into_iter().any(|code| failure.has_code(code))
        };
        let first = match read(self) {
            Err(failure) if self.patience == Patience::Wanted && is_mendable(&failure) => failure,
            outcome => return outcome,
        };
        self.begin_again(start);
        self.patience = Patience::Granted;
        let outcome = read(self);
        self.patience = Patience::Needless;
        // The reading that got further is the likelier one. A missing annotation is found only at the end.
        outcome.map_err(|second| {
            if second.is_interruption()
                || self.undetermined_at.is_some_and(|at| second.place() == Some(at))
                || second.place() > first.place()
            {
                second
            } else {
                first
            }
        })
    }

    /// Forgets what a reading of the item that began at `start` has found.
    pub(crate) fn begin_again(&mut self, start: Checkpoint) {
        self.restore(start);
        (self.results, self.literal_lets, self.doubt) =
            (Results::Unseen, LiteralLets::Unseen, None);
        self.misfits.clear();
    }

    /// Whether this is the second reading. If not, there is now a reason for one.
    fn is_patient(&mut self) -> bool {
        if self.patience == Patience::Needless {
            self.patience = Patience::Wanted;
        }
        self.patience == Patience::Granted
    }

    /// A hole for the literal `expr`, if it is to wait for its type.
    pub(crate) fn await_type(
        &mut self,
        expr: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Option<Typed<'a>>> {
        let is_free = expected.map_or(Ok(true), |ty| self.blockers(ty).map(|it| !it.is_empty()))?;
        if !(is_free && self.is_patient()) {
            return Ok(None);
        }
        let ty = expected.unwrap_or_else(|| self.unknown_type(expr));
        let blockers = self.blockers(ty)?;
        Ok(self.wait(expr, ty, &blockers, Rest::Check).map(|hole| (hole, ty)))
    }

    /// `run M` at the type `T`, if `M` checks at `forall a. Code a T`.
    #[inline(never)]
    pub(crate) fn checked_run(
        &mut self,
        expr: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Option<Typed<'a>>> {
        let (Expr::StageApp(code, stage), Some(ty)) = (self.tree[expr], expected) else {
            return Ok(None);
        };
        if !self.tree[stage].is_empty()
            || !self.is_patient()
            || self.misfits.contains(&code)
            || self.is_unknown(ty)?
        {
            return Ok(None);
        }
        let check = |this: &mut Self| {
            let (depth, since) = (this.depth(), this.unknowns.mark().equations);
            this.assume_stage(Binder::new("a"), Site::default());
            let open = this.checker.nbe.code(StageLevel(depth), ty);
            let closed = this.generalize(depth, open)?;
            let term = this.check(code, closed)?;
            // An equation that waits may be about code inside the value, which this type has no room for.
            let equations = &this.unknowns.equations[since..];
            let waits =
                equations.iter().any(|it| it.is_waiting && matches!(it.goal, Goal::Equal(..)));
            this.checker.nbe.spend(equations.len())?;
            if waits { Err(this.undetermined_type(Some(code))) } else { Ok(term) }
        };
        let Ok(code) = self.attempt(check)? else {
            self.misfits.insert(code);
            return Ok(None);
        };
        Ok(Some((self.arena.term(TermView::StageApp(code, &[])), ty)))
    }
}
