//! A sliding, generational collector, by which a loop frees what it has made and dropped.
//!
//! Handles lie all over Rust's stack, where no collector can find them. But a loop that opens a
//! [`Region`] knows every holder of a value that is newer than the region: its own state, and the
//! cells that have been overwritten since. Nothing older moves, so its callers notice nothing.
//! Sliding keeps the order of each table, so a value stays newer than its parts.

use super::{Heap, Holds, Region, Sweep, Update};
use crate::ledger::Ledger;
use crate::nbe::value::{Tag, Value};
use std::ops::Range;

/// Where the live cells have gone.
pub(crate) struct Moves {
    tables: [Live; 4],
    pub(super) height_before: usize,
    pub(super) height_after: usize,
}

/// The live cells of one table, from `start` on.
struct Live {
    start: usize,
    /// A bit for each of 64 cells, and the number of live ones before them.
    blocks: Vec<(u64, usize)>,
}

impl Live {
    /// Marks a cell, and says whether that is news.
    #[inline(always)]
    fn mark(&mut self, position: usize) -> bool {
        let Some(offset) = position.checked_sub(self.start) else { return false };
        let (bits, bit) = (&mut self.blocks[offset / 64].0, 1 << (offset % 64));
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    #[inline(always)]
    fn mark_all(&mut self, positions: Range<usize>) {
        let (offset, count) = (positions.start - self.start, positions.len());
        match offset % 64 + count < 64 {
            true => self.blocks[offset / 64].0 |= ((1 << count) - 1) << (offset % 64),
            false => positions.for_each(|position| _ = self.mark(position)),
        }
    }

    /// Numbers the live cells, and returns the new length of the table.
    fn count(&mut self) -> usize {
        self.blocks.iter_mut().fold(self.start, |count, (bits, before)| {
            *before = count;
            count + bits.count_ones() as usize
        })
    }

    #[inline(always)]
    fn new_position(&self, position: usize) -> Option<usize> {
        let Some(offset) = position.checked_sub(self.start) else { return Some(position) };
        let ((bits, before), bit) = (self.blocks[offset / 64], 1 << (offset % 64));
        (bits & bit != 0).then(|| before + (bits & (bit - 1)).count_ones() as usize)
    }

    fn slide<T: Holds>(&self, table: &mut [T], moves: &Moves) {
        for (block, &(mut bits, mut to)) in self.blocks.iter().enumerate() {
            while bits != 0 {
                table.swap(to, self.start + 64 * block + bits.trailing_zeros() as usize);
                moves.update(&mut table[to]);
                (bits, to) = (bits & (bits - 1), to + 1);
            }
        }
    }
}

impl Moves {
    /// Where each table may have changed from.
    pub(crate) fn starts(&self) -> [usize; 4] {
        self.tables.each_ref().map(|table| table.start)
    }

    /// Whether `value` was too old to be looked at.
    fn is_old(&self, value: Value) -> bool {
        value.table().is_none_or(|table| value.payload() < self.tables[table].start)
    }

    #[inline(always)]
    fn of(&self, value: Value) -> Option<Value> {
        let Some(table) = value.table() else { return Some(value) };
        self.tables[table].new_position(value.payload()).map(|to| value.with_payload(to))
    }

    #[inline(always)]
    fn update(&self, holder: &mut (impl Holds + ?Sized)) {
        holder.each_value(&mut |value| *value = self.of(*value).expect("a live cell was marked"));
    }

    /// `holder` with its values where they are now, unless one of them is gone.
    pub(crate) fn follow<T: Holds>(&self, mut holder: T) -> Option<T> {
        let mut is_whole = true;
        holder.each_value(&mut |value| match self.of(*value) {
            Some(moved) => *value = moved,
            None => is_whole = false,
        });
        is_whole.then_some(holder)
    }

