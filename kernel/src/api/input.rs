//! What a judgment accepts, and turning the names of a draft into indices.

use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Meter, Metered};
use crate::syntax::{NEAR, Renaming, rename};
use crate::typing::{Checker, ScopeId, Scopes};
use crate::{Binder, Checked, Draft, Limits, Sort};
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicU32, Ordering};

/// What a judgment accepts: a [`Draft`], something already [`Checked`], or bare syntax, whose
/// indices are read in the context at hand.
pub trait Input<'a, S>: sealed::Input<'a, S> {}

pub(crate) mod sealed {
    use crate::error::Result;
    use crate::{Checked, Limits};

    pub trait Input<'a, S>: Sized {
        /// The syntax, free of the context that it may have been checked in.
        fn detach(self, limits: &Limits) -> Result<super::Detached<S>>;

        fn checked(&self) -> Option<&Checked<'a, S>> {
            None
        }
    }
}

pub enum Detached<S> {
    Indexed(S),
    Named(Draft<S>),
}

impl<'a, S: Sort<'a>> Detached<S> {
    /// The syntax, with indices into the checker's context.
    pub(crate) fn lower(self, checker: &mut Checker<'a>) -> Result<S> {
        let draft = match self {
            Detached::Indexed(syntax) => return Ok(syntax),
            Detached::Named(draft) => draft,
        };
        let (scope, arena) = (checker.base, checker.nbe.arena());
        let mut indexing = Indexing {
            scopes: &checker.scopes,
            scope,
            levels: FxHashMap::default(),
            open: Vec::new(),
        };
        rename(arena, checker.nbe.meter(), &mut indexing, draft.0.node()).map(S::wrap)
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for S {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for S {
    fn detach(self, _: &Limits) -> Result<Detached<S>> {
        Ok(Detached::Indexed(self))
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for Draft<S> {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for Draft<S> {
    fn detach(self, _: &Limits) -> Result<Detached<S>> {
        Ok(Detached::Named(self))
    }
}

impl<'a, S: Sort<'a>> Input<'a, S> for &Checked<'a, S> {}

impl<'a, S: Sort<'a>> sealed::Input<'a, S> for &Checked<'a, S> {
    fn detach(self, limits: &Limits) -> Result<Detached<S>> {
        self.draft(limits).map(Detached::Named)
    }

    fn checked(&self) -> Option<&Checked<'a, S>> {
        Some(self)
    }
}

impl<'a, S: Sort<'a>> Draft<S> {
    pub(super) fn of(checked: &Checked<'a, S>, meter: &mut Meter) -> Result<Self> {
        let (context, expr) = (checked.context(), checked.syntax().node());
        let mut naming =
            Naming { scopes: &context.scopes(), scope: context.scope, open: Vec::new() };
        Ok(Draft(S::wrap(rename(context.arena(), meter, &mut naming, expr)?)))
    }
}

/// From identities to indices.
struct Indexing<'s, 'a> {
    scopes: &'s Scopes<'a>,
    scope: ScopeId,
    /// The position in `open` of each binder that is open.
    levels: FxHashMap<u32, u32>,
    /// Each open binder, and the position of one with the same identity that it hides.
    open: Vec<(u32, Option<u32>)>,
}

impl<'a> Renaming<'a> for Indexing<'_, 'a> {
    fn variable(&mut self, id: u32) -> Result<u32> {
        let foreign =
            || Error::new(ErrorKind::Scope, "a variable is used outside its binder or context");
        let outer = self.scopes.depth(self.scope);
        let level = self.levels.get(&id).map(|position| outer + position);
        let level = level.or_else(|| self.scopes.level_of(self.scope, id)).ok_or_else(foreign)?;
        Ok(outer + self.open.len() as u32 - 1 - level)
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        let hidden = self.levels.insert(binder.id, self.open.len() as u32);
        self.open.push((binder.id, hidden));
        binder
    }

    fn leave(&mut self) {
        match self.open.pop() {
            Some((id, Some(hidden))) => drop(self.levels.insert(id, hidden)),
            Some((id, None)) => drop(self.levels.remove(&id)),
            None => {}
        }
    }
}

/// From the indices of checked syntax to identities.
struct Naming<'s, 'a> {
    scopes: &'s Scopes<'a>,
    scope: ScopeId,
    open: Vec<u32>,
}

impl<'a> Renaming<'a> for Naming<'_, 'a> {
    fn variable(&mut self, index: u32) -> Result<u32> {
        Ok(self.open.iter().nth_back(index as usize).copied().unwrap_or_else(|| {
            let level = self.scopes.depth(self.scope) + self.open.len() as u32 - 1 - index;
            self.scopes.at(self.scope, level).binder.id
        }))
    }

    fn enter(&mut self, binder: Binder<'a>) -> Binder<'a> {
        let binder = identified(binder);
        self.open.push(binder.id);
        binder
    }

    fn leave(&mut self) {
        self.open.pop();
    }
}

/// The same binder with an identity of its own.
pub(super) fn identified(binder: Binder) -> Binder {
    // Past the shared nodes, so that the size of a draft does not depend on which thread is first.
    static NEXT: AtomicU32 = AtomicU32::new(NEAR);
    binder.with_id(NEXT.fetch_add(1, Ordering::Relaxed))
}
