//! The solver itself, which serves both [`Solver`](crate::Solver) and the elaborator of `lambda-md`.
//!
//! An unknown is a probe of the evaluator, which knows nothing of solutions. So an attempt can be
//! undone, and a value is [instantiated](Engine::instantiate) when it has to be looked at.

#![allow(missing_docs)]

mod equation;
mod step;
mod table;

pub use table::{Equation, Goal, Mark, Nature, Open, Place, Unknown, UnknownId, Unknowns};

use lmd_kernel::Error;
use lmd_kernel::internal::{Checker, Evaluator, Meter, Metered, Outline, ScopeId, Solution};
use lmd_kernel::internal::{StageId, StageLevel, TypeShape, Value};
use smallvec::SmallVec;

/// Whoever owns the contexts, and knows what the unknowns and equations are for.
pub trait Host<'a>: Metered {
    type Role: Copy;
    /// Where an equation comes from. Guesses are made in this order.
    type Site: Copy + Ord;
    type Goal: Copy;
    type Failure: From<Error>;

    fn checker(&mut self) -> &mut Checker<'a>;
    fn unknowns(&mut self) -> &mut Unknowns<Self::Role, Self::Site, Self::Goal>;
    /// Where the checker stands.
    fn place(&mut self) -> Place;
    fn go_to(&mut self, place: Place) -> Result<(), Self::Failure>;
    /// The longest start of the context `scope` that the current one shares, and its size.
    fn last_in_scope(&mut self, scope: ScopeId) -> Result<(ScopeId, u32), Self::Failure>;
    /// A probe for a term or a type, or else for a stage.
    fn probe(&mut self, classifier: Option<Value>) -> Result<Value, Self::Failure>;
    fn mismatch(&mut self, site: Self::Site, expected: Value, found: Value) -> Self::Failure;
    fn resume(&mut self, goal: Self::Goal) -> Result<(), Self::Failure>;

    /// A chance to say what used up a budget since the step `start`.
    fn blame(&mut self, failure: Self::Failure, _start: u64) -> Self::Failure {
        failure
    }
}

/// The solver, at work for a host.
pub struct Engine<'h, H>(pub &'h mut H);

type Outcome<'a, H, T> = Result<T, <H as Host<'a>>::Failure>;

