//! Looking at the outermost form of a type or kind.

use super::Evaluator;
use super::fold::Spine;
use super::value::{Object, Tag, Value};
use crate::error::Result;
use crate::syntax::{Node, StagedForm};
use crate::{Binder, Global, StageLevel};

/// The body of a Π or ∀, waiting for its argument.
#[derive(Clone, Copy, Debug)]
pub struct Closure(pub(crate) Value);

/// The outermost form of a type or kind.
#[derive(Clone, Copy, Debug)]
pub enum TypeShape<'a> {
    /// `Πx:τ. σ`
    Pi(Binder<'a>, Value, Closure),
    /// `∀α. τ`
    Forall(Binder<'a>, Closure),
    /// `▷α τ`
    Code(StageLevel, Value),
    /// A type constant with its indices.
    Family(Global),
    /// `*`
    Star,
    /// A type variable, or a computed type that waits for a term.
    Stuck,
}

impl TypeShape<'_> {
    /// What follows the binder of a Π or ∀.
    pub fn body(self) -> Option<Closure> {
        match self {
            TypeShape::Pi(_, _, body) | TypeShape::Forall(_, body) => Some(body),
            _ => None,
        }
    }
}

impl<'a> Evaluator<'a> {
    /// Unfolds a type or kind as far as its outermost form.
    #[inline(always)]
    pub fn type_shape(&mut self, ty: Value) -> Result<TypeShape<'a>> {
        let mut ty = self.force(ty)?;
        if ty.is_closure() {
            return Ok(match self.heap.closure(ty) {
                (&Node::Pi(x, _), env) => {
                    TypeShape::Pi(x.binder, self.eval(x.domain(), env)?, Closure(ty))
                }
                (forall, _) => TypeShape::Forall(forall.binding().0.binder, Closure(ty)),
            });
        }
        while ty.tag() == Tag::App {
            ty = self.heap.app(ty)[0];
        }
        Ok(match self.heap.object(ty) {
            Some(&Object::Staged(StagedForm::Code, stage, inner)) => TypeShape::Code(stage, inner),
            _ if ty.tag() == Tag::Global => match self.global_at(ty) {
                family if family.is_rigid() => TypeShape::Family(family),
                _ => TypeShape::Stuck,
            },
            _ if ty == Value::STAR => TypeShape::Star,
            _ => TypeShape::Stuck,
        })
    }

    /// Whether the type is a Π or ∀ with an implicit parameter.
    #[inline]
    pub fn takes_implicit(&mut self, ty: Value) -> Result<bool> {
        let ty = self.force(ty)?;
        Ok(ty.is_closure() && self.heap.closure(ty).0.binding().0.binder.is_implicit())
    }

    /// The body of a Π or ∀ at `argument`.
    #[inline(always)]
    pub fn instantiate(&mut self, closure: Closure, argument: Value) -> Result<Value> {
        self.open(closure.0, argument)
    }

    /// A probe of the right sort to open `closure` with.
    pub(crate) fn probe_for(&mut self, closure: Value) -> Value {
        let probe = self.probe();
        if self.heap.closure(closure).0.binds_stage() {
            self.stage_variable(self.next_probe)
        } else {
            probe
        }
    }

    /// The arguments of a family.
    pub fn family_indices(&mut self, ty: Value) -> Result<Spine> {
        let ty = self.force(ty)?;
        Ok(self.spine(ty).1)
    }
}
