//! The outer loop: budgets, collection, and the instructions that need the evaluator.

use super::advance::{State, advance};
use super::instruction::{APPLY_REST, ARGUMENTS, CLOSURE, FEW, Instruction, LEAVE, MAX_ARGUMENTS};
use super::instruction::{RETURN, Register, WINDOW, returns_to};
use super::memo::Watch;
use crate::error::Result;
use crate::nbe::heap::{Region, SLACK, Sweep};
use crate::nbe::{Evaluator, Value};
use smallvec::SmallVec;

/// One run of the loop.
pub(super) struct Run {
    pub(super) state: State,
    /// Where its first frame starts.
    pub(super) bottom: usize,
    region: Region,
    /// Outermost first.
    pub(super) watches: Vec<Watch>,
    /// How many of them, with the stack below them, are unchanged since the last collection.
    pub(super) clean: usize,
}

impl Evaluator<'_> {
    /// Applies `function` to the next few of the arguments above `base`.
    #[inline(never)]
    pub(crate) fn run_prepared(&mut self, function: Value, base: usize) -> Result<Value> {
        let (bottom, region) = (self.program.floor, self.heap.open_region());
        let (state, started) =
            (State { next: 0, base: bottom, fuel: self.program.fuel }, self.meter.steps());
        let mut run = Run { state, bottom, region, watches: Vec::new(), clean: 0 };
        self.make_room(bottom);
        self.program.stack[bottom + RETURN] = LEAVE;
        let first = base.max(self.arguments.len().saturating_sub(MAX_ARGUMENTS));
        self.tail_call(&mut run.state, function, first);
        let result = self.run(&mut run);
        self.heap.close_region(run.region);
        (self.program.floor, self.program.fuel) = (bottom, run.state.fuel);
        // The plain code that makes costly calls is worth a sample too.
        self.program.countdown =
            self.program.countdown.saturating_sub(self.meter.steps() - started);
        if self.program.stack.len() > 2 * bottom + (1 << 18) {
            self.program.stack.truncate(bottom + WINDOW);
            self.program.stack.shrink_to_fit();
        }
        result
    }

    /// The steps between two pauses.
    fn slice(&self) -> isize {
        self.shortcuts.allowance(4096, 1) as isize
    }

    fn run(&mut self, run: &mut Run) -> Result<Value> {
        loop {
            let fuel = run.state.fuel;
            let instruction =
                advance(&mut self.program, &mut self.heap, self.folding.eager, &mut run.state);
            self.spend(fuel.abs_diff(run.state.fuel))?;
            self.meter.ledger.detours += 1;
            let base = run.state.base;
            match instruction {
                None => self.make_room(base),
                Some(Instruction::Enter(count)) => self.enter(run, count.into())?,
                Some(Instruction::Watched) => self.end_watch(run),
                Some(Instruction::Leave) => {
                    self.collect_stack(run, base + 1, true);
                    return Ok(self.program.stack[base]);
                }
                Some(other) => self.execute(other, &mut run.state)?,
            }
        }
    }

    fn make_room(&mut self, base: usize) {
        self.heap.reserve(SLACK);
        if self.program.stack.len() < base + WINDOW {
            self.program.stack.resize(base + WINDOW + base.clamp(64, 1 << 14), Value::STAR);
        }
    }

    /// Starts the call that has its closure and arguments in the frame.
    fn enter(&mut self, run: &mut Run, count: usize) -> Result<()> {
        let (base, end) = (run.state.base, run.state.base + ARGUMENTS + count);
        if run.state.fuel < 0 {
            run.state.fuel = self.slice();
            self.watch(run, count)?;
            self.collect_stack(run, end, false);
        }
        let function = self.program.stack[base + CLOSURE];
        if let Some(flat) = self.flat(function) {
            self.program.stack[base + CLOSURE] = flat;
            let started = self.meter.steps();
            if let Some(result) = self.recall(base, count)? {
                run.state.fuel -= (self.meter.steps() - started).min(1 << 20) as isize;
                self.return_with(&mut run.state, result);
                return Ok(());
            }
            if let Some(entry) = self.entry(self.heap.layout_of(flat), count) {
                let captured = &self.heap.words[flat.payload() + 1..][..FEW];
                self.program.stack[end..end + FEW].copy_from_slice(captured);
                run.state.next = entry;
                return Ok(());
            }
        }
        let first = self.arguments.len();
        self.arguments.extend(self.program.stack[base + ARGUMENTS..end].iter().rev());
        self.program.floor = base + CLOSURE;
        run.state.fuel -= 8;
        let function = self.step(function, first)?;
        self.tail_call(&mut run.state, function, first);
        Ok(())
    }

    /// Turns the frame into one for `function` on the arguments above `first`, if there are any.
    fn tail_call(&mut self, state: &mut State, function: Value, first: usize) {
        let count = (self.arguments.len() - first).min(MAX_ARGUMENTS);
        if count == 0 {
            return self.return_with(state, function);
        }
        for position in first..self.arguments.len() - count {
            self.program.stack[state.base + 1] = self.arguments[position];
            state.base += 2;
            self.make_room(state.base);
            self.program.stack[state.base + RETURN] = APPLY_REST;
        }
        self.program.stack[state.base + CLOSURE] = function;
        for register in ARGUMENTS..ARGUMENTS + count {
            self.program.stack[state.base + register] = self.pop_argument();
        }
        self.arguments.truncate(first);
        state.next = count - 1;
    }

    pub(super) fn return_with(&mut self, state: &mut State, result: Value) {
        let address = std::mem::replace(&mut self.program.stack[state.base + RETURN], result);
        let (next, down) = returns_to(address);
        (state.next, state.base) = (next, state.base - down);
    }

    fn collect_stack(&mut self, run: &mut Run, end: usize, is_ending: bool) {
        let Some(sweep) = self.heap.due(&run.region, is_ending) else { return };
        let (clean, changed) =
            run.watches.split_at_mut(if sweep == Sweep::Whole { 0 } else { run.clean });
        let start = clean.last().map_or(run.bottom, |watch| watch.base);
        let moves = self.heap.collect(
            &mut run.region,
            sweep,
            (&mut self.program.stack[start..end], changed),
        );
        run.clean = run.watches.len();
        moves.iter().for_each(|moves| self.sweep_caches(moves));
    }

    /// An instruction that makes a value, by the function that plain evaluation uses for it.
    fn execute(&mut self, instruction: Instruction, state: &mut State) -> Result<()> {
        let (base, Some(to)) = (state.base, instruction.result()) else {
            unreachable!("the inner loop carries out the rest")
        };
        let at = |this: &Self, register: Register| this.program.stack[base + usize::from(register)];
        // Each arm has read its operands before a loop inside it can overwrite them.
        self.program.floor = base + usize::from(to);
        state.fuel -= 8;
        self.spend(2)?;
        let value = match instruction {
            Instruction::Global { index, .. } => {
                self.global_value(self.signature.at(index).global)?
            }
            Instruction::CloseMany { layout, first, .. } => {
                let count = self.heap.layouts[layout as usize].captures.len();
                let registers = &self.program.captures[first as usize..][..count];
                let captured: SmallVec<[Value; 16]> =
                    registers.iter().map(|&r| at(self, r)).collect();
                self.heap.new_flat(layout as usize, &captured)
            }
            Instruction::Binary { operator, number, left, right, .. } => {
                self.binary_or_fold(operator, number, at(self, left), at(self, right))?
            }
            Instruction::Negate { operand, .. } => self.negate(at(self, operand))?,
            Instruction::Staged { form, stage, body, .. } => {
                self.staged(form, at(self, stage).as_stage(), at(self, body))?
            }
            Instruction::If { test, yes, no, .. } => {
                let test = self.force(at(self, test))?;
                match test {
                    Value::TRUE => state.next = yes as usize,
                    Value::FALSE => state.next = no as usize,
                    _ => {}
                }
                test
            }
            Instruction::Match { test, zero, successor, .. } => {
                let test = self.force(at(self, test))?;
                let smaller = self.predecessor(test);
                match smaller {
                    Some(_) => state.next = successor as usize,
                    None if test == Value::ZERO => state.next = zero as usize,
                    None => {}
                }
                smaller.unwrap_or(test)
            }
            Instruction::Stuck { .. } => {
                let (expr, env) = self.heap.closure(at(self, to + 1));
                self.stuck_on(at(self, to), expr, env)
            }
            _ => {
                let (expr, env) = self.heap.closure(at(self, to));
                self.eval(expr, env)?
            }
        };
        self.program.stack[base + usize::from(to)] = value;
        Ok(())
    }
}
