//! The inner loop. It stays there for the calls of closures that have just their arguments.

use super::Machine;
use super::arithmetic::{binary, bits, compare, failure};
use super::call::{Caller, Next, Place, Then, takes_more};
use super::perform::{get, quick};
use crate::Result;
use crate::code::build::Build;
use crate::code::needs_value;
use crate::code::value::Items;
use lmd_ir::Type;
use lmd_ir::bytecode::{Bytecode, Instruction, Source, Span, UNUSED};
use lmd_ir::heap::{Head, Kind, RoutineRef, Value};
use lmd_kernel::Global;

#[inline(always)]
fn fetch(source: Source, code: &Bytecode, frame: &mut [Value]) -> Value {
    match source {
        Source::Copy(register) => frame[register as usize].clone(),
        Source::Move(register) => frame[register as usize].take(),
        Source::Constant(position) => code.constants[position as usize].clone(),
    }
}

/// Puts the values of `sources` into the registers from `to` on, and gives their number.
#[inline(always)]
fn gather(sources: Span, to: u32, code: &Bytecode, frame: &mut [Value]) -> usize {
    let sources = sources.of(&code.sources);
    for (to, &source) in (to as usize..).zip(sources) {
        frame[to] = fetch(source, code, frame);
    }
    sources.len()
}

