//! What a solver needs in order to put unknowns into checked syntax. No judgment rests on any of it.
//!
//! Every function here gives its result a *provisional* context, and every rule passes that mark on from
//! its premises to its conclusion. What is provisional is never executed, and is checked again if it is
//! declared. The only way to lose the mark is [`Checked::settled`], which checks the whole again.

use super::checked::Facts;
use super::context::out_of_scope;
use crate::error::Result;
use crate::limits::Meter;
use crate::nbe::{StageId, Value};
use crate::syntax::{Hole, Node, Piece};
use crate::typing::{Checker, ScopeId};
use crate::{Checked, Context, Limits, Sort, Term, TypeValue};
use rustc_hash::FxHashMap;

#[doc(hidden)]
impl<'a> Context<'a> {
    /// The same context, with the mark.
    pub fn provisional(&self) -> Self {
        Context { is_provisional: true, ..self.clone() }
    }

    /// It is an error if it has the mark.
    pub fn require_final(&self) -> Result<()> {
        let message = "this was checked with a solver, and has to be finished by it first";
        if self.is_provisional { Err(out_of_scope(message)) } else { Ok(()) }
    }

    pub fn place(&self) -> (ScopeId, StageId) {
        (self.scope, self.stage)
    }

    /// A place of this context's tree, which mentions only declarations that it sees.
    pub fn at_place(&self, scope: ScopeId, stage: StageId) -> Self {
        Context { scope, stage, ..self.provisional() }
    }

    /// This context with the declarations of `other` too, which must be of the same tree.
    pub fn seeing(&self, other: &Self) -> Result<Self> {
        self.provisional().joined(&other.with_scope(ScopeId::EMPTY))
    }

    /// The longer of two contexts, which must be at one stage.
    pub fn joined_at_stage(&self, other: &Self) -> Result<Self> {
        self.provisional().common(other, crate::ErrorKind::Stage)
    }

    /// Lends the checker, standing here. Every value that `work` makes is kept.
    pub fn lend<T>(&self, limits: &Limits, work: impl FnOnce(&mut Checker<'a>) -> T) -> T {
        self.provisional().checker().call_keeping_all(&self.signature, limits, work)
    }
}

#[doc(hidden)]
impl<'a> TypeValue<'a> {
    pub fn raw(&self) -> Value {
        self.value
    }

    pub fn on_trust(context: &Context<'a>, value: Value) -> Self {
        TypeValue { context: context.provisional(), value }
    }
}

#[doc(hidden)]
impl<'a, S: Sort<'a>> Checked<'a, S> {
    /// The same judgment in the tree of `context`, and the values of its syntax and of its classifier.
    pub fn raw(&self, context: &Context<'a>, limits: &Limits) -> Result<(Self, Value, Value)> {
        let own = self.beside(context)?;
        let values = (own.evaluated(), own.classifier(limits)?);
        Ok((own, values.0, values.1))
    }

    /// Syntax of `context` that is said to have this classifier.
    pub fn on_trust(context: &Context<'a>, syntax: S, classifier: Value) -> Self {
        let piece = Piece::plain(syntax.node());
        Checked::new(context.provisional(), piece, Facts::classified(classifier))
    }

    /// Its holes, in the order of the text.
    pub fn holes(&self, limits: &Limits) -> Result<Vec<Hole>> {
        self.piece().holes(&mut Meter::new(limits))
    }

    /// The same with each hole filled, and checked from scratch. Each solution comes with the context
    /// that its variables are of.
    pub fn settled(
        &self,
        solutions: &FxHashMap<Hole, (Value, ScopeId)>,
        context: &Context<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        let context = self.context().seeing(context)?;
        if context.scopes().last(context.scope).is_some_and(|last| last.is_provisional) {
            return Err(out_of_scope("a variable that was bound while solving is still free here"));
        }
        let piece = self.piece();
        let expr = context.lend(limits, |checker| checker.filled(piece.expr, solutions))?;
        let syntax = S::wrap(Piece { expr, ..piece }.spelled_out(context.arena(), context.depth()));
        Context { is_provisional: false, ..context }.judge_by_sort(syntax, limits)
    }
}

#[doc(hidden)]
impl<'a> Checked<'a, Term<'a>> {
    /// The same term, perhaps applied to a hole, and said to have the type `ty`.
    pub fn cast(
        &self,
        argument: Option<Hole>,
        ty: &TypeValue<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        let context = self.context().joined_at_stage(&ty.context)?;
        let (arena, mut piece) = (context.arena(), self.piece_in(&context, limits)?);
        if let Some(hole) = argument {
            let expr = arena.node(Node::App(piece.expr, arena.node(Node::Hole(hole))));
            piece = Piece::around(expr, &[piece], &mut Meter::new(limits))?;
        }
        let value = self.facts().value.filter(|_| argument.is_none());
        Ok(Checked::new(context, piece, Facts { value, ..Facts::classified(ty.value) }))
    }
}
