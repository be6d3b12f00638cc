//! Lists as `[a, b]`, in brief text.

use super::Printer;
use crate::list::list_shape;
use lmd_kernel::{Term, TermView};

/// A constructor with more arguments is printed as it stands, so that a long call is not searched.
const MOST_ARGUMENTS: usize = 32;

pub(super) enum Link<'a> {
    End,
    /// An element, and the rest.
    Prepend(Term<'a>, Term<'a>),
    /// It has an argument that a literal would lose.
    Unwritable,
}

impl<'a> Printer<'a, '_> {
    /// Which constructor of a list `term` is, if any.
    pub(super) fn link(&mut self, term: Term<'a>) -> Option<Link<'a>> {
        let function = |term: &Term<'a>| match term.view() {
            TermView::App(function, _)
            | TermView::TypeApp(function, _)
            | TermView::StageApp(function, _) => Some(function),
            _ => None,
        };
        if !self.writes_lists
            || std::iter::successors(Some(term), function).nth(MOST_ARGUMENTS).is_some()
        {
            return None;
        }
        let (constructor, arguments) = self.constructed(term)?;
        let family = self.signature.constructor(constructor)?.family;
        let (end, _) = list_shape(self.signature, self.arena, family)?;
        let (implicit, true) = self.implicit_arguments(constructor, arguments.len()) else {
            return Some(Link::Unwritable);
        };
        match (&arguments[..], &implicit[..]) {
            _ if constructor == end => Some(Link::End),
            (&[.., TermView::App(_, element), TermView::App(_, rest)], [.., false, false]) => {
                Some(Link::Prepend(element, rest))
            }
            _ => Some(Link::Unwritable),
        }
    }

    /// The elements of `term`, if it is a list to its end.
    pub(super) fn list_elements(&mut self, mut term: Term<'a>) -> Option<Vec<Term<'a>>> {
        let mut elements = Vec::new();
        loop {
            term = match self.link(term)? {
                Link::Prepend(element, rest) => {
                    elements.push(element);
                    rest
                }
                Link::End => break,
                Link::Unwritable => return None,
            };
        }
        self.has_lists = true;
        Some(elements)
    }
}
