//! Terms and types as trees of parts, for the passes that treat all forms alike.

use crate::group;
use lmd_kernel::internal::identical;
use lmd_kernel::{Arena, Cases, Global, Number, StageIndex, Term, TermView, Type, TypeView};
use smallvec::{SmallVec, smallvec};

/// A term or a type.
#[derive(Clone, Copy, Debug, Eq)]
pub enum Expr<'a> {
    /// A term.
    Term(Term<'a>),
    /// A type.
    Type(Type<'a>),
}

/// Unlike `==` on terms, it compares guards. Normal forms have them written out.
impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Expr::Term(left), Expr::Term(right)) => identical(left, right),
            (Expr::Type(left), Expr::Type(right)) => identical(left, right),
            _ => false,
        }
    }
}

/// An immediate part of an [`Expr`], and how its surroundings differ from those of the whole.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    /// The part.
    pub expr: Expr<'a>,
    /// How many more variables it has in scope.
    pub binds: u32,
    /// Whether it is the type on a λ, `fix` or `let`, a type that is passed to a term, the motive of a
    /// `match`, or what a field is declared to be.
    pub annotation: bool,
    /// Its stage.
    pub stage: Move,
}

/// The stage of a part, given that of the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// The same.
    Stay,
    /// From `A` to `Aα`.
    Later(StageIndex),
    /// From `Aα` to `A`.
    Earlier(StageIndex),
}

impl Move {
    /// The length of the part's stage, given that of the whole.
    pub fn length(self, length: usize) -> usize {
        match self {
            Move::Stay => length,
            Move::Later(_) => length + 1,
            Move::Earlier(_) => length.saturating_sub(1),
        }
    }
}

impl<'a> From<Term<'a>> for Expr<'a> {
    fn from(term: Term<'a>) -> Self {
        Expr::Term(term)
    }
}

impl<'a> From<Type<'a>> for Expr<'a> {
    fn from(ty: Type<'a>) -> Self {
        Expr::Type(ty)
    }
}

fn part<'a>(expr: impl Into<Expr<'a>>) -> Part<'a> {
    Part { expr: expr.into(), binds: 0, annotation: false, stage: Move::Stay }
}

fn bound<'a>(expr: impl Into<Expr<'a>>) -> Part<'a> {
    Part { binds: 1, ..part(expr) }
}

fn annotation(ty: Type) -> Part {
    Part { annotation: true, ..part(ty) }
}

