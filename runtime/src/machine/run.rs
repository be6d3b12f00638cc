//! The outer loop: calls of every kind, and the instructions that the inner one leaves.

use super::arithmetic::{failure, negate};
use super::call::Entry;
use super::common::{Pause, leave_unit};
use super::{Caller, Frame, Machine, too_large};
use crate::Result;
use crate::code::build::Build;
use crate::code::instruction::Instruction;
use crate::code::needs_value;
use crate::code::unit::{Expr, Unit};
use crate::code::value::{Form, Kind, Value};
use lmd_kernel::Operator;
use lmd_kernel::internal::Metered;
use std::rc::Rc;

impl Machine<'_> {
    /// Runs until `frame` returns.
    pub(super) fn run(&mut self, unit: Rc<Unit>, frame: Frame) -> Result<Value> {
        self.deeper(|this| this.interpret(unit, frame))
    }

    fn interpret(&mut self, mut unit: Rc<Unit>, mut frame: Frame) -> Result<Value> {
        let floor = self.callers.len();
        loop {
            match self.within_unit(&unit, &mut frame, floor) {
                Pause::Switch(other) => unit = other,
                Pause::Poll => {}
                Pause::At(Instruction::Return(from)) => {
                    let registers = &mut self.stack[frame.base..];
                    let result = registers[from as usize].take();
                    self.spare.clear(&mut registers[..frame.size as usize]);
                    return Ok(result);
                }
                Pause::At(
                    call @ (Instruction::Call { callee, count }
                    | Instruction::TailCall { callee, count }
                    | Instruction::Feed { callee, count }),
                ) => (unit, frame) = self.any_call(call, (callee, count), (unit, frame), floor)?,
                Pause::At(other) => frame = self.rare(other, &unit, frame)?,
            }
            self.spend(0)?;
        }
    }

    /// It gives the place to go on at.
    #[inline(never)]
    fn any_call(
        &mut self,
        call: Instruction,
        (callee, count): (u32, u32),
        (unit, mut frame): (Rc<Unit>, Frame),
        floor: usize,
    ) -> Result<(Rc<Unit>, Frame)> {
        let (callee, is_last) =
            (frame.base + callee as usize, !matches!(call, Instruction::Feed { .. }));
        let entry = match self.entry(callee, count) {
            Some(entry) if entry.is_patient && is_last => entry,
            _ => match self.irregular_call(callee, count, is_last, &mut frame)? {
                Some(entry) => entry,
                None => return Ok((unit, frame)),
            },
        };
        let Entry { unit: inner_unit, frame: mut inner, registers, arity, result, .. } = entry;
        self.reserve(inner.base + registers as usize);
        if matches!(call, Instruction::TailCall { .. }) && frame.size > 0 && result == callee {
            let home = frame.base - frame.drift as usize;
            self.spare.clear(&mut self.stack[frame.base..][..frame.size as usize]);
            self.spare.slide(&mut self.stack[home..], inner.base - home, arity as usize + 1);
            leave_unit(&mut self.callers[floor..], &unit);
            inner.base = home;
        } else {
            self.callers.push(Caller { unit: Some(unit), frame, result });
            self.budget.meter.check_calls(self.callers.len())?;
        }
        self.spend(inner.size as usize)?;
        Ok((inner_unit, inner))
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

    /// What the inner loop leaves, but for calls and returns. It gives the frame to go on in.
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
