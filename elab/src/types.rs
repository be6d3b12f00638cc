//! Types and kinds.

use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Metered, Value};
use lmd_kernel::{Binder, Kind, KindView, Role, Type, TypeView};
use lmd_surface::{Expr, ExprId, Staging};

/// Which of the three an expression is, by its form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SortOf {
    Term,
    Type,
    Kind,
}

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn sort_of(&mut self, expr: ExprId) -> SortOf {
        let mut last = expr;
        while let Expr::Pi(_, rest) | Expr::Arrow(_, rest) = self.tree[last] {
            last = rest;
        }
        let head = self.head_of(expr);
        match (self.tree[last], self.tree[head], self.peek(head)) {
            (Expr::Star, ..) => SortOf::Kind,
            (_, Expr::Pi(..) | Expr::Arrow(..) | Expr::Staged(Staging::Code, ..), _) => {
                SortOf::Type
            }
            (.., Some(Resolved::Global(global))) if global.is_type() => SortOf::Type,
            _ => SortOf::Term,
        }
    }

    /// A type of the kind `*`, by itself.
    pub fn whole_type(&mut self, expr: ExprId) -> Outcome<Type<'a>> {
        let mark = self.unknowns.mark();
        let ty = self.ty(expr)?;
        self.concluded(ty, mark)
    }

    /// A type of the kind `*`.
    pub(crate) fn ty(&mut self, expr: ExprId) -> Outcome<Type<'a>> {
        self.checker.nbe.spend(2)?;
        self.deeper(|this| match this.tree[expr] {
            Expr::Pi(..) | Expr::Arrow(..) => {
                let depth = this.depth();
                let (parameters, last) = this.telescope(expr)?;
                let body = this.ty(last)?;
                this.truncate(depth);
                Ok(this.pi(&parameters, body))
            }
            Expr::Staged(Staging::Code, stage, body) => {
                let (stage, body) = this.later(stage, expr, |this| this.ty(body))?;
                Ok(this.arena.ty(TypeView::Code(this.checker.stage_index(stage), body)))
            }
            _ => {
                let (ty, kind) = this.family(expr, Some(Value::STAR))?;
                if this.checker.nbe.force(kind)? == Value::STAR {
                    Ok(ty)
                } else {
                    Err(this.too_few_indices(expr, kind))
                }
            }
        })
    }

    /// A type and its value.
    #[inline]
    pub(crate) fn type_and_value(&mut self, expr: ExprId) -> Outcome<(Type<'a>, Value)> {
        let ty = self.ty(expr)?;
        Ok((ty, self.checker.delay(ty)))
    }

    /// A type of any kind, and that kind. Only a type constant may lack arguments.
    pub(crate) fn type_or_family(&mut self, expr: ExprId) -> Outcome<(Type<'a>, Value)> {
        match self.peek(self.head_of(expr)) {
            Some(Resolved::Global(global)) if global.role() == Role::Type => {
                self.family(expr, None)
            }
            _ => Ok((self.ty(expr)?, Value::STAR)),
        }
    }

    fn family(&mut self, expr: ExprId, expected: Option<Value>) -> Outcome<(Type<'a>, Value)> {
        let (head, arguments) = self.spine(expr);
        if let Expr::Name(name) = self.tree[head]
            && let Resolved::Global(global) = self.resolve(name, head)?
            && global.is_type()
        {
            let kind = self.checker.nbe.classifier(global)?;
            return self.apply(
                self.arena.ty(TypeView::Const(global)),
                kind,
                head,
                &arguments,
                expected,
            );
        }
        Err(self.wrong_sort(expr, SortOf::Type))
    }

    /// The kind of a type constant.
    pub(crate) fn kind(&mut self, expr: ExprId) -> Outcome<Kind<'a>> {
        let depth = self.depth();
        let (parameters, last) = self.telescope(expr)?;
        if !matches!(self.tree[last], Expr::Star) {
            if let Expr::Name(name) = self.tree[self.head_of(last)] {
                self.resolve(name, self.head_of(last))?;
            }
            return Err(self.wrong_sort(last, SortOf::Kind));
        }
        if parameters.iter().any(|parameter| parameter.ty.is_none()) {
            return Err(self.stage_in_kind(expr));
        }
        self.truncate(depth);
        Ok(self.kind_of(&parameters))
    }

    /// Binds the parameters of a chain of Π, ∀ and arrows, and returns what follows them.
    fn telescope(&mut self, mut expr: ExprId) -> Outcome<(Vec<Parameter<'a>>, ExprId)> {
        let mut parameters = Vec::new();
        loop {
            match self.tree[expr] {
                Expr::Pi(binders, rest) => {
                    self.bind_all(&self.tree[binders], &mut parameters)?;
                    expr = rest;
                }
                Expr::Arrow(domain, rest) => {
                    let (binder, (ty, value)) = (Binder::new("_"), self.type_and_value(domain)?);
                    self.assume(binder, Site::default(), value);
                    parameters.push(Parameter { binder, ty: Some(ty) });
                    expr = rest;
                }
                _ => return Ok((parameters, expr)),
            }
        }
    }

    pub(crate) fn pi(&self, parameters: &[Parameter<'a>], body: Type<'a>) -> Type<'a> {
        parameters.iter().rfold(body, |body, &Parameter { binder, ty }| {
            self.arena
                .ty(ty.map_or(TypeView::Forall(binder, body), |ty| TypeView::Pi(binder, ty, body)))
        })
    }

    pub(crate) fn kind_of(&self, parameters: &[Parameter<'a>]) -> Kind<'a> {
        parameters.iter().rfold(
            self.arena.kind(KindView::Star),
            |rest, &Parameter { binder, ty }| {
                self.arena.kind(
                    ty.map_or(KindView::Forall(binder, rest), |ty| KindView::Pi(binder, ty, rest)),
                )
            },
        )
    }
}
