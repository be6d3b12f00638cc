//! Floats, indices and arrays. Each primitive computes once its sizes and indices are literals.
//!
//! An index is `wrap {n} k` with `k <= n`, and an array is a chain of `push`.

use super::Evaluator;
use super::value::{Object, Value};
use crate::error::Result;
use crate::float::{Math, canonical, floor};
use crate::{Global, Natural, Operator};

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
            (Global::GET, &[_, size, array, index]) => self.get(size, array, index)?,
            (Global::BUILD, &[ty, size, element]) if let Some(size) = self.as_count(size)? => {
                Some(self.array(ty, size, |this, at| this.apply_to_index(element, at, size))?)
            }
            (Global::FOLD, &[_, size, start, step]) if let Some(size) = self.as_count(size)? => {
                Some((0..size).try_fold(start, |total, at| {
                    let step = self.apply_to_index(step, at, size)?;
                    self.apply(step, total)
                })?)
            }
            (Global::BUILD | Global::FOLD, _) => None,
            _ => self.run_on_indices(global, arguments)?,
        })
    }

    /// The primitives whose arguments are all `Nat`s and indices.
    fn run_on_indices(&mut self, global: Global, arguments: &[Value]) -> Result<Option<Value>> {
        let mut numbers = Vec::new();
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

    fn get(&mut self, size: Value, mut array: Value, index: Value) -> Result<Option<Value>> {
        let size_and_index = self.as_natural(size)?.zip(self.as_index(index)?);
        let Some(from_end) = size_and_index.and_then(|(size, at)| size.minus(&at)?.to_u64()) else {
            return Ok(None);
        };
        let mut element = None;
        for _ in 0..from_end {
            self.spend(2)?;
            let Some((rest, last)) = self.as_push(array)? else { return Ok(None) };
            (array, element) = (rest, Some(last));
        }
        Ok(element)
    }

    /// An array of the type argument `ty`, from index 0 up.
    pub(super) fn array(
        &mut self,
        ty: Value,
        size: u64,
        mut element: impl FnMut(&mut Self, u64) -> Result<Value>,
    ) -> Result<Value> {
        (0..size).try_fold(self.applied(Global::EMPTY, &[ty]), |array, at| {
            self.spend(4)?;
            let arguments = [ty, self.nat(at.into(), None), array, element(self, at)?];
            Ok(self.applied(Global::PUSH, &arguments))
        })
    }

    fn apply_to_index(&mut self, function: Value, at: u64, size: u64) -> Result<Value> {
        self.spend(4)?;
        let index = self.literal_index(at.into(), (size - 1).into());
        self.apply(function, index)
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

    fn literal_index(&mut self, index: Natural, last: Natural) -> Value {
        let arguments = [self.nat(last, None), self.nat(index, None)];
        self.applied(Global::WRAP, &arguments)
    }

    /// A call that does not compute.
    pub(super) fn applied(&mut self, global: Global, arguments: &[Value]) -> Value {
        arguments.iter().fold(Value::global(global), |call, &next| self.heap.new_app(call, next))
    }

    pub(super) fn as_float(&mut self, value: Value) -> Result<Option<f64>> {
        let value = self.force(value)?;
        Ok(if let Some(&Object::Float(x)) = self.heap.object(value) { Some(x) } else { None })
    }

    pub(super) fn as_natural(&mut self, value: Value) -> Result<Option<Natural>> {
        let (constant, rest) = self.force(value).map(|value| self.split(value))?;
        Ok(rest.is_none().then_some(constant))
    }

    /// The length of a loop. One past a word runs into a budget long before its end.
    fn as_count(&mut self, value: Value) -> Result<Option<u64>> {
        Ok(self.as_natural(value)?.map(|size| size.to_u64().unwrap_or(u64::MAX)))
    }

    pub(super) fn as_index(&mut self, value: Value) -> Result<Option<Natural>> {
        let Some([last, index]) = self.arguments_of(Global::WRAP, value)? else { return Ok(None) };
        Ok(self.as_natural(last)?.and(self.as_natural(index)?))
    }

    /// An array without its last element, and that element.
    pub(super) fn as_push(&mut self, array: Value) -> Result<Option<(Value, Value)>> {
        Ok(self.arguments_of(Global::PUSH, array)?.map(|[_, _, rest, last]| (rest, last)))
    }

    /// The arguments of `value`, if it is a call of `global` with so many.
    pub(super) fn arguments_of<const N: usize>(
        &mut self,
        global: Global,
        value: Value,
    ) -> Result<Option<[Value; N]>> {
        let (head, arguments) = self.force(value).map(|value| self.spine(value))?;
        Ok(arguments[..].try_into().ok().filter(|_| head == Value::global(global)))
    }
}
