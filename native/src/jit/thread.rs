//! Takes a jump to a block that only tests its parameter straight to where that goes on. `&&` and `||` make those.

use cranelift_codegen::ir::{self, BlockArg, InstBuilder, InstructionData, Opcode};
use rustc_hash::FxHashMap;

pub(super) fn thread_jumps(function: &mut ir::Function) {
    let (layout, dfg) = (&function.layout, &function.dfg);
    let all: Vec<_> = layout.blocks().flat_map(|block| layout.block_insts(block)).collect();
    let mut uses = FxHashMap::<ir::Value, u32>::default();
    all.iter().flat_map(|&it| dfg.inst_values(it)).for_each(|it| *uses.entry(it).or_default() += 1);
    let mut tests = FxHashMap::default();
    for block in layout.blocks() {
        if let Some(InstructionData::Brif { arg, blocks, .. }) =
            layout.first_inst(block).map(|it| dfg.insts[it])
            && dfg.block_params(block) == [arg]
            && uses[&arg] == 1
            && blocks.iter().all(|it| it.len(&dfg.value_lists) == 0)
        {
            tests.insert(block, blocks.map(|it| it.block(&dfg.value_lists)));
        }
    }
    for jump in all {
        let dfg = &function.dfg;
        let InstructionData::Jump { destination, .. } = dfg.insts[jump] else { continue };
        let (Some(&[yes, no]), Some(BlockArg::Value(test))) = (
            tests.get(&destination.block(&dfg.value_lists)),
            destination.args(&dfg.value_lists).next(),
        ) else {
            continue;
        };
        match dfg.value_def(test).inst().map(|it| dfg.insts[it]) {
            Some(InstructionData::UnaryImm { opcode: Opcode::Iconst, imm }) => {
                function.replace(jump).jump(if imm.bits() == 0 { no } else { yes }, &[])
            }
            _ => function.replace(jump).brif(test, yes, &[], no, &[]),
        };
    }
}
