//! Long arrays from Rust. As syntax they would take hundreds of bytes an element, so each becomes a
//! primitive without parameters, in a signature that lasts for one call.

use crate::{Datum, Limits};
use lmd_kernel::{
    Arena, Binder, Error, ErrorKind, Global, Index, Signature, Term, TermView, Type, TypeView,
};

/// Anything with fewer elements is written out.
const LONG: usize = 256;
/// A primitive's type nests no deeper.
const MAX_DEPTH: usize = 64;

/// The number of elements of `datum`, if it is an array or a vector.
fn length(datum: &Datum) -> Option<usize> {
    match datum {
        Datum::Floats(items) => Some(items.len()),
        Datum::Ints(items) | Datum::Vector(items) => Some(items.len()),
        Datum::Bytes(bytes) => Some(bytes.len()),
        Datum::Array(elements) => Some(elements.len()),
        _ => None,
    }
}

/// The type that `datum` has by the look of it, if it is a long array of numbers, tuples and arrays.
pub(super) fn type_if_long<'a>(arena: &'a Arena<'a>, datum: &Datum) -> Option<Type<'a>> {
    (weight(datum) >= LONG).then(|| apparent_type(arena, datum, 0))?
}

/// The length of `datum`, of its first element, and so on, as long as those are arrays.
fn dimensions(datum: &Datum) -> impl Iterator<Item = usize> {
    let firsts = std::iter::successors(Some(datum), |datum| match datum {
        Datum::Array(elements) => elements.first(),
        _ => None,
    });
    firsts.take(MAX_DEPTH).map_while(length)
}

/// About how many numbers an array holds.
pub(super) fn weight(datum: &Datum) -> usize {
    dimensions(datum).reduce(usize::saturating_mul).unwrap_or(0)
}

/// The type with the dimensions of `datum`, around `element`.
fn shaped<'a>(arena: &'a Arena<'a>, datum: &Datum, element: Type<'a>) -> Type<'a> {
    let sizes: Vec<_> = dimensions(datum).collect();
    sizes.into_iter().rfold(element, |element, size| array(arena, element, size))
}

fn apparent_type<'a>(arena: &'a Arena<'a>, datum: &Datum, depth: usize) -> Option<Type<'a>> {
    let family = |global| arena.ty(TypeView::Const(global));
    let part = |datum| (depth < MAX_DEPTH).then(|| apparent_type(arena, datum, depth + 1))?;
    Some(match datum {
        Datum::Int(_) => family(Global::INT),
        Datum::Nat(_) => family(Global::NAT),
        Datum::Float(_) => family(Global::FLOAT),
        Datum::Bool(_) => family(Global::BOOL),
        Datum::Vector(items) if depth == 0 => sized(arena, family(Global::VECTOR), items.len()),
        Datum::Floats(items) => array(arena, family(Global::FLOAT), items.len()),
        Datum::Ints(items) => array(arena, family(Global::INT), items.len()),
        Datum::String(_) => family(Global::STRING),
        Datum::Bytes(bytes) => array(arena, family(Global::BYTE), bytes.len()),
        Datum::Array(elements) => array(arena, part(elements.first()?)?, elements.len()),
        Datum::Data(data)
            if let ("pair", [first, second]) = (data.constructor(), data.fields()) =>
        {
            let apply = |family, ty| arena.ty(TypeView::TypeApp(family, ty));
            apply(apply(family(Global::PAIR), part(first)?), part(second)?)
        }
        _ => return None,
    })
}

fn sized<'a>(arena: &'a Arena<'a>, family: Type<'a>, size: usize) -> Type<'a> {
    arena.ty(TypeView::App(family, arena.term(TermView::Nat(&(size as u64).into()))))
}

fn array<'a>(arena: &'a Arena<'a>, element: Type<'a>, size: usize) -> Type<'a> {
    let family = arena.ty(TypeView::Const(Global::ARRAY));
    sized(arena, arena.ty(TypeView::TypeApp(family, element)), size)
}

/// Declares `datum : ty`, once it has been seen to fit.
pub(super) fn declare<'a>(
    signature: &mut Signature,
    arena: &'a Arena<'a>,
    (datum, ty): (&Datum, Type<'a>),
    limits: &Limits,
) -> Result<Global, Error> {
    let datum = datum.clone();
    let global = signature.declare_primitive(arena, "…", ty, move |_| Ok(datum.clone()), limits)?;
    if signature.primitive(global).is_some_and(|primitive| primitive.call(&mut []).is_err()) {
        let message = "the elements of an array are not all of the type and size that is wanted";
        return Err(Error::new(ErrorKind::Type, message));
    }
    Ok(global)
}

/// Declares a constant `{T : *} -> Array T n` that stands for `datum`, to learn which `T` is wanted. A
/// [`Datum::Nat`] does not say whether it is a `Nat` or a `Fin`.
pub(super) fn declare_stand_in<'a>(
    signature: &mut Signature,
    arena: &'a Arena<'a>,
    datum: &Datum,
    limits: &Limits,
) -> Result<Global, Error> {
    let result = shaped(arena, datum, arena.ty(TypeView::Var(Index(0))));
    let ty = TypeView::Pi(Binder::new("T").implicit(true), arena.ty(TypeView::Star), result);
    signature.declare_constant(arena, "…", arena.ty(ty), limits)
}

/// The type at which `call` uses the stand-in for `datum`.
pub(super) fn wanted_type<'a>(
    arena: &'a Arena<'a>,
    call: Term<'a>,
    (datum, stand_in): (&Datum, Global),
) -> Option<Type<'a>> {
    let mut pending = vec![call];
    loop {
        match pending.pop()?.view() {
            TermView::TypeApp(head, element) if matches!(head.view(), TermView::Const(it) if it == stand_in) =>
            {
                return Some(shaped(arena, datum, element));
            }
            TermView::App(function, argument) => pending.extend([function, argument]),
            _ => {}
        }
    }
}
