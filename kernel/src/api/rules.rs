//! The typing rules that bind nothing, as operations from checked parts to a checked whole.
//!
//! None is written out again. Each part stands as a variable of its type and stage, and the checker
//! is given the one node over those variables. By substitution, its verdict holds of the parts.

use super::checked::Facts;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::nbe::{TypeShape, Value};
use crate::syntax::{Children, Expr, Label, Node, Piece, PlainForm, StagedForm};
use crate::{
    Checked, Context, Index, Limits, Number, Operator, StageIndex, StageLevel, StageVar, Term, Type,
};
use smallvec::SmallVec;

type CheckedTerm<'a> = Checked<'a, Term<'a>>;

/// A node over its parts, in a context of so many variables.
type Form<'f, 'a> = &'f dyn Fn(&[Expr<'a>], u32) -> Expr<'a>;

pub(super) fn index(level: StageLevel, depth: u32) -> StageIndex {
    StageIndex(depth - 1 - level.0)
}

/// `form` over `parts`, each with its name for messages, judged in `context` or what extends it.
fn conclude<'a>(
    context: &Context<'a>,
    parts: &[(&'static str, &CheckedTerm<'a>)],
    form: Form<'_, 'a>,
    limits: &Limits,
) -> Result<CheckedTerm<'a>> {
    let (mut context, mut known) = (context.clone(), SmallVec::<[_; 3]>::new());
    for &(name, part) in parts {
        let part = part.beside(&context)?;
        context = context.joined(part.context())?;
        known.push((name, part.classifier(limits)?, part.evaluated(), part));
    }
    let pieces = known.iter().map(|(.., part)| part.piece_in(&context, limits));
    let pieces: SmallVec<[Piece; 3]> = pieces.collect::<Result<_>>()?;
    let exprs: Children = pieces.iter().map(|piece| piece.expr).collect();
    let (piece, (ty, value)) = context.call(limits, |checker| {
        let piece = Piece::around(form(&exprs, checker.depth()), &pieces, checker.meter())?;
        for &(name, ty, value, ref part) in &known {
            checker.stand_for(name, ty, value, part.context().stage);
        }
        let variable = |index| context.arena().node(Node::Var(Index(index)));
        let variables: Children = (0..known.len() as u32).rev().map(variable).collect();
        let node = Term(form(&variables, checker.depth()));
        Ok((piece, (checker.infer(node)?, checker.delay(node))))
    })?;
    Ok(Checked::new(context, piece, Facts { value: Some(value), ..Facts::classified(ty) }))
}

