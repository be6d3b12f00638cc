//! Counting the bytes that values hold, and freeing deep values without deep recursion.

use super::value::Value;
use std::cell::{Cell, RefCell};

/// Values nested deeper than this are freed later, from the top.
const MAX_DROP_DEPTH: u32 = 32;

thread_local! {
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
    static DROP_DEPTH: Cell<u32> = const { Cell::new(0) };
    static ANY_DEFERRED: Cell<bool> = const { Cell::new(false) };
    static DEFERRED: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn live_bytes() -> usize {
    LIVE_BYTES.get()
}

#[inline]
pub(crate) fn acquire(bytes: usize) {
    LIVE_BYTES.set(LIVE_BYTES.get() + bytes);
}

#[inline]
pub(crate) fn release(bytes: usize) {
    LIVE_BYTES.set(LIVE_BYTES.get() - bytes);
}

/// Runs `work` while so many `bytes` are held outside values.
#[cfg(feature = "native")]
pub(crate) fn holding<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    acquire(bytes);
    let result = work();
    release(bytes);
    result
}

/// Drops the parts of a value that is being freed.
#[inline]
pub(crate) fn free(parts: impl IntoIterator<Item = Value>) {
    let depth = DROP_DEPTH.get();
    if depth >= MAX_DROP_DEPTH {
        return defer(parts);
    }
    DROP_DEPTH.set(depth + 1);
    drop(parts);
    if depth == 0 && ANY_DEFERRED.get() {
        while let Ok(Some(value)) = DEFERRED.try_with(|deferred| deferred.borrow_mut().pop()) {
            drop(value);
        }
        ANY_DEFERRED.set(false);
    }
    DROP_DEPTH.set(depth);
}

#[cold]
fn defer(parts: impl IntoIterator<Item = Value>) {
    ANY_DEFERRED.set(true);
    let mut parts = Some(parts);
    if DEFERRED
        .try_with(|deferred| deferred.borrow_mut().extend(parts.take().into_iter().flatten()))
        .is_err()
    {
        // The thread is ending and its list is gone. A leak is better than an overflow.
        std::mem::forget(parts);
    }
}
