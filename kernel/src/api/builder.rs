//! Building syntax with named variables.

use super::input::identified;
use crate::syntax::{BinderForm, Label};
use crate::{Arena, Binder, Global, Guard, Index, Kind, KindView, Natural, Number, Operator, Sort};
use crate::{StageIndex, Term, TermView, Type, TypeView};

/// A [`Term`], [`Type`] or [`Kind`] made by a [`Builder`]. Its variables are known by identity and
/// not by position, so it can be used under any binders, and in any context that has them.
#[derive(Clone, Copy, Debug)]
pub struct Draft<S>(pub(crate) S);

/// The parameters and the body of a type abbreviation, for
/// [`Signature::define_abbreviation`](crate::Signature::define_abbreviation).
#[derive(Clone, Copy, Debug)]
pub struct Abbreviation<'a> {
    /// The body under a Π or ∀ for each parameter.
    pub(crate) closed: Draft<Type<'a>>,
    pub(crate) parameters: usize,
}

/// A stage variable, for use with a [`Builder`] or a [`Context`](crate::Context).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StageVar(pub(crate) u32);

pub(super) type TermDraft<'a> = Draft<Term<'a>>;
pub(super) type TypeDraft<'a> = Draft<Type<'a>>;
pub(super) type KindDraft<'a> = Draft<Kind<'a>>;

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
    pub(super) arena: &'a Arena<'a>,
}

impl<'a> Builder<'a> {
    /// A builder that allocates in `arena`.
    pub fn new(arena: &'a Arena<'a>) -> Self {
        Builder { arena }
    }

    pub(super) fn term(self, view: TermView<'a, '_>) -> TermDraft<'a> {
        Draft(self.arena.term(view))
    }

    pub(super) fn ty(self, view: TypeView<'a, '_>) -> TypeDraft<'a> {
        Draft(self.arena.ty(view))
    }

    pub(crate) fn binder(self, name: &str) -> Binder<'a> {
        identified(Binder::new(self.arena.name(name)))
    }

    pub(crate) fn variable(self, binder: Binder) -> TermDraft<'a> {
        self.term(TermView::Var(Index(binder.id)))
    }

    pub(crate) fn type_variable(self, binder: Binder) -> TypeDraft<'a> {
        self.ty(TypeView::Var(Index(binder.id)))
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

    /// `let x : ty = definition in body`
    pub fn let_typed(
        self,
        name: &str,
        ty: TypeDraft<'a>,
        definition: TermDraft<'a>,
        body: impl FnOnce(TermDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (x, body) = self.scope(name, body);
        self.term(TermView::Let(x, Some(ty.0), definition.0, body))
    }

    /// The same λ, Π, Λ or ∀, with its parameter in braces. Anything else is left as it is.
    pub fn implicit<S: Sort<'a>>(self, binding: Draft<S>) -> Draft<S> {
        match Label::split(binding.0.node()) {
            (
                Label::Binder(
                    form @ (BinderForm::Lam
                    | BinderForm::Pi
                    | BinderForm::StageLam
                    | BinderForm::Forall),
                    x,
                ),
                parts,
            ) => Draft(S::wrap(Label::Binder(form, x.implicit(true)).join(self.arena, &parts))),
            _ => binding,
        }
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

    /// The same `fix`, with another guard. Anything else is left as it is.
    pub fn guarded(self, fix: TermDraft<'a>, guard: Guard) -> TermDraft<'a> {
        match fix.0.view() {
            TermView::Fix(f, ty, body) => self.term(TermView::Fix(f.guarded(guard), ty, body)),
            _ => fix,
        }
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

    /// A `Float` literal.
    pub fn float(self, value: f64) -> TermDraft<'a> {
        self.term(TermView::Float(value))
    }

    /// A `String` literal.
    pub fn string(self, bytes: impl AsRef<[u8]>) -> TermDraft<'a> {
        self.term(TermView::String(bytes.as_ref()))
    }

    /// A `Byte`, which is `wrap {255} value`.
    pub fn byte(self, value: u8) -> TermDraft<'a> {
        self.app(self.constant(Global::WRAP), [self.nat(u8::MAX.into()), self.nat(value.into())])
    }

    /// A `Nat` literal.
    pub fn nat(self, value: u64) -> TermDraft<'a> {
        self.natural(&value.into())
    }

    /// A `Nat` literal of any size.
    pub fn natural(self, value: &Natural) -> TermDraft<'a> {
        self.term(TermView::Nat(value))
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
        indices.into_iter().fold(family, |family, index| self.index(family, index))
    }

    /// `family index`
    pub fn index(self, family: TypeDraft<'a>, index: TermDraft<'a>) -> TypeDraft<'a> {
        self.ty(TypeView::App(family.0, index.0))
    }

    /// An abbreviation applied to a stage.
    pub fn stage_index(self, family: TypeDraft<'a>, stage: &[StageVar]) -> TypeDraft<'a> {
        let stage: Vec<_> = stage.iter().map(|a| StageIndex(a.0)).collect();
        self.ty(TypeView::StageApp(family.0, &stage))
    }

    /// An abbreviation for `body`, without further parameters.
    pub fn abbreviation(self, body: TypeDraft<'a>) -> Abbreviation<'a> {
        Abbreviation { closed: body, parameters: 0 }
    }

    /// An abbreviation with the parameter `x : ty`, and then those of `rest`.
    pub fn with_parameter(
        self,
        name: &str,
        ty: TypeDraft<'a>,
        rest: impl FnOnce(TermDraft<'a>) -> Abbreviation<'a>,
    ) -> Abbreviation<'a> {
        let x = self.binder(name);
        let Abbreviation { closed, parameters } = rest(self.variable(x));
        Abbreviation {
            closed: self.ty(TypeView::Pi(x, ty.0, closed.0)),
            parameters: parameters + 1,
        }
    }

    /// The same with a stage parameter.
    pub fn with_stage_parameter(
        self,
        name: &str,
        rest: impl FnOnce(StageVar) -> Abbreviation<'a>,
    ) -> Abbreviation<'a> {
        let a = self.binder(name);
        let Abbreviation { closed, parameters } = rest(StageVar(a.id));
        Abbreviation { closed: self.ty(TypeView::Forall(a, closed.0)), parameters: parameters + 1 }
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
