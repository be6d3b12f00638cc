//! `set` and `update`. An array that nothing else holds changes where it is, and the host copies any other.

use super::lower::{ILL_TYPED, Lowering};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_ir::heap::layout::*;
use lmd_ir::{Element, Operand, Prim, Type};

const VALUES: Element = Element::Of(Type::Any);

impl Lowering<'_, '_> {
    /// The address of the elements of `array`, their number, and the room for them. It goes to `other` unless that is an
    /// array of `element` which nothing else holds.
    pub(super) fn own_array(
        &mut self,
        array: Value,
        element: Element,
        other: ir::Block,
    ) -> [Value; 3] {
        self.leave_unless_tagged(array, TAG_MASK, 0, other);
        for (at, differs, word) in [
            (0, IntCC::UnsignedGreaterThanOrEqual, 2 * ONE),
            (SHAPE, IntCC::NotEqual, element.head().shape(1)),
        ] {
            let own = self.load(I64, array, 8 * at as i32);
            let differs = self.b.ins().icmp_imm_u(differs, own, word as i64);
            self.leave_if(differs, other);
        }
        [ELEMENTS, LENGTH, CAPACITY].map(|at| self.load(I64, array, 8 * at as i32))
    }

    /// Has the host do `prim`. Those of `operands` that are `lent` get a count first.
    pub(super) fn by_host(
        &mut self,
        prim: Prim,
        operands: &[(Value, Type)],
        lent: &[usize],
    ) -> [Value; 1] {
        lent.iter().for_each(|&at| self.retain(operands[at].0, false));
        let boxed = |&(value, ty): &(Value, Type)| {
            if ty == Type::Any { value } else { self.boxed(ty, value) }
        };
        let operands: Vec<_> = operands.iter().map(boxed).collect();
        [self.perform(prim, &operands)]
    }

    pub(super) fn set(&mut self, element: Element, operands: &[Operand]) -> Result<Value> {
        let &[_, _, array, index, next, site] = operands else { return Err(ILL_TYPED.into()) };
        let number = if let Element::Of(number) = element { number } else { Type::Any };
        let (site, index, array) =
            (self.read(site, Type::Any)?, self.read(index, Type::Nat)?, self.keep(array)?);
        let next = if number == Type::Any { self.keep(next)? } else { self.read(next, number)? };
        let by_host = |this: &mut Self| {
            let (none, any) = ((this.int(NOTHING as i64), Type::Any), |it| (it, Type::Any));
            let operands = [none, none, any(array), (index, Type::Nat), (next, number), any(site)];
            this.by_host(Prim::Set(element), &operands, &[5])
        };
        if element == Element::Unknown {
            return Ok(by_host(self)[0]);
        }
        let in_place = |this: &mut Self, other| {
            let [address, length, capacity] = this.own_array(array, element, other);
            // An array that is lent has no room.
            for bound in [length, capacity] {
                let is_outside = this.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, bound);
                this.leave_if(is_outside, other);
            }
            let Element::Of(number) = element else {
                this.set_index(array, address, index, next, other);
                return [array];
            };
            let place = this.element(address, index, number);
            let old = (number == Type::Any).then(|| this.load(I64, place, 0));
            this.store(next, place, 0);
            if let Some(old) = old {
                // What it mentions is no longer known.
                let count = this.int(ONE as i64);
                this.store(count, array, 0);
                this.release(old, false);
            }
            [array]
        };
        Ok(self.either(in_place, by_host)[0])
    }

    /// It goes to `other` unless `next` is a small index of the type that `array` holds.
    fn set_index(
        &mut self,
        array: Value,
        address: Value,
        index: Value,
        next: Value,
        other: ir::Block,
    ) {
        self.leave_unless_tagged(next, TAG_MASK, INDEX, other);
        let (both, last) = (
            self.b.ins().ushr_imm_u(next, i64::from(TAG_BITS)),
            self.load(I64, array, 8 * LAST as i32),
        );
        let (at, own) = (
            self.b.ins().band_imm_u(both, (1 << INDEX_BITS) - 1),
            self.b.ins().ushr_imm_u(both, i64::from(INDEX_BITS)),
        );
        let differs = self.b.ins().icmp(IntCC::NotEqual, own, last);
        self.leave_if(differs, other);
        self.by_width(last, |this, is_narrow| {
            let place =
                this.element(address, index, if is_narrow { Type::Bool } else { Type::Nat });
            let bits = if is_narrow { this.b.ins().ireduce(I8, at) } else { at };
            this.store(bits, place, 0);
            at
        });
    }

    /// The result of `work`, which is told whether indices up to `last` take a byte each.
    pub(super) fn by_width(
        &mut self,
        last: Value,
        work: impl Fn(&mut Self, bool) -> Value,
    ) -> Value {
        let [narrow, wide, next] = [(); 3].map(|()| self.b.create_block());
        let is_narrow = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, last, LAST_NARROW);
        self.b.ins().brif(is_narrow, narrow, &[], wide, &[]);
        for block in [wide, narrow] {
            self.b.switch_to_block(block);
            let result = work(self, block == narrow);
            self.b.ins().jump(next, &[result.into()]);
        }
        self.b.switch_to_block(next);
        self.b.append_block_param(next, I64)
    }

    pub(super) fn unshare(&mut self, array: Operand, site: Operand) -> Result<Value> {
        let (site, array) = (self.read(site, Type::Any)?, self.keep(array)?);
        let same = |this: &mut Self, other| {
            this.own_array(array, VALUES, other);
            [array]
        };
        let operands = [array, site].map(|it| (it, Type::Any));
        Ok(self.either(same, |this| this.by_host(Prim::Unshare, &operands, &[1]))[0])
    }

    pub(super) fn take(&mut self, array: Operand, index: Operand) -> Result<Value> {
        // Only a variable with a count of its own says, by that count, that nothing else holds the array.
        array.var().filter(|&var| self.owned.iter().any(|it| it.0 == var)).ok_or(ILL_TYPED)?;
        let (array, index) = (self.read(array, Type::Any)?, self.read(index, Type::Nat)?);
        let moved = |this: &mut Self, other| {
            let [address, length, _] = this.own_array(array, VALUES, other);
            let is_outside = this.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
            this.leave_if(is_outside, other);
            let (place, nothing) =
                (this.element(address, index, Type::Any), this.int(NOTHING as i64));
            let found = this.load(I64, place, 0);
            this.store(nothing, place, 0);
            [found]
        };
        let [found] = self.either(moved, |this| [this.aside(helpers::get, &[array, index])]);
        self.require(IntCC::NotEqual, found, NOTHING);
        Ok(found)
    }
}
