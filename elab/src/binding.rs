//! The forms that bind term variables: λ, Λ, `fix`, `let` and definitions.

use crate::elaborator::{Elaborator, LiteralLets, Site};
use crate::report::Outcome;
use crate::term::Typed;
use crate::unify::Role;
use lmd_kernel::internal::{Metered, TypeShape, Value, shift};
use lmd_kernel::{Binder, Guard, Term, TermView, Type, TypeView};
use lmd_surface::{self as surface, Definition, ExprId, Mode};

/// A variable that has been bound, with its type in the context before it. A stage has none.
#[derive(Clone, Copy)]
pub(crate) struct Parameter<'a> {
    pub(crate) binder: Binder<'a>,
    pub(crate) ty: Option<Type<'a>>,
}

/// The right-hand side of a `def` or `let`.
pub(crate) struct Defined<'a> {
    pub(crate) term: Term<'a>,
    pub(crate) ty: Value,
    /// The type, if the source gave all of it.
    pub(crate) annotation: Option<Type<'a>>,
}

impl<'a> Elaborator<'a, '_> {
    /// Binds each of `binders`, and adds them to `parameters`.
    pub(crate) fn bind_all(
        &mut self,
        binders: &[surface::Binder],
        parameters: &mut Vec<Parameter<'a>>,
    ) -> Outcome<()> {
        for (position, binder) in binders.iter().enumerate() {
            let mut ty = self.annotation(binders, position, parameters)?;
            if ty.is_none() && !binder.mode.is_stage() {
                let unknown = self.loose_unknown(Role::Domain(*binder));
                ty = Some(self.written(unknown, binder.span)?);
            }
            parameters.push(Parameter { binder: self.core_binder(binder), ty });
            self.bind(parameters[parameters.len() - 1], Site::of(binder));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn bind(&mut self, parameter: Parameter<'a>, site: Site) -> Value {
        match parameter.ty.map(|ty| (self.checker.delay(ty), is_sort(ty))) {
            Some((domain, true)) => self.assume_parameter(parameter.binder, site, domain),
            Some((ty, false)) => self.assume(parameter.binder, site, ty),
            None => self.assume_stage(parameter.binder, site),
        }
    }

    /// In `(x y : T)`, `T` is elaborated once, outside `x`, and shifted for `y`.
    #[inline]
    pub(crate) fn annotation(
        &mut self,
        binders: &[surface::Binder],
        position: usize,
        bound: &[Parameter<'a>],
    ) -> Outcome<Option<Type<'a>>> {
        let Some(expr) = binders[position].ty else { return Ok(None) };
        if position > 0 && binders[position - 1].ty == Some(expr) {
            // Implicit parameters, which have no name, may have been put in since `x`.
            let distance =
                1 + self.sites.iter().rev().take_while(|site| site.name.is_none()).count();
            if let Some(ty) = bound[bound.len() - distance].ty {
                return Ok(Some(shift(self.arena, self.checker.meter(), ty, 0, distance as u32)?));
            }
        }
        self.domain(expr).map(Some)
    }

    pub(crate) fn lambda(&self, parameters: &[Parameter<'a>], body: Term<'a>) -> Term<'a> {
        parameters.iter().rfold(body, |body, &Parameter { binder, ty }| {
            self.arena.term(
                ty.map_or(TermView::StageLam(binder, body), |ty| TermView::Lam(binder, ty, body)),
            )
        })
    }

    pub(crate) fn infer_lambda(
        &mut self,
        binders: &[surface::Binder],
        body: ExprId,
    ) -> Outcome<Typed<'a>> {
        let (depth, mut parameters) = (self.depth(), Vec::new());
        self.bind_all(binders, &mut parameters)?;
        let (body, ty) = self.infer(body)?;
        Ok((self.lambda(&parameters, body), self.generalize(depth, ty)?))
    }

    pub(crate) fn check_lambda(
        &mut self,
        binders: &[surface::Binder],
        body: ExprId,
        mut expected: Value,
    ) -> Outcome<Term<'a>> {
        let (depth, mut parameters, mut position) = (self.depth(), Vec::new(), 0);
        while let Some(binder) = binders.get(position) {
            self.checker.nbe.spend(4)?;
            self.learn_function(body, expected)?;
            let (parameter, site, rest) = match (self.shape(expected)?, binder.mode) {
                (TypeShape::Forall(_, rest), Mode::Stage | Mode::ImplicitStage) => (
                    Parameter { binder: self.core_binder(binder), ty: None },
                    Site::of(binder),
                    rest,
                ),
                // An implicit parameter that the source does not name.
                (TypeShape::Forall(implicit, rest), _) if implicit.is_implicit() => {
                    (Parameter { binder: implicit, ty: None }, Site::default(), rest)
                }
                (
                    TypeShape::Pi(implicit, domain, rest),
                    Mode::Explicit | Mode::Stage | Mode::ImplicitStage,
                ) if implicit.is_implicit() => {
                    let ty = self.written(domain, binder.span)?;
                    self.observe_binder(binder.span, implicit);
                    (Parameter { binder: implicit, ty: Some(ty) }, Site::default(), rest)
                }
                (TypeShape::Pi(_, domain, rest), Mode::Explicit | Mode::Implicit) => {
                    let ty = self.checked_annotation(binders, position, &parameters, domain)?;
                    (
                        Parameter { binder: self.core_binder(binder), ty: Some(ty) },
                        Site::of(binder),
                        rest,
                    )
                }
                _ => return Err(self.unexpected_binder(binder, expected)),
            };
            position += usize::from(site.name.is_some());
            parameters.push(parameter);
            let variable = self.bind(parameter, site);
            expected = self.checker.nbe.instantiate(rest, variable)?;
        }
        let body = self.check(body, expected)?;
        self.truncate(depth);
        Ok(self.lambda(&parameters, body))
    }

    /// The type of a λ's parameter, which must be `domain`.
    fn checked_annotation(
        &mut self,
        binders: &[surface::Binder],
        position: usize,
        bound: &[Parameter<'a>],
        domain: Value,
    ) -> Outcome<Type<'a>> {
        let binder = &binders[position];
        let Some((expr, ty)) = binder.ty.zip(self.annotation(binders, position, bound)?) else {
            return self.written(domain, binder.span);
        };
        let found = self.checker.delay(ty);
        self.require(expr, domain, found).map(|()| ty)
    }

    pub(crate) fn fix(
        &mut self,
        binder: &surface::Binder,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let ty = match (binder.ty, expected) {
            (Some(ty), _) => self.ty(ty)?,
            (None, Some(expected)) => self
                .learn_function(body, expected)
                .and_then(|()| self.written(expected, binder.span))?,
            (None, None) => return Err(self.needs_annotation(binder)),
        };
        let value = self.checker.delay(ty);
        let term = self.recursive(binder, ty, body, |this| this.check(body, value))?;
        Ok((term, value))
    }

    fn recursive(
        &mut self,
        binder: &surface::Binder,
        ty: Type<'a>,
        written: ExprId,
        body: impl FnOnce(&mut Self) -> Outcome<Term<'a>>,
    ) -> Outcome<Term<'a>> {
        let (depth, name, inspected) =
            (self.depth(), self.core_binder(binder), self.inspected.len());
        self.bind(Parameter { binder: name, ty: Some(ty) }, Site::of(binder));
        let body = body(self)?;
        self.truncate(depth);
        let name = self.guarded((binder, name), (written, body), inspected)?;
        Ok(self.arena.term(TermView::Fix(name, ty, body)))
    }

    /// `name` with the guard of its `function`, which must be one.
    pub(crate) fn guarded(
        &mut self,
        (binder, name): (&surface::Binder, Binder<'a>),
        (written, mut function): (ExprId, Term<'a>),
        inspected: usize,
    ) -> Outcome<Binder<'a>> {
        let (mut parameters, mut has_lambda) = (Vec::new(), false);
        while let view @ (TermView::Lam(x, _, inner) | TermView::StageLam(x, inner)) =
            function.view()
        {
            parameters.push(x);
            (function, has_lambda) = (inner, has_lambda || matches!(view, TermView::Lam(..)));
        }
        if !has_lambda {
            return Err(self.recursive_value(binder, written));
        }
        Ok(name.guarded(self.guard(name, &parameters, inspected)))
    }

    /// The function of a recursive definition. The parameters and the result of its heading are bound again,
    /// inside the so many `names` that it can call, and stay in scope.
    pub(crate) fn function_under(
        &mut self,
        names: u32,
        definition: &Definition,
        (parameters, result): (&mut [Parameter<'a>], Type<'a>),
    ) -> Outcome<Term<'a>> {
        let binders = &self.tree[definition.parameters];
        for ((before, parameter), binder) in (0..).zip(parameters.iter_mut()).zip(binders) {
            let shifted =
                parameter.ty.map(|ty| shift(self.arena, self.checker.meter(), ty, before, names));
            parameter.ty = shifted.transpose()?;
            self.bind(*parameter, Site::of(binder));
        }
        let result = shift(self.arena, self.checker.meter(), result, binders.len() as u32, names)?;
        let expected = self.checker.delay(result);
        self.check(definition.body, expected).map(|body| self.lambda(parameters, body))
    }

    /// The guard of `function`: what is marked, or else the parameter that a `match` inspects first, of
    /// those that were noted `since`.
    pub(crate) fn guard(&self, function: Binder, parameters: &[Binder], since: usize) -> Guard {
        // Each binder has a copy of its name, which refinement keeps when it binds it again.
        let position = |binder: Binder| {
            parameters.iter().position(|own| std::ptr::eq(own.name(), binder.name()))
        };
        let inspected = || {
            self.inspected[since..]
                .iter()
                .filter_map(|&(expr, binder)| Some((expr, position(binder)?)))
                .min()
        };
        match (
            function.guard(),
            parameters.iter().position(|parameter| parameter.guard() != Guard::FirstNumber),
        ) {
            (Guard::FirstNumber, marked) => marked
                .or_else(|| Some(inspected()?.1))
                .map_or(Guard::FirstNumber, |at| Guard::At(at as u32)),
            (written, _) => written,
        }
    }

    pub(crate) fn definition(&mut self, definition: &Definition) -> Outcome<Defined<'a>> {
        let Definition { recursive, binder, parameters: binders, body } = *definition;
        let (binders, depth, mut parameters) = (&self.tree[binders], self.depth(), Vec::new());
        let Some(result) = binder.ty else {
            if recursive {
                return Err(self.needs_result_type(&binder));
            }
            let is_literal = binders.is_empty() && self.tree.is_numeral(body);
            let (term, ty) = match self.literal_lets {
                LiteralLets::Unknown if is_literal => {
                    let unknown = self.unknown_type(body);
                    self.elaborate(body, Some(unknown))?
                }
                _ => self.infer_lambda(binders, body)?,
            };
            if is_literal && self.literal_lets == LiteralLets::Unseen {
                self.literal_lets = LiteralLets::Ints;
            }
            return Ok(Defined { term, ty, annotation: None });
        };
        self.bind_all(binders, &mut parameters)?;
        let result = self.ty(result)?;
        let ty = self.pi(&parameters, result);
        let term = if recursive {
            self.truncate(depth);
            self.recursive(&binder, ty, body, |this| {
                this.function_under(1, definition, (&mut parameters, result))
            })?
        } else {
            let expected = self.checker.delay(result);
            self.check(body, expected).map(|body| self.lambda(&parameters, body))?
        };
        // A hole in the syntax of the type would not see the arguments of a call.
        let value = if self.unknowns.are_about() && !recursive {
            let result = self.checker.delay(result);
            self.generalize(depth, result)?
        } else {
            self.truncate(depth);
            self.checker.delay(ty)
        };
        Ok(Defined { term, ty: value, annotation: Some(ty) })
    }

    pub(crate) fn let_in(
        &mut self,
        definition: &Definition,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let mark = self.unknowns.mark();
        let Defined { mut term, mut ty, mut annotation } = self.definition(definition)?;
        let mut value = term;
        if self.unknowns.are_about() {
            // A solution may mention a parameter, for which each use of the name has another value.
            let (fillings, is_all) = self.fillings(mark)?;
            term = self.fill(term, &fillings)?;
            annotation = annotation.map(|ty| self.fill(ty, &fillings)).transpose()?;
            if is_all {
                (value, ty) = (term, annotation.map_or(ty, |ty| self.checker.delay(ty)));
            } else {
                value = self.with_holes_lifted(term, self.depth())?;
                self.wake()?;
                self.open_let();
            }
        }
        let (depth, binder) = (self.depth(), self.core_binder(&definition.binder));
        self.define(binder, Site::of(&definition.binder), ty, value);
        let (body, ty) = self.elaborate(body, expected)?;
        self.truncate(depth);
        Ok((self.arena.term(TermView::Let(binder, annotation, term, body)), ty))
    }
}

/// Whether `domain` is `*`, perhaps under `▷`.
fn is_sort(mut domain: Type) -> bool {
    while let TypeView::Code(_, inner) = domain.view() {
        domain = inner;
    }
    matches!(domain.view(), TypeView::Star)
}
