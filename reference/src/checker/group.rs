//! The rules for groups of functions.

use super::{Checker, Entry, is_function, require};
use crate::semantics::Result;
use crate::syntax::Expr;
use lmd_kernel::{Error, ErrorKind, Group, Member, Term, TermView, Type};

impl<'a> Checker<'a> {
    /// Each type is checked outside the variables, and each function under all of them.
    fn check_group(&mut self, group: Group<'a>) -> Result<Vec<Member<'a>>> {
        let (members, depth) = (group.members(), self.context.len());
        require(members.len() >= 2, ErrorKind::Type, "a group has fewer than two members")?;
        members.iter().try_for_each(|member| self.check_type(member.ty))?;
        for (before, member) in (0..).zip(&members) {
            let ty = self.shift(member.ty, before)?;
            self.push(Entry::Term(ty, None));
        }
        for member in &members {
            require(is_function(member.function), ErrorKind::Type, "a member is no function")?;
            let ty = self.shift(member.ty, members.len() as u32)?;
            self.check(member.function, ty)?;
        }
        self.truncate(depth);
        Ok(members)
    }

    /// `G.i : τᵢ`
    pub(super) fn infer_member(&mut self, group: Group<'a>, position: u32) -> Result<Type<'a>> {
        let ty = self.check_group(group)?.get(position as usize).map(|member| member.ty);
        ty.ok_or_else(|| Error::new(ErrorKind::Scope, "the group has no such member"))
    }

    /// `let rec G in N : σ[fᵢ ↦ G.i]`, where `N : σ` under each `fᵢ : τᵢ = G.i`.
    pub(super) fn infer_let_group(&mut self, group: Group<'a>, body: Term<'a>) -> Result<Type<'a>> {
        let depth = self.context.len();
        for (before, member) in (0..).zip(self.check_group(group)?) {
            let definition = self.semantics.term(TermView::Member(group, before));
            let definition = self.semantics.shift(definition, before)?.term();
            let ty = self.shift(member.ty, before)?;
            self.push(Entry::Term(ty, Some(definition)));
        }
        let result = self.infer(body)?;
        self.truncate(depth);
        self.semantics.with_members(result, group).map(Expr::ty)
    }
}
