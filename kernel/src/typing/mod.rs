//! The judgments. A [`Checker`] owns the context and an evaluator, which cannot call it.

mod check;
mod difference;
mod kinding;
mod reading;
mod scope;

pub use scope::{Local, LocalKind};

use crate::limits::{Meter, Metered};
use crate::nbe::{Env, Equality, Evaluator, StageId};
use crate::{Arena, Limits, Signature};

/// A context Γ, the current stage, and the values that their types are made of.
pub struct Checker<'a, 's> {
    /// It makes and compares the values.
    pub nbe: Evaluator<'a, 's>,
    locals: Vec<Local<'a>>,
    /// The stage of each of `locals`, for read-back.
    declared: Vec<StageId>,
    env: Env,
    stage: StageId,
}

impl<'a, 's> Checker<'a, 's> {
    /// A checker in the empty context, at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &'s Signature, limits: &Limits) -> Self {
        Self::with_equality(arena, signature, limits, Equality::Conversion)
    }

    /// The same, for either equivalence. Typing needs conversion.
    pub fn with_equality(
        arena: &'a Arena<'a>,
        signature: &'s Signature,
        limits: &Limits,
        equality: Equality,
    ) -> Self {
        Checker {
            nbe: Evaluator::new(arena, signature, limits, equality),
            locals: Vec::with_capacity(32),
            declared: Vec::with_capacity(32),
            env: Env::EMPTY,
            stage: StageId::EMPTY,
        }
    }
}

impl Metered for Checker<'_, '_> {
    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        self.nbe.meter()
    }
}
