//! Normalization by evaluation. It knows no typing context.
//!
//! An [`Evaluator`] lives for one query. It owns every value that the query makes, and frees them
//! together.

mod compare;
mod erase;
mod eval;
mod fold;
mod heap;
mod nat;
mod primitive;
mod read_back;
pub(crate) mod shape;
mod shortcut;
pub(crate) mod stage;
pub(crate) mod value;

pub(crate) use nat::Size;
pub use nat::Solution;
pub use read_back::Reading;
pub(crate) use read_back::Site;
pub use shape::{Closure, TypeShape};
pub use shortcut::Shortcuts;
pub use stage::StageId;
pub use value::{Env, Value};

use crate::error::{Error, ErrorKind, Resource, Result};
use crate::limits::{Meter, Metered};
use crate::{Arena, Limits, Signature};

/// What `%` means to evaluation: the one difference between the two equivalences.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    /// The checker's: `%` is transparent.
    Conversion,
    /// The paper's: `%` is erased by Q-%, and otherwise stuck.
    Equivalence,
}

/// The state of one query.
pub struct Evaluator<'a, 's> {
    arena: &'a Arena<'a>,
    pub(crate) signature: &'s Signature,
    equality: Equality,
    shortcuts: Shortcuts,
    meter: Meter,
    /// The arena's size at the start, which this query does not pay for.
    arena_floor: usize,
    pub(crate) heap: heap::Heap<'a>,
    /// Arguments on their way to a function, the next one last.
    arguments: Vec<Value>,
    waiting: Vec<eval::Waiting>,
    stages: stage::Stages,
    folding: fold::Folding,
    comparison: compare::Comparison,
    guesses: shortcut::guess::Guesses,
    summaries: erase::Summaries,
    atoms: nat::polynomial::Atoms,
    next_probe: u32,
}

impl<'a, 's> Evaluator<'a, 's> {
    /// An evaluator that has made no values.
    pub fn new(
        arena: &'a Arena<'a>,
        signature: &'s Signature,
        limits: &Limits,
        equality: Equality,
    ) -> Self {
        Evaluator {
            arena,
            signature,
            equality,
            shortcuts: limits.shortcuts,
            meter: Meter::new(limits),
            arena_floor: arena.bytes(),
            heap: heap::Heap::new(),
            arguments: Vec::with_capacity(32),
            waiting: Vec::with_capacity(16),
            stages: stage::Stages::new(),
            folding: fold::Folding::new(limits.shortcuts),
            comparison: compare::Comparison::default(),
            guesses: Default::default(),
            summaries: erase::Summaries::default(),
            atoms: nat::polynomial::Atoms::default(),
            next_probe: value::FIRST_PROBE,
        }
    }

    /// Where new syntax goes.
    pub fn arena(&self) -> &'a Arena<'a> {
        self.arena
    }

    /// The declarations in scope.
    pub fn signature(&self) -> &'s Signature {
        self.signature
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
        let caches = self.comparison.bytes() + self.guesses.bytes() + self.summaries.bytes();
        let syntax = self.arena.bytes() - self.arena_floor;
        let stacks = size_of_val(&*self.arguments) + size_of_val(&*self.waiting);
        self.meter.poll(self.heap.bytes() + self.stages.bytes() + caches + syntax + stacks)
    }

    /// Runs `work` that need not be done, for at most `steps`. It gives `None` if that is not
    /// enough, or if a primitive fails.
    pub(crate) fn rationed<O, T>(
        owner: &mut O,
        nbe: fn(&mut O) -> &mut Self,
        steps: u64,
        work: impl FnOnce(&mut O) -> Result<T>,
    ) -> Result<Option<T>> {
        let this = nbe(owner);
        let (limit, arguments, waiting) =
            (this.meter.ration(steps), this.arguments.len(), this.waiting.len());
        let result = work(owner);
        let this = nbe(owner);
        this.meter.end_ration(limit);
        // An evaluation that was cut short leaves these behind, and one may be under way outside.
        this.arguments.truncate(arguments);
        this.waiting.truncate(waiting);
        result.map(Some).or_else(|error| match error.kind() {
            ErrorKind::Limit(Resource::Steps | Resource::Depth) | ErrorKind::Runtime => Ok(None),
            _ => Err(error),
        })
    }

    /// A variable that is in no context and differs from every other, to look under a binder.
    pub fn probe(&mut self) -> Value {
        self.next_probe += 1;
        Value::variable(self.next_probe)
    }
}

impl Metered for Evaluator<'_, '_> {
    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
