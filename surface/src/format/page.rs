//! Items one under the other, with the comments and empty lines between them.

use super::WIDTH;
use super::comment::comments;

#[derive(Default)]
pub(super) struct Page(Vec<Row>);

/// An item, a comment that starts its line, or nothing.
#[derive(Default)]
struct Row {
    text: String,
    /// The comments after it on its last line.
    remark: String,
}

impl Row {
    fn width(&self) -> usize {
        self.text.rsplit('\n').next().unwrap_or_default().chars().count()
    }
}

impl Page {
    pub(super) fn item(&mut self, text: String) {
        self.0.push(Row { text, remark: String::new() });
    }

    pub(super) fn gap(&mut self, gap: &str) {
        let (comments, last_breaks) = comments(gap);
        for comment in comments {
            match self.0.last_mut().filter(|_| comment.breaks == 0) {
                Some(row) => row.remark.extend([" ", comment.text]),
                None => {
                    self.breaks(comment.breaks);
                    // An indented one belongs to the item above.
                    let goes_on = comment.is_indented
                        && self.0.last().is_some_and(|row| !row.text.is_empty());
                    self.item([if goes_on { "  " } else { "" }, comment.text].concat());
                }
            }
        }
        self.breaks(last_breaks);
    }

    fn breaks(&mut self, count: usize) {
        if count > 1 && !self.0.is_empty() {
            self.0.push(Row::default());
        }
    }

    /// The remarks on neighbouring lines start in one column.
    pub(super) fn finish(mut self) -> String {
        self.0.pop_if(|last| last.text.is_empty());
        let are_aligned = |upper: &Row, lower: &Row| {
            !(upper.remark.is_empty() || lower.remark.is_empty() || lower.text.contains('\n'))
        };
        let mut text = String::new();
        for run in self.0.chunk_by(are_aligned) {
            let column =
                run.iter().map(Row::width).filter(|&width| width <= WIDTH).max().unwrap_or(0);
            for row in run {
                text += &row.text;
                if !row.remark.is_empty() {
                    text += &" ".repeat(1 + column.saturating_sub(row.width()));
                }
                text.extend([&row.remark, "\n"]);
            }
        }
        text
    }
}
