//! Floats and indices. Each primitive computes once its sizes and indices are literals.
//!
//! An index is `wrap {n} k` with `k <= n`.

use super::Evaluator;
use super::value::{Object, Tag, Value};
use crate::bits::Bitwise;
use crate::error::Result;
use crate::float::{Math, canonical, floor};
use crate::{Global, Natural, Operator};
use smallvec::SmallVec;

impl Evaluator<'_> {
    pub(super) fn run_numeric(
        &mut self,
        global: Global,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        Ok(match (global, arguments) {
            (Global::TO_FLOAT, &[int]) => self.as_int(int)?.map(|int| self.float(int as f64)),
            (Global::FLOOR, &[x]) => self.as_float(x)?.and_then(floor).map(|int| self.int(int)),
            (_, &[x]) if let Some(math) = Math::of(global) => {
                self.as_float(x)?.map(|x| self.float(math.at(x)))
            }
            (Global::NATURAL, &[int]) => {
                self.as_int(int)?.map(|int| self.nat((int.max(0) as u64).into(), None))
            }
            (_, &[a, b]) if let Some(bitwise) = Bitwise::of(global) => {
                let (a, b) = match bitwise.is_shift() {
                    true => (
                        self.as_int(a)?,
                        self.as_natural(b)?.map(|by| by.to_u64().unwrap_or(u64::MAX)),
                    ),
                    false => (self.as_int(a)?, self.as_int(b)?.map(|int| int as u64)),
                };
                a.zip(b).map(|(a, b)| self.int(bitwise.at(a as u64, b) as i64))
            }
            (Global::SET | Global::UPDATE, &[_, size, array, index, new]) => {
                self.set((size, array, index), new, global == Global::UPDATE)?
            }
            (Global::GET, &[_, size, array, index]) => self.get(size, array, index)?,
            (Global::BUILD, &[ty, size, element]) => {
                let empty = self.applied(Global::EMPTY, &[ty]);
                self.count_up(size, empty, element, Some(ty))?
            }
            (Global::FOLD, &[_, size, start, step]) => self.count_up(size, start, step, None)?,
            _ => self.run_on_indices(global, arguments)?,
        })
    }

    /// The primitives whose arguments are all `Nat`s and indices.
    fn run_on_indices(&mut self, global: Global, arguments: &[Value]) -> Result<Option<Value>> {
        let mut numbers = SmallVec::<[Natural; 4]>::new();
        for &argument in arguments {
            let Some(number) = self.as_natural(argument)?.or(self.as_index(argument)?) else {
                return Ok(None);
            };
            numbers.push(number);
        }
        let words: usize = numbers.iter().map(Natural::words).sum();
        self.spend(words.saturating_mul(words))?;
        let (index, size) = match (global, &numbers[..]) {
            (Global::TO_NAT, [_, i]) => return Ok(Some(self.nat(i.clone(), None))),
            (Global::WRAP, [n, k]) if k > n => {
                let size = n.plus(&Natural::ONE);
                (k.remainder(&size), size)
            }
            (Global::SHIFT, [m, k, i, j]) => (Some(i.plus(j)), m.plus(k)),
            (Global::CELL, [m, n, i, j]) => (Some(i.times(n).plus(j)), m.times(n)),
            (Global::ROW, [m, n, i]) => (i.quotient(n), m.clone()),
            (Global::COLUMN, [_, n, i]) => (i.remainder(n), n.clone()),
            _ => return Ok(None),
        };
        Ok(index
            .zip(size.minus(&Natural::ONE))
            .map(|(index, last)| self.literal_index(index, last)))
    }

    /// A comparison or arithmetic, if both operands are literals.
    pub(super) fn on_floats(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Option<Value>> {
        Ok(self.as_float(left)?.zip(self.as_float(right)?).map(|(a, b)| {
            let comparison = Value::bool(operator.holds_of_floats(a, b));
            operator.on_floats(a, b).map_or(comparison, |result| self.float(result))
        }))
    }

    pub(super) fn float(&mut self, value: f64) -> Value {
        self.heap.new_object(Object::Float(canonical(value)))
    }

    pub(super) fn literal_index(&mut self, index: Natural, last: Natural) -> Value {
        let arguments = [self.nat(last, None), self.nat(index, None)];
        self.heap.new_cell(Value::WRAP, &arguments)
    }

    pub(super) fn as_float(&mut self, value: Value) -> Result<Option<f64>> {
        let value = self.force(value)?;
        Ok(if let Some(&Object::Float(x)) = self.heap.object(value) { Some(x) } else { None })
    }

    pub(super) fn as_natural(&mut self, value: Value) -> Result<Option<Natural>> {
        let (constant, rest) = self.force(value).map(|value| self.split(value))?;
        Ok(rest.is_none().then_some(constant))
    }

    pub(super) fn as_index(&mut self, value: Value) -> Result<Option<Natural>> {
        let Some([last, index]) = self.arguments_of(Global::WRAP, value)? else { return Ok(None) };
        Ok(self.as_natural(last)?.and(self.as_natural(index)?))
    }

    /// The arguments of `value`, if it is a call of `global` with so many.
    pub(super) fn arguments_of<const N: usize>(
        &mut self,
        global: Global,
        value: Value,
    ) -> Result<Option<[Value; N]>> {
        let block = Some(self.force(value)?).filter(|value| value.is(Tag::Block));
        let parts = block.map(|block| self.heap.parts(block));
        Ok(parts
            .filter(|parts| parts[0] == Value::global(global))
            .and_then(|parts| parts[1..].try_into().ok()))
    }
}
