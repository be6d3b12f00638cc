//! Well-formed kinds and types: Γ ⊢ K kind @ A, and Γ ⊢ τ :: K @ A.
//!
//! K-Csp has an arm only for a type variable: any other lifted type has `%` on its term variables.

use super::{Checker, LocalKind};
use crate::error::{ErrorKind, Result};
use crate::limits::Metered;
use crate::nbe::{TypeShape, Value};
use crate::syntax::{Expr, Node, TypeForm};
use crate::{Binder, Role, Term, Type};

impl<'a> Checker<'a> {
    pub(crate) fn check_kind(&mut self, mut kind: Expr<'a>) -> Result<()> {
        let depth = self.depth();
        // W-Abs
        while let Node::Pi(x, rest) = *kind {
            self.bind(x)?;
            kind = rest;
        }
        // W-Star
        if !matches!(kind, Node::Star) {
            return Err(self.refuse(ErrorKind::Kind, kind, "is not the kind of a type constant"));
        }
        self.truncate(depth);
        Ok(())
    }

    /// Checks that `body` is a type under the binders of `kind`, and returns those.
    pub(crate) fn check_abbreviation(
        &mut self,
        mut kind: Expr<'a>,
        body: Option<Expr<'a>>,
    ) -> Result<Vec<Binder<'a>>> {
        while let Node::Pi(parameter, rest) | Node::Forall(parameter, rest) = *kind {
            if kind.binds_stage() {
                self.assume_stage(parameter.binder);
            } else {
                self.bind(parameter)?;
            }
            kind = rest;
        }
        if !matches!(kind, Node::Star) {
            return Err(self.refuse(ErrorKind::Kind, kind, "is not a kind"));
        }
        body.map(|body| self.check_type(Type(body))).transpose()?;
        Ok(self.locals().iter().map(|local| local.binder).collect())
    }

    /// Checks that `ty` has the kind `*`, and returns its value.
    #[inline]
    pub fn check_type(&mut self, ty: Type<'a>) -> Result<Value> {
        self.require_star(ty.0)?;
        Ok(self.delay(ty))
    }

    /// Checks the annotation of a parameter: a type, or `*` under any number of `▷`.
    #[inline]
    pub(crate) fn check_domain(&mut self, domain: Expr<'a>) -> Result<(LocalKind, Value)> {
        if !domain.is_sort() {
            return Ok((LocalKind::Parameter, self.check_type(Type(domain))?));
        }
        let (mut stage, mut sort) = (self.stage, domain);
        while let Node::Code(a, inner) = *sort {
            (stage, sort) = (self.nbe.push_stage(stage, self.stage_level(a)?), inner);
        }
        Ok((LocalKind::Type(stage), self.delay_expr(domain)))
    }

    /// Checks that `ty` is a type of the stage that `sort` asks for.
    pub(super) fn check_type_argument(&mut self, ty: Expr<'a>, sort: Value) -> Result<()> {
        match (*ty, self.nbe.type_shape(sort)?) {
            (_, TypeShape::Star) => self.require_star(ty),
            (Node::Quote(a, inner), TypeShape::Code(b, sort)) if self.stage_level(a)? == b => self
                .deeper(|this| this.later(a, |this| this.check_type_argument(inner, sort)))
                .map(drop),
            _ => Err(self.refuse(
                ErrorKind::Kind,
                ty,
                "is a type, which this parameter does not take",
            )),
        }
    }

    /// What follows the parameter of `classifier`, given a type of a later stage or this one that has
    /// been checked there.
    pub(crate) fn apply_to_type(&mut self, classifier: Value, quoted: Expr<'a>) -> Result<Value> {
        let (mut stage, mut ty) = (self.stage, quoted);
        while let Node::Quote(a, inner) = *ty {
            (stage, ty) = (self.nbe.push_stage(stage, self.stage_level(a)?), inner);
        }
        match self.nbe.type_shape(classifier)? {
            TypeShape::Pi(_, sort, rest) if self.later_stage_of(sort)? == Some(stage) => {
                let quoted = self.delay_expr(quoted);
                let argument = self.nbe.type_argument(quoted, true);
                self.nbe.instantiate(rest, argument)
            }
            _ => Err(self.refuse(
                ErrorKind::Kind,
                quoted,
                "is a type, which is not taken here or at this stage",
            )),
        }
    }

    /// Checks a type, and returns its kind. An abbreviation is not a family: it must be fully applied.
    pub(crate) fn check_family(&mut self, family: Expr<'a>) -> Result<Value> {
        let mut head = family;
        while let Node::App(function, _) = head {
            head = function;
        }
        match head {
            Node::Global(global) if global.role == Role::Type => self.infer_kind(family),
            _ => self.require_star(family).map(|()| Value::STAR),
        }
    }

    fn require_star(&mut self, ty: Expr<'a>) -> Result<()> {
        let kind = self.infer_kind(ty)?;
        if self.nbe.force(kind)? == Value::STAR {
            Ok(())
        } else {
            Err(self.misused(ErrorKind::Kind, ty, kind, "a `*`"))
        }
    }

    /// The kind of `ty`.
    pub fn kind_of(&mut self, ty: Type<'a>) -> Result<Value> {
        self.infer_kind(ty.0)
    }

    pub(crate) fn infer_kind(&mut self, ty: Expr<'a>) -> Result<Value> {
        self.nbe.spend(2)?;
        match *ty {
            // K-TConst
            Node::Global(global) if global.is_type() => self.nbe.classifier(global),
            _ => self.deeper(|this| this.infer_compound_kind(ty)),
        }
    }

    fn infer_compound_kind(&mut self, ty: Expr<'a>) -> Result<Value> {
        match *ty {
            // K-App
            Node::App(family, index) => {
                let kind = self.infer_kind(family)?;
                return self.check_argument(ErrorKind::Kind, family, kind, index);
            }
            // K-Abs
            Node::Pi(x, body) => {
                self.bind(x)?;
                self.require_star(body)?;
                self.pop_local();
            }
            // K-Gen
            Node::Forall(a, body) => {
                self.assume_stage(a.binder);
                self.require_star(body)?;
                self.pop_local();
            }
            // K-▷
            Node::Code(a, body) => drop(self.later(a, |this| this.require_star(body))?),
            // K-Csp, for a variable
            Node::Typing(TypeForm::Variable, &Node::Var(index)) => {
                match self.local(index.0)?.kind {
                    LocalKind::Type(declared)
                        if self.nbe.is_subsequence(declared, self.stage)? => {}
                    LocalKind::Type(_) => {
                        return Err(self.refuse(
                            ErrorKind::Stage,
                            ty,
                            "is declared at another stage",
                        ));
                    }
                    _ => return Err(self.refuse(ErrorKind::Kind, ty, "is not a type")),
                }
            }
            Node::If(&[test, yes, no]) => {
                self.check(Term(test), Value::BOOL)?;
                self.require_star(yes)?;
                self.require_star(no)?;
            }
            Node::Match(&[scrutinee, _, zero, successor]) => {
                self.check(Term(scrutinee), Value::NAT)?;
                self.require_star(zero)?;
                self.assume(successor.binding().0.binder, Value::NAT);
                self.require_star(successor.binding().1)?;
                self.pop_local();
            }
            Node::Hole(hole) if self.classifier_of(hole) == Some(Value::STAR) => {}
            Node::Case(parts @ [_, Node::Star, ..]) => return self.infer_case(parts, true),
            _ => return Err(self.refuse(ErrorKind::Kind, ty, "is not a type")),
        }
        Ok(Value::STAR)
    }
}
