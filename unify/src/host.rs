//! The engine's host for a [`Solver`](crate::Solver): the contexts are the kernel's own.

use crate::engine::{Engine, Host, Place, UnknownId, Unknowns};
use lmd_kernel::Error;
use lmd_kernel::internal::{Checker, Meter, Metered, ScopeId, Value};
use std::convert::Infallible;

/// The position of a label among the solver's.
pub(crate) type Label = usize;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    pub(crate) label: Label,
    /// The type of the two sides, or `*` if they are types.
    pub(crate) classifier: Value,
}

#[derive(Clone, Copy)]
pub(crate) struct Role {
    pub(crate) label: Label,
    /// Its type, or `*` if it is a type. A stage has none.
    pub(crate) classifier: Option<Value>,
}

pub(crate) type Table = Unknowns<Role, Site, Infallible>;

/// A failure, as values.
pub(crate) enum Fault {
    Clash(Site, Place, [Value; 2]),
    Unsolved(UnknownId),
    Kernel(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::Kernel(error)
    }
}

pub(crate) struct Lent<'s, 'a> {
    pub(crate) checker: &'s mut Checker<'a>,
    pub(crate) unknowns: &'s mut Table,
}

impl Metered for Lent<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        self.checker.meter()
    }
}

impl<'a> Host<'a> for Lent<'_, 'a> {
    type Role = Role;
    type Site = Site;
    type Goal = Infallible;
    type Failure = Fault;

    fn checker(&mut self) -> &mut Checker<'a> {
        self.checker
    }

    fn unknowns(&mut self) -> &mut Table {
        self.unknowns
    }

    fn place(&mut self) -> Place {
        Place { scope: self.checker.scope(), stage: self.checker.stage() }
    }

    fn go_to(&mut self, place: Place) -> Result<(), Fault> {
        self.checker.move_to(place.scope, place.stage);
        Ok(())
    }

    fn last_in_scope(&mut self, scope: ScopeId) -> Result<(ScopeId, u32), Fault> {
        Ok(self.checker.shared_with(scope))
    }

    fn probe(&mut self, classifier: Option<Value>) -> Result<Value, Fault> {
        Ok(self.checker.lasting_probe(classifier)?)
    }

    fn mismatch(&mut self, site: Site, expected: Value, found: Value) -> Fault {
        let known = |value| Engine(self).instantiate(value).map_or(value, |known| known.0);
        let sides = [expected, found].map(known);
        Fault::Clash(site, self.place(), sides)
    }

    fn resume(&mut self, goal: Infallible) -> Result<(), Fault> {
        match goal {}
    }
}
