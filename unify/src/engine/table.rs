//! The unknowns and the equations that wait for them, with a trail by which to undo an attempt.

use lmd_kernel::internal::{Level, Reading, ScopeId, StageId, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};

/// The position of an unknown in [`Unknowns`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnknownId(usize);

/// The unknowns that a value still has.
pub type Open = SmallVec<[UnknownId; 2]>;

/// A context, by the host's number for it, and a stage.
#[derive(Clone, Copy)]
pub struct Place {
    pub scope: ScopeId,
    pub stage: StageId,
}

/// Who solves an unknown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nature {
    /// Equations do.
    Solvable,
    /// The host does, with what may mention any variable in reach.
    Text,
    /// The host does, with what is closed or is known already.
    Given,
}

pub struct Unknown<R> {
    pub probe: Value,
    /// What it is to the host.
    pub role: R,
    pub nature: Nature,
    /// Where it stands.
    pub home: Place,
    /// The context whose variables its solution may mention.
    pub reach: ScopeId,
    /// An unknown that the host expects to be solved first. Those in its solution inherit that.
    awaits: Option<UnknownId>,
    pub solution: Option<Value>,
    /// The equations to try again once it is solved.
    sleepers: SmallVec<[usize; 2]>,
}

#[derive(Clone, Copy)]
pub enum Goal<S, G> {
    /// At this site, the second value must equal the first.
    Equal(S, Value, Value),
    /// Work of the host's own.
    Other(G),
}

/// What waits for an unknown.
#[derive(Clone, Copy)]
pub struct Equation<S, G> {
    pub goal: Goal<S, G>,
    pub place: Place,
    pub is_waiting: bool,
}

/// A change, with what was there before.
enum Change {
    Solution(UnknownId, Option<Value>),
    Reach(UnknownId, ScopeId, Option<UnknownId>),
    Woken(usize),
}

pub struct Unknowns<R, S, G> {
    table: Vec<Unknown<R>>,
    by_probe: FxHashMap<Value, UnknownId>,
    /// Every equation that has had to wait, and those that are due to be tried again.
    pub equations: Vec<Equation<S, G>>,
    pub due: Vec<usize>,
    /// The equations at which no guess has been made yet.
    pub(super) unguessed: Vec<usize>,
    trail: Vec<Change>,
    /// The unknowns that stand in the output.
    pub holes: Vec<UnknownId>,
    /// How many unknowns belong to no application.
    pub loose: usize,
    /// Whether an application around this point has handed down a type with unknowns.
    pub are_expected: bool,
    /// The first `let` whose definition has a hole. It cannot stay folded.
    pub first_open_let: Option<Level>,
    /// Whether a solution may have come from arguments of different types.
    pub has_guessed: bool,
}

/// A state of [`Unknowns`] to go back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    unknowns: usize,
    pub equations: usize,
    pub holes: usize,
    loose: usize,
    trail: usize,
    pub are_expected: bool,
}

impl<R, S, G> Default for Unknowns<R, S, G> {
    fn default() -> Self {
        Unknowns {
            table: Vec::new(),
            by_probe: FxHashMap::default(),
            equations: Vec::new(),
            due: Vec::new(),
            unguessed: Vec::new(),
            trail: Vec::new(),
            holes: Vec::new(),
            loose: 0,
            are_expected: false,
            first_open_let: None,
            has_guessed: false,
        }
    }
}

impl<R, S, G> Index<UnknownId> for Unknowns<R, S, G> {
    type Output = Unknown<R>;

    fn index(&self, id: UnknownId) -> &Unknown<R> {
        &self.table[id.0]
    }
}

impl<R, S, G> IndexMut<UnknownId> for Unknowns<R, S, G> {
    fn index_mut(&mut self, id: UnknownId) -> &mut Unknown<R> {
        &mut self.table[id.0]
    }
}

impl<R, S, G> Unknowns<R, S, G> {
    /// Whether a value at hand may hold an unknown. If not, the kernel's comparison is all it takes.
    #[inline]
    pub fn are_about(&self) -> bool {
        self.are_expected || !self.holes.is_empty() || self.loose > 0
    }

    pub fn add(&mut self, probe: Value, (role, nature): (R, Nature), home: Place) -> UnknownId {
        let (id, reach, sleepers) = (UnknownId(self.table.len()), home.scope, SmallVec::new());
        let (awaits, solution) = (None, None);
        self.table.push(Unknown { probe, role, nature, home, reach, awaits, solution, sleepers });
        self.by_probe.insert(probe, id);
        id
    }

