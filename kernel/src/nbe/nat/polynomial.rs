//! Arithmetic on polynomials with natural coefficients. Their unknowns are just numbers here.

use crate::Natural;
use crate::error::{Error, ErrorKind, Resource, Result};
use crate::nbe::{Evaluator, Value};
use smallvec::SmallVec;
use std::collections::{BTreeMap, VecDeque};

/// The coefficient of each monomial. None is zero.
pub(crate) type Terms = BTreeMap<Monomial, Natural>;

/// Powers of distinct atoms, the highest first. Their order is then one that multiplication keeps,
/// as division needs.
pub(crate) type Monomial = SmallVec<[Power; 1]>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Power {
    /// A position in a list of atoms.
    pub(crate) atom: usize,
    pub(crate) exponent: u64,
}

/// The normal form of a `Nat`. Two are equal just when their terms and their atoms are.
#[derive(Clone)]
pub(crate) struct Polynomial {
    /// The stuck terms that occur in it, in strictly rising order.
    pub(crate) atoms: Vec<Value>,
    pub(crate) terms: Terms,
}

impl Polynomial {
    /// `terms` over those of the rising `atoms` that they use.
    pub(super) fn new(atoms: &[Value], terms: Terms) -> Self {
        let mut used: Vec<_> = terms.keys().flatten().map(|power| power.atom).collect();
        used.sort_unstable();
        used.dedup();
        let terms = renumbered(&terms, |atom| used.partition_point(|&other| other < atom));
        Polynomial { atoms: used.iter().map(|&atom| atoms[atom]).collect(), terms }
    }

    pub(crate) fn bytes(&self) -> usize {
        512 + self
            .terms
            .iter()
            .map(|(monomial, coefficient)| bytes(monomial, coefficient))
            .sum::<usize>()
    }
}

/// `terms` with new numbers for their atoms, in the same order.
pub(super) fn renumbered(terms: &Terms, number: impl Fn(usize) -> usize) -> Terms {
    let power = |power: &Power| Power { atom: number(power.atom), ..*power };
    terms.iter().map(|(monomial, c)| (monomial.iter().map(power).collect(), c.clone())).collect()
}

pub(super) fn add_term(sum: &mut Terms, monomial: Monomial, coefficient: Natural) {
    if !coefficient.is_zero() {
        sum.entry(monomial).and_modify(|old| *old = old.plus(&coefficient)).or_insert(coefficient);
    }
}

/// Takes `part` away, unless a coefficient would fall below zero.
pub(super) fn subtract(whole: &mut Terms, part: &Terms) -> Option<()> {
    for (monomial, coefficient) in part {
        let (monomial, own) = whole.remove_entry(monomial)?;
        add_term(whole, monomial, own.minus(coefficient)?);
    }
    Some(())
}

fn too_large() -> Error {
    Error::new(ErrorKind::Limit(Resource::Memory), "a power is too large")
}

fn multiply_monomials(left: &Monomial, right: &Monomial) -> Result<Monomial> {
    let mut powers: Monomial = left.iter().chain(right).copied().collect();
    powers.sort_by_key(|power| std::cmp::Reverse(power.atom));
    let merge = |same: &[Power]| {
        let exponent = same.iter().try_fold(0u64, |sum, power| sum.checked_add(power.exponent));
        Ok(Power { exponent: exponent.ok_or_else(too_large)?, ..same[0] })
    };
    powers.chunk_by(|a, b| a.atom == b.atom).map(merge).collect()
}

fn divide_monomials(dividend: &Monomial, divisor: &Monomial) -> Option<Monomial> {
    let mut quotient = dividend.clone();
    for power in divisor {
        let own = quotient.iter_mut().find(|own| own.atom == power.atom)?;
        own.exponent = own.exponent.checked_sub(power.exponent)?;
    }
    quotient.retain(|power| power.exponent > 0);
    Some(quotient)
}

fn bytes(monomial: &Monomial, coefficient: &Natural) -> usize {
    96 + size_of_val(&**monomial) + 8 * coefficient.words()
}

/// These count their work, and count what they make as scratch space.
impl Evaluator<'_> {
    /// Adds `factor` times `part` to `sum`.
    pub(super) fn add_multiple(
        &mut self,
        sum: &mut Terms,
        factor: (&Monomial, &Natural),
        part: &Terms,
    ) -> Result<()> {
        let (first, a) = factor;
        for (second, b) in part {
            self.spend(
                16 + 4 * (first.len() + second.len()) + a.words().saturating_mul(b.words()),
            )?;
            let (monomial, coefficient) = (multiply_monomials(first, second)?, a.times(b));
            let (terms, size) = (sum.len(), bytes(&monomial, &coefficient));
            add_term(sum, monomial, coefficient);
            self.heap.scratch_bytes += (sum.len() - terms) * size;
        }
        Ok(())
    }

    pub(super) fn multiply(&mut self, left: &Terms, right: &Terms) -> Result<Terms> {
        let mut product = Terms::new();
        left.iter().try_for_each(|factor| self.add_multiple(&mut product, factor, right))?;
        Ok(product)
    }

    /// The product of powers. They are multiplied in pairs, so a long one takes `n log n` time.
    pub(super) fn product(&mut self, powers: Vec<(Terms, Natural)>) -> Result<Terms> {
        let mut factors = VecDeque::new();
        for (mut square, exponent) in powers {
            let mut exponent = exponent.to_u64().ok_or_else(too_large)?;
            while exponent > 1 {
                factors.extend((exponent % 2 == 1).then(|| square.clone()));
                (square, exponent) = (self.multiply(&square, &square)?, exponent / 2);
            }
            factors.push_back(square);
        }
        loop {
            match (factors.pop_front(), factors.pop_front()) {
                (Some(left), Some(right)) => factors.push_back(self.multiply(&left, &right)?),
                (last, _) => return Ok(last.unwrap_or_default()),
            }
        }
    }

    /// The polynomial that gives `rest` when multiplied by `divisor`, if there is one.
    pub(super) fn divide(&mut self, mut rest: Terms, divisor: &Terms) -> Result<Option<Terms>> {
        let mut quotient = Terms::new();
        while let Some(((top, a), (lead, b))) = rest.last_key_value().zip(divisor.last_key_value())
        {
            let exact = a.quotient(b).filter(|coefficient| coefficient.times(b) == *a);
            let Some(term) = divide_monomials(top, lead).zip(exact) else { return Ok(None) };
            let term = Terms::from([term]);
            if subtract(&mut rest, &self.multiply(&term, divisor)?).is_none() {
                return Ok(None);
            }
            quotient.extend(term);
        }
        Ok(Some(quotient))
    }
}
