//! `lmd compile`.

use super::arguments::{Format, Settings};
use super::reporter::Reporter;
use super::{Status, batch, complain, print, render, watch::Watch};
use crate::session::Listener;
use crate::{Code, Event, Mode, Source};
use serde_json::json;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

/// It checks `file`, and writes nothing unless all of that is well.
pub(super) fn run(file: &Path, name: &str, output: Option<PathBuf>, settings: &Settings) -> Status {
    let mut reporter = Reporter::new(settings, Watch::new(io::stderr().is_terminal()));
    let (mut session, limits) = (settings.session(), settings.limits(reporter.watch.cancel()));
    reporter.is_quiet = true;
    let _ = batch::read(&mut session, file, Mode::Check, &limits, &mut reporter);
    if reporter.status != Status::Success {
        return reporter.status;
    }
    if !lmd_surface::is_name(name) {
        return complain(&format!("error: `{name}` is not the name of a definition"));
    }
    reporter.watch.working(&Source::new(name, ""), 0);
    // A generator gives closed code, which has to be run first.
    let generated = session.type_of(&format!("run {name}"), &limits);
    let term = if generated.is_err_and(|error| error.code() != Code::Cancelled) {
        name.into()
    } else {
        format!("run {name}")
    };
    let function =
        match session.surviving_panics(&term, |session| session.to_c(&term, name, &limits)) {
            Ok(function) => function,
            Err(error) => {
                let _ = reporter.event(Event::Error(error));
                return reporter.status;
            }
        };
    reporter.watch.idle();
    let stem = output.unwrap_or_else(|| function.name.clone().into());
    if stem.as_os_str() == "-" {
        return print(function.source.as_bytes());
    }
    let stem = if stem.extension().is_some_and(|it| it == "c" || it == "h") {
        stem.with_extension("")
    } else {
        stem
    };
    let paths = ["c", "h"].map(|extension| stem.with_added_extension(extension));
    for (path, text) in paths.iter().zip([&function.source, &function.header]) {
        if let Err(error) = std::fs::write(path, text) {
            return complain(&format!("error: cannot write `{}`: {error}", path.display()));
        }
    }
    let [source, header] = paths.map(|path| path.display().to_string());
    let _ = match settings.format {
        Format::Json => reporter.json(json!({"kind": "compiled", "function": function.name, "source": source, "header": header})),
        Format::Text => reporter.line(&render::harmless(&format!("wrote `{}` to {source} and {header}", function.name))),
    };
    reporter.status
}
