//! Messages on standard input and output. The crate `lsp-server` does this too, but ends at the first bad one.

use serde_json::{Value, json};
use std::io::{self, BufRead, Read, Write};

pub(super) const PARSE_ERROR: i64 = -32700;
pub(super) const INVALID_REQUEST: i64 = -32600;
pub(super) const METHOD_NOT_FOUND: i64 = -32601;
pub(super) const INVALID_PARAMS: i64 = -32602;

/// The next message, or `None` at the end of the input.
pub(super) fn read(input: &mut impl BufRead) -> Option<serde_json::Result<Value>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|&size| size > 0)?;
        // After a wrong length, the rest of that message stands before the next header.
        match String::from_utf8_lossy(&line)
            .trim()
            .to_ascii_lowercase()
            .rsplit_once("content-length:")
        {
            Some((_, digits)) => length = digits.trim().parse().ok(),
            None if let Some(length) = length
                && line.trim_ascii().is_empty() =>
            {
                let mut body = Vec::new();
                input.take(length).read_to_end(&mut body).ok()?;
                let text = String::from_utf8_lossy(&body);
                return Some(
                    serde_json::from_str(&text)
                        .or_else(|_| serde_json::from_str(&without_lone_surrogates(&text))),
                );
            }
            None => {}
        }
    }
}

/// Each becomes U+FFFD, which is one UTF-16 unit too, so the client's positions still hold.
fn without_lone_surrogates(mut json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut mended = String::new();
    while let Some(at) = json.find('\\') {
        let (before, escape) = json.split_at(at);
        let (length, replacement) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (12, None),
            (Some(0xD800..0xE000), _) => (6, Some("\u{FFFD}")),
            _ => (escape.ceil_char_boundary(2), None),
        };
        mended.extend([before, replacement.unwrap_or(&escape[..length])]);
        json = &escape[length..];
    }
    mended + json
}

pub(super) fn send(mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = "2.0".into();
    let (body, mut output) = (message.to_string(), io::stdout().lock());
    output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    output.flush()
}

pub(super) fn respond(id: &Value, answer: super::request::Answer) -> io::Result<()> {
    send(match answer {
        Ok(result) => json!({"id": id, "result": result}),
        Err((code, message)) => json!({"id": id, "error": {"code": code, "message": message}}),
    })
}
