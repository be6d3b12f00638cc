//! Diagnostics for a terminal.

use crate::{Code, Diagnostic};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lmd_surface::Span;
use std::io::{self, Write};
use std::ops::Range;

/// A longer line is shown only around each mark.
const LONG_LINE: usize = 2000;
const AROUND: usize = 50;
/// Marks that are further apart than this get an excerpt each.
const MAX_EXCERPT: usize = 1 << 16;

/// Whether it would steer a terminal.
fn steers(character: char) -> bool {
    matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}') || character.is_control()
}

/// `text` without such characters. Byte offsets stay as they are.
pub(super) fn harmless(text: &str) -> String {
    let defuse = |character: char| match character.len_utf8() {
        _ if !steers(character) || "\n\t".contains(character) => character,
        1 => '?',
        2 => '¿',
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(defuse).collect()
}

/// Writes JSON with an escape for each such character, and for each that some readers take for a line ending.
pub(super) struct HarmlessJson;

impl serde_json::ser::Formatter for HarmlessJson {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        mut text: &str,
    ) -> io::Result<()> {
        while let Some((at, character)) =
            text.char_indices().find(|&(_, it)| steers(it) || matches!(it, '\u{2028}' | '\u{2029}'))
        {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(character))?;
            text = &text[at + character.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

/// The error with its source lines, in colour. The stream strips the colour if it must.
pub(super) fn diagnostic(error: &Diagnostic) -> String {
    let level = if error.is_warning() { Level::WARNING } else { Level::ERROR };
    let title = level.primary_title(harmless(error.message())).id(error.code().as_str());
    let mut group = Group::with_title(title);
    if error.code() != Code::File && !error.source.text().is_empty() {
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
    let path = harmless(error.file()).replace('\n', "?");
    let annotate = |span: Span, mark: Range<usize>, label| {
        let kind =
            if span == error.span { AnnotationKind::Primary } else { AnnotationKind::Context };
        kind.span(mark).label(label)
    };
    // Only the first line of a mark is shown.
    let place = |span: Span| {
        let line = source.line_of(span.start);
        let (offset, text) = source.line(line);
        (line, offset..offset + text.len())
    };
    marks.sort_by_key(|(span, _)| span.start);
    let ((first_line, first), (_, last)) = (place(marks[0].0), place(marks[marks.len() - 1].0));
    if last.end - first.start <= MAX_EXCERPT
        && marks.iter().all(|&(span, _)| place(span).1.len() <= LONG_LINE)
    {
        let annotations = marks.into_iter().map(|(span, label)| {
            let end = (span.end as usize).min(place(span).1.end);
            annotate(span, span.start as usize - first.start..end - first.start, label)
        });
        let text = harmless(&source.text()[first.start..last.end]);
        return group.element(
            Snippet::source(text).path(path).line_start(first_line + 1).annotations(annotations),
        );
    }
    group = group.element(Origin::path(path).line(start.line).char_column(start.column));
    group.elements(marks.into_iter().map(|(span, label)| {
        let (line, Range { start, end }) = place(span);
        let (text, mark) =
            (&source.text()[start..end], span.start as usize - start..span.end as usize - start);
        let shown = window(text, &mark);
        let mark = mark.start - shown.start..mark.end.min(shown.end) - shown.start;
        Snippet::source(harmless(&text[shown]))
            .line_start(line + 1)
            .annotation(annotate(span, mark, label))
    }))
}

fn window(line: &str, mark: &Range<usize>) -> Range<usize> {
    if line.len() <= LONG_LINE {
        return 0..line.len();
    }
    line.floor_char_boundary(mark.start.saturating_sub(AROUND))
        ..line.ceil_char_boundary(mark.start + AROUND)
}
