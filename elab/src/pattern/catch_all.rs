//! A catch-all whose arm does not check as it stands is tried for each constructor that it stands for.

use super::{Branch, Matching, Problem, Refinement};
use crate::elaborator::Elaborator;
use crate::refine::{Needs, Way};
use crate::report::Outcome;
use lmd_kernel::internal::DataType;
use lmd_surface::Expr;

impl<'a> Elaborator<'a, '_> {
    /// The first row fits. If its arm fails, this splits the values that it has a name or `_` for: any one of them, or
    /// else as many as it takes, from the left.
    pub(super) fn fitting_row<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: Problem<'a>,
    ) -> Outcome<S> {
        if !self.retries.is_on || matching.is_survey || problem.expected.is_none() {
            return self.take_first_row(matching, problem);
        }
        let (whole, body) = (matching.whole, matching.case.arms[problem.rows[0].arm].body);
        let under_way = self.retries.splitting.filter(|it| it.0 == whole).map(|it| it.1);
        let split = |this: &mut Self, matching: &mut Matching| -> Outcome<Option<S>> {
            let positions = if under_way == Some(false) {
                Vec::new()
            } else {
                this.informative(matching, &problem)?
            };
            let singly = positions
                .iter()
                .filter(|_| under_way.is_none() && positions.len() > 1)
                .map(|&at| (at, false));
            for (position, goes_on) in singly.chain(positions.first().map(|&at| (at, true))) {
                let (outer, decided) =
                    (this.retries.splitting.replace((whole, goes_on)), matching.path.len());
                let outcome =
                    this.attempt(|this| this.split_fully(matching, problem.clone(), position));
                this.retries.splitting = outer;
                matching.path.truncate(decided);
                match outcome? {
                    Err(_) if !goes_on && this.may_retry(whole) => {
                        this.retries.wasted += this.length(body)
                    }
                    outcome => return outcome.map(Some),
                }
            }
            Ok(None)
        };
        if under_way.is_none() {
            return self.either_way((whole, (body, Way::Wildcard)), false, |this, splits| {
                match splits {
                    false => this.take_first_row(matching, problem.clone()).map(Some),
                    true => split(this, matching),
                }
            });
        }
        self.attempt(|this| this.take_first_row(matching, problem.clone()))?.or_else(|failure| {
            self.retries.wasted += self.length(body);
            if self.may_retry(whole) { split(self, matching)? } else { None }.ok_or(failure)
        })
    }

    /// Whether the arm of a constructor would know more than the default one.
    pub(super) fn would_teach(
        &mut self,
        matching: &Matching,
        problem: &Problem<'a>,
        ty: &DataType,
        refinement: &Refinement,
    ) -> Outcome<bool> {
        let Some(expected) = problem.expected.filter(|_| self.retries.is_on && !matching.is_survey)
        else {
            return Ok(false);
        };
        let mut teaches = !ty.indices.is_empty() || !refinement.dependence.variables.is_empty();
        for target in &refinement.lesson.targets {
            teaches = teaches || self.occurs(target.value, expected)?;
        }
        Ok(teaches)
    }

    /// The columns that the first row has a written pattern for, and whose constructor would tell its arm something.
    fn informative(&mut self, matching: &Matching, problem: &Problem<'a>) -> Outcome<Vec<usize>> {
        let (row, live, mut positions) = (&problem.rows[0], problem.live(), Vec::new());
        let Some(expected) = problem.expected else { return Ok(positions) };
        let needs = Needs { text: matching.text_of(row.arm), live: &live, expected };
        for (position, (pattern, column)) in row.patterns.iter().zip(&problem.columns).enumerate() {
            let (term, ty) = self.typed(column.source);
            let value = self.checker.delay(term);
            if matches!(self.tree[pattern.expr], Expr::Name(_))
                && let Some(ty) = self.data_type(ty)?
                && (!ty.indices.is_empty() || self.matters(value, &needs)?)
            {
                positions.push(position);
            }
        }
        Ok(positions)
    }
}
