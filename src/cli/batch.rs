//! `lmd run`, `lmd check` and `lmd elaborate`.

use super::arguments::Settings;
use super::reporter::Reporter;
use super::{Status, watch::Watch};
use crate::session::{Listener, Task};
use crate::{Event, Mode, Source};
use std::io::{self, IsTerminal};
use std::path::PathBuf;

/// Each file is a program by itself. One uses another by importing it.
pub(super) fn run(files: &[PathBuf], mode: Mode, settings: &Settings) -> Status {
    let mut reporter = Reporter::new(settings, Watch::new(io::stderr().is_terminal()));
    let limits = settings.limits(reporter.watch.cancel());
    let mut session = None;
    for file in files {
        let source = if file.as_os_str() == "-" {
            Source::from_reader("<stdin>", io::stdin())
        } else {
            Source::read(file)
        };

        let flow = match source {
            Ok(source) => session
                .insert(settings.session())
                .read(&source, Task::new(mode, &limits, &mut reporter)),
            Err(error) => reporter.event(Event::Error(error)),
        };
        reporter.watch.idle();
        if flow.is_break() {
            break;
        }
    }
    // The process is about to end, which frees the last signature faster than dropping it would.
    std::mem::forget(session);
    reporter.status
}
