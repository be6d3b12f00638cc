//! The fast loop: a function that is called again and again is compiled, once, for a register machine.
//!
//! It changes no result because it is [`reduce`](Evaluator::reduce) with the walk over the syntax
//! done ahead. `compile.rs` has the same arms, with registers where `reduce` has values. `advance.rs`
//! does what needs only the tables: β, constructors, `match`, stuck application and small numbers.
//! For anything else `run.rs` calls the functions that `reduce` calls.
//!
//! The loop keeps its calls on a stack of its own, and knows which registers each will read again. So
//! it can [collect](crate::nbe::heap) at any depth, and keeps only what is still needed.

mod advance;
mod compile;
mod free;
mod instruction;
mod live;
mod run;
mod stack;

pub(super) use instruction::{Instruction, MAX_ARGUMENTS};

use crate::limits::with_stack;
use crate::nbe::fold::Spine;
use crate::nbe::heap::Layout;
use crate::nbe::value::{Tag, Value};
use crate::nbe::{Evaluator, Shortcuts};
use crate::syntax::Expr;
use compile::is_flat;
use instruction::Register;
use rustc_hash::{FxHashMap, FxHashSet};

const FLATTENED_DEPTH: u32 = 32;

#[derive(Default)]
pub(crate) struct Program {
    /// The calls between two samples, and until the next. A λ that is sampled twice is hot.
    period: u64,
    countdown: u64,
    sampled: FxHashSet<usize>,
    /// By the address of the syntax. `None` is for what is too large to compile.
    layouts: FxHashMap<usize, Option<usize>>,
    pub(super) code: Vec<Instruction>,
    /// What the frame holds at each instruction.
    frames: Vec<live::Frame>,
    /// For each layout, where its function starts when it is given 1, 2, … arguments.
    entries: Vec<[u32; MAX_ARGUMENTS]>,
    /// The entries that have no code.
    unfit: FxHashSet<(usize, usize)>,
    /// The registers that large cells are made from.
    parts: Vec<Register>,
    /// The arms of each `Case`.
    arms: Vec<u32>,
    stack: Vec<Value>,
    /// Where the stack is free for a loop inside those that are running.
    floor: usize,
    /// What the last run had left, so that many short ones pause like one long one.
    fuel: isize,
}

impl Program {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        let mut program = Program::default();
        program.retune(shortcuts);
        program
    }

    /// The code stays, since the heap's flat closures name it.
    pub(crate) fn retune(&mut self, shortcuts: Shortcuts) {
        self.period = shortcuts.threshold(64, 0);
        self.countdown = self.period.saturating_mul(8);
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.stack)
            + size_of_val(&*self.code)
            + size_of_val(&*self.frames)
            + size_of_val(&*self.arms)
            + 128 * self.layouts.len()
    }
}

impl<'a> Evaluator<'a> {
    /// Counts a call of `function`, and says whether the fast loop should make it.
    #[inline(always)]
    pub(crate) fn is_hot(&mut self, function: Value) -> bool {
        if !function.is(Tag::Closure) {
            return function.is(Tag::Flat);
        }
        if self.heap.closures[function.payload()].flat.is_some() {
            return true;
        }
        let Some(sooner) = self.program.countdown.checked_sub(1) else {
            return self.sample(function);
        };
        self.program.countdown = sooner;
        false
    }

    #[cold]
    fn sample(&mut self, closure: Value) -> bool {
        let program = &mut self.program;
        program.countdown = program.period;
        !program.sampled.insert(self.heap.closure(closure).0.address()) || program.period == 0
    }

    /// `function`, in a form that is hot from its first call.
    pub(crate) fn warmed(&mut self, function: Value) -> Value {
        let compiles = self.shortcuts != Shortcuts::Never;
        compiles.then(|| self.flat(function)).flatten().unwrap_or(function)
    }

    /// `function` as a flat closure, if it is a closure that is not too large.
    fn flat(&mut self, function: Value) -> Option<Value> {
        self.flat_within(function, FLATTENED_DEPTH)
    }

    /// The functions that it captures are made flat too, to that `depth`, so that calling them is direct.
    fn flat_within(&mut self, function: Value, depth: u32) -> Option<Value> {
        if !function.is(Tag::Closure) {
            return function.is(Tag::Flat).then_some(function);
        }
        self.heap.closures[function.payload()].flat.or_else(|| {
            let (binder, env) = self.heap.closure(function);
            let layout = self.layout(binder).filter(|_| depth > 0 && is_flat(binder))?;
            let mut captured = Spine::new();
            for position in 0..self.heap.layouts[layout].captures.len() {
                let value = self.heap.lookup(env, self.heap.layouts[layout].captures[position]);
                let forced = (self.folding.eager && value.is(Tag::Lazy))
                    .then(|| self.heap.lazy(value).forced)
                    .flatten();
                let flat = with_stack(|| self.flat_within(forced.unwrap_or(value), depth - 1));
                captured.push(flat.unwrap_or(value));
            }
            let flat = self.heap.new_cell(Value::new(Tag::Raw, layout), &captured);
            self.heap.set_flat(function, flat);
            Some(flat)
        })
    }

    fn add_layout(&mut self, expr: Expr<'a>, captures: Box<[u32]>) -> usize {
        self.heap.layouts.push(Layout { expr, captures });
        self.program.entries.push(std::array::from_fn(|help| help as u32));
        self.heap.layouts.len() - 1
    }
}
