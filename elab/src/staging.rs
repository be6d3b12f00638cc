//! Quotes, splices and `%`, and the implicit CSP of variables.

use crate::elaborator::{Elaborator, Resolved};
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::{Level, StageId, StageLevel, TypeShape, Value};
use lmd_kernel::{Term, TermView};
use lmd_surface::{Expr, ExprId};

impl<'a> Elaborator<'a, '_> {
    /// T-Var, with the `%` that bring the variable to the current stage.
    #[inline]
    pub(crate) fn variable(&mut self, expr: ExprId, level: Level) -> Outcome<Typed<'a>> {
        let local = self.checker.locals()[level.0 as usize];
        let variable = self.arena.term(TermView::Var(self.checker.index(level)));
        if local.stage == self.checker.stage() && self.sites[level.0 as usize].splices.is_empty() {
            return Ok((variable, local.ty));
        }
        self.distant_variable(expr, level, variable)
    }

    #[inline(never)]
    fn distant_variable(
        &mut self,
        expr: ExprId,
        level: Level,
        mut term: Term<'a>,
    ) -> Outcome<Typed<'a>> {
        let (ty, declared) = self.declaration(level)?;
        for &stage in &self.sites[level.0 as usize].splices {
            term = self.arena.term(TermView::Splice(self.checker.stage_index(stage), term));
        }
        let Some(term) = self.checker.persist(term, declared, self.checker.stage())? else {
            return Err(self.unavailable(expr, level, declared));
        };
        self.observe_persistence(expr, declared);
        Ok((term, ty))
    }

    /// The type and stage of what the name of the variable at `level` stands for.
    pub(crate) fn declaration(&mut self, level: Level) -> Outcome<(Value, StageId)> {
        let local = self.checker.locals()[level.0 as usize];
        let (mut ty, mut stage) = (local.ty, local.stage);
        for splice in self.sites[level.0 as usize].splices.clone() {
            stage = self.checker.nbe.push_stage(stage, splice);
            if let TypeShape::Code(_, inner) = self.shape(ty)? {
                ty = inner;
            }
        }
        Ok((ty, stage))
    }

    pub(crate) fn stage_variable(&mut self, expr: ExprId) -> Outcome<StageLevel> {
        if let Expr::Name(name) = self.tree[expr]
            && let Resolved::Stage(level) =
                self.resolve(name, expr).map_err(|failure| self.unbound_stage(failure, name))?
        {
            return Ok(level);
        }
        Err(self.term_as_stage(expr))
    }

    /// The stage variable that a form names, or the innermost one for `~`.
    fn named_stage(&mut self, name: Option<ExprId>, form: ExprId) -> Outcome<StageLevel> {
        match (name, self.checker.nbe.pop_stage(self.checker.stage())) {
            (Some(name), _) => self.stage_variable(name),
            (None, Some((_, innermost))) => Ok(innermost),
            (None, None) => Err(self.outside_quote(form, None)),
        }
    }

    pub(crate) fn at_stage<T>(&mut self, stage: StageId, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.checker.set_stage(stage);
        let result = work(self);
        self.checker.set_stage(before);
        result
    }

    /// Runs `work` inside a quote.
    pub(crate) fn later<T>(
        &mut self,
        name: Option<ExprId>,
        form: ExprId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<(StageLevel, T)> {
        let variable = self.named_stage(name, form)?;
        let stage = self.checker.nbe.push_stage(self.checker.stage(), variable);
        Ok((variable, self.at_stage(stage, work)?))
    }

    /// Runs `work` outside the last quote of a stage variable, and brings its term back with `%`
    /// through the quotes that follow.
    fn earlier(
        &mut self,
        name: Option<ExprId>,
        form: ExprId,
        work: impl FnOnce(&mut Self, StageLevel) -> Outcome<Typed<'a>>,
    ) -> Outcome<Typed<'a>> {
        let variable = self.named_stage(name, form)?;
        let Some((outside, following)) =
            self.checker.nbe.split_stage(self.checker.stage(), variable)
        else {
            return Err(self.outside_quote(form, Some(variable)));
        };
        self.checker.nbe.spend(following.len())?;
        let (term, ty) = self.at_stage(outside, |this| work(this, variable))?;
        let landing = self.checker.nbe.push_stage(outside, variable);
        self.observe_persistence(form, landing);
        let persist =
            |term, &stage| self.arena.term(TermView::Csp(self.checker.stage_index(stage), term));
        Ok((following.iter().fold(term, persist), ty))
    }

    /// If `ty` or its stage is unknown, `expr` says that it is code of `stage`.
    fn learn_code(&mut self, expr: ExprId, ty: Value, stage: StageLevel) -> Outcome<()> {
        if self.is_unknown(ty)? {
            let inner = self.unknown_type(expr);
            let code = self.checker.nbe.code(stage, inner);
            self.require(expr, ty, code)?;
        }
        self.learn_stage(ty, Some(stage))
    }

    /// T-▶
    #[inline(never)]
    pub(crate) fn quote(
        &mut self,
        form: ExprId,
        name: Option<ExprId>,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let variable = self.named_stage(name, form)?;
        expected.map(|ty| self.learn_code(form, ty, variable)).transpose()?;
        let inner = match expected.map(|ty| self.shape(ty)).transpose()? {
            Some(TypeShape::Code(other, inner)) if other == variable => Some(inner),
            _ => None,
        };
        let (_, (body, ty)) = self.later(name, form, |this| this.elaborate(body, inner))?;
        let ty = inner.and(expected).unwrap_or_else(|| self.checker.nbe.code(variable, ty));
        Ok((self.arena.term(TermView::Quote(self.checker.stage_index(variable), body)), ty))
    }

    /// T-◀
    #[inline(never)]
    pub(crate) fn splice(
        &mut self,
        form: ExprId,
        name: Option<ExprId>,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        self.earlier(name, form, |this, variable| {
            let expected = expected.map(|ty| this.checker.nbe.code(variable, ty));
            let (mut code, mut ty) = this.elaborate(body, expected)?;
            // No type was expected, but the splice says which stage a generator is to be given.
            if let TypeShape::Forall(binder, rest) = this.shape(ty)?
                && binder.is_implicit()
            {
                code = this
                    .arena
                    .term(TermView::StageApp(code, &[this.checker.stage_index(variable)]));
                let stage = this.checker.nbe.push_stage(StageId::EMPTY, variable);
                ty = this.checker.nbe.instantiate(rest, stage.value())?;
            }
            this.learn_code(body, ty, variable)?;
            if let TypeShape::Code(other, inner) = this.shape(ty)?
                && this.unknown_stage(other).is_some()
            {
                let wanted = this.checker.nbe.code(variable, inner);
                ty = this.require(body, wanted, ty).map(|()| wanted)?;
            }
            match this.shape(ty)? {
                TypeShape::Code(other, inner) if other == variable => Ok((
                    this.arena.term(TermView::Splice(this.checker.stage_index(variable), code)),
                    inner,
                )),
                _ => Err(this.not_code(body, variable, ty)),
            }
        })
    }

    /// T-Csp
    #[inline(never)]
    pub(crate) fn csp(
        &mut self,
        form: ExprId,
        name: Option<ExprId>,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        self.earlier(name, form, |this, variable| {
            let (body, ty) = this.elaborate(body, expected)?;
            Ok((this.arena.term(TermView::Csp(this.checker.stage_index(variable), body)), ty))
        })
    }
}
