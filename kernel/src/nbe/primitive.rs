//! What computes once its arguments are known: calls of a `fix`, operators and primitives.

use super::Evaluator;
use super::fold::Spine;
use super::value::{Env, Object, Tag, Value};
use crate::error::Result;
use crate::syntax::PlainForm;
use crate::{Datum, Global, Number, Operator};

impl<'a> Evaluator<'a> {
    pub(crate) fn primitive_value(&mut self, global: Global) -> Result<Value> {
        let arity = match global {
            Global::HEAD | Global::TAIL => 2,
            Global::NOT | Global::TO_INT => 1,
            _ => self.signature.primitive(global).map_or(0, |primitive| primitive.arity()),
        };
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
        if !self.is_known(argument) {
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
            (Global::TO_INT, &[nat]) => match self.as_datum(nat)? {
                Some(Datum::Nat(nat)) => i64::try_from(nat).ok().map(|int| self.int(int)),
                _ => None,
            },
            _ => {
                let data = arguments.iter().map(|&argument| self.as_datum(argument));
                let data = data.collect::<Result<Option<Vec<_>>>>()?;
                match data.zip(self.signature.primitive(global)) {
                    Some((data, primitive)) => Some(self.datum_value(primitive.call(&data)?)?),
                    None => None,
                }
            }
        })
    }

    fn as_cons(&mut self, vector: Value) -> Result<Option<(Value, Value)>> {
        let vector = self.force(vector)?;
        let (head, arguments) = self.spine(vector);
        Ok(match arguments[..] {
            [_, first, rest] if head == Value::global(Global::CONS) => Some((first, rest)),
            _ => None,
        })
    }

    fn as_datum(&mut self, value: Value) -> Result<Option<Datum>> {
        let mut value = self.force(value)?;
        match self.heap.object(value) {
            Some(&Object::Int(int)) => return Ok(Some(Datum::Int(int))),
            Some(Object::Nat(nat, None)) => return Ok(nat.to_u64().map(Datum::Nat)),
            Some(&Object::Host(host)) => return Ok(Some(Datum::Opaque(host.clone()))),
            _ if value.is(Tag::Int) => return Ok(value.as_small().map(Datum::Int)),
            _ if value.is(Tag::Nat) => return Ok(Some(Datum::Nat(value.payload() as u64))),
            _ if value.tag() == Tag::Symbol => return Ok(Some(Datum::Bool(value == Value::TRUE))),
            _ => {}
        }
        let mut items = Vec::new();
        while let Some((first, rest)) = self.as_cons(value)? {
            self.spend(4)?;
            let Some(item) = self.as_int(first)? else { return Ok(None) };
            items.push(item);
            value = self.force(rest)?;
        }
        Ok((value == Value::global(Global::NIL)).then_some(Datum::Vector(items)))
    }

    fn datum_value(&mut self, datum: Datum) -> Result<Value> {
        Ok(match datum {
            Datum::Int(int) => self.int(int),
            Datum::Nat(nat) => self.nat(nat.into(), None),
            Datum::Bool(bool) => Value::bool(bool),
            Datum::Opaque(host) => self.eval(self.arena.host(host), Env::EMPTY)?,
            Datum::Data(_) => {
                unreachable!("the result of a primitive has been checked against its type")
            }
            Datum::Vector(items) => {
                let mut vector = Value::global(Global::NIL);
                for (size, &item) in (0u64..).zip(items.iter().rev()) {
                    self.spend(4)?;
                    let arguments = [self.nat(size.into(), None), self.int(item), vector];
                    let cons = Value::global(Global::CONS);
                    vector = arguments.into_iter().fold(cons, |f, a| self.heap.new_app(f, a));
                }
                vector
            }
        })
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
        let known = self.as_int(left)?.zip(self.as_int(right)?).and_then(|(a, b)| {
            let comparison = operator.holds(a.cmp(&b)).map(Value::bool);
            comparison.or_else(|| operator.on_ints(a, b).map(|result| self.int(result)))
        });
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
