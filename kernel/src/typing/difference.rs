//! Saying where two unequal values differ.

use super::Checker;
use crate::error::{Error, Mismatch, Result};
use crate::nbe::value::{Object, Suspension, Tag, Value};
use crate::nbe::{Equality, Evaluator, Reading};
use crate::syntax::{Expr, PlainForm, Style, TypeForm, show};

/// How far down the search for the differing part goes.
const MAX_DESCENT: usize = 256;
/// How many bytes of a value a message shows.
const ROOM: usize = 400;

/// The first parts in which two values differ.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    /// The part of the left value.
    pub left: Value,
    /// The part of the right value.
    pub right: Value,
    /// Whether they lie inside an argument, and so are terms.
    pub in_index: bool,
}

impl<'a> Checker<'a> {
    /// Where two unequal values differ. The binders on the way there are left in the context, so
    /// that the parts can be read back; the caller truncates it.
    pub fn difference(&mut self, left: Value, right: Value) -> Difference {
        let mut difference = Difference { left, right, in_index: false };
        // The search only improves a message, so it gets little time and its errors are dropped.
        Evaluator::rationed(
            self,
            |this| &mut this.nbe,
            1 << 22,
            |this| {
                for _ in 0..MAX_DESCENT {
                    let Ok(Some(inner)) = this.descend(difference) else { break };
                    difference = inner;
                }
                Ok(())
            },
        );
        difference
    }

    fn descend(&mut self, outer: Difference) -> Result<Option<Difference>> {
        let (left, right) = (self.unabbreviated(outer.left)?, self.unabbreviated(outer.right)?);
        if left.tag() == Tag::Lazy || right.tag() == Tag::Lazy {
            return Ok(None);
        }
        let ((f, xs), (g, ys)) = (self.nbe.spine(left), self.nbe.spine(right));
        let parts = match left.tag() {
            _ if left.is_application() && (f, xs.len()) == (g, ys.len()) => {
                Some(xs.into_iter().zip(ys).collect())
            }
            Tag::Closure | Tag::Flat => {
                let binder = self.nbe.heap.closure(left).0;
                let name = binder.binding().0.binder;
                let variable = match binder.binds_stage() {
                    true => self.assume_stage(name),
                    false => self.assume(name, Value::STAR),
                };
                self.nbe.corresponding(left, right, Some(variable))?
            }
            // The test of a computed type is a term among types.
            Tag::Object
                if !outer.in_index
                    && self.nbe.equality == Equality::Conversion
                    && matches!(
                        self.nbe.heap.object(left),
                        Some(Object::Stuck(PlainForm::If, _))
                    ) =>
            {
                None
            }
            // The parts of a `match` are not all terms that can be shown alone.
            Tag::Object
                if !matches!(
                    self.nbe.heap.object(left),
                    Some(
                        Object::Nat(..)
                            | Object::Stuck(
                                PlainForm::Match
                                    | PlainForm::Case
                                    | PlainForm::Member
                                    | PlainForm::Typing(TypeForm::Variable),
                                _
                            )
                    )
                ) =>
            {
                self.nbe.corresponding(left, right, None)?
            }
            _ => None,
        };
        let in_index = outer.in_index || left.is_application();
        let parts = parts.unwrap_or_default();
        for (position, &(left, right)) in parts.iter().enumerate() {
            let is_last = parts[position + 1..].iter().all(|(left, right)| left == right);
            if is_last || !self.nbe.equal(left, right)? {
                let mut inner = Difference { left, right, in_index };
                let arguments = (self.nbe.resolve(left)?, self.nbe.resolve(right)?);
                // Two functions may be applied to different sorts, since annotations are not compared.
                let [left, right] = [arguments.0, arguments.1]
                    .map(|part| (part.is(Tag::Stage), self.nbe.quoted_type(part).is_some()));
                if left != right || left.0 {
                    return Ok(None);
                }
                if left.1 {
                    inner = Difference {
                        left: self.nbe.as_type(arguments.0)?,
                        right: self.nbe.as_type(arguments.1)?,
                        in_index: false,
                    };
                }
                return Ok(Some(inner));
            }
        }
        Ok(None)
    }

    /// Unfolds abbreviations, and leaves definitions of terms in the user's words.
    fn unabbreviated(&mut self, value: Value) -> Result<Value> {
        let value = self.nbe.resolve(value).map(|value| self.nbe.spelled_out(value))?;
        match self.nbe.heap.suspension(self.nbe.folded_head(value)) {
            Some(Suspension::Global(global)) if global.is_type() => self.nbe.force(value),
            _ => Ok(value),
        }
    }

    #[cold]
    pub(crate) fn mismatch(&mut self, expected: Value, found: Value) -> Mismatch {
        let depth = self.depth();
        let parts = self.difference(expected, found);
        let (expected_part, found_part) = (self.describe(parts.left), self.describe(parts.right));
        self.truncate(depth);
        Mismatch {
            expected: self.describe(expected),
            found: self.describe(found),
            expected_part,
            found_part,
        }
    }

    /// T-Conv, K-Conv
    #[inline(always)]
    pub(crate) fn require_equal(&mut self, expected: Value, found: Value) -> Result<()> {
        if expected == found || self.nbe.equal(expected, found)? {
            Ok(())
        } else {
            Err(Error::mismatched(self.mismatch(expected, found)))
        }
    }

    pub(crate) fn describe(&mut self, value: Value) -> String {
        self.read(value, Reading::UNSTAGED).map_or_else(|_| "…".into(), |expr| self.show(expr))
    }

    pub(super) fn show(&self, expr: Expr<'a>) -> String {
        let outer = |index| (self.local_at(self.depth() - 1 - index).binder.name, None);
        let declarations = (self.nbe.arena(), &*self.nbe.signature);
        show(expr, declarations, (self.depth(), &outer), Style::Whole, ROOM)
    }
}
