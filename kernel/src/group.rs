//! Definitions that call each other. Each is a member of one group, which the signature keeps once.

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::signature::{Declaration, Detail, fresh};
use crate::slots::Slots;
use crate::syntax::{Expr, Node, Packed};
use crate::typing::Checker;
use crate::{Arena, Global, Input, Limits, Role, Signature, Term, TermView};
use std::sync::Arc;

impl Signature {
    /// Adds a definition for each function of the group that `member` belongs to, under the name of its binder.
    /// The group is checked and stored once. Either all are added, or none.
    pub fn define_group<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        member: impl Input<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<Vec<Global>> {
        let mut checker = Checker::new(arena, self, limits);
        let TermView::Member(group, _) = member.detach(limits)?.lower(&mut checker)?.view() else {
            return Err(Error::new(ErrorKind::Type, "this is no member of a group"));
        };
        checker.check_group(group)?;
        let (members, body) = (group.members(), arena.term(TermView::Member(group, 0)));
        let (slots, body) =
            (Slots::take(members.len())?, Arc::new(Packed::new(body.0, checker.meter())?));
        let globals: Vec<_> = slots.0.clone().map(|slot| fresh(slot, Role::Definition)).collect();
        let mut declarations = Vec::new();
        for (member, &global) in members.iter().zip(&globals) {
            declarations.push(Declaration {
                global,
                name: member.binder.name.into(),
                classifier: Packed::new(member.ty.0, checker.meter())?,
                body: None,
                primitive: None,
                detail: Detail::Member(globals[0], body.clone()),
                slots: Some(slots.clone()),
            });
        }
        drop(checker);
        declarations.into_iter().for_each(|declaration| self.push(declaration));
        Ok(globals)
    }

    /// If `global` is defined by a group: the first definition of that, and how many come before `global`.
    pub fn member(&self, global: Global) -> Option<(Global, u32)> {
        let Detail::Member(first, _) = self.get(global).ok()?.detail else { return None };
        Some((first, global.index - first.index))
    }
}

/// The body of `global`, given the first definition of its group and the body of that.
pub(crate) fn member<'a>(
    arena: &'a Arena<'a>,
    (first, body): (Global, &Packed),
    global: Global,
) -> Expr<'a> {
    let mut unpacked = arena.unpacked.borrow_mut();
    let shared = *unpacked.entry((first.stamp, true)).or_insert_with(|| body.unpack(arena));
    let Node::Member(parts) = shared else { unreachable!("a group is stored as its first member") };
    unpacked.entry((global.stamp, true)).or_insert_with(|| {
        arena.term(TermView::Member(Node::member(parts).0, global.index - first.index)).0
    })
}
