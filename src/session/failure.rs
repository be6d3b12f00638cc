//! Where in the source the operation is at which an execution has failed.
//!
//! Core terms have no positions. The error names the definition and the operator, and sketches the operands. So that
//! definition is parsed again, and searched.

use super::Session;
use crate::Source;
use lmd_elab::{Failure, Report};
use lmd_kernel::internal::{Fallible, Sketch};
use lmd_kernel::{Global, Operator};
use lmd_surface::{Expr, ExprId, Span, Tree};
use std::collections::HashMap;
use std::sync::Arc;

/// How many places are shown, if several are written alike.
const MOST_PLACES: usize = 3;

impl Session {
    /// `failure` with the operation that has failed, if it is of the execution of what starts at `start` in `source`.
    pub(super) fn with_operation(&self, failure: Failure, source: &Source, start: u32) -> Failure {
        let Failure::Report(report) = &failure else { return failure };
        self.placed(report, source, start).map_or(failure, Failure::from)
    }

    fn placed(&self, report: &Report, source: &Source, start: u32) -> Option<Report> {
        let ((definition, operation, operands), report) = (report.site.parts()?, report.clone());
        let Some(global) = definition else {
            let mut parser = self.parser(source, start as usize).ok()?;
            match parser.at_item() {
                true => parser.next_item()?.ok().map(drop),
                false => parser.whole_expr().ok().map(drop),
            }?;
            let places = places(parser.tree(), operation, operands);
            let label = if places.len() == 1 { "this fails" } else { "this may be what fails" };
            let report = with_count(report, places.len());
            return Some(
                places
                    .into_iter()
                    .take(MOST_PLACES)
                    .fold(report, |report, it| report.label(it, label)),
            );
        };
        let global = self.signature().global_at(global)?;
        let name = self.signature().name(global)?;
        let home = self.source_of(global).unwrap_or(source);
        let Some(places) = self.search(home, name, operation, operands) else {
            return Some(report.note(format!("it fails in `{name}`")));
        };
        let report = with_count(report, places.len());
        let verb = if places.len() == 1 { "fails" } else { "may be what fails" };
        Some(places.into_iter().take(MOST_PLACES).fold(report, |report, (span, holder)| {
            if Arc::ptr_eq(home.shared_name(), source.shared_name()) {
                return report.label(span, format!("this {verb}, in `{holder}`"));
            }
            let (place, text) = (home.place(span.start), excerpt(home, span));
            report.note(format!("`{text}` {verb}, in `{holder}` at {place}"))
        }))
    }

    /// The innermost source that was being read when `global` was declared, if that has ended.
    fn source_of(&self, global: Global) -> Option<&Source> {
        let ranks: HashMap<_, _> = self.signature().globals().map(Some).zip(1..).collect();
        let rank = |global| ranks.get(&global).copied().unwrap_or(0usize);
        let holds = |&[before, last]: &[_; 2]| {
            (rank(before) + 1..=rank(last)).contains(&rank(Some(global)))
        };
        self.state.sources.get(self.state.extents.iter().position(holds)?)
    }

    /// The places in the item that defines `name`, each with the member of its group that holds it.
    fn search(
        &self,
        source: &Source,
        name: &str,
        operation: Fallible,
        operands: [Sketch; 2],
    ) -> Option<Vec<(Span, String)>> {
        let mut parser = self.parser(source, 0).ok()?;
        loop {
            let (item, tree) = (parser.next_item()?, parser.tree());
            let members = item.as_ref().map_or(&[][..], |item| item.kind.definitions());
            let Some(first) = members.first().filter(|it| tree[it.binder.name] == *name) else {
                continue;
            };
            let with_holder = |span: Span| {
                let holder = members.iter().rfind(|it| it.binder.span.start < span.start);
                (span, tree[holder.unwrap_or(first).binder.name].into())
            };
            let places = places(tree, operation, operands);
            return (!places.is_empty()).then(|| places.into_iter().map(with_holder).collect());
        }
    }
}

fn with_count(report: Report, places: usize) -> Report {
    match places > MOST_PLACES {
        true => report
            .note(format!("{places} operations there are written alike, and any may be the one")),
        false => report,
    }
}

fn excerpt(source: &Source, span: Span) -> String {
    const LONGEST: usize = 60;
    let whole = &source.text()[span.start as usize..span.end as usize];
    let start = whole.lines().next().unwrap_or_default();
    let start = &start[..start.floor_char_boundary(LONGEST)];
    if start == whole { start.into() } else { format!("{start}…") }
}

/// The uses of `operation` whose operands fit the sketches best.
fn places(tree: &Tree, operation: Fallible, sketches: [Sketch; 2]) -> Vec<Span> {
    let fit = |id| {
        let operands = match (operation, tree[id]) {
            (Fallible::Binary(wanted), Expr::Binary(own, a, b)) if is(wanted, own) => {
                [Some(a), Some(b)]
            }
            (Fallible::Negate, Expr::Negate(only)) => [Some(only), None],
            (Fallible::Floor, Expr::App(head, only)) if matches!(tree[head], Expr::Name(name) if &tree[name] == "floor") => {
                [Some(only), None]
            }
            _ => return None,
        };
        let own = operands.map(|it| it.and_then(|it| sketch(tree, it)).unwrap_or_default());
        Some((own.iter().zip(sketches).filter(|(own, wanted)| **own == *wanted).count(), id))
    };
    let all: Vec<_> = tree.all().filter_map(fit).collect();
    let best = all.iter().map(|it| it.0).max();
    all.iter().filter(|it| Some(it.0) == best).map(|it| tree.span(it.1)).collect()
}

fn is(core: Operator, written: lmd_surface::BinaryOp) -> bool {
    core.symbol() == written.symbol()
}

/// What the runtime makes of the core term of `expr`.
fn sketch(tree: &Tree, mut expr: ExprId) -> Option<Sketch> {
    loop {
        expr = match tree[expr] {
            Expr::Name(name) => return Some(Sketch::of(&tree[name])),
            Expr::Number(digits) => return tree[digits].parse().ok().map(Sketch::of_number),
            Expr::Binary(operator, ..) => return Some(Sketch::of(operator.symbol())),
            Expr::App(inner, _) | Expr::ImplicitApp(inner, _) | Expr::StageApp(inner, _) => inner,
            Expr::Negate(inner) | Expr::Annotated(inner, _) | Expr::Staged(.., inner) => inner,
            _ => return None,
        };
    }
}
