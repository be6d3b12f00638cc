//! Blocks, branches and calls.

use super::lower::{ILL_TYPED, Lowering, Owned, argument_offset, arguments};
use super::stubs::{call_at, words};
use super::{Result, helpers};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::Switch;
use cranelift_module::Module;
use lmd_ir::heap::{Head, Heap, Kind, layout};
use lmd_ir::{Block, Element, End, Op, Operand, Prim, Service, Statement, Test, Type, Var};
use std::rc::Rc;

const UNBALANCED: &str = "a count is never given up";
/// So many arms are tested one after the other.
const FEW_ARMS: usize = 4;

/// A join point, its variables, and the counts that are held there, once it has been reached. With `None`, a block returns.
pub(super) type Goal<'v> = Option<(ir::Block, &'v [Var], Option<Owned>)>;

/// The head and the number of fields with which `arm` opens `object` before it does anything else.
fn opens(arm: &Block, object: Operand) -> Option<(Head, u32)> {
    let first = arm.statements.iter().find(|it| !matches!(it, Statement::Drop(_)));
    let Statement::Let(results, Op { prim, operands }) = first? else { return None };
    let shape = match *prim {
        Prim::Open(head, fields) => (head, fields),
        Prim::Recycle(head) => (head, results.len().checked_sub(1)? as u32),
        _ => return None,
    };
    (shape.0.kind() == Kind::Data && operands.first()?.var() == object.var()).then_some(shape)
}

impl Lowering<'_, '_> {
    /// What `body` yields for `vars`. The code goes on in `join`.
    pub(super) fn join(
        &mut self,
        body: &Block,
        vars: &[Var],
        join: ir::Block,
    ) -> Result<Vec<Value>> {
        let (before, mut goal) = (self.owned.clone(), Some((join, vars, None)));
        self.block(body, &mut goal)?;
        // If it is never reached, any counts will do.
        self.owned = goal.and_then(|goal| goal.2).unwrap_or(before);
        self.deferred.clear();
        Ok(self.enter(join, vars))
    }

    pub(super) fn block(&mut self, block: &Block, goal: &mut Goal) -> Result<()> {
        self.scoped(|this| {
            let outer = std::mem::replace(&mut this.reach, super::arrays::reach(block));
            let mut rest = &block.statements[..];
            while !rest.is_empty() {
                rest = &rest[this.run(rest)?..];
            }
            this.reach = outer;
            this.end(&block.end, goal)
        })
    }

    pub(super) fn statement(&mut self, statement: &Statement) -> Result<()> {
        if statement.block().is_some() {
            self.settle(|_| true);
        }
        match statement {
            Statement::Let(results, op) => self.compute(results, op),
            Statement::Join(results, body) => {
                let join = self.b.create_block();
                self.join(body, results, join).and_then(|values| self.define_all(results, &values))
            }
            Statement::Loop(repeated) => self.repeat(repeated),
            &Statement::Charge(steps) => {
                let steps = self.int(steps.min(1 << 48) as i64);
                self.charge(steps);
                Ok(())
            }
            &Statement::Drop(var) => self.give_up(var),
        }
    }

    fn end(&mut self, end: &End, goal: &mut Goal) -> Result<()> {
        match (end, goal) {
            (End::Yield(results), Some((join, vars, owned))) => {
                let values = self.pass(results, vars)?;
                let first = owned.get_or_insert_with(|| self.owned.clone());
                if !first.iter().map(|it| it.0).eq(self.owned.iter().map(|it| it.0)) {
                    return Err(UNBALANCED.into());
                }
                self.b.ins().jump(*join, &arguments(&values));
                return Ok(());
            }
            (End::Yield(results), None) => {
                let values = self.pass(results, &self.program.functions[self.id].results)?;
                self.b.ins().return_(&values);
            }
            (End::Tail(op), None) => self.tail_call(op)?,
            (End::Tail(_), _) => return Err(ILL_TYPED.into()),
            (End::Switch(test, operand, arms), goal) => {
                return self.switch(*test, *operand, arms, goal);
            }
            (End::Never, _) => {
                let exit = self.exit();
                self.b.ins().jump(exit, &[]);
                return Ok(());
            }
        }
        self.owned.is_empty().then_some(()).ok_or_else(|| UNBALANCED.into())
    }

