//! A slow, literal semantics of λMD, which shares no evaluation code with the kernel or runtime.

mod primitive;
mod rule;
mod semantics;
mod staged;
mod substitution;
mod syntax;
mod trace;

pub use rule::Rule;
pub use trace::Trace;
