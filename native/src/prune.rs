//! Drops what is computed, cannot fail, and is never used.

use crate::ir::{Block, Operand, Program, Statement};
use lmd_kernel::internal::with_stack;

pub(crate) fn prune(program: &mut Program) {
    let mut is_used = vec![false; program.variables.len()];
    program.functions.iter_mut().for_each(|function| prune_block(&mut function.body, &mut is_used));
}

fn note(operands: &[Operand], is_used: &mut [bool]) {
    for operand in operands {
        if let Operand::Var(var) = operand {
            is_used[var.0 as usize] = true;
        }
    }
}

fn prune_block(block: &mut Block, is_used: &mut [bool]) {
    note(block.end.operands(), is_used);
    block.statements.reverse();
    block.statements.retain_mut(|statement| {
        match statement {
            Statement::Let(var, op) if !(is_used[var.0 as usize] || op.may_fail()) => return false,
            Statement::If { arms, .. } => {
                with_stack(|| arms.iter_mut().for_each(|arm| prune_block(arm, is_used)))
            }
            Statement::Loop(repeated) => with_stack(|| prune_block(&mut repeated.body, is_used)),
            _ => {}
        }
        note(&statement.operands(), is_used);
        true
    });
    block.statements.reverse();
}
