//! Unknowns as checked terms and types.

use crate::engine::{Engine, Goal, Host, Mark, Nature, Place, UnknownId};
use crate::host::{Fault, Label, Lent, Role, Site, Table};
use crate::{Clash, Failure, Progress, Unsolved, Wanted};
use lmd_kernel::internal::{Level, TypeShape, Value};
use lmd_kernel::{
    Checked, Context, Difference, Error, ErrorKind, Limits, Sort, Term, Type, TypeValue,
};
use rustc_hash::FxHashMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

type CheckedTerm<'a> = Checked<'a, Term<'a>>;

/// Unknowns, and the equations between them. Each has a label `L` of yours, such as a position in the
/// source, which comes back in a [`Failure`].
///
/// Use one for each definition, and work in contexts that extend its [`context`](Self::context).
///
/// To the kernel's rules an unknown is a constant, solved or not. So [`convert`](Self::convert) an argument
/// before you apply a function to it, and look at a type through [`known`](Self::known).
///
/// An unknown may be solved with the variables of the context in which it was made. Solve it before you
/// apply a function that binds one of those: the application does not reach into it, and
/// [`finish`](Self::finish) would refuse the result.
pub struct Solver<'a, L> {
    /// With every declaration that the unknowns and equations mention.
    context: Context<'a>,
    unknowns: Table,
    labels: Vec<L>,
    /// The attempts that can still be undone, oldest first.
    attempts: Vec<(u64, Mark, usize)>,
}

/// A state of a [`Solver`] to go back to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt(u64);

impl<'a, L: Clone> Solver<'a, L> {
    /// A solver without unknowns. It takes constant time.
    pub fn new(context: &Context<'a>) -> Self {
        let mut unknowns = Table::default();
        // Any type may hold an unknown, and so may any `let` that is bound from here on.
        (unknowns.are_expected, unknowns.first_open_let) =
            (true, Some(Level(context.len() as u32)));
        Solver {
            context: context.provisional(),
            unknowns,
            labels: Vec::new(),
            attempts: Vec::new(),
        }
    }

