//! Rewrites a program around the passes, so that it says what C can do directly.

use super::survey;
use lmd_ir::heap::{Head, Kind, Value};
use lmd_ir::{Block, End, Op, Operand, Operands, Prim, Program, Service, Statement, Type, Var};
use rustc_hash::FxHashMap;

/// Makes an array of its operands.
pub(super) const LITERAL: Prim = Prim::Construct(Head::new(Kind::Array, 0));

pub(super) fn prepare(program: &mut Program) {
    each_block(program, super::strings::expand_comparisons);
    each_block(program, |_, block| {
        restore_builds(block);
        block.statements.iter_mut().for_each(erase_types);
    });
    lmd_ir::passes::optimize(program);
    let uses = survey::uses(program);
    each_block(program, |program, block| {
        restore_literals(program, block, &uses);
        bind_constants(program, block);
    });
}

pub(super) fn each_block(program: &mut Program, mut rewrite: impl FnMut(&mut Program, &mut Block)) {
    let mut functions = std::mem::take(&mut program.functions);
    let mut pending: Vec<_> = functions.iter_mut().map(|function| &mut function.body).collect();
    while let Some(block) = pending.pop() {
        rewrite(program, block);
        pending.extend(block.statements.iter_mut().filter_map(|statement| match statement {
            Statement::Join(_, inner) => Some(inner),
            Statement::Loop(repeated) => Some(&mut repeated.body),
            _ => None,
        }));
        if let End::Switch(.., arms) = &mut block.end {
            pending.extend(arms.iter_mut().map(|arm| &mut arm.1));
        }
    }
    program.functions = functions;
}

/// C has no types at run time, so what only they need can be pruned.
fn erase_types(statement: &mut Statement) {
    match statement {
        Statement::Let(_, op) => match op.prim {
            Prim::Service(Service::Type | Service::PassType) => op.operands.clear(),
            Prim::Empty(_) => op.operands.fill(Operand::Undefined),
            Prim::Push(_) | Prim::Set(_) => {
                op.operands[0] = Operand::Undefined;
                op.operands.pop();
            }
            Prim::Unshare => *op = Op::new(Prim::Box, &op.operands[..1]),
            Prim::Take => op.prim = Prim::Get(lmd_ir::Element::Unknown),
            _ => {}
        },
        Statement::Loop(it) if it.array.is_some() => it.start[0] = Operand::Undefined,
        _ => {}
    }
}

/// A loop that pushes on an empty array becomes one that fills an array, whatever the elements are.
fn restore_builds(block: &mut Block) {
    for at in 1..block.statements.len() {
        let [before, Statement::Loop(it)] = &mut block.statements[at - 1..=at] else { continue };
        let Statement::Let(empty, Op { prim: Prim::Empty(_), .. }) = before else { continue };
        let Some(Statement::Let(pushed, Op { prim: Prim::Push(_), operands })) =
            it.body.statements.last()
        else {
            continue;
        };
        if it.start[..] == [Operand::Var(empty[0])]
            && operands[1..3] == [it.index, it.totals[0]].map(Operand::Var)
        {
            it.body.end = End::Yield(operands[3..4].into());
            it.array = Some(std::mem::replace(&mut it.totals[0], pushed[0]));
            it.body.statements.pop();
            *before = Statement::Charge(0);
        }
    }
}

/// An empty array and the pushes that follow it become a [`LITERAL`], or a constant.
fn restore_literals(program: &mut Program, block: &mut Block, uses: &[u32]) {
    // The position of the statement that makes each, and its elements.
    let mut literals = FxHashMap::<Var, (usize, Operands)>::default();
    for at in 0..block.statements.len() {
        let Statement::Let(results, op) = &block.statements[at] else { continue };
        match (op.prim, &op.operands[..]) {
            (Prim::Empty(_), _) => drop(literals.insert(results[0], (at, Operands::new()))),
            (Prim::Push(_), &[_, _, Operand::Var(array), next]) if uses[array.index()] == 1 => {
                let Some((earlier, mut elements)) = literals.remove(&array) else { continue };
                elements.push(next);
                literals.insert(results[0], (at, elements));
                block.statements[earlier] = Statement::Charge(0);
            }
            _ => {}
        }
    }
    for (var, (at, operands)) in literals {
        let bits =
            |it: &Operand| if let Operand::Number(_, bits) = *it { Some(bits) } else { None };
        let op = match (operands.first(), operands.iter().map(bits).collect()) {
            (Some(&Operand::Number(ty, _)), Some(words)) => {
                Op::new(Prim::Box, &[program.constant(&Value::numbers(Value::NOTHING, ty, words))])
            }
            _ => Op { prim: LITERAL, operands },
        };
        block.statements[at] = Statement::Let([var][..].into(), op);
    }
}

/// Each use of a constant gets a variable, and so a type, of its own: one `None` serves every `Option`.
fn bind_constants(program: &mut Program, block: &mut Block) {
    let mut bind = |operand: &mut Operand, is_read: bool, before: &mut Vec<Statement>| {
        if matches!(operand, Operand::Constant(_)) || (is_read && *operand == Operand::Undefined) {
            let var = program.variable(Type::Any, None);
            before.push(Statement::Let([var][..].into(), Op::new(Prim::Box, &[*operand])));
            *operand = Operand::Var(var);
        }
    };
    let before = &mut block.statements;
    for mut statement in std::mem::take(before) {
        match &mut statement {
            Statement::Charge(_) => continue,
            Statement::Let(_, Op { prim: Prim::Box | Prim::Expect(_), .. }) => {}
            Statement::Let(_, Op { prim, operands }) => {
                for (at, operand) in operands.iter_mut().enumerate() {
                    let is_passed = matches!(
                        (*prim, at),
                        (Prim::Call(_) | Prim::Construct(_), _) | (Prim::Push(_) | Prim::Set(_), 0)
                    );
                    bind(operand, !is_passed, before);
                }
            }
            Statement::Loop(it) => {
                bind(&mut it.count, true, before);
                it.start.iter_mut().for_each(|operand| bind(operand, false, before));
            }
            _ => {}
        }
        before.push(statement);
    }
    let is_read = matches!(block.end, End::Switch(..));
    block.end.operands_mut().iter_mut().for_each(|operand| bind(operand, is_read, before));
}