    /// Marks `value`, and notes that its parts have yet to be.
    #[inline(always)]
    fn reach(&mut self, value: Value, pending: &mut Vec<Value>) {
        if value.table().is_some_and(|table| self.tables[table].mark(value.payload())) {
            pending.push(value);
        }
    }
}

impl Heap<'_> {
    /// Frees what `roots` do not reach, unless that is too little to be worth it. Every other
    /// holder must then follow the moves. Either way, all that is left is old.
    pub(crate) fn collect(
        &mut self,
        region: &mut Region,
        sweep: Sweep,
        mut roots: impl Holds,
    ) -> Option<Moves> {
        let (start, before) = (self.start_of(region, sweep), self.mark());
        let tables = std::array::from_fn(|table| {
            let start = start.lengths[table];
            Live { start, blocks: vec![(0, 0); (before.lengths[table] - start).div_ceil(64)] }
        });
        let mut moves = Moves { tables, height_before: start.height(), height_after: 0 };
        let is_old =
            |update: &Update| !matches!(*update, Update::Cell(cell) if !moves.is_old(cell));
        let mut updates: Vec<_> = self.updates.above(start.height()).filter(is_old).collect();
        updates.sort_unstable();
        updates.dedup();

        let mut pending = Vec::new();
        roots.each_value(&mut |value| moves.reach(*value, &mut pending));
        for &update in &updates {
            self.each_value_of(update, &mut |value| moves.reach(*value, &mut pending));
        }
        let is_marked = self.mark_parts(&mut moves, pending, self.patience(start));
        if is_marked {
            let lengths = moves.tables.each_mut().map(Live::count);
            moves.height_after = lengths.iter().sum();
            self.slide(&moves, lengths);
            moves.update(&mut roots);
            drop(self.updates.take_above(start.height()));
            for update in updates {
                self.each_value_of(update, &mut |value| moves.update(value));
                self.updated(update);
            }
            self.jumps.sweep(&moves);
        }
        self.set_pace(region, sweep, start, before);
        is_marked.then_some(moves)
    }

    fn each_value_of(&mut self, holder: Update, visit: &mut impl FnMut(&mut Value)) {
        match holder {
            Update::Global(slot) => self.globals[slot].each_value(visit),
            Update::Inferred(position) => self.inferred[position].each_value(visit),
            Update::Cell(cell) => match cell.tag() {
                Tag::Block => visit(&mut self.words[cell.payload() - 1]),
                Tag::Closure => self.closures[cell.payload()].each_value(visit),
                Tag::Object => self.objects[cell.payload()].each_value(visit),
                _ => self.lazies[cell.payload()].each_value(visit),
            },
        }
    }

    /// Marks all that `pending` reaches, and says whether that was at most `patience` cells.
    fn mark_parts(&mut self, moves: &mut Moves, mut pending: Vec<Value>, patience: usize) -> bool {
        for traced in 0..=patience {
            let Some(cell) = pending.pop() else {
                Ledger::note_links(traced as u32);
                return true;
            };
            if cell.table() != Some(0) {
                self.each_value_of(Update::Cell(cell), &mut |part| {
                    moves.reach(*part, &mut pending)
                });
                continue;
            }
            let extent = self.extent(cell);
            moves.tables[0].mark_all(extent.clone());
            self.words[extent].iter().for_each(|&part| moves.reach(part, &mut pending));
        }
        Ledger::note_links(patience as u32);
        false
    }

    fn slide(&mut self, moves: &Moves, [top, closures, lazies, objects]: [usize; 4]) {
        moves.tables[0].slide(&mut self.words, moves);
        moves.tables[1].slide(&mut self.closures, moves);
        moves.tables[3].slide(&mut self.objects, moves);
        moves.tables[2].slide(&mut self.lazies, moves);
        self.top = top;
        self.closures.truncate(closures);
        self.owned_bytes -=
            self.objects.drain(objects..).map(|dead| dead.owned_bytes()).sum::<usize>();
        self.lazies.truncate(lazies);
    }
}
