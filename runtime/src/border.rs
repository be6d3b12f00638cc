//! Between values and the data that Rust code reads and makes.

use crate::Result;
use crate::code::budget::Budget;
use crate::code::types::{element_of, type_argument};
use crate::code::value::{Items, Node, Syntax, Value};
use crate::machine::too_large;
use crate::text::{byte_array, bytes_of, string};
use lmd_ir::heap::{Head, Kind};
use lmd_ir::{Element, Type};
use lmd_kernel::internal::{Port, canonical};
use lmd_kernel::{Arena, Constructed, Datum, DatumRef, Error, ErrorKind, Global, Signature};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A [`Datum`] drops arrays of arrays by recursion, so they nest no deeper.
const MAX_ARRAY_DEPTH: u32 = 64;

/// A constructor, its name, and the positions of its explicit fields among its arguments.
fn describe(signature: &Signature, constructor: Global) -> Option<(Global, Arc<str>, Vec<usize>)> {
    let (arena, own) = (Box::new(Arena::new()), signature.constructor(constructor)?);
    let fields = (own.parameters..).zip(signature.implicit_fields(&arena, constructor));
    let explicit = fields.filter(|&(_, is_implicit)| !is_implicit).map(|(position, _)| position);
    Some((constructor, signature.name(constructor)?.into(), explicit.collect()))
}

