//! Substitution run backwards: from the type of an application to a type for its function.

use super::{Generator, as_family};
use crate::semantics::Result;
use crate::syntax::{Argument, Expr, Move};
use lmd_kernel::{Index, StageIndex, Term, TermView, Type, TypeView};
use std::ops::Range;

/// An index that has been taken out of a type, and its type.
type Extracted<'a> = Option<(Term<'a>, Type<'a>)>;

impl<'a> Generator<'a, '_> {
    /// `σ`, `ρ` and `N : σ`, such that `ρ[x ↦ N]` is `ty`. Where it can, `N` is an index of `ty`.
    pub(super) fn factor(
        &mut self,
        ty: Type<'a>,
        domain: Option<Type<'a>>,
        size: usize,
    ) -> Result<(Type<'a>, Type<'a>, Term<'a>)> {
        let (constant, mut extracted) = (self.shift(ty, 1)?, None);
        let dependent = self.without_index(constant, 0, &mut extracted)?;
        if let Some((index, found)) = extracted
            && domain.is_none_or(|domain| domain == found)
            && self.random.chance(75)
            && let Some(index) = self.restaged(index)?
            && let (_, Some(body)) =
                self.under("x", Some(found), |this| this.restaged(dependent))?
        {
            return Ok((found, body.ty(), index.term()));
        }
        let domain = domain.map_or_else(|| self.any_type(size.min(3)), Ok)?;
        Ok((domain, constant, self.term(domain, size)?))
    }

    /// Puts the variable `depth` for the index in the conclusion of `ty`, if that mentions nothing
    /// nearer. The result still lacks its `%`.
    fn without_index(
        &mut self,
        ty: Type<'a>,
        depth: u32,
        extracted: &mut Extracted<'a>,
    ) -> Result<Type<'a>> {
        let Some((family, indices)) = as_family(ty) else {
            let parts = Expr::Type(ty).parts();
            let Some(last) = parts.last().filter(|last| matches!(last.expr, Expr::Type(_))) else {
                return Ok(ty);
            };
            let inner = self.without_index(last.expr.ty(), depth + last.binds, extracted)?;
            return Ok(Expr::Type(ty)
                .with_part(self.semantics.arena, parts.len() - 1, inner.into())
                .ty());
        };
        let [mut index] = indices[..] else { return Ok(ty) };
        if self.mentions(index.into(), 0..depth) {
            return Ok(ty);
        }
        for _ in 0..=depth {
            index = self.semantics.instantiate(index, Argument::Stage(&[]))?.term();
        }
        *extracted = self.index_type(family, &[])?.map(|found| (index, found));
        Ok(self.family(family, &[self.variable(depth)]))
    }

    /// Under a binder for `α`, a `σ` such that `σ[α ↦ stage]` is `ty`. Both are read outside it.
    pub(super) fn abstract_stage(
        &mut self,
        ty: Type<'a>,
        stage: &[StageIndex],
    ) -> Result<Type<'a>> {
        let constant = self.shift(ty, 1)?;
        let general = self.without_stage(constant, stage, 0, 90);
        Ok(self.restaged(general)?.map_or(constant, Expr::ty))
    }

    /// Puts `▷α` for some of the runs of `▷` that spell `stage`. The result still lacks its `%`.
    fn without_stage(
        &mut self,
        ty: Type<'a>,
        stage: &[StageIndex],
        depth: u32,
        chance: usize,
    ) -> Type<'a> {
        let inside = stage.iter().try_fold(ty, |ty, a| match ty.view() {
            TypeView::Code(b, inner) if b.0 == a.0 + depth + 1 => Some(inner),
            _ => None,
        });
        let is_function = matches!(ty.view(), TypeView::Pi(..));
        let view = match (inside, ty.view()) {
            (Some(inner), _)
                if self.random.chance(if is_function { chance / 2 } else { chance }) =>
            {
                TypeView::Code(StageIndex(depth), inner)
            }
            (_, TypeView::Pi(x, mut domain, codomain)) => {
                if !self.mentions(codomain.into(), 0..1) {
                    domain = self.without_stage(domain, stage, depth, 60);
                }
                TypeView::Pi(x, domain, self.without_stage(codomain, stage, depth + 1, chance))
            }
            (_, TypeView::Code(a, body)) => {
                TypeView::Code(a, self.without_stage(body, stage, depth, chance))
            }
            _ => return ty,
        };
        self.make_type(view)
    }

    /// Whether a term or stage variable with one of these indices is free in `expr`.
    pub(super) fn mentions(&self, expr: Expr<'a>, indices: Range<u32>) -> bool {
        let in_stage = |stage: &[StageIndex]| stage.iter().any(|a| indices.contains(&a.0));
        let here = match expr {
            Expr::Term(term) => match term.view() {
                TermView::Var(Index(index)) => indices.contains(&index),
                TermView::StageApp(_, stage) => in_stage(stage),
                _ => false,
            },
            Expr::Type(ty) => matches!(ty.view(), TypeView::StageApp(_, stage) if in_stage(stage)),
        };
        here || expr.parts().into_iter().any(|part| {
            let shift = part.binds;
            matches!(part.stage, Move::Later(a) | Move::Earlier(a) if in_stage(&[a]))
                || self.mentions(part.expr, indices.start + shift..indices.end + shift)
        })
    }
}
