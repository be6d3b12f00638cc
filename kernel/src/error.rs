//! Why the kernel said no.

use crate::site::Site;
use std::fmt;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A judgment that does not hold, or a computation that could not finish.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    mismatch: Option<Mismatch>,
    constructor: Option<String>,
    /// If a function kept unfolding, whether it has other parameters than its guard.
    runaway: Option<bool>,
    site: Site,
}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A variable or global that this context or signature does not have.
    Scope,
    /// A term where a type belongs or the reverse, or a type with the wrong number of arguments.
    Kind,
    /// A term of the wrong type.
    Type,
    /// A variable, splice or `%` at a stage where it is not available.
    Stage,
    /// A failed execution, or a primitive that reported a failure.
    Runtime,
    /// A budget of [`Limits`](crate::Limits) was used up.
    Limit(Resource),
    /// The call's [`Cancel`](crate::Cancel) was set.
    Cancelled,
}

/// What a budget counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resource {
    /// Steps of work.
    Steps,
    /// Depth of recursion.
    Depth,
    /// Bytes of memory.
    Memory,
}

/// Two things that should have been equal, printed and cut to a readable size.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// What was expected.
    pub expected: String,
    /// What was found.
    pub found: String,
    /// The first part of `expected` that differs.
    pub expected_part: String,
    /// What `found` has in that place.
    pub found_part: String,
}

impl Error {
    #[doc(hidden)]
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let (mismatch, constructor, runaway, site) = Default::default();
        Error(Box::new(Details { kind, message, mismatch, constructor, runaway, site }))
    }

    /// Says which operation has failed, if this is a failed execution and that is not known yet.
    #[doc(hidden)]
    #[cold]
    pub fn at(mut self, site: Site) -> Self {
        if self.0.kind == ErrorKind::Runtime && !self.0.site.is_some() {
            self.0.site = site;
        }
        self
    }

    #[doc(hidden)]
    pub fn site(&self) -> Site {
        self.0.site
    }

    pub(crate) fn mismatched(mismatch: Mismatch) -> Self {
        let mut error = Error::new(ErrorKind::Type, mismatch.to_string());
        error.0.mismatch = Some(mismatch);
        error
    }

    pub(crate) fn in_constructor(mut self, name: &str) -> Self {
        self.0.message = format!("in the constructor `{name}`: {}", self.0.message);
        self.0.constructor = Some(name.into());
        self
    }

    pub(crate) fn while_unfolding(mut self, function: &str, guard: &str, has_choice: bool) -> Self {
        if self.0.runaway.replace(has_choice).is_none() {
            self.0.message +=
                &format!(", while `{function}` kept unfolding on its guard `{guard}`");
        }
        self
    }

    /// Whether the message names a function that kept unfolding, and that could have another guard.
    #[doc(hidden)]
    pub fn is_runaway(&self) -> bool {
        self.0.runaway == Some(true)
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where the two sides differ, if the error is a failed comparison.
    pub fn mismatch(&self) -> Option<&Mismatch> {
        self.0.mismatch.as_ref()
    }

    /// The name of the constructor that was refused, if the error is from the declaration of a data type.
    pub fn constructor(&self) -> Option<&str> {
        self.0.constructor.as_deref()
    }

    /// Whether the work was stopped, so that the error says nothing about the input.
    pub fn is_interruption(&self) -> bool {
        matches!(self.kind(), ErrorKind::Limit(_) | ErrorKind::Cancelled)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "expected `{}`, found `{}`", self.expected, self.found)?;
        if self.expected_part != self.expected {
            write!(f, ": `{}` differs from `{}`", self.expected_part, self.found_part)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
