//! Faults of this program, as opposed to errors in its input.

use crate::Code;
use lmd_elab::{Failure, Report};
use lmd_kernel::{Error, ErrorKind};
use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static IS_CAUGHT: Cell<bool> = const { Cell::new(false) };
    /// Where the last panic was, if the hook has seen it.
    static PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub(super) fn internal(complaint: impl Display) -> Report {
    Report::new(Code::Internal, None, format!("internal error: {complaint}"))
        .help("this is a fault of lambda-md: please report it, with the program that caused it")
}

/// The kernel's answer to what the elaborator produced. A refusal is a fault of the elaborator.
pub(super) fn refused(error: Error) -> Failure {
    if error.is_interruption() || error.kind() == ErrorKind::Runtime {
        return error.into();
    }
    internal(format_args!("the kernel refused this: {error}")).into()
}

/// Runs `work`, and turns a panic into a report.
pub(crate) fn caught<T>(work: impl FnOnce() -> T) -> Result<T, Box<Report>> {
    let before = IS_CAUGHT.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CAUGHT.set(before);
    outcome.map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let report = internal(text.or(payload.downcast_ref().copied()).unwrap_or("a panic"));
        Box::new(PLACE.take().into_iter().fold(report, Report::note))
    })
}

/// From now on, a panic that is [`caught`] prints nothing by itself, unless a backtrace is asked for.
#[cfg(feature = "cli")]
pub(crate) fn silence_caught_panics() {
    let usual = panic::take_hook();
    let wants_backtrace = std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0");
    panic::set_hook(Box::new(move |panic| {
        PLACE.set(panic.location().map(|place| format!("it happened at {place}")));
        if wants_backtrace || !IS_CAUGHT.get() {
            usual(panic);
        }
    }));
}
