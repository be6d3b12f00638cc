//! What a word of the command line stands for.

use crate::source::read_bytes;
use crate::{Code, Diagnostic, Source};
use lmd_elab::Report;
use lmd_surface::Span;
use serde::Deserialize;
use serde_json::Value;
use std::ffi::OsStr;
use std::io;
use std::path::Path;

/// How deep arrays and objects may nest.
pub(super) const MAX_DEPTH: usize = 20_000;

pub(super) enum Given {
    Json(Value),
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy)]
enum Contents {
    Json,
    Text,
    Bytes,
}

/// What the file holds, and its name, if `word` names one. No JSON starts in these ways.
fn file(word: &str) -> Option<(Contents, &str)> {
    let prefixes = [("@", Contents::Json), ("text:", Contents::Text), ("bytes:", Contents::Bytes)];
    let named = prefixes.iter().find_map(|it| Some((it.1, word.strip_prefix(it.0)?)));
    named.or((word == "-").then_some((Contents::Json, word)))
}

pub(super) fn is_input(word: &OsStr) -> bool {
    word.to_str().and_then(file).is_some_and(|it| it.1 == "-")
}

pub(super) fn argument(position: usize, word: &OsStr) -> Result<Given, Diagnostic> {
    let name = format!("<argument {}>", position + 1);
    let Some(word) = word.to_str() else {
        let report = Report::new(Code::Syntax, None, format!("{name} is not UTF-8"));
        return Err(Diagnostic::plain(&Source::new(&name, ""), report, Span::default()));
    };
    let text = |path: &str| match path {
        "-" => Source::from_reader("<stdin>", io::stdin()),
        _ => Source::read(path),
    };
    match file(word) {
        Some((Contents::Bytes, path)) => {
            read_bytes((path != "-").then_some(Path::new(path))).map(Given::Bytes)
        }
        Some((Contents::Text, path)) => Ok(Given::Bytes(text(path)?.text().into())),
        Some((Contents::Json, path)) => parse(&text(path)?, None),
        None => parse(
            &Source::new(&name, word),
            Some(
                r#"a string needs its quotes, as in '"text"'. A file is named as @FILE, text:FILE or bytes:FILE"#,
            ),
        ),
    }
}

fn parse(source: &Source, help: Option<&str>) -> Result<Given, Diagnostic> {
    let fail = |report, start: usize| {
        let start = source.text().floor_char_boundary(start) as u32;
        Diagnostic::plain(source, report, Span { start, end: start })
    };
    if let Some(offset) = too_deep(source.text().as_bytes()) {
        let message = format!("this JSON is nested more than {MAX_DEPTH} deep");
        return Err(fail(Report::new(Code::Limit, None, message), offset));
    }
    let mut parser = serde_json::Deserializer::from_str(source.text());
    parser.disable_recursion_limit();
    let parsed = Value::deserialize(&mut parser).and_then(|value| parser.end().map(|()| value));
    parsed.map(Given::Json).map_err(|error| {
        let report = Report::new(Code::Syntax, None, format!("this is not JSON: {error}"));
        let offset =
            source.line(error.line().saturating_sub(1)).0 + error.column().saturating_sub(1);
        fail(help.into_iter().fold(report, Report::help), offset)
    })
}

fn too_deep(json: &[u8]) -> Option<usize> {
    let (mut depth, mut is_in_string, mut is_escaped) = (0usize, false, false);
    json.iter().position(|byte| {
        match (byte, is_in_string) {
            _ if std::mem::take(&mut is_escaped) => {}
            (b'\\', true) => is_escaped = true,
            (b'"', _) => is_in_string = !is_in_string,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_DEPTH
    })
}
