//! The typing rules that bind a variable of the context again.
//!
//! The body's context must end in that variable, or stop short of it. The result is in the context
//! before it.

use super::checked::Facts;
use super::context::out_of_scope;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Meter, Metered};
use crate::nbe::Value;
use crate::syntax::{BinderForm, Label, Node, Piece, PlainForm};
use crate::typing::{Declared, Kept};
use crate::{Checked, Context, Draft, Kind, Limits, Sort, StageLevel, StageVar, Term, Type};

type Variable<'a> = Draft<Term<'a>>;

/// A body, and the variable that is about to be bound in it.
pub(super) struct Binding<'a> {
    pub(super) variable: Kept<'a>,
    inside: Context<'a>,
    pub(super) outside: Context<'a>,
    body: Piece<'a>,
}

impl<'a> Binding<'a> {
    pub(super) fn new<S: Sort<'a>>(
        identity: Option<u32>,
        body: &Checked<'a, S>,
        limits: &Limits,
    ) -> Result<Self> {
        let context = body.context();
        let scope = identity.and_then(|identity| context.scopes().ending_in(identity));
        let found = scope.and_then(|scope| Some((scope, context.scopes().last(scope)?.clone())));
        let (scope, variable) =
            found.ok_or_else(|| out_of_scope("this is no variable of the body's context"))?;
        if !context.scopes().extends(scope, context.scope) {
            let name = variable.local.binder.name;
            return Err(out_of_scope(&format!(
                "the body's context has variables after `{name}`, or beside it"
            )));
        }
        let inside = context.extended_to(scope)?;
        let outside = inside.with_scope(variable.parent);
        let level = StageLevel(outside.depth());
        let is_staged_well = match variable.declared {
            Declared::Stage => !inside.checker().nbe.stage_reaches(context.stage, level),
            _ => variable.local.stage == context.stage,
        };
        if !is_staged_well {
            let message = format!(
                "`{}` cannot be bound at the stage of this body",
                variable.local.binder.name
            );
            return Err(Error::new(ErrorKind::Stage, message));
        }
        Ok(Binding { variable, body: body.piece_in(&inside, limits)?, inside, outside })
    }

    /// The node of `form` over the body.
    pub(super) fn node(&self, form: BinderForm, limits: &Limits) -> Result<Piece<'a>> {
        let meter = &mut Meter::new(limits);
        let parts = match (self.variable.declared, form) {
            (Declared::Parameter(ty), BinderForm::Lam | BinderForm::Pi | BinderForm::Fix) => {
                &[ty.measured(meter)?, self.body][..]
            }
            (Declared::Stage, BinderForm::StageLam | BinderForm::Forall) => &[self.body],
            (Declared::Parameter(_) | Declared::Definition(_), BinderForm::Bind) => &[self.body],
            _ => return Err(self.wrong_sort()),
        };
        let children = [parts[0].expr, self.body.expr];
        let label = Label::Binder(form, self.variable.local.binder);
        Piece::around(label.join(self.inside.arena(), &children), parts, meter)
    }

    fn wrong_sort(&self) -> Error {
        let name = self.variable.local.binder.name;
        out_of_scope(&format!("`{name}` is not the kind of variable that this rule binds"))
    }

    fn conclude<S: Sort<'a>>(
        self,
        form: BinderForm,
        classifier: Value,
        limits: &Limits,
    ) -> Result<Checked<'a, S>> {
        Ok(Checked::new(
            self.outside.clone(),
            self.node(form, limits)?,
            Facts::classified(classifier),
        ))
    }

    /// The case of a `match` over the variable, which must be a `Nat` parameter.
    fn case(&self, limits: &Limits) -> Result<Piece<'a>> {
        let Declared::Parameter(_) = self.variable.declared else { return Err(self.wrong_sort()) };
        self.inside
            .call(limits, |checker| checker.require_equal(Value::NAT, self.variable.local.ty))?;
        self.node(BinderForm::Bind, limits)
    }
}

