//! Types, and other ways to write the same type.

use super::library::LIBRARY;
use super::{Generator, as_family};
use crate::semantics::Result;
use crate::syntax::Expr;
use lmd_kernel::{Global, KindView, Number, Operator, StageIndex, Term, TermView, Type, TypeView};

#[derive(Clone, Copy)]
enum Form {
    Family(Global),
    LibraryFamily,
    Pi,
    Code,
    Forall,
    Step,
    Maybe,
    Tree,
    Array,
}

/// No `▷` is chosen at a stage longer than this.
const LONGEST_STAGE: usize = 3;

impl<'a> Generator<'a, '_> {
    /// A type that is well formed here.
    pub(super) fn any_type(&mut self, size: usize) -> Result<Type<'a>> {
        self.site(size, |this, size, _| {
            let compound = usize::from(size > 0);
            let numeric = usize::from(this.sample.is_numeric());
            let form = this.random.weighted(&[
                (6, Form::Family(Global::INT)),
                (8, Form::Family(Global::NAT)),
                (2, Form::Family(Global::BOOL)),
                (8 * compound, Form::Family(Global::VECTOR)),
                (compound, Form::Family(LIBRARY.twice)),
                (5 * compound, Form::LibraryFamily),
                (12 * compound, Form::Pi),
                (10 * compound, Form::Code),
                (5 * compound, Form::Forall),
                (compound, Form::Step),
                (3 * compound * usize::from(this.sample.options.data), Form::Maybe),
                (compound * usize::from(this.sample.options.data), Form::Tree),
                (4 * numeric, Form::Family(Global::FLOAT)),
                (numeric, Form::Family(Global::STRING)),
                (3 * numeric * compound, Form::Array),
            ]);
            this.type_of_form(form, size.saturating_sub(1))
        })
    }

    fn type_of_form(&mut self, form: Form, size: usize) -> Result<Type<'a>> {
        let view = match form {
            Form::Family(global) => return self.indexed(global, size + 1),
            Form::LibraryFamily => {
                let (global, _) = self.random.one_of(&LIBRARY.witnesses);
                return self.indexed(global, size + 1);
            }
            Form::Pi => {
                let domain = self.any_type(size / 2)?;
                let (x, codomain) = self.under("x", Some(domain), |this| this.any_type(size))?;
                TypeView::Pi(x.implicit(self.random.chance(10)), domain, codomain)
            }
            Form::Code => match self.any_stage_variable() {
                Some(a) if self.stage.len() <= LONGEST_STAGE => return self.code(a, size),
                _ => return self.type_of_form(Form::Forall, size),
            },
            Form::Forall => {
                let (a, body) = self.under("a", None, |this| match this.random.chance(60) {
                    true => this.code(StageIndex(0), size),
                    false => this.any_type(size),
                })?;
                TypeView::Forall(a, body)
            }
            Form::Maybe => return self.any_type(size).map(|content| self.maybe(content)),
            Form::Tree => return self.any_type(size).map(|content| self.tree(content)),
            Form::Array => {
                let (content, length) = (self.any_type(size / 2)?, self.length()?);
                return Ok(self.array_type(content, length));
            }
            Form::Step => {
                let stage = self.stage_argument();
                return Ok(
                    self.make_type(TypeView::StageApp(self.family(LIBRARY.step, &[]), &stage))
                );
            }
        };
        Ok(self.make_type(view))
    }

    pub(super) fn code(&mut self, a: StageIndex, size: usize) -> Result<Type<'a>> {
        let body = self.later(a, |this| this.any_type(size))?;
        Ok(self.make_type(TypeView::Code(a, body)))
    }

    /// From none to three stage variables.
    pub(super) fn stage_argument(&mut self) -> Vec<StageIndex> {
        let length = self.random.weighted(&[(4, 0), (3, 1), (2, 2), (1, 3)]);
        (0..length).filter_map(|_| self.any_stage_variable()).collect()
    }

    fn indexed(&mut self, family: Global, size: usize) -> Result<Type<'a>> {
        let mut indices = Vec::new();
        while let Some(domain) = self.index_type(family, &indices)? {
            let size = self.random.below(size + 1);
            indices.push(self.term(domain, size)?);
        }
        Ok(self.family(family, &indices))
    }

    /// The type of the index of `family` that comes after `earlier`.
    pub(super) fn index_type(
        &mut self,
        family: Global,
        earlier: &[Term<'a>],
    ) -> Result<Option<Type<'a>>> {
        let kind = LIBRARY.signature.kind_of(self.semantics.arena, family).map(|kind| kind.view());
        let Some(KindView::Pi(_, first, rest)) = kind else { return Ok(None) };
        // No family of the library has more than two indices.
        match (earlier, rest.view()) {
            ([], _) => Ok(Some(first)),
            (&[index], KindView::Pi(_, second, _)) => self.instance(second, index).map(Some),
            _ => Ok(None),
        }
    }

    /// A type that is convertible with `ty`, and now and then differs from it.
    pub(super) fn disguised_type(&mut self, ty: Type<'a>) -> Result<Type<'a>> {
        match (self.random.below(6), as_family(ty)) {
            (0, _) => Ok(self.normal_here(ty.into())?.ty()),
            (1, Some((family, indices))) => {
                let indices = self.disguised_indices(family, &indices)?;
                Ok(self.family(family, &indices))
            }
            _ => Ok(ty),
        }
    }

    pub(super) fn disguised_indices(
        &mut self,
        family: Global,
        indices: &[Term<'a>],
    ) -> Result<Vec<Term<'a>>> {
        let mut disguised = Vec::new();
        for &index in indices {
            let Some(ty) = self.index_type(family, &disguised)? else { break };
            disguised.push(self.disguised(index, ty)?);
        }
        Ok(disguised)
    }

    fn disguised(&mut self, term: Term<'a>, ty: Type<'a>) -> Result<Term<'a>> {
        let is_nat = ty == self.family(Global::NAT, &[]);
        let view = match (self.random.below(10), term.view()) {
            (0..4, _) => return Ok(self.normal_here(term.into())?.term()),
            (4..7, TermView::Binary(op @ (Operator::Add | Operator::Mul), Number::Nat, a, b)) => {
                TermView::Binary(op, Number::Nat, b, a)
            }
            (4, _) if is_nat => {
                TermView::Binary(Operator::Mul, Number::Nat, self.semantics.nat(1u8), term)
            }
            (7, _) if is_nat => return Ok(self.passed_on(term)),
            (5, _) => {
                let (x, body) = self.under("x", Some(ty), |this| Ok(this.variable(0)))?;
                TermView::App(self.make(TermView::Lam(x, ty, body)), term)
            }
            _ => return Ok(term),
        };
        Ok(self.make(view))
    }

    /// The normal form under conversion if it can be had and written here, and else `expr`.
    pub(super) fn normal_here(&mut self, expr: Expr<'a>) -> Result<Expr<'a>> {
        let Some(normal) = self.normal(expr) else { return Ok(expr) };
        Ok(self.restaged(normal)?.unwrap_or(expr))
    }
}
