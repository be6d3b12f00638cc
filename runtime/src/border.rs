//! Between values and the data that Rust code reads and makes.

use crate::Result;
use crate::code::array::{Elements, Scalar, type_argument};
use crate::code::budget::Budget;
use crate::code::value::{Kind, Object, Value};
use crate::machine::too_large;
use lmd_kernel::internal::{Port, canonical};
use lmd_kernel::{Arena, Constructed, Datum, Error, ErrorKind, Global, Signature};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::sync::Arc;

/// A [`Datum`] drops arrays of arrays by recursion, so they nest no deeper.
const MAX_ARRAY_DEPTH: u32 = 64;

/// The name of a constructor, and the positions of its explicit fields among its arguments.
fn describe(signature: &Signature, constructor: Global) -> Option<(Arc<str>, Vec<usize>)> {
    let (arena, own) = (Box::new(Arena::new()), signature.constructor(constructor)?);
    let fields = (own.parameters..).zip(signature.implicit_fields(&arena, constructor));
    let explicit = fields.filter(|&(_, is_implicit)| !is_implicit).map(|(position, _)| position);
    Some((signature.name(constructor)?.into(), explicit.collect()))
}

/// `None` if it holds a function, code or a constant. Constructors that are shared stay shared.
pub(crate) fn export(signature: &Signature, root: &Value, lent: &[&[u64]]) -> Option<Datum> {
    if let Some(datum) = export_flat(root, lent) {
        return Some(datum);
    }
    let (mut constructors, mut shared) = (FxHashMap::default(), FxHashMap::default());
    let (mut pending, mut ready) = (vec![(root, false, 0)], Vec::new());
    // Arrays cannot be shared, so a small value could be a huge datum.
    let mut room = 1usize << 27;
    while let Some((value, has_parts, depth)) = pending.pop() {
        let (constructor, arity, items) = match value.as_object() {
            Some(Object { kind: Kind::Data(it, arity), items, .. }) => (*it, *arity, items),
            Some(Object { kind: Kind::Array, items, .. })
                if let [ty] = &items[..]
                    && let Some(scalar) = Scalar::of_type(signature, ty) =>
            {
                ready.push(array_datum(scalar, Vec::new()));
                continue;
            }
            Some(Object { kind: Kind::Array, items, .. }) if has_parts => {
                let elements = ready.split_off(ready.len() + 1 - items.len());
                ready.push(Datum::array(elements));
                continue;
            }
            Some(Object { kind: Kind::Array, items, .. }) if depth < MAX_ARRAY_DEPTH => {
                room = room.checked_sub(4 * items.len())?;
                pending.push((value, true, depth));
                pending.extend(items[1..].iter().rev().map(|item| (item, false, depth + 1)));
                continue;
            }
            _ => {
                room = room.checked_sub(Elements::of(value, lent).map_or(0, Elements::len))?;
                ready.push(export_flat(value, lent)?);
                continue;
            }
        };
        let described =
            constructors.entry(constructor).or_insert_with(|| describe(signature, constructor));
        let (name, explicit) = described.as_ref().filter(|_| items.len() == arity as usize)?;
        if has_parts {
            let fields = ready.split_off(ready.len() - explicit.len());
            let datum = Datum::Data(Constructed::new(name.clone(), fields));
            shared.extend(value.is_shared().then(|| (value.identity(), datum.clone())));
            ready.push(datum);
        } else if let Some(known) = shared.get(&value.identity()) {
            ready.push(Datum::clone(known));
        } else {
            pending.push((value, true, 0));
            pending.extend(explicit.iter().rev().map(|&at| (&items[at], false, 0)));
        }
    }
    ready.pop()
}

/// The same, for a value that holds no others.
fn export_flat(value: &Value, lent: &[&[u64]]) -> Option<Datum> {
    Some(match (value, Elements::of(value, lent)) {
        _ if let Some((scalar, word, _)) = Scalar::of(value) => scalar_datum(scalar, word),
        (Value::Nil, _) => Datum::Vector(Vec::new()),
        (Value::Cons(first), _) => Datum::Vector(first.elements().collect()),
        (_, Some(Elements::Words(scalar, _, words))) => array_datum(scalar, words.to_vec()),
        _ if let Kind::Host(value) = &value.as_object()?.kind => Datum::Opaque((**value).clone()),
        _ => return None,
    })
}

