//! Walking a shared value in time that follows its size in memory, and not as a tree.
//!
//! Most nodes of a large value are met once, and a table of them would cost more than the walk.
//! So the first meeting only sets a bit, and a node goes into a table at a later one. Between
//! two collections that move it, no node is walked more than three times.
//!
//! A table holds only what a finished walk has found, so a walk that never ends enters nothing. That
//! needs nothing from the other shortcuts, which may make a value a part of itself.

use super::{Shortcut, Shortcuts};
use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::compare::{Goal, Pair};
use crate::nbe::heap::{Cache, Heap, Moves};
use crate::nbe::value::Value;
use std::cmp::Ordering;

/// The cells of each table that have been met, a bit for each.
#[derive(Default)]
pub(crate) struct Met([Vec<u64>; 4]);

impl Met {
    /// Notes `value`, and says whether it may have been met before.
    #[inline(always)]
    pub(crate) fn again(&mut self, value: Value) -> bool {
        let table = if value.is_application() { Some(0) } else { value.table() };
        let Some(table) = table.map(|table| &mut self.0[table]) else { return true };
        let (block, bit) = (value.payload() / 64, 1 << (value.payload() % 64));
        if block >= table.len() {
            std::hint::cold_path();
            table.resize(block + 1, 0);
        }
        let bits = &mut table[block];
        std::mem::replace(bits, *bits | bit) & bit != 0
    }

    /// Forgets the cells that may have moved.
    fn sweep(&mut self, moves: &Moves) {
        for (table, start) in self.0.iter_mut().zip(moves.starts()) {
            table.truncate(start.div_ceil(64));
        }
    }
}

/// The pairs that one comparison has shown equal. To have taken a pair up is not enough: a call that
/// never ends may unfold to itself, and so be met again while it is being compared.
pub(crate) struct Taken {
    is_on: bool,
    left: Met,
    right: Met,
    proven: Cache<Pair, ()>,
}

impl Taken {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        Taken {
            is_on: shortcuts != Shortcuts::Never,
            left: Met::default(),
            right: Met::default(),
            proven: Cache::new(shortcuts),
        }
    }

    /// Notes `pair`, and says whether it may have been met before.
    #[inline(always)]
    pub(crate) fn again(&mut self, pair: Pair) -> bool {
        self.is_on && self.left.again(pair.0) && self.right.again(pair.1)
    }

    pub(crate) fn is_proven(&self, pair: Pair) -> bool {
        self.proven.get(&pair).is_some()
    }

    /// Notes that all the parts of `pair` have been found equal.
    pub(crate) fn prove(&mut self, heap: &mut Heap, pair: Pair) {
        let before = self.proven.bytes();
        self.proven.insert(heap, pair, ());
        heap.scratch_bytes += self.proven.bytes().saturating_sub(before);
    }

    pub(crate) fn sweep(&mut self, heap: &mut Heap, moves: &Moves) {
        self.left.sweep(moves);
        self.right.sweep(moves);
        let before = self.proven.bytes();
        self.proven.sweep(moves);
        heap.scratch_bytes = (heap.scratch_bytes + self.proven.bytes()).saturating_sub(before);
    }
}

impl Evaluator<'_> {
    /// The order of two values. It depends on them alone, so one that was costly to find is kept.
    pub(crate) fn order(&mut self, left: Value, right: Value) -> Result<Ordering> {
        let (pair, started) = ((left.min(right), left.max(right)), self.meter.steps());
        let order = match self.orders.get(&pair) {
            Some(known) => known,
            None => self.compare(pair, Goal::Order)?,
        };
        if self.meter.steps() - started > self.shortcuts.of(Shortcut::Sharing).threshold(32, 0) {
            self.orders.insert(&self.heap, pair, order);
        }
        Ok(if left <= right { order } else { order.reverse() })
    }
}
