//! Values in the user's own names, cut to a readable size. The cost does not grow with the context,
//! since an attempt that fails has written its report.

use crate::Printer;
use crate::elaborator::Elaborator;
use lmd_kernel::internal::{Reading, StageId, StageLevel, Value};
use lmd_kernel::{Index, Sort, TermView};
use lmd_surface::Style;

const ROOM: usize = 300;

/// The first [`ROOM`] characters of `text`.
pub(super) fn cut(text: &str) -> String {
    text.char_indices()
        .nth(ROOM)
        .map_or_else(|| text.to_string(), |(end, _)| format!("{}…", &text[..end]))
}

impl<'a> Elaborator<'a, '_> {
    /// Prints syntax of the context with `probes` as further variables.
    pub(crate) fn print<S>(
        &self,
        syntax: S,
        probes: &[Value],
        print: impl FnOnce(Printer<'a, '_>, S) -> String,
    ) -> String {
        let name = |index: u32| match probes.iter().nth_back(index as usize) {
            Some(&probe) => format!("?{}", self.name_of_unknown(probe)),
            None => self.variable_name(
                (self.checker.depth() + probes.len() as u32).wrapping_sub(1 + index),
            ),
        };
        print(
            Printer::new(self.arena, self.signature, self.limits, Style::default()).within(&name),
            syntax,
        )
    }

    /// A variable that `n` later binders hide is written `x^n`. One that the user did not name gets
    /// primes until it is none of theirs.
    pub(crate) fn variable_name(&self, level: u32) -> String {
        let Some(local) = self.checker.locals().get(level as usize) else { return "?".into() };
        let mut text = local.binder.name().to_string();
        if let Some(name) = self.sites.get(level as usize).and_then(|site| site.name) {
            let hiding = std::iter::successors(self.nearest(name), |&level| {
                self.sites[level as usize].hides
            });
            return match hiding.take_while(|&other| other != level).count() {
                0 => text,
                count => format!("{text}^{count}"),
            };
        }
        // A name with a prime may also be bound further in than a note about this one is written.
        while self
            .tree
            .find_name(&text)
            .is_some_and(|name| text.ends_with('\'') || self.nearest(name).is_some())
            || self.names.meaning(&text).is_some()
        {
            text.push('\'');
        }
        text
    }

    /// Implicit CSP is left out, as the source leaves it out.
    pub(super) fn show<S: Sort<'a>>(
        &mut self,
        value: Value,
        print: impl FnOnce(Printer<'a, '_>, S) -> String,
    ) -> String {
        let value = self.instantiate(value).map_or(value, |(value, _)| value);
        let probes = self
            .checker
            .strangers(value, Reading::UNSTAGED, self.checker.depth())
            .unwrap_or_default();
        let syntax = self.checker.read_with_probes(value, &probes);
        syntax.map_or_else(|_| "…".into(), |syntax| cut(&self.print(syntax, &probes, print)))
    }

    pub(crate) fn show_type(&mut self, ty: Value) -> String {
        self.show(ty, |printer, ty| printer.cut_type(ty))
    }

    pub(crate) fn show_kind(&mut self, kind: Value) -> String {
        self.show(kind, |printer, kind| printer.cut_kind(kind))
    }

    pub(super) fn show_term(&mut self, term: Value) -> String {
        self.show(term, |printer, term| printer.cut_term(term))
    }

    pub(super) fn stage_name(&self, variable: StageLevel) -> String {
        self.variable_name(variable.0)
    }

    pub(crate) fn show_stage(&self, stage: StageId) -> String {
        let names: Vec<_> = self
            .checker
            .nbe
            .stage_variables(stage)
            .iter()
            .take(ROOM)
            .map(|&a| self.stage_name(a))
            .collect();
        if names.is_empty() { "ε".into() } else { cut(&names.join(" ")) }
    }

    /// What is written before a variable of the stage `from` to use it at the current stage.
    pub(crate) fn show_persistence(&mut self, from: StageId) -> String {
        let variable = self.arena.term(TermView::Var(Index(0)));
        let mut term = self.checker.persist(variable, from, self.checker.stage()).ok().flatten();
        let mut text = String::new();
        while let Some(view) = term.map(|term| term.view()).filter(|_| text.len() < 4 * ROOM) {
            let (symbol, stage, body) = match view {
                TermView::Csp(stage, body) => ("%", stage, body),
                TermView::Splice(stage, body) => ("splice ", stage, body),
                TermView::Quote(stage, body) => ("quote ", stage, body),
                _ => break,
            };
            text +=
                &format!("{symbol}{} ", self.stage_name(StageLevel(self.depth() - 1 - stage.0)));
            term = Some(body);
        }
        cut(&text)
    }
}
