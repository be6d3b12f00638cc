//! First-order matching of values, with linear equations on `Nat`.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::{Solution, TypeShape, Value};

/// What matching a type with probes against a known one shows.
pub(crate) enum Match {
    Solves(Value, Value),
    Clashes,
    Nothing,
}

/// What to do with two calls of one definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Folded {
    Unfold,
    Match,
}

impl Elaborator<'_, '_> {
    /// Looks for the value of one of `unknowns` that makes `pattern` equal to `target`.
    pub(crate) fn match_values(
        &mut self,
        pattern: Value,
        target: Value,
        unknowns: &[Value],
        folded: Folded,
    ) -> Outcome<Match> {
        let newest = self.checker.nbe.probe();
        let (mut pending, mut outcome) = (vec![(pattern, target)], Match::Nothing);
        while let Some((pattern, target)) = pending.pop() {
            if pattern == target || !self.checker.holds_probe(pattern)? {
                continue;
            }
            let (pattern, target) =
                (self.checker.nbe.simplify(pattern)?, self.checker.nbe.simplify(target)?);
            if let Some(parts) = self
                .checker
                .nbe
                .folded_parts(pattern, target)
                .filter(|parts| folded == Folded::Match && parts[0].0 == parts[0].1)
            {
                pending.extend(parts.into_iter().rev());
                continue;
            }
            let pattern = self.checker.nbe.force(pattern)?;
            let solution = if unknowns.contains(&pattern) {
                Solution::Found(pattern, target)
            } else if self.checker.nbe.is_arithmetic(pattern) {
                self.checker.solve(pattern, target, unknowns, newest)?
            } else {
                let target = self.checker.nbe.force(target)?;
                match self.checker.nbe.corresponding(pattern, target, None)? {
                    Some(parts) => {
                        pending.extend(parts.into_iter().rev());
                        continue;
                    }
                    // A stuck term may yet compute, but a type or a constant keeps its form.
                    None if matches!(self.checker.nbe.type_shape(pattern)?, TypeShape::Star) => {
                        Solution::Undetermined
                    }
                    None => Solution::Impossible,
                }
            };
            match solution {
                Solution::Found(unknown, value) if !self.checker.holds_probe(value)? => {
                    return Ok(Match::Solves(unknown, value));
                }
                Solution::Impossible => outcome = Match::Clashes,
                _ => {}
            }
        }
        Ok(outcome)
    }
}
