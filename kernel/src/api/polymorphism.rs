//! The rules for type parameters, as operations.

use super::checked::Facts;
use super::rules::index;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Meter;
use crate::syntax::{Node, Piece, TypeForm};
use crate::typing::Declared;
use crate::{
    Binder, Builder, Checked, Context, Draft, Index, Kind, Limits, Sort, StageVar, Term, Type,
    TypeView,
};

impl<'a> Context<'a> {
    /// Adds a type variable, `T : *`. With `later` it is `T : ▷later *`, and declared at that later stage.
    pub fn bind_type(&mut self, binder: Binder<'a>, later: &[StageVar]) -> Result<Draft<Type<'a>>> {
        let (arena, mut sort) = (self.arena(), self.arena().node(Node::Star));
        for &a in later.iter().rev() {
            sort = arena.node(Node::Code(index(self.level_of(a)?, self.depth()), sort));
        }
        let binder = self.push(binder, Declared::Parameter(Piece::plain(sort)), None);
        Ok(Builder::new(arena).type_variable(binder))
    }

    /// Where a type variable stands among the [`names`](Self::names), if it is one of this context.
    pub fn type_position(&self, variable: Draft<Type<'a>>) -> Option<usize> {
        self.position(variable.as_variable(self))
    }

    /// `ty` as an argument here, under a `▶` for each stage that it is later, and the context of both.
    pub(super) fn type_argument(
        &self,
        ty: &Checked<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<(Self, Piece<'a>)> {
        ty.require_proper(limits)?;
        let context = self.joined(ty.context())?;
        let later = context.checker().nbe.stage_after(self.stage, ty.context().stage);
        let later = later.ok_or_else(|| {
            Error::new(ErrorKind::Stage, "this type was checked at another stage")
        })?;
        let quote = |body: Piece<'a>, &a| {
            let expr = self.arena().node(Node::Quote(index(a, context.depth()), body.expr));
            Piece::around(expr, &[body], &mut Meter::new(limits))
        };
        let piece = later.iter().try_rfold(ty.piece_in(&context, limits)?, quote)?;
        Ok((context, piece))
    }
}

impl<'a> Draft<Type<'a>> {
    /// The same variable, as the rules that bind one take it.
    fn as_variable(self, context: &Context<'a>) -> Draft<Term<'a>> {
        let identity =
            if let TypeView::Var(identity) = self.0.view() { identity } else { Index(0) };
        Draft(Term(context.arena().node(Node::Var(identity))))
    }
}

impl<'a, S: Sort<'a>> Checked<'a, S> {
    fn applied_to_type(
        &self,
        ty: &Checked<'a, Type<'a>>,
        form: TypeForm,
        limits: &Limits,
    ) -> Result<Self> {
        let (function, ty) = self.with(ty)?;
        let (context, argument) = function.context().type_argument(&ty, limits)?;
        let (classifier, parts) =
            (function.classifier(limits)?, [function.piece_in(&context, limits)?, argument]);
        let classifier =
            context.call(limits, |checker| checker.apply_to_type(classifier, argument.expr))?;
        let expr = context.arena().node(Node::App(
            parts[0].expr,
            context.arena().node(Node::Typing(form, argument.expr)),
        ));
        Ok(Checked::new(
            context,
            Piece::around(expr, &parts, &mut Meter::new(limits))?,
            Facts::classified(classifier),
        ))
    }
}

impl<'a> Checked<'a, Term<'a>> {
    /// `M τ`. For a parameter `▷α *`, the type is one of that later stage.
    pub fn apply_type(&self, ty: &Checked<'a, Type<'a>>, limits: &Limits) -> Result<Self> {
        self.applied_to_type(ty, TypeForm::Annotation, limits)
    }

    /// `λT:*. self`, like [`lambda`](Self::lambda).
    pub fn type_lambda(&self, variable: Draft<Type<'a>>, limits: &Limits) -> Result<Self> {
        self.lambda(variable.as_variable(self.context()), limits)
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// A family applied to a type.
    pub fn apply_type(&self, ty: &Self, limits: &Limits) -> Result<Self> {
        self.applied_to_type(ty, TypeForm::Index, limits)
    }

    /// `ΠT:*. self`, like [`pi`](Self::pi).
    pub fn type_pi(&self, variable: Draft<Type<'a>>, limits: &Limits) -> Result<Self> {
        self.pi(variable.as_variable(self.context()), limits)
    }
}

impl<'a> Checked<'a, Kind<'a>> {
    /// The kind `ΠT:*. self`.
    pub fn type_pi(&self, variable: Draft<Type<'a>>, limits: &Limits) -> Result<Self> {
        self.pi(variable.as_variable(self.context()), limits)
    }
}
