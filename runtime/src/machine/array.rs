//! `get`, `push`, and the loops `build` and `fold`.

use super::Machine;
use crate::Result;
use crate::code::array::Elements;
use crate::code::build::Build;
use crate::code::value::{Kind, Object, Value};
use lmd_kernel::Global;
use smallvec::smallvec;

impl Machine<'_> {
    #[inline]
    pub(super) fn get(&self, mut array: &Value, index: usize) -> Option<Value> {
        // `push` only stores its arguments, so the array under it may be a constant.
        while let Some(Object { kind: Kind::Applied(Global::PUSH), items, .. }) = array.as_object()
        {
            if matches!(items[1], Value::Nat(size) if size as usize == index) {
                return Some(items[3].clone());
            }
            array = &items[2];
        }
        Elements::of(array, &self.lent)?.get(index)
    }

    pub(super) fn push(&mut self, [ty, size, mut array, element]: [Value; 4]) -> Result<Value> {
        match array.push(element, &ty, &self.lent) {
            Ok(copied) => self.spend(copied / 16).map(|()| array),
            Err(last) => {
                Ok(Value::object(Kind::Applied(Global::PUSH), smallvec![ty, size, array, last]))
            }
        }
    }

    pub(super) fn build_array(&mut self, ty: Value, count: i64, element: Value) -> Result<Value> {
        const SMALL: i64 = 1 << 12;
        if count > SMALL {
            self.poll(
                usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(size_of::<u64>()),
            )?;
        }
        let call = [ty, Value::Nat(count), element];
        if let Some(array) = self.offer_loop(Global::BUILD, &call, count)? {
            return Ok(array);
        }
        let [ty, _, element] = call;
        let empty = Value::object(Kind::Array, smallvec![ty.clone()]);
        self.repeat(count, empty, |this, base, index, mut array| {
            let next = this.apply_at(base, [element.copy(), index].into_iter())?;
            array.push(next, &ty, &[]).ok();
            Ok(array)
        })
    }

    pub(super) fn fold(&mut self, count: i64, start: Value, step: Value) -> Result<Value> {
        let call = [Value::Nil, Value::Nat(count), start, step];
        if let Some(total) = self.offer_loop(Global::FOLD, &call, count)? {
            return Ok(total);
        }
        let [_, _, start, step] = call;
        self.repeat(count, start, |this, base, index, total| {
            this.apply_at(base, [step.copy(), index, total].into_iter())
        })
    }

    /// The last of the `arguments` is the body of the loop.
    #[inline]
    fn offer_loop(
        &mut self,
        global: Global,
        arguments: &[Value],
        count: i64,
    ) -> Result<Option<Value>> {
        let body = &arguments[arguments.len() - 1];
        let body = match body.as_object() {
            Some(Object { kind: Kind::Partial, items, .. }) => &items[0],
            _ => body,
        };
        if body.as_closure().is_none_or(|(_, it)| i64::from(it.patience.get()) >= count) {
            return Ok(None);
        }
        let call: Vec<_> =
            [self.global(global)?].into_iter().chain(arguments.iter().cloned()).collect();
        self.offer(body, &call, count as u64)
    }

    /// Calls `step` with the base of the free stack, each index, and the total so far.
    #[inline]
    fn repeat(
        &mut self,
        count: i64,
        start: Value,
        mut step: impl FnMut(&mut Self, usize, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        let base = self.stack.len();
        let total = (0..count).try_fold(start, |total, index| {
            self.spend(1)?;
            step(self, base, Value::index(index, count - 1), total)
        });
        self.stack.truncate(base);
        total
    }
}