    /// The context that it was made with, in which unknowns are now allowed.
    pub fn context(&self) -> &Context<'a> {
        &self.context
    }

    /// An unknown term of the type `ty`, in `context`, which is that of `ty` or extends it.
    pub fn term(
        &mut self,
        label: L,
        context: &Context<'a>,
        ty: &TypeValue<'a>,
        limits: &Limits,
    ) -> Result<CheckedTerm<'a>, Error> {
        self.unknown(label, &context.joined_at_stage(ty.context())?, ty.raw(), limits)
    }

    /// An unknown type, in `context`.
    pub fn ty(
        &mut self,
        label: L,
        context: &Context<'a>,
        limits: &Limits,
    ) -> Result<Checked<'a, Type<'a>>, Error> {
        self.unknown(label, context, Value::STAR, limits)
    }

    /// `function` applied to a new unknown, which is a term, a type or a stage as its parameter asks. The
    /// unknown is made in `context`, which is that of `function` or extends it. This is how to fill an
    /// implicit argument.
    pub fn apply_to_unknown(
        &mut self,
        label: L,
        function: &CheckedTerm<'a>,
        context: &Context<'a>,
        limits: &Limits,
    ) -> Result<CheckedTerm<'a>, Error> {
        let (function, _, ty) = function.raw(&self.context, limits)?;
        let (context, label) = (context.joined_at_stage(function.context())?, self.label(label));
        let (probe, result) = self.plainly(&context, limits, |engine| {
            let (shape, classifier, rest) = match engine.shape(ty)? {
                shape @ TypeShape::Pi(_, domain, rest) => {
                    let is_type = engine.0.checker.later_stage_of(domain)?.is_some();
                    (shape, Some(if is_type { Value::STAR } else { domain }), rest)
                }
                shape @ TypeShape::Forall(_, rest) => (shape, None, rest),
                _ => return Err(Error::new(ErrorKind::Type, "this takes no argument").into()),
            };
            let id = engine.argument(Role { label, classifier }, shape, false)?;
            let result = engine.0.checker.nbe.instantiate(rest, engine.0.unknowns.value(id))?;
            Ok((engine.0.unknowns.probe(id), result))
        })?;
        function.cast(Some(probe.into()), &TypeValue::on_trust(&context, result), limits)
    }

    /// Makes two terms or two types equal. Their types, or their kinds, are unified first.
    pub fn unify<S: Sort<'a>>(
        &mut self,
        label: L,
        expected: &Checked<'a, S>,
        found: &Checked<'a, S>,
        limits: &Limits,
    ) -> Result<Progress, Failure<'a, L>> {
        let (left, right) =
            (expected.raw(&self.context, limits)?, found.raw(&self.context, limits)?);
        let (context, label) =
            (left.0.context().joined_at_stage(right.0.context())?, self.label(label));
        self.solving(&context, limits, |engine| {
            let first = engine.0.unknowns.equations.len();
            engine.require(Site { label, classifier: Value::STAR }, left.2, right.2)?;
            engine.require(Site { label, classifier: left.2 }, left.1, right.1)?;
            let waits = engine.0.unknowns.equations[first..].iter().any(|equation| {
                equation.is_waiting
                    && matches!(equation.goal, Goal::Equal(site, ..) if site.label == label)
            });
            Ok(if waits { Progress::Waiting } else { Progress::Solved })
        })
    }

    /// T-Conv with unknowns: the same term at the type `expected`, which is unified with its own.
    pub fn convert(
        &mut self,
        label: L,
        term: &CheckedTerm<'a>,
        expected: &TypeValue<'a>,
        limits: &Limits,
    ) -> Result<CheckedTerm<'a>, Failure<'a, L>> {
        let (term, _, found) = term.raw(&self.context, limits)?;
        let (converted, label) = (term.cast(None, expected, limits)?, self.label(label));
        let site = Site { label, classifier: Value::STAR };
        self.solving(converted.context(), limits, |engine| {
            engine.require(site, expected.raw(), found)
        })?;
        Ok(converted)
    }

    /// `ty` with the solutions so far, so that its [`shape`](TypeValue::shape) can be asked. Those under a
    /// Π or ∀ are left until that has been instantiated, so a long application takes linear time.
    pub fn known(&mut self, ty: &TypeValue<'a>, limits: &Limits) -> Result<TypeValue<'a>, Error> {
        let value =
            self.plainly(ty.context(), limits, |engine| match engine.shape(ty.raw())? {
                TypeShape::Pi(..) | TypeShape::Forall(..) => engine.outermost(ty.raw()),
                _ => Ok(engine.instantiate(ty.raw())?.0),
            })?;
        Ok(TypeValue::on_trust(ty.context(), value))
    }

    /// The same term at its [`known`](Self::known) type, so that it can be applied, spliced or matched.
    pub fn at_known_type(
        &mut self,
        term: &CheckedTerm<'a>,
        limits: &Limits,
    ) -> Result<CheckedTerm<'a>, Error> {
        let (term, ..) = term.raw(&self.context, limits)?;
        term.cast(None, &self.known(&term.type_value(limits)?, limits)?, limits)
    }

    /// Starts an attempt. To keep what follows, just go on.
    pub fn attempt(&mut self) -> Attempt {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        self.attempts.push((number, self.unknowns.mark(), self.labels.len()));
        Attempt(number)
    }

    /// Forgets the unknowns, equations and solutions since `attempt`, and the attempts after it. It is an
    /// error if `attempt` is one of those that were forgotten, or is another solver's.
    pub fn undo(&mut self, attempt: Attempt) -> Result<(), Error> {
        let position = self.attempts.binary_search_by_key(&attempt.0, |own| own.0);
        let position =
            position.map_err(|_| Error::new(ErrorKind::Scope, "this attempt is over"))?;
        let (_, mark, labels) = self.attempts[position];
        self.attempts.truncate(position + 1);
        self.unknowns.rewind(mark);
        self.labels.truncate(labels);
        Ok(())
    }

    /// The unknowns that have no solution, oldest first.
    pub fn unsolved(&mut self, limits: &Limits) -> Result<Vec<Unsolved<'a, L>>, Error> {
        let ids: Vec<_> = self.unknowns.unsolved_since(Mark::default()).collect();
        ids.into_iter().map(|id| self.describe(id, limits)).collect()
    }

    /// `whole` with a solution for each of its unknowns, checked by the kernel as if it had been written so.
    /// Its free variables must be of the context that the solver was made with.
    ///
    /// An equation that still waits is first guessed at: `f ?n = f 3` then gives 3.
    pub fn finish<S: Sort<'a>>(
        &mut self,
        whole: &Checked<'a, S>,
        limits: &Limits,
    ) -> Result<Checked<'a, S>, Failure<'a, L>> {
        let (whole, ..) = whole.raw(&self.context, limits)?;
        let (holes, mark) = (whole.holes(limits)?, self.unknowns.mark());
        let solutions = self.solving(whole.context(), limits, |engine| {
            engine.guess(Mark::default())?;
            let mut solutions = FxHashMap::default();
            for hole in holes {
                let foreign = || {
                    Error::new(ErrorKind::Scope, "this unknown was undone, or is another solver's")
                };
                let id = engine.0.unknowns.find(hole.into()).ok_or_else(foreign)?;
                let home = engine.0.unknowns[id].home;
                engine.0.go_to(home)?;
                solutions
                    .insert(hole, (engine.solution(id)?.map_err(Fault::Unsolved)?, home.scope));
            }
            Ok(solutions)
        })?;
        Ok(whole
            .settled(&solutions, &self.context, limits)
            .inspect_err(|_| self.unknowns.rewind(mark))?)
    }

    fn label(&mut self, label: L) -> Label {
        self.labels.push(label);
        self.labels.len() - 1
    }

    fn unknown<S: Sort<'a>>(
        &mut self,
        label: L,
        context: &Context<'a>,
        classifier: Value,
        limits: &Limits,
    ) -> Result<Checked<'a, S>, Error> {
        let role = Role { label: self.label(label), classifier: Some(classifier) };
        let hole = self.plainly(context, limits, |engine| {
            let id = engine.unknown((role, Nature::Solvable), role.classifier)?;
            Ok(engine.0.checker.nbe.hole(engine.0.unknowns.probe(id)))
        })?;
        Ok(Checked::on_trust(context, hole, classifier))
    }

    /// Runs the engine in `context`.
    fn run<T>(
        &mut self,
        context: &Context<'a>,
        limits: &Limits,
        work: impl FnOnce(&mut Engine<Lent<'_, 'a>>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.context = self.context.seeing(context)?;
        let ((scope, stage), unknowns) = (context.place(), &mut self.unknowns);
        let here = self.context.at_place(scope, stage);
        here.lend(limits, |checker| work(&mut Engine(&mut Lent { checker, unknowns })))
    }

    /// The same for work that takes up no equation.
    fn plainly<T>(
        &mut self,
        context: &Context<'a>,
        limits: &Limits,
        work: impl FnOnce(&mut Engine<Lent<'_, 'a>>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        self.run(context, limits, work).map_err(|fault| match fault {
            Fault::Kernel(error) => error,
            _ => unreachable!("only an equation clashes, and only `finish` needs a solution"),
        })
    }

    /// The same for work that may. If it fails, it is undone.
    fn solving<T>(
        &mut self,
        context: &Context<'a>,
        limits: &Limits,
        work: impl FnOnce(&mut Engine<Lent<'_, 'a>>) -> Result<T, Fault>,
    ) -> Result<T, Failure<'a, L>> {
        let mark = self.unknowns.mark();
        self.run(context, limits, work).map_err(|fault| {
            let failure = match fault {
                Fault::Clash(site, place, sides) => {
                    self.clash(site, place, sides, limits).map(Failure::Clash)
                }
                Fault::Unsolved(id) => self.describe(id, limits).map(Failure::Unsolved),
                Fault::Kernel(error) => Err(error),
            };
            self.unknowns.rewind(mark);
            failure.unwrap_or_else(Failure::Kernel)
        })
    }

    fn written<S: Sort<'a>>(
        &mut self,
        place: Place,
        (value, classifier): (Value, Value),
        limits: &Limits,
    ) -> Result<Checked<'a, S>, Error> {
        let context = self.context.at_place(place.scope, place.stage);
        let syntax = self.plainly(&context, limits, |engine| {
            // A stage that is unknown has no syntax, and may as well be ε in a message.
            let (mark, (value, open)) = (engine.0.unknowns.mark(), engine.instantiate(value)?);
            for id in open {
                if engine.0.unknowns[id].role.classifier.is_none() {
                    engine.0.unknowns.solve(id, lmd_kernel::internal::StageId::EMPTY.value());
                }
            }
            let value = engine.instantiate(value);
            engine.0.unknowns.rewind(mark);
            Ok(engine.0.checker.written(value?.0)?)
        })?;
        Ok(Checked::on_trust(&context, syntax, classifier))
    }

    fn clash(
        &mut self,
        site: Site,
        place: Place,
        sides: [Value; 2],
        limits: &Limits,
    ) -> Result<Clash<'a, L>, Error> {
        let [expected, found] = sides.map(|side| (side, site.classifier));
        let sides = if site.classifier == Value::STAR {
            Difference::Types(
                self.written(place, expected, limits)?,
                self.written(place, found, limits)?,
            )
        } else {
            Difference::Terms(
                self.written(place, expected, limits)?,
                self.written(place, found, limits)?,
            )
        };
        Ok(Clash { label: self.labels[site.label].clone(), sides })
    }

    fn describe(&mut self, id: UnknownId, limits: &Limits) -> Result<Unsolved<'a, L>, Error> {
        let (Role { label, classifier }, home) = (self.unknowns[id].role, self.unknowns[id].home);
        let wanted = match classifier {
            None => Wanted::Stage,
            Some(Value::STAR) => Wanted::Type,
            Some(ty) => Wanted::Term(self.written(home, (ty, Value::STAR), limits)?),
        };
        let context = self.context.at_place(home.scope, home.stage);
        Ok(Unsolved { label: self.labels[label].clone(), context, wanted })
    }
}

impl<L> fmt::Debug for Solver<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unsolved = self.unknowns.unsolved_since(Mark::default()).count();
        f.debug_struct("Solver").field("unsolved", &unsolved).finish_non_exhaustive()
    }
}
