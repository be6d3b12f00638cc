//! A sliding, generational collector, by which a loop frees what it has made and dropped.
//!
//! Handles lie all over Rust's stack, where no collector can find them. But a loop that opens a
//! [`Region`] knows every holder of a value that is newer than the region: its own state, and the
//! cells that have been overwritten since. Nothing older moves, so its callers notice nothing.
//! Sliding keeps the order of each table, so a value stays newer than its parts.

use super::{Heap, Holds, Update};
use crate::nbe::Shortcuts;
use crate::nbe::value::{Tag, Value};

/// When to collect.
pub(super) struct Pace {
    /// The bytes of young cells that start a collection of just those. They fit in a cache.
    nursery: usize,
    /// The same, for a loop that is about to end.
    leftovers: usize,
    /// The bytes at which a region is first collected as a whole.
    least_whole: usize,
    max_bytes: usize,
    /// Where the young cells start.
    old: Mark,
    /// How many nurseries are to be kept unseen, because the last one had little to free.
    trusted: u32,
    /// The growth up to here has paid for collections, so nested regions cannot repeat them.
    spent: usize,
    pub(super) open_regions: usize,
}

impl Pace {
    pub(super) fn new(shortcuts: Shortcuts, max_bytes: usize) -> Self {
        let bytes = |tuned: usize, at_once| {
            let tuned = tuned.min(max_bytes / 8) as u64;
            shortcuts.threshold(tuned, at_once).try_into().unwrap_or(usize::MAX)
        };
        Pace {
            nursery: bytes(256 << 10, 0),
            leftovers: bytes(2 << 10, 0),
            least_whole: bytes(4 << 20, 64),
            max_bytes,
            old: Mark::default(),
            trusted: 0,
            spent: 0,
            open_regions: 0,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Mark {
    lengths: [usize; 4],
    bytes: usize,
}

impl Mark {
    fn height(&self) -> usize {
        self.lengths.iter().sum()
    }
}

/// All that has been made since a loop began.
pub(crate) struct Region {
    start: Mark,
    /// The size at which it is next collected as a whole.
    limit: usize,
}

/// A collection that is due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sweep {
    /// The roots that are unchanged since the last collection can be left out.
    Young,
    Whole,
}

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

/// The table that `value` points into, in the order of [`Heap::lengths`].
#[inline(always)]
fn table(value: Value) -> Option<usize> {
    match value.tag() {
        Tag::App | Tag::Flat | Tag::Frame => Some(0),
        Tag::Closure => Some(1),
        Tag::Object => Some(2),
        Tag::Lazy => Some(3),
        _ => None,
    }
}

impl Moves {
    /// Whether `value` was too old to be looked at.
    pub(crate) fn is_old(&self, value: Value) -> bool {
        table(value).is_none_or(|table| value.payload() < self.tables[table].start)
    }

    #[inline(always)]
    fn of(&self, value: Value) -> Option<Value> {
        let Some(table) = table(value) else { return Some(value) };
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
        if table(value).is_some_and(|table| self.tables[table].mark(value.payload())) {
            pending.push(value);
        }
    }
}

impl Heap<'_> {
    #[inline]
    fn mark(&self) -> Mark {
        Mark { lengths: self.lengths(), bytes: self.cell_bytes() }
    }

    #[inline]
    pub(crate) fn open_region(&mut self) -> Region {
        self.pace.open_regions += 1;
        Region { start: self.mark(), limit: self.pace.least_whole }
    }

    #[inline]
    pub(crate) fn close_region(&mut self, _: Region) {
        self.pace.open_regions -= 1;
        if self.pace.open_regions == 0 {
            self.updates.clear();
        }
    }

    #[inline]
    fn first_young(&self, region: &Region) -> Mark {
        if self.pace.old.height() > region.start.height() { self.pace.old } else { region.start }
    }

    /// The collection that `region` needs now, given whether its loop is about to end.
    #[inline]
    pub(crate) fn due(&mut self, region: &Region, is_ending: bool) -> Option<Sweep> {
        let bytes = self.cell_bytes();
        let size = bytes.saturating_sub(region.start.bytes);
        if size > region.limit && bytes.saturating_sub(self.pace.spent) >= size / 4 {
            return Some(Sweep::Whole);
        }
        let young = bytes.saturating_sub(self.first_young(region).bytes);
        if young <= if is_ending { self.pace.leftovers } else { self.pace.nursery } {
            return None;
        }
        let Some(fewer) = self.pace.trusted.checked_sub(1) else { return Some(Sweep::Young) };
        (self.pace.old, self.pace.trusted) = (self.mark(), fewer);
        None
    }

    /// Frees what `roots` do not reach. Every other holder must then follow the moves.
    pub(crate) fn collect(
        &mut self,
        region: &mut Region,
        sweep: Sweep,
        mut roots: impl Holds,
    ) -> Moves {
        let from = if sweep == Sweep::Whole { region.start } else { self.first_young(region) };
        let before = self.mark();
        let tables = std::array::from_fn(|table| {
            let start = from.lengths[table];
            Live { start, blocks: vec![(0, 0); (before.lengths[table] - start).div_ceil(64)] }
        });
        let mut moves = Moves { tables, height_before: from.height(), height_after: 0 };
        let is_old =
            |update: &Update| !matches!(*update, Update::Cell(cell) if !moves.is_old(cell));
        let mut updates: Vec<_> = self.updates.take_above(from.height()).filter(is_old).collect();
        updates.sort_unstable();
        updates.dedup();

        let mut pending = Vec::new();
        roots.each_value(&mut |value| moves.reach(*value, &mut pending));
        for &update in &updates {
            self.each_value_of(update, &mut |value| moves.reach(*value, &mut pending));
        }
        self.mark_parts(&mut moves, pending);
        let lengths = moves.tables.each_mut().map(Live::count);
        moves.height_after = lengths.iter().sum();

        if lengths != before.lengths {
            self.slide(&moves, lengths);
            moves.update(&mut roots);
        }
        for update in updates {
            self.each_value_of(update, &mut |value| moves.update(value));
            self.updated(update);
        }
        self.jumps.sweep(&moves);
        self.set_pace(region, sweep, from.bytes, before.bytes);
        moves
    }

    fn each_value_of(&mut self, holder: Update, visit: &mut impl FnMut(&mut Value)) {
        match holder {
            Update::Global(slot) => self.globals[slot].each_value(visit),
            Update::Cell(cell) => match cell.tag() {
                Tag::Closure => self.closures[cell.payload()].each_value(visit),
                Tag::Object => self.objects[cell.payload()].each_value(visit),
                _ => self.lazies[cell.payload()].each_value(visit),
            },
        }
    }

    fn mark_parts(&mut self, moves: &mut Moves, mut pending: Vec<Value>) {
        while let Some(cell) = pending.pop() {
            if table(cell) != Some(0) {
                self.each_value_of(Update::Cell(cell), &mut |part| {
                    moves.reach(*part, &mut pending)
                });
                continue;
            }
            let parts = if cell.is(Tag::Flat) {
                self.layouts[self.layout_of(cell)].captures.len()
            } else {
                1
            };
            for position in cell.payload()..=cell.payload() + parts {
                moves.tables[0].mark(position);
                moves.reach(self.words[position], &mut pending);
            }
        }
    }

    fn slide(&mut self, moves: &Moves, [top, closures, objects, lazies]: [usize; 4]) {
        moves.tables[0].slide(&mut self.words, moves);
        moves.tables[1].slide(&mut self.closures, moves);
        moves.tables[2].slide(&mut self.objects, moves);
        moves.tables[3].slide(&mut self.lazies, moves);
        self.top = top;
        self.closures.truncate(closures);
        self.owned_bytes -=
            self.objects.drain(objects..).map(|dead| dead.owned_bytes()).sum::<usize>();
        self.lazies.truncate(lazies);
    }

    /// Collections that free little are made rare.
    fn set_pace(&mut self, region: &mut Region, sweep: Sweep, floor: usize, before: usize) {
        let (now, pace) = (self.mark(), &mut self.pace);
        let (size, live) = (before.saturating_sub(floor), now.bytes.saturating_sub(floor));
        let is_mostly_live = live > size / 4 * 3;
        pace.old = now;
        if sweep == Sweep::Young {
            pace.trusted = if is_mostly_live && size > pace.nursery.max(1 << 10) { 15 } else { 0 };
            return;
        }
        pace.spent = (pace.spent + size / 4).saturating_sub(size - live);
        let wanted = live.saturating_mul(if is_mostly_live { 6 } else { 2 });
        let halfway_to_the_budget = live + pace.max_bytes.saturating_sub(now.bytes) / 2;
        region.limit = wanted.min(halfway_to_the_budget).max(live + pace.least_whole);
    }
}
