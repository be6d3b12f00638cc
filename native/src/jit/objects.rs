//! Making and opening objects, and their counts.

use super::lower::{ILL_TYPED, Lowering};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_ir::heap::layout::*;
use lmd_ir::heap::{Head, Heap, Kind};
use lmd_ir::{Operand, Prim, Service, Type, Var};

/// No more counts are deferred at a time, which keeps this linear.
const MAX_DEFERRED: usize = 48;

fn free_list(words: usize) -> i32 {
    (Heap::FREE + 8 * words) as i32
}

impl Lowering<'_, '_> {
    pub(super) fn field(&mut self, object: Value, position: usize) -> Value {
        self.load(I64, object, 8 * (FIELDS + position) as i32)
    }

    /// The head of `value`. It goes to `other` if that is no object.
    pub(super) fn head_or(&mut self, value: Value, other: ir::Block) -> Value {
        self.leave_unless_tagged(value, TAG_MASK, 0, other);
        self.load(I32, value, 8 * SHAPE as i32)
    }

    /// The head of an object or of a constructor without fields. Any other value is a misfit.
    pub(super) fn head_of(&mut self, value: Value) -> Value {
        let [atom, next] = [(); 2].map(|()| self.b.create_block());
        let head = self.head_or(value, atom);
        self.b.ins().jump(next, &[head.into()]);
        self.b.switch_to_block(atom);
        let lower = self.b.ins().ireduce(I32, value);
        self.require(IntCC::Equal, lower, ATOM);
        let upper = self.b.ins().ushr_imm_u(value, 32);
        let head = self.b.ins().ireduce(I32, upper);
        self.b.ins().jump(next, &[head.into()]);
        self.b.switch_to_block(next);
        self.b.append_block_param(next, I32)
    }

    /// The register of `operand`, which must be an object.
    pub(super) fn object(&mut self, operand: Operand) -> Result<Value> {
        let value = self.read(operand, Type::Any)?;
        if !self.slot(operand).is_object {
            let tag = self.b.ins().band_imm_u(value, TAG_MASK as i64);
            self.misfit_if(tag);
            self.learn(operand, |slot| slot.is_object = true);
        }
        Ok(value)
    }

    pub(super) fn require_shape(&mut self, object: Value, head: Head, fields: u32) {
        let shape = self.load(I64, object, 8 * SHAPE as i32);
        self.require(IntCC::Equal, shape, head.shape(fields));
    }

    /// Runs `work` if `value` is an object, which it `is_object` for certain or may be.
    fn if_object(
        &mut self,
        value: Value,
        is_object: bool,
        work: impl FnOnce(&mut Self, ir::Block),
    ) {
        let next = self.b.create_block();
        if !is_object {
            self.leave_unless_tagged(value, TAG_MASK, 0, next);
        }
        work(self, next);
        self.b.ins().jump(next, &[]);
        self.b.switch_to_block(next);
    }

    pub(super) fn retain(&mut self, value: Value, is_object: bool) {
        self.if_object(value, is_object, |this, _| _ = this.add_to(value, 0, ONE as i64));
    }

