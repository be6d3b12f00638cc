//! Polynomials with natural coefficients, over stuck terms.

use crate::Natural;
use crate::error::{Error, ErrorKind, Resource, Result};
use crate::limits::Metered;
use crate::nbe::Evaluator;
use crate::nbe::value::{Object, Tag, Value};
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::{SmallVec, smallvec};
use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// The coefficient of each monomial. None is zero.
pub(crate) type Polynomial = BTreeMap<Monomial, Natural>;

/// Powers of distinct atoms, the highest class first. Their order is then one that
/// multiplication keeps, as division needs.
pub(crate) type Monomial = SmallVec<[Power; 1]>;

#[derive(Clone, Copy)]
pub(crate) struct Power {
    /// Equal atoms have the same class.
    pub(crate) class: u32,
    pub(crate) exponent: u64,
    /// The atom itself. Another of its class may have annotations that are out of scope here.
    pub(crate) atom: Value,
}

impl Ord for Power {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.class, self.exponent).cmp(&(other.class, other.exponent))
    }
}

impl PartialOrd for Power {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Power {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Power {}

/// The stuck terms seen in polynomials, sorted into classes of equal ones.
#[derive(Default)]
pub(crate) struct Atoms {
    classes: FxHashMap<Value, u32>,
    by_fingerprint: FxHashMap<u64, SmallVec<[Value; 2]>>,
}

pub(crate) fn add_term(sum: &mut Polynomial, monomial: Monomial, coefficient: Natural) {
    if !coefficient.is_zero() {
        sum.entry(monomial).and_modify(|old| *old = old.plus(&coefficient)).or_insert(coefficient);
    }
}

fn multiply_monomials(left: &Monomial, right: &Monomial) -> Result<Monomial> {
    let too_large = || Error::new(ErrorKind::Limit(Resource::Memory), "a power is too large");
    let mut powers: Monomial = left.iter().chain(right).copied().collect();
    powers.sort_by_key(|power| std::cmp::Reverse(power.class));
    let merge = |same: &[Power]| {
        let exponent = same.iter().try_fold(0u64, |sum, power| sum.checked_add(power.exponent));
        Ok(Power { exponent: exponent.ok_or_else(too_large)?, ..same[0] })
    };
    powers.chunk_by(|a, b| a.class == b.class).map(merge).collect()
}

fn divide_monomials(dividend: &Monomial, divisor: &Monomial) -> Option<Monomial> {
    let mut quotient = dividend.clone();
    for power in divisor {
        let own = quotient.iter_mut().find(|own| own.class == power.class)?;
        own.exponent = own.exponent.checked_sub(power.exponent)?;
    }
    quotient.retain(|power| power.exponent > 0);
    Some(quotient)
}

/// Takes `part` away, unless a coefficient would fall below zero.
pub(crate) fn subtract(whole: &mut Polynomial, part: &Polynomial) -> Option<()> {
    for (monomial, coefficient) in part {
        let (monomial, own) = whole.remove_entry(monomial)?;
        add_term(whole, monomial, own.minus(coefficient)?);
    }
    Some(())
}

fn bytes(monomial: &Monomial, coefficient: &Natural) -> usize {
    96 + size_of_val(&**monomial) + 8 * coefficient.words()
}

impl Evaluator<'_, '_> {
    pub(crate) fn multiply(&mut self, left: &Polynomial, right: &Polynomial) -> Result<Polynomial> {
        let mut product = Polynomial::new();
        for (first, a) in left {
            for (second, b) in right {
                self.spend(24 + 8 * (first.len() + second.len()) + a.words() * b.words())?;
                let (monomial, coefficient) = (multiply_monomials(first, second)?, a.times(b));
                let (terms, size) = (product.len(), bytes(&monomial, &coefficient));
                add_term(&mut product, monomial, coefficient);
                self.heap.other_bytes += (product.len() - terms) * size;
            }
        }
        Ok(product)
    }

    /// The polynomial that gives `rest` when multiplied by `divisor`, if there is one.
    pub(crate) fn divide(
        &mut self,
        mut rest: Polynomial,
        divisor: &Polynomial,
    ) -> Result<Option<Polynomial>> {
        let mut quotient = Polynomial::new();
        while let Some(((top, a), (lead, b))) = rest.last_key_value().zip(divisor.last_key_value())
        {
            let exact = a.quotient(b).filter(|coefficient| coefficient.times(b) == *a);
            let Some(term) = divide_monomials(top, lead).zip(exact) else { return Ok(None) };
            let term = Polynomial::from([term]);
            if subtract(&mut rest, &self.multiply(&term, divisor)?).is_none() {
                return Ok(None);
            }
            quotient.extend(term);
        }
        Ok(Some(quotient))
    }

