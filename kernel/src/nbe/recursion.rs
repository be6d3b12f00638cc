//! `fix`: its value, when its guard lets it unfold, and which one to blame if that never ends.

use super::Evaluator;
use super::value::{Env, Object, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::syntax::{Expr, Node};
use crate::{Guard, Type};

/// The last `fix` to unfold with one parameter, and the last with more, each with its guard and the
/// time. They serve only a message.
#[derive(Default)]
pub(super) struct Suspects<'a>([Option<(Expr<'a>, usize, u64)>; 2]);

impl<'a> Evaluator<'a> {
    pub(super) fn eval_fix(&mut self, expr: Expr<'a>, env: Env) -> Result<Value> {
        let (f, body) = expr.binding();
        let (guard, steps) = self.signature.guard(self.arena, f.binder, Type(f.domain()));
        self.spend(steps)?;
        let guard = if let Guard::At(position) = guard { Some(position) } else { None };
        let closure = self.heap.new_closure(expr, env);
        let fix = self.heap.new_object(Object::Fix { closure, guard, unfolded: closure });
        let env = self.heap.extend(env, fix);
        let unfolded = self.heap.new_closure(body, env);
        self.heap.replace(fix, Object::Fix { closure, guard, unfolded });
        Ok(fix)
    }

    /// Whether a forced guard is a literal, a `Nat` of the form `p + 1`, or a constructor with its
    /// arguments.
    pub(super) fn is_known(&mut self, value: Value) -> Result<bool> {
        Ok(match self.heap.object(value) {
            Some(Object::Int(_) | Object::Float(_)) => true,
            Some(Object::Nat(constant, _)) => !constant.is_zero(),
            _ => {
                value.as_small().is_some()
                    || self.constructed(value).is_some()
                    || self.as_index(value)?.is_some()
            }
        })
    }

    pub(super) fn suspect(&mut self, closure: Value, guard: usize) {
        let fix = self.heap.closure(closure).0;
        let has_choice = parameters(fix).nth(1).is_some();
        self.suspects.0[usize::from(has_choice)] = Some((fix, guard, self.meter.steps()));
    }

    /// Adds to a `Limit` error the function that has been unfolding since the step `start`.
    #[cold]
    pub fn blame(&self, error: Error, start: u64) -> Error {
        let suspect = self.suspects.0.iter().flatten().rfind(|suspect| suspect.2 >= start);
        match (error.kind(), suspect) {
            (ErrorKind::Limit(_), Some(&(fix, guard, _))) => {
                let guard = parameters(fix)
                    .nth(guard)
                    .map_or_else(|| format!("!{}", guard + 1), String::from);
                error.while_unfolding(
                    fix.binding().0.binder.name,
                    &guard,
                    parameters(fix).nth(1).is_some(),
                )
            }
            _ => error,
        }
    }
}

/// The names that the body of a `fix` starts by binding.
fn parameters<'a>(fix: Expr<'a>) -> impl Iterator<Item = &'a str> {
    let inner = |node: &Expr<'a>| {
        Some(node.binding().1).filter(|body| matches!(body, Node::Lam(..) | Node::StageLam(..)))
    };
    std::iter::successors(Some(fix), inner).skip(1).map(|node| node.binding().0.binder.name)
}
