//! Normalization by evaluation, and the checker that rests on it.
//!
//! A [`Machine`] lives for one query. It owns every value that the query makes, and frees them
//! together.

mod check;
mod compare;
mod difference;
mod erase;
mod eval;
mod fold;
mod heap;
mod kinding;
mod nat;
mod polynomial;
mod primitive;
mod read_back;
mod scope;
mod shape;
mod stage;
mod template;
mod value;

pub(crate) use nat::Size;
pub use nat::Solution;
pub use read_back::Reading;
pub use scope::{Local, LocalKind};
pub use shape::{Closure, TypeShape};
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
pub struct Machine<'a, 's> {
    arena: &'a Arena<'a>,
    signature: &'s Signature,
    equality: Equality,
    meter: Meter,
    /// The arena's size at the start, which this query does not pay for.
    arena_floor: usize,
    heap: heap::Heap<'a>,
    /// Arguments on their way to a function, the next one last.
    arguments: Vec<Value>,
    waiting: Vec<eval::Waiting>,
    stages: stage::Stages,
    scope: scope::Scope<'a>,
    folding: fold::Folding,
    comparison: compare::Comparison,
    summaries: erase::Summaries,
    atoms: polynomial::Atoms,
    next_probe: u32,
}

impl<'a, 's> Machine<'a, 's> {
    /// A machine that checks and converts, in the empty context at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &'s Signature, limits: &Limits) -> Self {
        Self::with_equality(arena, signature, limits, Equality::Conversion)
    }

    /// The same, for either equivalence.
    pub fn with_equality(
        arena: &'a Arena<'a>,
        signature: &'s Signature,
        limits: &Limits,
        equality: Equality,
    ) -> Self {
        Machine {
            arena,
            signature,
            equality,
            meter: Meter::new(limits),
            arena_floor: arena.bytes(),
            heap: heap::Heap::new(),
            arguments: Vec::with_capacity(32),
            waiting: Vec::with_capacity(16),
            stages: stage::Stages::new(),
            scope: scope::Scope::new(),
            folding: fold::Folding::new(),
            comparison: compare::Comparison::default(),
            summaries: erase::Summaries::default(),
            atoms: polynomial::Atoms::default(),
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
        let caches = self.comparison.bytes() + self.summaries.bytes();
        let syntax = self.arena.bytes() - self.arena_floor;
        let stacks = size_of_val(&*self.arguments) + size_of_val(&*self.waiting);
        self.meter.poll(self.heap.bytes() + self.stages.bytes() + caches + syntax + stacks)
    }

    /// Runs `work` that need not be done, for at most `steps`. It gives `None` if that is not
    /// enough, or if a primitive fails.
    fn rationed<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let (limit, arguments, waiting) =
            (self.meter.ration(steps), self.arguments.len(), self.waiting.len());
        let result = work(self);
        self.meter.end_ration(limit);
        // An evaluation that was cut short leaves these behind, and one may be under way outside.
        self.arguments.truncate(arguments);
        self.waiting.truncate(waiting);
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

impl Metered for Machine<'_, '_> {
    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
