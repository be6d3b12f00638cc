//! Environments: extending one is a single frame, and a far variable takes logarithmic time.

use super::{Cache, Heap, Holds, Moves};
use crate::ledger::Ledger;
use crate::nbe::Shortcuts;
use crate::nbe::value::{Env, Tag, Value};

/// Skew-binary jump pointers (Myers, *An applicative random-access stack*, 1983), made on demand.
/// A jump lands on the frame that walking would reach.
pub(super) struct Jumps {
    /// The farthest variable that is reached by walking.
    near: u32,
    known: Cache<Value, Jump>,
}

#[derive(Clone, Copy)]
struct Jump {
    /// The number of frames, this one among them.
    length: u32,
    target: Value,
}

impl Holds for Jump {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        visit(&mut self.target);
    }
}

impl Jumps {
    pub(super) fn new(shortcuts: Shortcuts) -> Self {
        let mut jumps = Jumps { near: 0, known: Cache::new(Shortcuts::Tuned) };
        jumps.retune(shortcuts);
        jumps
    }

    pub(super) fn retune(&mut self, shortcuts: Shortcuts) {
        self.near = shortcuts.threshold(128, 0).try_into().unwrap_or(u32::MAX);
    }

    pub(super) fn bytes(&self) -> usize {
        self.known.bytes()
    }

    pub(super) fn sweep(&mut self, moves: &Moves) {
        self.known.sweep(moves);
    }

    fn of(&self, env: Value) -> Jump {
        self.known.get(&env).unwrap_or(Jump { length: 0, target: env })
    }
}

impl Heap<'_> {
    #[inline(always)]
    pub(crate) fn extend(&mut self, parent: Env, value: Value) -> Env {
        Env(self.new_pair(Tag::Frame, [value, parent.0]))
    }

    #[inline(always)]
    pub(crate) fn lookup(&mut self, Env(mut env): Env, mut index: u32) -> Value {
        if index > self.jumps.near {
            (env, index) = self.jump(env, index);
        }
        while env.is(Tag::Frame) {
            let [value, parent] = self.pair(env);
            if index == 0 {
                return value;
            }
            (env, index) = (parent, index - 1);
        }
        self.captured(env, index)
    }

    /// `env` without its nearest `count` variables, which are frames.
    pub(crate) fn outside(&mut self, Env(env): Env, count: u32) -> Env {
        let (env, count) =
            if count > self.jumps.near { self.jump(env, count) } else { (env, count) };
        Ledger::note_links(count);
        Env((0..count).fold(env, |env, _| self.pair(env)[1]))
    }

    fn captured(&self, flat: Value, index: u32) -> Value {
        let position = self.layouts[self.layout_of(flat)].captures.binary_search(&index);
        self.words[flat.payload() + 1 + position.expect("a flat closure has every free variable")]
    }

    /// Leaves up to `count` frames behind. Returns where that ends, and how many it fell short.
    #[inline(never)]
    fn jump(&mut self, mut env: Value, count: u32) -> (Value, u32) {
        let is_new = |&env: &Value| env.is(Tag::Frame) && self.jumps.known.get(&env).is_none();
        let parents =
            std::iter::successors(Some(env), |&env| env.is(Tag::Frame).then(|| self.pair(env)[1]));
        for frame in parents.take_while(is_new).collect::<Vec<_>>().into_iter().rev() {
            let parent = self.pair(frame)[1];
            let first = self.jumps.of(parent);
            let second = self.jumps.of(first.target);
            let merges =
                first.length - second.length == second.length - self.jumps.of(second.target).length;
            let target = if merges { second.target } else { parent };
            let height = self.height();
            self.jumps.known.insert_at(height, frame, Jump { length: first.length + 1, target });
        }
        let mut here = self.jumps.of(env);
        let (wanted, short) =
            (here.length.saturating_sub(count), count.saturating_sub(here.length));
        let mut links = 0;
        while here.length > wanted {
            let is_short_of_it = self.jumps.of(here.target).length >= wanted;
            env = if is_short_of_it { here.target } else { self.pair(env)[1] };
            (here, links) = (self.jumps.of(env), links + 1);
        }
        Ledger::note_links(links);
        (env, short)
    }
}
