//! A closure remembers its last costly call, so what is computed twice is shared.
//!
//! Evaluation is pure, so the same closure on the same arguments gives an equal value. Costly calls
//! are found at no cost to the others: at each pause the loop puts a watch on the calls that are
//! under way, by changing where they return to.

use super::instruction::{ARGUMENTS, CLOSURE, LEAVE, MAX_ARGUMENTS, RETURN, WATCHED, returns_to};
use super::run::Run;
use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::heap::{Holds, header};
use crate::nbe::value::{Tag, Value};

/// How many of the innermost calls get a watch at one pause.
const WATCHED_AT_ONCE: usize = 32;

/// Padded with `*`, which is never one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Arguments([Value; MAX_ARGUMENTS]);

pub(super) struct Watch {
    /// Where the frame starts, and how many lie below it.
    pub(super) base: usize,
    depth: usize,
    return_address: Value,
    closure: Value,
    arguments: Arguments,
    started: u64,
}

impl Holds for Arguments {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.0.each_value(visit);
    }
}

impl Holds for Watch {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        (&mut self.closure, &mut self.arguments).each_value(visit);
    }
}

impl Evaluator<'_> {
    fn arguments_at(&self, base: usize, count: usize) -> Arguments {
        let mut arguments = [Value::STAR; MAX_ARGUMENTS];
        arguments[..count].copy_from_slice(&self.program.stack[base + ARGUMENTS..][..count]);
        Arguments(arguments)
    }

    /// Watches the innermost calls, of which the last has `count` arguments, and checks their depth.
    pub(super) fn watch(&mut self, run: &mut Run, mut count: usize) -> Result<()> {
        let (older, started) = (run.watches.len(), self.meter.steps());
        let (mut base, mut frames) = (run.state.base, 0);
        loop {
            let return_address = self.program.stack[base + RETURN];
            if return_address == WATCHED {
                break;
            }
            if frames < WATCHED_AT_ONCE && count > 0 {
                let (closure, arguments) =
                    (self.program.stack[base + CLOSURE], self.arguments_at(base, count));
                run.watches.push(Watch {
                    base,
                    depth: frames,
                    return_address,
                    closure,
                    arguments,
                    started,
                });
                self.program.stack[base + RETURN] = WATCHED;
            }
            frames += 1;
            if return_address == LEAVE {
                break;
            }
            let (next, down) = returns_to(return_address);
            (base, count) = (base - down, self.program.counts[next].into());
        }
        let depth = frames + run.watches[..older].last().map_or(0, |watch| watch.depth);
        run.watches[older..].reverse();
        run.watches[older..].iter_mut().for_each(|watch| watch.depth = depth - watch.depth);
        self.meter.check_calls(depth)
    }

    /// Remembers the call that has just returned, if it was costly, and goes on with its caller.
    pub(super) fn end_watch(&mut self, run: &mut Run) {
        let watch = run.watches.pop().expect("only a watch makes a call return here");
        run.clean = run.clean.min(run.watches.len());
        let result =
            std::mem::replace(&mut self.program.stack[watch.base + RETURN], watch.return_address);
        let is_costly = self.meter.steps() - watch.started >= self.shortcuts.threshold(128, 0);
        if is_costly && watch.closure.is(Tag::Flat) {
            self.remember(watch.closure, watch.arguments, result);
        }
        self.return_with(&mut run.state, result);
    }

    /// The result of the call in the frame at `base`, if its closure remembers it or has a template.
    /// Any other call makes the closure forget.
    pub(super) fn recall(&mut self, base: usize, count: usize) -> Result<Option<Value>> {
        let closure = self.program.stack[base + CLOSURE];
        let plain = header(self.heap.layout_of(closure));
        if self.heap.words[closure.payload()] == plain {
            return Ok(None);
        }
        let arguments = self.arguments_at(base, count);
        let mut result =
            self.program.memos.get(&closure).filter(|memo| memo.0 == arguments).map(|memo| memo.1);
        if result.is_none() && count == 1 {
            self.program.floor = base + ARGUMENTS + count;
            result = self.replay(closure, arguments.0[0])?;
            result.iter().for_each(|&result| self.remember(closure, arguments, result));
        }
        if result.is_none() {
            self.heap.words[closure.payload()] = plain;
        }
        Ok(result)
    }

    fn remember(&mut self, closure: Value, arguments: Arguments, result: Value) {
        self.program.memos.insert(&self.heap, closure, (arguments, result));
        let header = &mut self.heap.words[closure.payload()];
        *header = header.with_payload(header.payload() | 1);
    }
}
