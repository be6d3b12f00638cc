//! How many quotes lie around each part of the text, less the splices and `%`.

use crate::text::Text;
use lmd_surface::{Parser, Staging};
use serde_json::{Value, json};

/// The stretches that have any, in order.
pub(crate) fn stretches(text: &Text) -> Vec<Value> {
    let (mut parser, mut changes) =
        (Parser::new(text.source.text()).max_nesting(crate::MAX_NESTING), Vec::new());
    while parser.next_item().is_some() {
        for (staging, span) in parser.tree().staged() {
            let change = if matches!(staging, Staging::Quote | Staging::Code) { 1 } else { -1 };
            changes.extend([(span.start, change), (span.end, -change)]);
        }
    }
    changes.sort_unstable();
    let (mut level, mut stretches) = (0i32, Vec::new());
    for &[(start, change), (end, _)] in changes.array_windows() {
        level += change;
        if level > 0 && start < end {
            stretches.push(
                json!({"from": text.position(start), "to": text.position(end), "level": level}),
            );
        }
    }
    stretches
}
