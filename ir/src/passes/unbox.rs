//! Gives each variable that only ever gets one sort of number that type, and converts where types meet.

use super::flow::{Aliases, Event, Graph, each_body, events};
use crate::heap::Value;
use crate::{Block, End, Op, Operand, Prim, Program, Statement, Test, Type, Var};
use lmd_kernel::Operator;
use lmd_kernel::internal::with_stack;
use smallvec::smallvec;

pub(super) fn unbox(program: &mut Program) {
    let (mut flows, mut pending) = (Graph::new(program), Vec::new());
    let mut flow = |from: Operand, to: Var, pending: &mut Vec<_>| match from {
        Operand::Var(from) => flows.add(from, to),
        _ => pending.extend(program.type_of(from).map(|ty| (to, ty))),
    };
    events(program, |event| match event {
        Event::Flow(from, to) => flow(from, to, &mut pending),
        Event::Op(results, op) => match op.prim.gives() {
            Some(ty) => pending
                .extend(results.iter().filter(|&&var| var != Var::UNUSED).map(|&var| (var, ty))),
            None => flow(op.operands[0], results[0], &mut pending),
        },
        Event::Fixed(var) => pending.push((var, program.variables[var.index()].ty)),
        Event::Switch(..) | Event::Use(_) => {}
    });
    // These keep their types, and what flows into them is converted.
    let mut is_fixed = vec![false; program.variables.len()];
    events(program, |event| {
        if let Event::Fixed(var) = event {
            is_fixed[var.index()] = true;
        }
    });
    let mut types = vec![None; program.variables.len()];
    while let Some((var, ty)) = pending.pop() {
        let joined = types[var.index()].filter(|&old| old != ty).map_or(ty, |_| Type::Any);
        if types[var.index()].replace(joined) != Some(joined) {
            pending.extend(
                flows.next(var).iter().filter(|to| !is_fixed[to.index()]).map(|&to| (to, joined)),
            );
        }
    }
    program.variables.iter_mut().zip(&types).for_each(|(it, ty)| it.ty = ty.unwrap_or(Type::Any));
    let aliases = &mut Aliases::default();
    each_body(program, |program, body, results| {
        Conversion { program, aliases, types: &types }.block(body, results)
    });
}

struct Conversion<'c> {
    program: &'c mut Program,
    aliases: &'c mut Aliases,
    /// `None` for a variable that never gets a value, such as a field of a constructor that is never the one at hand.
    types: &'c [Option<Type>],
}

impl Conversion<'_> {
    fn convert(&mut self, operand: &mut Operand, wanted: Type, before: &mut Vec<Statement>) {
        let mut by = |program: &mut Program, prim, ty, operand| {
            let var = program.variable(ty, None);
            before.push(Statement::Let(smallvec![var], Op::new(prim, &[operand])));
            Operand::Var(var)
        };
        *operand = match (*operand, self.program.type_of(*operand)) {
            (_, own) if own.is_none_or(|own| own == wanted) => return,
            (Operand::Number(ty, bits), _) => self.program.constant(&Value::number(ty, bits)),
            (_, Some(Type::Any)) => *operand,
            _ => by(self.program, Prim::Box, Type::Any, *operand),
        };
        if wanted != Type::Any {
            *operand = by(self.program, Prim::Expect(wanted), wanted, *operand);
        }
    }

    fn pass(&mut self, operands: &mut [Operand], targets: &[Var], before: &mut Vec<Statement>) {
        for (operand, target) in operands.iter_mut().zip(targets) {
            if operand.var().is_some_and(|var| self.types.get(var.index()) == Some(&None)) {
                *operand = Operand::Undefined;
            }
            self.convert(operand, self.program.variables[target.index()].ty, before);
        }
    }

    fn op(&mut self, op: &mut Op, before: &mut Vec<Statement>) {
        if let Prim::Call(callee) = op.prim {
            let parameters = self.program.functions[callee as usize].parameters.clone();
            return self.pass(&mut op.operands, &parameters, before);
        }
        if op.prim == Prim::Negate && self.program.type_of(op.operands[0]) == Some(Type::Int) {
            *op = Op::new(
                Prim::Binary(Operator::Sub, Type::Int),
                &[Operand::Number(Type::Int, 0), op.operands[0]],
            );
        }
        for (position, operand) in op.operands.iter_mut().enumerate() {
            op.prim
                .wants(position)
                .into_iter()
                .for_each(|wanted| self.convert(operand, wanted, before));
        }
    }

    fn block(&mut self, block: &mut Block, targets: &[Var]) {
        let before = &mut block.statements;
        for mut statement in std::mem::take(before) {
            self.aliases.apply(statement.operands_mut());
            match &mut statement {
                Statement::Let(results, Op { prim: Prim::Expect(ty), operands })
                    if self.program.type_of(operands[0]).is_none_or(|own| own == *ty) =>
                {
                    self.aliases.insert(results[0], operands[0]);
                    continue;
                }
                Statement::Let(_, op) => self.op(op, before),
                Statement::Join(results, body) => with_stack(|| self.block(body, results)),
                Statement::Loop(it) => {
                    self.convert(&mut it.count, Type::Nat, before);
                    self.pass(
                        &mut it.start,
                        if it.array.is_some() { it.array.as_slice() } else { &it.totals },
                        before,
                    );
                    with_stack(|| self.block(&mut it.body, &it.totals));
                }
                _ => {}
            }
            before.push(statement);
        }
        self.aliases.apply(block.end.operands_mut());
        match &mut block.end {
            End::Yield(operands) => self.pass(operands, targets, before),
            End::Tail(op) => self.op(op, before),
            End::Switch(test, operand, arms) => {
                let wanted = match test {
                    Test::Bool => Type::Bool,
                    Test::Constructor => Type::Any,
                    Test::Tag => Type::Nat,
                };
                self.convert(operand, wanted, before);
                arms.iter_mut().for_each(|(_, arm)| with_stack(|| self.block(arm, targets)));
            }
            End::Never => {}
        }
    }
}
