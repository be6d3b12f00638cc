//! `M[x ↦ N]`, `M[α ↦ A]` and weakening, on de Bruijn indices.

use crate::semantics::{Result, Semantics};
use crate::syntax::{Argument, Expr};
use lmd_kernel::{Group, Index, Number, Operator, StageIndex, Term, TermView, Type, TypeView};
use smallvec::{SmallVec, smallvec};

/// What happens at one point of the context.
#[derive(Clone, Copy)]
pub(crate) enum Edit<'a, 's> {
    /// This many new variables come in.
    Insert(u32),
    /// The variable goes, and this takes its place. It is read in the context outside the variable.
    Replace(Argument<'a, 's>),
    /// The variables of a group go, of which there are so many, and its members take their places.
    Members(Group<'a>, u32),
}

impl Edit<'_, '_> {
    /// The new index of a variable that stays.
    fn renumber(self, index: u32, depth: u32) -> u32 {
        match self {
            _ if index < depth => index,
            Edit::Insert(count) => index + count,
            Edit::Replace(_) => index.saturating_sub(1),
            Edit::Members(_, count) => index.saturating_sub(count),
        }
    }

    /// `β[α ↦ A]`
    pub(crate) fn stage(self, variable: StageIndex, depth: u32) -> SmallVec<[StageIndex; 4]> {
        match self {
            Edit::Replace(Argument::Stage(stage)) if variable.0 == depth => {
                stage.iter().map(|a| StageIndex(a.0 + depth)).collect()
            }
            _ => smallvec![StageIndex(self.renumber(variable.0, depth))],
        }
    }
}

impl<'a> Semantics<'a> {
    /// `expr` under `count` more binders.
    pub(crate) fn shift(&mut self, expr: impl Into<Expr<'a>>, count: u32) -> Result<Expr<'a>> {
        if count == 0 { Ok(expr.into()) } else { self.edit(expr.into(), 0, Edit::Insert(count)) }
    }

    /// `body[x ↦ term]`, for the nearest variable `x`.
    pub(crate) fn substitute(&mut self, body: Term<'a>, term: Term<'a>) -> Result<Term<'a>> {
        self.instantiate(body, Argument::Term(term)).map(Expr::term)
    }

    /// The same for a term, a type or a stage, in a term or a type.
    pub(crate) fn instantiate(
        &mut self,
        body: impl Into<Expr<'a>>,
        argument: Argument<'a, '_>,
    ) -> Result<Expr<'a>> {
        self.edit(body.into(), 0, Edit::Replace(argument))
    }

    /// `motive[k ↦ m + 1]`, where `m` takes the place of `k` as the nearest variable.
    pub(crate) fn at_successor(&mut self, motive: Type<'a>) -> Result<Type<'a>> {
        let m = self.term(TermView::Var(Index(0)));
        let larger = self.term(TermView::Binary(Operator::Add, Number::Nat, m, self.nat(1u8)));
        let motive = self.edit(motive.into(), 1, Edit::Insert(1))?;
        self.instantiate(motive, Argument::Term(larger)).map(Expr::ty)
    }

    /// Makes `edit` at the point of the context that lies `depth` binders out.
    /// `expr`, which lies under `depth` variables, with the definition of each that has one in its place.
    pub(crate) fn unfolded(
        &mut self,
        mut expr: Expr<'a>,
        definitions: &[Option<Expr<'a>>],
        depth: usize,
    ) -> Result<Expr<'a>> {
        if let Some(TermView::Var(index)) = expr.term_view()
            && let Some(&Some(definition)) = definitions.get(depth - 1 - index.0 as usize)
        {
            return self.shift(definition, index.0 + 1);
        }
        if definitions.iter().any(Option::is_some) {
            for (position, part) in expr.parts().into_iter().enumerate() {
                self.spend(1 + definitions.len() / 64)?;
                let part = self.descend(|this| {
                    this.unfolded(part.expr, definitions, depth + part.binds as usize)
                })?;
                expr = expr.with_part(self.arena, position, part);
            }
        }
        Ok(expr)
    }

    pub(crate) fn edit(
        &mut self,
        expr: Expr<'a>,
        depth: u32,
        edit: Edit<'a, '_>,
    ) -> Result<Expr<'a>> {
        if let Some(TermView::Var(Index(index))) = expr.term_view() {
            return match edit {
                Edit::Replace(Argument::Term(term)) if index == depth => self.shift(term, depth),
                Edit::Members(group, count) if (depth..depth + count).contains(&index) => {
                    self.shift(self.term(TermView::Member(group, depth + count - 1 - index)), depth)
                }
                _ => Ok(self.term(TermView::Var(Index(edit.renumber(index, depth)))).into()),
            };
        }
        if let Expr::Type(ty) = expr
            && let TypeView::Var(Index(index)) = ty.view()
        {
            return match edit {
                Edit::Replace(Argument::Type(mut ty)) if index == depth => {
                    while let TypeView::Quote(_, inner) = ty.view() {
                        ty = inner;
                    }
                    self.has_moved_a_type = true;
                    self.shift(ty, depth)
                }
                _ => Ok(self.arena.ty(TypeView::Var(Index(edit.renumber(index, depth)))).into()),
            };
        }
        let expr = if let Edit::Insert(_) = edit { expr } else { self.with_guard_written(expr)? };
        let expr =
            self.map_parts(expr, |this, part| this.edit(part.expr, depth + part.binds, edit))?;
        self.edit_stages(expr, depth, edit)
    }

    /// Edits the stage variables of the outermost form. `▶` and `▷` nest in the order of a stage,
    /// `◀` and `%` in the reverse order, and for ε nothing remains.
    fn edit_stages(&mut self, expr: Expr<'a>, depth: u32, edit: Edit) -> Result<Expr<'a>> {
        let arena = self.arena;
        let mut image = |stage: &[StageIndex]| -> Result<_> {
            let mut image = SmallVec::<[StageIndex; 4]>::new();
            for &a in stage {
                let variables = edit.stage(a, depth);
                self.spend(STEPS_PER_STAGE_VARIABLE * variables.len())?;
                image.extend(variables);
            }
            Ok(image)
        };
        Ok(match expr {
            Expr::Term(term) => Expr::Term(match term.view() {
                TermView::Quote(a, body) => {
                    image(&[a])?.iter().rfold(body, |m, &b| arena.term(TermView::Quote(b, m)))
                }
                TermView::Splice(a, body) => {
                    image(&[a])?.iter().fold(body, |m, &b| arena.term(TermView::Splice(b, m)))
                }
                TermView::Csp(a, body) => {
                    image(&[a])?.iter().fold(body, |m, &b| arena.term(TermView::Csp(b, m)))
                }
                TermView::StageApp(m, stage) => arena.term(TermView::StageApp(m, &image(stage)?)),
                _ => term,
            }),
            Expr::Type(ty) => Expr::Type(match ty.view() {
                TypeView::Code(a, body) => {
                    image(&[a])?.iter().rfold(body, |t, &b| arena.ty(TypeView::Code(b, t)))
                }
                TypeView::Quote(a, body) => {
                    image(&[a])?.iter().rfold(body, |t, &b| arena.ty(TypeView::Quote(b, t)))
                }
                TypeView::StageApp(t, stage) => arena.ty(TypeView::StageApp(t, &image(stage)?)),
                _ => ty,
            }),
        })
    }
}

/// An arena does not count the memory of a long stage, so the step budget has to bound it.
const STEPS_PER_STAGE_VARIABLE: usize = 4;
