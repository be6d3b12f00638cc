//! A `match` on a data type, taken apart and put together.

use super::{Arena, Binder, Expr, Node, Sort, Term, Type};
use crate::Global;
use std::marker::PhantomData;

/// A `match` on a data type, whose arms are terms or types.
#[derive(Clone, Copy)]
pub struct Case<'a, S>(pub(super) &'a [Expr<'a>; 4], pub(super) PhantomData<S>);

/// The parts of a [`Case`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cases<'a, S> {
    /// What is matched.
    pub scrutinee: Term<'a>,
    /// Its type constant.
    pub family: Global,
    /// A binder for each index and one for the scrutinee, and the type of the whole under them. It
    /// is an annotation, and a `match` whose arms are types has none.
    pub motive: Option<(Vec<Binder<'a>>, Type<'a>)>,
    /// At most one for each constructor, in any order.
    pub arms: Vec<Arm<'a, S>>,
    /// The arm for all other constructors.
    pub default: Option<S>,
}

/// `c y₁ … yₙ => body`
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arm<'a, S> {
    /// `c`
    pub constructor: Global,
    /// Its fields without the parameters of its type. Each may be declared to be a term, which is an
    /// annotation under the fields before it.
    pub fields: Vec<(Binder<'a>, Option<Term<'a>>)>,
    /// It is under all the fields.
    pub body: S,
}

impl<'a, S> Cases<'a, S> {
    /// A `match` with no motive and no arm yet.
    pub fn new(scrutinee: Term<'a>, family: Global) -> Self {
        Cases { scrutinee, family, motive: None, arms: Vec::new(), default: None }
    }
}

impl<'a, S> Arm<'a, S> {
    /// An arm with these parts.
    pub fn new(constructor: Global, fields: Vec<(Binder<'a>, Option<Term<'a>>)>, body: S) -> Self {
        Arm { constructor, fields, body }
    }
}

impl<'a> Node<'a> {
    /// The constructor, the body and the later arms of an arm.
    pub(crate) fn arm(&self) -> Option<(Global, Expr<'a>, Expr<'a>)> {
        if let Node::Arm(&[&Node::Global(constructor), body, rest]) = *self {
            Some((constructor, body, rest))
        } else {
            None
        }
    }

    /// What stands in a place where `*` stands for nothing.
    pub(crate) fn present(&'a self) -> Option<Expr<'a>> {
        Some(self).filter(|node| !matches!(node, Node::Star))
    }
}

impl<'a, S: Sort<'a>> Case<'a, S> {
    pub(crate) fn of(parts: &'a [Expr<'a>; 4]) -> Self {
        Case(parts, PhantomData)
    }

    pub(crate) fn node(self) -> Node<'a> {
        Node::Case(self.0)
    }

    /// Its parts. This takes time in their number.
    pub fn parts(self) -> Cases<'a, S> {
        let &[scrutinee, mut motive, &Node::Global(family), mut rest] = self.0 else {
            unreachable!("a `match` is built with its family")
        };
        let (mut cases, mut binders) = (Cases::new(Term(scrutinee), family), Vec::new());
        while let Node::Bind(x, inner) = motive {
            binders.push(x.binder);
            motive = inner;
        }
        cases.motive = (!binders.is_empty()).then_some((binders, Type(motive)));
        while let Some((constructor, mut body, later)) = rest.arm() {
            let mut fields = Vec::new();
            while let Node::Field(y, inner) = body {
                fields.push((y.binder, y.domain().present().map(Term)));
                body = inner;
            }
            cases.arms.push(Arm::new(constructor, fields, S::wrap(body)));
            rest = later;
        }
        Cases { default: rest.present().map(S::wrap), ..cases }
    }
}

impl<'a> Arena<'a> {
    /// The inverse of [`Case::parts`].
    pub fn case<S: Sort<'a>>(&'a self, cases: &Cases<'a, S>) -> Case<'a, S> {
        let (nothing, global) = (self.node(Node::Star), |global| self.node(Node::Global(global)));
        let motive = cases.motive.as_ref().filter(|motive| !motive.0.is_empty()).map_or(
            nothing,
            |(binders, ty)| {
                binders
                    .iter()
                    .rfold(ty.0, |body, &x| self.node(Node::Bind(self.parameter(x, None), body)))
            },
        );
        let arms = cases.arms.iter().rfold(cases.default.map_or(nothing, S::node), |rest, arm| {
            let body = arm.fields.iter().rfold(arm.body.node(), |body, &(y, declared)| {
                self.node(Node::Field(
                    self.parameter(y, Some(declared.map_or(nothing, |term| term.0))),
                    body,
                ))
            });
            self.node(Node::Arm(self.array(&[global(arm.constructor), body, rest])))
        });
        Case::of(self.array(&[cases.scrutinee.0, motive, global(cases.family), arms]))
    }
}

impl<S> std::fmt::Debug for Case<'_, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Case").field(&Term(self.0[0])).finish_non_exhaustive()
    }
}
