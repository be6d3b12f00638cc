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

/// The bytes of an element.
pub(super) fn width(ty: Type) -> i32 {
    if ty == Type::Bool { 1 } else { 8 }
}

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
    /// The address of the element at `index`, among those of the type `ty`.
    pub(super) fn element(&mut self, address: Value, index: Value, ty: Type) -> Value {
        let offset = if ty == Type::Bool { index } else { self.b.ins().ishl_imm_u(index, 3) };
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
        ty: Type,
        array: Operand,
        index: Operand,
    ) -> Result<(Value, i32)> {
        let element = Element::Of(ty);
        let (address, length) = self.view(array, element)?;
        if let Operand::Number(Type::Nat, at @ ..MAX_LITERAL) = index {
            if self.slot(array).view.is_none_or(|view| view.3 <= at) {
                let reach = array.var().and_then(|var| self.reach.get(&var));
                let least = reach.map_or(0, |&it| it).max(at + 1);
                self.require(IntCC::UnsignedGreaterThanOrEqual, length, least);
                self.learn(array, |slot| slot.view = Some((element, address, length, least)));
            }
            return Ok((address, width(ty) * at as i32));
        }
        let index = self.checked_index(index, length)?;
        Ok((self.element(address, index, ty), 0))
    }

    fn checked_index(&mut self, index: Operand, length: Value) -> Result<Value> {
        let index = self.read(index, Type::Nat)?;
        let is_outside = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        self.misfit_if(is_outside);
        Ok(index)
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
        let Element::Of(ty) = element else {
            let ((address, length), object) =
                (self.view(array, element)?, self.read(array, Type::Any)?);
            let (index, last) =
                (self.checked_index(index, length)?, self.load(I64, object, 8 * LAST as i32));
            let found = self.by_width(last, |this, is_narrow| {
                let ty = if is_narrow { Type::Bool } else { Type::Nat };
                let place = this.element(address, index, ty);
                let found = this.load(register(ty), place, 0);
                this.word(found)
            });
            return Ok(vec![found, last]);
        };
        let (address, offset) = self.place(ty, array, index)?;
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
            && !matches!(number, Type::Any | Type::Bool)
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
        [ty, size, array, next, site]: [Operand; 5],
    ) -> Result<Value> {
        let site = self.read(site, Type::Any)?;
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
            let operands = [
                (ty, Type::Any),
                (size, Type::Nat),
                (array, Type::Any),
                (next, number),
                (site, Type::Any),
            ];
            this.by_host(Prim::Push(element), &operands, &[0, 4])
        };
        // Bytes are added a word at a time.
        if matches!(element, Element::Of(Type::Bool) | Element::Index | Element::Unknown) {
            return Ok(by_host(self)[0]);
        }
        let in_place = |this: &mut Self, other| {
            let [address, length, capacity] = this.own_array(array, element, other);
            let is_full = this.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, length, capacity);
            this.leave_if(is_full, other);
            // What it mentions is no longer known.
            let (address, longer, count) = (
                this.element(address, length, number),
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
