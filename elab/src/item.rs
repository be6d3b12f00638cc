//! Top-level items.

use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome};
use crate::types::SortOf;
use lmd_kernel::internal::Value;
use lmd_kernel::{Kind, Term, Type};
use lmd_surface::{Definition, ExprId, ItemKind, Query};

/// An item in the core, ready for the kernel.
#[derive(Clone, Copy)]
pub enum Elaborated<'a> {
    /// `type X : K`
    Type(Kind<'a>),
    /// `type X binder* = T`, with the binders in the kind.
    Abbreviation(Kind<'a>, Type<'a>),
    /// `const c : T`
    Const(Type<'a>),
    /// `def x : T = M`
    Def(Type<'a>, Term<'a>),
    /// `#check`, `#normalize`, `#eval` or `#trace`. The last two have a term.
    Query(Query, Classified<'a>),
    /// `#assert`, on two terms or two types.
    Assert(Classified<'a>, bool, Classified<'a>),
}

/// What a command is about.
#[derive(Clone, Copy)]
pub enum Classified<'a> {
    /// A term.
    Term(Term<'a>),
    /// A type or a family.
    Type(Type<'a>),
}

impl<'a> Elaborator<'a, '_> {
    /// Elaborates any item but an `import`, for which there is nothing to do here.
    pub fn item(&mut self, item: &ItemKind) -> Result<Option<Elaborated<'a>>, Failure> {
        Ok(Some(match *item {
            ItemKind::Import(_) => return Ok(None),
            ItemKind::Type(_, kind) => Elaborated::Type(self.kind(kind)?),
            ItemKind::Const(_, ty) => Elaborated::Const(self.ty(ty)?),
            ItemKind::Abbreviation(Definition { parameters: binders, body, .. }) => {
                let mut parameters = Vec::new();
                self.bind_all(&self.tree[binders], &mut parameters)?;
                Elaborated::Abbreviation(self.kind_of(&parameters), self.ty(body)?)
            }
            ItemKind::Def(ref definition) => {
                let defined = self.definition(definition)?;
                let ty = defined
                    .annotation
                    .map_or_else(|| self.written(defined.ty, definition.binder.span), Ok)?;
                Elaborated::Def(ty, defined.term)
            }
            ItemKind::Query(query @ (Query::Eval | Query::Trace), expr) => {
                Elaborated::Query(query, Classified::Term(self.term(expr)?))
            }
            ItemKind::Query(query, expr) => Elaborated::Query(query, self.classify(expr)?.0),
            ItemKind::Assert(left, equal, right) => match self.classify(left)? {
                (left @ Classified::Term(_), ty) => {
                    Elaborated::Assert(left, equal, Classified::Term(self.check(right, ty)?))
                }
                (left, kind) => {
                    let (ty, found) = self.type_or_family(right)?;
                    if !self.machine.equal(kind, found)? {
                        return Err(self.kind_mismatch(right, kind, found));
                    }
                    Elaborated::Assert(left, equal, Classified::Type(ty))
                }
            },
        }))
    }

    /// A term and its type, or a type and its kind.
    fn classify(&mut self, expr: ExprId) -> Outcome<(Classified<'a>, Value)> {
        match self.sort_of(expr) {
            SortOf::Term => self.infer(expr).map(|(term, ty)| (Classified::Term(term), ty)),
            _ => self.type_or_family(expr).map(|(ty, kind)| (Classified::Type(ty), kind)),
        }
    }
}
