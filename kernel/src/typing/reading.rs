//! Writing values down in the checker's context.

use super::Checker;
use crate::error::Result;
use crate::nbe::{Evaluator, Reading, Site, StageId, Value};
use crate::syntax::Expr;
use crate::{Sort, Term};

impl<'a> Checker<'a> {
    pub(super) fn here<T>(&mut self, work: impl FnOnce(&mut Evaluator<'a>, Site) -> T) -> T {
        let (scopes, base, locals, first) =
            (&self.scopes, self.base, &self.locals, self.base_depth);
        let declared = |level: u32| match level.checked_sub(first) {
            Some(position) => locals[position as usize].declared(),
            None => scopes.at(base, level).declared(),
        };
        let site =
            Site { depth: self.depth(), env: self.env, stage: self.stage, declared: &declared };
        work(&mut self.nbe, site)
    }

    /// Reads a value back in the current context, at the current stage.
    pub fn read_back<S: Sort<'a>>(&mut self, value: Value, reading: Reading) -> Result<S> {
        self.read(value, reading).map(S::wrap)
    }

    pub(crate) fn read(&mut self, value: Value, reading: Reading) -> Result<Expr<'a>> {
        self.here(|nbe, site| nbe.read(value, reading, site))
    }

    pub(crate) fn normalize(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        self.here(|nbe, site| nbe.normalize(expr, site))
    }

    /// Implicit CSP: moves `term` from the stage `from` to `to`, if it is a subsequence.
    pub fn persist(
        &mut self,
        term: Term<'a>,
        from: StageId,
        to: StageId,
    ) -> Result<Option<Term<'a>>> {
        Ok(self.nbe.persist_under(self.depth(), term.0, from, to)?.map(Term))
    }
}
