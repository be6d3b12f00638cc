//! Unknowns that live for a whole item, and the equations that solve them. Nothing here is trusted.
//!
//! An unknown is a probe of the evaluator, which knows nothing of solutions. So an attempt can be
//! undone, and a value is [instantiated](Elaborator::instantiate) when it has to be looked at.

mod equation;
mod hole;
mod lift;
mod place;
mod postpone;
mod step;

pub(crate) use equation::Rest;
pub(crate) use hole::Fillings;
pub(crate) use lift::Results;
pub(crate) use place::FrameId;

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use equation::Equation;
use lmd_kernel::internal::{
    Level, Metered, Outline, Reading, StageId, StageLevel, TypeShape, Value,
};
use lmd_kernel::{Binder, Term};
use lmd_surface::{ExprId, Span};
use place::{Frame, Place};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The position of an unknown in [`Unknowns`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct UnknownId(usize);

/// The unknowns that a value still has.
pub(crate) type Open = SmallVec<[UnknownId; 2]>;

/// What an unknown stands for.
#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    /// An implicit argument, which goes after this expression. Equations solve it.
    Argument(Binder<'a>, ExprId),
    /// The value of a written argument, until that has been elaborated.
    Written,
    /// What had unknowns in it when the core needed it written out.
    Annotation(Span),
    /// The type of this expression, or a part of that. Equations solve it.
    Type(ExprId),
    /// The same for a parameter without an annotation.
    Domain(lmd_surface::Binder),
    /// An expression that waits for its type, and then its term.
    Postponed(ExprId, Option<Term<'a>>),
    /// Another unknown, as a [function](lift) of its variables.
    Lifted,
}

struct Unknown<'a> {
    probe: Value,
    role: Role<'a>,
    /// Where it stands.
    home: Place,
    /// The last variable that its solution may mention.
    reach: Option<FrameId>,
    /// A postponed `match` whose type it is a part of.
    awaits: Option<UnknownId>,
    solution: Option<Value>,
    /// The equations to try again once it is solved.
    sleepers: SmallVec<[usize; 2]>,
    /// Whether an editor has been told its solution.
    is_observed: bool,
}

/// A change, with what was there before.
enum Change {
    Solution(UnknownId, Option<Value>),
    Reach(UnknownId, Option<FrameId>, Option<UnknownId>),
    Woken(usize),
}

#[derive(Default)]
pub(crate) struct Unknowns<'a> {
    table: Vec<Unknown<'a>>,
    by_probe: FxHashMap<Value, UnknownId>,
    /// Every equation that has had to wait, and those that are due to be tried again.
    equations: Vec<Equation<'a>>,
    due: Vec<usize>,
    /// The equations at which no guess has been made yet.
    unguessed: Vec<usize>,
    /// The unknowns that stand in the output.
    holes: Vec<UnknownId>,
    /// How many unknowns belong to no application.
    loose: usize,
    /// What must not wait again.
    impatient: Option<ExprId>,
    trail: Vec<Change>,
    frames: Vec<Frame<'a>>,
    /// Whether an application around this point has handed down a type with unknowns.
    pub(crate) are_expected: bool,
    /// The first `let` whose definition has a hole. It cannot stay folded.
    first_open_let: Option<Level>,
    /// Whether a solution may have come from arguments of different types.
    has_guessed: bool,
    pub(crate) results: Results,
}

/// A state of [`Unknowns`] to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    unknowns: usize,
    equations: usize,
    holes: usize,
    loose: usize,
    trail: usize,
    pub(crate) are_expected: bool,
}

impl<'a> Unknowns<'a> {
    /// Whether a value at hand may hold an unknown. If not, the kernel's comparison is all it takes.
    #[inline]
    pub(crate) fn are_about(&self) -> bool {
        self.are_expected || !self.holes.is_empty() || self.loose > 0
    }

