//! What the border to Rust asks of sizes. No judgment rests on it.

use super::polynomial::Monomial;
use crate::Natural;
use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::value::{FIRST_PROBE, Tag, Value};

/// A sum of products, each of a coefficient and the variables at some levels.
pub(crate) type Size = Vec<(u64, Vec<usize>)>;

impl Evaluator<'_> {
    /// A `Nat` as a sum of coefficients times variables of the context, if it is one.
    pub(crate) fn over_variables(&mut self, value: Value) -> Result<Option<Size>> {
        const MAX_EXPONENT: u64 = 64;
        let (atoms, [terms]) = self.polynomials([value])?;
        let product = |(monomial, coefficient): (Monomial, Natural)| {
            let mut levels = Vec::new();
            for power in monomial {
                let atom = atoms[power.atom];
                let is_level = atom.is(Tag::Variable) && atom.payload() < FIRST_PROBE as usize;
                (is_level && power.exponent <= MAX_EXPONENT).then_some(())?;
                levels.extend((0..power.exponent).map(|_| atom.payload()));
            }
            Some((coefficient.to_u64()?, levels))
        };
        Ok(terms.into_iter().map(product).collect())
    }
}
