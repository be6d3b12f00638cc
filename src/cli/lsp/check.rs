//! Checking the items of a document that have no entry yet, on another thread.

use super::Input;
use super::document::{Buffers, Document, Entry, Import};
use crate::cli::arguments::Settings;
use crate::session::{Listener, Task};
use crate::{Cancel, Diagnostic, Event, Mode, Session, Source};
use lmd_surface::{Item, Span, Tree};
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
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
    let (start, snapshot) = document.before(document.entries.len());
    let (snapshot, source, uri) =
        (snapshot.cloned(), document.source.clone(), document.uri.clone());
    Job::start(number, move |cancel| {
        let (mut session, limits) = (settings.session(), settings.limits(cancel));
        snapshot.inspect(|snapshot| session.restore(snapshot));
        // Nobody listens once the server is ending.
        let report = &|progress| drop(sender.send(Input::Progress(number, uri.clone(), progress)));
        let mut recorder = Recorder { buffers, cancel, report, errors: Vec::new() };
        let task = &mut Task::new(Mode::Check, &limits, &mut recorder).surviving_panics();
        let _ = session.read_from(&source, start as usize, task);
        report(Progress::Done);
    })
}

struct Recorder<'r> {
    buffers: Buffers,
    cancel: &'r Cancel,
    report: &'r dyn Fn(Progress),
    errors: Vec<Diagnostic>,
}

impl Listener for Recorder<'_> {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        if let Event::Error(error) = event {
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
        })));
        if self.cancel.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn open(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        let source = self.buffers.read(path);
        (self.report)(Progress::Imported(Import(path.into(), source.as_ref().ok().cloned())));
        source
    }
}
