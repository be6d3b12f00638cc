//! From JSON to data, by the type that is wanted.

use super::flat::{Flat, by_looks, bytes, is_scalar};
use super::read::Given;
use crate::Datum;
use lmd_elab::list_shape;
use lmd_kernel::{
    Argument, Checked, Error, ErrorKind, Global, Limits, Type, TypeHead, TypeShape, TypeValue,
};
use lmd_runtime::{Input, Layer};
use serde_json::Value;
use std::borrow::Cow;

/// A shorter array is written out as a term, so that types can compute with it.
const LONG: usize = 32;

/// An argument, or a part of one.
#[derive(Clone, Copy)]
pub(super) enum Part<'d> {
    Json(&'d Value),
    /// The last elements of an array that stands for a tuple, or for a list.
    Tuple(&'d Value, &'d [Value]),
    List(&'d Value, &'d [Value]),
    Bytes(&'d [u8]),
}

pub(super) type Decoded<'d, T> = Result<T, (Part<'d>, Error)>;

impl<'d> Part<'d> {
    pub(super) fn of(given: &'d Given) -> Self {
        match given {
            Given::Json(value) => Part::Json(value),
            Given::Bytes(bytes) => Part::Bytes(bytes),
        }
    }

    fn value(self) -> Option<&'d Value> {
        match self {
            Part::Json(value) | Part::Tuple(value, _) | Part::List(value, _) => Some(value),
            Part::Bytes(_) => None,
        }
    }

    /// As in `[2].Circle`, or `[2..]` for the rest of a list.
    pub(super) fn path_from(self, root: Part) -> String {
        let mut steps = Vec::new();
        if let Part::Tuple(Value::Array(all), rest) | Part::List(Value::Array(all), rest) = self {
            steps.push(format!("[{}..]", all.len() - rest.len()));
        }
        root.value().zip(self.value()).map(|(root, part)| find(root, part, &mut steps));
        steps.into_iter().rev().collect()
    }

    pub(super) fn misfit(self, wanted: impl std::fmt::Display, form: &str) -> (Self, Error) {
        const LONGEST: usize = 40;
        let found = match self.value() {
            _ if let Part::Tuple(_, rest) = self => {
                format!("{} more parts of the tuple", rest.len())
            }
            None => "the contents of a file".into(),
            Some(Value::Array(all)) => format!("an array of length {}", all.len()),
            Some(Value::Object(all)) if all.len() == 1 => "an object".into(),
            Some(Value::Object(all)) => format!("an object with {} keys", all.len()),
            Some(other) => match other.to_string() {
                text if text.len() <= LONGEST => text,
                text => format!("{}…", &text[..text.floor_char_boundary(LONGEST)]),
            },
        };
        let form = if form.is_empty() { String::new() } else { format!(", which is {form}") };
        (self, Error::new(ErrorKind::Type, format!("expected `{wanted}`{form}, found {found}")))
    }

    /// The first part of a tuple, and the rest.
    pub(super) fn halves(self) -> Option<[Self; 2]> {
        let (whole, parts) = match self {
            Part::Json(whole) => (whole, &whole.as_array()?[..]),
            Part::Tuple(whole, parts) => (whole, parts),
            _ => return None,
        };
        Some(match parts {
            [] | [_] => return None,
            [first, second] => [Part::Json(first), Part::Json(second)],
            [first, rest @ ..] => [Part::Json(first), Part::Tuple(whole, rest)],
        })
    }

    fn array<'a>(
        self,
        wanted: &TypeValue<'a>,
        limits: &Limits,
    ) -> Decoded<'d, Layer<'a, 'd, Self>> {
        let element = element_of(wanted, limits).map_err(|error| (self, error))?;
        let all = if let Part::Json(Value::Array(all)) = self { Some(all) } else { None };
        let sample = all.and_then(|all| all.first()).map(Part::Json);
        let flat = match element {
            Some(element) if !matches!(element.head(limits), Ok(TypeHead::Stuck(_))) => {
                Flat::of(&element, sample, limits)
            }
            _ => all.and_then(|all| by_looks(all)).map(Flat::Scalar),
        };
        if let Some(Flat::Below(256)) = flat {
            let bytes = bytes(self)?.ok_or_else(|| self.misfit(wanted, "an array or a string"))?;
            return Ok(whole(Datum::Bytes(bytes)));
        }
        elements(all.ok_or_else(|| self.misfit(wanted, "an array"))?, flat, wanted)
    }

    fn constructed<'a>(
        self,
        family: Global,
        wanted: &TypeValue<'a>,
    ) -> Decoded<'d, Layer<'a, 'd, Self>> {
        let (signature, arena) = (wanted.context().signature(), wanted.context().arena());
        let Some(data) = signature.data(family) else {
            return Err(self.misfit(wanted, "no data type"));
        };
        let name_of = |global| signature.name(global).unwrap_or_default();
        let layer = |global, fields| Layer::Data(name_of(global).to_owned().into(), fields);
        let list = list_shape(signature, arena, family);
        let (name, fields) = match (self, list) {
            (Part::Json(whole @ Value::Array(all)), Some(_)) => {
                return Part::List(whole, all).constructed(family, wanted);
            }
            (Part::List(_, []), Some((nil, _))) => return Ok(layer(nil, Vec::new())),
            (Part::List(whole, [first, rest @ ..]), Some((_, cons))) => {
                return Ok(layer(cons, vec![Part::Json(first), Part::List(whole, rest)]));
            }
            (Part::Json(Value::String(name)), _) => (Some(name), None),
            (Part::Json(Value::Object(all)), _) if all.len() == 1 => all.iter().next().unzip(),
            _ => (None, None),
        };
        let count = |it| signature.implicit_fields(arena, it).iter().filter(|it| !**it).count();
        let form = |&it: &Global| match count(it) {
            0 => format!(r#""{}""#, name_of(it)),
            1 => format!(r#"{{"{}": …}}"#, name_of(it)),
            count => format!(r#"{{"{}": [{}]}}"#, name_of(it), vec!["…"; count].join(", ")),
        };
        let own =
            data.constructors.iter().find(|&&it| name.is_some_and(|name| name == name_of(it)));
        let Some(own) = own else {
            const MOST: usize = 8;
            let mut forms: Vec<_> = data.constructors.iter().take(MOST).map(form).collect();
            forms.extend((data.constructors.len() > MOST).then(|| "…".into()));
            let forms = if list.is_some() { "an array".into() } else { forms.join(" or ") };
            return Err(self.misfit(wanted, &forms));
        };
        let fields = match (count(*own), fields) {
            (0, None) => Vec::new(),
            (1, Some(only)) => vec![Part::Json(only)],
            (count, Some(Value::Array(all))) if all.len() == count => {
                all.iter().map(Part::Json).collect()
            }
            _ => return Err(fields.map_or(self, Part::Json).misfit(name_of(*own), &form(own))),
        };
        Ok(layer(*own, fields))
    }
}

pub(super) const TUPLE: &str = "an array with an element for each part";

impl<'d> Input<'d> for Part<'d> {
    fn layer<'a>(
        self,
        wanted: &TypeValue<'a>,
        limits: &Limits,
    ) -> Decoded<'d, Layer<'a, 'd, Self>> {
        let unit = || Layer::Data("unit".into(), Vec::new());
        let family = match (wanted.shape(limits).map_err(|error| (self, error))?, self) {
            (TypeShape::Family(family), _) => family,
            (TypeShape::Stuck, Part::Bytes(_)) => Global::STRING,
            (TypeShape::Stuck, Part::Json(json))
                if let Some(family) = by_looks(std::slice::from_ref(json)) =>
            {
                family
            }
            (TypeShape::Stuck, Part::Json(Value::Null)) => return Ok(unit()),
            (TypeShape::Stuck, Part::Json(Value::Array(all))) => {
                return elements(all, by_looks(all).map(Flat::Scalar), wanted);
            }
            (TypeShape::Stuck, _) => {
                return Err(self.misfit(wanted, "not known from the other arguments"));
            }
            _ => {
                let message = "a function or code is expected, and only data can be given";
                return Err((self, Error::new(ErrorKind::Type, message)));
            }
        };
        Ok(match (family, self) {
            _ if is_scalar(family) => whole(Flat::Scalar(family).read(self)?),
            (Global::FIN, Part::Json(json)) if let Some(index) = json.as_u64() => {
                whole(Datum::Nat(index))
            }
            (Global::FIN, _) => return Err(self.misfit(wanted, "a whole number below its size")),
            (Global::UNIT, Part::Json(Value::Null)) => unit(),
            (Global::UNIT, _) => return Err(self.misfit(wanted, "null")),
            (Global::VECTOR, Part::Json(Value::Array(all))) => {
                whole(Datum::Vector(Flat::Scalar(Global::INT).each(all, |it| it.int().ok())?))
            }
            (Global::PAIR, _) => {
                let halves = self.halves().ok_or_else(|| self.misfit(wanted, TUPLE))?;
                Layer::Data("pair".into(), halves.into())
            }
            (Global::ARRAY, _) => self.array(wanted, limits)?,
            _ => self.constructed(family, wanted)?,
        })
    }
}

