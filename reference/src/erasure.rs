//! Q-%: `%α M` is `M`, when `M` would be as much at home at `Aα` as at `A`.

use crate::place::Place;
use crate::semantics::{Result, Semantics};
use crate::syntax::{Expr, Move};
use lmd_kernel::{ErrorKind, Index, TermView};

impl<'a> Semantics<'a> {
    /// Whether, annotations aside, `expr` has no term variable from outside `binders`, and no `◀`
    /// or `%` that leaves `quotes`. Reduction keeps this true, so it need not wait for normal forms.
    pub(crate) fn is_erasable(
        &mut self,
        expr: Expr<'a>,
        binders: u32,
        quotes: usize,
    ) -> Result<bool> {
        if let Some(TermView::Var(Index(index))) = expr.term_view() {
            return Ok(index < binders);
        }
        for part in expr.parts().into_iter().filter(|part| !part.annotation) {
            let escapes = quotes == 0 && matches!(part.stage, Move::Earlier(_));
            let (binders, quotes) = (binders + part.binds, part.stage.length(quotes));
            if escapes || !self.descend(|this| this.is_erasable(part.expr, binders, quotes))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `expr`, with its annotations lifted if a type has been put in for a variable since the last call.
    pub(crate) fn with_types_lifted(
        &mut self,
        expr: Expr<'a>,
        place: &mut Place,
    ) -> Result<Expr<'a>> {
        if std::mem::take(&mut self.has_moved_a_type) { self.lift(expr, place) } else { Ok(expr) }
    }

    /// An erasable term at the `place` of the `%` around it. Only its annotations change.
    pub(crate) fn lift(&mut self, expr: Expr<'a>, place: &mut Place) -> Result<Expr<'a>> {
        self.map_parts(expr, |this, part| {
            place.within(part, |place| {
                if !part.annotation {
                    return this.lift(part.expr, place);
                }
                match this.restage(part.expr, place) {
                    // The splice that is in the way may yet cancel.
                    Err(error) if error.kind() == ErrorKind::Stage => {
                        let normal = this.conversion_form(part.expr, place)?;
                        this.restage(normal, place)
                    }
                    outcome => outcome,
                }
            })
        })
    }

    /// The normal form with `%` transparent. It has no `%`, so it is only fit to compare or restage.
    pub(crate) fn conversion_form(
        &mut self,
        expr: Expr<'a>,
        place: &mut Place,
    ) -> Result<Expr<'a>> {
        let bare = self.without_csp(expr)?;
        let before = std::mem::replace(&mut self.is_converting, true);
        let normal = self.normalize(bare, place);
        self.is_converting = before;
        normal
    }

    /// Drops every `%`, also those that a definition or an abbreviation hides.
    pub(crate) fn without_csp(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        let (inner, expr) = match expr {
            Expr::Type(ty) => (None, self.unabbreviated(ty)?.into()),
            Expr::Term(term) => match term.view() {
                TermView::Csp(_, body) => (Some(body), expr),
                TermView::Const(global) => (self.signature.definition(self.arena, global), expr),
                _ => (None, expr),
            },
        };
        match inner {
            Some(inner) => self.descend(|this| this.without_csp(inner.into())),
            None => self.map_parts(expr, |this, part| this.without_csp(part.expr)),
        }
    }
}
