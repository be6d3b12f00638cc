//! A group of functions that call each other, taken apart and put together.

use super::{Arena, Binder, Expr, Node, Term, Type};

/// `f₁ : τ₁ = M₁, …, fₙ : τₙ = Mₙ`. Each `fᵢ` is in scope in every `Mⱼ`, with `fₙ` the nearest, and in no `τⱼ`.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    /// A list of `fix fᵢ : τᵢ. *`. So a guard is found, kept and compared as that of any `fix`.
    pub(crate) headings: Expr<'a>,
    /// A list of the `Mᵢ`, under a `Bind` for each `fᵢ`.
    pub(crate) functions: Expr<'a>,
}

/// A function of a [`Group`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Member<'a> {
    /// Its name and its [`Guard`](crate::Guard).
    pub binder: Binder<'a>,
    /// It is outside the group's variables.
    pub ty: Type<'a>,
    /// A λ, perhaps under Λs. It is under all the group's variables.
    pub function: Term<'a>,
}

impl<'a> Member<'a> {
    /// A member with these parts.
    pub fn new(binder: Binder<'a>, ty: Type<'a>, function: Term<'a>) -> Self {
        Member { binder, ty, function }
    }
}

fn elements<'a>(mut list: Expr<'a>) -> impl Iterator<Item = Expr<'a>> {
    std::iter::from_fn(move || {
        let Node::Link(first, rest) = *list else { return None };
        list = rest;
        Some(first)
    })
}

/// What is under the variables of a group. No term is a `Bind`.
pub(crate) fn unbound(mut scope: Expr<'_>) -> Expr<'_> {
    while let Node::Bind(_, inner) = scope {
        scope = inner;
    }
    scope
}

impl<'a> Group<'a> {
    pub(crate) fn of(&[headings, functions, _]: &[Expr<'a>; 3]) -> Self {
        Group { headings, functions }
    }

    /// The heading and the function of each member.
    pub(crate) fn pairs(self) -> impl Iterator<Item = (Expr<'a>, Expr<'a>)> {
        elements(self.headings).zip(elements(unbound(self.functions)))
    }

    /// Its members. This takes time in their number.
    pub fn members(self) -> Vec<Member<'a>> {
        let member = |(heading, function): (Expr<'a>, _)| {
            let f = heading.binding().0;
            Member::new(f.binder, Type(f.domain()), Term(function))
        };
        self.pairs().map(member).collect()
    }

    /// `body` under the group's variables.
    pub(super) fn binding(self, arena: &'a Arena<'a>, body: Expr<'a>) -> Expr<'a> {
        let binders: Vec<_> = elements(self.headings).map(|it| it.binding().0.binder).collect();
        // A `Bind` keeps its origin where a `fix` keeps its guard.
        binders.iter().rfold(body, |body, f| {
            let f = Binder::new(f.name).with_id(f.id);
            arena.node(Node::Bind(arena.parameter(f, None), body))
        })
    }
}

impl<'a> Node<'a> {
    /// The group and the position of a `Member` with these parts.
    pub(crate) fn member(parts: &[Expr<'a>; 3]) -> (Group<'a>, u32) {
        let &Node::Int(position) = parts[2] else {
            unreachable!("a member is built with its position")
        };
        (Group::of(parts), position as u32)
    }
}

impl<'a> Arena<'a> {
    /// The inverse of [`Group::members`]. Only a group of at least two is well formed.
    pub fn group(&'a self, members: &[Member<'a>]) -> Group<'a> {
        let nothing = self.node(Node::Star);
        let list = |element: &dyn Fn(&Member<'a>) -> Expr<'a>| {
            members.iter().rfold(nothing, |rest, it| self.node(Node::Link(element(it), rest)))
        };
        let headings =
            list(&|it| self.node(Node::Fix(self.parameter(it.binder, Some(it.ty.0)), nothing)));
        let group = Group { headings, functions: list(&|it| it.function.0) };
        Group { functions: group.binding(self, group.functions), ..group }
    }
}

impl std::fmt::Debug for Group<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Group").field(&self.members()).finish()
    }
}
