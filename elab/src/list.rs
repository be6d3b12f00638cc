//! Data types that are shaped like a list, and so may be written `[a, b]`.

use crate::Classified;
use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome};
use crate::types::SortOf;
use crate::unify::{Mark, Role, UnknownId};
use lmd_kernel::internal::{TypeShape, Value};
use lmd_kernel::{Arena, Global, Signature, Term, TermView, Type, TypeView};
use lmd_surface::ExprId;
use lmd_unify::internal::Engine;
use smallvec::SmallVec;

/// A constructor at the parameters of its type.
#[derive(Clone, Copy)]
struct Head<'a> {
    term: Term<'a>,
    ty: Value,
}

/// One constructor of a literal, whose fields are unknowns until they are read.
struct Link<'a> {
    head: Term<'a>,
    fields: SmallVec<[Field; 3]>,
    element: Option<Term<'a>>,
}

#[derive(Clone, Copy)]
struct Field {
    id: UnknownId,
    ty: Value,
    is_implicit: bool,
}

impl Link<'_> {
    fn element_and_rest(&self) -> Option<(Field, Field)> {
        let mut explicit = self.fields.iter().copied().filter(|field| !field.is_implicit);
        explicit.next().zip(explicit.next())
    }
}

/// The two constructors of `family`, if one has no explicit field, and the other an element and then the rest.
pub fn list_shape<'a>(
    signature: &Signature,
    arena: &'a Arena<'a>,
    family: Global,
) -> Option<(Global, Global)> {
    let &[first, second] = signature.data(family)?.constructors else { return None };
    let fields = [first, second].map(|constructor| explicit_fields(signature, arena, constructor));
    match (&fields[0][..], &fields[1][..]) {
        ([], &[_, rest]) if is_instance(rest, family) => Some((first, second)),
        (&[_, rest], []) if is_instance(rest, family) => Some((second, first)),
        _ => None,
    }
}

fn explicit_fields<'a>(
    signature: &Signature,
    arena: &'a Arena<'a>,
    constructor: Global,
) -> Vec<Type<'a>> {
    let (mut rest, mut fields) = (signature.type_of(arena, constructor), Vec::new());
    while let Some(view @ (TypeView::Pi(.., body) | TypeView::Forall(_, body))) =
        rest.map(Type::view)
    {
        if let TypeView::Pi(binder, domain, _) = view {
            fields.extend((!binder.is_implicit()).then_some(domain));
        }
        rest = Some(body);
    }
    fields
}

fn is_instance(mut ty: Type, family: Global) -> bool {
    loop {
        ty = match ty.view() {
            TypeView::App(head, _) | TypeView::TypeApp(head, _) | TypeView::StageApp(head, _) => {
                head
            }
            view => return matches!(view, TypeView::Const(own) if own == family),
        };
    }
}

