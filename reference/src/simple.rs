//! The ♮ translation, which forgets indices and stages, and the simple types that it lands in.
//!
//! Both stay within core syntax: a simple type is made of arrows and bare type constants.

use crate::semantics::{Result, Semantics};
use crate::syntax::Expr;
use lmd_kernel::{Binder, Error, ErrorKind, Global, Group, Index, Term, TermView, Type, TypeView};

impl<'a> Semantics<'a> {
    /// `τ♮`
    pub(crate) fn natural_type(&mut self, ty: Type<'a>) -> Result<Type<'a>> {
        self.descend(|this| match this.unabbreviated(ty)?.view() {
            TypeView::App(inner, _) | TypeView::Code(_, inner) | TypeView::Forall(_, inner) => {
                this.natural_type(inner)
            }
            TypeView::Pi(_, domain, codomain) => {
                let (domain, codomain) = (this.natural_type(domain)?, this.natural_type(codomain)?);
                Ok(this.arrow(domain, codomain))
            }
            TypeView::TypeApp(family, _) => this.natural_type(family),
            constant => Ok(this.arena.ty(constant)),
        })
    }

    /// `M♮`. `kept` says of each variable in scope whether it is a term variable.
    pub(crate) fn natural_term(
        &mut self,
        term: Term<'a>,
        kept: &mut Vec<bool>,
    ) -> Result<Term<'a>> {
        self.descend(|this| match term.view() {
            TermView::Var(Index(index)) => {
                let nearer = kept.iter().rev().take(index as usize).filter(|&&kept| kept).count();
                Ok(this.term(TermView::Var(Index(nearer as u32))))
            }
            TermView::Quote(_, inner) | TermView::Splice(_, inner) => {
                this.natural_term(inner, kept)
            }
            TermView::Csp(_, inner) | TermView::StageApp(inner, _) => {
                this.natural_term(inner, kept)
            }
            TermView::StageLam(_, body) => {
                under(kept, Some(false), |kept| this.natural_term(body, kept))
            }
            _ => this
                .map_parts(term.into(), |this, part| match part.expr {
                    Expr::Type(ty) => this.natural_type(ty).map(Expr::Type),
                    Expr::Term(inner) => under(kept, vec![true; part.binds as usize], |kept| {
                        this.natural_term(inner, kept).map(Expr::Term)
                    }),
                })
                .map(Expr::term),
        })
    }

    /// The simple type of a translated term, given those of its variables.
    pub(crate) fn simple_type(
        &mut self,
        term: Term<'a>,
        scope: &mut Vec<Type<'a>>,
    ) -> Result<Type<'a>> {
        let arena = self.arena;
        let base = |global| arena.ty(TypeView::Const(global));
        Ok(match term.view() {
            TermView::Var(Index(index)) => {
                *scope.iter().rev().nth(index as usize).ok_or_else(untypable)?
            }
            TermView::Const(global) => {
                self.natural_type(self.signature.type_of(arena, global).ok_or_else(untypable)?)?
            }
            TermView::Lam(_, domain, body) => {
                let codomain = self.type_under(Some(domain), body, scope)?;
                self.arrow(domain, codomain)
            }
            TermView::App(function, argument) => {
                match self.type_under(None, function, scope)?.view() {
                    TypeView::Pi(_, domain, codomain) => {
                        agree(domain, self.type_under(None, argument, scope)?).map(|_| codomain)?
                    }
                    _ => return Err(untypable()),
                }
            }
            TermView::Let(_, annotation, definition, body) => {
                let ty = self.type_under(None, definition, scope)?;
                self.type_under(Some(agree(annotation.unwrap_or(ty), ty)?), body, scope)?
            }
            TermView::Fix(_, ty, body) => agree(ty, self.type_under(Some(ty), body, scope)?)?,
            TermView::LetGroup(group, body) => self.type_in_group(group, body, scope)?,
            TermView::Member(group, position) => {
                let own = Index(group.members().len() as u32 - 1 - position);
                self.type_in_group(group, self.term(TermView::Var(own)), scope)?
            }
            TermView::If(test, yes, no) => {
                agree(base(Global::BOOL), self.type_under(None, test, scope)?)?;
                agree(self.type_under(None, yes, scope)?, self.type_under(None, no, scope)?)?
            }
            TermView::Match(scrutinee, (_, motive), zero, (_, successor)) => {
                let nat = agree(base(Global::NAT), self.type_under(None, scrutinee, scope)?)?;
                agree(motive, self.type_under(None, zero, scope)?)?;
                agree(motive, self.type_under(Some(nat), successor, scope)?)?
            }
            TermView::Binary(operator, number, left, right) => {
                let number = base(crate::syntax::number_type(number));
                agree(number, self.type_under(None, left, scope)?)?;
                agree(number, self.type_under(None, right, scope)?)?;
                if operator.is_comparison() { base(Global::BOOL) } else { number }
            }
            TermView::Negate(operand) => match self.type_under(None, operand, scope)? {
                float if float == base(Global::FLOAT) => float,
                other => agree(base(Global::INT), other)?,
            },
            TermView::Float(_) => base(Global::FLOAT),
            TermView::String(_) => base(Global::STRING),
            TermView::Int(_) => base(Global::INT),
            TermView::Nat(_) => base(Global::NAT),
            TermView::Bool(_) => base(Global::BOOL),
            _ => return Err(untypable()),
        })
    }

    fn type_in_group(
        &mut self,
        group: Group<'a>,
        body: Term<'a>,
        scope: &mut Vec<Type<'a>>,
    ) -> Result<Type<'a>> {
        let members = group.members();
        under(scope, members.iter().map(|it| it.ty), |scope| {
            for member in &members {
                agree(member.ty, self.type_under(None, member.function, scope)?)?;
            }
            self.type_under(None, body, scope)
        })
    }

    fn type_under(
        &mut self,
        variable: Option<Type<'a>>,
        term: Term<'a>,
        scope: &mut Vec<Type<'a>>,
    ) -> Result<Type<'a>> {
        under(scope, variable, |scope| self.descend(|this| this.simple_type(term, scope)))
    }

    fn arrow(&self, domain: Type<'a>, codomain: Type<'a>) -> Type<'a> {
        self.arena.ty(TypeView::Pi(Binder::new("_"), domain, codomain))
    }
}

fn under<E, T>(
    scope: &mut Vec<E>,
    entries: impl IntoIterator<Item = E>,
    work: impl FnOnce(&mut Vec<E>) -> T,
) -> T {
    let depth = scope.len();
    scope.extend(entries);
    let result = work(scope);
    scope.truncate(depth);
    result
}

fn agree<'a>(expected: Type<'a>, found: Type<'a>) -> Result<Type<'a>> {
    if expected == found { Ok(found) } else { Err(untypable()) }
}

fn untypable() -> Error {
    Error::new(ErrorKind::Type, "the translation has no simple type")
}
