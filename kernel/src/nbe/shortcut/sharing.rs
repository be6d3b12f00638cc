//! Walking a shared value in time that follows its size in memory, and not as a tree.
//!
//! Most nodes of a large value are met once, and a table of them would cost more than the walk.
//! So the first meeting only sets a bit, and a node goes into a table at the second. Nothing is
//! forgotten, and no node is walked more than twice.

use super::Shortcuts;
use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::compare::{Goal, Pair};
use crate::nbe::heap::{Cache, Heap, Moves};
use crate::nbe::value::Value;
use std::cmp::Ordering;

const PAGE: usize = 4096;

/// The values that have been met, a bit for each.
#[derive(Default)]
pub(crate) struct Met {
    /// For each stretch of each table, one more than the position of its page, or 0.
    positions: Vec<u32>,
    /// Each with the first value of its stretch.
    pages: Vec<(Value, [u64; PAGE / 64])>,
}

impl Met {
    /// Notes `value`, and says whether it may have been met before.
    #[inline(always)]
    pub(crate) fn again(&mut self, value: Value) -> bool {
        let Some(table) = value.table() else { return true };
        let (stretch, offset) = (value.payload() / PAGE * 4 + table, value.payload() % PAGE);
        let position = match self.positions.get(stretch) {
            Some(&position @ 1..) => position,
            _ => self.add_page(stretch, value.with_payload(value.payload() - offset)),
        };
        let (bits, bit) =
            (&mut self.pages[position as usize - 1].1[offset / 64], 1 << (offset % 64));
        std::mem::replace(bits, *bits | bit) & bit != 0
    }

    #[cold]
    fn add_page(&mut self, stretch: usize, first: Value) -> u32 {
        self.pages.push((first, [0; PAGE / 64]));
        self.positions.resize(self.positions.len().max(stretch + 1), 0);
        self.positions[stretch] = self.pages.len() as u32;
        self.positions[stretch]
    }

    fn sweep(&mut self, moves: &Moves) {
        let mut live = Vec::new();
        for (first, page) in &mut self.pages {
            if moves.is_old(first.with_payload(first.payload() + PAGE - 1)) {
                continue;
            }
            for (block, bits) in page.iter_mut().enumerate() {
                while *bits != 0 {
                    let offset = 64 * block + bits.trailing_zeros() as usize;
                    live.extend(moves.follow(first.with_payload(first.payload() + offset)));
                    *bits &= *bits - 1;
                }
            }
        }
        for value in live {
            self.again(value);
        }
    }
}

/// The pairs that one comparison has shown equal. To have taken a pair up is not enough: a call that
/// never ends may unfold to itself, and so be met again while it is being compared.
pub(crate) struct Taken {
    left: Met,
    right: Met,
    proven: Cache<Pair, ()>,
}

impl Taken {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        Taken { left: Met::default(), right: Met::default(), proven: Cache::new(shortcuts) }
    }

    /// Notes `pair`, and says whether it may have been met before.
    #[inline(always)]
    pub(crate) fn again(&mut self, pair: Pair) -> bool {
        self.left.again(pair.0) & self.right.again(pair.1)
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
        if self.meter.steps() - started > self.shortcuts.threshold(32, 0) {
            self.orders.insert(&self.heap, pair, order);
        }
        Ok(if left <= right { order } else { order.reverse() })
    }
}
