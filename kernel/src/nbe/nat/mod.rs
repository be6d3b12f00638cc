//! Arithmetic on `Nat` values: a constant, plus a polynomial over stuck terms.

pub(crate) mod polynomial;

use crate::error::Result;
use crate::nbe::value::{FIRST_PROBE, Object, Tag, Value};
use crate::nbe::{Evaluator, Site};
use crate::syntax::PlainForm;
use crate::{Natural, Number, Operator};
use polynomial::{Monomial, Polynomial, add_term, subtract};
use std::cmp::Ordering;
use std::rc::Rc;

/// The outcome of solving `k * x + p = q` for `x`.
#[derive(Clone, Copy, Debug)]
pub enum Solution {
    /// This unknown has this value.
    Found(Value, Value),
    /// No `Nat` fits.
    Impossible,
    /// The equation is not of that form.
    Undetermined,
}

/// A sum of products, each of a coefficient and the variables at some levels.
pub(crate) type Size = Vec<(u64, Vec<usize>)>;

/// A constant and the rest.
type Parts = (Natural, Option<Value>);

impl Evaluator<'_, '_> {
    /// `constant + rest`. A lone stuck term stands for itself.
    pub(crate) fn nat(&mut self, constant: Natural, rest: Option<Value>) -> Value {
        let is_atom = |&rest: &Value| {
            !matches!(
                self.heap.object(rest),
                Some(Object::Sum(..) | Object::Product(..) | Object::Polynomial(_))
            )
        };
        rest.filter(|rest| constant.is_zero() && is_atom(rest)).unwrap_or_else(|| {
            self.heap.other_bytes += 8 * (constant.words() - 1);
            self.heap.new_object(Object::Nat(constant, rest))
        })
    }

    /// `0`
    pub fn zero(&mut self) -> Value {
        self.nat(Natural::ZERO, None)
    }

    /// `variable + 1`
    pub fn successor(&mut self, variable: Value) -> Value {
        self.nat(Natural::ONE, Some(variable))
    }

    pub(crate) fn is_zero(&self, value: Value) -> bool {
        matches!(self.heap.object(value), Some(Object::Nat(constant, None)) if constant.is_zero())
    }

    /// `p`, given `p + 1`.
    pub(crate) fn predecessor(&mut self, value: Value) -> Option<Value> {
        let &Object::Nat(ref constant, rest) = self.heap.object(value)? else { return None };
        Some(self.nat(constant.minus(&Natural::ONE)?, rest))
    }

    fn parts(&mut self, value: Value) -> Result<Parts> {
        let value = self.force(value)?;
        Ok(match self.heap.object(value) {
            Some(Object::Nat(constant, rest)) => (constant.clone(), *rest),
            _ => (Natural::ZERO, Some(value)),
        })
    }

    pub(crate) fn nat_binary(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let (p, q) = (self.parts(left)?, self.parts(right)?);
        let is_linear = !matches!(operator, Operator::Mul | Operator::Div | Operator::Mod);
        self.spend(if is_linear { p.0.words() + q.0.words() } else { p.0.words() * q.0.words() })?;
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
                let (p, q) = (self.polynomial(left)?, self.polynomial(right)?);
                let product = self.multiply(&p, &q)?;
                return Ok(self.polynomial_value(product));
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

    pub(crate) fn polynomial(&mut self, value: Value) -> Result<Polynomial> {
        let (constant, rest) = self.parts(value)?;
        let mut terms = rest
            .map(|rest| self.flatten(rest))
            .transpose()?
            .map_or_else(Polynomial::new, Rc::unwrap_or_clone);
        self.spend(4 * terms.len())?;
        add_term(&mut terms, Monomial::new(), constant);
        Ok(terms)
    }

    fn polynomial_value(&mut self, mut terms: Polynomial) -> Value {
        let constant = terms.remove(&Monomial::new()).unwrap_or(Natural::ZERO);
        let rest = match terms.first_key_value() {
            None => None,
            Some((monomial, coefficient))
                if (terms.len(), monomial.len(), monomial[0].exponent) == (1, 1, 1)
                    && *coefficient == Natural::ONE =>
            {
                Some(monomial[0].atom)
            }
            Some(_) => {
                self.heap.other_bytes += 512;
                Some(self.heap.new_object(Object::Polynomial(Rc::new(terms))))
            }
        };
        self.nat(constant, rest)
    }

    /// Whether `value` is a sum, a product or a literal of `Nat`.
    pub fn is_arithmetic(&self, value: Value) -> bool {
        matches!(self.heap.object(value), Some(Object::Nat(..)))
    }

    /// A `Nat` as a sum of coefficients times variables of the context, if it is one.
    pub(crate) fn over_variables(&mut self, value: Value) -> Result<Option<Size>> {
        const MAX_EXPONENT: u64 = 64;
        let product = |(monomial, coefficient): (Monomial, Natural)| {
            let mut levels = Vec::new();
            for power in monomial {
                let is_level = power.atom.tag() == Tag::Variable
                    && power.atom.payload() < FIRST_PROBE as usize;
                (is_level && power.exponent <= MAX_EXPONENT).then_some(())?;
                levels.extend((0..power.exponent).map(|_| power.atom.payload()));
            }
            Some((coefficient.to_u64()?, levels))
        };
        Ok(self.polynomial(value)?.into_iter().map(product).collect())
    }

    /// Solves `pattern = target` for the one of `unknowns` that the pattern holds, linearly.
    /// Unknowns are probes. The pattern may hold no other, unless it is newer than `newest`: those
    /// are bound variables, which the two sides share.
    pub(crate) fn solve(
        &mut self,
        pattern: Value,
        target: Value,
        unknowns: &[Value],
        newest: Value,
        site: Site,
    ) -> Result<Solution> {
        let (mut unknown, mut factor, mut offset) = (None, Polynomial::new(), Polynomial::new());
        for (mut monomial, coefficient) in self.polynomial(pattern)? {
            let position = monomial.iter().position(|power| unknowns.contains(&power.atom));
            if let Some(power) = position.map(|position| monomial.remove(position))
                && (power.exponent > 1 || *unknown.get_or_insert(power.atom) != power.atom)
            {
                return Ok(Solution::Undetermined);
            }
            for power in &monomial {
                let is_bound = power.atom.tag() == Tag::Variable && power.atom > newest;
                if !is_bound && self.holds_probe(power.atom, site)? {
                    return Ok(Solution::Undetermined);
                }
            }
            add_term(
                if position.is_some() { &mut factor } else { &mut offset },
                monomial,
                coefficient,
            );
        }
        let Some(unknown) = unknown else { return Ok(Solution::Undetermined) };
        let mut rest = self.polynomial(target)?;
        let quotient = match subtract(&mut rest, &offset) {
            Some(()) => self.divide(rest, &factor)?,
            None => None,
        };
        Ok(quotient
            .map_or(Solution::Impossible, |x| Solution::Found(unknown, self.polynomial_value(x))))
    }
}
