//! Groups of functions: their parts, their guards, and putting their members for their variables.

use crate::semantics::{Result, Semantics};
use crate::substitution::Edit;
use crate::syntax::{Expr, Move, Part};
use lmd_kernel::{Arena, Binder, Group, Guard, Term, TermView};
use smallvec::SmallVec;

/// The type and the function of each member, and then the body of a `let rec`.
pub(crate) fn parts<'a>(group: Group<'a>, body: Option<Term<'a>>) -> SmallVec<[Part<'a>; 4]> {
    let (members, stage) = (group.members(), Move::Stay);
    let binds = members.len() as u32;
    let inside = |term: Term<'a>| Part { expr: term.into(), binds, annotation: false, stage };
    let own = members.iter().flat_map(|it| {
        [Part { expr: it.ty.into(), binds: 0, annotation: true, stage }, inside(it.function)]
    });
    own.chain(body.map(inside)).collect()
}

pub(crate) fn with_parts<'a>(
    arena: &'a Arena<'a>,
    group: Group<'a>,
    parts: &[Expr<'a>],
) -> Group<'a> {
    let mut members = group.members();
    for (member, own) in members.iter_mut().zip(parts.chunks(2)) {
        (member.ty, member.function) = (own[0].ty(), own[1].term());
    }
    arena.group(&members)
}

/// The binder and the function of a `fix` or a member.
pub(crate) fn recursive(term: Term<'_>) -> Option<(Binder<'_>, Term<'_>)> {
    match term.view() {
        TermView::Fix(f, _, function) => Some((f, function)),
        TermView::Member(group, position) => {
            group.members().get(position as usize).map(|it| (it.binder, it.function))
        }
        _ => None,
    }
}

impl<'a> Semantics<'a> {
    /// `body[f₁ ↦ G.1, …, fₙ ↦ G.n]`
    pub(crate) fn with_members(
        &mut self,
        body: impl Into<Expr<'a>>,
        group: Group<'a>,
    ) -> Result<Expr<'a>> {
        self.edit(body.into(), 0, Edit::Members(group, group.members().len() as u32))
    }

    /// `function`, which is that of the `fix` or member `itself`, with what its names stand for.
    pub(crate) fn with_itself(&mut self, function: Term<'a>, itself: Term<'a>) -> Result<Term<'a>> {
        match itself.view() {
            TermView::Member(group, _) => self.with_members(function, group).map(Expr::term),
            _ => self.substitute(function, itself),
        }
    }

    pub(crate) fn with_guards_written(&mut self, group: Group<'a>) -> Result<Group<'a>> {
        let mut members = group.members();
        let is_open = |binder: Binder| binder.guard() == Guard::FirstNumber;
        if !members.iter().any(|it| is_open(it.binder)) {
            return Ok(group);
        }
        for member in members.iter_mut().filter(|it| is_open(it.binder)) {
            let guard = self.first_number(member.ty)?.map_or(Guard::Never, Guard::At);
            member.binder = member.binder.guarded(guard);
        }
        Ok(self.arena.group(&members))
    }
}
