//! The four ways to number a variable.
//!
//! | | Term variable | Stage variable | Counts from |
//! |---|---|---|---|
//! | In syntax | [`Index`] | [`StageIndex`] | the nearest binder |
//! | In values | [`Level`] | [`StageLevel`] | the outermost binder |
//!
//! Term and stage variables share one scope, so each number counts binders of both kinds.

use smallvec::SmallVec;

/// A term variable in syntax: how many binders, of terms or stages, lie between it and its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Index(pub u32);

/// A stage variable in syntax, counted like an [`Index`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StageIndex(pub u32);

/// A term variable in values: how many binders lie outside its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(pub u32);

/// A stage variable in values, counted like a [`Level`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StageLevel(pub u32);

/// A stage argument: a sequence of stage variables, empty for ε.
pub(crate) type Stage = SmallVec<[StageIndex; 4]>;
