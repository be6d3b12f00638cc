//! Stages: where a part of a term stands, and the `%` that it needs there.

use crate::semantics::{Result, Semantics};
use crate::syntax::{Expr, Move, Part};
use lmd_kernel::{Error, ErrorKind, Index, StageIndex, Term, TermView};
use smallvec::SmallVec;

/// A sequence of stage variables, each by its level: the number of binders outside its own.
pub(crate) type Stage = SmallVec<[u32; 4]>;

/// The stage of each variable in scope, outermost first, and the current stage.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub(crate) declared: Vec<Stage>,
    pub(crate) stage: Stage,
}

impl Place {
    /// Turns an index into a level, or a level into an index.
    pub(crate) fn flip(&self, number: u32) -> u32 {
        self.declared.len() as u32 - 1 - number
    }

    /// Runs `work` at the place of `part`.
    pub(crate) fn within<T>(&mut self, part: Part, work: impl FnOnce(&mut Self) -> T) -> T {
        let (depth, stage) = (self.declared.len(), self.stage.clone());
        match part.stage {
            Move::Stay => {}
            Move::Later(a) => self.stage.push(self.flip(a.0)),
            Move::Earlier(_) => drop(self.stage.pop()),
        }
        self.declared.extend((0..part.binds).map(|_| stage.clone()));
        let result = work(self);
        self.declared.truncate(depth);
        self.stage = stage;
        result
    }
}

impl<'a> Semantics<'a> {
    /// K-Csp and its inverse: drops every `%`, and puts back those that `place` calls for. The
    /// result is convertible with `expr`. It is a `Stage` error if there is no such result.
    pub(crate) fn restage(&mut self, expr: Expr<'a>, place: &mut Place) -> Result<Expr<'a>> {
        match expr.term_view() {
            Some(TermView::Var(Index(index))) => {
                let declared = &place.declared[place.flip(index) as usize];
                self.persist(expr.term(), declared, &place.stage, place).map(Expr::Term)
            }
            Some(TermView::Csp(_, body)) => self.descend(|this| this.restage(body.into(), place)),
            // A splice refers to the last `a` of the stage, and is persisted through what follows.
            Some(TermView::Splice(a, code)) => {
                let stage = place.stage.clone();
                let last = stage.iter().rposition(|&b| b == place.flip(a.0));
                let last = last.ok_or_else(unavailable)?;
                place.stage.truncate(last);
                let code = self.descend(|this| this.restage(code.into(), place));
                place.stage = stage;
                let splice = self.term(TermView::Splice(a, code?.term()));
                self.persist(splice, &place.stage[..=last], &place.stage, place).map(Expr::Term)
            }
            _ => self.map_parts(expr, |this, part| {
                place.within(part, |place| this.restage(part.expr, place))
            }),
        }
    }

    /// Implicit CSP: moves `term` from the stage `from` to `to`, of which it is a subsequence.
    fn persist(&self, term: Term<'a>, from: &[u32], to: &[u32], place: &Place) -> Result<Term<'a>> {
        let index = |&level: &u32| StageIndex(place.flip(level));
        if let Some(suffix) = to.strip_prefix(from) {
            return Ok(suffix.iter().fold(term, |m, a| self.term(TermView::Csp(index(a), m))));
        }
        let (last, earlier) = to.split_last().ok_or_else(unavailable)?;
        Ok(self.term(match from.strip_suffix(&[*last]) {
            Some(from) => {
                let quoted = self.term(TermView::Quote(index(last), term));
                TermView::Splice(index(last), self.persist(quoted, from, earlier, place)?)
            }
            None => TermView::Csp(index(last), self.persist(term, from, earlier, place)?),
        }))
    }
}

fn unavailable() -> Error {
    Error::new(ErrorKind::Stage, "a variable or splice cannot be written at this stage")
}
