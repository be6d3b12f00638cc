//! `lmd run`, `lmd check` and `lmd elaborate`.

use super::arguments::Settings;
use super::reporter::Reporter;
use super::{Status, watch::Watch};
use crate::session::{Listener, Task};
use crate::{Event, Limits, Mode, Session, Source};
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Each file is a program by itself. One uses another by importing it.
pub(super) fn run(files: &[PathBuf], mode: Mode, settings: &Settings) -> Status {
    let mut reporter = Reporter::new(settings, Watch::new(io::stderr().is_terminal()));
    let limits = settings.limits(reporter.watch.cancel());
    let mut session = None;
    for file in files {
        let flow = read(session.insert(settings.session()), file, mode, &limits, &mut reporter);
        if flow.is_break() {
            break;
        }
    }
    // The process is about to end, which frees the last signature faster than dropping it would.
    std::mem::forget(session);
    reporter.status
}

pub(super) fn read(
    session: &mut Session,
    file: &Path,
    mode: Mode,
    limits: &Limits,
    reporter: &mut Reporter,
) -> ControlFlow<()> {
    let flow = read_items(session, file, mode, limits, reporter);
    reporter.native_notes(session, true)?;
    flow
}

/// The same, without a word of native code.
pub(super) fn read_items(
    session: &mut Session,
    file: &Path,
    mode: Mode,
    limits: &Limits,
    reporter: &mut Reporter,
) -> ControlFlow<()> {
    let source = if file.as_os_str() == "-" {
        Source::from_reader("<stdin>", io::stdin())
    } else {
        Source::read(file)
    };
    let flow = match source {
        Ok(source) => session.read(&source, Task::new(mode, limits, reporter).surviving_panics()),
        Err(error) => reporter.event(Event::Error(error)),
    };
    reporter.watch.idle();
    flow
}
