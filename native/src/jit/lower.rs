//! One function to Cranelift's IR: its frame, its variables, and the ways out of it.
//!
//! Every function takes its fuel first, and returns what is left first. After a fault that is negative.

use super::Fault;
use super::call::{Anchor, FAULTS, Helpers};
use crate::ir::{Element, Operand, Program, Type, Var};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{
    self, AbiParam, BlockArg, InstBuilder, MemFlagsData, SigRef, Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module};
use rustc_hash::FxHashMap;

pub(super) type Result<T> = std::result::Result<T, String>;

/// A number; or the address of an array, and its length.
#[derive(Clone, Copy)]
pub(super) struct Slot(pub(super) Value, pub(super) Option<Value>);

/// What the functions of a program have in common.
pub(super) struct Shared<'p> {
    pub(super) program: &'p Program,
    pub(super) helpers: &'p Helpers,
    pub(super) ids: Vec<FuncId>,
    pub(super) allocating: Vec<bool>,
    /// Each variable that is in scope, and those in the order of their definition.
    slots: Vec<Option<Slot>>,
    scope: Vec<Var>,
}

impl<'p> Shared<'p> {
    pub(super) fn declare(
        module: &mut JITModule,
        program: &'p Program,
        helpers: &'p Helpers,
    ) -> Result<Self> {
        let mut ids = Vec::new();
        for id in 0..program.functions.len() {
            let signature = signature(module, program, id);
            ids.push(module.declare_anonymous_function(&signature).map_err(|it| it.to_string())?);
        }
        let (allocating, slots) = (program.allocating(), vec![None; program.variables.len()]);
        Ok(Shared { program, helpers, ids, allocating, slots, scope: Vec::new() })
    }
}

/// The types of the registers that hold `types`.
pub(super) fn registers(types: &[Type]) -> impl Iterator<Item = ir::Type> {
    types
        .iter()
        .flat_map(|&ty| match ty {
            Type::Scalar(Element::Int) => &[I64][..],
            Type::Scalar(Element::Float) => &[F64],
            Type::Scalar(Element::Bool) => &[I8],
            Type::Array(_) => &[I64, I64],
        })
        .copied()
}

fn helper_signature(module: &JITModule, parameters: usize) -> Signature {
    let mut signature = module.make_signature();
    signature.params.resize(parameters, AbiParam::new(I64));
    signature.returns.push(AbiParam::new(I64));
    signature
}

fn signature(module: &JITModule, program: &Program, id: usize) -> Signature {
    if id == 0 {
        return helper_signature(module, 3);
    }
    let (function, mut signature) = (&program.functions[id], Signature::new(CallConv::Tail));
    let with_fuel =
        |types: &[Type]| [I64].into_iter().chain(registers(types)).map(AbiParam::new).collect();
    signature.params = with_fuel(&program.types_of(&function.parameters));
    signature.returns = with_fuel(&function.results);
    signature
}

pub(super) fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| BlockArg::Value(value)).collect()
}

pub(super) struct Lowering<'f, 'p> {
    pub(super) b: FunctionBuilder<'f>,
    pub(super) module: &'f mut JITModule,
    pub(super) shared: &'f mut Shared<'p>,
    pub(super) id: usize,
    pub(super) fuel: Variable,
    /// Where the function starts again, with its parameters.
    pub(super) again: ir::Block,
    /// The mark of the arrays at its start, if it makes any.
    pub(super) mark: Option<Value>,
    /// Where the entry puts its results.
    outputs: Option<Value>,
    /// It takes the code of a fault, and two operands.
    failure: ir::Block,
    /// It returns after a fault that has been recorded.
    pub(super) abandon: ir::Block,
    /// While this is set, a check that fails goes there and is no fault.
    pub(super) fallback: Option<ir::Block>,
    signatures: FxHashMap<usize, SigRef>,
}

