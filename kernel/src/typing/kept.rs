//! Contexts that outlive a call: a tree of variables, in which a checker can stand at any node.
//!
//! The values of their types stay in the checker's heap. So a call starts at once, however long
//! its context is, and at its end frees all that it made but its result.

use super::{Checker, Local, LocalKind};
use crate::error::Result;
use crate::ledger::Ledger;
use crate::nbe::{Env, Equality, Evaluator, Holds, StageId, Value};
use crate::syntax::Piece;
use crate::{Binder, Limits, Signature};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A context: a variable, and those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScopeId(pub u32);

impl ScopeId {
    /// No variable.
    pub const EMPTY: ScopeId = ScopeId(0);
}

/// What a variable is declared as, in the context before it.
#[derive(Clone, Copy)]
pub(crate) enum Declared<'a> {
    Stage,
    Parameter(Piece<'a>),
    Definition(Piece<'a>),
}

#[derive(Clone)]
pub(crate) struct Kept<'a> {
    pub(crate) local: Local<'a>,
    pub(crate) declared: Declared<'a>,
    /// The declarations that it and the variables before it may mention.
    pub(crate) signature: Rc<Signature>,
    /// Whether it or a variable before it may mention an unknown.
    pub(crate) is_provisional: bool,
    pub(crate) parent: ScopeId,
    /// A skew-binary jump pointer, as in environments.
    jump: ScopeId,
    depth: u32,
    /// The environment with it, for conversion and, once that is needed, for equivalence.
    env: Env,
    env_for_equivalence: Option<Env>,
}

#[derive(Default)]
pub(crate) struct Scopes<'a> {
    /// Each at its number less one.
    variables: Vec<Kept<'a>>,
    by_identity: FxHashMap<u32, ScopeId>,
}

impl<'a> Scopes<'a> {
    /// The last variable of `scope`.
    pub(crate) fn last(&self, scope: ScopeId) -> Option<&Kept<'a>> {
        self.variables.get((scope.0 as usize).checked_sub(1)?)
    }

    pub(crate) fn depth(&self, scope: ScopeId) -> u32 {
        self.last(scope).map_or(0, |last| last.depth)
    }

    pub(crate) fn env(&self, scope: ScopeId) -> Env {
        self.last(scope).map_or(Env::EMPTY, |last| last.env)
    }

    /// The first `depth` variables of `scope`.
    pub(super) fn prefix(&self, mut scope: ScopeId, depth: u32) -> ScopeId {
        let mut links = 0;
        while let Some(last) = self.last(scope).filter(|last| last.depth > depth) {
            links += 1;
            scope = if self.depth(last.jump) >= depth { last.jump } else { last.parent };
        }
        Ledger::note_links(links);
        scope
    }

    pub(crate) fn extends(&self, longer: ScopeId, shorter: ScopeId) -> bool {
        self.prefix(longer, self.depth(shorter)) == shorter
    }

    /// The longest context that both extend.
    pub(super) fn common(&self, left: ScopeId, right: ScopeId) -> ScopeId {
        let depth = self.depth(left).min(self.depth(right));
        let (mut left, mut right) = (self.prefix(left, depth), self.prefix(right, depth));
        while let (Some(a), Some(b), true) = (self.last(left), self.last(right), left != right) {
            (left, right) = if a.jump == b.jump { (a.parent, b.parent) } else { (a.jump, b.jump) };
        }
        left
    }

    /// The variable at `level`, which `scope` must have.
    pub(crate) fn at(&self, scope: ScopeId, level: u32) -> Local<'a> {
        self.kept_at(scope, level).local
    }

    pub(crate) fn kept_at(&self, scope: ScopeId, level: u32) -> &Kept<'a> {
        &self.variables[self.prefix(scope, level + 1).0 as usize - 1]
    }

    /// The context that ends in the variable with this identity.
    pub(crate) fn ending_in(&self, identity: u32) -> Option<ScopeId> {
        self.by_identity.get(&identity).copied()
    }

    pub(crate) fn level_of(&self, scope: ScopeId, identity: u32) -> Option<u32> {
        self.ending_in(identity)
            .filter(|&own| self.extends(scope, own))
            .map(|own| self.depth(own) - 1)
    }

    /// Outermost first.
    pub(crate) fn variables(&self, scope: ScopeId) -> impl Iterator<Item = &Kept<'a>> {
        let nearest_first = std::iter::successors(self.last(scope), |last| self.last(last.parent));
        nearest_first.collect::<Vec<_>>().into_iter().rev()
    }

    pub(crate) fn names(&self, scope: ScopeId) -> Vec<&'a str> {
        self.variables(scope).map(|kept| kept.local.binder.name).collect()
    }
}

impl<'a> Checker<'a> {
    /// Stands in `scope`, at `stage`.
    pub fn move_to(&mut self, scope: ScopeId, stage: StageId) {
        self.locals.clear();
        (self.base, self.base_depth) = (scope, self.scopes.depth(scope));
        (self.env, self.stage) = (self.scopes.env(scope), stage);
    }

