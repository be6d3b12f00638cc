//! Arithmetic on `Nat` values: a constant, plus a polynomial over stuck terms.

mod flatten;
mod polynomial;
mod size;
mod solve;

pub(crate) use polynomial::{Polynomial, Terms};
pub(crate) use size::Size;
pub(crate) use solve::Problem;
pub use solve::Solution;

use super::Evaluator;
use super::value::{Object, Tag, Value};
use crate::error::Result;
use crate::syntax::PlainForm;
use crate::{Natural, Number, Operator};
use polynomial::Monomial;
use std::cmp::Ordering;
use std::rc::Rc;

/// A constant and the rest.
type Parts = (Natural, Option<Value>);

impl Evaluator<'_> {
    /// `constant + rest`. A lone stuck term stands for itself.
    pub(crate) fn nat(&mut self, constant: Natural, rest: Option<Value>) -> Value {
        let is_atom = |&rest: &Value| {
            !matches!(
                self.heap.object(rest),
                Some(Object::Sum(..) | Object::Product(..) | Object::Polynomial(_))
            )
        };
        let plain = match rest {
            None => Value::small_nat(&constant),
            Some(rest) => Some(rest).filter(|rest| constant.is_zero() && is_atom(rest)),
        };
        plain.unwrap_or_else(|| self.heap.new_object(Object::Nat(constant, rest)))
    }

    /// `variable + 1`
    pub fn successor(&mut self, variable: Value) -> Value {
        self.nat(Natural::ONE, Some(variable))
    }

    /// `p`, given a forced `p + 1`.
    pub fn predecessor(&mut self, value: Value) -> Option<Value> {
        let (constant, rest) = self.split(value);
        Some(self.nat(constant.minus(&Natural::ONE)?, rest))
    }

    pub(super) fn split(&self, value: Value) -> Parts {
        match self.heap.object(value) {
            Some(Object::Nat(constant, rest)) => (constant.clone(), *rest),
            _ if value.is(Tag::Nat) => ((value.payload() as u64).into(), None),
            _ => (Natural::ZERO, Some(value)),
        }
    }

    fn parts(&mut self, value: Value) -> Result<Parts> {
        self.force(value).map(|value| self.split(value))
    }

    pub(crate) fn nat_binary(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let (p, q) = (self.parts(left)?, self.parts(right)?);
        let is_linear = !matches!(operator, Operator::Mul | Operator::Div | Operator::Mod);
        self.spend(if is_linear {
            p.0.words() + q.0.words()
        } else {
            p.0.words().saturating_mul(q.0.words())
        })?;
        let literal = match (operator, p.1, q.1) {
            (Operator::Add, Some(a), Some(b)) => {
                let rest = self.heap.new_object(Object::Sum(a, b));
                return Ok(self.nat(p.0.plus(&q.0), Some(rest)));
            }
            (Operator::Add, a, b) => return Ok(self.nat(p.0.plus(&q.0), a.or(b))),
            (Operator::Mul, None, None) => Some(p.0.times(&q.0)),
            (Operator::Mul, Some(a), Some(b)) if p.0.is_zero() && q.0.is_zero() => {
                let rest = self.heap.new_object(Object::Product(a, b));
                return Ok(self.nat(Natural::ZERO, Some(rest)));
            }
            (Operator::Mul, ..) => {
                let (atoms, [p, q]) = self.polynomials([left, right])?;
                let product = self.with_scratch(|this| this.multiply(&p, &q))?;
                return Ok(self.polynomial_value(&atoms, product));
            }
            (Operator::Div, None, None) => p.0.quotient(&q.0),
            (Operator::Mod, None, None) => p.0.remainder(&q.0),
            (Operator::Div | Operator::Mod, ..) => None,
            _ => return Ok(self.cancel(operator, p, q)),
        };
        Ok(match literal {
            Some(literal) => self.nat(literal, None),
            None => self.stuck(PlainForm::Binary(operator, Number::Nat), &[left, right]),
        })
    }

    /// Subtracts or compares. Only the shared constant is cancelled: a stuck term may diverge,
    /// and cancelling `f` in `f = f + 1` would prove `0 = 1`.
    fn cancel(&mut self, operator: Operator, p: Parts, q: Parts) -> Value {
        let excess = |a: &Natural, b| a.minus(b).unwrap_or(Natural::ZERO);
        let (p, q) = ((excess(&p.0, &q.0), p.1), (excess(&q.0, &p.0), q.1));
        let is_zero = |(constant, rest): &Parts| constant.is_zero() && rest.is_none();
        let possible: &[Ordering] = match (is_zero(&p), is_zero(&q)) {
            (true, true) => &[Ordering::Equal],
            (true, false) if q.0.is_zero() => &[Ordering::Less, Ordering::Equal],
            (true, false) => &[Ordering::Less],
            (false, true) if p.0.is_zero() => &[Ordering::Greater, Ordering::Equal],
            (false, true) => &[Ordering::Greater],
            (false, false) => &[Ordering::Less, Ordering::Equal, Ordering::Greater],
        };
        match operator.holds(possible[0]) {
            None if is_zero(&p) || is_zero(&q) => self.nat(p.0, p.1),
            Some(verdict)
                if possible.iter().all(|&order| operator.holds(order) == Some(verdict)) =>
            {
                Value::bool(verdict)
            }
            _ => {
                let operands = [self.nat(p.0, p.1), self.nat(q.0, q.1)];
                self.stuck(PlainForm::Binary(operator, Number::Nat), &operands)
            }
        }
    }

    fn polynomial_value(&mut self, atoms: &[Value], mut terms: Terms) -> Value {
        let constant = terms.remove(&Monomial::new()).unwrap_or(Natural::ZERO);
        let rest = match terms.first_key_value() {
            None => None,
            Some((monomial, coefficient))
                if (terms.len(), monomial.len(), monomial[0].exponent) == (1, 1, 1)
                    && *coefficient == Natural::ONE =>
            {
                Some(atoms[monomial[0].atom])
            }
            Some(_) => Some(
                self.heap.new_object(Object::Polynomial(Rc::new(Polynomial::new(atoms, terms)))),
            ),
        };
        self.nat(constant, rest)
    }
}
