//! Numbers, indices, vectors and arrays. The expected type says which one a literal is.

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use crate::term::Typed;
use crate::unify::Rest;
use lmd_kernel::internal::{TypeShape, Value};
use lmd_kernel::{Global, Natural, Number, Operator, Term, TermView, Type, TypeView};
use lmd_surface::{ExprId, Name};

impl<'a> Elaborator<'a, '_> {
    #[inline(never)]
    pub(crate) fn number(
        &mut self,
        expr: ExprId,
        digits: Name,
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let digits = &self.tree[digits];
        match (expected, self.expected_family(expected)?) {
            (_, Some(Global::NAT)) => Ok((self.natural(expr, digits)?, Value::NAT)),
            (Some(fin), Some(Global::FIN)) => Ok((self.index_literal(expr, digits, fin)?, fin)),
            (_, Some(Global::FLOAT)) => self.whole_float(expr, digits),
            _ => self.int(expr, digits),
        }
    }

    /// A literal without a dot, perhaps negative, as a `Float`. It is never rounded.
    pub(crate) fn whole_float(&mut self, expr: ExprId, text: &str) -> Outcome<Typed<'a>> {
        let significant = |text: &str| text.trim_start_matches(['-', '0']).to_owned();
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        let value = value.ok_or_else(|| self.float_out_of_range(expr))?;
        if significant(&format!("{value:.0}")) != significant(text) {
            return Err(self.inexact(expr, value));
        }
        Ok((self.arena.term(TermView::Float(value)), Value::FLOAT))
    }

    pub(crate) fn expected_family(&mut self, ty: Option<Value>) -> Outcome<Option<Global>> {
        let shape = ty.map(|ty| self.shape(ty)).transpose()?;
        Ok(if let Some(TypeShape::Family(family)) = shape { Some(family) } else { None })
    }

    pub(crate) fn first_argument(&mut self, ty: Value) -> Outcome<Value> {
        let ty = self.outermost(ty)?;
        Ok(self.checker.nbe.family_indices(ty)?[0])
    }

    fn natural(&mut self, expr: ExprId, digits: &str) -> Outcome<Term<'a>> {
        // Reading decimal digits takes quadratic time.
        self.checker.nbe.spend((digits.len() / 19).saturating_pow(2))?;
        let value = Natural::from_decimal(digits).ok_or_else(|| self.out_of_range(expr))?;
        Ok(self.arena.term(TermView::Nat(&value)))
    }

    pub(crate) fn int(&mut self, expr: ExprId, text: &str) -> Outcome<Typed<'a>> {
        let value = text.parse().map_err(|_| self.out_of_range(expr))?;
        Ok((self.arena.term(TermView::Int(value)), Value::INT))
    }

    #[inline(never)]
    pub(crate) fn float(&mut self, expr: ExprId, text: &str) -> Outcome<Typed<'a>> {
        // Data from Rust may spell out `inf` or `NaN`.
        let value = text.parse().ok().filter(|x: &f64| x.is_finite() || !text.contains('.'));
        let value = value.ok_or_else(|| self.float_out_of_range(expr))?;
        Ok((self.arena.term(TermView::Float(value)), Value::FLOAT))
    }

    /// `k`, at the type `Fin (p + k + 1)`, is `wrap {p + k} k`.
    fn index_literal(&mut self, expr: ExprId, digits: &str, fin: Value) -> Outcome<Term<'a>> {
        let size = self.first_argument(fin)?;
        let (size, open) = self.instantiate(size)?;
        if let Some(hole) = self.wait(expr, fin, &open, Rest::Check) {
            return Ok(hole);
        }
        if !open.is_empty() {
            return Err(self.undetermined_type(Some(expr)));
        }
        let (index, size) = (self.natural(expr, digits)?, self.checker.nbe.force(size)?);
        let Some(last) = self.checker.nbe.predecessor(size) else {
            return Err(self.not_an_index(expr, fin));
        };
        let last = self.written(last, self.tree.span(expr))?;
        let fits = self.arena.term(TermView::Binary(Operator::Le, Number::Nat, index, last));
        let [fits, yes] =
            [fits, self.arena.term(TermView::Bool(true))].map(|term| self.checker.delay(term));
        if !self.checker.nbe.equal(fits, yes)? {
            return Err(self.not_an_index(expr, fin));
        }
        Ok(self.applied_to(self.arena.term(TermView::Const(Global::WRAP)), [last, index]))
    }

    /// `expr` as an `Int` if it can be one, and else at the type that it has.
    pub(crate) fn int_or_other(&mut self, expr: ExprId) -> Outcome<Typed<'a>> {
        if !self.misfits.contains(&expr) {
            if let Ok(int) = self.attempt(|this| this.check(expr, Value::INT))? {
                return Ok((int, Value::INT));
            }
            self.misfits.insert(expr);
        }
        self.infer(expr).and_then(|typed| self.with_implicits(expr, typed))
    }

    /// `[M, N]`: a list or an array if one is expected. If nothing is, an array unless `M` is an `Int`.
    #[inline(never)]
    pub(crate) fn sequence(
        &mut self,
        whole: ExprId,
        elements: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        if let Some(hole) = self.await_type(whole, expected)? {
            return Ok(hole);
        }
        let family = self.expected_family(expected)?;
        if let Some((ty, family)) = expected.zip(family.filter(|&it| it != Global::VECTOR))
            && let Some(shape) = self.list_shape(family)?
        {
            return Ok((self.list(whole, elements, shape, ty)?, ty));
        }
        let is_free = expected.map_or(Ok(true), |ty| self.blockers(ty).map(|it| !it.is_empty()))?;
        let (mut terms, content, is_array) = match (expected, family, elements) {
            (Some(array), Some(Global::ARRAY), _) => {
                let content = self.first_argument(array)?;
                (Vec::new(), self.checker.nbe.as_type(content)?, true)
            }
            (.., &[first, ..]) if is_free => {
                let (first, content) = self.int_or_other(first)?;
                (vec![first], content, self.outermost(content)? != Value::INT)
            }
            _ => (Vec::new(), Value::INT, false),
        };
        for &element in &elements[terms.len()..] {
            terms.push(self.check(element, content)?);
        }
        let (term, family) = match is_array {
            true => {
                self.written(content, self.tree.span(whole)).map(|ty| self.array(ty, &terms))?
            }
            false => self.vector(&terms),
        };
        Ok((term, self.checker.delay(self.arena.ty(TypeView::App(family, self.size(terms.len()))))))
    }

    /// The term, and its type but for the size.
    fn vector(&self, elements: &[Term<'a>]) -> (Term<'a>, Type<'a>) {
        let [nil, cons] =
            [Global::NIL, Global::CONS].map(|it| self.arena.term(TermView::Const(it)));
        let prepend = |rest, (n, &first)| self.applied_to(cons, [self.size(n), first, rest]);
        let family = self.arena.ty(TypeView::Const(Global::VECTOR));
        (elements.iter().rev().enumerate().fold(nil, prepend), family)
    }

    /// Likewise.
    fn array(&self, content: Type<'a>, elements: &[Term<'a>]) -> (Term<'a>, Type<'a>) {
        let arena = self.arena;
        let [empty, push] = [Global::EMPTY, Global::PUSH].map(|global| {
            arena.term(TermView::TypeApp(arena.term(TermView::Const(global)), content))
        });
        let append = |rest, (n, &last)| self.applied_to(push, [self.size(n), rest, last]);
        let family = arena.ty(TypeView::TypeApp(arena.ty(TypeView::Const(Global::ARRAY)), content));
        (elements.iter().enumerate().fold(empty, append), family)
    }

    pub(crate) fn size(&self, size: usize) -> Term<'a> {
        self.arena.term(TermView::Nat(&Natural::from(size as u64)))
    }

    pub(crate) fn applied_to<const N: usize>(
        &self,
        head: Term<'a>,
        arguments: [Term<'a>; N],
    ) -> Term<'a> {
        arguments.into_iter().fold(head, |call, next| self.arena.term(TermView::App(call, next)))
    }
}
