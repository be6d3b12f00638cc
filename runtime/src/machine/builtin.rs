//! The built-in functions, and primitives that are written in Rust.

use super::spare::Spare;
use super::{Machine, floor_failure, too_large};
use crate::Result;
use crate::border::{export, import};
use crate::code::array::Elements;
use crate::code::instruction::Builtin;
use crate::code::needs_value;
use crate::code::value::{Items, Kind, Object, Value};
use lmd_kernel::Global;
use lmd_kernel::internal::floor;
use smallvec::smallvec;

impl Machine<'_> {
    /// Its arguments are on the stack from `at` on, but for those that it [ignores](Builtin::ignored).
    #[inline]
    pub(super) fn builtin(&mut self, builtin: Builtin, at: usize) -> Result<Value> {
        let arguments = &mut self.stack[at + builtin.ignored()..];
        let result = match (builtin, arguments) {
            (Builtin::Head | Builtin::Tail, [vector, ..]) => part(builtin, &vector.take()),
            (Builtin::Cons, [size, head, tail, ..]) => Some(match (head.take(), tail.take()) {
                (Value::Int(head), Value::Nil) => Value::Cons(Value::cons(head, None)),
                (Value::Int(head), Value::Cons(tail)) => Value::Cons(Value::cons(head, Some(tail))),
                // `cons` only stores its arguments, so they may be constants.
                (head, tail) => {
                    Value::object(Kind::Applied(Global::CONS), smallvec![size.take(), head, tail])
                }
            }),
            (Builtin::Not, [Value::True, ..]) => Some(Value::False),
            (Builtin::Not, [Value::False, ..]) => Some(Value::True),
            (Builtin::ToInt, &mut [Value::Nat(nat), ..]) => Some(Value::Int(nat)),
            (Builtin::ToFloat, &mut [Value::Int(int), ..]) => Some(Value::float(int as f64)),
            (Builtin::Floor, &mut [Value::Float(bits), ..]) => {
                let operand = f64::from_bits(bits);
                Some(Value::Int(floor(operand).ok_or_else(|| floor_failure(operand))?))
            }
            (Builtin::Math(math), &mut [Value::Float(bits), ..]) => {
                Some(Value::float(math.at(f64::from_bits(bits))))
            }
            (Builtin::Empty, [ty, ..]) => Some(Value::object(Kind::Array, smallvec![ty.take()])),
            (Builtin::Get, [array, index, ..]) => {
                let array = array.take();
                index.as_index().and_then(|(index, _)| self.get(&array, index as usize))
            }
            (Builtin::Push, [ty, size, array, element, ..]) => {
                let arguments = [ty, size, array, element].map(Value::take);
                return self.push(arguments);
            }
            (Builtin::Build, [ty, Value::Nat(count), element, ..]) => {
                let (ty, count, element) = (ty.take(), *count, element.take());
                return self.build_array(ty, count, element);
            }
            (Builtin::Fold, [Value::Nat(count), start, step, ..]) => {
                let (count, start, step) = (*count, start.take(), step.take());
                return self.fold(count, start, step);
            }
            (_, arguments) => return on_indices(builtin, arguments),
        };
        result.ok_or_else(|| needs_value("a primitive"))
    }

    /// A constant or primitive with `arguments`.
    pub(crate) fn apply_global(&mut self, global: Global, arguments: Items) -> Result<Value> {
        if let Some((builtin, _)) = Builtin::of(global).filter(|found| found.1 == arguments.len()) {
            let base = self.stack.len();
            self.stack.extend(arguments);
            let result = self.builtin(builtin, base);
            self.stack.truncate(base);
            return result;
        }
        let primitive = self.signature.primitive(global);
        let Some(primitive) = primitive.filter(|primitive| primitive.arity() == arguments.len())
        else {
            return Ok(Value::object(Kind::Applied(global), arguments));
        };
        let data = arguments.iter().map(|argument| export(self.signature, argument, &self.lent));
        let mut data =
            data.collect::<Option<Vec<_>>>().ok_or_else(|| needs_value("a primitive"))?;
        let result = primitive.call(&mut data)?;
        import(self.budget(), result, primitive.result(), &data)
    }
}

