//! Writing solutions into the output: at once if they are complete, and else into a hole, later.

use super::{Mark, Role, UnknownId};
use crate::elaborator::Elaborator;
use crate::report::Outcome;
use lmd_kernel::internal::{Hole, Level, Metered, Value, fill_holes};
use lmd_kernel::{Sort, Term};
use lmd_surface::{ExprId, Span};
use lmd_unify::internal::{Engine, Unknown};
use rustc_hash::FxHashMap;

/// What goes into each hole, with the size of the context that it is written for.
#[derive(Default)]
pub(crate) struct Fillings<'a>(FxHashMap<Hole, (Term<'a>, u32)>);

impl<'a> Elaborator<'a, '_> {
    /// The syntax and the value of an implicit argument of the type `domain`, or of a stage.
    pub(crate) fn argument(
        &mut self,
        id: UnknownId,
        domain: Option<Value>,
    ) -> Outcome<(Term<'a>, Value)> {
        let Some((term, value)) = self.solution(id)? else {
            return Ok((self.hole(id), self.unknowns.value(id)));
        };
        let (Some(domain), Role::Argument(_, site)) = (domain, self.unknowns[id].role) else {
            return Ok((term, value));
        };
        // Unification looks at no types, and `?f ?x = g y` does not make that of `?x` that of `y`.
        if self.unknowns.has_guessed {
            match self.checker.infer(term) {
                Ok(found) => self.require(site, domain, found)?,
                Err(error) if error.is_interruption() => return Err(error.into()),
                Err(_) => {}
            }
        }
        Ok((term, self.checker.delay(term)))
    }

    /// A type or a term that the core needs written out at `span`.
    #[inline]
    pub(crate) fn written<S: Sort<'a>>(&mut self, ty: Value, span: Span) -> Outcome<S> {
        let (ty, open) = self.instantiate(ty)?;
        if open.is_empty() {
            return self.read(ty).map_err(|error| self.unwritable_type(error, ty, span));
        }
        let id = self.unknown(Role::Annotation(span));
        self.unknowns.solve(id, ty);
        Ok(self.hole(id))
    }

    pub(super) fn hole<S: Sort<'a>>(&mut self, id: UnknownId) -> S {
        self.unknowns.holes.push(id);
        self.checker.nbe.hole(self.unknowns.probe(id))
    }

    /// The solution of an unknown that stands here, if it is complete. Its syntax may be of any sort.
    fn solution(&mut self, id: UnknownId) -> Outcome<Option<(Term<'a>, Value)>> {
        let Ok(value) = Engine(self).solution(id)? else { return Ok(None) };
        let (syntax, role) = (self.read(value), self.unknowns[id].role);
        let term = syntax.map_err(|error| match role {
            Role::Argument(binder, site) => self.unwritable_solution(error, site, binder, value),
            Role::Annotation(span) => self.unwritable_type(error, value, span),
            _ => error.into(),
        })?;
        if let Role::Argument(_, site) = role
            && self.observations.is_some()
            && self.observed.insert(self.unknowns.probe(id))
        {
            self.observe_solution(site, term);
        }
        Ok(Some((term, value)))
    }

    /// What can go into the holes since `mark` by now, and whether that is all of them.
    pub(crate) fn fillings(&mut self, mark: Mark) -> Outcome<(Fillings<'a>, bool)> {
        let (mut fillings, mut holes) =
            (Fillings::default(), self.unknowns.holes[mark.holes..].to_vec());
        if !holes.is_empty() {
            // A term that has waited has holes of its own, and parts are numbered before their whole.
            holes.reverse();
            holes.sort_by_key(|&id| match self.unknowns[id].role {
                Role::Postponed(expr, _) => Some(expr),
                _ => None,
            });
            Engine(self).round_trip(|Engine(this)| {
                for &id in &holes {
                    this.go_to(this.unknowns[id].home)?;
                    let filling = match this.unknowns[id] {
                        Unknown { role: Role::Postponed(_, term), solution, .. } => {
                            solution.and(term).map(|term| this.fill(term, &fillings)).transpose()?
                        }
                        _ => this.solution(id)?.map(|(term, _)| term),
                    };
                    let filling = filling.map(|term| (term, this.depth()));
                    fillings
                        .0
                        .extend(filling.map(|filling| (this.unknowns.probe(id).into(), filling)));
                }
                Ok(())
            })?;
        }
        let is_all = fillings.0.len() == holes.len();
        Ok((fillings, is_all))
    }

    /// `syntax`, with these holes filled.
    pub(crate) fn fill<S: Sort<'a>>(&mut self, syntax: S, fillings: &Fillings<'a>) -> Outcome<S> {
        if fillings.0.is_empty() {
            return Ok(syntax);
        }
        let (arena, depth) = (self.arena, self.depth());
        Ok(fill_holes(arena, self.meter(), (syntax, depth), &|hole| {
            fillings.0.get(&hole).copied()
        })?)
    }

    /// The `let` that is defined next still has a hole.
    pub(crate) fn open_let(&mut self) {
        let level = Level(self.depth());
        self.unknowns.first_open_let =
            Some(self.unknowns.first_open_let.map_or(level, |first| first.min(level)));
    }

    /// Ends the search for the holes since `mark`. It is an error if one is not determined.
    pub(crate) fn conclude(&mut self, mark: Mark) -> Outcome<Fillings<'a>> {
        self.stop_waiting(mark)?;
        self.conclude_as_known(mark)
    }

    /// The same, but what still waits for its type is not determined either.
    pub(crate) fn conclude_as_known(&mut self, mark: Mark) -> Outcome<Fillings<'a>> {
        self.guess(mark)?;
        let (fillings, is_all) = self.fillings(mark)?;
        if is_all {
            return Ok(fillings);
        }
        let rank = |role: &Role| {
            usize::from(!matches!(role, Role::Argument(..) | Role::Domain(_)))
                + usize::from(matches!(role, Role::Written | Role::Postponed(..) | Role::Lifted))
        };
        let failure = match self.unsolved_roles(mark).min_by_key(rank) {
            Some(Role::Argument(binder, site)) => self.undetermined(site, binder.name()),
            Some(Role::Domain(binder)) => self.needs_annotation(&binder),
            Some(Role::Type(expr)) => self.undetermined_type(Some(expr)),
            _ => self.undetermined_type(None),
        };
        self.undetermined_at = failure.place();
        Err(self.with_dependent_argument(failure, mark))
    }

    /// `syntax`, which has all the holes since `mark`, with them filled.
    pub(crate) fn concluded<S: Sort<'a>>(&mut self, syntax: S, mark: Mark) -> Outcome<S> {
        let fillings = self.conclude(mark)?;
        self.fill(syntax, &fillings)
    }

    /// The expressions after which an implicit argument is still not solved.
    pub(crate) fn undetermined_sites(&self, mark: Mark) -> Vec<ExprId> {
        let site = |role| if let Role::Argument(_, site) = role { Some(site) } else { None };
        self.unsolved_roles(mark).filter_map(site).collect()
    }

    fn unsolved_roles(&self, mark: Mark) -> impl Iterator<Item = Role<'a>> {
        self.unknowns.unsolved_since(mark).map(|id| self.unknowns[id].role)
    }
}
