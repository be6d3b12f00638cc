//! Compiling a function or loop once the machine has run it often, for the shapes that it is called with.

use super::entry::{Caller, Entry, Outcome};
use super::rebuild::{Given, rebuild};
use super::{Compilation, Native};
use crate::Result;
use crate::code::build::Build;
use crate::code::unit::{Function, Unit};
use crate::code::value::{Kind, Value};
use crate::first_order::of_call;
use crate::first_order::shape::{Leaf, Shape};
use crate::machine::{Accelerator, Machine};
use lmd_kernel::internal::Metered;
use lmd_kernel::{Global, Signature};
use lmd_native::jit::Input;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// For one function. Each is for other shapes.
const MAX_VERSIONS: usize = 4;
/// What a call of native code costs, in the machine's steps or instructions.
const CROSSING_COST: u64 = 24;
/// A version that has lost so much against the machine is dropped.
const MAX_LOSS: i64 = 1 << 16;
/// What compiling one variable costs, in the machine's steps.
const STEPS_PER_VARIABLE: u64 = 1024;
/// The calls that the machine makes without asking, after one that no version fits.
const PATIENCE_AFTER_A_MISS: u32 = 64;

#[derive(Default)]
struct Tier {
    versions: RefCell<Vec<Rc<Version>>>,
    /// How often it has been refused for now. Each time, it waits twice as long.
    waits: Cell<u32>,
}

struct Version {
    call: Vec<Shape>,
    subject: String,
    /// `None` if it has been refused or dropped.
    entry: RefCell<Option<Rc<Entry>>>,
    /// What it has gained against the machine lately.
    balance: Cell<i64>,
}

/// The calls after which compiling so many instructions has cost about as much as running them on the machine.
pub(super) fn patience(instructions: u32) -> u32 {
    1500 + 100_000 / instructions.max(8)
}

/// The most variables that are worth compiling for a hot function of so many instructions, after so many steps.
/// What it calls may be far larger than itself, and seldom reached.
fn repaid(instructions: u32, steps: u64) -> usize {
    let earned = usize::try_from(steps / STEPS_PER_VARIABLE).unwrap_or(usize::MAX);
    earned.saturating_add(4000 + 8 * instructions as usize)
}

struct FromMachine<'c, 's> {
    machine: &'c mut Machine<'s>,
    /// The value of each input that is an array or is opaque.
    values: &'c [Option<&'c Value>],
}

impl Given for FromMachine<'_, '_> {
    fn signature(&self) -> &Signature {
        self.machine.signature
    }

    fn lent(&self) -> &[&[u64]] {
        &self.machine.lent
    }

    fn input(&self, position: usize) -> Option<Value> {
        self.values.get(position)?.cloned()
    }
}

impl<'s> Caller<'s> for FromMachine<'_, 's> {
    fn machine(&mut self) -> &mut Machine<'s> {
        self.machine
    }
}

impl Accelerator for Native {
    fn deferred(&self) -> &RefCell<FxHashSet<Global>> {
        &self.deferred
    }

