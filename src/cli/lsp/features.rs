//! Hover, hints, definitions, symbols, completion and formatting.

use super::client::Client;
use super::document::{Buffers, Document, common_prefix};
use super::position::{offset, position, range};
use crate::cli::arguments::Settings;
use crate::{Cancel, Limits, Session};
use lmd_elab::{Mention, Observations, Origin};
use lmd_surface::{Binder, ItemKind, Parser, Span};
use lsp_types::*;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A document as it was when a request on it began.
pub(super) struct Features {
    pub(super) settings: Settings,
    pub(super) client: Arc<Client>,
    pub(super) limits: Limits,
    pub(super) cancel: Cancel,
    pub(super) document: Document,
    pub(super) buffers: Buffers,
}

impl Features {
    /// The number of the item that the byte `offset` is in or follows.
    fn item_at(&self, offset: u32) -> usize {
        let entries = &self.document.entries;
        entries
            .partition_point(|entry| entry.next.start <= offset)
            .min(entries.len().saturating_sub(1))
    }

    fn session_before(&self, item: usize) -> Session {
        let mut session = self.settings.session();
        self.document.before(item).1.inspect(|snapshot| session.restore(snapshot));
        session
    }

    fn observe(&self, item: usize, focus: Option<u32>) -> Option<Observations> {
        let (document, after) = (&self.document, &self.document.entries.get(item)?.after);
        self.session_before(item).observe(
            (&document.source, document.before(item).0),
            after,
            focus,
            &self.limits,
        )
    }

    /// The name at `place`. An import stands for its file.
    fn mention(&self, place: TextDocumentPositionParams) -> Option<Mention> {
        let focus = offset(&self.document.source, place.position);
        let item = self.item_at(focus);
        let Some((span, file)) = self.import_at(self.document.before(item).0, focus) else {
            return self.observe(item, Some(focus))?.mention;
        };
        let ((signature, stage), file) = (self.describe_import(&file), file.shared_name().clone());
        let origin = Some(Origin { file, span: Span::default() });
        Some(Mention { span, signature, stage, binder: None, origin })
    }

    pub(super) fn hover(&self, place: TextDocumentPositionParams) -> Option<Hover> {
        let Mention { signature, stage, span, .. } = self.mention(place)?;
        let (kind, value) = match self.client.reads_markdown {
            // Both lines hold the user's names, so both stay inside the fence, where `_` is no markup.
            true => (MarkupKind::Markdown, format!("```lmd\n{signature}\n-- {stage}\n```")),
            false => (MarkupKind::PlainText, format!("{signature}\n{stage}")),
        };
        let contents = HoverContents::Markup(MarkupContent { kind, value });
        Some(Hover { contents, range: Some(range(&self.document.source, span)) })
    }

    pub(super) fn definition(&self, place: TextDocumentPositionParams) -> Option<Location> {
        match self.mention(place)? {
            Mention { origin: Some(origin), .. } => self.location(&origin.file, origin.span),
            Mention { binder, .. } => self.location(self.document.source.name(), binder?),
        }
    }

    pub(super) fn hints(&self, params: InlayHintParams) -> Vec<InlayHint> {
        let document = &self.document;
        let [start, end] =
            [params.range.start, params.range.end].map(|it| offset(&document.source, it));
        let items =
            (self.item_at(start)..=self.item_at(end)).take_while(|_| !self.cancel.is_cancelled());
        let hints = items.filter_map(|item| self.observe(item, None)).flat_map(|seen| seen.hints);
        let mut hints: Vec<_> = hints.filter(|hint| (start..=end).contains(&hint.offset)).collect();
        hints.sort_by_key(|hint| hint.offset);
        let convert = |hint: lmd_elab::Hint| InlayHint {
            position: position(&document.source, hint.offset),
            padding_left: Some(hint.text.starts_with(' ')),
            padding_right: Some(hint.text.ends_with(' ')),
            label: hint.text.trim().to_string().into(),
            kind: None,
            text_edits: None,
            tooltip: None,
            data: None,
        };
        hints.into_iter().map(convert).collect()
    }

