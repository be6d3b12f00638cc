//! Why a name that does exist is not in scope.

use crate::session::library_names;

/// How many bytes are searched in each direction.
const REACH: usize = 1 << 16;

fn words(text: &str) -> Vec<&str> {
    let code = text.lines().map(super::without_comment);
    let is_gap = |it: char| it.is_whitespace() || "(){}:=".contains(it);
    code.flat_map(|line| line.split(is_gap)).filter(|it| !it.is_empty()).collect()
}

fn is_item(word: &str) -> bool {
    ["def", "type", "data", "const"].contains(&word) || word.starts_with('#')
}

/// `name` is used between `before` and the rest of `after`.
pub(super) fn declared_elsewhere(name: &str, before: &str, after: &str) -> Option<String> {
    let earlier = words(&before[before.ceil_char_boundary(before.len().saturating_sub(REACH))..]);
    let own = &earlier[earlier.iter().rposition(|word| is_item(word)).unwrap_or(0)..];
    if let [keyword @ ("def" | "type"), declared, ..] = own
        && *declared == name
    {
        return Some(format!("it sees its own name only with `rec`: write `{keyword} rec {name}`"));
    } else if own.windows(2).any(|it| it == ["let", name]) {
        return Some(format!(
            "a `let` is in scope only after its `in`. To call itself, it needs `let rec {name}`"
        ));
    }
    let later = words(&after[..after.floor_char_boundary(REACH)]);
    let keyword = later.windows(3).find_map(|it| match *it {
        [keyword, "rec", declared] | [keyword, declared, _] if declared == name => {
            Some(keyword).filter(|it| is_item(it) && !it.starts_with('#'))
        }
        _ => None,
    })?;
    let together = match (own.first(), keyword) {
        (Some(&"def"), "def") => format!(
            ". If the two call each other, write `def rec` for the first, and `with rec {name}` for the second"
        ),
        (Some(&"data"), "data") => {
            format!(". If the two mention each other, write `with data {name}` for the second")
        }
        _ => String::new(),
    };
    Some(format!("`{name}` is declared further down: move it before its use{together}"))
}

pub(super) fn in_library(name: &str) -> Option<String> {
    let (file, ..) = library_names().iter().find(|it| it.1 == name)?;
    Some(format!("`{name}` is in the standard library: write `import {file}` before this"))
}
