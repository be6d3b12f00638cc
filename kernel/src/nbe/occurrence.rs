//! Finding a term in a value, up to conversion. Only an elaborator does that, and no judgment rests on it.

use super::value::{Env, Value};
use super::{Evaluator, Reading, Site};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{BinderForm, Expr, Label, Node, PlainForm, StagedForm};

/// What comparing one part may take, and normalizing the whole. Either may diverge.
const COMPARING_STEPS: u64 = 1 << 12;
const NORMALIZING_STEPS: u64 = 1 << 14;

impl<'a> Evaluator<'a> {
    /// `value` with `probe` wherever `term` occurs, if it does: as `value` is written, or in its normal form.
    pub(crate) fn abstracted(
        &mut self,
        mut value: Value,
        (term, probe): (Value, Value),
        site: Site,
    ) -> Result<Option<Value>> {
        let mut occurs = false;
        for is_normal in [false, true] {
            let probes = self.strangers(value, Reading::UNSTAGED, site)?;
            let read =
                |this: &mut Self, reading| this.read_with_probes(value, &probes, reading, site);
            let syntax = match is_normal {
                false => Some(read(self, Reading::UNSTAGED)?),
                true => Self::rationed(
                    self,
                    |it| it,
                    NORMALIZING_STEPS,
                    |it| read(it, Reading::NORMAL.unstaged()),
                ),
            };
            let env = probes.iter().fold(site.env, |env, &probe| self.heap.extend(env, probe));
            if let Some(syntax) = syntax
                && let Some(changed) = self.without(syntax, env, (term, probe))?
            {
                (value, occurs) = (self.eval(changed, env)?, true);
            }
        }
        Ok(occurs.then_some(value))
    }

    /// `None` if nothing changes. Inside a quote or a splice, the same term is of another stage.
    fn without(
        &mut self,
        expr: Expr<'a>,
        env: Env,
        (term, probe): (Value, Value),
    ) -> Result<Option<Expr<'a>>> {
        self.spend(4)?;
        let (label, mut children) = Label::split(expr);
        let may_be_term = match label {
            Label::Leaf(leaf) => !matches!(leaf, Node::Star | Node::Stage(_)),
            Label::Plain(form) => {
                !matches!(form, PlainForm::Arm | PlainForm::Link | PlainForm::Typing(_))
            }
            Label::Staged(form, _) => form == StagedForm::Splice,
            Label::Binder(..) => false,
        };
        let is_term =
            |this: &mut Self| this.eval(expr, env).and_then(|part| this.equal(part, term));
        if may_be_term && Self::rationed(self, |it| it, COMPARING_STEPS, is_term) == Some(true) {
            return Ok(Some(self.arena.node(Node::Hole(probe.into()))));
        }
        let (mut has_changed, last) = (false, children.len().wrapping_sub(1));
        for (position, child) in children.iter_mut().enumerate() {
            let variable = match (label, position) {
                (Label::Staged(StagedForm::Quote | StagedForm::Splice, _), _) => continue,
                (Label::Plain(PlainForm::Arm), 0)
                | (Label::Plain(PlainForm::Case | PlainForm::Member), 2) => continue,
                (Label::Binder(BinderForm::StageLam | BinderForm::Forall, _), _) => {
                    Some(self.stage_probe())
                }
                (Label::Binder(..), _) if position == last => Some(self.probe()),
                _ => None,
            };
            let env = variable.map_or(env, |variable| self.heap.extend(env, variable));
            if let Some(changed) = self.deeper(|this| this.without(child, env, (term, probe)))? {
                (*child, has_changed) = (changed, true);
            }
        }
        Ok(has_changed.then(|| label.join(self.arena, &children)))
    }
}
