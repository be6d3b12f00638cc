//! The language that the machine, Cranelift and C all read; its passes; and the heap of its values.
//!
//! This crate is a part of `lambda-md`, which is the interface to use. Its own items follow the
//! needs of that crate and are not promised to anyone else.
#![allow(missing_docs)]

#[doc(hidden)]
pub mod bytecode;
#[allow(unsafe_code)]
#[doc(hidden)]
pub mod heap;
#[doc(hidden)]
pub mod passes;
mod print;
mod program;

#[doc(hidden)]
pub use program::*;