impl<'a> Checked<'a, Term<'a>> {
    fn plain(form: PlainForm, parts: &[(&'static str, &Self)], limits: &Limits) -> Result<Self> {
        let contexts = parts.iter().map(|part| part.1.context());
        let home =
            contexts.clone().find(|context| !context.is_movable()).unwrap_or(parts[0].1.context());
        conclude(home, parts, &|parts, _| Label::Plain(form).join(home.arena(), parts), limits)
    }

    fn staged(
        &self,
        form: StagedForm,
        a: StageLevel,
        context: &Context<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        let node =
            |body: &[_], depth| Label::Staged(form, index(a, depth)).join(context.arena(), body);
        conclude(context, &[("the body", self)], &node, limits)
    }

    /// T-App: `M N`.
    pub fn apply(&self, argument: &Self, limits: &Limits) -> Result<Self> {
        Self::plain(PlainForm::App, &[("the function", self), ("the argument", argument)], limits)
    }

    /// T-Ins: `M B`. The empty stage runs code.
    pub fn apply_stage(&self, stage: &[StageVar], limits: &Limits) -> Result<Self> {
        let context =
            stage.iter().try_fold(self.context().clone(), |context, &a| context.reaching(a))?;
        let levels: Vec<_> = stage.iter().map(|&a| context.level_of(a)).collect::<Result<_>>()?;
        let node = |function: &[_], depth| {
            let stage = context.arena().stage(levels.iter().map(|&a| index(a, depth)).collect());
            context.arena().node(Node::App(function[0], stage))
        };
        conclude(&context, &[("the function", self)], &node, limits)
    }

    /// T-▶: `▶α M` at `A`, for an `M` at `Aα`.
    pub fn quote(&self, limits: &Limits) -> Result<Self> {
        let (outside, a) = leave_quote(self.context())?;
        self.staged(StagedForm::Quote, a, &outside, limits)
    }

    /// T-◀: `◀α M` at `Aα`, for an `M` at `A` whose type is `▷α τ`.
    pub fn splice(&self, limits: &Limits) -> Result<Self> {
        let ty = self.classifier(limits)?;
        let a = self.context().call(limits, |checker| match checker.nbe.type_shape(ty)? {
            TypeShape::Code(a, _) if a.0 < checker.depth() => Ok(a.0),
            _ => Err(Error::new(
                ErrorKind::Type,
                format!("a `{}` is not code", checker.describe(ty)),
            )),
        });
        let a = StageLevel(a?);
        self.staged(StagedForm::Splice, a, &self.context().inside(a), limits)
    }

    /// T-Csp: `%α M` at `Aα`, for an `M` at `A`.
    pub fn csp(&self, stage: StageVar, limits: &Limits) -> Result<Self> {
        let context = self.context().reaching(stage)?;
        let a = context.level_of(stage)?;
        self.staged(StagedForm::Csp, a, &context.inside(a), limits)
    }

    /// `if self then yes else no`
    pub fn if_then_else(&self, yes: &Self, no: &Self, limits: &Limits) -> Result<Self> {
        Self::plain(
            PlainForm::If,
            &[("the test", self), ("the first branch", yes), ("the second branch", no)],
            limits,
        )
    }

    /// `self operator right`, on operands of the type `number`.
    pub fn binary(
        &self,
        operator: Operator,
        number: Number,
        right: &Self,
        limits: &Limits,
    ) -> Result<Self> {
        let parts = [("the left operand", self), ("the right operand", right)];
        Self::plain(PlainForm::Binary(operator, number), &parts, limits)
    }

    /// `-self`
    pub fn negate(&self, limits: &Limits) -> Result<Self> {
        Self::plain(PlainForm::Negate, &[("the operand", self)], limits)
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// K-App: `σ M`.
    pub fn apply(&self, index: &CheckedTerm<'a>, limits: &Limits) -> Result<Self> {
        let (family, index) = self.with(index)?;
        let context = family.context().common(index.context(), ErrorKind::Stage)?;
        let pieces = [family.piece_in(&context, limits)?, index.piece_in(&context, limits)?];
        let (kind, ty, value) =
            (family.classifier(limits)?, index.classifier(limits)?, index.evaluated());
        let (piece, kind) = context.call(limits, |checker| {
            let TypeShape::Pi(_, domain, rest) = checker.nbe.type_shape(kind)? else {
                return Err(Error::new(ErrorKind::Kind, "this type takes no further index"));
            };
            checker.require_equal(domain, ty)?;
            let expr = context.arena().node(Node::App(pieces[0].expr, pieces[1].expr));
            Ok((
                Piece::around(expr, &pieces, checker.meter())?,
                checker.nbe.instantiate(rest, value)?,
            ))
        })?;
        Ok(Checked::new(context, piece, Facts::classified(kind)))
    }

    /// `σ B`, for a data type with a stage parameter.
    pub fn apply_stage(&self, stage: &[StageVar], limits: &Limits) -> Result<Self> {
        let context =
            stage.iter().try_fold(self.context().clone(), |context, &a| context.reaching(a))?;
        let indices = stage.iter().map(|&a| Ok(index(context.level_of(a)?, context.depth())));
        let stage = context.arena().stage(indices.collect::<Result<_>>()?);
        let (family, kind) = (self.piece_in(&context, limits)?, self.classifier(limits)?);
        let (piece, kind) = context.call(limits, |checker| {
            let TypeShape::Forall(_, rest) = checker.nbe.type_shape(kind)? else {
                return Err(Error::new(ErrorKind::Kind, "this type takes no stage here"));
            };
            let expr = context.arena().node(Node::App(family.expr, stage));
            let stage = checker.evaluate(Term(stage))?;
            Ok((
                Piece::around(expr, &[family], checker.meter())?,
                checker.nbe.instantiate(rest, stage)?,
            ))
        })?;
        Ok(Checked::new(context, piece, Facts::classified(kind)))
    }

    /// K-▷: `▷α τ` at `A`, for a `τ` at `Aα`.
    pub fn code(&self, limits: &Limits) -> Result<Self> {
        let (outside, a) = leave_quote(self.context())?;
        self.require_proper(limits)?;
        let body = self.piece_in(&outside, limits)?;
        let expr = outside.arena().node(Node::Code(index(a, outside.depth()), body.expr));
        let piece = Piece::around(expr, &[body], &mut crate::limits::Meter::new(limits))?;
        Ok(Checked::new(outside, piece, Facts::classified(Value::STAR)))
    }

    pub(super) fn require_proper(&self, limits: &Limits) -> Result<()> {
        let improper = || Error::new(ErrorKind::Kind, format!("`{self}` lacks an index"));
        self.is_proper(limits)?.then_some(()).ok_or_else(improper)
    }
}

fn leave_quote<'a>(context: &Context<'a>) -> Result<(Context<'a>, StageLevel)> {
    let at_epsilon =
        || Error::new(ErrorKind::Stage, "this is at stage ε, and so is inside no quote");
    let (outside, a) = context.earlier().ok_or_else(at_epsilon)?;
    Ok((outside, context.level_of(a)?))
}
