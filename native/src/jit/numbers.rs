//! Arithmetic, each operation with its check.

use super::helpers::{self, MATHS};
use super::lower::{ILL_TYPED, Lowering};
use super::{Fault, Result};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use lmd_ir::{Op, Operand, Prim, Type};
use lmd_kernel::Operator;
use lmd_kernel::internal::{Bitwise, Math, Site};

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
    /// The result of an operation on bare numbers.
    pub(super) fn arithmetic(&mut self, op: &Op) -> Result<Value> {
        let mut operand = |position: usize| {
            let operand = *op.operands.get(position).ok_or(ILL_TYPED)?;
            self.read(operand, op.prim.wants(position).unwrap_or(Type::Float))
        };
        let a = operand(0)?;
        let &[_, right] = &op.operands[..] else { return self.unary(op.prim, a) };
        let b = operand(1)?;
        Ok(match op.prim {
            Prim::Binary(operator, ty) => match conditions(operator) {
                Some((_, condition)) if ty == Type::Float => self.b.ins().fcmp(condition, a, b),
                Some((condition, _)) => self.b.ins().icmp(condition, a, b),
                None if ty == Type::Float => self.on_floats(operator, a, b)?,
                None => self.on_integers(operator, ty, [a, b], right)?,
            },
            Prim::Size(operator) => self.checked(operator, [a, b], Fault::TooLarge)?,
            Prim::Unchecked(Operator::Add) => self.b.ins().iadd(a, b),
            Prim::Unchecked(Operator::Sub) => self.b.ins().isub(a, b),
            Prim::Unchecked(_) => self.b.ins().imul(a, b),
            Prim::Wrap => self.wrap(a, b, right),
            Prim::Bits(bitwise) => self.on_bits(bitwise, a, b, right),
            _ => return Err(ILL_TYPED.into()),
        })
    }

    /// Most indices are in range already, and need no division.
    fn wrap(&mut self, index: Value, last: Value, written: Operand) -> Value {
        if matches!(written, Operand::Number(_, last) if last & last.wrapping_add(1) == 0) {
            return self.b.ins().band(index, last);
        }
        let [beyond, next] = [(); 2].map(|()| self.b.create_block());
        let is_within = self.b.ins().icmp(IntCC::UnsignedLessThanOrEqual, index, last);
        self.b.ins().brif(is_within, next, &[index.into()], beyond, &[]);
        self.b.switch_to_block(beyond);
        // It is not 0, since there is a greater number than `last`.
        let size = self.b.ins().iadd_imm_s(last, 1);
        let rest = self.b.ins().urem(index, size);
        self.b.ins().jump(next, &[rest.into()]);
        self.b.switch_to_block(next);
        self.b.append_block_param(next, I64)
    }

    fn on_bits(&mut self, bitwise: Bitwise, a: Value, b: Value, right: Operand) -> Value {
        let result = match bitwise {
            Bitwise::And => self.b.ins().band(a, b),
            Bitwise::Or => self.b.ins().bor(a, b),
            Bitwise::Xor => self.b.ins().bxor(a, b),
            Bitwise::Add => self.b.ins().iadd(a, b),
            Bitwise::Mul => self.b.ins().imul(a, b),
            Bitwise::Left => self.b.ins().ishl(a, b),
            Bitwise::Right => self.b.ins().ushr(a, b),
        };
        if !bitwise.is_shift() || matches!(right, Operand::Number(_, ..64)) {
            return result;
        }
        let (is_small, zero) =
            (self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, b, 64), self.int(0));
        self.b.ins().select(is_small, result, zero)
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

    fn checked(&mut self, operator: Operator, [a, b]: [Value; 2], fault: Fault) -> Result<Value> {
        let (result, overflows) = match operator {
            Operator::Add => self.b.ins().sadd_overflow(a, b),
            Operator::Sub => self.b.ins().ssub_overflow(a, b),
            Operator::Mul => self.b.ins().smul_overflow(a, b),
            _ => return Err(ILL_TYPED.into()),
        };
        self.check(overflows, fault, &[a, b]);
        Ok(result)
    }

    fn on_integers(
        &mut self,
        operator: Operator,
        ty: Type,
        [a, b]: [Value; 2],
        right: Operand,
    ) -> Result<Value> {
        let fault = Fault::Arithmetic(operator, 0, 0, Site(0));
        let literal = if let Operand::Number(_, bits) = right { bits as i64 } else { 0 };
        let is_shift = ty == Type::Nat && literal.count_ones() == 1;
        Ok(match (operator, literal) {
            (Operator::Sub, _) if ty == Type::Nat => {
                let (difference, zero) = (self.b.ins().isub(a, b), self.int(0));
                self.b.ins().smax(difference, zero)
            }
            // Cranelift does not branch on the processor's flag, so a comparison is cheaper where there is one.
            (Operator::Add, _) if ty == Type::Nat => {
                let sum = self.b.ins().iadd(a, b);
                let overflows = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, sum, 0);
                self.check(overflows, fault, &[a, b]);
                sum
            }
            (Operator::Mul, factor @ 1..) if ty == Type::Nat => {
                let overflows =
                    self.b.ins().icmp_imm_s(IntCC::SignedGreaterThan, a, i64::MAX / factor);
                self.check(overflows, fault, &[a, b]);
                self.times(a, factor)
            }
            // The bound that a constant gives is one comparison, and leaves the operand to the result.
            (Operator::Add | Operator::Sub, 1..) => {
                let is_sum = operator == Operator::Add;
                let result = if is_sum { self.b.ins().iadd(a, b) } else { self.b.ins().isub(a, b) };
                let wrong_way =
                    if is_sum { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                let overflows = self.b.ins().icmp(wrong_way, result, a);
                self.check(overflows, fault, &[a, b]);
                result
            }
            (Operator::Div, 1..) if is_shift => {
                self.b.ins().ushr_imm_u(a, i64::from(literal.ilog2()))
            }
            (Operator::Mod, 1..) if is_shift => self.b.ins().band_imm_u(a, literal - 1),
            (Operator::Div | Operator::Mod, divisor @ 1..) => {
                let quotient = self.quotient(a, divisor);
                let whole = self.times(quotient, divisor);
                if operator == Operator::Div { quotient } else { self.b.ins().isub(a, whole) }
            }
            (Operator::Div | Operator::Mod, _) => {
                let is_zero = self.b.ins().icmp_imm_s(IntCC::Equal, b, 0);
                self.check(is_zero, fault, &[a, b]);
                if operator == Operator::Mod {
                    return Ok(self.b.ins().srem(a, b));
                }
                let (least, minus_one) =
                    (self.b.ins().bxor_imm_s(a, i64::MIN), self.b.ins().bnot(b));
                let either = self.b.ins().bor(least, minus_one);
                let overflows = self.b.ins().icmp_imm_s(IntCC::Equal, either, 0);
                self.check(overflows, fault, &[a, b]);
                self.b.ins().sdiv(a, b)
            }
            _ => self.checked(operator, [a, b], fault)?,
        })
    }

    fn times(&mut self, number: Value, factor: i64) -> Value {
        match factor.count_ones() {
            1 => self.b.ins().ishl_imm_u(number, i64::from(factor.ilog2())),
            _ => self.b.ins().imul_imm_s(number, factor),
        }
    }

    /// Division by multiplication, after Granlund and Montgomery (*Division by Invariant Integers using
    /// Multiplication*, PLDI 1994, section 5).
    fn quotient(&mut self, dividend: Value, divisor: i64) -> Value {
        if let (1, shift @ 1..) = (divisor.count_ones(), i64::from(divisor.ilog2())) {
            let sign = self.b.ins().sshr_imm_u(dividend, 63);
            let bias = self.b.ins().ushr_imm_u(sign, 64 - shift);
            let biased = self.b.ins().iadd(dividend, bias);
            return self.b.ins().sshr_imm_u(biased, shift);
        }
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

    pub(super) fn unary(&mut self, prim: Prim, x: Value) -> Result<Value> {
        Ok(match prim {
            Prim::ToInt => x,
            Prim::Natural => {
                let zero = self.int(0);
                self.b.ins().smax(x, zero)
            }
            Prim::Negate => self.b.ins().fneg(x),
            Prim::Not => self.b.ins().bxor_imm_u(x, 1),
            Prim::ToFloat => self.b.ins().fcvt_from_sint(F64, x),
            // It is rounded correctly, so every implementation gives the same bits.
            Prim::Math(Math::Sqrt) => self.b.ins().sqrt(x),
            Prim::Math(math) => {
                let function = MATHS.iter().position(|&known| known == math).unwrap_or(0);
                let operands = [self.int(function as i64), self.word(x)];
                let bits = self.helper(helpers::math, &operands);
                self.b.ins().bitcast(F64, MemFlagsData::new(), bits)
            }
            Prim::Floor => {
                let least = i64::MIN as f64;
                for (bound, outside) in
                    [(least, FloatCC::UnorderedOrLessThan), (-least, FloatCC::GreaterThanOrEqual)]
                {
                    let bound = self.b.ins().f64const(bound);
                    let is_outside = self.b.ins().fcmp(outside, x, bound);
                    self.check(is_outside, Fault::Floor(0.0, Site(0)), &[x]);
                }
                let truncated = self.b.ins().fcvt_to_sint_sat(I64, x);
                let back = self.b.ins().fcvt_from_sint(F64, truncated);
                let is_above = self.b.ins().fcmp(FloatCC::GreaterThan, back, x);
                let excess = self.word(is_above);
                self.b.ins().isub(truncated, excess)
            }
            _ => return Err(ILL_TYPED.into()),
        })
    }
}
