//! When to collect. Tracing a byte costs several times as much as the page fault for a new one, so
//! a collection that finds much alive is given up, and the next is put off.

use super::Heap;
use crate::nbe::Shortcuts;

/// A collection is given up once it has found this share alive, unless memory is short.
const FUTILE_SHARE: usize = 6;
/// After that, how many times its size goes by until the next of its kind.
const YOUNG_RESPITE: usize = 32;
const WHOLE_RESPITE: usize = 3;

pub(super) struct Pace {
    /// The bytes of young cells that start a collection of just those. They fit in a cache.
    nursery: usize,
    /// The same, for a loop that is about to end.
    leftovers: usize,
    /// The bytes at which a region is first collected as a whole.
    least_whole: usize,
    /// A region larger than this is collected to the end.
    large: usize,
    max_bytes: usize,
    /// Where the young cells start.
    old: Mark,
    /// The size of the heap at which each kind of collection is tried again, in any region.
    next_young: usize,
    next_whole: usize,
    pub(super) open_regions: usize,
}

impl Pace {
    pub(super) fn new(shortcuts: Shortcuts, max_bytes: usize) -> Self {
        let size = |bytes: u64| bytes.try_into().unwrap_or(usize::MAX);
        let threshold = |tuned: usize, at_once| {
            size(shortcuts.threshold(tuned.min(max_bytes / 8) as u64, at_once))
        };
        Pace {
            nursery: threshold(256 << 10, 0),
            leftovers: threshold(2 << 10, 0),
            least_whole: threshold(4 << 20, 64),
            large: size(shortcuts.allowance(max_bytes as u64 / 2, 0)),
            max_bytes,
            old: Mark::default(),
            next_young: 0,
            next_whole: 0,
            open_regions: 0,
        }
    }

    /// For another call, which starts at `floor`.
    pub(super) fn retune(&mut self, shortcuts: Shortcuts, max_bytes: usize, floor: usize) {
        *self =
            Pace { max_bytes: max_bytes.saturating_add(floor), ..Pace::new(shortcuts, max_bytes) };
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub(super) lengths: [usize; 4],
    bytes: usize,
}

impl Mark {
    pub(super) fn height(&self) -> usize {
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

impl Heap<'_> {
    #[inline]
    pub(super) fn mark(&self) -> Mark {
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
    pub(super) fn start_of(&self, region: &Region, sweep: Sweep) -> Mark {
        let has_old = sweep == Sweep::Young && self.pace.old.height() > region.start.height();
        if has_old { self.pace.old } else { region.start }
    }

    /// The collection that `region` needs now, given whether its loop is about to end.
    #[inline]
    pub(crate) fn due(&mut self, region: &Region, is_ending: bool) -> Option<Sweep> {
        let bytes = self.cell_bytes();
        if bytes.saturating_sub(region.start.bytes) > region.limit && bytes >= self.pace.next_whole
        {
            return Some(Sweep::Whole);
        }
        if bytes < self.pace.next_young {
            self.pace.old = self.mark();
            return None;
        }
        let young = bytes.saturating_sub(self.start_of(region, Sweep::Young).bytes);
        let enough = if is_ending { self.pace.leftovers } else { self.pace.nursery };
        (young > enough).then_some(Sweep::Young)
    }

    /// Whether the region of a whole call is worth collecting at its end. That cannot be put off,
    /// since no later region will take it in.
    #[inline]
    pub(crate) fn has_leftovers(&self, region: &Region) -> bool {
        self.cell_bytes().saturating_sub(region.start.bytes) > self.pace.leftovers
    }

    /// How many cells a collection of what follows `start` may find alive, and still go on.
    pub(super) fn patience(&self, start: Mark) -> usize {
        let size = self.cell_bytes().saturating_sub(start.bytes);
        if size > self.pace.large { usize::MAX } else { size / FUTILE_SHARE / 8 }
    }

    /// Notes that a collection from `start` has ended, or been given up, that began at `before`.
    pub(super) fn set_pace(
        &mut self,
        region: &mut Region,
        sweep: Sweep,
        start: Mark,
        before: Mark,
    ) {
        let (now, pace) = (self.mark(), &mut self.pace);
        let (size, live) =
            (before.bytes.saturating_sub(start.bytes), now.bytes.saturating_sub(start.bytes));
        let (is_futile, room) =
            (live > size / 2 && pace.large > 0, pace.max_bytes.saturating_sub(now.bytes) / 2);
        let later = |factor: usize| {
            if is_futile { now.bytes + size.saturating_mul(factor).min(room) } else { 0 }
        };
        pace.old = now;
        match sweep {
            Sweep::Young => pace.next_young = later(YOUNG_RESPITE),
            Sweep::Whole => {
                (pace.next_young, pace.next_whole) =
                    (if is_futile { pace.next_young } else { 0 }, later(WHOLE_RESPITE));
                region.limit = live.saturating_add(
                    live.saturating_mul(WHOLE_RESPITE).min(room).max(pace.least_whole),
                );
            }
        }
    }
}
