//! Values in the user's own names, cut to a readable size.

use crate::Printer;
use crate::elaborator::Elaborator;
use lmd_kernel::internal::{Reading, StageId, StageLevel, Value};
use lmd_kernel::{Index, Sort, TermView};
use lmd_surface::Style;
use rustc_hash::FxHashMap;

const ROOM: usize = 300;

/// The first [`ROOM`] characters of `text`.
pub(super) fn cut(text: &str) -> String {
    text.char_indices()
        .nth(ROOM)
        .map_or_else(|| text.to_string(), |(end, _)| format!("{}…", &text[..end]))
}

impl<'a, 's> Elaborator<'a, 's> {
    pub(crate) fn printer(&self) -> Printer<'a, 's> {
        let names = self.display_names().into_iter();
        Printer::new(self.arena, self.signature, self.limits, Style::default()).under(names)
    }

    /// The names of the context. One that `n` later binders hide is written `x^n`.
    fn display_names(&self) -> Vec<&'a str> {
        let mut hiding = FxHashMap::<&str, usize>::default();
        let mut names: Vec<_> = (self.checker.locals().iter().rev())
            .map(|local| {
                let count = hiding.entry(local.binder.name()).or_default();
                self.hidden_by(local.binder.name(), std::mem::replace(count, *count + 1))
            })
            .collect();
        names.reverse();
        names
    }

    fn hidden_by(&self, name: &'a str, count: usize) -> &'a str {
        if count == 0 { name } else { self.arena.name(&format!("{name}^{count}")) }
    }

    /// Implicit CSP is left out, as the source leaves it out.
    pub(super) fn show<S: Sort<'a>>(
        &mut self,
        value: Value,
        print: fn(Printer<'a, 's>, S) -> String,
    ) -> String {
        let syntax = self.checker.read_back(value, Reading::UNSTAGED);
        syntax.map_or_else(|_| "…".into(), |syntax| cut(&print(self.printer(), syntax)))
    }

    pub(crate) fn show_type(&mut self, ty: Value) -> String {
        self.show(ty, Printer::brief_type)
    }

    pub(crate) fn show_kind(&mut self, kind: Value) -> String {
        self.show(kind, Printer::brief_kind)
    }

    pub(super) fn show_term(&mut self, term: Value) -> String {
        self.show(term, Printer::brief_term)
    }

    pub(super) fn stage_name(&self, variable: StageLevel) -> &'a str {
        let locals = &self.checker.locals()[variable.0 as usize..];
        let name = locals[0].binder.name();
        self.hidden_by(name, locals[1..].iter().filter(|local| local.binder.name() == name).count())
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
