//! Between byte offsets and the protocol's positions, which count UTF-16 units.

use crate::Source;
use lmd_surface::Span;
use lsp_types::{Position, Range};

pub(super) fn position(source: &Source, offset: u32) -> Position {
    let line = source.line_of(offset);
    let (start, text) = source.line(line);
    let before = &text[..text.floor_char_boundary(offset as usize - start)];
    Position::new(line as u32, before.encode_utf16().count() as u32)
}

pub(super) fn range(source: &Source, span: Span) -> Range {
    Range::new(position(source, span.start), position(source, span.end))
}

/// A position past the end of its line stands for that end.
pub(super) fn offset(source: &Source, position: Position) -> u32 {
    let (start, text) = source.line(position.line as usize);
    let mut units = 0;
    let within = text.char_indices().find(|(_, character)| {
        units += character.len_utf16();
        units > position.character as usize
    });
    (start + within.map_or(text.len(), |(at, _)| at)) as u32
}