impl<'a, H: Host<'a>> Engine<'_, H> {
    fn nbe<'s>(&'s mut self) -> &'s mut Evaluator<'a> {
        &mut self.0.checker().nbe
    }

    /// A new unknown, here. A stage has no classifier.
    pub fn unknown(
        &mut self,
        role: (H::Role, Nature),
        classifier: Option<Value>,
    ) -> Outcome<'a, H, UnknownId> {
        let (home, probe) = (self.0.place(), self.0.probe(classifier)?);
        Ok(self.0.unknowns().add(probe, role, home))
    }

    /// An unknown for the parameter of `shape`, whatever its sort, as an argument of a term or a family.
    pub fn argument(
        &mut self,
        role: H::Role,
        shape: TypeShape,
        of_family: bool,
    ) -> Outcome<'a, H, UnknownId> {
        let role = (role, Nature::Solvable);
        let TypeShape::Pi(_, domain, _) = shape else { return self.unknown(role, None) };
        let Some(stage) = self.0.checker().later_stage_of(domain)? else {
            return self.unknown(role, Some(domain));
        };
        // Equations are about the type, and the argument is that under the quotes of its stage.
        let [ty, argument] =
            [self.unknown(role, Some(Value::STAR))?, self.unknown(role, Some(Value::STAR))?];
        let (here, probe) = (self.0.checker().stage(), self.0.unknowns().probe(ty));
        let quotes = self.nbe().stage_after(here, stage).unwrap_or_default();
        let quoted = quotes.iter().rfold(probe, |ty, &a| self.nbe().quote(a, ty));
        let value = self.nbe().type_argument(quoted, of_family);
        self.0.unknowns().solve(argument, value);
        Ok(argument)
    }

    /// `value` with the solutions put in, and the unknowns that it then has.
    pub fn instantiate(&mut self, value: Value) -> Outcome<'a, H, (Value, Open)> {
        if !self.0.unknowns().are_about() {
            return Ok((value, Open::new()));
        }
        let (reading, depth) = (self.0.unknowns().reading(), self.0.checker().depth());
        let (mut pairs, mut open) = (Vec::new(), Open::new());
        for probe in self.0.checker().strangers(value, reading, depth)? {
            pairs.push(match self.0.unknowns().find(probe) {
                Some(id) if let Some(solution) = self.0.unknowns()[id].solution => {
                    let (fuller, _) = self.deeper(|this| this.instantiate(solution))?;
                    // A chain of solutions is then followed only once.
                    if fuller != solution {
                        self.0.unknowns().solve(id, fuller);
                    }
                    (probe, fuller)
                }
                id => {
                    open.extend(id);
                    (probe, probe)
                }
            });
        }
        if pairs.iter().all(|(probe, value)| probe == value) {
            return Ok((value, open));
        }
        let value = self.0.checker().substitute(value, &pairs, reading)?;
        let strangers = self.0.checker().strangers(value, reading, depth)?;
        Ok((value, strangers.iter().filter_map(|&probe| self.0.unknowns().find(probe)).collect()))
    }

    /// Solves an unknown, unless `solution` is `*`, or mentions it or a variable out of its reach.
    fn assign(&mut self, id: UnknownId, solution: Value) -> Outcome<'a, H, bool> {
        if self.0.checker().later_stage_of(solution)?.is_some() {
            return Ok(false);
        }
        let (reach, reading) = (self.0.unknowns()[id].reach, self.0.unknowns().reading());
        let (reach, depth) = self.0.last_in_scope(reach)?;
        // What the unknowns of a solution mention, the solution does.
        let mut reaches = SmallVec::<[_; 2]>::new();
        for probe in self.0.checker().strangers(solution, reading, depth)? {
            let Some(inner) = self.0.unknowns().find(probe).filter(|&inner| inner != id) else {
                return Ok(false);
            };
            let Unknown { nature, reach: own, .. } = self.0.unknowns()[inner];
            let (own, own_depth) = self.0.last_in_scope(own)?;
            // Text mentions what it mentions, so that has to be seen first.
            if nature == Nature::Text && own_depth > depth {
                return Ok(false);
            }
            reaches.push((inner, if own_depth < depth { own } else { reach }));
        }
        let unknowns = self.0.unknowns();
        for (inner, reach) in reaches {
            unknowns.restrict(inner, reach, unknowns.awaits(inner).or(unknowns.awaits(id)));
        }
        unknowns.solve(id, solution);
        Ok(true)
    }

    /// The solution of `id`, if it has no unknowns left.
    pub fn solution(&mut self, id: UnknownId) -> Outcome<'a, H, Result<Value, UnknownId>> {
        let value = self.0.unknowns().value(id);
        let (value, open) = self.instantiate(value)?;
        if let Some(&first) = open.first() {
            return Ok(Err(first));
        }
        // A sum can do more arithmetic now that its unknowns are solved.
        let value = self.nbe().resolve(value)?;
        if !self.nbe().is_folded_polynomial(value) {
            return Ok(Ok(value));
        }
        let (x, reading) = (self.nbe().probe(), self.0.unknowns().reading());
        let solved = self.0.checker().solve([x, value], &[x], reading, false)?;
        Ok(Ok(if let Solution::Found(_, sum) = solved { sum } else { value }))
    }

    fn stage_value(&mut self, variable: StageLevel) -> Value {
        self.nbe().push_stage(StageId::EMPTY, variable).value()
    }

    pub fn unknown_stage(&mut self, stage: StageLevel) -> Option<UnknownId> {
        let stage = self.stage_value(stage);
        self.0.unknowns().unsolved(stage)
    }

    /// A type, unfolded and instantiated as far as its outermost form.
    #[inline]
    pub fn outermost(&mut self, ty: Value) -> Outcome<'a, H, Value> {
        let ty = self.nbe().force(ty)?;
        if self.0.unknowns().are_about() { self.past_solutions(ty) } else { Ok(ty) }
    }

    #[inline(never)]
    fn past_solutions(&mut self, ty: Value) -> Outcome<'a, H, Value> {
        let head = match self.nbe().outline(ty) {
            Outline::Variable(head) => Some(head),
            Outline::Code(stage) => Some(self.stage_value(stage)),
            Outline::Stuck => None,
            _ => return Ok(ty),
        };
        let unknowns = self.0.unknowns();
        let is_solved =
            |head| unknowns.find(head).is_some_and(|id| unknowns[id].solution.is_some());
        if !head.is_none_or(is_solved) {
            return Ok(ty);
        }
        let (ty, _) = self.instantiate(ty)?;
        Ok(self.nbe().force(ty)?)
    }

    #[inline]
    pub fn shape(&mut self, ty: Value) -> Outcome<'a, H, TypeShape<'a>> {
        let ty = self.outermost(ty)?;
        Ok(self.nbe().type_shape(ty)?)
    }

    /// If `ty` is `Code ?a T`, it is now known to be code of `stage`, or with `None` not to be code.
    #[inline]
    pub fn learn_stage(&mut self, ty: Value, stage: Option<StageLevel>) -> Outcome<'a, H, ()> {
        while self.0.unknowns().are_about()
            && let TypeShape::Code(own, _) = self.shape(ty)?
            && let Some(id) = self.unknown_stage(own)
            && let solution = stage.map_or(StageId::EMPTY.value(), |stage| self.stage_value(stage))
            && self.assign(id, solution)?
        {
            self.wake()?;
        }
        Ok(())
    }
}

impl<H: Metered> Metered for Engine<'_, H> {
    fn meter(&mut self) -> &mut Meter {
        self.0.meter()
    }
}