impl<'a> Elaborator<'a, '_> {
    /// The constructor that ends a list of `family`, and the one that prepends to it.
    pub(crate) fn list_shape(&mut self, family: Global) -> Outcome<Option<(Global, Global)>> {
        self.checker.nbe.spend(8)?;
        Ok(list_shape(self.signature, self.arena, family))
    }

    /// `[M, N]` as `prepend M (prepend N end)`. Types go inwards in one loop, and terms outwards in another.
    #[inline(never)]
    pub(crate) fn list(
        &mut self,
        whole: ExprId,
        elements: &[ExprId],
        (end, prepend): (Global, Global),
        expected: Value,
    ) -> Outcome<Term<'a>> {
        let (mark, (expected, open)) = (self.unknowns.mark(), self.instantiate(expected)?);
        self.unknowns.are_expected = true;
        let (mut links, mut ty, mut last_head) = (Vec::new(), expected, None);
        for element in elements.iter().copied().map(Some).chain([None]) {
            let constructor = if element.is_some() { prepend } else { end };
            let head = self.list_head(whole, constructor, ty, &mut last_head)?;
            let (mut link, result) = self.link(whole, head)?;
            if !Engine(self).try_to_require(whole, ty, result)? {
                return Err(self.misfit_list(whole, expected, elements.len()));
            }
            if let Some((element, (field, rest))) = element.zip(link.element_and_rest()) {
                link.element = Some(self.list_element(element, field, mark)?);
                ty = rest.ty;
            }
            links.push(link);
        }
        if open.is_empty() {
            self.guess(mark)?;
        }
        let list =
            links.into_iter().try_rfold(None, |rest, link| self.joined(link, rest).map(Some))?;
        self.unknowns.release(mark);
        list.ok_or(Failure::Inherited)
    }

    /// It is written out anew only where it is not the `last`.
    fn list_head(
        &mut self,
        whole: ExprId,
        constructor: Global,
        ty: Value,
        last: &mut Option<((Global, Vec<Value>), Head<'a>)>,
    ) -> Outcome<Head<'a>> {
        let ty = self.outermost(ty)?;
        let key = (constructor, self.checker.data_type(ty)?.map_or(Vec::new(), |ty| ty.parameters));
        if let Some((_, head)) = last.as_ref().filter(|last| last.0 == key) {
            return Ok(*head);
        }
        let mut term = self.arena.term(TermView::Const(constructor));
        let (mut ty, span) = (self.checker.nbe.classifier(constructor)?, self.tree.span(whole));
        for &parameter in &key.1 {
            let (shape, parameter) = (self.shape(ty)?, self.checker.nbe.resolve(parameter)?);
            let Some(rest) = shape.body() else { break };
            term = self.arena.term(match (shape, self.checker.nbe.quoted_type(parameter)) {
                (TypeShape::Forall(a, _), _) => {
                    // Only the unknown for a stage can leave a hole for one.
                    let id = Engine(self).argument(Role::Argument(a, whole), shape, false)?;
                    self.unknowns.solve(id, parameter);
                    TermView::App(term, self.argument(id, None)?.0)
                }
                (_, Some(quoted)) => TermView::TypeApp(term, self.written(quoted, span)?),
                _ => TermView::App(term, self.written(parameter, span)?),
            });
            ty = self.checker.nbe.instantiate(rest, parameter)?;
        }
        let head = Head { term, ty };
        *last = Some((key, head));
        Ok(head)
    }

    /// With the type that it gives.
    fn link(&mut self, whole: ExprId, head: Head<'a>) -> Outcome<(Link<'a>, Value)> {
        let (mut fields, mut result) = (SmallVec::new(), head.ty);
        while let TypeShape::Pi(binder, ty, rest) = self.shape(result)? {
            self.checker.nbe.spend(8)?;
            let is_implicit = binder.is_implicit();
            let id = self.unknown(if is_implicit {
                Role::Argument(binder, whole)
            } else {
                Role::Written
            });
            fields.push(Field { id, ty, is_implicit });
            result = self.checker.nbe.instantiate(rest, self.unknowns.value(id))?;
        }
        Ok((Link { head: head.term, fields, element: None }, result))
    }

    fn list_element(&mut self, element: ExprId, field: Field, mark: Mark) -> Outcome<Term<'a>> {
        match self.check_argument(element, field.id, field.ty, mark)? {
            Classified::Term(term) => Ok(term),
            Classified::Type(_) => Err(self.wrong_sort(element, SortOf::Term)),
        }
    }

    fn joined(&mut self, link: Link<'a>, rest: Option<Term<'a>>) -> Outcome<Term<'a>> {
        if let Some((rest, (_, field))) = rest.zip(link.element_and_rest()) {
            self.unknowns.solve(field.id, self.checker.delay(rest));
            self.wake()?;
        }
        let (mut term, mut explicit) = (link.head, link.element.into_iter().chain(rest));
        for field in link.fields {
            let argument = match field.is_implicit {
                true => self.argument(field.id, Some(field.ty))?.0,
                false => explicit.next().ok_or(Failure::Inherited)?,
            };
            term = self.arena.term(TermView::App(term, argument));
        }
        Ok(term)
    }
}
