//! Types and kinds.

use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Level, Metered, Value};
use lmd_kernel::{Binder, Kind, Role, Type, TypeView};
use lmd_surface::{Expr, ExprId, Staging};

/// Which of the three an expression is, by its form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SortOf {
    Term,
    Type,
    Kind,
}

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn sort_of(&mut self, mut expr: ExprId) -> SortOf {
        // An `if` or a `match` is what its first arm is.
        loop {
            expr = match self.tree[expr] {
                Expr::If(_, first, _) => first,
                Expr::Case(case) if let [first, ..] = self.tree[case].arms[..] => first.body,
                _ => break,
            };
        }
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
            (.., Some(Resolved::Type(_))) => SortOf::Type,
            _ => SortOf::Term,
        }
    }

    /// A type of the kind `*`, by itself.
    pub fn whole_type(&mut self, expr: ExprId) -> Outcome<Type<'a>> {
        self.whole(|this, mark| this.ty(expr).and_then(|ty| this.concluded(ty, mark)))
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
            Expr::If(test, yes, no) => {
                let (test, yes, no) = (this.check(test, Value::BOOL)?, this.ty(yes)?, this.ty(no)?);
                Ok(this.arena.ty(TypeView::If(test, yes, no)))
            }
            Expr::Case(case) => this.type_case(expr, &this.tree[case]),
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

    /// The annotation of a parameter: a type, or `*` under any number of `Code`.
    pub(crate) fn domain(&mut self, expr: ExprId) -> Outcome<Type<'a>> {
        let mut last = expr;
        while let Expr::Staged(Staging::Code, _, inner) = self.tree[last] {
            last = inner;
        }
        if matches!(self.tree[last], Expr::Star) { self.sort(expr) } else { self.ty(expr) }
    }

    fn sort(&mut self, expr: ExprId) -> Outcome<Type<'a>> {
        let Expr::Staged(_, stage, inner) = self.tree[expr] else {
            return Ok(self.arena.ty(TypeView::Star));
        };
        let (stage, inner) =
            self.deeper(|this| this.later(stage, expr, |this| this.sort(inner)))?;
        Ok(self.arena.ty(TypeView::Code(self.checker.stage_index(stage), inner)))
    }

    /// K-Csp: it takes no `%`.
    fn type_variable(&mut self, expr: ExprId, level: Level) -> Outcome<Type<'a>> {
        let declared = self.checker.locals()[level.0 as usize].declared();
        if !self.checker.nbe.is_subsequence(declared, self.checker.stage())? {
            return Err(self.unavailable_type(expr, level, declared));
        }
        Ok(self.arena.ty(TypeView::Var(self.checker.index(level))))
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
        let resolved = if let Expr::Name(name) = self.tree[head] {
            Some(self.resolve(name, head)?)
        } else {
            None
        };
        if let (Some(Resolved::Type(level)), []) = (resolved, &arguments[..]) {
            return Ok((self.type_variable(head, level)?, Value::STAR));
        }
        if let Some(Resolved::Global(global)) = resolved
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
        Ok(self.kind_over(&parameters, None))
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
                    parameters.push(Parameter {
                        binder: Binder::new("_"),
                        ty: Some(self.domain(domain)?),
                    });
                    self.bind(parameters[parameters.len() - 1], Site::default());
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
}
