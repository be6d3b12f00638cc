//! What computes once its arguments are known: calls of a `fix`, operators and primitives.

use super::Evaluator;
use super::fold::Spine;
use super::value::{Env, Object, Tag, Value};
use crate::error::Result;
use crate::syntax::PlainForm;
use crate::{Global, Number, Operator};

impl<'a> Evaluator<'a> {
    pub(crate) fn primitive_value(&mut self, global: Global) -> Result<Value> {
        let declared = || self.signature.primitive(global).map(|primitive| primitive.arity());
        let arity = global.arity().or_else(declared).unwrap_or(0);
        let head = Value::global(global);
        if arity > 0 {
            return Ok(self.heap.new_object(Object::Awaiting(head, arity as u32)));
        }
        Ok(self.run_primitive(global, &[])?.unwrap_or(head))
    }

    /// Applies anything but a closure or a lazy value to the next argument. If that makes a `fix`
    /// or a recursive abbreviation unfold, it puts all the arguments back and returns the body.
    pub(super) fn apply_stuck(&mut self, function: Value) -> Result<Value> {
        let argument = self.pop_argument();
        let (function, missing) = match self.heap.object(function) {
            Some(&Object::Awaiting(call, missing)) => (call, missing),
            Some(&Object::Fix { guard: Some(guard), .. }) => (function, guard + 1),
            _ => return Ok(self.heap.new_app(function, argument)),
        };
        let call = self.heap.new_app(function, argument);
        if missing > 1 {
            return Ok(self.heap.new_object(Object::Awaiting(call, missing - 1)));
        }
        let (head, arguments) = self.spine(call);
        self.spend(4 + arguments.len())?;
        let global = head.is(Tag::Global).then(|| self.signature.at(head.payload() as u32).global);
        if let Some(global) = global.filter(|global| !global.is_type()) {
            return Ok(self.run_primitive(global, &arguments)?.unwrap_or(call));
        }
        let argument = self.force(argument)?;
        if !self.is_known(argument)? {
            return Ok(call);
        }
        let unfolded = match self.heap.object(head) {
            Some(&Object::Fix { unfolded, closure, .. }) => {
                self.suspect(closure, arguments.len() - 1);
                unfolded
            }
            _ => {
                let body = self.signature.at(head.payload() as u32).body(self.arena);
                self.eval(
                    body.expect("a recursive abbreviation waits only once it has a body"),
                    Env::EMPTY,
                )?
            }
        };
        self.arguments.extend(arguments.into_iter().rev());
        Ok(unfolded)
    }

    /// The head of a stuck application and its arguments, in order.
    pub(crate) fn spine(&self, mut value: Value) -> (Value, Spine) {
        let mut arguments = Spine::new();
        while value.tag() == Tag::App {
            let [function, argument] = self.heap.app(value);
            arguments.push(argument);
            value = function;
        }
        arguments.reverse();
        (value, arguments)
    }

    fn run_primitive(&mut self, global: Global, arguments: &[Value]) -> Result<Option<Value>> {
        Ok(match (global, arguments) {
            (Global::HEAD, &[_, vector]) => self.as_cons(vector)?.map(|(head, _)| head),
            (Global::TAIL, &[_, vector]) => self.as_cons(vector)?.map(|(_, tail)| tail),
            (Global::NOT, &[operand]) => match self.force(operand)? {
                Value::TRUE => Some(Value::FALSE),
                Value::FALSE => Some(Value::TRUE),
                _ => None,
            },
            (Global::TO_INT, &[nat]) => {
                let int = self.as_natural(nat)?.and_then(|nat| nat.to_u64()?.try_into().ok());
                int.map(|int| self.int(int))
            }
            _ if global.arity().is_some() => self.run_numeric(global, arguments)?,
            _ => self.run_declared(global, arguments)?,
        })
    }

    pub(super) fn as_cons(&mut self, vector: Value) -> Result<Option<(Value, Value)>> {
        Ok(self.arguments_of(Global::CONS, vector)?.map(|[_, first, rest]| (first, rest)))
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
