//! The `#` commands, on what the kernel has checked.

use super::Session;
use super::fault::refused;
use crate::{Code, Evaluation, Limits, Mode};
use lmd_elab::{Classified, Elaborated, Failure, Printer, Report, false_assertion};
use lmd_kernel::{Arena, Checked, Context, Error, Term, Type};
use lmd_reference::Trace;
use lmd_surface::{Query, Style};

/// A trace is for reading, so it stops long before the budget of steps would.
const MAX_TRACE_STEPS: usize = 10_000;
const MAX_TRACE_BYTES: usize = 16 << 20;

pub(super) enum Subject<'a> {
    Term(Checked<'a, Term<'a>>),
    Type(Checked<'a, Type<'a>>),
}

impl Session {
    /// Leaves in `text` what the command printed, even if it then failed.
    pub(super) fn command<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        item: Elaborated<'a>,
        mode: Mode,
        limits: &Limits,
        text: &mut Option<String>,
    ) -> Result<(), Failure> {
        let context = &Context::new(arena, self.signature());
        match item {
            Elaborated::Query(query, subject) => {
                let subject = self.checked(context, subject, limits)?;
                self.recheck(arena, item, true, limits)?;
                match (query, subject, mode) {
                    (Query::Check, subject, Mode::Run | Mode::Check) => {
                        *text = Some(self.classifier(&subject, limits)?)
                    }
                    (Query::Normalize, subject, Mode::Run) => {
                        *text = Some(self.normal_form(&subject, limits)?)
                    }
                    (Query::Eval, Subject::Term(term), Mode::Run) => {
                        *text = Some(self.evaluate(&term, limits)?.text)
                    }
                    (Query::Trace, Subject::Term(term), Mode::Run) => {
                        self.trace(&term, limits, text.insert(String::new()))?
                    }
                    _ => {}
                }
            }
            Elaborated::Assert(left, equal, right) => {
                let sides =
                    (self.checked(context, left, limits)?, self.checked(context, right, limits)?);
                if mode != Mode::Elaborate {
                    let holds = are_equivalent(&sides.0, &sides.1, limits)? == equal;
                    self.recheck(arena, item, holds, limits)?;
                    if !holds {
                        let claim = (left, equal, right);
                        return Err(false_assertion(arena, self.signature(), limits, claim).into());
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn checked<'a>(
        &self,
        context: &Context<'a>,
        subject: Classified<'a>,
        limits: &Limits,
    ) -> Result<Subject<'a>, Failure> {
        match subject {
            Classified::Term(term) => context.infer(term, limits).map(Subject::Term),
            Classified::Type(ty) => context.infer_kind(ty, limits).map(Subject::Type),
        }
        .map_err(refused)
    }

    pub(super) fn printer<'a, 'c>(
        &'c self,
        context: &'c Context<'a>,
        limits: &'c Limits,
    ) -> Printer<'a, 'c> {
        self.printer_in(self.style(), context, limits)
    }

    fn printer_in<'a, 'c>(
        &'c self,
        style: Style,
        context: &'c Context<'a>,
        limits: &'c Limits,
    ) -> Printer<'a, 'c> {
        let printer = Printer::new(context.arena(), context.signature(), limits, style);
        printer.among(&self.state.names, self.state.options.brief)
    }

    pub(super) fn classifier(&self, subject: &Subject, limits: &Limits) -> Result<String, Error> {
        match subject {
            Subject::Term(term) => {
                self.printer(term.context(), limits).ty(term.ty(limits)?.syntax())
            }
            Subject::Type(ty) => self.printer(ty.context(), limits).kind(ty.kind(limits)?.syntax()),
        }
    }

    pub(super) fn normal_form(&self, subject: &Subject, limits: &Limits) -> Result<String, Error> {
        match subject {
            Subject::Term(term) => self
                .printer(term.context(), limits)
                .result(term.normalize(limits)?.syntax(), || Some(term.ty(limits).ok()?.syntax())),
            Subject::Type(ty) => {
                self.printer(ty.context(), limits).ty(ty.normalize(limits)?.syntax())
            }
        }
    }

    pub(super) fn evaluate<'a>(
        &mut self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Evaluation, Error> {
        let value = self.runtime().execute(term, limits)?;
        let (context, ty) = (term.context(), || Some(term.ty(limits).ok()?.syntax()));
        let text =
            self.printer(context, limits).value(value.to_term(context.arena(), limits)?, ty)?;
        Ok(Evaluation { text, datum: value.to_datum() })
    }

    /// Writes the term, and then a line for each step: its rule, and the term after it.
    fn trace<'a>(
        &self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
        text: &mut String,
    ) -> Result<(), Failure> {
        let (context, style) = (term.context(), Style { width: None, ..self.style() });
        let print = |term| self.printer_in(style, context, limits).term(term);
        text.push_str(&print(term.syntax())?);
        for (count, step) in Trace::new(term, limits)?.enumerate() {
            if count == MAX_TRACE_STEPS || text.len() > MAX_TRACE_BYTES {
                let help =
                    "a trace holds at most 10,000 steps or 16 MiB: use `#eval` for the result";
                return Err(Report::new(Code::Limit, None, "the trace is too long")
                    .help(help)
                    .into());
            }
            let (rule, term) = step?;
            let (arrow, rule) =
                if style.unicode { ("⟶", rule.symbol()) } else { ("-->", rule.name()) };
            text.push_str(&format!("\n{arrow} [{rule}] {}", print(term)?));
        }
        Ok(())
    }
}

pub(super) fn are_equivalent<'a>(
    left: &Subject<'a>,
    right: &Subject<'a>,
    limits: &Limits,
) -> Result<bool, Failure> {
    let verdict = match (left, right) {
        (Subject::Term(left), Subject::Term(right)) => left.equivalent(right, limits),
        (Subject::Type(left), Subject::Type(right)) => left.equivalent(right, limits),
        _ => {
            return Err(
                Report::new(Code::Kind, None, "a term cannot be compared with a type").into()
            );
        }
    };
    Ok(verdict.map_err(refused)?.holds())
}
