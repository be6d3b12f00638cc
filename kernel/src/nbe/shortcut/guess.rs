//! Guessing that two folded calls of one definition are equal by their arguments.
//!
//! A guess that succeeds is a proof by congruence, whether or not the calls end. One that fails or is
//! cut short proves nothing, and the calls are then unfolded as they would have been. A verdict is kept
//! only once its comparison has ended. Guesses are worth most while [calls stay folded](super::patience).

use super::{Shortcut, Shortcuts};
use crate::error::Result;
use crate::nbe::compare::{Goal, Pair, Parts};
use crate::nbe::heap::{Cache, Moves};
use crate::nbe::value::Suspension;
use crate::nbe::{Evaluator, Value};

/// The steps that wrong guesses may take in one comparison,
const WASTE: u64 = 1 << 20;
/// and that each may still take after those.
const LAST_GUESS: u64 = 256;

pub(crate) struct Guesses {
    wasted: u64,
    /// What guesses have found.
    verdicts: Cache<Pair, bool>,
    guessing: bool,
}

impl Guesses {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        Guesses { wasted: 0, verdicts: Cache::new(shortcuts), guessing: false }
    }

    #[inline]
    pub(crate) fn renew(&mut self) {
        self.wasted = 0;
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
                let (mut parts, mut pair) = (Parts::new(), (left, right));
                loop {
                    let [left, right] = [pair.0, pair.1].map(|side| self.heap.suspension(side));
                    match (left, right) {
                        (Some(Suspension::Call(f, a)), Some(Suspension::Call(g, b))) => {
                            parts.push((a, b));
                            pair = (f, g);
                        }
                        (Some(Suspension::Call(..)), _) | (_, Some(Suspension::Call(..))) => {
                            break None;
                        }
                        _ => {
                            break Some(
                                [pair].into_iter().chain(parts.into_iter().rev()).collect(),
                            );
                        }
                    }
                }
            }
            _ => None,
        }
    }

    /// Tries to show two folded values equal by arithmetic, or by their parts. `false` proves nothing.
    pub(crate) fn guess_equal(&mut self, left: Value, right: Value) -> Result<bool> {
        let is_on = |shortcut| self.shortcuts.of(shortcut) != Shortcuts::Never;
        let (hides, guesses) = (is_on(Shortcut::Hiding), is_on(Shortcut::Guesses));
        if hides
            && (self.is_folded_polynomial(left) || self.is_folded_polynomial(right))
            && self.guess(|this| this.equal_as_polynomials(left, right))?
        {
            return Ok(true);
        }
        let Some(pairs) = self.folded_parts(left, right).filter(|_| guesses) else {
            return Ok(false);
        };
        self.spend(pairs.len())?;
        self.guess(|this| this.all_equal(&pairs))
    }

    /// A wrong guess is wasted work, and may even diverge, so the outermost one is rationed.
    fn guess(&mut self, prove: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        if self.guesses.guessing {
            return prove(self);
        }
        let (left, started) = (
            self.shortcuts.allowance(WASTE, 0).saturating_sub(self.guesses.wasted),
            self.meter.steps(),
        );
        self.guesses.guessing = true;
        let verdict = Self::rationed(self, |this| this, left.max(LAST_GUESS), prove) == Some(true);
        self.guesses.guessing = false;
        self.guesses.wasted += if verdict { 0 } else { self.meter.steps() - started };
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
