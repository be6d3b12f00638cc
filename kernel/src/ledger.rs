//! What the calls on this thread have cost. A shortcut changes no result, so only this shows a test that
//! one has stopped working.

use std::cell::Cell;

/// Totals that do not depend on the machine or the run, but for the size of a pointer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    /// As the budget counts them.
    pub steps: u64,
    /// The bytes in use, summed over each look at them.
    pub bytes: u64,
    /// Work that no budget counts: instructions that the fast loop has handed to the
    /// evaluator, and links followed in a long environment, in a context, or by a collection.
    pub detours: u64,
}

thread_local! {
    static TOTAL: Cell<Ledger> = const { Cell::new(Ledger { steps: 0, bytes: 0, detours: 0 }) };
}

impl Ledger {
    /// The totals since the last time.
    pub fn take() -> Self {
        TOTAL.take()
    }

    pub(crate) fn note_links(count: u32) {
        Ledger { detours: count.into(), ..Ledger::default() }.record();
    }

    #[inline]
    pub(crate) fn record(self) {
        let Ledger { steps, bytes, detours } = TOTAL.get();
        TOTAL.set(Ledger {
            steps: steps.wrapping_add(self.steps),
            bytes: bytes.wrapping_add(self.bytes),
            detours: detours.wrapping_add(self.detours),
        });
    }
}
