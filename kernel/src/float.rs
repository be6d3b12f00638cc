//! Arithmetic on `Float`, in one place, so that normalization and execution give the same bits.

use crate::{Global, Operator};

/// `value`, or the one NaN of the language if it is any.
#[inline]
pub fn canonical(value: f64) -> f64 {
    const NAN: u64 = 0x7ff8 << 48;
    if value.is_nan() { f64::from_bits(NAN) } else { value }
}

/// The largest `Int` that is not above `value`, if `value` is within their range.
#[inline]
pub fn floor(value: f64) -> Option<i64> {
    let (least, truncated) = (i64::MIN as f64, value as i64);
    (least..-least).contains(&value).then(|| truncated - i64::from(truncated as f64 > value))
}

/// The fewest digits that read back, with a dot, and an exponent only below `1.0e-4` or from `1.0e16`.
pub fn literal(value: f64) -> String {
    // Rust's `Debug` changes notation at the same two places.
    let text = format!("{value:?}").replace("inf", "infinity").replace("NaN", "nan");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

/// A primitive from `Float` to `Float`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Math {
    Sqrt,
    Sin,
    Cos,
    Exp,
    Log,
}

impl Math {
    /// The function that `global` names, if it is one.
    pub fn of(global: Global) -> Option<Self> {
        Some(match global {
            Global::SQRT => Math::Sqrt,
            Global::SIN => Math::Sin,
            Global::COS => Math::Cos,
            Global::EXP => Math::Exp,
            Global::LOG => Math::Log,
            _ => return None,
        })
    }

    /// Its result, which is the same on every system.
    pub fn at(self, operand: f64) -> f64 {
        match self {
            Math::Sqrt => libm::sqrt(operand),
            Math::Sin => libm::sin(operand),
            Math::Cos => libm::cos(operand),
            Math::Exp => libm::exp(operand),
            Math::Log => libm::log(operand),
        }
    }
}

impl Operator {
    /// For `+`, `-`, `*` and `/`, the result on `Float`s.
    #[doc(hidden)]
    #[inline]
    pub fn on_floats(self, left: f64, right: f64) -> Option<f64> {
        match self {
            Operator::Add => Some(left + right),
            Operator::Sub => Some(left - right),
            Operator::Mul => Some(left * right),
            Operator::Div => Some(left / right),
            _ => None,
        }
    }

    /// Whether a comparison holds of `Float`s. Of a NaN only `!=` does.
    #[doc(hidden)]
    #[inline]
    pub fn holds_of_floats(self, left: f64, right: f64) -> bool {
        left.partial_cmp(&right).and_then(|order| self.holds(order)).unwrap_or(self == Operator::Ne)
    }
}
