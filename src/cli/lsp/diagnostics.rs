//! Errors and warnings in the protocol's form.

use super::document::{Buffers, Document};
use super::position::range;
use crate::{Code, Diagnostic};
use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Url};
use std::collections::BTreeMap;

/// Those of the document itself. An import whose file has errors gets one.
pub(super) fn own(document: &Document, buffers: &Buffers) -> Vec<lsp_types::Diagnostic> {
    let mut list = Vec::new();
    for entry in document.entries.iter() {
        let (own, imported): (Vec<_>, Vec<_>) =
            entry.errors.iter().partition(|error| error.file() == document.source.name());
        list.extend(imported.iter().find(|it| !it.is_warning()).map(|error| {
            let cause =
                buffers.uri(error.file(), document).map(|uri| DiagnosticRelatedInformation {
                    location: Location::new(uri, range(&error.source, error.span)),
                    message: error.message().into(),
                });
            lsp_types::Diagnostic {
                range: range(&document.source, entry.item),
                code: Some(NumberOrString::String(Code::Import.to_string())),
                message: format!("an imported file has errors: {error}"),
                related_information: Some(cause.into_iter().collect()),
                ..convert(error, &document.uri)
            }
        }));
        list.extend(own.into_iter().map(|error| convert(error, &document.uri)));
    }
    list
}

/// Those of the imported files that are not open, as the first document to import each has found them.
pub(super) fn imported(
    documents: &BTreeMap<Url, Document>,
    buffers: &Buffers,
) -> BTreeMap<Url, Vec<lsp_types::Diagnostic>> {
    let mut lists = BTreeMap::new();
    for document in documents.values() {
        let mut own = BTreeMap::<_, Vec<_>>::new();
        for error in document.entries.iter().flat_map(|entry| &entry.errors) {
            if let (None, Some(uri)) =
                (buffers.find(error.file()), buffers.uri(error.file(), document))
            {
                own.entry(uri.clone()).or_default().push(convert(error, &uri));
            }
        }
        own.append(&mut lists);
        lists = own;
    }
    lists
}

fn convert(error: &Diagnostic, uri: &Url) -> lsp_types::Diagnostic {
    let related =
        error.report.labels.iter().filter(|(span, _)| *span != error.span).map(|(span, text)| {
            DiagnosticRelatedInformation {
                location: Location::new(uri.clone(), range(&error.source, *span)),
                message: text.clone(),
            }
        });
    lsp_types::Diagnostic {
        range: range(&error.source, error.span),
        severity: Some(if error.is_warning() {
            DiagnosticSeverity::WARNING
        } else {
            DiagnosticSeverity::ERROR
        }),
        code: Some(NumberOrString::String(error.code().to_string())),
        source: Some("lmd".into()),
        message: error.full_message(),
        related_information: Some(related.collect()),
        ..Default::default()
    }
}
