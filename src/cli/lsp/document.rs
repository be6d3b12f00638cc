//! An open document, and what is known of it so far: a snapshot after each item.

use super::position::{offset, range};
use crate::session::{Listener, Task, identity};
use crate::{Code, Diagnostic, Event, Limits, Mode, Session, Snapshot, Source};
use lmd_surface::{Item, ItemKind, Span, Tree};
use lsp_types::{
    DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, SymbolKind,
};
use lsp_types::{TextDocumentContentChangeEvent, Url};
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub(super) struct Document {
    pub(super) uri: Url,
    pub(super) source: Source,
    pub(super) version: i32,
    /// A prefix of the items, all of them if `is_checked`.
    pub(super) entries: Vec<Entry>,
    pub(super) is_checked: bool,
}

/// An item that has been checked.
pub(super) struct Entry {
    /// The token after it. The entry holds while the text is the same up to and past that token.
    pub(super) next: Span,
    pub(super) after: Snapshot,
    pub(super) symbols: Vec<Symbol>,
    /// By the document that each belongs to, which may be an imported one.
    pub(super) diagnostics: Vec<(Url, lsp_types::Diagnostic)>,
    /// The files that it tried to import, at any depth, and the texts that it found.
    imports: Vec<(PathBuf, Option<Source>)>,
}

pub(super) struct Symbol {
    pub(super) name: String,
    pub(super) kind: SymbolKind,
    pub(super) item: Span,
    pub(super) binder: Span,
}

/// The texts of the open documents, which come before what is on disk.
pub(super) type Buffers = HashMap<PathBuf, Source>;

pub(super) fn open_file(buffers: &Buffers, path: &Path) -> Result<Source, Diagnostic> {
    let path = identity(path);
    buffers.get(&path).cloned().map_or_else(|| Source::read(&path), Ok)
}

impl Document {
    pub(super) fn new(uri: Url, version: i32, text: String) -> Self {
        let path = uri.to_file_path().ok().map(|path| identity(&path));
        let name =
            path.as_ref().map_or_else(|| uri.to_string(), |path| path.to_string_lossy().into());
        Document {
            uri,
            source: Source::located(&name, path, text),
            version,
            entries: Vec::new(),
            is_checked: false,
        }
    }

    pub(super) fn edit(&mut self, change: TextDocumentContentChangeEvent) {
        let old = self.source.text();
        let text = match change.range {
            None => change.text,
            Some(range) => {
                let (start, end) = (
                    offset(&self.source, range.start) as usize,
                    offset(&self.source, range.end) as usize,
                );
                [&old[..start], &change.text, &old[end.max(start)..]].concat()
            }
        };
        let new = Source::located(self.source.name(), self.source.path().map(Into::into), text);
        // The lexer may have looked at a character or two past the token.
        let intact = common_prefix(old.as_bytes(), new.text().as_bytes()).saturating_sub(8);
        self.forget_from(self.entries.partition_point(|entry| (entry.next.end as usize) < intact));
        self.source = new;
    }

    /// Forgets the items from the first whose imports no longer read as they did. Only the file
    /// `changed` is looked at, or every file if it is `None`.
    pub(super) fn refresh_imports(&mut self, buffers: &Buffers, changed: Option<&Path>) {
        let is_stale = |(path, seen): &(PathBuf, Option<Source>)| {
            changed.is_none_or(|changed| changed == path)
                && open_file(buffers, path).ok().as_ref().map(Source::text)
                    != seen.as_ref().map(Source::text)
        };
        if let Some(first) =
            self.entries.iter().position(|entry| entry.imports.iter().any(is_stale))
        {
            self.forget_from(first);
        }
    }

    fn forget_from(&mut self, first: usize) {
        self.entries.truncate(first);
        self.is_checked = false;
    }

    /// Where the item number `position` starts, and the declarations before it.
    pub(super) fn before(&self, position: usize) -> (u32, Option<&Snapshot>) {
        position
            .checked_sub(1)
            .map(|last| &self.entries[last])
            .map_or((0, None), |last| (last.next.start, Some(&last.after)))
    }

    /// Checks the items that have no entry. If it is cancelled, it keeps those that it finished.
    pub(super) fn check(&mut self, mut session: Session, limits: &Limits, buffers: &Buffers) {
        let (start, snapshot) = self.before(self.entries.len());
        snapshot.inspect(|snapshot| session.restore(snapshot));
        let source = self.source.clone();
        let mut recorder = Recorder {
            document: self,
            buffers,
            item: Span::default(),
            diagnostics: Vec::new(),
            imports: Vec::new(),
        };
        let flow = session.read_from(
            &source,
            start as usize,
            &mut Task::new(Mode::Check, limits, &mut recorder),
        );
        self.is_checked = flow.is_continue();
    }
}

fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    const BLOCK: usize = 256;
    let blocks =
        left.chunks_exact(BLOCK).zip(right.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count()
            * BLOCK;
    blocks + left[blocks..].iter().zip(&right[blocks..]).take_while(|(a, b)| a == b).count()
}

struct Recorder<'r> {
    document: &'r mut Document,
    buffers: &'r Buffers,
    /// The document's own item that is under way.
    item: Span,
    diagnostics: Vec<(Url, lsp_types::Diagnostic)>,
    imports: Vec<(PathBuf, Option<Source>)>,
}

impl Listener for Recorder<'_> {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        let Event::Error(error) = event else { return ControlFlow::Continue(()) };
        let own = &self.document.uri;
        if error.file() == self.document.source.name() {
            self.diagnostics.push((own.clone(), convert(&error, own)));
        } else if let Ok(uri) = Url::from_file_path(error.file()) {
            let imported = convert(&error, &uri);
            if self.diagnostics.iter().all(|(other, _)| other != own) {
                let cause = DiagnosticRelatedInformation {
                    location: Location::new(uri.clone(), imported.range),
                    message: error.message().into(),
                };
                let summary = lsp_types::Diagnostic {
                    range: range(&self.document.source, self.item),
                    code: Some(NumberOrString::String(Code::Import.to_string())),
                    message: format!("an imported file has errors: {error}"),
                    related_information: Some(vec![cause]),
                    ..imported.clone()
                };
                self.diagnostics.push((own.clone(), summary));
            }
            self.diagnostics.push((uri, imported));
        }
        ControlFlow::Continue(())
    }

    fn starting(&mut self, source: &Source, item: Span) {
        if source.name() == self.document.source.name() {
            self.item = item;
        }
    }

    fn finished(
        &mut self,
        session: &Session,
        item: Option<(&Item, &Tree)>,
        next: Span,
    ) -> ControlFlow<()> {
        let symbols = item.map_or(Vec::new(), |(item, tree)| symbols(item, tree));
        let (diagnostics, imports) =
            (std::mem::take(&mut self.diagnostics), std::mem::take(&mut self.imports));
        self.document.entries.push(Entry {
            next,
            after: session.snapshot(),
            symbols,
            diagnostics,
            imports,
        });
        ControlFlow::Continue(())
    }

    fn open(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        let source = open_file(self.buffers, path);
        self.imports.push((identity(path), source.as_ref().ok().cloned()));
        source
    }
}

fn convert(error: &Diagnostic, uri: &Url) -> lsp_types::Diagnostic {
    let notes = error.notes().iter().map(|note| format!("\nnote: {note}"));
    let related =
        error.report.labels.iter().filter(|(span, _)| *span != error.span).map(|(span, text)| {
            DiagnosticRelatedInformation {
                location: Location::new(uri.clone(), range(&error.source, *span)),
                message: text.clone(),
            }
        });
    lsp_types::Diagnostic {
        range: range(&error.source, error.span),
        severity: Some(DiagnosticSeverity::ERROR),
        code: Some(NumberOrString::String(error.code().to_string())),
        source: Some("lmd".into()),
        message: [error.message().to_string()]
            .into_iter()
            .chain(notes)
            .chain(error.help().map(|help| format!("\nhelp: {help}")))
            .collect(),
        related_information: Some(related.collect()),
        ..Default::default()
    }
}

fn symbols(item: &Item, tree: &Tree) -> Vec<Symbol> {
    let (kind, constructors) = match &item.kind {
        ItemKind::Const(..) => (SymbolKind::CONSTANT, &[][..]),
        ItemKind::Def(_) => (SymbolKind::FUNCTION, &[][..]),
        ItemKind::Data(data) => (SymbolKind::ENUM, &data.constructors[..]),
        _ => (SymbolKind::CLASS, &[][..]),
    };
    let own = item.kind.declared().map(|binder| (binder, kind, item.span));
    let members =
        constructors.iter().map(|own| (own.binder, SymbolKind::ENUM_MEMBER, own.binder.span));
    own.into_iter()
        .chain(members)
        .map(|(binder, kind, item)| Symbol {
            name: tree[binder.name].into(),
            kind,
            item,
            binder: binder.span,
        })
        .collect()
}
