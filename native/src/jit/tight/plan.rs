//! Which loops get a [tight](super) version, what is computed before that, and which of its branches go.

use lmd_ir::{Block, Element, End, Loop, Op, Operand, Prim, Program, Statement, Test, Type, Var};
use lmd_kernel::Operator;
use rustc_hash::FxHashSet;

/// A longer round gains too little to be compiled twice. This also bounds the recursion here.
const MAX_STATEMENTS: usize = 256;
/// An `if` loses its branch if its arms have no more operations together, and differ in no more of their results.
const MAX_GUESSED: usize = 8;
const MAX_SELECTED: usize = 2;

/// The parts of a loop that its tight version has.
pub(in crate::jit) struct Tight<'b> {
    program: &'b Program,
    pub(super) body: &'b Block,
    /// The function whose tail call starts the next round. Without one, a yield does.
    function: Option<u32>,
    /// What a round starts with, and what it gives.
    pub(super) state: Vec<Var>,
    pub(super) results: &'b [Var],
    pub(super) changing: FxHashSet<Var>,
    pub(super) once: Vec<(&'b [Var], &'b Op)>,
    pub(super) arrays: Vec<(Operand, Element)>,
    /// No round takes more.
    pub(super) steps: i64,
}

impl<'b> Tight<'b> {
    pub(in crate::jit) fn of_function(program: &'b Program, id: usize) -> Option<Self> {
        let function = &program.functions[id];
        let (state, results) = (function.parameters.to_vec(), &function.parameters[..]);
        let mut tight = Self::new(program, &function.body, Some(id as u32), state, results)?;
        for (block, _) in function.body.all(&[]) {
            let given = tight.next(&block.end).unwrap_or_default().iter().zip(results);
            tight.changing.extend(given.filter(|(it, own)| it.var() != Some(**own)).map(|it| it.1));
        }
        tight.goes_on(tight.body).then_some(tight)?.planned()
    }

    /// A round starts with the index and `totals`.
    pub(in crate::jit) fn of_loop(
        program: &'b Program,
        it: &'b Loop,
        totals: &[Var],
    ) -> Option<Self> {
        let state = [it.index].iter().chain(totals).copied().collect();
        let mut tight = Self::new(program, &it.body, None, state, &it.totals)?;
        tight.changing.extend(&tight.state);
        tight.planned()
    }

    fn new(
        program: &'b Program,
        body: &'b Block,
        function: Option<u32>,
        state: Vec<Var>,
        results: &'b [Var],
    ) -> Option<Self> {
        let size: usize = body.all(&[]).map(|(block, _)| 1 + block.statements.len()).sum();
        let (changing, once, arrays, steps) = Default::default();
        let tight =
            Tight { program, body, function, state, results, changing, once, arrays, steps };
        (size <= MAX_STATEMENTS).then_some(tight)
    }

    fn planned(mut self) -> Option<Self> {
        self.plan(self.body, false)?;
        (!self.changing.iter().any(|&var| self.program.has_count(var))).then_some(self)
    }

