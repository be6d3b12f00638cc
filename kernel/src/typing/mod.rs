//! The judgments. A [`Checker`] owns the context and an evaluator, which cannot call it.

mod check;
mod data;
mod difference;
mod group;
mod holes;
mod kept;
mod kinding;
mod open;
mod reading;
mod scope;

pub use data::DataType;
pub(crate) use group::require_several;
pub use kept::ScopeId;
pub(crate) use kept::{Declared, Kept, Scopes};
pub use scope::{Local, LocalKind};

use crate::limits::{Meter, Metered};
use crate::nbe::{Env, Equality, Evaluator, StageId, Value};
use crate::{Arena, Limits, Signature};

/// A context Γ, the current stage, and the values that their types are made of.
pub struct Checker<'a> {
    /// It makes and compares the values.
    pub nbe: Evaluator<'a>,
    /// The evaluator for the other equality, once a call has needed it.
    other: Option<Box<Evaluator<'a>>>,
    /// The context is `base`, which is one of `scopes`, and then `locals`.
    pub(crate) scopes: Scopes<'a>,
    pub(crate) base: ScopeId,
    base_depth: u32,
    locals: Vec<Local<'a>>,
    env: Env,
    stage: StageId,
    /// The classifier of each [unknown](holes), and whether those may be used here.
    unknowns: Vec<Value>,
    pub(crate) is_provisional: bool,
}

impl<'a> Checker<'a> {
    /// A checker in the empty context, at stage ε.
    pub fn new(arena: &'a Arena<'a>, signature: &Signature, limits: &Limits) -> Self {
        Self::with_equality(arena, signature, limits, Equality::Conversion)
    }

    /// The same, for either equivalence. Typing needs conversion.
    pub fn with_equality(
        arena: &'a Arena<'a>,
        signature: &Signature,
        limits: &Limits,
        equality: Equality,
    ) -> Self {
        Checker {
            nbe: Evaluator::new(arena, signature, limits, equality),
            locals: Vec::with_capacity(32),
            other: None,
            scopes: Scopes::default(),
            base: ScopeId::EMPTY,
            base_depth: 0,
            env: Env::EMPTY,
            stage: StageId::EMPTY,
            unknowns: Vec::new(),
            is_provisional: false,
        }
    }
}

impl Metered for Checker<'_> {
    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        self.nbe.meter()
    }
}
