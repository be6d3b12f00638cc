//! Which variables a split refines, and the motive that says so.

use super::indices::{Lesson, Target};
use super::{Branch, Matching, Source};
use crate::elaborator::{Elaborator, Site};
use crate::refine::{Dependence, Needs, Replacements};
use crate::report::Outcome;
use lmd_kernel::internal::{DataType, Level, LocalKind, TypeShape, Value};
use lmd_kernel::{Binder, Global, Type, TypeView};
use lmd_surface::Span;
use rustc_hash::FxHashMap;

pub(crate) struct Refinement<'a> {
    /// It has only the targets that the motive has.
    pub(crate) lesson: Lesson,
    pub(crate) dependence: Dependence,
    pub(crate) motive: Option<(Vec<Binder<'a>>, Type<'a>)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Scrutinee {
    pub(crate) value: Value,
    /// The parameter that it is, if it can be refined.
    pub(crate) variable: Option<Level>,
}

impl<'a> Elaborator<'a, '_> {
    /// What a split of `source` may teach.
    pub(super) fn lesson(
        &mut self,
        matching: &Matching,
        source: Source<'a>,
        ty: &DataType,
        needs: &Needs,
    ) -> Outcome<Lesson> {
        let variables = self.refinable(source, ty)?;
        // A type that is found from the arms cannot depend on what they learn.
        let sizes = if ty.family == Global::NAT { 1 } else { ty.indices.len() };
        if variables[..sizes].iter().any(Option::is_some)
            && !self.instantiate(needs.expected)?.1.is_empty()
        {
            self.doubt.get_or_insert(self.tree.span(matching.whole));
        }
        for &argument in ty.parameters.iter().chain(&ty.indices).filter(|_| sizes > 0) {
            if !self.instantiate(argument)?.1.is_empty() {
                self.doubt.get_or_insert(self.tree.span(matching.case.scrutinee));
            }
        }
        if self.retries.unifies {
            let (value, variable) =
                (self.checker.delay(self.typed(source).0), variables[ty.indices.len()]);
            let lesson = self.unify_indices(Scrutinee { value, variable }, ty, needs)?;
            self.retries.has_unified |=
                !ty.indices.is_empty() || lesson.targets.iter().any(|it| it.variable.is_none());
            return Ok(lesson);
        }
        let target = |(position, variable): (_, Option<_>)| {
            Some(Target { position, path: Vec::new(), value: self.value_at(variable?), variable })
        };
        Ok(Lesson {
            targets: variables.into_iter().enumerate().filter_map(target).collect(),
            ..Lesson::default()
        })
    }

    /// It takes all the targets, or else each from the left that leaves the motive well typed.
    pub(crate) fn refinement(
        &mut self,
        mut lesson: Lesson,
        ty: &DataType,
        needs: &Needs,
        span: Span,
    ) -> Outcome<Refinement<'a>> {
        let start = self.checkpoint();
        if let Some((dependence, motive)) = self.with_motive(&lesson.targets, ty, needs, span)? {
            return Ok(Refinement { lesson, dependence, motive: Some(motive) });
        }
        let mut taken = 0;
        while taken < lesson.targets.len() {
            match self.with_motive(&lesson.targets[..=taken], ty, needs, span)? {
                Some(_) => taken += 1,
                None => lesson.give_up(taken),
            }
            self.restore(start);
        }
        let (dependence, motive) =
            self.with_motive(&lesson.targets, ty, needs, span)?.ok_or_else(|| {
                self.written::<Type<'a>>(needs.expected, span)
                    .err()
                    .unwrap_or(crate::Failure::Inherited)
            })?;
        Ok(Refinement { lesson, dependence, motive: Some(motive) })
    }

    /// Each index, and last the scrutinee, if it is a variable that occurs nowhere else in the type.
    fn refinable(&mut self, source: Source, ty: &DataType) -> Outcome<Vec<Option<Level>>> {
        let mut variables = Vec::new();
        for (position, &index) in ty.indices.iter().enumerate() {
            let mut variable = self.as_parameter(index)?;
            let others = ty
                .indices
                .iter()
                .enumerate()
                .filter(|other| other.0 != position)
                .map(|other| other.1);
            for &other in ty.parameters.iter().chain(others) {
                if let Some(level) = variable
                    && self.mentions(other, level)?.contains(&self.value_at(level))
                {
                    variable = None;
                }
            }
            variables.push(variable);
        }
        variables.push(match source {
            Source::Variable(level)
                if self.checker.locals()[level.0 as usize].kind == LocalKind::Parameter
                    || self.sites[level.0 as usize].is_cheap =>
            {
                self.as_parameter(self.value_at(level))?
            }
            _ => None,
        });
        Ok(variables)
    }

    /// The parameter of this stage that `value` computes to, if it does so at little cost.
    pub(crate) fn as_parameter(&mut self, value: Value) -> Outcome<Option<Level>> {
        let Some(level) = self.as_variable(value) else { return Ok(None) };
        let local = self.checker.locals()[level.0 as usize];
        Ok(Some(level)
            .filter(|_| (local.kind, local.stage) == (LocalKind::Parameter, self.checker.stage())))
    }

    /// `None` if the motive for `targets` is ill typed.
    #[expect(clippy::type_complexity)]
    fn with_motive(
        &mut self,
        targets: &[Target],
        ty: &DataType,
        needs: &Needs,
        span: Span,
    ) -> Outcome<Option<(Dependence, (Vec<Binder<'a>>, Type<'a>))>> {
        let (start, roots) =
            (self.checkpoint(), targets.iter().filter_map(|it| it.variable).collect());
        let terms: Vec<_> =
            targets.iter().filter(|it| it.variable.is_none()).map(|it| it.value).collect();
        let dependence = self.dependence_on(roots, &terms, needs)?;
        match self.motive_for(targets, &dependence, ty, needs.expected, span) {
            Ok(motive) => Ok(Some((dependence, motive))),
            Err(failure) if failure.is_interruption() || targets.is_empty() => Err(failure),
            Err(_) => {
                self.restore(start);
                Ok(None)
            }
        }
    }

    fn motive_for(
        &mut self,
        targets: &[Target],
        dependence: &Dependence,
        ty: &DataType,
        expected: Value,
        span: Span,
    ) -> Outcome<(Vec<Binder<'a>>, Type<'a>)> {
        let (outside, mut binders) = (self.depth(), vec![Binder::new("k"); ty.indices.len()]);
        binders.push(Binder::new(if ty.family == Global::NAT { "k" } else { "z" }));
        let values =
            self.bind_motive(ty, binders.iter().map(|&binder| (binder, Site::default())))?;
        let (depth, mut replacements) = (self.depth(), self.replacements(targets, &values)?);
        let parameters = self.rebind(dependence, &mut replacements)?;
        if !self.lets_survive(dependence, &replacements)? {
            return Err(crate::Failure::Inherited);
        }
        let result = self.refined_type(expected, dependence, &replacements)?;
        let written: Type<'a> = self.written(result, span)?;
        self.truncate(depth);
        if result != expected || !parameters.is_empty() {
            let is_open = matches!(written.view(), TypeView::Hole(_));
            let known =
                if is_open { self.arena.ty(TypeView::Const(Global::BOOL)) } else { written };
            self.checker.check_type(self.pi(&parameters, known))?;
        }
        self.truncate(outside);
        Ok((binders, self.pi(&parameters, written)))
    }

    /// Binds the indices of `ty`, and a scrutinee at those.
    pub(super) fn bind_motive(
        &mut self,
        ty: &DataType,
        binders: impl Iterator<Item = (Binder<'a>, Site)>,
    ) -> Outcome<Vec<Value>> {
        let (mut kind, mut values) =
            (self.checker.past_parameters(ty.family, &ty.parameters)?, Vec::new());
        for (binder, site) in binders {
            let TypeShape::Pi(_, domain, rest) = self.shape(kind)? else {
                let family =
                    self.checker.nbe.applied(ty.family, &[&ty.parameters[..], &values].concat());
                values.push(self.assume(binder, site, family));
                break;
            };
            values.push(self.assume(binder, site, domain));
            kind = self.checker.nbe.instantiate(rest, values[values.len() - 1])?;
        }
        Ok(values)
    }

    /// The targets that are variables, and do not keep their type where the indices and the scrutinee are `values`. If
    /// an index is not refined, a constructor may say something else of it than the variable's type does.
    pub(super) fn misfits(
        &mut self,
        Refinement { lesson, dependence, .. }: &Refinement,
        ty: &DataType,
        values: &[Value],
    ) -> Outcome<Vec<usize>> {
        let (replacements, mut misfits) = (self.replacements(&lesson.targets, values)?, Vec::new());
        let (mut kind, mut types) =
            (self.checker.past_parameters(ty.family, &ty.parameters)?, Vec::new());
        while let TypeShape::Pi(_, domain, rest) = self.shape(kind)? {
            kind = self.checker.nbe.instantiate(rest, values[types.len()])?;
            types.push(domain);
        }
        types.push(
            self.checker
                .nbe
                .applied(ty.family, &[&ty.parameters[..], &values[..types.len()]].concat()),
        );
        for (at, target) in lesson.targets.iter().enumerate() {
            let Some(level) = target.variable else { continue };
            let declared = self.checker.locals()[level.0 as usize].ty;
            let declared = self.refined_type(declared, dependence, &replacements)?;
            let fits = match target.path.is_empty() {
                true => self.may_equal(declared, types[target.position])?,
                false => {
                    self.declarable(replacements.variables[&target.value], declared)?.is_some()
                }
            };
            misfits.extend((!fits).then_some(at));
        }
        Ok(misfits)
    }

    fn replacements(&mut self, targets: &[Target], values: &[Value]) -> Outcome<Replacements> {
        let mut replacements = Replacements::default();
        for target in targets {
            match (target.variable, self.project(target, values)?) {
                (Some(_), value) => _ = replacements.variables.insert(target.value, value),
                (None, value) => replacements.terms.push((target.value, value)),
            }
        }
        Ok(replacements)
    }

    /// `ty` itself if it mentions nothing that is replaced.
    fn refined_type(
        &mut self,
        ty: Value,
        dependence: &Dependence,
        replacements: &Replacements,
    ) -> Outcome<Value> {
        let ((instance, _), variables) = (self.instantiate(ty)?, &replacements.variables);
        let mut changes = !variables.is_empty()
            && self.mentions(instance, dependence.n)?.iter().any(|it| variables.contains_key(it));
        for &(term, _) in &replacements.terms {
            changes = changes || self.occurs(term, instance)?;
        }
        if changes { self.replaced(instance, dependence.n, replacements) } else { Ok(ty) }
    }

    /// An arm in which the indices and the scrutinee are `values`. The default arm has none. The refined variables
    /// among `roots` are defined again. `body` is told the new level of each variable, and the type that is expected.
    pub(crate) fn in_arm<S: Branch<'a>>(
        &mut self,
        refinement: &Refinement,
        values: Option<&[Value]>,
        roots: &[Level],
        expected: Option<Value>,
        body: impl FnOnce(&mut Self, &FxHashMap<Level, Level>, Option<Value>) -> Outcome<S>,
    ) -> Outcome<S> {
        let (depth, stage, dependence) =
            (self.depth(), self.checker.stage(), &refinement.dependence);
        let replacements =
            values.map(|values| self.replacements(&refinement.lesson.targets, values));
        let mut replacements = replacements.transpose()?.unwrap_or_default();
        let parameters = self.rebind(dependence, &mut replacements)?;
        let inside = self.depth();
        let (lets, defined) = self.redefine(dependence, roots, &replacements)?;
        let rebound = dependence.variables.iter().map(|variable| variable.level);
        let moved = rebound.chain(defined).zip((depth..).map(Level)).collect();
        let expected =
            expected.map(|ty| self.refined_type(ty, dependence, &replacements)).transpose()?;
        self.supersede(dependence, true);
        let outcome = body(self, &moved, expected);
        self.supersede(dependence, false);
        let body = outcome.map_err(|failure| {
            match values.filter(|_| self.retries.is_on && failure.may_be_mended()) {
                Some(values) => {
                    self.truncate(depth);
                    self.checker.set_stage(stage);
                    self.with_lesson(failure, refinement, values)
                }
                None => failure,
            }
        })?;
        let body = S::under_lets(self, inside, &lets, body)?;
        self.truncate(depth);
        Ok(body.map_term(|body| self.lambda(&parameters, body)))
    }
}
