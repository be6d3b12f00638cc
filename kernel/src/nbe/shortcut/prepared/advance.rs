//! The inner loop: the instructions that need only the tables, and cannot fail.

use super::Program;
use super::instruction::{ARGUMENTS, CLOSURE, FEW, Instruction, RETURN, WINDOW};
use super::instruction::{return_address, returns_to};
use crate::nbe::heap::{Heap, Lazy, Linked, SLACK};
use crate::nbe::primitive::on_small_literals;
use crate::nbe::value::{Object, Tag, Value};

#[derive(Clone, Copy)]
pub(super) struct State {
    /// The next instruction.
    pub(super) next: usize,
    /// Where the frame starts on the stack.
    pub(super) base: usize,
    /// The steps after which a call stops the loop, so that the budgets are looked at.
    pub(super) fuel: isize,
}

/// The tables that the loop seldom needs.
struct Tables<'h, 'a> {
    closures: &'h [Linked<'a>],
    objects: &'h [Object<'a>],
    /// Empty if definitions are to stay folded.
    lazies: &'h [Lazy<'a>],
    globals: &'h [Option<Value>],
}

impl Tables<'_, '_> {
    #[inline(always)]
    fn forced(&self, value: Value) -> Option<Value> {
        if value.is(Tag::Lazy) { self.lazies.get(value.payload())?.forced } else { Some(value) }
    }

    /// What calling `function` on `arguments` is known to come down to calling.
    #[inline(always)]
    fn callee(&self, function: Value, arguments: &[Value]) -> Option<Value> {
        let mut function = self.forced(function)?;
        if function.is(Tag::Object)
            && let Some(&Object::Fix { guard: Some(guard), unfolded, .. }) =
                self.objects.get(function.payload())
        {
            function = arguments.get(guard as usize)?.as_small().and(Some(unfolded))?;
        }
        if function.is(Tag::Closure) {
            self.closures.get(function.payload())?.flat
        } else {
            Some(function)
        }
    }
}

