//! Budgets, cancellation, and the meter that enforces them.

use crate::error::{Error, ErrorKind, Resource, Result};
use crate::ledger::Ledger;
use crate::nbe::Shortcuts;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The budgets of one call.
///
/// | Budget | Checking and normalizing | Executing |
/// |---|---|---|
/// | steps | 200,000,000 | no limit |
/// | depth | 1,000,000 | bounded by memory alone |
/// | memory | 1 GiB | 1 GiB |
///
/// A budget that you set holds for both.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    steps: Option<u64>,
    depth: Option<usize>,
    memory: Option<usize>,
    cancel: Option<Cancel>,
    pub(crate) shortcuts: Shortcuts,
}

impl Limits {
    /// Allows at most this many steps.
    #[must_use]
    pub fn steps(self, steps: u64) -> Self {
        Limits { steps: Some(steps), ..self }
    }

    /// Allows recursion at most this deep.
    #[must_use]
    pub fn depth(self, depth: usize) -> Self {
        Limits { depth: Some(depth), ..self }
    }

    /// Allows about this many bytes of terms and values.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Limits { memory: Some(bytes), ..self }
    }

    /// Stops the call soon after `cancel` is set.
    #[must_use]
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Limits { cancel: Some(cancel.clone()), ..self }
    }

    /// For tests of the kernel: when it takes its shortcuts.
    #[doc(hidden)]
    #[must_use]
    pub fn shortcuts(self, shortcuts: Shortcuts) -> Self {
        Limits { shortcuts, ..self }
    }
}

/// What is left of each budget, for code that does its own counting.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Allowance {
    pub steps: u64,
    pub depth: usize,
    pub bytes: usize,
}

/// A flag that stops running calls from another thread. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every call that watches this flag, now and until [`reset`](Self::reset).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Clears the flag.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether the flag is set.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

const DEFAULT_STEPS: u64 = 200_000_000;
const DEFAULT_DEPTH: usize = 1_000_000;
const DEFAULT_MEMORY: usize = 1 << 30;
/// Levels of recursion between two looks at the stack.
const UNCHECKED_LEVELS: usize = 16;
/// Steps between two looks at memory and cancellation.
const POLL_INTERVAL: u64 = 4096;

/// Counts work against [`Limits`]. A step costs one subtraction; the rest waits for `poll`.
#[derive(Debug)]
pub struct Meter {
    /// Steps left before the next poll.
    fuel: i64,
    /// The step count at which the fuel runs out.
    horizon: u64,
    max_steps: u64,
    depth: usize,
    /// The depth at which to look at the limit and the stack again.
    checkpoint: usize,
    /// The stack that has been used up to the last checkpoint, and where that was.
    stack_bytes: usize,
    stack_address: Option<usize>,
    max_depth: usize,
    max_calls: usize,
    max_memory: usize,
    cancel: Option<Cancel>,
    pub(crate) ledger: Ledger,
    ran_out_of_memory: bool,
}

impl Drop for Meter {
    #[inline]
    fn drop(&mut self) {
        // The stack counts as memory, so where that runs out depends on the compiler.
        if !self.ran_out_of_memory {
            Ledger { steps: self.steps(), ..self.ledger }.record();
        }
    }
}

