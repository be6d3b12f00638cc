//! `let`, and leaving out one that the elaborator put in only to rename or rebuild a variable.

use super::brief::Reading;
use super::expr::{Distilled, Position};
use super::plicity::Plicity;
use super::{Printer, Result};
use crate::Classified;
use lmd_kernel::internal::Origin;
use lmd_kernel::{Binder, Term, TermView, Type};
use lmd_surface::{self as surface, Definition, Expr, ExprId, Mode};

/// Which of those are left out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tidying {
    None,
    /// Those that rename, and those that nothing uses.
    Safe,
    /// Those too that a plain `match` would put in again. The text then has to be read back.
    All,
}

impl<'a> Printer<'a, '_> {
    /// Like [`result`](Self::result), with as few such `let`s as still reads back.
    pub fn value(mut self, term: Term<'a>, ty: impl Fn() -> Option<Type<'a>>) -> Result<String> {
        let among = self.brevity.as_ref().map(|brevity| (brevity.names, brevity.is_brief));
        let whole = self.result_expr(term, &ty).map(|expr| self.text(expr))?;
        let Some((names, is_brief)) = among.filter(|_| self.has_inserted_lets) else {
            return Ok(whole);
        };
        let (fresh, is_data) = ((self.arena, self.signature, self.limits), self.is_data(term));
        for tidying in [Tidying::All, Tidying::Safe] {
            self = Printer::new(fresh.0, fresh.1, fresh.2, self.style).among(names, is_brief);
            self.tidying = tidying;
            let expr = self.result_expr(term, &ty)?;
            let (text, subject) =
                (self.text(expr), (Classified::Term(term), is_data.then(&ty).flatten()));
            let reads_back = || matches!(self.read_text(expr, subject, names), Reading::Same);
            if text.len() < whole.len() && (tidying == Tidying::Safe || reads_back()) {
                return Ok(text);
            }
        }
        Ok(whole)
    }

    #[inline(never)]
    pub(super) fn let_in(
        &mut self,
        x: Binder<'a>,
        ty: Option<Type<'a>>,
        definition: Term<'a>,
        body: Term<'a>,
        position: Position,
    ) -> Result<Distilled<'a>> {
        self.has_inserted_lets |= x.origin() != Origin::Written;
        let origin = if self.tidying == Tidying::None { Origin::Written } else { x.origin() };
        if let Some(level) = self.level_of(definition).filter(|_| origin != Origin::Written) {
            self.enter_alias(level);
            return self.term_expr(body, position).inspect(|_| self.leave_alias());
        }
        // It is made of variables and constructors, so nothing is lost if it is not computed.
        if origin == Origin::Rebuilds {
            self.enter(x, Plicity::Explicit);
            let (body, plicity) = self.term_expr(body, position)?;
            let (binder, true) = self.leave(None, Mode::Explicit) else {
                return Ok((body, plicity));
            };
            let (definition, _) = self.term_expr(definition, Position::Inferred)?;
            return Ok((self.push_let(binder, definition, body), plicity));
        }
        let annotation = ty.map(|ty| self.type_expr(ty)).transpose()?.map(|(expr, _)| expr);
        let (definition, plicity) = self.term_expr(
            definition,
            if ty.is_some() { Position::Checked } else { Position::Inferred },
        )?;
        self.enter(x, ty.map_or(plicity, Plicity::OfType));
        let (body, plicity) = self.term_expr(body, position)?;
        let (binder, _) = self.leave(annotation, Mode::Explicit);
        Ok((self.push_let(binder, definition, body), plicity))
    }

    fn push_let(&mut self, binder: surface::Binder, definition: ExprId, body: ExprId) -> ExprId {
        let parameters = self.tree.push_binders(&[]);
        let definition = Definition { recursive: false, binder, parameters, body: definition };
        let definition = self.tree.push_definition(definition);
        self.tree.push(Expr::Let(definition, body))
    }

    /// An arm of a `match` that may be printed without its motive, on the variable at `inspected` if any.
    pub(super) fn plain_arm(
        &mut self,
        mut arm: Term<'a>,
        inspected: Option<usize>,
    ) -> Result<ExprId> {
        let mut count = 0;
        while let TermView::Let(x, _, _, body) = arm.view()
            && (self.tidying, x.origin()) == (Tidying::All, Origin::Rebuilds)
            && let Some(level) = self.namesake(x, inspected)
        {
            self.spend(16)?;
            self.enter_alias(level);
            (arm, count) = (body, count + 1);
        }
        let arm = self.checked(arm)?;
        (0..count).for_each(|_| self.leave_alias());
        Ok(arm)
    }
}
