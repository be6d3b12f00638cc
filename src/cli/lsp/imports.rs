//! Hover, definition and completion for imports and the standard library.

use super::features::Features;
use super::position::{position, range};
use crate::Source;
use crate::session::{ImportResolver, STANDARD, library, library_names};
use lmd_elab::{LIBRARY, Names};
use lmd_surface::{ItemKind, Parser, Span};
use lsp_types::{CompletionItem, CompletionItemKind, Location, Range, TextEdit};
use std::path::Path;

/// A hover lists no more names.
const MOST_NAMES: usize = 40;

impl Features {
    /// The place and the file of the import at the byte `focus`, if the item that starts at `start` is one.
    pub(super) fn import_at(&self, start: u32, focus: u32) -> Option<(Span, Source)> {
        let (source, max_nesting) = (&self.document.source, self.settings.max_nesting());
        let mut parser = Parser::resume(source.text(), start as usize).max_nesting(max_nesting);
        let item = parser.next_item()?.ok().filter(|it| it.span.touches(focus))?;
        let open = &mut |path: &Path| self.buffers.read_regular(path);
        let file = match &item.kind {
            ItemKind::Library(name) => library(name).map(|(file, text)| Source::new(&file, text)),
            ItemKind::Import(written) => {
                let path = ImportResolver::new(source, max_nesting).resolve(source, written, open);
                open(&path)
            }
            _ => None,
        };
        Some((item.span, file?))
    }

    /// The name of `file`, and what it declares.
    pub(super) fn describe_import(&self, file: &Source) -> (String, String) {
        let mut parser = Parser::new(file.text()).max_nesting(self.settings.max_nesting());
        let mut names = Vec::new();
        while let Some(item) = parser.next_item().filter(|_| names.len() <= MOST_NAMES) {
            let declared = item.iter().flat_map(|item| item.kind.names());
            names.extend(declared.map(|it| parser.tree()[it.name].to_string()));
        }
        if names.len() > MOST_NAMES {
            names.splice(MOST_NAMES.., ["…".into()]);
        }
        let names = if names.is_empty() { "nothing of its own".into() } else { names.join(", ") };
        // Its name must not end the fence around it.
        (file.name().replace(char::is_control, "?"), format!("declares {names}"))
    }

    /// `span` of the source that has this name.
    pub(super) fn location(&self, name: &str, span: Span) -> Option<Location> {
        let (uri, source) = match name.strip_prefix(LIBRARY).and_then(|it| it.strip_suffix(".lmd"))
        {
            Some(own) => (self.client.library.uri(name)?, Source::new(name, library(own)?.1)),
            None if name == self.document.source.name() => {
                (self.document.uri.clone(), self.document.source.clone())
            }
            None => {
                (self.buffers.uri(name, &self.document)?, self.buffers.read(Path::new(name)).ok()?)
            }
        };
        Some(Location::new(uri, range(&source, span)))
    }

    /// The files of the standard library, if the word at the byte `focus` follows `import`.
    pub(super) fn library_files(&self, focus: u32) -> Option<Vec<CompletionItem>> {
        let before =
            self.document.source.text()[..focus as usize].trim_end_matches(char::is_alphanumeric);
        let is_import =
            before.ends_with(' ') && before.split_whitespace().next_back() == Some("import");
        let item = |(name, _): &(&str, _)| CompletionItem {
            label: name.to_string(),
            kind: Some(CompletionItemKind::MODULE),
            ..Default::default()
        };
        is_import.then(|| STANDARD.iter().map(item).collect())
    }

    /// The names of the standard library that are not among `names`. Each brings its import along, which goes before
    /// the item of the number `item`: further up it could hide a name that an earlier item uses.
    pub(super) fn library_completions(&self, names: &Names, item: usize) -> Vec<CompletionItem> {
        let (source, (start, _)) = (&self.document.source, self.document.before(item));
        let earlier = item.checked_sub(1).map_or(0, |it| self.document.entries[it].item.end);
        let first = Parser::resume(source.text(), start as usize).lookahead().start;
        // A comment directly above the item belongs to it.
        let is_comment = |&line: &usize| source.line(line).1.starts_with("--");
        let own = source.line_of(first);
        let top = source.line((0..own).rev().take_while(is_comment).last().unwrap_or(own)).0 as u32;
        let place = position(source, if top < earlier { first } else { top });
        let item = |(file, name, _): &(&str, String, Span)| {
            let import = format!("import {file}{}", self.document.line_ending);
            CompletionItem {
                label: name.clone(),
                kind: Some(CompletionItemKind::FUNCTION),
                detail: Some(format!("import {file}")),
                // After those in scope.
                sort_text: Some(format!("~{name}")),
                additional_text_edits: Some(vec![TextEdit::new(Range::new(place, place), import)]),
                ..Default::default()
            }
        };
        library_names().iter().filter(|it| names.meaning(&it.1).is_none()).map(item).collect()
    }
}
