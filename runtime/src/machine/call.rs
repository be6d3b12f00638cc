//! Application. A closure is entered as soon as it has all that it takes, which keeps the paper's order
//! of evaluation without a closure for each argument.
//!
//! If a function takes fewer arguments than it is given, its result goes in place of the last one that it
//! took, the registers before that are emptied, and the same call is made again.

use super::{Frame, Machine};
use crate::Result;
use crate::code::build::Build;
use crate::code::instruction::Builtin;
use crate::code::unit::Unit;
use crate::code::value::{Items, Kind, Object, Value};
use crate::prepare::prepare;
use lmd_kernel::Role;
use smallvec::smallvec;
use std::rc::Rc;

/// A closure that is on the stack with all its arguments.
pub(super) struct Entry {
    pub(super) unit: Rc<Unit>,
    pub(super) frame: Frame,
    pub(super) registers: u32,
    pub(super) arity: u32,
    /// Where on the stack its result belongs.
    pub(super) result: usize,
    /// Whether there is no need to ask the accelerator.
    pub(super) is_patient: bool,
}

impl Machine<'_> {
    /// The entry to the value at `base`, if it is a closure of `count` parameters.
    #[inline(always)]
    pub(super) fn entry(&self, base: usize, count: u32) -> Option<Entry> {
        let (unit, function) = self.stack[base].as_closure().filter(|it| it.1.arity == count)?;
        let patience = function.patience.get();
        function.patience.set(patience.saturating_sub(1));
        Some(Entry {
            unit: unit.clone(),
            frame: Frame { base, next: function.entry, size: function.frame_size, drift: 0 },
            registers: function.registers,
            arity: count,
            result: base,
            is_patient: patience > 0,
        })
    }

    /// Any call but that of a patient closure with just its arguments. `None` if it is done.
    #[inline(never)]
    pub(super) fn irregular_call(
        &mut self,
        callee: usize,
        count: u32,
        is_last: bool,
        frame: &mut Frame,
    ) -> Result<Option<Entry>> {
        let last = callee + count as usize;
        let Some(mut entry) = self.next_entry(callee, last, is_last)? else {
            if is_last {
                self.stack[callee] = self.stack[last].take();
            }
            return Ok(None);
        };
        if is_last && entry.result == last {
            entry.result = callee;
        } else {
            frame.next -= 1;
        }
        Ok(Some(entry))
    }

    /// Applies the function among `callee..last` to the arguments after it, until a closure has to be run.
    /// If `is_last` and none has, the result is at `last`.
    fn next_entry(&mut self, callee: usize, last: usize, is_last: bool) -> Result<Option<Entry>> {
        let mut at = callee;
        while at < last {
            let Some(object) = self.stack[at].as_shared().cloned() else {
                at += 1;
                continue;
            };
            let (closure, earlier) = match (&object.kind, &object.items[..]) {
                (Kind::Partial, [closure, earlier @ ..]) => (closure.clone(), earlier),
                (Kind::Closure { .. }, _) => (self.stack[at].clone(), &[][..]),
                _ => match self.apply_other(at, object)? {
                    Some(closure) => match self.place(closure, &[], at + 2..at + 2, last)? {
                        Some(entry) => return Ok(Some(entry)),
                        None => continue,
                    },
                    None => continue,
                },
            };
            let arity = closure.as_closure().map_or(0, |(_, function)| function.arity as usize);
            let end = at + 1 + arity - earlier.len();
            if end > last + 1 {
                if is_last {
                    let later = self.stack[at + 1..=last].iter_mut().map(Value::take);
                    let items: Items =
                        [closure].into_iter().chain(earlier.iter().cloned()).chain(later).collect();
                    (self.stack[at], self.stack[last]) =
                        (Value::Nil, Value::object(Kind::Partial, items));
                }
                break;
            }
            self.stack[at] = Value::Nil;
            if let Some(entry) = self.place(closure, earlier, at + 1..end, last)? {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// Puts a call above `last`. Its result belongs in the last of `later`, and is there if this is `None`.
    fn place(
        &mut self,
        closure: Value,
        earlier: &[Value],
        later: std::ops::Range<usize>,
        last: usize,
    ) -> Result<Option<Entry>> {
        let (base, result, count) = (last + 1, later.end - 1, earlier.len() + later.len());
        self.reserve(base + 1 + count);
        self.stack[base] = closure;
        self.stack[base + 1..][..earlier.len()].clone_from_slice(earlier);
        for (to, from) in (base + 1 + earlier.len()..).zip(later) {
            self.stack[to] = self.stack[from].take();
        }
        let entry = self.entry(base, count as u32).expect("it has as many arguments as it takes");
        match self.accelerated(&entry)? {
            Some(value) => self.stack[result] = value,
            None => return Ok(Some(Entry { result, ..entry })),
        }
        Ok(None)
    }

    /// Applies what is at `at`, and is no closure, to the next argument, and leaves the result in the place
    /// of that. Or else it returns a closure without parameters, which computes the result.
    fn apply_other(&mut self, at: usize, object: Rc<Object>) -> Result<Option<Value>> {
        let (function, argument) = (self.stack[at].take(), self.stack[at + 1].take());
        let longer = |argument| object.items.iter().cloned().chain([argument]).collect();
        self.stack[at + 1] = match object.kind {
            Kind::Data(constructor, arity) => {
                Value::object(Kind::Data(constructor, arity), longer(argument))
            }
            Kind::Applied(global)
                if global.role() != Role::Constant || Builtin::of(global).is_some() =>
            {
                let arguments = longer(argument);
                // An array among them may then be held by nothing else.
                drop((function, object));
                self.apply_global(global, arguments)?
            }
            Kind::StageLam(variable, _) if object.mentions & variable.bit() == 0 => {
                object.items[0].clone()
            }
            // The Λ rule. What the substitution leaves at stage ε then runs.
            Kind::StageLam(variable, _) => {
                let (substitution, origin) = (Some((variable, &argument)), self.origin.clone());
                return prepare(self.budget(), &object.items[0], substitution, origin).map(Some);
            }
            _ => Value::object(Kind::Stuck, smallvec![function, argument]),
        };
        Ok(None)
    }

    /// The result of the call, if the accelerator makes it.
    fn accelerated(&mut self, entry: &Entry) -> Result<Option<Value>> {
        if entry.is_patient {
            return Ok(None);
        }
        let call = entry.frame.base..=entry.frame.base + entry.arity as usize;
        let values: Items = self.stack[call.clone()].iter().cloned().collect();
        let result = self.offer(&values[0], &values, 1)?;
        if result.is_some() {
            self.spare.clear(&mut self.stack[call]);
        }
        Ok(result)
    }

    /// Offers the accelerator a `call` that would enter `closure` so many `times`.
    pub(super) fn offer(
        &mut self,
        closure: &Value,
        call: &[Value],
        times: u64,
    ) -> Result<Option<Value>> {
        /// Options can change between executions, so it asks again some day.
        const WITHOUT_ACCELERATOR: u32 = 1 << 16;
        let Some((unit, function)) = closure.as_closure() else { return Ok(None) };
        let Some(accelerator) = self.accelerator else {
            function.patience.set(WITHOUT_ACCELERATOR);
            return Ok(None);
        };
        accelerator.offer(self, (unit, function), call, times)
    }

    /// Runs the closure without parameters at `base`.
    pub(super) fn call_closure(&mut self, base: usize) -> Result<Value> {
        let entry = self.entry(base, 0).expect("prepared code takes no arguments");
        self.accelerated(&entry)?.map_or_else(|| self.enter(entry), Ok)
    }

    fn enter(&mut self, Entry { unit, frame, registers, .. }: Entry) -> Result<Value> {
        self.reserve(frame.base + registers as usize);
        self.spend(frame.size as usize)?;
        self.run(unit, frame)
    }

    /// Applies the first of `call` to the others, with the stack from `base` on.
    #[inline]
    pub(super) fn apply_at(
        &mut self,
        base: usize,
        call: impl ExactSizeIterator<Item = Value>,
    ) -> Result<Value> {
        let last = base + call.len() - 1;
        self.reserve(last + 1);
        self.stack[base..].iter_mut().zip(call).for_each(|(to, value)| self.spare.put(to, value));
        if let Some(entry) = self.entry(base, (last - base) as u32).filter(|entry| entry.is_patient)
        {
            return self.enter(entry);
        }
        while let Some(entry) = self.next_entry(base, last, true)? {
            let result = entry.result;
            self.stack[result] = self.enter(entry)?;
        }
        Ok(self.stack[last].take())
    }

    /// Applies the first of `call` to the others, from outside any frame.
    pub(crate) fn apply(&mut self, call: Items) -> Result<Value> {
        let base = self.stack.len();
        let result = self.apply_at(base, call.into_iter());
        self.stack.truncate(base);
        result
    }
}
