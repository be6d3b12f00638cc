//! Unknowns that leave the scope of their variables, while something inside that scope still waits.
//!
//! The type of `\n p. match p with …` may turn out to mention `n`, after the function has been applied
//! to 3. A probe is blind to that application. So an unknown that goes under a binder either may not
//! mention the variable any more, or is *lifted*: a new unknown, applied to the variable, takes its
//! place, and is solved by a λ later.

use super::{Role, Task, UnknownId};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::{Hole, LocalKind, Metered, ScopeId, Value, fill_holes};
use lmd_kernel::{Binder, Global, Index, StageIndex, Term, TermView, TypeView};
use lmd_unify::internal::{Goal, Place, Unknown};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// `function` is to be `base`, abstracted over the variables from `depth` on, once `hole` is solved.
#[derive(Clone, Copy)]
pub struct Lift {
    function: UnknownId,
    base: UnknownId,
    hole: UnknownId,
    depth: u32,
}

/// What is done with the type of a `match` that waits. An equation from outside can solve it only if it
/// is not lifted, so that is tried first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Results {
    #[default]
    Unseen,
    Confined,
    Lifted,
}

impl<'a> Elaborator<'a, '_> {
    /// `ty` with its solutions, fit to go under binders for the variables from `depth` on.
    pub(crate) fn leaving(&mut self, ty: Value, depth: u32) -> Outcome<Value> {
        let (ty, open) = self.instantiate(ty)?;
        let mut pairs = Vec::new();
        for id in open {
            let Unknown { probe, reach, role, .. } = self.unknowns[id];
            let mut stand_in = probe;
            if self.last_in_scope(reach)?.1 > depth {
                if let Some(hole) = self.awaited(id) {
                    let here = self.place();
                    let call = self.lifted(id, hole, here, depth)?;
                    stand_in = self.checker.evaluate(call)?;
                } else {
                    let outside = self.sites[..depth as usize]
                        .last()
                        .map_or(ScopeId::EMPTY, |site| site.frame);
                    self.unknowns.restrict(id, outside, None);
                    let bound = &self.checker.locals()[depth as usize..];
                    self.doubts_stages |=
                        bound.last().is_some_and(|it| it.kind == LocalKind::Stage);
                    self.doubt = self.doubt.or(match role {
                        Role::Domain(binder) => Some(binder.span),
                        Role::Type(expr) | Role::Argument(_, expr) => Some(self.tree.span(expr)),
                        _ => None,
                    });
                }
            }
            pairs.push((probe, stand_in));
        }
        if pairs.iter().all(|(probe, value)| probe == value) {
            return Ok(ty);
        }
        Ok(self.checker.substitute(ty, &pairs, self.unknowns.reading())?)
    }

    /// The hole after which `id` is known, if it is to be lifted.
    fn awaited(&mut self, id: UnknownId) -> Option<UnknownId> {
        let unknowns = &self.unknowns;
        let Unknown { role, probe, .. } = unknowns[id];
        if let Role::Postponed(..) | Role::Lifted = role {
            return Some(id);
        }
        // A stage cannot be a function.
        let hole = unknowns.awaits(id).filter(|_| !Hole::from(probe).is_stage())?;
        if self.results == Results::Lifted {
            return Some(hole);
        }
        self.results = Results::Confined;
        None
    }

    /// The value of an argument. A lifted type keeps all its arguments, and so would keep their holes out of scope.
    #[inline]
    pub(crate) fn argument_value(&mut self, mut term: Term<'a>) -> Outcome<Value> {
        if self.results == Results::Lifted {
            term = self.with_holes_lifted(term, self.depth())?;
            self.wake()?;
        }
        Ok(self.checker.delay(term))
    }

    /// `term` for evaluation: each hole that lies under a binder from `depth` on is lifted.
    pub(crate) fn with_holes_lifted(&mut self, term: Term<'a>, depth: u32) -> Outcome<Term<'a>> {
        let (arena, here, met) = (self.arena, self.depth(), RefCell::new(Vec::<Hole>::new()));
        fill_holes(arena, self.meter(), (term, here), &|hole| {
            met.borrow_mut().push(hole);
            None
        })?;
        let mut calls = FxHashMap::default();
        for hole in met.into_inner() {
            if let Some(id) = self.unknowns.find(hole.into())
                && let Unknown { role, home, solution, .. } = self.unknowns[id]
                // Any other is left for an equation to solve.
                && (solution.is_some() || matches!(role, Role::Postponed(..)))
                && let size = self.size_of(home)
                && size > depth
            {
                calls.insert(hole, (self.lifted(id, id, home, depth)?, size));
            }
        }
        if calls.is_empty() {
            return Ok(term);
        }
        Ok(fill_holes(arena, self.meter(), (term, here), &|hole| calls.get(&hole).copied())?)
    }

    /// Syntax of `place` that stands for `base`.
    fn lifted(
        &mut self,
        base: UnknownId,
        hole: UnknownId,
        place: Place,
        depth: u32,
    ) -> Outcome<Term<'a>> {
        let (outside, kinds) = self.variables_from(place, depth);
        self.checker.nbe.spend(4 * kinds.len())?;
        let function = self.unknown_at(outside, Role::Lifted);
        self.sleep_until_lifted(Lift { function, base, hole, depth }, place);
        let head = self.checker.nbe.hole(self.unknowns.probe(function));
        Ok(kinds.into_iter().enumerate().rfold(head, |call, (index, kind)| {
            let stage = [StageIndex(index as u32)];
            self.arena.term(match kind {
                LocalKind::Stage => TermView::StageApp(call, &stage),
                _ => TermView::App(call, self.arena.term(TermView::Var(Index(index as u32)))),
            })
        }))
    }

    fn sleep_until_lifted(&mut self, lift: Lift, place: Place) {
        let position = self.unknowns.sleep(place, Goal::Other(Task::Lift(lift)), &[lift.hole]);
        if self.unknowns[lift.hole].solution.is_some() {
            self.unknowns.due.push(position);
        }
    }

    /// Solves a lifted unknown, at the place where it was lifted.
    pub(super) fn finish_lift(&mut self, lift: Lift) -> Outcome<()> {
        let (Lift { function, base, hole, depth }, here) = (lift, self.place());
        if self.unknowns[hole].solution.is_none() {
            self.sleep_until_lifted(lift, here);
            return Ok(());
        }
        let locals = self.checker.locals()[depth as usize..].to_vec();
        let mut env = locals[0].outside;
        let body = match self.unknowns[base] {
            // Reading a term back would compute it.
            Unknown { role: Role::Postponed(_, Some(term)), home, .. }
                if home.scope == here.scope =>
            {
                self.with_holes_lifted(term, depth)?
            }
            Unknown { probe, role, .. } => {
                let is_in_term =
                    base == hole && !matches!(role, Role::Postponed(..) | Role::Lifted);
                let value = if is_in_term { probe } else { self.leaving(probe, depth)? };
                let (value, open) = self.instantiate(value)?;
                let mut variables: Vec<_> =
                    open.iter().map(|&id| self.unknowns.probe(id)).collect();
                env = variables.iter().fold(env, |env, &probe| self.checker.extend(env, probe));
                variables.extend(locals.iter().map(|local| match local.kind {
                    LocalKind::Definition => self.checker.nbe.probe(),
                    _ => local.value,
                }));
                self.truncate(depth);
                self.checker.read_with_probes(value, &variables)?
            }
        };
        // Conversion looks at no annotation.
        let (x, any) = (Binder::new("_"), self.arena.ty(TypeView::Const(Global::BOOL)));
        let lambda = locals.iter().rfold(body, |body, local| {
            self.arena.term(match local.kind {
                LocalKind::Stage => TermView::StageLam(x, body),
                _ => TermView::Lam(x, any, body),
            })
        });
        let solution = self.checker.delay_in(lambda, env);
        self.unknowns.solve(function, solution);
        Ok(())
    }
}
