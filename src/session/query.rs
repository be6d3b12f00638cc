//! Questions about one expression, given as text.

use super::Session;
use super::command::{Subject, are_equivalent};
use super::fault::refused;
use crate::{CFunction, Code, Datum, Diagnostic, Evaluation, Function, Limits, Source};
use lmd_elab::{Classified, Elaborator, Failure, Meaning, Report, Resolver};
use lmd_kernel::{Arena, Checked, Context, Error, Term};
use lmd_surface::{ExprId, Span, Tree};

/// Places a failure in `source`, all of which is one expression.
pub(super) fn diagnose(source: &Source, failure: impl Into<Failure>) -> Diagnostic {
    let report = match failure.into() {
        Failure::Report(report) => *report,
        Failure::Inherited => {
            Report::new(Code::Scope, None, "this uses a name whose declaration failed")
        }
    };
    Diagnostic::new(source, report, Span { start: 0, end: source.text().len() as u32 })
}

impl Session {
    /// The type of a term, or the kind of a type, as `#check` prints it.
    pub fn type_of(&self, expr: &str, limits: &Limits) -> Result<String, Diagnostic> {
        let (source, arena) = (&expr.into(), &Arena::new());
        self.classifier(&self.subject(arena, source, None, limits)?, limits)
            .map_err(|error| diagnose(source, error))
    }

    /// The normal form of a term or type, as `#normalize` prints it.
    pub fn normalize(&self, expr: &str, limits: &Limits) -> Result<String, Diagnostic> {
        let (source, arena) = (&expr.into(), &Arena::new());
        self.normal_form(&self.subject(arena, source, None, limits)?, limits)
            .map_err(|error| diagnose(source, error))
    }

    /// Whether two terms or two types are equivalent, as `#assert` decides it.
    pub fn equivalent(&self, left: &str, right: &str, limits: &Limits) -> Result<bool, Diagnostic> {
        let (source, arena) = (&Source::new("<right>", right), &Arena::new());
        let left = self.subject(arena, &Source::new("<left>", left), None, limits)?;
        let right = self.subject(arena, source, Some(&left), limits)?;
        are_equivalent(&left, &right, limits).map_err(|failure| diagnose(source, failure))
    }

    /// Executes a term, as `#eval` does.
    pub fn eval(&mut self, term: &str, limits: &Limits) -> Result<Evaluation, Diagnostic> {
        let arena = &Arena::new();
        let checked = self.elaborate(arena, term, limits)?;
        self.evaluate(&checked, limits).map_err(|error| self.failed_execution(&term.into(), error))
    }

    /// Executes a term whose parameters and result are data, to call it from Rust any number of
    /// times. It keeps working after the session is rolled back or dropped.
    pub fn function(&mut self, term: &str, limits: &Limits) -> Result<Function, Diagnostic> {
        let arena = &Arena::new();
        let checked = self.elaborate(arena, term, limits)?;
        let outcome = self.runtime().function(&checked, limits);
        outcome.map_err(|error| self.failed_execution(&term.into(), error))
    }

    /// `source` is the expression that was executed.
    pub(super) fn failed_execution(&self, source: &Source, error: Error) -> Diagnostic {
        diagnose(source, self.with_operation(error.into(), source, 0))
    }

    /// The warnings of an expression.
    #[cfg(feature = "cli")]
    pub(crate) fn warnings(&self, expr: &str) -> Vec<Diagnostic> {
        use lmd_surface::{Item, ItemKind, Query};
        let source = &expr.into();
        let Ok((tree, expr)) = self.parse(source) else { return Vec::new() };
        let item = Item { kind: ItemKind::Query(Query::Eval, expr), span: tree.span(expr) };
        let all = lmd_elab::warnings(&tree, &item, &self.state.names, self.signature());
        all.into_iter().map(|report| diagnose(source, report)).collect()
    }

    /// Executes a term that gives a first-order function, and writes that in C as `name`, as `lmd compile` does.
    pub fn to_c(
        &mut self,
        term: &str,
        name: &str,
        limits: &Limits,
    ) -> Result<CFunction, Diagnostic> {
        let arena = &Arena::new();
        let checked = self.elaborate(arena, term, limits)?;
        self.write_c(term, &checked, name, limits)
    }

