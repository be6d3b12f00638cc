//! Arithmetic and arrays, each with its check.

use super::Fault;
use super::call::MATHS;
use super::lower::{ILL_TYPED, Lowering, Result, Slot, registers};
use crate::ir::{Op, Operand, Type, Unary, Var};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use lmd_kernel::internal::Math;
use lmd_kernel::{Number, Operator};

fn conditions(operator: Operator) -> Option<(IntCC, FloatCC)> {
    Some(match operator {
        Operator::Eq => (IntCC::Equal, FloatCC::Equal),
        Operator::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Operator::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Operator::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Operator::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Operator::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        _ => return None,
    })
}

impl Lowering<'_, '_> {
    pub(super) fn require_type(&self, var: Var, op: &Op) -> Result<Type> {
        let ty = self.type_of(Operand::Var(var));
        self.shared.program.result_of(op).filter(|&own| own == ty).ok_or_else(|| ILL_TYPED.into())
    }

    /// Defines `var` as the result of `op`.
    pub(super) fn compute(&mut self, var: Var, op: &Op) -> Result<()> {
        let ty = self.require_type(var, op)?;
        if let Op::Array(_, elements) = op {
            return self.array(elements).map(|slot| self.define(var, slot));
        }
        let operands = op.operands();
        let slots =
            operands.iter().map(|&operand| self.slot(operand)).collect::<Result<Vec<_>>>()?;
        let value = match (op, &slots[..]) {
            (&Op::Binary(operator, number, ..), &[Slot(a, _), Slot(b, _)]) => {
                match conditions(operator) {
                    Some((_, condition)) if number == Number::Float => {
                        self.b.ins().fcmp(condition, a, b)
                    }
                    Some((condition, _)) => self.b.ins().icmp(condition, a, b),
                    None if number == Number::Float => self.on_floats(operator, a, b)?,
                    None => self.on_integers(operator, number, [a, b], &operands)?,
                }
            }
            (&Op::Size(operator, ..), &[Slot(a, _), Slot(b, _)]) => {
                self.checked(operator, [a, b], Fault::TooLarge, &[])?
            }
            (&Op::Index(operator, ..), &[Slot(a, _), Slot(b, _)]) => match operator {
                Operator::Add => self.b.ins().iadd(a, b),
                Operator::Sub => self.b.ins().isub(a, b),
                _ => self.b.ins().imul(a, b),
            },
            (Op::Wrap(..), &[Slot(k, _), Slot(last, _)]) => {
                let size = self.b.ins().iadd_imm_s(last, 1);
                let is_empty = self.b.ins().icmp_imm_u(IntCC::Equal, size, 0);
                self.check(is_empty, Fault::Unsound, &[]);
                self.b.ins().urem(k, size)
            }
            (&Op::Unary(unary, operand), &[Slot(x, _)]) => self.unary(unary, x, operand),
            (Op::Get(..), &[Slot(address, Some(length)), Slot(index, _)]) => {
                let is_outside =
                    self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
                self.check(is_outside, Fault::Unsound, &[]);
                let (address, ty) = (self.element(address, index), registers(&[ty]).next());
                self.load(ty.ok_or(ILL_TYPED)?, address, 0)
            }
            (Op::Push(..), &[Slot(address, Some(length)), _, Slot(element, _)]) => {
                let operands = [self.anchor(), address, length, self.word(element)];
                let address = self.allocated(self.shared.helpers.push, &operands);
                let length = self.b.ins().iadd_imm_s(length, 1);
                self.define(var, Slot(address, Some(length)));
                return Ok(());
            }
            _ => return Err(ILL_TYPED.into()),
        };
        self.define(var, Slot(value, None));
        Ok(())
    }

    /// The address of the element at `index`.
    pub(super) fn element(&mut self, address: Value, index: Value) -> Value {
        let offset = self.b.ins().ishl_imm_u(index, 3);
        self.b.ins().iadd(address, offset)
    }

    pub(super) fn allocate(&mut self, length: Value) -> Value {
        let anchor = self.anchor();
        self.allocated(self.shared.helpers.allocate, &[anchor, length])
    }

    fn allocated(&mut self, helper: usize, operands: &[Value]) -> Value {
        let address = self.helper(helper, operands);
        let is_null = self.b.ins().icmp_imm_u(IntCC::Equal, address, 0);
        self.check(is_null, Fault::Memory, &[]);
        address
    }

    fn array(&mut self, elements: &[Operand]) -> Result<Slot> {
        let length = self.int(elements.len() as i64);
        let address = self.allocate(length);
        for (at, &element) in elements.iter().enumerate() {
            let Slot(value, _) = self.slot(element)?;
            self.store(value, address, i32::try_from(8 * at).map_err(|_| "an array is too long")?);
        }
        Ok(Slot(address, Some(length)))
    }

    /// On one lane or several.
    pub(super) fn on_floats(&mut self, operator: Operator, a: Value, b: Value) -> Result<Value> {
        Ok(match operator {
            Operator::Add => self.b.ins().fadd(a, b),
            Operator::Sub => self.b.ins().fsub(a, b),
            Operator::Mul => self.b.ins().fmul(a, b),
            Operator::Div => self.b.ins().fdiv(a, b),
            _ => return Err(ILL_TYPED.into()),
        })
    }

