//! From a core term to code, from code to a unit, and from a function of that to the intermediate language.

mod builtin;
mod embed;
mod lower;
mod resolve;
mod symbols;

pub(crate) use crate::machine::Sources;
pub(crate) use builtin::as_function;
pub(crate) use embed::embed;
pub(crate) use lower::lower;
pub(crate) use resolve::prepare;
