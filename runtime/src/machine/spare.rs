//! Closures and constructors that have been freed, to be filled again without the allocator.

use crate::code::unit::{Place, Unit};
use crate::code::value::{INLINE_ITEMS, Kind, Object, Value};
use lmd_kernel::Global;
use std::rc::Rc;

const MOST: usize = 64;

/// By the number of their items. Nothing else holds one of these, and none of its items is counted.
#[derive(Default)]
pub(super) struct Spare([Vec<Rc<Object>>; INLINE_ITEMS + 1]);

/// `*place = value`, where that holds nothing that is counted.
#[inline(always)]
fn fill(place: &mut Value, value: Value) {
    std::mem::forget(std::mem::replace(place, value));
}

impl Spare {
    /// `*register = value`
    #[inline(always)]
    pub(super) fn put(&mut self, register: &mut Value, value: Value) {
        self.release(std::mem::replace(register, value));
    }

    #[inline(always)]
    pub(super) fn release(&mut self, value: Value) {
        if !value.is_counted() {
            return std::mem::forget(value);
        }
        match value {
            Value::Object(object) if Rc::strong_count(&object) > 1 => drop(object),
            Value::Object(object) => self.keep(object),
            Value::Cons(cell) => drop(cell),
            other => discard(other),
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self, registers: &mut [Value]) {
        for register in registers.iter_mut().filter(|register| register.is_counted()) {
            self.release(register.take());
        }
    }

    /// For a tail call: moves `count` registers down by `distance`.
    #[inline(always)]
    pub(super) fn slide(&mut self, registers: &mut [Value], distance: usize, count: usize) {
        for to in 0..count {
            let value = registers[to + distance].take();
            self.put(&mut registers[to], value);
        }
    }

    #[inline(never)]
    fn keep(&mut self, mut shared: Rc<Object>) {
        if let Some(Object { kind: Kind::Closure { .. } | Kind::Data(..), items, .. }) =
            Rc::get_mut(&mut shared)
            && !items.spilled()
            && let Some(list) = self.0.get_mut(items.len()).filter(|list| list.len() < MOST)
        {
            for item in items.iter_mut().filter(|item| item.is_counted()) {
                match item.take() {
                    Value::Object(object) => drop(object),
                    other => discard(other),
                }
            }
            list.push(shared);
        }
    }

    /// The closure of `function`, made in `frame`, where the slot `itself` stands for slot 0.
    #[inline(always)]
    pub(super) fn closure(
        &mut self,
        unit: &Rc<Unit>,
        function: u32,
        frame: &[Value],
        itself: u32,
    ) -> Value {
        let captures = &unit.functions[function as usize].captures[..];
        let Some(mut shared) = self.0.get_mut(captures.len()).and_then(Vec::pop) else {
            return new_closure(unit, function, frame, itself);
        };
        let object = Rc::get_mut(&mut shared).expect("nothing else holds a spare object");
        match &mut object.kind {
            Kind::Closure { unit: old, function: own } if Rc::ptr_eq(old, unit) => *own = function,
            kind => *kind = Kind::Closure { unit: unit.clone(), function },
        }
        let (outer, mut mentions) =
            (frame[0].as_object().map_or(&[][..], |own| &own.items), unit.mentions);
        for (item, &place) in object.items.iter_mut().zip(captures) {
            let value = match place {
                Place::Local(slot) => &frame[if slot == itself { 0 } else { slot as usize }],
                Place::Captured(position) => &outer[position as usize],
            };
            fill(item, value.copy_noting(&mut mentions));
        }
        object.mentions = mentions;
        Value::holding(shared)
    }

    /// It takes the values of `arguments`, which are all that `constructor` has.
    #[inline(always)]
    pub(super) fn data(&mut self, constructor: Global, arguments: &mut [Value]) -> Value {
        let arity = arguments.len() as u32;
        let Some(mut shared) = self.0.get_mut(arguments.len()).and_then(Vec::pop) else {
            return new_data(constructor, arguments);
        };
        let object = Rc::get_mut(&mut shared).expect("nothing else holds a spare object");
        match &mut object.kind {
            Kind::Data(old, own) => (*old, *own) = (constructor, arity),
            kind => *kind = Kind::Data(constructor, arity),
        }
        let mut mentions = 0;
        for (item, argument) in object.items.iter_mut().zip(arguments) {
            mentions |= argument.mentions();
            fill(item, argument.take());
        }
        object.mentions = mentions;
        Value::holding(shared)
    }
}

#[inline(never)]
fn discard(value: Value) {
    drop(value);
}

#[inline(never)]
fn new_closure(unit: &Rc<Unit>, function: u32, frame: &[Value], itself: u32) -> Value {
    let own = |&place| {
        if matches!(place, Place::Local(slot) if slot == itself) { Place::Local(0) } else { place }
    };
    let captures = unit.functions[function as usize].captures.iter().map(own);
    Value::object(
        Kind::Closure { unit: unit.clone(), function },
        captures.map(|place| place.read(frame).copy()).collect(),
    )
}

#[inline(never)]
fn new_data(constructor: Global, arguments: &mut [Value]) -> Value {
    Value::object(
        Kind::Data(constructor, arguments.len() as u32),
        arguments.iter_mut().map(Value::take).collect(),
    )
}
