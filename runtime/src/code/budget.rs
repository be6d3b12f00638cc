//! The meter of one call, which every pass counts its work on.

use crate::Result;
use lmd_ir::heap::live_bytes;
use lmd_kernel::Limits;
use lmd_kernel::internal::Meter;

pub(crate) struct Budget {
    pub(crate) meter: Meter,
    /// The bytes that were live before this call.
    floor: usize,
    /// The bytes of the stacks, when the machine last looked.
    pub(crate) stacks: usize,
}

impl Budget {
    #[inline]
    pub(crate) fn new(limits: &Limits) -> Self {
        Budget { meter: Meter::for_execution(limits), floor: live_bytes(), stacks: 0 }
    }

    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Result<()> {
        if self.meter.spend(steps) { self.poll(0) } else { Ok(()) }
    }

    /// Checks every limit, given the bytes that a pass holds outside values.
    #[cold]
    pub(crate) fn poll(&mut self, other_bytes: usize) -> Result<()> {
        self.meter.poll(self.bytes().saturating_add(other_bytes))
    }

    /// Whether the call has been brief and has kept nothing, so that it leaves no memory to give back.
    #[inline]
    pub(crate) fn is_slight(&self) -> bool {
        self.meter.steps() < 1 << 10 && live_bytes() == self.floor
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        live_bytes().saturating_sub(self.floor) + self.stacks
    }
}
