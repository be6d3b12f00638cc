//! The inner loop: the instructions that most programs consist of, where nothing is in their way.
//!
//! It returns the first instruction that needs more or fails, and has then changed nothing for that one.

use super::arithmetic::{binary, compare, compare_literal, offset};
use super::builtin::quick;
use super::{Caller, Frame, Machine, data};
use crate::code::instruction::Instruction;
use crate::code::unit::{Expr, Function, Place, Unit};
use crate::code::value::{Form, Value};
use lmd_kernel::Operator;
use std::rc::Rc;

/// Up to this register, a tail call leaves its arguments where they are. They are then moved once for many calls.
const DRIFT_END: usize = 256;

/// Why the loop over the code of one unit has ended.
pub(super) enum Pause {
    At(Instruction),
    /// A call has been entered, and it is time to look at the budgets.
    Poll,
    /// A call or return has led to another unit.
    Switch(Rc<Unit>),
}

/// The function at `callee`, if it takes `count` arguments, has room, and need not be offered for compiling.
#[inline(always)]
fn ready(callee: &Value, count: u32, room: usize) -> Option<(&Rc<Unit>, &Function)> {
    let (unit, function) = callee.as_closure()?;
    let patience = function.patience.get().checked_sub(1)?;
    (function.arity == count && function.registers as usize <= room).then(|| {
        function.patience.set(patience);
        (unit, function)
    })
}

/// Before a tail call out of `unit`, where the last caller may be.
#[inline(always)]
pub(super) fn leave_unit(callers: &mut [Caller], unit: &Rc<Unit>) {
    if let Some(caller) = callers.last_mut() {
        caller.unit.get_or_insert_with(|| unit.clone());
    }
}