    fn switch(
        &mut self,
        test: Test,
        operand: Operand,
        arms: &[(Option<u32>, Block)],
        goal: &mut Goal,
    ) -> Result<()> {
        let starts: Vec<_> = arms.iter().map(|_| self.b.create_block()).collect();
        let mut shapes = vec![None; arms.len()];
        if let (Test::Bool, &[yes, no]) = (test, &starts[..]) {
            let holds = self.read(operand, Type::Bool)?;
            self.b.ins().brif(holds, yes, &[], no, &[]);
        } else {
            self.select((test, operand), arms, &starts, &mut shapes)?;
        }
        let before = (std::mem::take(&mut self.owned), std::mem::take(&mut self.deferred));
        arms.iter().zip(starts).zip(shapes).try_for_each(|(((_, arm), start), shape)| {
            (self.owned, self.deferred) = before.clone();
            self.b.switch_to_block(start);
            self.scoped(|this| {
                if let Some((head, fields)) = shape {
                    let known = (fields > 0, Some(head.shape(fields)));
                    this.learn(operand, |slot| (slot.is_object, slot.shape) = known);
                }
                this.block(arm, goal)
            })
        })
    }

    /// Goes to the start of the arm for `operand`. Where that takes a look at its whole shape, `shapes` is told.
    fn select(
        &mut self,
        (test, operand): (Test, Operand),
        arms: &[(Option<u32>, Block)],
        starts: &[ir::Block],
        shapes: &mut [Option<(Head, u32)>],
    ) -> Result<()> {
        let value = self.read(operand, if test == Test::Tag { Type::Nat } else { Type::Any })?;
        let keyed = || arms.iter().enumerate().filter_map(|(at, arm)| Some((at, arm.0?, &arm.1)));
        let opened = keyed().map(|(at, _, arm)| Some((at, opens(arm, operand)?)));
        let opened = opened
            .collect::<Option<Vec<_>>>()
            .filter(|it| test != Test::Tag && it.len() <= FEW_ARMS);
        if let Some(opened) = &opened {
            let rest = self.b.create_block();
            for of_objects in [false, true] {
                let mut word = (!of_objects).then_some(value);
                for &(at, (head, fields)) in opened.iter().filter(|it| (it.1.1 > 0) == of_objects) {
                    let word = *word.get_or_insert_with(|| {
                        self.leave_unless_tagged(value, layout::TAG_MASK, 0, rest);
                        self.load(I64, value, 8 * layout::SHAPE as i32)
                    });
                    let own = if of_objects { head.shape(fields) } else { head.atom() };
                    let is_it = self.b.ins().icmp_imm_u(IntCC::Equal, word, own as i64);
                    self.leave_if(is_it, starts[at]);
                    shapes[at] = Some((head, fields));
                }
            }
            self.b.ins().jump(rest, &[]);
            self.b.switch_to_block(rest);
        }
        let key = if test == Test::Tag { value } else { self.head_of(value) };
        let (rest, mut switch) = (self.b.create_block(), Switch::new());
        keyed()
            .filter(|_| opened.is_none())
            .for_each(|(at, own, _)| switch.set_entry(own.into(), starts[at]));
        switch.emit(self.b, key, rest);
        self.b.switch_to_block(rest);
        let next = match (arms.last(), starts.last()) {
            (Some((None, _)), Some(&start)) => {
                let kind = self.b.ins().band_imm_u(key, (1 << layout::KIND_BITS) - 1);
                self.require(IntCC::Equal, kind, Kind::Data as u64);
                start
            }
            _ => self.exit(),
        };
        self.b.ins().jump(next, &[]);
        Ok(())
    }

    /// The registers of `operands`, for `vars`. Each of those that has a count gets one.
    pub(super) fn pass(&mut self, operands: &[Operand], vars: &[Var]) -> Result<Vec<Value>> {
        if operands.len() != vars.len() {
            return Err(ILL_TYPED.into());
        }
        let pass = |(&operand, &var): (&Operand, &Var)| {
            if self.program.has_count(var) {
                self.keep(operand)
            } else {
                self.read(operand, self.type_of(var))
            }
        };
        operands.iter().zip(vars).map(pass).collect()
    }

    /// The callee and its arguments. It must have results like `results`.
    fn callee(
        &mut self,
        id: u32,
        operands: &[Operand],
        results: &[Var],
    ) -> Result<(ir::FuncRef, Vec<Value>)> {
        let types = |vars: &[Var]| vars.iter().map(|&var| self.type_of(var)).collect::<Vec<_>>();
        let function = self
            .program
            .functions
            .get(id as usize)
            .filter(|it| id > 0 && types(&it.results) == types(results));
        let values = self.pass(operands, &function.ok_or(ILL_TYPED)?.parameters)?;
        Ok((self.module.declare_func_in_func(self.ids[id as usize], self.b.func), values))
    }

