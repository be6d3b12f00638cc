//! Source text.

use crate::encoding::{Encoding, decode};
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
    /// With `\n` for every line ending.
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
        Self::of_editor(name.into(), path, text)
    }

    /// An editor counts a byte-order mark in its positions, so here that stays, and is read as a space.
    pub(crate) fn of_editor(name: Arc<str>, path: Option<PathBuf>, mut text: String) -> Self {
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Source(Arc::new(Contents { name, path, text, line_starts: OnceLock::new() }))
    }

    /// Reads a file in UTF-8 or UTF-16. Its imports are relative to it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        Ok(Self::located(&path.to_string_lossy(), Some(path.into()), read_saved(path)?.0))
    }

    /// Reads all of `reader`, in UTF-8 or UTF-16.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, Diagnostic> {
        Ok(Self::new(name, read_all(name, reader)?.0))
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

    /// `file:line:column`
    pub(crate) fn place(&self, offset: u32) -> String {
        let Position { line, column, .. } = self.position(offset);
        format!("{}:{line}:{column}", self.name())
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

/// The text as it is saved.
pub(crate) fn read_saved(path: &Path) -> Result<(String, Encoding), Diagnostic> {
    decode(read_bytes(Some(path))?).map_err(|why| unreadable(&path.to_string_lossy(), why))
}

pub(crate) fn read_all(name: &str, reader: impl Read) -> Result<(String, Encoding), Diagnostic> {
    all_bytes(reader, 0).and_then(decode).map_err(|why| unreadable(name, why))
}

/// Those of a file, or else of standard input.
pub(crate) fn read_bytes(path: Option<&Path>) -> Result<Vec<u8>, Diagnostic> {
    let Some(path) = path else {
        return all_bytes(io::stdin(), 0).map_err(|why| unreadable("<stdin>", why));
    };
    let bytes = match std::fs::File::open(path) {
        _ if path.is_dir() => Err("it is a folder, and not a file".into()),
        Ok(file) => all_bytes(&file, file.metadata().map_or(0, |metadata| metadata.len())),
        Err(error) => Err(describe(error)),
    };
    bytes.map_err(|why| unreadable(&path.to_string_lossy(), why))
}

fn all_bytes(reader: impl Read, expected_size: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let _ = bytes.try_reserve_exact(expected_size.min(MAX_BYTES as u64) as usize + 1);
    match reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Err(error) => Err(describe(error)),
        Ok(size) if size > MAX_BYTES => Err("it is larger than 1 GiB".into()),
        Ok(_) => Ok(bytes),
    }
}