    /// Merges the non-constant part of a `Nat`. Sums are merged only here, and all at once, so a
    /// long one takes `n log n` time.
    pub(crate) fn flatten(&mut self, root: Value) -> Result<Rc<Polynomial>> {
        if let Some(Object::Polynomial(known)) = self.heap.object(root) {
            return Ok(known.clone());
        }
        let mut sum = Polynomial::new();
        // A sum is newer than its parts, so the newest has been counted in full.
        let mut pending = BTreeMap::from([(root, Natural::ONE)]);
        while let Some((part, times)) = pending.pop_last() {
            self.spend(16 + times.words())?;
            match self.heap.object(part).cloned() {
                Some(Object::Sum(left, right)) => {
                    for part in [left, right] {
                        let count = pending.entry(part).or_insert(Natural::ZERO);
                        *count = count.plus(&times);
                    }
                }
                Some(Object::Product(..)) => {
                    let product = Object::Polynomial(self.deeper(|this| this.expand(part))?);
                    self.heap.replace(part, product);
                    pending.insert(part, times);
                }
                Some(Object::Polynomial(terms)) => {
                    for (monomial, coefficient) in &*terms {
                        self.spend(16 + monomial.len() + coefficient.words() * times.words())?;
                        add_term(&mut sum, monomial.clone(), coefficient.times(&times));
                    }
                }
                _ => {
                    let power = Power { class: self.class_of(part)?, exponent: 1, atom: part };
                    add_term(&mut sum, smallvec![power], times);
                }
            }
        }
        let sum = Rc::new(sum);
        if let Some(Object::Sum(..)) = self.heap.object(root) {
            self.heap.other_bytes += 512 + sum.iter().map(|(m, c)| bytes(m, c)).sum::<usize>();
            self.heap.replace(root, Object::Polynomial(sum.clone()));
        }
        Ok(sum)
    }

    /// Multiplies the factors of a product in pairs, so that a long one takes `n log n` time too.
    fn expand(&mut self, product: Value) -> Result<Rc<Polynomial>> {
        let (mut pending, mut factors) = (vec![product], VecDeque::new());
        while let Some(part) = pending.pop() {
            match self.heap.object(part) {
                // A square is one factor, or repeated squaring would be unfolded into a tree.
                Some(&Object::Product(left, right)) if part == product || left != right => {
                    pending.extend([right, left])
                }
                _ => factors.push_back(self.flatten(part)?),
            }
            self.heap.other_bytes += 512;
        }
        loop {
            match (factors.pop_front(), factors.pop_front()) {
                (Some(left), Some(right)) => {
                    factors.push_back(Rc::new(self.multiply(&left, &right)?))
                }
                (last, _) => return Ok(last.unwrap_or_default()),
            }
        }
    }

    fn class_of(&mut self, atom: Value) -> Result<u32> {
        if let Some(&class) = self.atoms.classes.get(&atom) {
            return Ok(class);
        }
        let fingerprint = self.deeper(|this| this.fingerprint(atom))?;
        let mut class = None;
        for other in self.atoms.by_fingerprint.get(&fingerprint).cloned().unwrap_or_default() {
            if self.compare(atom, other)? {
                class = Some(self.atoms.classes[&other]);
                break;
            }
        }
        let class = class.unwrap_or_else(|| {
            self.atoms.by_fingerprint.entry(fingerprint).or_default().push(atom);
            self.atoms.classes.len() as u32
        });
        self.heap.other_bytes += 64;
        self.atoms.classes.insert(atom, class);
        Ok(class)
    }

    /// A hash of the top of a value, which equal values share.
    fn fingerprint(&mut self, value: Value) -> Result<u64> {
        const NODES: usize = 32;
        let mut hasher = FxHasher::default();
        let mut pending: SmallVec<[Value; 8]> = smallvec![value];
        for _ in 0..NODES {
            let Some(value) = pending.pop() else { break };
            let value = self.force(value)?;
            let value = self.without_wait(value);
            match (value.tag(), self.heap.object(value).cloned()) {
                (Tag::App, _) => pending.extend(self.heap.app(value)),
                (Tag::Closure, _) => {}
                (_, None) => value.hash(&mut hasher),
                (_, Some(Object::Int(int))) => int.hash(&mut hasher),
                (_, Some(Object::Staged(_, _, body))) => pending.push(body),
                (_, Some(Object::Stuck(form, parts))) => {
                    form.hash(&mut hasher);
                    pending.push(parts[0]);
                }
                (_, Some(Object::Nat(constant, rest))) => {
                    constant.hash(&mut hasher);
                    for monomial in rest
                        .map(|rest| self.flatten(rest))
                        .transpose()?
                        .iter()
                        .flat_map(|p| p.keys())
                    {
                        monomial.iter().for_each(|power| power.class.hash(&mut hasher));
                    }
                }
                _ => {}
            }
        }
        Ok(hasher.finish())
    }
}
