//! Core syntax: kinds, types and terms in an arena.
//!
//! The three sorts are distinct types over one private [`Node`], so that the evaluator, read-back
//! and comparison are each written once.

mod arena;
mod case;
mod display;
mod group;
mod label;
mod node;
mod operator;
mod order;
mod packed;
mod rewrite;
mod variable;
mod view;
mod weakening;

pub use arena::Arena;
pub(crate) use arena::NEAR;
pub use case::{Arm, Case, Cases};
pub(crate) use display::{Style, show, show_closed};
pub(crate) use group::unbound;
pub use group::{Group, Member};
pub(crate) use label::{BinderForm, Children, Label, PlainForm, StagedForm, TypeForm};
pub use node::{Binder, Hole, Kind, Origin, Sort, Term, Type};
pub(crate) use node::{Expr, Node, Parameter, SortName};
pub use operator::{Number, Operator};
pub(crate) use order::compare;
pub use order::identical;
pub(crate) use packed::Packed;
pub(crate) use rewrite::{Renaming, rename};
pub use rewrite::{fill_holes, free_variables, shift};
pub(crate) use variable::Stage;
pub use variable::{Index, Level, StageIndex, StageLevel};
pub use view::{KindView, TermView, TypeView};
pub(crate) use weakening::Piece;
