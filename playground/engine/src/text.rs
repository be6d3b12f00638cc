//! Between the library's byte offsets and the editor's positions, which count UTF-16 units.

use lambda_md::Source;

pub(crate) struct Text {
    pub(crate) source: Source,
    /// The byte offset of each position, and of the end.
    bytes: Vec<u32>,
}

impl Text {
    pub(crate) fn new(text: &str) -> Self {
        // A source would drop the mark, and so shift every position.
        let source = Source::new("playground", text.replace('\u{FEFF}', " "));
        let units = source
            .text()
            .char_indices()
            .flat_map(|(at, letter)| std::iter::repeat_n(at, letter.len_utf16()));
        Text { bytes: units.chain([source.text().len()]).map(|at| at as u32).collect(), source }
    }

    pub(crate) fn position(&self, byte: u32) -> usize {
        self.bytes.partition_point(|&start| start < byte)
    }

    pub(crate) fn byte(&self, position: u32) -> u32 {
        self.bytes[(position as usize).min(self.bytes.len() - 1)]
    }
}
