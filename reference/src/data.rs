//! Constructors, `match` on them, and types that are computed.

use crate::semantics::{Result, Semantics};
use crate::substitution::Edit;
use crate::syntax::{Argument, Expr};
use lmd_kernel::{Cases, Global, Guard, StageIndex, Term, TermView, Type, TypeView};

/// A type constant or abbreviation, and its arguments.
pub(crate) type Instance<'a> = (Global, Vec<Argument<'a, 'a>>);

pub(crate) fn as_instance(mut ty: Type<'_>) -> Option<Instance<'_>> {
    let mut arguments = Vec::new();
    loop {
        let argument;
        (ty, argument) = match ty.view() {
            TypeView::App(family, index) => (family, Argument::Term(index)),
            TypeView::StageApp(family, stage) => (family, Argument::Stage(stage)),
            TypeView::TypeApp(family, ty) => (family, Argument::Type(ty)),
            TypeView::Const(global) => {
                return Some((global, arguments.into_iter().rev().collect()));
            }
            _ => return None,
        };
        arguments.push(argument);
    }
}

impl<'a> Semantics<'a> {
    /// The constructor of `term` and its fields, if it has all its arguments.
    pub(crate) fn constructed(
        &mut self,
        term: Term<'a>,
    ) -> Result<Option<(Global, Vec<Argument<'a, 'a>>)>> {
        let (head, arguments) = self.spine(term)?;
        Ok(match head.view() {
            TermView::Bool(value) => {
                Some((if value { Global::TRUE } else { Global::FALSE }, Vec::new()))
            }
            TermView::Const(global) => (self.signature.constructor(global))
                .filter(|it| it.parameters + it.fields == arguments.len())
                .map(|it| (global, arguments[it.parameters..].to_vec())),
            _ => None,
        })
    }

    /// The same stage, in the arena. That holds one only as a part of an application.
    pub(crate) fn stored(&self, stage: &[StageIndex]) -> &'a [StageIndex] {
        let call = self.term(TermView::StageApp(self.term(TermView::Bool(true)), stage));
        if let TermView::StageApp(_, stored) = call.view() { stored } else { &[] }
    }

    /// `body`, which is under a binder for each of `arguments`, with those put in.
    pub(crate) fn instantiate_all(
        &mut self,
        body: impl Into<Expr<'a>>,
        arguments: &[Argument<'a, '_>],
    ) -> Result<Expr<'a>> {
        let depths = (0..arguments.len() as u32).rev();
        depths.zip(arguments).try_fold(body.into(), |body, (depth, &argument)| {
            self.edit(body, depth, Edit::Replace(argument))
        })
    }

    /// The arm that the scrutinee takes, with its fields put in, if it is a constructor.
    pub(crate) fn select<S: Into<Expr<'a>> + Copy>(
        &mut self,
        cases: &Cases<'a, S>,
    ) -> Result<Option<Expr<'a>>> {
        let Some((constructor, fields)) = self.constructed(cases.scrutinee)? else {
            return Ok(None);
        };
        match cases.arms.iter().find(|arm| arm.constructor == constructor) {
            Some(arm) => self.instantiate_all(arm.body, &fields).map(Some),
            None => Ok(cases.default.map(Into::into)),
        }
    }

    /// One step of a type that is computed, at its root.
    pub(crate) fn compute_type(&mut self, ty: Type<'a>) -> Result<Option<Expr<'a>>> {
        Ok(match ty.view() {
            TypeView::If(test, yes, no) => match test.view() {
                TermView::Bool(test) => Some(if test { yes } else { no }.into()),
                _ => None,
            },
            TypeView::Match(scrutinee, zero, (_, successor)) => {
                let scrutinee = self.polynomial(scrutinee)?;
                if scrutinee.is_zero() {
                    return Ok(Some(zero.into()));
                }
                let smaller =
                    scrutinee.predecessor().map(|p| Argument::Term(self.polynomial_term(p)));
                smaller.map(|p| self.instantiate(successor, p)).transpose()?
            }
            TypeView::Case(case) => self.select(&case.parts())?,
            _ => {
                let Some((global, arguments)) = as_instance(ty) else { return Ok(None) };
                let (Some(Guard::At(guard)), Some(body)) = (
                    self.signature.type_guard(global),
                    self.signature.abbreviation(self.arena, global),
                ) else {
                    return Ok(None);
                };
                let kind = self
                    .signature
                    .kind_of(self.arena, global)
                    .map_or(0, |kind| crate::checker::parameters(kind).len());
                match arguments.get(guard as usize) {
                    Some(&Argument::Term(guard))
                        if arguments.len() == kind && self.is_known(guard)? =>
                    {
                        let body = self.without_csp(body.into())?;
                        Some(self.instantiate_all(body, &arguments)?)
                    }
                    _ => None,
                }
            }
        })
    }

    /// The same `match`, with its arms in the order of their constructors.
    pub(crate) fn with_arms_sorted(&self, expr: Expr<'a>) -> Expr<'a> {
        fn sorted<'a, S>(mut cases: Cases<'a, S>) -> Cases<'a, S> {
            cases.arms.sort_by_key(|arm| arm.constructor.position());
            cases
        }
        match expr {
            Expr::Term(term) if let TermView::Case(case) = term.view() => {
                self.term(TermView::Case(self.arena.case(&sorted(case.parts())))).into()
            }
            Expr::Type(ty) if let TypeView::Case(case) = ty.view() => {
                self.arena.ty(TypeView::Case(self.arena.case(&sorted(case.parts())))).into()
            }
            _ => expr,
        }
    }
}