    pub(crate) fn mark(&self) -> Mark {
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
    pub(crate) fn rewind(&mut self, mark: Mark) {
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
    pub(crate) fn release(&mut self, mark: Mark) {
        self.are_expected = mark.are_expected;
        if !self.are_about() {
            self.rewind(mark);
        }
    }

    pub(crate) fn are_older(&self, open: &[UnknownId], mark: Mark) -> bool {
        open.iter().all(|id| id.0 < mark.unknowns)
    }

    pub(crate) fn probe(&self, id: UnknownId) -> Value {
        self.table[id.0].probe
    }

    /// Its solution, or else its probe.
    pub(crate) fn value(&self, id: UnknownId) -> Value {
        self.table[id.0].solution.unwrap_or(self.probe(id))
    }

    /// The name under which a message shows `probe`.
    pub(crate) fn name(&self, probe: Value) -> &'a str {
        match self.by_probe.get(&probe).map(|id| self.table[id.0].role) {
            Some(Role::Argument(binder, _)) => binder.name(),
            _ => "_",
        }
    }

    /// The unknown that `value` is, if it is for an equation to solve.
    fn unsolved(&self, value: Value) -> Option<UnknownId> {
        let id = *self.by_probe.get(&value)?;
        matches!(
            self.table[id.0],
            Unknown {
                role: Role::Argument(..) | Role::Type(_) | Role::Domain(_),
                solution: None,
                ..
            }
        )
        .then_some(id)
    }

    fn is_lifted(&self, probe: Value) -> bool {
        self.by_probe.get(&probe).is_some_and(|id| matches!(self.table[id.0].role, Role::Lifted))
    }

    /// Records a solution. The equations that waited for it are then due.
    pub(crate) fn solve(&mut self, id: UnknownId, solution: Value) {
        let before = self.table[id.0].solution.replace(solution);
        self.trail.push(Change::Solution(id, before));
        if before.is_none() {
            self.due.extend(self.table[id.0].sleepers.iter().rev());
        }
    }

    /// Sets the reach of an unknown, and what it awaits.
    fn restrict(&mut self, id: UnknownId, reach: Option<FrameId>, awaits: Option<UnknownId>) {
        let unknown = &mut self.table[id.0];
        self.trail.push(Change::Reach(id, unknown.reach, unknown.awaits));
        (unknown.reach, unknown.awaits) = (reach, awaits);
    }

    /// The `match` that still waits, and of whose type `id` is a part.
    fn awaits(&self, id: UnknownId) -> Option<UnknownId> {
        self.table[id.0].awaits.filter(|hole| self.table[hole.0].solution.is_none())
    }

    fn reading(&self) -> Reading {
        self.first_open_let
            .map_or(Reading::UNSTAGED, |level| Reading::UNSTAGED.unfolding_from(level))
    }
}

impl<'a> Elaborator<'a, '_> {
    /// A new unknown, here.
    pub(crate) fn unknown(&mut self, role: Role<'a>, is_stage: bool) -> UnknownId {
        let home = self.place();
        self.unknown_at(home, role, is_stage)
    }

    fn unknown_at(&mut self, home: Place, role: Role<'a>, is_stage: bool) -> UnknownId {
        let id = UnknownId(self.unknowns.table.len());
        let probe =
            if is_stage { self.checker.nbe.stage_probe() } else { self.checker.nbe.probe() };
        let sleepers = SmallVec::new();
        self.unknowns.table.push(Unknown {
            probe,
            role,
            home,
            reach: home.frame,
            awaits: None,
            solution: None,
            sleepers,
            is_observed: false,
        });
        self.unknowns.by_probe.insert(probe, id);
        id
    }

    /// `value` with the solutions put in, and the unknowns that it then has.
    pub(crate) fn instantiate(&mut self, value: Value) -> Outcome<(Value, Open)> {
        if !self.unknowns.are_about() {
            return Ok((value, Open::new()));
        }
        let (reading, depth) = (self.unknowns.reading(), self.checker.depth());
        let (mut pairs, mut open) = (Vec::new(), Open::new());
        for probe in self.checker.strangers(value, reading, depth)? {
            pairs.push(match self.unknowns.by_probe.get(&probe) {
                Some(&id) if let Some(solution) = self.unknowns.table[id.0].solution => {
                    let (fuller, _) = self.deeper(|this| this.instantiate(solution))?;
                    // A chain of solutions is then followed only once.
                    if fuller != solution {
                        self.unknowns.solve(id, fuller);
                    }
                    (probe, fuller)
                }
                id => {
                    open.extend(id.copied());
                    (probe, probe)
                }
            });
        }
        if pairs.iter().all(|(probe, value)| probe == value) {
            return Ok((value, open));
        }
        let value = self.checker.substitute(value, &pairs, reading)?;
        let strangers = self.checker.strangers(value, reading, depth)?;
        Ok((
            value,
            strangers
                .iter()
                .filter_map(|probe| self.unknowns.by_probe.get(probe).copied())
                .collect(),
        ))
    }