    /// The core term for a text, checked by the kernel.
    pub fn elaborate<'a>(
        &self,
        arena: &'a Arena<'a>,
        term: &str,
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>, Diagnostic> {
        let source = &term.into();
        let term =
            self.read_expr(arena, source, limits, |elaborator, expr| elaborator.term(expr))?;
        Context::new(arena, self.signature())
            .infer(term, limits)
            .map_err(|error| diagnose(source, refused(error)))
    }

    /// A core term as text. If it is closed, [`elaborate`](Self::elaborate) gives it back.
    pub fn print<'a>(
        &self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<String, Diagnostic> {
        let printer = self.printer(term.context(), limits).under(term.context().names());
        printer.term(term.syntax()).map_err(|error| diagnose(&"".into(), error))
    }

    /// Declares `name : ty`, computed by `implementation`. It is in scope in imported files too.
    ///
    /// [`Signature::declare_primitive`](crate::kernel::Signature::declare_primitive) says which
    /// types it can have, and what is asked of the implementation.
    ///
    /// ```
    /// # use lambda_md::{Datum, Limits, Session};
    /// # let (mut session, limits) = (Session::new(), Limits::default());
    /// let largest = |arguments: &[Datum]| {
    ///     let largest = arguments[1].vector()?.iter().max().ok_or("the vector is empty")?;
    ///     Ok(Datum::Int(*largest))
    /// };
    /// session.declare_primitive("largest", "{n : Nat} -> Vector (n + 1) -> Int", largest, &limits)?;
    /// assert_eq!(session.normalize("largest [3, 9, 4]", &limits)?, "9");
    /// # Ok::<(), lambda_md::Diagnostic>(())
    /// ```
    pub fn declare_primitive(
        &mut self,
        name: &str,
        ty: &str,
        implementation: impl Fn(&[Datum]) -> Result<Datum, String> + Send + Sync + 'static,
        limits: &Limits,
    ) -> Result<(), Diagnostic> {
        let (source, arena) = (&Source::new("<name>", name), &Arena::new());
        let name = lmd_surface::as_name(name).ok_or_else(|| {
            diagnose(source, Report::new(Code::Syntax, None, "this is not a name"))
        })?;
        self.require_new(source, &name, None).map_err(|failure| diagnose(source, failure))?;
        let source = &ty.into();
        let ty =
            self.read_expr(arena, source, limits, |elaborator, expr| elaborator.whole_type(expr))?;
        let declared =
            self.state.signature.declare_primitive(arena, &name, ty, implementation, limits);
        let meaning = Meaning::Global(declared.map_err(|error| diagnose(source, error))?);
        self.state.names.insert(&name, meaning, None);
        self.state.prelude.insert(&name, meaning, None);
        Ok(())
    }

    /// A term or a type; of the same sort and type as `like`, if that is given.
    fn subject<'a>(
        &self,
        arena: &'a Arena<'a>,
        source: &Source,
        like: Option<&Subject<'a>>,
        limits: &Limits,
    ) -> Result<Subject<'a>, Diagnostic> {
        let subject = self.read_expr(arena, source, limits, |elaborator, expr| match like {
            None => elaborator.subject(expr),
            Some(Subject::Term(term)) => {
                elaborator.subject_like(expr, Classified::Term(term.syntax()))
            }
            Some(Subject::Type(ty)) => elaborator.subject_like(expr, Classified::Type(ty.syntax())),
        })?;
        self.checked(&Context::new(arena, self.signature()), subject, limits)
            .map_err(|failure| diagnose(source, failure))
    }

    fn read_expr<'a, T>(
        &self,
        arena: &'a Arena<'a>,
        source: &Source,
        limits: &Limits,
        elaborate: impl FnOnce(&mut Elaborator<'a, '_>, ExprId) -> Result<T, Failure>,
    ) -> Result<T, Diagnostic> {
        let (tree, expr) = self.parse(source)?;
        let resolver = &mut Resolver::default();
        let mut elaborator =
            Elaborator::new(arena, self.signature(), limits, &tree, &self.state.names, resolver);
        elaborate(&mut elaborator, expr).map_err(|failure| diagnose(source, failure))
    }

    /// `source` is one expression.
    pub(super) fn parse(&self, source: &Source) -> Result<(Tree, ExprId), Diagnostic> {
        let mut parser = self.parser(source, 0).map_err(|report| diagnose(source, *report))?;
        let expr = parser.whole_expr().map_err(|error| diagnose(source, Report::from(error)))?;
        Ok((parser.into_tree(), expr))
    }
}
