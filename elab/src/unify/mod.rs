//! The elaborator as a host of the solver in `lmd-unify`. Its unknowns live for a whole item, and nothing
//! here is trusted.

mod hole;
mod lift;
mod patience;
mod place;
mod postpone;

pub(crate) use hole::Fillings;
pub(crate) use lift::Results;
pub(crate) use lmd_unify::internal::{Mark, Open, UnknownId};
pub(crate) use patience::Patience;
pub(crate) use place::Frame;

use crate::elaborator::Elaborator;
use crate::report::{Failure, Outcome};
use lift::Lift;
use lmd_kernel::internal::{Checker, ScopeId, StageLevel, TypeShape, Value};
use lmd_kernel::{Binder, Term};
use lmd_surface::{ExprId, Span};
use lmd_unify::internal::{Engine, Host, Nature, Place};

pub(crate) type Unknowns<'a> = lmd_unify::internal::Unknowns<Role<'a>, ExprId, Task<'a>>;

/// What an unknown stands for.
#[derive(Clone, Copy)]
pub enum Role<'a> {
    /// An implicit argument, which goes after this expression. Equations solve it.
    Argument(Binder<'a>, ExprId),
    /// The value of a written argument, until that has been elaborated.
    Written,
    /// What had unknowns in it when the core needed it written out.
    Annotation(Span),
    /// The type of this expression, or a part of that. Equations solve it.
    Type(ExprId),
    /// The same for a parameter without an annotation.
    Domain(lmd_surface::Binder),
    /// An expression that waits for its type, and then its term.
    Postponed(ExprId, Option<Term<'a>>),
    /// Another unknown, as a function of its variables.
    Lifted,
}

/// What waits for an unknown, other than an equation.
#[derive(Clone, Copy)]
pub enum Task<'a> {
    /// The expression is to be read at this type, for this hole.
    Read(ExprId, Value, UnknownId, Rest<'a>),
    Lift(Lift),
}

/// What is left to do for an expression that waits.
#[derive(Clone, Copy)]
pub enum Rest<'a> {
    /// All of it is to be checked.
    Check,
    /// It is an operator on these terms, which have the type that it waits for.
    Operate([Term<'a>; 2]),
}

impl<'a> Host<'a> for Elaborator<'a, '_> {
    type Role = Role<'a>;
    type Site = ExprId;
    type Goal = Task<'a>;
    type Failure = Failure;

    #[inline]
    fn checker(&mut self) -> &mut Checker<'a> {
        &mut self.checker
    }

    #[inline]
    fn unknowns(&mut self) -> &mut Unknowns<'a> {
        &mut self.unknowns
    }

    fn place(&mut self) -> Place {
        Elaborator::place(self)
    }

    fn go_to(&mut self, place: Place) -> Outcome<()> {
        Elaborator::go_to(self, place)
    }

    fn last_in_scope(&mut self, scope: ScopeId) -> Outcome<(ScopeId, u32)> {
        Elaborator::last_in_scope(self, scope)
    }

    fn probe(&mut self, classifier: Option<Value>) -> Outcome<Value> {
        let nbe = &mut self.checker.nbe;
        Ok(if classifier.is_some() { nbe.probe() } else { nbe.stage_probe() })
    }

    fn mismatch(&mut self, expr: ExprId, expected: Value, found: Value) -> Failure {
        Elaborator::mismatch(self, expr, expected, found)
    }

    fn resume(&mut self, task: Task<'a>) -> Outcome<()> {
        let (hole, term) = match task {
            Task::Read(expr, ty, hole, Rest::Check) => (hole, self.check(expr, ty)?),
            Task::Read(expr, ty, hole, Rest::Operate(operands)) => {
                (hole, self.operate(expr, operands, ty)?)
            }
            Task::Lift(lift) => return self.finish_lift(lift),
        };
        self.fill_postponed(hole, term)
    }

    fn blame(&mut self, failure: Failure, start: u64) -> Failure {
        Elaborator::blame(self, failure, start)
    }
}

impl<'a> Elaborator<'a, '_> {
    /// A new unknown for a term or a type, here.
    pub(crate) fn unknown(&mut self, role: Role<'a>) -> UnknownId {
        let home = self.place();
        self.unknown_at(home, role)
    }

    fn unknown_at(&mut self, home: Place, role: Role<'a>) -> UnknownId {
        let nature = match role {
            Role::Argument(..) | Role::Type(_) | Role::Domain(_) => Nature::Solvable,
            Role::Postponed(expr, _) if self.tree.is_numeral(expr) => Nature::Given,
            Role::Annotation(_) => Nature::Given,
            Role::Postponed(..) | Role::Written | Role::Lifted => Nature::Text,
        };
        self.unknowns.add(self.checker.nbe.probe(), (role, nature), home)
    }

    /// The name under which a message shows `probe`.
    pub(crate) fn name_of_unknown(&self, probe: Value) -> &'a str {
        match self.unknowns.find(probe).map(|id| self.unknowns[id].role) {
            Some(Role::Argument(binder, _)) => binder.name(),
            _ => "_",
        }
    }

    /// T-Conv: `expr`, of the type `found`, stands where `expected` is.
    #[inline]
    pub(crate) fn require(&mut self, expr: ExprId, expected: Value, found: Value) -> Outcome<()> {
        if expected == found {
            Ok(())
        } else if self.unknowns.are_about() {
            Engine(self).require(expr, expected, found)
        } else if self.checker.nbe.equal(expected, found)? {
            Ok(())
        } else {
            Err(self.mismatch(expr, expected, found))
        }
    }

    pub(crate) fn may_equal(&mut self, left: Value, right: Value) -> Outcome<bool> {
        Engine(self).may_equal(left, right)
    }

    #[inline]
    pub(crate) fn wake(&mut self) -> Outcome<()> {
        Engine(self).wake()
    }

    pub(crate) fn guess(&mut self, mark: Mark) -> Outcome<()> {
        Engine(self).guess(mark)
    }

    pub(crate) fn instantiate(&mut self, value: Value) -> Outcome<(Value, Open)> {
        Engine(self).instantiate(value)
    }

    #[inline]
    pub(crate) fn outermost(&mut self, ty: Value) -> Outcome<Value> {
        Engine(self).outermost(ty)
    }

    #[inline]
    pub(crate) fn shape(&mut self, ty: Value) -> Outcome<TypeShape<'a>> {
        Engine(self).shape(ty)
    }

    #[inline]
    pub(crate) fn learn_stage(&mut self, ty: Value, stage: Option<StageLevel>) -> Outcome<()> {
        Engine(self).learn_stage(ty, stage)
    }

    pub(crate) fn unknown_stage(&mut self, stage: StageLevel) -> Option<UnknownId> {
        Engine(self).unknown_stage(stage)
    }
}
