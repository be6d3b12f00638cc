//! Source text, and the one place where bytes become text.

use crate::{Code, Diagnostic, Position};
use lmd_elab::Report;
use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Positions are 32-bit, and checking a larger text would not fit the default memory budget.
pub(crate) const MAX_BYTES: usize = 1 << 30;

/// A text in λMD, with its name. A clone shares the text.
#[derive(Clone)]
pub struct Source(Arc<Contents>);

struct Contents {
    name: Arc<str>,
    path: Option<PathBuf>,
    /// With `\n` for every line ending, and no byte-order mark.
    text: String,
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    /// A text that is in no file. Its imports are relative to the current directory.
    pub fn new(name: &str, text: impl Into<String>) -> Self {
        Self::located(name, None, text.into())
    }

    pub(crate) fn located(name: &str, path: Option<PathBuf>, mut text: String) -> Self {
        if text.starts_with('\u{FEFF}') {
            text.remove(0);
        }
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Source(Arc::new(Contents { name: name.into(), path, text, line_starts: OnceLock::new() }))
    }

    /// Reads a file in UTF-8 or UTF-16. Its imports are relative to it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        let text = match path.is_dir() {
            true => Err("it is a folder, and not a file".into()),
            false => std::fs::File::open(path).map_err(describe).and_then(|file| {
                let size = file.metadata().map_or(0, |metadata| metadata.len());
                read_text(file, size)
            }),
        };
        text.map(|text| Self::located(&name, Some(path.into()), text))
            .map_err(|why| unreadable(&name, why))
    }

    /// Reads all of `reader`, in UTF-8 or UTF-16.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, Diagnostic> {
        read_text(reader, 0).map(|text| Self::new(name, text)).map_err(|why| unreadable(name, why))
    }

    /// The name under which it is reported.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The text, with `\n` for every line ending.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    pub(crate) fn shared_name(&self) -> &Arc<str> {
        &self.0.name
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    fn line_starts(&self) -> &[u32] {
        self.0.line_starts.get_or_init(|| {
            [0].into_iter()
                .chain(self.text().match_indices('\n').map(|(at, _)| at as u32 + 1))
                .collect()
        })
    }

    /// The line of the byte `offset`, counted from 0.
    pub(crate) fn line_of(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset) - 1
    }

    /// Where `line` starts, and its text. Past the end, that is empty.
    pub(crate) fn line(&self, line: usize) -> (usize, &str) {
        let start_of = |line: usize| self.line_starts().get(line).map(|&start| start as usize);
        let start = start_of(line).unwrap_or(self.text().len());
        (start, &self.text()[start..start_of(line + 1).map_or(self.text().len(), |next| next - 1)])
    }

    pub(crate) fn position(&self, offset: u32) -> Position {
        let line = self.line_of(offset);
        let before = self.text().get(self.line(line).0..offset as usize).unwrap_or_default();
        Position { line: line + 1, column: before.chars().count() + 1, offset: offset as usize }
    }
}

/// A text named `<input>`.
impl From<&str> for Source {
    fn from(text: &str) -> Self {
        Source::new("<input>", text)
    }
}

impl From<&String> for Source {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Source {
    fn from(text: String) -> Self {
        Source::new("<input>", text)
    }
}

impl From<&Source> for Source {
    fn from(source: &Source) -> Self {
        source.clone()
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

fn unreadable(name: &str, why: String) -> Diagnostic {
    Diagnostic::new(
        &Source::new(name, ""),
        Report::new(Code::File, None, format!("cannot read `{name}`: {why}")),
        Default::default(),
    )
}

fn describe(error: io::Error) -> String {
    if error.kind() == io::ErrorKind::NotFound {
        "there is no such file".into()
    } else {
        error.to_string()
    }
}

fn read_text(reader: impl Read, expected_size: u64) -> Result<String, String> {
    let mut bytes = Vec::with_capacity(expected_size.min(MAX_BYTES as u64) as usize + 1);
    reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(describe)?;
    if bytes.len() > MAX_BYTES {
        return Err("it is larger than 1 GiB".into());
    }
    // Without a mark, UTF-16 shows in the zero half of each ASCII character.
    let zeros = |parity: usize| {
        bytes.iter().take(4096).skip(parity).step_by(2).filter(|&&byte| byte == 0).count()
    };
    let is_mostly = |count: usize| count > 0 && 4 * count >= bytes.len().min(4096) / 2;
    match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("it is in UTF-32; save it as UTF-8".into()),
        [0xFF, 0xFE, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(&bytes, u16::from_be_bytes),
        _ if is_mostly(zeros(0)) && is_mostly(zeros(1)) => Err("it is not text in UTF-8 or UTF-16".into()),
        _ if is_mostly(zeros(1)) => utf16(&bytes, u16::from_le_bytes),
        _ if is_mostly(zeros(0)) => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).map_err(|error| {
            let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
            format!(
                "the byte 0x{:02X} on line {line} is not UTF-8. The file may be in a legacy code page such as \
                 Windows-1252; save it as UTF-8",
                rest[0]
            )
        }),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> =
        char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    text.ok()
        .filter(|_| odd.is_empty())
        .ok_or_else(|| "it starts as UTF-16, but is not valid UTF-16; save it as UTF-8".into())
}
