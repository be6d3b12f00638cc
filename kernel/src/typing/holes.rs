//! The holes of [provisional](crate::api) syntax: making them, and writing their solutions in.

use super::{Checker, ScopeId};
use crate::error::{Error, ErrorKind, Resource, Result};
use crate::limits::Metered;
use crate::nbe::value::FIRST_UNKNOWN;
use crate::nbe::{Reading, StageId, Value};
use crate::syntax::{Expr, Hole, Label, Node, StagedForm};
use crate::{Sort, Term};
use rustc_hash::FxHashMap;

type Solutions = FxHashMap<Hole, (Value, ScopeId)>;

impl<'a> Checker<'a> {
    /// A probe that outlives the call, and is read back as a hole. Its classifier is `*` for a type, and
    /// `None` for a stage.
    pub fn lasting_probe(&mut self, classifier: Option<Value>) -> Result<Value> {
        if self.unknowns.len() >= 1 << 24 {
            let message = "the contexts from one `Context::new` cannot hold more unknowns";
            return Err(Error::new(ErrorKind::Limit(Resource::Memory), message));
        }
        let number = FIRST_UNKNOWN + self.unknowns.len() as u32;
        self.unknowns.push(classifier.unwrap_or(Value::STAR));
        Ok(classifier.map_or_else(|| self.nbe.stage_variable(number), |_| Value::variable(number)))
    }

    /// The classifier of a hole, which has one only in a provisional context.
    pub(super) fn classifier_of(&self, hole: Hole) -> Option<Value> {
        let position = hole.number.checked_sub(FIRST_UNKNOWN).filter(|_| !hole.is_stage)?;
        self.unknowns.get(position as usize).copied().filter(|_| self.is_provisional)
    }

    /// The context in which the checker stands, without the variables of this call.
    pub fn scope(&self) -> ScopeId {
        self.base
    }

    /// The longest start of `scope` that this context shares, and its size.
    pub fn shared_with(&self, scope: ScopeId) -> (ScopeId, u32) {
        let shared = self.scopes.common(self.base, scope);
        (shared, self.scopes.depth(shared))
    }

    /// `expr` with each solution read back where its hole stands, so at that stage.
    pub(crate) fn filled(&mut self, expr: Expr<'a>, solutions: &Solutions) -> Result<Expr<'a>> {
        self.nbe.spend(2)?;
        let (label, mut children) = match Label::split(expr) {
            (Label::Leaf(Node::Hole(hole)), _) => return self.solution(solutions.get(hole)),
            (Label::Leaf(&Node::Weaken(count, inner)), _) => {
                let (scope, stage) = (self.base, self.stage);
                self.move_to(self.scopes.prefix(scope, self.depth() - count), stage);
                let inner = self.deeper(|this| this.filled(inner, solutions))?;
                self.move_to(scope, stage);
                return Ok(self.nbe.arena().node(Node::Weaken(count, inner)));
            }
            (Label::Leaf(_), _) => return Ok(expr),
            parts => parts,
        };
        let (scope, stage, depth, last) = (self.base, self.stage, self.depth(), children.len() - 1);
        for (position, child) in children.iter_mut().enumerate() {
            match label {
                Label::Binder(_, binder) if position == last => {
                    // A rule that binds a variable of the context leaves it its identity.
                    let kept = self.scopes.ending_in(binder.id).filter(|&own| {
                        self.locals.is_empty()
                            && self.scopes.last(own).is_some_and(|own| own.parent == scope)
                    });
                    match kept {
                        Some(own) => self.move_to(own, stage),
                        None if expr.binds_stage() => _ = self.assume_stage(binder),
                        None => _ = self.assume(binder, Value::STAR),
                    }
                }
                Label::Staged(form, a) => self.stage = self.stage_inside(form, depth - 1 - a.0),
                _ => {}
            }
            *child = self.deeper(|this| this.filled(child, solutions))?;
        }
        if self.base == scope {
            self.truncate(depth);
            self.stage = stage;
        } else {
            self.move_to(scope, stage);
        }
        Ok(label.join(self.nbe.arena(), &children))
    }

    /// The stage of the body of `form`, for the stage variable at `level`.
    pub(crate) fn stage_inside(&mut self, form: StagedForm, level: u32) -> StageId {
        match form {
            StagedForm::Quote | StagedForm::Code => {
                self.nbe.push_stage(self.stage, crate::StageLevel(level))
            }
            _ => self.nbe.pop_stage(self.stage).map_or(self.stage, |outside| outside.0),
        }
    }

    fn solution(&mut self, solution: Option<&(Value, ScopeId)>) -> Result<Expr<'a>> {
        let refuse = |why| Err(Error::new(ErrorKind::Scope, why));
        let Some(&(value, reach)) = solution else { return refuse("an unknown is not solved") };
        let (shared, depth) = self.shared_with(reach);
        if shared != reach && !self.strangers(value, Reading::UNSTAGED, depth)?.is_empty() {
            return refuse("an unknown stands where a variable of its solution is not in scope");
        }
        self.written::<Term>(value).map(|term| term.0)
    }

    /// Reads a value back at the current stage, as folded as that stage allows.
    pub fn written<S: Sort<'a>>(&mut self, value: Value) -> Result<S> {
        let mut result = self.read_back(value, Reading::FOLDED);
        for reading in [Reading::FOLDED.unfolding_from(crate::Level(0)), Reading::NORMAL] {
            if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Stage) {
                result = self.read_back(value, reading);
            }
        }
        result
    }
}