pub(super) fn function(
    module: &mut JITModule,
    shared: &mut Shared,
    id: usize,
    function: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) -> Result<()> {
    let (program, target) = (shared.program, module.target_config());
    function.signature = signature(module, program, id);
    let mut b = FunctionBuilder::new(function, scratch);
    let [start, again, failure, abandon] = [(); 4].map(|()| b.create_block());
    b.append_block_params_for_function_params(start);
    for _ in 0..3 {
        b.append_block_param(failure, I64);
    }
    b.switch_to_block(start);
    let (given, fuel) = (b.block_params(start).to_vec(), b.declare_var(I64));
    let mut this = Lowering {
        b,
        module,
        shared,
        id,
        fuel,
        again,
        mark: None,
        outputs: (id == 0).then(|| given[1]),
        failure,
        abandon,
        fallback: None,
        signatures: FxHashMap::default(),
    };
    this.prologue(&given);
    this.scoped(|this| {
        this.enter(again, &program.functions[id].parameters);
        this.block(&program.functions[id].body, None)
    })?;
    this.epilogues();
    this.b.seal_all_blocks();
    this.b.finalize(target);
    Ok(())
}

impl Lowering<'_, '_> {
    fn prologue(&mut self, given: &[Value]) {
        let program = self.shared.program;
        let types = program.types_of(&program.functions[self.id].parameters);
        let parameters: Vec<_> = if self.id == 0 {
            self.b.def_var(self.fuel, given[2]);
            (0..).zip(registers(&types)).map(|(at, ty)| self.load(ty, given[0], 8 * at)).collect()
        } else {
            self.b.def_var(self.fuel, given[0]);
            let (anchor, pointer) = (self.anchor(), self.b.ins().get_stack_pointer(I64));
            let limit = self.load(I64, anchor, std::mem::offset_of!(Anchor, stack_limit) as i32);
            let is_deep = self.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
            self.check(is_deep, Fault::Deep, &[]);
            given[1..].to_vec()
        };
        // What the entry makes is freed by its caller.
        self.mark = (self.id > 0 && self.shared.allocating[self.id]).then(|| self.mark_arrays());
        self.b.ins().jump(self.again, &arguments(&parameters));
    }

    fn epilogues(&mut self) {
        self.b.switch_to_block(self.failure);
        let (anchor, fuel) = (self.anchor(), self.b.use_var(self.fuel));
        let operands = [&[anchor, fuel], self.b.block_params(self.failure)].concat();
        self.helper(self.shared.helpers.fail, &operands);
        self.b.ins().jump(self.abandon, &[]);

        self.b.switch_to_block(self.abandon);
        let types: Vec<_> = self.b.func.signature.returns.iter().map(|it| it.value_type).collect();
        let filler = |ty| {
            if ty == F64 {
                self.b.ins().f64const(0.0)
            } else {
                self.b.ins().iconst(ty, if ty == I64 { -1 } else { 0 })
            }
        };
        let results: Vec<_> = types.into_iter().map(filler).collect();
        self.b.ins().return_(&results);
        self.b.set_cold_block(self.failure);
        self.b.set_cold_block(self.abandon);
    }

    /// Leaves the function with `results`.
    pub(super) fn leave(&mut self, results: &[Operand]) -> Result<()> {
        let values = self.values(results, &self.shared.program.functions[self.id].results)?;
        self.leave_with(&values);
        Ok(())
    }

    /// The same, given their registers.
    pub(super) fn leave_with(&mut self, values: &[Value]) {
        self.sweep(self.mark, values, &self.shared.program.functions[self.id].results);
        let fuel = self.b.use_var(self.fuel);
        match self.outputs {
            Some(outputs) => {
                (0..).zip(values).for_each(|(at, &value)| self.store(value, outputs, 8 * at));
                self.b.ins().return_(&[fuel])
            }
            None => self.b.ins().return_(&[&[fuel], values].concat()),
        };
    }

