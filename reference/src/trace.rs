//! Execution, one step at a time.

use crate::Rule;
use crate::place::Place;
use crate::semantics::Semantics;
use lmd_kernel::{Checked, Error, ErrorKind, Limits, Term};
use std::fmt;
use std::iter::FusedIterator;

/// The staged reduction of a closed term: each step's rule, and the whole term after it.
///
/// It ends at a value, or after the first error. The terms are made in the arena of the term's
/// context. One [`Limits`] covers the whole trace, with the defaults of normalization, and a step
/// is charged by the size of the syntax that it walks.
pub struct Trace<'a> {
    semantics: Semantics<'a>,
    /// `None` once it has ended.
    term: Option<Term<'a>>,
}

impl<'a> Trace<'a> {
    /// Starts at `term`. It is an error if its context has variables.
    pub fn new(term: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Self, Error> {
        let context = term.context();
        if !context.is_empty() {
            return Err(Error::new(ErrorKind::Scope, "only a closed term can be executed"));
        }
        context.require_final()?;
        let semantics = Semantics::new(context.arena(), context.signature(), limits);
        Ok(Trace { semantics, term: Some(term.syntax()) })
    }
}

impl<'a> Iterator for Trace<'a> {
    type Item = Result<(Rule, Term<'a>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let term = self.term.take()?;
        let step = self
            .semantics
            .descend(|semantics| semantics.whole_step(term, &mut Place::default()))
            .transpose()?;
        self.term = step.as_ref().ok().map(|&(_, reduct)| reduct);
        Some(step)
    }
}

impl FusedIterator for Trace<'_> {}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").field("term", &self.term).finish_non_exhaustive()
    }
}
