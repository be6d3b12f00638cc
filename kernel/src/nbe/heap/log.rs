//! Tables outside the heap that hold values. They keep their entries in the order of time, so a
//! collection looks only at those that are as young as what it moves.

use super::{Heap, Holds, Moves};
use crate::nbe::Shortcuts;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Entries, each with the [height](Heap::height) at which it was written.
pub(super) struct Log<T>(Vec<(usize, T)>);

impl<T> Default for Log<T> {
    fn default() -> Self {
        Log(Vec::new())
    }
}

impl<T: Copy> Log<T> {
    #[inline]
    pub(super) fn push(&mut self, height: usize, entry: T) {
        self.0.push((height, entry));
    }

    fn count_up_to(&self, height: usize) -> usize {
        self.0.partition_point(|entry| entry.0 <= height)
    }

    pub(super) fn above(&self, height: usize) -> impl Iterator<Item = T> {
        self.0[self.count_up_to(height)..].iter().map(|entry| entry.1)
    }

    pub(super) fn take_above(&mut self, height: usize) -> impl Iterator<Item = T> {
        self.0.drain(self.count_up_to(height)..).map(|entry| entry.1)
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// A map that keeps no value alive. An entry goes when one of its values does.
pub(crate) struct Cache<K, V> {
    entries: FxHashMap<K, V>,
    keys: Log<K>,
    capacity: u64,
}

impl<K: Holds + Copy + Eq + Hash, V: Holds + Copy> Cache<K, V> {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        let capacity = shortcuts.allowance(u64::MAX, 4);
        Cache { entries: FxHashMap::default(), keys: Log::default(), capacity }
    }

    #[inline]
    pub(crate) fn get(&self, key: &K) -> Option<V> {
        self.entries.get(key).copied()
    }

    pub(crate) fn insert(&mut self, heap: &Heap, key: K, value: V) {
        self.insert_at(heap.height(), key, value);
    }

    pub(super) fn insert_at(&mut self, height: usize, key: K, value: V) {
        if self.entries.len() as u64 == self.capacity {
            self.entries.clear();
            self.keys.clear();
        }
        if self.capacity > 0 {
            self.entries.insert(key, value);
            self.keys.push(height, key);
        }
    }

    pub(crate) fn sweep(&mut self, moves: &Moves) {
        let young = self.keys.take_above(moves.height_before);
        let young: Vec<_> = young.filter_map(|key| self.entries.remove_entry(&key)).collect();
        for (key, value) in young.into_iter().filter_map(|entry| moves.follow(entry)) {
            self.insert_at(moves.height_after, key, value);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries.capacity() * (1 + size_of::<(K, V)>()) + self.keys.bytes()
    }
}
