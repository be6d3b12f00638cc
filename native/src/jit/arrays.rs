//! Making, reading and growing arrays.

use super::lower::{ILL_TYPED, Lowering, register};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use lmd_ir::heap::layout::*;
use lmd_ir::{Block, Element, Op, Operand, Prim, Statement, Type, Var};
use rustc_hash::FxHashMap;

/// An offset in an instruction has 32 bits.
pub(super) const MAX_LITERAL: u64 = 1 << 26;

/// For each array that `block` itself reads at literal indices, one more than the greatest. One check then does for all.
pub(super) fn reach(block: &Block) -> FxHashMap<Var, u64> {
    let mut reach = FxHashMap::default();
    for statement in &block.statements {
        if let Statement::Let(_, Op { prim: Prim::Get(_), operands }) = statement
            && let [array, Operand::Number(_, index @ ..MAX_LITERAL)] = operands[..]
            && let Some(array) = array.var()
        {
            reach
                .entry(array)
                .and_modify(|most: &mut u64| *most = (index + 1).max(*most))
                .or_insert(index + 1);
        }
    }
    reach
}

impl Lowering<'_, '_> {
    /// The address of the element at `index`.
    pub(super) fn element(&mut self, address: Value, index: Value) -> Value {
        let offset = self.b.ins().ishl_imm_u(index, 3);
        self.b.ins().iadd(address, offset)
    }

    /// The address of the elements, and their number. Neither changes while `array` is in use, since only the last
    /// count can change an array.
    pub(super) fn view(&mut self, array: Operand, element: Element) -> Result<(Value, Value)> {
        if let Some((_, address, length, _)) =
            self.slot(array).view.filter(|view| view.0 == element)
        {
            return Ok((address, length));
        }
        let object = self.object(array)?;
        self.require_shape(object, element.head(), 1);
        let [address, length] = [ELEMENTS, LENGTH].map(|at| self.load(I64, object, 8 * at as i32));
        self.learn(array, |slot| slot.view = Some((element, address, length, 0)));
        Ok((address, length))
    }

    /// The address and offset of an element, whose index is checked.
    pub(super) fn place(
        &mut self,
        element: Element,
        array: Operand,
        index: Operand,
    ) -> Result<(Value, i32)> {
        let (address, length) = self.view(array, element)?;
        if let Operand::Number(Type::Nat, at @ ..MAX_LITERAL) = index {
            if self.slot(array).view.is_none_or(|view| view.3 <= at) {
                let reach = array.var().and_then(|var| self.reach.get(&var));
                let least = reach.map_or(0, |&it| it).max(at + 1);
                self.require(IntCC::UnsignedGreaterThanOrEqual, length, least);
                self.learn(array, |slot| slot.view = Some((element, address, length, least)));
            }
            return Ok((address, 8 * at as i32));
        }
        let index = self.read(index, Type::Nat)?;
        let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        self.misfit_if(is_outside);
        Ok((self.element(address, index), 0))
    }

    pub(super) fn get(
        &mut self,
        results: &[Var],
        element: Element,
        array: Operand,
        index: Operand,
    ) -> Result<Vec<Value>> {
        if element == Element::Unknown {
            let operands = [self.read(array, Type::Any)?, self.read(index, Type::Nat)?];
            let found = self.helper(helpers::get, &operands);
            self.require(IntCC::NotEqual, found, NOTHING);
            return Ok(vec![found]);
        }
        let (address, offset) = self.place(element, array, index)?;
        let Element::Of(ty) = element else {
            let object = self.read(array, Type::Any)?;
            return Ok(vec![
                self.load(I64, address, offset),
                self.load(I64, object, 8 * LAST as i32),
            ]);
        };
        let found = self.load(register(ty), address, offset);
        if results.iter().any(|&var| self.program.has_count(var)) {
            self.retain(found, false);
        }
        Ok(vec![found])
    }

