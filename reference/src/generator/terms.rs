//! The choice of a rule, and the rules that follow the form of the type.

use super::library::LIBRARY;
use super::{Generated, Generator, Variables, as_family};
use crate::semantics::Result;
use lmd_kernel::{Binder, Global, Number, Operator, StageIndex, Term, TermView, Type, TypeView};

const ARITHMETIC: [(usize, Operator); 5] = [
    (8, Operator::Add),
    (4, Operator::Sub),
    (5, Operator::Mul),
    (1, Operator::Div),
    (1, Operator::Mod),
];

pub(super) const COMPARISONS: [Operator; 6] =
    [Operator::Eq, Operator::Ne, Operator::Lt, Operator::Le, Operator::Gt, Operator::Ge];

/// A way to make a term of a type and size, which may not apply.
type Production<'a, 's> = fn(&mut Generator<'a, 's>, Type<'a>, usize) -> Result<Option<Term<'a>>>;

impl<'a, 's> Generator<'a, 's> {
    /// A term of type `ty`, made with about `size` rules beyond those that the type forces.
    pub(super) fn term(&mut self, ty: Type<'a>, size: usize) -> Result<Term<'a>> {
        self.site(size, |this, size, seed| {
            let unfolded = this.semantics.unabbreviated(ty)?;
            let term = loop {
                let production = this.production(size);
                if let Some(term) = production(this, unfolded, size.saturating_sub(1))? {
                    break term;
                }
            };
            if this.sample.focus == Some(seed) {
                let (locals, stage) = (this.locals.clone(), this.stage.clone());
                this.focused = Some(Generated { locals, stage, term, ty });
            }
            Ok(term)
        })
    }

    fn production(&mut self, size: usize) -> Production<'a, 's> {
        if size == 0 {
            return self.random.weighted::<Production>(&[(3, Self::any_variable), (1, Self::leaf)]);
        }
        let recursion = usize::from(self.sample.options.recursion && size > 3);
        let data = usize::from(self.sample.options.data);
        let numeric = usize::from(self.sample.is_numeric());
        self.random.weighted::<Production>(&[
            (24, Self::introduction),
            (14, Self::elimination),
            (10, Self::application),
            (9, Self::stage_application),
            (14, Self::splice),
            (14, Self::persistence),
            (4, Self::definition),
            (3, Self::conditional),
            (3, Self::case),
            (usize::from(size > 5), Self::repetition),
            (usize::from(size > 3), Self::chain),
            (if size > 1 { self.nesting() } else { 0 }, Self::nested_size),
            (3 * recursion, Self::recursion),
            (2 * recursion, Self::group),
            (recursion * (1 + self.slips / 4), Self::relay),
            (2 * recursion * data, Self::traversal),
            (3 * data, Self::instantiation),
            (2 * data, Self::computed),
            (3 * data, Self::match_maybe),
            (2 * data, Self::match_vector),
            (2 * data, Self::match_partly),
            (3 * numeric, Self::element),
            (2 * numeric, Self::folded),
            (6 * numeric, Self::converted),
            (3 * numeric, Self::measured),
        ])
    }

    /// The weight of nested sizes. Their constants would stop most executions of closed terms.
    fn nesting(&self) -> usize {
        if self.sample.options.variables == Variables::Any { 14 } else { 2 }
    }

    fn leaf(&mut self, ty: Type<'a>, _: usize) -> Result<Option<Term<'a>>> {
        let view = match ty.view() {
            TypeView::Const(Global::INT) if self.random.chance(2) => {
                TermView::Int(self.random.one_of(&[i64::MAX, i64::MIN]))
            }
            TypeView::Const(Global::INT) => TermView::Int(self.random.below(8) as i64 - 2),
            TypeView::Const(Global::NAT) => return Ok(Some(self.small_nat())),
            TypeView::Const(Global::FLOAT) => self.float_literal(),
            TypeView::Const(Global::STRING) => self.string_literal(),
            TypeView::Const(Global::BOOL) => TermView::Bool(self.random.chance(50)),
            _ => return self.introduction(ty, 0),
        };
        Ok(Some(self.make(view)))
    }

    fn small_nat(&mut self) -> Term<'a> {
        let value = self.random.below(4);
        self.semantics.nat(value)
    }

    fn introduction(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let view = match ty.view() {
            // T-Abs
            TypeView::Pi(x, domain, codomain) => {
                return self.lambda(x, domain, codomain, size).map(Some);
            }
            // T-Gen
            TypeView::Forall(_, body) => {
                let (a, body) = self.under("a", None, |this| this.term(body, size))?;
                TermView::StageLam(a, body)
            }
            // T-▶
            TypeView::Code(a, body) => {
                TermView::Quote(a, self.later(a, |this| this.term(body, size))?)
            }
            TypeView::Const(Global::INT) if self.random.chance(15) => {
                TermView::Negate(self.term(ty, size)?)
            }
            TypeView::Const(Global::INT) => self.arithmetic(Number::Int, size)?,
            TypeView::Const(Global::NAT) if self.random.chance(2) => self.huge_arithmetic(),
            TypeView::Const(Global::NAT) => self.arithmetic(Number::Nat, size)?,
            TypeView::Const(Global::FLOAT) => return self.float(size).map(Some),
            TypeView::Const(Global::STRING) => return self.string(size).map(Some),
            TypeView::App(family, length) if let TypeView::TypeApp(_, content) = family.view() => {
                return self.array(content, length, size).map(Some);
            }
            TypeView::Const(Global::BOOL) => {
                let number = self.random.one_of(&[Number::Int, Number::Nat, Number::Nat]);
                let operator = self.random.one_of(&COMPARISONS);
                self.binary(operator, number, size)?
            }
            TypeView::TypeApp(_, content) if ty == self.tree(content) => {
                return self.planted(content, size).map(Some);
            }
            TypeView::TypeApp(_, content) => return self.construction(content, size).map(Some),
            _ => return self.inhabitant(ty, size),
        };
        Ok(Some(self.make(view)))
    }

    pub(super) fn lambda(
        &mut self,
        parameter: Binder,
        domain: Type<'a>,
        codomain: Type<'a>,
        size: usize,
    ) -> Result<Term<'a>> {
        let domain = self.disguised_type(domain)?;
        let (x, body) = self.under("x", Some(domain), |this| this.term(codomain, size))?;
        Ok(self.make(TermView::Lam(x.implicit(parameter.is_implicit()), domain, body)))
    }

    fn arithmetic(&mut self, number: Number, size: usize) -> Result<TermView<'a, 'a>> {
        let operator = self.random.weighted(&ARITHMETIC);
        self.binary(operator, number, size)
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        number: Number,
        size: usize,
    ) -> Result<TermView<'a, 'a>> {
        let ty = self.family(crate::syntax::number_type(number), &[]);
        let (left, right) = self.split(size);
        Ok(TermView::Binary(operator, number, self.term(ty, left)?, self.term(ty, right)?))
    }

    /// Passes through numbers around the largest `Int` and beyond a word, to a small result.
    fn huge_arithmetic(&mut self) -> TermView<'a, 'a> {
        let operands = [2, i64::MAX as u128, 1 << 63, u64::MAX.into(), 1 << 64, u128::MAX];
        let [left, right] = [(); 2].map(|()| self.semantics.nat(self.random.one_of(&operands)));
        let operator = self.random.weighted(&ARITHMETIC);
        let huge = self.make(TermView::Binary(operator, Number::Nat, left, right));
        TermView::Binary(Operator::Mod, Number::Nat, huge, self.semantics.nat(5u8))
    }

    /// A term of a family: `nil` or `cons` where the size allows, and else a call that fits any.
    fn inhabitant(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let Some((family, indices)) = as_family(ty) else { return Ok(None) };
        if family == Global::VECTOR {
            let length = self.normal_here(indices[0].into())?.term();
            let length = self.semantics.polynomial(length)?;
            if length.is_zero() {
                return Ok(Some(self.call(Global::NIL, &[])));
            }
            if let Some(shorter) = length.predecessor().filter(|_| self.random.chance(75)) {
                let (shorter, (left, right)) =
                    (self.semantics.polynomial_term(shorter), self.split(size));
                let first = self.term(self.family(Global::INT, &[]), left)?;
                let rest = self.term(self.family(Global::VECTOR, &[shorter]), right)?;
                return Ok(Some(self.call(Global::CONS, &[shorter, first, rest])));
            }
        }
        let computes = family == Global::VECTOR && self.sample.options.recursion;
        let witness = match LIBRARY.witnesses.iter().find(|(other, _)| *other == family) {
            _ if computes && self.random.chance(80) => LIBRARY.replicate,
            Some(&(_, witness)) => witness,
            None => return Ok(None),
        };
        let indices = self.disguised_indices(family, &indices)?;
        Ok(Some(self.call(witness, &indices)))
    }

    /// T-◀
    fn splice(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        self.earlier(|this, a| {
            let code = this.term(this.make_type(TypeView::Code(a, ty)), size)?;
            Ok(Some(this.make(TermView::Splice(a, code))))
        })
    }

    /// T-Csp. Some bodies are offered no variables, so that Q-% applies to large terms too.
    fn persistence(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        self.earlier(|this, a: StageIndex| {
            let Some(ty) = this.restaged(ty)? else { return Ok(None) };
            let offered = this.offered.clone();
            if this.random.chance(25) {
                this.offered.fill(false);
            }
            let body = this.term(ty.ty(), size)?;
            this.offered = offered;
            Ok(Some(this.make(TermView::Csp(a, body))))
        })
    }

    fn conditional(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let test = self.term(self.family(Global::BOOL, &[]), size.div_ceil(3))?;
        let (yes, no) = (self.term(ty, size / 3)?, self.term(ty, size / 3)?);
        Ok(Some(self.make(TermView::If(test, yes, no))))
    }

    pub(super) fn split(&mut self, size: usize) -> (usize, usize) {
        let left = self.random.below(size + 1);
        (left, size - left)
    }
}