    /// What `end` gives to the next round.
    fn next(&self, end: &'b End) -> Option<&'b [Operand]> {
        match (end, self.function) {
            (End::Tail(op), Some(id)) if op.prim == Prim::Call(id) => Some(&op.operands),
            (End::Yield(results), None) => Some(results),
            _ => None,
        }
    }

    /// What `end` gives to its join point, or else to the next round.
    pub(super) fn given(&self, end: &'b End, is_in_join: bool) -> Option<&'b [Operand]> {
        match end {
            End::Yield(results) if is_in_join => Some(results),
            _ => self.next(end),
        }
    }

    /// Whether a path through `block` leads to the next round.
    pub(super) fn goes_on(&self, block: &'b Block) -> bool {
        self.next(&block.end).is_some() || block.end.arms().iter().any(|it| self.goes_on(&it.1))
    }

    fn changes(&self, operand: Operand) -> bool {
        operand.var().is_some_and(|var| self.changing.contains(&var))
    }

    /// `None` if a path to the next round does more than compute numbers.
    fn plan(&mut self, block: &'b Block, is_in_join: bool) -> Option<()> {
        for statement in &block.statements {
            match statement {
                &Statement::Charge(steps @ ..0x1_0000_0000) => self.steps += steps as i64,
                Statement::Let(vars, op) => self.add(vars, op)?,
                Statement::Join(vars, body) => {
                    self.plan(body, true)?;
                    self.changing.extend(vars);
                }
                _ => return None,
            }
        }
        let End::Switch(Test::Bool, _, arms) = &block.end else {
            return self.given(&block.end, is_in_join).map(drop);
        };
        for (_, arm) in arms {
            if is_in_join || self.goes_on(arm) {
                self.plan(arm, is_in_join)?;
            }
        }
        Some(())
    }

    fn add(&mut self, vars: &'b [Var], op: &'b Op) -> Option<()> {
        let is_number = |&var: &Var| self.program.type_of(Operand::Var(var)) != Some(Type::Any);
        if matches!(op.prim, Prim::Call(_) | Prim::Open(..) | Prim::Recycle(_))
            || !vars.iter().all(is_number)
            || op.operands.iter().any(|it| matches!(it, Operand::Last(_)))
        {
            return None;
        }
        if !op.operands.iter().any(|&operand| self.changes(operand)) {
            self.once.push((vars, op));
            return Some(());
        }
        if let (Prim::Get(element), &[array, _]) = (op.prim, &op.operands[..])
            && !self.changes(array)
        {
            self.arrays.push((array, element));
        }
        self.changing.extend(vars);
        Some(())
    }

    /// What `arm` does in each round, if all of it is cheap; its steps; and what it gives.
    fn guessable(&self, mut arm: &'b Block, is_in_join: bool) -> Option<Guessed<'b>> {
        let (mut guesses, mut steps) = (Vec::new(), 0);
        loop {
            for statement in &arm.statements {
                match statement {
                    &Statement::Charge(more) => steps += more as i64,
                    Statement::Let(vars, _) if !self.changing.contains(vars.first()?) => {}
                    Statement::Let(vars, op) if is_cheap(op) => {
                        guesses.push(Guess::Op(vars[0], op))
                    }
                    _ => return None,
                }
            }
            let End::Switch(_, test, arms) = &arm.end else {
                return Some((guesses, steps, self.given(&arm.end, is_in_join)?));
            };
            let mut onward = arms.iter().filter(|it| is_in_join || self.goes_on(&it.1));
            let (Some((key, rest)), None) = (onward.next(), onward.next()) else { return None };
            guesses.push(Guess::Exit(*test, *key != Some(1)));
            arm = rest;
        }
    }

    /// How to compute both of `arms`, if that costs less than a branch that is often guessed wrong.
    pub(super) fn choice(&self, arms: [&'b Block; 2], is_in_join: bool) -> Option<Choice<'b>> {
        if !is_in_join && !arms.iter().all(|arm| self.goes_on(arm)) {
            return None;
        }
        let [(first, yes, if_so), (mut second, no, if_not)] =
            [self.guessable(arms[0], is_in_join)?, self.guessable(arms[1], is_in_join)?];
        // What both arms compute, such as the next index, must not wait for the test.
        let mut shared = Vec::new();
        second.retain(|guess| {
            let twin = first.iter().find_map(|other| match (*guess, *other) {
                (Guess::Op(var, op), Guess::Op(same, it)) if op == it => {
                    (!matches!(op.prim, Prim::Get(_))).then_some((var, same))
                }
                _ => None,
            });
            shared.extend(twin);
            twin.is_none()
        });
        let is_same = |a: Operand, b: Operand| {
            a == b || a.var().zip(b.var()).is_some_and(|(a, b)| shared.contains(&(b, a)))
        };
        let differing = if_so.iter().zip(if_not).filter(|(a, b)| !is_same(**a, **b));
        // A float is selected by a branch, and a `Bool` is mostly tested by one.
        let is_word = |&it| matches!(self.program.type_of(it), Some(Type::Int | Type::Nat));
        (first.len() + second.len() <= MAX_GUESSED
            && differing.clone().count() <= MAX_SELECTED
            && differing.clone().all(|(a, b)| is_word(a) && is_word(b)))
        .then_some(Choice { arms: [(first, yes, if_so), (second, no, if_not)], shared })
    }
}

fn is_cheap(op: &Op) -> bool {
    match op.prim {
        Prim::Binary(_, Type::Float) => false,
        Prim::Binary(Operator::Div | Operator::Mod, _) => !op.has_effect(),
        Prim::Binary(..) | Prim::Unchecked(_) | Prim::Bits(_) | Prim::ToInt | Prim::Natural => true,
        Prim::Get(Element::Of(Type::Int | Type::Nat)) => true,
        _ => false,
    }
}

/// A part of an arm that is done whether or not that arm is the right one.
#[derive(Clone, Copy)]
pub(super) enum Guess<'b> {
    Op(Var, &'b Op),
    /// The loop ends if this test has this result.
    Exit(Operand, bool),
}

type Guessed<'b> = (Vec<Guess<'b>>, i64, &'b [Operand]);

/// An `if` without a branch.
pub(super) struct Choice<'b> {
    pub(super) arms: [Guessed<'b>; 2],
    /// Each variable of the second arm that has the value of one of the first.
    pub(super) shared: Vec<(Var, Var)>,
}
