//! The register machine. Calls live on the heap, so recursion is bounded by memory alone.

mod arithmetic;
mod call;
mod change;
mod loops;
mod perform;
mod run;
mod sources;

pub(crate) use arithmetic::too_large;
#[cfg(feature = "native")]
pub(crate) use arithmetic::{arithmetic_failure, floor_failure};
#[cfg(feature = "native")]
pub(crate) use call::Ended;
pub(crate) use sources::Sources;

use crate::code::budget::Budget;
use crate::code::build::Build;
use crate::code::tree::{group_closure, member_closure};
use crate::code::value::{Node, Value};
use crate::native::Route;
use crate::prepare::{as_function, embed, prepare};
use crate::{Result, Shared};
pub(crate) use change::Change;
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{Arena, Global, Limits, Role, Signature, Term};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The values of the globals that have been used.
pub(crate) type Globals = RefCell<FxHashMap<Global, Value>>;

pub(crate) struct Machine<'s> {
    pub(crate) signature: &'s Signature,
    pub(crate) shared: &'s Shared,
    /// Whether it may run native code.
    #[cfg_attr(not(feature = "native"), expect(dead_code))]
    pub(crate) is_native: bool,
    /// If this is set, its error only says that all has to start again, in this way.
    pub(crate) retreat: Option<Route>,
    /// The bytes of stack that native code has taken.
    pub(crate) native_stack: usize,
    /// What it has compiled so far.
    #[cfg_attr(not(feature = "native"), expect(dead_code))]
    pub(crate) compiled_nodes: usize,
    budget: Budget,
    /// The frames. Above them it keeps its length, and holds nothing that matters.
    stack: Vec<Value>,
    callers: Vec<call::Caller>,
    /// The definition that is being computed.
    origin: Option<Rc<str>>,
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

    fn escape(&mut self, closure: Value) -> Result<Value> {
        self.apply([closure])
    }
}

impl<'s> Machine<'s> {
    #[inline]
    pub(crate) fn new(
        signature: &'s Signature,
        shared: &'s Shared,
        is_native: bool,
        limits: &Limits,
    ) -> Self {
        let (budget, stack, callers) = (Budget::new(limits), Vec::new(), Vec::new());
        Machine {
            signature,
            shared,
            is_native,
            retreat: None,
            native_stack: 0,
            compiled_nodes: 0,
            budget,
            stack,
            callers,
            origin: None,
        }
    }

    /// The budget, for a pass, with the stacks counted as they are now.
    #[inline]
    pub(crate) fn budget(&mut self) -> &mut Budget {
        self.budget.stacks =
            size_of_val(&*self.stack) + size_of_val(&*self.callers) + self.native_stack;
        &mut self.budget
    }

    /// Checks every limit, given the bytes that are held outside values.
    #[cold]
    pub(crate) fn poll(&mut self, other_bytes: usize) -> Result<()> {
        self.budget().poll(other_bytes)
    }

    #[inline]
    pub(crate) fn allowance(&mut self) -> lmd_kernel::internal::Allowance {
        let bytes = self.budget().bytes();
        self.budget.meter.allowance(self.callers.len(), bytes)
    }

    pub(crate) fn execute(&mut self, term: Term) -> Result<Value> {
        let signature = self.signature;
        embed(self.budget(), signature, term, None).and_then(|code| self.compute(code))
    }

    fn compute(&mut self, code: Value) -> Result<Value> {
        let (signature, origin) = (self.signature, self.origin.clone());
        let closure = prepare(self.budget(), signature, &code, None, origin)?;
        drop(code);
        self.apply([closure])
    }

    /// A definition is executed at its first use, once.
    pub(crate) fn global(&mut self, global: Global) -> Result<Value> {
        if let Some(known) = self.shared.globals.borrow().get(&global) {
            return Ok(known.clone());
        }
        let value = match global.role() {
            Role::Definition => self.definition(global)?,
            _ if let Some(function) = as_function(self.signature, global) => function,
            _ if self.signature.primitive(global).is_some() => self.primitive(global, &[])?,
            _ => Node::Constant(global).with([]),
        };
        self.shared.globals.borrow_mut().insert(global, value.clone());
        Ok(value)
    }

    #[inline(never)]
    fn definition(&mut self, global: Global) -> Result<Value> {
        let signature = self.signature;
        // A group is prepared once.
        if let Some((first, position @ 1..)) = signature.member(global) {
            return Ok(member_closure(group_closure(&self.global(first)?), position));
        }
        let code = {
            let arena = Box::new(Arena::new());
            let body = signature.definition(&arena, global);
            let body = body.expect("a checked term names only its own signature's definitions");
            embed(self.budget(), signature, body, Some(global))?
        };
        let outer = std::mem::replace(&mut self.origin, signature.name(global).map(Rc::from));
        let value = self.deeper(|this| this.compute(code));
        self.origin = outer;
        value
    }
}
