//! `lmd run`, `lmd check` and `lmd elaborate`.

use super::arguments::Settings;
use super::reporter::Reporter;
use super::{Status, watch::Watch};
use crate::session::Listener;
use crate::session::Task;
use crate::{Event, Mode, Source};
use std::io::{self, IsTerminal};
use std::path::PathBuf;

/// Each file is a program by itself. One uses another by importing it.
pub(super) fn run(files: &[PathBuf], mode: Mode, settings: &Settings) -> Status {
    let mut reporter = Reporter::new(settings, Watch::new(io::stderr().is_terminal()));
    let limits = settings.limits(reporter.watch.cancel());
    let mut sessions = Vec::new();
    for file in files {
        let source = if file.as_os_str() == "-" {
            Source::from_reader("<stdin>", io::stdin())
        } else {
            Source::read(file)
        };
        sessions.clear();
        let flow = match source {
            Ok(source) => sessions
                .push_mut(settings.session())
                .read(&source, Task::new(mode, &limits, &mut reporter)),
            Err(error) => reporter.event(Event::Error(error)),
        };
        reporter.watch.idle();
        if flow.is_break() {
            break;
        }
    }
    // The process is about to end, which frees the last signature faster than dropping it would.
    std::mem::forget(sessions);
    reporter.status
}
