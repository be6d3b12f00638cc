//! Keeping definitions folded, and guessing that two calls of one are equal by their arguments.
//!
//! A guess that succeeds is a proof by congruence. One that fails proves nothing, and the calls are
//! then unfolded as they would have been. Folded calls are several times slower to run, so a
//! comparison has a fixed amount of patience, after which an unfolding evaluates all that it meets.

use super::Shortcuts;
use crate::error::Result;
use crate::nbe::compare::{Goal, Pair, Parts};
use crate::nbe::heap::{Cache, Moves};
use crate::nbe::value::Suspension;
use crate::nbe::{Evaluator, Value};

/// In steps. It is what one comparison can lose, about 20 ms.
const PATIENCE: u64 = 1 << 20;
const PATIENCE_PER_UNFOLDING: u64 = 16;
/// The steps that a guess may still take when patience has run out.
const LAST_GUESS: u64 = 256;

pub(crate) struct Guesses {
    patience: u64,
    full_patience: u64,
    /// What guesses have found.
    verdicts: Cache<Pair, bool>,
    guessing: bool,
}

impl Guesses {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        let patience = shortcuts.allowance(PATIENCE, 4 * PATIENCE_PER_UNFOLDING);
        Guesses {
            patience,
            full_patience: patience,
            verdicts: Cache::new(shortcuts),
            guessing: false,
        }
    }

    #[inline]
    pub(crate) fn renew_patience(&mut self) {
        self.patience = self.full_patience;
    }

    /// Counts an unfolding, and returns how many calls it may leave folded.
    pub(crate) fn unfolding(&mut self) -> u64 {
        self.patience = self.patience.saturating_sub(PATIENCE_PER_UNFOLDING);
        if self.patience == 0 { 0 } else { self.full_patience / PATIENCE_PER_UNFOLDING }
    }

    pub(crate) fn sweep(&mut self, moves: &Moves) {
        self.verdicts.sweep(moves);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.verdicts.bytes()
    }
}

impl Evaluator<'_> {
    /// The corresponding parts of two folded calls of the same form, heads first.
    pub fn folded_parts(&self, left: Value, right: Value) -> Option<Parts> {
        match (self.heap.suspension(left)?, self.heap.suspension(right)?) {
            (Suspension::Binary(f, m, a, b), Suspension::Binary(g, n, c, d)) => {
                ((f, m) == (g, n)).then(|| [(a, c), (b, d)].into_iter().collect())
            }
            (Suspension::Call(..), Suspension::Call(..)) => {
                let ((f, xs), (g, ys)) = (self.folded_spine(left), self.folded_spine(right));
                let same_length = xs.len() == ys.len();
                same_length
                    .then(|| [(f, g)].into_iter().chain(xs.into_iter().zip(ys).rev()).collect())
            }
            _ => None,
        }
    }

    /// Tries to show two folded values equal by arithmetic, or by their parts. `false` proves nothing.
    pub(crate) fn guess_equal(&mut self, left: Value, right: Value) -> Result<bool> {
        if self.shortcuts == Shortcuts::Never {
            return Ok(false);
        }
        if (self.is_folded_polynomial(left) || self.is_folded_polynomial(right))
            && self.guess(|this| this.equal_as_polynomials(left, right))?
        {
            return Ok(true);
        }
        let Some(pairs) = self.folded_parts(left, right) else { return Ok(false) };
        self.spend(pairs.len())?;
        self.guess(|this| this.all_equal(&pairs))
    }

    /// A wrong guess is wasted work, and may even diverge, so the outermost one is rationed.
    fn guess(&mut self, prove: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        if self.guesses.guessing {
            return prove(self);
        }
        let (patience, started) = (self.guesses.patience, self.meter.steps());
        self.guesses.guessing = true;
        let verdict =
            Self::rationed(self, |this| this, patience.max(LAST_GUESS), prove) == Some(true);
        self.guesses.guessing = false;
        let wasted = if verdict { 0 } else { self.meter.steps() - started };
        self.guesses.patience = patience.saturating_sub(wasted);
        Ok(verdict)
    }

    fn all_equal(&mut self, pairs: &[Pair]) -> Result<bool> {
        for &pair in pairs.iter().filter(|(left, right)| left != right) {
            let verdict = match self.guesses.verdicts.get(&pair) {
                Some(known) => known,
                None => {
                    let verdict = self.compare(pair, Goal::Equality)?.is_eq();
                    self.guesses.verdicts.insert(&self.heap, pair, verdict);
                    verdict
                }
            };
            if !verdict {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
