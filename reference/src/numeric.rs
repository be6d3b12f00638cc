//! Floats, indices and arrays: each primitive, once its sizes and indices are literals.

use crate::primitive::{holds, to_big};
use crate::semantics::{Result, Semantics};
use crate::syntax::Argument;
use lmd_kernel::{Binder, Global, Index, Operator, Term, TermView, Type};
use num_bigint::BigUint;

/// On 128 bits, of which the lower 64 count.
fn on_bits(primitive: Global, left: i64, right: TermView) -> Option<i64> {
    let (signed, unsigned) = (i128::from(left), i128::from(left as u64));
    let result = match (primitive, right) {
        (Global::BIT_AND, TermView::Int(right)) => signed & i128::from(right),
        (Global::BIT_OR, TermView::Int(right)) => signed | i128::from(right),
        (Global::BIT_XOR, TermView::Int(right)) => signed ^ i128::from(right),
        (Global::WRAPPING_ADD, TermView::Int(right)) => signed + i128::from(right),
        (Global::WRAPPING_MUL, TermView::Int(right)) => signed * i128::from(right),
        (Global::SHIFT_LEFT | Global::SHIFT_RIGHT, TermView::Nat(by)) => match by.to_u64() {
            Some(by @ ..64) if primitive == Global::SHIFT_LEFT => unsigned * (1 << by),
            Some(by @ ..64) => unsigned / (1 << by),
            _ => 0,
        },
        _ => return None,
    };
    Some(result as i64)
}

