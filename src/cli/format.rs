//! `lmd fmt`.

use super::arguments::{Format, Settings};
use super::reporter::Reporter;
use super::watch::Watch;
use super::{Status, complain, print, render};
use crate::encoding::line_ending;
use crate::session::Listener;
use crate::source::{read_all, read_saved};
use crate::{Diagnostic, Event, Source};
use serde_json::json;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub(super) fn run(files: &[PathBuf], only_checks: bool, settings: &Settings) -> Status {
    let mut reporter = Reporter::new(settings, Watch::new(false));
    let _ = files.iter().try_for_each(|file| format(file, only_checks, settings, &mut reporter));
    reporter.status
}

fn format(
    file: &Path,
    only_checks: bool,
    settings: &Settings,
    reporter: &mut Reporter,
) -> ControlFlow<()> {
    let is_input = file.as_os_str() == "-";
    let name = if is_input { "<stdin>".into() } else { file.to_string_lossy() };
    let (saved, encoding) =
        match if is_input { read_all(&name, io::stdin()) } else { read_saved(file) } {
            Ok(contents) => contents,
            Err(error) => return reporter.event(Event::Error(error)),
        };
    let source = Source::new(&name, &*saved);
    let new = match lmd_surface::format(source.text(), settings.max_nesting()) {
        Ok(text) if text == source.text() => None,
        Ok(text) => {
            let mark = if saved.starts_with('\u{FEFF}') { "\u{FEFF}" } else { "" };
            Some([mark, &text.replace('\n', line_ending(&saved).unwrap_or("\n"))].concat())
        }
        Err(errors) => {
            return errors.into_iter().try_for_each(|error| {
                let span = error.span;
                reporter.event(Event::Error(Diagnostic::new(&source, error.into(), span)))
            });
        }
    };
    let status = match new {
        Some(_) if only_checks => Status::ProgramErrors,
        new if is_input && !only_checks => print(&encoding.encode(new.unwrap_or(saved))),
        Some(new) => replace(file, &encoding.encode(new)).map_or_else(
            |error| complain(&format!("error: cannot write `{name}`: {error}")),
            |()| Status::Success,
        ),
        None => Status::Success,
    };
    reporter.status = reporter.status.max(status);
    match (status, settings.format) {
        (Status::ProgramErrors, Format::Json) => {
            reporter.json(json!({"kind": "unformatted", "file": name}))
        }
        (Status::ProgramErrors, Format::Text) => {
            reporter.line(&render::harmless(&format!("{name} is not formatted")))
        }
        _ => ControlFlow::Continue(()),
    }
}

/// Whatever happens, the file has its old text or its new one. A symbolic link to it stays one.
fn replace(file: &Path, contents: &[u8]) -> io::Result<()> {
    let file = file.canonicalize()?;
    let old = file.metadata()?;
    if !old.is_file() || old.permissions().readonly() {
        return Err(io::Error::other(if old.is_file() {
            "it is read-only"
        } else {
            "it is not a regular file"
        }));
    }
    let mut new = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(&file))?;
    new.write_all(contents)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Most users may not give a file away. It is then theirs, as after saving it in an editor.
        let _ = fchown(&new, Some(old.uid()), Some(old.gid()));
    }
    new.as_file().set_permissions(old.permissions())?;
    new.as_file().sync_all()?;
    Ok(new.persist(&file).map(drop)?)
}
