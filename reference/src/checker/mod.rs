//! A second checker: the rules of `docs/calculus.md` and `docs/extensions.md`, one arm each, by substitution.
//!
//! Conversion ignores `%`, so the types that it passes around are not lifted from stage to stage.

mod data;
mod group;

use crate::place::{Place, Stage};
use crate::semantics::{Result, Semantics};
use crate::substitution::Edit;
use crate::syntax::{Argument, Expr};
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{
    Arena, Context, Error, ErrorKind, Global, Index, Kind, KindView, Limits, Number, Role,
};
use lmd_kernel::{Operator, Signature, StageIndex, Term, TermView, Type, TypeView};

/// `Σ`, `Γ` and `A`. It takes the signature on trust, and nothing else.
pub struct Checker<'a> {
    semantics: Semantics<'a>,
    /// Outermost first.
    context: Vec<Entry<'a>>,
    place: Place,
}

/// The type and the definition are read in the context before the variable. A type variable has `*`.
#[derive(Clone, Copy)]
enum Entry<'a> {
    Stage,
    Term(Type<'a>, Option<Term<'a>>),
}

/// A kind, as the types of its parameters. `None` is for a stage, and `*` has no parameters.
type Parameters<'a> = Vec<Option<Type<'a>>>;

impl<'a> Checker<'a> {
    /// The empty context, at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &Signature, limits: &Limits) -> Self {
        let semantics = Semantics::new(arena, signature, limits);
        Checker { semantics, context: Vec::new(), place: Place::default() }
    }

    /// In `context`, whose every entry it checks.
    pub fn within(context: &Context<'a>, limits: &Limits) -> Result<Self> {
        let (mut checker, (entries, stage)) =
            (Checker::new(context.arena(), context.signature(), limits), context.entries());
        for entry in entries {
            checker.move_to(&entry.stage)?;
            match entry.definition {
                Some(definition) => checker.define(None, definition)?,
                None => checker.assume(entry.ty)?,
            }
        }
        checker.move_to(&stage).map(|()| checker)
    }

    /// `⊢ Γ, x : τ @ A`, or `⊢ Γ, α` without a type.
    pub fn assume(&mut self, ty: Option<Type<'a>>) -> Result<()> {
        let mut declared = self.place.stage.clone();
        match ty {
            Some(mut sort) if is_sort(sort) => {
                while let TypeView::Code(a, inner) = sort.view() {
                    declared.push(self.level(a)?);
                    sort = inner;
                }
            }
            _ => ty.map_or(Ok(()), |ty| self.check_type(ty))?,
        }
        self.context.push(ty.map_or(Entry::Stage, |ty| Entry::Term(ty, None)));
        self.place.declared.push(declared);
        Ok(())
    }

    fn push(&mut self, entry: Entry<'a>) {
        self.context.push(entry);
        self.place.declared.push(self.place.stage.clone());
    }

    /// `⊢ Γ, x : τ = M @ A`
    pub fn define(&mut self, annotation: Option<Type<'a>>, definition: Term<'a>) -> Result<()> {
        let ty = match annotation {
            Some(ty) => {
                self.check_type(ty).and_then(|()| self.check(definition, ty)).map(|()| ty)?
            }
            None => self.infer(definition)?,
        };
        self.push(Entry::Term(ty, Some(definition)));
        Ok(())
    }

    /// Makes the next judgments at the stage with the variables at these levels.
    pub fn move_to(&mut self, levels: &[u32]) -> Result<()> {
        let is_stage = |&a: &u32| matches!(self.context.get(a as usize), Some(Entry::Stage));
        require(levels.iter().all(is_stage), ErrorKind::Stage, "this is not a stage")?;
        self.place.stage = levels.into();
        Ok(())
    }

    /// W-Star and W-Abs. With a `body` it is the kind of an abbreviation, which may take stages.
    pub fn check_kind(&mut self, kind: Kind<'a>, body: Option<Type<'a>>) -> Result<()> {
        let depth = self.context.len();
        for parameter in parameters(kind) {
            require(parameter.or(body).is_some(), ErrorKind::Kind, "a family takes no stage")?;
            self.assume(parameter)?;
        }
        body.map_or(Ok(()), |body| self.check_type(body))?;
        self.truncate(depth);
        Ok(())
    }

    /// `τ :: *`
    pub fn check_type(&mut self, ty: Type<'a>) -> Result<()> {
        require(self.infer_kind(ty)?.is_empty(), ErrorKind::Kind, "a type lacks arguments")
    }

    /// `τ :: K` for some `K`. An abbreviation is used with all its arguments.
    pub fn check_family(&mut self, family: Type<'a>) -> Result<()> {
        let mut head = family;
        while let TypeView::App(inner, _)
        | TypeView::TypeApp(inner, _)
        | TypeView::StageApp(inner, _) = head.view()
        {
            head = inner;
        }
        match head.view() {
            TypeView::Const(x) if x.role() == Role::Type => self.infer_kind(family).map(drop),
            _ => self.check_type(family),
        }
    }

    fn infer_kind(&mut self, ty: Type<'a>) -> Result<Parameters<'a>> {
        self.semantics.spend(1)?;
        let star = |()| Parameters::new();
        self.deeper(|this| match ty.view() {
            // K-TConst
            TypeView::Const(x) => {
                let kind = this.semantics.signature.kind_of(this.semantics.arena, x);
                kind.map(parameters).ok_or_else(|| Error::new(ErrorKind::Kind, "this is no type"))
            }
            // K-App
            TypeView::App(family, index) => this.apply_family(family, Argument::Term(index)),
            TypeView::StageApp(family, stage) => this.apply_family(family, Argument::Stage(stage)),
            TypeView::TypeApp(family, ty) => this.apply_family(family, Argument::Type(ty)),
            // K-Csp, for a variable
            TypeView::Var(Index(x)) => match this.entry(x)? {
                (Entry::Term(sort, _), declared) if is_sort(sort) => {
                    let mut stage = this.place.stage.iter();
                    let is_subsequence = declared.iter().all(|a| stage.any(|b| a == b));
                    require(is_subsequence, ErrorKind::Stage, "a type variable is of another stage")
                        .map(star)
                }
                _ => refuse(ErrorKind::Kind, "this variable is no type"),
            },
            TypeView::If(test, yes, no) => {
                this.check(test, this.semantics.arena.ty(TypeView::Const(Global::BOOL)))?;
                this.check_type(yes).and_then(|()| this.check_type(no)).map(star)
            }
            TypeView::Match(scrutinee, zero, (_, successor)) => {
                let nat = this.semantics.arena.ty(TypeView::Const(Global::NAT));
                this.check(scrutinee, nat).and_then(|()| this.check_type(zero))?;
                this.under(Some(nat), |this| this.check_type(successor)).map(star)
            }
            TypeView::Case(case) => this.infer_case(case.parts()).map(|_| Parameters::new()),
            // K-Abs
            TypeView::Pi(_, domain, body) => {
                this.under(Some(domain), |this| this.check_type(body)).map(star)
            }
            // K-▷
            TypeView::Code(a, body) => this.later(a, |this| this.check_type(body)).map(star),
            // K-Gen
            TypeView::Forall(_, body) => this.under(None, |this| this.check_type(body)).map(star),
            _ => refuse(ErrorKind::Kind, "no rule is for this type"),
        })
    }

    fn apply_family(
        &mut self,
        family: Type<'a>,
        argument: Argument<'a, '_>,
    ) -> Result<Parameters<'a>> {
        let kind = self.infer_kind(family)?;
        let Some((&first, rest)) = kind.split_first() else {
            return refuse(ErrorKind::Kind, "a type has too many arguments");
        };
        self.check_argument(argument, first)?;
        let mut instance = |depth, ty: Type<'a>| {
            self.semantics.edit(ty.into(), depth, Edit::Replace(argument)).map(Expr::ty)
        };
        (0..).zip(rest).map(|(depth, ty)| ty.map(|ty| instance(depth, ty)).transpose()).collect()
    }

    /// T-Conv: `M : σ`, for a `σ` that is known to be well formed.
    pub fn check(&mut self, term: Term<'a>, expected: Type<'a>) -> Result<()> {
        let found = self.infer(term)?;
        require(self.convertible(found.into(), expected.into())?, ErrorKind::Type, "types differ")
    }

    /// `M : τ`
    pub fn infer(&mut self, term: Term<'a>) -> Result<Type<'a>> {
        self.semantics.spend(1)?;
        let arena = self.semantics.arena;
        let base = |global| arena.ty(TypeView::Const(global));
        self.deeper(|this| match term.view() {
            // T-Const
            TermView::Const(c) => {
                let ty = this.semantics.signature.type_of(arena, c);
                ty.ok_or_else(|| Error::new(ErrorKind::Kind, "this is no term"))
            }
            // T-Var
            TermView::Var(Index(x)) => match this.entry(x)? {
                (Entry::Term(ty, _), _) if is_sort(ty) => {
                    refuse(ErrorKind::Kind, "this variable is no term")
                }
                (Entry::Term(ty, _), declared) if *declared == this.place.stage => {
                    this.shift(ty, x + 1)
                }
                _ => refuse(ErrorKind::Stage, "a variable is of another stage"),
            },
            // T-Abs
            TermView::Lam(x, domain, body) => {
                let codomain = this.under(Some(domain), |this| this.infer(body))?;
                Ok(arena.ty(TypeView::Pi(x, domain, codomain)))
            }
            // T-App
            TermView::App(function, argument) => this.apply(function, Argument::Term(argument)),
            TermView::TypeApp(function, ty) => this.apply(function, Argument::Type(ty)),
            TermView::Case(case) => this
                .infer_case(case.parts())?
                .ok_or_else(|| Error::new(ErrorKind::Type, "a motive is missing")),
            // T-▶
            TermView::Quote(a, body) => {
                Ok(arena.ty(TypeView::Code(a, this.later(a, |this| this.infer(body))?)))
            }
            // T-◀
            TermView::Splice(a, code) => match this.earlier(a, |this| this.infer_form(code))? {
                TypeView::Code(b, ty) if a == b => Ok(ty),
                _ => refuse(ErrorKind::Type, "what is spliced is not code of that stage"),
            },
            // T-Csp
            TermView::Csp(a, body) => this.earlier(a, |this| this.infer(body)),
            // T-Gen
            TermView::StageLam(a, body) => {
                Ok(arena.ty(TypeView::Forall(a, this.under(None, |this| this.infer(body))?)))
            }
            // T-Ins
            TermView::StageApp(function, stage) => this.apply(function, Argument::Stage(stage)),
            TermView::Let(_, annotation, definition, body) => {
                this.define(annotation, definition)?;
                let result = this.infer(body)?;
                this.truncate(this.context.len() - 1);
                this.instance(result, definition)
            }
            TermView::Member(group, position) => this.infer_member(group, position),
            TermView::LetGroup(group, body) => this.infer_let_group(group, body),
            TermView::Fix(_, ty, body) => {
                require(is_function(body), ErrorKind::Type, "`fix` defines no function")?;
                this.check_type(ty)?;
                this.under(Some(ty), |this| this.shift(ty, 1).and_then(|ty| this.check(body, ty)))?;
                Ok(ty)
            }
            TermView::If(test, yes, no) => {
                this.check(test, base(Global::BOOL))?;
                let ty = this.infer(yes)?;
                this.check(no, ty).map(|()| ty)
            }
            TermView::Match(scrutinee, (_, motive), zero, (_, successor)) => {
                let nat = base(Global::NAT);
                this.check(scrutinee, nat)?;
                this.under(Some(nat), |this| this.check_type(motive))?;
                let at_zero = this.instance(motive, this.semantics.nat(0u8))?;
                this.check(zero, at_zero)?;
                this.under(Some(nat), |this| {
                    let at_successor = this.semantics.at_successor(motive)?;
                    this.check(successor, at_successor)
                })?;
                this.instance(motive, scrutinee)
            }
            TermView::Binary(Operator::Mod, Number::Float, ..) => {
                refuse(ErrorKind::Type, "`Float` has no `mod`")
            }
            TermView::Binary(operator, number, left, right) => {
                let number = base(crate::syntax::number_type(number));
                this.check(left, number)?;
                this.check(right, number)?;
                Ok(if operator.is_comparison() { base(Global::BOOL) } else { number })
            }
            TermView::Negate(operand) => {
                let ty = this.infer(operand)?;
                let is_signed = this.convertible(ty.into(), base(Global::INT).into())?
                    || this.convertible(ty.into(), base(Global::FLOAT).into())?;
                require(is_signed, ErrorKind::Type, "this has no negation").map(|()| ty)
            }
            TermView::Float(_) => Ok(base(Global::FLOAT)),
            TermView::String(_) => Ok(base(Global::STRING)),
            TermView::Int(_) => Ok(base(Global::INT)),
            TermView::Nat(_) => Ok(base(Global::NAT)),
            TermView::Bool(_) => Ok(base(Global::BOOL)),
            TermView::Host(host) if let Some((family, indices)) = host.family() => {
                let index = |ty, &n: &u64| arena.ty(TypeView::App(ty, this.semantics.nat(n)));
                let ty = indices.iter().fold(base(family), index);
                this.check_type(ty).map(|()| ty)
            }
            _ => refuse(ErrorKind::Type, "no rule is for this term"),
        })
    }

    fn infer_form(&mut self, term: Term<'a>) -> Result<TypeView<'a, 'a>> {
        let ty = self.infer(term)?;
        Ok(self.outermost(ty)?.view())
    }

    /// The same type, computed as far as its outermost form.
    fn outermost(&mut self, ty: Type<'a>) -> Result<Type<'a>> {
        let ty = self.semantics.unabbreviated(ty)?;
        let is_recursive = crate::data::as_instance(ty)
            .is_some_and(|instance| instance.0.role() == Role::Abbreviation);
        match is_recursive
            || matches!(ty.view(), TypeView::If(..) | TypeView::Match(..) | TypeView::Case(_))
        {
            true => self.normal(ty.into()).map(Expr::ty),
            false => Ok(ty),
        }
    }

    /// The normal form under conversion.
    fn normal(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        let expr = self.without_lets(expr)?;
        self.semantics.conversion_form(expr, &mut self.place)
    }

    fn apply(&mut self, function: Term<'a>, argument: Argument<'a, '_>) -> Result<Type<'a>> {
        let (domain, body) = match self.infer_form(function)? {
            TypeView::Pi(_, domain, body) => (Some(domain), body),
            TypeView::Forall(_, body) => (None, body),
            _ => return refuse(ErrorKind::Type, "what is applied takes no argument"),
        };
        self.check_argument(argument, domain)?;
        self.semantics.instantiate(body, argument).map(Expr::ty)
    }

    fn check_argument(&mut self, argument: Argument<'a, '_>, ty: Option<Type<'a>>) -> Result<()> {
        match (argument, ty) {
            (Argument::Term(term), Some(ty)) => self.check(term, ty),
            (Argument::Type(ty), Some(sort)) => match (ty.view(), sort.view()) {
                (_, TypeView::Star) => self.check_type(ty),
                (TypeView::Quote(a, ty), TypeView::Code(b, sort)) if a == b => {
                    self.deeper(|this| {
                        this.later(a, |this| this.check_argument(Argument::Type(ty), Some(sort)))
                    })
                }
                _ => refuse(ErrorKind::Kind, "a type is given for a term, or at another stage"),
            },
            (Argument::Stage(stage), None) => {
                stage.iter().try_for_each(|&a| self.level(a).map(drop))
            }
            _ => refuse(ErrorKind::Type, "a stage is given for a term, or a term for a stage"),
        }
    }

    /// Whether the normal forms agree once every `%` is dropped.
    pub fn convertible(&mut self, left: Expr<'a>, right: Expr<'a>) -> Result<bool> {
        self.agree(left, right, Semantics::conversion_form)
    }

    /// `M ≡ N`: whether the normal forms agree.
    pub fn equivalent(&mut self, left: Term<'a>, right: Term<'a>) -> Result<bool> {
        self.agree(left.into(), right.into(), Semantics::normalize)
    }

    fn agree(
        &mut self,
        left: Expr<'a>,
        right: Expr<'a>,
        normalize: fn(&mut Semantics<'a>, Expr<'a>, &mut Place) -> Result<Expr<'a>>,
    ) -> Result<bool> {
        // Q-Refl, which holds of terms without a normal form too.
        if left == right {
            return Ok(true);
        }
        let (left, right) = (self.without_lets(left)?, self.without_lets(right)?);
        let left = normalize(&mut self.semantics, left, &mut self.place)?;
        let right = normalize(&mut self.semantics, right, &mut self.place)?;
        self.semantics.alike(left, right)
    }

    /// Puts each definition of `Γ` for its variable, the nearest first.
    fn without_lets(&mut self, mut expr: Expr<'a>) -> Result<Expr<'a>> {
        for (index, entry) in (0..).zip(self.context.iter().rev()) {
            if let Entry::Term(_, Some(definition)) = *entry {
                expr =
                    self.semantics.edit(expr, index, Edit::Replace(Argument::Term(definition)))?;
                expr = self.semantics.edit(expr, index, Edit::Insert(1))?;
            }
        }
        Ok(expr)
    }

    /// Runs `work` under a variable of a type that it checks first, or under a stage variable.
    fn under<T>(
        &mut self,
        ty: Option<Type<'a>>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.assume(ty)?;
        let result = work(self);
        self.truncate(self.context.len() - 1);
        result
    }

    /// Runs `work` at `Aα`.
    fn later<T>(&mut self, a: StageIndex, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.place.stage.push(self.level(a)?);
        let result = work(self);
        self.place.stage.pop();
        result
    }

    /// Runs `work` at `A`, if the stage is `Aα`.
    fn earlier<T>(
        &mut self,
        a: StageIndex,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let a = self.level(a)?;
        require(self.place.stage.pop() == Some(a), ErrorKind::Stage, "the stage ends otherwise")?;
        let result = work(self);
        self.place.stage.push(a);
        result
    }

    fn entry(&self, index: u32) -> Result<(Entry<'a>, &Stage)> {
        let entry = self.context.iter().copied().zip(&self.place.declared).nth_back(index as usize);
        entry.ok_or_else(|| Error::new(ErrorKind::Scope, "a variable is not bound"))
    }

    fn level(&self, a: StageIndex) -> Result<u32> {
        match self.entry(a.0)? {
            (Entry::Stage, _) => Ok(self.place.flip(a.0)),
            _ => refuse(ErrorKind::Stage, "a term variable is used as a stage"),
        }
    }

    fn truncate(&mut self, depth: usize) {
        self.context.truncate(depth);
        self.place.declared.truncate(depth);
    }

    fn shift(&mut self, ty: Type<'a>, count: u32) -> Result<Type<'a>> {
        self.semantics.shift(ty, count).map(Expr::ty)
    }

    fn instance(&mut self, body: Type<'a>, term: Term<'a>) -> Result<Type<'a>> {
        self.semantics.instantiate(body, Argument::Term(term)).map(Expr::ty)
    }
}

impl Metered for Checker<'_> {
    fn meter(&mut self) -> &mut Meter {
        self.semantics.meter()
    }
}

pub(crate) fn parameters(mut kind: Kind) -> Parameters {
    let mut parameters = Vec::new();
    loop {
        let parameter;
        (parameter, kind) = match kind.view() {
            KindView::Pi(_, domain, rest) => (Some(domain), rest),
            KindView::Forall(_, rest) => (None, rest),
            _ => return parameters,
        };
        parameters.push(parameter);
    }
}

/// Whether it is `*`, perhaps under `▷`.
fn is_sort(mut ty: Type) -> bool {
    while let TypeView::Code(_, inner) = ty.view() {
        ty = inner;
    }
    matches!(ty.view(), TypeView::Star)
}

fn is_function(mut term: Term) -> bool {
    while let TermView::StageLam(_, body) = term.view() {
        term = body;
    }
    matches!(term.view(), TermView::Lam(..))
}

fn require(holds: bool, kind: ErrorKind, complaint: &str) -> Result<()> {
    if holds { Ok(()) } else { refuse(kind, complaint) }
}

fn refuse<T>(kind: ErrorKind, complaint: &str) -> Result<T> {
    Err(Error::new(kind, complaint))
}