fn whole<'a, 'd>(datum: Datum) -> Layer<'a, 'd, Part<'d>> {
    Layer::Whole(Cow::Owned(datum))
}

/// An array whose elements have the type `flat`, if that is known.
fn elements<'a, 'd>(
    all: &'d [Value],
    flat: Option<Flat>,
    wanted: &TypeValue<'a>,
) -> Decoded<'d, Layer<'a, 'd, Part<'d>>> {
    Ok(match flat {
        Some(ty @ Flat::Scalar(Global::FLOAT | Global::INT)) => whole(ty.array(all)?),
        Some(ty) if all.len() >= LONG => {
            Layer::Long(ty.each(all, Some)?, ty.syntax(wanted.context().arena()))
        }
        _ => Layer::Array(all.iter().map(Part::Json).collect()),
    })
}

fn element_of<'a>(
    array: &TypeValue<'a>,
    limits: &Limits,
) -> Result<Option<Checked<'a, Type<'a>>>, Error> {
    let TypeHead::Instance(_, arguments) = array.written(limits)?.head(limits)? else {
        return Ok(None);
    };
    Ok(if let Some(Argument::Type(element)) = arguments.into_iter().next() {
        Some(element)
    } else {
        None
    })
}

/// Adds the steps from `whole` to `part`, the last first, and says whether there are any.
fn find(whole: &Value, part: &Value, steps: &mut Vec<String>) -> bool {
    let step = match whole {
        _ if std::ptr::eq(whole, part) => return true,
        Value::Array(all) => {
            all.iter().position(|it| find(it, part, steps)).map(|at| format!("[{at}]"))
        }
        Value::Object(all) => {
            all.iter().find(|it| find(it.1, part, steps)).map(|it| format!(".{}", it.0))
        }
        _ => None,
    };
    step.map(|step| steps.push(step)).is_some()
}
