//! The interface for front ends: building syntax, judging it, and what a judgment gives.

mod binding;
mod builder;
mod builder_data;
mod checked;
mod computed;
mod context;
mod difference;
mod group;
mod head;
mod input;
mod matching;
mod polymorphism;
mod provisional;
mod rules;
mod substitution;
mod type_value;

pub use builder::{Abbreviation, Builder, Draft, StageVar};
pub use builder_data::CaseDraft;
pub use checked::{Checked, Verdict};
pub use context::{Context, Entry, Handle};
pub use difference::Difference;
pub use head::{Argument, KindHead, TermHead, TypeHead};
pub use input::Input;
pub(crate) use input::sealed::Input as SealedInput;
pub use matching::{Field, Matching, OpenArm};
pub use type_value::{TypeShape, TypeValue};
