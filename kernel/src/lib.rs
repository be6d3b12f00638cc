//! The trusted kernel of λMD, the dependently typed multi-stage calculus of Kawata and Igarashi
//! (*A Dependently Typed Multi-Stage Calculus*, APLAS 2019).
//!
//! It has core syntax, a checker for the paper's eight judgments, and normalization by evaluation.
//! It knows no text, spans or files, so it can sit behind any front end.
//!
//! # A tour
//!
//! Syntax lives in an [`Arena`], and a [`Builder`] makes it. A [`Signature`] holds declarations,
//! and a [`Context`] adds variables at stages. A judgment that holds gives a [`Checked`] term, and
//! only those can be normalized or compared. Every call takes its own [`Limits`].
//!
//! ```
//! use lmd_kernel::{Arena, Builder, Context, ErrorKind, Limits, Signature};
//!
//! let (arena, limits) = (Arena::new(), Limits::default());
//! let b = Builder::new(&arena);
//!
//! // O : *,  s : O → O
//! let mut signature = Signature::new();
//! let o = b.family(signature.declare_type(&arena, "O", b.star(), &limits)?, []);
//! let s = b.constant(signature.declare_constant(&arena, "s", b.arrow(o, o), &limits)?);
//!
//! // A free stage variable a, and x : O at stage ε.
//! let mut context = Context::new(&arena, &signature);
//! let a = context.assume_stage("a");
//! let x = context.assume("x", o, &[], &limits)?;
//!
//! // In the core, a variable crosses into a quote only by an explicit %.
//! assert_eq!(context.infer(b.quote(a, x), &limits).unwrap_err().kind(), ErrorKind::Stage);
//!
//! let twice = b.lam("y", o, |y| b.app(s, [b.app(s, [y])]));
//! let code = context.infer(b.quote(a, b.app(b.csp(a, twice), [b.csp(a, x)])), &limits)?;
//! assert_eq!(code.ty(&limits)?.to_string(), "▷a O");
//! // Q-% erases the % from the closed function, and leaves it on x.
//! assert_eq!(code.normalize(&limits)?.to_string(), "▶a (s (s (%a x)))");
//! # Ok::<(), lmd_kernel::Error>(())
//! ```
//!
//! | Judgment | Ask it with |
//! |---|---|
//! | ⊢ Σ | [`Signature::declare_type`], [`Signature::declare_constant`], [`Signature::define`] |
//! | ⊢ Γ | [`Context::assume`] |
//! | Γ ⊢ K kind @ A | [`Context::check_kind`] |
//! | Γ ⊢ τ :: K @ A | [`Context::check_type`], [`Context::infer_kind`] |
//! | Γ ⊢ M : τ @ A | [`Context::check`], [`Context::infer`] |
//! | K ≡ J, τ ≡ σ, M ≡ N | `equivalent` on a [`Checked`] kind, type or term |
//!
//! Each typing rule is also a method of [`Checked`], from checked premises to a checked conclusion,
//! so a type checker of your own can ask at every node and have nothing checked twice.
//!
//! # Threads
//!
//! [`Signature`], [`Global`], [`Limits`], [`Cancel`], [`Datum`] and [`Error`] are `Send` and
//! `Sync`. An [`Arena`] is not `Sync`, so a [`Builder`], [`Context`] or [`Checked`] stays on its
//! thread: share the signature, and give each thread an arena.

mod api;
mod bits;
mod builtin;
mod data;
mod error;
mod float;
mod global;
mod group;
mod guard;
mod host;
mod ledger;
mod limits;
mod natural;
mod nbe;
mod signature;
mod site;
mod slots;
mod syntax;
mod typing;

pub use api::{
    Abbreviation, Argument, Builder, CaseDraft, Checked, Context, Difference, Draft, Input,
};
pub use api::{Field, KindHead, Matching, OpenArm};
pub use api::{StageVar, TermHead, TypeHead, TypeShape, TypeValue, Verdict};
pub use data::{Constructor, Data};
pub use error::{Error, ErrorKind, Mismatch, Resource};
pub use global::{Global, Role};
pub use guard::Guard;
pub use host::{Constructed, Datum, DatumRef, HostValue};
pub use limits::{Cancel, Limits};
pub use natural::Natural;
pub use signature::Signature;
pub use syntax::{Arena, Binder, Index, Kind, Number, Operator, Sort, StageIndex, Term, Type};
pub use syntax::{Arm, Case, Cases, Group, KindView, Member, TermView, TypeView};

pub(crate) use syntax::{Level, StageLevel};

/// For the other crates of this project only. It takes unchecked input on trust, and may change in
/// any release, as may every other item that is hidden from the documentation.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::{Entry, Handle};
    pub use crate::bits::Bitwise;
    pub use crate::float::{Math, canonical, floor, literal as float_literal};
    pub use crate::host::{Interface, Layout, Passed, Port, Primitive, Variant};
    pub use crate::ledger::Ledger;
    pub use crate::limits::{Allowance, Meter, Metered, with_stack};
    pub use crate::nbe::{Closure, Env, Equality, Evaluator, Reading, Shortcut, Shortcuts};
    pub use crate::nbe::{Oppositions, Outline, Solution, StageId, TypeShape, Value};
    pub use crate::site::{Fallible, Site, Sketch};
    pub use crate::syntax::{
        Hole, Level, Origin, StageLevel, fill_holes, free_variables, identical, shift,
    };
    pub use crate::typing::{Checker, DataType, Local, LocalKind, ScopeId};
}
