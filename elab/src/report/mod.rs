//! Errors as data, and the one place where the elaborator's are put into words.

mod assertion;
mod causes;
mod patterns;
mod refinement;
mod show;
mod stages;
mod types;
mod warnings;

pub use assertion::false_assertion;
pub use warnings::warnings;

use crate::elaborator::Elaborator;
use crate::types::SortOf;
use lmd_kernel::internal::Site;
use lmd_kernel::{Error, ErrorKind, Resource};
use lmd_surface::{BinaryOp, Expr, ExprId, Name, Span, SyntaxError};
use std::fmt;

pub(crate) type Outcome<T> = Result<T, Failure>;

/// The kind of a diagnostic. `lmd explain CODE` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// The text does not parse, or an `Int` literal is out of range.
    Syntax,
    /// An unbound name.
    Scope,
    /// A top-level name declared twice.
    Duplicate,
    /// A term, type or kind where another of the three belongs, or a type with too few or too
    /// many arguments.
    Kind,
    /// Any other mismatch.
    Type,
    /// A variable, splice or `%` at a stage where it is not available, or a stage variable and a
    /// term confused.
    Stage,
    /// Nothing determines an implicit argument.
    Implicit,
    /// A false `#assert`.
    Assert,
    /// A failed execution.
    Runtime,
    /// A budget of steps, depth or memory was used up.
    Limit,
    /// A missing or cyclic import.
    Import,
    /// The work was cancelled.
    Cancelled,
    /// A file could not be read as text.
    File,
    /// A `match` with a missing case, or with an arm that is never reached.
    Match,
    /// A fault of lambda-md itself.
    Internal,
}

impl Code {
    /// The code as the command prints it.
    pub fn as_str(self) -> &'static str {
        match self {
            Code::Syntax => "syntax",
            Code::Scope => "scope",
            Code::Duplicate => "duplicate",
            Code::Kind => "kind",
            Code::Type => "type",
            Code::Stage => "stage",
            Code::Implicit => "implicit",
            Code::Assert => "assert",
            Code::Runtime => "runtime",
            Code::Limit => "limit",
            Code::Import => "import",
            Code::Cancelled => "cancelled",
            Code::File => "file",
            Code::Match => "match",
            Code::Internal => "internal",
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Why an item was not accepted.
#[derive(Clone, Debug)]
pub enum Failure {
    /// It has an error of its own.
    Report(Box<Report>),
    /// It uses a declaration that failed, which has been reported already.
    Inherited,
}

/// An error, placed by byte offsets.
#[derive(Clone, Debug)]
pub struct Report {
    /// Its kind.
    pub code: Code,
    /// What is wrong, in one line.
    pub message: String,
    /// Where. `None` stands for the whole item.
    pub span: Option<Span>,
    /// Places to mark, each with a few words.
    pub labels: Vec<(Span, String)>,
    /// Further facts.
    pub notes: Vec<String>,
    /// What would mend it.
    pub help: Option<String>,
    /// Whether the item is accepted all the same.
    pub is_warning: bool,
    /// The operation at which an execution has failed.
    pub site: Site,
    /// Whether it is about two types that differ in an index.
    in_index: bool,
}

impl Report {
    /// `name` has been declared before.
    pub fn declared_twice(name: &str, span: Option<Span>) -> Self {
        Report::new(Code::Duplicate, span, format!("`{name}` is declared twice"))
    }

    /// A report with a message alone.
    pub fn new(code: Code, span: Option<Span>, message: impl Into<String>) -> Self {
        let (labels, notes, help, is_warning, site, in_index) = Default::default();
        Report {
            code,
            message: message.into(),
            span,
            labels,
            notes,
            help,
            is_warning,
            site,
            in_index,
        }
    }

    /// Marks a place.
    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }

    /// Adds a fact.
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    /// Says what would mend it.
    pub fn help(self, text: impl Into<String>) -> Self {
        Report { help: Some(text.into()), ..self }
    }
}

impl Failure {
    /// Adds to a mismatch what a test around it says.
    pub(crate) fn noting(mut self, note: String) -> Self {
        if let Failure::Report(report) = &mut self
            && report.code == Code::Type
            && report.notes.len() < 4
            && !report.notes.contains(&note)
        {
            report.notes.push(note);
        }
        self
    }

    pub(crate) fn has_code(&self, code: Code) -> bool {
        matches!(self, Failure::Report(report) if report.code == code)
    }

    /// Where it starts. One that is inherited comes after all others.
    pub(crate) fn place(&self) -> Option<u32> {
        match self {
            Failure::Report(report) => report.span.map(|span| span.start),
            Failure::Inherited => Some(u32::MAX),
        }
    }

    /// Whether another reading of the same text might check.
    pub(crate) fn may_be_mended(&self) -> bool {
        [Code::Type, Code::Implicit, Code::Stage, Code::Match].iter().any(|&it| self.has_code(it))
    }

    /// Whether a budget was used up, or the work was cancelled.
    pub fn is_interruption(&self) -> bool {
        self.has_code(Code::Limit) || self.has_code(Code::Cancelled)
    }

