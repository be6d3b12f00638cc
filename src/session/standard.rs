//! The standard library, which is a part of the program.

use lmd_elab::LIBRARY;
use lmd_surface::{Parser, Span};
use std::sync::LazyLock;

pub(crate) const STANDARD: [(&str, &str); 10] = [
    ("number", include_str!("../../std/number.lmd")),
    ("option", include_str!("../../std/option.lmd")),
    ("index", include_str!("../../std/index.lmd")),
    ("list", include_str!("../../std/list.lmd")),
    ("pair", include_str!("../../std/pair.lmd")),
    ("size", include_str!("../../std/size.lmd")),
    ("vec", include_str!("../../std/vec.lmd")),
    ("array", include_str!("../../std/array.lmd")),
    ("gen", include_str!("../../std/gen.lmd")),
    ("string", include_str!("../../std/string.lmd")),
];

/// The name and the text of a file of the standard library.
pub(crate) fn library(name: &str) -> Option<(String, &'static str)> {
    // The key of any other file is an absolute path, or one that could not be read.
    STANDARD
        .iter()
        .find(|module| module.0 == name)
        .map(|module| (format!("{LIBRARY}{name}.lmd"), module.1))
}

/// Each name that it declares, with the name of its file before it, and its place there after it.
pub(crate) fn library_names() -> &'static [(&'static str, String, Span)] {
    static NAMES: LazyLock<Vec<(&str, String, Span)>> = LazyLock::new(|| {
        let mut names = Vec::new();
        for (file, text) in STANDARD {
            let mut parser = Parser::new(text);
            while let Some(Ok(item)) = parser.next_item() {
                let own =
                    item.kind.names().map(|it| (file, parser.tree()[it.name].into(), it.span));
                names.extend(own);
            }
        }
        names
    });
    &NAMES
}
