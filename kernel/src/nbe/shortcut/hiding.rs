//! Arithmetic on folded calls: `fib 50 + 1 + 1` is `fib 50 + 2` whatever `fib 50` is.
//!
//! Each call is hidden behind a probe, and two get the same one only if they are equal. Equality is
//! stable under substitution, so what holds of the probes holds of the calls, if they diverge too: no
//! atom is ever cancelled. It needs from [`guess`](super::guess) only the ration for a try that fails.

use crate::error::Result;
use crate::limits::Metered;
use crate::nbe::Evaluator;
use crate::nbe::compare::Goal;
use crate::nbe::value::{Suspension, Tag, Value};
use crate::{Number, Operator};

/// How many times over a definition is unfolded in each try, before all are unfolded in full.
pub(crate) const UNFOLDINGS: [u32; 4] = [0, 1, 2, 8];
/// The steps that one such unfolding may take, and one comparison of two folded calls.
const UNFOLDING_STEPS: u64 = 1 << 12;
const COMPARISON_STEPS: u64 = 1 << 8;
/// With how many earlier calls each is compared.
const NEIGHBOURS: usize = 8;

/// Folded values, each after the probe that stands for it.
pub(crate) type Hidden = Vec<(Value, Value)>;

impl Evaluator<'_> {
    /// Whether it is a sum or product of `Nat` with a folded operand.
    pub fn is_folded_polynomial(&self, value: Value) -> bool {
        matches!(
            self.heap.suspension(value),
            Some(Suspension::Binary(Operator::Add | Operator::Mul, Number::Nat, ..))
        )
    }

    /// Tries to show two `Nat`s equal without their calls. `false` proves nothing.
    pub(super) fn equal_as_polynomials(&mut self, left: Value, right: Value) -> Result<bool> {
        for unfoldings in UNFOLDINGS {
            let mut hidden = Hidden::new();
            let left = self.hiding_folded(left, unfoldings, &mut hidden)?;
            let right = self.hiding_folded(right, unfoldings, &mut hidden)?;
            let is_equal = self.compare((left, right), Goal::Equality)?.is_eq();
            if is_equal || hidden.is_empty() {
                return Ok(is_equal);
            }
        }
        Ok(false)
    }

    /// Does the arithmetic of `value`, with a probe for each folded operand.
    pub(crate) fn hiding_folded(
        &mut self,
        value: Value,
        unfoldings: u32,
        hidden: &mut Hidden,
    ) -> Result<Value> {
        self.spend(4)?;
        let value = self.resolve(value)?;
        let (next, unfoldings) = match self.heap.suspension(value) {
            None => return Ok(value),
            Some(Suspension::Binary(operator, number, left, right)) => {
                let mut own = Hidden::new();
                let is_polynomial = matches!(operator, Operator::Add | Operator::Mul);
                let table = if is_polynomial { &mut *hidden } else { &mut own };
                let [left, right] = [left, right].map(|operand| {
                    self.deeper(|this| this.hiding_folded(operand, unfoldings, table))
                });
                if own.is_empty() {
                    return self.binary(operator, number, left?, right?);
                }
                (None, 0)
            }
            // A `let` that hides no definition is not worth keeping.
            Some(Suspension::Local(_, definition)) if !self.resolve(definition)?.is(Tag::Lazy) => {
                (Some(definition), unfoldings)
            }
            _ if unfoldings == 0 => (None, 0),
            _ => (
                Self::rationed(self, |this| this, UNFOLDING_STEPS, |this| this.unfold(value)),
                unfoldings - 1,
            ),
        };
        match next {
            Some(next) => self.hiding_folded(next, unfoldings, hidden),
            None => Ok(self.hide(value, hidden)),
        }
    }

    fn hide(&mut self, value: Value, hidden: &mut Hidden) -> Value {
        for &(probe, other) in hidden.iter().rev().take(NEIGHBOURS) {
            let equal = |this: &mut Self| {
                this.compare((value, other), Goal::Equality).map(|order| order.is_eq())
            };
            if value == other
                || self.folded_parts(value, other).is_some()
                    && Self::rationed(self, |this| this, COMPARISON_STEPS, equal) == Some(true)
            {
                return probe;
            }
        }
        hidden.push((self.probe(), value));
        hidden[hidden.len() - 1].0
    }
}
