//! A group of functions as core syntax.

use super::Raising;
use crate::Result;
use crate::code::build::reify;
use crate::code::value::Value;
use lmd_kernel::{Group, Member};

impl<'a> Raising<'a> {
    /// `value` is the code of a group, or its closure.
    pub(super) fn group(&mut self, value: &Value) -> Result<Group<'a>> {
        let code = reify(&mut self.budget, &self.signature, value)?;
        let (scope, types) = code.fields().split_last().expect("a group ends in its functions");
        let (binders, functions): (_, Vec<_>) = self
            .bind_all(scope, |this, all| all.fields().iter().map(|it| this.term(it)).collect())?;
        let mut members = Vec::new();
        for ((binder, ty), function) in binders.into_iter().zip(types).zip(functions) {
            members.push(Member::new(binder, self.ty(ty)?, function));
        }
        Ok(self.arena.group(&members))
    }
}
