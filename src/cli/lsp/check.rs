//! Checking the items of a document that have no entry yet, on another thread.

use super::Input;
use super::document::{Buffers, Document, Entry, Import};
use crate::cli::arguments::Settings;
use crate::session::{Listener, Task};
use crate::{Cancel, Diagnostic, Event, Mode, Session, Snapshot, Source};
use lmd_surface::{Item, Span, Tree};
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Sender;

pub(super) enum Progress {
    Imported(Import),
    Finished(Box<Entry>),
    Done,
}

/// Work on another thread. Dropping this cancels it.
pub(super) struct Job {
    pub(super) number: u64,
    cancel: Cancel,
}

impl Job {
    pub(super) fn start(
        number: u64,
        work: impl FnOnce(&Cancel) + Send + 'static,
    ) -> io::Result<Self> {
        let job = Job { number, cancel: Cancel::new() };
        let cancel = job.cancel.clone();
        std::thread::Builder::new().spawn(move || work(&cancel)).map(|_| job)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

pub(super) fn start(
    number: u64,
    document: &Document,
    buffers: Buffers,
    settings: Settings,
    sender: Sender<Input>,
) -> io::Result<Job> {
    // The server goes on adding to the entries of the document, so the job does not share them.
    let (rest, uri) = (Rest::of(document), document.uri.clone());
    Job::start(number, move |cancel| {
        // Nobody listens once the server is ending.
        let report = |progress| drop(sender.send(Input::Progress(number, uri.clone(), progress)));
        rest.check((buffers, &settings, cancel), &mut |progress| {
            report(progress);
            ControlFlow::Continue(())
        });
        report(Progress::Done);
    })
}

/// Checks a copy of a document as far as the byte `offset`, for a request on a text that has been edited since.
pub(super) fn catch_up(document: &mut Document, offset: u32, means: (Buffers, &Settings, &Cancel)) {
    if document.is_checked_past(offset) {
        return;
    }
    Rest::of(document).check(means, &mut |progress| {
        if let Progress::Finished(entry) = progress {
            Arc::make_mut(&mut document.entries).push(*entry);
        }
        if document.is_checked_past(offset) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
}

type Report<'r> = &'r mut dyn FnMut(Progress) -> ControlFlow<()>;

/// The part of a document that has no entries.
struct Rest {
    source: Source,
    start: u32,
    before: Option<Snapshot>,
}

impl Rest {
    fn of(document: &Document) -> Self {
        let (start, before) = document.before(document.entries.len());
        Rest { source: document.source.clone(), start, before: before.cloned() }
    }

    fn check(self, (buffers, settings, cancel): (Buffers, &Settings, &Cancel), report: Report) {
        let (mut session, limits) = (settings.session(), settings.limits(cancel));
        self.before.inspect(|snapshot| session.restore(snapshot));
        let mut recorder = Recorder { buffers, cancel, report, errors: Vec::new() };
        let task = &mut Task::new(Mode::Check, &limits, &mut recorder).surviving_panics();
        let _ = session.read_from(&self.source, self.start as usize, task);
    }
}

struct Recorder<'r> {
    buffers: Buffers,
    cancel: &'r Cancel,
    report: Report<'r>,
    errors: Vec<Diagnostic>,
}

impl Listener for Recorder<'_> {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        if let Event::Error(error) | Event::Warning(error) = event {
            self.errors.push(error);
        }
        ControlFlow::Continue(())
    }

    fn finished(
        &mut self,
        session: &Session,
        item: Option<(&Item, &Tree)>,
        next: Span,
    ) -> ControlFlow<()> {
        let (item, errors) =
            (item.map_or(next, |(item, _)| item.span), std::mem::take(&mut self.errors));
        (self.report)(Progress::Finished(Box::new(Entry {
            item,
            next,
            after: session.snapshot(),
            errors,
        })))?;
        if self.cancel.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn open(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        let source = self.buffers.read(path);
        let _ =
            (self.report)(Progress::Imported(Import(path.into(), source.as_ref().ok().cloned())));
        source
    }
}
