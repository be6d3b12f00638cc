//! What comes before the split of a column, which knows only constructors and small `Nat`s.

use super::literal::Subject;
use super::resolve::{Form, Pattern};
use super::{Branch, Matching, Problem};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::Global;
use lmd_surface::Expr;

impl<'a> Elaborator<'a, '_> {
    /// The tree for `problem`, if it does not start with a split at `position`. Otherwise the patterns
    /// there are now fit for one.
    pub(super) fn without_split<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &mut Problem<'a>,
        position: usize,
    ) -> Outcome<Option<S>> {
        let is_plain = |form| matches!(form, Form::Any | Form::Name | Form::Constructor { .. });
        if problem.rows.iter().all(|row| is_plain(row.patterns[position].form)) {
            return Ok(None);
        }
        if let Some(tree) = self.before_alternatives(matching, problem, position)? {
            return Ok(Some(tree));
        }
        let patterns: Vec<_> = (problem.rows.iter())
            .flat_map(|row| matching.alternatives.of(row.patterns[position]))
            .filter(|pattern| !pattern.is_irrefutable())
            .collect();
        self.checker.nbe.spend(patterns.len())?;
        let Some(&first) = patterns.first() else {
            self.expand(matching, &mut problem.rows, position, |_| false)?;
            return self.solve(matching, problem.clone()).map(Some);
        };
        let ty = self.typed(problem.columns[position].source).1;
        let is_character = |it: &&Pattern| matches!(self.tree[it.expr], Expr::Character(..));
        if let Some(character) = patterns.iter().find(is_character) {
            self.check(character.expr, ty)?;
        }
        self.learn_family(first.expr, ty, self.written_family(first, &patterns))?;
        let family = self.expected_family(Some(ty))?;

        let leader = &problem.rows[0];
        let is_crowded = matching.alternatives.is_crowded(leader.arm)
            && matches!(leader.patterns[position].form, Form::Or(_));
        let subject = self.tested_as(matching, (ty, family), &patterns, is_crowded)?;
        let is_split = matches!(subject, None | Some(Subject::LargeNat));
        if is_crowded
            && is_split
            && let Some(tree) = self.join_alternatives(matching, problem, position)?
        {
            return Ok(Some(tree));
        }
        let stays = |pattern: Pattern| !pattern.is_irrefutable() && !is_split;
        let count = problem.rows.len();
        self.expand(matching, &mut problem.rows, position, stays)?;
        if problem.rows.len() > count {
            return self.solve(matching, problem.clone()).map(Some);
        }
        if let Some(subject) = subject {
            return self.test_literals(matching, problem, position, &subject);
        }
        let Some(list) = patterns.iter().find(|it| matches!(it.form, Form::List(_))) else {
            return Ok(None);
        };
        if family == Some(Global::ARRAY) {
            return self.take_elements(matching, problem, position).map(Some);
        }
        let shape = family.map_or(Ok(None), |family| self.list_shape(family))?;
        let shape = shape.ok_or_else(|| self.not_a_list(list.expr, ty))?;
        for row in &mut problem.rows {
            self.unfold_list(&mut row.patterns[position], shape, &mut matching.fields);
        }
        Ok(None)
    }

    /// What `patterns` make of a column whose type is not known.
    pub(super) fn written_family(&self, first: Pattern, patterns: &[Pattern]) -> Global {
        let decided = patterns.iter().find_map(|pattern| match (first.form, pattern.form) {
            (Form::Number(..) | Form::Negative(_), Form::Negative(_)) => Some(Global::INT),
            (Form::String(_), _) => Some(Global::STRING),
            (Form::List(_) | Form::Constructor { .. }, Form::Constructor { constructor, .. }) => {
                self.signature.constructor(constructor).map(|own| own.family)
            }
            _ => None,
        });
        decided.unwrap_or(if let Form::List(_) = first.form { Global::VECTOR } else { Global::NAT })
    }
}
