//! The type of one parameter or result at the border with Rust.

use super::datum::HostType;
use super::{Datum, DatumRef};
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{Size, TypeShape, Value};
use crate::typing::Checker;
use crate::{Global, Natural};
use std::sync::Arc;

/// Arrays and tuples nest no deeper, so that nothing here needs a stack that grows.
const MAX_DEPTH: usize = 64;

/// The family of a port for any other data. No port describes this type itself.
const OTHER_DATA: Global = Global::UNIT;

/// A type whose values are data.
#[derive(Debug)]
pub struct Port {
    /// Its type constant.
    pub family: Global,
    name: Arc<str>,
    /// The types that it is applied to: that of the elements, or the two of a pair.
    pub parts: Vec<Port>,
    /// Its sizes, each a sum of coefficients times the parameters at some positions.
    pub sizes: Vec<Size>,
}

impl Port {
    pub(super) fn of(checker: &mut Checker, ty: Value) -> Result<Self> {
        Port::within(checker, ty, 0)?.ok_or_else(|| {
            let message = format!(
                "`{}` cannot cross into Rust: only Int, Nat, Float, Bool, String, Vector, Fin, \
                 arrays and tuples of numbers or strings, and opaque types can, with sizes that are \
                 polynomials in the Nat parameters",
                checker.describe(ty)
            );
            Error::new(ErrorKind::Type, message)
        })
    }

    /// The same for a function that Rust calls, which takes and gives any data.
    pub(super) fn of_any_data(checker: &mut Checker, ty: Value) -> Result<Self> {
        if let Some(port) = Port::within(checker, ty, 0)? {
            return Ok(port);
        }
        if let TypeShape::Family(_) | TypeShape::Stuck = checker.nbe.type_shape(ty)? {
            let (parts, sizes) = Default::default();
            return Ok(Port { family: OTHER_DATA, name: "".into(), parts, sizes });
        }
        let message = format!("`{}` cannot cross into Rust: only data can", checker.describe(ty));
        Err(Error::new(ErrorKind::Type, message))
    }

    /// Whether it says nothing of its type. Then no datum fits it, and only the type checker can admit one.
    pub fn is_other_data(&self) -> bool {
        self.family == OTHER_DATA
    }

    fn within(checker: &mut Checker, ty: Value, depth: usize) -> Result<Option<Self>> {
        checker.nbe.spend(8)?;
        let TypeShape::Family(family) = checker.nbe.type_shape(ty)? else { return Ok(None) };
        let is_allowed = match family {
            Global::INT | Global::NAT | Global::FLOAT | Global::BOOL | Global::FIN => true,
            Global::STRING => true,
            Global::ARRAY | Global::PAIR => depth < MAX_DEPTH,
            Global::VECTOR => depth == 0,
            _ => depth == 0 && checker.nbe.signature().data(family).is_none(),
        };
        if !is_allowed {
            return Ok(None);
        }
        let name = checker.nbe.signature().get(family)?.name.clone();
        let mut port = Port { family, name, parts: Vec::new(), sizes: Vec::new() };
        let mut kind = checker.nbe.classifier(family)?;
        for index in checker.nbe.family_indices(ty)? {
            let TypeShape::Pi(_, domain, codomain) = checker.nbe.type_shape(kind)? else { break };
            let is_known = match checker.nbe.force(domain)? {
                Value::NAT => checker.nbe.over_variables(index)?.map(|size| port.sizes.push(size)),
                Value::STAR if matches!(family, Global::ARRAY | Global::PAIR) => {
                    let part = checker.nbe.as_type(index)?;
                    Port::within(checker, part, depth + 1)?.map(|part| port.parts.push(part))
                }
                _ => None,
            };
            if is_known.is_none() {
                return Ok(None);
            }
            kind = checker.nbe.instantiate(codomain, index)?;
        }
        Ok(Some(port))
    }

    /// The size at `position`, given the value of each `Nat` parameter.
    #[inline]
    pub fn size(&self, position: usize, nat: impl Fn(usize) -> Option<u64>) -> Option<u64> {
        self.sizes[position].iter().try_fold(0u64, |sum, (coefficient, factors)| {
            let times = |product: u64, &at: &usize| product.checked_mul(nat(at)?);
            sum.checked_add(factors.iter().try_fold(*coefficient, times)?)
        })
    }

    /// The same for the arguments `data`, without a bound: the elements of an empty array have any size.
    pub fn size_in(&self, position: usize, data: &[Datum]) -> Natural {
        self.sizes[position].iter().fold(Natural::ZERO, |sum, (coefficient, factors)| {
            let factors = factors.iter().filter_map(|&at| data.get(at)?.nat().ok());
            sum.plus(&factors.fold((*coefficient).into(), |all: Natural, n| all.times(&n.into())))
        })
    }

