//! Linear equations on `Nat`, for an elaborator. No judgment rests on them.

use super::polynomial::{Terms, add_term, subtract};
use crate::Natural;
use crate::error::Result;
use crate::nbe::shortcut::hiding::{Hidden, UNFOLDINGS};
use crate::nbe::value::Value;
use crate::nbe::{Evaluator, Reading, Site};

/// The outcome of solving `k * x + p = q` for `x`, an unknown or a stuck term that holds one.
#[derive(Clone, Copy, Debug)]
pub enum Solution {
    /// The equation holds just if these two are equal.
    Found(Value, Value),
    /// It holds as it stands.
    Any,
    /// No `Nat` fits.
    Impossible,
    /// It is not of that form.
    Undetermined,
}

/// An equation's unknowns, and how to find them in a value.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'p> {
    pub(crate) unknowns: &'p [Value],
    pub(crate) reading: Reading,
    pub(crate) site: Site<'p>,
}

impl Evaluator<'_> {
    /// Solves `sides[0] = sides[1]`, unfolding as little as will settle it. Unless told to `insist`,
    /// it unfolds everything only to be sure that there is no solution.
    pub(crate) fn solve(
        &mut self,
        sides: [Value; 2],
        problem: Problem,
        insist: bool,
    ) -> Result<Solution> {
        let mut solution = Solution::Undetermined;
        for unfoldings in UNFOLDINGS {
            let mut hidden = Hidden::new();
            let [left, right] = sides.map(|side| self.hiding_folded(side, unfoldings, &mut hidden));
            solution = self.solve_linear([left?, right?], &hidden, problem)?;
            if hidden.is_empty() || matches!(solution, Solution::Found(..) | Solution::Any) {
                return Ok(solution);
            }
        }
        match solution {
            Solution::Undetermined if !insist => Ok(solution),
            _ => self.solve_linear(sides, &Hidden::new(), problem),
        }
    }

    fn revealing(&mut self, value: Value, hidden: &Hidden, problem: Problem) -> Result<Value> {
        if hidden.is_empty() {
            return Ok(value);
        }
        let meaning = |probe| {
            hidden.binary_search_by_key(&probe, |pair| pair.0).map_or(probe, |at| hidden[at].1)
        };
        let strangers = self.strangers(value, problem.reading, problem.site)?;
        let pairs: Vec<_> = strangers.into_iter().map(|probe| (probe, meaning(probe))).collect();
        self.substitute(value, &pairs, problem.reading, problem.site)
    }

    fn solve_linear(
        &mut self,
        sides: [Value; 2],
        hidden: &Hidden,
        problem: Problem,
    ) -> Result<Solution> {
        let (atoms, [mut left, mut right]) = self.polynomials(sides)?;
        let shared: Terms = (left.iter())
            .filter_map(|(monomial, own)| {
                Some((monomial.clone(), own.min(right.get(monomial)?).clone()))
            })
            .collect();
        subtract(&mut left, &shared);
        subtract(&mut right, &shared);
        if left.is_empty() && right.is_empty() {
            return Ok(Solution::Any);
        }
        let (mut revealed, mut is_flexible) = (Vec::new(), Vec::new());
        for &atom in &atoms {
            let atom = self.revealing(atom, hidden, problem)?;
            let strangers = self.strangers(atom, problem.reading, problem.site)?;
            is_flexible.push(strangers.iter().any(|stranger| problem.unknowns.contains(stranger)));
            revealed.push(atom);
        }
        let flexible = |terms: &Terms| {
            let mut found: Vec<_> = terms
                .keys()
                .flatten()
                .map(|power| power.atom)
                .filter(|&atom| is_flexible[atom])
                .collect();
            found.sort_unstable();
            found.dedup();
            found
        };
        let mut outcome = None;
        for (own, other, side) in [(&left, &right, sides[0]), (&right, &left, sides[1])] {
            let (unknowns, others) = (flexible(own), flexible(other));
            let quotient = match unknowns[..] {
                [] => continue,
                [x] if !others.contains(&x) => {
                    self.isolate(x, own, other)?.map(|quotient| (x, quotient))
                }
                _ => None,
            };
            outcome = Some(match quotient {
                // To say that a stuck side equals the other is no progress.
                Some((x, Some(_)))
                    if atoms[x] == self.force(side)? && !problem.unknowns.contains(&atoms[x]) =>
                {
                    Solution::Undetermined
                }
                Some((x, Some(quotient))) => {
                    let value = self.polynomial_value(&atoms, quotient);
                    return Ok(Solution::Found(
                        revealed[x],
                        self.revealing(value, hidden, problem)?,
                    ));
                }
                Some((_, None)) if others.is_empty() => Solution::Impossible,
                // What is known of this side is already more than the other.
                _ if others.is_empty()
                    && own
                        .keys()
                        .any(|monomial| monomial.iter().all(|power| !is_flexible[power.atom])) =>
                {
                    Solution::Impossible
                }
                _ => Solution::Undetermined,
            });
        }
        Ok(outcome.unwrap_or(Solution::Impossible))
    }

    /// If `own` is `k * x + p`, then `(other - p) / k`, where that is a polynomial.
    fn isolate(&mut self, x: usize, own: &Terms, other: &Terms) -> Result<Option<Option<Terms>>> {
        let (mut factor, mut offset, mut rest) = (Terms::new(), Terms::new(), other.clone());
        for (monomial, coefficient) in own {
            let (mut monomial, coefficient): (_, Natural) = (monomial.clone(), coefficient.clone());
            let position = monomial.iter().position(|power| power.atom == x);
            match position.map(|position| monomial.remove(position).exponent) {
                None => add_term(&mut offset, monomial, coefficient),
                Some(1) => add_term(&mut factor, monomial, coefficient),
                Some(_) => return Ok(None),
            }
        }
        Ok(Some(match subtract(&mut rest, &offset) {
            Some(()) => self.with_scratch(|this| this.divide(rest, &factor))?,
            None => None,
        }))
    }
}
