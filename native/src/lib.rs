//! First-order λMD code, compiled in this process with Cranelift or written out as C.
//!
//! A [`Builder`] makes a [`Program`] of numbers, arrays, loops and known functions. It knows no closures,
//! stages or types of λMD: the runtime takes those away.
//!
//! This crate is a part of `lambda-md`, which is the interface to use. Its own items follow the
//! needs of that crate and are not promised to anyone else.

mod builder;
#[doc(hidden)]
pub mod c;
mod ir;
#[cfg(feature = "jit")]
#[doc(hidden)]
pub mod jit;
mod prune;

#[doc(hidden)]
pub use builder::{Builder, Mark};
#[doc(hidden)]
pub use ir::{Block, Element, End, Op, Operand, Program, Type, Unary, Var};
