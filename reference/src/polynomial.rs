//! `Nat` terms as polynomials, and equality up to the order of sums and products.

use crate::primitive::{holds, to_big};
use crate::semantics::{Result, Semantics};
use crate::syntax::Expr;
use lmd_kernel::{Number, Operator, Term, TermView};
use num_bigint::BigUint;
use std::mem::discriminant;

/// A sum of products, in the order in which they first occur, and a constant.
#[derive(Default)]
pub(crate) struct Polynomial<'a> {
    products: Vec<(BigUint, Vec<Term<'a>>)>,
    constant: BigUint,
}

impl<'a> Polynomial<'a> {
    pub(crate) fn is_zero(&self) -> bool {
        self.products.is_empty() && self.constant == BigUint::ZERO
    }

    /// Whether it is a literal, or of the form `p + 1`.
    pub(crate) fn is_known(&self) -> bool {
        self.products.is_empty() || self.constant != BigUint::ZERO
    }

    /// `p`, given `p + 1`.
    pub(crate) fn predecessor(self) -> Option<Self> {
        (self.constant != BigUint::ZERO).then(|| Self { constant: self.constant - 1u8, ..self })
    }

    fn summands(mut self) -> Vec<(BigUint, Vec<Term<'a>>)> {
        if self.constant != BigUint::ZERO {
            self.products.push((self.constant, Vec::new()));
        }
        self.products
    }
}

