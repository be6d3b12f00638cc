//! Normalization by evaluation. It knows no typing context.
//!
//! An [`Evaluator`] owns every value that it makes. It lives for one query, or as long as a context.

mod array;
mod compare;
mod compiled;
mod data;
mod erase;
mod eval;
mod fold;
mod group;
mod heap;
mod host;
mod nat;
mod numeric;
mod occurrence;
mod open;
mod primitive;
mod read_back;
mod recursion;
pub(crate) mod shape;
mod shortcut;
pub(crate) mod stage;
mod text;
pub(crate) mod value;

pub use data::Oppositions;
pub(crate) use heap::Holds;
pub use nat::Solution;
pub(crate) use nat::{Problem, Size};
pub use open::Outline;
pub use read_back::Reading;
pub(crate) use read_back::Site;
pub use shape::{Closure, TypeShape};
pub use shortcut::{Shortcut, Shortcuts};
pub use stage::StageId;
pub use value::{Env, Value};

use crate::error::{Error, ErrorKind, Resource, Result};
use crate::limits::{Meter, Metered};
use crate::syntax::Expr;
use crate::{Arena, Guard, HostValue, Limits, Signature};
use heap::{Cache, Heap, Moves, Region, Sweep};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::rc::Rc;

/// What `%` means to evaluation: the one difference between the two equivalences.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    /// The checker's: `%` is transparent.
    Conversion,
    /// The paper's: `%` is erased by Q-%, and otherwise stuck.
    Equivalence,
}

/// The state of evaluation.
pub struct Evaluator<'a> {
    arena: &'a Arena<'a>,
    pub(crate) signature: Rc<Signature>,
    pub(crate) equality: Equality,
    shortcuts: Shortcuts,
    meter: Meter,
    /// The bytes that were held at the start of this call, which it does not pay for.
    floor: usize,
    pub(crate) heap: Heap<'a>,
    /// Arguments on their way to a function, the next one last.
    arguments: Vec<Value>,
    /// Pairs that comparisons have yet to take up, the next one last.
    pending: Vec<compare::Pair>,
    /// Host values, in the order that comparison has given them.
    hosts: Vec<&'a HostValue>,
    pub(crate) stages: stage::Stages,
    folding: fold::Folding,
    next_probe: u32,
    suspects: recursion::Suspects<'a>,
    /// The guard of each `fix` that leaves it to its type, by the address of the `fix`.
    guards: FxHashMap<usize, Guard>,
    /// The syntax of the loops of `fold` and `build`.
    loops: [Option<Expr<'a>>; 2],
    /// What type arguments of compiled code have been [spelled out](Self::spelled_out) as.
    annotations: Cache<Value, Value>,
    groups: group::Groups<'a>,
    program: compiled::Program,
    memos: shortcut::memo::Memos,
    patience: shortcut::patience::Patience,
    guesses: shortcut::guess::Guesses,
    orders: Cache<compare::Pair, Ordering>,
    summaries: erase::Summaries,
}

impl<'a> Evaluator<'a> {
    /// An evaluator that has made no values.
    pub fn new(
        arena: &'a Arena<'a>,
        signature: &Signature,
        limits: &Limits,
        equality: Equality,
    ) -> Self {
        let (meter, shortcuts) = (Meter::new(limits), limits.shortcuts);
        Evaluator {
            arena,
            signature: Rc::new(signature.clone()),
            equality,
            shortcuts,
            heap: Heap::new(shortcuts, meter.max_memory()),
            meter,
            floor: arena.bytes(),
            arguments: Vec::with_capacity(32),
            pending: Vec::new(),
            hosts: Vec::new(),
            stages: stage::Stages::new(),
            folding: fold::Folding::new(),
            next_probe: value::FIRST_PROBE,
            suspects: recursion::Suspects::default(),
            guards: FxHashMap::default(),
            loops: [None; 2],
            annotations: Cache::new(shortcuts),
            groups: group::Groups::new(shortcuts),
            program: compiled::Program::new(shortcuts),
            memos: Default::default(),
            patience: Default::default(),
            guesses: shortcut::guess::Guesses::new(shortcuts),
            orders: Cache::new(shortcuts),
            summaries: erase::Summaries::new(shortcuts),
        }
    }

    /// Where new syntax goes.
    pub fn arena(&self) -> &'a Arena<'a> {
        self.arena
    }