    /// Adds a variable for good, at the current stage. What it is declared as is well formed, and
    /// `ty` is its type if that is not to be evaluated from there.
    pub(crate) fn keep(
        &mut self,
        binder: Binder<'a>,
        declared: Declared<'a>,
        ty: Option<Value>,
        signature: Rc<Signature>,
    ) -> ScopeId {
        self.declare(binder, declared, ty);
        let (scopes, parent) = (&mut self.scopes, self.base);
        let jump = |scope| scopes.last(scope).map_or(ScopeId::EMPTY, |last| last.jump);
        let [first, second, third] =
            [parent, jump(parent), jump(jump(parent))].map(|s| scopes.depth(s));
        let jump = if first - second == second - third { jump(jump(parent)) } else { parent };
        let (local, env) = (self.locals[0], self.env);
        scopes.variables.push(Kept {
            local,
            declared,
            signature,
            is_provisional: self.is_provisional,
            parent,
            jump,
            depth: first + 1,
            env,
            env_for_equivalence: None,
        });
        let scope = ScopeId(scopes.variables.len() as u32);
        scopes.by_identity.insert(binder.id, scope);
        scope
    }

    fn declare(&mut self, binder: Binder<'a>, declared: Declared<'a>, ty: Option<Value>) {
        match declared {
            Declared::Stage => self.assume_stage(binder),
            Declared::Parameter(annotation) => {
                let ty = ty.unwrap_or_else(|| self.delay_expr(annotation.expr));
                // A `*` was checked before it came here, and checking it again takes no evaluation.
                let sort = annotation
                    .expr
                    .is_sort()
                    .then(|| self.check_domain(annotation.expr).ok())
                    .flatten();
                let kind = sort.map_or(LocalKind::Parameter, |sort| sort.0);
                self.push_local(binder, kind, ty, Value::variable(self.depth()))
            }
            Declared::Definition(body) => {
                self.define(binder, ty.unwrap_or(Value::STAR), crate::Term(body.expr))
            }
        };
    }

    /// Has the last variable of `scope` among those of the call, to bind it.
    pub(crate) fn reopen(&mut self, scope: ScopeId) {
        let Some(&Kept { local, parent, env, .. }) = self.scopes.last(scope) else { return };
        self.move_to(parent, self.stage);
        self.locals.push(local);
        self.env = env;
    }

    /// Adds a variable for the call, that stands for what is known to have the type `ty` at `stage`.
    pub(crate) fn stand_for(&mut self, name: &'a str, ty: Value, value: Value, stage: StageId) {
        let outer = self.set_stage(stage);
        self.push_local(Binder::new(name), LocalKind::Definition, ty, value);
        self.set_stage(outer);
    }

    /// One call, where the checker stands. Only the values in its result outlive it.
    pub(crate) fn call<T: Holds>(
        &mut self,
        signature: &Rc<Signature>,
        limits: &Limits,
        equality: Equality,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let for_equivalence = equality == Equality::Equivalence;
        if for_equivalence {
            self.change_evaluators(limits);
            self.env = self.env_for_equivalence(self.base);
        }
        let region = self.nbe.begin_call(signature, limits);
        let mut result = work(self);
        self.nbe.end_call(region, result.as_mut().ok());
        if for_equivalence {
            self.change_evaluators(limits);
        }
        result
    }

    /// The same for conversion, but nothing is freed.
    pub(crate) fn call_keeping_all<T>(
        &mut self,
        signature: &Rc<Signature>,
        limits: &Limits,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let region = self.nbe.begin_call(signature, limits);
        let result = work(self);
        self.nbe.end_call_keeping_all(region);
        result
    }

    /// The two evaluators have a heap each, and share the table of stages.
    fn change_evaluators(&mut self, limits: &Limits) {
        let fresh = || {
            Box::new(Evaluator::new(
                self.nbe.arena(),
                self.nbe.signature(),
                limits,
                Equality::Equivalence,
            ))
        };
        let mut other = self.other.take().unwrap_or_else(fresh);
        std::mem::swap(&mut self.nbe, &mut other);
        std::mem::swap(&mut self.nbe.stages, &mut other.stages);
        self.other = Some(other);
    }

    fn env_for_equivalence(&mut self, scope: ScopeId) -> Env {
        let (stage, mut missing, mut known) = (self.stage, Vec::new(), scope);
        while let Some(kept) =
            self.scopes.last(known).filter(|kept| kept.env_for_equivalence.is_none())
        {
            missing.push((known, kept.clone()));
            known = kept.parent;
        }
        let mut env =
            self.scopes.last(known).and_then(|kept| kept.env_for_equivalence).unwrap_or(Env::EMPTY);
        for (own, kept) in missing.into_iter().rev() {
            self.move_to(kept.parent, stage);
            self.env = env;
            self.declare(kept.local.binder, kept.declared, Some(Value::STAR));
            env = self.env;
            self.scopes.variables[own.0 as usize - 1].env_for_equivalence = Some(env);
        }
        self.move_to(scope, stage);
        env
    }
}
