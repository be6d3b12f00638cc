//! `push`, `set` and `update`, and telling the user of one that keeps copying its array.

use super::Machine;
use crate::Result;
use crate::code::build::Build;
use crate::code::needs_value;
use crate::code::value::{Node, Syntax, Value};
use lmd_kernel::Global;
use std::cell::Cell;
use std::rc::Rc;

/// So many elements are copied in a step.
pub(super) const COPIES_PER_STEP: usize = 16;
/// A place that has made so many copies, of so many elements in all, keeps copying.
const MANY: (u64, u64) = (16, 1 << 18);

/// A place in the code that changes an array.
pub(crate) struct Change {
    pub(crate) operation: &'static str,
    /// The variable of the array, and the definition that the code was prepared in.
    pub(crate) array: Option<Rc<str>>,
    pub(crate) origin: Option<Rc<str>>,
    pub(crate) copies: Cell<(u64, u64)>,
}

/// Native code has an index as a `Nat`.
fn position(index: &Value) -> Option<usize> {
    index.as_index().map(|it| it.0).or_else(|| index.as_nat()).map(|it| it as usize)
}

/// For the inner loop. With `None`, nothing has changed.
#[inline(always)]
pub(super) fn set_in_place(array: &mut Value, index: &Value, next: &mut Value) -> Option<Value> {
    let index = position(index).filter(|_| array.is_own())?;
    array.put(Some(index), next.take(), None).map_err(|same| *next = same).ok()?;
    Some(array.take())
}

impl Machine<'_> {
    fn note_copy(&mut self, site: &Value, elements: Option<usize>) -> Result<()> {
        let elements = elements.ok_or_else(|| needs_value("a primitive"))?;
        if let (1.., Some(Node::Change(change))) = (elements, site.as_node()) {
            let is_many = |(copies, all)| copies >= MANY.0 && all >= MANY.1;
            let before = change.copies.get();
            change.copies.set((before.0 + 1, before.1 + elements as u64));
            if is_many(change.copies.get()) && !is_many(before) {
                self.shared.native.note_copying(change);
            }
        }
        self.spend(elements / COPIES_PER_STEP)
    }

    pub(super) fn push(
        &mut self,
        [ty, size, array, next]: [&mut Value; 4],
        site: &Value,
    ) -> Result<Value> {
        match array.push(next.take(), ty) {
            Ok(copied) => self.note_copy(site, Some(copied)).map(|()| array.take()),
            Err(next) => {
                Ok(Value::data(Global::PUSH, [ty.take(), size.take(), array.take(), next]))
            }
        }
    }

    pub(super) fn unshare(&mut self, array: &mut Value, site: &Value) -> Result<Value> {
        self.note_copy(site, array.unshare()).map(|()| array.take())
    }

    /// With `is_function`, it is `update`.
    pub(super) fn set(
        &mut self,
        [array, index, new]: [&mut Value; 3],
        site: &Value,
        is_function: bool,
    ) -> Result<Value> {
        let (index, mut next) =
            (position(index).ok_or_else(|| needs_value("a primitive"))?, new.take());
        if is_function {
            *array = self.unshare(array, site)?;
            let old = array.take_element(index).ok_or_else(|| needs_value("a primitive"))?;
            next = self.apply([next, old])?;
        }
        self.note_copy(site, array.put(Some(index), next, None).ok()).map(|()| array.take())
    }
}
