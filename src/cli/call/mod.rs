//! `lmd call`: JSON or bytes in, and JSON out.

mod decode;
mod encode;
mod flat;
mod read;

use super::arguments::{Format, Settings};
use super::reporter::Reporter;
use super::{Status, batch, complain, watch::Watch};
use crate::session::Listener;
use crate::{Event, Mode, Source};
use decode::Part;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;

/// JSON is parsed and dropped by recursion. This is enough for the deepest that is read.
const STACK_BYTES: usize = 2048 * read::MAX_DEPTH;

/// It checks `file`, and calls nothing unless all of that is well.
pub(super) fn run(file: &Path, name: &str, words: &[OsString], settings: &Settings) -> Status {
    if words.iter().filter(|it| read::is_input(it)).count() + usize::from(file == "-") > 1 {
        return complain("error: standard input can be read only once");
    }
    let mut reporter = Reporter::new(settings, Watch::new(io::stderr().is_terminal()));
    let (mut session, limits) = (settings.session(), settings.limits(reporter.watch.cancel()));
    reporter.is_quiet = true;
    let _ = batch::read_items(&mut session, file, Mode::Check, &limits, &mut reporter);
    if reporter.status != Status::Success {
        return reporter.status;
    }
    let outcome = stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
        let given = words.iter().enumerate().map(|(position, word)| read::argument(position, word));
        let given = given.collect::<Result<Vec<_>, _>>()?;
        let parts: Vec<_> = given.iter().map(Part::of).collect();
        let place = &|position: usize, part: Part| match part.path_from(parts[position]) {
            path if path.is_empty() => format!("argument {}", position + 1),
            path => format!("argument {}, at {path}", position + 1),
        };
        reporter.watch.working(&Source::new(name, ""), 0);
        let result =
            session.surviving_panics(name, |it| it.call_on(name, (&parts, place), &limits))?;
        encode::json(&result, session.signature(), reporter.watch.cancel())
    });
    let _ = match (outcome, settings.format) {
        (Ok(json), Format::Text) => reporter.line(&json),
        (Ok(json), Format::Json) => reporter.line(&format!(r#"{{"kind":"value","value":{json}}}"#)),
        (Err(error), _) => reporter.event(Event::Error(error)),
    };
    let _ = reporter.native_notes(&mut session, true);
    reporter.status
}
