//! Implicit arguments: solved within one application, by matching and by linear equations.
//!
//! An argument that is not known yet stands as a probe in the function's type. Each round walks
//! that type again with what is known, and learns one thing more.

use crate::application::{Function, Meeting, StageArgument};
use crate::binding::Parameter;
use crate::elaborator::{Elaborator, Site};
use crate::matching::{Folded, Match};
use crate::report::{Failure, Outcome};
use lmd_kernel::internal::{TypeShape, Value};
use lmd_kernel::{Binder, Term};
use lmd_surface::{self as surface, Expr, ExprId, Mode};

struct Slot<'a> {
    argument: Argument<'a>,
    /// The argument's value, or its probe.
    value: Value,
    /// The parameter's type, as of the last round.
    domain: Value,
}

enum Argument<'a> {
    /// Implicit and not solved. It goes after the expression.
    Unknown(Binder<'a>, ExprId),
    Solved(Binder<'a>, ExprId),
    /// Written, and not elaborated; with the reason, if its type could not be inferred.
    Waiting(ExprId, Option<Failure>),
    /// Elaborated before its parameter's type was known, with its own type.
    Inferred(ExprId, Term<'a>, Value),
    Checked(Term<'a>),
    Stage(StageArgument),
}

/// What an argument tells before its parameter's type is known.
enum Learned<'a> {
    Type(Term<'a>, Value),
    Solution(Value, Value),
}

fn unknowns(slots: &[Slot]) -> Vec<Value> {
    slots
        .iter()
        .filter(|slot| matches!(slot.argument, Argument::Unknown(..)))
        .map(|slot| slot.value)
        .collect()
}

fn assign(slots: &mut [Slot], unknown: Value, solution: Value) {
    for slot in slots.iter_mut().filter(|slot| slot.value == unknown) {
        if let Argument::Unknown(binder, site) = slot.argument {
            (slot.argument, slot.value) = (Argument::Solved(binder, site), solution);
        }
    }
}

impl<'a> Elaborator<'a, '_> {
    /// Applies `function`, written at `site`, whose next parameter is an implicit one to solve.
    #[inline(never)]
    pub(crate) fn apply_with_implicits<F: Function<'a>>(
        &mut self,
        function: F,
        ty: Value,
        site: ExprId,
        spine: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<(F, Value)> {
        let mut slots = self.slots(F::IS_TYPE, ty, site, spine, expected)?;
        let whole = spine.last().copied().unwrap_or(site);
        while slots.iter().any(|slot| matches!(slot.argument, Argument::Unknown(..))) {
            let result = self.walk(ty, &mut slots)?;
            if F::IS_TYPE && expected.is_some() && self.checker.nbe.force(result)? != Value::STAR {
                return Err(self.too_few_indices(whole, ty));
            }
            let mut clash = None;
            let goal = expected.map(|expected| (whole, result, expected, true));
            // `f ?n = f 3` may have other solutions than 3, so that one is the last resort.
            let learned = self.solve_one(&mut slots, goal, Folded::Unfold, &mut clash)?
                || self.elaborate_one(&mut slots)?
                || self.solve_one(&mut slots, goal, Folded::Match, &mut clash)?;
            if !learned {
                return Err(self.unsolved(slots, clash));
            }
        }
        self.finish(function, ty, slots)
    }

    fn slots(
        &mut self,
        is_type: bool,
        mut ty: Value,
        mut site: ExprId,
        mut spine: &[ExprId],
        expected: Option<Value>,
    ) -> Outcome<Vec<Slot<'a>>> {
        let mut slots = Vec::new();
        while !spine.is_empty() || self.wants_implicit(ty, expected)? {
            self.checker.nbe.spend(4)?;
            let shape = self.checker.nbe.type_shape(ty)?;
            let meeting = spine
                .first()
                .map_or(Ok(Meeting::Skipped), |&next| self.meet(is_type, ty, shape, next))?;
            let (TypeShape::Pi(binder, _, rest) | TypeShape::Forall(binder, rest)) = shape else {
                break;
            };
            let (argument, value) = match meeting {
                Meeting::Skipped => (Argument::Unknown(binder, site), self.checker.nbe.probe()),
                Meeting::Term(expr) => (Argument::Waiting(expr, None), self.checker.nbe.probe()),
                Meeting::Stage(stage, value) => (Argument::Stage(stage), value),
            };
            if !matches!(argument, Argument::Unknown(..)) {
                (site, spine) = (spine[0], &spine[1..]);
            }
            slots.push(Slot { argument, value, domain: Value::STAR });
            ty = self.checker.nbe.instantiate(rest, value)?;
        }
        Ok(slots)
    }

    /// Records each parameter's type, and returns the result type.
    fn walk(&mut self, mut ty: Value, slots: &mut [Slot<'a>]) -> Outcome<Value> {
        for slot in slots {
            self.checker.nbe.spend(8)?;
            let rest = match self.checker.nbe.type_shape(ty)? {
                TypeShape::Pi(_, domain, rest) => {
                    slot.domain = domain;
                    rest
                }
                TypeShape::Forall(_, rest) => rest,
                _ => break,
            };
            ty = self.checker.nbe.instantiate(rest, slot.value)?;
        }
        Ok(ty)
    }

    /// Solves one unknown from the type of an argument or from the expected type.
    fn solve_one(
        &mut self,
        slots: &mut [Slot<'a>],
        goal: Option<Equation>,
        folded: Folded,
        clash: &mut Option<Equation>,
    ) -> Outcome<bool> {
        let inferred = slots.iter().filter_map(|slot| match slot.argument {
            Argument::Inferred(expr, _, ty) => Some((expr, slot.domain, ty, false)),
            _ => None,
        });
        for equation @ (_, pattern, target, _) in inferred.chain(goal).collect::<Vec<_>>() {
            match self.match_values(pattern, target, &unknowns(slots), folded)? {
                Match::Solves(unknown, solution) => {
                    assign(slots, unknown, solution);
                    return Ok(true);
                }
                Match::Clashes => *clash = clash.or(Some(equation)),
                Match::Nothing => {}
            }
        }
        Ok(false)
    }

    /// Elaborates one written argument: checked if its parameter's type is known, else inferred.
    fn elaborate_one(&mut self, slots: &mut [Slot<'a>]) -> Outcome<bool> {
        // What is inferred may have to be checked again, and nesting would multiply that work.
        // So the arguments that gain from a known type go last.
        let mut order: Vec<_> = (0..slots.len()).collect();
        order.sort_by_key(
            |&at| matches!(slots[at].argument, Argument::Waiting(expr, _) if self.is_guided(expr)),
        );
        for at in order {
            let (Argument::Waiting(expr, failure), domain) =
                (&slots[at].argument, slots[at].domain)
            else {
                continue;
            };
            let (expr, unknowns) = (*expr, unknowns(slots));
            let (argument, term) = if !self.checker.holds_probe(domain)? {
                let term = self.check(expr, domain)?;
                (Argument::Checked(term), term)
            } else if failure.is_some() {
                continue;
            } else {
                match self.attempt(|this| this.infer_argument(expr, domain, &unknowns))? {
                    Ok(Learned::Type(term, ty)) => (Argument::Inferred(expr, term, ty), term),
                    Ok(Learned::Solution(unknown, solution)) => {
                        assign(slots, unknown, solution);
                        return Ok(true);
                    }
                    Err(failure) if failure.is_lack_of_information() || self.is_guided(expr) => {
                        slots[at].argument = Argument::Waiting(expr, Some(failure));
                        continue;
                    }
                    Err(failure) => return Err(failure),
                }
            };
            (slots[at].argument, slots[at].value) = (argument, self.checker.delay(term));
            return Ok(true);
        }
        Ok(false)
    }

    /// Whether an expected type can change how `expr` is read, other than by solving implicits.
    fn is_guided(&self, expr: ExprId) -> bool {
        matches!(
            self.tree[expr],
            Expr::Lambda(..) | Expr::Staged(..) | Expr::Fix(..) | Expr::Let(..) | Expr::If(..)
        )
    }

    fn infer_argument(
        &mut self,
        expr: ExprId,
        domain: Value,
        unknowns: &[Value],
    ) -> Outcome<Learned<'a>> {
        if let Expr::Lambda(binders, body) = self.tree[expr] {
            return self.infer_function(&self.tree[binders], body, domain, unknowns);
        }
        let (term, ty) = self.infer(expr)?;
        if self.wants_implicit(ty, Some(domain))? {
            return Err(self.undetermined(expr, "_"));
        }
        Ok(Learned::Type(term, ty))
    }

    /// A λ against a type with unknowns. Its annotations may solve one, and the type may stand in
    /// for annotations that it lacks.
    fn infer_function(
        &mut self,
        binders: &[surface::Binder],
        body: ExprId,
        mut guide: Value,
        unknowns: &[Value],
    ) -> Outcome<Learned<'a>> {
        let (depth, mut parameters) = (self.depth(), Vec::new());
        for (position, binder) in binders.iter().enumerate() {
            let shape = self.checker.nbe.type_shape(guide)?;
            let ty = match (self.annotation(binders, position, &parameters)?, shape) {
                (None, _) if binder.mode == Mode::Stage => None,
                (None, TypeShape::Pi(_, domain, _)) if !self.checker.holds_probe(domain)? => {
                    Some(self.written(domain, binder.span)?)
                }
                (None, _) => return Err(self.needs_annotation(binder)),
                (Some(ty), TypeShape::Pi(_, domain, _)) => {
                    let written = self.checker.delay(ty);
                    if let Match::Solves(unknown, solution) =
                        self.match_values(domain, written, unknowns, Folded::Unfold)?
                    {
                        self.truncate(depth);
                        // It may mention an earlier parameter, which is now out of scope.
                        return match self.checker.holds_probe(solution)? {
                            true => Err(self.undetermined(body, "_")),
                            false => Ok(Learned::Solution(unknown, solution)),
                        };
                    }
                    Some(ty)
                }
                (ty, _) => ty,
            };
            parameters.push(Parameter { binder: self.core_binder(binder), ty });
            let variable = self.bind(parameters[position], Site::of(binder));
            guide = match (shape, ty) {
                (TypeShape::Pi(_, _, rest), Some(_)) | (TypeShape::Forall(_, rest), None) => {
                    self.checker.nbe.instantiate(rest, variable)?
                }
                _ => Value::STAR,
            };
        }
        let (body, ty) = self.infer(body)?;
        Ok(Learned::Type(self.lambda(&parameters, body), self.generalize(depth, ty)))
    }

    /// Checks every argument in order, now that all the implicit ones are known.
    fn finish<F: Function<'a>>(
        &mut self,
        mut function: F,
        mut ty: Value,
        slots: Vec<Slot<'a>>,
    ) -> Outcome<(F, Value)> {
        for Slot { argument, value, .. } in slots {
            (function, ty) = match (self.checker.nbe.type_shape(ty)?, argument) {
                (TypeShape::Forall(_, rest), Argument::Stage(stage)) => (
                    function.to_stage(self.arena, &stage),
                    self.checker.nbe.instantiate(rest, value)?,
                ),
                (TypeShape::Pi(_, domain, rest), argument) => {
                    let term = self.settle(argument, value, domain)?;
                    let value = self.checker.delay(term);
                    (function.to_term(self.arena, term), self.checker.nbe.instantiate(rest, value)?)
                }
                _ => break,
            };
        }
        Ok((function, ty))
    }

    fn settle(&mut self, argument: Argument<'a>, value: Value, domain: Value) -> Outcome<Term<'a>> {
        match argument {
            Argument::Checked(term) => Ok(term),
            Argument::Waiting(expr, _) => self.check(expr, domain),
            Argument::Inferred(_, term, found) if self.checker.nbe.equal(domain, found)? => {
                Ok(term)
            }
            // Its literals may have been taken for `Int`s.
            Argument::Inferred(expr, ..) if self.is_guided(expr) => self.check(expr, domain),
            Argument::Inferred(expr, _, found) => Err(self.mismatch(expr, domain, found)),
            Argument::Solved(binder, site) => {
                let term = self
                    .read(value)
                    .map_err(|error| self.unwritable_solution(error, site, binder, value))?;
                // Matching looks at no types, so the solution is checked like a written argument.
                self.checker
                    .check(term, domain)
                    .map_err(|error| self.unfit_solution(error, site, binder))?;
                self.observe_solution(site, term);
                Ok(term)
            }
            Argument::Unknown(..) | Argument::Stage(_) => {
                unreachable!("every unknown is solved, and stages meet ∀")
            }
        }
    }

    fn unsolved(&mut self, slots: Vec<Slot<'a>>, clash: Option<Equation>) -> Failure {
        let (mut unknown, mut placeholders) = (None, Vec::new());
        for slot in slots {
            match slot.argument {
                Argument::Unknown(binder, site) => {
                    unknown = unknown.or(Some((binder, site)));
                    placeholders.push((slot.value, binder));
                }
                Argument::Waiting(_, Some(failure)) if !failure.is_lack_of_information() => {
                    return failure;
                }
                Argument::Waiting(..) => placeholders.push((slot.value, Binder::new("_"))),
                _ => {}
            }
        }
        match (clash, unknown) {
            (Some(equation), _) => self.no_solution(equation, &placeholders),
            (None, Some((binder, site))) => self.undetermined(site, binder.name()),
            (None, None) => Failure::Inherited,
        }
    }
}

/// An expression, a type with probes, the type to match it with, and whether the first of the two
/// is the expression's own.
pub(crate) type Equation = (ExprId, Value, Value, bool);
