//! The open documents, and what is known of each so far: a snapshot after each item.

use super::position::offset;
use crate::encoding::line_ending;
use crate::session::identity;
use crate::source::read_saved;
use crate::{Diagnostic, Snapshot, Source};
use lmd_surface::Span;
use lsp_types::{TextDocumentContentChangeEvent, Url};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Document {
    pub(super) uri: Url,
    /// Its name is the same however the file is reached, and its path is the client's.
    pub(super) source: Source,
    pub(super) line_ending: &'static str,
    pub(super) version: i32,
    /// A prefix of the items, all of them if `is_checked`.
    pub(super) entries: Arc<Vec<Entry>>,
    pub(super) is_checked: bool,
    /// What has been imported, at any depth, each with the number of the item.
    pub(super) imports: Vec<(usize, Import)>,
    /// Whether an import has changed since the client was last told to ask for hints.
    pub(super) has_stale_hints: bool,
}

/// An item that has been checked.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) item: Span,
    /// The token after it. The entry holds while the text is the same up to and past that token.
    pub(super) next: Span,
    pub(super) after: Snapshot,
    /// Its own, and those of the files that it imports. Warnings are among them.
    pub(super) errors: Vec<Diagnostic>,
}

/// A file that was asked for, and the text that was found.
#[derive(Clone)]
pub(super) struct Import(pub(super) PathBuf, pub(super) Option<Source>);

/// The open documents, which come before what is on disk.
#[derive(Clone, Default)]
pub(super) struct Buffers(Vec<(Url, Source, i32)>);

impl Buffers {
    pub(super) fn of(documents: &BTreeMap<Url, Document>) -> Self {
        Buffers(
            documents.values().map(|it| (it.uri.clone(), it.source.clone(), it.version)).collect(),
        )
    }

    pub(super) fn sources(&self) -> impl Iterator<Item = &Source> {
        self.0.iter().map(|buffer| &buffer.1)
    }

    pub(super) fn find(&self, name: &str) -> Option<&(Url, Source, i32)> {
        self.0.iter().find(|buffer| buffer.1.name() == name)
    }

    pub(super) fn version(&self, uri: &Url) -> Option<i32> {
        self.0.iter().find(|buffer| buffer.0 == *uri).map(|buffer| buffer.2)
    }

    pub(super) fn read(&self, path: &Path) -> Result<Source, Diagnostic> {
        let (name, own) = (name_of(path), Some(path.into()));
        Ok(match self.find(&name) {
            Some((_, open, _)) => Source::of_editor(name.into(), own, open.text().into()),
            None => Source::located(&name, own, read_saved(path)?.0),
        })
    }

    /// In the client's own spelling, if it has the file open. `None` for the standard library.
    pub(super) fn uri(&self, name: &str, from: &Document) -> Option<Url> {
        let open = if name == from.source.name() {
            Some(&from.uri)
        } else {
            self.find(name).map(|it| &it.0)
        };
        open.cloned().or_else(|| Url::from_file_path(name).ok())
    }

    /// The same as [`read`](Self::read), but it passes over a pipe or a device, which could block for ever.
    pub(super) fn read_regular(&self, path: &Path) -> Option<Source> {
        path.metadata().map_or(true, |it| it.is_file()).then(|| self.read(path).ok())?
    }

    pub(super) fn is_stale(&self, Import(path, seen): &Import) -> bool {
        self.read_regular(path).as_ref().map(Source::text) != seen.as_ref().map(Source::text)
    }
}

pub(super) fn name_of(path: &Path) -> String {
    identity(path).to_string_lossy().into()
}

impl Document {
    pub(super) fn new(uri: Url, version: i32, text: String) -> Self {
        let path = uri.to_file_path().ok().filter(|_| uri.scheme() == "file");
        let name = path.as_deref().map_or_else(|| uri.to_string(), name_of);
        Document {
            uri,
            line_ending: line_ending(&text).unwrap_or("\n"),
            source: Source::of_editor(name.into(), path, text),
            version,
            entries: Arc::default(),
            is_checked: false,
            imports: Vec::new(),
            has_stale_hints: false,
        }
    }

    pub(super) fn edit(&mut self, change: TextDocumentContentChangeEvent) {
        let old = self.source.text();
        if change.range.is_none() || !old.contains('\n') {
            self.line_ending = line_ending(&change.text).unwrap_or(self.line_ending);
        }
        let text = match change.range {
            None => change.text,
            Some(range) => {
                let [start, end] =
                    [range.start, range.end].map(|it| offset(&self.source, it) as usize);
                [&old[..start], &change.text, &old[end.max(start)..]].concat()
            }
        };
        // The declarations that stay know their file by this very name.
        let new = Source::of_editor(
            self.source.shared_name().clone(),
            self.source.path().map(Into::into),
            text,
        );
        // The lexer may have looked at a character or two past the token.
        let intact = common_prefix(old.as_bytes(), new.text().as_bytes()).saturating_sub(8);
        self.forget_from(self.entries.partition_point(|entry| (entry.next.end as usize) < intact));
        self.source = new;
    }

    /// Forgets the items from the first whose imports no longer read as they did, and says whether there is one.
    /// Only the file of the name `changed` is looked at, or every file if that is `None`.
    pub(super) fn refresh_imports(&mut self, buffers: &Buffers, changed: Option<&str>) -> bool {
        let is_stale = |import: &Import| {
            changed.is_none_or(|name| name == name_of(&import.0)) && buffers.is_stale(import)
        };
        let first = self.imports.iter().find(|(_, import)| is_stale(import)).map(|it| it.0);
        self.has_stale_hints |= first.is_some();
        first.map(|first| self.forget_from(first)).is_some()
    }

    pub(super) fn forget_from(&mut self, first: usize) {
        Arc::make_mut(&mut self.entries).truncate(first);
        self.imports.retain(|&(item, _)| item < first);
        self.is_checked = false;
    }

    /// Where the item number `position` starts, and the declarations before it.
    pub(super) fn before(&self, position: usize) -> (u32, Option<&Snapshot>) {
        let last = position.checked_sub(1).and_then(|last| self.entries.get(last));
        last.map_or((0, None), |last| (last.next.start, Some(&last.after)))
    }

    /// Whether the item that the byte `offset` is in or follows has been checked.
    pub(super) fn is_checked_past(&self, offset: u32) -> bool {
        self.is_checked || self.before(self.entries.len()).0 > offset
    }
}

pub(super) fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    const BLOCK: usize = 256;
    let blocks =
        left.chunks_exact(BLOCK).zip(right.chunks_exact(BLOCK)).take_while(|(a, b)| a == b).count()
            * BLOCK;
    blocks + left[blocks..].iter().zip(&right[blocks..]).take_while(|(a, b)| a == b).count()
}
