//! The elaborator of λMD: from the surface syntax to core terms, and back.
//!
//! It resolves names, inserts each `%` that a variable needs, solves implicit arguments, and turns
//! a test of a size into `match` where types depend on it. It is not trusted: the kernel checks all
//! that it produces.
//!
//! This crate is a part of `lambda-md`, which is the interface to use. Its own items follow the
//! needs of that crate and are not promised to anyone else.
//!
//! ```
//! use lmd_elab::{Elaborator, Names, Resolver, Printer};
//! use lmd_kernel::{Arena, Limits, Signature};
//! use lmd_surface::{Parser, Style};
//!
//! let (arena, signature, limits) = (Arena::new(), Signature::new(), Limits::default());
//! let mut parser = Parser::new(r"\v : Vector 2. /\a. quote a (head v)");
//! let expr = parser.whole_expr().unwrap();
//!
//! let (names, mut resolver) = (Names::of(&signature), Resolver::default());
//! let mut elaborator = Elaborator::new(&arena, &signature, &limits, parser.tree(), &names, &mut resolver);
//! let term = elaborator.term(expr).unwrap();
//!
//! let text = Printer::new(&arena, &signature, &limits, Style::default()).term(term).unwrap();
//! assert_eq!(text, r"\v : Vector 2. /\a. quote a (head {1} (%a v))");
//! ```

mod application;
mod binding;
mod data;
mod distill;
mod elaborator;
mod group;
mod implicit;
mod item;
mod list;
mod literal;
mod names;
mod observe;
mod operator;
mod pattern;
mod refine;
mod report;
mod staging;
mod term;
mod text;
mod transcribe;
mod types;
mod unify;

pub use report::Code;
#[doc(hidden)]
pub use {
    distill::{Printer, Spelling},
    elaborator::Elaborator,
    item::{Classified, Elaborated},
    list::list_shape,
    names::{LIBRARY, Meaning, Names, Origin, Resolver},
    observe::{Hint, Mention, Observations},
    report::{Failure, Report, false_assertion, warnings},
    transcribe::transcribe,
};
