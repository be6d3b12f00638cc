//! Templates: a closure that makes costly calls on several arguments is run once on a probe. If the
//! result is just variables and constants applied to one another, later calls copy it.
//!
//! Reduction is stable under substitution, so the result with the argument in the probe's place
//! equals the call. It is also a value: the argument is put before another only if it is stuck,
//! and nothing else at the head of an application can compute.

use crate::error::Result;
use crate::nbe::heap::{Cache, Moves};
use crate::nbe::value::{Tag, Value};
use crate::nbe::{Evaluator, Shortcuts};

/// The steps that making one may take.
const RATION: u64 = 1 << 13;
/// Making them takes at most about this share of all steps.
const SHARE: u64 = 32;

pub(super) struct Templates {
    /// The position in `made` for each closure that has been tried.
    tried: Cache<Value, Option<u32>>,
    made: Vec<Template>,
    bytes: usize,
    /// The steps of making them that using them has not repaid.
    spent: u64,
}

struct Template {
    /// Applications, parts first, as if they lay at the start of the heap. Then the result.
    words: Vec<Value>,
    probe: Value,
    steps: u64,
    applies_argument: bool,
}

impl Templates {
    pub(super) fn new(shortcuts: Shortcuts) -> Self {
        Templates { tried: Cache::new(shortcuts), made: Vec::new(), bytes: 0, spent: 0 }
    }

    pub(super) fn sweep(&mut self, moves: &Moves) {
        self.tried.sweep(moves);
    }

    pub(super) fn bytes(&self) -> usize {
        self.tried.bytes() + size_of_val(&*self.made) + self.bytes
    }
}

impl Evaluator<'_> {
    /// `closure argument`, if the closure has a template or can be given one.
    pub(super) fn replay(&mut self, closure: Value, argument: Value) -> Result<Option<Value>> {
        let known = self.program.templates.tried.get(&closure);
        let Some(position) = known.unwrap_or_else(|| self.record(closure, argument)) else {
            return Ok(None);
        };
        let Template { words, probe, steps, applies_argument } =
            &self.program.templates.made[position as usize];
        if *applies_argument && !argument.is_rigid() {
            return Ok(None);
        }
        let (start, count, probe) = (self.heap.top, words.len(), *probe);
        self.program.templates.spent = self.program.templates.spent.saturating_sub(*steps);
        self.heap.reserve(count);
        for (copy, &word) in self.heap.words[start..start + count].iter_mut().zip(words) {
            let moved =
                if word.is(Tag::App) { word.with_payload(word.payload() + start) } else { word };
            *copy = if word == probe { argument } else { moved };
        }
        self.heap.top += count - 1;
        self.spend(count / 2).map(|()| Some(self.heap.words[self.heap.top]))
    }

    fn record(&mut self, closure: Value, argument: Value) -> Option<u32> {
        let started = self.meter.steps();
        let allowed = started.saturating_mul(self.shortcuts.allowance(1, u64::MAX)) / SHARE;
        if !argument.is_rigid() || self.program.templates.spent > allowed {
            return None;
        }
        self.program.templates.tried.insert(&self.heap, closure, None);
        let (probe, first) = (self.probe(), self.heap.top);
        let result = Self::rationed(self, |this| this, RATION, |this| this.apply(closure, probe));
        let steps = self.meter.steps() - started;
        self.program.templates.spent += steps;
        let template = self.template_of(result?, probe, first, steps)?;
        self.program.templates.bytes += size_of_val(&*template.words);
        let position = Some(self.program.templates.made.len() as u32);
        self.program.templates.made.push(template);
        self.program.templates.tried.insert(&self.heap, closure, position);
        position
    }

    /// `result` as a template, if it is plain and all its applications lie from `first` on.
    fn template_of(
        &self,
        result: Value,
        probe: Value,
        first: usize,
        steps: u64,
    ) -> Option<Template> {
        let is_head = |value: Value| match value.tag() {
            Tag::Global => self.signature.at(value.payload() as u32).global.is_rigid(),
            tag => tag == Tag::App || tag == Tag::Variable,
        };
        let is_plain = |value: Value| {
            value.table().is_none() || (value.is(Tag::App) && value.payload() >= first)
        };
        // Parts lie before their application, so one pass down the heap finds them all.
        let mut places = vec![None; self.heap.top.checked_sub(first)?];
        let reach = |places: &mut [Option<u32>], value: Value| {
            is_plain(value)
                .then(|| value.is(Tag::App).then(|| places[value.payload() - first] = Some(0)))
        };
        reach(&mut places, result)?;
        for offset in (0..places.len()).rev() {
            if places[offset].is_some() {
                let (function, argument) =
                    (self.heap.words[first + offset], self.heap.words[first + offset + 1]);
                is_head(function).then_some(())?;
                reach(&mut places, function)?;
                reach(&mut places, argument)?;
            }
        }
        let moved = |places: &[Option<u32>], value: Value| match value.is(Tag::App) {
            true => places[value.payload() - first].map(|place| value.with_payload(place as usize)),
            false => Some(value),
        };
        let (mut words, mut applies_argument) = (Vec::new(), false);
        for offset in 0..places.len() {
            if places[offset].is_some() {
                let parts = &self.heap.words[first + offset..][..2];
                places[offset] = Some(words.len() as u32);
                words.extend([moved(&places, parts[0])?, moved(&places, parts[1])?]);
                applies_argument |= parts[0] == probe;
            }
        }
        words.push(moved(&places, result)?);
        Some(Template { words, probe, steps, applies_argument })
    }
}
