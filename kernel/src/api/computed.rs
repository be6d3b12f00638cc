//! The rules for types that are computed by `if` or by `match` on `Nat`, as operations.

use super::checked::Facts;
use crate::error::{ErrorKind, Result};
use crate::limits::Meter;
use crate::nbe::Value;
use crate::syntax::{Expr, Label, Node, Piece, PlainForm};
use crate::{Checked, Context, Draft, Limits, Term, Type};

type CheckedType<'a> = Checked<'a, Type<'a>>;

impl<'a> Checked<'a, Term<'a>> {
    /// The computed type `if self then yes else no`.
    pub fn type_if(
        &self,
        yes: &CheckedType<'a>,
        no: &CheckedType<'a>,
        limits: &Limits,
    ) -> Result<CheckedType<'a>> {
        let (yes, no) = yes.with(no)?;
        let (test, yes) = self.with(&yes)?;
        let no = no.beside(yes.context())?;
        no.require_proper(limits)?;
        let context = yes.context().common(no.context(), ErrorKind::Stage)?;
        let context = context.common(test.context(), ErrorKind::Stage)?;
        let last = no.piece_in(&context, limits)?;
        test.choice(PlainForm::If, context, &yes, last, limits)
    }

    /// The computed type `match self with 0 => zero | m + 1 => successor`, for a `Nat` `m` that was assumed
    /// in the context of the whole.
    pub fn type_match_nat(
        &self,
        zero: &CheckedType<'a>,
        (m, successor): (Draft<Term<'a>>, &CheckedType<'a>),
        limits: &Limits,
    ) -> Result<CheckedType<'a>> {
        successor.require_proper(limits)?;
        let (context, last) = successor.case_on(m, limits)?;
        let (test, zero) = (self.beside(&context)?, zero.beside(&context)?);
        let context = context.with_part(test.context())?.with_part(zero.context())?;
        test.choice(PlainForm::Match, context, &zero, last, limits)
    }

    /// An `if` or a `match` on `Nat` whose arms are types. All its parts are of `context`.
    fn choice(
        &self,
        form: PlainForm,
        context: Context<'a>,
        first: &CheckedType<'a>,
        last: Piece<'a>,
        limits: &Limits,
    ) -> Result<CheckedType<'a>> {
        first.require_proper(limits)?;
        let (is_if, found) = (form == PlainForm::If, self.classifier(limits)?);
        let wanted = if is_if { Value::BOOL } else { Value::NAT };
        context.call(limits, |checker| checker.require_equal(wanted, found))?;
        let parts = [self.piece_in(&context, limits)?, first.piece_in(&context, limits)?, last];
        let ([test, first, last], arena) = (parts.map(|part| part.expr), context.arena());
        let expr: Expr = match (is_if, last) {
            (false, &Node::Bind(m, successor)) => {
                let view =
                    crate::TypeView::Match(Term(test), Type(first), (m.binder, Type(successor)));
                arena.ty(view).0
            }
            _ => Label::Plain(form).join(arena, &[test, first, last]),
        };
        let piece = Piece::around(expr, &parts, &mut Meter::new(limits))?;
        Ok(Checked::new(context, piece, Facts::classified(Value::STAR)))
    }
}
