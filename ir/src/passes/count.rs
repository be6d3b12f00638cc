//! Makes counts explicit, as Perceus does (Reinking, Xie, de Moura and Leijen, PLDI 2021): each variable gives up its
//! count at its last use, or at the start of an arm that has none. What nothing else holds can then change in place.

use super::flow::each_body;
use crate::{Block, End, Op, Operand, Prim, Program, Statement, Type, Var};
use lmd_kernel::internal::with_stack;

/// `has_count` says which variables to look at. It gives `None` if it would add more than `most` statements.
pub fn count(
    program: &mut Program,
    has_count: impl Fn(&Program, Var) -> bool,
    most: usize,
) -> Option<()> {
    let all = (0..program.variables.len() as u32).map(Var);
    let states = all
        .map(|var| if has_count(program, var) { State::Dead } else { State::Uncounted })
        .collect();
    let mut pass = Counting { states, log: Vec::new(), room: Some(most) };
    let mut id = 0;
    each_body(program, |program, body, _| {
        pass.scope(program, body, &program.functions[id].parameters);
        id += 1;
    });
    pass.room.map(drop)
}

impl Program {
    /// Once its types are known, whether `var` has a count.
    pub fn has_count(&self, var: Var) -> bool {
        self.variables.get(var.index()).is_some_and(|it| it.ty == Type::Any && !it.is_borrowed)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Uncounted,
    Dead,
    /// It is used later.
    Live,
}

/// It goes backward.
struct Counting {
    states: Vec<State>,
    /// The variables that have come to life, in order. Some have been defined since.
    log: Vec<Var>,
    room: Option<usize>,
}

impl Counting {
    fn is(&self, var: Var, state: State) -> bool {
        self.states.get(var.index()) == Some(&state)
    }

    /// Says whether this is the last use.
    fn revive(&mut self, var: Var) -> bool {
        let is_last = self.is(var, State::Dead);
        if is_last {
            self.states[var.index()] = State::Live;
            self.log.push(var);
        }
        is_last
    }

    fn used<'o>(&mut self, operands: impl DoubleEndedIterator<Item = &'o mut Operand>) {
        for operand in operands.rev() {
            *operand =
                operand.var().filter(|&var| self.revive(var)).map_or(*operand, Operand::Last);
        }
    }

    /// What is read has to outlast the operation, so those uses count as the later ones.
    fn op(&mut self, program: &Program, Op { prim, operands }: &mut Op) {
        let keeps = |position: usize| match *prim {
            Prim::Call(callee) => {
                program.has_count(program.functions[callee as usize].parameters[position])
            }
            _ => prim.keeps(position),
        };
        for is_kept in [false, true] {
            self.used(
                operands.iter_mut().enumerate().filter(|it| keeps(it.0) == is_kept).map(|it| it.1),
            );
        }
    }

    /// Passes the definition of `vars`. Those that nothing uses are dropped at once.
    fn define(&mut self, vars: &[Var], reversed: &mut Vec<Statement>) {
        for &var in vars {
            reversed.extend(self.is(var, State::Dead).then_some(Statement::Drop(var)));
            if self.is(var, State::Live) {
                self.states[var.index()] = State::Dead;
            }
        }
    }

    /// Undoes the log since `mark`, and gives the variables that were still live.
    fn rewind(&mut self, mark: usize) -> Vec<Var> {
        let mut live = self.log.split_off(mark);
        live.retain(|var| {
            std::mem::replace(&mut self.states[var.index()], State::Dead) == State::Live
        });
        self.room = self.room.and_then(|room| room.checked_sub(live.len()));
        if self.room.is_some() { live } else { Vec::new() }
    }

    fn end(&mut self, program: &Program, end: &mut End) {
        let (test, arms) = match end {
            End::Switch(_, test, arms) => (test, arms),
            End::Tail(op) => return self.op(program, op),
            _ => return self.used(end.operands_mut().iter_mut()),
        };
        let mark = self.log.len();
        let mut own = |arm: &mut Block| {
            self.scope(program, arm, &[]);
            self.rewind(mark)
        };
        let lives: Vec<_> = arms.iter_mut().map(|(_, arm)| own(arm)).collect();
        lives.iter().flatten().copied().chain(test.var()).for_each(|var| _ = self.revive(var));
        for ((_, arm), live) in arms.iter_mut().zip(lives) {
            live.iter().for_each(|var| self.states[var.index()] = State::Dead);
            let dying = self.log[mark..].iter().filter(|&&var| self.is(var, State::Live));
            let before = arm.statements.len();
            arm.statements.splice(..0, dying.map(|&var| Statement::Drop(var)));
            self.room = self.room.and_then(|room| room.checked_sub(arm.statements.len() - before));
            live.iter().for_each(|var| self.states[var.index()] = State::Live);
            if self.room.is_none() {
                return;
            }
        }
    }

    /// A block, at whose start `defined` get their values.
    fn scope(&mut self, program: &Program, block: &mut Block, defined: &[Var]) {
        let mut reversed = Vec::with_capacity(block.statements.len() + 2);
        with_stack(|| {
            self.end(program, &mut block.end);
            for mut statement in std::mem::take(&mut block.statements).into_iter().rev() {
                self.statement(program, &mut statement, &mut reversed);
                reversed.push(statement);
            }
        });
        self.define(defined, &mut reversed);
        reversed.reverse();
        block.statements = reversed;
    }

    fn statement(
        &mut self,
        program: &Program,
        statement: &mut Statement,
        reversed: &mut Vec<Statement>,
    ) {
        match statement {
            Statement::Let(results, op) => {
                if let Prim::Open(..) = op.prim {
                    results
                        .iter_mut()
                        .filter(|var| self.is(**var, State::Dead))
                        .for_each(|var| *var = Var::UNUSED);
                }
                self.define(results, reversed);
                self.op(program, op);
            }
            Statement::Join(results, body) => {
                self.define(results, reversed);
                self.scope(program, body, &[]);
            }
            Statement::Loop(it) => {
                self.define(&it.totals, reversed);
                self.define(it.array.as_slice(), reversed);
                // What the body uses from outside has to outlast the loop.
                for var in free_variables(&mut it.body, &it.totals) {
                    reversed.extend(self.revive(var).then_some(Statement::Drop(var)));
                }
                self.scope(program, &mut it.body, &it.totals);
                self.used(it.start.iter_mut());
            }
            _ => {}
        }
    }
}

fn free_variables(body: &mut Block, totals: &[Var]) -> Vec<Var> {
    let (mut used, mut bound) =
        (Vec::new(), totals.iter().copied().collect::<rustc_hash::FxHashSet<_>>());
    let mut pending = vec![body];
    while let Some(Block { statements, end }) = pending.pop() {
        used.extend(end.operands_mut().iter().filter_map(|it| it.var()));
        if let End::Switch(.., arms) = end {
            pending.extend(arms.iter_mut().map(|arm| &mut arm.1));
        }
        for statement in statements {
            used.extend(statement.operands_mut().filter_map(|it| it.var()));
            match statement {
                Statement::Let(results, _) => bound.extend(results.iter().copied()),
                Statement::Join(results, inner) => {
                    bound.extend(results.iter().copied());
                    pending.push(inner);
                }
                Statement::Loop(it) => {
                    bound.extend(it.totals.iter().copied().chain(it.array));
                    pending.push(&mut it.body);
                }
                _ => {}
            }
        }
    }
    used.retain(|var| !bound.contains(var));
    used
}
