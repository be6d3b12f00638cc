//! When to compile, and what to tell the user of it.

#[cfg(feature = "native")]
pub(crate) mod direct;
#[cfg(feature = "native")]
mod entry;
#[cfg(feature = "native")]
mod rebuild;
#[cfg(feature = "native")]
mod tier;

use crate::machine::Accelerator;
use std::cell::{Cell, RefCell};
use std::fmt;

/// When first-order code is compiled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Compilation {
    /// Once it has run long enough to repay that.
    #[default]
    WhenHot,
    /// Never.
    Never,
    /// For tests: at its first call, however small it is.
    AtOnce,
}

/// What became of a function or loop that was hot. Its `Display` says so in one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NativeNote {
    subject: String,
    is_compiled: bool,
    reason: Option<String>,
}

impl NativeNote {
    /// The function or loop, in words.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// Whether it runs as native code from now on.
    pub fn is_compiled(&self) -> bool {
        self.is_compiled
    }

    /// Why not; or, if it does, what it leaves to the machine.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }
}

impl fmt::Display for NativeNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_compiled { "is compiled" } else { "runs on the machine" };
        write!(f, "{} {verdict}", self.subject)?;
        self.reason.iter().try_for_each(|reason| write!(f, ": {reason}"))
    }
}

/// What a runtime and its functions share.
#[derive(Default)]
pub(crate) struct Native {
    pub(crate) compilation: Cell<Compilation>,
    pub(crate) notes: RefCell<Vec<NativeNote>>,
    /// How many calls of native code are under way.
    #[cfg(feature = "native")]
    nesting: Cell<u32>,
    #[cfg(feature = "native")]
    deferred: RefCell<rustc_hash::FxHashSet<lmd_kernel::Global>>,
}

impl Native {
    pub(crate) fn accelerator(&self) -> Option<&dyn Accelerator> {
        #[cfg(feature = "native")]
        if self.compilation.get() != Compilation::Never {
            return Some(self);
        }
        None
    }

    #[cfg(feature = "native")]
    fn note(&self, subject: String, is_compiled: bool, reason: Option<String>) {
        /// Nobody may be reading them.
        const MOST: usize = 1000;
        let mut notes = self.notes.borrow_mut();
        let note = NativeNote { subject, is_compiled, reason };
        if notes.len() == MOST {
            notes.drain(..MOST / 2);
        }
        // A function may be refused for several shapes, and for the same reason.
        if notes.iter().rfind(|other| other.subject == note.subject) != Some(&note) {
            notes.push(note);
        }
    }
}
