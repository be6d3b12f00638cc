//! Types whose values are read without the kernel, so that a long array of them takes little time and memory.

use super::decode::{Decoded, Part, TUPLE};
use crate::Datum;
use lmd_kernel::{
    Arena, Argument, Checked, Global, Limits, TermHead, TermView, Type, TypeHead, TypeView,
};
use serde_json::Value;

/// How deep the tuples and arrays of one may nest.
const MAX_DEPTH: usize = 16;

pub(super) enum Flat {
    Scalar(Global),
    /// `Fin n`
    Below(u64),
    Pair(Box<[Flat; 2]>),
    Array(usize, Box<Flat>),
}

const BYTE: Flat = Flat::Below(256);

pub(super) fn is_scalar(family: Global) -> bool {
    [Global::INT, Global::NAT, Global::FLOAT, Global::BOOL, Global::STRING].contains(&family)
}

/// The scalar type that all of `values` look like.
pub(super) fn by_looks(values: &[Value]) -> Option<Global> {
    let all = |fits: fn(&Value) -> bool, family| values.iter().all(fits).then_some(family);
    all(Value::is_i64, Global::INT)
        .or_else(|| all(Value::is_number, Global::FLOAT))
        .or_else(|| all(Value::is_string, Global::STRING))
        .or_else(|| all(Value::is_boolean, Global::BOOL))
}

impl Flat {
    /// `ty`, if it is such a type. An array in it gets the length that it has in `sample`.
    pub(super) fn of<'a>(
        ty: &Checked<'a, Type<'a>>,
        sample: Option<Part>,
        limits: &Limits,
    ) -> Option<Self> {
        Self::within(MAX_DEPTH, ty, sample, limits)
    }

    fn within<'a>(
        depth: usize,
        ty: &Checked<'a, Type<'a>>,
        sample: Option<Part>,
        limits: &Limits,
    ) -> Option<Self> {
        let depth = depth.checked_sub(1)?;
        Some(match ty.head(limits).ok()? {
            TypeHead::Family(family, _) if is_scalar(family) => Flat::Scalar(family),
            TypeHead::Family(Global::FIN, size) => {
                let TermHead::Nat(size) = size.first()?.head(limits).ok()? else { return None };
                Flat::Below(size.to_u64()?)
            }
            TypeHead::Instance(family, arguments) => match (family, &arguments[..], sample) {
                (Global::PAIR, [Argument::Type(first), Argument::Type(rest)], _) => {
                    let [one, other] =
                        sample.and_then(Part::halves).map_or([None; 2], |it| it.map(Some));
                    let first = Self::within(depth / 2, first, one, limits)?;
                    Flat::Pair(Box::new([first, Self::within(depth, rest, other, limits)?]))
                }
                (
                    Global::ARRAY,
                    [Argument::Type(element), _],
                    Some(Part::Json(Value::Array(all))),
                ) => {
                    let element =
                        Self::within(depth, element, all.first().map(Part::Json), limits)?;
                    Flat::Array(all.len(), Box::new(element))
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    pub(super) fn syntax<'a>(&self, arena: &'a Arena<'a>) -> Type<'a> {
        let named = |family| arena.ty(TypeView::Const(family));
        let sized =
            |ty, size: u64| arena.ty(TypeView::App(ty, arena.term(TermView::Nat(&size.into()))));
        let of = |ty, part: &Flat| arena.ty(TypeView::TypeApp(ty, part.syntax(arena)));
        match self {
            &Flat::Scalar(family) => named(family),
            &Flat::Below(size) => sized(named(Global::FIN), size),
            Flat::Pair(parts) => parts.iter().fold(named(Global::PAIR), of),
            Flat::Array(length, element) => {
                sized(of(named(Global::ARRAY), element), *length as u64)
            }
        }
    }

    pub(super) fn read<'d>(&self, part: Part<'d>) -> Decoded<'d, Datum> {
        let json = if let Part::Json(json) = part { json } else { &Value::Null };
        let (datum, name, form) = match self {
            Flat::Scalar(Global::INT) => {
                (json.as_i64().map(Datum::Int), "Int", "a whole number of 64 bits")
            }
            Flat::Scalar(Global::NAT) => {
                let number = json.as_i64().and_then(|it| it.try_into().ok());
                (number.map(Datum::Nat), "Nat", "a whole number from 0 to 2⁶³ - 1")
            }
            Flat::Scalar(Global::FLOAT) => (float(json).map(Datum::Float), "Float", ""),
            Flat::Scalar(Global::BOOL) => (json.as_bool().map(Datum::Bool), "Bool", ""),
            Flat::Scalar(_) => (bytes(part)?.map(Datum::String), "String", ""),
            &Flat::Below(size) => {
                let index = json.as_u64().filter(|&it| it < size).map(Datum::Nat);
                return index.ok_or_else(|| {
                    part.misfit(format!("Fin {size}"), "a whole number below its size")
                });
            }
            Flat::Pair(types) => {
                let [first, rest] = part.halves().ok_or_else(|| part.misfit("Pair", TUPLE))?;
                return Ok(Datum::data("pair", [types[0].read(first)?, types[1].read(rest)?]));
            }
            Flat::Array(length, element) => {
                let all = json.as_array().filter(|all| all.len() == *length);
                let form = || format!("of length {length}, like the first");
                return element.array(all.ok_or_else(|| part.misfit("Array", &form()))?);
            }
        };
        datum.ok_or_else(|| part.misfit(name, form))
    }

    /// An array of its values.
    pub(super) fn array<'d>(&self, all: &'d [Value]) -> Decoded<'d, Datum> {
        Ok(match self {
            Flat::Scalar(Global::FLOAT) => Datum::Floats(self.each(all, |it| it.float().ok())?),
            Flat::Scalar(Global::INT) => Datum::Ints(self.each(all, |it| it.int().ok())?),
            _ => Datum::Array(self.each(all, Some)?),
        })
    }

    /// `unwrap` takes any datum of this type.
    pub(super) fn each<'d, T>(
        &self,
        all: &'d [Value],
        unwrap: impl Fn(Datum) -> Option<T>,
    ) -> Decoded<'d, Vec<T>> {
        let mut items = Vec::with_capacity(all.len());
        for json in all {
            items.extend(unwrap(self.read(Part::Json(json))?));
        }
        Ok(items)
    }
}

/// Those of a file, of a string, or of an array of numbers.
pub(super) fn bytes(part: Part) -> Decoded<Option<Vec<u8>>> {
    Ok(match part {
        Part::Bytes(bytes) => Some(bytes.into()),
        Part::Json(Value::String(text)) => Some(text.as_bytes().into()),
        Part::Json(Value::Array(all)) => Some(BYTE.each(all, |it| Some(it.nat().ok()? as u8))?),
        _ => None,
    })
}

fn float(json: &Value) -> Option<f64> {
    json.as_f64().or_else(|| match json.as_str()? {
        "nan" => Some(f64::NAN),
        "infinity" => Some(f64::INFINITY),
        "-infinity" => Some(f64::NEG_INFINITY),
        _ => None,
    })
}
