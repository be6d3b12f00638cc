//! Compiling a function or a loop once the machine has run it often.

pub(super) use super::entry::on_long_stack;

use super::Compilation;
use super::entry::enter;
use crate::Result;
use crate::code::tree::Tree;
use crate::machine::{Machine, Sources};
use lmd_ir::heap::{Head, Kind, RoutineRef, Value};
use lmd_ir::passes::specialize::Specializer;
use lmd_ir::{Element, End, Op, Operands, Prim, Program, Type, passes};
use lmd_kernel::internal::Metered;
use lmd_native::jit::{Compiled, Fault, call_closure};
use smallvec::smallvec;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// Cranelift would take some seconds for more, and cannot be stopped within a function.
const MAX_SIZE: usize = 400_000;
/// About what compiling takes for each node of the source, in bytes and in the machine's steps.
const NODE_BYTES: usize = 512;
const NODE_STEPS: u64 = 1024;
/// So many nodes of other functions can always be compiled along.
const FREE_NODES: usize = 4000;
/// Options can change between executions, and memory can be freed, so it asks again after so many calls.
const LATER: u32 = 1 << 16;
/// A loop with fewer rounds left is not worth compiling by itself.
const FEW_ROUNDS: i64 = 64;
/// What a routine keeps its own code under.
const ENTRY: u32 = 0;
/// It marks the key of code that cannot be had.
const REFUSED: u32 = 1 << 31;

type Enter = fn(&mut Machine, &mut [Value]) -> Result<Value>;

fn is_eager(machine: &Machine) -> bool {
    machine.is_native && machine.shared.native.compilation.get() == Compilation::AtOnce
}

/// The calls after which compiling has cost about as much as running on the machine.
pub(crate) fn patience(machine: &Machine, routine: &RoutineRef) -> u32 {
    if is_eager(machine) { 0 } else { 1500 + 100_000 / routine.size.max(8) }
}

/// The rounds of a loop that the machine does before it is compiled. They compute the definitions that it uses.
pub(crate) fn first_rounds(machine: &Machine, count: i64) -> i64 {
    if is_eager(machine) { count.min(1) } else { 16 }
}

/// Why there is no code. With `None`, there may be some later.
type Refusal = Option<String>;

/// How many nodes may still be compiled, and the budget that says so.
///
/// Steps for compiling are not taken from the program, which could then fail for having been compiled. They have an
/// account of their own, which may not outgrow the steps that are left.
fn room(machine: &mut Machine) -> (usize, &'static str) {
    let left = machine.allowance();
    let steps = if is_eager(machine) { u64::MAX } else { left.steps };
    let paid = usize::try_from(steps / NODE_STEPS).unwrap_or(usize::MAX);
    (left.bytes / NODE_BYTES, "memory").min((paid.saturating_sub(machine.compiled_nodes), "step"))
}

/// Code for the entry that `write` writes, whose own function has `size` nodes.
fn compile(
    machine: &mut Machine,
    subject: String,
    size: usize,
    write: impl FnOnce(&mut Specializer) -> Result<End>,
) -> Result<std::result::Result<Compiled, Refusal>> {
    // What it calls may be far larger than itself, and seldom reached. So the steps so far have to pay for that.
    let repaid = usize::try_from(machine.meter().steps() / NODE_STEPS).unwrap_or(MAX_SIZE);
    let (room, budget) = room(machine);
    let most = (size + FREE_NODES).saturating_add(repaid).min(room).min(MAX_SIZE);
    let outcome = if size >= MAX_SIZE {
        Err(Some("it is too large".into()))
    } else if size >= most {
        Err(None)
    } else {
        let mut world = Sources { machine, computes_definitions: false };
        let mut specializer = Specializer::new(&mut world, "entry", most);
        let end = write(&mut specializer)?;
        let (program, nested) = specializer.finish(end, &[Type::Any]);
        machine.shared.native.most_nested.update(|most| most.max(nested));
        machine.compiled_nodes += size.max(program.variables.len());
        generate(machine, program).map_err(Some)
    };
    machine.poll(0)?;
    let reason = outcome.as_ref().err().map(|why| {
        why.clone().unwrap_or_else(|| format!("the {budget} budget has no room for compiling it"))
    });
    machine.shared.native.note(subject, outcome.is_ok(), reason);
    Ok(outcome)
}