/// `None` if it holds a function, code or a constant. Constructors that are shared stay shared.
pub(crate) fn export(signature: &Signature, root: &Value) -> Option<Datum> {
    if let Some(datum) = export_flat(root) {
        return Some(datum);
    }
    let (mut constructors, mut shared) = (FxHashMap::default(), FxHashMap::default());
    let (mut pending, mut ready) = (vec![(root, false, 0)], Vec::new());
    // Arrays cannot be shared, so a small value could be a huge datum.
    let mut room = 1usize << 27;
    while let Some((value, has_parts, depth)) = pending.pop() {
        let (constructor, items) = match (value.head(), value.as_array()) {
            (Some(head), _) if head.kind() == Kind::Data && !is_flat(head) => {
                (head.tag(), value.fields())
            }
            (_, Some(array)) if array.is_empty() => {
                let element = element_of(signature, array.type_argument());
                ready.push(array_datum(element, Vec::new()));
                continue;
            }
            (_, Some(array)) if has_parts => {
                let elements = ready.split_off(ready.len() - array.len());
                ready.push(Datum::array(elements));
                continue;
            }
            (_, Some(array)) if !array.values().is_empty() && depth < MAX_ARRAY_DEPTH => {
                room = room.checked_sub(4 * array.len())?;
                pending.push((value, true, depth));
                pending.extend(array.values().iter().rev().map(|item| (item, false, depth + 1)));
                continue;
            }
            (_, array) => {
                room = room.checked_sub(array.map_or(0, |array| array.len()))?;
                let datum = export_flat(value)?;
                if let Datum::String(bytes) = &datum {
                    room = room.checked_sub(bytes.len() / size_of::<u64>())?;
                }
                ready.push(datum);
                continue;
            }
        };
        let described = || describe(signature, signature.global_at(constructor)?);
        let (global, name, explicit) =
            constructors.entry(constructor).or_insert_with(described).as_ref()?;
        if has_parts {
            let fields = ready.split_off(ready.len() - explicit.len());
            let datum = Datum::Data(Constructed::new(name.clone(), fields, Some(*global)));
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

/// Whether such data is a vector, an index or a string.
fn is_flat(head: Head) -> bool {
    [Global::NIL, Global::CONS, Global::WRAP, Global::FROM_BYTES].map(Head::data).contains(&head)
}

fn holds_numbers(value: &Value) -> Option<Element> {
    value
        .as_array()
        .filter(|it| !it.is_empty())
        .map(|it| it.element())
        .filter(|&it| it != Element::Of(Type::Any))
}

/// The same, for a value that holds no others.
#[inline]
fn export_flat(mut value: &Value) -> Option<Datum> {
    Some(match value.as_number() {
        Some((ty, bits)) => number_datum(ty, bits),
        _ if let Some((index, _)) = value.as_index() => Datum::Nat(index as u64),
        _ if let Some(element) = holds_numbers(value) => {
            array_datum(element, value.as_array()?.to_words())
        }
        _ if let Some(bytes) = bytes_of(value) => Datum::String(bytes),
        _ if let Some(Node::Host(value)) = value.as_node() => Datum::Opaque((**value).clone()),
        _ => {
            let mut elements = Vec::new();
            while let Some([_, head, tail]) = value.fields_of(Head::data(Global::CONS)) {
                elements.push(head.bits(Type::Int)? as i64);
                value = tail;
            }
            value.fields_of(Head::data(Global::NIL)).map(|_| Datum::Vector(elements))?
        }
    })
}

/// Like [`export`], for a value of the type `port`. The numbers of an array that nothing else holds are
/// not copied.
#[inline]
pub(crate) fn export_result(signature: &Signature, value: Value, port: &Port) -> Option<Datum> {
    if let Some((ty, bits)) = value.as_number() {
        return Some(number_datum(ty, bits));
    }
    if let Some(element) = holds_numbers(&value) {
        return Some(array_datum(element, value.into_words()));
    }
    export(signature, &value).map(|mut datum| {
        port.unbox(&mut datum);
        datum
    })
}

#[inline]
fn number_datum(ty: Type, word: u64) -> Datum {
    match ty {
        Type::Int => Datum::Int(word as i64),
        Type::Float => Datum::Float(canonical(f64::from_bits(word))),
        Type::Bool => Datum::Bool(word != 0),
        Type::Nat | Type::Any => Datum::Nat(word),
    }
}

fn array_datum(element: Element, words: Vec<u64>) -> Datum {
    let ty = if let Element::Of(ty) = element { ty } else { Type::Nat };
    match ty {
        Type::Int => Datum::Ints(bytemuck::cast_vec(words)),
        Type::Float => {
            let mut floats: Vec<f64> = bytemuck::cast_vec(words);
            // A search without an early exit is done several lanes at a time.
            if floats.iter().fold(false, |any, float| any | float.is_nan()) {
                floats.iter_mut().for_each(|float| *float = canonical(*float));
            }
            Datum::Floats(floats)
        }
        _ => Datum::Array(words.into_iter().map(|word| number_datum(ty, word)).collect()),
    }
}

/// A `datum` that has been checked against `port`, whose sizes refer to `parameters`.
pub(crate) fn import(
    budget: &mut Budget,
    datum: Datum,
    port: &Port,
    parameters: &[Datum],
) -> Result<Value> {
    let numbers = |family, ty, words| Value::numbers(type_argument(family, []), ty, words);
    Ok(match datum {
        Datum::Floats(items) => numbers(Global::FLOAT, Type::Float, bytemuck::cast_vec(items)),
        Datum::Ints(items) => numbers(Global::INT, Type::Int, bytemuck::cast_vec(items)),
        Datum::String(bytes) => string(bytes),
        Datum::Bytes(bytes) => byte_array(bytes),
        Datum::Vector(items) => (0..).zip(items.iter().rev()).try_fold(
            Value::data(Global::NIL, []),
            |tail, (size, &head)| {
                budget
                    .spend(1)
                    .map(|()| Value::data(Global::CONS, [Value::nat(size), Value::int(head), tail]))
            },
        )?,
        Datum::Opaque(value) => Node::Host(Box::new(value)).with([]),
        Datum::Array(elements) => {
            let (port, ty) = (&port.parts[0], type_of(&port.parts[0], parameters)?);
            let mut array = Value::empty(ty.clone(), Element::Unknown, elements.len());
            for element in elements {
                budget.spend(1)?;
                array.push(import(budget, element, port, parameters)?, &ty).ok();
            }
            array
        }
        Datum::Data(pair) => {
            let mut items = Items::new();
            port.parts
                .iter()
                .try_for_each(|part| type_of(part, parameters).map(|ty| items.push(ty)))?;
            for (field, part) in pair.fields().iter().zip(&port.parts) {
                items.push(import(budget, field.clone(), part, parameters)?);
            }
            Value::data(Global::MAKE_PAIR, items)
        }
        _ => import_number(datum.lend(), port, nats(parameters))?,
    })
}

/// The same for a number or an index. `nat` gives the parameter at a position.
#[inline]
pub(crate) fn import_number(
    datum: Option<DatumRef>,
    port: &Port,
    nat: impl Fn(usize) -> Option<u64> + Copy,
) -> Result<Value> {
    Ok(match datum {
        Some(DatumRef::Int(value)) => Value::int(value),
        Some(DatumRef::Nat(index)) if port.family == Global::FIN => {
            Value::index(index as i64, size(port, nat)? - 1)
        }
        Some(DatumRef::Nat(value)) => Value::nat(value.try_into().map_err(|_| too_large())?),
        Some(DatumRef::Float(value)) => Value::float(value),
        Some(DatumRef::Bool(value)) => Value::bool(value),
        _ => {
            return Err(Error::new(
                ErrorKind::Runtime,
                "the runtime does not know this kind of data",
            ));
        }
    })
}

fn nats(parameters: &[Datum]) -> impl Fn(usize) -> Option<u64> + Copy {
    |at| parameters.get(at)?.nat().ok()
}

fn size(port: &Port, nat: impl Fn(usize) -> Option<u64> + Copy) -> Result<i64> {
    port.size(0, nat).and_then(|size| size.try_into().ok()).ok_or_else(too_large)
}

/// `port` as a type argument.
fn type_of(port: &Port, parameters: &[Datum]) -> Result<Value> {
    let parts = port.parts.iter().map(|part| type_of(part, parameters));
    let sizes = port.sizes.iter().map(|_| size(port, nats(parameters)).map(Value::nat));
    Ok(type_argument(port.family, parts.chain(sizes).collect::<Result<Vec<_>>>()?))
}
