//! When to compile, and what to tell the user of it.

#[cfg(feature = "native")]
mod entry;
#[cfg_attr(not(feature = "native"), path = "absent.rs")]
mod tier;

pub(crate) use tier::{Direct, first_rounds, offer, offer_loop, patience};

use crate::machine::{Change, Machine};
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

/// What became of a function or loop that was hot, or that an operation keeps copying an array. Its `Display` says so in one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NativeNote {
    subject: String,
    is_compiled: bool,
    reason: Option<String>,
    /// For a `set`, `update` or `push` that keeps copying: its name, the variable of its array, and its definition.
    change: Option<(&'static str, Option<String>, Option<String>)>,
    place: Option<String>,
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

    /// Whether it is about a `set`, `update` or `push` that keeps copying its array.
    pub fn is_about_copying(&self) -> bool {
        self.change.is_some()
    }

    /// Where that is in the source, as `file:line:column`.
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    #[doc(hidden)]
    pub fn change(&self) -> Option<(&str, Option<&str>, Option<&str>)> {
        self.change.as_ref().map(|it| (it.0, it.1.as_deref(), it.2.as_deref()))
    }

    #[doc(hidden)]
    pub fn at(self, place: String) -> Self {
        NativeNote { place: Some(place), ..self }
    }
}

impl fmt::Display for NativeNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.is_compiled {
            _ if self.is_about_copying() => "keeps copying its array",
            true => "is compiled",
            false => "runs on the machine",
        };
        self.place.iter().try_for_each(|place| write!(f, "{place}: "))?;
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

/// How the calls of a function start. After one that had to start again, the next is ordinary, since most are. If
/// that keeps failing it is tried ever more seldom, so that few calls pay twice.
#[derive(Default)]
pub(crate) struct Routing {
    pub(crate) next: Cell<Route>,
    /// How many calls in a row have ended in another way than the first.
    streak: Cell<u32>,
}

impl Routing {
    #[inline]
    fn note(&self, ended: Route) {
        const LONGEST_WAIT: u32 = 64;
        let streak = if ended == Route::Native { 0 } else { self.streak.get().wrapping_add(1) };
        let tries_again = streak.is_multiple_of(LONGEST_WAIT) || streak.is_power_of_two();
        self.streak.set(streak);
        self.next.set(if tries_again { Route::Native } else { ended });
    }
}

impl Shared {
    /// Has `work` done in the way that `routing` says, or in a later one.
    #[inline(always)]
    pub(crate) fn run<T>(
        &self,
        signature: &Signature,
        limits: &Limits,
        routing: &Routing,
        mut work: impl FnMut(&mut Machine) -> Result<T>,
    ) -> Result<T> {
        let mut route = routing.next.get();
        loop {
            let is_native =
                self.native.compilation.get() != Compilation::Never && route != Route::Machine;
            let (result, retreat, is_slight) = {
                let machine = &mut Machine::new(signature, self, is_native, limits);
                let result = match route {
                    Route::Deep if is_native => tier::on_long_stack(machine, &mut work),
                    _ => work(machine),
                };
                (result, machine.retreat, machine.budget().is_slight())
            };
            let Some(next) = retreat else {
                if !is_slight {
                    lmd_ir::heap::trim();
                }
                routing.note(route);
                return result;
            };
            route = next;
        }
    }
}

impl Native {
    #[cfg(feature = "native")]
    fn note(&self, subject: String, is_compiled: bool, reason: Option<String>) {
        self.add(NativeNote { subject, is_compiled, reason, change: None, place: None })
    }

    pub(crate) fn note_copying(&self, Change { operation, array, origin, .. }: &Change) {
        let [array, origin] = [array, origin].map(|it| it.as_deref().map(String::from));
        let within = |word, name: &Option<String>| {
            name.as_ref().map_or(String::new(), |it| format!(" {word} `{it}`"))
        };
        self.add(NativeNote {
            subject: format!("the `{operation}`{}{}", within("on", &array), within("in", &origin)),
            is_compiled: false,
            reason: Some("something else still holds that".into()),
            change: Some((operation, array, origin)),
            place: None,
        })
    }

    fn add(&self, note: NativeNote) {
        /// Nobody may be reading them.
        const MOST: usize = 1000;
        let mut notes = self.notes.borrow_mut();
        if notes.len() == MOST {
            notes.drain(..MOST / 2);
        }
        // A loop may be compiled for several types.
        if notes.iter().rfind(|other| other.subject == note.subject) != Some(&note) {
            notes.push(note);
        }
    }
}
