//! A pass over a source, and who listens to it.

use super::Session;
use super::paths::ImportResolver;
use crate::{Code, Diagnostic, Event, Limits, Mode, Source};
use lmd_elab::{Report, Spelling};
use lmd_surface::{Item, Span, Tree};
use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Follows the work on a source and its imports.
#[allow(missing_docs)]
pub trait Listener {
    fn event(&mut self, event: Event) -> ControlFlow<()>;

    /// An item is about to be processed.
    fn starting(&mut self, _source: &Source, _item: Span) {}

    /// An item of the outermost source is done, and `next` is the token that follows it.
    fn finished(
        &mut self,
        _session: &Session,
        _item: Option<(&Item, &Tree)>,
        _next: Span,
    ) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The text of a file to import.
    fn open(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        Source::read(path)
    }
}

impl<F: FnMut(Event) -> ControlFlow<()>> Listener for F {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        self(event)
    }
}

/// One pass over a source and its imports.
pub struct Task<'t> {
    pub(super) mode: Mode,
    pub(super) limits: &'t Limits,
    pub(super) listener: &'t mut dyn Listener,
    /// The files that are being read.
    pub(super) open_files: HashSet<PathBuf>,
    pub(super) import_depth: usize,
    /// The names whose declarations failed.
    pub(super) broken: Vec<String>,
    pub(super) errors: usize,
    /// The files that the one being read has imported so far.
    pub(super) imports: Vec<PathBuf>,
    /// That of the outermost source.
    pub(super) resolver: Option<ImportResolver>,
    /// How [`Mode::Elaborate`] prints top-level names.
    pub(super) spelling: Option<&'t Spelling>,
    pub(super) survives_panics: bool,
}

impl<'t> Task<'t> {
    #[allow(missing_docs)]
    pub fn new(mode: Mode, limits: &'t Limits, listener: &'t mut dyn Listener) -> Self {
        Task {
            mode,
            limits,
            listener,
            open_files: HashSet::new(),
            import_depth: 0,
            broken: Vec::new(),
            errors: 0,
            imports: Vec::new(),
            spelling: None,
            resolver: None,
            survives_panics: false,
        }
    }

    /// A panic is then an error of the item in which it happens.
    pub fn surviving_panics(self) -> Self {
        Task { survives_panics: true, ..self }
    }

    pub(super) fn fail(&mut self, source: &Source, report: Report, item: Span) -> ControlFlow<()> {
        self.errors += 1;
        let is_cancelled = report.code == Code::Cancelled;
        self.listener.event(Event::Error(Diagnostic::new(source, report, item)))?;
        if is_cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