    /// Runs `work`, whose variables are then out of scope.
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.shared.scope.len();
        let result = lmd_kernel::internal::with_stack(|| work(self));
        let Shared { slots, scope, .. } = &mut *self.shared;
        scope.drain(depth..).for_each(|var| slots[var.0 as usize] = None);
        result
    }

    pub(super) fn define(&mut self, var: Var, slot: Slot) {
        self.shared.slots[var.0 as usize] = Some(slot);
        self.shared.scope.push(var);
    }

    /// Defines `vars` as `values`, which are their [`registers`].
    pub(super) fn define_all(&mut self, vars: &[Var], values: &[Value]) {
        let mut values = values.iter().copied();
        for &var in vars {
            let is_array = self.type_of(Operand::Var(var)).is_array();
            if let Some(first) = values.next() {
                self.define(var, Slot(first, is_array.then(|| values.next()).flatten()));
            }
        }
    }

    /// Goes on in `block`, which takes the values of `vars`.
    pub(super) fn enter(&mut self, block: ir::Block, vars: &[Var]) {
        let types = self.shared.program.types_of(vars);
        let values: Vec<_> =
            registers(&types).map(|ty| self.b.append_block_param(block, ty)).collect();
        self.b.switch_to_block(block);
        self.define_all(vars, &values);
    }

    pub(super) fn type_of(&self, operand: Operand) -> Type {
        self.shared.program.type_of(operand)
    }

    pub(super) fn slot(&mut self, operand: Operand) -> Result<Slot> {
        let value = match operand {
            Operand::Var(var) => {
                return self.shared.slots[var.0 as usize]
                    .ok_or_else(|| "a variable is out of scope".into());
            }
            Operand::Int(int) => self.int(int),
            // A load, where `f64const` would go through an integer register.
            Operand::Float(bits) => {
                let both = self.both_lanes(bits);
                self.b.ins().extractlane(both, 0)
            }
            Operand::Bool(bool) => self.b.ins().iconst(I8, i64::from(bool)),
            Operand::Table(table) => {
                let words = &self.shared.program.tables[table as usize].1;
                let address = self.int(words.as_ptr().expose_provenance() as i64);
                return Ok(Slot(address, Some(self.int(words.len() as i64))));
            }
        };
        Ok(Slot(value, None))
    }

    /// The registers of `operands`, which must have these `types`.
    pub(super) fn values(&mut self, operands: &[Operand], types: &[Type]) -> Result<Vec<Value>> {
        if !operands.iter().map(|&operand| self.type_of(operand)).eq(types.iter().copied()) {
            return Err(ILL_TYPED.into());
        }
        let slots =
            operands.iter().map(|&operand| self.slot(operand)).collect::<Result<Vec<_>>>()?;
        Ok(slots
            .into_iter()
            .flat_map(|Slot(first, second)| [first].into_iter().chain(second))
            .collect())
    }

    pub(super) fn value(&mut self, operand: Operand, ty: Type) -> Result<Value> {
        Ok(self.values(&[operand], &[ty])?[0])
    }

    pub(super) fn int(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    pub(super) fn both_lanes(&mut self, bits: u64) -> Value {
        let constant = self.b.func.dfg.constants.insert([bits.to_le_bytes(); 2].concat().into());
        self.b.ins().vconst(F64X2, constant)
    }

    pub(super) fn anchor(&mut self) -> Value {
        self.int(self.shared.helpers.anchor as i64)
    }

    /// Reads a word as a value of the type `ty`.
    pub(super) fn load(&mut self, ty: ir::Type, address: Value, offset: i32) -> Value {
        let value = self.b.ins().load(if ty == I8 { I64 } else { ty }, MEMORY, address, offset);
        if ty == I8 { self.b.ins().icmp_imm_u(IntCC::NotEqual, value, 0) } else { value }
    }

    pub(super) fn store(&mut self, value: Value, address: Value, offset: i32) {
        let value = if self.b.func.dfg.value_type(value) == I8 { self.word(value) } else { value };
        self.b.ins().store(MEMORY, value, address, offset);
    }

    pub(super) fn word(&mut self, value: Value) -> Value {
        match self.b.func.dfg.value_type(value) {
            I8 => self.b.ins().uextend(I64, value),
            F64 => self.b.ins().bitcast(I64, MemFlagsData::new(), value),
            _ => value,
        }
    }

    /// The address of `values`, as words in the frame.
    pub(super) fn spill(&mut self, values: &[Value]) -> Value {
        let bytes = 8 * values.len().max(1) as u32;
        let slot = self.b.create_sized_stack_slot(ir::StackSlotData::new(
            ir::StackSlotKind::ExplicitSlot,
            bytes,
            3,
        ));
        let address = self.b.ins().stack_addr(I64, slot, 0);
        (0..).zip(values).for_each(|(at, &value)| self.store(value, address, 8 * at));
        address
    }

    pub(super) fn helper(&mut self, address: usize, operands: &[Value]) -> Value {
        let (b, module) = (&mut self.b, &*self.module);
        let import = || b.import_signature(helper_signature(module, operands.len()));
        let signature = *self.signatures.entry(operands.len()).or_insert_with(import);
        let callee = self.int(address as i64);
        let call = self.b.ins().call_indirect(signature, callee, operands);
        self.b.inst_results(call)[0]
    }

    /// Goes to `block` if `condition` holds, which it seldom does.
    pub(super) fn leave_if(&mut self, condition: Value, block: ir::Block) {
        let next = self.b.create_block();
        self.b.ins().brif(condition, block, &[], next, &[]);
        self.b.seal_block(next);
        self.b.switch_to_block(next);
    }

    /// Ends in `fault` if `condition` holds.
    pub(super) fn check(&mut self, condition: Value, fault: Fault, operands: &[Operand]) {
        if let Some(fallback) = self.fallback {
            return self.leave_if(condition, fallback);
        }
        let (cold, next) = (self.b.create_block(), self.b.create_block());
        self.b.ins().brif(condition, cold, &[], next, &[]);
        self.b.seal_block(cold);
        self.b.seal_block(next);
        self.b.set_cold_block(cold);
        self.b.switch_to_block(cold);
        self.fail(fault, operands);
        self.b.switch_to_block(next);
    }

    pub(super) fn fail(&mut self, fault: Fault, operands: &[Operand]) {
        let code = FAULTS.iter().position(|&known| known == fault).unwrap_or(FAULTS.len() - 1);
        let mut words = [self.int(code as i64); 3];
        for (word, &operand) in words[1..].iter_mut().zip(operands) {
            *word = self.slot(operand).map_or(*word, |slot| self.word(slot.0));
        }
        self.b.ins().jump(self.failure, &arguments(&words));
    }

    /// Takes what a call has left of the fuel, and leaves if that says that there was a fault.
    pub(super) fn resume(&mut self, fuel: Value) {
        let has_failed = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        self.leave_if(has_failed, self.abandon);
        self.b.def_var(self.fuel, fuel);
    }

    pub(super) fn charge(&mut self, steps: Value) {
        let fuel = self.b.use_var(self.fuel);
        let fuel = self.b.ins().isub(fuel, steps);
        self.b.def_var(self.fuel, fuel);
        let (cold, next) = (self.b.create_block(), self.b.create_block());
        let is_empty = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        self.b.ins().brif(is_empty, cold, &[], next, &[]);
        self.b.seal_block(cold);
        self.b.set_cold_block(cold);
        self.b.switch_to_block(cold);
        let anchor = self.anchor();
        let fuel = self.helper(self.shared.helpers.poll, &[anchor, fuel]);
        self.b.def_var(self.fuel, fuel);
        let has_failed = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        self.b.ins().brif(has_failed, self.abandon, &[], next, &[]);
        self.b.seal_block(next);
        self.b.switch_to_block(next);
    }

    pub(super) fn mark_arrays(&mut self) -> Value {
        let anchor = self.anchor();
        self.helper(self.shared.helpers.mark, &[anchor])
    }

    /// Frees the arrays since `mark`, if there is one, but for those in the registers `kept`, of these `types`.
    /// No other of them may be in scope after this.
    pub(super) fn sweep(&mut self, mark: Option<Value>, kept: &[Value], types: &[Type]) {
        let Some(mark) = mark else { return };
        let are_addresses =
            types.iter().flat_map(|ty| if ty.is_array() { &[true, false][..] } else { &[false] });
        let addresses: Vec<_> =
            kept.iter().zip(are_addresses).filter(|it| *it.1).map(|it| *it.0).collect();
        let operands =
            [self.anchor(), mark, self.spill(&addresses), self.int(addresses.len() as i64)];
        self.helper(self.shared.helpers.sweep, &operands);
    }
}

pub(super) const ILL_TYPED: &str = "an operand has the wrong type";

/// Words are aligned, but two of them together need not be.
const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();
