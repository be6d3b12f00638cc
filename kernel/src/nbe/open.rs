//! What an elaborator needs for values with unknowns, which are probes. No judgment rests on it: the
//! checker refuses a hole.

use super::value::{Object, Suspension, Tag, Value};
use super::{Evaluator, Reading, Site};
use crate::error::Result;
use crate::syntax::{Hole, Node, PlainForm, StagedForm, TypeForm};
use crate::{Number, Sort, StageLevel};

/// The outermost form of a value that has been [resolved](Evaluator::resolve).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    /// A definition, or a call of one.
    Folded,
    /// A literal or a polynomial of `Nat`, or an operator on `Nat` with a folded operand.
    Arithmetic,
    /// `▷α τ`
    Code(StageLevel),
    /// `▶α v`
    Quote(StageLevel),
    /// `◀α v`
    Splice(StageLevel, Value),
    /// This variable or stage, perhaps applied.
    Variable(Value),
    /// A form that no substitution changes.
    Constructed,
    /// Anything else that waits for a variable.
    Stuck,
}

impl<'a> Evaluator<'a> {
    /// The outermost form of `value`.
    pub fn outline(&self, value: Value) -> Outline {
        let mut head = value;
        while head.is_application() {
            head = self.heap.parts(head)[0];
        }
        match (head.tag(), self.heap.object(value)) {
            (Tag::Lazy, _) => match self.heap.suspension(value) {
                Some(Suspension::Binary(operator, Number::Nat, ..))
                    if !operator.is_comparison() =>
                {
                    Outline::Arithmetic
                }
                _ => Outline::Folded,
            },
            (Tag::Nat, _) | (_, Some(Object::Nat(..))) => Outline::Arithmetic,
            (Tag::Variable | Tag::Stage, _) => Outline::Variable(head),
            (Tag::Global | Tag::Operation, _) if !self.global_at(head).is_rigid() => Outline::Stuck,
            _ if head.is_closure() && matches!(self.heap.closure(head).0, Node::Fix(..)) => {
                Outline::Stuck
            }
            (_, Some(&Object::Staged(StagedForm::Code, a, _))) => Outline::Code(a),
            (_, Some(&Object::Staged(StagedForm::Quote, a, _))) => Outline::Quote(a),
            (_, Some(&Object::Staged(StagedForm::Splice, a, code))) => Outline::Splice(a, code),
            (_, Some(&Object::Stuck(PlainForm::Typing(TypeForm::Variable), [variable, ..]))) => {
                Outline::Variable(variable)
            }
            (
                _,
                Some(
                    Object::Int(_)
                    | Object::Float(_)
                    | Object::Host(_)
                    | Object::Stuck(PlainForm::Typing(_), _),
                ),
            ) => Outline::Constructed,
            (Tag::Object, _) => Outline::Stuck,
            _ => Outline::Constructed,
        }
    }

    /// Like [`probe`](Self::probe), for a stage.
    pub fn stage_probe(&mut self) -> Value {
        self.probe();
        self.stage_variable(self.next_probe)
    }

    /// Syntax of any sort that evaluates to `probe`.
    pub fn hole<S: Sort<'a>>(&self, probe: Value) -> S {
        S::wrap(self.arena.node(Node::Hole(probe.into())))
    }

    /// `value` with the second of each pair for the first, a variable or probe. It must have no
    /// [strangers](Self::strangers) but those.
    pub(crate) fn substitute(
        &mut self,
        value: Value,
        pairs: &[(Value, Value)],
        reading: Reading,
        site: Site,
    ) -> Result<Value> {
        let variables: Vec<_> = pairs.iter().map(|pair| pair.0).collect();
        let syntax = self.read_with_probes(value, &variables, reading, site)?;
        let env = pairs.iter().fold(site.env, |env, pair| self.heap.extend(env, pair.1));
        self.eval(syntax, env)
    }
}

impl From<Value> for Hole {
    fn from(probe: Value) -> Self {
        Hole { number: probe.payload() as u32, is_stage: probe.is(Tag::Stage) }
    }
}

impl From<Hole> for Value {
    fn from(hole: Hole) -> Self {
        Value::new(if hole.is_stage { Tag::Stage } else { Tag::Variable }, hole.number as usize)
    }
}
