//! Calling a primitive that is written in Rust: from values to data, and back.

use super::Evaluator;
use super::value::{Env, Object, Value};
use crate::error::Result;
use crate::host::Port;
use crate::{Datum, Global, Natural};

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
        let result = primitive.call(&mut data)?;
        self.datum_value(&result, primitive.result(), &data).map(Some)
    }

    fn as_datum(&mut self, value: Value) -> Result<Option<Datum>> {
        let value = self.force(value)?;
        Ok(match self.heap.object(value).cloned() {
            Some(Object::Float(float)) => Some(Datum::Float(float)),
            Some(Object::Host(host)) => Some(Datum::Opaque(host.clone())),
            _ if let Value::TRUE | Value::FALSE = value => Some(Datum::Bool(value == Value::TRUE)),
            _ if let Some(nat) = self.as_natural(value)? => nat.to_u64().map(Datum::Nat),
            _ if let Some(index) = self.as_index(value)? => index.to_u64().map(Datum::Nat),
            _ if let Some((Global::MAKE_PAIR, fields)) = self.constructed(value) => {
                let fields = self.as_datum(fields[0])?.zip(self.as_datum(fields[1])?);
                fields.map(|fields| Datum::data("pair", <[Datum; 2]>::from(fields)))
            }
            _ if let Some(bytes) = self.as_string(value)? => Some(Datum::String(bytes)),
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

    /// `port` as the argument of a type parameter. Its sizes refer to `data`.
    fn port_argument(&mut self, port: &Port, data: &[Datum], is_compared: bool) -> Value {
        let mut arguments: Vec<_> =
            port.parts.iter().map(|part| self.port_argument(part, data, true)).collect();
        arguments.extend((0..port.sizes.len()).map(|at| self.nat(port.size_in(at, data), None)));
        let ty = self.applied(port.family, &arguments);
        self.type_argument(ty, is_compared)
    }

    fn array<T>(
        &mut self,
        ty: Value,
        items: &[T],
        value: impl Fn(&mut Self, &T) -> Result<Value>,
    ) -> Result<Value> {
        (0u64..).zip(items).try_fold(self.applied(Global::EMPTY, &[ty]), |array, (size, item)| {
            self.spend(4)?;
            let arguments = [ty, self.nat(size.into(), None), array, value(self, item)?];
            Ok(self.heap.new_cell(Value::PUSH, &arguments))
        })
    }

    /// `datum` has been checked against `port`.
    fn datum_value(&mut self, datum: &Datum, port: &Port, data: &[Datum]) -> Result<Value> {
        let types: Vec<_> =
            port.parts.iter().map(|part| self.port_argument(part, data, false)).collect();
        Ok(match datum {
            &Datum::Int(int) => self.int(int),
            &Datum::Nat(index) if port.family == Global::FIN => {
                let last = port.size_in(0, data).minus(&Natural::ONE).unwrap_or(Natural::ZERO);
                self.literal_index(index.into(), last)
            }
            &Datum::Nat(nat) => self.nat(nat.into(), None),
            &Datum::Float(float) => self.float(float),
            &Datum::Bool(bool) => Value::bool(bool),
            Datum::Opaque(host) => self.eval(self.arena.host(host.clone()), Env::EMPTY)?,
            Datum::Bytes(bytes) => self.byte_array(bytes)?,
            Datum::String(bytes) => {
                let parts = [self.nat((bytes.len() as u64).into(), None), self.byte_array(bytes)?];
                self.heap.new_cell(Value::global(Global::FROM_BYTES), &parts)
            }
            Datum::Floats(items) => self.array(types[0], items, |this, &x| Ok(this.float(x)))?,
            Datum::Ints(items) => self.array(types[0], items, |this, &n| Ok(this.int(n)))?,
            Datum::Array(elements) => self.array(types[0], elements, |this, element| {
                this.datum_value(element, &port.parts[0], data)
            })?,
            Datum::Data(pair) => {
                let fields = pair.fields().iter().zip(&port.parts);
                let fields = fields.map(|(field, port)| self.datum_value(field, port, data));
                let fields = fields.collect::<Result<Vec<_>>>()?;
                self.construction(Global::MAKE_PAIR, &types, &fields)?
            }
            Datum::Vector(items) => {
                let mut vector = Value::global(Global::NIL);
                for (size, &item) in (0u64..).zip(items.iter().rev()) {
                    self.spend(4)?;
                    let arguments = [self.nat(size.into(), None), self.int(item), vector];
                    vector = self.heap.new_cell(Value::global(Global::CONS), &arguments);
                }
                vector
            }
        })
    }
}