    pub(super) fn empty(
        &mut self,
        results: &[Var],
        element: Element,
        ty: Operand,
        room: Operand,
    ) -> Result<()> {
        let (ty, count) = (self.keep(ty)?, self.read(room, Type::Nat)?);
        let operands = [ty, self.boxed(Type::Nat, count)];
        let array = self.perform(Prim::Empty(element), &operands);
        self.define_all(results, &[array])?;
        if let (Element::Of(number), Operand::Number(_, room @ 1..MAX_LITERAL)) = (element, room)
            && number != Type::Any
        {
            let (address, length) = self.view(Operand::Var(results[0]), element)?;
            let [count, capacity] = [0, CAPACITY].map(|at| self.load(I64, array, 8 * at as i32));
            self.require(IntCC::UnsignedLessThan, count, 2 * ONE);
            self.require(IntCC::Equal, length, 0);
            self.require(IntCC::UnsignedGreaterThanOrEqual, capacity, room);
            self.fresh.insert(results[0], (element, address, 0, room));
        }
        Ok(())
    }

    /// An array that nothing else holds, and that has room, grows where it is.
    pub(super) fn push(
        &mut self,
        results: &[Var],
        element: Element,
        [ty, size, array, next]: [Operand; 4],
    ) -> Result<Value> {
        let fresh = if let Operand::Last(var) = array { self.fresh.remove(&var) } else { None };
        let number = if let Element::Of(number) = element { number } else { Type::Any };
        let (ty, size, array) =
            (self.read(ty, Type::Any)?, self.read(size, Type::Nat)?, self.keep(array)?);
        let next = if number == Type::Any { self.keep(next)? } else { self.read(next, number)? };
        if let Some((_, address, length, room)) = fresh.filter(|it| it.0 == element && it.2 < it.3)
        {
            let longer = self.int(length as i64 + 1);
            self.store(next, address, 8 * length as i32);
            self.store(longer, array, 8 * LENGTH as i32);
            self.fresh
                .extend(results.first().map(|&var| (var, (element, address, length + 1, room))));
            return Ok(array);
        }
        let by_host = |this: &mut Self| {
            this.retain(ty, false);
            let operands = [
                ty,
                this.boxed(Type::Nat, size),
                array,
                if number == Type::Any { next } else { this.boxed(number, next) },
            ];
            [this.perform(Prim::Push(element), &operands)]
        };
        if !matches!(element, Element::Of(_)) {
            return Ok(by_host(self)[0]);
        }
        let in_place = |this: &mut Self, other| {
            this.leave_unless_tagged(array, TAG_MASK, 0, other);
            for (at, differs, word) in [
                (0, IntCC::UnsignedGreaterThanOrEqual, 2 * ONE),
                (SHAPE, IntCC::NotEqual, element.head().shape(1)),
            ] {
                let own = this.load(I64, array, 8 * at as i32);
                let differs = this.b.ins().icmp_imm_u(differs, own, word as i64);
                this.leave_if(differs, other);
            }
            let [address, length, capacity] =
                [ELEMENTS, LENGTH, CAPACITY].map(|at| this.load(I64, array, 8 * at as i32));
            let is_full = this.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, length, capacity);
            this.leave_if(is_full, other);
            // What it mentions is no longer known.
            let (address, longer, count) = (
                this.element(address, length),
                this.b.ins().iadd_imm_s(length, 1),
                this.int(ONE as i64),
            );
            this.store(next, address, 0);
            this.store(longer, array, 8 * LENGTH as i32);
            this.store(count, array, 0);
            [array]
        };
        Ok(self.either(in_place, by_host)[0])
    }

    /// Defines `var` as an array of `count` zeros, and gives the address of those.
    pub(super) fn numbers(
        &mut self,
        var: Var,
        ty: Operand,
        number: Type,
        count: Value,
    ) -> Result<Value> {
        if number == Type::Any || !self.program.has_count(var) {
            return Err(ILL_TYPED.into());
        }
        let (ty, number) = (self.keep(ty)?, self.int(number as i64));
        self.hand_over(&[ty]);
        let array = self.helper(helpers::numbers, &[number, count]);
        self.resume();
        self.define_all(&[var], &[array])?;
        Ok(self.load(I64, array, 8 * ELEMENTS as i32))
    }
}
