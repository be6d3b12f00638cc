//! Where in the source the `set`, `update` or `push` is that keeps copying.
//!
//! Core terms have no positions, so the sources are parsed again, and searched for that operation on that variable.

use super::Session;
use crate::{NativeNote, Source};
use lmd_surface::{Expr, ExprId, Span, Tree};

/// How well a call fits: it is in the definition that the code was prepared in; it is not in the standard library.
type Fit = (bool, bool);

impl Session {
    /// `note` with the best place, or with each of the best if there are several.
    pub(super) fn with_place(&self, note: NativeNote) -> NativeNote {
        const MOST: usize = 3;
        let Some((operation, array, origin)) = note.change() else { return note };
        let mut places: Vec<(Fit, &Source, Span)> = Vec::new();
        for source in &self.state.sources {
            let Ok(mut parser) = self.parser(source, 0) else { continue };
            while let Some(item) = parser.next_item() {
                let (tree, Ok(item)) = (parser.tree(), item) else { continue };
                let fit = (
                    item.kind.declared().map(|it| &tree[it.name]) == origin,
                    !source.name().starts_with(lmd_elab::LIBRARY),
                );
                let calls = tree.all().filter(|&id| is_call(tree, id, operation, array));
                places.extend(calls.map(|id| (fit, source, tree.span(id))));
            }
        }
        let best = places.iter().map(|it| it.0).max();
        let show = |(_, source, span): &(Fit, &Source, Span)| source.place(span.start);
        let places: Vec<_> =
            places.iter().filter(|it| Some(it.0) == best).take(MOST).map(show).collect();
        if places.is_empty() { note } else { note.at(places.join(" or ")) }
    }
}

/// Whether `id` gives `operation` its array, which is the variable `array` if that is known.
fn is_call(tree: &Tree, id: ExprId, operation: &str, array: Option<&str>) -> bool {
    let Expr::App(mut function, argument) = tree[id] else { return false };
    while let Expr::ImplicitApp(inner, _) = tree[function] {
        function = inner;
    }
    let is = |id: ExprId, wanted| matches!(tree[id], Expr::Name(name) if &tree[name] == wanted);
    // In a generator it may be spliced, or come through a parameter of another name.
    is(function, operation)
        && array.is_none_or(|array| is(argument, array) || !matches!(tree[argument], Expr::Name(_)))
}