/// The usual case of the most common ones, for the inner loop. `frame` starts with the arguments. With `None`,
/// nothing has changed.
#[inline(always)]
pub(super) fn quick(builtin: Builtin, frame: &mut [Value], spare: &mut Spare) -> Option<Value> {
    let (result, used) = match (builtin, frame) {
        (Builtin::Head, [_, vector @ Value::Cons(_), ..]) => (part(Builtin::Head, vector)?, vector),
        (Builtin::Tail, [_, vector @ Value::Cons(_), ..]) => (part(Builtin::Tail, vector)?, vector),
        (Builtin::Get, [_, _, array, Value::Index(index), ..]) => {
            (Elements::of(array, &[])?.get(*index as u32 as usize)?, array)
        }
        (Builtin::Cons, [_, Value::Int(head), tail @ (Value::Nil | Value::Cons(_)), ..]) => {
            let rest = if let Value::Cons(rest) = tail.take() { Some(rest) } else { None };
            return Some(Value::Cons(Value::cons(*head, rest)));
        }
        (Builtin::ToInt, &mut [Value::Nat(nat), ..]) => return Some(Value::Int(nat)),
        (Builtin::ToNat, &mut [_, Value::Index(index), ..]) => {
            return Some(Value::Nat((index as u32).into()));
        }
        // Both halves add up, and the lower is no greater than the upper.
        (Builtin::Shift, &mut [_, _, Value::Index(i), Value::Index(j), ..]) => {
            return i.checked_add(j).map(Value::Index);
        }
        _ => return None,
    };
    spare.release(used.take());
    Some(result)
}

/// `head` or `tail`
#[inline(always)]
fn part(builtin: Builtin, vector: &Value) -> Option<Value> {
    match (vector, vector.as_object()) {
        (Value::Cons(cell), _) if builtin == Builtin::Head => Some(Value::Int(cell.head)),
        (Value::Cons(cell), _) => Some(Value::vector(cell.tail.clone())),
        (_, Some(Object { kind: Kind::Applied(Global::CONS), items, .. })) => {
            Some(items[if builtin == Builtin::Head { 1 } else { 2 }].clone())
        }
        _ => None,
    }
}

#[inline]
fn on_indices(builtin: Builtin, arguments: &[Value]) -> Result<Value> {
    let index = |value: &Value| value.as_index().ok_or_else(|| needs_value("a primitive"));
    let (index, last) = match (builtin, arguments) {
        (Builtin::ToNat, [i, ..]) => return Ok(Value::Nat(index(i)?.0)),
        (Builtin::Wrap, &[Value::Nat(last), Value::Nat(k), ..]) => {
            ((k as u64 % (last as u64 + 1)) as i64, last)
        }
        (Builtin::Shift, [_, _, i, j, ..]) => {
            let ((i, last), (j, k)) = (index(i)?, index(j)?);
            last.checked_add(k).map(|last| (i + j, last)).ok_or_else(too_large)?
        }
        (Builtin::Cell, &[_, Value::Nat(n), ref i, ref j, ..]) => {
            let ((i, rows), (j, columns)) = (index(i)?, index(j)?);
            let last = rows.checked_mul(n).and_then(|cells| cells.checked_add(columns));
            last.map(|last| (i * n + j, last)).ok_or_else(too_large)?
        }
        (Builtin::Row, &[Value::Nat(m), Value::Nat(n @ 1..), ref i, ..]) => {
            (index(i)?.0 / n, m - 1)
        }
        (Builtin::Column, &[_, Value::Nat(n @ 1..), ref i, ..]) => (index(i)?.0 % n, n - 1),
        _ => return Err(needs_value("a primitive")),
    };
    Ok(Value::index(index, last))
}
