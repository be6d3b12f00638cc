//! The inner loop: the instructions that need only the tables, and cannot fail.

use super::Program;
use super::instruction::returns_to;
use super::instruction::{
    ARGUMENTS, CLOSURE, FEW, Instruction, MAX_ARGUMENTS, MAX_SKIP, Made, Operands, RETURN,
    Register, WINDOW,
};
use crate::nbe::heap::{Heap, Lazy, Linked, SLACK};
use crate::nbe::primitive::{on_small_literals, projection};
use crate::nbe::recursion::is_plainly_known;
use crate::nbe::value::{Tag, Value};
use std::cell::Cell;

#[derive(Clone, Copy)]
pub(super) struct State {
    /// The next instruction.
    pub(super) next: usize,
    /// Where the frame starts on the stack.
    pub(super) base: usize,
    /// The steps after which a call stops the loop, so that the budgets are looked at.
    pub(super) fuel: isize,
}

/// What the loop needs less often. Behind a pointer, it leaves the processor's registers to the rest.
struct Tables<'h, 'a> {
    stack: &'h [Cell<Value>],
    base: Cell<u32>,
    entries: &'h [[u32; MAX_ARGUMENTS]],
    arms: &'h [u32],
    closures: &'h [Linked<'a>],
    lazies: &'h [Lazy<'a>],
    /// From the second place on, if definitions are to be forced.
    globals: &'h [Option<Value>],
    is_eager: bool,
}

impl Tables<'_, '_> {
    /// The flat closure that another kind of `function` is known to come down to.
    #[inline(always)]
    fn callee(&self, mut function: Value) -> Option<Value> {
        if function.is(Tag::Lazy) && self.is_eager {
            function = self.lazies[function.payload()].forced?;
            if function.is(Tag::Flat) {
                return Some(function);
            }
        }
        function.is(Tag::Closure).then(|| self.closures[function.payload()].flat)?
    }
}

/// Runs up to an instruction that it cannot carry out, and returns that. `None` asks for room.
pub(super) fn advance(
    program: &mut Program,
    heap: &mut Heap,
    is_eager: bool,
    state: &mut State,
) -> Option<Instruction> {
    let tables = Tables {
        stack: Cell::from_mut(&mut program.stack[..]).as_slice_of_cells(),
        base: Cell::new(state.base as u32),
        entries: &program.entries,
        arms: &program.arms,
        closures: &heap.closures,
        lazies: &heap.lazies,
        globals: heap.globals.get(is_eager.into()..).unwrap_or_default(),
        is_eager,
    };
    let has_room = interpret(&program.code, &mut heap.words, &mut heap.top, &tables, state);
    state.base = tables.base.get() as usize;
    has_room.then(|| program.code[state.next - 1])
}