    #[allow(deprecated, reason = "the structs have no other way to be built")]
    pub(super) fn symbols(&self) -> DocumentSymbolResponse {
        let Document { source, uri, .. } = &self.document;
        let mut parser = Parser::new(source.text()).max_nesting(self.settings.max_nesting());
        let mut symbols = Vec::new();
        while let Some(item) = parser.next_item() {
            let Ok(item) = item else { continue };
            let symbol = |binder: Binder, kind, whole, children| DocumentSymbol {
                name: parser.tree()[binder.name].into(),
                kind,
                range: range(source, whole),
                selection_range: range(source, binder.span),
                children,
                detail: None,
                tags: None,
                deprecated: None,
            };
            let kind = match item.kind {
                ItemKind::Const(..) => SymbolKind::CONSTANT,
                ItemKind::Def(_) | ItemKind::DefGroup(_) => SymbolKind::FUNCTION,
                ItemKind::Data(_) | ItemKind::DataGroup(_) => SymbolKind::ENUM,
                _ => SymbolKind::CLASS,
            };
            for (position, binder) in item.kind.members().enumerate() {
                let constructors = item.kind.data_types().get(position).map(|data| {
                    let binders = data.constructors.iter().map(|own| own.binder);
                    binders
                        .map(|own| symbol(own, SymbolKind::CONSTRUCTOR, own.span, None))
                        .collect()
                });
                symbols.push(symbol(binder, kind, item.span, constructors));
            }
        }
        if self.client.nests_symbols {
            return symbols.into();
        }
        let flat = |symbol: &DocumentSymbol, container_name| SymbolInformation {
            name: symbol.name.clone(),
            kind: symbol.kind,
            location: Location::new(uri.clone(), symbol.range),
            container_name,
            tags: None,
            deprecated: None,
        };
        let with_children = symbols.iter().flat_map(|symbol| {
            let children = symbol
                .children
                .iter()
                .flatten()
                .map(|child| flat(child, Some(symbol.name.clone())));
            [flat(symbol, None)].into_iter().chain(children)
        });
        DocumentSymbolResponse::Flat(with_children.collect())
    }

    pub(super) fn completions(&self, place: TextDocumentPositionParams) -> Vec<CompletionItem> {
        let (document, focus) = (&self.document, offset(&self.document.source, place.position));
        if let Some(files) = self.library_files(focus) {
            return files;
        }
        let item = self.item_at(focus);
        let (session, seen) = (self.session_before(item), self.observe(item, Some(focus)));
        let locals: BTreeSet<String> = match seen.and_then(|seen| seen.locals) {
            Some(locals) => locals.into_iter().collect(),
            // The item is half written, so its earlier words stand in for its variables.
            None => {
                let start = document.before(item).0.min(focus) as usize;
                let words = lmd_surface::names_in(&document.source.text()[start..focus as usize]);
                words
                    .filter(|(word, is_last)| {
                        !is_last && session.state.names.meaning(word).is_none()
                    })
                    .map(|(word, _)| word.into())
                    .collect()
            }
        };
        let globals = session.state.names.iter().filter(|(name, _)| !locals.contains(*name)).map(
            |(name, meaning)| match meaning.global() {
                Some(global) if global.is_type() => (name, CompletionItemKind::CLASS),
                Some(global) if session.signature().constructor(global).is_some() => {
                    (name, CompletionItemKind::CONSTRUCTOR)
                }
                _ => (name, CompletionItemKind::FUNCTION),
            },
        );
        let library = self.library_completions(&session.state.names, item);
        let keywords = lmd_surface::KEYWORDS
            .iter()
            .filter(|word| !word.starts_with('#'))
            .map(|&word| (word, CompletionItemKind::KEYWORD));
        let all = locals
            .iter()
            .map(|name| (name.as_str(), CompletionItemKind::VARIABLE))
            .chain(globals)
            .chain(keywords);
        all.map(|(name, kind)| CompletionItem {
            label: name.into(),
            kind: Some(kind),
            ..Default::default()
        })
        .chain(library.into_iter().filter(|it| !locals.contains(&it.label)))
        .collect()
    }

    /// One edit, over just the part that changes. `None` if there is a syntax error.
    pub(super) fn formatting(&self) -> Option<Vec<TextEdit>> {
        let Document { source, line_ending, .. } = &self.document;
        let old = source.text().strip_prefix('\u{FEFF}').unwrap_or(source.text());
        let new = lmd_surface::format(old, self.settings.max_nesting()).ok()?;
        let start = old.floor_char_boundary(common_prefix(old.as_bytes(), new.as_bytes()));
        let (old, new) = (&old[start..], &new[start..]);
        let same = old.chars().rev().zip(new.chars().rev()).take_while(|(a, b)| a == b);
        let (kept, length): (usize, _) =
            (same.map(|pair| pair.0.len_utf8()).sum(), source.text().len());
        let span = Span { start: (length - old.len()) as u32, end: (length - kept) as u32 };
        let edit =
            TextEdit::new(range(source, span), new[..new.len() - kept].replace('\n', line_ending));
        Some(Vec::from_iter((old != new).then_some(edit)))
    }
}
