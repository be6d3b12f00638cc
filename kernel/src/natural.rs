//! Unbounded natural numbers.

use num_bigint::BigUint;
use std::fmt;
use std::sync::Arc;

/// A natural number of any size: the value of a `Nat` literal.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Natural(Digits);

/// `Big` only holds numbers past `u64::MAX`, so the derived order is the numeric one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Digits {
    Small(u64),
    Big(Arc<BigUint>),
}

impl Natural {
    pub(crate) const ZERO: Natural = Natural(Digits::Small(0));
    pub(crate) const ONE: Natural = Natural(Digits::Small(1));

    /// Reads decimal digits.
    pub fn from_decimal(digits: &str) -> Option<Self> {
        match digits.parse::<u64>() {
            Ok(small) => Some(small.into()),
            Err(_) => digits.parse().ok().map(Self::from_big),
        }
    }

    /// The number, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        match self.0 {
            Digits::Small(small) => Some(small),
            Digits::Big(_) => None,
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.to_u64() == Some(0)
    }

    /// The size in 64-bit words, by which arithmetic is charged.
    pub(crate) fn words(&self) -> usize {
        match &self.0 {
            Digits::Small(_) => 1,
            Digits::Big(big) => big.iter_u64_digits().len(),
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        self.combine(other, u64::checked_add, |a, b| a + b)
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        self.combine(other, u64::checked_mul, |a, b| a * b)
    }

    pub(crate) fn minus(&self, other: &Self) -> Option<Self> {
        (self >= other).then(|| self.combine(other, u64::checked_sub, |a, b| a - b))
    }

    pub(crate) fn quotient(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.combine(other, u64::checked_div, |a, b| a / b))
    }

    pub(crate) fn remainder(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.combine(other, u64::checked_rem, |a, b| a % b))
    }

    fn combine(
        &self,
        other: &Self,
        small: impl FnOnce(u64, u64) -> Option<u64>,
        big: impl FnOnce(BigUint, BigUint) -> BigUint,
    ) -> Self {
        match self.to_u64().zip(other.to_u64()).and_then(|(a, b)| small(a, b)) {
            Some(result) => result.into(),
            None => Self::from_big(big(self.to_big(), other.to_big())),
        }
    }

    fn to_big(&self) -> BigUint {
        match &self.0 {
            Digits::Small(small) => BigUint::from(*small),
            Digits::Big(big) => BigUint::clone(big),
        }
    }

    fn from_big(big: BigUint) -> Self {
        u64::try_from(&big).map_or_else(|_| Natural(Digits::Big(Arc::new(big))), Natural::from)
    }
}

impl From<u64> for Natural {
    fn from(small: u64) -> Self {
        Natural(Digits::Small(small))
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Digits::Small(small) => small.fmt(f),
            Digits::Big(big) => big.fmt(f),
        }
    }
}

impl fmt::Debug for Natural {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
