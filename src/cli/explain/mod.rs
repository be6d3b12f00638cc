//! `lmd explain`: a paragraph and an example for each error code. The tests run the examples.

use crate::Code;

const PAGES: [(Code, &str); 15] = [
    (Code::Syntax, include_str!("syntax.txt")),
    (Code::Scope, include_str!("scope.txt")),
    (Code::Duplicate, include_str!("duplicate.txt")),
    (Code::Kind, include_str!("kind.txt")),
    (Code::Type, include_str!("type.txt")),
    (Code::Stage, include_str!("stage.txt")),
    (Code::Implicit, include_str!("implicit.txt")),
    (Code::Match, include_str!("match.txt")),
    (Code::Assert, include_str!("assert.txt")),
    (Code::Runtime, include_str!("runtime.txt")),
    (Code::Limit, include_str!("limit.txt")),
    (Code::Import, include_str!("import.txt")),
    (Code::Cancelled, include_str!("cancelled.txt")),
    (Code::File, include_str!("file.txt")),
    (Code::Internal, include_str!("internal.txt")),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    PAGES.iter().map(|(code, _)| code.as_str())
}

pub(super) fn find(name: &str) -> Result<Code, &'static str> {
    PAGES
        .iter()
        .map(|&(code, _)| code)
        .find(|code| code.as_str() == name)
        .ok_or("there is no such code")
}

pub(super) fn text(code: Code) -> &'static str {
    PAGES.iter().find(|&&(other, _)| other == code).map_or("", |&(_, text)| text)
}
