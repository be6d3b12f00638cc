//! A call of native code: what it may use, what it calls back, and how it ends.

use super::Native;
use super::rebuild::{Given, rebuild};
use crate::Result;
use crate::code::array::Scalar;
use crate::code::build::Build;
use crate::code::memory;
use crate::code::value::{Items, Value};
use crate::first_order::shape::Shape;
use crate::first_order::{Site, Translation};
use crate::machine::{Machine, arithmetic_failure, floor_failure, too_large};
use lmd_kernel::Error;
use lmd_kernel::internal::Allowance;
use lmd_native::jit::{self, Compiled, Fault, Host, Input, Output, Room};

/// The steps between two looks at the limits.
const SLICE: u64 = 1 << 16;
/// The machine and native code call each other no deeper, since that takes far more stack than a call of either.
const MAX_NESTING: u32 = 8;
/// What a call of the machine costs, in the machine's steps.
const CALLBACK_COST: u64 = 32;

pub(super) struct Entry {
    code: Compiled,
    pub(super) result: Option<Shape>,
    sites: Vec<Site>,
    /// The binary logarithms of the calls and the bytes that the machine would take for one native call, at most.
    calls: u32,
    bytes: u32,
}

/// Where a call comes from.
pub(super) trait Caller<'s>: Given {
    fn machine(&mut self) -> &mut Machine<'s>;
}

pub(super) enum Outcome {
    /// With the steps since the last poll, and what it has cost beyond its work, in steps too.
    Returned { steps: u64, total: u64, overhead: u64 },
    /// Nothing has happened.
    Declined,
    /// Only the machine can tell how this call ends, for this reason. It has to start again.
    Abandoned(&'static str),
}

struct Callbacks<'c, C> {
    caller: &'c mut C,
    inputs: &'c [Input<'c>],
    sites: &'c [Site],
    steps: u64,
    overhead: u64,
    error: Option<Error>,
}

impl<'s, C: Caller<'s>> Host for Callbacks<'_, C> {
    fn poll(&mut self, steps: u64) -> Option<u64> {
        self.steps += steps;
        let machine = self.caller.machine();
        self.error = machine
            .spend(steps.try_into().unwrap_or(usize::MAX))
            .and_then(|()| machine.poll(0))
            .err();
        self.error.is_none().then(|| machine.allowance().steps.min(SLICE))
    }

    fn call(&mut self, site: u32, arguments: &[Input], held: usize) -> Option<u64> {
        let site = &self.sites[site as usize];
        self.overhead += CALLBACK_COST;
        let mut words = arguments.iter().map(|argument| match *argument {
            Input::Word(word) => Output::Word(word),
            Input::Array(array) => {
                let is_same = |input: &Input| matches!(input, &Input::Array(it) if std::ptr::eq(it, array) && !it.is_empty());
                self.inputs.iter().position(is_same).map(Output::Given).unwrap_or_else(|| {
                    self.overhead += array.len() as u64 / 4;
                    Output::Array(array.to_vec())
                })
            }
        });
        let call = site
            .call
            .iter()
            .map(|shape| rebuild(shape, &mut words, self.caller))
            .collect::<Option<Items>>()?;
        let machine = self.caller.machine();
        let result = memory::holding(held, || machine.apply(call));
        let result = result.map_err(|error| self.error = Some(error)).ok()?;
        Scalar::of(&result).filter(|found| found.0 == site.result).map(|found| found.1)
    }
}

impl Entry {
    /// The inner error says why there is no code.
    pub(super) fn compile(
        machine: &mut Machine,
        translation: Translation,
    ) -> Result<std::result::Result<Self, String>> {
        let Translation { program, result, sites, inlined, registers } = translation;
        // A loop of the machine is a call too, and keeps a frame on the stack of the process.
        let calls = (2 * inlined).next_power_of_two().ilog2();
        let bytes = (inlined * (registers + 2) * size_of::<Value>() + (inlined - 1) * 1024)
            .next_power_of_two()
            .ilog2();
        let code = jit::compile(&program, &mut || machine.poll(0).is_ok());
        machine.poll(0)?;
        Ok(code.map(|code| Entry { code, result, sites, calls, bytes }))
    }

    /// What it leaves to the machine, in words.
    pub(super) fn remark(&self) -> Option<String> {
        self.sites.first().map(|site| format!("it calls the machine for {}", site.construct))
    }

    #[inline(always)]
    pub(super) fn call<'s>(
        &self,
        native: &Native,
        caller: &mut impl Caller<'s>,
        inputs: &[Input],
        allowance: Allowance,
        output: impl FnMut(Output),
    ) -> Result<Outcome> {
        let calls = (allowance.depth >> self.calls).min(allowance.bytes >> self.bytes);
        let (Some(calls), nesting @ ..MAX_NESTING) = (calls.checked_sub(2), native.nesting.get())
        else {
            return Ok(Outcome::Declined);
        };
        let room = Room { steps: allowance.steps.min(SLICE), calls, bytes: allowance.bytes };
        let mut host =
            Callbacks { caller, inputs, sites: &self.sites, steps: 0, overhead: 0, error: None };
        native.nesting.set(nesting + 1);
        let (usage, fault) = self.code.call(inputs, &mut host, room, output);
        native.nesting.set(nesting);
        Ok(match fault {
            None => Outcome::Returned {
                steps: usage.steps,
                total: host.steps + usage.steps,
                overhead: host.overhead + usage.copied / 4,
            },
            Some(Fault::Arithmetic(operator, left, right)) => {
                return Err(arithmetic_failure(operator, left, right));
            }
            Some(Fault::Floor(operand)) => return Err(floor_failure(operand)),
            Some(Fault::TooLarge) => return Err(too_large()),
            Some(Fault::Stopped) => {
                return host.error.map_or(Ok(Outcome::Abandoned("it met a constant")), Err);
            }
            Some(Fault::NotStarted) => Outcome::Declined,
            Some(Fault::Deep) => Outcome::Abandoned("its recursion went too deep for native code"),
            Some(Fault::Memory) => Outcome::Abandoned("its arrays came near the memory budget"),
            Some(Fault::Unsound) => {
                Outcome::Abandoned("native code met an index that is out of bounds")
            }
        })
    }
}
