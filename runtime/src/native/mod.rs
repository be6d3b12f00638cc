//! When to compile, and what to tell the user of it.

#[cfg(feature = "native")]
mod entry;
#[cfg_attr(not(feature = "native"), path = "absent.rs")]
mod tier;

pub(crate) use tier::{Direct, first_rounds, offer, offer_loop, patience};

use crate::machine::Machine;
use crate::{Result, Shared};
use lmd_kernel::{Limits, Signature};
use std::cell::{Cell, RefCell};
use std::fmt;

/// When code is compiled.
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

    /// Why not.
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
    /// The most calls of the machine that one native call stands for.
    #[cfg(feature = "native")]
    most_nested: Cell<usize>,
}

/// Where an execution runs. Native code cannot go on once it is out of stack, or has met a `const` in place of a
/// number. Then all starts again, in a later one of these ways.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(not(feature = "native"), expect(dead_code))]
pub(crate) enum Route {
    #[default]
    Native,
    /// On a stack as long as the memory budget.
    Deep,
    Machine,
}

impl Shared {
    /// Has `work` done in the way that `route` says, or in a later one, which it then says.
    #[inline(always)]
    pub(crate) fn run<T>(
        &self,
        signature: &Signature,
        limits: &Limits,
        route: &Cell<Route>,
        mut work: impl FnMut(&mut Machine) -> Result<T>,
    ) -> Result<T> {
        loop {
            let is_native = self.native.compilation.get() != Compilation::Never
                && route.get() != Route::Machine;
            let mut machine = Machine::new(signature, self, is_native, limits);
            let result = match route.get() {
                Route::Deep if is_native => tier::on_long_stack(&mut machine, &mut work),
                _ => work(&mut machine),
            };
            let Some(next) = machine.retreat else {
                drop(machine);
                lmd_ir::heap::trim();
                return result;
            };
            route.set(next);
        }
    }
}

impl Native {
    #[cfg(feature = "native")]
    fn note(&self, subject: String, is_compiled: bool, reason: Option<String>) {
        /// Nobody may be reading them.
        const MOST: usize = 1000;
        let mut notes = self.notes.borrow_mut();
        let note = NativeNote { subject, is_compiled, reason };
        if notes.len() == MOST {
            notes.drain(..MOST / 2);
        }
        // A loop may be compiled for several types.
        if notes.iter().rfind(|other| other.subject == note.subject) != Some(&note) {
            notes.push(note);
        }
    }
}
