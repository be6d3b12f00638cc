//! Functions in which the alternatives of an or-pattern meet again, defined just before they part.
//!
//! One is the body of an arm that needs what the rest of its pattern teaches, and so cannot stand outside
//! the `match`. Another is the rest of the tree, where or-patterns would multiply.

use super::resolve::Form;
use super::{Branch, Lets, Matching, Problem, Reached, Row};
use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, Value};
use lmd_kernel::{Binder, Global, Term};
use std::mem::{replace, take};

impl<'a> Elaborator<'a, '_> {
    /// The tree for `problem`, if something is to come before the or-patterns at `position`.
    pub(super) fn before_alternatives<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &mut Problem<'a>,
        position: usize,
    ) -> Outcome<Option<S>> {
        if let Some(teacher) = self.later_teacher(problem, position)? {
            problem.columns[position..=teacher].rotate_right(1);
            problem
                .rows
                .iter_mut()
                .for_each(|row| row.patterns[position..=teacher].rotate_right(1));
            return self.solve(matching, problem.clone()).map(Some);
        }
        let (depth, lets) = (self.depth(), self.share_here::<S>(matching, problem, position)?);
        if lets.is_empty() {
            return Ok(None);
        }
        let tree = self.solve(matching, problem.clone())?;
        S::under_lets(self, depth, &lets, tree).map(Some)
    }

    /// If the first row has an or-pattern at `position`, a later column that tells it of a size or index.
    fn later_teacher(&mut self, problem: &Problem<'a>, position: usize) -> Outcome<Option<usize>> {
        let patterns = &problem.rows[0].patterns;
        if !matches!(patterns[position].form, Form::Or(_)) {
            return Ok(None);
        }
        for (later, pattern) in patterns.iter().enumerate().skip(position) {
            if pattern.is_irrefutable() || matches!(pattern.form, Form::Or(_)) {
                continue;
            }
            let ty = self.outermost(self.typed(problem.columns[later].source).1)?;
            if self.expected_family(Some(ty))? == Some(Global::NAT) || self.has_indices(ty)? {
                return Ok(Some(later));
            }
        }
        Ok(None)
    }

    fn has_indices(&mut self, ty: Value) -> Outcome<bool> {
        Ok(self.checker.data_type(ty)?.is_some_and(|ty| !ty.indices.is_empty()))
    }

    /// Makes a function of each row that has none, and has an or-pattern at `position`, if it can.
    fn share_here<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &mut Problem<'a>,
        position: usize,
    ) -> Outcome<Lets<'a>> {
        let (mut lets, mut sharers, mut index) = (Lets::new(), Vec::new(), 0);
        let is_inside = !matching.is_survey && !matching.path.is_empty();
        let Some(expected) = problem.expected.filter(|_| is_inside) else { return Ok(lets) };
        for rows in problem.rows.chunk_by_mut(|one, next| one.arm == next.arm) {
            if let [row @ Row { shared: None, .. }] = rows
                && matches!(row.patterns[position].form, Form::Or(_))
            {
                // The function sees these names as they are, since the types of others may mention them.
                for (at, &column) in problem.columns.iter().enumerate() {
                    if row.patterns[at].is_irrefutable() {
                        row.bind(row.patterns[at], column);
                        row.patterns[at].form = Form::Any;
                    }
                }
                sharers.push(index);
            }
            index += rows.len();
        }
        if sharers.is_empty() {
            return Ok(lets);
        }
        let mut unbound = problem.clone();
        sharers.iter().for_each(|&index| unbound.rows[index].bindings.clear());
        let found = self.survey_from_here::<S>(matching, unbound)?;
        for index in sharers {
            let Reached { paths: 2.., variables: Some(variables) } = &found[index] else {
                continue;
            };
            let row = &mut problem.rows[index];
            if let Ok(typed) =
                self.attempt(|this| this.arm_function(matching, row, variables, expected))?
            {
                row.bindings.clear();
                row.shared =
                    Some(self.name_value(Binder::new("arm"), Site::default(), typed, &mut lets));
            }
        }
        Ok(lets)
    }

    /// If only the first row looks at `position`, the rest of the tree is the same whichever of its
    /// alternatives fits. Then that rest stands once, and learns nothing from them.
    pub(super) fn join_alternatives<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        position: usize,
    ) -> Outcome<Option<S>> {
        let (Some(expected), [leader, others @ ..]) = (problem.expected, &problem.rows[..]) else {
            return Ok(None);
        };
        let ty = self.outermost(self.typed(problem.columns[position].source).1)?;
        if leader.patterns.iter().filter(|pattern| !pattern.is_irrefutable()).count() < 2
            || others
                .iter()
                .any(|row| row.arm == leader.arm || !row.patterns[position].is_irrefutable())
            || self.has_indices(ty)?
        {
            return Ok(None);
        }
        let (mut test, mut rest) = (problem.clone(), problem.clone());
        test.rows[0].patterns.iter_mut().for_each(|pattern| pattern.form = Form::Any);
        test.rows[0].patterns[position] = leader.patterns[position];
        test.rows[0].bindings.clear();
        let Some(variables) =
            self.survey_from_here::<S>(matching, test.clone())?[0].variables.take()
        else {
            return Ok(None);
        };
        let (depth, mut lets) = (self.depth(), Lets::new());
        let parameters = self.bind_parameters(&variables, false)?;
        rest.rows[0].patterns[position].form = Form::Any;
        rest.rows[0].bindings.extend(variables.iter().map(|it| it.0).zip((depth..).map(Level)));
        let body: Term = self.solve(matching, rest)?;
        let function = (self.lambda(&parameters, body), self.generalize(depth, expected)?);
        test.rows[0].shared =
            Some(self.name_value(Binder::new("rest"), Site::default(), function, &mut lets));
        // These paths lead to the function, and not to the arm.
        let reached = take(&mut matching.arms[leader.arm]);
        let tree = self.solve(matching, test);
        matching.arms[leader.arm] = reached;
        S::under_lets(self, depth, &lets, tree?).map(Some)
    }

    /// How the arm of each row of `problem` is reached from here. Of several rows of an arm, the last says.
    fn survey_from_here<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: Problem<'a>,
    ) -> Outcome<Vec<Reached>> {
        let before: Vec<_> =
            problem.rows.iter().map(|row| (row.arm, take(&mut matching.arms[row.arm]))).collect();
        let (start, decided) = (self.checkpoint(), matching.path.len());
        let outer = (matching.depth, matching.start);
        (matching.depth, matching.start) = (self.depth(), self.unknowns.mark());
        let was_survey = replace(&mut matching.is_survey, true);
        let outcome = self.solve::<S>(matching, problem);
        matching.is_survey = was_survey;
        (matching.depth, matching.start) = outer;
        matching.path.truncate(decided);
        self.restore(start);
        let restore = |(arm, reached): (usize, Reached)| replace(&mut matching.arms[arm], reached);
        let mut found: Vec<_> = before.into_iter().rev().map(restore).collect();
        found.reverse();
        outcome.map(|_| found)
    }
}
