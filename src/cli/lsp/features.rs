//! Hover, hints, definitions, symbols and completion. Each elaborates the items that it is asked
//! about once more, so a check stores nothing for them.

use super::document::{Buffers, Document, open_file};
use super::position::{offset, position, range};
use crate::cli::arguments::Settings;
use crate::{Limits, Session};
use lmd_elab::{Elaborator, Observations, Resolver};
use lmd_kernel::Arena;
use lsp_types::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub(super) struct Features<'f> {
    pub(super) settings: &'f Settings,
    pub(super) limits: &'f Limits,
    pub(super) documents: &'f BTreeMap<Url, Document>,
    pub(super) buffers: &'f Buffers,
}

/// The number of the item that the byte `offset` is in or follows.
fn item_at(document: &Document, offset: u32) -> usize {
    let passed = document.entries.partition_point(|entry| entry.next.start <= offset);
    passed.min(document.entries.len().saturating_sub(1))
}

impl Features<'_> {
    fn session_before(&self, document: &Document, item: usize) -> Session {
        let mut session = self.settings.session();
        document.before(item).1.inspect(|snapshot| session.restore(snapshot));
        session
    }

    /// `None` if the item does not parse.
    fn observe(
        &self,
        document: &Document,
        item: usize,
        focus: Option<u32>,
    ) -> Option<Observations> {
        let (session, arena) = (self.session_before(document, item), &Arena::new());
        let mut parser = session.parser(&document.source, document.before(item).0 as usize).ok()?;
        let parsed = parser.next_item()?.ok()?;
        let observe = |session: &Session, work: &dyn Fn(&mut Elaborator)| {
            let resolver = &mut Resolver::default();
            let mut elaborator = Elaborator::new(
                arena,
                session.signature(),
                self.limits,
                parser.tree(),
                &session.state.names,
                resolver,
            );
            elaborator.observe(focus);
            work(&mut elaborator);
            elaborator.observations()
        };
        let declared = parsed.kind.declared().filter(|name| {
            focus.is_some_and(|focus| (name.span.start..=name.span.end).contains(&focus))
        });
        Some(match declared {
            Some(name) => observe(&self.session_before(document, item + 1), &|elaborator| {
                elaborator.observe_name(name.name, name.span)
            }),
            // What was seen before an error is still of use.
            None => observe(&session, &|elaborator| drop(elaborator.item(&parsed.kind))),
        })
    }

    fn at(
        &self,
        place: &TextDocumentPositionParams,
    ) -> Option<(&Document, u32, Option<Observations>)> {
        let document = self.documents.get(&place.text_document.uri)?;
        let focus = offset(&document.source, place.position);
        Some((document, focus, self.observe(document, item_at(document, focus), Some(focus))))
    }

    pub(super) fn hover(&self, params: HoverParams) -> Option<Hover> {
        let (document, _, seen) = self.at(&params.text_document_position_params)?;
        let mention = seen?.mention?;
        // Both lines hold the user's names, so both stay inside the fence, where `_` is no markup.
        let value = format!("```lmd\n{}\n-- {}\n```", mention.signature, mention.stage);
        let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
        Some(Hover { contents, range: Some(range(&document.source, mention.span)) })
    }

    pub(super) fn definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Option<GotoDefinitionResponse> {
        let (document, _, seen) = self.at(&params.text_document_position_params)?;
        let mention = seen?.mention?;
        let location = match mention.origin {
            Some(origin) if *origin.file != *document.source.name() => {
                let source = open_file(self.buffers, Path::new(&*origin.file)).ok()?;
                Location::new(Url::from_file_path(&*origin.file).ok()?, range(&source, origin.span))
            }
            origin => Location::new(
                document.uri.clone(),
                range(&document.source, origin.map(|origin| origin.span).or(mention.binder)?),
            ),
        };
        Some(location.into())
    }

    pub(super) fn hints(&self, params: InlayHintParams) -> Option<Vec<InlayHint>> {
        let document = self.documents.get(&params.text_document.uri)?;
        let (start, end) = (
            offset(&document.source, params.range.start),
            offset(&document.source, params.range.end),
        );
        let items = item_at(document, start)..=item_at(document, end);
        let hints =
            items.filter_map(|item| self.observe(document, item, None)).flat_map(|seen| seen.hints);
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
        Some(hints.into_iter().map(convert).collect())
    }

    pub(super) fn symbols(&self, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
        let document = self.documents.get(&params.text_document.uri)?;
        #[allow(deprecated, reason = "the struct has no other way to be built")]
        let symbols =
            document.entries.iter().flat_map(|entry| &entry.symbols).map(|symbol| DocumentSymbol {
                name: symbol.name.clone(),
                kind: symbol.kind,
                range: range(&document.source, symbol.item),
                selection_range: range(&document.source, symbol.binder),
                detail: None,
                tags: None,
                deprecated: None,
                children: None,
            });
        Some(DocumentSymbolResponse::Nested(symbols.collect()))
    }

    pub(super) fn completions(&self, params: CompletionParams) -> Option<CompletionResponse> {
        let (document, focus, seen) = self.at(&params.text_document_position)?;
        let item = item_at(document, focus);
        let session = self.session_before(document, item);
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
                    (name, CompletionItemKind::ENUM_MEMBER)
                }
                _ => (name, CompletionItemKind::FUNCTION),
            },
        );
        let keywords = lmd_surface::KEYWORDS
            .iter()
            .filter(|word| !word.starts_with('#'))
            .map(|&word| (word, CompletionItemKind::KEYWORD));
        let all = locals
            .iter()
            .map(|name| (name.as_str(), CompletionItemKind::VARIABLE))
            .chain(globals)
            .chain(keywords);
        Some(
            all.map(|(name, kind)| CompletionItem {
                label: name.into(),
                kind: Some(kind),
                ..Default::default()
            })
            .collect::<Vec<_>>()
            .into(),
        )
    }
}
