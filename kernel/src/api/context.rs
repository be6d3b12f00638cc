//! Contexts, the judgment ⊢ Γ, and the judgments that are made in a context.

use super::builder::identified;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{Equality, StageId};
use crate::syntax::{Expr, show};
use crate::typing::Checker;
use crate::{
    Arena, Binder, Builder, Checked, Draft, Input, Kind, Limits, Signature, Sort, StageLevel,
};
use crate::{StageVar, Term, Type};
use std::fmt;

/// A signature Σ, a well-formed context Γ, and the stage `A` at which judgments are made.
///
/// It is persistent: a clone takes constant time, and a refused variable leaves nothing behind.
/// It sees the signature as it was when the context was made.
#[derive(Clone)]
pub struct Context<'a> {
    arena: &'a Arena<'a>,
    signature: Signature,
    entries: im::Vector<Entry<'a>>,
    stage: Stage,
}

type Stage = im::Vector<StageLevel>;

#[derive(Clone)]
struct Entry<'a> {
    binder: Binder<'a>,
    /// `None` for a stage variable.
    ty: Option<Expr<'a>>,
    stage: Stage,
}

impl<'a> Context<'a> {
    /// The empty context, at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &Signature) -> Self {
        Context {
            arena,
            signature: signature.clone(),
            entries: im::Vector::new(),
            stage: Stage::new(),
        }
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
        self.entries.is_empty()
    }

    /// The names of its term and stage variables, outermost first.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.entries.iter().map(|entry| entry.binder.name)
    }

    /// Adds a free stage variable.
    pub fn assume_stage(&mut self, name: &str) -> StageVar {
        StageVar(self.push(Binder::new(self.arena.name(name)), None).id)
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
        let ty = there.check_type(ty, limits)?.syntax();
        let binder = there.push(Binder::new(self.arena.name(name)), Some(ty.0));
        self.entries = there.entries;
        Ok(Builder::new(self.arena).variable(binder))
    }

    /// The same context, making its judgments at `stage`.
    pub fn at(&self, stage: &[StageVar]) -> Result<Self> {
        let level = |a: &StageVar| {
            let position = self.entries.iter().rposition(|entry| entry.binder.id == a.0);
            let foreign =
                || Error::new(ErrorKind::Scope, "this stage variable belongs to another context");
            position.map(|level| StageLevel(level as u32)).ok_or_else(foreign)
        };
        Ok(Context { stage: stage.iter().map(level).collect::<Result<_>>()?, ..self.clone() })
    }

    /// Γ ⊢ K kind @ A.
    pub fn check_kind(
        &self,
        kind: impl Input<'a, Kind<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Kind<'a>>> {
        self.judge(kind, limits, |checker, kind| checker.check_kind(kind.0))
    }

    /// Γ ⊢ τ :: * @ A.
    pub fn check_type(
        &self,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Type<'a>>> {
        self.judge(ty, limits, |checker, ty| checker.check_type(ty).map(drop))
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
        self.judge(term, limits, |checker, term| checker.infer(term).map(drop))
    }

    /// Γ ⊢ M : τ @ A, for a given `τ`.
    pub fn check(
        &self,
        term: impl Input<'a, Term<'a>>,
        ty: impl Input<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>> {
        self.judge(term, limits, |checker, term| {
            let ty = ty.lower(checker)?;
            let expected = checker.check_type(ty)?;
            checker.check(term, expected)
        })
    }

    fn judge<S: Sort<'a>>(
        &self,
        input: impl Input<'a, S>,
        limits: &Limits,
        rule: impl FnOnce(&mut Checker<'a, '_>, S) -> Result<()>,
    ) -> Result<Checked<'a, S>> {
        let checker = &mut self.checker(limits, Equality::Conversion);
        let syntax = input.lower(checker)?;
        rule(checker, syntax)?;
        Ok(Checked::new(self.clone(), syntax))
    }

    /// Prints syntax of this context for debugging, in the paper's notation, cut at 64 KiB.
    pub fn display(&self, syntax: impl Sort<'a>) -> String {
        show(syntax.node(), &self.signature, self.names().collect(), 1 << 16)
    }

    pub(crate) fn checker(&self, limits: &Limits, equality: Equality) -> Checker<'a, '_> {
        let mut checker = Checker::with_equality(self.arena, &self.signature, limits, equality);
        let move_to = |checker: &mut Checker, stage: &Stage| {
            let stage =
                stage.iter().fold(StageId::EMPTY, |stage, &a| checker.nbe.push_stage(stage, a));
            checker.set_stage(stage);
        };
        for entry in &self.entries {
            match entry.ty {
                None => checker.assume_stage(entry.binder),
                Some(ty) => {
                    move_to(&mut checker, &entry.stage);
                    let ty = checker.delay(Type(ty));
                    checker.assume(entry.binder, ty)
                }
            };
        }
        move_to(&mut checker, &self.stage);
        checker
    }

    /// Adds a variable at the current stage, whose type is known to be well formed.
    pub(crate) fn push(&mut self, binder: Binder<'a>, ty: Option<Expr<'a>>) -> Binder<'a> {
        let binder = identified(binder);
        self.entries.push_back(Entry { binder, ty, stage: self.stage.clone() });
        binder
    }

    /// The stage variable at `index`, and this context inside a quote of it.
    pub(crate) fn inside_quote(&self, index: crate::StageIndex) -> (StageVar, Self) {
        let level = self.entries.len() - 1 - index.0 as usize;
        let mut inside = self.clone();
        inside.stage.push_back(StageLevel(level as u32));
        (StageVar(self.entries[level].binder.id), inside)
    }

    pub(crate) fn identities(&self) -> Vec<u32> {
        self.entries.iter().map(|entry| entry.binder.id).collect()
    }

    /// The context in which syntax of both has the same meaning: they must have the same variables
    /// and stage, and one signature must extend the other.
    pub(crate) fn common<'c>(&'c self, other: &'c Self) -> Result<&'c Self> {
        let last = |context: &Self| context.entries.last().map(|entry| entry.binder.id);
        let wider = [(self, other), (other, self)]
            .into_iter()
            .find(|(a, b)| a.signature.extends(&b.signature));
        match wider {
            Some((wider, _)) if last(self) == last(other) && self.stage == other.stage => Ok(wider),
            _ => Err(Error::new(
                ErrorKind::Scope,
                "the two sides were checked in different contexts",
            )),
        }
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}
