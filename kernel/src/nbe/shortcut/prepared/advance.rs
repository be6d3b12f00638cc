//! The inner loop: the instructions that need only the tables, and cannot fail.

use super::Program;
use super::instruction::{ARGUMENTS, CLOSURE, FEW, Instruction, RETURN, Register, WINDOW};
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

/// The tables through which a value may lead to a flat closure.
struct Indirections<'h, 'a> {
    closures: &'h [Linked<'a>],
    objects: &'h [Object<'a>],
    /// Empty if definitions are to stay folded.
    lazies: &'h [Lazy<'a>],
}

impl Indirections<'_, '_> {
    #[inline(always)]
    fn forced(&self, value: Value) -> Option<Value> {
        self.lazies.get(value.payload())?.forced
    }

    /// What calling `function` on `arguments` is known to come down to calling.
    #[inline(never)]
    fn callee(&self, mut function: Value, arguments: &[Value]) -> Value {
        if function.is(Tag::Lazy) {
            function = self.forced(function).unwrap_or(function);
        }
        if function.is(Tag::Object)
            && let Object::Fix { guard: Some(guard), unfolded, .. } =
                self.objects[function.payload()]
            && arguments.get(guard as usize).is_some_and(|guard| guard.as_small().is_some())
        {
            function = unfolded;
        }
        if function.is(Tag::Closure) {
            function = self.closures[function.payload()].flat.unwrap_or(function);
        }
        function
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
    let (words, mut top, globals) = (&mut heap.words[..], heap.top, &heap.globals[..]);
    let lazies = if is_eager { &heap.lazies[..] } else { &[] };
    let tables = Indirections { closures: &heap.closures, objects: &heap.objects, lazies };
    let State { mut next, mut base, mut fuel } = *state;

    let stopped_at = 'frames: loop {
        let Some(frame) = stack.get_mut(base..base + WINDOW) else { break None };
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
                    match words.get_mut(top..top + SLACK) {
                        Some(fresh) => fresh,
                        None => {
                            next -= 1;
                            break 'frames None;
                        }
                    }
                };
            }
            // Gives the stuck application, or enters the function in a frame at `$to`.
            macro_rules! call {
                ($to:expr, $function:expr, $arguments:expr) => {{
                    let (mut function, arguments) = (at!($function), $arguments.map(|a| at!(a)));
                    fuel -= arguments.len() as isize;
                    if !function.is_rigid() {
                        let mut start = 0;
                        if let Some::<Register>(to) = $to {
                            start = usize::from(to);
                            frame[start + RETURN] = return_address(next, to);
                        }
                        let captured = start + ARGUMENTS + arguments.len();
                        frame[start + ARGUMENTS..captured].copy_from_slice(&arguments);
                        if !function.is(Tag::Flat) {
                            function = tables.callee(function, &frame[start + ARGUMENTS..captured]);
                        }
                        frame[start + CLOSURE] = function;
                        next = arguments.len() - 1;
                        if function.is(Tag::Flat) && fuel >= 0 {
                            let cell = &words[function.payload()..][..1 + FEW];
                            frame[captured..captured + FEW].copy_from_slice(&cell[1..]);
                            next = entries[cell[0].payload()][next] as usize;
                        }
                        base += start;
                        if start == 0 { continue } else { continue 'frames }
                    }
                    let fresh = fresh!();
                    for (position, argument) in arguments.into_iter().enumerate() {
                        (fresh[2 * position], fresh[2 * position + 1]) = (function, argument);
                        function = Value::new(Tag::App, top);
                        top += 2;
                    }
                    function
                }};
            }
            match *instruction {
                Instruction::Call1 { to, function, arguments } => {
                    at!(to) = call!(Some(to), function, arguments)
                }
                Instruction::Call2 { to, function, arguments } => {
                    at!(to) = call!(Some(to), function, arguments)
                }
                Instruction::Call3 { to, function, arguments } => {
                    at!(to) = call!(Some(to), function, arguments)
                }
                Instruction::Call4 { to, function, arguments } => {
                    at!(to) = call!(Some(to), function, arguments)
                }
                Instruction::Tail1 { function, arguments } => {
                    break call!(None, function, arguments);
                }
                Instruction::Tail2 { function, arguments } => {
                    break call!(None, function, arguments);
                }
                Instruction::Tail3 { function, arguments } => {
                    break call!(None, function, arguments);
                }
                Instruction::Tail4 { function, arguments } => {
                    break call!(None, function, arguments);
                }
                Instruction::Return(result) => break at!(result),
                Instruction::Move { to, from } => at!(to) = at!(from),
                Instruction::Constant { to, value } => at!(to) = value,
                Instruction::Close { to, count, captured, header } => {
                    let fresh = fresh!();
                    fresh[0] = header;
                    fresh[1..=FEW].copy_from_slice(&captured.map(|register| at!(register)));
                    at!(to) = Value::new(Tag::Flat, top);
                    top += 1 + usize::from(count);
                }
                Instruction::Unpack { to, count } => {
                    let captured = &words[frame[CLOSURE].payload() + 1..][..usize::from(count)];
                    frame[usize::from(to)..][..captured.len()].copy_from_slice(captured);
                }
                Instruction::Global { to, slot, .. } => {
                    let needs_forcing = |value: Value| is_eager && value.is(Tag::Lazy);
                    let ready = |value| {
                        if needs_forcing(value) { tables.forced(value) } else { Some(value) }
                    };
                    let Some(value) = globals[slot as usize].and_then(ready) else {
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
        base -= down;
    };
    (*state, heap.top) = (State { next, base, fuel }, top);
    stopped_at
}
