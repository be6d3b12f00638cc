//! A shortcut for declarations that leave nothing to infer.
//!
//! With no staging, no literals, no implicit arguments and a type on every λ, which is the logical
//! framework LF, elaborating is only resolving names. The kernel checks the result like any other,
//! so the types need not be checked twice.

use crate::{Elaborated, Meaning, Names, Resolver};
use lmd_kernel::{Arena, Binder, Global, Index, Kind, KindView, Term, TermView, Type, TypeView};
use lmd_surface::{self as surface, Expr, ExprId, ItemKind, Mode, Name, Tree};

/// Deeper items go to the elaborator, which grows the stack.
const MAX_DEPTH: u32 = 200;

/// The declaration in the core, unchecked, if it is in that fragment and its names are bound.
pub fn transcribe<'a>(
    arena: &'a Arena<'a>,
    tree: &Tree,
    names: &Names,
    resolver: &mut Resolver,
    item: &ItemKind,
) -> Option<Elaborated<'a>> {
    let mut scribe = Scribe { arena, tree, names, resolver, level: 0, depth: 0 };
    lmd_kernel::internal::with_stack(|| match *item {
        ItemKind::Type(_, kind) => scribe.kind(kind).map(Elaborated::Type),
        ItemKind::Const(_, ty) => scribe.ty(ty).map(Elaborated::Const),
        ItemKind::Def(definition)
            if !definition.recursive && tree[definition.parameters].is_empty() =>
        {
            Some(Elaborated::Def(scribe.ty(definition.binder.ty?)?, scribe.term(definition.body)?))
        }
        _ => None,
    })
}

struct Scribe<'a, 's> {
    arena: &'a Arena<'a>,
    tree: &'s Tree,
    names: &'s Names,
    resolver: &'s mut Resolver,
    level: u32,
    depth: u32,
}

impl<'a> Scribe<'a, '_> {
    fn kind(&mut self, expr: ExprId) -> Option<Kind<'a>> {
        let view = match self.tree[expr] {
            Expr::Star => KindView::Star,
            _ => {
                self.pi(expr, Self::kind).map(|(x, domain, rest)| KindView::Pi(x, domain, rest))?
            }
        };
        Some(self.arena.kind(view))
    }

    fn ty(&mut self, expr: ExprId) -> Option<Type<'a>> {
        let arena = self.arena;
        Some(match self.tree[expr] {
            Expr::Name(name) => {
                arena.ty(TypeView::Const(self.global(name).filter(|global| global.is_type())?))
            }
            Expr::App(family, index) => {
                arena.ty(TypeView::App(self.nested(family, Self::ty)?, self.term(index)?))
            }
            _ => self
                .pi(expr, Self::ty)
                .map(|(x, domain, rest)| arena.ty(TypeView::Pi(x, domain, rest)))?,
        })
    }

    #[inline(always)]
    fn term(&mut self, expr: ExprId) -> Option<Term<'a>> {
        let Expr::Name(name) = self.tree[expr] else {
            return self.nested(expr, Self::compound_term);
        };
        Some(match *self.resolver.local(name) {
            Some(level) => self.arena.term(TermView::Var(Index(self.level - 1 - level))),
            None => self
                .arena
                .term(TermView::Const(self.global(name).filter(|global| !global.is_type())?)),
        })
    }

    fn compound_term(&mut self, expr: ExprId) -> Option<Term<'a>> {
        let arena = self.arena;
        Some(match self.tree[expr] {
            Expr::App(function, argument) => {
                arena.term(TermView::App(self.term(function)?, self.term(argument)?))
            }
            Expr::Lambda(binders, body) => {
                let (x, domain, body) = self.binding(&self.tree[binders], body, Self::term)?;
                arena.term(TermView::Lam(x, domain, body))
            }
            _ => return None,
        })
    }

    #[inline(always)]
    fn global(&mut self, name: Name) -> Option<Global> {
        match (*self.resolver.local(name), self.resolver.global(name, self.tree, self.names)?) {
            (None, Meaning::Explicit(global)) => Some(global),
            _ => None,
        }
    }

    #[inline(always)]
    fn nested<S>(
        &mut self,
        expr: ExprId,
        read: impl FnOnce(&mut Self, ExprId) -> Option<S>,
    ) -> Option<S> {
        self.depth += 1;
        let syntax = if self.depth < MAX_DEPTH { read(self, expr) } else { None };
        self.depth -= 1;
        syntax
    }

    #[inline(always)]
    fn pi<S>(
        &mut self,
        expr: ExprId,
        read: impl FnOnce(&mut Self, ExprId) -> Option<S>,
    ) -> Option<(Binder<'a>, Type<'a>, S)> {
        match self.tree[expr] {
            Expr::Pi(binders, rest) => self.binding(&self.tree[binders], rest, read),
            Expr::Arrow(domain, rest) => {
                Some((Binder::new("_"), self.nested(domain, Self::ty)?, self.under(rest, read)?))
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn binding<S>(
        &mut self,
        binders: &[surface::Binder],
        body: ExprId,
        read: impl FnOnce(&mut Self, ExprId) -> Option<S>,
    ) -> Option<(Binder<'a>, Type<'a>, S)> {
        let &[surface::Binder { name, ty: Some(domain), mode: Mode::Explicit, .. }] = binders
        else {
            return None;
        };
        let domain = self.nested(domain, Self::ty)?;
        let hidden = self.resolver.local(name).replace(self.level);
        let body = self.under(body, read);
        *self.resolver.local(name) = hidden;
        Some((Binder::new(self.arena.name(&self.tree[name])), domain, body?))
    }

    #[inline(always)]
    fn under<S>(
        &mut self,
        body: ExprId,
        read: impl FnOnce(&mut Self, ExprId) -> Option<S>,
    ) -> Option<S> {
        self.level += 1;
        let body = self.nested(body, read);
        self.level -= 1;
        body
    }
}
