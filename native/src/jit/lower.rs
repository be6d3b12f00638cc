//! One function to Cranelift's language: its variables, the counts that it holds, and the ways out after a failure.

use super::helpers::{self, FAULTS, Helper};
use super::stubs::{Stubs, call_at, words};
use super::tight::Tight;
use super::{Fault, Result};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{
    self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_jit::JITModule;
use cranelift_module::FuncId;
use lmd_ir::heap::{Heap, layout};
use lmd_ir::{Element, Operand, Prim, Program, Type, Var};
use lmd_kernel::internal::Site;
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub(super) const ILL_TYPED: &str = "an operand has the wrong type";
const TOO_LARGE: &str = "it is too large";
/// A function that holds many counts in changing order could need far more ways out than it has statements.
const MAX_BLOCKS: usize = 200_000;
/// Finding the dominator of a block takes as long as the paths to it differ. So no exit serves more blocks than this.
const BLOCKS_PER_EXIT: usize = 512;
/// Words are aligned, but two of them together need not be.
pub(super) const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();
pub(super) const FUEL: i32 = std::mem::offset_of!(Heap, fuel) as i32;

pub(super) fn argument_offset(position: usize) -> i32 {
    (std::mem::offset_of!(Heap, arguments) + 8 * position) as i32
}

pub(super) fn register(ty: Type) -> ir::Type {
    match ty {
        Type::Float => F64,
        Type::Bool => I8,
        _ => I64,
    }
}

pub(super) fn signature(program: &Program, id: usize) -> Signature {
    let own = |vars: &[Var]| {
        vars.iter().map(|var| AbiParam::new(register(program.variables[var.index()].ty))).collect()
    };
    let (function, entry) = (&program.functions[id], words(CallConv::Tail, 1, 1));
    if id == 0 {
        entry
    } else {
        Signature { params: own(&function.parameters), returns: own(&function.results), ..entry }
    }
}

pub(super) fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| BlockArg::Value(value)).collect()
}

/// What is known of a variable or constant where it is in scope.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub(super) value: Option<Value>,
    pub(super) is_object: bool,
    /// The shape that it has been seen to have.
    pub(super) shape: Option<u64>,
    /// If this is set, it is no value, but null or a cell of so many words that nothing else points at.
    pub(super) spare: Option<usize>,
    /// For an array: what it holds, the address of that, its length, and a number that is no greater.
    pub(super) view: Option<(Element, Value, Value, u64)>,
}

/// A count that the function holds, and the block that gives up it and those before it, once there is one.
pub(super) type Owned = Vec<(Var, Value, Option<ir::Block>)>;

pub(super) struct Lowering<'f, 'b> {
    pub(super) b: &'f mut FunctionBuilder<'b>,
    pub(super) module: &'f mut JITModule,
    pub(super) ids: &'f [FuncId],
    pub(super) stubs: &'f Stubs,
    pub(super) prims: &'f mut Vec<Rc<(Prim, Site)>>,
    pub(super) program: &'f Program,
    pub(super) id: usize,
    slots: FxHashMap<Operand, Slot>,
    /// What those were before, in order.
    log: Vec<(Operand, Slot)>,
    pub(super) owned: Owned,
    /// Fields whose count has yet to be taken, each with the variable that keeps it alive meanwhile. Most are dropped
    /// before that is, and then need none.
    pub(super) deferred: Vec<(Var, Value, Var)>,
    /// How often each variable is read.
    pub(super) uses: FxHashMap<Var, u32>,
    /// Blocks that give up a count after a failure, and go on to another.
    exits: Vec<(ir::Block, (Value, Option<usize>), ir::Block)>,
    /// The last of those, which return, each with the number of blocks before it.
    abandons: Vec<(ir::Block, usize)>,
    /// Where the function starts again, with its parameters.
    pub(super) again: ir::Block,
    /// That of the operation at hand.
    pub(super) site: Site,
    /// While this is set, a check that fails goes there and is no fault.
    pub(super) fallback: Option<ir::Block>,
    /// For each array that is read at literal indices, one more than the greatest in the block at hand.
    pub(super) reach: FxHashMap<Var, u64>,
    /// The arrays of numbers that nothing has read since they were made or grown, and so nothing else holds: the address
    /// of the elements, how many there are, and for how many there is room.
    pub(super) fresh: FxHashMap<Var, (Element, Value, u64, u64)>,
}