impl<'a> Semantics<'a> {
    pub(crate) fn on_floats(&self, operator: Operator, a: f64, b: f64) -> Option<Term<'a>> {
        Some(self.term(match (operator, a.partial_cmp(&b)) {
            (Operator::Add, _) => TermView::Float(a + b),
            (Operator::Sub, _) => TermView::Float(a - b),
            (Operator::Mul, _) => TermView::Float(a * b),
            (Operator::Div, _) => TermView::Float(a / b),
            (_, Some(order)) => TermView::Bool(holds(operator, order)?),
            (_, None) => TermView::Bool(operator == Operator::Ne),
        }))
    }

    /// The result of a built-in primitive with all its arguments, of which `ty` may be the first.
    pub(crate) fn call_numeric(
        &mut self,
        primitive: Global,
        ty: Option<Type<'a>>,
        arguments: &[Term<'a>],
    ) -> Result<Option<Term<'a>>> {
        if let (Global::NATURAL, [only]) = (primitive, arguments) {
            let TermView::Int(int) = only.view() else { return Ok(None) };
            return Ok(Some(self.nat(u64::try_from(int).unwrap_or(0))));
        }
        if let [only] = arguments {
            return Ok(self.convert(primitive, only.view()).map(|view| self.term(view)));
        }
        if let &[left, right] = arguments
            && let TermView::Int(left) = left.view()
        {
            return Ok(
                on_bits(primitive, left, right.view()).map(|int| self.term(TermView::Int(int)))
            );
        }
        let Some(size) = self.number(arguments[0])? else { return Ok(None) };
        let count = u64::try_from(&size).unwrap_or(u64::MAX);
        match (primitive, ty, arguments) {
            (Global::GET, _, &[_, array, index]) => self.get(array, index, size),
            (Global::SET, _, &[_, array, index, new]) => {
                self.changed(array, index, size, |_, _| new)
            }
            (Global::UPDATE, _, &[_, array, index, change]) => {
                self.changed(array, index, size, |this, old| this.term(TermView::App(change, old)))
            }
            (Global::BUILD, Some(ty), &[_, element]) => {
                let element = |this: &Self, at| this.at_index(element, at, count);
                self.array(ty, count, element).map(Some)
            }
            (Global::FOLD, _, &[_, start, step]) => self.unrolled(count, start, step).map(Some),
            _ => self.on_indices(primitive, arguments),
        }
    }

    fn convert(&self, primitive: Global, operand: TermView) -> Option<TermView<'a, 'a>> {
        Some(match (primitive, operand) {
            (Global::TO_FLOAT, TermView::Int(int)) => TermView::Float(int as f64),
            (Global::FLOOR, TermView::Float(x)) if x.is_finite() => {
                TermView::Int((x.floor() as i128).try_into().ok()?)
            }
            (Global::SQRT, TermView::Float(x)) => TermView::Float(libm::sqrt(x)),
            (Global::SIN, TermView::Float(x)) => TermView::Float(libm::sin(x)),
            (Global::COS, TermView::Float(x)) => TermView::Float(libm::cos(x)),
            (Global::EXP, TermView::Float(x)) => TermView::Float(libm::exp(x)),
            (Global::LOG, TermView::Float(x)) => TermView::Float(libm::log(x)),
            _ => return None,
        })
    }

    fn on_indices(
        &mut self,
        primitive: Global,
        arguments: &[Term<'a>],
    ) -> Result<Option<Term<'a>>> {
        let numbers = arguments.iter().map(|&argument| self.number(argument));
        let Some(numbers) = numbers.collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        self.spend_on(&numbers[0], &numbers[1])?;
        let (index, size) = match (primitive, &numbers[..]) {
            (Global::TO_NAT, [_, i]) => return Ok(Some(self.nat(i.clone()))),
            (Global::WRAP, [n, k]) => (k % (n + 1u8), n + 1u8),
            (Global::SHIFT, [m, k, i, j]) => (i + j, m + k),
            (Global::CELL, [m, n, i, j]) => (i * n + j, m * n),
            (Global::ROW, [m, n, i]) => (i / n, m.clone()),
            (Global::COLUMN, [_, n, i]) => (i % n, n.clone()),
            _ => return Ok(None),
        };
        Ok(Some(self.index(index, size - 1u8)))
    }

    fn get(
        &mut self,
        mut array: Term<'a>,
        index: Term<'a>,
        mut size: BigUint,
    ) -> Result<Option<Term<'a>>> {
        let Some(index) = self.as_index(index)? else { return Ok(None) };
        while let Some((rest, last)) = self.as_push(array)? {
            size -= 1u8;
            if size == index {
                return Ok(Some(last));
            }
            array = rest;
        }
        Ok(None)
    }

    /// It waits until the whole array is known.
    fn changed(
        &mut self,
        mut array: Term<'a>,
        index: Term<'a>,
        mut size: BigUint,
        change: impl Fn(&Self, Term<'a>) -> Term<'a>,
    ) -> Result<Option<Term<'a>>> {
        let (Some(index), mut pushes) = (self.as_index(index)?, Vec::new()) else {
            return Ok(None);
        };
        while let Some((rest, last)) = self.as_push(array)?
            && let TermView::App(call, _) = array.view()
            && let TermView::App(push, _) = call.view()
        {
            size -= 1u8;
            pushes.push((push, if size == index { change(self, last) } else { last }));
            array = rest;
        }
        let is_known = matches!(self.global_call(array)?, Some((Global::EMPTY, _)));
        let push = |rest, (push, last)| self.apply(push, &[rest, last].map(Argument::Term));
        Ok(is_known.then(|| pushes.into_iter().rfold(array, push)))
    }

    /// `push (… (push empty M₀) …) Mₙ₋₁`
    pub(crate) fn array(
        &mut self,
        ty: Type<'a>,
        count: u64,
        element: impl Fn(&Self, u64) -> Term<'a>,
    ) -> Result<Term<'a>> {
        let [mut array, push] = [Global::EMPTY, Global::PUSH]
            .map(|global| self.apply(self.term(TermView::Const(global)), &[Argument::Type(ty)]));
        for at in 0..count {
            self.spend(12)?;
            array = self.apply(push, &[self.nat(at), array, element(self, at)].map(Argument::Term));
        }
        Ok(array)
    }

    /// `let x = step 0 start in let x = step 1 x in … x`, which fixes the order of the calls.
    fn unrolled(&mut self, count: u64, start: Term<'a>, step: Term<'a>) -> Result<Term<'a>> {
        let (total, mut calls) = (self.term(TermView::Var(Index(0))), Vec::new());
        for at in 0..count {
            self.spend(12)?;
            let step = self.shift(step, at as u32)?.term();
            let so_far = if at == 0 { start } else { total };
            calls.push(self.term(TermView::App(self.at_index(step, at, count), so_far)));
        }
        let bind = |body, call| self.term(TermView::Let(Binder::new("x"), None, call, body));
        Ok(if calls.is_empty() { start } else { calls.into_iter().rfold(total, bind) })
    }

    fn at_index(&self, function: Term<'a>, at: u64, count: u64) -> Term<'a> {
        self.term(TermView::App(function, self.index(at.into(), (count - 1).into())))
    }

    pub(crate) fn index(&self, index: BigUint, last: BigUint) -> Term<'a> {
        let arguments = [self.nat(last), self.nat(index)].map(Argument::Term);
        self.apply(self.term(TermView::Const(Global::WRAP)), &arguments)
    }

    /// A `Nat` literal, or an index.
    fn number(&mut self, term: Term<'a>) -> Result<Option<BigUint>> {
        if let TermView::Nat(nat) = term.view() {
            Ok(Some(to_big(nat)))
        } else {
            self.as_index(term)
        }
    }

    /// `k`, given `wrap {n} k` with literals and `k <= n`. That is a value, and not a call.
    pub(crate) fn as_index(&mut self, term: Term<'a>) -> Result<Option<BigUint>> {
        Ok(match self.global_call(term)? {
            Some((Global::WRAP, parts))
                if let [n, k] = parts[..]
                    && let (TermView::Nat(n), TermView::Nat(k)) = (n.view(), k.view()) =>
            {
                (k <= n).then(|| to_big(k))
            }
            _ => None,
        })
    }

    pub(crate) fn as_push(&mut self, array: Term<'a>) -> Result<Option<(Term<'a>, Term<'a>)>> {
        Ok(match self.global_call(array)? {
            Some((Global::PUSH, parts)) if parts.len() == 3 => Some((parts[1], parts[2])),
            _ => None,
        })
    }
}
