//! Contexts, the judgment ⊢ Γ, and the judgments that are made in a context.

use super::checked::Facts;
use super::input::identified;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{Equality, Holds, StageId, Value};
use crate::syntax::{Expr, Node, Piece, SortName, Style, show};
use crate::typing::{Checker, Declared, Kept, LocalKind, ScopeId, Scopes};
use crate::{Arena, Binder, Builder, Checked, Draft, Input, Kind, Limits, Signature, Sort};
use crate::{StageLevel, StageVar, Term, Type};
use std::cell::{Ref, RefCell, RefMut};
use std::fmt;
use std::rc::Rc;

/// A signature Σ, a well-formed context Γ, and the stage `A` at which judgments are made.
///
/// It is persistent: a clone takes constant time, and a refused variable leaves nothing behind. No
/// call goes through its variables, except to print them. It sees the signature as it was when the
/// context was made, until [`with_signature`](Self::with_signature).
///
/// The contexts that come from one [`new`](Self::new) share the values of their types, and free
/// them together.
#[derive(Clone)]
pub struct Context<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) signature: Rc<Signature>,
    pub(super) checker: Rc<RefCell<Checker<'a>>>,
    pub(super) scope: ScopeId,
    pub(super) stage: StageId,
    /// Whether what is judged here may hold [unknowns](super::provisional).
    pub(super) is_provisional: bool,
}

/// A variable of a context. A stage variable has neither a type nor a definition.
pub struct Entry<'a> {
    /// What the operations know it by.
    pub handle: Handle<'a>,
    /// The type of a parameter.
    pub ty: Option<Type<'a>>,
    /// What it unfolds to.
    pub definition: Option<Term<'a>>,
    /// The levels of the variables of its stage.
    pub stage: Vec<u32>,
}

