//! Guessing that two calls of one definition are equal because their arguments are.

use crate::error::Result;
use crate::nbe::{Evaluator, Value};
use rustc_hash::FxHashMap;

type Pair = (Value, Value);

/// The steps that a guess may still take when patience has run out.
const LAST_GUESS: u64 = 256;

#[derive(Default)]
pub(crate) struct Guesses {
    verdicts: FxHashMap<Pair, bool>,
    guessing: bool,
}

impl Guesses {
    pub(crate) fn bytes(&self) -> usize {
        self.verdicts.capacity() * 16
    }
}

impl Evaluator<'_, '_> {
    /// Tries to show two folded calls equal by their parts. `false` proves nothing.
    pub(crate) fn guess_equal(&mut self, left: Value, right: Value) -> Result<bool> {
        let Some(pairs) = self.folded_parts(left, right) else { return Ok(false) };
        self.spend(pairs.len())?;
        if self.guesses.guessing {
            return self.all_equal(&pairs);
        }
        // A wrong guess is wasted work, and may even diverge, so the outermost one is rationed.
        let (patience, started) = (self.folding.patience, self.meter.steps());
        self.guesses.guessing = true;
        let verdict = Self::rationed(
            self,
            |this| this,
            patience.max(LAST_GUESS),
            |this| this.all_equal(&pairs),
        );
        self.guesses.guessing = false;
        let verdict = verdict? == Some(true);
        let wasted = if verdict { 0 } else { self.meter.steps() - started };
        self.folding.patience = patience.saturating_sub(wasted);
        Ok(verdict)
    }

    fn all_equal(&mut self, pairs: &[Pair]) -> Result<bool> {
        for &(left, right) in pairs.iter().filter(|(left, right)| left != right) {
            let verdict = match self.guesses.verdicts.get(&(left, right)) {
                Some(&known) => known,
                None => self.compare(left, right)?,
            };
            // Both are parts of suspensions, which pin them.
            self.guesses.verdicts.insert((left, right), verdict);
            if !verdict {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
