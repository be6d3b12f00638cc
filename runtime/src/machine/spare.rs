//! Closures and constructors that have been freed, to be filled again without the allocator.

use crate::code::value::{Kind, Object, Value};
use std::rc::Rc;

const MOST: usize = 256;

/// Nothing else holds one of these, and none has items.
#[derive(Default)]
pub(super) struct Spare(Vec<Rc<Object>>);

impl Spare {
    /// `*register = value`
    #[inline(always)]
    pub(super) fn put(&mut self, register: &mut Value, value: Value) {
        self.release(std::mem::replace(register, value));
    }

    #[inline(always)]
    pub(super) fn release(&mut self, value: Value) {
        match value {
            Value::Object(object) if Rc::strong_count(&object) > 1 => drop(object),
            _ if value.is_counted() => self.keep(value),
            _ => std::mem::forget(value),
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self, registers: &mut [Value]) {
        for register in registers.iter_mut().filter(|register| register.is_counted()) {
            self.release(register.take());
        }
    }

    #[inline(never)]
    pub(super) fn keep(&mut self, value: Value) {
        if let Value::Object(mut shared) = value
            && let Some(Object { kind: Kind::Closure { .. } | Kind::Data(..), items, .. }) =
                Rc::get_mut(&mut shared)
            && !items.spilled()
            && self.0.len() < MOST
        {
            while let Some(item) = items.pop() {
                if item.is_counted() { drop(item) } else { std::mem::forget(item) }
            }
            self.0.push(shared);
        }
    }

    /// Like [`Value::object`], for a closure or a constructor.
    #[inline(always)]
    pub(super) fn object(
        &mut self,
        kind: Kind,
        items: impl ExactSizeIterator<Item = Value>,
    ) -> Value {
        let Some(mut shared) = self.0.pop_if(|spare| items.len() <= spare.items.inline_size())
        else {
            return Value::object(kind, items.collect());
        };
        let object = Rc::get_mut(&mut shared).expect("nothing else holds a spare object");
        let mut mentions = kind.mentions();
        for item in items {
            mentions |= item.mentions();
            object.items.push(item);
        }
        (object.kind, object.mentions) = (kind, mentions);
        Value::holding(shared)
    }
}
