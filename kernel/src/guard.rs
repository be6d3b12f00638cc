//! The argument on which a `fix` unfolds.

use crate::syntax::{Expr, Node};
use crate::{Arena, Binder, Global, Signature, Type};
use smallvec::SmallVec;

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

/// For each variable that the search has bound, innermost last, whether it is the empty stage.
type Empty = SmallVec<[bool; 8]>;

impl Signature {
    /// The guard of `fix binder : ty`, which is not [`Guard::FirstNumber`], and the work of finding it.
    #[doc(hidden)]
    pub fn guard<'a>(&self, arena: &'a Arena<'a>, binder: Binder, ty: Type<'a>) -> (Guard, usize) {
        if binder.guard() != Guard::FirstNumber {
            return (binder.guard(), 0);
        }
        let mut search = Search { arena, signature: self, steps: 0 };
        (search.first_number(ty.0), search.steps)
    }
}

/// It reads syntax and evaluates nothing, so what is later put in for a variable cannot matter.
struct Search<'a, 's> {
    arena: &'a Arena<'a>,
    signature: &'s Signature,
    steps: usize,
}

impl<'a> Search<'a, '_> {
    fn first_number(&mut self, mut ty: Expr<'a>) -> Guard {
        let (mut empty, mut position) = (Empty::new(), 0);
        loop {
            ty = self.outermost(ty, &mut empty);
            if let Node::Pi(x, _) = ty {
                self.steps += empty.len() / 64;
                if let Node::Global(Global::NAT | Global::INT) =
                    self.outermost(x.domain(), &mut empty.clone())
                {
                    return Guard::At(position);
                }
            }
            ty = match *ty {
                Node::Pi(_, rest) | Node::Forall(_, rest) => {
                    empty.push(false);
                    position += 1;
                    rest
                }
                // Applying ε to the stage turns the code into a function with more parameters.
                Node::Code(_, inner) => inner,
                _ => return Guard::Never,
            };
        }
    }

    /// Unfolds abbreviations, and drops each `▷` of an empty stage.
    fn outermost(&mut self, mut ty: Expr<'a>, empty: &mut Empty) -> Expr<'a> {
        let is_empty =
            |empty: &Empty, index: u32| empty.iter().nth_back(index as usize) == Some(&true);
        let mut arguments = Empty::new();
        loop {
            self.steps += 1;
            ty = match *ty {
                Node::Code(a, inner) if is_empty(empty, a.0) => inner,
                Node::App(family, argument) => {
                    let stage = if let Node::Stage(stage) = argument { Some(stage) } else { None };
                    arguments.push(
                        stage.is_some_and(|stage| stage.iter().all(|a| is_empty(empty, a.0))),
                    );
                    family
                }
                Node::Bind(_, body) => {
                    empty.extend(arguments.pop());
                    body
                }
                Node::Weaken(count, inner) => {
                    empty.truncate(empty.len().saturating_sub(count as usize));
                    inner
                }
                Node::Global(global) => {
                    match self.signature.get(global).ok().and_then(|found| found.body(self.arena)) {
                        Some(body) => body,
                        None => return ty,
                    }
                }
                _ => return ty,
            };
        }
    }
}