fn generate(machine: &mut Machine, mut program: Program) -> std::result::Result<Compiled, String> {
    passes::optimize(&mut program);
    machine.poll(0).map_err(|_| "compiling was stopped")?;
    passes::manage_memory(&mut program, MAX_SIZE).ok_or("it is too large")?;
    Compiled::new(&program, &mut || machine.poll(0).is_ok())
}

/// Has `routine` keep the code under `key`, or that there is none. Says whether there is.
fn settle(routine: &RoutineRef, key: u32, outcome: std::result::Result<Compiled, Refusal>) -> bool {
    outcome
        .map(|code| code.give_to(routine, key, key == ENTRY))
        .map_err(|why| why.map(|_| routine.keep(key | REFUSED, Rc::new(()))))
        .is_ok()
}

/// How to call a closure of `routine` natively, if that can be done. If not, this sets its patience anew.
pub(crate) fn offer(machine: &mut Machine, routine: &RoutineRef) -> Result<Option<Enter>> {
    if machine.is_native && routine.entry() == 0 && routine.kept(ENTRY | REFUSED).is_none() {
        let outcome = compile(machine, subject(routine, None), routine.size as usize, |it| {
            let call: Operands = (0..=routine.arity).map(|_| it.parameter(Type::Any)).collect();
            it.assume_closure(call[0], routine);
            it.apply(&call, true)
        })?;
        settle(routine, ENTRY, outcome);
    }
    if !machine.is_native || routine.entry() == 0 {
        routine.patience.set(LATER);
        return Ok(None);
    }
    Ok(Some(|machine, call| enter(machine, |host, stack| call_closure(call, host, stack))))
}

/// The result of the rounds from `first` on, if native code does them. For a `fold` it then takes `total`.
pub(crate) fn offer_loop(
    machine: &mut Machine,
    (element, is_fold): (Element, bool),
    function: &Value,
    ty: &Value,
    [first, count]: [i64; 2],
    total: &mut Value,
) -> Result<Option<Value>> {
    let partial = Head::new(Kind::Partial, 0);
    let parts = function.fields_of(partial).unwrap_or(std::slice::from_ref(function));
    let Some(routine) = parts[0]
        .routine_ref()
        .filter(|_| machine.is_native && parts.len() < 1 << 16 && first < count)
    else {
        return Ok(None);
    };
    let key = (parts.len() as u32) << 8
        | element.head().tag() << 2
        | u32::from(element == Element::Unknown) << 1
        | u32::from(is_fold);
    if routine.kept(key).is_none() {
        let is_hot = first > 0 && count - first > FEW_ROUNDS.max(routine.patience.get().into());
        // A test also sees loops that are taken over after a round.
        if !(is_hot || (is_eager(machine) && first >= count % 2))
            || routine.kept(key | REFUSED).is_some()
        {
            return Ok(None);
        }
        let name = if is_fold { "fold" } else { "build" };
        let outcome =
            compile(machine, subject(&routine, Some(name)), routine.size as usize, |it| {
                let [mut function, ty, first, count, total] =
                    [(); 5].map(|()| it.parameter(Type::Any));
                let open = Op::new(Prim::Open(partial, parts.len() as u32), &[function]);
                let parts = if parts.len() > 1 { it.emit(open) } else { smallvec![function] };
                it.assume_closure(parts[0], &routine);
                if parts.len() > 1 {
                    function = it.op(Prim::Partial, &parts);
                }
                Ok(End::Yield(smallvec![match is_fold {
                    true => it.resume_fold(element, ty, [first, count], [total, function])?,
                    false => it.repeat(element, ty, [first, count], &[function])?,
                }]))
            })?;
        if !settle(&routine, key, outcome) {
            return Ok(None);
        }
    }
    let total = if is_fold { total.take() } else { Value::NOTHING };
    let call = &mut [function.clone(), ty.clone(), Value::nat(first), Value::nat(count), total];
    enter(machine, |host, stack| {
        Compiled::call_kept((&routine, key), call, host, stack).unwrap_or(Err(Fault::Misfit))
    })
    .map(Some)
}

