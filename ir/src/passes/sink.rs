//! Makes each object where it is first needed, so that an arm that does not need it neither makes nor drops it.
//!
//! It never moves into a join point or a loop. Afterwards a variable may be assigned in several arms of a switch.

use super::flow::each_body;
use crate::{Block, End, Op, Operand, Prim, Program, Statement, Var};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

/// The most operands that one use can bring along, which keeps the growth linear.
const MAX_WEIGHT: usize = 64;

pub(super) fn sink(program: &mut Program) {
    let mut pass = Sinking::default();
    each_body(program, |_, body, _| pass.block(body));
}

struct Postponed {
    op: Op,
    weight: usize,
    level: usize,
    /// The block in which it was last made.
    block: Option<usize>,
}

#[derive(Default)]
struct Sinking {
    postponed: FxHashMap<Var, Postponed>,
    /// The innermost block so far, and the same for each join point or loop around it.
    levels: Vec<(usize, Vec<Statement>)>,
    /// For each block, whether the one at hand lies within it.
    is_open: Vec<bool>,
}

impl Sinking {
    fn need(&mut self, operand: Operand) {
        let Some((var, it)) =
            operand.var().and_then(|var| Some((var, self.postponed.get_mut(&var)?)))
        else {
            return;
        };
        if it.block.is_none_or(|block| !self.is_open[block]) {
            let (op, level) = (it.op.clone(), it.level);
            it.block = Some(self.levels[level].0);
            op.operands.iter().for_each(|&operand| self.need(operand));
            self.levels[level].1.push(Statement::Let(smallvec![var], op));
        }
    }

    fn postpone(&mut self, statement: &Statement) -> bool {
        use Prim::{Box, Closure, Construct, Index, Partial};
        let Statement::Let(
            vars,
            op @ Op { prim: Box | Closure(_) | Construct(_) | Index | Partial, .. },
        ) = statement
        else {
            return false;
        };
        let parts = op.operands.iter().filter_map(|it| self.postponed.get(&it.var()?));
        let weight = 1 + op.operands.len() + parts.map(|it| it.weight).sum::<usize>();
        if weight <= MAX_WEIGHT {
            let level = self.levels.len() - 1;
            self.postponed
                .insert(vars[0], Postponed { op: op.clone(), weight, level, block: None });
        }
        weight <= MAX_WEIGHT
    }

    /// A block that nothing moves into.
    fn block(&mut self, block: &mut Block) {
        self.levels.push(Default::default());
        self.arm(block);
        self.levels.pop();
    }

    fn arm(&mut self, block: &mut Block) {
        let (id, level) = (self.is_open.len(), self.levels.len() - 1);
        let outer = std::mem::replace(&mut self.levels[level], (id, Vec::new()));
        self.is_open.push(true);
        for mut statement in std::mem::take(&mut block.statements) {
            if self.postpone(&statement) {
                continue;
            }
            statement.operands_mut().for_each(|operand| self.need(*operand));
            statement.block_mut().into_iter().for_each(|inner| with_stack(|| self.block(inner)));
            self.levels[level].1.push(statement);
        }
        block.end.operands_mut().iter().for_each(|&operand| self.need(operand));
        if let End::Switch(.., arms) = &mut block.end {
            arms.iter_mut().for_each(|(_, arm)| with_stack(|| self.arm(arm)));
        }
        self.is_open[id] = false;
        block.statements = std::mem::replace(&mut self.levels[level], outer).1;
    }
}
