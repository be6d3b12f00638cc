//! A call from Rust that goes straight to native code. It makes no value, and no machine unless it needs one.

use super::entry::{Caller, Entry, Outcome, Outputs};
use super::rebuild::Given;
use super::{Compilation, tier};
use crate::Result;
use crate::border::{array_datum, scalar_datum};
use crate::code::array::Scalar;
use crate::code::value::Value;
use crate::first_order::shape::Shape;
use crate::first_order::{Refusal, Target, of_function};
use crate::function::{Function, lend};
use crate::machine::Machine;
use lmd_kernel::{Datum, DatumRef, Limits, Signature};
use lmd_native::jit::{Input, Output};
use smallvec::SmallVec;
use std::cell::{Cell, OnceCell};

#[derive(Default)]
pub(crate) struct Direct {
    /// `None` inside if it has been refused.
    entry: OnceCell<Option<Entry>>,
    is_dropped: Cell<bool>,
    calls: Cell<u32>,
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

const SUBJECT: &str = "the function that Rust calls";

impl Direct {
    pub(crate) fn is_compiled(&self) -> bool {
        matches!(self.entry.get(), Some(Some(_))) && !self.is_dropped.get()
    }

    /// The result, if native code makes the call. The arguments fit the type of `function`.
    #[inline]
    pub(crate) fn call(
        &self,
        function: &Function,
        arguments: &[DatumRef],
        limits: &Limits,
    ) -> Result<Option<Datum>> {
        let entry = match self.entry.get() {
            Some(Some(entry)) if !self.is_dropped.get() => entry,
            Some(_) => return Ok(None),
            None => return self.warm_up(function, arguments, limits),
        };
        let (mut inputs, mut outputs) = (SmallVec::<[Input; 8]>::new(), Outputs::new());
        for argument in arguments {
            inputs.push(match *argument {
                DatumRef::Int(int) => Input::Word(int as u64),
                DatumRef::Nat(nat) if i64::try_from(nat).is_ok() => Input::Word(nat),
                DatumRef::Float(float) => Input::Word(float.to_bits()),
                DatumRef::Bool(bool) => Input::Word(bool.into()),
                DatumRef::Floats(floats) => Input::Array(bytemuck::cast_slice(floats)),
                DatumRef::Ints(ints) => Input::Array(bytemuck::cast_slice(ints)),
                _ => return Ok(None),
            });
        }
        let Some(allowance) = limits.allowance() else { return Ok(None) };
        let (native, mut caller) =
            (&function.shared.native, FromRust { function, arguments, limits, machine: None });
        Ok(
            match (
                entry.call(native, &mut caller, &inputs, allowance, &mut outputs)?,
                &entry.result,
            ) {
                (Outcome::Returned { .. }, &Some(Shape::Scalar(scalar)))
                    if let Output::Word(word) = outputs[0] =>
                {
                    Some(scalar_datum(scalar, word))
                }
                (Outcome::Returned { .. }, Some(shape)) => {
                    datum(shape, &mut outputs.into_iter(), &inputs)
                }
                (Outcome::Abandoned(reason), _) => {
                    self.is_dropped.set(true);
                    native.note(SUBJECT.into(), false, Some(reason.into()));
                    None
                }
                _ => None,
            },
        )
    }

    #[cold]
    fn warm_up(
        &self,
        function: &Function,
        arguments: &[DatumRef],
        limits: &Limits,
    ) -> Result<Option<Datum>> {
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
            Compilation::WhenHot if self.calls.get() > tier::patience(instructions) => {}
            Compilation::AtOnce => {}
            _ => return Ok(None),
        }
        let machine = &mut function.machine(&[], limits);
        let translation = of_function(
            machine,
            (Target::Process, "entry"),
            &function.value,
            &function.interface.parameters,
        );
        let entry = match translation {
            Ok(it) if it.result.as_ref().is_none_or(Shape::is_numeric) => Entry::compile(it),
            Ok(_) => Err("its result is not made of numbers, arrays and tuples".into()),
            Err(Refusal::Pending(_)) => {
                self.calls.set(0);
                return Ok(None);
            }
            Err(refusal) => Err(refusal.describe()?),
        };
        native.note(
            SUBJECT.into(),
            entry.is_ok(),
            entry.as_ref().map_or_else(|why| Some(why.clone()), Entry::remark),
        );
        self.entry.get_or_init(|| entry.ok());
        self.call(function, arguments, limits)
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
