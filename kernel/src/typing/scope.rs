//! The context Γ and the current stage, as the checker walks under binders.

use super::Checker;
use crate::error::Result;
use crate::nbe::stage::StageId;
use crate::nbe::value::{Env, Inferred, Object, Suspension, Value};
use crate::syntax::{Expr, Node, StagedForm};
use crate::{Binder, Index, Level, Sort, StageIndex, StageLevel, Term};

/// A variable of the context.
#[derive(Clone, Copy)]
pub struct Local<'a> {
    /// How it is written.
    pub binder: Binder<'a>,
    /// What it is.
    pub kind: LocalKind,
    /// Its type, or `*` for a stage variable.
    pub ty: Value,
    /// The stage at which it was declared.
    pub stage: StageId,
    /// Its value.
    pub value: Value,
    /// The context before it.
    pub outside: Env,
}

/// How a variable was bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    /// By λ, Π, `fix` or `match`.
    Parameter,
    /// By `let`.
    Definition,
    /// By Λ or ∀.
    Stage,
    /// By a λ or Π with the annotation `*`. It is declared at this stage, which `▷` makes a later one.
    Type(StageId),
}

impl Local<'_> {
    /// The first stage at which it can be used.
    pub fn declared(&self) -> StageId {
        if let LocalKind::Type(stage) = self.kind { stage } else { self.stage }
    }
}

impl<'a> Checker<'a> {
    /// The variables that this call has added to the context, outermost first.
    pub fn locals(&self) -> &[Local<'a>] {
        &self.locals
    }

    /// The number of variables in the context.
    pub fn depth(&self) -> u32 {
        self.base_depth + self.locals.len() as u32
    }

    /// The variable at `level`, which the context must have.
    #[inline(always)]
    pub(crate) fn local_at(&self, level: u32) -> Local<'a> {
        match level.checked_sub(self.base_depth) {
            Some(position) => self.locals[position as usize],
            None => self.scopes.at(self.base, level),
        }
    }

    /// The index of the term variable at `level`.
    pub fn index(&self, level: Level) -> Index {
        Index(self.depth() - 1 - level.0)
    }

    /// The index of the stage variable at `level`.
    pub fn stage_index(&self, level: StageLevel) -> StageIndex {
        StageIndex(self.depth() - 1 - level.0)
    }

    /// The current stage.
    pub fn stage(&self) -> StageId {
        self.stage
    }

    /// Moves to `stage`, and returns the stage that it left.
    pub fn set_stage(&mut self, stage: StageId) -> StageId {
        std::mem::replace(&mut self.stage, stage)
    }

    /// Adds `x : ty` at the current stage, and returns `x`.
    #[inline]
    pub fn assume(&mut self, binder: Binder<'a>, ty: Value) -> Value {
        self.push_local(binder, LocalKind::Parameter, ty, Value::variable(self.depth()))
    }

    /// The same, but if `domain` is `*`, perhaps under `▷`, it adds a type variable.
    pub fn assume_parameter(&mut self, binder: Binder<'a>, domain: Value) -> Result<Value> {
        let kind = self.later_stage_of(domain)?.map_or(LocalKind::Parameter, LocalKind::Type);
        Ok(self.push_local(binder, kind, domain, Value::variable(self.depth())))
    }

    /// If `domain` is the annotation of a type parameter, the stage of its argument.
    pub fn later_stage_of(&mut self, mut domain: Value) -> Result<Option<StageId>> {
        let mut stage = self.stage;
        loop {
            // No abbreviation stands for `*`, so none is unfolded.
            domain = self.nbe.resolve(domain)?;
            let Some(&Object::Staged(StagedForm::Code, a, inner)) = self.nbe.heap.object(domain)
            else {
                return Ok((domain == Value::STAR).then_some(stage));
            };
            self.nbe.spend(1)?;
            (stage, domain) = (self.nbe.push_stage(stage, a), inner);
        }
    }

    /// Adds `x : ty = definition` at the current stage, and returns `x`, folded.
    pub fn define(&mut self, binder: Binder<'a>, ty: Value, definition: Term<'a>) -> Value {
        let definition = self.delay(definition);
        self.define_as(binder, ty, definition)
    }

    /// The same, given the value of the definition.
    pub fn define_as(&mut self, binder: Binder<'a>, ty: Value, definition: Value) -> Value {
        let folded = self.nbe.heap.suspend(Suspension::Local(Level(self.depth()), definition));
        self.push_local(binder, LocalKind::Definition, ty, folded)
    }

    /// Adds a stage variable, and returns it.
    pub fn assume_stage(&mut self, binder: Binder<'a>) -> Value {
        let variable = self.nbe.stage_variable(self.depth());
        self.push_local(binder, LocalKind::Stage, Value::STAR, variable)
    }

    #[inline]
    pub(super) fn push_local(
        &mut self,
        binder: Binder<'a>,
        kind: LocalKind,
        ty: Value,
        value: Value,
    ) -> Value {
        let (outside, stage) = (self.env, self.stage);
        self.locals.push(Local { binder, kind, ty, stage, value, outside });
        self.env = self.nbe.heap.extend(outside, value);
        value
    }

    /// Drops the variables from `depth` on.
    #[inline]
    pub fn truncate(&mut self, depth: u32) {
        let kept = (depth - self.base_depth) as usize;
        if let Some(first) = self.locals.get(kept) {
            self.env = first.outside;
            self.locals.truncate(kept);
        }
    }

    #[inline]
    pub(super) fn pop_local(&mut self) {
        self.truncate(self.depth() - 1);
    }

    /// Drops the last variable, and returns the Π or ∀ that binds it in the type `body`.
    ///
    /// Nothing is read back until the result is applied, so nested binders take linear time.
    pub fn generalize(&mut self, body: Value) -> Value {
        let level = Level(self.depth() - 1);
        let Local { binder, kind, ty, outside: env, .. } = self.local_at(level.0);
        self.pop_local();
        let domain = (kind != LocalKind::Stage).then_some(ty);
        self.nbe.heap.new_inferred(Inferred { binder, domain, body, level, env })
    }

    /// The value of well-formed syntax of this context.
    pub fn evaluate(&mut self, syntax: impl Sort<'a>) -> Result<Value> {
        self.nbe.eval(syntax.node(), self.env)
    }

    /// The same, but evaluated only if it is ever looked at.
    #[inline]
    pub fn delay(&mut self, syntax: impl Sort<'a>) -> Value {
        self.delay_expr(syntax.node())
    }

    /// The same, with other values for the variables.
    pub fn delay_in(&mut self, syntax: impl Sort<'a>, env: Env) -> Value {
        self.nbe.thunk(syntax.node(), env)
    }

    /// `env` with one more variable.
    pub fn extend(&mut self, env: Env, value: Value) -> Env {
        self.nbe.heap.extend(env, value)
    }

    #[inline(always)]
    pub(crate) fn delay_expr(&mut self, expr: Expr<'a>) -> Value {
        match *expr {
            // The context is a table, where the environment is a list.
            Node::Var(index) if let Some(local) = self.locals.iter().nth_back(index.0 as usize) => {
                local.value
            }
            _ => self.nbe.thunk(expr, self.env),
        }
    }
}
