//! Definitions that call each other. They are one item, and are added together.

use super::Session;
use super::data::Work;
use super::fault::refused;
use crate::Mode;
use lmd_elab::{Elaborated, Elaborator, Failure, Meaning, Printer, Resolver};
use lmd_kernel::{Binder, TermView};
use lmd_surface::ItemKind;

impl Session {
    /// Adds the functions of `item`. For `lmd elaborate`, it prints them.
    pub(super) fn define_functions(
        &mut self,
        work: &Work,
        item: &ItemKind,
        resolver: &mut Resolver,
        mode: Mode,
    ) -> Result<Option<String>, Failure> {
        self.require_all_new(work, item)?;
        let Work { arena, tree, limits, .. } = *work;
        let (mut signature, names) = (self.signature().clone(), &self.state.names);
        let core = Elaborator::new(arena, &signature, limits, tree, names, resolver).item(item)?;
        let Some(Elaborated::Group(first)) = core else { return Err(Failure::Inherited) };
        let TermView::Member(group, _) = first.view() else { return Err(Failure::Inherited) };
        let mut members = group.members();
        for (member, binder) in members.iter_mut().zip(item.members()) {
            member.binder =
                Binder::new(arena.name(work.label(binder))).guarded(member.binder.guard());
        }
        let first = arena.term(TermView::Member(arena.group(&members), 0));
        let globals = signature.define_group(arena, first, limits).map_err(refused)?;
        self.recheck(arena, Elaborated::Group(first), true, limits)?;
        let text = (mode == Mode::Elaborate).then(|| {
            let printer = Printer::new(arena, &signature, limits, self.style());
            printer.spelled(work.spelling).item("", Elaborated::Group(first))
        });
        let text = text.transpose()?;
        self.state.signature = signature;
        for (binder, global) in item.members().zip(globals) {
            self.give_meaning(
                &tree[binder.name],
                Meaning::Global(global),
                work.source,
                binder.span,
            );
        }
        Ok(text)
    }
}
