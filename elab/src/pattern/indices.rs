//! Unifying indices. Those of each constructor are walked beside the scrutinee's. Where they part, the scrutinee's has
//! a *target*: a variable to refine, or a term to generalize.
//!
//! The motive takes its index apart to find the target again. For `n` in `n + 1` it says `k - 1`, and for `xs` in
//! `Cons x xs` it says `match k with Cons _ rest => rest | _ => xs`.

use super::motive::Scrutinee;
use super::split::Step;
use super::{Branch, Matching, Problem, Source};
use crate::elaborator::{Elaborator, Site};
use crate::refine::Needs;
use crate::report::Outcome;
use lmd_kernel::internal::{DataType, Level, Metered, Outline, StageId, TypeShape, Value, shift};
use lmd_kernel::{Arm, Binder, Cases, Global, Index, Number, Operator, Term, TermView, Type};
use lmd_surface::Span;
use rustc_hash::FxHashMap;

/// So much of a term is looked at, to say how much of it is known.
const MAX_KNOWN: usize = 1 << 10;

#[derive(Clone)]
pub(crate) struct Target {
    /// That of its index. The scrutinee comes after those.
    pub(crate) position: usize,
    /// The way to it from there.
    pub(super) path: Vec<Part>,
    pub(crate) value: Value,
    /// `None` if it is generalized.
    pub(crate) variable: Option<Level>,
}

#[derive(Clone, Copy)]
pub(super) enum Part {
    Predecessor,
    /// With its type and its value in the scrutinee's index.
    Field {
        constructor: Global,
        position: usize,
        ty: Value,
        own: Value,
    },
}

/// Why a place at which the indices part is no target.
#[derive(Clone, Copy)]
pub(crate) enum Obstacle {
    /// No type that an arm needs has this term.
    Absent,
    OtherStage(Level),
    /// A parameter of the data type mentions it.
    InParameter,
    /// It occurs in what it is opposite.
    Cyclic,
    IllTyped,
}

/// What the arms of a split may learn.
#[derive(Clone, Default)]
pub(crate) struct Lesson {
    pub(crate) targets: Vec<Target>,
    pub(crate) missed: Vec<(Target, Obstacle)>,
    /// Whether a variable has come opposite a term from the other side, by way of a field.
    pub(super) has_more: bool,
    /// For each constructor, what its fields may be declared to be, the best first.
    pub(super) declarations: Option<FxHashMap<Global, Vec<(usize, Value)>>>,
}

