//! The binary operators on numbers.

use std::cmp::Ordering;

/// The type of an operator's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Number {
    /// `Int`: 64-bit signed.
    Int,
    /// `Nat`.
    Nat,
    /// `Float`: IEEE 754 binary64. It has no `mod`.
    Float,
}

/// A binary operator on two numbers of one type. (`&&` and `||` are forms of `if`.)
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// `+`
    Add,
    /// `-`, which stops at 0 on `Nat`.
    Sub,
    /// `*`
    Mul,
    /// `/`, which truncates toward zero but on `Float`.
    Div,
    /// `mod`, the remainder of `/`.
    Mod,
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
}

impl Operator {
    /// Whether the result is a `Bool`.
    #[inline]
    pub fn is_comparison(self) -> bool {
        self.holds(Ordering::Equal).is_some()
    }

    /// The operator as it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Sub => "-",
            Operator::Mul => "*",
            Operator::Div => "/",
            Operator::Mod => "mod",
            Operator::Eq => "==",
            Operator::Ne => "!=",
            Operator::Lt => "<",
            Operator::Le => "<=",
            Operator::Gt => ">",
            Operator::Ge => ">=",
        }
    }

    /// For a comparison, whether it holds of operands in this order.
    #[doc(hidden)]
    #[inline]
    pub fn holds(self, order: Ordering) -> Option<bool> {
        match self {
            Operator::Eq => Some(order.is_eq()),
            Operator::Ne => Some(order.is_ne()),
            Operator::Lt => Some(order.is_lt()),
            Operator::Le => Some(order.is_le()),
            Operator::Gt => Some(order.is_gt()),
            Operator::Ge => Some(order.is_ge()),
            _ => None,
        }
    }

    /// For arithmetic, its result on `Int`s unless it overflows or divides by zero.
    #[doc(hidden)]
    #[inline]
    pub fn on_ints(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Operator::Add => left.checked_add(right),
            Operator::Sub => left.checked_sub(right),
            Operator::Mul => left.checked_mul(right),
            Operator::Div => left.checked_div(right),
            // The smallest `Int` modulo -1 is 0, which fits though the quotient does not.
            Operator::Mod => (right != 0).then(|| left.wrapping_rem(right)),
            _ => None,
        }
    }
}
