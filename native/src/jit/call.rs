//! The way into machine code.
//!
//! The `unsafe` code here and in [`helpers`](super::helpers) rests on what the rest of this folder generates:
//!
//! 1. An entry takes a value in a register, and the others among the arguments of the heap, from the second on. It
//!    takes their counts, and gives a value with a count. After a failure the fuel is negative, and it gives nothing.
//! 2. Each helper is called with the operands that it documents, while a [`Context`] is the host of the heap.
//! 3. No function goes on below the limit of the stack.

use super::lower::{lower, signature};
use super::stubs::{STUBS, Stubs};
use super::{Fault, Host, Result, link};
use cranelift_jit::JITModule;
use lmd_ir::heap::{Heap, RoutineRef, Value, acquire, release, with_heap};
use lmd_ir::{Prim, Program};
use lmd_kernel::internal::Site;
use std::any::Any;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The stack that is kept free for the helpers. It is more than makes them move to a new one.
const STACK_RESERVE: usize = 640 << 10;
/// Of all the code so far. A function has its frame before it looks at the limit.
static LARGEST_FRAME: AtomicUsize = AtomicUsize::new(0);

/// A call that is under way.
pub(super) struct Context<'c> {
    pub(super) host: &'c mut dyn Host,
    /// The stack that it may take beyond its own address, at most.
    stack: usize,
    pub(super) fault: Option<Fault>,
    pub(super) panic: Option<Box<dyn Any + Send>>,
}

impl Context<'_> {
    /// The host may compile a function with a larger frame, so this is done again after it has been called.
    #[inline]
    pub(super) fn set_limit(&self, heap: &Heap) {
        let here = 0u8;
        let (here, start) = ((&raw const here).addr(), std::ptr::from_ref(self).addr());
        let reserve = STACK_RESERVE + 2 * LARGEST_FRAME.load(Ordering::Relaxed);
        let end =
            here.saturating_sub(stacker::remaining_stack().unwrap_or(0)).saturating_add(reserve);
        heap.stack_limit.set(end.max(start.saturating_sub(self.stack)));
    }
}

/// Machine code. Its memory is freed with it.
pub struct Compiled {
    /// `None` only while it is dropped.
    module: Option<JITModule>,
    entry: usize,
    arity: usize,
    stubs: &'static Stubs,
    bytes: usize,
    /// The code has the addresses of these.
    _values: Vec<Value>,
    _prims: Vec<Rc<(Prim, Site)>>,
}

impl Compiled {
    /// For a program that has been counted. It asks before each function whether to go on.
    pub fn new(program: &Program, goes_on: &mut dyn FnMut() -> bool) -> Result<Self> {
        let (stubs, (module, size)) = (STUBS.as_ref()?, link::module()?);
        let values = program
            .constants
            .iter()
            .chain(program.routines.iter().map(RoutineRef::unit))
            .cloned()
            .collect();
        let arity = program.functions[0].parameters.len();
        let mut code = Compiled {
            module: None,
            entry: 0,
            arity,
            stubs,
            bytes: 0,
            _values: values,
            _prims: Vec::new(),
        };
        let signatures: Vec<_> =
            (0..program.functions.len()).map(|id| signature(program, id)).collect();
        let (addresses, frame) =
            link::link((code.module.insert(module), &size), &signatures, |id, b, module, ids| {
                lower((program, id), b, (module, ids), stubs, &mut code._prims)?;
                goes_on().then_some(()).ok_or_else(|| "compiling was stopped".into())
            })?;
        LARGEST_FRAME.fetch_max(frame, Ordering::Relaxed);
        (code.entry, code.bytes) = (addresses[0], size.get().map_or(0, |&size| size));
        acquire(code.bytes);
        Ok(code)
    }

    /// Has `routine` keep it under `key`. If `is_entry`, calls of its closures run it from now on.
    pub fn give_to(mut self, routine: &RoutineRef, key: u32, is_entry: bool) {
        // The unit outlasts the code now, and would else never be freed.
        self._values.retain(|value| value.identity() != routine.unit().identity());
        let entry = (is_entry && self.arity == 1 + routine.arity as usize).then_some(self.entry);
        routine.keep(key, Rc::new(Kept(self)));
        // SAFETY: it takes a closure and its arguments, and the routine keeps it.
        entry.into_iter().for_each(|entry| unsafe { routine.set_entry(entry) });
    }