/// Like [`export`], for a value of the type `port`. The numbers of an array that nothing else holds are
/// not copied.
pub(crate) fn export_result(
    signature: &Signature,
    mut value: Value,
    port: &Port,
    lent: &[&[u64]],
) -> Option<Datum> {
    if let Some(Object { kind: Kind::Numbers(numbers), .. }) = value.as_unique()
        && let Some(words) = numbers.take()
    {
        return Some(array_datum(numbers.scalar, words));
    }
    export(signature, &value, lent).map(|mut datum| {
        port.unbox(&mut datum);
        datum
    })
}

#[inline]
pub(crate) fn scalar_datum(scalar: Scalar, word: u64) -> Datum {
    match scalar {
        Scalar::Int => Datum::Int(word as i64),
        Scalar::Nat | Scalar::Index => Datum::Nat(word),
        Scalar::Float => Datum::Float(canonical(f64::from_bits(word))),
        Scalar::Bool => Datum::Bool(word != 0),
    }
}

pub(crate) fn array_datum(scalar: Scalar, words: Vec<u64>) -> Datum {
    match scalar {
        Scalar::Int => Datum::Ints(bytemuck::cast_vec(words)),
        Scalar::Float => {
            let mut floats: Vec<f64> = bytemuck::cast_vec(words);
            // A search without an early exit is done several lanes at a time.
            if floats.iter().fold(false, |any, float| any | float.is_nan()) {
                floats.iter_mut().for_each(|float| *float = canonical(*float));
            }
            Datum::Floats(floats)
        }
        _ => Datum::Array(words.into_iter().map(|word| scalar_datum(scalar, word)).collect()),
    }
}

/// A `datum` that has been checked against `port`, whose sizes refer to `parameters`.
pub(crate) fn import(
    budget: &mut Budget,
    datum: Datum,
    port: &Port,
    parameters: &[Datum],
) -> Result<Value> {
    let numbers = |scalar: Scalar, words| Value::numbers(scalar.type_argument(0), scalar, 0, words);
    Ok(match datum {
        Datum::Int(value) => Value::Int(value),
        Datum::Nat(index) if port.family == Global::FIN => {
            Value::index(index as i64, size(port, parameters)? - 1)
        }
        Datum::Nat(value) => Value::Nat(i64::try_from(value).map_err(|_| too_large())?),
        Datum::Float(value) => Value::float(value),
        Datum::Bool(value) => Value::bool(value),
        Datum::Floats(items) => numbers(Scalar::Float, bytemuck::cast_vec(items)),
        Datum::Ints(items) => numbers(Scalar::Int, bytemuck::cast_vec(items)),
        Datum::Vector(items) => Value::vector(items.iter().try_rfold(None, |tail, &head| {
            budget.spend(1).map(|()| Some(Value::cons(head, tail)))
        })?),
        Datum::Opaque(value) => Value::host(value),
        Datum::Array(elements) => {
            let (port, ty) = (&port.parts[0], type_of(&port.parts[0], parameters)?);
            let mut array = Value::object(Kind::Array, smallvec![ty.clone()]);
            for element in elements {
                budget.spend(1)?;
                array.push(import(budget, element, port, parameters)?, &ty, &[]).ok();
            }
            array
        }
        Datum::Data(pair) => {
            let mut items = smallvec![];
            port.parts
                .iter()
                .try_for_each(|part| type_of(part, parameters).map(|ty| items.push(ty)))?;
            for (field, part) in pair.fields().iter().zip(&port.parts) {
                items.push(import(budget, field.clone(), part, parameters)?);
            }
            Value::object(Kind::Data(Global::MAKE_PAIR, 4), items)
        }
        _ => {
            return Err(Error::new(
                ErrorKind::Runtime,
                "the runtime does not know this kind of data",
            ));
        }
    })
}

fn size(port: &Port, parameters: &[Datum]) -> Result<i64> {
    let size = port.size(0, |at| parameters.get(at)?.nat().ok());
    size.and_then(|size| size.try_into().ok()).ok_or_else(too_large)
}

/// `port` as a type argument.
fn type_of(port: &Port, parameters: &[Datum]) -> Result<Value> {
    let parts = port.parts.iter().map(|part| type_of(part, parameters));
    let sizes = port.sizes.iter().map(|_| size(port, parameters).map(Value::Nat));
    Ok(type_argument(port.family, parts.chain(sizes).collect::<Result<Vec<_>>>()?))
}