/// A variable of any sort.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Handle<'a> {
    Term(Draft<Term<'a>>),
    Type(Draft<Type<'a>>),
    Stage(StageVar),
}

pub(super) fn out_of_scope(message: &str) -> Error {
    Error::new(ErrorKind::Scope, message)
}

impl<'a> Context<'a> {
    /// The empty context, at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &Signature) -> Self {
        let checker = Checker::new(arena, signature, &Limits::default());
        let signature = checker.nbe.signature.clone();
        Context {
            arena,
            signature,
            checker: Rc::new(checker.into()),
            scope: ScopeId::EMPTY,
            stage: StageId::EMPTY,
            is_provisional: false,
        }
    }

    /// The same context over a signature that has more declarations.
    pub fn with_signature(&self, signature: &Signature) -> Result<Self> {
        if !signature.extends(&self.signature) {
            return Err(out_of_scope("this signature lacks a declaration that the context sees"));
        }
        Ok(Context { signature: Rc::new(signature.clone()), ..self.clone() })
    }

    /// The arena in which results are made.
    pub fn arena(&self) -> &'a Arena<'a> {
        self.arena
    }

    /// The signature.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// Whether it has no variables, and so is at stage ε.
    pub fn is_empty(&self) -> bool {
        self.scope == ScopeId::EMPTY
    }

    /// The number of its variables, of terms, types and stages.
    pub fn len(&self) -> usize {
        self.depth() as usize
    }

    /// Whether a judgment of this context holds in any other, as it stands.
    pub(super) fn is_movable(&self) -> bool {
        self.is_empty() && !self.is_provisional
    }

    pub(super) fn last_name(&self) -> &'a str {
        self.scopes().last(self.scope).map_or("", |last| last.local.binder.name)
    }

    /// The names of its term and stage variables, outermost first.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.scopes().names(self.scope).into_iter()
    }

    /// Where `variable` stands among the [`names`](Self::names), if it is a variable of this context.
    pub fn position(&self, variable: Draft<Term<'a>>) -> Option<usize> {
        self.scopes().level_of(self.scope, variable.identity()?).map(|level| level as usize)
    }

    /// Adds a free stage variable.
    pub fn assume_stage(&mut self, name: &str) -> StageVar {
        StageVar(self.push(Binder::new(self.arena.name(name)), Declared::Stage, None).id)
    }

    /// ⊢ Γ, x : τ @ A. Adds a variable at `stage`, and returns it.
    pub fn assume(
        &mut self,
        name: &str,
        ty: impl Input<'a, Type<'a>>,
        stage: &[StageVar],
        limits: &Limits,
    ) -> Result<Draft<Term<'a>>> {
        let mut there = self.at(stage)?;
        let variable = there.bind(Binder::new(self.arena.name(name)), ty, limits)?;
        self.scope = there.scope;
        Ok(variable)
    }

    /// The same at the context's own stage, for a binder that may be implicit. A type that has been
    /// checked here, or in a context that this one extends, is not checked again.
    pub fn bind(
        &mut self,
        binder: Binder<'a>,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Draft<Term<'a>>> {
        let ty = match ty
            .checked()
            .filter(|ty| self.includes(ty.context()) && self.stage == ty.context().stage)
        {
            Some(ty) if ty.is_proper(limits)? => ty.clone(),
            _ => self.check_type(ty, limits)?,
        };
        let binder = self.push(
            binder,
            Declared::Parameter(ty.piece_in(self, limits)?),
            Some(ty.evaluated()),
        );
        Ok(Builder::new(self.arena).variable(binder))
    }

    /// ⊢ Γ, x : τ = M @ A. Adds a variable that unfolds to `term`, at the stage of `term`, and
    /// returns it. This context must be that of `term`, or extend it.
    pub fn define(
        &mut self,
        name: &str,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Draft<Term<'a>>> {
        let term = term.beside(self)?;
        if !self.includes(term.context()) {
            return Err(out_of_scope(
                "the definition has variables or declarations that this context lacks",
            ));
        }
        let (mut there, ty) = (self.at_stage(term.context().stage), term.classifier(limits)?);
        let binder = Binder::new(self.arena.name(name));
        let binder =
            there.push(binder, Declared::Definition(term.piece_in(self, limits)?), Some(ty));
        self.scope = there.scope;
        Ok(Builder::new(self.arena).variable(binder))
    }

    /// The same context, making its judgments at `stage`.
    pub fn at(&self, stage: &[StageVar]) -> Result<Self> {
        stage.iter().try_fold(self.at_stage(StageId::EMPTY), |context, &a| context.later(a))
    }

    /// The same context inside a quote: at `Aα`, if this one is at `A`.
    pub fn later(&self, stage: StageVar) -> Result<Self> {
        Ok(self.inside(self.level_of(stage)?))
    }

    /// The same context inside a splice or `%`: at `A`, with `α`, if this one is at `Aα`.
    pub fn earlier(&self) -> Option<(Self, StageVar)> {
        let (stage, last) = self.checker.borrow().nbe.pop_stage(self.stage)?;
        Some((self.at_stage(stage), self.stage_variable(last)))
    }

    /// The stage at which it makes its judgments.
    pub fn stage(&self) -> Vec<StageVar> {
        let levels = self.checker.borrow().nbe.stage_variables(self.stage);
        levels.into_iter().map(|level| self.stage_variable(level)).collect()
    }

    /// Γ ⊢ x : τ @ B. A variable of the context, at the stage at which it was declared.
    pub fn variable(
        &self,
        variable: Draft<Term<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>> {
        let level = self
            .position(variable)
            .ok_or_else(|| out_of_scope("this is no variable of this context"))?;
        let stage = self.scopes().at(self.scope, level as u32).stage;
        self.at_stage(stage).infer(variable, limits)
    }

    /// Γ ⊢ K kind @ A.
    pub fn check_kind(
        &self,
        kind: impl Input<'a, Kind<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Kind<'a>>> {
        self.judge(kind, limits, |checker, kind| checker.check_kind(kind.0).map(|()| Value::STAR))
    }

    /// Γ ⊢ τ :: * @ A.
    pub fn check_type(
        &self,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Type<'a>>> {
        self.judge(ty, limits, |checker, ty| checker.check_type(ty).map(|_| Value::STAR))
    }

    /// Γ ⊢ τ :: K @ A, for the `K` that [`Checked::kind`] then gives.
    pub fn infer_kind(
        &self,
        family: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Type<'a>>> {
        self.judge(family, limits, |checker, family| checker.check_family(family.0))
    }

    /// Γ ⊢ M : τ @ A, for the `τ` that [`Checked::ty`] then gives.
    pub fn infer(
        &self,
        term: impl Input<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>> {
        self.judge(term, limits, |checker, term| checker.infer(term))
    }

    /// Γ ⊢ M : τ @ A, for a given `τ`.
    pub fn check(
        &self,
        term: impl Input<'a, Term<'a>>,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>> {
        let ty = ty.detach(limits)?;
        let checked = self.judge(term, limits, |checker, term| {
            let ty = ty.lower(checker)?;
            let expected = checker.check_type(ty)?;
            checker.check(term, expected).map(|()| expected)
        });
        checked.map(|checked| checked.restated(checked.syntax()))
    }

    /// The judgment that goes with the sort of `input`.
    pub(super) fn judge_by_sort<S: Sort<'a>>(
        &self,
        input: impl Input<'a, S>,
        limits: &Limits,
    ) -> Result<Checked<'a, S>> {
        self.judge(input, limits, |checker, syntax| match S::SORT {
            SortName::Term => checker.infer(Term(syntax.node())),
            SortName::Type => checker.check_family(syntax.node()),
            SortName::Kind => checker.check_kind(syntax.node()).map(|()| Value::STAR),
        })
    }

    /// `rule` gives the classifier.
    fn judge<S: Sort<'a>>(
        &self,
        input: impl Input<'a, S>,
        limits: &Limits,
        rule: impl FnOnce(&mut Checker<'a>, S) -> Result<Value>,
    ) -> Result<Checked<'a, S>> {
        let input = input.detach(limits)?;
        let (piece, classifier) = self.call(limits, |checker| {
            let syntax = input.lower(checker)?;
            Ok((Piece::plain(syntax.node()), rule(checker, syntax)?))
        })?;
        Ok(Checked::new(self.clone(), piece, Facts::classified(classifier)))
    }

    /// Prints syntax of this context for debugging, in the paper's notation, cut at 64 KiB.
    pub fn display(&self, syntax: impl Sort<'a>) -> String {
        self.show(syntax.node(), Style::Whole)
    }

    pub(super) fn show(&self, expr: Expr<'a>, style: Style) -> String {
        let (scopes, depth) = (self.scopes(), self.depth());
        let outer = |index: u32| {
            let kept = scopes.kept_at(self.scope, depth - 1 - index);
            let shape = match kept.declared {
                Declared::Stage => None,
                Declared::Parameter(piece) | Declared::Definition(piece) => Some(piece.expr),
            };
            (kept.local.binder.name, shape)
        };
        show(expr, (self.arena, &self.signature), (depth, &outer), style, 1 << 16)
    }

    /// Its variables written out, outermost first, and its stage: for another checker to go over.
    #[doc(hidden)]
    pub fn entries(&self) -> (Vec<Entry<'a>>, Vec<u32>) {
        let checker = self.checker.borrow();
        let levels = |stage| checker.nbe.stage_variables(stage).iter().map(|a| a.0).collect();
        let entry = |(depth, kept): (u32, &Kept<'a>)| {
            let (ty, definition) = match kept.declared {
                Declared::Stage => (None, None),
                Declared::Parameter(ty) => (Some(Type(ty.spelled_out(self.arena, depth))), None),
                Declared::Definition(term) => {
                    (None, Some(Term(term.spelled_out(self.arena, depth))))
                }
            };
            let (b, binder) = (Builder::new(self.arena), kept.local.binder);
            let handle = match kept.local.kind {
                LocalKind::Stage => Handle::Stage(StageVar(binder.id)),
                LocalKind::Type(_) => Handle::Type(b.type_variable(binder)),
                _ => Handle::Term(b.variable(binder)),
            };
            Entry { handle, ty, definition, stage: levels(kept.local.stage) }
        };
        ((0..).zip(checker.scopes.variables(self.scope)).map(entry).collect(), levels(self.stage))
    }

    /// The checker, standing in this context, for what takes a few steps and cannot fail.
    pub(super) fn checker(&self) -> RefMut<'_, Checker<'a>> {
        let mut checker = self.checker.borrow_mut();
        checker.move_to(self.scope, self.stage);
        checker.is_provisional = self.is_provisional;
        checker
    }

    pub(super) fn call<T: Holds>(
        &self,
        limits: &Limits,
        work: impl FnOnce(&mut Checker<'a>) -> Result<T>,
    ) -> Result<T> {
        self.call_for(Equality::Conversion, limits, work)
    }

    /// The result may hold values only for conversion.
    pub(super) fn call_for<T: Holds>(
        &self,
        equality: Equality,
        limits: &Limits,
        work: impl FnOnce(&mut Checker<'a>) -> Result<T>,
    ) -> Result<T> {
        if self.is_movable() && equality == Equality::Equivalence {
            // There is nothing to keep for the next call.
            return work(&mut Checker::with_equality(
                self.arena,
                &self.signature,
                limits,
                equality,
            ));
        }
        self.checker().call(&self.signature, limits, equality, work)
    }

    pub(super) fn scopes(&self) -> Ref<'_, Scopes<'a>> {
        Ref::map(self.checker.borrow(), |checker| &checker.scopes)
    }

    pub(super) fn depth(&self) -> u32 {
        self.scopes().depth(self.scope)
    }

    /// Adds a variable at the current stage, that is known to be well formed.
    pub(super) fn push(
        &mut self,
        binder: Binder<'a>,
        declared: Declared<'a>,
        ty: Option<Value>,
    ) -> Binder<'a> {
        let binder = identified(binder);
        let scope = self.checker().keep(binder, declared, ty, self.signature.clone());
        self.scope = scope;
        binder
    }

    pub(super) fn at_stage(&self, stage: StageId) -> Self {
        Context { stage, ..self.clone() }
    }

    pub(super) fn with_scope(&self, scope: ScopeId) -> Self {
        Context { scope, ..self.clone() }
    }

    pub(super) fn inside(&self, a: StageLevel) -> Self {
        self.at_stage(self.checker.borrow_mut().nbe.push_stage(self.stage, a))
    }

    pub(super) fn stage_variable(&self, level: StageLevel) -> StageVar {
        StageVar(self.scopes().at(self.scope, level.0).binder.id)
    }

    pub(super) fn level_of(&self, a: StageVar) -> Result<StageLevel> {
        let scopes = self.scopes();
        let level = scopes
            .level_of(self.scope, a.0)
            .filter(|&level| scopes.at(self.scope, level).kind == LocalKind::Stage);
        level
            .map(StageLevel)
            .ok_or_else(|| out_of_scope("this stage variable belongs to another context"))
    }

    /// The context that goes on from this one to `scope`, with the declarations that it needs.
    pub(super) fn extended_to(&self, scope: ScopeId) -> Result<Self> {
        let mut longer = self.with_scope(scope);
        if let Some(last) = self.scopes().last(scope) {
            (longer.signature, longer.is_provisional) =
                (last.signature.clone(), last.is_provisional);
        }
        self.joined(&longer)
    }

    /// This context, or the one that extends it as far as the stage variable `a`.
    pub(super) fn reaching(&self, a: StageVar) -> Result<Self> {
        let scope = self.scopes().ending_in(a.0);
        self.extended_to(scope.unwrap_or(self.scope))
    }

    pub(super) fn shares_values_with(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.checker, &other.checker)
    }

    /// The empty context beside this one, over the signature of `other`.
    pub(super) fn root_for(&self, other: &Self) -> Self {
        Context {
            signature: other.signature.clone(),
            scope: ScopeId::EMPTY,
            stage: StageId::EMPTY,
            ..self.clone()
        }
    }

    fn sees_all_of(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.signature, &other.signature) || self.signature.extends(&other.signature)
    }

    /// Whether it has all the variables and declarations of `other`.
    fn includes(&self, other: &Self) -> bool {
        self.shares_values_with(other)
            && self.scopes().extends(self.scope, other.scope)
            && self.sees_all_of(other)
            && (self.is_provisional || !other.is_provisional)
    }

    /// The least context with the variables and declarations of both, at the stage of this one.
    /// The variables of one must begin with those of the other, and so must the declarations.
    pub(super) fn joined(&self, other: &Self) -> Result<Self> {
        let both = [(self, other), (other, self)];
        let longer = both
            .iter()
            .find(|(a, b)| a.shares_values_with(b) && a.scopes().extends(a.scope, b.scope));
        match (longer, both.iter().find(|(a, b)| a.sees_all_of(b))) {
            (Some((longer, _)), Some((wider, _))) => Ok(Context {
                scope: longer.scope,
                signature: wider.signature.clone(),
                is_provisional: self.is_provisional || other.is_provisional,
                ..self.clone()
            }),
            _ => Err(out_of_scope(
                "these were checked in different contexts, and neither extends the other",
            )),
        }
    }

    /// The same, for two contexts that must be at one stage.
    pub(super) fn common(&self, other: &Self, fault: ErrorKind) -> Result<Self> {
        let joined = self.joined(other)?;
        let other_stage = || Error::new(fault, "these were checked at different stages");
        (self.stage == other.stage).then_some(joined).ok_or_else(other_stage)
    }
}

impl<'a> Draft<Term<'a>> {
    /// The identity of the variable that it is.
    pub(super) fn identity(self) -> Option<u32> {
        if let Node::Var(identity) = self.0.0 { Some(identity.0) } else { None }
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}
