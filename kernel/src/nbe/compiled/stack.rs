//! What is done to the stack when the loop pauses: watching its calls, and collecting.
//!
//! A watch changes where a call returns to, and so costs the other calls nothing. Until it has
//! returned, the stack below it is unchanged, and need not be walked again.

use super::instruction::{ARGUMENTS, LEAVE, WATCHED, returns_to};
use super::run::Run;
use crate::error::Result;
use crate::nbe::heap::Sweep;
use crate::nbe::shortcut::memo::Call;
use crate::nbe::{Evaluator, Value};

/// How many of the innermost calls get a watch at one pause.
const WATCHED_AT_ONCE: usize = 32;

pub(super) struct Watch {
    /// Where the frame starts, and how many lie below it.
    base: usize,
    depth: usize,
    return_address: Value,
    /// It keeps nothing alive.
    call: Option<Call>,
    started: u64,
}

impl Evaluator<'_> {
    pub(super) fn call_at(&self, base: usize, count: usize) -> Call {
        Call::new(&self.program.stack[base + 1..base + ARGUMENTS + count])
    }

    /// Watches the innermost calls, of which the last has `count` arguments, and checks their depth.
    pub(super) fn watch(&mut self, run: &mut Run, mut count: usize) -> Result<()> {
        let (older, started) = (run.watches.len(), self.meter.steps());
        let (mut base, mut frames) = (run.state.base, 0);
        while self.program.stack[base] != WATCHED
            && (frames < WATCHED_AT_ONCE || self.meter.limits_calls())
        {
            let return_address = self.program.stack[base];
            if frames < WATCHED_AT_ONCE && count > 0 {
                let call = Some(self.call_at(base, count));
                run.watches.push(Watch { base, depth: frames, return_address, call, started });
                self.program.stack[base] = WATCHED;
            }
            frames += 1;
            if return_address == LEAVE {
                break;
            }
            let (next, down) = returns_to(return_address);
            (base, count) = (base - down, self.program.frames[next].count.into());
        }
        let depth = frames + run.watches[..older].last().map_or(0, |watch| watch.depth);
        run.watches[older..].reverse();
        run.watches[older..].iter_mut().for_each(|watch| watch.depth = depth - watch.depth);
        self.meter.check_calls(depth)
    }

    /// Offers the call that has just returned to the memo, and goes on with its caller.
    pub(super) fn end_watch(&mut self, run: &mut Run) {
        let watch = run.watches.pop().expect("only a watch makes a call return here");
        run.clean = run.clean.min(run.watches.len());
        let result = std::mem::replace(&mut self.program.stack[watch.base], watch.return_address);
        if let Some(call) = watch.call {
            self.remember(call, result, self.meter.steps() - watch.started);
        }
        self.return_with(&mut run.state, result);
    }

    /// Collects if that is due. The innermost frame ends at `end`, and is needed in full.
    pub(super) fn collect_stack(&mut self, run: &mut Run, end: usize, is_ending: bool) {
        let Some(sweep) = self.heap.due(&run.region, is_ending) else { return };
        let changed = run.watches[..run.clean].last().map_or(run.bottom, |watch| watch.base);
        self.clear_dead_registers(run, changed);
        let (start, clean) =
            if sweep == Sweep::Whole { (run.bottom, 0) } else { (changed, run.clean) };
        if let Some(moves) =
            self.heap.collect(&mut run.region, sweep, &mut self.program.stack[start..end])
        {
            for watch in &mut run.watches[clean..] {
                watch.call = watch.call.and_then(|call| moves.follow(call));
            }
            self.sweep_caches(&moves);
        }
        run.clean = run.watches.len();
    }

    fn clear_dead_registers(&mut self, run: &Run, start: usize) {
        let (mut base, mut watches) = (run.state.base, run.watches.iter().rev());
        while base > start {
            let address = self.program.stack[base];
            let watch = (address == WATCHED).then(|| watches.next()).flatten();
            let (next, down) = returns_to(watch.map_or(address, |watch| watch.return_address));
            base -= down;
            let frame = &self.program.frames[next];
            for (register, value) in self.program.stack[base..base + down].iter_mut().enumerate() {
                if value.table().is_some() && !frame.is_live(register) {
                    *value = Value::STAR;
                }
            }
        }
    }
}