impl Meter {
    /// A meter for checking and normalizing.
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        Meter {
            fuel: 0,
            horizon: 0,
            max_steps: limits.steps.unwrap_or(DEFAULT_STEPS),
            depth: 0,
            checkpoint: limits.depth.map_or(UNCHECKED_LEVELS, |depth| depth.min(UNCHECKED_LEVELS)),
            stack_bytes: 0,
            stack_address: None,
            max_depth: limits.depth.unwrap_or(DEFAULT_DEPTH),
            max_calls: limits.depth.unwrap_or(usize::MAX),
            max_memory: limits.memory.unwrap_or(DEFAULT_MEMORY),
            cancel: limits.cancel.clone(),
            ledger: Ledger::default(),
            ran_out_of_memory: false,
        }
    }

    /// A meter for execution, which limits steps and depth only if asked to.
    #[inline]
    pub fn for_execution(limits: &Limits) -> Self {
        let mut meter = Meter::new(limits);
        (meter.max_steps, meter.max_depth) = (limits.steps.unwrap_or(u64::MAX), meter.max_calls);
        meter
    }

    /// Counts `steps`, and says whether it is time to [`poll`](Self::poll).
    #[inline(always)]
    #[must_use]
    pub fn spend(&mut self, steps: usize) -> bool {
        self.fuel -= (steps as u64).min(1 << 48) as i64;
        self.fuel < 0
    }

    /// The steps left before the next poll, for native code to count down.
    #[inline(always)]
    pub fn fuel(&mut self) -> &mut i64 {
        &mut self.fuel
    }

    /// The steps counted so far.
    #[inline(always)]
    pub fn steps(&self) -> u64 {
        self.horizon.wrapping_sub(self.fuel as u64)
    }

    /// Checks every budget, given the bytes in use.
    #[cold]
    pub fn poll(&mut self, bytes: usize) -> Result<()> {
        self.poll_inline(bytes)
    }

    /// The same, for a path that is not rare.
    #[inline(always)]
    pub fn poll_inline(&mut self, bytes: usize) -> Result<()> {
        let steps = self.steps();
        self.note_bytes(bytes);
        if self.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            return Err(Error::new(ErrorKind::Cancelled, "cancelled"));
        }
        if steps > self.max_steps {
            return Err(exhausted(Resource::Steps, self.max_steps, "steps"));
        }
        if bytes.saturating_add(self.stack_bytes) > self.max_memory {
            self.ran_out_of_memory = true;
            return Err(exhausted(Resource::Memory, self.max_memory as u64, "bytes"));
        }
        let fuel = POLL_INTERVAL.min(self.max_steps - steps);
        (self.fuel, self.horizon) = (fuel as i64, steps + fuel);
        Ok(())
    }

    /// Checks the depth of calls that are kept on the heap.
    #[inline]
    pub fn check_calls(&self, calls: usize) -> Result<()> {
        if calls > self.max_calls { Err(too_deep(self.max_calls)) } else { Ok(()) }
    }

    pub(crate) fn limits_calls(&self) -> bool {
        self.max_calls < usize::MAX
    }

    /// What is left, given the calls on the heap and the bytes in use.
    #[inline]
    pub fn allowance(&self, calls: usize, bytes: usize) -> Allowance {
        Allowance {
            steps: self.max_steps.saturating_sub(self.steps()),
            depth: self.max_calls.saturating_sub(calls.max(self.depth)),
            bytes: self.max_memory.saturating_sub(bytes.saturating_add(self.stack_bytes)),
        }
    }

    /// Forgets the steps since there were so many, because that work is to be done again.
    pub fn rewind(&mut self, steps: u64) {
        (self.fuel, self.horizon) = (0, steps);
    }

    #[inline]
    pub(crate) fn note_bytes(&mut self, bytes: usize) {
        self.ledger.bytes = self.ledger.bytes.wrapping_add(bytes as u64);
    }

    pub(crate) fn max_memory(&self) -> usize {
        self.max_memory
    }

    /// Lowers the step limit to `steps` from now, and returns the old limit.
    pub(crate) fn ration(&mut self, steps: u64) -> u64 {
        let now = self.steps();
        (self.fuel, self.horizon) = (0, now);
        let lowered = self.max_steps.min(now + steps);
        std::mem::replace(&mut self.max_steps, lowered)
    }

    /// Undoes [`ration`](Self::ration).
    pub(crate) fn end_ration(&mut self, max_steps: u64) {
        (self.fuel, self.horizon, self.max_steps) = (0, self.steps(), max_steps);
    }
}

#[cold]
fn exhausted(resource: Resource, amount: u64, unit: &str) -> Error {
    Error::new(ErrorKind::Limit(resource), format!("the budget of {amount} {unit} is used up"))
}

#[cold]
fn too_deep(depth: usize) -> Error {
    exhausted(Resource::Depth, depth as u64, "levels of recursion")
}

/// Something that recurses under a [`Meter`].
pub trait Metered: Sized {
    /// Its meter.
    fn meter(&mut self) -> &mut Meter;

    /// Runs `work` one level deeper, on a stack that has room for it.
    #[inline(always)]
    fn deeper<T, E: From<Error>>(
        &mut self,
        work: impl FnOnce(&mut Self) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let meter = self.meter();
        if meter.depth >= meter.checkpoint {
            return past_checkpoint(self, work);
        }
        meter.depth += 1;
        let result = work(self);
        self.meter().depth -= 1;
        result
    }
}

#[cold]
#[inline(never)]
fn past_checkpoint<M: Metered, T, E: From<Error>>(
    metered: &mut M,
    work: impl FnOnce(&mut M) -> std::result::Result<T, E>,
) -> std::result::Result<T, E> {
    let meter = metered.meter();
    let depth = meter.depth;
    if depth >= meter.max_depth {
        return Err(too_deep(meter.max_depth).into());
    }
    (meter.depth, meter.checkpoint) = (depth + 1, meter.max_depth.min(depth + UNCHECKED_LEVELS));
    let outer = (meter.stack_bytes, meter.stack_address);
    meter.stack_bytes += meter.stack_address.map_or(0, |address| address.abs_diff(stack_address()));
    // The stack may go on in another place.
    let result = with_stack(|| {
        metered.meter().stack_address = Some(stack_address());
        work(metered)
    });
    let meter = metered.meter();
    (meter.stack_bytes, meter.stack_address) = outer;
    (meter.depth, meter.checkpoint) = (depth, depth);
    result
}

#[inline(always)]
fn stack_address() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}

impl Metered for Meter {
    fn meter(&mut self) -> &mut Meter {
        self
    }
}

/// Runs `work` with stack for at least sixteen more levels of an unoptimized build.
#[inline(never)]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, work)
}
