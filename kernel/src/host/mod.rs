//! The border between λMD and Rust: data, primitives, and the checks on what crosses it.

mod constructed;
mod datum;
mod interface;

pub use constructed::Constructed;
pub use datum::{Datum, HostValue};
pub use interface::{Interface, Primitive};