pub(super) fn lower(
    (program, id): (&Program, usize),
    b: &mut FunctionBuilder,
    (module, ids): (&mut JITModule, &[FuncId]),
    stubs: &Stubs,
    prims: &mut Vec<Rc<(Prim, Site)>>,
) -> Result<()> {
    let (function, mut given) =
        (&program.functions[id], b.block_params(b.current_block().ok_or(ILL_TYPED)?).to_vec());
    let ([abandon, again], (slots, log, owned, exits, reach)) =
        ([(); 2].map(|()| b.create_block()), Default::default());
    let mut this = Lowering {
        b,
        module,
        ids,
        stubs,
        prims,
        program,
        id,
        slots,
        log,
        owned,
        deferred: Vec::new(),
        uses: super::straight::uses(function),
        exits,
        abandons: vec![(abandon, 0)],
        again,
        site: Site::default(),
        fallback: None,
        reach,
        fresh: FxHashMap::default(),
    };
    if id == 0 {
        let is_value = |&var: &Var| program.has_count(var);
        if function.parameters.len() > Heap::MOST_ARGUMENTS {
            return Err("it has too many parameters".into());
        } else if function.results.len() != 1
            || !function.parameters.iter().chain(&function.results).all(is_value)
        {
            return Err(ILL_TYPED.into());
        }
        given.extend((1..function.parameters.len()).map(|at| this.heap_word(argument_offset(at))));
    }
    this.define_all(&function.parameters, &given)?;
    let (pointer, limit) = (
        this.b.ins().get_stack_pointer(I64),
        this.heap_word(std::mem::offset_of!(Heap, stack_limit) as i32),
    );
    let is_deep = this.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
    this.check(is_deep, Fault::Deep, &[]);
    this.b.ins().jump(again, &arguments(&given));
    this.owned.clear();
    let parameters = this.enter(again, &function.parameters);
    this.define_all(&function.parameters, &parameters)?;
    if let Some(tight) = Tight::of_function(program, id) {
        let general = this.b.create_block();
        let advance = &|_: &mut Lowering, _: &[Value], given| given;
        this.scoped(|this| this.tight_loop(&tight, (&parameters, None), general, advance))?;
        this.owned.clear();
        let parameters = this.enter(general, &function.parameters);
        this.define_all(&function.parameters, &parameters)?;
    }
    this.block(&function.body, &mut None)?;
    this.write_exits();
    Ok(())
}

impl Lowering<'_, '_> {
    pub(super) fn type_of(&self, var: Var) -> Type {
        self.program.variables[var.index()].ty
    }