    pub fn mark(&self) -> Mark {
        Mark {
            unknowns: self.table.len(),
            equations: self.equations.len(),
            holes: self.holes.len(),
            loose: self.loose,
            trail: self.trail.len(),
            are_expected: self.are_expected,
        }
    }

    /// Undoes all that has happened since `mark`.
    pub fn rewind(&mut self, mark: Mark) {
        for change in self.trail.drain(mark.trail..).rev() {
            match change {
                Change::Solution(id, before) => self.table[id.0].solution = before,
                Change::Reach(id, reach, awaits) => {
                    (self.table[id.0].reach, self.table[id.0].awaits) = (reach, awaits)
                }
                Change::Woken(position) => self.equations[position].is_waiting = true,
            }
        }
        for unknown in self.table.drain(mark.unknowns..) {
            self.by_probe.remove(&unknown.probe);
        }
        self.equations.truncate(mark.equations);
        self.unguessed.truncate(self.unguessed.partition_point(|&at| at < mark.equations));
        self.holes.truncate(mark.holes);
        self.due.clear();
        self.loose = mark.loose;
        self.are_expected = mark.are_expected;
    }

    /// Ends an application. If nothing can refer to its unknowns any more, they are dropped.
    pub fn release(&mut self, mark: Mark) {
        self.are_expected = mark.are_expected;
        if !self.are_about() {
            self.rewind(mark);
        }
    }

    pub fn are_older(&self, open: &[UnknownId], mark: Mark) -> bool {
        open.iter().all(|id| id.0 < mark.unknowns)
    }

    pub fn unsolved_since(&self, mark: Mark) -> impl Iterator<Item = UnknownId> {
        (mark.unknowns..self.table.len()).map(UnknownId).filter(|&id| self[id].solution.is_none())
    }

    pub fn find(&self, probe: Value) -> Option<UnknownId> {
        self.by_probe.get(&probe).copied()
    }

    pub fn probe(&self, id: UnknownId) -> Value {
        self[id].probe
    }

    /// Its solution, or else its probe.
    pub fn value(&self, id: UnknownId) -> Value {
        self[id].solution.unwrap_or(self[id].probe)
    }

    /// The unknown that `value` is, if it is for an equation to solve.
    pub fn unsolved(&self, value: Value) -> Option<UnknownId> {
        self.find(value)
            .filter(|&id| self[id].nature == Nature::Solvable && self[id].solution.is_none())
    }

    /// Records a solution. The equations that waited for it are then due.
    pub fn solve(&mut self, id: UnknownId, solution: Value) {
        let before = self[id].solution.replace(solution);
        self.trail.push(Change::Solution(id, before));
        if before.is_none() {
            self.due.extend(self.table[id.0].sleepers.iter().rev());
        }
    }

    /// Sets the reach of an unknown, and what it awaits.
    pub fn restrict(&mut self, id: UnknownId, reach: ScopeId, awaits: Option<UnknownId>) {
        let unknown = &mut self.table[id.0];
        self.trail.push(Change::Reach(id, unknown.reach, unknown.awaits));
        (unknown.reach, unknown.awaits) = (reach, awaits);
    }

    /// What `id` awaits, if that is not solved yet.
    pub fn awaits(&self, id: UnknownId) -> Option<UnknownId> {
        self[id].awaits.filter(|&other| self[other].solution.is_none())
    }

    /// Puts `goal` off until one of `blockers` is solved, and returns its position.
    pub fn sleep(&mut self, place: Place, goal: Goal<S, G>, blockers: &[UnknownId]) -> usize {
        let position = self.equations.len();
        self.equations.push(Equation { goal, place, is_waiting: true });
        blockers.iter().for_each(|&id| self[id].sleepers.push(position));
        position
    }

    /// The equation at `position`, if it was still waiting. It then waits no more.
    pub(super) fn take(&mut self, position: usize) -> Option<&Equation<S, G>> {
        let equation = self.equations.get_mut(position).filter(|found| found.is_waiting)?;
        equation.is_waiting = false;
        self.trail.push(Change::Woken(position));
        Some(equation)
    }

    pub fn reading(&self) -> Reading {
        self.first_open_let
            .map_or(Reading::UNSTAGED, |level| Reading::UNSTAGED.unfolding_from(level))
    }
}