    fn offer(
        &self,
        machine: &mut Machine,
        (unit, function): (&Unit, &Function),
        call: &[Value],
        times: u64,
    ) -> Result<Option<Value>> {
        let is_thrifty = self.compilation.get() == Compilation::WhenHot;
        if !function.is_watched.replace(true) && is_thrifty {
            function.patience.set(patience(function.length));
            if times <= function.patience.get().into() {
                return Ok(None);
            }
        }
        let Some(tier) =
            function.native.get_or_init(|| Box::new(Tier::default())).downcast_ref::<Tier>()
        else {
            return Ok(None);
        };
        let (signature, lent) = (machine.signature, SmallVec::<[_; 4]>::from_slice(&machine.lent));
        let (mut inputs, mut values) = (SmallVec::<[Input; 8]>::new(), SmallVec::<[_; 8]>::new());
        let mut fits = |version: &Version| {
            inputs.clear();
            values.clear();
            let mut add = |leaf| {
                let (input, value) = match leaf {
                    Leaf::Word(_, word) => (Input::Word(word), None),
                    Leaf::Array(_, value, words) => (Input::Array(words), Some(value)),
                    Leaf::Opaque(value) => (Input::Word(inputs.len() as u64), Some(value)),
                };
                inputs.push(input);
                values.push(value);
            };
            version.call.len() == call.len()
                && version
                    .call
                    .iter()
                    .zip(call)
                    .all(|(shape, value)| shape.fits(signature, &lent, value, &mut add))
        };
        let mut version = tier.versions.borrow().iter().find(|version| fits(version)).cloned();
        if version.is_none() && tier.versions.borrow().len() < MAX_VERSIONS {
            let Some(new) =
                self.version(machine, function, subject(signature, unit, function, call), call)?
            else {
                let waits = tier.waits.replace(tier.waits.get() + 1).min(16);
                function
                    .patience
                    .set(if is_thrifty { patience(function.length) } else { 1 } << waits);
                return Ok(None);
            };
            tier.versions.borrow_mut().push(new.clone());
            version = Some(new).filter(|new| fits(new));
        }
        let Some((version, entry)) =
            version.and_then(|it| it.entry.clone().into_inner().map(|entry| (it, entry)))
        else {
            let has_code =
                tier.versions.borrow().iter().any(|version| version.entry.borrow().is_some());
            function.patience.set(if has_code { PATIENCE_AFTER_A_MISS } else { MAX_LOSS as u32 });
            return Ok(None);
        };
        function.patience.set(0);

        let (allowance, start, mut outputs) =
            (machine.allowance(), machine.meter().steps(), SmallVec::<[_; 2]>::new());
        let mut caller = FromMachine { machine, values: &values };
        let reason =
            match entry.call(self, &mut caller, &inputs, allowance, |it| outputs.push(it))? {
                Outcome::Declined => return Ok(None),
                Outcome::Abandoned(reason) => reason,
                Outcome::Returned { steps, total, overhead } => {
                    let gain = (total + u64::from(function.length) * times) as i64
                        - (overhead + CROSSING_COST) as i64;
                    version.balance.set((version.balance.get() + gain).min(MAX_LOSS));
                    if is_thrifty && version.balance.get() < -MAX_LOSS {
                        self.drop_version(
                            &version,
                            "it does too little between calls from or to the machine",
                        );
                    }
                    let result = entry
                        .result
                        .as_ref()
                        .and_then(|shape| rebuild(shape, &mut outputs.into_iter(), &caller));
                    if result.is_some() {
                        return machine.spend(steps as usize).map(|()| result);
                    }
                    "a definition that it uses has been withdrawn"
                }
            };
        machine.meter().rewind(start);
        self.drop_version(&version, reason);
        Ok(None)
    }
}

impl Native {
    /// `None` if it is to be tried again later.
    fn version(
        &self,
        machine: &mut Machine,
        function: &Function,
        subject: String,
        call: &[Value],
    ) -> Result<Option<Rc<Version>>> {
        let opaque = |_: &Value| Some(Shape::Opaque);
        let shapes: Vec<_> = call
            .iter()
            .map(|value| Shape::of(machine, value, opaque).unwrap_or(Shape::Opaque))
            .collect();
        let is_thrifty = self.compilation.get() == Compilation::WhenHot;
        let most =
            if is_thrifty { repaid(function.length, machine.meter().steps()) } else { usize::MAX };
        let (is_pending, entry) = match of_call(machine, &shapes, most) {
            Ok(it) if is_thrifty && it.program.is_small(CROSSING_COST as usize) => {
                (false, Err("it is too small to repay a call from the machine".into()))
            }
            Ok(translation) => (false, Entry::compile(machine, translation)?),
            Err(refusal) => (refusal.is_for_now(), Err(refusal.describe()?)),
        };
        self.note(
            subject.clone(),
            entry.is_ok(),
            entry.as_ref().map_or_else(|why| Some(why.clone()), Entry::remark),
        );
        let entry = RefCell::new(entry.ok().map(Rc::new));
        Ok((!is_pending)
            .then(|| Rc::new(Version { call: shapes, subject, entry, balance: Cell::new(0) })))
    }

    fn drop_version(&self, version: &Version, reason: &str) {
        if version.entry.take().is_some() {
            self.note(version.subject.clone(), false, Some(reason.into()));
        }
    }
}

/// What to call the function, or the loop that it is the body of.
fn subject(signature: &Signature, unit: &Unit, function: &Function, call: &[Value]) -> String {
    let (names, origin): (Vec<_>, _) =
        (unit.binders(function).take(6).collect(), unit.origin.as_deref());
    let own = match (
        function.itself.and(names.first()),
        call[0].as_object().map(|object| &object.kind),
    ) {
        (_, Some(&Kind::Applied(global))) => {
            format!(
                "the `{}` over `\\{}`",
                signature.name(global).unwrap_or_default(),
                names.join(" ")
            )
        }
        (Some(&name), _) if origin.is_none_or(|origin| origin == name) => {
            return format!("`{name}`");
        }
        (Some(name), _) => format!("`{name}`"),
        _ if names.is_empty() => "the term".into(),
        _ => format!("the function `\\{}`", names.join(" ")),
    };
    origin.map_or(own.clone(), |origin| format!("{own} in `{origin}`"))
}
