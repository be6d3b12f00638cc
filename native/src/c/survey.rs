//! What a program reads, and where it allocates.

use super::prepare::LITERAL;
use lmd_ir::{Block, End, Op, Prim, Program, Statement, Var};

/// The variables that `block` reads, outside the blocks within it.
pub(super) fn reads(block: &Block) -> impl Iterator<Item = Var> {
    let statements = block.statements.iter().flat_map(|statement| {
        let (most, count) = match statement {
            Statement::Let(_, op) => (&op.operands[..], None),
            Statement::Loop(it) => (&it.start[..], Some(&it.count)),
            _ => (&[][..], None),
        };
        most.iter().chain(count)
    });
    let last = match &block.end {
        End::Yield(operands) | End::Tail(Op { operands, .. }) => &operands[..],
        End::Switch(_, test, _) => std::slice::from_ref(test),
        End::Never => &[],
    };
    statements.chain(last).filter_map(|operand| operand.var())
}

/// The operations of `block`, outside the blocks within it, each with its first result.
pub(super) fn ops(block: &Block) -> impl Iterator<Item = (Option<Var>, &Op)> {
    let ops = block.statements.iter().filter_map(|statement| match statement {
        Statement::Let(results, op) => Some((results.first().copied(), op)),
        _ => None,
    });
    ops.chain(if let End::Tail(op) = &block.end { Some((None, op)) } else { None })
}

/// How often each variable is read.
pub(super) fn uses(program: &Program) -> Vec<u32> {
    let mut uses = vec![0; program.variables.len()];
    let blocks = program.functions.iter().flat_map(|function| function.body.all(&[]));
    blocks.flat_map(|(block, _)| reads(block)).for_each(|var| uses[var.index()] += 1);
    uses
}

/// For each function, whether it or anything that it calls makes an array.
pub(super) fn allocating(program: &Program) -> Vec<bool> {
    let mut known = vec![false; program.functions.len()];
    loop {
        let next: Vec<_> = program.functions.iter().map(|it| allocates(&it.body, &known)).collect();
        if std::mem::replace(&mut known, next) == known {
            return known;
        }
    }
}

/// Whether it makes an array, given which functions do.
pub(super) fn allocates(block: &Block, functions: &[bool]) -> bool {
    block.all(&[]).any(|(block, _)| {
        matches!(&block.end, End::Tail(op) if op_allocates(op, functions))
            || block.statements.iter().any(|statement| allocates_itself(statement, functions))
    })
}

/// The same for a statement, without its block.
pub(super) fn allocates_itself(statement: &Statement, functions: &[bool]) -> bool {
    match statement {
        Statement::Let(_, op) => op_allocates(op, functions),
        Statement::Loop(it) => it.array.is_some(),
        _ => false,
    }
}

fn op_allocates(op: &Op, functions: &[bool]) -> bool {
    match op.prim {
        Prim::Call(callee) => functions[callee as usize],
        prim => matches!(prim, LITERAL | Prim::Push(_) | Prim::Set(_)),
    }
}
