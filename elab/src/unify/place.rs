//! Going back to a context that has been left, to take up an equation or fill a hole there.

use crate::elaborator::{Elaborator, Site};
use crate::report::Outcome;
use lmd_kernel::internal::{Local, LocalKind, StageId};

/// A variable that has been recorded, and so the context that ends in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct FrameId(usize);

pub(super) struct Frame<'a> {
    outside: Option<FrameId>,
    level: u32,
    local: Local<'a>,
    site: Site,
}

/// A context and a stage.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) frame: Option<FrameId>,
    stage: StageId,
}

impl Elaborator<'_, '_> {
    /// Where the elaborator is. Each variable is recorded at most once.
    pub(super) fn place(&mut self) -> Place {
        let recorded = self.sites.iter().rposition(|site| site.frame.is_some());
        let mut frame = recorded.and_then(|level| self.sites[level].frame);
        for level in recorded.map_or(0, |level| level + 1)..self.sites.len() {
            let outside = frame.replace(FrameId(self.unknowns.frames.len()));
            self.sites[level].frame = frame;
            let (local, site) = (self.checker.locals()[level], self.sites[level].clone());
            self.unknowns.frames.push(Frame { outside, level: level as u32, local, site });
        }
        Place { frame, stage: self.checker.stage() }
    }

    /// The longest start of the context `frame` that the current one shares, and its size.
    pub(super) fn last_in_scope(
        &mut self,
        mut frame: Option<FrameId>,
    ) -> Outcome<(Option<FrameId>, u32)> {
        while let Some(id) = frame {
            let Frame { outside, level, .. } = self.unknowns.frames[id.0];
            if self.sites.get(level as usize).is_some_and(|site| site.frame == frame) {
                return Ok((frame, level + 1));
            }
            self.checker.nbe.spend(1)?;
            frame = outside;
        }
        Ok((None, 0))
    }

    /// The number of variables at `place`.
    pub(super) fn size_of(&self, place: Place) -> u32 {
        place.frame.map_or(0, |id| self.unknowns.frames[id.0].level + 1)
    }

    /// `place` without its variables from `depth` on, and the kinds of those, innermost first.
    pub(super) fn variables_from(&self, mut place: Place, depth: u32) -> (Place, Vec<LocalKind>) {
        let mut kinds = Vec::new();
        while let Some(id) = place.frame.filter(|_| self.size_of(place) > depth) {
            kinds.push(self.unknowns.frames[id.0].local.kind);
            place.frame = self.unknowns.frames[id.0].outside;
        }
        (place, kinds)
    }

    pub(super) fn go_to(&mut self, place: Place) -> Outcome<()> {
        let (shared, depth) = self.last_in_scope(place.frame)?;
        for site in &self.sites[depth as usize..] {
            if let Some(id) = site.frame {
                self.unknowns.frames[id.0].site = site.clone();
            }
        }
        self.truncate(depth);
        let outside = |id: &FrameId| self.unknowns.frames[id.0].outside;
        let path: Vec<_> = std::iter::successors(place.frame, outside)
            .take_while(|&id| Some(id) != shared)
            .collect();
        for id in path.into_iter().rev() {
            let Frame { local, ref site, .. } = self.unknowns.frames[id.0];
            self.checker.reenter(local);
            self.restore_site(site.clone());
        }
        self.checker.set_stage(place.stage);
        Ok(())
    }

    /// Runs `work`, which may go anywhere, and comes back.
    pub(super) fn round_trip<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let here = self.place();
        let outcome = work(self);
        self.go_to(here).and(outcome)
    }
}
