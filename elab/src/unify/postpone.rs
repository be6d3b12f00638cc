//! Terms that wait for their type: a literal, a λ without annotations, an operator, a `match`.

use super::{Mark, Open, Rest, Role, Task, UnknownId};
use crate::elaborator::{Elaborator, Resolved};
use crate::report::Outcome;
use lmd_kernel::internal::{TypeShape, Value};
use lmd_kernel::{Binder, Term, TypeView};
use lmd_surface::{Expr, ExprId};
use lmd_unify::internal::Goal;

impl<'a> Elaborator<'a, '_> {
    /// An unknown that belongs to no application, for the type of `expr` or a part of it.
    pub(crate) fn unknown_type(&mut self, expr: ExprId) -> Value {
        self.loose_unknown(Role::Type(expr))
    }

    pub(crate) fn loose_unknown(&mut self, role: Role<'a>) -> Value {
        self.unknowns.loose += 1;
        let id = self.unknown(role);
        self.unknowns.probe(id)
    }

    /// Whether nothing at all is known of `ty`.
    #[inline]
    pub(crate) fn is_unknown(&mut self, ty: Value) -> Outcome<bool> {
        Ok(self.unknowns.are_about()
            && self.outermost(ty).map(|ty| self.unknowns.unsolved(ty).is_some())?)
    }

    /// If `ty` is unknown, `expr` says that it is a function type.
    #[inline]
    pub(crate) fn learn_function(&mut self, expr: ExprId, ty: Value) -> Outcome<()> {
        self.learn_stage(ty, None)?;
        if !self.is_unknown(ty)? {
            return Ok(());
        }
        let [domain, result] =
            [(); 2].map(|()| self.unknown_type(expr)).map(|probe| self.checker.nbe.hole(probe));
        let arrow =
            self.checker.delay(self.arena.ty(TypeView::Pi(Binder::new("_"), domain, result)));
        self.require(expr, ty, arrow)
    }

    /// The unknowns that the outermost form of `ty` waits for.
    pub(crate) fn blockers(&mut self, ty: Value) -> Outcome<Open> {
        if !(self.unknowns.are_about() && matches!(self.shape(ty)?, TypeShape::Stuck)) {
            return Ok(Open::new());
        }
        Ok(self.instantiate(ty)?.1)
    }

    /// A hole for `expr`, if it cannot be read before more is known of `expected`.
    #[inline(never)]
    pub(crate) fn postpone(&mut self, expr: ExprId, expected: Value) -> Outcome<Option<Term<'a>>> {
        let needs_type = match self.tree[expr] {
            Expr::Lambda(binders, _) => {
                self.tree[binders].iter().any(lmd_surface::Binder::lacks_type)
            }
            Expr::Number(_) | Expr::Binary(..) => self.tree.is_numeral(expr),
            _ => false,
        };
        let blockers = if needs_type { self.blockers(expected)? } else { Open::new() };
        Ok(self.wait(expr, expected, &blockers, Rest::Check))
    }

    /// The same for a `match` on `variables` whose types are too little known to say which arms it needs.
    pub(crate) fn postpone_match(
        &mut self,
        whole: ExprId,
        variables: Vec<ExprId>,
        expected: Value,
    ) -> Outcome<Option<Term<'a>>> {
        let mut blockers = Open::new();
        for variable in
            variables.into_iter().filter(|_| self.unknowns.are_about()).collect::<Vec<_>>()
        {
            let Some(Resolved::Variable(level)) = self.peek(variable) else { continue };
            let ty = self.declaration(level)?.0;
            blockers.extend(self.blockers(ty)?);
            let ty = self.outermost(ty)?;
            for index in self.checker.data_type(ty)?.map_or(Vec::new(), |ty| ty.indices) {
                blockers.extend(self.instantiate(index)?.1);
            }
        }
        let Some(hole) = self.wait(whole, expected, &blockers, Rest::Check) else {
            return Ok(None);
        };
        if let Expr::Case(case) = self.tree[whole] {
            self.doubt.get_or_insert(self.tree.span(self.tree[case].scrutinee));
        }
        for part in self.instantiate(expected)?.1 {
            if !blockers.contains(&part) {
                self.unknowns.restrict(
                    part,
                    self.unknowns[part].reach,
                    self.unknowns.holes.last().copied(),
                );
            }
        }
        Ok(Some(hole))
    }

    /// A hole for `expr`, until one of `blockers` is solved or the item ends. `None` if it is not to wait.
    pub(crate) fn wait(
        &mut self,
        expr: ExprId,
        expected: Value,
        blockers: &[UnknownId],
        rest: Rest<'a>,
    ) -> Option<Term<'a>> {
        if blockers.is_empty() || self.impatient == Some(expr) {
            return None;
        }
        let id = self.unknown(Role::Postponed(expr, None));
        let place = self.place();
        self.unknowns.sleep(place, Goal::Other(Task::Read(expr, expected, id, rest)), blockers);
        Some(self.hole(id))
    }

    /// Puts `term` into the hole of a postponed one.
    pub(super) fn fill_postponed(&mut self, id: UnknownId, term: Term<'a>) -> Outcome<()> {
        if let Role::Postponed(_, slot) = &mut self.unknowns[id].role {
            *slot = Some(term);
        }
        let term = self.with_holes_lifted(term, self.depth())?;
        self.unknowns.solve(id, self.checker.delay(term));
        Ok(())
    }

    /// At the end of an item, reads what still waits: a literal is then an `Int`. Sequences go after
    /// other terms, and numbers last.
    pub(super) fn stop_waiting(&mut self, mark: Mark) -> Outcome<()> {
        let turn_of = |expr| match expr {
            Expr::Number(_) | Expr::Binary(..) | Expr::Negate(_) => 2,
            Expr::Vector(_) | Expr::String(_) => 1,
            _ => 0,
        };
        let mut next = [mark.equations; 3];
        loop {
            self.guess(mark)?;
            let first = |turn: usize| {
                let cursor = &mut next[turn];
                while let Some(equation) = self.unknowns.equations.get(*cursor) {
                    *cursor += 1;
                    if let Goal::Other(Task::Read(expr, ..)) = equation.goal
                        && equation.is_waiting
                        && turn_of(self.tree[expr]) == turn
                    {
                        return Some((*cursor - 1, expr));
                    }
                }
                None
            };
            let Some((position, expr)) = (0..3).find_map(first) else {
                return Ok(());
            };
            self.impatient = Some(expr);
            self.unknowns.due.push(position);
            let outcome = self.wake();
            self.impatient = None;
            outcome?;
        }
    }
}