    /// Puts `values` among the arguments of the heap.
    pub(super) fn hand_over(&mut self, values: &[Value]) {
        (1..).zip(values).for_each(|(at, &value)| self.set_heap_word(argument_offset(at), value));
    }

    fn keep_all(&mut self, operands: &[Operand]) -> Result<Vec<Value>> {
        if operands.len() > Heap::MOST_ARGUMENTS {
            return Err("it has a call with too many arguments".into());
        }
        operands.iter().map(|&operand| self.keep(operand)).collect()
    }

    /// The entry and the first value for `call`.
    fn entry(&mut self, call: &[Operand]) -> Result<(Value, Value)> {
        let values = self.keep_all(call)?;
        let (&function, given) = values.split_first().ok_or(ILL_TYPED)?;
        Ok((self.unknown_callee(function, given), function))
    }

    /// The entry for a function that is not known. The arguments are handed over.
    fn unknown_callee(&mut self, function: Value, given: &[Value]) -> Value {
        self.hand_over(given);
        let own = |this: &mut Self, other| {
            let head = this.head_or(function, other);
            let differs = this.b.ins().icmp_imm_u(
                IntCC::NotEqual,
                head,
                i64::from(Head::new(Kind::Closure, given.len() as u32).bits()),
            );
            this.leave_if(differs, other);
            let routine = this.field(function, 0);
            let entry = this.load(I64, routine, -(layout::INT as i32));
            let is_absent = this.b.ins().icmp_imm_u(IntCC::Equal, entry, 0);
            this.leave_if(is_absent, other);
            [entry]
        };
        let [entry] = self.either(own, |this| {
            let count = this.int(given.len() as i64);
            this.set_heap_word(argument_offset(0), count);
            [this.int(this.stubs.apply as i64)]
        });
        entry
    }

    fn tail_call(&mut self, op: &Op) -> Result<()> {
        let results = &self.program.functions[self.id].results;
        match (op.prim, &results[..]) {
            (Prim::Call(id), _) => match self.callee(id, &op.operands, results)? {
                (_, values) if id as usize == self.id => {
                    self.b.ins().jump(self.again, &arguments(&values))
                }
                (callee, values) => self.b.ins().return_call(callee, &values),
            },
            (Prim::Apply, &[result]) if self.program.has_count(result) => {
                let ((entry, function), signature) = (
                    self.entry(&op.operands)?,
                    self.b.import_signature(words(CallConv::Tail, 1, 1)),
                );
                self.b.ins().return_call_indirect(signature, entry, &[function])
            }
            _ => return Err(ILL_TYPED.into()),
        };
        Ok(())
    }

    /// Has the host do `prim`. It takes the counts of `values`.
    pub(super) fn perform(&mut self, prim: Prim, values: &[Value]) -> Value {
        self.hand_over(values);
        let prim = Rc::new((prim, self.site));
        let operands =
            [Rc::as_ptr(&prim).expose_provenance(), values.len()].map(|it| self.int(it as i64));
        self.prims.push(prim);
        let result = self.helper(helpers::perform, &operands);
        self.resume();
        result
    }

