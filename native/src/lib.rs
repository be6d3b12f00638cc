//! Two back ends for the language of `lmd-ir`: machine code in this process, by Cranelift, and C.
//!
//! This crate is a part of `lambda-md`, which is the interface to use. Its own items follow the
//! needs of that crate and are not promised to anyone else.

#[doc(hidden)]
pub mod c;
#[cfg(feature = "jit")]
#[doc(hidden)]
pub mod jit;
