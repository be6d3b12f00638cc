//! The three functions that all machine code of a process shares.

use super::helpers::{self, Helper};
use super::lower::{MEMORY, argument_offset};
use super::{Result, link};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Module;
use std::sync::LazyLock;

pub(super) struct Stubs {
    /// From Rust, given the heap, an entry and its first value. The code finds the heap in the pinned register.
    pub(super) enter: usize,
    /// The entry of whatever has no other. The number of arguments is the first of those of the heap.
    pub(super) apply: usize,
    /// Calls a helper, given its address and operands, and leaves the result as the first argument of the heap. It
    /// keeps all registers, so that a path that is seldom taken costs the others nothing.
    pub(super) aside: usize,
    /// That of the system.
    pub(super) convention: CallConv,
}

pub(super) fn words(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

pub(super) fn call_at(
    b: &mut FunctionBuilder,
    convention: CallConv,
    address: Value,
    operands: &[Value],
) -> Value {
    let signature = b.import_signature(words(convention, operands.len(), 1));
    let call = b.ins().call_indirect(signature, address, operands);
    b.inst_results(call)[0]
}

pub(super) static STUBS: LazyLock<Result<Stubs>> = LazyLock::new(|| {
    // Its code stays when it is dropped.
    let (mut module, size) = link::module()?;
    let convention = module.target_config().default_call_conv;
    let signatures =
        [words(convention, 3, 1), words(CallConv::Tail, 1, 1), words(CallConv::PreserveAll, 3, 0)];
    let (addresses, _) = link::link((&mut module, &size), &signatures, |id, b, _, _| {
        let (given, heap) = (
            b.block_params(b.current_block().ok_or("no block")?).to_vec(),
            b.ins().get_pinned_reg(I64),
        );
        match id {
            0 => {
                b.ins().set_pinned_reg(given[0]);
                let result = call_at(b, CallConv::Tail, given[1], &given[2..]);
                b.ins().set_pinned_reg(heap);
                b.ins().return_(&[result]);
            }
            1 => {
                let helper = b.ins().iconst(I64, helpers::apply as Helper as usize as i64);
                let count = b.ins().load(I64, MEMORY, heap, argument_offset(0));
                let result = call_at(b, convention, helper, &[heap, given[0], count]);
                let (entry, [goes_on, done]) = (
                    b.ins().load(I64, MEMORY, heap, argument_offset(0)),
                    [(); 2].map(|()| b.create_block()),
                );
                b.ins().brif(entry, goes_on, &[], done, &[]);
                b.switch_to_block(goes_on);
                let signature = b.import_signature(words(CallConv::Tail, 1, 1));
                b.ins().return_call_indirect(signature, entry, &[result]);
                b.switch_to_block(done);
                b.ins().return_(&[result]);
            }
            _ => {
                let result = call_at(b, convention, given[0], &[heap, given[1], given[2]]);
                b.ins().store(MEMORY, result, heap, argument_offset(0));
                b.ins().return_(&[]);
            }
        }
        Ok(())
    })?;
    Ok(Stubs { enter: addresses[0], apply: addresses[1], aside: addresses[2], convention })
});
