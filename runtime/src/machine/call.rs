//! Application, one argument at a time. A closure is entered as soon as it has all that it takes,
//! which keeps the paper's order of evaluation without a closure for each argument.

use super::Machine;
use crate::Result;
use crate::code::build::Build;
use crate::code::unit::Unit;
use crate::code::value::{Items, Kind, Object, Value};
use crate::prepare::prepare;
use lmd_kernel::{Datum, Global, Role};
use std::rc::Rc;

/// A function to enter.
pub(crate) struct Target {
    pub(crate) unit: Rc<Unit>,
    pub(crate) function: u32,
}

impl Machine<'_> {
    /// Gives the function at `callee` the argument on top of the stack. Returns the function to
    /// enter, if it now has all that it takes. If not, and `is_last`, the stack holds the result.
    #[inline(always)]
    pub(crate) fn feed(&mut self, callee: usize, is_last: bool) -> Result<Option<Target>> {
        if let Some(Object { kind: Kind::Closure { unit, function }, .. }) =
            self.stack[callee].as_object()
        {
            if unit.functions[*function as usize].arity as usize == self.stack.len() - callee - 1 {
                return Ok(Some(Target { unit: unit.clone(), function: *function }));
            }
            if !is_last {
                return Ok(None);
            }
        }
        self.feed_other(callee, is_last)
    }

    #[inline(never)]
    fn feed_other(&mut self, callee: usize, is_last: bool) -> Result<Option<Target>> {
        let function = self.stack[callee].clone();
        let object = function.as_object().expect("only functions are applied in a checked term");
        self.spend(1 + object.items.len())?;
        let result = match object.kind {
            Kind::Partial => {
                self.stack.splice(callee..=callee, object.items.iter().cloned());
                return self.feed(callee, is_last);
            }
            Kind::Applied(global) if global.role() == Role::Constant && global != Global::CONS => {
                Value::object(Kind::Stuck, self.stack.drain(callee..).collect())
            }
            Kind::Data(constructor, arity) => Value::object(
                Kind::Data(constructor, arity),
                object.items.iter().cloned().chain([self.pop()]).collect(),
            ),
            Kind::Stuck => Value::object(Kind::Stuck, self.stack.drain(callee..).collect()),
            Kind::Applied(global) => {
                let arguments = object.items.iter().cloned().chain([self.pop()]).collect();
                self.apply_global(global, arguments)?
            }
            Kind::StageLam(variable, _) if object.mentions & variable.bit() == 0 => {
                object.items[0].clone()
            }
            // The Λ rule. What the substitution leaves at stage ε then runs.
            Kind::StageLam(variable, _) => {
                let stage = self.pop();
                self.stack[callee] =
                    prepare(self.budget(), &object.items[0], Some((variable, &stage)))?;
                return self.feed(callee, is_last);
            }
            _ => Value::object(Kind::Partial, self.stack.drain(callee..).collect::<Items>()),
        };
        self.stack.truncate(callee);
        self.stack.push(result);
        Ok(None)
    }

    /// Feeds the function at `callee`. If it is entered, this runs it and leaves the result in its place.
    pub(crate) fn feed_and_run(&mut self, callee: usize, is_last: bool) -> Result<()> {
        let Some(target) = self.feed(callee, is_last)? else { return Ok(()) };
        let frame = self.enter(target, callee)?;
        self.run(frame)
    }

    /// A call from Rust.
    pub(crate) fn call(
        &mut self,
        function: Value,
        arguments: impl IntoIterator<Item = Datum>,
    ) -> Result<Value> {
        let (callee, mut arguments) = (self.stack.len(), arguments.into_iter().peekable());
        self.stack.push(function);
        while let Some(argument) = arguments.next() {
            let argument = self.import(argument)?;
            self.stack.push(argument);
            self.feed_and_run(callee, arguments.peek().is_none())?;
        }
        Ok(self.pop())
    }
}
