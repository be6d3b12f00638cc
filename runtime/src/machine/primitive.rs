//! Arithmetic, vectors, and primitives that are written in Rust.

use super::Machine;
use crate::Result;
use crate::code::build::Build;
use crate::code::needs_value;
use crate::code::unit::Builtin;
use crate::code::value::{Items, Kind, Object, Value};
use lmd_kernel::{Datum, Error, ErrorKind, Global, Operator};
use smallvec::smallvec;

#[cold]
pub(crate) fn too_large() -> Error {
    Error::new(
        ErrorKind::Runtime,
        format!("a `Nat` is too large to execute: the largest is {}", i64::MAX),
    )
}

#[cold]
fn arithmetic_failure(operator: Operator, left: i64, right: i64) -> Error {
    let problem = if right == 0 { "divides by zero" } else { "overflows" };
    Error::new(ErrorKind::Runtime, format!("`{left} {} {right}` {problem}", operator.symbol()))
}

/// Replaces `left` by the result.
#[inline(always)]
pub(crate) fn binary(operator: Operator, left: &mut Value, right: &Value) -> Result<()> {
    let least = if let Value::Nat(_) = left { 0 } else { i64::MIN };
    let (Value::Int(a) | Value::Nat(a), &(Value::Int(b) | Value::Nat(b))) = (&mut *left, right)
    else {
        return Err(needs_value("arithmetic"));
    };
    match operator.on_ints(*a, b) {
        Some(result) => *a = result.max(least),
        None => {
            *left = Value::bool(
                operator.holds((*a).cmp(&b)).ok_or_else(|| arithmetic_failure(operator, *a, b))?,
            )
        }
    }
    Ok(())
}

pub(crate) fn negate(operand: &mut Value) -> Result<()> {
    let Value::Int(value) = operand else { return Err(needs_value("arithmetic")) };
    *value = value.checked_neg().ok_or_else(|| arithmetic_failure(Operator::Sub, 0, *value))?;
    Ok(())
}

impl Machine<'_> {
    /// The arguments are on the stack, but for the size of `head` and `tail`.
    #[inline(always)]
    pub(crate) fn builtin(&mut self, builtin: Builtin) -> Result<()> {
        let result = match (builtin, self.pop()) {
            (Builtin::Head, Value::Cons(cell)) => Value::Int(cell.head),
            (Builtin::Tail, Value::Cons(cell)) => Value::vector(cell.tail.clone()),
            (Builtin::Cons, tail) => match (self.pop(), self.pop(), tail) {
                (Value::Int(head), _, Value::Nil) => Value::Cons(Value::cons(head, None)),
                (Value::Int(head), _, Value::Cons(tail)) => {
                    Value::Cons(Value::cons(head, Some(tail)))
                }
                // `cons` only stores its arguments, so they may be constants.
                (head, size, tail) => {
                    Value::object(Kind::Applied(Global::CONS), smallvec![size, head, tail])
                }
            },
            (Builtin::Not, Value::True) => Value::False,
            (Builtin::Not, Value::False) => Value::True,
            (Builtin::ToInt, Value::Nat(value)) => Value::Int(value),
            (_, operand) => match (builtin, operand.as_object()) {
                (Builtin::Head, Some(Object { kind: Kind::Applied(Global::CONS), items, .. })) => {
                    items[1].clone()
                }
                (Builtin::Tail, Some(Object { kind: Kind::Applied(Global::CONS), items, .. })) => {
                    items[2].clone()
                }
                _ => return Err(needs_value("a primitive")),
            },
        };
        self.stack.push(result);
        Ok(())
    }

    /// A constant or primitive with `arguments`.
    pub(crate) fn apply_global(&mut self, global: Global, arguments: Items) -> Result<Value> {
        if let Some(builtin) =
            Builtin::of(global).filter(|builtin| builtin.arity() == arguments.len())
        {
            self.stack.extend(arguments.into_iter().skip(usize::from(builtin.arity() == 2)));
            self.builtin(builtin)?;
            return Ok(self.pop());
        }
        let Some(primitive) = self
            .signature
            .primitive(global)
            .filter(|primitive| primitive.arity() == arguments.len())
        else {
            return Ok(Value::object(Kind::Applied(global), arguments));
        };
        let data: Option<Vec<_>> = arguments.iter().map(Value::to_datum).collect();
        self.import(primitive.call(&data.ok_or_else(|| needs_value("a primitive"))?)?)
    }

    pub(crate) fn import(&mut self, datum: Datum) -> Result<Value> {
        Ok(match datum {
            Datum::Int(value) => Value::Int(value),
            Datum::Nat(value) => Value::Nat(i64::try_from(value).map_err(|_| too_large())?),
            Datum::Bool(value) => Value::bool(value),
            Datum::Vector(items) => {
                Value::vector(items.iter().try_rfold(None, |tail, &head| {
                    self.spend(1).map(|()| Some(Value::cons(head, tail)))
                })?)
            }
            Datum::Opaque(value) => Value::object(Kind::Host(value), smallvec![]),
            _ => {
                return Err(Error::new(
                    ErrorKind::Runtime,
                    "the runtime does not know this kind of data",
                ));
            }
        })
    }
}
