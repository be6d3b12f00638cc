//! From a core term to code, and from code to a unit that the machine can run.

mod compile;
mod liveness;
mod lower;
mod resolve;
mod symbols;

pub(crate) use lower::lower;
pub(crate) use resolve::prepare;
