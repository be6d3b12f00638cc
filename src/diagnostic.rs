//! Errors as data.

use crate::{Code, Source};
use lmd_elab::Report;
use lmd_surface::Span;
use std::fmt;

/// An error or a warning in a source. `Display` gives it in one line.
#[derive(Clone)]
pub struct Diagnostic {
    pub(crate) source: Source,
    pub(crate) report: Box<Report>,
    pub(crate) span: Span,
}

/// A place in a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// From 0, in bytes of [`Source::text`].
    pub offset: usize,
}

/// A stretch of the source that has to do with an error, such as a variable's binder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// Where it starts.
    pub start: Position,
    /// Just past its end.
    pub end: Position,
    /// What is there.
    pub text: String,
}

impl Diagnostic {
    /// `item` is the place of a report that has none of its own.
    pub(crate) fn new(source: &Source, mut report: Report, item: Span) -> Self {
        let span = report.span.unwrap_or(item);
        crate::advice::advise(&mut report, source.text(), span);
        Self::plain(source, report, item)
    }

    /// The same, for a source that is not λMD.
    pub(crate) fn plain(source: &Source, report: Report, item: Span) -> Self {
        Diagnostic {
            source: source.clone(),
            span: report.span.unwrap_or(item),
            report: Box::new(report),
        }
    }

    /// The kind of error.
    pub fn code(&self) -> Code {
        self.report.code
    }

    /// Whether it came as an [`Event::Warning`](crate::Event::Warning).
    pub fn is_warning(&self) -> bool {
        self.report.is_warning
    }

    /// `error` or `warning`.
    #[doc(hidden)]
    pub fn severity(&self) -> &'static str {
        if self.is_warning() { "warning" } else { "error" }
    }

    /// What is wrong. Its wording may change between releases.
    pub fn message(&self) -> &str {
        &self.report.message
    }

    /// The name of the source.
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// Where the error starts.
    pub fn start(&self) -> Position {
        self.source.position(self.span.start)
    }

    /// Just past its end.
    pub fn end(&self) -> Position {
        self.source.position(self.span.end)
    }

    /// Places in the same source to look at.
    pub fn labels(&self) -> Vec<Label> {
        let label = |(span, text): &(Span, String)| Label {
            start: self.source.position(span.start),
            end: self.source.position(span.end),
            text: text.clone(),
        };
        self.report.labels.iter().map(label).collect()
    }

    /// Further facts, such as the part in which two types differ.
    pub fn notes(&self) -> &[String] {
        &self.report.notes
    }

    /// What would mend it.
    pub fn help(&self) -> Option<&str> {
        self.report.help.as_deref()
    }

    /// The message, and a line for each note and the help, as an editor shows them.
    #[doc(hidden)]
    pub fn full_message(&self) -> String {
        let notes = self.notes().iter().map(|note| format!("\nnote: {note}"));
        let help = self.help().map(|help| format!("\nhelp: {help}"));
        [self.message().to_string()].into_iter().chain(notes).chain(help).collect()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { line, column, .. } = self.start();
        let (file, severity, code) = (self.file(), self.severity(), self.code());
        write!(f, "{file}:{line}:{column}: {severity}[{code}]: {}", self.message())
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostic {}

/// The errors of a source, in order: at least one. It is a slice of [`Diagnostic`]s.
#[derive(Clone, Debug)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Diagnostics {}
