//! The forms that bind term variables: λ, Λ, `fix`, `let` and definitions.

use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::{Metered, TypeShape, Value, shift};
use lmd_kernel::{Binder, Guard, Term, TermView, Type};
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
    /// Binds each of `binders`, which must have their types, and adds them to `parameters`.
    pub(crate) fn bind_all(
        &mut self,
        binders: &[surface::Binder],
        parameters: &mut Vec<Parameter<'a>>,
    ) -> Outcome<()> {
        for (position, binder) in binders.iter().enumerate() {
            let ty = self.annotation(binders, position, parameters)?;
            if ty.is_none() && !binder.mode.is_stage() {
                return Err(self.needs_annotation(binder));
            }
            parameters.push(Parameter { binder: self.core_binder(binder), ty });
            self.bind(parameters[parameters.len() - 1], Site::of(binder));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn bind(&mut self, parameter: Parameter<'a>, site: Site) -> Value {
        match parameter.ty.map(|ty| self.checker.delay(ty)) {
            Some(ty) => self.assume(parameter.binder, site, ty),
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
        self.ty(expr).map(Some)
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
            self.learn_stage(expected, None)?;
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
            (None, Some(expected)) => self.written(expected, binder.span)?,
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
        let (depth, name) = (self.depth(), self.core_binder(binder));
        self.bind(Parameter { binder: name, ty: Some(ty) }, Site::of(binder));
        let body = body(self)?;
        self.truncate(depth);
        let mut function = body;
        while let TermView::StageLam(_, inner) = function.view() {
            function = inner;
        }
        match function.view() {
            TermView::Lam(..) => {
                let name = marked_position(body)
                    .map_or(name, |position| name.guarded(Guard::At(position)));
                Ok(self.arena.term(TermView::Fix(name, ty, body)))
            }
            _ => Err(self.recursive_value(binder, written)),
        }
    }

    pub(crate) fn definition(&mut self, definition: &Definition) -> Outcome<Defined<'a>> {
        let Definition { recursive, binder, parameters: binders, body } = *definition;
        let (binders, depth, mut parameters) = (&self.tree[binders], self.depth(), Vec::new());
        let Some(result) = binder.ty else {
            if recursive {
                return Err(self.needs_result_type(&binder));
            }
            let (term, ty) = self.infer_lambda(binders, body)?;
            return Ok(Defined { term, ty, annotation: None });
        };
        self.bind_all(binders, &mut parameters)?;
        let result = self.ty(result)?;
        let ty = self.pi(&parameters, result);
        let function = |this: &mut Self, parameters: &[Parameter<'a>], result| {
            let expected = this.checker.delay(result);
            this.check(body, expected).map(|body| this.lambda(parameters, body))
        };
        let term = if recursive {
            // The parameters are bound again, inside the function's own name.
            self.truncate(depth);
            self.recursive(&binder, ty, body, |this| {
                for (position, (parameter, binder)) in
                    parameters.iter_mut().zip(binders).enumerate()
                {
                    let shifted = parameter
                        .ty
                        .map(|ty| shift(this.arena, this.checker.meter(), ty, position as u32, 1));
                    parameter.ty = shifted.transpose()?;
                    this.bind(*parameter, Site::of(binder));
                }
                let result =
                    shift(this.arena, this.checker.meter(), result, binders.len() as u32, 1)?;
                function(this, &parameters, result)
            })?
        } else {
            function(self, &parameters, result)?
        };
        self.truncate(depth);
        Ok(Defined { term, ty: self.checker.delay(ty), annotation: Some(ty) })
    }

    pub(crate) fn let_in(
        &mut self,
        definition: &Definition,
        body: ExprId,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let mark = self.unknowns.mark();
        let Defined { mut term, mut ty, mut annotation } = self.definition(definition)?;
        if self.unknowns.are_about() {
            // A solution may mention a parameter, for which each use of the name has another value.
            let (fillings, is_all) = self.fillings(mark)?;
            term = self.fill(term, &fillings)?;
            annotation = annotation.map(|ty| self.fill(ty, &fillings)).transpose()?;
            ty = annotation.map_or(ty, |ty| self.checker.delay(ty));
            if !is_all {
                self.open_let();
            }
        }
        let (depth, binder) = (self.depth(), self.core_binder(&definition.binder));
        self.define(binder, Site::of(&definition.binder), ty, term);
        let (body, ty) = self.elaborate(body, expected)?;
        self.truncate(depth);
        Ok((self.arena.term(TermView::Let(binder, annotation, term, body)), ty))
    }
}

/// How many parameters a function binds before the one that is marked `!`.
fn marked_position(mut function: Term) -> Option<u32> {
    let mut position = 0;
    while let TermView::Lam(x, _, body) | TermView::StageLam(x, body) = function.view() {
        if x.guard() != Guard::FirstNumber {
            return Some(position);
        }
        (function, position) = (body, position + 1);
    }
    None
}
