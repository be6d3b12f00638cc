//! Operators, and how arithmetic fails.

use crate::Result;
use crate::code::needs_value;
use lmd_ir::heap::Value;
use lmd_ir::passes::specialize;
use lmd_ir::{Prim, Type};
use lmd_kernel::internal::float_literal;
use lmd_kernel::{Error, ErrorKind, Operator};
use std::cmp::Ordering;

/// `left operator right`, given the bits of the right one, unless that fails.
#[inline(always)]
pub(super) fn binary(operator: Operator, ty: Type, left: &Value, right: u64) -> Option<Value> {
    specialize::binary(operator, ty, bits(ty, left)?, right)
        .map(|(ty, bits)| Value::number(ty, bits))
}

#[inline(always)]
pub(super) fn bits(ty: Type, value: &Value) -> Option<u64> {
    value.as_small().map_or_else(|| value.bits(ty), |(small, _)| Some(small as u64))
}

#[inline(always)]
pub(super) fn order(ty: Type, left: u64, right: u64) -> Option<Ordering> {
    match ty {
        Type::Float => f64::from_bits(left).partial_cmp(&f64::from_bits(right)),
        _ => Some((left as i64).cmp(&(right as i64))),
    }
}

#[inline]
pub(super) fn unary(prim: Prim, operand: &Value) -> Result<Value> {
    let number = operand.as_number();
    match (number.and_then(|(ty, bits)| specialize::unary(prim, ty, bits)), prim, number) {
        (Some((ty, bits)), ..) => Ok(Value::number(ty, bits)),
        (_, Prim::Floor, Some((_, bits))) => Err(floor_failure(f64::from_bits(bits))),
        (_, Prim::Negate, _) => {
            Err(failure(Operator::Sub, Type::Int, &Value::int(0), number.map(|it| it.1)))
        }
        _ => Err(needs_value("a primitive")),
    }
}

/// Why [`binary`] gave nothing.
#[cold]
pub(super) fn failure(operator: Operator, ty: Type, left: &Value, right: Option<u64>) -> Error {
    let operands = left.bits(ty).zip(right);
    operands.map_or_else(
        || needs_value("arithmetic"),
        |(a, b)| arithmetic_failure(operator, a as i64, b as i64),
    )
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
