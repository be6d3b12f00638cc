//! The interface for front ends: building syntax, judging it, and what a judgment gives.

mod builder;
mod checked;
mod context;
mod head;

pub use builder::{Builder, Draft, Input, StageVar};
pub use checked::{Checked, Verdict};
pub use context::Context;
pub use head::{TermHead, TypeHead};
