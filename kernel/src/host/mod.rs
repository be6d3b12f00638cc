//! The border between λMD and Rust: data, primitives, and the checks on what crosses it.

mod datum;
mod interface;

pub use datum::{Datum, HostValue};
pub use interface::{Interface, Primitive};
