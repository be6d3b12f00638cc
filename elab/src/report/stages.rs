//! Stage errors. Each marks the binding and the use, names the stages, and says what would mend it.

use super::{Code, Failure, Report};
use crate::elaborator::{Elaborator, Resolved};
use lmd_kernel::internal::{
    Level, LocalKind, Metered, Reading, StageId, StageLevel, Value, free_variables,
};
use lmd_kernel::{Binder, Error, ErrorKind, Term};
use lmd_surface::{Expr, ExprId, Name, Span, Staging};

impl<'a> Elaborator<'a, '_> {
    #[cold]
    pub(crate) fn unavailable(&mut self, expr: ExprId, level: Level, declared: StageId) -> Failure {
        let name = self.checker.locals()[level.0 as usize].binder.name();
        let (here, there) = (self.show_stage(self.checker.stage()), self.show_stage(declared));
        let help = match self.checker.nbe.stage_after(self.checker.stage(), declared) {
            Some(missing) => {
                let quotes: String = missing
                    .iter()
                    .take(8)
                    .map(|&a| format!("quote {} ", self.stage_name(a)))
                    .collect();
                format!(
                    "`{name}` has no value until the code that binds it runs. Quote it (`{quotes}{name}`) \
                     to pass it as code, or move its binder out of the quote"
                )
            }
            None => format!(
                "a variable can be used only inside every quote that its binder is in. Splice out of stage \
                 {here} with `~` and quote it at stage {there}, or move its binder to stage {here}"
            ),
        };
        self.at(
            Code::Stage,
            expr,
            format!("`{name}` is declared at stage {there}, but used at stage {here}"),
        )
        .label(self.tree.span(expr), format!("used at stage {here}"))
        .label(self.sites[level.0 as usize].span, format!("declared at stage {there}"))
        .help(help)
        .into()
    }

    #[cold]
    pub(crate) fn unavailable_type(
        &mut self,
        expr: ExprId,
        level: Level,
        declared: StageId,
    ) -> Failure {
        let (name, here, there) = (
            self.variable_name(level.0),
            self.show_stage(self.checker.stage()),
            self.show_stage(declared),
        );
        self.at(Code::Stage, expr, format!("`{name}` is declared at stage {there}, but used at stage {here}"))
            .label(self.sites[level.0 as usize].span, format!("declared at stage {there}"))
            .help(format!("it may stand for a type that mentions variables of its stage: use it under `Code`, as in `Code a {name}`"))
            .into()
    }

    #[cold]
    pub(crate) fn outside_quote(&mut self, form: ExprId, variable: Option<StageLevel>) -> Failure {
        let is_csp = matches!(self.tree[form], Expr::Staged(Staging::Csp, ..));
        let (what, here) =
            (if is_csp { "`%`" } else { "splice" }, self.show_stage(self.checker.stage()));
        let name = variable.map_or("a".into(), |variable| self.stage_name(variable));
        let quote = if variable.is_some() { format!("a `quote {name}`") } else { "a quote".into() };
        let report = self
            .at(Code::Stage, form, format!("this {what} is at stage {here}, and not inside {quote}"))
            .label(self.tree.span(form), format!("used at stage {here}"))
            .help(match is_csp {
                true => format!("`%` carries a value into a quote: put this inside `quote {name} (…)`, or drop the `%`"),
                false => format!("a splice fills a hole in code: put this inside `quote {name} (…)`, or `run` closed code"),
            });
        match variable {
            Some(variable) => report.label(
                self.sites[variable.0 as usize].span,
                format!("the stage {name} is bound here"),
            ),
            None => report,
        }
        .into()
    }

    #[cold]
    pub(crate) fn stage_as_term(&mut self, expr: ExprId) -> Failure {
        let report = self.at(Code::Stage, expr, "expected a term, found a stage variable");
        self.with_binder(report, expr, "bound as a stage variable")
            .help("a stage variable follows `quote`, `splice`, `%`, `Code`, or a function whose type starts with `forall`")
            .into()
    }

    #[cold]
    pub(crate) fn term_as_stage(&mut self, expr: ExprId) -> Failure {
        let report = self.at(Code::Stage, expr, "expected a stage variable, found a term");
        self.with_binder(report, expr, "bound as a term")
            .help("stage variables are bound by `/\\a.`, `forall a.` or a parameter `@a`; the empty stage is `@()`")
            .into()
    }

    fn with_binder(&mut self, report: Report, name: ExprId, text: &str) -> Report {
        match self.peek(name) {
            Some(
                Resolved::Stage(StageLevel(level))
                | Resolved::Variable(Level(level))
                | Resolved::Type(Level(level)),
            ) => report.label(self.sites[level as usize].span, text),
            _ => report,
        }
    }

    #[cold]
    pub(crate) fn stage_in_kind(&self, expr: ExprId) -> Failure {
        let help = "an abbreviation or a data type can take one as a parameter: `type X @a = …`, `data X @a = …`";
        self.at(Code::Kind, expr, "a type constant cannot take a stage").help(help).into()
    }

    /// `argument` stands where `function` takes the stage `parameter`.
    #[cold]
    pub(crate) fn forgotten_stage(
        &mut self,
        function: ExprId,
        parameter: Binder,
        argument: ExprId,
    ) -> Failure {
        if let Expr::Name(name) = self.tree[argument]
            && let Err(failure) = self.resolve(name, argument)
        {
            return failure;
        }
        let (call, name) = (self.show_source(function), self.show_source(self.head_of(function)));
        let is_stage =
            |&level: &u32| self.checker.locals()[level as usize].kind == LocalKind::Stage;
        let stage = (0..self.depth())
            .rev()
            .take(256)
            .find(is_stage)
            .map_or("()".into(), |level| self.variable_name(level));
        let help = format!(
            "`{name}` takes a stage here: write `{call} @{stage} …`, or declare its parameter in braces, `{{@{}}}`, to have it inferred",
            parameter.name()
        );
        let report = self.at(Code::Stage, argument, "expected a stage variable, found a term");
        self.with_binder(report, argument, "bound as a term").help(help).into()
    }

    #[cold]
    pub(crate) fn unbound_stage(&self, mut failure: Failure, name: Name) -> Failure {
        if let Failure::Report(report) = &mut failure {
            let name = super::show::cut(&self.tree[name]);
            report.help = Some(format!(
                "a stage variable has to be bound, as in `run (/\\{name}. quote {name} …)` or `forall {name}. Code {name} …`"
            ));
        }
        failure
    }

    #[cold]
    pub(crate) fn unwritable_type(&mut self, error: Error, ty: Value, span: Span) -> Failure {
        if error.kind() != ErrorKind::Stage {
            return error.into();
        }
        let (text, here) = (self.show_type(ty), self.show_stage(self.checker.stage()));
        Report::new(
            Code::Stage,
            Some(span),
            format!("the type `{text}` cannot be written at stage {here}"),
        )
        .help("it mentions a variable or a splice of another stage: write the type that you mean")
        .into()
    }

    #[cold]
    pub(crate) fn unwritable_solution(
        &mut self,
        error: Error,
        site: ExprId,
        binder: Binder,
        value: Value,
    ) -> Failure {
        if error.kind() != ErrorKind::Stage {
            return error.into();
        }
        let is_type = self.checker.nbe.quoted_type(value).is_some();
        let text = match is_type {
            true => self.checker.nbe.as_type(value).map_or("…".into(), |ty| self.show_type(ty)),
            false => self.show_term(value),
        };
        let (name, here) = (binder.name(), self.show_stage(self.checker.stage()));
        let help = match is_type {
            true => format!("to take a type of a later stage, declare the parameter as `{{{name} : Code a *}}`"),
            false => "an inferred argument obeys stages like a written one: move the binder out of the quote, or the call into it".into(),
        };
        let message = format!(
            "the implicit argument `{name}` would be `{text}`, which is not available at stage {here}"
        );
        let report = self
            .at(Code::Stage, site, message)
            .label(self.tree.span(site), format!("needs it at stage {here}"))
            .help(help);
        match self.later_variable(value) {
            Some((level, stage)) => report.label(
                self.sites[level].span,
                format!("declared at stage {}", self.show_stage(stage)),
            ),
            None => report,
        }
        .into()
    }

    /// A variable of `value` that the current stage does not have.
    fn later_variable(&mut self, value: Value) -> Option<(usize, StageId)> {
        let term: Term = self.checker.read_back(value, Reading::UNSTAGED).ok()?;
        free_variables(self.arena, self.checker.meter(), term).ok()?.into_iter().find_map(|index| {
            let level = (self.depth() - 1 - index) as usize;
            let stage = self.checker.locals()[level].declared();
            self.checker
                .persist(term, stage, self.checker.stage())
                .ok()?
                .is_none()
                .then_some((level, stage))
        })
    }
}
