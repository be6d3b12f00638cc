//! Type parameters, `match` on data, and computed types.

use super::Generator;
use super::library::LIBRARY;
use crate::semantics::Result;
use lmd_kernel::{Arm, Binder, Cases, Global, Index, Number, Operator, StageIndex};
use lmd_kernel::{Term, TermView, Type, TypeView};

type Outcome<'a> = Result<Option<Term<'a>>>;

impl<'a> Generator<'a, '_> {
    pub(super) fn maybe(&self, content: Type<'a>) -> Type<'a> {
        self.make_type(TypeView::TypeApp(self.family(LIBRARY.maybe, &[]), content))
    }

    /// A term of the type `Maybe content`.
    pub(super) fn construction(&mut self, content: Type<'a>, size: usize) -> Result<Term<'a>> {
        let field = self.random.chance(70).then(|| self.term(content, size)).transpose()?;
        Ok(self.constructed(content, field))
    }

    fn constructed(&self, content: Type<'a>, field: Option<Term<'a>>) -> Term<'a> {
        let constructor = if field.is_some() { LIBRARY.just } else { LIBRARY.nothing };
        let head = self.make(TermView::TypeApp(self.call(constructor, &[]), content));
        field.map_or(head, |field| self.make(TermView::App(head, field)))
    }

    /// `(λT. λx:T. …) τ M`, where the body passes `x` on. Some use `T` at a later stage than its own,
    /// and some declare it at one.
    pub(super) fn instantiation(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (star, variable) = (self.make_type(TypeView::Star), |this: &Self, i| {
            this.make_type(TypeView::Var(Index(i)))
        });
        let (t, x, y) = (
            Binder::new("T0").implicit(self.random.chance(50)),
            Binder::new("y1"),
            Binder::new("y2"),
        );
        let (mut sort, mut domain, mut argument) = (star, variable(self, 0), ty);
        let body = match (self.random.below(4), ty.view()) {
            (0 | 1, TypeView::Code(a, inner)) => {
                let [once, twice] = [1, 2].map(|binders| StageIndex(a.0 + binders));
                sort = self.make_type(TypeView::Code(a, star));
                domain = self.make_type(TypeView::Code(once, domain));
                argument = self.make_type(TypeView::Quote(a, inner));
                let spliced = self.make(TermView::Splice(twice, self.variable(0)));
                let named = TermView::Let(y, Some(variable(self, 1)), spliced, self.variable(0));
                self.make(TermView::Quote(twice, self.make(named)))
            }
            (2, _) => {
                let persisted = self.make(TermView::Csp(StageIndex(0), self.variable(1)));
                let identity = self.make(TermView::Lam(y, variable(self, 2), self.variable(0)));
                let code =
                    TermView::Quote(StageIndex(0), self.make(TermView::App(identity, persisted)));
                let closed = self.make(TermView::StageLam(Binder::new("b0"), self.make(code)));
                self.make(TermView::StageApp(closed, &[]))
            }
            _ => self.variable(0),
        };
        let function = self.make(TermView::Lam(t, sort, self.make(TermView::Lam(x, domain, body))));
        let (function, value) =
            (self.make(TermView::TypeApp(function, argument)), self.term(ty, size)?);
        Ok(Some(self.make(TermView::App(function, value))))
    }

    /// `(λs. λx:σ. x) N M`, where `σ` is stuck on `s`, and is `ty` for `N`.
    pub(super) fn computed(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (int, s) = (self.family(Global::INT, &[]), self.variable(0));
        let (domain, known, stuck) = match self.random.below(3) {
            0 => {
                let stuck = TypeView::If(s, self.shift(ty, 1)?, int);
                (self.family(Global::BOOL, &[]), self.make(TermView::Bool(true)), stuck)
            }
            1 => {
                let stuck = TypeView::Match(s, int, (Binder::new("m0"), self.shift(ty, 2)?));
                (self.family(Global::NAT, &[]), self.semantics.nat(2u8), stuck)
            }
            _ => {
                let mut cases = Cases::new(s, LIBRARY.maybe);
                cases.arms = vec![
                    Arm::new(LIBRARY.nothing, Vec::new(), int),
                    Arm::new(LIBRARY.just, vec![(Binder::new("m0"), None)], self.shift(ty, 2)?),
                ];
                let field = self.term(int, 0)?;
                let known = self.constructed(int, Some(field));
                (self.maybe(int), known, TypeView::Case(self.semantics.arena.case(&cases)))
            }
        };
        let identity = self.make(TermView::Lam(Binder::new("y1"), self.make_type(stuck), s));
        let function = self.make(TermView::Lam(Binder::new("s0"), domain, identity));
        let (function, value) = (self.make(TermView::App(function, known)), self.term(ty, size)?);
        Ok(Some(self.make(TermView::App(function, value))))
    }

    /// A `match` on a `Maybe`, with its arms in any order, and perhaps a default for one.
    pub(super) fn match_maybe(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let (content, inside) = (self.any_type(size.min(3))?, self.shift(ty, 1)?);
        let mut cases = Cases::new(self.term(self.maybe(content), size / 3)?, LIBRARY.maybe);
        let (x, body) = self.under("x", Some(content), |this| this.term(inside, size / 3))?;
        cases.arms.push(Arm::new(LIBRARY.just, vec![(x, None)], body));
        let other = self.term(ty, size / 3)?;
        match self.random.below(3) {
            2 => cases.default = Some(other),
            position => cases.arms.insert(position, Arm::new(LIBRARY.nothing, Vec::new(), other)),
        }
        cases.motive = Some((vec![Binder::new("z0")], inside));
        Ok(Some(self.make(TermView::Case(self.semantics.arena.case(&cases)))))
    }

    /// A `match` on a `Partly`, which is made at its stage, or at a variable that the stage is put in for.
    pub(super) fn match_partly(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let content = self.random.one_of(&[Global::INT, Global::NAT, Global::BOOL]);
        let (stage, content) = (self.stage_argument(), self.family(content, &[]));
        let scrutinee = if self.random.chance(50) {
            self.partly(&stage, content, size / 3)?
        } else {
            let (a, body) =
                self.under("a", None, |this| this.partly(&[StageIndex(0)], content, size / 3))?;
            self.make(TermView::StageApp(self.make(TermView::StageLam(a, body)), &stage))
        };
        let (mut cases, inside) = (Cases::new(scrutinee, LIBRARY.partly), self.shift(ty, 1)?);
        for constructor in [LIBRARY.early, LIBRARY.late] {
            let field = self.partly_field(constructor, &stage, content);
            let (x, body) = self.under("x", Some(field), |this| this.term(inside, size / 3))?;
            cases.arms.push(Arm::new(constructor, vec![(x, None)], body));
        }
        cases.motive = Some((vec![Binder::new("z0")], inside));
        Ok(Some(self.make(TermView::Case(self.semantics.arena.case(&cases)))))
    }

    /// A term of the type `Partly @stage content`.
    fn partly(&mut self, stage: &[StageIndex], content: Type<'a>, size: usize) -> Result<Term<'a>> {
        let constructor = self.random.weighted(&[(1, LIBRARY.early), (3, LIBRARY.late)]);
        let quoted = stage.iter().rfold(content, |ty, &a| self.make_type(TypeView::Quote(a, ty)));
        let head = self.make(TermView::StageApp(self.call(constructor, &[]), stage));
        let field = self.term(self.partly_field(constructor, stage, content), size)?;
        Ok(self.make(TermView::App(self.make(TermView::TypeApp(head, quoted)), field)))
    }

    fn partly_field(
        &self,
        constructor: Global,
        stage: &[StageIndex],
        content: Type<'a>,
    ) -> Type<'a> {
        match constructor == LIBRARY.late {
            true => stage.iter().rfold(content, |ty, &a| self.make_type(TypeView::Code(a, ty))),
            false => self.family(Global::INT, &[]),
        }
    }

    /// A `match` on a `Vector`. Either its motive depends on the size, or that is `N + 1`: then there
    /// is no arm for `nil`, and the size of the rest is declared to be `N`.
    pub(super) fn match_vector(&mut self, ty: Type<'a>, size: usize) -> Outcome<'a> {
        let [nat, int] = [Global::NAT, Global::INT].map(|global| self.family(global, &[]));
        let is_declared = self.random.chance(40);
        let (_, mut motive, index) = self.factor(ty, Some(nat), size / 4)?;
        let (mut length, mut shorter) = (index, self.variable(1));
        if is_declared {
            let longer =
                TermView::Binary(Operator::Add, Number::Nat, index, self.semantics.nat(1u8));
            (length, motive) = (self.make(longer), self.shift(ty, 1)?);
            shorter = self.semantics.shift(index, 2)?.term();
        }
        let scrutinee = self.term(self.family(Global::VECTOR, &[length]), size / 4)?;
        let mut cases = Cases::new(scrutinee, Global::VECTOR);
        if !is_declared {
            let ty = self.instance(motive, self.semantics.nat(0u8))?;
            cases.arms.push(Arm::new(Global::NIL, Vec::new(), self.term(ty, size / 4)?));
        }
        let (m, (x, (rest, body))) = self.under("m", Some(nat), |this| {
            let ty = this.semantics.at_successor(motive)?;
            let (ty, rest) = (this.shift(ty, 2)?, this.family(Global::VECTOR, &[shorter]));
            this.under("x", Some(int), |this| {
                this.under("x", Some(rest), |this| this.term(ty, size / 4))
            })
        })?;
        let fields =
            vec![(m.implicit(true), is_declared.then_some(index)), (x, None), (rest, None)];
        cases.arms.push(Arm::new(Global::CONS, fields, body));
        cases.motive = Some((vec![Binder::new("k0"), Binder::new("z0")], self.shift(motive, 1)?));
        Ok(Some(self.make(TermView::Case(self.semantics.arena.case(&cases)))))
    }
}
