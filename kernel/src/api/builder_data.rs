//! Building type parameters, `match` on data, and computed types.

use super::builder::{KindDraft, TermDraft, TypeDraft};
use crate::{
    Arm, Binder, Builder, Cases, Draft, Global, KindView, Sort, StageIndex, StageVar, Term,
    TermView, Type, TypeView,
};

/// A `match` on a data type that is being built, arm by arm.
#[derive(Clone, Debug)]
#[must_use]
pub struct CaseDraft<'a, S>(Builder<'a>, Cases<'a, S>);

impl<'a> Builder<'a> {
    /// The binder and the annotation of `T : ▷later *`, and what `body` makes of `T`.
    fn type_scope<S>(
        self,
        name: &str,
        later: &[StageVar],
        body: impl FnOnce(TypeDraft<'a>) -> Draft<S>,
    ) -> (Binder<'a>, Type<'a>, S) {
        let (binder, sort) = (
            self.binder(name),
            later.iter().rfold(self.ty(TypeView::Star), |sort, &a| self.code(a, sort)),
        );
        (binder, sort.0, body(self.type_variable(binder)).0)
    }

    fn quoted(self, later: &[StageVar], ty: TypeDraft<'a>) -> Type<'a> {
        later.iter().rfold(ty.0, |ty, a| self.arena.ty(TypeView::Quote(StageIndex(a.0), ty)))
    }

    /// `λT:▷later *. body`, where `later` is mostly empty.
    pub fn type_lam(
        self,
        name: &str,
        later: &[StageVar],
        body: impl FnOnce(TypeDraft<'a>) -> TermDraft<'a>,
    ) -> TermDraft<'a> {
        let (binder, sort, body) = self.type_scope(name, later, body);
        self.term(TermView::Lam(binder, sort, body))
    }

    /// `ΠT:▷later *. body`
    pub fn type_pi(
        self,
        name: &str,
        later: &[StageVar],
        body: impl FnOnce(TypeDraft<'a>) -> TypeDraft<'a>,
    ) -> TypeDraft<'a> {
        let (binder, sort, body) = self.type_scope(name, later, body);
        self.ty(TypeView::Pi(binder, sort, body))
    }

    /// The kind `ΠT:*. rest`.
    pub fn type_kind_pi(
        self,
        name: &str,
        rest: impl FnOnce(TypeDraft<'a>) -> KindDraft<'a>,
    ) -> KindDraft<'a> {
        self.later_type_kind_pi(name, &[], rest)
    }

    /// The kind `ΠT:▷later *. rest`.
    pub fn later_type_kind_pi(
        self,
        name: &str,
        later: &[StageVar],
        rest: impl FnOnce(TypeDraft<'a>) -> KindDraft<'a>,
    ) -> KindDraft<'a> {
        let (binder, sort, rest) = self.type_scope(name, later, rest);
        Draft(self.arena.kind(KindView::Pi(binder, sort, rest)))
    }

    /// The kind `∀α. rest`, for a data type or an abbreviation with a stage parameter.
    pub fn kind_forall(
        self,
        name: &str,
        rest: impl FnOnce(StageVar) -> KindDraft<'a>,
    ) -> KindDraft<'a> {
        let a = self.binder(name);
        Draft(self.arena.kind(KindView::Forall(a, rest(StageVar(a.id)).0)))
    }

    /// `function ty`, for a parameter `▷later *`.
    pub fn type_app(
        self,
        function: TermDraft<'a>,
        later: &[StageVar],
        ty: TypeDraft<'a>,
    ) -> TermDraft<'a> {
        self.term(TermView::TypeApp(function.0, self.quoted(later, ty)))
    }

    /// `family ty`, likewise.
    pub fn type_index(
        self,
        family: TypeDraft<'a>,
        later: &[StageVar],
        ty: TypeDraft<'a>,
    ) -> TypeDraft<'a> {
        self.ty(TypeView::TypeApp(family.0, self.quoted(later, ty)))
    }

    fn variables(self, names: &[&str]) -> (Vec<Binder<'a>>, Vec<TermDraft<'a>>) {
        names
            .iter()
            .map(|name| self.binder(name))
            .map(|binder| (binder, self.variable(binder)))
            .unzip()
    }

    /// A `match` of `scrutinee`, of the data type `family`. The `names` are for its indices and for
    /// itself, from which `motive` makes the type of the whole.
    pub fn case(
        self,
        scrutinee: TermDraft<'a>,
        family: Global,
        names: &[&str],
        motive: impl FnOnce(&[TermDraft<'a>]) -> TypeDraft<'a>,
    ) -> CaseDraft<'a, Term<'a>> {
        let (binders, variables) = self.variables(names);
        CaseDraft(
            self,
            Cases {
                motive: Some((binders, motive(&variables).0)),
                ..Cases::new(scrutinee.0, family)
            },
        )
    }

    /// A `match` whose arms are types.
    pub fn type_case(self, scrutinee: TermDraft<'a>, family: Global) -> CaseDraft<'a, Type<'a>> {
        CaseDraft(self, Cases::new(scrutinee.0, family))
    }

    /// The type `match scrutinee with 0 => zero | m + 1 => successor`.
    pub fn type_match_nat(
        self,
        scrutinee: TermDraft<'a>,
        zero: TypeDraft<'a>,
        successor: impl FnOnce(TermDraft<'a>) -> TypeDraft<'a>,
    ) -> TypeDraft<'a> {
        let m = self.binder("m");
        self.ty(TypeView::Match(scrutinee.0, zero.0, (m, successor(self.variable(m)).0)))
    }
}

impl<'a, S: Sort<'a>> CaseDraft<'a, S> {
    /// Adds an arm. Each field has a name, and perhaps a term that it is declared to be.
    pub fn arm(
        mut self,
        constructor: Global,
        fields: &[(&str, Option<TermDraft<'a>>)],
        body: impl FnOnce(&[TermDraft<'a>]) -> Draft<S>,
    ) -> Self {
        let (binders, variables) =
            self.0.variables(&fields.iter().map(|field| field.0).collect::<Vec<_>>());
        let fields = binders
            .into_iter()
            .zip(fields.iter().map(|field| field.1.map(|term| term.0)))
            .collect();
        self.1.arms.push(Arm::new(constructor, fields, body(&variables).0));
        self
    }

    /// Sets the arm for all other constructors.
    pub fn otherwise(mut self, body: Draft<S>) -> Self {
        self.1.default = Some(body.0);
        self
    }

    /// The whole `match`.
    pub fn finish(self) -> Draft<S> {
        Draft(S::wrap(self.0.arena.node(self.0.arena.case(&self.1).node())))
    }
}
