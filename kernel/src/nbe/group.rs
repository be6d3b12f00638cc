//! Groups of functions.
//!
//! A member is a stuck form of three parts: the headings, the functions under their binders, and a position. So
//! comparison, read-back and Q-% treat it like any other, and only its unfolding is here.

use super::heap::{Cache, Moves};
use super::value::{Env, Object, Value};
use super::{Evaluator, Shortcuts};
use crate::error::Result;
use crate::syntax::{Expr, PlainForm};
use crate::{Global, Group};
use rustc_hash::FxHashMap;

pub(super) struct Groups<'a> {
    /// The heading and the function of each member, for each group whose syntax has been evaluated.
    members: Vec<Box<[(Expr<'a>, Expr<'a>)]>>,
    /// Where a group is among those, by the addresses of its two parts.
    numbers: FxHashMap<(usize, usize), usize>,
    /// Values have no cycles, so a member cannot hold the environment that has it and its siblings. That is kept
    /// here by the group's functions, and by each member its own function. Either is made again if it has gone.
    unfolded: Cache<Value, Value>,
    /// The first definition of each group of the signature, by its number.
    pub(super) declared: FxHashMap<usize, Global>,
}

impl Groups<'_> {
    pub(super) fn new(shortcuts: Shortcuts) -> Self {
        let (members, numbers, declared) = Default::default();
        Groups { members, numbers, unfolded: Cache::new(shortcuts), declared }
    }

    pub(super) fn sweep(&mut self, moves: &Moves) {
        self.unfolded.sweep(moves);
    }

    pub(super) fn bytes(&self) -> usize {
        self.unfolded.bytes()
    }
}

/// A member, taken apart.
#[derive(Clone, Copy)]
pub(super) struct MemberValue {
    headings: Value,
    functions: Value,
    position: usize,
    /// That of its group. It is the fourth part of the stuck form, which nothing else looks at.
    number: usize,
}

impl<'a> Evaluator<'a> {
    /// The member at `position` of a well-formed group.
    pub(crate) fn member(&mut self, group: Group<'a>, position: usize, env: Env) -> Result<Value> {
        let first = self.first_member(group, env)?;
        Ok(self.member_value(MemberValue { position, ..first }))
    }

    /// All the members of a well-formed group.
    pub(crate) fn members(&mut self, group: Group<'a>, env: Env) -> Result<Vec<Value>> {
        self.first_member(group, env).and_then(|first| self.siblings(first))
    }

    /// `env` with the variables of a well-formed group.
    #[inline(never)]
    pub(super) fn under_group(&mut self, group: Group<'a>, env: Env) -> Result<Env> {
        self.first_member(group, env).and_then(|first| self.inside(first))
    }

    fn first_member(&mut self, group: Group<'a>, env: Env) -> Result<MemberValue> {
        let (key, next) =
            ((group.headings.address(), group.functions.address()), self.groups.members.len());
        let number = *self.groups.numbers.entry(key).or_insert(next);
        if number == next {
            self.groups.members.push(group.pairs().collect());
            self.spend(self.groups.members[number].len())?;
        }
        let (headings, functions) =
            (self.thunk(group.headings, env), self.heap.new_closure(group.functions, env));
        Ok(MemberValue { headings, functions, position: 0, number })
    }

    fn member_value(&mut self, member: MemberValue) -> Value {
        let [position, number] = [member.position, member.number].map(|it| self.int(it as i64));
        self.stuck(PlainForm::Member, &[member.headings, member.functions, position, number])
    }

    pub(super) fn as_member(&self, value: Value) -> Option<MemberValue> {
        let &Object::Stuck(PlainForm::Member, [headings, functions, position, number]) =
            self.heap.object(value)?
        else {
            return None;
        };
        let index = |value: Value| match self.heap.object(value) {
            Some(&Object::Int(large)) => Some(large as usize),
            _ => value.as_small().map(|small| small as usize),
        };
        Some(MemberValue {
            headings,
            functions,
            position: index(position)?,
            number: index(number)?,
        })
    }

    fn siblings(&mut self, member: MemberValue) -> Result<Vec<Value>> {
        let count = self.groups.members[member.number].len();
        self.spend(4 * count)?;
        Ok((0..count)
            .map(|position| self.member_value(MemberValue { position, ..member }))
            .collect())
    }

    /// The environment of the functions of a group.
    fn inside(&mut self, member: MemberValue) -> Result<Env> {
        if let Some(known) = self.groups.unfolded.get(&member.functions) {
            return Ok(Env(known));
        }
        let (outside, all) = (self.heap.closure(member.functions).1, self.siblings(member)?);
        let env = all.into_iter().fold(outside, |env, sibling| self.heap.extend(env, sibling));
        self.groups.unfolded.insert(&self.heap, member.functions, env.0);
        Ok(env)
    }

    /// A [`step`](Self::step) of `value`, which is `member`. It unfolds by the rule of `fix`.
    #[inline(never)]
    pub(super) fn apply_member(
        &mut self,
        value: Value,
        member: MemberValue,
        base: usize,
    ) -> Result<Value> {
        let (heading, function) = self.groups.members[member.number][member.position];
        if !self.unfolds(heading, function, base)? {
            return self.folded_fix(value, heading, base);
        }
        if let Some(known) = self.groups.unfolded.get(&value) {
            return Ok(known);
        }
        let function = self.inside(member).and_then(|env| self.eval(function, env))?;
        self.groups.unfolded.insert(&self.heap, value, function);
        Ok(function)
    }

    /// The value of a definition of the group that starts with `first`. All of them share one evaluation.
    pub(super) fn declared_member(&mut self, global: Global, first: Global) -> Result<Value> {
        let value = match self.signature.get(first)?.body(self.arena) {
            Some(body) if global == first => self.eval(body, Env::EMPTY)?,
            _ => self.global_value(first).and_then(|value| self.force(value))?,
        };
        let member = self.as_member(value).expect("a group is declared as one of its members");
        self.groups.declared.insert(member.number, first);
        let position = (global.index - first.index) as usize;
        Ok(self.member_value(MemberValue { position, ..member }))
    }

    /// The definition that `value` is, if it is a member of a group of the signature.
    pub(super) fn member_name(&self, value: Value) -> Option<Global> {
        let member = self.as_member(value)?;
        let first = *self.groups.declared.get(&member.number)?;
        self.signature.get(first).ok()?;
        self.signature.global_at(first.index + member.position as u32)
    }
}
