//! What a comparison tells the arms of its `if`, and the checks and divisions that this saves.

use super::Specializer;
use crate::{Op, Operand, Prim, Type};
use lmd_kernel::Operator::{Add, Eq, Ge, Gt, Le, Lt, Mod, Ne};
use lmd_kernel::internal::Bitwise;
use smallvec::smallvec;

const TRUE: Operand = Operand::Number(Type::Bool, 1);

/// The test that `number + 1` does not overflow.
fn has_successor(ty: Type, number: Operand) -> Op {
    Op::new(Prim::Binary(Lt, ty), &[number, Operand::Number(ty, i64::MAX as u64)])
}

impl Specializer<'_> {
    /// To the end of the block, `test` is known to be `holds`.
    pub(super) fn assume(&mut self, test: Operand, holds: bool) {
        let Some(&Op { prim: Prim::Binary(operator, ty), ref operands }) = self.origin(test) else {
            return;
        };
        let (low, high, is_strict) = match (operator, holds, &operands[..]) {
            (Lt, true, &[a, b]) | (Ge, false, &[a, b]) => (a, b, true),
            (Gt, true, &[a, b]) | (Le, false, &[a, b]) => (b, a, true),
            (Le, true, &[a, b]) | (Gt, false, &[a, b]) => (a, b, false),
            (Ge, true, &[a, b]) | (Lt, false, &[a, b]) => (b, a, false),
            _ => return,
        };
        if is_strict {
            self.note_below_something(ty, low);
        }
        if ty == Type::Nat {
            let last = match self.origin(high).map(|op| (op.prim, &op.operands[..])) {
                Some((Prim::Binary(Add, _), &[last, Operand::Number(_, 1)])) if is_strict => last,
                _ => high,
            };
            self.remember(Op::new(Prim::Wrap, &[low, last]), smallvec![low]);
        }
    }

    /// To the end of the block, there is a greater number of the type `ty` than `number`.
    pub(super) fn note_below_something(&mut self, ty: Type, number: Operand) {
        if number.var().is_some() {
            self.remember(has_successor(ty, number), smallvec![TRUE]);
        }
    }

    /// An operation with the same results as `op`.
    pub(super) fn cheaper(&mut self, op: &Op) -> Option<Op> {
        match (op.prim, &op.operands[..]) {
            (Prim::Binary(Add, ty), &[number, Operand::Number(_, 1)]) => {
                let is_safe = self.computed.get(&has_successor(ty, number))?[..] == [TRUE];
                let add =
                    if ty == Type::Nat { Prim::Unchecked(Add) } else { Prim::Bits(Bitwise::Add) };
                is_safe.then(|| Op::new(add, &op.operands))
            }
            // Whether a remainder is 0 does not depend on its sign.
            (Prim::Binary(Eq | Ne, Type::Int), &[rest, zero @ Operand::Number(_, 0)]) => {
                let made =
                    self.origin(rest).filter(|it| it.prim == Prim::Binary(Mod, Type::Int))?;
                let &[number, Operand::Number(ty, by @ ..0x8000_0000_0000_0000)] =
                    &made.operands[..]
                else {
                    return None;
                };
                let mask = Operand::Number(ty, by.is_power_of_two().then(|| by - 1)?);
                Some(Op::new(op.prim, &[self.op(Prim::Bits(Bitwise::And), &[number, mask]), zero]))
            }
            _ => None,
        }
    }
}