    #[inline]
    pub(super) fn fits(&self, datum: DatumRef, nat: impl Fn(usize) -> Option<u64>) -> bool {
        // No two built-in declarations have one position, and every signature starts with them.
        let is = |port: &Port, family: Global| port.family.index == family.index;
        let (element, length) = match datum {
            DatumRef::Int(_) => return is(self, Global::INT),
            DatumRef::Float(_) => return is(self, Global::FLOAT),
            DatumRef::Bool(_) => return is(self, Global::BOOL),
            DatumRef::Nat(index) => {
                return is(self, Global::NAT)
                    || (is(self, Global::FIN) && self.size(0, nat) > Some(index));
            }
            DatumRef::String(_) => return is(self, Global::STRING),
            DatumRef::Bytes(bytes) => {
                let is_byte =
                    |part: &Port| is(part, Global::FIN) && part.size(0, &nat) == Some(256);
                if !self.parts.first().is_some_and(is_byte) {
                    return false;
                }
                (Global::FIN, bytes.len())
            }
            DatumRef::Floats(items) => (Global::FLOAT, items.len()),
            DatumRef::Ints(items) => (Global::INT, items.len()),
        };
        is(self, Global::ARRAY)
            && is(&self.parts[0], element)
            && self.size(0, nat) == Some(length as u64)
    }

    /// Gives each array of `Float` or `Int` the form that it has everywhere else.
    pub fn unbox(&self, datum: &mut Datum) {
        match (self.family, &mut *datum) {
            (Global::ARRAY, Datum::Array(elements)) => {
                match (self.parts[0].family, elements.is_empty()) {
                    (Global::FLOAT, true) => *datum = Datum::Floats(Vec::new()),
                    (Global::INT, true) => *datum = Datum::Ints(Vec::new()),
                    (Global::FLOAT | Global::INT, _) => {
                        *datum = Datum::array(std::mem::take(elements))
                    }
                    _ => elements.iter_mut().for_each(|element| self.parts[0].unbox(element)),
                }
            }
            (Global::PAIR, Datum::Data(pair)) if self.has_array() => {
                let mut fields = pair.fields().to_vec();
                self.parts.iter().zip(&mut fields).for_each(|(port, field)| port.unbox(field));
                *datum = Datum::data(pair.constructor(), fields);
            }
            _ => {}
        }
    }

    fn has_array(&self) -> bool {
        self.family == Global::ARRAY || self.parts.iter().any(Port::has_array)
    }

    pub(super) fn admit(
        &self,
        datum: &mut Datum,
        earlier: &[Datum],
    ) -> std::result::Result<(), String> {
        let nat = |at: usize| earlier.get(at)?.nat().ok();
        if datum.lend().is_some_and(|datum| self.fits(datum, nat)) {
            return Ok(());
        }
        let sizes = (0..self.sizes.len()).map(|position| self.size(position, nat));
        let indices: Vec<u64> = sizes.collect::<Option<_>>().ok_or("a size is too large")?;
        self.unbox(datum);
        let fits = match &mut *datum {
            Datum::Opaque(value) if !self.family.is_builtin() => {
                let ty = HostType { family: self.family, indices };
                **value.ty.get_or_insert_with(|| Arc::new(ty.clone())) == ty
            }
            _ => self.contains(datum, &nat),
        };
        if fits { Ok(()) } else { Err(datum.is_not(&self.show(&nat))) }
    }

    fn contains(&self, datum: &Datum, nat: &impl Fn(usize) -> Option<u64>) -> bool {
        let has_size = |length: usize| self.size(0, nat) == Some(length as u64);
        match (self.family, datum) {
            (Global::VECTOR, Datum::Vector(items)) => has_size(items.len()),
            (Global::ARRAY, Datum::Array(elements)) => {
                has_size(elements.len())
                    && elements.iter().all(|element| self.parts[0].contains(element, nat))
            }
            (Global::PAIR, Datum::Data(pair)) => {
                (pair.constructor(), pair.fields().len()) == ("pair", 2)
                    && self.parts.iter().zip(pair.fields()).all(|(port, it)| port.contains(it, nat))
            }
            _ => datum.lend().is_some_and(|datum| self.fits(datum, nat)),
        }
    }

    fn show(&self, nat: &impl Fn(usize) -> Option<u64>) -> String {
        let parts = self.parts.iter().map(|part| match part.show(nat) {
            text if text.contains(' ') => format!("({text})"),
            text => text,
        });
        let sizes = (0..self.sizes.len())
            .map(|position| self.size(position, nat).map_or("…".into(), |size| size.to_string()));
        parts.chain(sizes).fold(self.name.to_string(), |text, next| format!("{text} {next}"))
    }
}
