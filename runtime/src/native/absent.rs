//! In place of `tier`, in a build without native code: nothing is ever compiled.

use crate::Result;
use crate::machine::Machine;
use lmd_ir::Element;
use lmd_ir::heap::{RoutineRef, Value};

type Enter = fn(&mut Machine, &mut [Value]) -> Result<Value>;

#[derive(Default)]
pub(crate) struct Direct(());

impl Direct {
    pub(crate) fn is_compiled(&self) -> bool {
        false
    }

    pub(crate) fn call(&self, machine: &mut Machine, call: &[Value]) -> Result<Value> {
        machine.apply(call.iter().cloned())
    }
}

pub(crate) fn patience(_: &Machine, _: &RoutineRef) -> u32 {
    u32::MAX
}

pub(crate) fn first_rounds(_: &Machine, _: i64) -> i64 {
    i64::MAX
}

pub(crate) fn offer(_: &mut Machine, routine: &RoutineRef) -> Result<Option<Enter>> {
    routine.patience.set(u32::MAX);
    Ok(None)
}

pub(crate) fn offer_loop(
    _: &mut Machine,
    _: (Element, bool),
    _: &Value,
    _: &Value,
    _: [i64; 2],
    _: &mut Value,
) -> Result<Option<Value>> {
    Ok(None)
}

pub(super) fn on_long_stack<T>(
    machine: &mut Machine,
    work: &mut dyn FnMut(&mut Machine) -> Result<T>,
) -> Result<T> {
    work(machine)
}
