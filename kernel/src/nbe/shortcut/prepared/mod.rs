//! Functions that are called again and again are prepared, once, for a faster loop.
//!
//! It changes no result because it is [`reduce`](Evaluator::reduce) with the walk over the syntax
//! done ahead. `compile.rs` has the same arms, with registers where `reduce` has values. What is
//! left, in `advance.rs`, is β, stuck application and arithmetic on small literals. For anything
//! else `run.rs` calls the functions that `reduce` calls.
//!
//! The loop keeps its calls on a stack of its own, so it can [collect](crate::nbe::heap), and its
//! closures hold only what they use. `memo.rs` and `template.rs` spare it costly calls.

mod advance;
mod compile;
mod free;
mod instruction;
mod memo;
mod run;
mod template;

use super::Shortcuts;
use crate::nbe::Evaluator;
use crate::nbe::heap::{Cache, Layout, Moves};
use crate::nbe::value::{Tag, Value};
use crate::syntax::Expr;
use instruction::{Instruction, MAX_ARGUMENTS, PRELUDE, UNPREPARED};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) struct Program {
    /// The calls between two samples, and until the next. A λ that is sampled twice is hot.
    period: u64,
    countdown: u64,
    sampled: FxHashSet<usize>,
    /// By the address of the syntax. `None` is for what is too large to prepare.
    layouts: FxHashMap<usize, Option<usize>>,
    code: Vec<Instruction>,
    /// For each instruction, how many arguments its function was entered with.
    counts: Vec<u8>,
    /// For each header, where its function starts when it is given 1, 2, … arguments.
    entries: Vec<[u32; MAX_ARGUMENTS]>,
    /// The entries that could not be prepared.
    unfit: FxHashSet<(usize, usize)>,
    /// The registers that closures with many variables are made from.
    captures: Vec<u8>,
    stack: Vec<Value>,
    /// Where the stack is free for a loop inside those that are running.
    floor: usize,
    /// What the last run had left, so that many short ones pause like one long one.
    fuel: isize,
    memos: Cache<Value, (memo::Arguments, Value)>,
    templates: template::Templates,
}

impl Program {
    pub(crate) fn new(shortcuts: Shortcuts) -> Self {
        let period = shortcuts.threshold(64, 0);
        Program {
            period,
            countdown: period.saturating_mul(8),
            sampled: FxHashSet::default(),
            layouts: FxHashMap::default(),
            code: Vec::new(),
            counts: Vec::new(),
            entries: Vec::new(),
            unfit: FxHashSet::default(),
            captures: Vec::new(),
            stack: Vec::new(),
            floor: 0,
            fuel: 0,
            memos: Cache::new(shortcuts),
            templates: template::Templates::new(shortcuts),
        }
    }

    /// The code stays, since the heap's flat closures name it.
    pub(crate) fn retune(&mut self, shortcuts: Shortcuts) {
        let Program { period, countdown, memos, templates, .. } = Program::new(shortcuts);
        (self.period, self.countdown, self.memos, self.templates) =
            (period, countdown, memos, templates);
    }

    pub(crate) fn sweep(&mut self, moves: &Moves) {
        self.memos.sweep(moves);
        self.templates.sweep(moves);
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.stack)
            + size_of_val(&*self.code)
            + 128 * self.layouts.len()
            + self.memos.bytes()
            + self.templates.bytes()
    }
}

fn address(expr: Expr) -> usize {
    std::ptr::from_ref(expr).addr()
}

impl<'a> Evaluator<'a> {
    /// Counts a call of `function`, and says whether the prepared loop should make it.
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
        if program.code.is_empty() {
            (program.code, program.counts) = PRELUDE.into_iter().unzip();
        }
        !program.sampled.insert(address(self.heap.closure(closure).0)) || program.period == 0
    }

    /// `function` as a flat closure, if it is a closure that is not too large.
    fn flat(&mut self, function: Value) -> Option<Value> {
        if !function.is(Tag::Closure) {
            return function.is(Tag::Flat).then_some(function);
        }
        self.heap.closures[function.payload()].flat.or_else(|| {
            let (binder, env) = self.heap.closure(function);
            let layout = self.layout(binder)?;
            let indices = SmallVec::<[u32; 8]>::from_slice(&self.heap.layouts[layout].captures);
            let captured: SmallVec<[Value; 8]> =
                indices.iter().map(|&index| self.heap.lookup(env, index)).collect();
            let flat = self.heap.new_flat(layout, &captured);
            self.heap.set_flat(function, flat);
            Some(flat)
        })
    }

    fn add_layout(&mut self, expr: Expr<'a>, captures: Box<[u32]>) -> usize {
        self.heap.layouts.push(Layout { expr, captures });
        // The second header is that of a closure with a memo, which never gets past the prelude.
        self.program.entries.extend([UNPREPARED; 2]);
        self.heap.layouts.len() - 1
    }
}
