//! What processing a source gives.

use crate::{Datum, Diagnostic};
use std::sync::Arc;

/// What to do with the items of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Carry out every item, as `lmd run` does.
    Run,
    /// The same, but only type-check `#eval`, `#normalize` and `#trace`, as `lmd check` does.
    Check,
    /// Type-check every item, and print it with each `%` and implicit argument written out.
    Elaborate,
}

/// One thing that happened to an item.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// It printed something.
    Output(Output),
    /// It failed.
    Error(Diagnostic),
    /// It has something that is allowed, and likely a mistake.
    Warning(Diagnostic),
}

/// What an item printed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub(crate) file: Arc<str>,
    pub(crate) line: usize,
    pub(crate) text: String,
}

impl Output {
    /// The name of the item's source.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line on which the item starts, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// The result of [`Session::eval`](crate::Session::eval).
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    pub(crate) text: String,
    pub(crate) datum: Option<Datum>,
}

impl Evaluation {
    /// The value as `#eval` prints it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value as data, if it is a number, a `Bool`, a vector or a host value, or is made of those by
    /// constructors.
    pub fn datum(&self) -> Option<&Datum> {
        self.datum.as_ref()
    }
}
