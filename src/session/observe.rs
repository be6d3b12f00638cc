//! What an editor wants to know of one item. That is elaborated once more, so a check stores nothing for it.

use super::Session;
use crate::{Limits, Snapshot, Source};
use lmd_elab::{Elaborator, Observations, Resolver};
use lmd_kernel::Arena;

impl Session {
    /// The name at the byte `focus`, or else the hints, of the item that starts at `start` and leads from this
    /// session's declarations to `after`. `None` if it does not parse.
    #[doc(hidden)]
    pub fn observe(
        &self,
        (source, start): (&Source, u32),
        after: &Snapshot,
        focus: Option<u32>,
        limits: &Limits,
    ) -> Option<Observations> {
        let mut parser = self.parser(source, start as usize).ok()?;
        let (item, arena, resolver) =
            (parser.next_item()?.ok()?, &Arena::new(), &mut Resolver::default());
        let declared = item.kind.names().find(|name| {
            focus.is_some_and(|focus| (name.span.start..=name.span.end).contains(&focus))
        });
        let group = item.kind.recursive_types();
        let state = if declared.is_some() || !group.is_empty() { after } else { &self.state };
        let mut elaborator =
            Elaborator::new(arena, &state.signature, limits, parser.tree(), &state.names, resolver);
        elaborator.observe(focus);
        match declared {
            Some(name) => elaborator.observe_name(name.name, name.span),
            None if !group.is_empty() => {
                drop(group.iter().try_for_each(|own| elaborator.recursive_body(own).map(drop)))
            }
            // What was seen before an error is still of use.
            None => drop(elaborator.item(&item.kind)),
        }
        Some(elaborator.observations())
    }
}
