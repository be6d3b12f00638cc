//! Equations between types: solved at once, put off until an unknown is solved, or guessed at.

use super::lift::Lift;
use super::place::Place;
use super::step::{Tactic, Verdict};
use super::{Change, Mark, UnknownId, Unknowns};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::Term;
use lmd_kernel::internal::Value;
use lmd_surface::ExprId;

/// What waits for an unknown.
#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    pub(super) goal: Goal<'a>,
    place: Place,
    pub(super) is_waiting: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// The expression has the second type, which must be the first.
    Equal(ExprId, Value, Value),
    /// It is to be read at this type, for this hole.
    Read(ExprId, Value, UnknownId, Rest<'a>),
    Lift(Lift),
}

/// What is left to do for an expression that waits.
#[derive(Clone, Copy)]
pub(crate) enum Rest<'a> {
    /// All of it is to be checked.
    Check,
    /// It is an operator on these terms, which have the type that it waits for.
    Operate([Term<'a>; 2]),
}

impl<'a> Unknowns<'a> {
    /// Puts `goal` off until one of `blockers` is solved, and returns its position.
    pub(super) fn sleep(&mut self, place: Place, goal: Goal<'a>, blockers: &[UnknownId]) -> usize {
        let position = self.equations.len();
        self.equations.push(Equation { goal, place, is_waiting: true });
        blockers.iter().for_each(|id| self.table[id.0].sleepers.push(position));
        position
    }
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
        let place = self.place();
        let position = self.unknowns.sleep(place, Goal::Equal(expr, expected, found), &blockers);
        self.unknowns.unguessed.push(position);
        Ok(true)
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
                let Equation { goal, place, .. } = *equation;
                this.unknowns.trail.push(Change::Woken(position));
                this.go_to(place)?;
                match goal {
                    Goal::Equal(expr, expected, found) => {
                        if !this.equate(expr, expected, found)? {
                            return Err(this.mismatch(expr, expected, found));
                        }
                    }
                    Goal::Read(expr, ty, hole, rest) => {
                        let term = match rest {
                            Rest::Check => this.check(expr, ty)?,
                            Rest::Operate(operands) => this.operate(expr, operands, ty)?,
                        };
                        this.resume(hole, term)?;
                    }
                    Goal::Lift(lift) => this.finish_lift(lift)?,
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
            batch.sort_by_key(|&at| match self.unknowns.equations[at].goal {
                Goal::Equal(expr, ..) => Some(expr),
                _ => None,
            });
            for position in batch {
                if let Equation { goal: Goal::Equal(_, expected, found), place, is_waiting: true } =
                    self.unknowns.equations[position]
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
