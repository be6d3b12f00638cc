//! Terms and types as trees of parts, for the passes that treat all forms alike.

use lmd_kernel::internal::identical;
use lmd_kernel::{Arena, StageIndex, Term, TermView, Type, TypeView};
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
    /// Whether it has one more variable in scope.
    pub binds: bool,
    /// Whether it is the type on a λ, `fix` or `let`, or the motive of a `match`.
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
    Part { expr: expr.into(), binds: false, annotation: false, stage: Move::Stay }
}

fn bound<'a>(expr: impl Into<Expr<'a>>) -> Part<'a> {
    Part { binds: true, ..part(expr) }
}

fn annotation(ty: Type) -> Part {
    Part { annotation: true, ..part(ty) }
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
                    let motive = Part { binds: true, ..annotation(motive) };
                    smallvec![part(scrutinee), motive, part(zero), bound(successor)]
                }
                _ => SmallVec::new(),
            },
            Expr::Type(ty) => match ty.view() {
                TypeView::App(family, index) => smallvec![part(family), part(index)],
                TypeView::StageApp(family, _) => smallvec![part(family)],
                TypeView::Pi(_, domain, codomain) => smallvec![part(domain), bound(codomain)],
                TypeView::Code(a, body) => smallvec![Part { stage: Move::Later(a), ..part(body) }],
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
                TermView::App(..) => TermView::App(term(0), term(1)),
                TermView::Binary(op, number, ..) => TermView::Binary(op, number, term(0), term(1)),
                TermView::Quote(a, _) => TermView::Quote(a, term(0)),
                TermView::Splice(a, _) => TermView::Splice(a, term(0)),
                TermView::Csp(a, _) => TermView::Csp(a, term(0)),
                TermView::StageLam(a, _) => TermView::StageLam(a, term(0)),
                TermView::StageApp(_, stage) => TermView::StageApp(term(0), stage),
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

/// What a function is applied to, and what is substituted for a variable.
#[derive(Clone, Copy, Debug)]
pub enum Argument<'a, 's> {
    /// A term.
    Term(Term<'a>),
    /// A stage.
    Stage(&'s [StageIndex]),
}
