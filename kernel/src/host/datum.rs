//! Values that Rust code can read and make.

use crate::{Constructed, Global};
use std::any::Any;
use std::cmp::Ordering;
use std::fmt::{self, Debug};
use std::sync::Arc;

/// An argument or result of a primitive, or of a λMD function called from Rust.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// An `Int`.
    Int(i64),
    /// A `Nat`. It is also a `Fin` that a primitive or a generated function takes or gives.
    Nat(u64),
    /// A `Bool`.
    Bool(bool),
    /// A `Vector`.
    Vector(Vec<i64>),
    /// A value of a declared type.
    Opaque(HostValue),
    /// A value of a data type.
    Data(Constructed),
    /// A `Float`.
    Float(f64),
    /// An `Array Float`.
    Floats(Vec<f64>),
    /// An `Array Int`.
    Ints(Vec<i64>),
    /// An array of anything else. An index among its elements is a [`Datum::Nat`], as anywhere.
    Array(Vec<Datum>),
    /// A `String`, which may hold any bytes.
    String(Vec<u8>),
    /// An `Array Byte` on its way in. One that comes out is an [`Array`](Self::Array) of indices.
    Bytes(Vec<u8>),
}

/// An argument that is lent for one call, so that an array is not copied.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum DatumRef<'a> {
    /// An `Int`.
    Int(i64),
    /// A `Nat` or a `Fin`.
    Nat(u64),
    /// A `Float`.
    Float(f64),
    /// A `Bool`.
    Bool(bool),
    /// An `Array Float`.
    Floats(&'a [f64]),
    /// An `Array Int`.
    Ints(&'a [i64]),
    /// A `String`.
    String(&'a [u8]),
    /// An `Array Byte`.
    Bytes(&'a [u8]),
}

impl DatumRef<'_> {
    /// A copy that owns its elements.
    pub fn to_datum(self) -> Datum {
        match self {
            DatumRef::Int(value) => Datum::Int(value),
            DatumRef::Nat(value) => Datum::Nat(value),
            DatumRef::Float(value) => Datum::Float(value),
            DatumRef::Bool(value) => Datum::Bool(value),
            DatumRef::Floats(items) => Datum::Floats(items.to_vec()),
            DatumRef::Ints(items) => Datum::Ints(items.to_vec()),
            DatumRef::String(bytes) => Datum::String(bytes.to_vec()),
            DatumRef::Bytes(bytes) => Datum::Bytes(bytes.to_vec()),
        }
    }
}

impl Datum {
    /// Wraps a Rust value. It takes the declared type that is expected where it first crosses
    /// into λMD, and keeps it. Two opaque values are equivalent when they are `==`.
    pub fn opaque<T: Any + Debug + PartialEq + Send + Sync>(value: T) -> Self {
        Datum::Opaque(HostValue { payload: Arc::new(value), ty: None })
    }

    /// The `Int`, or a message that a primitive can return.
    pub fn int(&self) -> Result<i64, String> {
        if let Datum::Int(value) = self { Ok(*value) } else { Err(self.is_not("an Int")) }
    }

    /// The `Nat`, or a message that a primitive can return.
    pub fn nat(&self) -> Result<u64, String> {
        if let Datum::Nat(value) = self { Ok(*value) } else { Err(self.is_not("a Nat")) }
    }

    /// The `Float`, or a message that a primitive can return.
    pub fn float(&self) -> Result<f64, String> {
        if let Datum::Float(value) = self { Ok(*value) } else { Err(self.is_not("a Float")) }
    }

    /// The elements of the `Array Float`, or a message that a primitive can return.
    pub fn floats(&self) -> Result<&[f64], String> {
        if let Datum::Floats(items) = self { Ok(items) } else { Err(self.is_not("an Array Float")) }
    }

    /// The elements of the `Array Int`, or a message that a primitive can return.
    pub fn ints(&self) -> Result<&[i64], String> {
        if let Datum::Ints(items) = self { Ok(items) } else { Err(self.is_not("an Array Int")) }
    }

    /// The bytes of the `String`, or a message that a primitive can return.
    pub fn bytes(&self) -> Result<&[u8], String> {
        if let Datum::String(bytes) = self { Ok(bytes) } else { Err(self.is_not("a String")) }
    }

    /// The `String` if it is UTF-8, or a message that a primitive can return.
    pub fn str(&self) -> Result<&str, String> {
        std::str::from_utf8(self.bytes()?).map_err(|error| error.to_string())
    }

    /// The `Bool`, or a message that a primitive can return.
    pub fn bool(&self) -> Result<bool, String> {
        if let Datum::Bool(value) = self { Ok(*value) } else { Err(self.is_not("a Bool")) }
    }

    /// The elements of the `Vector`, or a message that a primitive can return.
    pub fn vector(&self) -> Result<&[i64], String> {
        if let Datum::Vector(items) = self { Ok(items) } else { Err(self.is_not("a Vector")) }
    }

    /// The Rust value inside an opaque one, or a message that a primitive can return.
    pub fn downcast<T: Any>(&self) -> Result<&T, String> {
        let value = if let Datum::Opaque(value) = self { value.downcast() } else { None };
        value.ok_or_else(|| self.is_not(std::any::type_name::<T>()))
    }

    /// A constructor, by its name, with its explicit fields. A tuple is `pair` with two.
    pub fn data(constructor: &str, fields: impl IntoIterator<Item = Datum>) -> Self {
        Datum::Data(Constructed::new(constructor.into(), fields.into_iter().collect(), None))
    }

    /// An array of `elements`: [`Floats`](Self::Floats) or [`Ints`](Self::Ints) if there are some and they
    /// are all that. An empty one is accepted for any type of element.
    pub fn array(elements: impl IntoIterator<Item = Datum>) -> Self {
        let elements: Vec<_> = elements.into_iter().collect();
        let unboxed = match elements.first() {
            Some(Datum::Float(_)) => {
                elements.iter().map(Datum::float).collect::<Result<_, _>>().map(Datum::Floats).ok()
            }
            Some(Datum::Int(_)) => {
                elements.iter().map(Datum::int).collect::<Result<_, _>>().map(Datum::Ints).ok()
            }
            _ => None,
        };
        unboxed.unwrap_or(Datum::Array(elements))
    }

    /// The same on loan, if it is a number, a `Bool`, a `String`, or an array of `Float`, `Int` or `Byte`.
    #[inline]
    pub fn lend(&self) -> Option<DatumRef<'_>> {
        Some(match self {
            &Datum::Int(value) => DatumRef::Int(value),
            &Datum::Nat(value) => DatumRef::Nat(value),
            &Datum::Float(value) => DatumRef::Float(value),
            &Datum::Bool(value) => DatumRef::Bool(value),
            Datum::Floats(items) => DatumRef::Floats(items),
            Datum::Ints(items) => DatumRef::Ints(items),
            Datum::String(bytes) => DatumRef::String(bytes),
            Datum::Bytes(bytes) => DatumRef::Bytes(bytes),
            _ => return None,
        })
    }

    pub(super) fn is_not(&self, wanted: &str) -> String {
        let found = match self {
            Datum::Int(_) => "an Int".into(),
            Datum::Nat(_) => "a Nat".into(),
            Datum::Float(_) => "a Float".into(),
            Datum::Bool(_) => "a Bool".into(),
            Datum::Floats(items) => format!("an Array Float {}", items.len()),
            Datum::Ints(items) => format!("an Array Int {}", items.len()),
            Datum::String(_) => "a String".into(),
            Datum::Bytes(bytes) => format!("an Array Byte {}", bytes.len()),
            Datum::Array(items) => format!("an array of {} other elements", items.len()),
            Datum::Vector(items) => format!("a Vector {}", items.len()),
            Datum::Data(data) => format!("the constructor `{}`", data.constructor()),
            Datum::Opaque(_) => "an opaque value of another type".into(),
        };
        format!("expected {wanted}, found {found}")
    }
}

impl From<i64> for Datum {
    fn from(value: i64) -> Self {
        Datum::Int(value)
    }
}

impl From<bool> for Datum {
    fn from(value: bool) -> Self {
        Datum::Bool(value)
    }
}

impl From<&str> for Datum {
    fn from(text: &str) -> Self {
        Datum::String(text.into())
    }
}

impl From<&[i64]> for Datum {
    fn from(items: &[i64]) -> Self {
        Datum::Vector(items.to_vec())
    }
}

impl<const N: usize> From<[i64; N]> for Datum {
    fn from(items: [i64; N]) -> Self {
        Datum::Vector(items.to_vec())
    }
}

impl From<Vec<i64>> for Datum {
    fn from(items: Vec<i64>) -> Self {
        Datum::Vector(items)
    }
}

/// A Rust value of a declared λMD type. Make one with [`Datum::opaque`].
#[derive(Clone)]
pub struct HostValue {
    payload: Arc<dyn Payload>,
    pub(crate) ty: Option<Arc<HostType>>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct HostType {
    pub(crate) family: Global,
    pub(crate) indices: Vec<u64>,
}

trait Payload: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Any + Debug + PartialEq + Send + Sync> Payload for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl HostValue {
    /// The Rust value, if it is a `T`.
    pub fn downcast<T: Any>(&self) -> Option<&T> {
        (&*self.payload as &dyn Any).downcast_ref()
    }

    /// Its type constant and indices, once it has crossed into λMD.
    #[doc(hidden)]
    pub fn family(&self) -> Option<(Global, &[u64])> {
        self.ty.as_ref().map(|ty| (ty.family, &*ty.indices))
    }

    /// Payloads have no order of their own, so unequal ones are ordered by how they print.
    pub(crate) fn order(&self, other: &Self) -> Ordering {
        let key = |value: &Self| (format!("{value:?}"), Arc::as_ptr(&value.payload).addr());
        if self == other { Ordering::Equal } else { key(self).cmp(&key(other)) }
    }
}

impl PartialEq for HostValue {
    fn eq(&self, other: &Self) -> bool {
        let same = || (*self.payload).equals(&*other.payload as &dyn Any);
        self.ty == other.ty && (Arc::ptr_eq(&self.payload, &other.payload) || same())
    }
}

impl Debug for HostValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.payload.fmt(f)
    }
}
