//! The argument on which a `fix` unfolds.

use crate::signature::Detail;
use crate::syntax::{Expr, Node, TypeForm};
use crate::{Arena, Binder, Global, Signature, Type};

/// The argument that must be known before a call of a `fix` unfolds in normalization. It is part of
/// the [`Binder`] of the `fix`, and no substitution moves it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Guard {
    /// The first `Nat` or `Int` parameter in the type of the `fix` as it is written, if any.
    #[default]
    FirstNumber,
    /// None: it never unfolds.
    Never,
    /// The one with this many before it, stages included.
    At(u32),
}

impl Guard {
    const MAX_POSITION: u32 = (1 << 30) - 3;

    /// A number of 30 bits. No call has so many arguments that a position would not fit.
    pub(crate) fn pack(self) -> u32 {
        match self {
            Guard::FirstNumber => 0,
            Guard::Never => 1,
            Guard::At(position) => position.min(Guard::MAX_POSITION) + 2,
        }
    }

    pub(crate) fn unpack(number: u32) -> Self {
        match number {
            0 => Guard::FirstNumber,
            1 => Guard::Never,
            _ => Guard::At(number - 2),
        }
    }
}

impl Signature {
    /// The guard of `fix binder : ty`, which is not [`Guard::FirstNumber`], and the work of finding it.
    #[doc(hidden)]
    pub fn guard<'a>(&self, arena: &'a Arena<'a>, binder: Binder, ty: Type<'a>) -> (Guard, usize) {
        if binder.guard() != Guard::FirstNumber {
            return (binder.guard(), 0);
        }
        let mut search = Search { arena, signature: self, frames: Vec::new(), steps: 0 };
        (search.first_number(ty.0), search.steps)
    }
}

/// Abbreviations with type parameters can make the search exponential. It then finds no guard.
const MAX_STEPS: usize = 1 << 22;

/// The variables that the search has bound: none, or a position in its frames.
type Scope = Option<usize>;

/// What it matters to know of a variable.
#[derive(Clone, Copy)]
enum Bound<'a> {
    EmptyStage,
    Type(Expr<'a>, Scope),
    Other,
}

/// It reads syntax and evaluates nothing, so what is later put in for a variable cannot matter.
struct Search<'a, 's> {
    arena: &'a Arena<'a>,
    signature: &'s Signature,
    frames: Vec<(Bound<'a>, Scope)>,
    steps: usize,
}

impl<'a> Search<'a, '_> {
    fn first_number(&mut self, mut ty: Expr<'a>) -> Guard {
        let (mut scope, mut position) = (None, 0);
        loop {
            (ty, scope) = self.outermost(ty, scope);
            if let Node::Pi(x, _) = ty
                && let (Node::Global(Global::NAT | Global::INT), _) =
                    self.outermost(x.domain(), scope)
            {
                return Guard::At(position);
            }
            ty = match *ty {
                Node::Pi(_, rest) | Node::Forall(_, rest) if self.steps < MAX_STEPS => {
                    (scope, position) = (self.bind(Bound::Other, scope), position + 1);
                    rest
                }
                // Applying ε to the stage turns the code into a function with more parameters.
                Node::Code(_, inner) => inner,
                _ => return Guard::Never,
            };
        }
    }

    fn bind(&mut self, bound: Bound<'a>, scope: Scope) -> Scope {
        self.frames.push((bound, scope));
        Some(self.frames.len() - 1)
    }

    fn outside(&mut self, mut scope: Scope, count: u32) -> Scope {
        for _ in 0..count {
            scope = self.frames[scope?].1;
            self.steps += 1;
        }
        scope
    }

    fn lookup(&mut self, scope: Scope, index: u32) -> Bound<'a> {
        self.outside(scope, index).map_or(Bound::Other, |frame| self.frames[frame].0)
    }

    /// Unfolds abbreviations that are not recursive, and drops each `▷` of an empty stage.
    fn outermost(&mut self, mut ty: Expr<'a>, mut scope: Scope) -> (Expr<'a>, Scope) {
        let mut arguments = Vec::new();
        while self.steps < MAX_STEPS {
            self.steps += 1;
            (ty, scope) = match *ty {
                Node::Code(a, inner) if matches!(self.lookup(scope, a.0), Bound::EmptyStage) => {
                    (inner, scope)
                }
                Node::Quote(_, inner) => (inner, scope),
                Node::Typing(TypeForm::Variable, Node::Var(x))
                    if let Bound::Type(ty, scope) = self.lookup(scope, x.0) =>
                {
                    (ty, scope)
                }
                Node::App(family, argument) => {
                    arguments.push(match *argument {
                        Node::Typing(_, ty) => Bound::Type(ty, scope),
                        Node::Stage(stage)
                            if stage
                                .iter()
                                .all(|a| matches!(self.lookup(scope, a.0), Bound::EmptyStage)) =>
                        {
                            Bound::EmptyStage
                        }
                        _ => Bound::Other,
                    });
                    (family, scope)
                }
                Node::Bind(_, body) => {
                    (body, self.bind(arguments.pop().unwrap_or(Bound::Other), scope))
                }
                Node::Weaken(count, inner) => (inner, self.outside(scope, count)),
                Node::Global(global)
                    if let Ok(found) = self.signature.get(global)
                        && let (Some(body), Detail::None) =
                            (found.body(self.arena), &found.detail) =>
                {
                    (body, None)
                }
                _ => break,
            };
        }
        (ty, scope)
    }
}