    fn checked(
        &mut self,
        operator: Operator,
        [a, b]: [Value; 2],
        fault: Fault,
        operands: &[Operand],
    ) -> Result<Value> {
        let (result, overflows) = match operator {
            Operator::Add => self.b.ins().sadd_overflow(a, b),
            Operator::Sub => self.b.ins().ssub_overflow(a, b),
            Operator::Mul => self.b.ins().smul_overflow(a, b),
            _ => return Err(ILL_TYPED.into()),
        };
        self.check(overflows, fault, operands);
        Ok(result)
    }

    fn on_integers(
        &mut self,
        operator: Operator,
        number: Number,
        [a, b]: [Value; 2],
        operands: &[Operand],
    ) -> Result<Value> {
        let fault = Fault::Arithmetic(operator, 0, 0);
        Ok(match (operator, operands[1]) {
            (Operator::Sub, _) if number == Number::Nat => {
                let (difference, zero) = (self.b.ins().isub(a, b), self.int(0));
                self.b.ins().smax(difference, zero)
            }
            // The bound that a constant gives is one comparison, and leaves the operand to the result.
            (Operator::Add | Operator::Sub, Operand::Int(1..)) => {
                let is_sum = operator == Operator::Add;
                let result = if is_sum { self.b.ins().iadd(a, b) } else { self.b.ins().isub(a, b) };
                let wrong_way =
                    if is_sum { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                let overflows = self.b.ins().icmp(wrong_way, result, a);
                self.check(overflows, fault, operands);
                result
            }
            (Operator::Div | Operator::Mod, Operand::Int(divisor @ 1..)) => {
                let quotient = self.quotient(a, divisor);
                let whole = self.b.ins().imul(quotient, b);
                if operator == Operator::Div { quotient } else { self.b.ins().isub(a, whole) }
            }
            (Operator::Div | Operator::Mod, _) => {
                let is_zero = self.b.ins().icmp_imm_s(IntCC::Equal, b, 0);
                self.check(is_zero, fault, operands);
                if operator == Operator::Mod {
                    return Ok(self.b.ins().srem(a, b));
                }
                let (least, minus_one) =
                    (self.b.ins().bxor_imm_s(a, i64::MIN), self.b.ins().bnot(b));
                let either = self.b.ins().bor(least, minus_one);
                let overflows = self.b.ins().icmp_imm_s(IntCC::Equal, either, 0);
                self.check(overflows, fault, operands);
                self.b.ins().sdiv(a, b)
            }
            _ => self.checked(operator, [a, b], fault, operands)?,
        })
    }

    /// Division by multiplication, after Granlund and Montgomery (*Division by Invariant Integers using
    /// Multiplication*, PLDI 1994, section 5).
    fn quotient(&mut self, dividend: Value, divisor: i64) -> Value {
        let bits = (divisor as u64).next_power_of_two().ilog2().max(1);
        let multiplier = self.int(((1u128 << (63 + bits)) / divisor as u128 + 1) as i64);
        let high = self.b.ins().smulhi(dividend, multiplier);
        let sum = self.b.ins().iadd(high, dividend);
        let (floor, sign) = (
            self.b.ins().sshr_imm_u(sum, i64::from(bits - 1)),
            self.b.ins().sshr_imm_u(dividend, 63),
        );
        self.b.ins().isub(floor, sign)
    }

    pub(super) fn unary(&mut self, unary: Unary, x: Value, operand: Operand) -> Value {
        match unary {
            Unary::Negate => self.b.ins().fneg(x),
            Unary::Not => self.b.ins().bxor_imm_u(x, 1),
            Unary::ToFloat => self.b.ins().fcvt_from_sint(F64, x),
            // It is rounded correctly, so every implementation gives the same bits.
            Unary::Math(Math::Sqrt) => self.b.ins().sqrt(x),
            Unary::Math(math) => {
                let function = MATHS.iter().position(|&known| known == math).unwrap_or(0);
                let operands = [self.int(function as i64), self.word(x)];
                let bits = self.helper(self.shared.helpers.math, &operands);
                self.b.ins().bitcast(F64, MemFlagsData::new(), bits)
            }
            Unary::Floor => {
                let least = i64::MIN as f64;
                for (bound, outside) in
                    [(least, FloatCC::UnorderedOrLessThan), (-least, FloatCC::GreaterThanOrEqual)]
                {
                    let bound = self.b.ins().f64const(bound);
                    let is_outside = self.b.ins().fcmp(outside, x, bound);
                    self.check(is_outside, Fault::Floor(0.0), &[operand]);
                }
                let truncated = self.b.ins().fcvt_to_sint_sat(I64, x);
                let back = self.b.ins().fcvt_from_sint(F64, truncated);
                let is_above = self.b.ins().fcmp(FloatCC::GreaterThan, back, x);
                let excess = self.word(is_above);
                self.b.ins().isub(truncated, excess)
            }
        }
    }
}
