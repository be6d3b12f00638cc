//! The register machine. Calls live on the heap, so recursion is bounded by memory alone.

mod arithmetic;
mod array;
mod builtin;
mod call;
mod common;
mod data;
mod run;
mod spare;
mod staging;

#[cfg(feature = "native")]
pub(crate) use arithmetic::arithmetic_failure;
pub(crate) use arithmetic::{floor_failure, too_large};

use crate::Result;
use crate::code::budget::Budget;
use crate::code::build::Build;
use crate::code::unit::{Function, Unit};
use crate::code::value::Value;
use crate::prepare::{lower, prepare};
use lmd_kernel::internal::{Allowance, Meter, Metered};
use lmd_kernel::{Arena, Global, Limits, Role, Signature, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;
use std::cell::RefCell;
use std::rc::Rc;

/// The values of the globals that have been used.
pub(crate) type Globals = RefCell<FxHashMap<Global, Value>>;

/// A faster way to make a call. The machine asks once a function has used up its patience.
pub(crate) trait Accelerator {
    /// The result of `call`, which is a function and its arguments, or `None` to leave it to the machine.
    /// It would enter `function` so many `times`. This sets the patience anew.
    fn offer(
        &self,
        machine: &mut Machine,
        function: (&Unit, &Function),
        call: &[Value],
        times: u64,
    ) -> Result<Option<Value>>;

    /// The definitions that could not be computed ahead of their use.
    fn deferred(&self) -> &RefCell<FxHashSet<Global>>;
}

pub(crate) struct Machine<'s> {
    pub(crate) signature: &'s Signature,
    pub(crate) globals: &'s Globals,
    pub(crate) accelerator: Option<&'s dyn Accelerator>,
    /// The arrays that Rust has lent for this call.
    pub(crate) lent: Vec<&'s [u64]>,
    budget: Budget,
    /// The frames. Above them it keeps its length, and holds nothing that matters.
    stack: Vec<Value>,
    callers: Vec<Caller>,
    spare: spare::Spare,
    /// The definition that is being computed.
    origin: Option<Rc<str>>,
}

/// A place in the bytecode, and the registers that it uses.
#[derive(Clone, Copy)]
struct Frame {
    base: usize,
    next: u32,
    /// The slots to clear when it ends. The body of a quote or splice borrows a frame, and has none.
    size: u32,
    /// How far tail calls have moved it up.
    drift: u32,
}

struct Caller {
    /// `None` if it is that of the callee.
    unit: Option<Rc<Unit>>,
    frame: Frame,
    /// Where on the stack it wants the result.
    result: usize,
}

impl Metered for Machine<'_> {
    #[inline]
    fn meter(&mut self) -> &mut Meter {
        &mut self.budget.meter
    }
}

impl Build for Machine<'_> {
    #[inline(always)]
    fn slots(&self) -> &[Value] {
        &self.stack
    }

    #[inline(always)]
    fn slots_mut(&mut self) -> &mut Vec<Value> {
        &mut self.stack
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Result<()> {
        if self.budget.meter.spend(steps) { self.poll(0) } else { Ok(()) }
    }

    fn escape(&mut self, unit: &Rc<Unit>, base: usize, entry: u32) -> Result<Value> {
        self.run(unit.clone(), Frame { base, next: entry, size: 0, drift: 0 })
    }
}

impl<'s> Machine<'s> {
    pub(crate) fn new(
        signature: &'s Signature,
        globals: &'s Globals,
        accelerator: Option<&'s dyn Accelerator>,
        limits: &Limits,
    ) -> Self {
        Machine {
            signature,
            globals,
            accelerator,
            lent: Vec::new(),
            budget: Budget::new(limits),
            stack: Vec::with_capacity(64),
            callers: Vec::new(),
            spare: spare::Spare::default(),
            origin: None,
        }
    }

    /// The budget, for a pass, with the stacks counted as they are now.
    pub(crate) fn budget(&mut self) -> &mut Budget {
        self.budget.stacks = size_of_val(&*self.stack) + size_of_val(&*self.callers);
        &mut self.budget
    }

    /// Checks every limit, given the bytes that are held outside values.
    #[cold]
    pub(crate) fn poll(&mut self, other_bytes: usize) -> Result<()> {
        self.budget().poll(other_bytes)
    }

    pub(crate) fn allowance(&mut self) -> Allowance {
        let bytes = self.budget().bytes();
        self.budget.meter.allowance(self.callers.len(), bytes)
    }

    pub(crate) fn execute(&mut self, term: Term) -> Result<Value> {
        let signature = self.signature;
        lower(self.budget(), signature, term).and_then(|code| self.compute(code))
    }

    fn compute(&mut self, code: Value) -> Result<Value> {
        let origin = self.origin.clone();
        let closure = prepare(self.budget(), &code, None, origin)?;
        drop(code);
        let base = self.stack.len();
        self.stack.push(closure);
        let result = self.call_closure(base);
        self.stack.truncate(base);
        result
    }

    /// A definition is executed at its first use, once.
    pub(crate) fn global(&mut self, global: Global) -> Result<Value> {
        if let Some(known) = self.globals.borrow().get(&global) {
            return Ok(known.clone());
        }
        let value = match global.role() {
            Role::Definition => self.definition(global)?,
            _ if global == Global::NIL => Value::Nil,
            _ => self.apply_global(global, smallvec![])?,
        };
        self.globals.borrow_mut().insert(global, value.clone());
        Ok(value)
    }

    /// The value of a definition that may never be used. That is computed now only if it is soon done and does not
    /// fail, since nothing else can then tell. For the same reason its steps are not counted.
    pub(crate) fn global_early(&mut self, global: Global) -> Result<Option<Value>> {
        const MOST_STEPS: u64 = 1 << 22;
        let (known, deferred) = (
            self.globals.borrow().get(&global).cloned(),
            self.accelerator.map(Accelerator::deferred),
        );
        if known.is_some() || deferred.is_some_and(|all| all.borrow().contains(&global)) {
            return Ok(known);
        }
        let Allowance { steps, depth, bytes } = self.allowance();
        let limits =
            Limits::default().steps(MOST_STEPS.min(steps / 2)).depth(depth).memory(bytes / 2);
        let mut trial = Machine::new(self.signature, self.globals, None, &limits);
        let value = trial.global(global).ok();
        if let (None, Some(deferred)) = (&value, deferred) {
            deferred.borrow_mut().insert(global);
        }
        self.poll(0).map(|()| value)
    }

    #[inline(never)]
    fn definition(&mut self, global: Global) -> Result<Value> {
        let signature = self.signature;
        let code = {
            let arena = Box::new(Arena::new());
            let body = signature.definition(&arena, global);
            let body = body.expect("a checked term names only its own signature's definitions");
            lower(self.budget(), signature, body)?
        };
        let outer = std::mem::replace(&mut self.origin, signature.name(global).map(Rc::from));
        let value = self.deeper(|this| this.compute(code));
        self.origin = outer;
        value
    }
}
