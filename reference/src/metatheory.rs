//! The operations in which the lemmas are stated. Variables are named by level, and are taken on
//! trust to be of the right sort.

use crate::Judgment;
use crate::checker::Checker;
use crate::judgment::Local;
use crate::place::Stage;
use crate::semantics::Result;
use crate::substitution::Edit;
use crate::syntax::{Argument, Expr};
use lmd_kernel::{Limits, StageIndex, Term, Type};

/// `M♮`, with two simple types that should be equal.
#[derive(Clone, Copy, Debug)]
pub struct Translation<'a> {
    /// `M♮`
    pub term: Term<'a>,
    /// The simple type that `M♮` has in `Γ♮`.
    pub found: Type<'a>,
    /// `τ♮`
    pub expected: Type<'a>,
}

#[doc(hidden)]
impl<'a> Judgment<'a> {
    /// Of each variable of `Γ`, outermost first, whether it is a term variable.
    pub fn term_variables(&self) -> Vec<bool> {
        self.locals.iter().map(|local| local.ty.is_some()).collect()
    }

    /// The types of the term variables of `Γ`.
    pub fn variable_types(&self) -> impl Iterator<Item = Type<'a>> {
        self.locals.iter().filter_map(|local| local.ty)
    }

    /// The second checker in `Γ`, which it has checked, and at `A`.
    pub fn second_checker(&self, limits: &Limits) -> Result<Checker<'a>> {
        let mut checker = Checker::new(self.context.arena(), self.context.signature(), limits);
        for local in self.locals.iter() {
            checker.move_to(&local.stage)?;
            checker.assume(local.ty)?;
        }
        checker.move_to(&self.stage).map(|()| checker)
    }

    /// The length of `A`.
    pub fn stage_length(&self) -> usize {
        self.stage.len()
    }

    /// The same with one more variable, at `level` and at stage ε: a stage variable, or one of a
    /// closed type.
    pub fn weaken(&self, level: usize, ty: Option<Type<'a>>, limits: &Limits) -> Result<Self> {
        let new = Local { name: if ty.is_some() { "w" } else { "e" }, ty, stage: Stage::new() };
        self.edited(level, Some(new), Edit::Insert(1), limits)
    }

    /// `J[z ↦ N]` or `J[β ↦ B]`, where `argument` is read in the part of `Γ` before `level`.
    pub fn substitute(
        &self,
        level: usize,
        argument: Argument<'a, '_>,
        limits: &Limits,
    ) -> Result<Self> {
        self.edited(level, None, Edit::Replace(argument), limits)
    }

    /// The claim that `term` can stand for the term variable at `level`.
    pub fn of_variable(&self, level: usize, term: Term<'a>, limits: &Limits) -> Result<Self> {
        let Local { ty, stage, .. } = self.locals[level].clone();
        let (home, earlier) =
            ((self.context.arena(), self.context.signature()), &self.locals[..level]);
        let ty = ty.expect("it is a term variable");
        Judgment::assemble(home, (earlier.to_vec(), stage), (term, ty), limits)
    }

    fn edited(
        &self,
        level: usize,
        new: Option<Local<'a>>,
        edit: Edit<'a, '_>,
        limits: &Limits,
    ) -> Result<Self> {
        let mut semantics = self.semantics(limits);
        let first_after = level + usize::from(new.is_none());
        let mut locals: Vec<_> = self.locals[..level].iter().cloned().chain(new).collect();
        let edit_stage = |stage: &Stage, old_depth: usize, new_depth: usize| -> Stage {
            let index = |&a: &u32| StageIndex(old_depth as u32 - 1 - a);
            let image = |a| edit.stage(index(a), (old_depth - first_after) as u32);
            stage.iter().flat_map(image).map(|a| new_depth as u32 - 1 - a.0).collect()
        };
        for (depth, local) in self.locals.iter().enumerate().skip(first_after) {
            let ty =
                local.ty.map(|ty| semantics.edit(ty.into(), (depth - first_after) as u32, edit));
            let stage = edit_stage(&local.stage, depth, locals.len());
            locals.push(Local { name: local.name, ty: ty.transpose()?.map(Expr::ty), stage });
        }
        let depth = (self.locals.len() - first_after) as u32;
        let term = semantics.edit(self.term.into(), depth, edit)?.term();
        let ty = semantics.edit(self.ty.into(), depth, edit)?.ty();
        let stage = edit_stage(&self.stage, self.locals.len(), locals.len());
        let home = (self.context.arena(), self.context.signature());
        Judgment::assemble(home, (locals, stage), (term, ty), limits)
    }

    /// Whether the normal forms agree once `%` is dropped.
    pub fn convertible(&self, left: Expr<'a>, right: Expr<'a>, limits: &Limits) -> Result<bool> {
        let (mut semantics, place) = (self.semantics(limits), &mut self.place());
        let left = semantics.conversion_form(left, place)?;
        let right = semantics.conversion_form(right, place)?;
        semantics.alike(left, right)
    }

    /// `M ∈ V^A`
    pub fn is_value(&self, limits: &Limits) -> Result<bool> {
        self.semantics(limits).is_value(self.term, self.stage.len())
    }

    /// The path to the hole, for each way to write `M` as `E[R]`.
    pub fn decompositions(&self, limits: &Limits) -> Result<Vec<Vec<u32>>> {
        let (mut found, stage) = (Vec::new(), self.stage.len());
        self.semantics(limits).find_holes(self.term, stage, &mut Vec::new(), &mut found)?;
        Ok(found)
    }

    /// The ♮ translation. It is a `Type` error if the result has no simple type.
    pub fn translate(&self, limits: &Limits) -> Result<Translation<'a>> {
        let mut semantics = self.semantics(limits);
        let types = self.variable_types();
        let mut scope = types.map(|ty| semantics.natural_type(ty)).collect::<Result<_>>()?;
        let term = semantics.natural_term(self.term, &mut self.term_variables())?;
        let found = semantics.simple_type(term, &mut scope)?;
        Ok(Translation { term, found, expected: semantics.natural_type(self.ty)? })
    }
}
