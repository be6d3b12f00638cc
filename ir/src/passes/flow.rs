//! How values get from one variable to another, for the passes that follow them.

use crate::{Block, End, Op, Operand, Prim, Program, Statement, Var, Vars};

/// One thing that a program does with its values.
pub enum Event<'p> {
    /// An argument, a result or what is yielded gets into a variable as it is.
    Flow(Operand, Var),
    /// Any operation but a call of a function of the program. Of a tail call, the results are those of the function.
    Op(&'p [Var], &'p Op),
    Switch(crate::Test, Operand),
    /// A loop reads this.
    Use(Operand),
    /// It comes from a loop or from outside, or goes there.
    Fixed(Var),
}

pub fn events<'p>(program: &'p Program, mut see: impl FnMut(Event<'p>)) {
    let entry = &program.functions[0];
    entry.parameters.iter().chain(&entry.results).for_each(|&var| see(Event::Fixed(var)));
    let flows =
        |see: &mut dyn FnMut(Event<'p>), from: &mut dyn Iterator<Item = Operand>, to: &[Var]| {
            from.zip(to).for_each(|(from, &to)| see(Event::Flow(from, to)))
        };
    let op = |see: &mut dyn FnMut(Event<'p>), results: &'p [Var], op: &'p Op, is_tail| {
        let Prim::Call(callee) = op.prim else { return see(Event::Op(results, op)) };
        let callee = &program.functions[callee as usize];
        flows(see, &mut op.operands.iter().copied(), &callee.parameters);
        flows(see, &mut callee.results.iter().copied().map(Operand::Var), results);
        // Nothing can convert the results of a tail call, so both sides must agree on them.
        if is_tail {
            flows(see, &mut results.iter().copied().map(Operand::Var), &callee.results);
        }
    };
    for (block, targets) in program.functions.iter().flat_map(|it| it.body.all(&it.results)) {
        for statement in &block.statements {
            match statement {
                Statement::Let(results, own) => op(&mut see, results, own, false),
                Statement::Loop(it) => {
                    see(Event::Use(it.count));
                    see(Event::Fixed(it.index));
                    match it.array {
                        Some(array) => [
                            Event::Fixed(array),
                            Event::Fixed(it.totals[0]),
                            Event::Use(it.start[0]),
                        ]
                        .into_iter()
                        .for_each(&mut see),
                        None => flows(&mut see, &mut it.start.iter().copied(), &it.totals),
                    }
                }
                _ => {}
            }
        }
        match &block.end {
            End::Yield(operands) => flows(&mut see, &mut operands.iter().copied(), targets),
            End::Tail(own) => op(&mut see, targets, own, true),
            &End::Switch(test, operand, _) => see(Event::Switch(test, operand)),
            End::Never => {}
        }
    }
}

/// Sets of variables, which start with one each.
pub struct Classes(Vec<Var>);

impl Classes {
    pub fn new(program: &Program) -> Self {
        Classes((0..program.variables.len() as u32).map(Var).collect())
    }

    /// The same variable for all of a class.
    pub fn root(&mut self, mut var: Var) -> Var {
        while self.0[var.index()] != var {
            self.0[var.index()] = self.0[self.0[var.index()].index()];
            var = self.0[var.index()];
        }
        var
    }

    pub fn join(&mut self, one: Var, other: Var) {
        let root = self.root(one);
        self.0[root.index()] = self.root(other);
    }
}

/// Edges between variables.
pub(super) struct Graph(Vec<Vars>);

impl Graph {
    pub(super) fn new(program: &Program) -> Self {
        Graph(vec![Vars::new(); program.variables.len()])
    }

    pub(super) fn add(&mut self, from: Var, to: Var) {
        self.0.get_mut(from.index()).into_iter().for_each(|next| next.push(to));
    }

    pub(super) fn next(&self, from: Var) -> &[Var] {
        &self.0[from.index()]
    }

    /// For each variable, whether it can be reached from `seeds`.
    pub(super) fn reach(&self, mut seeds: Vec<Var>) -> Vec<bool> {
        let mut reached = vec![false; self.0.len()];
        while let Some(var) = seeds.pop() {
            if reached.get_mut(var.index()).is_some_and(|it| !std::mem::replace(it, true)) {
                seeds.extend(self.next(var));
            }
        }
        reached
    }
}

/// Has `rewrite` change the body of each function. It gets the results of that, and the parameters of all.
pub(super) fn each_body(
    program: &mut Program,
    mut rewrite: impl FnMut(&mut Program, &mut Block, &[Var]),
) {
    for id in 0..program.functions.len() {
        let (mut body, results) = (
            std::mem::take(&mut program.functions[id].body),
            program.functions[id].results.clone(),
        );
        rewrite(program, &mut body, &results);
        program.functions[id].body = body;
    }
}

/// What stands for variables that are gone.
#[derive(Default)]
pub(super) struct Aliases(rustc_hash::FxHashMap<Var, Operand>);

impl Aliases {
    pub(super) fn insert(&mut self, var: Var, operand: Operand) {
        self.0.insert(var, operand);
    }

    pub(super) fn apply<'o>(&self, operands: impl IntoIterator<Item = &'o mut Operand>) {
        for operand in operands {
            *operand = operand.var().and_then(|var| self.0.get(&var).copied()).unwrap_or(*operand);
        }
    }
}
