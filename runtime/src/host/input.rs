//! What an argument is made from. It is read one layer at a time, so each part can be read by the type that it must have.

use lmd_kernel::{Datum, Error, Limits, Type, TypeValue};
use std::borrow::Cow;

/// A part of an argument.
pub trait Input<'d>: Copy {
    /// Its outermost layer, or the part of it that does not fit. `wanted` may have unknowns.
    fn layer<'a>(
        self,
        wanted: &TypeValue<'a>,
        limits: &Limits,
    ) -> Result<Layer<'a, 'd, Self>, (Self, Error)>;
}

/// What an [`Input`] is.
pub enum Layer<'a, 'd, I> {
    /// Anything but a [`Datum::Array`] or [`Datum::Data`].
    Whole(Cow<'d, Datum>),
    /// An array, and the type of its elements: numbers, strings or tuples of those. They are not written out as terms.
    Long(Vec<Datum>, Type<'a>),
    /// Any other array.
    Array(Vec<I>),
    /// A constructor, and its explicit fields.
    Data(Cow<'d, str>, Vec<I>),
}

/// Why there is no call.
pub struct Misfit<I> {
    /// What is wrong.
    pub error: Error,
    /// The position of the argument at fault, and the part of it.
    pub place: Option<(usize, I)>,
}

impl<'d> Input<'d> for &'d Datum {
    fn layer<'a>(
        self,
        _: &TypeValue<'a>,
        _: &Limits,
    ) -> Result<Layer<'a, 'd, Self>, (Self, Error)> {
        Ok(match self {
            Datum::Array(elements) => Layer::Array(elements.iter().collect()),
            Datum::Data(data) => {
                Layer::Data(data.constructor().into(), data.fields().iter().collect())
            }
            _ => Layer::Whole(Cow::Borrowed(self)),
        })
    }
}
