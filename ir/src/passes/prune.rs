//! Drops what has no effect and is never used: operations, parameters, results and totals.

use super::flow::{Event, Graph, each_body, events};
use crate::{Block, End, Op, Operands, Prim, Program, Statement, Var, Vars};
use lmd_kernel::internal::with_stack;

pub(super) fn prune(program: &mut Program) {
    let (mut needs, mut seeds) = (Graph::new(program), Vec::new());
    events(program, |event| match event {
        Event::Flow(from, to) => from.var().into_iter().for_each(|from| needs.add(to, from)),
        Event::Op(results, op) => {
            let operands = op.operands.iter().filter_map(|it| it.var());
            match results {
                &[result] if !op.has_effect() => operands.for_each(|from| needs.add(result, from)),
                _ => seeds.extend(operands),
            }
            // It returns a value, wanted or not.
            seeds.extend(results.iter().filter(|_| op.prim == Prim::Apply));
        }
        Event::Switch(_, operand) | Event::Use(operand) => seeds.extend(operand.var()),
        Event::Fixed(var) => seeds.push(var),
    });
    let pruning = Pruning { is_used: needs.reach(seeds) };
    each_body(program, |program, body, results| pruning.block(program, body, results));
    for function in &mut program.functions {
        function.parameters.retain(|var| pruning.has(*var));
        function.results.retain(|var| pruning.has(*var));
    }
}

struct Pruning {
    is_used: Vec<bool>,
}

impl Pruning {
    fn has(&self, var: Var) -> bool {
        self.is_used.get(var.index()) == Some(&true)
    }

    fn keep(&self, operands: &mut Operands, targets: &[Var]) {
        let mut targets = targets.iter();
        operands.retain(|_| targets.next().is_some_and(|&var| self.has(var)));
    }

    fn call(&self, program: &Program, results: &mut Vars, op: &mut Op) {
        let Prim::Call(callee) = op.prim else { return };
        let callee = &program.functions[callee as usize];
        self.keep(&mut op.operands, &callee.parameters);
        let mut returned = callee.results.iter();
        results.retain(|_| returned.next().is_some_and(|&var| self.has(var)));
    }

    fn block(&self, program: &Program, block: &mut Block, targets: &[Var]) {
        let inner =
            |block: &mut Block, targets: &[Var]| with_stack(|| self.block(program, block, targets));
        block.statements.retain_mut(|statement| {
            match statement {
                Statement::Let(results, op) if !op.has_effect() => {
                    return results.iter().any(|&var| self.has(var));
                }
                Statement::Let(results, Op { prim: Prim::Open(..), .. }) => results
                    .iter_mut()
                    .filter(|var| !self.has(**var))
                    .for_each(|var| *var = Var::UNUSED),
                Statement::Let(results, op) => self.call(program, results, op),
                Statement::Join(results, body) => {
                    inner(body, results);
                    results.retain(|var| self.has(*var));
                }
                Statement::Loop(it) => {
                    inner(&mut it.body, &it.totals);
                    self.keep(&mut it.start, &it.totals);
                    it.totals.retain(|var| self.has(*var));
                }
                _ => {}
            }
            true
        });
        match &mut block.end {
            End::Yield(operands) => self.keep(operands, targets),
            End::Tail(op) => self.call(program, &mut Vars::new(), op),
            End::Switch(.., arms) => arms.iter_mut().for_each(|(_, arm)| inner(arm, targets)),
            End::Never => {}
        }
    }
}