impl Machine<'_> {
    /// It leaves the callers below `floor` alone.
    pub(super) fn run(
        &mut self,
        Place { mut routine, mut base, mut next }: Place,
        floor: usize,
    ) -> Result<Next> {
        'frame: loop {
            let code =
                routine.bytecode.get().expect("a routine gets its bytecode before it is entered");
            let frame = &mut self.stack[base..];
            macro_rules! at {
                ($register:expr) => {
                    frame[$register as usize]
                };
            }
            macro_rules! arithmetic {
                ($function:ident($operator:expr, $ty:expr, $left:expr, $right:expr)) => {
                    match $right.and_then(|right| $function($operator, $ty, &at!($left), right)) {
                        Some(result) => result,
                        None => return Err(failure($operator, $ty, &at!($left), $right)),
                    }
                };
            }
            // It ends in a call, whose frame is at `base`.
            let count = loop {
                next += 1;
                match code.instructions[next as usize - 1] {
                    Instruction::Set { to, from } => at!(to) = fetch(from, code, frame),
                    Instruction::Drop(register) => at!(register) = Value::NOTHING,
                    Instruction::Binary { operator, ty, to, left, right } => {
                        at!(to) = arithmetic!(binary(operator, ty, left, bits(ty, &at!(right))))
                    }
                    Instruction::BinaryLiteral { operator, ty, to, left, right } => {
                        at!(to) =
                            arithmetic!(binary(operator, ty, left, Some(i64::from(right) as u64)))
                    }
                    Instruction::Compare { operator, ty, left, right, target } => {
                        if !arithmetic!(compare(operator, ty, left, bits(ty, &at!(right)))) {
                            next = target;
                        }
                    }
                    Instruction::CompareLiteral { operator, ty, left, right, target } => {
                        if !arithmetic!(compare(operator, ty, left, Some(i64::from(right) as u64)))
                        {
                            next = target;
                        }
                    }
                    Instruction::Unless { test, target } => match at!(test).bits(Type::Bool) {
                        Some(0) => next = target,
                        Some(_) => {}
                        None => return Err(needs_value("a test")),
                    },
                    Instruction::Switch { test, targets } => {
                        let target = at!(test)
                            .head()
                            .and_then(|head| select(targets.of(&code.targets), head));
                        next = target.ok_or_else(|| needs_value("a `match`"))?;
                    }
                    Instruction::Jump(target) => next = target,
                    Instruction::Construct { to, head, fields } => {
                        at!(to) = Value::object(
                            head,
                            fields.of(&code.sources).iter().map(|&it| fetch(it, code, frame)),
                        )
                    }
                    Instruction::Closure { to, routine: position, captured } => {
                        let own = routine
                            .sibling(position)
                            .expect("a function makes closures of its own unit");
                        at!(to) = own.closure(
                            captured.of(&code.sources).iter().map(|&it| fetch(it, code, frame)),
                        )
                    }
                    Instruction::Open { object, is_last, head, registers } => {
                        let registers = registers.of(&code.fields);
                        if at!(object)
                            .fields_of(head)
                            .is_none_or(|fields| fields.len() != registers.len())
                        {
                            return Err(needs_value(if head == Head::data(Global::CONS) {
                                "a primitive"
                            } else {
                                "a `match`"
                            }));
                        }
                        let object = if is_last { at!(object).take() } else { at!(object).clone() };
                        object.open(
                            |position| registers[position] != UNUSED,
                            |position, field| at!(registers[position]) = field,
                        );
                    }
                    Instruction::Get { to, array, is_last, index } => {
                        let found = get(&at!(array), &at!(index))
                            .ok_or_else(|| needs_value("a primitive"))?;
                        if is_last {
                            at!(array) = Value::NOTHING;
                        }
                        at!(to) = found;
                    }
                    Instruction::Global { to, position } => {
                        match &code.globals[position as usize] {
                            (_, known) if let Some(value) = known.get() => at!(to) = value.clone(),
                            (global, known) => {
                                let value = self.global(*global)?;
                                self.stack[base + to as usize] =
                                    known.get_or_init(|| value).clone();
                                continue 'frame;
                            }
                        }
                    }
                    Instruction::Perform { to, prim, operands } => {
                        let (prim, count) =
                            (code.prims[prim as usize], gather(operands, to, code, frame));
                        let operands = &mut frame[to as usize..][..count];
                        if let Some(result) = quick(prim, operands) {
                            at!(to) = result;
                            continue;
                        }
                        let mut operands: Items = operands.iter_mut().map(Value::take).collect();
                        self.stack[base + to as usize] = self.perform(prim, &mut operands)?;
                        continue 'frame;
                    }
                    Instruction::Feed { to, call } => {
                        let (sources, result) = (call.of(&code.sources), base + to as usize);
                        at!(to) = fetch(sources[0], code, frame);
                        if !takes_more(&at!(to), sources.len() - 1) {
                            let count =
                                gather(Span { start: call.start + 1, ..call }, to + 1, code, frame);
                            self.wait(Then::Resume(Place { routine, base, next }), result)?;
                            self.wait(Then::Feed(count as u32), result)?;
                            return Ok(Next::Call(result, count));
                        }
                    }
                    Instruction::Call { to, call } => {
                        let (count, result) = (gather(call, to, code, frame), base + to as usize);
                        self.wait(Then::Resume(Place { routine, base, next }), result)?;
                        base = result;
                        break count - 1;
                    }
                    Instruction::TailCall { free, call } => {
                        let count = gather(call, free, code, frame);
                        (0..count).for_each(|to| frame[to] = frame[free as usize + to].take());
                        break count - 1;
                    }
                    Instruction::Return(from) => {
                        let result = fetch(from, code, frame);
                        let is_above = self.callers.len() > floor;
                        let Some(Caller(Then::Resume(place), to)) =
                            self.callers.pop_if(|it| is_above && matches!(it.0, Then::Resume(_)))
                        else {
                            return Ok(Next::Return(result));
                        };
                        self.stack[to] = result;
                        Place { routine, base, next } = place;
                        continue 'frame;
                    }
                    Instruction::Never => return Err(needs_value("a `match`")),
                }
            };
            let Some((callee, registers, cost)) = ready(&self.stack[base], count) else {
                return Ok(Next::Call(base, count));
            };
            (routine, next) = (callee, 0);
            self.reserve(base + registers);
            self.spend(cost)?;
        }
    }
}

/// The routine of `function`, its registers and its cost, if it takes `count` arguments and need not be offered for compiling.
#[inline(always)]
fn ready(function: &Value, count: usize) -> Option<(RoutineRef, usize, usize)> {
    let routine = function.routine().filter(|it| it.arity as usize == count)?;
    let code = routine.bytecode.get()?;
    routine.patience.set(routine.patience.get().checked_sub(1)?);
    Some((function.routine_ref()?, code.registers as usize, code.cost))
}

#[inline(always)]
fn select(targets: &[(u32, u32)], head: Head) -> Option<u32> {
    // Most have an arm for each constructor, and those are numbered without gaps.
    let guess = head.bits().wrapping_sub(targets.first()?.0) >> lmd_ir::heap::layout::KIND_BITS;
    let found = targets.get(guess as usize).filter(|it| it.0 == head.bits());
    let found =
        found.or_else(|| targets.get(targets.binary_search_by_key(&head.bits(), |it| it.0).ok()?));
    found
        .or_else(|| targets.last().filter(|it| it.0 == u32::MAX && head.kind() == Kind::Data))
        .map(|it| it.1)
}
