//! Building syntax with named variables, and turning the names into indices.

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::syntax::{Expr, Renaming, rename};
use crate::typing::Checker;
use crate::{
    Arena, Binder, Checked, Global, Index, Kind, KindView, Natural, Number, Operator, Sort,
};
use crate::{StageIndex, Term, TermView, Type, TypeView};
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicU32, Ordering};

/// A [`Term`], [`Type`] or [`Kind`] made by a [`Builder`]. Its variables are known by identity and
/// not by position, so it can be used under any binders, and in any context that has them.
#[derive(Clone, Copy, Debug)]
pub struct Draft<S>(S);

/// A stage variable, for use with a [`Builder`] or a [`Context`](crate::Context).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StageVar(pub(crate) u32);

/// What a judgment accepts: a [`Draft`], something already [`Checked`], or bare syntax, whose
/// indices are read in the context at hand.
pub trait Input<'a, S>: sealed::Input<'a, S> {}

pub(crate) mod sealed {
    use crate::error::Result;
    use crate::typing::Checker;

    pub trait Input<'a, S>: Sized {
        /// The syntax, with indices into the checker's context.
        fn lower(self, checker: &mut Checker<'a, '_>) -> Result<S>;
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for S {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for S {
    fn lower(self, _: &mut Checker<'a, '_>) -> Result<S> {
        Ok(self)
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for Draft<S> {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for Draft<S> {
    fn lower(self, checker: &mut Checker<'a, '_>) -> Result<S> {
        let mut indexing = Indexing::default();
        for local in checker.locals() {
            indexing.enter(local.binder);
        }
        rename(checker.nbe.arena(), checker.meter(), &mut indexing, self.0.node()).map(S::wrap)
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for &Checked<'a, S> {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for &Checked<'a, S> {
    fn lower(self, checker: &mut Checker<'a, '_>) -> Result<S> {
        let draft = Draft::of(self, checker.meter())?;
        draft.lower(checker)
    }
}

impl<'a, S: Sort<'a>> Draft<S> {
    pub(crate) fn of(checked: &Checked<'a, S>, meter: &mut crate::limits::Meter) -> Result<Self> {
        let mut naming = Naming(checked.context().identities());
        let expr: Expr =
            rename(checked.context().arena(), meter, &mut naming, checked.syntax().node())?;
        Ok(Draft(S::wrap(expr)))
    }
}

/// From identities to indices.
#[derive(Default)]
struct Indexing {
    levels: FxHashMap<u32, u32>,
    /// Each open binder, and the level of one with the same identity that it hides.
    open: Vec<(u32, Option<u32>)>,
}

impl<'a> Renaming<'a> for Indexing {
    fn variable(&mut self, id: u32) -> Result<u32> {
        let foreign =
            || Error::new(ErrorKind::Scope, "a variable is used outside its binder or context");
        let level = self.levels.get(&id).ok_or_else(foreign)?;
        Ok(self.open.len() as u32 - 1 - level)
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        let hidden = self.levels.insert(binder.id, self.open.len() as u32);
        self.open.push((binder.id, hidden));
        binder
    }

    fn leave(&mut self) {
        match self.open.pop() {
            Some((id, Some(hidden))) => drop(self.levels.insert(id, hidden)),
            Some((id, None)) => drop(self.levels.remove(&id)),
            None => {}
        }
    }
}

/// From the indices of checked syntax to identities.
struct Naming(Vec<u32>);

impl<'a> Renaming<'a> for Naming {
    fn variable(&mut self, index: u32) -> Result<u32> {
        Ok(self.0[self.0.len() - 1 - index as usize])
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        let binder = identified(binder);
        self.0.push(binder.id);
        binder
    }

    fn leave(&mut self) {
        self.0.pop();
    }
}

/// The same binder with an identity of its own.
pub(crate) fn identified(binder: Binder) -> Binder {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    Binder { id: NEXT.fetch_add(1, Ordering::Relaxed), ..binder }
}

type TermDraft<'a> = Draft<Term<'a>>;
type TypeDraft<'a> = Draft<Type<'a>>;
type KindDraft<'a> = Draft<Kind<'a>>;

/// Builds syntax without de Bruijn arithmetic: a binder hands its variable to a closure.
///
/// ```
/// use lmd_kernel::{Arena, Builder, Context, Global, Limits, Signature};
///
/// let arena = Arena::new();
/// let b = Builder::new(&arena);
/// // Λa. λx:Int. ▶a %a x
/// let lift = b.stage_lam("a", |a| b.lam("x", b.family(Global::INT, []), |x| b.quote(a, b.csp(a, x))));
///
/// let limits = Limits::default();
/// let checked = Context::new(&arena, &Signature::new()).infer(lift, &limits)?;
/// assert_eq!(checked.ty(&limits)?.to_string(), "∀a. Πx:Int. ▷a Int");
/// # Ok::<(), lmd_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Builder<'a> {
    arena: &'a Arena<'a>,
}

impl<'a> Builder<'a> {
    /// A builder that allocates in `arena`.
    pub fn new(arena: &'a Arena<'a>) -> Self {
        Builder { arena }
    }

    fn term(self, view: TermView<'a, '_>) -> TermDraft<'a> {
        Draft(self.arena.term(view))
    }

    fn ty(self, view: TypeView<'a, '_>) -> TypeDraft<'a> {
        Draft(self.arena.ty(view))
    }

    pub(crate) fn binder(self, name: &str) -> Binder<'a> {
        identified(Binder::new(self.arena.name(name)))
    }

    pub(crate) fn variable(self, binder: Binder) -> TermDraft<'a> {
        self.term(TermView::Var(Index(binder.id)))
    }

    fn scope<S>(self, name: &str, body: impl FnOnce(TermDraft<'a>) -> Draft<S>) -> (Binder<'a>, S) {
        let binder = self.binder(name);
        (binder, body(self.variable(binder)).0)
    }

    /// A constant, definition or primitive.
    pub fn constant(self, global: Global) -> TermDraft<'a> {
        self.term(TermView::Const(global))
    }

    /// `λx:ty. body`
    pub fn lam(
        self,
        name: &str,
        ty: TypeDraft<'a>,
        body: impl FnOnce(TermDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (x, body) = self.scope(name, body);
        self.term(TermView::Lam(x, ty.0, body))
    }

    /// `function a₁ … aₙ`. In the core, implicit arguments are given like any other.
    pub fn app(
        self,
        function: TermDraft<'a>,
        arguments: impl IntoIterator<Item = TermDraft<'a>>,
    ) -> TermDraft<'a> {
        arguments
            .into_iter()
            .fold(function, |f, argument| self.term(TermView::App(f.0, argument.0)))
    }

    /// `▶stage body`
    pub fn quote(self, stage: StageVar, body: TermDraft<'a>) -> TermDraft<'a> {
        self.term(TermView::Quote(StageIndex(stage.0), body.0))
    }

    /// `◀stage code`
    pub fn splice(self, stage: StageVar, code: TermDraft<'a>) -> TermDraft<'a> {
        self.term(TermView::Splice(StageIndex(stage.0), code.0))
    }

    /// `%stage term`
    pub fn csp(self, stage: StageVar, term: TermDraft<'a>) -> TermDraft<'a> {
        self.term(TermView::Csp(StageIndex(stage.0), term.0))
    }

    /// `Λa. body`
    pub fn stage_lam(
        self,
        name: &str,
        body: impl FnOnce(StageVar) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let a = self.binder(name);
        self.term(TermView::StageLam(a, body(StageVar(a.id)).0))
    }

    /// `function stage`. The empty stage runs code.
    pub fn stage_app(self, function: TermDraft<'a>, stage: &[StageVar]) -> TermDraft<'a> {
        let stage: Vec<_> = stage.iter().map(|a| StageIndex(a.0)).collect();
        self.term(TermView::StageApp(function.0, &stage))
    }

    /// `let x = definition in body`
    pub fn let_in(
        self,
        name: &str,
        definition: TermDraft<'a>,
        body: impl FnOnce(TermDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (x, body) = self.scope(name, body);
        self.term(TermView::Let(x, None, definition.0, body))
    }

    /// `fix f : ty. body`
    pub fn fix(
        self,
        name: &str,
        ty: TypeDraft<'a>,
        body: impl FnOnce(TermDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (f, body) = self.scope(name, body);
        self.term(TermView::Fix(f, ty.0, body))
    }

    /// `if test then yes else no`
    pub fn if_then_else(
        self,
        test: TermDraft<'a>,
        yes: TermDraft<'a>,
        no: TermDraft<'a>,
    ) -> TermDraft<'a> {
        self.term(TermView::If(test.0, yes.0, no.0))
    }

    /// `match scrutinee as k return motive with 0 => zero | m + 1 => successor`
    pub fn match_nat(
        self,
        scrutinee: TermDraft<'a>,
        motive: impl FnOnce(TermDraft<'a>) -> TypeDraft<'a>,
        zero: TermDraft<'a>,
        successor: impl FnOnce(TermDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        self.term(TermView::Match(
            scrutinee.0,
            self.scope("k", motive),
            zero.0,
            self.scope("m", successor),
        ))
    }

    /// `left operator right`, on operands of the type `number`.
    pub fn binary(
        self,
        operator: Operator,
        number: Number,
        left: TermDraft<'a>,
        right: TermDraft<'a>,
    ) -> TermDraft<'a> {
        self.term(TermView::Binary(operator, number, left.0, right.0))
    }

    /// `-operand`
    pub fn negate(self, operand: TermDraft<'a>) -> TermDraft<'a> {
        self.term(TermView::Negate(operand.0))
    }

    /// An `Int` literal.
    pub fn int(self, value: i64) -> TermDraft<'a> {
        self.term(TermView::Int(value))
    }

    /// A `Nat` literal.
    pub fn nat(self, value: u64) -> TermDraft<'a> {
        self.term(TermView::Nat(&Natural::from(value)))
    }

    /// `true` or `false`.
    pub fn bool(self, value: bool) -> TermDraft<'a> {
        self.term(TermView::Bool(value))
    }

    /// A type constant or abbreviation, applied to `indices`.
    pub fn family(
        self,
        global: Global,
        indices: impl IntoIterator<Item = TermDraft<'a>>,
    ) -> TypeDraft<'a> {
        let family = self.ty(TypeView::Const(global));
        indices.into_iter().fold(family, |family, index| self.ty(TypeView::App(family.0, index.0)))
    }

    /// `Πx:domain. codomain`
    pub fn pi(
        self,
        name: &str,
        domain: TypeDraft<'a>,
        codomain: impl FnOnce(TermDraft<'a>) -> TypeDraft<'a>,
    ) -> TypeDraft<'a> {
        let (x, codomain) = self.scope(name, codomain);
        self.ty(TypeView::Pi(x, domain.0, codomain))
    }

    /// `domain → codomain`
    pub fn arrow(self, domain: TypeDraft<'a>, codomain: TypeDraft<'a>) -> TypeDraft<'a> {
        self.pi("_", domain, |_| codomain)
    }

    /// `▷stage ty`
    pub fn code(self, stage: StageVar, ty: TypeDraft<'a>) -> TypeDraft<'a> {
        self.ty(TypeView::Code(StageIndex(stage.0), ty.0))
    }

    /// `∀a. body`
    pub fn forall(self, name: &str, body: impl FnOnce(StageVar) -> TypeDraft<'a>) -> TypeDraft<'a> {
        let a = self.binder(name);
        self.ty(TypeView::Forall(a, body(StageVar(a.id)).0))
    }

    /// The kind `*`.
    pub fn star(self) -> KindDraft<'a> {
        Draft(self.arena.kind(KindView::Star))
    }

    /// The kind `Πx:domain. rest`.
    pub fn kind_pi(
        self,
        name: &str,
        domain: TypeDraft<'a>,
        rest: impl FnOnce(TermDraft<'a>) -> KindDraft<'a>,
    ) -> KindDraft<'a> {
        let (x, rest) = self.scope(name, rest);
        Draft(self.arena.kind(KindView::Pi(x, domain.0, rest)))
    }
}
