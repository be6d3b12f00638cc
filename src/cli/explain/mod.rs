//! `lmd explain`: a paragraph and an example for each error code. The tests run the examples.

use crate::Code;

/// Each with its cause in a line.
const PAGES: [(Code, &str, &str); 15] = [
    (Code::Syntax, "The text does not parse", include_str!("syntax.txt")),
    (Code::Scope, "An unbound name", include_str!("scope.txt")),
    (Code::Duplicate, "A top-level name declared twice", include_str!("duplicate.txt")),
    (Code::Kind, "A term, type or kind in the place of another", include_str!("kind.txt")),
    (Code::Type, "A term of the wrong type", include_str!("type.txt")),
    (Code::Stage, "A variable, splice or `%` at the wrong stage", include_str!("stage.txt")),
    (Code::Implicit, "Nothing determines an implicit argument", include_str!("implicit.txt")),
    (
        Code::Match,
        "A missing case, an arm that is never reached, or a misspelled constructor",
        include_str!("match.txt"),
    ),
    (Code::Assert, "A false `#assert`", include_str!("assert.txt")),
    (Code::Runtime, "A failed execution", include_str!("runtime.txt")),
    (Code::Limit, "A budget was used up", include_str!("limit.txt")),
    (Code::Import, "A missing or cyclic import", include_str!("import.txt")),
    (Code::Cancelled, "Ctrl-C", include_str!("cancelled.txt")),
    (Code::File, "A file named on the command line cannot be read", include_str!("file.txt")),
    (Code::Internal, "A fault of lambda-md itself", include_str!("internal.txt")),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    PAGES.iter().map(|(code, ..)| code.as_str())
}

pub(super) fn find(name: &str) -> Result<Code, &'static str> {
    PAGES
        .iter()
        .map(|&(code, ..)| code)
        .find(|code| code.as_str() == name)
        .ok_or("there is no such code")
}

pub(super) fn text(code: Code) -> &'static str {
    PAGES.iter().find(|&&(other, ..)| other == code).map_or("", |&(.., text)| text)
}

pub(super) fn list() -> String {
    let rows = PAGES.iter().map(|(code, cause, _)| format!("{:<11}{cause}\n", code.as_str()));
    rows.chain(["\n`lmd explain CODE` says more, with an example.\n".into()]).collect()
}
