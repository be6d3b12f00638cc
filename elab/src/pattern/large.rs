//! A large number as a pattern. A `match` for each unit of it would be too much, so it is an `if`.

use super::resolve::Form;
use super::{Branch, Matching, Problem};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::Value;
use lmd_kernel::{Global, Number, Operator, TermView};

/// The largest pattern whose arm learns what the scrutinee is.
const LARGEST_REFINED: u64 = 256;

impl<'a> Elaborator<'a, '_> {
    /// `None` unless the first row has such a pattern at `position`.
    pub(super) fn test_large_number<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        position: usize,
    ) -> Outcome<Option<S>> {
        let Some(pattern) = problem.rows.first().map(|row| row.patterns[position]) else {
            return Ok(None);
        };
        let number = match pattern.form {
            Form::Number(number, None) if number > LARGEST_REFINED => number,
            _ => return Ok(None),
        };
        let (scrutinee, ty) = self.typed(problem.columns[position].source);
        self.learn_family(pattern.expr, ty, Global::NAT)?;
        if self.outermost(ty)? != Value::NAT {
            return Ok(None);
        }
        let (mut yes, mut no) = (problem.clone(), problem.clone());
        no.rows.retain(
            |row| !matches!(row.patterns[position].form, Form::Number(own, None) if own == number),
        );
        yes.rows.retain_mut(|row| match &mut row.patterns[position].form {
            form @ &mut Form::Number(own, None) => {
                *form = Form::Any;
                own == number
            }
            &mut Form::Number(least, Some(_)) => least <= number,
            _ => true,
        });
        let literal = self.arena.term(TermView::Nat(&number.into()));
        let test = self.arena.term(TermView::Binary(Operator::Eq, Number::Nat, scrutinee, literal));
        Ok(Some(S::conditional(
            self.arena,
            test,
            self.solve(matching, yes)?,
            self.solve(matching, no)?,
        )))
    }
}
