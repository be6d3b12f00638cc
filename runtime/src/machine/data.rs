//! `match` on a constructor.

use super::spare::Spare;
use crate::code::unit::{ArmEntry, Table};
use crate::code::value::{Kind, Object, Value};
use lmd_kernel::Global;

/// Puts the fields that its arm binds into `frame`, and returns where that arm starts. They are moved out
/// of a `scrutinee` that nothing else holds.
#[inline(always)]
pub(super) fn select(
    table: &Table,
    mut scrutinee: Value,
    frame: &mut [Value],
    spare: &mut Spare,
) -> Option<u32> {
    let Some(&Object {
        kind: Kind::Data(constructor, _) | Kind::Applied(constructor @ Global::CONS),
        ..
    }) = scrutinee.as_object()
    else {
        return select_builtin(table, scrutinee, frame, spare);
    };
    let Some(arm) = table.arm(constructor) else { return table.default };
    if let Some(object) = scrutinee.as_unique() {
        let parameters = object.items.len() - arm.fields as usize;
        bind(arm, object.items[parameters..].iter_mut(), Value::take, frame, spare);
    } else if let Some(Object { items, .. }) = scrutinee.as_object() {
        bind(arm, items[items.len() - arm.fields as usize..].iter(), Value::copy, frame, spare);
    }
    spare.release(scrutinee);
    Some(arm.entry)
}

#[inline(never)]
fn select_builtin(
    table: &Table,
    scrutinee: Value,
    frame: &mut [Value],
    spare: &mut Spare,
) -> Option<u32> {
    let (constructor, fields) = match &scrutinee {
        Value::True => (Global::TRUE, None),
        Value::False => (Global::FALSE, None),
        Value::Nil => (Global::NIL, None),
        Value::Cons(cell) => {
            let tail = Value::vector(cell.tail.clone());
            (Global::CONS, Some([Value::Nat(cell.size), Value::Int(cell.head), tail]))
        }
        _ => return None,
    };
    let Some(arm) = table.arm(constructor) else { return table.default };
    bind(arm, fields.into_iter().flatten(), |field| field, frame, spare);
    Some(arm.entry)
}

#[inline(always)]
fn bind<F>(
    arm: &ArmEntry,
    fields: impl Iterator<Item = F>,
    get: impl Fn(F) -> Value,
    frame: &mut [Value],
    spare: &mut Spare,
) {
    let mut unused = arm.unused;
    for (field, slot) in fields.zip(&mut frame[arm.first as usize..]) {
        if unused & 1 == 0 {
            spare.put(slot, get(field));
        }
        unused >>= 1;
    }
}

impl Table {
    #[inline(always)]
    fn arm(&self, constructor: Global) -> Option<&ArmEntry> {
        // Most have an arm for each constructor, and those are numbered without gaps.
        let (wanted, first) = (constructor.position(), self.arms.first()?.constructor);
        match self.arms.get(wanted.wrapping_sub(first) as usize) {
            Some(arm) if arm.constructor == wanted => Some(arm),
            _ => {
                self.arms.get(self.arms.binary_search_by_key(&wanted, |arm| arm.constructor).ok()?)
            }
        }
    }
}