    /// The declarations in scope.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// Counts `steps` of work.
    #[inline(always)]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        if self.meter.spend(steps) { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&mut self) -> Result<()> {
        if self.heap.is_full() || self.stages.is_full() || self.next_probe > value::LAST_PROBE {
            let message = "a single query cannot hold more values";
            return Err(Error::new(ErrorKind::Limit(Resource::Memory), message));
        }
        self.meter.poll(self.bytes().saturating_sub(self.floor))
    }

    fn bytes(&self) -> usize {
        let caches = self.program.bytes()
            + self.guesses.bytes()
            + self.annotations.bytes()
            + self.groups.bytes()
            + self.orders.bytes()
            + self.summaries.bytes();
        let stacks = size_of_val(&*self.arguments) + size_of_val(&*self.pending);
        self.heap.bytes() + self.stages.bytes() + self.arena.bytes() + caches + stacks
    }

    /// Starts another call, with budgets of its own, on the values that earlier ones have kept.
    pub(crate) fn begin_call(&mut self, signature: &Rc<Signature>, limits: &Limits) -> Region {
        // The number of a declaration that is gone may be given to another.
        let is_foreign =
            !Rc::ptr_eq(&self.signature, signature) && !signature.extends(&self.signature);
        if is_foreign {
            // To have a type here is to have been found in the signature.
            self.folding.classifiers.clear();
        }
        (self.signature, self.meter) = (signature.clone(), Meter::new(limits));
        // No value that is kept has a free probe of this kind, so their numbers can be used again.
        if is_foreign
            || limits.shortcuts != self.shortcuts
            || self.next_probe > 2 * value::FIRST_PROBE
        {
            let shortcuts = limits.shortcuts;
            (self.shortcuts, self.next_probe) = (shortcuts, value::FIRST_PROBE);
            (self.guesses, self.orders) =
                (shortcut::guess::Guesses::new(shortcuts), Cache::new(shortcuts));
            self.summaries = erase::Summaries::new(shortcuts);
            self.program.retune(shortcuts);
            self.memos.forget();
        }
        self.guesses.renew();
        self.suspects = recursion::Suspects::default();
        self.heap.retune(self.shortcuts, self.meter.max_memory());
        self.floor = self.bytes();
        self.meter.note_bytes(self.floor);
        self.heap.open_region()
    }

    /// Frees what the call has made, but for `result`.
    pub(crate) fn end_call(&mut self, mut region: Region, result: Option<&mut impl Holds>) {
        self.arguments.clear();
        if self.heap.has_leftovers(&region) && self.collect(&mut region, Sweep::Whole, result) {
            self.heap.shrink();
        }
        self.heap.close_region(region);
    }

    pub(crate) fn end_call_keeping_all(&mut self, region: Region) {
        self.arguments.clear();
        self.heap.close_region(region);
    }

    /// Frees what `roots` do not reach, and says whether that was worth doing.
    fn collect(&mut self, region: &mut Region, sweep: Sweep, roots: impl Holds) -> bool {
        self.heap.collect(region, sweep, roots).map(|moves| self.sweep_caches(&moves)).is_some()
    }

    /// Has every cache follow a collection.
    fn sweep_caches(&mut self, moves: &Moves) {
        self.memos.sweep(moves);
        self.annotations.sweep(moves);
        self.groups.sweep(moves);
        self.guesses.sweep(moves);
        self.orders.sweep(moves);
        self.summaries.sweep(moves);
    }

    /// Runs `work`, whose scratch space is then free again.
    fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.heap.scratch_bytes;
        let result = work(self);
        self.heap.scratch_bytes = before;
        result
    }

    /// Runs `work` that need not be done, on whatever owns the evaluator, for at most `steps`. If it
    /// fails, that is `None`. A budget that is truly used up is found so again by the next poll.
    pub(crate) fn rationed<O, T>(
        owner: &mut O,
        nbe: fn(&mut O) -> &mut Self,
        steps: u64,
        work: impl FnOnce(&mut O) -> Result<T>,
    ) -> Option<T> {
        let this = nbe(owner);
        let (limit, arguments) = (this.meter.ration(steps), this.arguments.len());
        let mut region = this.heap.open_region();
        let result = work(owner).ok();
        let this = nbe(owner);
        this.meter.end_ration(limit);
        // An evaluation that was cut short leaves these behind, and one may be under way outside.
        this.arguments.truncate(arguments);
        if result.is_none() {
            this.collect(&mut region, Sweep::Whole, ());
        }
        this.heap.close_region(region);
        result
    }

    /// A variable that is in no context and differs from every other, to look under a binder.
    pub fn probe(&mut self) -> Value {
        self.next_probe += 1;
        Value::variable(self.next_probe)
    }
}

impl Metered for Evaluator<'_> {
    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
