//! The inner loop. It stays there for the calls of closures that have just their arguments.

use super::Machine;
use super::arithmetic::{binary, bits, failure, order};
use super::call::{Caller, Next, Place, Then, takes_more};
use super::perform::{get, quick};
use crate::Result;
use crate::code::needs_value;
use crate::code::value::Items;
use lmd_ir::Type;
use lmd_ir::bytecode::{Bytecode, Instruction, Source, Span, UNUSED};
use lmd_ir::heap::{Head, Kind, Routine, Value};
use lmd_kernel::{Global, Operator};

/// A register has nearly always given up its object before it is written again.
#[inline(always)]
fn put(register: &mut Value, value: Value) {
    #[cold]
    #[inline(never)]
    fn release(_: Value) {}
    let old = std::mem::replace(register, value);
    if old.is_object() { release(old) } else { std::mem::forget(old) }
}

/// This keeps a jump a jump. As a conditional move it would hold up the next instruction until the test is done.
#[inline(always)]
fn branch(target: u32) -> usize {
    std::hint::black_box(());
    target as usize
}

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
        let value = fetch(source, code, frame);
        put(&mut frame[to], value);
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
        'routine: loop {
            let code =
                routine.bytecode.get().expect("a routine gets its bytecode before it is entered");
            let (instructions, mut frame) = (&code.instructions[..], &mut self.stack[base..]);
            macro_rules! at {
                ($register:expr) => {
                    frame[$register as usize]
                };
            }
            macro_rules! set {
                ($register:expr, $value:expr) => {{
                    let value = $value;
                    put(&mut at!($register), value)
                }};
            }
            macro_rules! arithmetic {
                ($operator:expr, $ty:expr, $left:expr, $right:expr) => {
                    match $right.and_then(|right| binary($operator, $ty, &at!($left), right)) {
                        Some(result) => result,
                        None => {
                            let error = failure($operator, $ty, &at!($left), $right);
                            return Err(error.at(code.site(next - 1)));
                        }
                    }
                };
            }
            macro_rules! number {
                ($ty:expr, $register:expr) => {
                    bits($ty, &at!($register)).ok_or_else(|| needs_value("arithmetic"))?
                };
            }
            // A call of the same routine keeps all that is known of it.
            macro_rules! enter_again {
                () => {{
                    self.enter(base, code)?;
                    (frame, next) = (&mut self.stack[base..], 0);
                    continue;
                }};
            }
            // It ends in a call of another, whose frame is at `base`.
            let count = loop {
                let instruction = &instructions[next];
                next += 1;
                match *instruction {
                    Instruction::Set { to, from } => set!(to, fetch(from, code, frame)),
                    Instruction::Drop(register) => drop(at!(register).take()),
                    Instruction::Binary { operator, ty, to, left, right } => {
                        set!(to, arithmetic!(operator, ty, left, bits(ty, &at!(right))))
                    }
                    Instruction::BinaryLiteral { operator, ty, to, left, right } => {
                        set!(to, arithmetic!(operator, ty, left, Some(i64::from(right) as u64)))
                    }
                    Instruction::Add { to, left, right } => {
                        let right = bits(Type::Int, &at!(right));
                        set!(to, arithmetic!(Operator::Add, Type::Int, left, right))
                    }
                    Instruction::Offset { to, left, by } => {
                        let size = || Some(u64::from(by.unsigned_abs()));
                        let sum = match at!(left).as_small() {
                            Some((small, _)) => Value::int(small + i64::from(by)),
                            None if by < 0 => arithmetic!(Operator::Sub, Type::Int, left, size()),
                            None => arithmetic!(Operator::Add, Type::Int, left, size()),
                        };
                        set!(to, sum)
                    }
                    Instruction::Compare { holds, ty, left, right, target } => {
                        if !holds.has(order(ty, number!(ty, left), number!(ty, right))) {
                            next = branch(target);
                        }
                    }
                    Instruction::CompareLiteral { holds, ty, left, right, target } => {
                        if !holds.has(Some((number!(ty, left) as i64).cmp(&right.into()))) {
                            next = branch(target);
                        }
                    }
                    Instruction::Unless { test, target } => match at!(test).bits(Type::Bool) {
                        Some(0) => next = target as usize,
                        Some(_) => {}
                        None => return Err(needs_value("a test")),
                    },
                    Instruction::Switch { test, targets } => {
                        let target = at!(test)
                            .head()
                            .and_then(|head| select(targets.of(&code.targets), head));
                        next = target.ok_or_else(|| needs_value("a `match`"))? as usize;
                    }
                    Instruction::Jump(target) => next = target as usize,
                    Instruction::Construct { to, head, fields } => {
                        let fields = fields.of(&code.sources).iter();
                        set!(to, Value::object(head, fields.map(|&it| fetch(it, code, frame))))
                    }
                    Instruction::Closure { to, routine: position, captured } => {
                        let own = routine
                            .sibling(position)
                            .expect("a function makes closures of its own unit");
                        let captured = captured.of(&code.sources).iter();
                        set!(to, own.closure(captured.map(|&it| fetch(it, code, frame))))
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
                            |position, field| set!(registers[position], field),
                        );
                    }
                    Instruction::Get { to, array, is_last, index } => {
                        let found = get(&at!(array), &at!(index))
                            .ok_or_else(|| needs_value("a primitive"))?;
                        if is_last {
                            drop(at!(array).take());
                        }
                        set!(to, found);
                    }
                    Instruction::Global { to, position } => {
                        match &code.globals[position as usize] {
                            (_, known) if let Some(value) = known.get() => set!(to, value.clone()),
                            (global, known) => {
                                let value = self.global(*global)?;
                                self.stack[base + to as usize] =
                                    known.get_or_init(|| value).clone();
                                continue 'routine;
                            }
                        }
                    }
                    Instruction::Perform { to, prim, operands } => {
                        let (prim, count) =
                            (code.prims[prim as usize], gather(operands, to, code, frame));
                        let operands = &mut frame[to as usize..][..count];
                        if let Some(result) = quick(prim, operands) {
                            set!(to, result);
                            continue;
                        }
                        let mut operands: Items = operands.iter_mut().map(Value::take).collect();
                        self.stack[base + to as usize] = self
                            .perform(prim, &mut operands)
                            .map_err(|error| error.at(code.site(next - 1)))?;
                        continue 'routine;
                    }
                    Instruction::Feed { to, call } => {
                        let (sources, result) = (call.of(&code.sources), base + to as usize);
                        set!(to, fetch(sources[0], code, frame));
                        if !takes_more(&at!(to), sources.len() - 1) {
                            let count =
                                gather(Span { start: call.start + 1, ..call }, to + 1, code, frame);
                            self.wait(Then::Resume(Place { routine, base, next }), result)?;
                            self.wait(Then::Feed(count as u32), result)?;
                            return Ok(Next::Call(result, count));
                        }
                    }
                    Instruction::Call { to, call, count } => {
                        gather(call, to, code, frame);
                        let caller = base;
                        base = caller + to as usize;
                        if is_again(&at!(to), count - 1, &routine) {
                            self.wait(Then::Again { base: caller, next }, base)?;
                            enter_again!()
                        }
                        self.wait(Then::Resume(Place { routine, base: caller, next }), base)?;
                        break count - 1;
                    }
                    Instruction::TailCall { to, call, count, is_in_place } => {
                        gather(call, to, code, frame);
                        if !is_in_place {
                            (0..count).for_each(|at| set!(at, at!(to + at).take()));
                        }
                        if is_again(&frame[0], count - 1, &routine) {
                            enter_again!()
                        }
                        if self.callers.len() > floor
                            && let Some(Caller(then, _)) = self.callers.last_mut()
                            && let Then::Again { base, next } = *then
                        {
                            *then = Then::Resume(Place { routine, base, next });
                        }
                        break count - 1;
                    }
                    Instruction::Return(from) => {
                        let result = fetch(from, code, frame);
                        if self.callers.len() <= floor {
                            return Ok(Next::Return(result));
                        }
                        match self.callers.pop() {
                            Some(Caller(Then::Again { base: caller, next: after }, _)) => {
                                set!(0, result);
                                (base, next, frame) = (caller, after, &mut self.stack[caller..]);
                            }
                            Some(Caller(Then::Resume(place), _)) => {
                                set!(0, result);
                                Place { routine, base, next } = place;
                                continue 'routine;
                            }
                            other => {
                                self.callers.extend(other);
                                return Ok(Next::Return(result));
                            }
                        }
                    }
                    Instruction::Never => return Err(needs_value("a `match`")),
                }
            };
            let Some(callee) = self.stack[base].routine_ref() else {
                return Ok(Next::Call(base, count as usize));
            };
            (routine, next) = (callee, 0);
            match routine.bytecode.get() {
                Some(code) if is_ready(&routine, count) => self.enter(base, code)?,
                _ => return Ok(Next::Call(base, count as usize)),
            }
        }
    }
}

/// Counts a call, if `routine` takes `count` arguments and need not be offered for compiling.
#[inline(always)]
fn is_ready(routine: &Routine, count: u32) -> bool {
    let less = routine.patience.get().checked_sub(1).filter(|_| routine.arity == count);
    less.map(|less| routine.patience.set(less)).is_some()
}

/// The same, if `function` is a closure of `routine`.
#[inline(always)]
fn is_again(function: &Value, count: u32, routine: &Routine) -> bool {
    function.routine().is_some_and(|own| std::ptr::eq(own, routine)) && is_ready(routine, count)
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
