//! A call from Rust that goes straight to native code. It makes no value, and no machine unless it needs one.

use super::entry::{Caller, Entry, Outcome};
use super::rebuild::Given;
use super::{Compilation, tier};
use crate::Result;
use crate::border::{array_datum, scalar_datum};
use crate::code::array::Scalar;
use crate::code::value::Value;
use crate::first_order::shape::Shape;
use crate::first_order::{Target, of_function};
use crate::function::{Function, lend};
use crate::machine::Machine;
use lmd_kernel::{Datum, DatumRef, Limits, Signature};
use lmd_native::jit::{Input, Output};
use std::cell::{Cell, OnceCell};

#[derive(Default)]
pub(crate) struct Direct {
    /// `None` inside if it has been refused.
    entry: OnceCell<Option<Entry>>,
    is_dropped: Cell<bool>,
    calls: Cell<u32>,
    /// How often it has been refused for now. Each time, it waits twice as long.
    waits: Cell<u32>,
}

struct FromRust<'s> {
    function: &'s Function,
    arguments: &'s [DatumRef<'s>],
    limits: &'s Limits,
    machine: Option<Box<Machine<'s>>>,
}

impl Given for FromRust<'_> {
    fn signature(&self) -> &Signature {
        &self.function.signature
    }

    fn lent(&self) -> &[&[u64]] {
        self.machine.as_ref().map_or(&[], |machine| &machine.lent)
    }

    fn input(&self, position: usize) -> Option<Value> {
        lend(self.arguments, position)
    }
}

impl<'s> Caller<'s> for FromRust<'s> {
    fn machine(&mut self) -> &mut Machine<'s> {
        self.machine
            .get_or_insert_with(|| Box::new(self.function.machine(self.arguments, self.limits)))
    }
}

const FEW_ARGUMENTS: usize = 6;
const SUBJECT: &str = "the function that Rust calls";

impl Direct {
    pub(crate) fn is_compiled(&self) -> bool {
        matches!(self.entry.get(), Some(Some(_))) && !self.is_dropped.get()
    }

    /// The arguments fit the type of `function`. Each way out writes its own result, since passing one on
    /// would cost as much as the rest of a short call.
    #[inline(always)]
    pub(crate) fn call(
        &self,
        function: &Function,
        arguments: &[DatumRef],
        limits: &Limits,
    ) -> Result<Datum> {
        let on_machine = || function.call_lent_on_machine(arguments, limits);
        let (entry, allowance) = match (self.entry.get(), limits.allowance()) {
            (Some(Some(entry)), Some(allowance)) if !self.is_dropped.get() => (entry, allowance),
            (None, _) => return self.warm_up(function, arguments, limits),
            _ => return on_machine(),
        };
        let (mut few, mut many) = ([Input::Word(0); FEW_ARGUMENTS], Vec::new());
        let inputs = few.get_mut(..arguments.len()).unwrap_or_else(|| {
            many.resize(arguments.len(), Input::Word(0));
            &mut many
        });
        for (input, argument) in inputs.iter_mut().zip(arguments) {
            *input = match *argument {
                DatumRef::Int(int) => Input::Word(int as u64),
                DatumRef::Nat(nat) if i64::try_from(nat).is_ok() => Input::Word(nat),
                DatumRef::Float(float) => Input::Word(float.to_bits()),
                DatumRef::Bool(bool) => Input::Word(bool.into()),
                DatumRef::Floats(floats) => Input::Array(bytemuck::cast_slice(floats)),
                DatumRef::Ints(ints) => Input::Array(bytemuck::cast_slice(ints)),
                _ => return on_machine(),
            };
        }
        let (native, mut word, mut outputs) = (&function.shared.native, 0, Vec::new());
        let mut caller = FromRust { function, arguments, limits, machine: None };
        let outcome = entry.call(
            native,
            &mut caller,
            inputs,
            allowance,
            #[inline(always)]
            |output| match (output, &entry.result) {
                (Output::Word(only), &Some(Shape::Scalar(scalar))) if scalar != Scalar::Index => {
                    word = only
                }
                (other, _) => outputs.push(other),
            },
        );
        match (outcome?, &entry.result) {
            (Outcome::Returned { .. }, &Some(Shape::Scalar(scalar))) if outputs.is_empty() => {
                Ok(scalar_datum(scalar, word))
            }
            (Outcome::Returned { .. }, Some(shape)) => {
                datum(shape, &mut outputs.into_iter(), inputs).map_or_else(on_machine, Ok)
            }
            (Outcome::Abandoned(reason), _) => {
                self.is_dropped.set(true);
                native.note(SUBJECT.into(), false, Some(reason.into()));
                on_machine()
            }
            _ => on_machine(),
        }
    }

    #[cold]
    fn warm_up(
        &self,
        function: &Function,
        arguments: &[DatumRef],
        limits: &Limits,
    ) -> Result<Datum> {
        let native = &function.shared.native;
        let length = arguments.iter().map(|argument| match argument {
            DatumRef::Floats(items) => items.len(),
            DatumRef::Ints(items) => items.len(),
            _ => 0,
        });
        // A long array will be the work of a loop, and that is worth many calls.
        let weight = 1 + length.max().unwrap_or(0).min(1 << 20) as u32 / 64;
        self.calls.set(self.calls.get().saturating_add(weight));
        let instructions = function.value.as_closure().map_or(0, |(_, closure)| closure.length);
        match native.compilation.get() {
            Compilation::WhenHot
                if self.calls.get() > tier::patience(instructions) << self.waits.get() => {}
            Compilation::AtOnce => {}
            _ => return function.call_lent_on_machine(arguments, limits),
        }
        let machine = &mut function.machine(&[], limits);
        let translation = of_function(
            machine,
            (Target::Process, "entry"),
            &function.value,
            &function.interface.parameters,
        );
        let entry = match translation {
            Ok(it) if it.result.as_ref().is_none_or(Shape::is_numeric) => {
                Entry::compile(machine, it)?
            }
            Ok(_) => Err("its result is not made of numbers, arrays and tuples".into()),
            Err(refusal) if refusal.is_for_now() => {
                self.calls.set(0);
                self.waits.set((self.waits.get() + 1).min(10));
                return function.call_lent_on_machine(arguments, limits);
            }
            Err(refusal) => Err(refusal.describe()?),
        };
        native.note(
            SUBJECT.into(),
            entry.is_ok(),
            entry.as_ref().map_or_else(|why| Some(why.clone()), Entry::remark),
        );
        self.entry.get_or_init(|| entry.ok());
        function.call_lent(arguments, limits)
    }
}

fn datum(
    shape: &Shape,
    outputs: &mut impl Iterator<Item = Output>,
    inputs: &[Input],
) -> Option<Datum> {
    if let Some([first, second]) = shape.as_pair() {
        return Some(Datum::data(
            "pair",
            [datum(first, outputs, inputs)?, datum(second, outputs, inputs)?],
        ));
    }
    let &(Shape::Scalar(scalar) | Shape::Array(scalar)) = shape else { return None };
    let datum = match outputs.next()? {
        Output::Word(word) => scalar_datum(scalar, word),
        Output::Array(words) => array_datum(scalar, words),
        Output::Given(position) => {
            let Input::Array(words) = inputs[position] else { return None };
            array_datum(scalar, words.to_vec())
        }
    };
    if scalar == Scalar::Index {
        outputs.next();
    }
    Some(datum)
}
