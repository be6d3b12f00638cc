//! A slow, literal semantics of λMD, the calculus of Kawata and Igarashi (*A Dependently Typed
//! Multi-Stage Calculus*, APLAS 2019).
//!
//! It rewrites syntax by substitution, one step at a time, and shares no evaluation code with the
//! kernel or the runtime. They are tested against it, and your own passes can be too.
//!
//! # A tour
//!
//! A [`Trace`] executes a closed term. A [`Judgment`] also offers full reduction, in any order.
//!
//! ```
//! use lmd_kernel::{Arena, Builder, Context, Global, Limits, Signature};
//! use lmd_reference::{Judgment, Rule, Trace};
//!
//! let (arena, limits) = (Arena::new(), Limits::default());
//! let (b, context) = (Builder::new(&arena), Context::new(&arena, &Signature::new()));
//!
//! // (Λa. ▶a ◀a ▶a ((λx:Int. x) 10)) ε
//! let call = b.app(b.lam("x", b.family(Global::INT, []), |x| x), [b.int(10)]);
//! let code = b.stage_lam("a", |a| b.quote(a, b.splice(a, b.quote(a, call))));
//! let term = context.infer(b.stage_app(code, &[]), &limits)?;
//!
//! // Execution has one order: the splice, then the stage, and only then the call.
//! let steps = Trace::new(&term, &limits)?.collect::<Result<Vec<_>, _>>()?;
//! let rules: Vec<_> = steps.iter().map(|(rule, _)| rule.symbol()).collect();
//! assert_eq!(rules, ["◆", "Λ", "β"]);
//!
//! // Full reduction may take the call first, inside its quote. The kernel accepts the result.
//! let judgment = Judgment::new(&term, &limits)?;
//! let redexes = judgment.redexes(&limits)?;
//! assert_eq!(redexes[2].rule(), Rule::Beta);
//! let reduct = judgment.contract(&redexes[2], &limits)?;
//! assert_eq!(reduct.check(&limits)?.to_string(), "(Λa. ▶a (◀a (▶a 10))) @()");
//!
//! // Every order ends in the normal form that the kernel finds by evaluation.
//! assert!(reduct.normalize(&limits)?.matches(term.normalize(&limits)?.syntax(), &limits)?);
//! # Ok::<(), lmd_kernel::Error>(())
//! ```
//!
//! # Random terms
//!
//! The cargo feature `generator` adds `Sample`, a random well-typed term that implements
//! quickcheck's `Arbitrary`, and stays well typed as it shrinks.

mod checker;
mod data;
mod erasure;
#[cfg(feature = "generator")]
mod generator;
mod grammar;
mod group;
mod judgment;
mod metatheory;
mod numeric;
mod place;
mod polynomial;
mod primitive;
mod reduction;
mod rule;
mod semantics;
mod simple;
mod staged;
mod substitution;
mod syntax;
mod text;
mod trace;

#[cfg(feature = "generator")]
pub use generator::{Options, Sample, Variables};
pub use judgment::Judgment;
pub use reduction::Redex;
pub use rule::Rule;
pub use trace::Trace;

/// For this project's own tests only. It takes its input on trust, and may change in any release,
/// as may every other item that is hidden from the documentation.
#[doc(hidden)]
pub mod internal {
    pub use crate::checker::Checker;
    #[cfg(feature = "generator")]
    pub use crate::generator::Random;
    pub use crate::metatheory::Translation;
    pub use crate::syntax::{Argument, Expr, Move, Part};
}
