//! The two loops: over the instructions of one frame, and over calls and returns.

use super::arithmetic::{binary, compare, compare_literal, failure, negate, offset};
use super::call::Entry;
use super::spare::Spare;
use super::{Caller, Frame, Machine, data, too_large};
use crate::Result;
use crate::code::build::Build;
use crate::code::instruction::Instruction;
use crate::code::needs_value;
use crate::code::unit::{Expr, Place, Unit};
use crate::code::value::{Form, Kind, Value};
use lmd_kernel::Operator;
use lmd_kernel::internal::Metered;
use std::rc::Rc;

/// Runs the instructions that need nothing but their frame, and returns the first that needs more or fails.
#[inline(always)]
fn within_frame<'u>(
    unit: &'u Rc<Unit>,
    frame: &mut [Value],
    spare: &mut Spare,
    position: &mut u32,
) -> &'u Instruction {
    let (code, mut next) = (&unit.code[..], *position as usize);
    macro_rules! at {
        ($register:expr) => {
            frame[$register as usize]
        };
    }
    let stopped = loop {
        let instruction = &code[next];
        next += 1;
        macro_rules! put {
            ($to:expr, $value:expr) => {{
                let Some(value) = $value else { break instruction };
                spare.put(&mut at!($to), value)
            }};
        }
        macro_rules! jump_unless {
            ($holds:expr, $target:expr) => {
                match $holds {
                    Some(true) => {}
                    Some(false) => next = $target as usize,
                    None => break instruction,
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
            Instruction::Closure { to, function } => {
                let captures = unit.functions[function as usize].captures.iter();
                let kind = Kind::Closure { unit: unit.clone(), function };
                put!(to, Some(spare.object(kind, captures.map(|place| place.read(frame).copy()))))
            }
            Instruction::Construct { at, expr }
                if let Expr::Node(Form::Constructor(constructor, arity), _) =
                    unit.exprs[expr as usize] =>
            {
                let fields = frame[at as usize..][..arity as usize].iter_mut().map(Value::take);
                put!(at, Some(spare.object(Kind::Data(constructor, arity), fields)))
            }
            Instruction::Case { scrutinee, table, is_last_use } => {
                let value = if is_last_use { at!(scrutinee).take() } else { at!(scrutinee).copy() };
                match data::select(&unit.tables[table as usize], value, frame, spare) {
                    Some(entry) => next = entry as usize,
                    None => break instruction,
                }
            }
            Instruction::Feed { callee, count } => match at!(callee).as_closure() {
                Some((_, function)) if function.arity > count => {}
                _ => break instruction,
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
                _ => break instruction,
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
            _ => break instruction,
        }
    };
    *position = next as u32;
    stopped
}

impl Machine<'_> {
    /// Runs until `frame` returns.
    pub(super) fn run(&mut self, unit: Rc<Unit>, frame: Frame) -> Result<Value> {
        self.deeper(|this| this.interpret(unit, frame))
    }

    fn interpret(&mut self, mut unit: Rc<Unit>, mut frame: Frame) -> Result<Value> {
        let floor = self.callers.len();
        loop {
            let registers = &mut self.stack[frame.base..];
            let instruction = within_frame(&unit, registers, &mut self.spare, &mut frame.next);
            let (callee, count, is_tail) = match *instruction {
                Instruction::Call { callee, count } | Instruction::Feed { callee, count } => {
                    (callee, count, false)
                }
                Instruction::TailCall { callee, count } => (callee, count, frame.size > 0),
                Instruction::Return(from) => {
                    let result = registers[from as usize].take();
                    self.spare.clear(&mut registers[..frame.size as usize]);
                    let Some(caller) =
                        (self.callers.len() > floor).then(|| self.callers.pop()).flatten()
                    else {
                        return Ok(result);
                    };
                    self.spare.put(&mut self.stack[caller.result], result);
                    (unit, frame) = (caller.unit, caller.frame);
                    continue;
                }
                other => {
                    frame = self.rare(other, &unit, frame)?;
                    continue;
                }
            };
            let callee = frame.base + callee as usize;
            let is_last = !matches!(instruction, Instruction::Feed { .. });
            let entry = match self.entry(callee, count) {
                Some(entry) if entry.is_patient && is_last => entry,
                _ => match self.irregular_call(callee, count, is_last, &mut frame)? {
                    Some(entry) => entry,
                    None => continue,
                },
            };
            let Entry { unit: inner_unit, frame: mut inner, registers, arity, result, .. } = entry;
            if is_tail && result == callee {
                let (slots, distance) = (&mut self.stack[frame.base..], inner.base - frame.base);
                self.spare.clear(&mut slots[..frame.size as usize]);
                for to in 0..=arity as usize {
                    let value = slots[to + distance].take();
                    self.spare.put(&mut slots[to], value);
                }
                (inner.base, unit) = (frame.base, inner_unit);
            } else {
                self.callers.push(Caller {
                    unit: std::mem::replace(&mut unit, inner_unit),
                    frame,
                    result,
                });
                self.budget.meter.check_calls(self.callers.len())?;
            }
            frame = inner;
            self.reserve(frame.base + registers as usize);
            self.spend(frame.size as usize)?;
        }
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, end: usize) {
        if self.stack.len() < end {
            self.grow(end);
        }
    }

    #[cold]
    fn grow(&mut self, end: usize) {
        self.stack.resize_with(end, || Value::Nil);
    }

    /// What [`within_frame`] leaves, but for calls and returns. It gives the frame to go on in.
    #[inline(never)]
    fn rare(&mut self, instruction: Instruction, unit: &Rc<Unit>, frame: Frame) -> Result<Frame> {
        let at = |register: u32| frame.base + register as usize;
        let failed = |operator, left, right| failure(operator, &self.stack[at(left)], right);
        let (to, value) = match instruction {
            Instruction::Builtin { builtin, at: first } => {
                (first, self.builtin(builtin, at(first))?)
            }
            Instruction::Negate { to, operand } => (to, negate(&self.stack[at(operand)])?),
            Instruction::Global { to, expr, position } => {
                let value = match unit.exprs[expr as usize] {
                    Expr::Node(Form::Global(global), _) => self.global(global)?,
                    Expr::Node(Form::Constructor(constructor, arity), _) => {
                        Value::object(Kind::Data(constructor, arity), Default::default())
                    }
                    _ => unreachable!("this instruction names a global"),
                };
                (to, unit.globals[position as usize].get_or_init(|| value).clone())
            }
            Instruction::Add { left, right, .. } => {
                return Err(failed(Operator::Add, left, &self.stack[at(right)]));
            }
            Instruction::Binary { operator, left, right, .. } => {
                return Err(failed(operator, left, &self.stack[at(right)]));
            }
            Instruction::Offset { operator, left, right, .. } => {
                return Err(failed(operator, left, &Value::Int(right.into())));
            }
            Instruction::Compare { .. } | Instruction::CompareLiteral { .. } => {
                return Err(needs_value("arithmetic"));
            }
            Instruction::Unless { .. } | Instruction::Match { .. } => {
                return Err(needs_value("a test"));
            }
            Instruction::Case { .. } => return Err(needs_value("a `match`")),
            Instruction::HugeNat => return Err(too_large()),
            _ => return self.staging(instruction, unit, frame),
        };
        self.spare.put(&mut self.stack[at(to)], value);
        Ok(frame)
    }
}