    pub(crate) fn is_about_indices(&self) -> bool {
        matches!(self, Failure::Report(report) if report.in_index)
    }
}

impl From<Report> for Failure {
    fn from(mut report: Report) -> Self {
        if report.message.contains('^') && matches!(report.code, Code::Type | Code::Stage) {
            report = report.note("`x^1` is an `x` that one later binder of the same name hides");
        }
        Failure::Report(Box::new(report))
    }
}

impl From<Error> for Report {
    fn from(error: Error) -> Self {
        let code = match error.kind() {
            ErrorKind::Scope => Code::Scope,
            ErrorKind::Kind => Code::Kind,
            ErrorKind::Stage => Code::Stage,
            ErrorKind::Runtime => Code::Runtime,
            ErrorKind::Limit(_) => Code::Limit,
            ErrorKind::Cancelled => Code::Cancelled,
            _ => Code::Type,
        };
        let help = "a call unfolds whenever its guard is known: if the function recurses on another parameter, \
                    mark that one with `!`, as in `def rec pow (b !e : Nat)`";
        Report {
            help: error.is_runaway().then(|| help.into()),
            site: error.site(),
            ..Report::new(code, None, error.to_string())
        }
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        Report::from(error).into()
    }
}

impl From<SyntaxError> for Report {
    fn from(error: SyntaxError) -> Self {
        let code = if error.too_deep { Code::Limit } else { Code::Syntax };
        Report { help: error.help, ..Report::new(code, Some(error.span), error.message) }
    }
}

impl Elaborator<'_, '_> {
    fn at(&self, code: Code, expr: ExprId, message: impl Into<String>) -> Report {
        Report::new(code, Some(self.tree.span(expr)), message)
    }

    /// Adds to a `limit` failure the function that has been unfolding since the step `start`.
    #[cold]
    pub(crate) fn blame(&self, failure: Failure, start: u64) -> Failure {
        match &failure {
            Failure::Report(report)
                if report.code == Code::Limit && !report.message.contains("kept unfolding") =>
            {
                let error = Error::new(ErrorKind::Limit(Resource::Steps), report.message.clone());
                self.checker.nbe.blame(error, start).into()
            }
            _ => failure,
        }
    }

    #[cold]
    pub(crate) fn unbound(&mut self, name: Name, expr: ExprId) -> Failure {
        let name = &self.tree[name];
        let report = self.at(Code::Scope, expr, format!("`{}` is not in scope", show::cut(name)));
        let help = match name {
            "fun" | "fn" | "lambda" | "function" => {
                Some("a function is written `\\x. body`, or `\\x : T. body`".into())
            }
            "Type" | "Set" => Some("the kind of types is written `*`".into()),
            _ if name.contains(['𝜆', '𝛌', 'ƛ', 'ϵ', 'ɛ', '𝜀']) => Some(
                "this is a look-alike: write the Greek letters `λ` (U+03BB) and `ε` (U+03B5)"
                    .into(),
            ),
            _ => self.nearest_name(name).map(|near| format!("did you mean `{near}`?")),
        };
        Report { help, ..report }.into()
    }

    fn nearest_name(&self, name: &str) -> Option<String> {
        let locals = self.sites.iter().filter_map(|site| site.name).map(|local| &self.tree[local]);
        let globals = || warnings::nearest(name, self.names.iter().map(|it| it.0));
        warnings::nearest(name, locals).or_else(globals).map(Into::into)
    }

    #[cold]
    pub(crate) fn wrong_sort(&mut self, expr: ExprId, wanted: SortOf) -> Failure {
        // `fun x -> x` has the form of a type, and its unbound `fun` explains it better.
        if let Expr::Arrow(domain, _) = self.tree[expr]
            && let head = self.head_of(domain)
            && let Expr::Name(name) = self.tree[head]
            && let Err(failure) = self.resolve(name, head)
        {
            return failure;
        }
        let words = |sort| match sort {
            SortOf::Term => "a term",
            SortOf::Type => "a type",
            SortOf::Kind => "a kind",
        };
        let found = self.sort_of(expr);
        let report = match found == wanted {
            true => self.at(Code::Kind, expr, "this type takes no arguments"),
            false => self.at(
                Code::Kind,
                expr,
                format!("expected {}, found {}", words(wanted), words(found)),
            ),
        };
        match (wanted, found) {
            (SortOf::Kind, _) => {
                report.help("a kind ends in `*`, as in `Nat -> *`; a term is declared with `const`")
            }
            (SortOf::Type, SortOf::Kind) => report.note(
                "`*` can annotate a parameter, as in `(T : *)`, and no variable has a higher kind",
            ),
            (SortOf::Type, SortOf::Term) => match self.tree[expr] {
                Expr::Tuple(_) | Expr::Binary(BinaryOp::Mul, ..) => {
                    report.help("the type of a tuple is written `Pair A B`")
                }
                Expr::Binary(BinaryOp::Lt | BinaryOp::Gt, ..) => {
                    report.help("the arguments of a type follow it with spaces, as in `Option Int`")
                }
                Expr::Vector(_) => report.help(
                    "a type has no brackets: write `Array Int n`, or `List Int` after `import list`",
                ),
                _ if matches!(self.parent(expr), Some(Expr::App(_, own)) if own == expr) => report.help(
                    "this parameter takes a type, such as `Int`. To have that inferred, declare it in braces: `{T : *}`",
                ),
                _ => report,
            },
            _ => report,
        }
        .into()
    }

    #[cold]
    pub(crate) fn out_of_range(&self, expr: ExprId) -> Failure {
        let note = format!("an `Int` is between {} and {}", i64::MIN, i64::MAX);
        self.at(Code::Syntax, expr, "this literal does not fit in an `Int`").note(note).into()
    }

    #[cold]
    pub(crate) fn float_out_of_range(&self, expr: ExprId) -> Failure {
        let report = self.at(Code::Syntax, expr, "this literal does not fit in a `Float`");
        report.note("the largest is about 1.8e308, and past that there is only `infinity`").into()
    }
}
