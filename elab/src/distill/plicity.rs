//! Which arguments of a function go in braces.
//!
//! The core does not mark them, so they are read off annotations and declarations, without evaluating
//! anything. Where a type variable or a computed type hides them and may have implicit ones, braces are always right.

use super::{Printer, Result};
use lmd_kernel::{Kind, KindView, Type, TypeView};
use rustc_hash::FxHashSet;

/// Where to find the term parameters of a function, through any stages and code.
#[derive(Clone, Copy)]
pub(super) enum Plicity<'a> {
    Explicit,
    OfType(Type<'a>),
    OfKind(Kind<'a>),
    /// A λ: whether its parameter is implicit, and the position of its body's plicity.
    Lambda(bool, usize),
}

impl<'a> Printer<'a, '_> {
    pub(super) fn lambda_plicity(&mut self, implicit: bool, body: Plicity<'a>) -> Plicity<'a> {
        self.plicities.push(body);
        Plicity::Lambda(implicit, self.plicities.len() - 1)
    }

    /// Whether the next argument, a stage, is known to be implicit, and what holds of those after it.
    pub(super) fn next_stage(&mut self, mut plicity: Plicity<'a>) -> Result<(bool, Plicity<'a>)> {
        loop {
            self.spend(1)?;
            plicity = match plicity {
                Plicity::OfKind(kind) if let KindView::Forall(a, rest) = kind.view() => {
                    return Ok((a.is_implicit(), Plicity::OfKind(rest)));
                }
                Plicity::OfType(ty) => match ty.view() {
                    TypeView::Forall(a, rest) => {
                        return Ok((a.is_implicit(), Plicity::OfType(rest)));
                    }
                    TypeView::Pi(..) => return Ok((false, plicity)),
                    _ if self.is_opaque(ty) => return Ok((false, plicity)),
                    _ => self.inside(ty),
                },
                _ => return Ok((false, plicity)),
            };
        }
    }

    /// Whether it takes a substitution or a reduction to see the parameters of `ty`.
    fn is_opaque(&self, ty: Type<'a>) -> bool {
        match ty.view() {
            TypeView::Const(global) => self.signature.type_guard(global).is_some(),
            view => matches!(
                view,
                TypeView::Var(_) | TypeView::If(..) | TypeView::Match(..) | TypeView::Case(_)
            ),
        }
    }

    /// Whether a function of the type `ty` may have an implicit parameter anywhere.
    pub(super) fn has_implicits(&mut self, ty: Type<'a>) -> Result<bool> {
        let (mut pending, mut seen) = (vec![ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            self.spend(1)?;
            match ty.view() {
                TypeView::Pi(binder, ..) if binder.is_implicit() => return Ok(true),
                TypeView::Var(_) if self.has_implicit_types => return Ok(true),
                TypeView::Pi(_, _, rest) => pending.push(rest),
                TypeView::If(_, first, second) | TypeView::Match(_, first, (_, second)) => {
                    pending.extend([first, second]);
                }
                TypeView::Case(case) => {
                    let cases = case.parts();
                    pending.extend(cases.arms.iter().map(|arm| arm.body).chain(cases.default));
                }
                TypeView::Const(global) if !seen.insert(global) => {}
                _ if let Plicity::OfType(inner) = self.inside(ty) => pending.push(inner),
                _ => {}
            }
        }
        Ok(false)
    }

    /// Where the parameters of a type that is no Π are.
    fn inside(&self, ty: Type<'a>) -> Plicity<'a> {
        match ty.view() {
            TypeView::Forall(_, inner) | TypeView::Code(_, inner) | TypeView::Quote(_, inner) => {
                Plicity::OfType(inner)
            }
            TypeView::App(family, _)
            | TypeView::StageApp(family, _)
            | TypeView::TypeApp(family, _) => Plicity::OfType(family),
            TypeView::Const(global) => self
                .signature
                .abbreviation(self.arena, global)
                .map_or(Plicity::Explicit, Plicity::OfType),
            _ => Plicity::Explicit,
        }
    }

    /// Whether the next argument is implicit, and what holds of those after it.
    pub(super) fn next_parameter(
        &mut self,
        mut plicity: Plicity<'a>,
    ) -> Result<(bool, Plicity<'a>)> {
        loop {
            self.spend(1)?;
            plicity = match plicity {
                Plicity::Explicit => return Ok((false, plicity)),
                Plicity::Lambda(implicit, body) => return Ok((implicit, self.plicities[body])),
                Plicity::OfKind(kind) => match kind.view() {
                    KindView::Pi(binder, _, rest) => {
                        return Ok((binder.is_implicit(), Plicity::OfKind(rest)));
                    }
                    KindView::Forall(_, rest) => Plicity::OfKind(rest),
                    _ => Plicity::Explicit,
                },
                Plicity::OfType(ty) => match ty.view() {
                    TypeView::Pi(binder, _, rest) => {
                        return Ok((binder.is_implicit(), Plicity::OfType(rest)));
                    }
                    _ if self.is_opaque(ty) => return Ok((self.has_implicits(ty)?, plicity)),
                    _ => self.inside(ty),
                },
            };
        }
    }
}
