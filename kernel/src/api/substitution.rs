//! Substitution and abstraction. Both rewrite syntax and have the result checked, so no rule rests on them.

use super::context::out_of_scope;
use crate::error::{ErrorKind, Result};
use crate::limits::{Meter, Metered, with_stack};
use crate::nbe::StageId;
use crate::syntax::{Expr, Label, Node, Piece, compare, shift};
use crate::typing::Checker;
use crate::{Arena, Checked, Context, Draft, Limits, Sort, Term};
use rustc_hash::FxHashMap;

type CheckedTerm<'a> = Checked<'a, Term<'a>>;

impl<'a, S: Sort<'a>> Checked<'a, S> {
    /// `self[x ↦ term]`, for a `term` of the type and stage of `x`. The result is in the context before
    /// `x`, or in that of `term` if it is longer. It takes time in the size of the result.
    pub fn substitute(
        &self,
        x: Draft<Term<'a>>,
        term: &CheckedTerm<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        let (whole, term) = self.with(term)?;
        let scope = x.identity().and_then(|identity| whole.context().scopes().ending_in(identity));
        let scope = scope.ok_or_else(|| out_of_scope("this is no variable of a context"))?;
        let inside = whole.context().extended_to(scope)?;
        let variable = inside.variable(x, limits)?;
        let parent = inside.scopes().last(scope).map_or(scope, |last| last.parent);
        let (wanted, found) = (variable.classifier(limits)?, term.classifier(limits)?);
        let outside =
            variable.context().with_scope(parent).common(term.context(), ErrorKind::Stage)?;
        outside.call(limits, |checker| checker.require_equal(wanted, found))?;

        let (arena, meter) = (inside.arena(), &mut Meter::new(limits));
        let (draft, term) = (whole.draft(limits)?.0.node(), term.draft(limits)?.0.0);
        let draft = Draft(S::wrap(substituted(arena, meter, draft, (x.0.0, term))?));
        outside.at(&whole.context().stage())?.judge_by_sort(draft, limits)
    }

    /// `self` with the second of each pair in place of the first, wherever that is written at its own stage.
    /// With a variable as the second, this abstracts the first: so a type becomes a motive.
    ///
    /// It is an error if the result is ill typed. That is in the longest of the contexts.
    pub fn replace(
        &self,
        pairs: &[(CheckedTerm<'a>, CheckedTerm<'a>)],
        limits: &Limits,
    ) -> Result<Self> {
        let terms = || pairs.iter().flat_map(|(old, new)| [old, new]);
        let home = terms().map(Checked::context).find(|context| !context.is_movable());
        let whole = self.beside(home.unwrap_or(self.context()))?;
        let context = terms().try_fold(whole.context().clone(), |context, term| {
            context.joined(term.beside(&context)?.context())
        })?;
        let mut rules = Vec::new();
        for (old, new) in pairs {
            let (old, new) = (old.beside(&context)?, new.beside(&context)?);
            let sides = [old.syntax_in(&context, limits)?, new.syntax_in(&context, limits)?];
            rules.push((old.context().stage, sides));
        }
        let (expr, mut shifted) = (whole.syntax_in(&context, limits)?, FxHashMap::default());
        let replaced = context.call(limits, |checker| {
            let outside = checker.depth();
            Replacing { checker, rules: &rules, outside, shifted: &mut shifted }
                .expr(expr, 0)
                .map(Piece::plain)
        })?;
        context.judge_by_sort(S::wrap(replaced.expr), limits)
    }

    fn syntax_in(&self, context: &Context<'a>, limits: &Limits) -> Result<Expr<'a>> {
        Ok(self.piece_in(context, limits)?.spelled_out(context.arena(), context.depth()))
    }
}

/// In a draft no variable can be captured, since each has an identity of its own.
fn substituted<'a>(
    arena: &'a Arena<'a>,
    meter: &mut Meter,
    draft: Expr<'a>,
    (x, term): (Expr<'a>, Expr<'a>),
) -> Result<Expr<'a>> {
    if meter.spend(2) {
        meter.poll(0)?;
    }
    if let (Node::Var(own), Node::Var(x)) = (draft, x) {
        return Ok(if own == x { term } else { draft });
    }
    let (label, mut children) = Label::split(draft);
    for child in &mut children {
        *child = with_stack(|| substituted(arena, meter, child, (x, term)))?;
    }
    Ok(label.join(arena, &children))
}

struct Replacing<'a, 'r> {
    checker: &'r mut Checker<'a>,
    /// The stage of a term, the term, and what takes its place.
    rules: &'r [(StageId, [Expr<'a>; 2])],
    outside: u32,
    /// The sides of a rule under so many binders.
    shifted: &'r mut FxHashMap<(usize, u32), [Expr<'a>; 2]>,
}

impl Metered for Replacing<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        self.checker.meter()
    }
}

impl<'a> Replacing<'a, '_> {
    fn expr(&mut self, expr: Expr<'a>, binders: u32) -> Result<Expr<'a>> {
        let (arena, stage) = (self.checker.nbe.arena(), self.checker.stage());
        self.checker.nbe.spend(2 + self.rules.len())?;
        for position in (0..self.rules.len()).filter(|&at| self.rules[at].0 == stage) {
            let [old, new] = self.sides(position, binders)?;
            if compare(expr, old).is_eq() {
                return Ok(new);
            }
        }
        let (label, mut children) = Label::split(expr);
        if let Label::Staged(form, a) = label {
            let inside = self.checker.stage_inside(form, self.outside + binders - 1 - a.0);
            self.checker.set_stage(inside);
        }
        let outside = children.len() - usize::from(matches!(label, Label::Binder(..)));
        for (position, child) in children.iter_mut().enumerate() {
            *child =
                self.deeper(|this| this.expr(child, binders + u32::from(position >= outside)))?;
        }
        self.checker.set_stage(stage);
        Ok(label.join(arena, &children))
    }

    fn sides(&mut self, position: usize, binders: u32) -> Result<[Expr<'a>; 2]> {
        if let Some(&sides) = self.shifted.get(&(position, binders)) {
            return Ok(sides);
        }
        let (arena, mut sides) = (self.checker.nbe.arena(), self.rules[position].1);
        for side in &mut sides {
            *side = shift(arena, self.checker.meter(), Term(side), 0, binders)?.0;
        }
        Ok(*self.shifted.entry((position, binders)).or_insert(sides))
    }
}
