//! Saying where two unequal values differ.

use super::value::{Tag, Value};
use super::{Machine, Reading};
use crate::error::{Error, Mismatch, Result};
use crate::syntax::{Expr, show};

/// How far down the search for the differing part goes.
const MAX_DESCENT: usize = 256;
/// How many bytes of a value a message shows.
const ROOM: usize = 400;

impl<'a> Machine<'a, '_> {
    /// The first parts in which two unequal values differ. The binders on the way there are left
    /// in the context, so that the parts can be read back; the caller truncates it.
    pub fn difference(&mut self, mut left: Value, mut right: Value) -> (Value, Value) {
        // The search only improves a message, so it gets little time and its errors are dropped.
        let limit = self.meter.ration(1 << 22);
        for _ in 0..MAX_DESCENT {
            let Ok(Some(parts)) = self.differing_parts(left, right) else { break };
            (left, right) = parts;
        }
        self.meter.end_ration(limit);
        (left, right)
    }

    fn differing_parts(&mut self, left: Value, right: Value) -> Result<Option<(Value, Value)>> {
        let (left, right) = (self.unabbreviated(left)?, self.unabbreviated(right)?);
        if left.tag() == Tag::Lazy || right.tag() == Tag::Lazy {
            return Ok(None);
        }
        if left.tag() == Tag::App && self.spine(left).0 != self.spine(right).0 {
            return Ok(None);
        }
        let variable = (left.tag() == Tag::Closure).then(|| {
            let binder = self.heap.closure(left).0;
            let name = binder.binding().0.binder;
            if binder.binds_stage() {
                self.assume_stage(name)
            } else {
                self.assume(name, Value::STAR)
            }
        });
        let Some(parts) = self.corresponding(left, right, variable)? else { return Ok(None) };
        for (position, &(a, b)) in parts.iter().enumerate() {
            if position + 1 == parts.len() || !self.equal(a, b)? {
                return Ok(Some((a, b)).filter(|_| a.tag() != Tag::Stage));
            }
        }
        Ok(None)
    }

    /// Unfolds abbreviations, and leaves definitions of terms in the user's words.
    fn unabbreviated(&mut self, value: Value) -> Result<Value> {
        let value = self.resolve(value)?;
        match self.heap.suspension(self.folded_spine(value).0) {
            Some(super::value::Suspension::Global(global)) if global.is_type() => self.force(value),
            _ => Ok(value),
        }
    }

    pub(crate) fn mismatch(&mut self, expected: Value, found: Value) -> Mismatch {
        let depth = self.depth();
        let (expected_part, found_part) = self.difference(expected, found);
        let (expected_part, found_part) = (self.describe(expected_part), self.describe(found_part));
        self.truncate(depth);
        Mismatch {
            expected: self.describe(expected),
            found: self.describe(found),
            expected_part,
            found_part,
        }
    }

    /// T-Conv, K-Conv
    #[inline]
    pub(crate) fn require_equal(&mut self, expected: Value, found: Value) -> Result<()> {
        if self.equal(expected, found)? {
            Ok(())
        } else {
            Err(Error::mismatched(self.mismatch(expected, found)))
        }
    }

    pub(crate) fn describe(&mut self, value: Value) -> String {
        self.read(value, Reading::UNSTAGED).map_or_else(|_| "…".into(), |expr| self.show(expr))
    }

    pub(super) fn show(&self, expr: Expr<'a>) -> String {
        show(
            expr,
            self.signature,
            self.locals().iter().map(|local| local.binder.name).collect(),
            ROOM,
        )
    }
}