    /// Runs `work`, after which its variables are out of scope, and what it has checked is forgotten.
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.log.len();
        let result = lmd_kernel::internal::with_stack(|| work(self));
        self.slots.extend(self.log.drain(mark..).rev());
        result
    }

    pub(super) fn slot(&self, operand: Operand) -> Slot {
        let slot = self
            .slots
            .get(&operand.var().map_or(operand, Operand::Var))
            .copied()
            .unwrap_or_default();
        Slot {
            is_object: self.program.value(operand).map_or(slot.is_object, |it| it.is_object()),
            ..slot
        }
    }

    pub(super) fn learn(&mut self, operand: Operand, change: impl FnOnce(&mut Slot)) {
        let key = operand.var().map_or(operand, Operand::Var);
        let slot = self.slots.entry(key).or_default();
        self.log.push((key, *slot));
        change(slot);
    }

    /// Each that has a count gets one with its value.
    pub(super) fn define_all(&mut self, vars: &[Var], values: &[Value]) -> Result<()> {
        if vars.len() != values.len() || self.b.func.dfg.num_blocks() > MAX_BLOCKS {
            return Err(if vars.len() == values.len() { TOO_LARGE } else { ILL_TYPED }.into());
        }
        for (&var, &value) in vars.iter().zip(values) {
            self.learn(Operand::Var(var), |slot| {
                *slot = Slot { value: Some(value), ..Slot::default() }
            });
            self.owned.extend(self.program.has_count(var).then_some((var, value, None)));
        }
        Ok(())
    }

    /// Takes the deferred counts that `is_due` picks.
    pub(super) fn settle(&mut self, is_due: impl Fn((Var, Value, Var)) -> bool) {
        for (var, value, _) in self.deferred.extract_if(.., |it| is_due(*it)).collect::<Vec<_>>() {
            self.retain(value, self.slot(Operand::Var(var)).is_object);
            self.owned.push((var, value, None));
        }
    }

    /// The count of `var` goes elsewhere, and so does `var`.
    pub(super) fn disown(&mut self, var: Var) -> Result<()> {
        self.settle(|(field, _, whole)| field == var || whole == var);
        let position =
            self.owned.iter().rposition(|it| it.0 == var).ok_or("a count is given up twice")?;
        self.owned.remove(position);
        self.owned[position..].iter_mut().for_each(|later| later.2 = None);
        Ok(())
    }

    /// Goes on in `block`, which takes values for `vars`.
    pub(super) fn enter(&mut self, block: ir::Block, vars: &[Var]) -> Vec<Value> {
        self.b.switch_to_block(block);
        vars.iter()
            .map(|&var| {
                self.b.append_block_param(block, register(self.program.variables[var.index()].ty))
            })
            .collect()
    }

    /// The register of `operand`, which must have the type `ty`.
    pub(super) fn read(&mut self, operand: Operand, ty: Type) -> Result<Value> {
        operand.var().and_then(|var| self.fresh.remove(&var));
        let bits = match operand {
            _ if self.program.type_of(operand).is_some_and(|own| own != ty) => {
                return Err(ILL_TYPED.into());
            }
            Operand::Var(_) | Operand::Last(_) => {
                let slot = self.slot(operand);
                return Ok(slot
                    .value
                    .filter(|_| slot.spare.is_none())
                    .ok_or("a variable is out of scope")?);
            }
            Operand::Number(_, bits) if ty != Type::Any => bits,
            _ if ty == Type::Any => {
                self.program.value(operand).map_or(layout::NOTHING, |it| it.identity())
            }
            _ => 0,
        };
        Ok(match ty {
            // A load, where `f64const` would go through an integer register.
            Type::Float => {
                let both = self.lanes_of([bits; 2]);
                self.b.ins().extractlane(both, 0)
            }
            _ => self.b.ins().iconst(register(ty), bits as i64),
        })
    }

    pub(super) fn int(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    pub(super) fn lanes_of(&mut self, bits: [u64; 2]) -> Value {
        let constant = self.b.func.dfg.constants.insert(bits.map(u64::to_le_bytes).concat().into());
        self.b.ins().vconst(F64X2, constant)
    }

    pub(super) fn load(&mut self, ty: ir::Type, address: Value, offset: i32) -> Value {
        self.b.ins().load(ty, MEMORY, address, offset)
    }

    pub(super) fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.b.ins().store(MEMORY, value, address, offset);
    }

    /// Adds to the word at an address, and gives the sum.
    pub(super) fn add_to(&mut self, address: Value, offset: i32, amount: i64) -> Value {
        let before = self.load(I64, address, offset);
        let sum = self.b.ins().iadd_imm_s(before, amount);
        self.store(sum, address, offset);
        sum
    }

    pub(super) fn word(&mut self, value: Value) -> Value {
        match self.b.func.dfg.value_type(value) {
            I8 => self.b.ins().uextend(I64, value),
            F64 => self.b.ins().bitcast(I64, MemFlagsData::new(), value),
            _ => value,
        }
    }

    pub(super) fn heap(&mut self) -> Value {
        self.b.ins().get_pinned_reg(I64)
    }

    pub(super) fn heap_word(&mut self, offset: i32) -> Value {
        let heap = self.heap();
        self.load(I64, heap, offset)
    }

    pub(super) fn set_heap_word(&mut self, offset: i32, value: Value) {
        let heap = self.heap();
        self.store(value, heap, offset);
    }

    pub(super) fn helper(&mut self, helper: Helper, &[a, b]: &[Value; 2]) -> Value {
        let (address, heap) = (self.int(helper as usize as i64), self.heap());
        call_at(self.b, self.stubs.convention, address, &[heap, a, b])
    }

    /// The same, where that is seldom done.
    pub(super) fn aside(&mut self, helper: Helper, &[a, b]: &[Value; 2]) -> Value {
        let (stub, address) = (self.int(self.stubs.aside as i64), self.int(helper as usize as i64));
        let signature = self.b.import_signature(words(CallConv::PreserveAll, 3, 0));
        self.b.ins().call_indirect(signature, stub, &[address, a, b]);
        self.heap_word(argument_offset(0))
    }

    /// Goes to `block` if `condition` holds, which it seldom does.
    pub(super) fn leave_if(&mut self, condition: Value, block: ir::Block) {
        let is_cold = self.b.current_block().is_some_and(|it| self.b.func.layout.is_cold(it));
        let next = if is_cold { self.cold_block() } else { self.b.create_block() };
        self.b.ins().brif(condition, block, &[], next, &[]);
        self.b.switch_to_block(next);
    }

    pub(super) fn cold_block(&mut self) -> ir::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    /// The results of `usual`, or those of `rare` if `usual` leaves to the block that it is given.
    pub(super) fn either<const N: usize>(
        &mut self,
        usual: impl FnOnce(&mut Self, ir::Block) -> [Value; N],
        rare: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        let (cold, next) = (self.cold_block(), self.b.create_block());
        let results = usual(self, cold);
        self.b.ins().jump(next, &arguments(&results));
        self.b.switch_to_block(cold);
        let results = self.scoped(rare);
        self.b.ins().jump(next, &arguments(&results));
        self.b.switch_to_block(next);
        results.map(|result| self.b.append_block_param(next, self.b.func.dfg.value_type(result)))
    }

    /// Where to go after a failure. Unless a fault has been recorded, it is a misfit.
    pub(super) fn exit(&mut self) -> ir::Block {
        let (blocks, (mut abandon, since)) =
            (self.b.func.dfg.num_blocks(), self.abandons[self.abandons.len() - 1]);
        if blocks > since + BLOCKS_PER_EXIT + 4 * self.owned.len() {
            abandon = self.b.create_block();
            self.abandons.push((abandon, blocks));
            self.owned.iter_mut().for_each(|it| it.2 = None);
        }
        let ready = self.owned.iter().rposition(|it| it.2.is_some());
        let mut next = ready.and_then(|at| self.owned[at].2).unwrap_or(abandon);
        for at in ready.map_or(0, |at| at + 1)..self.owned.len() {
            let block = self.cold_block();
            let (var, value, _) = self.owned[at];
            self.exits.push((block, (value, self.slot(Operand::Var(var)).spare), next));
            (self.owned[at].2, next) = (Some(block), block);
        }
        next
    }

    fn write_exits(&mut self) {
        for (block, (value, spare), next) in std::mem::take(&mut self.exits) {
            self.b.switch_to_block(block);
            match spare {
                Some(words) => self.free_spare(value, words),
                None => _ = self.aside(helpers::release, &[value, value]),
            }
            self.b.ins().jump(next, &[]);
        }
        std::mem::take(&mut self.abandons)
            .into_iter()
            .for_each(|(block, _)| self.write_abandon(block));
    }

    fn write_abandon(&mut self, block: ir::Block) {
        self.b.switch_to_block(block);
        self.b.set_cold_block(block);
        let failed = self.int(-1);
        self.set_heap_word(FUEL, failed);
        let types: Vec<_> = self.b.func.signature.returns.iter().map(|it| it.value_type).collect();
        let filler =
            |ty| if ty == F64 { self.b.ins().f64const(0.0) } else { self.b.ins().iconst(ty, 0) };
        let results: Vec<_> = types.into_iter().map(filler).collect();
        self.b.ins().return_(&results);
    }

    pub(super) fn misfit_if(&mut self, condition: Value) {
        let exit = self.fallback.unwrap_or_else(|| self.exit());
        self.leave_if(condition, exit);
    }

    /// It is a misfit unless `value` compares so with `other`.
    pub(super) fn require(&mut self, holds: IntCC, value: Value, other: u64) {
        use cranelift_codegen::ir::condcodes::CondCode;
        let fails = self.b.ins().icmp_imm_u(holds.complement(), value, other as i64);
        self.misfit_if(fails);
    }

    /// Ends in `fault` if `condition` holds.
    pub(super) fn check(&mut self, condition: Value, fault: Fault, operands: &[Value]) {
        if let Some(fallback) = self.fallback {
            return self.leave_if(condition, fallback);
        }
        let (cold, next, exit) = (self.cold_block(), self.b.create_block(), self.exit());
        self.b.ins().brif(condition, cold, &[], next, &[]);
        self.b.switch_to_block(cold);
        let code = self
            .int(FAULTS.iter().position(|&known| known == fault).unwrap_or(FAULTS.len()) as i64);
        let site = self.int(self.site.0 as i64);
        self.set_heap_word(argument_offset(0), code);
        self.set_heap_word(argument_offset(1), site);
        let words = [0, 1].map(|at| operands.get(at).map_or(code, |&operand| self.word(operand)));
        self.aside(helpers::fail, &words);
        self.b.ins().jump(exit, &[]);
        self.b.switch_to_block(next);
    }

    /// Leaves if what has been called has failed.
    pub(super) fn resume(&mut self) {
        let fuel = self.heap_word(FUEL);
        self.require(IntCC::SignedGreaterThanOrEqual, fuel, 0);
    }

    pub(super) fn charge(&mut self, steps: Value) {
        let spend = |this: &mut Self, cold| {
            let fuel = this.heap_word(FUEL);
            let fuel = this.b.ins().isub(fuel, steps);
            this.set_heap_word(FUEL, fuel);
            let is_empty = this.b.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
            this.leave_if(is_empty, cold);
            []
        };
        self.either(spend, |this| {
            let zero = this.int(0);
            this.aside(helpers::poll, &[zero, zero]);
            let (fuel, exit, next) = (this.heap_word(FUEL), this.exit(), this.cold_block());
            let has_failed = this.b.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
            this.b.ins().brif(has_failed, exit, &[], next, &[]);
            this.b.switch_to_block(next);
            []
        });
    }
}
