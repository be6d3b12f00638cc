//! From sums and products of stuck terms, the atoms, to polynomials.
//!
//! The atoms are sorted by the [order of normal forms](crate::nbe::compare), and those that it
//! finds equal get one number. So equal atoms, and only those, are merged. An atom is compared
//! with those beside it and no others, and the sums inside it are smaller, so this ends.

use super::polynomial::{Monomial, Polynomial, Power, Terms, add_term, renumbered};
use crate::Natural;
use crate::error::Result;
use crate::nbe::Evaluator;
use crate::nbe::value::{Object, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// What lies under some roots.
#[derive(Default)]
struct Survey {
    atoms: Vec<Value>,
    /// The two parts of each sum, and of each product. Comparing atoms may merge some in the heap.
    operations: FxHashMap<Value, (Operation, [Value; 2])>,
    merged: Vec<(Value, Rc<Polynomial>)>,
    /// The sums that are factors, the products that are summands, and the roots.
    tops: BTreeSet<Value>,
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Sum,
    Product,
}

impl Evaluator<'_> {
    /// Merges the non-constant part of a `Nat`. Sums are merged only when that is needed, and all at
    /// once, so a long one takes `n log n` time.
    pub(crate) fn flatten(&mut self, root: Value) -> Result<Rc<Polynomial>> {
        if let Some(Object::Polynomial(known)) = self.heap.object(root) {
            return Ok(known.clone());
        }
        let (atoms, [terms]) = self.with_scratch(|this| this.over_common_atoms([Some(root)]))?;
        let polynomial = Rc::new(Polynomial { atoms, terms });
        if let Some(Object::Sum(..) | Object::Product(..)) = self.heap.object(root) {
            self.heap.replace(root, Object::Polynomial(polynomial.clone()));
        }
        Ok(polynomial)
    }

    /// `Nat`s as polynomials over one list of atoms.
    pub(crate) fn polynomials<const N: usize>(
        &mut self,
        values: [Value; N],
    ) -> Result<(Vec<Value>, [Terms; N])> {
        let mut parts = [const { (Natural::ZERO, None) }; N];
        for (part, value) in parts.iter_mut().zip(values) {
            *part = self.parts(value)?;
        }
        let roots = parts.each_ref().map(|part| part.1);
        let (atoms, mut polynomials) = self.with_scratch(|this| this.over_common_atoms(roots))?;
        for (terms, (constant, _)) in polynomials.iter_mut().zip(parts) {
            add_term(terms, Monomial::new(), constant);
        }
        Ok((atoms, polynomials))
    }

    fn over_common_atoms<const N: usize>(
        &mut self,
        roots: [Option<Value>; N],
    ) -> Result<(Vec<Value>, [Terms; N])> {
        let survey = self.survey(roots.iter().flatten().copied().collect())?;
        let mut equal = Vec::new();
        let atoms = self.sorted(&survey.atoms, &mut equal)?;
        let mut numbers: FxHashMap<Value, usize> = atoms.iter().copied().zip(0..).collect();
        for (dropped, kept) in equal.into_iter().rev() {
            numbers.insert(dropped, numbers[&kept]);
        }
        let mut known: FxHashMap<Value, Terms> = FxHashMap::default();
        for (value, polynomial) in &survey.merged {
            self.spend(4 * polynomial.terms.len())?;
            known.insert(
                *value,
                renumbered(&polynomial.terms, |atom| numbers[&polynomial.atoms[atom]]),
            );
        }
        let terms_of = |known: &FxHashMap<Value, Terms>, value| {
            let power = || Power { atom: numbers[&value], exponent: 1 };
            known
                .get(&value)
                .cloned()
                .unwrap_or_else(|| [(smallvec![power()], Natural::ONE)].into())
        };
        // An operation is newer than its parts, so those are ready.
        for &top in &survey.tops {
            let (operands, mut terms) = (self.operands(top, &survey)?.into_iter(), Terms::new());
            let operands = operands.map(|(operand, times)| (terms_of(&known, operand), times));
            if survey.operations[&top].0 == Operation::Product {
                terms = self.product(operands.collect())?;
            } else {
                for (summand, times) in operands {
                    self.add_multiple(&mut terms, (&Monomial::new(), &times), &summand)?;
                }
            }
            known.insert(top, terms);
        }
        Ok((atoms, roots.map(|root| root.map_or_else(Terms::new, |root| terms_of(&known, root)))))
    }

    fn survey(&mut self, roots: Vec<Value>) -> Result<Survey> {
        let (mut survey, mut seen) = (Survey::default(), FxHashSet::default());
        let mut pending: Vec<_> = roots.into_iter().map(|root| (root, None)).collect();
        while let Some((value, around)) = pending.pop() {
            self.spend(4)?;
            self.heap.scratch_bytes += 64;
            let is_new = seen.insert(value);
            let (operation, parts) = match self.heap.object(value) {
                Some(&Object::Sum(left, right)) => (Operation::Sum, [left, right]),
                Some(&Object::Product(left, right)) => (Operation::Product, [left, right]),
                _ if !is_new => continue,
                Some(Object::Polynomial(polynomial)) => {
                    pending.extend(polynomial.atoms.iter().rev().map(|&atom| (atom, None)));
                    survey.merged.push((value, polynomial.clone()));
                    continue;
                }
                _ => {
                    survey.atoms.push(value);
                    continue;
                }
            };
            survey.tops.extend((around != Some(operation)).then_some(value));
            if is_new {
                survey.operations.insert(value, (operation, parts));
                pending.extend(parts.into_iter().rev().map(|part| (part, Some(operation))));
            }
        }
        Ok(survey)
    }

    /// The summands of a sum or the factors of a product, each once, with how often it occurs.
    fn operands(&mut self, top: Value, survey: &Survey) -> Result<Vec<(Value, Natural)>> {
        let (mut pending, mut operands) = (BTreeMap::from([(top, Natural::ONE)]), Vec::new());
        // The newest has been counted in full.
        while let Some((value, times)) = pending.pop_last() {
            self.spend(8 + times.words())?;
            match survey
                .operations
                .get(&value)
                .filter(|_| value == top || !survey.tops.contains(&value))
            {
                Some(&(_, parts)) => parts.into_iter().for_each(|part| {
                    let count = pending.entry(part).or_insert(Natural::ZERO);
                    *count = count.plus(&times);
                }),
                None => operands.push((value, times)),
            }
        }
        Ok(operands)
    }

    /// A merge sort. Of two equal atoms it keeps the newer, and adds both to `equal`, that one last.
    fn sorted(&mut self, atoms: &[Value], equal: &mut Vec<(Value, Value)>) -> Result<Vec<Value>> {
        if atoms.len() < 2 {
            return Ok(atoms.to_vec());
        }
        let (left, right) = atoms.split_at(atoms.len() / 2);
        let (left, right) = (self.sorted(left, equal)?, self.sorted(right, equal)?);
        let (mut left, mut right, mut merged) =
            (&left[..], &right[..], Vec::with_capacity(atoms.len()));
        while let ([a, lefts @ ..], [b, rights @ ..]) = (left, right) {
            let least;
            (least, left, right) = match self.order(*a, *b)? {
                Ordering::Less => (*a, lefts, right),
                Ordering::Greater => (*b, left, rights),
                Ordering::Equal => {
                    equal.push((*a.min(b), *a.max(b)));
                    (*a.max(b), lefts, rights)
                }
            };
            merged.push(least);
        }
        merged.extend(left.iter().chain(right));
        Ok(merged)
    }
}
