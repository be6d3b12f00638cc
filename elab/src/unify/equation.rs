//! Equations between types: solved at once, put off until an unknown is solved, or guessed at.

use super::place::Place;
use super::step::{Tactic, Verdict};
use super::{Change, Mark, UnknownId};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::Term;
use lmd_kernel::internal::Value;
use lmd_surface::ExprId;

/// What waits for an unknown.
#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    pub(super) expr: ExprId,
    expected: Value,
    pub(super) goal: Goal<'a>,
    place: Place,
    pub(super) is_waiting: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The expression has this type, which must be the expected one.
    Equal(Value),
    /// It is to be checked against that, for this hole.
    Check(UnknownId),
    /// It is an operator on these terms of the expected type, for this hole.
    Operate(UnknownId, [Term<'a>; 2]),
}

impl<'a> Elaborator<'a, '_> {
    /// T-Conv: `expr`, of the type `found`, stands where `expected` is.
    #[inline]
    pub(crate) fn require(&mut self, expr: ExprId, expected: Value, found: Value) -> Outcome<()> {
        if expected == found {
            Ok(())
        } else if self.unknowns.are_about() {
            self.require_with_unknowns(expr, expected, found)
        } else if self.checker.nbe.equal(expected, found)? {
            Ok(())
        } else {
            Err(self.mismatch(expr, expected, found))
        }
    }

    #[inline(never)]
    fn require_with_unknowns(
        &mut self,
        expr: ExprId,
        expected: Value,
        found: Value,
    ) -> Outcome<()> {
        if !self.equate(expr, expected, found)? {
            return Err(self.mismatch(expr, expected, found));
        }
        self.wake()
    }

    /// The same, but if the types cannot be equal then nothing has changed.
    pub(crate) fn try_to_require(
        &mut self,
        expr: ExprId,
        expected: Value,
        found: Value,
    ) -> Outcome<bool> {
        let mark = self.unknowns.mark();
        let holds = self.equate(expr, expected, found)?;
        if holds {
            self.wake()?;
        } else {
            self.unknowns.rewind(mark);
        }
        Ok(holds)
    }

    /// Whether two types are equal for some solutions, none of which has to wait.
    pub(crate) fn may_equal(&mut self, left: Value, right: Value) -> Outcome<bool> {
        if !self.unknowns.are_about() {
            return Ok(self.checker.nbe.equal(left, right)?);
        }
        let mark = self.unknowns.mark();
        let verdict = self.unify(left, right, Tactic::Deduce)?;
        self.unknowns.rewind(mark);
        Ok(matches!(verdict, Verdict::Holds))
    }

    /// Solves what it can, and leaves the rest waiting. `false` if there is no solution.
    fn equate(&mut self, expr: ExprId, expected: Value, found: Value) -> Outcome<bool> {
        let blockers = loop {
            match self.unify(expected, found, Tactic::Deduce)? {
                Verdict::Holds => return Ok(true),
                Verdict::Clashes => return Ok(false),
                // One part of the equation may have solved what another waited for.
                Verdict::Waits(open)
                    if open.iter().any(|id| self.unknowns.table[id.0].solution.is_some()) => {}
                Verdict::Waits(open) => break open,
            }
        };
        self.unknowns.unguessed.push(self.unknowns.equations.len());
        self.sleep(expr, expected, Goal::Equal(found), &blockers);
        Ok(true)
    }

    pub(super) fn sleep(
        &mut self,
        expr: ExprId,
        expected: Value,
        goal: Goal<'a>,
        blockers: &[UnknownId],
    ) {
        let (place, position) = (self.place(), self.unknowns.equations.len());
        self.unknowns.equations.push(Equation { expr, expected, goal, place, is_waiting: true });
        blockers.iter().for_each(|id| self.unknowns.table[id.0].sleepers.push(position));
    }

    /// Takes up the equations whose unknowns have been solved.
    #[inline]
    pub(crate) fn wake(&mut self) -> Outcome<()> {
        if self.unknowns.due.is_empty() {
            return Ok(());
        }
        self.round_trip(|this| {
            // A term that is taken up may make an attempt, which must not meet these.
            let mut due = Vec::new();
            while let Some(position) = {
                due.append(&mut this.unknowns.due);
                due.pop()
            } {
                let Some(equation) =
                    this.unknowns.equations.get_mut(position).filter(|found| found.is_waiting)
                else {
                    continue;
                };
                equation.is_waiting = false;
                let Equation { expr, expected, goal, place, .. } = *equation;
                this.unknowns.trail.push(Change::Woken(position));
                this.go_to(place)?;
                match goal {
                    Goal::Equal(found) if this.equate(expr, expected, found)? => {}
                    Goal::Equal(found) => return Err(this.mismatch(expr, expected, found)),
                    Goal::Check(hole) => {
                        this.check(expr, expected).map(|term| this.resume(hole, term))?
                    }
                    Goal::Operate(hole, operands) => this
                        .operate(expr, operands, expected)
                        .map(|term| this.resume(hole, term))?,
                }
            }
            Ok(())
        })
    }

    /// The last resort for the equations since `mark`, in the order of the text: `f ?n = f 3` may have
    /// other solutions than 3.
    pub(crate) fn guess(&mut self, mark: Mark) -> Outcome<()> {
        loop {
            let unguessed = &mut self.unknowns.unguessed;
            let mut batch =
                unguessed.split_off(unguessed.partition_point(|&at| at < mark.equations));
            if batch.is_empty() {
                return Ok(());
            }
            batch.sort_by_key(|&at| self.unknowns.equations[at].expr);
            for position in batch {
                if let Equation {
                    expected,
                    goal: Goal::Equal(found),
                    place,
                    is_waiting: true,
                    ..
                } = self.unknowns.equations[position]
                {
                    self.unknowns.has_guessed = true;
                    self.round_trip(|this| {
                        this.go_to(place)?;
                        this.unify(expected, found, Tactic::Guess)
                    })?;
                    self.wake()?;
                }
            }
        }
    }
}
