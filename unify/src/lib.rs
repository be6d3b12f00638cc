//! Unknowns and unification, for a type checker that is written on [`lmd_kernel`].
//!
//! A [`Solver`] makes unknowns, as checked terms and types that the kernel's rules take like any others.
//! Where a rule would refuse two types that differ in an unknown, [`Solver::convert`] unifies them first.
//! At the end, [`Solver::finish`] writes the solutions in and has the kernel check the whole. So the
//! solver is not trusted: what has not been finished can be neither executed nor declared with its unknowns.
//!
//! ```
//! use lmd_kernel::{Arena, Builder, Context, Global, Limits, Number, Operator, Signature};
//! use lmd_unify::{Progress, Solver};
//!
//! let (arena, limits) = (Arena::new(), Limits::default());
//! let (b, mut solver) = (Builder::new(&arena), Solver::new(&Context::new(&arena, &Signature::new())));
//! let context = solver.context().clone();
//!
//! // ?n + ?n = 2
//! let nat = context.check_type(b.family(Global::NAT, []), &limits)?.value(&limits)?;
//! let n = solver.term("n", &context, &nat, &limits)?;
//! let (sum, two) = (n.binary(Operator::Add, Number::Nat, &n, &limits)?, context.infer(b.nat(2), &limits)?);
//! assert_eq!(solver.unify("sum", &sum, &two, &limits).unwrap(), Progress::Solved);
//! assert_eq!(solver.finish(&n, &limits).unwrap().to_string(), "1");
//! # Ok::<(), lmd_kernel::Error>(())
//! ```
//!
//! It solves first-order equations, those of the form `k * ?n + p = q` on `Nat`, `~?c = M`, and a stage
//! from `Code ?a T`. An equation that these do not settle waits until one of its unknowns is solved.

mod engine;
mod host;
mod outcome;
mod solver;

pub use outcome::{Clash, Failure, Progress, Unsolved, Wanted};
pub use solver::{Attempt, Solver};

/// For the elaborator of this project only. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::engine::*;
}
