//! An application with implicit arguments: each becomes an [unknown](crate::unify).

use crate::Classified;
use crate::application::{Function, Meeting, StageArgument};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use crate::unify::{Mark, Role, UnknownId};
use lmd_kernel::internal::{Closure, Metered, TypeShape, Value};
use lmd_surface::{Expr, ExprId};
use lmd_unify::internal::Engine;

enum Argument<'a> {
    Implicit(UnknownId),
    /// With the unknown for its value, and its term once it has been elaborated.
    Written(ExprId, UnknownId, Option<Classified<'a>>),
    Stage(StageArgument, Value),
}

/// Which written arguments to elaborate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    /// Those that tell more than they need to be told, until the implicit ones are solved.
    Telling,
    /// Those that check although their type is not known in full.
    Trying,
    Rest,
}

impl<'a> Elaborator<'a, '_> {
    /// Applies `function`, written at `site`, whose next parameter is an implicit one to solve.
    #[inline(never)]
    pub(crate) fn apply_with_implicits<F: Function<'a>>(
        &mut self,
        (function, ty): (F, Value),
        site: ExprId,
        spine: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<(F, Value)> {
        let (mark, whole) = (self.unknowns.mark(), spine.last().copied().unwrap_or(site));
        let expected_is_open =
            expected.map(|ty| self.instantiate(ty)).transpose()?.is_some_and(|ty| !ty.1.is_empty());
        self.unknowns.are_expected = true;
        let (mut arguments, result, rest) =
            self.arguments(F::IS_TYPE, ty, site, spine, expected)?;
        let (finally, expected) = (expected, expected.filter(|_| rest.is_empty()));
        let met = match expected {
            Some(_) if F::IS_TYPE && self.checker.nbe.force(result)? != Value::STAR => {
                return Err(self.too_few_indices(whole, ty));
            }
            // A result that does not fit is reported once the arguments have said what it is.
            Some(expected) => {
                Engine(self).try_to_require(whole, expected, result)?.then_some(expected)
            }
            None => None,
        };
        for turn in [Turn::Telling, Turn::Trying, Turn::Rest] {
            self.check_arguments(ty, &mut arguments, turn, mark)?;
        }
        if !expected_is_open {
            self.guess(mark)?;
        }
        let (function, result) = self.assemble(function, ty, arguments)?;
        if let (Some(expected), None, false) = (expected, met, F::IS_TYPE) {
            self.require(whole, expected, result)?;
        }
        self.unknowns.release(mark);
        match spine[..spine.len() - rest.len()].last() {
            Some(&site) if !rest.is_empty() => {
                self.deeper(|this| this.apply(function, result, site, rest, finally))
            }
            _ => Ok((function, met.unwrap_or(result))),
        }
    }

    /// Pairs the spine with the parameters, and finds the type of the result. It stops short of the
    /// rest of the spine if the arguments so far have to say what that type is.
    fn arguments<'e>(
        &mut self,
        is_type: bool,
        mut ty: Value,
        mut site: ExprId,
        mut spine: &'e [ExprId],
        expected: Option<Value>,
    ) -> Outcome<(Vec<Argument<'a>>, Value, &'e [ExprId])> {
        let (mut arguments, length) = (Vec::new(), spine.len());
        while !spine.is_empty() || self.wants_implicit(ty, expected)? {
            self.checker.nbe.spend(16)?;
            if spine.len() < length
                && !matches!(self.shape(ty)?, TypeShape::Pi(..) | TypeShape::Forall(..))
            {
                break;
            }
            let (shape, meeting) = match spine {
                [] => (self.shape(ty)?, Meeting::Skipped),
                _ => self.meet(is_type, ty, spine)?,
            };
            let (TypeShape::Pi(binder, _, rest) | TypeShape::Forall(binder, rest)) = shape else {
                break;
            };
            let argument = match meeting {
                Meeting::Skipped | Meeting::Idle => Argument::Implicit(Engine(self).argument(
                    Role::Argument(binder, site),
                    shape,
                    is_type,
                )?),
                Meeting::Term(expr) => Argument::Written(expr, self.unknown(Role::Written), None),
                Meeting::Stage(stage, value) => Argument::Stage(stage, value),
            };
            if !matches!(argument, Argument::Implicit(_)) {
                (site, spine) = (spine[0], &spine[1..]);
            }
            ty = self.checker.nbe.instantiate(rest, self.value_of(&argument))?;
            arguments.push(argument);
        }
        Ok((arguments, ty, spine))
    }

    fn value_of(&self, argument: &Argument) -> Value {
        match *argument {
            Argument::Implicit(id) | Argument::Written(_, id, _) => self.unknowns.value(id),
            Argument::Stage(_, value) => value,
        }
    }

    /// The type of the next parameter, unless it is a stage, and what follows it.
    fn parameter(&mut self, ty: Value) -> Outcome<Option<(Option<Value>, Closure)>> {
        self.checker.nbe.spend(4)?;
        Ok(match self.shape(ty)? {
            TypeShape::Pi(_, domain, rest) => Some((Some(domain), rest)),
            TypeShape::Forall(_, rest) => Some((None, rest)),
            _ => None,
        })
    }

    fn check_arguments(
        &mut self,
        mut ty: Value,
        arguments: &mut [Argument<'a>],
        turn: Turn,
        mark: Mark,
    ) -> Outcome<()> {
        let is_pending = |argument: &Argument| matches!(argument, Argument::Written(.., None));
        let (end, mut solved) =
            (arguments.iter().rposition(is_pending).map_or(0, |last| last + 1), 0);
        for position in 0..end {
            let Some((domain, rest)) = self.parameter(ty)? else { break };
            if let (Argument::Written(expr, id, None), Some(domain)) =
                (&arguments[position], domain)
            {
                let (expr, id) = (*expr, *id);
                if turn != Turn::Rest && self.are_solved(arguments, &mut solved)? {
                    break;
                }
                let is_type = self.checker.later_stage_of(domain)? == Some(self.checker.stage());
                let check = |this: &mut Self| this.check_argument(expr, id, domain, mark);
                let checked = match turn {
                    Turn::Telling if self.is_guided(expr) && !is_type => None,
                    Turn::Trying if self.lacks_annotation(expr) => None,
                    // A later argument may say what this one needs to be told.
                    Turn::Trying if position + 1 < end => self.attempt(check)?.ok(),
                    _ => Some(check(self)?),
                };
                arguments[position] = Argument::Written(expr, id, checked);
            }
            ty = self.checker.nbe.instantiate(rest, self.value_of(&arguments[position]))?;
        }
        Ok(())
    }

    /// Whether every implicit argument is known. Those among the first `solved` are.
    fn are_solved(&mut self, arguments: &[Argument], solved: &mut usize) -> Outcome<bool> {
        while let Some(argument) = arguments.get(*solved) {
            if matches!(argument, Argument::Implicit(_))
                && !self.instantiate(self.value_of(argument))?.1.is_empty()
            {
                return Ok(false);
            }
            *solved += 1;
        }
        Ok(true)
    }

    /// Whether an expected type can change how `expr` is read, other than by solving implicits.
    fn is_guided(&self, expr: ExprId) -> bool {
        matches!(
            self.tree[expr],
            Expr::Lambda(..)
                | Expr::Staged(..)
                | Expr::Fix(..)
                | Expr::Let(..)
                | Expr::LetGroup(..)
                | Expr::If(..)
                | Expr::Case(_)
        )
    }

    /// Whether `expr` starts with a parameter that has no type. Its body would guess at one.
    fn lacks_annotation(&self, mut expr: ExprId) -> bool {
        loop {
            expr = match self.tree[expr] {
                Expr::Lambda(binders, _)
                    if self.tree[binders].iter().any(lmd_surface::Binder::lacks_type) =>
                {
                    return true;
                }
                Expr::Lambda(_, body) | Expr::Staged(_, _, body) => body,
                _ => return false,
            };
        }
    }

    /// An argument whose type is known in full need not hear of this application's unknowns.
    pub(crate) fn check_argument(
        &mut self,
        expr: ExprId,
        id: UnknownId,
        domain: Value,
        mark: Mark,
    ) -> Outcome<Classified<'a>> {
        let (domain, open) = self.instantiate(domain)?;
        self.unknowns.are_expected = mark.are_expected || !open.is_empty();
        let (argument, value) = self.written_argument(expr, domain)?;
        self.unknowns.are_expected = true;
        self.unknowns.solve(id, value);
        self.wake().map(|()| argument)
    }

    /// The whole application. Its type has no unknown of its own that is solved.
    fn assemble<F: Function<'a>>(
        &mut self,
        mut function: F,
        mut ty: Value,
        arguments: Vec<Argument<'a>>,
    ) -> Outcome<(F, Value)> {
        for argument in arguments {
            let Some((domain, rest)) = self.parameter(ty)? else { break };
            let mut value = self.value_of(&argument);
            function = match argument {
                Argument::Stage(stage, _) => function.to_stage(self.arena, &stage),
                Argument::Written(.., term) => {
                    term.map_or(function, |term| function.to(self.arena, term))
                }
                Argument::Implicit(id) => {
                    let term;
                    let is_type = self.checker.nbe.quoted_type(value).is_some();
                    (term, value) = self.argument(id, domain.filter(|_| !is_type))?;
                    function.to_term(self.arena, term)
                }
            };
            ty = self.checker.nbe.instantiate(rest, value)?;
        }
        Ok((function, ty))
    }
}
