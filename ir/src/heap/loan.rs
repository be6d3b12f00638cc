//! Arrays that read the memory of a caller where it is.

use super::array::BYTES;
use super::layout::*;
use super::{Array, Value, with_heap};
use crate::Type;
use smallvec::SmallVec;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

/// The values of a call, some of which are such arrays. Only [`Value::lend`] has one, so it is dropped while their
/// memory lives, also if the borrower panics.
pub struct Loans<'w>(SmallVec<[Value; 6]>, PhantomData<&'w mut &'w [u64]>);

impl<'w> Loans<'w> {
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.0
    }

    #[inline]
    pub fn push(&mut self, value: Value) {
        self.0.push(value);
    }

    /// `number` is not `Bool`.
    #[inline]
    pub fn push_array(&mut self, ty: Value, number: Type, words: &'w [u64]) {
        self.push_lent(Value::numbers(ty, number, Vec::new()), words);
    }

    /// An array of `Fin 256`.
    #[inline]
    pub fn push_bytes(&mut self, ty: Value, bytes: &'w [u8]) {
        self.push_lent(Value::array(ty, BYTES, Vec::new(), 0), bytes);
    }

    /// `array` is new and empty, and its elements are no wider than a `T`.
    #[inline]
    fn push_lent<T>(&mut self, array: Value, elements: &'w [T]) {
        // SAFETY: it has no `Vec` to lose. The loan keeps it shared, and leaves no one with this memory at its end.
        unsafe {
            array.start().add(ELEMENTS).write(elements.as_ptr().expose_provenance() as u64);
            array.start().add(LENGTH).write(elements.len() as u64);
        }
        self.0.push(array);
    }
}

impl Drop for Loans<'_> {
    #[inline]
    fn drop(&mut self) {
        for value in self.0.iter_mut().filter(|it| it.as_array().is_some_and(Array::is_lent)) {
            // SAFETY: it is lent, and no one has a reference to its elements. If this is its only count, its one field
            // is all that it holds.
            unsafe {
                if value.is_shared() {
                    value.end_loan();
                } else {
                    let start = ManuallyDrop::new(value.take()).start();
                    drop(Value::word(start.add(FIELDS).read()));
                    with_heap(|heap| heap.free(start, LAST + 1));
                }
            }
        }
    }
}

impl Value {
    /// Lets `borrower` make arrays that are lent. One that outlasts the call gets a copy of its elements then.
    #[inline]
    pub fn lend<'w, T>(borrower: impl FnOnce(&mut Loans<'w>) -> T) -> T {
        borrower(&mut Loans(SmallVec::new(), PhantomData))
    }
}
