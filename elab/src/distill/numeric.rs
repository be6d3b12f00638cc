//! Floats, and the indices and arrays that a literal elaborates to.

use super::expr::Position;
use super::{Printer, Result};
use lmd_kernel::internal::{Metered, float_literal};
use lmd_kernel::{Global, Natural, Term, TermView, Type, TypeView};
use lmd_surface::{Expr, ExprId};

pub(super) enum Literal<'a> {
    /// `wrap {last} index`
    Index {
        index: &'a Natural,
        last: u64,
    },
    Array(Type<'a>, Vec<Term<'a>>),
}

impl<'a> Literal<'a> {
    /// The literal for `term`; or else how many `push` it ends with.
    pub(super) fn of(mut term: Term<'a>) -> std::result::Result<Self, usize> {
        if let TermView::App(function, index) = term.view()
            && let TermView::App(wrap, last) = function.view()
            && let (TermView::Const(Global::WRAP), TermView::Nat(last), TermView::Nat(index)) =
                (wrap.view(), last.view(), index.view())
            && let Some(last) = last.to_u64().filter(|&small| index <= last && small < u64::MAX)
        {
            return Ok(Literal::Index { index, last });
        }
        let mut elements = Vec::new();
        while let Some((rest, last)) = as_push(term) {
            elements.push(last);
            term = rest;
        }
        elements.reverse();
        let count = elements.len();
        instance(Global::EMPTY, term).map(|content| Literal::Array(content, elements)).ok_or(count)
    }

    /// Whether `term` is one, or ends like one. It takes constant time.
    pub(super) fn is_near(term: Term<'a>) -> bool {
        as_push(term).is_some() || Literal::of(term).is_ok()
    }
}

/// The array and the element of a `push` whose size is a literal.
fn as_push(term: Term) -> Option<(Term, Term)> {
    let TermView::App(function, last) = term.view() else { return None };
    let TermView::App(function, rest) = function.view() else { return None };
    let TermView::App(push, size) = function.view() else { return None };
    let is_push = instance(Global::PUSH, push).is_some() && matches!(size.view(), TermView::Nat(_));
    is_push.then_some((rest, last))
}

/// `T`, given `global {T}`.
fn instance<'a>(global: Global, term: Term<'a>) -> Option<Type<'a>> {
    let TermView::TypeApp(head, ty) = term.view() else { return None };
    matches!(head.view(), TermView::Const(own) if own == global).then_some(ty)
}

impl<'a> Printer<'a, '_> {
    pub(super) fn float(&mut self, value: f64) -> Result<ExprId> {
        let text = float_literal(value.abs());
        self.spend(4 + text.len())?;
        let magnitude = if value.is_finite() {
            self.text_bytes += text.len();
            let digits = self.tree.name(&text);
            self.tree.push(Expr::Float(digits))
        } else {
            self.builtin(&text)
        };
        Ok(if value.is_sign_negative() {
            self.tree.push(Expr::Negate(magnitude))
        } else {
            magnitude
        })
    }

    /// A chain of `push` that does not start with `empty` is searched once, and not from each link.
    pub(super) fn as_literal(&mut self, term: Term<'a>) -> Option<Literal<'a>> {
        if self.open_links > 0 && as_push(term).is_some() {
            self.open_links -= 1;
            return None;
        }
        Literal::of(term).inspect_err(|links| self.open_links += links.saturating_sub(1)).ok()
    }

    /// With its type, where the text alone would have another.
    pub(super) fn literal(&mut self, literal: Literal<'a>, position: Position) -> Result<ExprId> {
        let (family, size) = match &literal {
            Literal::Index { last, .. } => (self.arena.ty(TypeView::Const(Global::FIN)), last + 1),
            Literal::Array(content, elements) => {
                let array = self.arena.ty(TypeView::Const(Global::ARRAY));
                (self.arena.ty(TypeView::TypeApp(array, *content)), elements.len() as u64)
            }
        };
        let is_evident = matches!(&literal, Literal::Array(content, _)
            if size > 0 && matches!(content.view(), TypeView::Const(Global::FLOAT | Global::BOOL)));
        let expr = self.bare_literal(literal, Self::checked)?;
        if position == Position::Checked || is_evident {
            return Ok(expr);
        }
        let ty = self.arena.ty(TypeView::App(family, self.arena.term(TermView::Nat(&size.into()))));
        let ty = self.type_expr(ty)?.0;
        Ok(self.tree.push(Expr::Annotated(expr, ty)))
    }

    pub(super) fn bare_literal(
        &mut self,
        literal: Literal<'a>,
        element: fn(&mut Self, Term<'a>) -> Result<ExprId>,
    ) -> Result<ExprId> {
        match literal {
            Literal::Index { index, .. } => self.number(&index.to_string()),
            Literal::Array(content, elements) => {
                self.has_implicit_types = self.has_implicit_types || self.has_implicits(content)?;
                self.deeper(|this| this.sequence(&elements, element))
            }
        }
    }
}
