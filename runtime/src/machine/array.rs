//! `get`, `push`, and the loops `build` and `fold`.

use super::Machine;
use crate::Result;
use crate::code::array::Elements;
use crate::code::build::Build;
use crate::code::unit::Function;
use crate::code::value::{Kind, Object, Value};
use lmd_kernel::Global;
use smallvec::smallvec;
use std::ops::Range;

const FIRST_STRETCH: i64 = 1 << 12;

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
        if let Some(array) = self.offer_loop(Global::BUILD, &call, 0..count)? {
            return Ok(array);
        }
        let [ty, _, element] = &call;
        let mut array = Value::object(Kind::Array, smallvec![ty.clone()]);
        for rounds in stretches(count) {
            if rounds.start > 0
                && let Some(rest) = self.offer_loop(Global::BUILD, &call, rounds.start..count)?
            {
                let rest = Elements::of(&rest, &[]).into_iter().flat_map(Elements::iter);
                rest.for_each(|next| _ = array.push(next, ty, &[]));
                break;
            }
            array = self.repeat(rounds, count, array, |this, base, index, mut array| {
                let next = this.apply_at(base, [element.copy(), index].into_iter())?;
                array.push(next, ty, &[]).ok();
                Ok(array)
            })?;
        }
        Ok(array)
    }

    pub(super) fn fold(&mut self, count: i64, start: Value, step: Value) -> Result<Value> {
        let mut call = [Value::Nil, Value::Nat(count), start, step];
        for rounds in stretches(count) {
            if let Some(total) = self.offer_loop(Global::FOLD, &call, rounds.start..count)? {
                return Ok(total);
            }
            let [_, _, total, step] = &mut call;
            *total = self.repeat(rounds, count, total.take(), |this, base, index, total| {
                this.apply_at(base, [step.copy(), index, total].into_iter())
            })?;
        }
        Ok(call[2].take())
    }

    /// Offers the `rounds` that are left. The last of the `arguments` is the body of the loop.
    #[inline]
    fn offer_loop(
        &mut self,
        global: Global,
        arguments: &[Value],
        rounds: Range<i64>,
    ) -> Result<Option<Value>> {
        let body = &arguments[arguments.len() - 1];
        let body = match body.as_object() {
            Some(Object { kind: Kind::Partial, items, .. }) => &items[0],
            _ => body,
        };
        let (count, first) =
            (rounds.end - rounds.start, (rounds.start > 0).then_some(rounds.start));
        let patience = |function: &Function| match first {
            Some(_) => FIRST_STRETCH,
            None => function.patience.get().into(),
        };
        if body.as_closure().is_none_or(|(_, function)| patience(function) >= count) {
            return Ok(None);
        }
        let call = [self.global(global)?].into_iter().chain(arguments.iter().cloned());
        self.offer(body, &call.chain(first.map(Value::Nat)).collect::<Vec<_>>(), count as u64)
    }

    /// Calls `step` with the base of the free stack, each index of `rounds`, and the total so far.
    #[inline]
    fn repeat(
        &mut self,
        mut rounds: Range<i64>,
        count: i64,
        start: Value,
        mut step: impl FnMut(&mut Self, usize, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        let base = self.stack.len();
        let total = rounds.try_fold(start, |total, index| {
            self.spend(1)?;
            step(self, base, Value::index(index, count - 1), total)
        });
        self.stack.truncate(base);
        total
    }
}

/// The rounds below `count`, in stretches that double. What keeps a loop on the machine may pass, so it is offered
/// before each.
fn stretches(count: i64) -> impl Iterator<Item = Range<i64>> {
    let next = move |last: &Range<i64>| {
        (last.end < count).then(|| last.end..last.end.saturating_mul(2).min(count))
    };
    std::iter::successors(Some(0..count.min(FIRST_STRETCH)), next)
}
