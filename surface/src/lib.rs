//! The surface syntax of λMD, in both notations: a lexer, a parser that recovers at the next item,
//! a syntax tree with spans, a printer whose output parses again, and a formatter. It knows nothing of types.
//!
//! This crate is a part of `lambda-md`, which is the interface to use. Its own items follow the
//! needs of that crate and are not promised to anyone else.
//!
//! ```
//! use lmd_surface::{Parser, Style, print_item};
//!
//! let mut parser = Parser::new("def lift = Λα.λx:Int.▶α %α x  #check (1 +");
//! let item = parser.next_item().unwrap().unwrap();
//! let ascii = print_item(parser.tree(), &item, Style::default());
//! assert_eq!(ascii, r"def lift = /\α. \x : Int. quote α (%α x)");
//! assert!(parser.next_item().unwrap().is_err());
//! assert!(parser.next_item().is_none());
//! ```

mod error;
mod format;
mod layout;
mod lexer;
mod parser;
mod printer;
mod scope;
mod text;
mod tree;

#[doc(hidden)]
pub use {
    error::SyntaxError,
    format::format,
    lexer::{KEYWORDS, as_name, is_name, names_in},
    parser::{DEFAULT_MAX_NESTING, Parser},
    printer::{Style, print_expr, print_item},
    scope::{Binding, Occurrence, occurrences},
    text::{literal_bytes, string_literal},
    tree::*,
};

/// Runs `work` with stack for sixteen more levels of nesting, at every sixteenth level.
#[inline]
fn with_stack<T>(depth: usize, work: impl FnOnce() -> T) -> T {
    if depth % 16 == 1 { stacker::maybe_grow(512 << 10, 8 << 20, work) } else { work() }
}
