//! The rules for groups of functions.

use super::Checker;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::value::Value;
use crate::syntax::{Expr, Node, unbound};
use crate::{Group, Term};

/// A group of one would be a second way to write `fix`, and not be equivalent to it.
pub(crate) fn require_several(count: usize) -> Result<()> {
    let refusal = || Error::new(ErrorKind::Type, "a group needs at least two functions");
    (count >= 2).then_some(()).ok_or_else(refusal)
}

impl<'a> Checker<'a> {
    /// The types of its members.
    pub(crate) fn check_group(&mut self, group: Group<'a>) -> Result<Vec<Value>> {
        let (members, depth) = (group.members(), self.depth());
        require_several(members.len())?;
        let types: Vec<_> =
            members.iter().map(|it| self.check_type(it.ty)).collect::<Result<_>>()?;
        for (member, &ty) in members.iter().zip(&types) {
            self.assume(member.binder, ty);
        }
        for (member, &ty) in members.iter().zip(&types) {
            if !member.function.0.is_function() {
                return Err(self.refuse(ErrorKind::Type, member.function.0, "is not a function"));
            }
            self.check(member.function, ty)?;
        }
        self.truncate(depth);
        Ok(types)
    }

    #[inline(never)]
    pub(super) fn infer_member(&mut self, parts: &[Expr<'a>; 3]) -> Result<Value> {
        let (group, position) = Node::member(parts);
        let refusal = || Error::new(ErrorKind::Scope, "the group has no member at this position");
        self.check_group(group)?.get(position as usize).copied().ok_or_else(refusal)
    }

    /// Runs `work` on the body of `let rec`, where each variable is defined as its member.
    #[inline(never)]
    pub(super) fn within_group<T>(
        &mut self,
        parts: &[Expr<'a>; 3],
        work: impl FnOnce(&mut Self, Term<'a>) -> Result<T>,
    ) -> Result<T> {
        let (group, depth) = (Group::of(parts), self.depth());
        let (types, values) = (self.check_group(group)?, self.members(group)?);
        for ((member, ty), value) in group.members().into_iter().zip(types).zip(values) {
            self.define_as(member.binder, ty, value);
        }
        let result = work(self, Term(unbound(parts[2])))?;
        self.truncate(depth);
        Ok(result)
    }

    /// The values of the members of a well-formed group of this context.
    pub fn members(&mut self, group: Group<'a>) -> Result<Vec<Value>> {
        self.nbe.members(group, self.env)
    }
}
