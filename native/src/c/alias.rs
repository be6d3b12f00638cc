//! Which `set`s may write in place. C has no counts, so this is decided here.
//!
//! Variables between which an array flows form a class. It is linear if each of them is handed on only at its last use,
//! and it does not both go into data and come out of it. The first `set` in a class copies the array, since that may be
//! the caller's, and the later ones write to that copy.

use super::prepare::{LITERAL, each_block};
use super::survey;
use lmd_ir::passes::flow::{Classes, Event, events};
use lmd_ir::{Op, Operand, Prim, Program, Statement, Type, Var, passes};
use rustc_hash::FxHashSet;

/// The results of those `set`s.
pub(super) fn sets_in_place(program: &mut Program) -> FxHashSet<Var> {
    let blocks = || program.functions.iter().flat_map(|it| it.body.all(&[]));
    if !blocks().flat_map(|it| survey::ops(it.0)).any(|it| matches!(it.1.prim, Prim::Set(_))) {
        return FxHashSet::default();
    }
    passes::borrow(program);
    let is_counted = passes::count(program, Program::has_count, super::MOST_WORK).is_some();
    let (mut classes, mut shared, mut sets) = (Classes::new(program), Vec::new(), Vec::new());
    // What a `set` has not made is never written to, however many hold it.
    let mut foreign: FxHashSet<_> = program.functions[0].parameters.iter().copied().collect();
    // These only stand for what their functions have given up.
    let returned: FxHashSet<_> = program.functions.iter().flat_map(|it| &it.results).collect();
    let (mut stored, mut fetched) = (Vec::<Var>::new(), Vec::<Var>::new());
    let mut hand_on =
        |operand| shared.extend(if let Operand::Var(var) = operand { Some(var) } else { None });
    events(program, |event| match event {
        Event::Flow(from, to) => {
            from.var().into_iter().for_each(|from| classes.join(from, to));
            let is_result = from.var().is_some_and(|var| returned.contains(&var));
            (program.has_count(to) && !is_result).then(|| hand_on(from));
        }
        Event::Op(results, Op { prim: Prim::Set(_), operands }) => {
            operands[2].var().into_iter().for_each(|from| classes.join(from, results[0]));
            sets.extend(matches!(operands[2], Operand::Last(_)).then_some(results[0]));
            stored.extend(operands[4].var());
        }
        Event::Op(results, Op { prim: Prim::Box | Prim::Expect(_), operands }) => {
            match operands[0].var() {
                Some(from) => {
                    classes.join(from, results[0]);
                    hand_on(operands[0]);
                }
                None => _ = foreign.insert(results[0]),
            }
        }
        Event::Op(results, op) => match op.prim {
            Prim::Open(..) | Prim::Get(_) => {
                fetched.extend(results.iter().copied().filter(|&it| it != Var::UNUSED))
            }
            LITERAL | Prim::Construct(_) | Prim::Push(_) => {
                stored.extend(op.operands.iter().filter_map(|it| it.var()))
            }
            _ => {}
        },
        _ => {}
    });
    stored.retain(|it| program.variables[it.index()].ty == Type::Any);
    let is_stored: FxHashSet<_> = stored.iter().map(|&var| classes.root(var)).collect();
    // Whatever is stored may be what is fetched.
    let any_stored = sets.iter().any(|&var| is_stored.contains(&classes.root(var)));
    shared.extend(fetched.into_iter().filter(|_| any_stored));
    let mut aliased = Vec::new();
    each_block(program, |_, block| {
        for statement in &mut block.statements {
            if let Statement::Let(
                _,
                op @ Op { prim: Prim::Construct(_) | Prim::Push(_) | Prim::Set(_), .. },
            ) = statement
            {
                let is_kept =
                    |at: usize| op.prim.keeps(at) && !matches!((op.prim, at), (Prim::Set(_), 2));
                let kept = op
                    .operands
                    .iter()
                    .enumerate()
                    .filter(|it| is_kept(it.0) && matches!(it.1, Operand::Var(_)));
                aliased.extend(kept.filter_map(|it| it.1.var()));
            }
            statement.operands_mut().for_each(forget_last_use);
        }
        block.end.operands_mut().iter_mut().for_each(forget_last_use);
        block.statements.retain(|it| !matches!(it, Statement::Drop(_)));
    });
    let shared = shared.into_iter().chain(aliased).filter(|var| !foreign.contains(var));
    let shared: FxHashSet<_> = shared.map(|var| classes.root(var)).collect();
    sets.into_iter().filter(|&var| is_counted && !shared.contains(&classes.root(var))).collect()
}

fn forget_last_use(operand: &mut Operand) {
    *operand = operand.var().map_or(*operand, Operand::Var);
}
