//! Gives each call its own copy of the function that it calls, unless it is a recursive call.
//!
//! The specializer has one copy serve all types that are known only at run time, such as `Array Int n` and
//! `Array Float n`. C needs one for each.

use lmd_ir::{
    Block, End, Function, Loop, Op, Operand, Operands, Prim, Program, Statement, Var, Vars,
};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;

/// The copies may be exponentially many, so there is a limit to their variables and themselves.
const MAX_SIZE: usize = 1 << 18;

struct Copier<'c> {
    old: &'c [Function],
    program: &'c mut Program,
    /// For each old function that is being copied, its copy.
    open: Vec<Option<u32>>,
    /// For the innermost of those.
    renamed: FxHashMap<Var, Var>,
}

/// `None` if it would be too large.
pub(super) fn unshare(mut program: Program) -> Option<Program> {
    let old = std::mem::take(&mut program.functions);
    let (open, renamed) = (vec![None; old.len()], FxHashMap::default());
    Copier { old: &old, program: &mut program, open, renamed }.function(0)?;
    Some(program)
}

impl Copier<'_> {
    fn function(&mut self, id: usize) -> Option<u32> {
        if let Some(copy) = self.open[id] {
            return Some(copy);
        }
        let (old, copy) = (&self.old[id], self.program.functions.len());
        if copy + self.program.variables.len() > MAX_SIZE {
            return None;
        }
        self.program.functions.push(Function::default());
        self.open[id] = Some(copy as u32);
        let outer = std::mem::take(&mut self.renamed);
        let (parameters, results) = (self.vars(&old.parameters), self.vars(&old.results));
        let body = self.block(&old.body)?;
        self.program.functions[copy] =
            Function { name: old.name.clone(), parameters, results, body };
        self.renamed = outer;
        self.open[id].take()
    }

    fn var(&mut self, var: Var) -> Var {
        let Some(old) = self.program.variables.get(var.index()).cloned() else { return var };
        *self.renamed.entry(var).or_insert_with(|| self.program.variable(old.ty, old.name))
    }

    fn vars(&mut self, vars: &[Var]) -> Vars {
        vars.iter().map(|&var| self.var(var)).collect()
    }

    fn operand(&mut self, operand: Operand) -> Operand {
        operand.var().map_or(operand, |var| Operand::Var(self.var(var)))
    }

    fn operands(&mut self, operands: &[Operand]) -> Operands {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn op(&mut self, op: &Op) -> Option<Op> {
        let prim = match op.prim {
            Prim::Call(callee) => Prim::Call(self.function(callee as usize)?),
            prim => prim,
        };
        Some(Op { prim, operands: self.operands(&op.operands) })
    }

    fn statement(&mut self, statement: &Statement) -> Option<Statement> {
        Some(match statement {
            Statement::Let(results, op) => Statement::Let(self.vars(results), self.op(op)?),
            Statement::Join(results, body) => {
                Statement::Join(self.vars(results), self.block(body)?)
            }
            Statement::Loop(it) => Statement::Loop(Box::new(Loop {
                count: self.operand(it.count),
                index: self.var(it.index),
                totals: self.vars(&it.totals),
                start: self.operands(&it.start),
                array: it.array.map(|array| self.var(array)),
                body: self.block(&it.body)?,
            })),
            Statement::Charge(_) | Statement::Drop(_) => Statement::Charge(0),
        })
    }

    fn block(&mut self, block: &Block) -> Option<Block> {
        with_stack(|| {
            let statements =
                block.statements.iter().map(|it| self.statement(it)).collect::<Option<_>>()?;
            let end = match &block.end {
                End::Yield(operands) => End::Yield(self.operands(operands)),
                End::Tail(op) => End::Tail(self.op(op)?),
                End::Switch(test, operand, arms) => {
                    let operand = self.operand(*operand);
                    let arms = arms.iter().map(|(key, arm)| Some((*key, self.block(arm)?)));
                    End::Switch(*test, operand, arms.collect::<Option<_>>()?)
                }
                End::Never => End::Never,
            };
            Some(Block::new(statements, end))
        })
    }
}
