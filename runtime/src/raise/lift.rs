//! K-Csp for a type that was put in for a variable: its `%` are dropped, and those that its place
//! calls for are put back.

use super::Raising;
use crate::Result;
use crate::code::value::{Symbol, Syntax, Value};
use lmd_kernel::{Error, ErrorKind, StageIndex, Term, TermView};

/// A stage: ε, or the position of its last variable in [`Raising::stages`].
pub(super) type Stage = Option<usize>;

fn unavailable() -> Error {
    let message =
        "the result cannot be written: a type in it needs a variable or splice of another stage";
    Error::new(ErrorKind::Stage, message)
}

impl<'a> Raising<'a> {
    /// Runs `work` inside a quote of `variable`.
    pub(super) fn later<T>(&mut self, variable: &Value, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.stage;
        self.stages.extend(variable.symbols().map(|symbol| (outer, symbol)));
        self.at(Some(self.stages.len() - 1), work)
    }

    pub(super) fn at<T>(&mut self, stage: Stage, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.stage, stage);
        let result = work(self);
        self.stage = outer;
        result
    }

    pub(super) fn before(&self, stage: Stage) -> Stage {
        self.stages[stage?].0
    }

    fn variables(&mut self, stage: Stage) -> Result<Vec<Symbol>> {
        let mut variables: Vec<_> = std::iter::successors(stage, |&last| self.stages[last].0)
            .map(|last| self.stages[last].1)
            .collect();
        variables.reverse();
        self.budget.spend(variables.len()).map(|()| variables)
    }

    /// A splice refers to the last `variable` of the stage, and is persisted through what follows.
    pub(super) fn lifted_splice(&mut self, variable: &Value, code: &Value) -> Result<Term<'a>> {
        let mut stages = std::iter::successors(self.stage, |&last| self.stages[last].0);
        let landing = stages
            .find(|&last| variable.symbols().eq([self.stages[last].1]))
            .ok_or_else(unavailable)?;
        let code = self.at(self.before(Some(landing)), |this| this.term(code))?;
        self.persisted(
            self.arena.term(TermView::Splice(self.stage(variable)[0], code)),
            Some(landing),
        )
    }

    /// Implicit CSP: brings `term` from the stage `from` to this one, matching from the right.
    pub(super) fn persisted(&mut self, mut term: Term<'a>, from: Stage) -> Result<Term<'a>> {
        let (mut from, mut to, mut outside) =
            (self.variables(from)?, self.variables(self.stage)?, Vec::new());
        while from != to {
            let is_prefix = to.starts_with(&from);
            let last = to.pop().ok_or_else(unavailable)?;
            let (is_shared, index) = (
                !is_prefix && from.pop_if(|own| *own == last).is_some(),
                StageIndex(self.index(last)),
            );
            if is_shared {
                term = self.arena.term(TermView::Quote(index, term));
            }
            outside.push((is_shared, index));
        }
        let wrap = |term, &(is_shared, a): &(bool, StageIndex)| {
            self.arena.term(if is_shared {
                TermView::Splice(a, term)
            } else {
                TermView::Csp(a, term)
            })
        };
        Ok(outside.iter().rfold(term, wrap))
    }
}
