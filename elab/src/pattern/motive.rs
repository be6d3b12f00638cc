//! Which variables a split refines, and the motive that says so.

use super::{Matching, Problem, Source};
use crate::elaborator::{Elaborator, Site};
use crate::refine::{Dependence, Needs, Replacements};
use crate::report::Outcome;
use lmd_kernel::internal::{DataType, Level, LocalKind, TypeShape, Value};
use lmd_kernel::{Binder, Global, Type, TypeView};

pub(super) struct Refinement<'a> {
    /// The variable that each index is, and last the one that the scrutinee is, where it is refined.
    pub(super) variables: Vec<Option<Level>>,
    pub(super) dependence: Dependence,
    pub(super) motive: Option<(Vec<Binder<'a>>, Type<'a>)>,
}

impl<'a> Elaborator<'a, '_> {
    /// It refines all that it can, or else each variable from the left that leaves the motive well typed.
    /// The positions in `left_out` are not refined.
    pub(super) fn refinement(
        &mut self,
        matching: &Matching,
        problem: &Problem<'a>,
        source: Source,
        ty: &DataType,
        left_out: &[usize],
    ) -> Outcome<Refinement<'a>> {
        let mut variables = vec![None; ty.indices.len() + 1];
        let Some(expected) = problem.expected else {
            return Ok(Refinement {
                variables,
                dependence: Dependence::none(self.depth()),
                motive: None,
            });
        };
        let (mut candidates, (expected, open)) =
            (self.refinable(source, ty)?, self.instantiate(expected)?);
        // A type that is found from the arms cannot depend on what they learn.
        let sizes = if ty.family == Global::NAT { 1 } else { ty.indices.len() };
        if !open.is_empty() && candidates[..sizes].iter().any(Option::is_some) {
            self.doubt.get_or_insert(self.tree.span(matching.whole));
        }
        for &argument in ty.parameters.iter().chain(&ty.indices).filter(|_| sizes > 0) {
            if !self.instantiate(argument)?.1.is_empty() {
                self.doubt.get_or_insert(self.tree.span(matching.case.scrutinee));
            }
        }
        left_out.iter().for_each(|&position| candidates[position] = None);
        let live = problem.live();
        let needs = Needs { text: matching.case.scrutinee..=matching.whole, live: &live, expected };
        let start = self.checkpoint();
        if let Some(refinement) = self.with_motive(candidates.clone(), ty, &needs, matching)? {
            return Ok(refinement);
        }
        for position in 0..candidates.len() {
            self.restore(start);
            variables[position] = candidates[position];
            if self.with_motive(variables.clone(), ty, &needs, matching)?.is_none() {
                variables[position] = None;
            }
        }
        self.restore(start);
        let refinement = self.with_motive(variables, ty, &needs, matching)?;
        refinement.ok_or_else(|| {
            self.written::<Type<'a>>(expected, self.tree.span(matching.whole))
                .err()
                .unwrap_or(crate::Failure::Inherited)
        })
    }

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
    fn as_parameter(&mut self, value: Value) -> Outcome<Option<Level>> {
        let Some(level) = self.checker.variable_within(value, 1 << 12) else { return Ok(None) };
        let local = self.checker.locals()[level.0 as usize];
        Ok(Some(level)
            .filter(|_| (local.kind, local.stage) == (LocalKind::Parameter, self.checker.stage())))
    }

    /// `None` if the motive for `variables` is ill typed.
    fn with_motive(
        &mut self,
        variables: Vec<Option<Level>>,
        ty: &DataType,
        needs: &Needs,
        matching: &Matching,
    ) -> Outcome<Option<Refinement<'a>>> {
        let (start, roots) = (self.checkpoint(), variables.iter().flatten().copied().collect());
        let dependence = self.dependence_on(roots, needs)?;
        match self.motive_for(&variables, &dependence, ty, needs.expected, matching) {
            Ok(motive) => Ok(Some(Refinement { variables, dependence, motive: Some(motive) })),
            Err(failure) if failure.is_interruption() || dependence.roots.is_empty() => {
                Err(failure)
            }
            Err(_) => {
                self.restore(start);
                Ok(None)
            }
        }
    }

    fn motive_for(
        &mut self,
        variables: &[Option<Level>],
        dependence: &Dependence,
        ty: &DataType,
        expected: Value,
        matching: &Matching,
    ) -> Outcome<(Vec<Binder<'a>>, Type<'a>)> {
        let (outside, mut binders) = (self.depth(), vec![Binder::new("k"); ty.indices.len()]);
        binders.push(Binder::new(if ty.family == Global::NAT { "k" } else { "z" }));
        let values =
            self.bind_motive(ty, binders.iter().map(|&binder| (binder, Site::default())))?;
        let (depth, mut replacements) = (self.depth(), self.replacements(variables, &values));
        let parameters = self.rebind(dependence, &mut replacements)?;
        let result = self.refined_type(expected, dependence, &replacements)?;
        let written: Type<'a> = self.written(result, self.tree.span(matching.whole))?;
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

    /// The positions of the refined variables that do not keep their type when they are `values`. If an
    /// index is not refined, a constructor may say something else of it than the variable's type does.
    pub(super) fn misfits(
        &mut self,
        Refinement { variables, dependence, .. }: &Refinement,
        ty: &DataType,
        values: &[Value],
    ) -> Outcome<Vec<usize>> {
        let (replacements, mut misfits) = (self.replacements(variables, values), Vec::new());
        let mut kind = self.checker.past_parameters(ty.family, &ty.parameters)?;
        for (position, variable) in variables.iter().enumerate() {
            let found = if let TypeShape::Pi(_, domain, rest) = self.shape(kind)? {
                kind = self.checker.nbe.instantiate(rest, values[position])?;
                domain
            } else {
                let arguments = [&ty.parameters[..], &values[..position]].concat();
                self.checker.nbe.applied(ty.family, &arguments)
            };
            let Some(level) = variable else { continue };
            let declared = self.checker.locals()[level.0 as usize].ty;
            let declared = self.refined_type(declared, dependence, &replacements)?;
            misfits.extend((!self.may_equal(declared, found)?).then_some(position));
        }
        Ok(misfits)
    }

    pub(super) fn replacements(
        &self,
        variables: &[Option<Level>],
        values: &[Value],
    ) -> Replacements {
        variables
            .iter()
            .zip(values)
            .filter_map(|(&level, &value)| Some((self.value_at(level?), value)))
            .collect()
    }

    /// `ty` itself if it mentions nothing that is replaced.
    pub(super) fn refined_type(
        &mut self,
        ty: Value,
        dependence: &Dependence,
        replacements: &Replacements,
    ) -> Outcome<Value> {
        let (instance, _) = self.instantiate(ty)?;
        let changes = !replacements.is_empty()
            && self
                .mentions(instance, dependence.n)?
                .iter()
                .any(|variable| replacements.contains_key(variable));
        if changes { self.replaced(instance, dependence.n, replacements) } else { Ok(ty) }
    }
}
