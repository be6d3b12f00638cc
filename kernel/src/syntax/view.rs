//! Taking syntax apart and putting it together, one layer at a time.

use super::{
    Arena, Binder, Case, Group, Hole, Index, Kind, Node, Number, Operator, StageIndex, Term, Type,
    TypeForm, unbound,
};
use crate::float::canonical;
use crate::{Global, HostValue, Natural};

/// The outermost layer of a [`Term`]. Each [`Binder`] scopes over the last field beside it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum TermView<'a, 'v> {
    /// `x`
    Var(Index),
    /// A constant, definition or primitive of the signature.
    Const(Global),
    /// `λx:τ. M`
    Lam(Binder<'a>, Type<'a>, Term<'a>),
    /// `M N`
    App(Term<'a>, Term<'a>),
    /// `▶α M`
    Quote(StageIndex, Term<'a>),
    /// `◀α M`
    Splice(StageIndex, Term<'a>),
    /// `%α M`
    Csp(StageIndex, Term<'a>),
    /// `Λα. M`
    StageLam(Binder<'a>, Term<'a>),
    /// `M A`, where `A` is empty for ε.
    StageApp(Term<'a>, &'v [StageIndex]),
    /// `let x : τ = M in N`, where the type is optional.
    Let(Binder<'a>, Option<Type<'a>>, Term<'a>, Term<'a>),
    /// `fix f : τ. M`, whose binder has the [`Guard`](crate::Guard).
    Fix(Binder<'a>, Type<'a>, Term<'a>),
    /// `if L then M else N`
    If(Term<'a>, Term<'a>, Term<'a>),
    /// `match L as k return τ with 0 => M | m + 1 => N`
    Match(Term<'a>, (Binder<'a>, Type<'a>), Term<'a>, (Binder<'a>, Term<'a>)),
    /// `M τ`. A type of a later stage is under [`TypeView::Quote`].
    TypeApp(Term<'a>, Type<'a>),
    /// `match M with c y… => N | …`
    Case(Case<'a, Term<'a>>),
    /// `M + N`, `M < N` and the like, with the type of the operands.
    Binary(Operator, Number, Term<'a>, Term<'a>),
    /// `-M`, on an `Int` or a `Float`.
    Negate(Term<'a>),
    /// An `Int` literal.
    Int(i64),
    /// A `Nat` literal.
    Nat(&'v Natural),
    /// `true` or `false`.
    Bool(bool),
    /// A value that a primitive returned.
    Host(&'v HostValue),
    /// A `Float` literal. Two are the same if their bits are, and every NaN is the same.
    Float(f64),
    #[doc(hidden)]
    Hole(Hole),
    /// A `String` literal, which is equivalent to `fromBytes` of these.
    String(&'v [u8]),
    /// `let rec G in N`, where `N` is under the variables of the group.
    LetGroup(Group<'a>, Term<'a>),
    /// `G.i`: the function of a group that has so many before it.
    Member(Group<'a>, u32),
}

/// The outermost layer of a [`Type`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum TypeView<'a, 'v> {
    /// A type constant or abbreviation of the signature.
    Const(Global),
    /// `τ M`
    App(Type<'a>, Term<'a>),
    /// An abbreviation applied to a stage.
    StageApp(Type<'a>, &'v [StageIndex]),
    /// `Πx:τ. σ`
    Pi(Binder<'a>, Type<'a>, Type<'a>),
    /// `▷α τ`
    Code(StageIndex, Type<'a>),
    /// `∀α. τ`
    Forall(Binder<'a>, Type<'a>),
    /// `*`, perhaps under `▷`, as the annotation of a binder. That then binds a type variable. It is no
    /// type by itself.
    Star,
    /// A type variable.
    Var(Index),
    /// A family or an abbreviation applied to a type.
    TypeApp(Type<'a>, Type<'a>),
    /// The argument for a parameter `▷α *`: a type of the later stage. It is no type by itself.
    Quote(StageIndex, Type<'a>),
    /// `if L then τ else σ`
    If(Term<'a>, Type<'a>, Type<'a>),
    /// `match L with 0 => τ | m + 1 => σ`
    Match(Term<'a>, Type<'a>, (Binder<'a>, Type<'a>)),
    /// `match M with c y… => τ | …`
    Case(Case<'a, Type<'a>>),
    #[doc(hidden)]
    Hole(Hole),
}

/// The outermost layer of a [`Kind`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum KindView<'a> {
    /// `*`
    Star,
    /// `Πx:τ. K`
    Pi(Binder<'a>, Type<'a>, Kind<'a>),
    /// The stage parameter of an abbreviation. No type constant has one.
    Forall(Binder<'a>, Kind<'a>),
}

impl<'a> Term<'a> {
    /// The outermost layer, to match on.
    pub fn view(self) -> TermView<'a, 'a> {
        match *self.0 {
            Node::Var(index) => TermView::Var(index),
            Node::Global(global) => TermView::Const(global),
            Node::App(function, Node::Stage(stage)) => TermView::StageApp(Term(function), stage),
            Node::App(function, Node::Typing(_, ty)) => TermView::TypeApp(Term(function), Type(ty)),
            Node::Case(parts) => TermView::Case(Case::of(parts)),
            Node::App(function, argument) => TermView::App(Term(function), Term(argument)),
            Node::Lam(x, body) => TermView::Lam(x.binder, Type(x.domain()), Term(body)),
            Node::StageLam(a, body) => TermView::StageLam(a.binder, Term(body)),
            Node::Fix(f, body) => TermView::Fix(f.binder, Type(f.domain()), Term(body)),
            Node::LetGroup(parts) => TermView::LetGroup(Group::of(parts), Term(unbound(parts[2]))),
            Node::Member(parts) => {
                let (group, position) = Node::member(parts);
                TermView::Member(group, position)
            }
            Node::Quote(stage, body) => TermView::Quote(stage, Term(body)),
            Node::Splice(stage, body) => TermView::Splice(stage, Term(body)),
            Node::Csp(stage, body) => TermView::Csp(stage, Term(body)),
            Node::Let(definition, rest) => {
                let (x, body) = rest.binding();
                TermView::Let(x.binder, x.ty.map(Type), Term(definition), Term(body))
            }
            Node::If(&[test, yes, no]) => TermView::If(Term(test), Term(yes), Term(no)),
            Node::Match(&[scrutinee, motive, zero, successor]) => {
                let ((k, motive), (m, successor)) = (motive.binding(), successor.binding());
                let (motive, successor) = ((k.binder, Type(motive)), (m.binder, Term(successor)));
                TermView::Match(Term(scrutinee), motive, Term(zero), successor)
            }
            Node::Binary(op, number, a, b) => TermView::Binary(op, number, Term(a), Term(b)),
            Node::Negate(operand) => TermView::Negate(Term(operand)),
            Node::Int(value) => TermView::Int(value),
            Node::Float(value) => TermView::Float(value),
            Node::Nat(value) => TermView::Nat(value),
            Node::Bool(value) => TermView::Bool(value),
            Node::Host(value) => TermView::Host(value),
            Node::String(bytes) => TermView::String(bytes.literal_bytes()),
            Node::Hole(hole) => TermView::Hole(hole),
            _ => unreachable!("a `Term` is only built from term formers"),
        }
    }
}

impl<'a> Type<'a> {
    /// The outermost layer, to match on.
    pub fn view(self) -> TypeView<'a, 'a> {
        match *self.0 {
            Node::Global(global) => TypeView::Const(global),
            Node::App(family, Node::Stage(stage)) => TypeView::StageApp(Type(family), stage),
            Node::App(family, Node::Typing(_, ty)) => TypeView::TypeApp(Type(family), Type(ty)),
            Node::Star => TypeView::Star,
            // An elaborator's unknown is read back as a bare variable.
            Node::Typing(_, &Node::Var(index)) | Node::Var(index) => TypeView::Var(index),
            Node::Quote(stage, body) => TypeView::Quote(stage, Type(body)),
            Node::If(&[test, yes, no]) => TypeView::If(Term(test), Type(yes), Type(no)),
            Node::Match(&[scrutinee, _, zero, successor]) => {
                let (m, successor) = successor.binding();
                TypeView::Match(Term(scrutinee), Type(zero), (m.binder, Type(successor)))
            }
            Node::Case(parts) => TypeView::Case(Case::of(parts)),
            Node::App(family, index) => TypeView::App(Type(family), Term(index)),
            Node::Pi(x, body) => TypeView::Pi(x.binder, Type(x.domain()), Type(body)),
            Node::Code(stage, body) => TypeView::Code(stage, Type(body)),
            Node::Forall(a, body) => TypeView::Forall(a.binder, Type(body)),
            Node::Hole(hole) => TypeView::Hole(hole),
            _ => unreachable!("a `Type` is only built from type formers"),
        }
    }
}

impl<'a> Kind<'a> {
    /// The outermost layer, to match on.
    pub fn view(self) -> KindView<'a> {
        match *self.0 {
            Node::Star => KindView::Star,
            Node::Pi(x, body) => KindView::Pi(x.binder, Type(x.domain()), Kind(body)),
            Node::Forall(a, body) => KindView::Forall(a.binder, Kind(body)),
            _ => unreachable!("a `Kind` is only built from kind formers"),
        }
    }
}

impl<'a> Arena<'a> {
    /// The inverse of [`Term::view`]. To build terms by hand, prefer a [`Builder`](crate::Builder).
    #[inline(always)]
    pub fn term(&'a self, view: TermView<'a, '_>) -> Term<'a> {
        let typed = |binder, ty: Type<'a>| self.parameter(binder, Some(ty.0));
        let bind = |binder, body| self.node(Node::Bind(self.parameter(binder, None), body));
        Term(self.node(match view {
            TermView::Var(index) => Node::Var(index),
            TermView::Const(global @ (Global::TRUE | Global::FALSE)) => {
                Node::Bool(global == Global::TRUE)
            }
            TermView::Const(Global::INFINITY) => Node::Float(f64::INFINITY),
            TermView::Const(Global::NAN) => Node::Float(canonical(f64::NAN)),
            TermView::Const(global) => Node::Global(global),
            TermView::TypeApp(function, ty) => {
                Node::App(function.0, self.node(Node::Typing(TypeForm::Annotation, ty.0)))
            }
            TermView::Case(case) => Node::Case(case.0),
            TermView::Lam(x, ty, body) => Node::Lam(typed(x, ty), body.0),
            TermView::App(function, argument) => Node::App(function.0, argument.0),
            TermView::Quote(stage, body) => Node::Quote(stage, body.0),
            TermView::Splice(stage, body) => Node::Splice(stage, body.0),
            TermView::Csp(stage, body) => Node::Csp(stage, body.0),
            TermView::StageLam(a, body) => Node::StageLam(self.parameter(a, None), body.0),
            TermView::StageApp(function, stage) => Node::App(function.0, self.stage(stage.into())),
            TermView::Let(x, None, definition, body) => Node::Let(definition.0, bind(x, body.0)),
            TermView::Let(x, Some(ty), definition, body) => {
                Node::Let(definition.0, self.node(Node::Lam(typed(x, ty), body.0)))
            }
            TermView::Fix(f, ty, body) => Node::Fix(typed(f, ty), body.0),
            TermView::LetGroup(group, body) => Node::LetGroup(self.array(&[
                group.headings,
                group.functions,
                group.binding(self, body.0),
            ])),
            TermView::Member(group, position) => {
                let position = self.node(Node::Int(position.into()));
                Node::Member(self.array(&[group.headings, group.functions, position]))
            }
            TermView::If(test, yes, no) => Node::If(self.array(&[test.0, yes.0, no.0])),
            TermView::Match(scrutinee, (k, motive), zero, (m, successor)) => {
                let parts = [scrutinee.0, bind(k, motive.0), zero.0, bind(m, successor.0)];
                Node::Match(self.array(&parts))
            }
            TermView::Binary(op, number, a, b) => Node::Binary(op, number, a.0, b.0),
            TermView::Negate(operand) => Node::Negate(operand.0),
            TermView::Int(value) => Node::Int(value),
            TermView::Float(value) => Node::Float(canonical(value)),
            TermView::Nat(value) => return Term(self.natural(value.clone())),
            TermView::Bool(value) => Node::Bool(value),
            TermView::Hole(hole) => Node::Hole(hole),
            TermView::Host(value) => return Term(self.host(value.clone())),
            TermView::String(bytes) => return Term(self.string(bytes)),
        }))
    }

    /// The inverse of [`Type::view`].
    #[inline(always)]
    pub fn ty(&'a self, view: TypeView<'a, '_>) -> Type<'a> {
        Type(self.node(match view {
            TypeView::Const(global) => Node::Global(global),
            TypeView::Hole(hole) => Node::Hole(hole),
            TypeView::Star => Node::Star,
            TypeView::Var(index) => Node::Typing(TypeForm::Variable, self.node(Node::Var(index))),
            TypeView::TypeApp(family, ty) => {
                Node::App(family.0, self.node(Node::Typing(TypeForm::Index, ty.0)))
            }
            TypeView::Quote(stage, body) => Node::Quote(stage, body.0),
            TypeView::If(test, yes, no) => Node::If(self.array(&[test.0, yes.0, no.0])),
            TypeView::Match(scrutinee, zero, (m, successor)) => {
                let bind = |body| self.node(Node::Bind(self.parameter(m, None), body));
                Node::Match(self.array(&[
                    scrutinee.0,
                    bind(self.node(Node::Star)),
                    zero.0,
                    bind(successor.0),
                ]))
            }
            TypeView::Case(case) => Node::Case(case.0),
            TypeView::App(family, index) => Node::App(family.0, index.0),
            TypeView::StageApp(family, stage) => Node::App(family.0, self.stage(stage.into())),
            TypeView::Pi(x, domain, body) => Node::Pi(self.parameter(x, Some(domain.0)), body.0),
            TypeView::Code(stage, body) => Node::Code(stage, body.0),
            TypeView::Forall(a, body) => Node::Forall(self.parameter(a, None), body.0),
        }))
    }

    /// The inverse of [`Kind::view`].
    pub fn kind(&'a self, view: KindView<'a>) -> Kind<'a> {
        Kind(self.node(match view {
            KindView::Star => Node::Star,
            KindView::Pi(x, domain, body) => Node::Pi(self.parameter(x, Some(domain.0)), body.0),
            KindView::Forall(a, body) => Node::Forall(self.parameter(a, None), body.0),
        }))
    }
}