    /// A function that takes more than its first arguments stays as it is.
    fn feed(&mut self, function: Operand, given: &[Operand]) -> Result<Value> {
        let (function, given) = (
            self.keep(function)?,
            given.iter().map(|&it| self.read(it, Type::Any)).collect::<Result<Vec<_>>>()?,
        );
        let given =
            given.get(..).filter(|it| it.len() + 1 < Heap::MOST_ARGUMENTS).ok_or(ILL_TYPED)?;
        let same = |this: &mut Self, other| {
            let head = this.head_or(function, other);
            let kind = this.b.ins().band_imm_u(head, (1 << layout::KIND_BITS) - 1);
            let differs = this.b.ins().icmp_imm_u(IntCC::NotEqual, kind, Kind::Closure as i64);
            this.leave_if(differs, other);
            let most = Head::new(Kind::Closure, given.len() as u32).bits();
            let has_enough =
                this.b.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, head, i64::from(most));
            this.leave_if(has_enough, other);
        };
        let (other, next) = (self.b.create_block(), self.b.create_block());
        same(self, other);
        self.b.ins().jump(next, &[function.into()]);
        self.b.switch_to_block(other);
        given.iter().for_each(|&value| self.retain(value, false));
        let entry = self.unknown_callee(function, given);
        let result = call_at(self.b, CallConv::Tail, entry, &[function]);
        self.resume();
        let fed =
            self.construct((Head::new(Kind::Fed, given.len() as u32), None), &[result], &[])?;
        self.b.ins().jump(next, &[fed.into()]);
        self.b.switch_to_block(next);
        let result = self.b.append_block_param(next, I64);
        Ok(result)
    }

    /// Defines `results` as those of `op`.
    pub(super) fn compute(&mut self, results: &[Var], op: &Op) -> Result<()> {
        let ty = op.prim.gives().or_else(|| {
            self.program.type_of(*op.operands.first().filter(|_| op.prim == Prim::Negate)?)
        });
        let is_part = matches!(op.prim, Prim::Open(..) | Prim::Get(Element::Of(Type::Any)));
        let fits =
            |it: &lmd_ir::Variable| ty.is_none_or(|ty| it.ty == ty) && (is_part || !it.is_borrowed);
        if !results.iter().filter_map(|var| self.program.variables.get(var.index())).all(fits) {
            return Err(ILL_TYPED.into());
        }
        self.site = self.program.site(results);
        let values = match (op.prim, &op.operands[..]) {
            (Prim::Call(id), operands) => {
                let (callee, values) = self.callee(id, operands, results)?;
                let call = self.b.ins().call(callee, &values);
                self.resume();
                self.b.inst_results(call).to_vec()
            }
            (Prim::Apply, call) => {
                let (entry, function) = self.entry(call)?;
                let result = call_at(self.b, CallConv::Tail, entry, &[function]);
                self.resume();
                vec![result]
            }
            (Prim::Open(head, count), &[object]) if results.len() == count as usize => {
                return self.open(results, (head, None), object);
            }
            (Prim::Recycle(head), &[object]) if let [spare, fields @ ..] = results => {
                return self.open(fields, (head, Some(*spare)), object);
            }
            (Prim::Reuse(head), &[Operand::Last(spare), ref fields @ ..]) if head.is_plain() => {
                vec![self.construct((head, Some(spare)), &[], fields)?]
            }
            (Prim::Feed, &[function, ref given @ ..]) => vec![self.feed(function, given)?],
            (Prim::Construct(head), fields) if head.is_plain() => {
                vec![self.construct((head, None), &[], fields)?]
            }
            (Prim::Partial, fields) => {
                vec![self.construct((Head::new(Kind::Partial, 0), None), &[], fields)?]
            }
            (Prim::Closure(routine), captured) => vec![self.closure(routine, captured)?],
            (Prim::Get(element), &[array, index]) => self.get(results, element, array, index)?,
            (Prim::Push(element), &[ty, size, array, next, site]) => {
                vec![self.push(results, element, [ty, size, array, next, site])?]
            }
            (Prim::Set(element), operands) => vec![self.set(element, operands)?],
            (Prim::Unshare, &[array, site]) => vec![self.unshare(array, site)?],
            (Prim::Take, &[array, index]) => vec![self.take(array, index)?],
            (Prim::Empty(element), &[ty, room]) => return self.empty(results, element, ty, room),
            (Prim::Service(Service::PassType), &[ty]) => vec![self.pass_type(ty)?],
            (Prim::Service(_), operands) => {
                vec![self.keep_all(operands).map(|values| self.perform(op.prim, &values))?]
            }
            (Prim::Negate, &[operand]) if ty != Some(Type::Float) => {
                let value = self.read(operand, Type::Any)?;
                self.retain(value, false);
                vec![self.perform(op.prim, &[value])]
            }
            _ => self.convert(op).transpose().unwrap_or_else(|| Ok(vec![self.arithmetic(op)?]))?,
        };
        self.site = Default::default();
        self.define_all(results, &values)?;
        if let Prim::Construct(_) | Prim::Reuse(_) | Prim::Closure(_) | Prim::Partial = op.prim {
            self.learn(Operand::Var(results[0]), |slot| slot.is_object = true);
        }
        let keeps = |position: usize| match op.prim {
            Prim::Call(id) => {
                self.program.has_count(self.program.functions[id as usize].parameters[position])
            }
            prim => prim.keeps(position),
        };
        let read = op
            .operands
            .iter()
            .enumerate()
            .filter(|(position, it)| matches!(it, Operand::Last(_)) && !keeps(*position));
        read.filter_map(|it| it.1.var())
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|var| self.give_up(var))
    }
}
