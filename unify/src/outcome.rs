//! What a solver answers.

use lmd_kernel::{Checked, Context, Difference, Error, Limits, Type};
use std::fmt;

/// What has become of an equation that has not failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// It holds, with the solutions so far.
    Solved,
    /// It is tried again when one of its unknowns is solved, and may fail then.
    Waiting,
}

/// Why a call of a [`Solver`](crate::Solver) failed. That call has then solved nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Failure<'a, L> {
    /// An equation has no solution. It may be one that was waiting.
    Clash(Clash<'a, L>),
    /// Nothing determines an unknown that is needed.
    Unsolved(Unsolved<'a, L>),
    /// The kernel refused something, or a budget was used up.
    Kernel(Error),
}

/// An equation that has no solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clash<'a, L> {
    /// What it was given as its label.
    pub label: L,
    /// What was expected and what was found, with the solutions so far.
    pub sides: Difference<'a>,
}

/// An unknown without a solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unsolved<'a, L> {
    /// What it was given as its label.
    pub label: L,
    /// Where it was made.
    pub context: Context<'a>,
    /// What it stands for.
    pub wanted: Wanted<'a>,
}

/// The sort of an unknown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Wanted<'a> {
    /// A term of this type, which has the solutions so far.
    Term(Checked<'a, Type<'a>>),
    /// A type.
    Type,
    /// A stage.
    Stage,
}

impl<'a, L> Clash<'a, L> {
    /// The first parts in which the sides differ.
    pub fn parts(&self, limits: &Limits) -> Result<Difference<'a>, Error> {
        self.sides.clone().innermost(limits)
    }
}

impl<L> From<Error> for Failure<'_, L> {
    fn from(error: Error) -> Self {
        Failure::Kernel(error)
    }
}

/// Without implicit arguments, and without the label. An unknown shows as `?`.
impl<L> fmt::Display for Failure<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Clash(clash) => {
                let [expected, found] = match &clash.sides {
                    Difference::Types(a, b) => [a, b].map(Checked::without_implicits),
                    Difference::Terms(a, b) => [a, b].map(Checked::without_implicits),
                    _ => return f.write_str("these are not equal"),
                };
                write!(f, "expected `{expected}`, found `{found}`")
            }
            Failure::Unsolved(unsolved) => match &unsolved.wanted {
                Wanted::Term(ty) => write!(f, "nothing determines a `{}`", ty.without_implicits()),
                Wanted::Type => f.write_str("nothing determines a type"),
                Wanted::Stage => f.write_str("nothing determines a stage"),
            },
            Failure::Kernel(error) => error.fmt(f),
        }
    }
}

impl<L: fmt::Debug> std::error::Error for Failure<'_, L> {}
