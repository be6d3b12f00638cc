//! The outer loop: budgets, and the instructions that need the evaluator.

use super::advance::{State, advance};
use super::instruction::{APPLY_REST, ARGUMENTS, CLOSURE, FEW, Instruction, LEAVE, Operands};
use super::instruction::{MAX_ARGUMENTS, Register, WINDOW, prelude, returns_to};
use super::live::Frame;
use super::stack::Watch;
use crate::error::Result;
use crate::nbe::fold::Spine;
use crate::nbe::heap::{Region, SLACK};
use crate::nbe::{Evaluator, Value};
use crate::syntax::Node;
use smallvec::SmallVec;

/// One run of the loop.
pub(super) struct Run {
    pub(super) state: State,
    /// Where its first frame starts.
    pub(super) bottom: usize,
    pub(super) region: Region,
    /// Outermost first.
    pub(super) watches: Vec<Watch>,
    /// How many of them have the same stack below them as at the last collection.
    pub(super) clean: usize,
}

impl Evaluator<'_> {
    /// Applies `function` to the next few of the arguments above `base`.
    #[inline(never)]
    pub(crate) fn run_compiled(&mut self, function: Value, base: usize) -> Result<Value> {
        if self.program.code.is_empty() {
            (self.program.code, self.program.frames) =
                prelude().map(|it| (it, Frame::FULL)).unzip();
        }
        let first = base.max(self.arguments.len().saturating_sub(MAX_ARGUMENTS));
        let arguments: Spine = self.arguments.drain(first..).collect();
        self.computing(|this| {
            this.arguments.extend_from_slice(&arguments);
            this.start(function, first)
        })
    }

    fn start(&mut self, function: Value, first: usize) -> Result<Value> {
        let (bottom, region) = (self.program.floor, self.heap.open_region());
        let (state, started) =
            (State { next: 0, base: bottom, fuel: self.program.fuel }, self.meter.steps());
        let mut run = Run { state, bottom, region, watches: Vec::new(), clean: 0 };
        self.make_room(bottom);
        self.program.stack[bottom] = LEAVE;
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
        let (place, pauses) = (base + usize::from(CLOSURE), run.state.fuel < 0);
        if pauses {
            run.state.fuel = self.shortcuts.allowance(4096, 1) as isize;
            self.watch(run, count)?;
            self.collect_stack(run, end, false);
        }
        let function = self.program.stack[place];
        if let Some(flat) = self.flat(function)
            && let Some(entry) = self.entry(self.heap.layout_of(flat), count)
        {
            if pauses && let fix @ &Node::Fix(_, function) = self.heap.closure(flat).0 {
                self.suspect(fix, function)?;
            }
            let captured = &self.heap.words[flat.payload() + 1..][..FEW];
            self.program.stack[end..end + FEW].copy_from_slice(captured);
            (self.program.stack[place], run.state.next) = (flat, entry);
            if let Some(result) = self.recall(entry, self.call_at(base, count)) {
                self.return_with(&mut run.state, result);
            }
            return Ok(());
        }
        let first = self.arguments.len();
        self.arguments.extend(self.program.stack[base + ARGUMENTS..end].iter().rev());
        self.program.floor = place;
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
            self.program.stack[state.base] = APPLY_REST;
        }
        self.program.stack[state.base + usize::from(CLOSURE)] = function;
        for register in ARGUMENTS..ARGUMENTS + count {
            self.program.stack[state.base + register] = self.pop_argument();
        }
        self.arguments.truncate(first);
        state.next = count - 1;
    }

    pub(super) fn return_with(&mut self, state: &mut State, result: Value) {
        let (next, down) =
            returns_to(std::mem::replace(&mut self.program.stack[state.base], result));
        (state.next, state.base) = (next, state.base - down);
    }

    /// An instruction that makes a value, by the function that plain evaluation uses for it.
    fn execute(&mut self, instruction: Instruction, state: &mut State) -> Result<()> {
        let base = state.base;
        let at = |this: &Self, register: Register| this.program.stack[base + usize::from(register)];
        let Some(mut to) = self.program.operands(instruction).0 else {
            unreachable!("the inner loop carries out the rest")
        };
        // Each arm has read its operands before a loop inside it can overwrite them.
        self.program.floor = base + usize::from(to);
        state.fuel -= 8;
        self.spend(2)?;
        let value = match instruction {
            Instruction::Global { slot, index, .. } => {
                let mut value = self.global_value(self.signature.at(index).global)?;
                if self.folding.eager {
                    value = self.warmed(value);
                    self.heap.set_global(slot as usize + 1, value);
                }
                value
            }
            Instruction::MakeMany { head, first, count, .. } => {
                let registers = &self.program.parts[first as usize..][..count.into()];
                let parts: SmallVec<[Value; 16]> = registers.iter().map(|&r| at(self, r)).collect();
                self.heap.new_cell(head, &parts)
            }
            Instruction::Binary(Operands { operator, number, left, right, .. }) => {
                self.binary_or_fold(operator, number, at(self, left), at(self, right))?
            }
            Instruction::WithLiteral(Operands { operator, number, left, right, .. }) => {
                self.binary_or_fold(operator, number, at(self, left), right)?
            }
            Instruction::Negate { operand, .. } => self.negate(at(self, operand))?,
            Instruction::Primitive { operation, arguments, .. } => {
                let arguments = arguments.map(|register| at(self, register));
                self.operate(operation, &arguments[4 - operation.arity().unwrap_or(4)..])?
            }
            Instruction::Staged { form, stage, body, .. } => {
                self.staged(form, at(self, stage).as_stage(), at(self, body))?
            }
            Instruction::Force { test, .. } => {
                (to, state.next) = (test, state.next - 2);
                self.force(at(self, test))?
            }
            Instruction::Await { test, known, .. } if self.is_known(at(self, test))? => {
                state.next = known as usize;
                return Ok(());
            }
            Instruction::Await { count, .. } => {
                let stuck = |call, next| self.heap.new_app(call, next);
                let call =
                    self.program.stack[base + 1..][..=count.into()].iter().copied().reduce(stuck);
                self.return_with(state, call.unwrap_or(Value::STAR));
                return Ok(());
            }
            Instruction::Stuck { test, successor: Some(successor), .. }
                if let Some(smaller) = self.predecessor(at(self, test)) =>
            {
                state.next = successor as usize;
                smaller
            }
            Instruction::Stuck { test, .. } => {
                let (expr, env) = self.heap.closure(at(self, to));
                self.stuck_on(at(self, test), expr, env)?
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
