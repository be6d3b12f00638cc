//! Code as a value, and how it is built. Nothing here prepares or runs anything.

pub(crate) mod budget;
pub(crate) mod build;
pub(crate) mod tree;
pub(crate) mod types;
pub(crate) mod value;

use lmd_kernel::{Error, ErrorKind};

#[cold]
pub(crate) fn needs_value(what: &str) -> Error {
    Error::new(ErrorKind::Runtime, format!("{what} needs the value of a `const`, which has none"))
}
