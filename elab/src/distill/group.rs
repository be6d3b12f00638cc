//! Groups of functions.

use super::expr::Distilled;
use super::plicity::Plicity;
use super::{Printer, Result};
use lmd_kernel::{Binder, Group, Member, Term, TermView};
use lmd_surface::{self as surface, Definition, Expr, Mode};

impl<'a> Printer<'a, '_> {
    /// `body` is told how many members there are.
    #[inline(never)]
    pub(super) fn let_group(
        &mut self,
        group: Group<'a>,
        body: impl FnOnce(&mut Self, u32) -> Result<Distilled<'a>>,
    ) -> Result<Distilled<'a>> {
        let members = group.members();
        // In a message, a large group is cut like any other term.
        if members.len() > self.room {
            return Ok((self.verbatim("…"), Plicity::Explicit));
        }
        let count = members.len() as u32;
        let (definitions, (body, plicity)) =
            self.definitions(&members, |this| body(this, count))?;
        let definitions = self.tree.push_definitions(&definitions);
        Ok((self.tree.push(Expr::LetGroup(definitions, body)), plicity))
    }

    /// The group of `member`, under the names that its definitions are printed by.
    pub(super) fn declared_group(&mut self, member: Term<'a>) -> Result<Vec<Definition>> {
        let TermView::Member(group, _) = member.view() else { return Ok(Vec::new()) };
        let mut members = group.members();
        for Member { binder, .. } in &mut members {
            *binder =
                Binder::new(self.arena.name(self.own_name(binder.name()))).guarded(binder.guard());
        }
        Ok(self.definitions(&members, |_| Ok(()))?.0)
    }

    /// Also prints the `rest` of the scope of their names.
    fn definitions<T>(
        &mut self,
        members: &[Member<'a>],
        rest: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Vec<Definition>, T)> {
        let types: Vec<_> =
            members.iter().map(|it| Ok(self.type_expr(it.ty)?.0)).collect::<Result<_>>()?;
        members.iter().for_each(|it| self.enter(it.binder, Plicity::OfType(it.ty)));
        // No two may have the same name, even if one is never used.
        (0..members.len() as u32).for_each(|index| _ = self.variable(index));
        let functions =
            members.iter().map(|it| self.marked_function(it.binder, it.ty, it.function));
        let functions: Vec<_> = functions.collect::<Result<_>>()?;
        let (rest, parameters) = (rest(self)?, self.tree.push_binders(&[]));
        let definition = |(ty, (body, mark))| {
            let binder = surface::Binder { mark, ..self.leave(Some(ty), Mode::Explicit).0 };
            Definition { recursive: true, binder, parameters, body }
        };
        let mut definitions: Vec<_> =
            types.into_iter().zip(functions).rev().map(definition).collect();
        definitions.reverse();
        Ok((definitions, rest))
    }
}
