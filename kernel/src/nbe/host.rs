//! Calling a primitive that is written in Rust: from values to data, and back.

use super::Evaluator;
use super::value::{Env, Object, Value};
use crate::error::Result;
use crate::{Datum, Global};

impl Evaluator<'_> {
    /// The result, once every argument is data.
    pub(super) fn run_declared(
        &mut self,
        global: Global,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let signature = self.signature.clone();
        let Some(primitive) = signature.primitive(global) else { return Ok(None) };
        let data = arguments.iter().map(|&argument| self.as_datum(argument));
        let Some(mut data) = data.collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        self.datum_value(primitive.call(&mut data)?).map(Some)
    }

    fn as_datum(&mut self, value: Value) -> Result<Option<Datum>> {
        let value = self.force(value)?;
        Ok(match self.heap.object(value).cloned() {
            Some(Object::Float(float)) => Some(Datum::Float(float)),
            Some(Object::Host(host)) => Some(Datum::Opaque(host.clone())),
            _ if let Value::TRUE | Value::FALSE = value => Some(Datum::Bool(value == Value::TRUE)),
            _ if let Some(nat) = self.as_natural(value)? => nat.to_u64().map(Datum::Nat),
            _ if let Some(int) = self.as_int(value)? => Some(Datum::Int(int)),
            _ if let Some(items) = self.as_vector(value)? => Some(Datum::Vector(items)),
            _ => self.as_array(value)?,
        })
    }

    fn as_vector(&mut self, mut vector: Value) -> Result<Option<Vec<i64>>> {
        let mut items = Vec::new();
        while let Some([_, first, rest]) = self.arguments_of(Global::CONS, vector)? {
            self.spend(4)?;
            let Some(item) = self.as_int(first)? else { return Ok(None) };
            items.push(item);
            vector = self.force(rest)?;
        }
        Ok((vector == Value::global(Global::NIL)).then_some(items))
    }

    fn as_array(&mut self, mut array: Value) -> Result<Option<Datum>> {
        let mut items = Vec::new();
        while let Some([_, _, rest, last]) = self.arguments_of(Global::PUSH, array)? {
            self.spend(4)?;
            let Some(item) = self.as_datum(last)? else { return Ok(None) };
            items.push(item);
            array = self.force(rest)?;
        }
        let is_whole = self.spine(array).0 == Value::global(Global::EMPTY);
        Ok(is_whole.then(|| Datum::array(items.into_iter().rev())))
    }

    fn array<T>(
        &mut self,
        ty: Value,
        items: Vec<T>,
        value: fn(&mut Self, T) -> Value,
    ) -> Result<Value> {
        let ty = self.type_argument(ty, false);
        (0u64..).zip(items).try_fold(self.applied(Global::EMPTY, &[ty]), |array, (size, item)| {
            self.spend(4)?;
            let arguments = [ty, self.nat(size.into(), None), array, value(self, item)];
            Ok(self.heap.new_cell(Value::PUSH, &arguments))
        })
    }

    fn datum_value(&mut self, datum: Datum) -> Result<Value> {
        Ok(match datum {
            Datum::Int(int) => self.int(int),
            Datum::Nat(nat) => self.nat(nat.into(), None),
            Datum::Float(float) => self.float(float),
            Datum::Bool(bool) => Value::bool(bool),
            Datum::Opaque(host) => self.eval(self.arena.host(host), Env::EMPTY)?,
            Datum::Floats(items) => self.array(Value::FLOAT, items, Self::float)?,
            Datum::Ints(items) => self.array(Value::INT, items, Self::int)?,
            Datum::Vector(items) => {
                let mut vector = Value::global(Global::NIL);
                for (size, &item) in (0u64..).zip(items.iter().rev()) {
                    self.spend(4)?;
                    let arguments = [self.nat(size.into(), None), self.int(item), vector];
                    vector = self.heap.new_cell(Value::global(Global::CONS), &arguments);
                }
                vector
            }
            Datum::Data(_) | Datum::Array(_) => {
                unreachable!("the result of a primitive has been checked against its type")
            }
        })
    }
}
