//! What the elaborator and the border to Rust ask of sizes. No judgment rests on it.

use super::polynomial::{Monomial, Terms, add_term, subtract};
use crate::Natural;
use crate::error::Result;
use crate::nbe::value::{FIRST_PROBE, Tag, Value};
use crate::nbe::{Evaluator, Site};

/// The outcome of solving `k * x + p = q` for `x`.
#[derive(Clone, Copy, Debug)]
pub enum Solution {
    /// This unknown has this value.
    Found(Value, Value),
    /// No `Nat` fits.
    Impossible,
    /// The equation is not of that form.
    Undetermined,
}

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

    /// Solves `pattern = target` for the one of `unknowns` that the pattern holds, linearly.
    /// Unknowns are probes. The pattern may hold no other, unless it is newer than `newest`: those
    /// are bound variables, which the two sides share.
    pub(crate) fn solve(
        &mut self,
        pattern: Value,
        target: Value,
        unknowns: &[Value],
        newest: Value,
        site: Site,
    ) -> Result<Solution> {
        let mut unknown = None;
        for atom in self.polynomials([pattern])?.0 {
            let is_bound = atom.is(Tag::Variable) && atom > newest;
            if unknowns.contains(&atom) && unknown.is_none() {
                unknown = Some(atom);
            } else if !is_bound && self.holds_probe(atom, site)? {
                return Ok(Solution::Undetermined);
            }
        }
        let Some(unknown) = unknown else { return Ok(Solution::Undetermined) };
        let (atoms, [pattern, mut rest]) = self.polynomials([pattern, target])?;
        let (mut factor, mut offset) = (Terms::new(), Terms::new());
        for (mut monomial, coefficient) in pattern {
            let position = monomial.iter().position(|power| atoms[power.atom] == unknown);
            match position.map(|position| monomial.remove(position).exponent) {
                None => add_term(&mut offset, monomial, coefficient),
                Some(1) => add_term(&mut factor, monomial, coefficient),
                Some(_) => return Ok(Solution::Undetermined),
            }
        }
        let quotient = match subtract(&mut rest, &offset) {
            Some(()) => self.with_scratch(|this| this.divide(rest, &factor))?,
            None => None,
        };
        Ok(quotient.map_or(Solution::Impossible, |x| {
            Solution::Found(unknown, self.polynomial_value(&atoms, x))
        }))
    }
}