impl<'a> Checked<'a, Term<'a>> {
    fn generalized(
        &self,
        identity: Option<u32>,
        form: BinderForm,
        limits: &Limits,
    ) -> Result<Self> {
        let (binding, ty) = (Binding::new(identity, self, limits)?, self.classifier(limits)?);
        let mut checker = binding.inside.checker();
        checker.reopen(binding.inside.scope);
        let ty = checker.generalize(ty);
        drop(checker);
        binding.conclude(form, ty, limits)
    }

    /// T-Abs: `λx:τ. self`, for a variable that was assumed, or opened by [`head`](Self::head).
    /// It must be the last of the context, or come after all that the context has.
    pub fn lambda(&self, x: Variable<'a>, limits: &Limits) -> Result<Self> {
        self.generalized(x.identity(), BinderForm::Lam, limits)
    }

    /// T-Gen: `Λα. self`.
    pub fn stage_lambda(&self, a: StageVar, limits: &Limits) -> Result<Self> {
        self.generalized(Some(a.0), BinderForm::StageLam, limits)
    }

    /// `let x = M in self`, for a variable that [`Context::define`] gave.
    pub fn let_in(&self, x: Variable<'a>, limits: &Limits) -> Result<Self> {
        let binding = Binding::new(x.identity(), self, limits)?;
        let Declared::Definition(definition) = binding.variable.declared else {
            return Err(binding.wrong_sort());
        };
        let parts = [definition, binding.node(BinderForm::Bind, limits)?];
        let expr = binding.inside.arena().node(Node::Let(parts[0].expr, parts[1].expr));
        let piece = Piece::around(expr, &parts, &mut Meter::new(limits))?;
        Ok(Checked::new(binding.outside, piece, Facts::classified(self.classifier(limits)?)))
    }

    /// `fix f : τ. self`, for a function that has the type `τ` of the assumed variable `f`.
    pub fn fix(&self, f: Variable<'a>, limits: &Limits) -> Result<Self> {
        let (binding, found) =
            (Binding::new(f.identity(), self, limits)?, self.classifier(limits)?);
        let ty = binding.variable.local.ty;
        if !binding.body.expr.is_function() {
            return Err(Error::new(
                ErrorKind::Type,
                "the body of a `fix` must be a λ, perhaps under Λ",
            ));
        }
        binding.inside.call(limits, |checker| checker.require_equal(ty, found))?;
        binding.conclude(BinderForm::Fix, ty, limits)
    }

    /// `match self as k return τ with 0 => zero | m + 1 => N`, for `Nat`s `k` and `m` that
    /// were each assumed in the context of the whole.
    pub fn match_nat(
        &self,
        (k, motive): (Variable<'a>, &Checked<'a, Type<'a>>),
        zero: &Self,
        (m, successor): (Variable<'a>, &Self),
        limits: &Limits,
    ) -> Result<Self> {
        motive.require_proper(limits)?;
        let cases = [
            Binding::new(k.identity(), motive, limits)?,
            Binding::new(m.identity(), successor, limits)?,
        ];
        let (scrutinee, zero) = (self.beside(&cases[0].outside)?, zero.beside(&cases[0].outside)?);
        let mut context = cases[0].outside.clone();
        for other in [scrutinee.context(), zero.context(), &cases[1].outside] {
            context = context.common(other, ErrorKind::Stage)?;
        }
        if cases.iter().any(|case| case.outside.scope != context.scope) {
            return Err(out_of_scope(
                "`k` and `m` must each be assumed in the context of the `match`",
            ));
        }
        let (arena, case) = (context.arena(), |binding: &Binding<'a>| binding.case(limits));
        let parts = [
            scrutinee.piece_in(&context, limits)?,
            case(&cases[0])?,
            zero.piece_in(&context, limits)?,
            case(&cases[1])?,
        ];
        let exprs = parts.map(|part| part.expr);
        let found = [
            scrutinee.classifier(limits)?,
            zero.classifier(limits)?,
            successor.classifier(limits)?,
        ];
        let size = scrutinee.evaluated();

        let motive = context.checker().motive(exprs[1]);
        context.with_scope(cases[1].inside.scope).call(limits, |checker| {
            let larger = checker.nbe.successor(cases[1].variable.local.value);
            let expected = checker.nbe.open(motive, larger)?;
            checker.require_equal(expected, found[2])
        })?;
        let (piece, ty) = context.call(limits, |checker| {
            checker.require_equal(Value::NAT, found[0])?;
            let expected = checker.nbe.open(motive, Value::ZERO)?;
            checker.require_equal(expected, found[1])?;
            let piece = Piece::around(
                Label::Plain(PlainForm::Match).join(arena, &exprs),
                &parts,
                checker.meter(),
            )?;
            Ok((piece, checker.nbe.open(motive, size)?))
        })?;
        Ok(Checked::new(context, piece, Facts::classified(ty)))
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// It as the case of a `match` over the `Nat` `m`, and the context before that.
    pub(super) fn case_on(
        &self,
        m: Variable<'a>,
        limits: &Limits,
    ) -> Result<(Context<'a>, Piece<'a>)> {
        let binding = Binding::new(m.identity(), self, limits)?;
        binding.case(limits).map(|piece| (binding.outside, piece))
    }

    /// K-Abs: `Πx:τ. self`, for a variable as in [`lambda`](Checked::lambda).
    pub fn pi(&self, x: Variable<'a>, limits: &Limits) -> Result<Self> {
        self.require_proper(limits)?;
        Binding::new(x.identity(), self, limits)?.conclude(BinderForm::Pi, Value::STAR, limits)
    }

    /// K-Gen: `∀α. self`.
    pub fn forall(&self, a: StageVar, limits: &Limits) -> Result<Self> {
        self.require_proper(limits)?;
        Binding::new(Some(a.0), self, limits)?.conclude(BinderForm::Forall, Value::STAR, limits)
    }
}

impl<'a> Checked<'a, Kind<'a>> {
    /// W-Abs: `Πx:τ. self`.
    pub fn pi(&self, x: Variable<'a>, limits: &Limits) -> Result<Self> {
        Binding::new(x.identity(), self, limits)?.conclude(BinderForm::Pi, Value::STAR, limits)
    }
}
