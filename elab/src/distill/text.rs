//! String literals, and `==` on strings.

use super::{Printer, Result};
use lmd_kernel::{Global, Term, TermView};
use lmd_surface::{BinaryOp, Expr, ExprId, string_literal};

/// `M == N` or `M != N`, if `term` is that on strings.
pub(super) fn comparison(term: Term) -> Option<(BinaryOp, Term, Term)> {
    let TermView::App(function, right) = term.view() else { return None };
    let (operator, function, right) = match (function.view(), right.view()) {
        (TermView::Const(Global::NOT), TermView::App(inner, last)) => (BinaryOp::Ne, inner, last),
        _ => (BinaryOp::Eq, function, right),
    };
    let TermView::App(head, left) = function.view() else { return None };
    matches!(head.view(), TermView::Const(Global::SAME_STRING)).then_some((operator, left, right))
}

impl<'a> Printer<'a, '_> {
    pub(super) fn string(&mut self, bytes: &[u8]) -> Result<ExprId> {
        // Like a list, it is cut where the room runs out.
        let shown = &bytes[..bytes.len().min(self.room.saturating_add(40))];
        let mut text = string_literal(shown);
        self.room = self.room.saturating_sub(shown.len() / 4);
        if shown.len() < bytes.len() {
            text.insert(text.len() - 1, '…');
        }
        self.text_bytes += text.len();
        self.spend(4 + text.len() / 4)?;
        let spelling = self.tree.name(&text);
        Ok(self.tree.push(Expr::String(spelling)))
    }

    pub(super) fn string_comparison(
        &mut self,
        (operator, left, right): (BinaryOp, Term<'a>, Term<'a>),
    ) -> Result<ExprId> {
        let left = self.term_expr(left, super::expr::Position::Inferred)?.0;
        let expr = Expr::Binary(operator, left, self.checked(right)?);
        Ok(self.tree.push(expr))
    }
}
