//! [Values with unknowns](crate::nbe::Outline), in the checker's context. Only an elaborator calls these.

use super::{Checker, Local};
use crate::error::Result;
use crate::nbe::{Evaluator, Problem, Reading, Site, Solution, Value};
use crate::{Level, Sort, Term};

impl<'a> Checker<'a> {
    /// The variables of `value` that are not among the first `depth` of the context.
    pub fn strangers(&mut self, value: Value, reading: Reading, depth: u32) -> Result<Vec<Value>> {
        let env = if depth < self.depth() { self.local_at(depth).outside } else { self.env };
        self.here(|nbe, site| nbe.strangers(value, reading, Site { depth, env, ..site }))
    }

    /// `value` with the second of each pair for the first. The pairs must cover its probes.
    pub fn substitute(
        &mut self,
        value: Value,
        pairs: &[(Value, Value)],
        reading: Reading,
    ) -> Result<Value> {
        self.here(|nbe, site| nbe.substitute(value, pairs, reading, site))
    }

    /// `value` with `probe` wherever `term` occurs, up to conversion, if it does.
    pub fn abstracted(&mut self, value: Value, term: Value, probe: Value) -> Result<Option<Value>> {
        self.here(|nbe, site| nbe.abstracted(value, (term, probe), site))
    }

    /// Reads a value back without `%`, as if `probes` were further variables of the context.
    pub fn read_with_probes<S: Sort<'a>>(&mut self, value: Value, probes: &[Value]) -> Result<S> {
        self.here(|nbe, site| nbe.read_with_probes(value, probes, Reading::UNSTAGED, site))
            .map(S::wrap)
    }

    /// Solves an equation on `Nat` that is linear in one of `unknowns`.
    pub fn solve(
        &mut self,
        sides: [Value; 2],
        unknowns: &[Value],
        reading: Reading,
        insist: bool,
    ) -> Result<Solution> {
        self.here(|nbe, site| nbe.solve(sides, Problem { unknowns, reading, site }, insist))
    }

    /// The normal form of `term`, if `steps` suffice.
    pub fn normal_form_within(&mut self, term: Term<'a>, steps: u64) -> Option<Term<'a>> {
        Evaluator::rationed(
            self,
            |this| &mut this.nbe,
            steps,
            |this| this.normalize(term.0).map(Term),
        )
    }

    /// The variable of the context that `value` computes to, if it does so within `steps`.
    pub fn variable_within(&mut self, value: Value, steps: u64) -> Option<Level> {
        let value = Evaluator::rationed(&mut self.nbe, |nbe| nbe, steps, |nbe| nbe.force(value))?;
        let level = value.payload() as u32;
        (value == Value::variable(level) && level < self.depth()).then_some(Level(level))
    }

    /// Adds a variable that was once at this level, after the same ones.
    pub fn reenter(&mut self, local: Local<'a>) {
        let stage = self.set_stage(local.stage);
        self.push_local(local.binder, local.kind, local.ty, local.value);
        self.set_stage(stage);
    }
}
