//! Templates: a closure that is called often is run once on a probe. If all that it did was to
//! build stuck applications, later calls copy those, with the argument in the probe's place.

use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::heap::Heat;
use crate::nbe::value::{Tag, Value};
use crate::syntax::Node;

/// A closure gets a template at this call.
const HOT: u64 = 16;
/// The steps that making one may take.
const RATION: u64 = 1 << 14;

/// The applications that a call made, which are a run of the heap's table, and its result.
#[derive(Clone, Copy)]
pub(crate) struct Template {
    pub(crate) first: u32,
    pub(crate) count: u32,
    pub(crate) probe: Value,
    pub(crate) result: Value,
    /// Whether the probe was applied, so that only an argument that stays stuck can replace it.
    applies_argument: bool,
}

impl Evaluator<'_, '_> {
    /// Counts a call of `closure`, and returns its result if a template gives it.
    #[inline(always)]
    pub(crate) fn replay(&mut self, closure: Value, argument: Value) -> Result<Option<Value>> {
        match self.heap.heat(closure) {
            Heat::Calls(calls) if u64::from(*calls) < self.shortcuts.threshold(HOT, 0) => {
                *calls = calls.saturating_add(1)
            }
            Heat::Unfit => {}
            _ => return self.replay_hot(closure, argument),
        }
        Ok(None)
    }

    #[inline(never)]
    fn replay_hot(&mut self, closure: Value, argument: Value) -> Result<Option<Value>> {
        // A lazy evaluation would suspend work that mentions the probe.
        if matches!(self.heap.heat(closure), Heat::Calls(_)) && self.folding.eager {
            *self.heap.heat(closure) = Heat::Unfit;
            if let Some(template) = self.record(closure)? {
                *self.heap.heat(closure) = Heat::Template(self.heap.templates.len() as u32);
                self.heap.templates.push(template);
            }
        }
        let Heat::Template(position) = *self.heap.heat(closure) else { return Ok(None) };
        let template = self.heap.templates[position as usize];
        if template.applies_argument && !argument.is_rigid() {
            return Ok(None);
        }
        self.spend(1 + template.count as usize)?;
        Ok(Some(self.heap.copy_apps(&template, argument)))
    }

    fn record(&mut self, closure: Value) -> Result<Option<Template>> {
        if !matches!(self.heap.closure(closure).0, Node::Lam(..)) {
            return Ok(None);
        }
        let (probe, first, effects) = (self.probe(), self.heap.apps().len(), self.heap.effects());
        let Some(result) =
            Self::rationed(self, |this| this, RATION, |this| this.open(closure, probe))?
        else {
            return Ok(None);
        };
        // Anything else may hold the probe, or may compute once the probe is replaced.
        let apps = &self.heap.apps()[first..];
        let is_plain = self.heap.effects() == effects
            && apps
                .iter()
                .map(|&[_, argument]| argument)
                .chain([result])
                .all(|value| value.tag() != Tag::Closure);
        let applies_argument = apps.iter().any(|&[function, _]| function == probe);
        let (first, count) = (first as u32, apps.len() as u32);
        Ok(is_plain.then_some(Template { first, count, probe, result, applies_argument }))
    }
}
