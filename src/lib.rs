//! λMD is a dependently typed calculus for multi-stage programming, by Kawata and Igarashi
//! (*A Dependently Typed Multi-Stage Calculus*, APLAS 2019). This crate checks, normalizes and
//! executes it from text. To bring your own syntax, use [`kernel`] alone, as the crate `lmd-kernel`,
//! and for inference add [`unify`], the crate `lmd-unify`.
//!
//! # A tour
//!
//! A [`Session`] holds declarations. Each call takes its own [`Limits`], and each failure is a
//! [`Diagnostic`].
//!
//! ```
//! use lambda_md::{Code, Datum, Limits, Session};
//!
//! let (mut session, limits) = (Session::new(), Limits::default());
//! session.load(
//!     r"def rec power @a (n : Nat) (x : Code a Int) : Code a Int =
//!         if n == 0 then quote a 1 else quote a (~x * ~(power @a (n - 1) x))
//!       def cube = /\a. quote a \x : Int. ~(power @a 3 (quote a x))",
//!     &limits,
//! )?;
//!
//! assert_eq!(session.type_of("cube", &limits)?, "forall a. Code a (Int -> Int)");
//! assert_eq!(session.normalize("run cube", &limits)?, r"\x : Int. x * (x * (x * 1))");
//! assert!(session.equivalent("run cube 2", "8", &limits)?);
//! assert_eq!(session.type_of("run cube true", &limits).unwrap_err().code(), Code::Type);
//!
//! // Generate once, and call many times.
//! let cube = session.function("run cube", &limits)?;
//! assert_eq!(cube.call([Datum::Int(5)], &limits)?, Datum::Int(125));
//!
//! // A snapshot takes constant time.
//! let before = session.snapshot();
//! session.load("def answer = run cube 3 + 15", &limits)?;
//! assert_eq!(session.eval("answer", &limits)?.datum(), Some(&Datum::Int(42)));
//! session.restore(&before);
//! assert_eq!(session.eval("answer", &limits).unwrap_err().code(), Code::Scope);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Threads
//!
//! [`Snapshot`], [`Source`], [`Diagnostic`], [`Limits`], [`Cancel`] and [`Datum`] are `Send` and
//! `Sync`. A [`Session`] or [`Function`] holds run-time values, and is neither: send a snapshot,
//! and make a session from it with `Session::from`, or send the [`SharedFunction`] of [`Function::share`].
//!
//! # Features
//!
//! - `cli`, on by default: the `lmd` command. Turn it off to drop the command's dependencies.
//! - `native`, on by default: hot code is compiled with Cranelift.
//! - `testing`: the module `testing`, with the reference semantics and a generator of well-typed
//!   terms, to test your own passes.

mod advice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod diagnostic;
mod encoding;
mod event;
mod session;
mod source;

pub use diagnostic::{Diagnostic, Diagnostics, Label, Position};
pub use event::{Evaluation, Event, Mode, Output};
pub use lmd_elab::Code;
pub use lmd_kernel as kernel;
pub use lmd_kernel::{Cancel, Constructed, Datum, DatumRef, Limits};
#[cfg(feature = "testing")]
pub use lmd_reference as testing;
#[doc(hidden)]
pub use lmd_runtime::Compilation;
pub use lmd_runtime::{CFunction, Function, NativeNote, SharedFunction};
pub use lmd_unify as unify;
pub use session::{Options, Session, Snapshot};
pub use source::Source;

/// For the playground. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::session::{Listener, Task};
}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/native.md")]
struct NativeGuide;
