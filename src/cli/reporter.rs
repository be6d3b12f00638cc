//! Writes results and errors as they come, as text or JSON.

use super::arguments::{Format, Settings};
use super::watch::Watch;
use super::{Status, render, write_failure};
use crate::session::Listener;
use crate::{Code, Diagnostic, Event, Session, Source};
use anstream::AutoStream;
use lmd_surface::Span;
use serde::Serialize;
use serde_json::{Serializer, Value, json};
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

pub(super) struct Reporter {
    format: Format,
    errors: AutoStream<io::Stderr>,
    explains_native: bool,
    denies_warnings: bool,
    /// Whether to leave out what items print.
    pub(super) is_quiet: bool,
    pub(super) watch: Watch,
    pub(super) status: Status,
}

impl Reporter {
    pub(super) fn new(settings: &Settings, watch: Watch) -> Self {
        let color = match settings.color {
            clap::ColorChoice::Auto => anstream::ColorChoice::Auto,
            clap::ColorChoice::Always => anstream::ColorChoice::Always,
            clap::ColorChoice::Never => anstream::ColorChoice::Never,
        };
        Reporter {
            format: settings.format,
            errors: AutoStream::new(io::stderr(), color),
            explains_native: settings.explain_native,
            denies_warnings: settings.deny_warnings,
            is_quiet: false,
            watch,
            status: Status::Success,
        }
    }

    /// Prints a line on standard output.
    pub(super) fn line(&mut self, text: &str) -> ControlFlow<()> {
        self.watch.idle();
        self.write(|out| out.write_all(text.as_bytes()))
    }

    /// Prints the REPL's answer to an expression or a command.
    pub(super) fn answer(&mut self, text: &str, ty: Option<&str>) -> ControlFlow<()> {
        self.watch.idle();
        match (self.format, ty) {
            (Format::Text, None) => self.line(text),
            (Format::Text, Some(ty)) => self.line(&format!("{text} : {ty}")),
            (Format::Json, _) => {
                let mut result =
                    json!({"kind": "result", "file": "<input>", "line": 1, "text": text});
                ty.into_iter().for_each(|ty| result["type"] = ty.into());
                self.json(result)
            }
        }
    }

    /// Says what has been compiled since the last time, if the user has asked for that.
    pub(super) fn native_notes(
        &mut self,
        session: &mut Session,
        explains_silence: bool,
    ) -> ControlFlow<()> {
        let notes = session.take_native_notes();
        if !self.explains_native {
            return ControlFlow::Continue(());
        }
        if self.format == Format::Json {
            return notes.iter().try_for_each(|note| {
                self.json(json!({"kind": "native", "subject": note.subject(), "compiled": note.is_compiled(), "reason": note.reason(), "copying": note.is_about_copying(), "place": note.place()}))
            });
        }
        let silence = match session.options().native {
            _ if !cfg!(feature = "native") => "this `lmd` was built without native code",
            true => "nothing ran long enough to be compiled",
            false => "native code is off",
        };
        let lines = notes
            .iter()
            .map(ToString::to_string)
            .chain((explains_silence && notes.is_empty()).then(|| silence.into()));
        // If standard error is closed, there is nobody to tell.
        lines.for_each(|line| drop(writeln!(self.errors, "native: {}", render::harmless(&line))));
        ControlFlow::Continue(())
    }

    pub(super) fn json(&mut self, object: Value) -> ControlFlow<()> {
        self.write(|out| {
            Ok(object.serialize(&mut Serializer::with_formatter(out, render::HarmlessJson))?)
        })
    }

    fn write(
        &mut self,
        line: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>,
    ) -> ControlFlow<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        let Err(error) = line(&mut out).and_then(|()| writeln!(out)).and_then(|()| out.flush())
        else {
            return ControlFlow::Continue(());
        };
        self.status = self.status.max(write_failure(error));
        ControlFlow::Break(())
    }
}

impl Listener for Reporter {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        self.watch.idle();
        let error = match (event, self.format) {
            (Event::Output(_), _) if self.is_quiet => return ControlFlow::Continue(()),
            (Event::Output(output), Format::Text) => return self.line(output.text()),
            (Event::Output(output), Format::Json) => {
                return self.json(json!({"kind": "result", "file": output.file(), "line": output.line(), "text": output.text()}));
            }
            (Event::Error(error) | Event::Warning(error), _) => error,
        };
        self.status = self.status.max(match error.code() {
            _ if error.is_warning() && !self.denies_warnings => Status::Success,
            Code::File => Status::Unusable,
            Code::Cancelled => Status::Interrupted,
            _ => Status::ProgramErrors,
        });
        if self.format == Format::Text || error.code() == Code::File {
            // If standard error is closed, the exit status still tells.
            let _ = self.errors.write_all(format!("{}\n\n", render::diagnostic(&error)).as_bytes());
        }
        if self.format == Format::Json {
            self.json(error_json(&error))
        } else {
            ControlFlow::Continue(())
        }
    }

    fn starting(&mut self, source: &Source, item: Span) {
        self.watch.working(source, item.start);
    }
}

fn error_json(error: &Diagnostic) -> Value {
    let (start, end) = (error.start(), error.end());
    let labels = error.labels().into_iter().map(|label| {
        json!({
            "line": label.start.line, "column": label.start.column,
            "end_line": label.end.line, "end_column": label.end.column, "text": label.text,
        })
    });
    json!({
        "kind": error.severity(), "file": error.file(), "line": start.line, "column": start.column,
        "code": error.code().as_str(), "message": error.message(),
        "end_line": end.line, "end_column": end.column,
        "labels": labels.collect::<Vec<_>>(), "notes": error.notes(), "help": error.help(),
    })
}
