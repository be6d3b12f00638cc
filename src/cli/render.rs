//! Diagnostics for a terminal.

use crate::{Code, Diagnostic};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lmd_surface::Span;
use std::collections::BTreeMap;
use std::ops::Range;

/// A longer line is shown only around each mark.
const LONG_LINE: usize = 2000;
const AROUND: usize = 50;

/// `text` without the characters that would steer a terminal. Byte offsets stay as they are.
pub(super) fn harmless(text: &str) -> String {
    let defuse = |character: char| match character {
        '\n' | '\t' => character,
        '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_ascii_control() => '?',
        _ if character.is_control() => '¿',
        _ => character,
    };
    text.chars().map(defuse).collect()
}

/// The error with its source lines, in colour. The stream strips the colour if it must.
pub(super) fn diagnostic(error: &Diagnostic) -> String {
    let title = Level::ERROR.primary_title(harmless(error.message())).id(error.code().as_str());
    let mut group = Group::with_title(title);
    if error.code() != Code::File {
        group = excerpts(error, group);
    }
    let notes = error.notes().iter().map(|note| Level::NOTE.message(harmless(note)));
    let help = error.help().map(|help| Level::HELP.message(harmless(help)));
    Renderer::styled().render(&[group.elements(notes.chain(help))])
}

fn excerpts<'d>(error: &'d Diagnostic, mut group: Group<'d>) -> Group<'d> {
    let (source, start) = (&error.source, error.start());
    let mut marks: Vec<(Span, Option<String>)> =
        error.report.labels.iter().map(|(span, text)| (*span, Some(harmless(text)))).collect();
    if marks.iter().all(|(span, _)| *span != error.span) {
        marks.push((error.span, None));
    }
    // One excerpt for each line, or for each mark on a long one. Only a mark's first line is shown.
    let mut excerpts: BTreeMap<(usize, usize, usize), Vec<_>> = BTreeMap::new();
    for (span, label) in marks {
        let line = source.line_of(span.start);
        let (offset, text) = source.line(line);
        let mark = span.start as usize - offset..(span.end as usize - offset).min(text.len());
        let shown = window(text, &mark);
        let kind =
            if span == error.span { AnnotationKind::Primary } else { AnnotationKind::Context };
        let annotation =
            kind.span(mark.start - shown.start..mark.end.min(shown.end) - shown.start).label(label);
        excerpts.entry((line, shown.start, shown.end)).or_default().push(annotation);
    }
    let path = harmless(error.file()).replace('\n', "?");
    group = group.element(Origin::path(path).line(start.line).char_column(start.column));
    group.elements(excerpts.into_iter().map(|((line, from, to), annotations)| {
        Snippet::source(harmless(&source.line(line).1[from..to]))
            .line_start(line + 1)
            .annotations(annotations)
    }))
}

fn window(line: &str, mark: &Range<usize>) -> Range<usize> {
    if line.len() <= LONG_LINE {
        return 0..line.len();
    }
    line.floor_char_boundary(mark.start.saturating_sub(AROUND))
        ..line.ceil_char_boundary(mark.start + AROUND)
}
