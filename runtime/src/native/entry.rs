//! A call of native code: what it may use, what it calls back, and how it ends.

use super::Route;
use crate::Result;
use crate::code::needs_value;
use crate::machine::{Ended, Machine, arithmetic_failure, floor_failure, too_large};
use lmd_ir::Prim;
use lmd_ir::heap::Value;
use lmd_kernel::Error;
use lmd_kernel::internal::{Meter, Metered, Site};
use lmd_native::jit::{Applied, Fault, Host, Values};

/// A native call takes at least a return address and a frame pointer.
const LEAST_FRAME: usize = 16;

struct Callbacks<'c, 's> {
    machine: &'c mut Machine<'s>,
    /// The stack that other calls of native code have taken.
    outer_stack: usize,
    error: Option<Error>,
}

impl Callbacks<'_, '_> {
    fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.error = Some(error)).ok()
    }
}

impl Host for Callbacks<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        self.machine.meter()
    }

    fn note_stack(&mut self, bytes: usize) {
        self.machine.native_stack = self.outer_stack + bytes;
    }

    fn poll(&mut self, bytes: usize) -> Option<()> {
        let result = self.machine.poll(bytes);
        self.keep(result)
    }

    fn perform(&mut self, (prim, site): (Prim, Site), operands: &mut [Value]) -> Option<Value> {
        let result = self.machine.perform(prim, operands).map_err(|error| error.at(site));
        self.keep(result)
    }

    fn apply(&mut self, call: Values) -> Option<Applied> {
        let result = self.machine.apply_from_native(call);
        self.keep(result).map(|ended| match ended {
            Ended::Value(value) => Applied::To(value),
            Ended::Call(call) => Applied::GoesOn(call),
        })
    }
}

/// `call` is given the host, and the stack that it may take.
#[inline(always)]
pub(super) fn enter(
    machine: &mut Machine,
    call: impl FnOnce(&mut dyn Host, usize) -> std::result::Result<Value, Fault>,
) -> Result<Value> {
    // Native code does not count its calls. Under a budget of depth it stops early, and the machine decides.
    let (depth, outer_stack) = (machine.allowance().depth, machine.native_stack);
    let is_counted = depth < usize::MAX / 2;
    let calls = || depth / (2 * machine.shared.native.most_nested.get().max(1));
    let stack = if is_counted {
        calls().saturating_mul(LEAST_FRAME).saturating_sub(outer_stack)
    } else {
        usize::MAX
    };
    let mut host = Callbacks { machine, outer_stack, error: None };
    let outcome = call(&mut host, stack);
    host.machine.native_stack = outer_stack;
    outcome.map_err(|fault| failure(host, fault, is_counted))
}

#[cold]
fn failure(Callbacks { machine, error, .. }: Callbacks, fault: Fault, is_counted: bool) -> Error {
    let (route, reason) = match fault {
        Fault::Arithmetic(operator, left, right, site) => {
            return arithmetic_failure(operator, left, right).at(site);
        }
        Fault::Floor(operand, site) => return floor_failure(operand).at(site),
        Fault::TooLarge => return too_large(),
        // Only a large array that the system refuses leaves no error.
        Fault::Stopped => {
            return error.or(machine.poll(usize::MAX).err()).unwrap_or_else(too_large);
        }
        Fault::Deep if is_counted => {
            (Route::Machine, "its calls have to be counted for the budget of depth")
        }
        Fault::Deep => (Route::Deep, ""),
        Fault::Misfit => (Route::Machine, "native code has met a `const` where it needs a value"),
    };
    if route == Route::Machine {
        machine.shared.native.note("the execution".into(), false, Some(reason.into()));
    }
    machine.retreat = Some(route);
    needs_value("native code")
}

/// Runs `work` on a stack that is as long as the memory budget, if the system has one.
#[cold]
pub(super) fn on_long_stack<T>(
    machine: &mut Machine,
    work: &mut dyn FnMut(&mut Machine) -> Result<T>,
) -> Result<T> {
    const MOST: usize = usize::MAX >> (usize::BITS / 2 - 2);
    let bytes = machine.allowance().bytes.min(MOST) + (16 << 20);
    // `stacker` panics if the system refuses.
    let is_granted = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok();
    let result = if is_granted { stacker::grow(bytes, || work(machine)) } else { work(machine) };
    if machine.retreat == Some(Route::Deep) {
        machine.shared.native.note(
            "the execution".into(),
            false,
            Some("its recursion is too deep for native code".into()),
        );
        machine.retreat = Some(Route::Machine);
    }
    result
}