#[inline(never)]
fn interpret(
    code: &[Instruction],
    words: &mut [Value],
    end: &mut usize,
    tables: &Tables,
    state: &mut State,
) -> bool {
    // In 32 bits, adding to it needs no check for overflow.
    let (mut top, mut fuel, mut rest) = (*end as u32, state.fuel, code[state.next..].iter());
    macro_rules! jump {
        ($target:expr) => {
            rest = code[$target as usize..].iter()
        };
    }
    let mut base = tables.base.get();
    let has_room = 'frames: loop {
        tables.base.set(base);
        let Some(frame) = tables.stack.get(base as usize..base as usize + WINDOW) else {
            break false;
        };
        let frame: &[Cell<Value>; WINDOW] = frame.try_into().expect("it has that length");
        macro_rules! at {
            ($register:expr) => {
                frame[usize::from($register)].get()
            };
        }
        let put = |to: usize, values: &[Value]| {
            frame[to..to + values.len()]
                .iter()
                .zip(values)
                .for_each(|(cell, &value)| cell.set(value))
        };
        let set = |to: Register, value| frame[usize::from(to)].set(value);
        let result = loop {
            macro_rules! or_stop {
                ($option:expr) => {{
                    let Some(value) = $option else { break 'frames true };
                    value
                }};
            }
            // The words at the top of the heap. Without room, the instruction is tried again.
            macro_rules! fresh {
                () => {{
                    let Some(fresh) = words.get_mut(top as usize..top as usize + SLACK) else {
                        jump!(code.len() - rest.len() - 1);
                        break 'frames false;
                    };
                    fresh
                }};
            }
            macro_rules! make {
                ($made:expr, $head:expr, $parts:expr) => {{
                    let (fresh, cell) = (fresh!(), Value::new($made.tag, top as usize));
                    fresh[0] = $head;
                    fresh[1..].iter_mut().zip($parts).for_each(|(word, &part)| *word = at!(part));
                    top += u32::from($made.size);
                    if $made.to == RETURN {
                        break cell;
                    }
                    set($made.to, cell);
                }};
            }
            // Where the code of the flat closure `$function` starts, once it has captured from `$to` on.
            macro_rules! entry {
                ($function:expr, $to:expr, $count:expr) => {{
                    let cell = &words[$function.payload()..$function.payload() + 1 + FEW];
                    put(
                        $to + ARGUMENTS + $count,
                        &<[Value; FEW]>::try_from(&cell[1..]).expect("it has that length"),
                    );
                    tables.entries[cell[0].payload()][$count - 1]
                }};
            }
            macro_rules! call {
                ($call:expr, $is_tail:literal, $start:expr) => {{
                    let (mut function, start): (_, Option<u32>) = (at!($call.function), $start);
                    let arguments = $call.arguments.each_ref().map(|&argument| at!(argument));
                    let count = if arguments.len() <= 4 {
                        arguments.len()
                    } else {
                        usize::from($call.count).clamp(5, 8)
                    };
                    let to = if $is_tail { RETURN } else { $call.address[3] };
                    if start.is_none() && function.is_rigid() {
                        let fresh = fresh!();
                        for (position, &argument) in arguments[..count].iter().enumerate() {
                            (fresh[2 * position], fresh[2 * position + 1]) = (function, argument);
                            (function, top, fuel) =
                                (Value::new(Tag::App, top as usize), top + 2, fuel - 1);
                        }
                        if $is_tail {
                            break function;
                        }
                        set(to, function);
                        continue;
                    }
                    put(usize::from(to) + ARGUMENTS, &arguments);
                    put(usize::from(to) + 1, &[function]);
                    fuel -= count as isize;
                    jump!(match start {
                        Some(start) if fuel >= 0 => start,
                        None if fuel >= 0 && function.is(Tag::Flat) =>
                            entry!(function, usize::from(to), count),
                        _ => {
                            std::hint::cold_path();
                            count as u32 - 1
                        }
                    });
                    if !$is_tail {
                        set(to, Value::from_bytes($call.address));
                        base = tables.base.get() + u32::from(to);
                        continue 'frames;
                    }
                }};
            }
            use Instruction::*;
            match *rest.next().expect("all code ends in a return") {
                Call1(ref call) => call!(call, false, None),
                Call2(ref call) => call!(call, false, None),
                Call3(ref call) => call!(call, false, None),
                Call4(ref call) => call!(call, false, None),
                Call8(ref call) => call!(call, false, None),
                Tail1(ref call) => call!(call, true, None),
                Tail2(ref call) => call!(call, true, None),
                Tail3(ref call) => call!(call, true, None),
                Tail4(ref call) => call!(call, true, None),
                Tail8(ref call) => call!(call, true, None),
                Recur1(ref call, start) => call!(call, false, Some(start)),
                Recur2(ref call, start) => call!(call, false, Some(start)),
                Recur3(ref call, start) => call!(call, false, Some(start)),
                Recur4(ref call, start) => call!(call, false, Some(start)),
                Loop1(ref call, start) => call!(call, true, Some(start)),
                Loop2(ref call, start) => call!(call, true, Some(start)),
                Loop3(ref call, start) => call!(call, true, Some(start)),
                Loop4(ref call, start) => call!(call, true, Some(start)),
                Enter(count) => {
                    let function = or_stop!(tables.callee(at!(CLOSURE)).filter(|_| fuel >= 0));
                    set(CLOSURE, function);
                    jump!(entry!(function, 0, usize::from(count)));
                }
                Return(result) => break at!(result),
                Move { to, from } => set(to, at!(from)),
                Constant { to, value } => set(to, value),
                Global { to, slot, .. } => set(to, or_stop!(tables.globals[slot as usize])),
                Make2(ref made, head, ref parts) => make!(made, head, parts),
                Make4(ref made, head, ref parts) => make!(made, head, parts),
                Make8(ref made, head, ref parts) => make!(made, head, parts),
                Annotate { variable, .. } if at!(variable).is(Tag::Flat) => {}
                Annotate { variable: to, layout } => {
                    make!(Made { to, tag: Tag::Flat, size: 2 }, layout, &[to])
                }
                Unpack { to, cell, skip, count } => put(
                    to.into(),
                    &words[at!(cell).payload() + usize::from(skip)..][..count.into()],
                ),
                Binary(Operands { to, operator, number, left, right }) => {
                    set(to, or_stop!(on_small_literals(operator, number, at!(left), at!(right))));
                    fuel -= 1;
                }
                WithLiteral(Operands { to, operator, number, left, right }) => {
                    set(to, or_stop!(on_small_literals(operator, number, at!(left), right)));
                    fuel -= 1;
                }
                Primitive { to, operation: Value::WRAP, arguments: [.., last, index] }
                    if at!(last).is(Tag::Nat)
                        && at!(index).is(Tag::Nat)
                        && at!(index) <= at!(last) =>
                {
                    make!(Made { to, tag: Tag::Block, size: 3 }, Value::WRAP, &[last, index])
                }
                Primitive { to, operation, arguments } => {
                    set(to, or_stop!(projection(words, operation, at!(arguments[3]))))
                }
                If { test, yes, no } => match at!(test) {
                    Value::TRUE => jump!(yes),
                    Value::FALSE => jump!(no),
                    _ => {}
                },
                Match { test, zero, .. } if at!(test) == Value::ZERO => jump!(zero),
                Match { to, test, successor, .. } if at!(test).is(Tag::Nat) => {
                    set(to, Value::new(Tag::Nat, at!(test).payload() - 1));
                    jump!(successor);
                }
                Case { to, test, skip, first, count, table } => {
                    let mut head = at!(test);
                    if head.is(Tag::Block) {
                        let block = &words[head.payload()..head.payload() + SLACK];
                        let fields =
                            <[Value; FEW]>::try_from(&block[usize::from(skip % MAX_SKIP)..][..FEW]);
                        head = block[0];
                        put(to.into(), &fields.expect("it has that length"));
                    } else if !head.is(Tag::Operation) {
                        continue;
                    }
                    let position = head.operation_position().wrapping_sub(first);
                    if position < count {
                        jump!(tables.arms[(table + position) as usize]);
                    }
                }
                Guard { test, known } if is_plainly_known(words, at!(test)) => jump!(known),
                Force { test, .. } if at!(test).is(Tag::Lazy) => {
                    set(test, or_stop!(tables.lazies[at!(test).payload()].forced));
                    jump!(code.len() - rest.len() - 2);
                }
                Match { .. } | Guard { .. } | Force { .. } => {}
                Jump(target) => jump!(target),
                MakeMany { .. }
                | Negate { .. }
                | Staged { .. }
                | Await { .. }
                | Stuck { .. }
                | Eval { .. }
                | Leave
                | Watched => break 'frames true,
            }
        };
        let (next, down) = returns_to(frame[usize::from(RETURN)].replace(result));
        jump!(next);
        base = tables.base.get() - down as u32;
    };
    (state.next, state.fuel, *end) = (code.len() - rest.len(), fuel, top as usize);
    has_room
}
