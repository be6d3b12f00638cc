//! Where in the source the construct is that C cannot do.
//!
//! Core terms have no positions, so the sources are parsed again. The definitions that the term leads to are
//! searched for such a construct, and the one that fits the refusal best is taken.

use super::Session;
use super::query::diagnose;
use crate::{CFunction, Code, Diagnostic, Limits, Source};
use lmd_elab::Report;
use lmd_kernel::{Arena, Checked, Global, Term, TypeView};
use lmd_runtime::{Culprit, Refusal};
use lmd_surface::{Binding, Expr, ExprId, Item, ItemKind, Query, Span, Staging, Tree, occurrences};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

/// How well a place fits, from the fact that matters most: it is not in the standard library; it is in code that
/// was to be written in C; it is the very construct; its definition binds the variable of the refusal.
type Fit = (bool, bool, u8, bool);

/// What one definition, or the term, has to offer.
struct Summary {
    name: Span,
    uses: Vec<String>,
    best: Option<(Fit, Span)>,
}

impl Session {
    /// `term` was read from `text`.
    pub(super) fn write_c<'a>(
        &mut self,
        text: &str,
        term: &Checked<'a, Term<'a>>,
        name: &str,
        limits: &Limits,
    ) -> Result<CFunction, Diagnostic> {
        let source = &text.into();
        let outcome = self.runtime().try_to_c(term, name, limits);
        outcome.map_err(|error| diagnose(source, error))?.map_err(|refusal| {
            let report = |span| Report::new(Code::Type, span, refusal.message.clone());
            match self.find(source, &refusal) {
                Some((source, span)) => diagnose(&source, report(Some(span))),
                None => diagnose(source, report(None)),
            }
        })
    }

    fn find(&self, term: &Source, refusal: &Refusal) -> Option<(Source, Span)> {
        let (tree, expr) = self.parse(term).ok()?;
        let item = Item { kind: ItemKind::Query(Query::Eval, expr), span: tree.span(expr) };
        let sources = &self.state.sources;
        let files: Vec<_> = sources.iter().map(|source| self.summaries(source, refusal)).collect();
        // A name is most likely of the same file, or else what it is in the session.
        let file_of = |name: &str, from: Option<usize>| {
            let origin = self.state.names.origin(name);
            let is_origin = |at: usize| {
                origin.is_some_and(|it| Arc::ptr_eq(&it.file, sources[at].shared_name()))
            };
            let all = (0..files.len()).filter(|&at| files[at].contains_key(name));
            all.max_by_key(|&at| (Some(at) == from, is_origin(at)))
        };
        let root = self.summary(term, &tree, &item, refusal);
        let (mut reached, mut seen, mut next) = (vec![(None, &root)], HashSet::new(), 0);
        while let Some(&(from, summary)) = reached.get(next) {
            let used = summary.uses.iter().filter_map(|name| Some((file_of(name, from)?, name)));
            reached.extend(
                used.filter(|&it| seen.insert(it)).map(|(at, name)| (Some(at), &*files[at][name])),
            );
            next += 1;
        }
        // Of places that fit alike, the nearest to the term.
        let places = reached.iter().rev().filter_map(|&(file, it)| Some((file, it.best?)));
        let best = places.max_by_key(|it| it.1.0).map(|(file, (_, span))| (file, span));
        let is_function = tree.all().any(|id| matches!(tree[id], Expr::Lambda(..)));
        let first = reached.get(1).filter(|_| !is_function).map(|&(file, it)| (file, it.name));
        let (file, span) = best.or(first)?;
        Some((file.map_or(term, |at| &sources[at]).clone(), span))
    }

    fn summaries(&self, source: &Source, refusal: &Refusal) -> HashMap<String, Rc<Summary>> {
        let mut all = HashMap::new();
        let Ok(mut parser) = self.parser(source, 0) else { return all };
        while let Some(item) = parser.next_item() {
            let Some(item) = item.ok().filter(|item| !item.kind.definitions().is_empty()) else {
                continue;
            };
            let summary = Rc::new(self.summary(source, parser.tree(), &item, refusal));
            all.extend(
                item.kind.members().map(|own| (parser.tree()[own.name].into(), summary.clone())),
            );
        }
        all
    }

    fn summary(&self, source: &Source, tree: &Tree, item: &Item, refusal: &Refusal) -> Summary {
        let constructor = |name: &str| self.signature().constructor(self.global(name)?);
        let names = occurrences(tree, item, &|name| constructor(name).is_some());
        let free = || names.iter().filter(|it| it.binding == Binding::Free);
        let binder = names.iter().find(|it| {
            it.binding == Binding::Variable && refusal.binder.as_deref() == Some(&tree[it.name])
        });
        let is_quote = |&id: &ExprId| matches!(tree[id], Expr::Staged(Staging::Quote, ..));
        let quotes: Vec<_> = tree.all().filter(is_quote).map(|id| tree.span(id)).collect();

        // Each with how surely it is the construct.
        let mut places: Vec<(u8, Span)> = Vec::new();
        match refusal.culprit {
            Culprit::Global(global) => {
                let is_it = |name| self.signature().name(global) == Some(&tree[name]);
                places.extend(free().filter(|it| is_it(it.name)).map(|it| (1, it.span)))
            }
            Culprit::Data(family) => places.extend(free().filter_map(|it| {
                let own = constructor(&tree[it.name]).filter(|own| own.family == family)?;
                Some((u8::from(own.fields > 0), it.span))
            })),
            Culprit::Stage => places.extend(tree.all().filter_map(|id| match tree[id] {
                Expr::StageApp(..) => Some((0, tree.span(id))),
                _ => is_quote(&id).then(|| (1, tree.span(id))),
            })),
            Culprit::Function => {
                places.extend(tree.all().filter_map(|id| self.chosen_function(tree, id, refusal)));
                places.extend(binder.map(|it| (0, it.span)));
            }
            Culprit::Variable => places.extend(binder.map(|it| (0, it.span))),
        }

        let own = item.kind.declared();
        let is_written = own.is_none_or(|it| refusal.definitions.contains(&tree[it.name]));
        let (is_users, is_staging) =
            (!source.name().starts_with("<std>"), matches!(refusal.culprit, Culprit::Stage));
        let mut starts: Vec<_> = quotes.iter().map(|it| it.start).collect();
        starts.sort_unstable();
        let fit = |(sureness, span): (u8, Span)| {
            // The quotes are in the order of their ends, and nest.
            let is_quoted = starts.partition_point(|&it| it < span.start)
                > quotes.partition_point(|it| it.end <= span.start);
            let sureness = sureness + 4 * u8::from(is_quoted && is_staging);
            ((is_users, is_written || is_quoted, sureness, binder.is_some()), span)
        };
        Summary {
            name: own.map_or(item.span, |it| it.span),
            uses: free().map(|it| tree[it.name].into()).collect(),
            best: places.into_iter().map(fit).max_by_key(|it| (it.0, !it.1.start)),
        }
    }

    pub(super) fn global(&self, name: &str) -> Option<Global> {
        self.state.names.meaning(name)?.global()
    }

    /// The part of `id` that looks like a choice among functions, and how surely it is one.
    fn chosen_function(&self, tree: &Tree, id: ExprId, refusal: &Refusal) -> Option<(u8, Span)> {
        let arms = |id: ExprId| match tree[id] {
            Expr::If(_, yes, no) => vec![yes, no],
            Expr::Match(_, parts) => tree.match_parts(parts)[2..].into(),
            Expr::Case(case) => tree[case].arms.iter().map(|arm| arm.body).collect(),
            _ => Vec::new(),
        };
        let is_function = |id: &ExprId| match tree[*id] {
            Expr::Name(name) => self.global(&tree[name]).is_some_and(|global| {
                let arena = Arena::new();
                let ty = self.signature().type_of(&arena, global);
                ty.is_some_and(|ty| matches!(ty.view(), TypeView::Pi(..)))
            }),
            other => matches!(other, Expr::Lambda(..) | Expr::Fix(..)),
        };
        match tree[id] {
            Expr::Let(it, _) if refusal.binder.as_deref() == Some(&tree[tree[it].binder.name]) => {
                Some((2, tree.span(tree[it].body)))
            }
            Expr::App(function, _) if arms(function).len() > 1 => Some((1, tree.span(function))),
            _ => {
                (arms(id).len() > 1 && arms(id).iter().any(is_function)).then(|| (1, tree.span(id)))
            }
        }
    }
}
