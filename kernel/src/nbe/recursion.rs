//! `fix`: when its guard lets it unfold, and which one to blame if that never ends.

use super::Evaluator;
use super::value::{Object, Tag, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::{Expr, Node};
use crate::{Guard, Type};

/// The last `fix` to unfold with one parameter, and the last with more, each with its function, its
/// guard and the time. They serve only a message.
#[derive(Default)]
pub(super) struct Suspects<'a>([Option<(Expr<'a>, Expr<'a>, usize, u64)>; 2]);

impl<'a> Evaluator<'a> {
    /// The position of the argument that decides when `fix` unfolds.
    pub(super) fn guard(&mut self, fix: Expr<'a>) -> Result<Option<usize>> {
        let (f, mut guard) = (fix.binding().0, fix.binding().0.binder.guard());
        if guard == Guard::FirstNumber {
            let mut steps = 0;
            guard = *self.guards.entry(fix.address()).or_insert_with(|| {
                (guard, steps) = self.signature.guard(self.arena, f.binder, Type(f.domain()));
                guard
            });
            self.spend(steps)?;
        }
        Ok(if let Guard::At(position) = guard { Some(position as usize) } else { None })
    }

    /// Whether `fix`, or a member with that heading, unfolds to `function` on the arguments above `base`.
    pub(super) fn unfolds(
        &mut self,
        fix: Expr<'a>,
        function: Expr<'a>,
        base: usize,
    ) -> Result<bool> {
        let Some(guard) = self.guard(fix)? else { return Ok(false) };
        let Some(&argument) = self.arguments[base..].iter().nth_back(guard) else {
            return Ok(false);
        };
        self.spend(4)?;
        let is_known = self.is_known(argument)?;
        if is_known {
            self.suspect(fix, function)?;
        }
        Ok(is_known)
    }

    /// A call that does not unfold: it waits for its guard, or is stuck.
    pub(super) fn folded_fix(
        &mut self,
        function: Value,
        fix: Expr<'a>,
        base: usize,
    ) -> Result<Value> {
        let waits = self.guard(fix)?.is_some_and(|guard| base + guard >= self.arguments.len());
        Ok(self.applied_to_rest(if waits { Tag::Partial } else { Tag::App }, function, base))
    }

    /// Whether a guard is a literal, a `Nat` of the form `p + 1`, or a constructor with its arguments.
    pub(super) fn is_known(&mut self, value: Value) -> Result<bool> {
        let value = self.force(value)?;
        Ok(match self.heap.object(value) {
            Some(Object::Int(_) | Object::Float(_)) => true,
            Some(Object::Nat(constant, _)) => !constant.is_zero(),
            _ => {
                is_plainly_known(&self.heap.words, value)
                    || self.as_index(value)?.is_some()
                    || self.as_string(value)?.is_some()
            }
        })
    }

    pub(super) fn suspect(&mut self, fix: Expr<'a>, function: Expr<'a>) -> Result<()> {
        // The loops of `fold` and `build` have no name, and end.
        if let Some(guard) = self.guard(fix)?.filter(|_| fix.binding().0.ty.is_some()) {
            let has_choice = parameters(function).nth(1).is_some();
            self.suspects.0[usize::from(has_choice)] =
                Some((fix, function, guard, self.meter.steps()));
        }
        Ok(())
    }

    /// Adds to a `Limit` error the function that has been unfolding since the step `start`.
    #[cold]
    pub fn blame(&self, error: Error, start: u64) -> Error {
        let suspect = self.suspects.0.iter().flatten().rfind(|suspect| suspect.3 >= start);
        match (error.kind(), suspect) {
            (ErrorKind::Limit(_), Some(&(fix, function, guard, _))) => {
                let guard = parameters(function)
                    .nth(guard)
                    .map_or_else(|| format!("!{}", guard + 1), String::from);
                error.while_unfolding(
                    fix.binding().0.binder.name,
                    &guard,
                    parameters(function).nth(1).is_some(),
                )
            }
            _ => error,
        }
    }
}

/// Whether a forced guard is a small literal, or a constructor with its arguments.
#[inline(always)]
pub(super) fn is_plainly_known(words: &[Value], value: Value) -> bool {
    match value.is(Tag::Block) {
        true => words[value.payload()].is_constructor(),
        false => value.as_small().is_some() || (value.is_constructor() && value.arity() == Some(0)),
    }
}

/// The names that the body of a `fix` starts by binding.
fn parameters<'a>(mut function: Expr<'a>) -> impl Iterator<Item = &'a str> {
    std::iter::from_fn(move || {
        let (Node::Lam(x, body) | Node::StageLam(x, body)) = *function else { return None };
        function = body;
        Some(x.binder.name)
    })
}
