//! Making and opening objects, and their counts.

use super::lower::{ILL_TYPED, Lowering};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use lmd_ir::heap::layout::*;
use lmd_ir::heap::{Head, Heap, Kind};
use lmd_ir::{Operand, Prim, Service, Type, Var};

fn is_pooled(words: usize) -> bool {
    (0..POOLED).contains(&words)
}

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

    fn release(&mut self, value: Value, is_object: bool) {
        self.if_object(value, is_object, |this, next| {
            let (count, last) = (this.add_to(value, 0, -(ONE as i64)), this.cold_block());
            let is_last = this.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, ONE as i64);
            this.b.ins().brif(is_last, last, &[], next, &[]);
            this.b.switch_to_block(last);
            this.helper(helpers::destroy, &[value, value]);
        });
    }

    pub(super) fn give_up(&mut self, var: Var) -> Result<()> {
        let value = self.read(Operand::Var(var), Type::Any)?;
        self.disown(var).map(|()| self.release(value, self.slot(Operand::Var(var)).is_object))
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
        head: Head,
        first: &[Value],
        rest: &[Operand],
    ) -> Result<Value> {
        let count = u32::try_from(first.len() + rest.len())
            .ok()
            .filter(|&it| it < 1 << 20)
            .ok_or(ILL_TYPED)?;
        let words = FIELDS + count as usize;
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
        let [object] = self.either(pooled, |this| {
            let words = this.int(words as i64);
            [this.aside(helpers::allocate, &[words, words])]
        });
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
        self.construct(routine.head(), &first, captured)
    }

    /// At its last use, an object that nothing else holds hands its counts to `results`. Its cell is then the first
    /// that the next object of its size gets.
    pub(super) fn open(&mut self, results: &[Var], head: Head, operand: Operand) -> Result<()> {
        let (object, words) = (self.object(operand)?, FIELDS + results.len());
        self.require_shape(object, head, results.len() as u32);
        let used: Vec<_> =
            (0..).zip(results.iter().copied()).filter(|it| it.1 != Var::UNUSED).collect();
        let (vars, values): (Vec<_>, Vec<_>) =
            used.iter().map(|&(at, var)| (var, self.field(object, at))).unzip();
        let counted = vars.iter().zip(&values).filter(|it| self.program.has_count(*it.0));
        let counted: Vec<_> = counted.map(|it| *it.1).collect();
        let share = |this: &mut Self| counted.iter().for_each(|&value| this.retain(value, false));
        match operand {
            Operand::Last(_) if counted.len() < values.len() => return Err(ILL_TYPED.into()),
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
                let (first, heap) = (self.heap_word(free_list(words)), self.heap());
                self.store(first, object, 0);
                self.set_heap_word(free_list(words), object);
                self.add_to(heap, Heap::LIVE_BYTES as i32, -8 * words as i64);
                self.b.ins().jump(next, &[]);
                self.b.switch_to_block(shared);
                share(self);
                self.add_to(object, 0, -(ONE as i64));
                self.b.ins().jump(next, &[]);
                self.b.switch_to_block(next);
            }
            Operand::Last(var) => {
                share(self);
                self.give_up(var)?
            }
            _ => share(self),
        }
        self.define_all(&vars, &values)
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
