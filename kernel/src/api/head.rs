//! Weak head views: the outermost form of a term or type, with parts that stay checked.

use crate::error::Result;
use crate::nbe::Equality;
use crate::syntax::Expr;
use crate::{Binder, Builder, Checked, Draft, Global, Limits, Natural, Sort, StageIndex, StageVar};
use crate::{Term, TermView, Type, TypeView};

/// What a term computes to. The context of a body includes the variable beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TermHead<'a> {
    /// `λx:τ. M`
    Lam(Draft<Term<'a>>, Checked<'a, Type<'a>>, Checked<'a, Term<'a>>),
    /// `Λα. M`
    StageLam(StageVar, Checked<'a, Term<'a>>),
    /// `▶α M`
    Quote(StageVar, Checked<'a, Term<'a>>),
    /// A constant or a stuck primitive, applied to terms.
    Constant(Global, Vec<Checked<'a, Term<'a>>>),
    /// An `Int` literal.
    Int(i64),
    /// A `Nat` literal.
    Nat(Natural),
    /// `true` or `false`.
    Bool(bool),
    /// Anything else: a term that waits for a variable, a `fix`, or a host value.
    Stuck(Checked<'a, Term<'a>>),
}

/// What a type unfolds to. The context of a body includes the variable beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TypeHead<'a> {
    /// `Πx:τ. σ`
    Pi(Draft<Term<'a>>, Checked<'a, Type<'a>>, Checked<'a, Type<'a>>),
    /// `∀α. τ`
    Forall(StageVar, Checked<'a, Type<'a>>),
    /// `▷α τ`
    Code(StageVar, Checked<'a, Type<'a>>),
    /// A type constant and its indices.
    Family(Global, Vec<Checked<'a, Term<'a>>>),
}

impl<'a> Checked<'a, Term<'a>> {
    /// Unfolds definitions until the outermost form is known. Those in the parts stay folded.
    pub fn head(&self, limits: &Limits) -> Result<TermHead<'a>> {
        let term = self.head_normal_form(limits, Equality::Equivalence)?;
        Ok(match term.view() {
            TermView::Lam(x, domain, body) => {
                let (x, body) = self.under(x, Some(domain.0), body);
                TermHead::Lam(
                    Builder::new(self.context().arena()).variable(x),
                    self.part(domain),
                    body,
                )
            }
            TermView::StageLam(a, body) => {
                let (a, body) = self.under(a, None, body);
                TermHead::StageLam(StageVar(a.id), body)
            }
            TermView::Quote(a, body) => {
                let (a, body) = self.quoted(a, body);
                TermHead::Quote(a, body)
            }
            TermView::Int(value) => TermHead::Int(value),
            TermView::Nat(value) => TermHead::Nat(value.clone()),
            TermView::Bool(value) => TermHead::Bool(value),
            _ => match self.applied_global(term.0) {
                Some((global, arguments)) => TermHead::Constant(global, arguments),
                None => TermHead::Stuck(self.part(term)),
            },
        })
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// Unfolds abbreviations until the outermost form is known. Those in the parts stay folded.
    pub fn head(&self, limits: &Limits) -> Result<TypeHead<'a>> {
        let ty = self.head_normal_form(limits, Equality::Conversion)?;
        Ok(match ty.view() {
            TypeView::Pi(x, domain, body) => {
                let (x, body) = self.under(x, Some(domain.0), body);
                TypeHead::Pi(
                    Builder::new(self.context().arena()).variable(x),
                    self.part(domain),
                    body,
                )
            }
            TypeView::Forall(a, body) => {
                let (a, body) = self.under(a, None, body);
                TypeHead::Forall(StageVar(a.id), body)
            }
            TypeView::Code(a, body) => {
                let (a, body) = self.quoted(a, body);
                TypeHead::Code(a, body)
            }
            _ => {
                let (family, indices) =
                    self.applied_global(ty.0).expect("abbreviations are fully applied");
                TypeHead::Family(family, indices)
            }
        })
    }
}

impl<'a, S: Sort<'a>> Checked<'a, S> {
    fn under(&self, binder: Binder<'a>, ty: Option<Expr<'a>>, body: S) -> (Binder<'a>, Self) {
        let mut context = self.context().clone();
        (context.push(binder, ty), Checked::new(context, body))
    }

    fn quoted(&self, stage: StageIndex, body: S) -> (StageVar, Self) {
        let (variable, context) = self.context().inside_quote(stage);
        (variable, Checked::new(context, body))
    }

    fn applied_global(&self, mut expr: Expr<'a>) -> Option<(Global, Vec<Checked<'a, Term<'a>>>)> {
        use crate::syntax::Node;
        let mut arguments = Vec::new();
        loop {
            match *expr {
                Node::App(function, argument) if !matches!(argument, Node::Stage(_)) => {
                    arguments.push(self.part(Term(argument)));
                    expr = function;
                }
                Node::Global(global) if global.role != crate::Role::Definition => {
                    arguments.reverse();
                    return Some((global, arguments));
                }
                _ => return None,
            }
        }
    }
}
