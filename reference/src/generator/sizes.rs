//! What small random terms lack: sizes whose stuck terms hold sizes, and chains of definitions.

use super::Generator;
use super::library::LIBRARY;
use super::random::Random;
use crate::semantics::Result;
use lmd_kernel::{Binder, Global, Number, Operator, Term, TermView, Type};

impl<'a> Generator<'a, '_> {
    /// A sum or product of stuck terms that hold sums themselves, two to four deep.
    pub(super) fn nested_size(&mut self, ty: Type<'a>, _: usize) -> Result<Option<Term<'a>>> {
        if ty != self.family(Global::NAT, &[]) {
            return Ok(None);
        }
        let depth = 2 + self.random.below(3);
        self.polynomial(depth).map(Some)
    }

    fn polynomial(&mut self, depth: usize) -> Result<Term<'a>> {
        let seed = self.random.number();
        let deep = self.atom_from(seed, depth)?;
        let other = match self.random.below(4) {
            // Two copies have to be merged.
            0 if depth < 3 => self.atom_from(seed, depth)?,
            1 => self.atom(depth.min(1))?,
            _ => self.atom(0)?,
        };
        let (left, right) = if self.random.chance(50) { (deep, other) } else { (other, deep) };
        let operator = self.random.weighted(&[(3, Operator::Add), (1, Operator::Mul)]);
        Ok(self.make(TermView::Binary(operator, Number::Nat, left, right)))
    }

    fn atom_from(&mut self, seed: u64, depth: usize) -> Result<Term<'a>> {
        let outer = std::mem::replace(&mut self.random, Random(seed));
        let atom = self.atom(depth);
        self.random = outer;
        let atom = atom?;
        Ok(if self.random.chance(20) { self.passed_on(atom) } else { atom })
    }

    fn atom(&mut self, depth: usize) -> Result<Term<'a>> {
        let nat = self.family(Global::NAT, &[]);
        let Some(inner) = depth.checked_sub(1) else {
            return self.unknown(Global::NAT, LIBRARY.some_nat);
        };
        Ok(match self.random.below(8) {
            0..3 => {
                let (i, body) = self.under("i", Some(nat), |this| this.polynomial(inner))?;
                self.call(LIBRARY.total, &[self.make(TermView::Lam(i, nat, body))])
            }
            3..6 => {
                let test = self.unknown(Global::BOOL, LIBRARY.some_bool)?;
                let (yes, no) = (self.polynomial(inner)?, self.term(nat, 0)?);
                self.make(TermView::If(test, yes, no))
            }
            6 => {
                let (scrutinee, zero) = (self.atom(0)?, self.term(nat, 0)?);
                let successor = self.under("m", Some(nat), |this| this.polynomial(inner))?;
                self.make(TermView::Match(scrutinee, (Binder::new("k0"), nat), zero, successor))
            }
            _ => {
                let (left, right) = (self.atom(0)?, self.polynomial(inner)?);
                self.make(TermView::Binary(Operator::Sub, Number::Nat, left, right))
            }
        })
    }

    /// A variable of a base type, or else its `constant`.
    fn unknown(&mut self, ty: Global, constant: Global) -> Result<Term<'a>> {
        let variable = self.any_variable(self.family(ty, &[]), 0)?;
        Ok(variable.unwrap_or_else(|| self.call(constant, &[])))
    }

    /// A `Nat`, behind a definition that calls the one before it, and so on.
    pub(super) fn passed_on(&mut self, size: Term<'a>) -> Term<'a> {
        let link = self.random.one_of(&LIBRARY.chain);
        self.call(link, &[size])
    }

    /// `let y = M in let y = y in … y`
    pub(super) fn chain(&mut self, ty: Type<'a>, size: usize) -> Result<Option<Term<'a>>> {
        let (y, previous) = (Binder::new("y0"), self.variable(0));
        let link = |body, _| self.make(TermView::Let(y, None, previous, body));
        let rest = (0..=size % 7).fold(previous, link);
        let first = self.term(ty, size)?;
        Ok(Some(self.make(TermView::Let(y, None, first, rest))))
    }
}
