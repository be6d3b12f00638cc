//! Well-formed kinds and types: Γ ⊢ K kind @ A, and Γ ⊢ τ :: K @ A.
//!
//! K-Csp has no arm: in the core a lifted type has `%` on its variables, like a term.

use super::Checker;
use crate::error::{ErrorKind, Result};
use crate::limits::Metered;
use crate::nbe::value::Value;
use crate::syntax::{Expr, Node};
use crate::{Binder, Role, Type};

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
        body: Expr<'a>,
    ) -> Result<Vec<Binder<'a>>> {
        while let Node::Pi(parameter, rest) | Node::Forall(parameter, rest) = *kind {
            if kind.binds_stage() {
                self.assume_stage(parameter.binder);
            } else {
                self.bind(parameter)?;
            }
            kind = rest;
        }
        self.check_type(Type(body))?;
        Ok(self.locals().iter().map(|local| local.binder).collect())
    }

    /// Checks that `ty` has the kind `*`, and returns its value.
    #[inline]
    pub fn check_type(&mut self, ty: Type<'a>) -> Result<Value> {
        self.require_star(ty.0)?;
        Ok(self.delay(ty))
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
            _ => return Err(self.refuse(ErrorKind::Kind, ty, "is not a type")),
        }
        Ok(Value::STAR)
    }
}
