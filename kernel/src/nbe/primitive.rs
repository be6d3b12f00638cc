//! What computes once its arguments are known: operators, primitives and recursive abbreviations.

use super::Evaluator;
use super::compiled::MAX_ARGUMENTS;
use super::fold::Spine;
use super::value::{Env, Object, Tag, Value};
use crate::error::Result;
use crate::signature::Detail;
use crate::syntax::PlainForm;
use crate::{Global, Number, Operator};

impl<'a> Evaluator<'a> {
    /// Puts the arguments of a partial call back, on top of those above `base`.
    pub(super) fn apply_partial(&mut self, mut function: Value, base: usize) -> Result<Value> {
        while function.is(Tag::Partial) {
            let argument;
            [function, argument] = self.heap.app(function);
            self.arguments.push(argument);
        }
        // Compiled code would take only some of them, and give the same call back.
        let are_many = self.arguments.len() - base > MAX_ARGUMENTS;
        if are_many { self.step(function, base) } else { Ok(function) }
    }

    /// A [`step`](Self::step) of an operation.
    pub(super) fn apply_operation(&mut self, operation: Value, base: usize) -> Result<Value> {
        let arity = operation.arity().unwrap_or_else(|| {
            let declaration = self.signature.at(operation.position());
            match declaration.detail {
                Detail::Constructor(own) => own.parameters + own.fields,
                Detail::Recursive(Some(guard)) => guard as usize + 1,
                _ => declaration.primitive.as_ref().map_or(0, |primitive| primitive.arity()),
            }
        });
        let Some(first) = self.arguments.len().checked_sub(arity).filter(|&first| first >= base)
        else {
            return Ok(self.applied_to_rest(Tag::Partial, operation, base));
        };
        let arguments: Spine = self.arguments.drain(first..).rev().collect();
        self.operate(operation, &arguments)
    }

    /// `operation` on all its arguments. A loop or a recursive abbreviation gives a function, and
    /// leaves arguments waiting for it.
    pub(super) fn operate(&mut self, operation: Value, arguments: &[Value]) -> Result<Value> {
        if operation.is_constructor() || operation == Value::PUSH {
            return Ok(self.heap.new_cell(operation, arguments));
        }
        self.spend(4 + arguments.len())?;
        let (global, last) = (self.global_at(operation), arguments[arguments.len() - 1]);
        let result = match global {
            Global::NOT | Global::HEAD | Global::TAIL => {
                self.force(last).map(|operand| projection(&self.heap.words, operation, operand))?
            }
            Global::TO_INT => {
                let int = self.as_natural(last)?.and_then(|nat| nat.to_u64()?.try_into().ok());
                int.map(|int| self.int(int))
            }
            Global::FROM_BYTES => None,
            Global::BYTE_COUNT | Global::BYTES | Global::SAME_STRING => {
                self.run_on_strings(global, arguments)?
            }
            _ if global.is_builtin() => self.run_numeric(global, arguments)?,
            _ if global.is_type() => Some(self.unfold_abbreviation(global, arguments)?),
            _ => self.run_declared(global, arguments)?,
        };
        Ok(result.unwrap_or_else(|| self.heap.new_cell(operation, arguments)))
    }

    fn unfold_abbreviation(&mut self, global: Global, arguments: &[Value]) -> Result<Value> {
        if !self.is_known(arguments[arguments.len() - 1])? {
            return Ok(self.applied(global, arguments));
        }
        let body = self.signature.at(global.index).body(self.arena);
        let body = self.eval(body.expect("it is an operation once it has a body"), Env::EMPTY)?;
        self.arguments.extend(arguments.iter().rev());
        Ok(body)
    }

    /// What a global or an operation stands for.
    pub(crate) fn global_at(&self, value: Value) -> Global {
        self.signature.at(value.position()).global
    }

    /// A family with these arguments.
    pub fn applied(&mut self, family: Global, arguments: &[Value]) -> Value {
        arguments.iter().fold(Value::global(family), |call, &next| self.heap.new_app(call, next))
    }

    /// The head of an application and its arguments, in order.
    pub(crate) fn spine(&self, mut value: Value) -> (Value, Spine) {
        let mut arguments = Spine::new();
        while value.is_application() {
            let parts = self.heap.parts(value);
            arguments.extend(parts[1..].iter().rev().copied());
            value = parts[0];
        }
        arguments.reverse();
        (value, arguments)
    }

    pub(super) fn int(&mut self, value: i64) -> Value {
        Value::small(Number::Int, value).unwrap_or_else(|| self.heap.new_object(Object::Int(value)))
    }

    pub(super) fn as_int(&mut self, value: Value) -> Result<Option<i64>> {
        let value = self.force(value)?;
        Ok(if let Some(&Object::Int(int)) = self.heap.object(value) {
            Some(int)
        } else {
            value.as_small()
        })
    }

    pub(crate) fn negate(&mut self, operand: Value) -> Result<Value> {
        if let Some(float) = self.as_float(operand)? {
            return Ok(self.float(-float));
        }
        Ok(match self.as_int(operand)?.and_then(i64::checked_neg) {
            Some(negated) => self.int(negated),
            None => self.stuck(PlainForm::Negate, &[operand]),
        })
    }

    pub(crate) fn binary(
        &mut self,
        operator: Operator,
        number: Number,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        if let Some(result) = on_small_literals(operator, number, left, right) {
            return Ok(result);
        }
        if number == Number::Nat {
            return self.nat_binary(operator, left, right);
        }
        let known = if number == Number::Float {
            self.on_floats(operator, left, right)?
        } else {
            self.as_int(left)?.zip(self.as_int(right)?).and_then(|(a, b)| {
                let comparison = operator.holds(a.cmp(&b)).map(Value::bool);
                comparison.or_else(|| operator.on_ints(a, b).map(|result| self.int(result)))
            })
        };
        Ok(known.unwrap_or_else(|| self.stuck(PlainForm::Binary(operator, number), &[left, right])))
    }
}

/// `not`, `head` or `tail` of a forced operand, if that computes; and `toInt` of a small one.
#[inline(always)]
pub(super) fn projection(words: &[Value], operation: Value, operand: Value) -> Option<Value> {
    let is = |global| operation == Value::global(global);
    let block = |head, length| {
        let parts = words.get(operand.payload()..)?.get(..length)?;
        (operand.is(Tag::Block) && parts[0] == Value::global(head)).then_some(parts)
    };
    if is(Global::NOT) {
        [Value::TRUE, Value::FALSE].contains(&operand).then(|| Value::bool(operand == Value::FALSE))
    } else if is(Global::HEAD) || is(Global::TAIL) {
        block(Global::CONS, 4).map(|parts| parts[if is(Global::HEAD) { 2 } else { 3 }])
    } else if is(Global::TO_INT) {
        Value::small(Number::Int, operand.as_small()?)
    } else {
        None
    }
}

/// `left operator right`, if both and the result fit in a handle.
#[inline(always)]
pub(super) fn on_small_literals(
    operator: Operator,
    number: Number,
    left: Value,
    right: Value,
) -> Option<Value> {
    let (a, b) = (left.as_small()?, right.as_small()?);
    match operator.on_ints(a, b) {
        Some(result) => {
            Value::small(number, if number == Number::Nat { result.max(0) } else { result })
        }
        None => operator.holds(a.cmp(&b)).map(Value::bool),
    }
}
