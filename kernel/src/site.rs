//! Which operation of a program has failed.

use crate::Operator;

/// An operation that can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fallible {
    /// On integers.
    Binary(Operator),
    /// Unary `-`.
    Negate,
    /// `floor`.
    Floor,
}

const FALLIBLE: [Fallible; 7] = [
    Fallible::Binary(Operator::Add),
    Fallible::Binary(Operator::Sub),
    Fallible::Binary(Operator::Mul),
    Fallible::Binary(Operator::Div),
    Fallible::Binary(Operator::Mod),
    Fallible::Negate,
    Fallible::Floor,
];

/// A few bits of how an operand is written: its name, its digits, its operator, or the function that it calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sketch(u16);

impl Sketch {
    /// Of a name or an operator.
    pub fn of(text: &str) -> Self {
        Sketch::of_number(text.bytes().fold(1, |sum, byte| sum.wrapping_mul(257) ^ u64::from(byte)))
    }

    /// Of a whole literal, without its sign.
    pub fn of_number(value: u64) -> Self {
        Sketch((value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as u16)
    }
}

/// Core terms have no positions, so this describes an operation well enough to find it in its source again. It is one
/// word, which generated and native code carry along. The default describes none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Site(pub u64);

impl Site {
    /// `definition` is the position of the global that holds it. With `None` it is in the term that is executed.
    pub fn new(definition: Option<u32>, operation: Fallible, [left, right]: [Sketch; 2]) -> Self {
        let Some(at) = FALLIBLE.iter().position(|&it| it == operation) else { return Site(0) };
        let upper = u64::from(definition.map_or(0, |it| it + 1)) << 3 | (at as u64 + 1);
        Site(upper << 32 | u64::from(left.0) << 16 | u64::from(right.0))
    }

    /// What it was made of.
    pub fn parts(self) -> Option<(Option<u32>, Fallible, [Sketch; 2])> {
        let upper = (self.0 >> 32) as u32;
        let operation = *FALLIBLE.get((upper as usize & 7).checked_sub(1)?)?;
        let operands = [self.0 >> 16, self.0].map(|bits| Sketch(bits as u16));
        Some(((upper >> 3).checked_sub(1), operation, operands))
    }

    /// Whether it describes an operation.
    pub fn is_some(self) -> bool {
        self.0 != 0
    }
}