/// Runs up to an instruction that it cannot carry out, and returns that. `None` asks for room.
#[inline(never)]
pub(super) fn advance(
    program: &mut Program,
    heap: &mut Heap,
    is_eager: bool,
    state: &mut State,
) -> Option<Instruction> {
    let (code, entries, stack) = (&program.code[..], &program.entries[..], &mut program.stack[..]);
    let lazies = if is_eager { &heap.lazies[..] } else { &[] };
    // Behind a pointer, they leave the processor's registers to the rest.
    let tables =
        Tables { closures: &heap.closures, objects: &heap.objects, lazies, globals: &heap.globals };
    let tables = std::hint::black_box(&tables);
    // In 32 bits, adding to them needs no check for overflow.
    let (words, mut top, mut base) = (&mut heap.words[..], heap.top as u32, state.base as u32);
    let State { mut next, mut fuel, .. } = *state;

    let stopped_at = 'frames: loop {
        let Some(frame) = stack.get_mut(base as usize..base as usize + WINDOW) else { break None };
        let frame: &mut [Value; WINDOW] = frame.try_into().expect("it has that length");
        let result = loop {
            let instruction = &code[next];
            next += 1;
            macro_rules! at {
                ($register:expr) => {
                    frame[usize::from($register)]
                };
            }
            // The words at the top of the heap. Without room, the instruction is tried again.
            macro_rules! fresh {
                () => {
                    match words.get_mut(top as usize..top as usize + SLACK) {
                        Some(fresh) => fresh,
                        None => {
                            next -= 1;
                            break 'frames None;
                        }
                    }
                };
            }
            // Puts `$function` and its arguments in the frame that starts at `$start`.
            macro_rules! enter {
                ($start:expr, $function:expr, $arguments:expr) => {{
                    let captured = $start + ARGUMENTS + $arguments.len();
                    frame[$start + ARGUMENTS..captured].copy_from_slice(&$arguments);
                    if !$function.is(Tag::Flat) {
                        let callee = tables.callee($function, &frame[$start + ARGUMENTS..captured]);
                        $function = callee.unwrap_or($function);
                        if !$function.is(Tag::Flat) {
                            fuel -= $arguments.len() as isize;
                            (frame[$start + CLOSURE], next, base) =
                                ($function, $arguments.len() - 1, base + $start as u32);
                            continue 'frames;
                        }
                    }
                    frame[$start + CLOSURE] = $function;
                    let cell = &words[$function.payload()..$function.payload() + 1 + FEW];
                    frame[captured..captured + FEW].copy_from_slice(&cell[1..]);
                    next = entries[cell[0].payload()][$arguments.len() - 1] as usize;
                    fuel -= $arguments.len() as isize;
                    if fuel < 0 {
                        std::hint::cold_path();
                        next = $arguments.len() - 1;
                    }
                }};
            }
            macro_rules! stuck {
                ($function:expr, $arguments:expr) => {{
                    let fresh = fresh!();
                    for (position, argument) in $arguments.into_iter().enumerate() {
                        (fresh[2 * position], fresh[2 * position + 1]) = ($function, argument);
                        ($function, top, fuel) =
                            (Value::new(Tag::App, top as usize), top + 2, fuel - 1);
                    }
                    $function
                }};
            }
            macro_rules! call {
                ($to:expr, $function:expr, $arguments:expr) => {{
                    let (mut function, arguments) = (at!($function), $arguments.map(|a| at!(a)));
                    if !function.is_rigid() {
                        at!($to) = return_address(next, $to);
                        enter!(usize::from($to), function, arguments);
                        base += u32::from($to);
                        continue 'frames;
                    }
                    at!($to) = stuck!(function, arguments);
                }};
            }
            macro_rules! tail_call {
                ($function:expr, $arguments:expr) => {{
                    let (mut function, arguments) = (at!($function), $arguments.map(|a| at!(a)));
                    if function.is_rigid() {
                        break stuck!(function, arguments);
                    }
                    enter!(0, function, arguments);
                }};
            }
            macro_rules! close {
                ($header:expr, $count:expr, $captured:expr) => {{
                    let (fresh, closure) = (fresh!(), Value::new(Tag::Flat, top as usize));
                    fresh[0] = $header;
                    for (word, register) in fresh[1..].iter_mut().zip($captured) {
                        *word = at!(register);
                    }
                    top += 1 + u32::from($count);
                    closure
                }};
            }
            match *instruction {
                Instruction::Call1 { to, function, arguments } => call!(to, function, arguments),
                Instruction::Call2 { to, function, arguments } => call!(to, function, arguments),
                Instruction::Call3 { to, function, arguments } => call!(to, function, arguments),
                Instruction::Call4 { to, function, arguments } => call!(to, function, arguments),
                Instruction::Tail1 { function, arguments } => {
                    tail_call!(function, arguments);
                }
                Instruction::Tail2 { function, arguments } => {
                    tail_call!(function, arguments);
                }
                Instruction::Tail3 { function, arguments } => {
                    tail_call!(function, arguments);
                }
                Instruction::Tail4 { function, arguments } => {
                    tail_call!(function, arguments);
                }
                Instruction::Return(result) => break at!(result),
                Instruction::Move { to, from } => at!(to) = at!(from),
                Instruction::Constant { to, value } => at!(to) = value,
                Instruction::Close { to, count, captured, header } => {
                    at!(to) = close!(header, count, captured)
                }
                Instruction::ReturnClosure { count, captured, header } => {
                    break close!(header, count, captured);
                }
                Instruction::Unpack { to, count } => {
                    let captured = &words[frame[CLOSURE].payload() + 1..][..usize::from(count)];
                    frame[usize::from(to)..][..captured.len()].copy_from_slice(captured);
                }
                Instruction::Global { to, slot, .. } => {
                    let ready = |value| if is_eager { tables.forced(value) } else { Some(value) };
                    let Some(value) = tables.globals[slot as usize].and_then(ready) else {
                        break 'frames Some(*instruction);
                    };
                    at!(to) = value;
                }
                Instruction::Binary { to, operator, number, left, right } => {
                    let Some(value) = on_small_literals(operator, number, at!(left), at!(right))
                    else {
                        break 'frames Some(*instruction);
                    };
                    at!(to) = value;
                    fuel -= 1;
                }
                Instruction::If { test, yes, .. } if at!(test) == Value::TRUE => {
                    next = yes as usize
                }
                Instruction::If { test, no, .. } if at!(test) == Value::FALSE => next = no as usize,
                Instruction::Match { test, zero, .. } if at!(test) == Value::ZERO => {
                    next = zero as usize
                }
                Instruction::Match { to, test, successor, .. } if at!(test).is(Tag::Nat) => {
                    at!(to) = Value::new(Tag::Nat, at!(test).payload() - 1);
                    next = successor as usize;
                }
                Instruction::Jump(target) => next = target as usize,
                _ => break 'frames Some(*instruction),
            }
        };
        let down;
        (next, down) = returns_to(std::mem::replace(&mut frame[RETURN], result));
        base -= down as u32;
    };
    (*state, heap.top) = (State { next, base: base as usize, fuel }, top as usize);
    stopped_at
}
