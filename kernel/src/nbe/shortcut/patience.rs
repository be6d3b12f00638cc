//! Calls that a definition or a loop makes are left folded too, for as long as that is cheap.
//!
//! Folded, they can be [guessed](super::guess) at, and one that is not needed is never run. But they
//! are slow to run, and each holds on to its arguments and its result. So work is first attempted that
//! way. If it folds or holds too much, what it has unfolded is forgotten and it starts again, this
//! time running such calls at once.
//!
//! Both ways take steps of reduction only, so whichever ends gives the one answer. Where a call that is
//! not needed diverges, the second way ends in a limit. It needs nothing from the other shortcuts.

use super::{Shortcut, Shortcuts};
use crate::error::{Error, ErrorKind, Resource, Result};
use crate::nbe::Evaluator;
use crate::nbe::heap::Sweep;

/// An attempt ends after so many folded calls, which take about 20 ms,
const FOLDS: u64 = 1 << 16;
/// or once it holds so many bytes, and more than a few calls that took so many steps each.
const BYTES: usize = 8 << 20;
const FEW_CALLS: u32 = 8;
const COSTLY_STEPS: u64 = 1 << 10;

#[derive(Default)]
pub(crate) struct Patience {
    /// Whether a definition or a loop is running.
    is_computing: bool,
    /// The calls that those have left folded, ever.
    folds: u64,
    /// The number of the latest attempt.
    attempts: u32,
    phase: Phase,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    First {
        earlier_folds: u64,
        most_bytes: usize,
        costly_calls: u32,
        last_call: u64,
    },
    Second,
}

impl Patience {
    pub(crate) fn folds(&self) -> u64 {
        self.folds
    }

    /// The attempt that has folded calls since there were so many `folds`, or 0.
    pub(crate) fn attempt_since(&self, folds: u64) -> u32 {
        if self.folds == folds { 0 } else { self.attempts }
    }
}

impl Evaluator<'_> {
    /// Runs `work`, which may be run a second time, unless it is part of some that may.
    #[inline]
    pub(crate) fn patiently<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.folding.eager || !matches!(self.patience.phase, Phase::Idle) {
            return work(self);
        }
        let result = self.attempt(&work).unwrap_or_else(|| {
            self.patience.phase = Phase::Second;
            work(self)
        });
        self.patience.phase = Phase::Idle;
        result
    }

    fn attempt<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Option<Result<T>> {
        (self.shortcuts.of(Shortcut::Guesses) != Shortcuts::Never).then_some(())?;
        let (folds, steps, arguments) =
            (self.patience.folds, self.meter.steps(), self.arguments.len());
        self.patience.attempts = self.patience.attempts.wrapping_add(1);
        self.patience.phase = Phase::First {
            earlier_folds: folds,
            most_bytes: self.heap.cell_bytes() + BYTES,
            costly_calls: 0,
            last_call: steps,
        };
        let mut region = self.heap.open_region();
        let result = work(self);
        let is_too_large = |error: &Error| {
            matches!(error.kind(), ErrorKind::Limit(Resource::Memory | Resource::Depth))
        };
        let gives_up = result.as_ref().is_err_and(is_too_large) && self.patience.folds > folds;
        if gives_up {
            for cell in &mut self.heap.lazies {
                (cell.next, cell.forced) =
                    (cell.next.filter(|_| cell.attempt != self.patience.attempts), None);
            }
            self.arguments.truncate(arguments);
            self.meter.rewind(steps);
            self.collect(&mut region, Sweep::Whole, ());
        }
        self.heap.close_region(region);
        (!gives_up).then_some(result)
    }

    /// Runs `work`, which is that of a definition or a loop.
    pub(crate) fn computing<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        self.patiently(|this| {
            let eager = this.folding.eager || matches!(this.patience.phase, Phase::Second);
            let outer = std::mem::replace(&mut this.patience.is_computing, true);
            let result = this.with_eagerness(eager, &work);
            this.patience.is_computing = outer;
            let result = result?;
            if let Phase::First { earlier_folds, most_bytes, costly_calls, last_call } =
                &mut this.patience.phase
            {
                let now = this.meter.steps();
                *costly_calls += u32::from(now - std::mem::replace(last_call, now) > COSTLY_STEPS);
                let has_folds = this.patience.folds > *earlier_folds;
                if has_folds && *costly_calls > FEW_CALLS && this.heap.cell_bytes() > *most_bytes {
                    return Err(out_of_patience());
                }
            }
            Ok(result)
        })
    }

    pub(crate) fn count_fold(&mut self) -> Result<()> {
        if let (true, Phase::First { earlier_folds, .. }) =
            (self.patience.is_computing, self.patience.phase)
        {
            self.patience.folds += 1;
            let most = earlier_folds + self.shortcuts.allowance(FOLDS, 4);
            (self.patience.folds <= most).then_some(()).ok_or_else(out_of_patience)?;
        }
        Ok(())
    }
}

/// It ends an attempt, and so is never seen.
fn out_of_patience() -> Error {
    Error::new(ErrorKind::Limit(Resource::Memory), "too many calls are folded")
}