impl<'a> Semantics<'a> {
    /// Multiplies out `+` and `*`. Every other term is an unknown.
    pub(crate) fn polynomial(&mut self, term: Term<'a>) -> Result<Polynomial<'a>> {
        let mut sum = Polynomial::default();
        match term.view() {
            TermView::Nat(literal) => sum.constant = to_big(literal),
            TermView::Binary(Operator::Add, Number::Nat, left, right) => {
                sum = self.descend(|this| this.polynomial(left))?;
                for (coefficient, factors) in
                    self.descend(|this| this.polynomial(right))?.summands()
                {
                    self.add_product(&mut sum, coefficient, factors)?;
                }
            }
            TermView::Binary(Operator::Mul, Number::Nat, left, right) => {
                let left = self.descend(|this| this.polynomial(left))?.summands();
                let right = self.descend(|this| this.polynomial(right))?.summands();
                for (a, xs) in &left {
                    for (b, ys) in &right {
                        self.spend_on(a, b)?;
                        self.add_product(&mut sum, a * b, [&xs[..], ys].concat())?;
                    }
                }
            }
            _ => sum.products.push((1u8.into(), vec![term])),
        }
        Ok(sum)
    }

    fn add_product(
        &mut self,
        sum: &mut Polynomial<'a>,
        coefficient: BigUint,
        factors: Vec<Term<'a>>,
    ) -> Result<()> {
        self.spend(1 + factors.len() + sum.products.len())?;
        if factors.is_empty() {
            sum.constant += coefficient;
            return Ok(());
        }
        for (known, others) in &mut sum.products {
            if self.alike_in_some_order(others, &factors)? {
                *known += coefficient;
                return Ok(());
            }
        }
        sum.products.push((coefficient, factors));
        Ok(())
    }

    pub(crate) fn polynomial_term(&self, polynomial: Polynomial<'a>) -> Term<'a> {
        let join = |operator| move |a, b| self.term(TermView::Binary(operator, Number::Nat, a, b));
        let product = |(coefficient, factors): (BigUint, Vec<Term<'a>>)| {
            let written = factors.is_empty() || coefficient != 1u8.into();
            let coefficient = written.then(|| self.nat(coefficient));
            coefficient.into_iter().chain(factors).reduce(join(Operator::Mul))
        };
        let sum = polynomial.summands().into_iter().filter_map(product).reduce(join(Operator::Add));
        sum.unwrap_or_else(|| self.nat(0u8))
    }

    /// One step of `left operator right` on `Nat`, where the operands are not both literals.
    pub(crate) fn simplify(&mut self, term: Term<'a>) -> Result<Option<Term<'a>>> {
        match term.view() {
            TermView::Binary(Operator::Add | Operator::Mul, Number::Nat, ..) => {
                let polynomial = self.polynomial(term)?;
                Ok(Some(self.polynomial_term(polynomial)).filter(|&tidy| tidy != term))
            }
            TermView::Binary(Operator::Div | Operator::Mod, ..) => Ok(None),
            TermView::Binary(operator, Number::Nat, left, right) => {
                let (left, right) = (self.polynomial(left)?, self.polynomial(right)?);
                Ok(self.cancel(operator, left, right))
            }
            _ => Ok(None),
        }
    }

    /// Two `Nat`s, less the constant that they share. Other terms stay as they are.
    pub(crate) fn without_shared_constant(
        &mut self,
        left: Term<'a>,
        right: Term<'a>,
    ) -> Result<(Term<'a>, Term<'a>)> {
        let (mut p, mut q) = (self.polynomial(left)?, self.polynomial(right)?);
        let shared = (&p.constant).min(&q.constant).clone();
        p.constant -= &shared;
        q.constant -= &shared;
        Ok((self.polynomial_term(p), self.polynomial_term(q)))
    }

    /// Subtraction and comparisons cancel the constant that both sides share, and nothing else.
    fn cancel(
        &self,
        operator: Operator,
        mut p: Polynomial<'a>,
        mut q: Polynomial<'a>,
    ) -> Option<Term<'a>> {
        let shared = (&p.constant).min(&q.constant).clone();
        p.constant -= &shared;
        q.constant -= &shared;
        if p.is_zero() || q.is_zero() {
            // Against 0, all that can matter is whether the unknowns add up to 0 or to more.
            let value = |r: &Polynomial, unknowns: usize| &r.constant + r.products.len() * unknowns;
            let verdict = |unknowns| holds(operator, value(&p, unknowns).cmp(&value(&q, unknowns)));
            match (verdict(0), verdict(1)) {
                (Some(a), Some(b)) if a == b => return Some(self.term(TermView::Bool(a))),
                (Some(_), _) => {}
                (None, _) => return Some(self.polynomial_term(p)),
            }
        }
        (shared != BigUint::ZERO).then(|| {
            let (p, q) = (self.polynomial_term(p), self.polynomial_term(q));
            self.term(TermView::Binary(operator, Number::Nat, p, q))
        })
    }

    /// Equality of syntax, up to annotations and the order of summands and factors of `Nat`.
    pub(crate) fn alike(&mut self, left: Expr<'a>, right: Expr<'a>) -> Result<bool> {
        if let Some(TermView::Binary(operator, Number::Nat, ..)) = left.term_view()
            && matches!(operator, Operator::Add | Operator::Mul)
            && let Expr::Term(right) = right
        {
            let (left, right) = (operands(operator, left.term()), operands(operator, right));
            return self.descend(|this| this.alike_in_some_order(&left, &right));
        }
        let (left, right) = (self.with_guard_written(left)?, self.with_guard_written(right)?);
        let (left, right) = (self.with_arms_sorted(left), self.with_arms_sorted(right));
        let same_form = match (left, right) {
            (Expr::Term(a), Expr::Term(b)) => discriminant(&a.view()) == discriminant(&b.view()),
            (Expr::Type(a), Expr::Type(b)) => discriminant(&a.view()) == discriminant(&b.view()),
            _ => false,
        };
        if !same_form {
            return Ok(false);
        }
        let mut others = right.parts().into_iter().filter(|part| !part.annotation);
        let mut all_alike = true;
        // With the parts of the right side put in, `==` has only the outermost layer to compare.
        let merged = self.map_parts(left, |this, part| {
            let Some(other) = (!part.annotation).then(|| others.next()).flatten() else {
                return Ok(part.expr);
            };
            all_alike = all_alike && this.alike(part.expr, other.expr)?;
            Ok(other.expr)
        })?;
        Ok(all_alike && merged == right)
    }

    fn alike_in_some_order(&mut self, left: &[Term<'a>], right: &[Term<'a>]) -> Result<bool> {
        if left.len() != right.len() {
            return Ok(false);
        }
        let mut unmatched = right.to_vec();
        'left: for &term in left {
            for position in 0..unmatched.len() {
                self.spend(1)?;
                if self.alike(term.into(), unmatched[position].into())? {
                    unmatched.remove(position);
                    continue 'left;
                }
            }
            return Ok(false);
        }
        Ok(true)
    }
}

/// The operands of a chain of one operator, which nests to the left.
fn operands(operator: Operator, mut term: Term) -> Vec<Term> {
    let mut operands = Vec::new();
    while let TermView::Binary(inner, Number::Nat, left, right) = term.view()
        && inner == operator
    {
        operands.push(right);
        term = left;
    }
    operands.push(term);
    operands
}
