//! The formatter. It changes only the space between tokens, so it keeps the tree and the notation.
//!
//! A line break stays if it is in a place where the formatter could break too. So what it has written
//! comes out the same again.

mod comment;
mod expr;
mod page;
mod writer;

use crate::{Parser, SyntaxError};

const WIDTH: usize = 100;

/// `text` laid out, or its syntax errors. Each line ending in both is `\n`.
pub fn format(text: &str, max_nesting: usize) -> Result<String, Vec<SyntaxError>> {
    let mut parser = Parser::new(text).max_nesting(max_nesting);
    let (mut page, mut errors, mut end) = (page::Page::default(), Vec::new(), 0);
    if let Some(line) = text.lines().next().filter(|line| line.starts_with("#!")) {
        page.item(line.trim_end().into());
        end = line.len();
    }
    while let Some(item) = parser.next_item() {
        match item {
            Ok(item) if errors.is_empty() => {
                page.gap(&text[end..item.span.start as usize]);
                let arena = pretty::Arena::new();
                let layout = writer::Writer::new(&arena, text, item.span, parser.tree()).item();
                page.item(layout.pretty(WIDTH).to_string());
                end = item.span.end as usize;
            }
            Ok(_) => {}
            Err(error) => errors.push(error),
        }
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    page.gap(&text[end..]);
    Ok(page.finish())
}
