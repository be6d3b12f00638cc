//! Between values and bare numbers.

use super::lower::{ILL_TYPED, Lowering};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use lmd_ir::heap::layout::*;
use lmd_ir::heap::{Head, Kind};
use lmd_ir::{Op, Prim, Type};

impl Lowering<'_, '_> {
    /// The results of `op`, if it is a conversion.
    pub(super) fn convert(&mut self, op: &Op) -> Result<Option<Vec<Value>>> {
        Ok(Some(match (op.prim, &op.operands[..]) {
            (Prim::Box, &[number]) => {
                let ty =
                    self.program.type_of(number).filter(|&ty| ty != Type::Any).ok_or(ILL_TYPED)?;
                vec![self.read(number, ty).map(|bare| self.boxed(ty, bare))?]
            }
            (Prim::Expect(ty), &[value]) if ty != Type::Any => {
                vec![self.read(value, Type::Any).map(|it| self.bare(ty, it))?]
            }
            (Prim::Index, &[index, last]) => {
                let both = [self.read(index, Type::Nat)?, self.read(last, Type::Nat)?];
                vec![self.index(both)]
            }
            (Prim::OpenIndex, &[value]) => {
                self.read(value, Type::Any).map(|it| self.open_index(it))?.into()
            }
            (Prim::IsEpsilon, &[stage]) => {
                let stage = self.read(stage, Type::Any)?;
                vec![self.b.ins().icmp_imm_u(IntCC::Equal, stage, EPSILON as i64)]
            }
            _ => return Ok(None),
        }))
    }

    /// Goes to `other` unless the bits of `value` under `mask` are `tag`.
    pub(super) fn leave_unless_tagged(
        &mut self,
        value: Value,
        mask: u64,
        tag: u64,
        other: ir::Block,
    ) {
        let own = self.b.ins().band_imm_u(value, mask as i64);
        let differs =
            if tag == 0 { own } else { self.b.ins().icmp_imm_u(IntCC::NotEqual, own, tag as i64) };
        self.leave_if(differs, other);
    }

    pub(super) fn boxed(&mut self, ty: Type, bare: Value) -> Value {
        let bits = self.word(bare);
        if ty == Type::Bool {
            let shifted = self.b.ins().ishl_imm_u(bits, i64::from(TAG_BITS));
            return self.b.ins().bor_imm_u(shifted, FALSE as i64);
        }
        let small = |this: &mut Self, large| {
            if ty == Type::Float {
                let biased = this.b.ins().iadd_imm_s(bits, FLOAT_BIAS as i64);
                let word = this.b.ins().rotl_imm_u(biased, i64::from(FLOAT_TURN));
                this.leave_unless_tagged(word, FLOAT_MASK, FLOAT, large);
                return [word];
            }
            let shifted = this.b.ins().ishl_imm_u(bits, i64::from(TAG_BITS));
            let back = this.b.ins().sshr_imm_u(shifted, i64::from(TAG_BITS));
            let is_large = this.b.ins().icmp(IntCC::NotEqual, back, bits);
            this.leave_if(is_large, large);
            [this.b.ins().bor_imm_u(shifted, if ty == Type::Int { INT } else { NAT } as i64)]
        };
        self.either(small, |this| {
            let ty = this.int(ty as i64);
            [this.aside(helpers::boxed, &[ty, bits])]
        })[0]
    }

    fn bare(&mut self, ty: Type, value: Value) -> Value {
        if ty == Type::Bool {
            let either = self.b.ins().bor_imm_u(value, (TRUE ^ FALSE) as i64);
            self.require(IntCC::Equal, either, TRUE);
            return self.b.ins().icmp_imm_u(IntCC::Equal, value, TRUE as i64);
        }
        let small = |this: &mut Self, large| {
            if ty == Type::Float {
                this.leave_unless_tagged(value, FLOAT_MASK, FLOAT, large);
                let turned = this.b.ins().rotr_imm_u(value, i64::from(FLOAT_TURN));
                return [this.b.ins().iadd_imm_s(turned, -(FLOAT_BIAS as i64))];
            }
            this.leave_unless_tagged(
                value,
                TAG_MASK,
                if ty == Type::Int { INT } else { NAT },
                large,
            );
            [this.b.ins().sshr_imm_u(value, i64::from(TAG_BITS))]
        };
        let [bits] = self.either(small, |this| {
            let tag = this.b.ins().band_imm_u(value, TAG_MASK as i64);
            this.misfit_if(tag);
            this.require_shape(value, Head::new(Kind::Number, ty as u32), 0);
            [this.field(value, 0)]
        });
        if ty == Type::Float { self.b.ins().bitcast(F64, MemFlagsData::new(), bits) } else { bits }
    }

    fn index(&mut self, [index, last]: [Value; 2]) -> Value {
        let small = |this: &mut Self, large| {
            let either = this.b.ins().bor(index, last);
            let excess = this.b.ins().ushr_imm_u(either, i64::from(INDEX_BITS));
            this.leave_if(excess, large);
            let upper = this.b.ins().ishl_imm_u(last, i64::from(INDEX_BITS));
            let both = this.b.ins().bor(upper, index);
            let shifted = this.b.ins().ishl_imm_u(both, i64::from(TAG_BITS));
            [this.b.ins().bor_imm_u(shifted, INDEX as i64)]
        };
        self.either(small, |this| [this.aside(helpers::index, &[index, last])])[0]
    }

    fn open_index(&mut self, value: Value) -> [Value; 2] {
        let small = |this: &mut Self, large| {
            this.leave_unless_tagged(value, TAG_MASK, INDEX, large);
            let both = this.b.ins().ushr_imm_u(value, i64::from(TAG_BITS));
            [
                this.b.ins().band_imm_u(both, (1 << INDEX_BITS) - 1),
                this.b.ins().ushr_imm_u(both, i64::from(INDEX_BITS)),
            ]
        };
        self.either(small, |this| {
            let both = [0, 1].map(|part| {
                let part = this.int(part);
                this.aside(helpers::open_index, &[value, part])
            });
            this.require(IntCC::SignedGreaterThanOrEqual, both[0], 0);
            both
        })
    }
}
