//! Staged reduction: call by value, left to right, and under a quote only what reaches stage ε.
//!
//! Only the length of the current stage matters here, so `stage` is a number.

use crate::Rule;
use crate::group::recursive;
use crate::place::Place;
use crate::semantics::{Result, Semantics};
use crate::syntax::{Argument, Expr, Part};
use lmd_kernel::{Error, ErrorKind, Global, Operator, Role, Term, TermView};

/// A step and its result, or `None` for a value.
pub(crate) type Step<'a> = Option<(Rule, Term<'a>)>;

impl<'a> Semantics<'a> {
    /// [`step`](Self::step) on a whole term, which stands at `place`.
    pub(crate) fn whole_step(&mut self, term: Term<'a>, place: &mut Place) -> Result<Step<'a>> {
        self.has_moved_a_type = false;
        let Some((rule, reduct)) = self.step(term, place.stage.len())? else { return Ok(None) };
        Ok(Some((rule, self.with_types_lifted(reduct.into(), place)?.term())))
    }

    /// `M ⟶s N`. A failure that the language names is a `Runtime` error. Any other way to be
    /// stuck is a `Type` error, which progress rules out.
    fn step(&mut self, term: Term<'a>, stage: usize) -> Result<Step<'a>> {
        let whole = Expr::Term(term);
        for (position, part) in whole.parts().into_iter().enumerate() {
            if !is_executed(term, position, part, stage) {
                continue;
            }
            let inner = self.descend(|this| this.step(part.expr.term(), part.stage.length(stage)));
            if let Some((rule, reduct)) = inner? {
                return Ok(Some((
                    rule,
                    whole.with_part(self.arena, position, reduct.into()).term(),
                )));
            }
        }
        match (stage, term.view()) {
            (0, _) => self.execute(term),
            (1, TermView::Splice(a, code)) => match code.view() {
                TermView::Quote(b, body) if a == b => Ok(Some((Rule::Splice, body))),
                _ => self.refuse("a splice", &[code]),
            },
            _ => Ok(None),
        }
    }

    /// The step at stage ε of a term whose executed parts are values.
    fn execute(&mut self, term: Term<'a>) -> Result<Step<'a>> {
        Ok(Some(match term.view() {
            TermView::App(function, value) => {
                return self.enter(term, function, Argument::Term(value));
            }
            TermView::StageApp(function, a) => {
                return self.enter(term, function, Argument::Stage(a));
            }
            TermView::TypeApp(function, ty) => {
                return self.enter(term, function, Argument::Type(ty));
            }
            TermView::Case(case) => match self.select(&case.parts())? {
                Some(arm) => (Rule::Match, arm.term()),
                None => return self.refuse("`match`", &[case.parts().scrutinee]),
            },
            TermView::Const(global) => match self.signature.definition(self.arena, global) {
                Some(body) => (Rule::Delta, body),
                None => return self.execute_call(term),
            },
            TermView::Let(_, _, value, body) => (Rule::Let, self.substitute(body, value)?),
            TermView::LetGroup(group, body) => (Rule::Let, self.with_members(body, group)?.term()),
            TermView::If(test, yes, no) => match test.view() {
                TermView::Bool(test) => (Rule::If, if test { yes } else { no }),
                _ => return self.refuse("`if`", &[test]),
            },
            TermView::Match(scrutinee, _, zero, (_, successor)) => match small_nat(scrutinee) {
                Some(0) => (Rule::Match, zero),
                Some(n) => (Rule::Match, self.substitute(successor, self.nat(n - 1))?),
                None => return self.refuse("`match`", &[scrutinee]),
            },
            TermView::Binary(operator, _, left, right) => match self.operate(term)? {
                Some(result) => (Rule::Primitive, within_range(result)?),
                None if !is_number(left) || !is_number(right) => {
                    return self.refuse(&format!("`{}`", operator.symbol()), &[left, right]);
                }
                None if is_division_by_zero(operator, right) => return fail("division by zero"),
                None => return fail(OVERFLOW),
            },
            TermView::Negate(operand) => match self.operate(term)? {
                Some(result) => (Rule::Primitive, result),
                None if is_number(operand) => return fail(OVERFLOW),
                None => return self.refuse("`-`", &[operand]),
            },
            TermView::Nat(_) => return within_range(term).map(|_| None),
            TermView::Var(_) | TermView::Splice(..) | TermView::Csp(..) => return stuck(),
            _ => return Ok(None),
        }))
    }

    fn enter(
        &mut self,
        call: Term<'a>,
        function: Term<'a>,
        argument: Argument<'a, 'a>,
    ) -> Result<Step<'a>> {
        Ok(Some(match (function.view(), argument) {
            (TermView::Lam(_, _, body), Argument::Term(_) | Argument::Type(_)) => {
                (Rule::Beta, self.instantiate(body, argument)?.term())
            }
            (TermView::StageLam(_, body), Argument::Stage(_)) => {
                (Rule::Stage, self.instantiate(body, argument)?.term())
            }
            _ if let Some((_, body)) = recursive(function) => {
                let unfolded = self.with_itself(body, function)?;
                (Rule::Fix, self.apply(unfolded, &[argument]))
            }
            (
                TermView::Const(_)
                | TermView::App(..)
                | TermView::StageApp(..)
                | TermView::TypeApp(..),
                _,
            ) => {
                return self.execute_call(call);
            }
            _ => return stuck(),
        }))
    }

    /// A constant applied to values is a value, and so is a primitive that waits for more.
    fn execute_call(&mut self, call: Term<'a>) -> Result<Step<'a>> {
        let Some(call) = self.saturated(call)? else { return Ok(None) };
        match self.call(&call)? {
            Some(result) => Ok(Some((Rule::Primitive, within_range(result)?))),
            None if call.primitive == Global::FLOOR && is_number(call.arguments[0]) => {
                fail(OVERFLOW)
            }
            None => {
                let name = format!("`{}`", self.signature.name(call.primitive).unwrap_or_default());
                self.refuse(&name, &call.arguments)
            }
        }
    }

    /// Says why `user` cannot compute with `operands`.
    fn refuse(&mut self, user: &str, operands: &[Term<'a>]) -> Result<Step<'a>> {
        let mut pending = operands.to_vec();
        while let Some(operand) = pending.pop() {
            match self.global_call(operand)? {
                Some((
                    Global::NIL | Global::CONS | Global::EMPTY | Global::PUSH | Global::FROM_BYTES,
                    parts,
                )) => pending.extend(parts.iter().skip(1)),
                Some((global, _))
                    if global.role() == Role::Constant
                        && self.signature.constructor(global).is_none() =>
                {
                    let name = self.signature.name(global).unwrap_or_default();
                    return fail(&format!("{user} needs the value of the constant `{name}`"));
                }
                _ => {}
            }
        }
        stuck()
    }
}

/// Whether the hole of an evaluation context may lie in this part.
fn is_executed(whole: Term, position: usize, part: Part, stage: usize) -> bool {
    match whole.view() {
        _ if part.annotation => false,
        _ if stage > 0 => true,
        TermView::Lam(..) | TermView::Fix(..) | TermView::Let(..) => part.binds == 0,
        TermView::LetGroup(..) | TermView::Member(..) => false,
        TermView::If(..) | TermView::Match(..) | TermView::Case(_) => position == 0,
        _ => true,
    }
}

const OVERFLOW: &str = "the result does not fit in an `Int`";

fn small_nat(term: Term) -> Option<u64> {
    if let TermView::Nat(nat) = term.view() { nat.to_u64() } else { None }
}

fn is_number(term: Term) -> bool {
    matches!(term.view(), TermView::Int(_) | TermView::Nat(_) | TermView::Float(_))
}

fn is_division_by_zero(operator: Operator, divisor: Term) -> bool {
    matches!(operator, Operator::Div | Operator::Mod)
        && (matches!(divisor.view(), TermView::Int(0)) || small_nat(divisor) == Some(0))
}

/// Whether it is a `Nat` past the largest `Int`, which execution refuses.
pub(crate) fn is_too_large(term: Term) -> bool {
    matches!(term.view(), TermView::Nat(_)) && small_nat(term).is_none_or(|n| n > i64::MAX as u64)
}

fn within_range(term: Term) -> Result<Term> {
    if is_too_large(term) { fail("a `Nat` is past the largest `Int`") } else { Ok(term) }
}

fn fail<T>(message: &str) -> Result<T> {
    Err(Error::new(ErrorKind::Runtime, message))
}

fn stuck<T>() -> Result<T> {
    Err(Error::new(ErrorKind::Type, "the term is stuck: it is not a value, and it has no step"))
}