fn case_parts<'a, S: Into<Expr<'a>>>(cases: Cases<'a, S>) -> SmallVec<[Part<'a>; 4]> {
    let mut parts: SmallVec<[Part; 4]> = smallvec![part(cases.scrutinee)];
    let motive =
        |(binders, ty): (Vec<_>, _)| Part { binds: binders.len() as u32, ..annotation(ty) };
    parts.extend(cases.motive.map(motive));
    for arm in cases.arms {
        let declared = |(binds, field): (u32, &(_, Option<Term<'a>>))| {
            Some(Part { binds, annotation: true, ..part(field.1?) })
        };
        parts.extend((0..).zip(&arm.fields).filter_map(declared));
        parts.push(Part { binds: arm.fields.len() as u32, ..part(arm.body) });
    }
    parts.extend(cases.default.map(part));
    parts
}

fn case_with<'a, S>(
    mut cases: Cases<'a, S>,
    parts: &[Expr<'a>],
    sort: fn(Expr<'a>) -> S,
) -> Cases<'a, S> {
    let mut parts = parts.iter().copied();
    let mut next = || parts.next().expect("there are as many parts as before");
    cases.scrutinee = next().term();
    cases.motive.iter_mut().for_each(|motive| motive.1 = next().ty());
    for arm in &mut cases.arms {
        arm.fields
            .iter_mut()
            .filter_map(|field| field.1.as_mut())
            .for_each(|term| *term = next().term());
        arm.body = sort(next());
    }
    cases.default = cases.default.map(|_| sort(next()));
    cases
}

impl<'a> Expr<'a> {
    /// The term that it is known to be.
    pub fn term(self) -> Term<'a> {
        let Expr::Term(term) = self else { unreachable!("rewriting keeps a term a term") };
        term
    }

    /// The type that it is known to be.
    pub fn ty(self) -> Type<'a> {
        let Expr::Type(ty) = self else { unreachable!("rewriting keeps a type a type") };
        ty
    }

    /// Its outermost layer, if it is a term.
    pub fn term_view(self) -> Option<TermView<'a, 'a>> {
        if let Expr::Term(term) = self { Some(term.view()) } else { None }
    }

    /// Its parts, left to right.
    pub fn parts(self) -> SmallVec<[Part<'a>; 4]> {
        match self {
            Expr::Term(term) => match term.view() {
                TermView::Lam(_, ty, body) | TermView::Fix(_, ty, body) => {
                    smallvec![annotation(ty), bound(body)]
                }
                TermView::App(left, right) | TermView::Binary(_, _, left, right) => {
                    smallvec![part(left), part(right)]
                }
                TermView::Quote(a, body) => smallvec![Part { stage: Move::Later(a), ..part(body) }],
                TermView::Splice(a, body) | TermView::Csp(a, body) => {
                    smallvec![Part { stage: Move::Earlier(a), ..part(body) }]
                }
                TermView::StageLam(_, body) => smallvec![bound(body)],
                TermView::StageApp(only, _) | TermView::Negate(only) => smallvec![part(only)],
                TermView::Let(_, ty, definition, body) => {
                    ty.map(annotation).into_iter().chain([part(definition), bound(body)]).collect()
                }
                TermView::If(test, yes, no) => smallvec![part(test), part(yes), part(no)],
                TermView::Match(scrutinee, (_, motive), zero, (_, successor)) => {
                    let motive = Part { binds: 1, ..annotation(motive) };
                    smallvec![part(scrutinee), motive, part(zero), bound(successor)]
                }
                TermView::TypeApp(function, ty) => smallvec![part(function), annotation(ty)],
                TermView::Case(case) => case_parts(case.parts()),
                TermView::LetGroup(group, body) => group::parts(group, Some(body)),
                TermView::Member(group, _) => group::parts(group, None),
                _ => SmallVec::new(),
            },
            Expr::Type(ty) => match ty.view() {
                TypeView::App(family, index) => smallvec![part(family), part(index)],
                TypeView::StageApp(family, _) => smallvec![part(family)],
                TypeView::Pi(_, domain, codomain) => smallvec![part(domain), bound(codomain)],
                TypeView::TypeApp(family, ty) => smallvec![part(family), part(ty)],
                TypeView::If(test, yes, no) => smallvec![part(test), part(yes), part(no)],
                TypeView::Match(scrutinee, zero, (_, successor)) => {
                    smallvec![part(scrutinee), part(zero), bound(successor)]
                }
                TypeView::Case(case) => case_parts(case.parts()),
                TypeView::Code(a, body) | TypeView::Quote(a, body) => {
                    smallvec![Part { stage: Move::Later(a), ..part(body) }]
                }
                TypeView::Forall(_, body) => smallvec![bound(body)],
                _ => SmallVec::new(),
            },
        }
    }

    /// The same form around other parts, of the same number and sorts.
    pub fn with_parts(self, arena: &'a Arena<'a>, parts: &[Expr<'a>]) -> Self {
        let (term, ty) = (|at: usize| parts[at].term(), |at: usize| parts[at].ty());
        match self {
            Expr::Term(whole) => Expr::Term(arena.term(match whole.view() {
                TermView::Lam(x, ..) => TermView::Lam(x, ty(0), term(1)),
                TermView::Fix(f, ..) => TermView::Fix(f, ty(0), term(1)),
                TermView::LetGroup(group, _) => TermView::LetGroup(
                    group::with_parts(arena, group, parts),
                    term(parts.len() - 1),
                ),
                TermView::Member(group, position) => {
                    TermView::Member(group::with_parts(arena, group, parts), position)
                }
                TermView::App(..) => TermView::App(term(0), term(1)),
                TermView::Binary(op, number, ..) => TermView::Binary(op, number, term(0), term(1)),
                TermView::Quote(a, _) => TermView::Quote(a, term(0)),
                TermView::Splice(a, _) => TermView::Splice(a, term(0)),
                TermView::Csp(a, _) => TermView::Csp(a, term(0)),
                TermView::StageLam(a, _) => TermView::StageLam(a, term(0)),
                TermView::StageApp(_, stage) => TermView::StageApp(term(0), stage),
                TermView::TypeApp(..) => TermView::TypeApp(term(0), ty(1)),
                TermView::Case(case) => {
                    TermView::Case(arena.case(&case_with(case.parts(), parts, Expr::term)))
                }
                TermView::Negate(_) => TermView::Negate(term(0)),
                TermView::Let(x, None, ..) => TermView::Let(x, None, term(0), term(1)),
                TermView::Let(x, Some(_), ..) => TermView::Let(x, Some(ty(0)), term(1), term(2)),
                TermView::If(..) => TermView::If(term(0), term(1), term(2)),
                TermView::Match(_, (k, _), _, (m, _)) => {
                    TermView::Match(term(0), (k, ty(1)), term(2), (m, term(3)))
                }
                _ => return self,
            })),
            Expr::Type(whole) => Expr::Type(arena.ty(match whole.view() {
                TypeView::App(..) => TypeView::App(ty(0), term(1)),
                TypeView::StageApp(_, stage) => TypeView::StageApp(ty(0), stage),
                TypeView::Pi(x, ..) => TypeView::Pi(x, ty(0), ty(1)),
                TypeView::TypeApp(..) => TypeView::TypeApp(ty(0), ty(1)),
                TypeView::Quote(a, _) => TypeView::Quote(a, ty(0)),
                TypeView::If(..) => TypeView::If(term(0), ty(1), ty(2)),
                TypeView::Match(_, _, (m, _)) => TypeView::Match(term(0), ty(1), (m, ty(2))),
                TypeView::Case(case) => {
                    TypeView::Case(arena.case(&case_with(case.parts(), parts, Expr::ty)))
                }
                TypeView::Code(a, _) => TypeView::Code(a, ty(0)),
                TypeView::Forall(a, _) => TypeView::Forall(a, ty(0)),
                _ => return self,
            })),
        }
    }

    /// The same, with one part replaced.
    pub fn with_part(self, arena: &'a Arena<'a>, position: usize, new: Expr<'a>) -> Self {
        let mut parts: SmallVec<[Expr; 4]> = self.parts().iter().map(|part| part.expr).collect();
        parts[position] = new;
        self.with_parts(arena, &parts)
    }
}

/// The type constant of the operands of an operator.
pub(crate) fn number_type(number: Number) -> Global {
    match number {
        Number::Nat => Global::NAT,
        Number::Float => Global::FLOAT,
        _ => Global::INT,
    }
}

/// What a function is applied to, and what is substituted for a variable.
#[derive(Clone, Copy, Debug)]
pub enum Argument<'a, 's> {
    /// A term.
    Term(Term<'a>),
    /// A type, under a `▶` for each later stage.
    Type(Type<'a>),
    /// A stage.
    Stage(&'s [StageIndex]),
}
