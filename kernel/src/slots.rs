//! The numbers by which values know declarations. No two declarations that are alive in one process
//! have the same, so any two signatures can be joined.

use crate::error::{Error, ErrorKind, Resource, Result};
use crate::global::{BUILTIN_SLOTS, MAX_DECLARATIONS};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

/// Numbers in a row. They are free again once this is dropped.
pub(crate) struct Slots(pub(crate) Range<u32>);

/// The start of each free range, by its end.
fn free_ranges() -> MutexGuard<'static, BTreeMap<u32, u32>> {
    static FREE: LazyLock<Mutex<BTreeMap<u32, u32>>> =
        LazyLock::new(|| Mutex::new([(MAX_DECLARATIONS as u32, BUILTIN_SLOTS)].into()));
    FREE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Slots {
    pub(crate) fn take(count: usize) -> Result<Arc<Self>> {
        let mut free = free_ranges();
        let fitting = free.iter_mut().find(|(end, start)| (**end - **start) as usize >= count);
        let Some((&end, start)) = fitting else {
            let message = format!("a process holds at most {MAX_DECLARATIONS} declarations");
            return Err(Error::new(ErrorKind::Limit(Resource::Memory), message));
        };
        let taken = *start..*start + count as u32;
        *start = taken.end;
        if taken.end == end {
            free.remove(&end);
        }
        Ok(Arc::new(Slots(taken)))
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        let Range { start, end } = self.0;
        if start == end {
            return;
        }
        let mut free = free_ranges();
        let start = free.remove(&start).unwrap_or(start);
        match free.range_mut(end..).next() {
            Some((_, next)) if *next == end => *next = start,
            _ => _ = free.insert(end, start),
        }
    }
}
