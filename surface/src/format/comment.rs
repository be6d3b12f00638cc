//! What stands between two tokens.

use crate::lexer::block_comment_length;

pub(super) struct Comment<'t> {
    /// The line endings before it.
    pub(super) breaks: usize,
    pub(super) is_indented: bool,
    pub(super) text: &'t str,
}

/// The comments in `gap`, and the line endings after the last.
pub(super) fn comments(mut gap: &str) -> (Vec<Comment<'_>>, usize) {
    let mut comments = Vec::new();
    loop {
        let (space, rest) = gap.split_at(gap.find(['-', '{']).unwrap_or(gap.len()));
        let breaks = space.matches('\n').count();
        let length = match rest.strip_prefix("{-") {
            _ if rest.is_empty() => return (comments, breaks),
            Some(inside) => block_comment_length(inside).map(|length| 2 + length),
            None => rest.find('\n'),
        };
        let text;
        (text, gap) = rest.split_at(length.unwrap_or(rest.len()));
        comments.push(Comment {
            breaks,
            is_indented: !space.ends_with('\n'),
            text: text.trim_end(),
        });
    }
}
