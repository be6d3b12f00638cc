//! Going back to a context that has been left, to take up an equation or fill a hole there.

use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Local, LocalKind, ScopeId};
use lmd_unify::internal::Place;

/// A variable that has been recorded. The context that ends in it has its position plus one as its number.
pub(crate) struct Frame<'a> {
    outside: ScopeId,
    level: u32,
    local: Local<'a>,
    site: Site,
}

impl<'a> Elaborator<'a, '_> {
    fn frame(&self, scope: ScopeId) -> Option<&Frame<'a>> {
        self.frames.get((scope.0 as usize).checked_sub(1)?)
    }

    /// Where the elaborator is. Each variable is recorded at most once.
    pub(crate) fn place(&mut self) -> Place {
        let recorded = self.sites.iter().rposition(|site| site.frame != ScopeId::EMPTY);
        let mut scope = recorded.map_or(ScopeId::EMPTY, |level| self.sites[level].frame);
        for level in recorded.map_or(0, |level| level + 1)..self.sites.len() {
            let outside = std::mem::replace(&mut scope, ScopeId(self.frames.len() as u32 + 1));
            self.sites[level].frame = scope;
            let (local, site) = (self.checker.locals()[level], self.sites[level].clone());
            self.frames.push(Frame { outside, level: level as u32, local, site });
        }
        Place { scope, stage: self.checker.stage() }
    }

    /// The longest start of the context `scope` that the current one shares, and its size.
    pub(super) fn last_in_scope(&mut self, mut scope: ScopeId) -> Outcome<(ScopeId, u32)> {
        while let Some(&Frame { outside, level, .. }) = self.frame(scope) {
            if self.sites.get(level as usize).is_some_and(|site| site.frame == scope) {
                return Ok((scope, level + 1));
            }
            self.checker.nbe.spend(1)?;
            scope = outside;
        }
        Ok((ScopeId::EMPTY, 0))
    }

    /// The number of variables at `place`.
    pub(super) fn size_of(&self, place: Place) -> u32 {
        self.frame(place.scope).map_or(0, |frame| frame.level + 1)
    }

    /// `place` without its variables from `depth` on, and the kinds of those, innermost first.
    pub(super) fn variables_from(&self, mut place: Place, depth: u32) -> (Place, Vec<LocalKind>) {
        let mut kinds = Vec::new();
        while let Some(frame) = self.frame(place.scope).filter(|frame| frame.level >= depth) {
            kinds.push(frame.local.kind);
            place.scope = frame.outside;
        }
        (place, kinds)
    }

    pub(crate) fn go_to(&mut self, place: Place) -> Outcome<()> {
        let (shared, depth) = self.last_in_scope(place.scope)?;
        for site in self.sites[depth as usize..].iter().filter(|site| site.frame != ScopeId::EMPTY)
        {
            self.frames[site.frame.0 as usize - 1].site = site.clone();
        }
        self.truncate(depth);
        let outside = |&scope: &ScopeId| self.frame(scope).map(|frame| frame.outside);
        let path: Vec<_> = std::iter::successors(Some(place.scope), outside)
            .take_while(|&scope| scope != shared)
            .collect();
        for scope in path.into_iter().rev() {
            let Frame { local, ref site, .. } = self.frames[scope.0 as usize - 1];
            self.checker.reenter(local);
            self.restore_site(site.clone());
        }
        self.checker.set_stage(place.stage);
        Ok(())
    }
}