/// The code of a function that Rust calls. It is for that very closure, so what that has captured is constant.
#[derive(Default)]
pub(crate) struct Direct {
    /// `None` inside if it has been refused.
    code: OnceCell<Option<Compiled>>,
    calls: Cell<u32>,
}

impl Direct {
    pub(crate) fn is_compiled(&self) -> bool {
        matches!(self.code.get(), Some(Some(_)))
    }

    /// The first of `call` is always the same.
    #[inline(always)]
    pub(crate) fn call(&self, machine: &mut Machine, call: &[Value]) -> Result<Value> {
        if machine.is_native && self.code.get().is_none() {
            self.warm_up(machine, call)?;
        }
        let Some(Some(code)) = self.code.get().filter(|_| machine.is_native) else {
            return machine.apply(call.iter().cloned());
        };
        let bytes = machine.budget().bytes();
        machine.meter().poll_inline(bytes)?;
        enter(machine, |host, stack| code.call_on_copies(call, host, stack))
    }

    #[cold]
    fn warm_up(&self, machine: &mut Machine, call: &[Value]) -> Result<()> {
        // A long array will be the work of a loop, and that is worth many calls.
        let length = call.iter().filter_map(Value::as_array).map(|array| array.len()).max();
        let before = self.calls.replace(
            self.calls.get().saturating_add(1 + length.unwrap_or(0).min(1 << 20) as u32 / 64),
        );
        let routine = call[0].routine_ref().or_else(|| call[0].fields().first()?.routine_ref());
        // The first call computes the definitions that it uses.
        let is_hot = before > 0
            && self.calls.get() >= routine.as_ref().map_or(0, |it| patience(machine, it));
        if is_hot || is_eager(machine) {
            let outcome = compile(
                machine,
                "the function that Rust calls".into(),
                routine.map_or(0, |it| it.size as usize),
                |it| {
                    let mut operands: Operands =
                        call.iter().map(|_| it.parameter(Type::Any)).collect();
                    operands[0] = it.program.operand(&call[0]);
                    if call.len() == 1 {
                        Ok(End::Yield(operands))
                    } else {
                        it.apply(&operands, true)
                    }
                },
            )?;
            match outcome {
                Err(None) => self.calls.set(0),
                outcome => drop(self.code.set(outcome.ok())),
            }
        }
        Ok(())
    }
}

/// What to call the function, or the loop that it is the body of.
fn subject(routine: &RoutineRef, of_loop: Option<&str>) -> String {
    let (tree, function) = (Tree::of(routine.unit()), Tree::function(routine));
    let (names, origin): (Vec<_>, _) =
        (tree.binders(function).take(6).collect(), tree.origin.as_deref());
    let own = match (names.first().filter(|_| routine.is_recursive), of_loop) {
        (_, Some(name)) => format!("the `{name}` over `\\{}`", names.join(" ")),
        (Some(&name), _) if origin.is_none_or(|origin| origin == name) => {
            return format!("`{name}`");
        }
        (Some(name), _) => format!("`{name}`"),
        _ if function.applies.is_some() => "a constructor or primitive".into(),
        _ if names.is_empty() => "the term".into(),
        _ => format!("the function `\\{}`", names.join(" ")),
    };
    origin.map_or(own.clone(), |origin| format!("{own} in `{origin}`"))
}
