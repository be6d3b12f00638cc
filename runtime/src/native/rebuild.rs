//! From the words of native code back to a value.

use crate::code::array::{Elements, Scalar, type_argument};
use crate::code::value::{Items, Kind, Value};
use crate::first_order::shape::{Head, Shape};
use lmd_kernel::{Global, Signature};
use lmd_native::jit::Output;
use smallvec::smallvec;

/// What a call of native code was given.
pub(super) trait Given {
    fn signature(&self) -> &Signature;
    fn lent(&self) -> &[&[u64]];
    /// The value of the array or opaque input at `position`.
    fn input(&self, position: usize) -> Option<Value>;
}

/// The value of a shape that [is whole](Shape::is_whole). `None` if something that it names is gone.
pub(super) fn rebuild(
    shape: &Shape,
    words: &mut impl Iterator<Item = Output>,
    given: &impl Given,
) -> Option<Value> {
    Some(match shape {
        &(Shape::Scalar(scalar) | Shape::Array(scalar)) => {
            let first = words.next()?;
            let last = if scalar == Scalar::Index { word(words)? as i64 } else { 0 };
            match first {
                Output::Word(word) => scalar.value(word, last),
                Output::Given(position) => given.input(position)?,
                Output::Array(words) if words.is_empty() => {
                    Value::object(Kind::Array, smallvec![scalar.type_argument(last)])
                }
                Output::Array(words) => {
                    Value::numbers(scalar.type_argument(last), scalar, last, words)
                }
            }
        }
        Shape::Type(scalar) => (*scalar)?.type_argument(0),
        Shape::Epsilon => Value::Epsilon,
        Shape::Constant(held) => Value::holding(held.0.upgrade()?),
        Shape::Opaque => given.input(word(words)? as usize)?,
        _ if let Some([first, second]) = shape.as_pair() => {
            let (first, second) = (rebuild(first, words, given)?, rebuild(second, words, given)?);
            let items = smallvec![type_of(&first, given)?, type_of(&second, given)?, first, second];
            Value::object(Kind::Data(Global::MAKE_PAIR, 4), items)
        }
        Shape::Compound(compound) => {
            let mut items = compound
                .parts
                .iter()
                .map(|part| rebuild(part, words, given))
                .collect::<Option<Items>>()?;
            match compound.head {
                Head::Global(global) => match given
                    .signature()
                    .constructor(global)
                    .filter(|it| it.family != Global::VECTOR)
                {
                    Some(it) => {
                        Value::object(Kind::Data(global, (it.parameters + it.fields) as u32), items)
                    }
                    None => Value::object(Kind::Applied(global), items),
                },
                Head::Closure(ref unit, function) => {
                    let unit = unit.0.upgrade()?;
                    let captured =
                        items.drain(..unit.functions[function as usize].captures.len()).collect();
                    items.insert(0, Value::object(Kind::Closure { unit, function }, captured));
                    if items.len() == 1 {
                        items.remove(0)
                    } else {
                        Value::object(Kind::Partial, items)
                    }
                }
            }
        }
    })
}

fn word(words: &mut impl Iterator<Item = Output>) -> Option<u64> {
    if let Output::Word(word) = words.next()? { Some(word) } else { None }
}

/// The type of a number, an array or a pair, as an argument.
fn type_of(value: &Value, given: &impl Given) -> Option<Value> {
    if let Some((scalar, _, last)) = Scalar::of(value) {
        return Some(scalar.type_argument(last));
    }
    let items = &value.as_object()?.items;
    Some(match Elements::of(value, given.lent()) {
        Some(elements) => {
            type_argument(Global::ARRAY, [items[0].clone(), Value::Nat(elements.len() as i64)])
        }
        None => type_argument(Global::PAIR, items[..2].iter().cloned()),
    })
}
