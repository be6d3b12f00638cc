//! Equations: solved at once, put off until an unknown is solved, or guessed at.

use super::step::{Tactic, Verdict};
use super::{Engine, Equation, Goal, Host, Mark, Outcome};
use lmd_kernel::internal::Value;

impl<'a, H: Host<'a>> Engine<'_, H> {
    /// Requires two values to be equal, and takes up what has waited for the unknowns that this solves.
    #[inline(never)]
    pub fn require(&mut self, site: H::Site, expected: Value, found: Value) -> Outcome<'a, H, ()> {
        if !self.equate(site, expected, found)? {
            return Err(self.0.mismatch(site, expected, found));
        }
        self.wake()
    }

    /// The same, but if they cannot be equal then nothing has changed.
    pub fn try_to_require(
        &mut self,
        site: H::Site,
        expected: Value,
        found: Value,
    ) -> Outcome<'a, H, bool> {
        let mark = self.0.unknowns().mark();
        let holds = self.equate(site, expected, found)?;
        if holds {
            self.wake()?;
        } else {
            self.0.unknowns().rewind(mark);
        }
        Ok(holds)
    }

    /// Whether two values are equal for some solutions, none of which has to wait. Nothing changes.
    pub fn may_equal(&mut self, left: Value, right: Value) -> Outcome<'a, H, bool> {
        if !self.0.unknowns().are_about() {
            return Ok(self.nbe().equal(left, right)?);
        }
        let mark = self.0.unknowns().mark();
        let verdict = self.unify(left, right, Tactic::Deduce)?;
        self.0.unknowns().rewind(mark);
        Ok(matches!(verdict, Verdict::Holds))
    }

    /// Solves what it can, and leaves the rest waiting. `false` if there is no solution.
    fn equate(&mut self, site: H::Site, expected: Value, found: Value) -> Outcome<'a, H, bool> {
        let blockers = loop {
            match self.unify(expected, found, Tactic::Deduce)? {
                Verdict::Holds => return Ok(true),
                Verdict::Clashes => return Ok(false),
                // One part of the equation may have solved what another waited for.
                Verdict::Waits(open)
                    if open.iter().any(|&id| self.0.unknowns()[id].solution.is_some()) => {}
                Verdict::Waits(open) => break open,
            }
        };
        let place = self.0.place();
        let position =
            self.0.unknowns().sleep(place, Goal::Equal(site, expected, found), &blockers);
        self.0.unknowns().unguessed.push(position);
        Ok(true)
    }

    /// Runs `work`, which may go anywhere, and comes back.
    pub fn round_trip<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<'a, H, T>,
    ) -> Outcome<'a, H, T> {
        let here = self.0.place();
        let outcome = work(self);
        self.0.go_to(here).and(outcome)
    }

    /// Takes up the equations whose unknowns have been solved.
    #[inline]
    pub fn wake(&mut self) -> Outcome<'a, H, ()> {
        if self.0.unknowns().due.is_empty() {
            return Ok(());
        }
        self.round_trip(|this| {
            // What is taken up may make an attempt, which must not meet these.
            let mut due = Vec::new();
            while let Some(position) = {
                due.append(&mut this.0.unknowns().due);
                due.pop()
            } {
                let Some(&Equation { goal, place, .. }) = this.0.unknowns().take(position) else {
                    continue;
                };
                this.0.go_to(place)?;
                match goal {
                    Goal::Equal(site, expected, found) => {
                        if !this.equate(site, expected, found)? {
                            return Err(this.0.mismatch(site, expected, found));
                        }
                    }
                    Goal::Other(goal) => this.0.resume(goal)?,
                }
            }
            Ok(())
        })
    }

    /// The last resort for the equations since `mark`, in the order of their sites: `f ?n = f 3` may have
    /// other solutions than 3.
    pub fn guess(&mut self, mark: Mark) -> Outcome<'a, H, ()> {
        loop {
            let unknowns = self.0.unknowns();
            let first = unknowns.unguessed.partition_point(|&at| at < mark.equations);
            let mut batch = unknowns.unguessed.split_off(first);
            if batch.is_empty() {
                return Ok(());
            }
            batch.sort_by_key(|&at| match unknowns.equations[at].goal {
                Goal::Equal(site, ..) => Some(site),
                Goal::Other(_) => None,
            });
            for position in batch {
                if let Equation { goal: Goal::Equal(_, expected, found), place, is_waiting: true } =
                    self.0.unknowns().equations[position]
                {
                    self.0.unknowns().has_guessed = true;
                    self.round_trip(|this| {
                        this.0.go_to(place)?;
                        this.unify(expected, found, Tactic::Guess)
                    })?;
                    self.wake()?;
                }
            }
        }
    }
}