    /// Runs the entry on copies of the values of `call`. It may use so much `stack`.
    #[inline(always)]
    pub fn call_on_copies(
        &self,
        call: &[Value],
        host: &mut dyn Host,
        stack: usize,
    ) -> std::result::Result<Value, Fault> {
        self.call(call.iter().cloned(), host, stack)
    }

    #[inline(always)]
    fn call(
        &self,
        call: impl ExactSizeIterator<Item = Value>,
        host: &mut dyn Host,
        stack: usize,
    ) -> std::result::Result<Value, Fault> {
        if call.len() == self.arity {
            run(self.stubs, self.entry, call, host, stack)
        } else {
            Err(Fault::Misfit)
        }
    }

    /// The same for the code that `routine` keeps under `key`, if it has any. It takes the values.
    pub fn call_kept(
        (routine, key): (&RoutineRef, u32),
        call: &mut [Value],
        host: &mut dyn Host,
        stack: usize,
    ) -> Option<std::result::Result<Value, Fault>> {
        Some(routine.kept(key)?.downcast_ref::<Kept>()?.0.call(
            call.iter_mut().map(Value::take),
            host,
            stack,
        ))
    }
}

/// Code that may run only while its routine lives. No one outside can name this, and so call it.
struct Kept(Compiled);

impl Drop for Compiled {
    fn drop(&mut self) {
        release(self.bytes);
        if let Some(module) = self.module.take() {
            // SAFETY: a call either borrows `self`, or is of code whose unit the heap keeps while native code runs.
            unsafe { module.free_memory() }
        }
    }
}

/// The address of the native code for `call`, if it is a closure with just its arguments.
pub(super) fn entry_of(call: &[Value]) -> Option<usize> {
    let routine = call.first()?.routine().filter(|it| it.arity as usize + 1 == call.len())?;
    (routine.entry() != 0).then(|| routine.entry())
}

/// Runs a closure that has native code, on just its arguments, which it takes. It may use so much `stack`.
#[inline]
pub fn call_closure(
    call: &mut [Value],
    host: &mut dyn Host,
    stack: usize,
) -> std::result::Result<Value, Fault> {
    let (entry, stubs) = entry_of(call).zip(STUBS.as_ref().ok()).ok_or(Fault::Misfit)?;
    run(stubs, entry, call.iter_mut().map(Value::take), host, stack)
}

/// Puts the arguments where an entry finds them, and gives the word of the function.
#[inline(always)]
pub(super) fn hand_over(heap: &Heap, call: impl Iterator<Item = Value>) -> u64 {
    heap.arguments.iter().zip(call).for_each(|(place, value)| place.set(value.into_word()));
    heap.arguments[0].get()
}

#[inline(always)]
fn run(
    stubs: &Stubs,
    entry: usize,
    call: impl Iterator<Item = Value>,
    host: &mut dyn Host,
    stack: usize,
) -> std::result::Result<Value, Fault> {
    with_heap(|heap| {
        let mut context = Context { host, stack, fault: None, panic: None };
        let (fuel, limit) =
            (heap.fuel.replace((*context.host.meter().fuel()).max(0)), heap.stack_limit.get());
        context.set_limit(heap);
        if (&raw const context).addr() < heap.stack_limit.get() {
            heap.fuel.set(fuel);
            heap.stack_limit.set(limit);
            return Err(Fault::Deep);
        }
        let (first, outer) = (hand_over(heap, call), heap.host.replace((&raw mut context).cast()));
        // SAFETY: the stub has this type, and the entry has been given its arguments as (1) says.
        let word = unsafe {
            let enter: unsafe extern "C" fn(&Heap, usize, u64) -> u64 =
                std::mem::transmute(stubs.enter);
            enter(heap, entry, first)
        };
        heap.host.set(outer);
        heap.stack_limit.set(limit);
        match (heap.fuel.replace(fuel), context.panic) {
            (_, Some(panic)) => std::panic::resume_unwind(panic),
            (..0, _) => Err(context.fault.unwrap_or(Fault::Misfit)),
            (left, _) => {
                *context.host.meter().fuel() = left;
                // SAFETY: by (1).
                Ok(unsafe { Value::from_word(word) })
            }
        }
    })
}
