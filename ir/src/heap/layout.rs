//! Where things are in a value and in an object. Native code reads both for itself.

pub const TAG_BITS: u32 = 3;
pub const TAG_MASK: u64 = 7;
pub const INT: u64 = 0b010;
pub const NAT: u64 = 0b011;
pub const SYMBOL: u64 = 0b100;
/// An index, and above it the last of its type.
pub const INDEX: u64 = 0b110;
pub const INDEX_BITS: u32 = 30;
pub const FALSE: u64 = 0b00111;
pub const TRUE: u64 = 0b01111;
pub const NOTHING: u64 = 0b10111;
pub const EPSILON: u64 = 0b11111;
/// The lower half of a constructor without fields, which is no object. The upper half is its head.
pub const ATOM: u64 = 0b100111;

/// A float is its own tag, after Melançon, Feeley and Serrano (*Float Self-Tagging*, OOPSLA 2025). This bias and
/// turn leave `01` at the end of zero, and of all between 10⁻³⁸ and 10³⁸. Most others are objects.
pub const FLOAT_BIAS: u64 = 3 << 59;
pub const FLOAT_TURN: u32 = 4;
pub const FLOAT: u64 = 0b01;
pub const FLOAT_MASK: u64 = 0b11;

/// The first word of an object has its count in units of this. Below lie the symbols that it mentions.
pub const ONE: u64 = 1 << 24;
/// It is set there once those are known.
pub const SURVEYED: u64 = ONE >> 1;

/// The positions of words in an object. Its shape is its head, and above that the number of its fields.
pub const SHAPE: usize = 1;
pub const FIELDS: usize = 2;
pub const KIND_BITS: u32 = 4;
/// The first fields of a closure are the address of its routine, tagged as an `Int`, and its unit.
pub const CLOSURE_FIELDS: usize = 2;
/// An array has one field, its type argument, and then these.
pub const ELEMENTS: usize = 3;
pub const LENGTH: usize = 4;
pub const CAPACITY: usize = 5;
pub const LAST: usize = 6;
/// An array of indices has a byte for each, if the last of their type is at most this.
pub const LAST_NARROW: i64 = 255;

/// Objects of fewer words come from lists of free ones.
pub const POOLED: usize = if cfg!(feature = "unpooled") { 0 } else { 20 };

pub fn is_pooled(words: usize) -> bool {
    (0..POOLED).contains(&words)
}
