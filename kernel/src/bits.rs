//! The primitives on the 64 bits of an `Int`, in one place for normalization and execution.

use crate::Global;

/// A primitive from two numbers to an `Int`. The second is a `Nat` for a shift, and else an `Int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Bitwise {
    And,
    Or,
    Xor,
    Add,
    Mul,
    Left,
    Right,
}

impl Bitwise {
    /// The operation that `global` names, if it is one.
    pub fn of(global: Global) -> Option<Self> {
        Some(match global {
            Global::BIT_AND => Bitwise::And,
            Global::BIT_OR => Bitwise::Or,
            Global::BIT_XOR => Bitwise::Xor,
            Global::WRAPPING_ADD => Bitwise::Add,
            Global::WRAPPING_MUL => Bitwise::Mul,
            Global::SHIFT_LEFT => Bitwise::Left,
            Global::SHIFT_RIGHT => Bitwise::Right,
            _ => return None,
        })
    }

    /// Whether its second operand is a `Nat`.
    pub fn is_shift(self) -> bool {
        matches!(self, Bitwise::Left | Bitwise::Right)
    }

    /// Its result, on the bits of its operands.
    #[inline]
    pub fn at(self, a: u64, b: u64) -> u64 {
        match self {
            Bitwise::And => a & b,
            Bitwise::Or => a | b,
            Bitwise::Xor => a ^ b,
            Bitwise::Add => a.wrapping_add(b),
            Bitwise::Mul => a.wrapping_mul(b),
            Bitwise::Left => a.unbounded_shl(b.min(64) as u32),
            Bitwise::Right => a.unbounded_shr(b.min(64) as u32),
        }
    }
}
