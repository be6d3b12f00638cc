//! What an editor wants to know of one item. That is elaborated once more, so a check stores nothing for it.

use super::Session;
use crate::{Limits, Snapshot, Source};
use lmd_elab::{Elaborator, Mention, Observations, Resolver};
use lmd_kernel::Arena;
use lmd_surface::{Binding, Data, Item, Span, Tree, as_name, names_in, occurrences};

impl Snapshot {
    /// What an elaborator sees of `focus` while it does `work`. What was seen before an error is still of use.
    fn watching(
        &self,
        (tree, focus, limits): (&Tree, Option<u32>, &Limits),
        work: impl FnOnce(&mut Elaborator),
    ) -> Observations {
        let (arena, resolver) = (&Arena::new(), &mut Resolver::default());
        let mut elaborator =
            Elaborator::new(arena, &self.signature, limits, tree, &self.names, resolver);
        elaborator.observe(focus);
        work(&mut elaborator);
        elaborator.observations()
    }

    /// Each heading and constructor is elaborated by itself, so an error in one spares the others.
    fn data_types(&self, given: (&Tree, Option<u32>, &Limits), group: &[Data]) -> Observations {
        let mut seen = Observations::default();
        for data in group {
            let family = self.names.meaning(&given.0[data.binder.name]).and_then(|it| it.global());
            let constructors = data.constructors.iter().filter_map(|own| {
                family.map(|family| {
                    self.watching(given, |it| drop(it.constructor(data, family, own)))
                })
            });
            for part in [self.watching(given, |it| drop(it.data_kind(data)))]
                .into_iter()
                .chain(constructors)
            {
                seen.hints.extend(part.hints);
                (seen.mention, seen.locals) =
                    (seen.mention.or(part.mention), seen.locals.or(part.locals));
            }
        }
        // Each has seen the parameters.
        seen.hints.sort_by_key(|hint| hint.offset);
        seen.hints.dedup();
        seen
    }

    /// The top-level `name`, written at `span`.
    fn mention(&self, name: &str, span: Span, limits: &Limits) -> Option<Mention> {
        let mut tree = Tree::default();
        let name = tree.name(name);
        self.watching((&tree, Some(span.start), limits), |it| it.observe_name(name, span)).mention
    }
}

impl Session {
    /// The name at the byte `focus`, or else the hints, of the item that starts at `start` and leads from this
    /// session's declarations to `after`.
    #[doc(hidden)]
    pub fn observe(
        &self,
        (source, start): (&Source, u32),
        after: &Snapshot,
        focus: Option<u32>,
        limits: &Limits,
    ) -> Option<Observations> {
        let mut parser = self.parser(source, start as usize).ok()?;
        let Ok(item) = parser.next_item()? else {
            let text = &source.text()[start as usize..parser.lookahead().start as usize];
            let mut seen = Observations::default();
            seen.mention = self.word((text, start), focus?, limits);
            return Some(seen);
        };
        let (kind, given) = (&item.kind, (parser.tree(), focus, limits));
        let declared = kind.names().find(|name| focus.is_some_and(|it| name.span.touches(it)));
        let mut seen = match declared {
            Some(name) => after.watching(given, |it| it.observe_name(name.name, name.span)),
            None if !kind.recursive_types().is_empty() => after.watching(given, |it| {
                drop(
                    kind.recursive_types()
                        .iter()
                        .try_for_each(|own| it.recursive_body(own).map(drop)),
                )
            }),
            None if !kind.data_types().is_empty() => after.data_types(given, kind.data_types()),
            None => self.state.watching(given, |it| drop(it.item(kind))),
        };
        if let Some(focus) = focus.filter(|_| seen.mention.is_none()) {
            seen.mention = self.unreached(source, (parser.tree(), &item), focus, limits);
        }
        Some(seen)
    }

    /// What the scopes alone say of a name that an error has kept the elaborator from.
    fn unreached(
        &self,
        source: &Source,
        (tree, item): (&Tree, &Item),
        focus: u32,
        limits: &Limits,
    ) -> Option<Mention> {
        let constructor = |name: &str| self.signature().constructor(self.global(name)?);
        let all = occurrences(tree, item, &|name| constructor(name).is_some());
        let own = all.iter().filter(|it| it.span.touches(focus)).max_by_key(|it| it.span.start)?;
        let binder = match own.binding {
            Binding::Free => return self.state.mention(&tree[own.name], own.span, limits),
            Binding::Bound(binder) => all[binder].span,
            _ => own.span,
        };
        let written = tree.annotation(binder).map(|ty| tree.span(ty));
        let written = written.and_then(|it| source.text().get(it.start as usize..it.end as usize));
        let written =
            written.map(|ty| format!(" : {}", ty.split_whitespace().collect::<Vec<_>>().join(" ")));
        Some(Mention {
            span: own.span,
            signature: format!("{}{}", &tree[own.name], written.unwrap_or_default()),
            stage: "not checked, since its item has an error".into(),
            binder: Some(binder),
            origin: None,
        })
    }

    /// The top-level name at `focus` in an item that does not parse, and that starts at `start`.
    fn word(&self, (item, start): (&str, u32), focus: u32, limits: &Limits) -> Option<Mention> {
        let span_of = |word: &str| {
            let start = start + (word.as_ptr().addr() - item.as_ptr().addr()) as u32;
            Span { start, end: start + word.len() as u32 }
        };
        let (word, _) = names_in(item).find(|it| span_of(it.0).touches(focus))?;
        self.state.mention(&as_name(word)?, span_of(word), limits)
    }
}