    /// Solves an unknown, unless `solution` is `*`, or mentions it or a variable out of its reach.
    fn assign(&mut self, id: UnknownId, solution: Value) -> Outcome<bool> {
        if self.checker.later_stage_of(solution)?.is_some() {
            return Ok(false);
        }
        let (reach, depth) = self.last_in_scope(self.unknowns.table[id.0].reach)?;
        let strangers = self.checker.strangers(solution, self.unknowns.reading(), depth)?;
        let inner = |probe| self.unknowns.by_probe.get(probe).copied().filter(|&inner| inner != id);
        let Some(inner) = strangers.iter().map(inner).collect::<Option<Open>>() else {
            return Ok(false);
        };
        // What the unknowns of a solution mention, the solution does.
        let mut reaches = SmallVec::<[_; 2]>::new();
        for &inner in &inner {
            let Unknown { role, reach: own, .. } = self.unknowns.table[inner.0];
            let (own, own_depth) = self.last_in_scope(own)?;
            // Text mentions what it mentions, so that has to be seen first.
            let is_text = match role {
                Role::Postponed(expr, _) => !self.tree.is_numeral(expr),
                _ => matches!(role, Role::Written | Role::Lifted),
            };
            if is_text && own_depth > depth {
                return Ok(false);
            }
            reaches.push((inner, if own_depth < depth { own } else { reach }));
        }
        for (inner, reach) in reaches {
            let awaits = self.unknowns.awaits(inner).or(self.unknowns.awaits(id));
            self.unknowns.restrict(inner, reach, awaits);
        }
        self.unknowns.solve(id, solution);
        Ok(true)
    }

    fn stage_value(&mut self, variable: StageLevel) -> Value {
        self.checker.nbe.push_stage(StageId::EMPTY, variable).value()
    }

    /// A type, unfolded and instantiated as far as its outermost form.
    #[inline]
    pub(crate) fn outermost(&mut self, ty: Value) -> Outcome<Value> {
        let ty = self.checker.nbe.force(ty)?;
        if self.unknowns.are_about() { self.past_solutions(ty) } else { Ok(ty) }
    }

    #[inline(never)]
    fn past_solutions(&mut self, ty: Value) -> Outcome<Value> {
        let head = match self.checker.nbe.outline(ty) {
            Outline::Variable(head) => head,
            Outline::Code(stage) => self.stage_value(stage),
            Outline::Stuck => {
                return self.instantiate(ty).and_then(|(ty, _)| Ok(self.checker.nbe.force(ty)?));
            }
            _ => return Ok(ty),
        };
        if self.unknowns.by_probe.get(&head).is_none_or(|&id| self.unknowns.value(id) == head) {
            return Ok(ty);
        }
        let (ty, _) = self.instantiate(ty)?;
        Ok(self.checker.nbe.force(ty)?)
    }

    #[inline]
    pub(crate) fn shape(&mut self, ty: Value) -> Outcome<TypeShape<'a>> {
        let ty = self.outermost(ty)?;
        Ok(self.checker.nbe.type_shape(ty)?)
    }

    /// If `ty` is `Code ?a T`, it is now known to be code of `stage`, or with `None` not to be code.
    #[inline]
    pub(crate) fn learn_stage(&mut self, ty: Value, stage: Option<StageLevel>) -> Outcome<()> {
        while self.unknowns.are_about()
            && let TypeShape::Code(own, _) = self.shape(ty)?
            && let own = self.stage_value(own)
            && let Some(id) = self.unknowns.unsolved(own)
            && let solution = stage.map_or(StageId::EMPTY.value(), |stage| self.stage_value(stage))
            && self.assign(id, solution)?
        {
            self.wake()?;
        }
        Ok(())
    }
}