impl Lesson {
    pub(super) fn give_up(&mut self, at: usize) {
        self.missed.push((self.targets.remove(at), Obstacle::IllTyped));
    }
}

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn unify_indices(
        &mut self,
        scrutinee: Scrutinee,
        ty: &DataType,
        needs: &Needs,
    ) -> Outcome<Lesson> {
        let (mut lesson, mut declarations) = (Lesson::default(), FxHashMap::default());
        let steps = if ty.indices.is_empty() { Vec::new() } else { self.possible(ty)? };
        for step in steps {
            let Step::Constructor(constructor) = step else { continue };
            let (all, mut ranked) = (self.checker.oppositions(constructor, ty)?.fields, Vec::new());
            for &(field, term) in &all {
                // Were it replaced, that would change the term that holds it too.
                let mut is_inside = false;
                for &(_, other) in all.iter().filter(|it| it.0 == field && it.1 != term) {
                    is_inside = is_inside
                        || (self.as_variable(other).is_none() && self.occurs(term, other)?);
                }
                ranked.push(((is_inside, self.rank(term, ty, needs)?), field, term));
            }
            ranked.sort_by_key(|it| std::cmp::Reverse(it.0));
            let opposite: Vec<_> = ranked.into_iter().map(|it| (it.1, it.2)).collect();
            let (start, depth, mut partings) = (self.checkpoint(), self.depth(), Vec::new());
            let (_, values) = self.bind_constructor(constructor, &[], ty, &opposite)?;
            for (position, (&value, &theirs)) in ty.indices.iter().zip(&values).enumerate() {
                self.walk(
                    Target { position, path: Vec::new(), value, variable: None },
                    theirs,
                    &mut partings,
                )?;
            }
            let mut cyclic = Vec::new();
            for (at, (target, theirs)) in partings.iter().enumerate() {
                let is_swap = |it: &(Target, Value)| (it.0.value, it.1) == (*theirs, target.value);
                let is_variable = self.as_variable(target.value).is_some();
                lesson.has_more |=
                    !is_variable && self.as_parameter(*theirs)?.is_some_and(|it| it.0 < depth);
                cyclic.push(
                    partings[..at].iter().any(is_swap)
                        || (is_variable && self.occurs(target.value, *theirs)?),
                );
            }
            self.restore(start);
            for ((target, _), is_cyclic) in partings.into_iter().zip(cyclic) {
                match is_cyclic {
                    true => lesson.missed.push((target, Obstacle::Cyclic)),
                    false => self.consider(target, ty, needs, &mut lesson)?,
                }
            }
            declarations.insert(constructor, opposite);
        }
        let Scrutinee { value, variable } = scrutinee;
        let target = Target { position: ty.indices.len(), path: Vec::new(), value, variable };
        match (variable, self.as_variable(value)) {
            (Some(level), _) => {
                lesson.targets.push(Target { value: self.value_at(level), ..target })
            }
            (None, Some(level)) if self.as_parameter(value)?.is_none() => {
                lesson.missed.push((target, Obstacle::OtherStage(level)))
            }
            (None, Some(_)) => {}
            (None, None) if self.matters(value, needs)? => lesson.targets.push(target),
            (None, None) => {}
        }
        Ok(Lesson { declarations: Some(declarations), ..lesson })
    }

    /// A field is declared to be one term, so `Refl` at `Same (f x, b) (a, g y)` refines only one of `a` and `b`. If no
    /// other constructor is possible, this is a `match` for that one, in which the column is then matched again.
    pub(super) fn preliminary_split<S: Branch<'a>>(
        &mut self,
        matching: &mut Matching,
        problem: &Problem<'a>,
        position: usize,
    ) -> Outcome<Option<S>> {
        let (source @ Source::Variable(_), Some(expected), true) =
            (problem.columns[position].source, problem.expected, self.retries.unifies)
        else {
            return Ok(None);
        };
        let (term, found) = self.typed(source);
        let Some(ty) = self.data_type(found)?.filter(|ty| !ty.indices.is_empty()) else {
            return Ok(None);
        };
        let [Step::Constructor(constructor)] = self.possible(&ty)?[..] else { return Ok(None) };
        let ((instance, _), live) = (self.instantiate(expected)?, problem.live());
        let needs = Needs {
            text: matching.case.scrutinee..=matching.whole,
            live: &live,
            expected: instance,
        };
        let mut lesson = self.lesson(matching, source, &ty, &needs)?;
        lesson.targets.retain(|it| it.variable.is_some() && it.position < ty.indices.len());
        if !lesson.has_more {
            return Ok(None);
        }
        let (depth, refinement) =
            (self.depth(), self.refinement(lesson, &ty, &needs, self.tree.span(matching.whole))?);
        let (fields, values) =
            self.bind_fields(Step::Constructor(constructor), &[], &ty, &refinement)?;
        if refinement.lesson.targets.is_empty()
            || !self.misfits(&refinement, &ty, &values)?.is_empty()
        {
            self.truncate(depth);
            return Ok(None);
        }
        let body = self.refined_arm(matching, problem.clone(), &refinement, Some(&values))?;
        self.truncate(depth);
        let mut cases = Cases::new(term, ty.family);
        (cases.arms, cases.motive) = (vec![Arm::new(constructor, fields, body)], refinement.motive);
        Ok(Some(
            S::case(self.arena, &cases)
                .map_term(|it| self.with_dependents(it, &refinement.dependence)),
        ))
    }

    /// How good it is to declare a field to be `term`. All else that is opposite the field then becomes that.
    fn rank(&mut self, term: Value, ty: &DataType, needs: &Needs) -> Outcome<usize> {
        let (mut pending, mut known) = (vec![term], 0);
        while let Some(part) = pending.pop().filter(|_| known < MAX_KNOWN) {
            self.checker.nbe.spend(1)?;
            let part = self.checker.nbe.force(part)?;
            let smaller = self.checker.nbe.predecessor(part);
            let is_built = self.checker.nbe.outline(part) == Outline::Constructed;
            known += usize::from(smaller.is_some() || part == Value::ZERO || is_built);
            pending.extend(smaller);
            pending.extend(self.checker.nbe.constructed(part).into_iter().flat_map(|it| it.1));
        }
        Ok(match self.as_parameter(term)? {
            _ if known > 0 => 3 + known,
            Some(_) => usize::from(!ty.indices.contains(&term)),
            None if self.as_variable(term).is_none() && self.matters(term, needs)? => 2,
            None => 3,
        })
    }

    /// Adds each place where `target` and `theirs` part, with what `theirs` has there.
    fn walk(
        &mut self,
        target: Target,
        theirs: Value,
        partings: &mut Vec<(Target, Value)>,
    ) -> Outcome<()> {
        self.checker.nbe.spend(8 + target.path.len())?;
        let ((value, open), (theirs, _)) =
            (self.instantiate(target.value)?, self.instantiate(theirs)?);
        if !open.is_empty() || self.checker.nbe.equal(value, theirs)? {
            return Ok(());
        }
        let nbe = &mut self.checker.nbe;
        let (own, other) = (nbe.force(value)?, nbe.force(theirs)?);
        let parts = match (nbe.predecessor(own).zip(nbe.predecessor(other)), nbe.constructed(other))
        {
            (Some((own, other)), _) => vec![(Part::Predecessor, own, other)],
            (_, Some((constructor, others)))
                if nbe.constructed(own).is_some_and(|it| it.0 == constructor) =>
            {
                let fields = self.fields_of(own)?.into_iter().zip(others).enumerate();
                fields
                    .map(|(position, ((own, ty), other))| {
                        (Part::Field { constructor, position, ty, own }, own, other)
                    })
                    .collect()
            }
            _ => {
                let resolve = |this: &mut Self, it| {
                    this.as_variable(it).map_or(it, |level| this.value_at(level))
                };
                partings.push((
                    Target { value: resolve(self, value), ..target },
                    resolve(self, theirs),
                ));
                return Ok(());
            }
        };
        for (part, value, other) in parts {
            let path = [&target.path[..], &[part]].concat();
            self.deeper(|this| this.walk(Target { path, value, ..target }, other, partings))?;
        }
        Ok(())
    }

    /// The fields of a constructor with its arguments, each with its type.
    fn fields_of(&mut self, value: Value) -> Outcome<Vec<(Value, Value)>> {
        let Some((constructor, fields)) = self.checker.nbe.constructed(value) else {
            return Ok(Vec::new());
        };
        let parameters = self.checker.nbe.parameters_of(value);
        let (mut rest, mut typed) =
            (self.checker.past_parameters(constructor, &parameters)?, Vec::new());
        for field in fields {
            let TypeShape::Pi(_, domain, codomain) = self.shape(rest)? else { break };
            typed.push((field, domain));
            rest = self.checker.nbe.instantiate(codomain, field)?;
        }
        Ok(typed)
    }

    fn consider(
        &mut self,
        mut target: Target,
        ty: &DataType,
        needs: &Needs,
        lesson: &mut Lesson,
    ) -> Outcome<()> {
        for known in &lesson.targets {
            if self.checker.nbe.equal(known.value, target.value)? {
                return Ok(());
            }
        }
        target.variable = self.as_parameter(target.value)?;
        let mut obstacle = match (target.variable, self.as_variable(target.value)) {
            (None, Some(level)) => Some(Obstacle::OtherStage(level)),
            (None, None) if !self.matters(target.value, needs)? => Some(Obstacle::Absent),
            _ => None,
        };
        for &parameter in ty.parameters.iter().filter(|_| target.variable.is_some()) {
            obstacle =
                obstacle.or(self.occurs(target.value, parameter)?.then_some(Obstacle::InParameter));
        }
        match obstacle {
            Some(obstacle) => lesson.missed.push((target, obstacle)),
            None => lesson.targets.push(target),
        }
        Ok(())
    }

    /// What `target` is, where the indices and the scrutinee are `values`.
    pub(crate) fn project(&mut self, target: &Target, values: &[Value]) -> Outcome<Value> {
        target
            .path
            .iter()
            .try_fold(values[target.position], |whole, &part| self.part_of(whole, part))
    }

    fn part_of(&mut self, whole: Value, part: Part) -> Outcome<Value> {
        let (arena, forced) = (self.arena, self.checker.nbe.force(whole)?);
        let variable = |index| arena.term(TermView::Var(Index(index as u32)));
        let term = match part {
            Part::Predecessor if let Some(smaller) = self.checker.nbe.predecessor(forced) => {
                return Ok(smaller);
            }
            Part::Predecessor => {
                let one = arena.term(TermView::Nat(&1.into()));
                TermView::Binary(Operator::Sub, Number::Nat, variable(0), one)
            }
            Part::Field { constructor, position, ty, own } => {
                let declared =
                    self.signature.constructor(constructor).ok_or(crate::Failure::Inherited)?;
                let indices = self.index_count(declared.family)?;
                let (ty, own): (Type, Term) =
                    (self.written(ty, Span::default())?, self.written(own, Span::default())?);
                let mut cases = Cases::new(variable(0), declared.family);
                let ty = shift(arena, self.checker.meter(), ty, 0, indices as u32 + 2)?;
                cases.motive = Some((vec![Binder::new("_"); indices + 1], ty));
                let fields = vec![(Binder::new("x"), None); declared.fields];
                cases.arms.push(Arm::new(
                    constructor,
                    fields,
                    variable(declared.fields - 1 - position),
                ));
                cases.default = Some(shift(arena, self.checker.meter(), own, 0, 1)?);
                TermView::Case(arena.case(&cases))
            }
        };
        let depth = self.depth();
        self.assume(Binder::new("_"), Site::default(), Value::STAR);
        let outside = self.checker.locals()[depth as usize].outside;
        self.truncate(depth);
        let env = self.checker.extend(outside, whole);
        Ok(self.checker.delay_in(arena.term(term), env))
    }

    fn index_count(&mut self, family: Global) -> Outcome<usize> {
        let (mut kind, mut count) = (self.checker.nbe.classifier(family)?, 0);
        while let shape @ (TypeShape::Pi(.., rest) | TypeShape::Forall(_, rest)) =
            self.shape(kind)?
        {
            let is_stage = matches!(shape, TypeShape::Forall(..));
            let probe = if is_stage { StageId::EMPTY.value() } else { self.checker.nbe.probe() };
            (kind, count) = (self.checker.nbe.instantiate(rest, probe)?, count + 1);
        }
        Ok(count - self.signature.data(family).map_or(0, |data| data.parameters))
    }
}
