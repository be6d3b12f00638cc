//! The border between λMD and Rust: data, primitives, and the checks on what crosses it.

mod constructed;
mod datum;
mod interface;
mod layout;
mod literals;
mod port;

pub use constructed::Constructed;
pub use datum::{Datum, DatumRef, HostValue};
pub use interface::{Interface, Primitive};
pub use layout::{Layout, Passed, Variant};
pub use port::Port;