    pub(super) fn release(&mut self, value: Value, is_object: bool) {
        self.if_object(value, is_object, |this, next| {
            let (count, last) = (this.add_to(value, 0, -(ONE as i64)), this.cold_block());
            let is_last = this.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, ONE as i64);
            this.b.ins().brif(is_last, last, &[], next, &[]);
            this.b.switch_to_block(last);
            this.helper(helpers::destroy, &[value, value]);
        });
    }

    pub(super) fn give_up(&mut self, var: Var) -> Result<()> {
        let slot = self.slot(Operand::Var(var));
        self.fresh.remove(&var);
        if let Some(at) = self.deferred.iter().position(|it| it.0 == var) {
            let (.., whole) = self.deferred.remove(at);
            self.deferred.iter_mut().filter(|it| it.2 == var).for_each(|it| it.2 = whole);
            return Ok(());
        }
        self.disown(var)?;
        match (slot.value.ok_or(ILL_TYPED)?, slot.spare) {
            (cell, Some(words)) => self.free_spare(cell, words),
            // It has been seen to be a constructor without fields.
            (_, None) if slot.shape.is_some() && !slot.is_object => {}
            (value, None) => self.release(value, slot.is_object),
        }
        Ok(())
    }

    fn free(&mut self, cell: Value, words: usize) {
        let (first, heap) = (self.heap_word(free_list(words)), self.heap());
        self.store(first, cell, 0);
        self.set_heap_word(free_list(words), cell);
        self.add_to(heap, Heap::LIVE_BYTES as i32, -8 * words as i64);
    }

    pub(super) fn free_spare(&mut self, cell: Value, words: usize) {
        let [present, next] = [(); 2].map(|()| self.b.create_block());
        self.b.ins().brif(cell, present, &[], next, &[]);
        self.b.switch_to_block(present);
        self.free(cell, words);
        self.b.ins().jump(next, &[]);
        self.b.switch_to_block(next);
    }

    fn allocate(&mut self, words: usize) -> Value {
        let pooled = |this: &mut Self, other| {
            let cell =
                if is_pooled(words) { this.heap_word(free_list(words)) } else { this.int(0) };
            let is_empty = this.b.ins().icmp_imm_u(IntCC::Equal, cell, 0);
            this.leave_if(is_empty, other);
            let (next, heap) = (this.load(I64, cell, 0), this.heap());
            this.set_heap_word(free_list(words), next);
            this.add_to(heap, Heap::LIVE_BYTES as i32, 8 * words as i64);
            [cell]
        };
        self.either(pooled, |this| {
            let words = this.int(words as i64);
            [this.aside(helpers::allocate, &[words, words])]
        })[0]
    }

    /// The cell of `spare`, or a new one if it has none.
    fn cell(&mut self, spare: Option<Var>, words: usize) -> Result<Value> {
        let Some(var) = spare else { return Ok(self.allocate(words)) };
        let slot = self.slot(Operand::Var(var));
        let cell = slot.value.filter(|_| slot.spare == Some(words)).ok_or(ILL_TYPED)?;
        self.disown(var)?;
        let [absent, next] = [(); 2].map(|()| self.b.create_block());
        self.b.ins().brif(cell, next, &[cell.into()], absent, &[]);
        self.b.switch_to_block(absent);
        let new = self.allocate(words);
        self.b.ins().jump(next, &[new.into()]);
        self.b.switch_to_block(next);
        Ok(self.b.append_block_param(next, I64))
    }

    /// The register of a value, with a count of its own.
    pub(super) fn keep(&mut self, operand: Operand) -> Result<Value> {
        let (value, is_object) = (self.read(operand, Type::Any)?, self.slot(operand).is_object);
        match operand {
            Operand::Last(var) => self.disown(var)?,
            _ if is_object || operand.var().is_some() => self.retain(value, is_object),
            _ => {}
        }
        Ok(value)
    }

    /// An object whose fields are `first`, which have their counts, and `rest`.
    pub(super) fn construct(
        &mut self,
        (head, spare): (Head, Option<Var>),
        first: &[Value],
        rest: &[Operand],
    ) -> Result<Value> {
        let count = u32::try_from(first.len() + rest.len())
            .ok()
            .filter(|it| (1..1 << 20).contains(it))
            .ok_or(ILL_TYPED)?;
        let object = self.cell(spare, FIELDS + count as usize)?;
        let header = [ONE, head.shape(count)].map(|word| self.int(word as i64));
        (0..)
            .zip(header.iter().chain(first))
            .for_each(|(at, &word)| self.store(word, object, 8 * at));
        for (at, &operand) in (FIELDS + first.len()..).zip(rest) {
            let value = self.keep(operand)?;
            self.store(value, object, 8 * at as i32);
        }
        Ok(object)
    }

    pub(super) fn closure(&mut self, routine: u32, captured: &[Operand]) -> Result<Value> {
        let routine = self
            .program
            .routines
            .get(routine as usize)
            .filter(|it| it.captures as usize == captured.len());
        let routine = routine.ok_or(ILL_TYPED)?;
        let first = [routine.word(), routine.unit().identity()].map(|word| self.int(word as i64));
        self.retain(first[1], true);
        self.construct((routine.head(), None), &first, captured)
    }

    /// At its last use, an object that nothing else holds hands its counts to `results`. Its cell then goes to
    /// `spare`, or else is the first that the next object of its size gets.
    pub(super) fn open(
        &mut self,
        results: &[Var],
        (head, spare): (Head, Option<Var>),
        operand: Operand,
    ) -> Result<()> {
        let (shape, words) = (head.shape(results.len() as u32), FIELDS + results.len());
        let is_known = self.slot(operand).shape == Some(shape);
        if results.is_empty() && head.kind() == Kind::Data && spare.is_none() {
            let atom = self.read(operand, Type::Any)?;
            (!is_known).then(|| self.require(IntCC::Equal, atom, head.atom()));
            self.learn(operand, |slot| (slot.shape, slot.is_object) = (Some(shape), false));
            return if let Operand::Last(var) = operand { self.give_up(var) } else { Ok(()) };
        }
        let object = self.object(operand)?;
        (!is_known).then(|| self.require_shape(object, head, results.len() as u32));
        let used: Vec<_> =
            (0..).zip(results.iter().copied()).filter(|it| it.1 != Var::UNUSED).collect();
        let (vars, values): (Vec<_>, Vec<_>) =
            used.iter().map(|&(at, var)| (var, self.field(object, at))).unzip();
        let counted = vars.iter().zip(&values).filter(|it| self.program.has_count(*it.0));
        let counted: Vec<_> = counted.map(|it| *it.1).collect();
        let share = |this: &mut Self| counted.iter().for_each(|&value| this.retain(value, false));
        // What waits for its count is held by something else as well.
        let is_held = |var| self.deferred.iter().any(|it| it.0 == var);
        match operand {
            Operand::Last(_) if counted.len() < values.len() => return Err(ILL_TYPED.into()),
            Operand::Var(whole) | Operand::Last(whole)
                if self.program.has_count(whole)
                    && (operand == Operand::Var(whole) || is_held(whole))
                    && counted.len() == values.len()
                    && self.deferred.len() + values.len() <= MAX_DEFERRED =>
            {
                let before = self.owned.len();
                self.define_all(&vars, &values)?;
                self.deferred.extend(self.owned.drain(before..).map(|it| (it.0, it.1, whole)));
                if let Some(var) = spare {
                    let null = self.int(0);
                    self.define_spare(var, null, words)?;
                }
                return if operand == Operand::Var(whole) { Ok(()) } else { self.give_up(whole) };
            }
            Operand::Last(var)
                if is_pooled(words) && matches!(head.kind(), Kind::Data | Kind::Closure) =>
            {
                self.disown(var)?;
                let ([shared, next], count) =
                    ([(); 2].map(|()| self.b.create_block()), self.load(I64, object, 0));
                let is_shared = self.b.ins().icmp_imm_u(
                    IntCC::UnsignedGreaterThanOrEqual,
                    count,
                    2 * ONE as i64,
                );
                self.leave_if(is_shared, shared);
                let is_closure = head.kind() == Kind::Closure;
                for at in (usize::from(is_closure)..results.len())
                    .filter(|&at| results[at] == Var::UNUSED)
                {
                    let field = self.field(object, at);
                    self.release(field, is_closure && at == 1);
                }
                spare.is_none().then(|| self.free(object, words));
                self.b.ins().jump(next, &[object.into()]);
                self.b.switch_to_block(shared);
                share(self);
                self.add_to(object, 0, -(ONE as i64));
                let null = self.int(0);
                self.b.ins().jump(next, &[null.into()]);
                self.b.switch_to_block(next);
                let cell = self.b.append_block_param(next, I64);
                spare.map_or(Ok(()), |var| self.define_spare(var, cell, words))?;
            }
            _ if spare.is_some() => return Err(ILL_TYPED.into()),
            Operand::Last(var) => {
                share(self);
                self.give_up(var)?
            }
            _ => share(self),
        }
        self.define_all(&vars, &values)
    }

    fn define_spare(&mut self, var: Var, cell: Value, words: usize) -> Result<()> {
        self.define_all(&[var], &[cell])?;
        self.learn(Operand::Var(var), |slot| slot.spare = Some(words));
        Ok(())
    }

    /// A type argument that mentions no symbol stays as it is.
    pub(super) fn pass_type(&mut self, ty: Operand) -> Result<Value> {
        let ty = self.keep(ty)?;
        let same = |this: &mut Self, other| {
            this.leave_unless_tagged(ty, TAG_MASK, 0, other);
            let first = this.load(I64, ty, 0);
            this.leave_unless_tagged(first, ONE - 1, SURVEYED, other);
            [ty]
        };
        Ok(self.either(same, |this| [this.perform(Prim::Service(Service::PassType), &[ty])])[0])
    }
}
