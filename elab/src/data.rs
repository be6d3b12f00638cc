//! Declarations that mention themselves, and tuples.

use crate::binding::Parameter;
use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome, Report};
use crate::term::Typed;
use lmd_kernel::internal::{Metered, Value};
use lmd_kernel::{
    Error, Global, Guard, Index, Kind, KindView, StageIndex, Term, TermView, Type, TypeView,
};
use lmd_surface::{Constructor, Data, Definition, ExprId, Span};

/// The kernel's reason for refusing a declaration, at the part that it is about.
fn at(span: Span, error: Error) -> Failure {
    let mut report = Report::from(error);
    report.span = Some(span);
    report.into()
}

impl<'a> Elaborator<'a, '_> {
    /// The kind of a data type, and how many of its arguments are parameters.
    pub fn data_kind(&mut self, data: &Data) -> Outcome<(Kind<'a>, usize)> {
        let (mark, mut parameters) = (self.unknowns.mark(), Vec::new());
        self.bind_all(&self.tree[data.parameters], &mut parameters)?;
        let indices = data.binder.ty.map(|kind| self.kind(kind)).transpose()?;
        self.truncate(0);
        let kind = self.concluded(self.kind_over(&parameters, indices), mark)?;
        self.checker
            .check_data_kind(kind, parameters.len())
            .map_err(|error| at(data.binder.span, error))?;
        Ok((kind, parameters.len()))
    }

    /// The whole type of a constructor of `family`, which is in scope.
    pub fn constructor(
        &mut self,
        data: &Data,
        family: Global,
        constructor: &Constructor,
    ) -> Outcome<Type<'a>> {
        let (mark, mut parameters) = (self.unknowns.mark(), Vec::new());
        self.bind_all(&self.tree[data.parameters], &mut parameters)?;
        let count = parameters.len();
        parameters
            .iter_mut()
            .for_each(|parameter| parameter.binder = parameter.binder.implicit(true));
        self.bind_all(&self.tree[constructor.fields], &mut parameters)?;
        let has_indices =
            data.binder.ty.is_some_and(|kind| !matches!(self.tree[kind], lmd_surface::Expr::Star));
        let result = match constructor.binder.ty {
            Some(result) => self.ty(result)?,
            None if has_indices => return Err(self.needs_indices(&constructor.binder)),
            None => self.at_own_parameters(family, &parameters[..count]),
        };
        self.truncate(0);
        let ty = self.concluded(self.pi(&parameters, result), mark)?;
        self.checker
            .check_constructor(ty, family, count)
            .map_err(|error| at(constructor.binder.span, error))?;
        Ok(ty)
    }

    fn at_own_parameters(&self, family: Global, parameters: &[Parameter<'a>]) -> Type<'a> {
        let (arena, indices) = (self.arena, (0..self.depth()).rev());
        let applied = |family, (parameter, index): (&Parameter<'a>, u32)| {
            let Some(mut domain) = parameter.ty else {
                return arena.ty(TypeView::StageApp(family, &[StageIndex(index)]));
            };
            let mut later = Vec::new();
            while let TypeView::Code(a, inner) = domain.view() {
                later.push(StageIndex(a.0 + index + 1));
                domain = inner;
            }
            let TypeView::Star = domain.view() else {
                return arena.ty(TypeView::App(family, arena.term(TermView::Var(Index(index)))));
            };
            let variable = arena.ty(TypeView::Var(Index(index)));
            let quoted =
                later.into_iter().rfold(variable, |ty, a| arena.ty(TypeView::Quote(a, ty)));
            arena.ty(TypeView::TypeApp(family, quoted))
        };
        parameters.iter().zip(indices).fold(arena.ty(TypeView::Const(family)), applied)
    }

    /// The kind of an abbreviation.
    pub fn abbreviation_kind(&mut self, definition: &Definition) -> Outcome<Kind<'a>> {
        let (mark, mut parameters) = (self.unknowns.mark(), Vec::new());
        self.bind_all(&self.tree[definition.parameters], &mut parameters)?;
        self.truncate(0);
        self.concluded(self.kind_over(&parameters, None), mark)
    }

    /// The body and the guard of a recursive abbreviation, which is in scope.
    pub fn recursive_body(&mut self, definition: &Definition) -> Outcome<(Type<'a>, Guard)> {
        let (mark, mut parameters) = (self.unknowns.mark(), Vec::new());
        self.bind_all(&self.tree[definition.parameters], &mut parameters)?;
        let body = self.ty(definition.body)?;
        let binders: Vec<_> = parameters.iter().map(|parameter| parameter.binder).collect();
        let guard = self.guard(self.core_binder(&definition.binder), &binders, 0);
        let body = self.concluded(body, mark)?;
        self.truncate(0);
        Ok((body, guard))
    }

    pub(crate) fn kind_over(
        &self,
        parameters: &[Parameter<'a>],
        rest: Option<Kind<'a>>,
    ) -> Kind<'a> {
        parameters.iter().rfold(
            rest.unwrap_or_else(|| self.arena.kind(KindView::Star)),
            |rest, &Parameter { binder, ty }| {
                self.arena.kind(
                    ty.map_or(KindView::Forall(binder, rest), |ty| KindView::Pi(binder, ty, rest)),
                )
            },
        )
    }

    /// `(a, b, c)` is `pair a (pair b c)`.
    #[inline(never)]
    pub(crate) fn tuple(
        &mut self,
        whole: ExprId,
        parts: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let [first, ref rest @ ..] = *parts else { return Err(Failure::Inherited) };
        let part = |this: &mut Self, expr, ty: Option<Value>| {
            let ty = ty.unwrap_or_else(|| this.unknown_type(expr));
            this.elaborate(expr, Some(ty))
        };
        if rest.is_empty() {
            return part(self, first, expected);
        }
        let mut types = [None; 2];
        if let Some(ty) = expected.map(|ty| self.outermost(ty)).transpose()?
            && let Some(pair) = self.checker.data_type(ty)?.filter(|ty| ty.family == Global::PAIR)
        {
            types = [
                Some(self.checker.nbe.as_type(pair.parameters[0])?),
                Some(self.checker.nbe.as_type(pair.parameters[1])?),
            ];
        }
        let parts =
            [part(self, first, types[0])?, self.deeper(|this| this.tuple(whole, rest, types[1]))?];
        let mut term: Term = self.arena.term(TermView::Const(Global::MAKE_PAIR));
        for (_, ty) in parts {
            term =
                self.arena.term(TermView::TypeApp(term, self.written(ty, self.tree.span(whole))?));
        }
        let arguments = parts.map(|(_, ty)| self.checker.nbe.type_argument(ty, true));
        let (term, ty) = (
            parts.iter().fold(term, |term, part| self.arena.term(TermView::App(term, part.0))),
            self.checker.nbe.applied(Global::PAIR, &arguments),
        );
        expected.map_or(Ok((term, ty)), |expected| {
            self.require(whole, expected, ty).map(|()| (term, expected))
        })
    }
}
