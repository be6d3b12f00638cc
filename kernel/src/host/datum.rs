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
    /// A `Nat`.
    Nat(u64),
    /// A `Bool`.
    Bool(bool),
    /// A `Vector`.
    Vector(Vec<i64>),
    /// A value of a declared type.
    Opaque(HostValue),
    /// A value of a data type.
    Data(Constructed),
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
        Datum::Data(Constructed::new(constructor.into(), fields.into_iter().collect()))
    }

    pub(super) fn is_not(&self, wanted: &str) -> String {
        let found = match self {
            Datum::Int(_) => "an Int".into(),
            Datum::Nat(_) => "a Nat".into(),
            Datum::Bool(_) => "a Bool".into(),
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

#[derive(PartialEq)]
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
