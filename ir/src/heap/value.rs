//! A value, and those that need no object.

use super::layout::*;
use super::{Head, Kind};
use crate::Type;
use lmd_kernel::Global;
use std::marker::PhantomData;

#[repr(transparent)]
pub struct Value(pub(super) u64, PhantomData<*const ()>);

/// The name of a variable in code, or of a stage variable. Each binder that is built gets a new
/// one, which is what makes generators hygienic.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u64);

impl Symbol {
    /// Its bit among [`Value::mentions`]. Many symbols have the same.
    pub fn bit(self) -> u32 {
        1 << (self.0 % u64::from(SURVEYED.ilog2()))
    }

    pub fn fresh() -> Self {
        thread_local!(static NEXT: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
        Symbol(NEXT.replace(NEXT.get() + 1))
    }
}

impl Default for Value {
    #[inline(always)]
    fn default() -> Self {
        Value::NOTHING
    }
}

impl Value {
    /// What a register holds once its value has moved on.
    pub const NOTHING: Value = Value::word(NOTHING);
    /// The empty stage.
    pub const EPSILON: Value = Value::word(EPSILON);

    #[inline(always)]
    pub(super) const fn word(word: u64) -> Self {
        Value(word, PhantomData)
    }

    /// # Safety
    /// `word` must be that of a value of this thread, whose count the caller gives up.
    #[inline(always)]
    pub unsafe fn from_word(word: u64) -> Self {
        Value::word(word)
    }

    /// The word, which takes the count along.
    #[inline(always)]
    pub fn into_word(self) -> u64 {
        std::mem::ManuallyDrop::new(self).0
    }

    /// Values with the same identity are the same. An address is one only while its value lives.
    #[inline(always)]
    pub fn identity(&self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn take(&mut self) -> Self {
        std::mem::take(self)
    }

    #[inline(always)]
    fn integer(ty: Type, tag: u64, value: i64) -> Self {
        let shifted = value << TAG_BITS;
        if shifted >> TAG_BITS == value {
            Value::word(shifted as u64 | tag)
        } else {
            Value::large(ty, value as u64)
        }
    }

    #[inline(always)]
    pub fn int(value: i64) -> Self {
        Value::integer(Type::Int, INT, value)
    }

    #[inline(always)]
    pub fn nat(value: i64) -> Self {
        Value::integer(Type::Nat, NAT, value)
    }

    #[inline(always)]
    pub fn float(value: f64) -> Self {
        let word = value.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_TURN);
        if word & FLOAT_MASK == FLOAT {
            Value::word(word)
        } else {
            Value::large(Type::Float, value.to_bits())
        }
    }

    #[inline(always)]
    pub fn bool(value: bool) -> Self {
        Value::word(if value { TRUE } else { FALSE })
    }

    /// The number with these bits.
    #[inline(always)]
    pub fn number(ty: Type, bits: u64) -> Self {
        match ty {
            Type::Int | Type::Any => Value::int(bits as i64),
            Type::Nat => Value::nat(bits as i64),
            Type::Float => Value::float(f64::from_bits(bits)),
            Type::Bool => Value::bool(bits != 0),
        }
    }

    #[cold]
    fn large(ty: Type, bits: u64) -> Self {
        let object = Value::allocate(Head::new(Kind::Number, ty as u32), 0, [].into_iter());
        // SAFETY: a number has this one word after its shape.
        unsafe { object.start().add(FIELDS).write(bits) };
        object
    }

    /// The bits of a number of the type `ty`.
    #[inline(always)]
    pub fn bits(&self, ty: Type) -> Option<u64> {
        match (ty, self.0 & TAG_MASK) {
            (Type::Int, INT) | (Type::Nat, NAT) => Some((self.0 as i64 >> TAG_BITS) as u64),
            (Type::Float, tag) if tag & FLOAT_MASK == FLOAT => {
                Some(self.0.rotate_right(FLOAT_TURN).wrapping_sub(FLOAT_BIAS))
            }
            (Type::Bool, _) => (self.0 | TRUE ^ FALSE == TRUE).then_some(u64::from(self.0 == TRUE)),
            // SAFETY: as in `large`.
            _ => (self.head() == Some(Head::new(Kind::Number, ty as u32)))
                .then(|| unsafe { self.start().add(FIELDS).read() }),
        }
    }

    #[inline]
    pub fn as_number(&self) -> Option<(Type, u64)> {
        [Type::Int, Type::Float, Type::Nat, Type::Bool]
            .into_iter()
            .find_map(|ty| Some((ty, self.bits(ty)?)))
    }

    #[inline(always)]
    pub fn as_nat(&self) -> Option<i64> {
        self.bits(Type::Nat).map(|bits| bits as i64)
    }

    /// An `Int` or a `Nat` that needs no object, and its tag.
    #[inline(always)]
    pub fn as_small(&self) -> Option<(i64, u64)> {
        (self.0 & TAG_MASK & !(INT ^ NAT) == INT)
            .then_some((self.0 as i64 >> TAG_BITS, self.0 & TAG_MASK))
    }

    /// `wrap {last} index`
    #[inline(always)]
    pub fn index(index: i64, last: i64) -> Self {
        if (index | last) >> INDEX_BITS == 0 {
            return Value::word(((last << INDEX_BITS | index) << TAG_BITS) as u64 | INDEX);
        }
        Value::data(Global::WRAP, [Value::nat(last), Value::nat(index)])
    }

    /// The inverse.
    #[inline(always)]
    pub fn as_index(&self) -> Option<(i64, i64)> {
        if self.0 & TAG_MASK == INDEX {
            let both = (self.0 >> TAG_BITS) as i64;
            return Some((both & ((1 << INDEX_BITS) - 1), both >> INDEX_BITS));
        }
        let [last, index] = self.fields_of(Head::data(Global::WRAP))? else { return None };
        index.as_nat().zip(last.as_nat())
    }

    #[inline]
    pub fn symbol(symbol: Symbol) -> Self {
        Value::word(symbol.0 << TAG_BITS | SYMBOL)
    }

    #[inline]
    pub fn as_symbol(&self) -> Option<Symbol> {
        (self.0 & TAG_MASK == SYMBOL).then_some(Symbol(self.0 >> TAG_BITS))
    }

    #[inline]
    pub fn is_epsilon(&self) -> bool {
        self.0 == EPSILON
    }
}
