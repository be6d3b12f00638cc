//! The paper's grammars of values, redexes and evaluation contexts, read off one by one.
//!
//! Staged reduction does not use them, so each is a check on the other.

use crate::reduction::Path;
use crate::semantics::{Result, Semantics};
use crate::staged::is_too_large;
use crate::syntax::{Argument, Expr};
use lmd_kernel::{Role, Term, TermView};

impl<'a> Semantics<'a> {
    /// `v ∈ V^A`, where `stage` is the length of `A`.
    pub(crate) fn is_value(&mut self, term: Term<'a>, stage: usize) -> Result<bool> {
        self.descend(|this| match (stage, term.view()) {
            (0, TermView::Lam(..) | TermView::Fix(..) | TermView::Member(..)) => Ok(true),
            (0, TermView::Quote(_, body)) => this.is_value(body, 1),
            (0, TermView::StageLam(_, body)) => this.is_value(body, 0),
            (0, TermView::Int(_) | TermView::Float(_) | TermView::Bool(_) | TermView::Host(_)) => {
                Ok(true)
            }
            (0, TermView::String(_)) => Ok(true),
            (0, TermView::Nat(_)) => Ok(!is_too_large(term)),
            (0, _) => Ok(this.is_call_on_values(term)? && this.saturated(term)?.is_none()),
            (1, TermView::Splice(..)) => Ok(false),
            _ => {
                for part in Expr::Term(term).parts().into_iter().filter(|part| !part.annotation) {
                    if !this.is_value(part.expr.term(), part.stage.length(stage))? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
        })
    }

    /// `c v … v`, for a constant or a primitive.
    fn is_call_on_values(&mut self, term: Term<'a>) -> Result<bool> {
        let (head, arguments) = self.spine(term)?;
        let TermView::Const(global) = head.view() else { return Ok(false) };
        // `get` and `fold` may give a function, and are computed before that gets its arguments.
        let has_more = global.arity().is_some_and(|arity| arguments.len() > arity);
        if global.role() == Role::Definition || has_more {
            return Ok(false);
        }
        for argument in arguments {
            if let Argument::Term(argument) = argument
                && !self.is_value(argument, 0)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `R^ε` and `R^α`. A redex of the extension may fail instead of taking a step.
    fn is_redex(&mut self, term: Term<'a>, stage: usize) -> Result<bool> {
        let is_fix = |term: Term| matches!(term.view(), TermView::Fix(..) | TermView::Member(..));
        Ok(match (stage, term.view()) {
            (0, TermView::App(function, argument))
                if matches!(function.view(), TermView::Lam(..)) || is_fix(function) =>
            {
                self.is_value(argument, 0)?
            }
            (0, TermView::TypeApp(function, _))
                if matches!(function.view(), TermView::Lam(..)) || is_fix(function) =>
            {
                true
            }
            (0, TermView::Case(case)) => self.is_value(case.parts().scrutinee, 0)?,
            (0, TermView::StageApp(function, _))
                if matches!(function.view(), TermView::StageLam(..)) || is_fix(function) =>
            {
                self.is_value(function, 0)?
            }
            (0, TermView::Const(global)) if global.role() == Role::Definition => true,
            (0, TermView::LetGroup(..)) => true,
            (0, TermView::Let(_, _, operand, _) | TermView::Negate(operand))
            | (0, TermView::If(operand, ..) | TermView::Match(operand, ..))
            | (1, TermView::Splice(_, operand)) => self.is_value(operand, 0)?,
            (0, TermView::Binary(_, _, left, right)) => {
                self.is_value(left, 0)? && self.is_value(right, 0)?
            }
            (0, TermView::Nat(_)) => is_too_large(term),
            (0, _) => self.is_call_on_values(term)? && self.saturated(term)?.is_some(),
            _ => false,
        })
    }

    /// The hole of each way to write `term`, which lies at `path`, as `E[R]`.
    pub(crate) fn find_holes(
        &mut self,
        term: Term<'a>,
        stage: usize,
        path: &mut Path,
        found: &mut Vec<Path>,
    ) -> Result<()> {
        // □
        if self.is_redex(term, stage)? {
            found.push(path.clone());
        }
        let mut values_so_far = true;
        for (position, part) in (0..).zip(Expr::Term(term).parts()) {
            let (Expr::Term(inner), false) = (part.expr, part.annotation) else { continue };
            let allowed = match (stage, term.view()) {
                // E M,  v E,  E + M,  v + E
                (0, TermView::App(..) | TermView::Binary(..)) => values_so_far,
                // ▶α E,  Λα. E,  E A,  -E
                (0, TermView::Quote(..) | TermView::StageLam(..)) => true,
                (0, TermView::StageApp(..) | TermView::TypeApp(..) | TermView::Negate(_)) => true,
                // let x = E in M,  if E then M else N,  match E …
                (0, TermView::Let(..)) => part.binds == 0,
                (0, TermView::If(..) | TermView::Match(..) | TermView::Case(_)) => position == 0,
                (0, _) => false,
                // In code, any part that has only values to its left.
                _ => values_so_far,
            };
            if allowed {
                let stage = part.stage.length(stage);
                path.push(position);
                self.descend(|this| this.find_holes(inner, stage, path, found))?;
                path.pop();
                values_so_far = self.is_value(inner, stage)?;
            }
        }
        Ok(())
    }
}