impl Machine<'_> {
    /// It leaves the callers below `floor` alone.
    #[inline(always)]
    pub(super) fn within_unit(
        &mut self,
        unit: &Rc<Unit>,
        place: &mut Frame,
        floor: usize,
    ) -> Pause {
        let Machine { stack, callers, spare, budget, .. } = self;
        let (code, mut next) = (&unit.code[..], place.next as usize);
        let mut frame = &mut stack[place.base..];
        macro_rules! at {
            ($register:expr) => {
                frame[$register as usize]
            };
        }
        let pause = loop {
            let instruction = &code[next];
            next += 1;
            macro_rules! put {
                ($to:expr, $value:expr) => {{
                    let Some(value) = $value else { break Pause::At(*instruction) };
                    spare.put(&mut at!($to), value)
                }};
            }
            macro_rules! jump_unless {
                ($holds:expr, $target:expr) => {
                    match $holds {
                        Some(true) => {}
                        Some(false) => next = $target as usize,
                        None => break Pause::At(*instruction),
                    }
                };
            }
            macro_rules! entered {
                ($other:expr) => {
                    match (budget.meter.spend(place.size as usize), $other) {
                        (_, Some(other)) => break Pause::Switch(other),
                        (true, None) => break Pause::Poll,
                        (false, None) => {}
                    }
                };
            }
            match *instruction {
                Instruction::Copy { to, from } => put!(to, Some(at!(from).copy())),
                Instruction::Move { to, from } => put!(to, Some(at!(from).take())),
                Instruction::Captured { to, position } => {
                    put!(to, Some(Place::Captured(position).read(frame).copy()))
                }
                Instruction::Constant { to, position } => {
                    put!(to, Some(unit.constants[position as usize].copy()))
                }
                Instruction::Global { to, position, .. } => {
                    put!(to, unit.globals[position as usize].get().map(Value::copy))
                }
                // A type of a later stage mentions that stage, and has to lose its quote.
                Instruction::PassType { to, from, .. } => {
                    put!(to, matches!(at!(from), Value::Object(_)).then(|| at!(from).copy()))
                }
                Instruction::Closure { to, function, itself } => {
                    put!(to, Some(spare.closure(unit, function, frame, itself)))
                }
                Instruction::Construct { at, expr }
                    if let Expr::Node(Form::Constructor(constructor, arity), _) =
                        unit.exprs[expr as usize] =>
                {
                    let fields = &mut frame[at as usize..][..arity as usize];
                    put!(at, Some(spare.data(constructor, fields)))
                }
                Instruction::Case { scrutinee, table, is_last_use } => {
                    let value =
                        if is_last_use { at!(scrutinee).take() } else { at!(scrutinee).copy() };
                    match data::select(&unit.tables[table as usize], value, frame, spare) {
                        Some(entry) => next = entry as usize,
                        None => break Pause::At(*instruction),
                    }
                }
                Instruction::Feed { callee, count } => match at!(callee).as_closure() {
                    Some((_, function)) if function.arity > count => {}
                    _ => break Pause::At(*instruction),
                },
                Instruction::Jump(target) => next = target as usize,
                Instruction::Unless { test, target } => {
                    let is_bool = matches!(at!(test), Value::True | Value::False);
                    jump_unless!(is_bool.then_some(matches!(at!(test), Value::True)), target)
                }
                Instruction::Compare { operator, left, right, target } => {
                    jump_unless!(compare(operator, &at!(left), &at!(right)), target)
                }
                Instruction::CompareLiteral { operator, left, right, target } => {
                    jump_unless!(compare_literal(operator, &at!(left), right.into()), target)
                }
                Instruction::Match { size, to, target } => match at!(size) {
                    Value::Nat(0) => {}
                    Value::Nat(size) => {
                        put!(to, Some(Value::Nat(size - 1)));
                        next = target as usize;
                    }
                    _ => break Pause::At(*instruction),
                },
                Instruction::Add { to, left, right } => {
                    put!(to, binary(Operator::Add, &at!(left), &at!(right)))
                }
                Instruction::Offset { operator, to, left, right } => {
                    put!(to, offset(operator, &at!(left), right))
                }
                Instruction::Binary { operator, to, left, right } => {
                    put!(to, binary(operator, &at!(left), &at!(right)))
                }
                Instruction::Builtin { builtin, at } => {
                    put!(at, quick(builtin, &mut frame[at as usize..], spare))
                }
                Instruction::Call { callee, count }
                    if budget.meter.check_calls(callers.len() + 1).is_ok() =>
                {
                    let room = frame.len() - callee as usize;
                    let Some((target, function)) = ready(&at!(callee), count, room) else {
                        break Pause::At(*instruction);
                    };
                    let other = (!Rc::ptr_eq(target, unit)).then(|| target.clone());
                    let result = place.base + callee as usize;
                    let back = Frame { next: next as u32, ..*place };
                    callers.push(Caller {
                        unit: other.is_some().then(|| unit.clone()),
                        frame: back,
                        result,
                    });
                    (place.base, place.size, next) =
                        (result, function.frame_size, function.entry as usize);
                    (place.drift, frame) = (0, &mut frame[callee as usize..]);
                    entered!(other)
                }
                Instruction::TailCall { callee, count } if place.size > 0 => {
                    let room = frame.len() - callee as usize;
                    let Some((target, function)) = ready(&at!(callee), count, room) else {
                        break Pause::At(*instruction);
                    };
                    let other = (!Rc::ptr_eq(target, unit)).then(|| target.clone());
                    if other.is_some() {
                        leave_unit(&mut callers[floor..], unit);
                    }
                    let old_size = std::mem::replace(&mut place.size, function.frame_size);
                    next = function.entry as usize;
                    spare.clear(&mut frame[..old_size as usize]);
                    (place.base, place.drift) =
                        (place.base + callee as usize, place.drift + callee);
                    if place.base < DRIFT_END {
                        frame = &mut frame[callee as usize..];
                    } else {
                        let distance = std::mem::take(&mut place.drift) as usize;
                        place.base -= distance;
                        frame = &mut stack[place.base..];
                        spare.slide(frame, distance, count as usize + 1);
                    }
                    entered!(other)
                }
                Instruction::Return(from)
                    if callers.len() > floor
                        && let Some(caller) = callers.pop() =>
                {
                    let result = at!(from).take();
                    spare.clear(&mut frame[..place.size as usize]);
                    spare.put(&mut stack[caller.result], result);
                    (*place, next) = (caller.frame, caller.frame.next as usize);
                    if let Some(other) = caller.unit {
                        break Pause::Switch(other);
                    }
                    frame = &mut stack[place.base..];
                }
                _ => break Pause::At(*instruction),
            }
        };
        place.next = next as u32;
        pause
    }
}
