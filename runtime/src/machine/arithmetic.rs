//! Operators, and how arithmetic fails.

use crate::code::needs_value;
use crate::code::value::Value;
use lmd_kernel::internal::float_literal;
use lmd_kernel::{Error, ErrorKind, Operator};

/// `left operator right`, unless that fails.
#[inline(always)]
pub(super) fn binary(operator: Operator, left: &Value, right: &Value) -> Option<Value> {
    if operator.is_comparison() {
        return compare(operator, left, right).map(Value::bool);
    }
    match (left, right) {
        (&Value::Int(a), &Value::Int(b)) => operator.on_ints(a, b).map(Value::Int),
        (&Value::Nat(a), &Value::Nat(b)) => operator.on_ints(a, b).map(|n| Value::Nat(n.max(0))),
        (&Value::Float(a), &Value::Float(b)) => {
            operator.on_floats(f64::from_bits(a), f64::from_bits(b)).map(Value::float)
        }
        _ => None,
    }
}

/// `left + right` or `left - right`
#[inline(always)]
pub(super) fn offset(operator: Operator, left: &Value, right: i32) -> Option<Value> {
    let right = if operator == Operator::Add { i64::from(right) } else { -i64::from(right) };
    match *left {
        Value::Int(a) => a.checked_add(right).map(Value::Int),
        Value::Nat(a) => a.checked_add(right).map(|n| Value::Nat(n.max(0))),
        _ => None,
    }
}

#[inline(always)]
pub(super) fn compare(operator: Operator, left: &Value, right: &Value) -> Option<bool> {
    match (left, right) {
        (&Value::Float(a), &Value::Float(b)) => {
            Some(operator.holds_of_floats(f64::from_bits(a), f64::from_bits(b)))
        }
        (_, &(Value::Int(b) | Value::Nat(b))) => compare_literal(operator, left, b),
        _ => None,
    }
}

#[inline(always)]
pub(super) fn compare_literal(operator: Operator, left: &Value, right: i64) -> Option<bool> {
    let &(Value::Int(left) | Value::Nat(left)) = left else { return None };
    // A bit each for less, equal and greater, so that there is no second jump by the operator.
    let outcomes: u8 = match operator {
        Operator::Lt => 0b001,
        Operator::Eq => 0b010,
        Operator::Le => 0b011,
        Operator::Gt => 0b100,
        Operator::Ne => 0b101,
        _ => 0b110,
    };
    Some(outcomes >> (left.cmp(&right) as i8 + 1) & 1 == 1)
}

pub(super) fn negate(operand: &Value) -> Result<Value, Error> {
    match *operand {
        Value::Float(bits) => Ok(Value::float(-f64::from_bits(bits))),
        _ => binary(Operator::Sub, &Value::Int(0), operand)
            .ok_or_else(|| failure(Operator::Sub, &Value::Int(0), operand)),
    }
}

/// Why [`binary`] gave nothing.
#[cold]
pub(super) fn failure(operator: Operator, left: &Value, right: &Value) -> Error {
    match (left, right) {
        (&(Value::Int(a) | Value::Nat(a)), &(Value::Int(b) | Value::Nat(b))) => {
            arithmetic_failure(operator, a, b)
        }
        _ => needs_value("arithmetic"),
    }
}

#[cold]
pub(crate) fn arithmetic_failure(operator: Operator, left: i64, right: i64) -> Error {
    let problem = if right == 0 { "divides by zero" } else { "overflows" };
    Error::new(ErrorKind::Runtime, format!("`{left} {} {right}` {problem}", operator.symbol()))
}

#[cold]
pub(crate) fn floor_failure(operand: f64) -> Error {
    let message = format!("the `floor` of `{}` is not an `Int`", float_literal(operand));
    Error::new(ErrorKind::Runtime, message)
}

#[cold]
pub(crate) fn too_large() -> Error {
    let message = format!("a `Nat` is too large to execute: the largest is {}", i64::MAX);
    Error::new(ErrorKind::Runtime, message)
}
