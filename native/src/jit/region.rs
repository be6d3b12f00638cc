//! Where machine code lies.

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, SystemMemoryProvider};
use cranelift_module::ModuleResult;
use std::ptr;
use std::sync::{Arc, OnceLock};

/// One mapping for all the code of a program. A call has 32 bits for the distance to its callee, and mappings that
/// the system places one by one can lie further apart. Cranelift's own arena panics if the system refuses it.
pub(super) struct Region {
    system: SystemMemoryProvider,
    /// It is set once all is compiled, and before anything is placed.
    size: Arc<OnceLock<usize>>,
    free: Option<std::ops::Range<usize>>,
}

impl Region {
    pub(super) fn new(size: Arc<OnceLock<usize>>) -> Self {
        Region { system: SystemMemoryProvider::new(), size, free: None }
    }
}

impl JITMemoryProvider for Region {
    fn allocate(
        &mut self,
        size: usize,
        align: u64,
        kind: JITMemoryKind,
    ) -> std::io::Result<*mut u8> {
        let (JITMemoryKind::Executable, Some(&whole)) = (&kind, self.size.get()) else {
            return Err(std::io::ErrorKind::Unsupported.into());
        };
        let free = match self.free.take() {
            Some(free) => free,
            None => self
                .system
                .allocate(whole, align, kind)
                .map(|start| start.expose_provenance()..start.addr() + whole)?,
        };
        let start = free.start.next_multiple_of(align as usize);
        let fits = start + size <= free.end;
        self.free = Some((start + size).min(free.end)..free.end);
        fits.then(|| ptr::with_exposed_provenance_mut(start))
            .ok_or(std::io::ErrorKind::OutOfMemory.into())
    }

    unsafe fn free_memory(&mut self) {
        // SAFETY: the caller makes the same promise, that none of the code is used again.
        unsafe { self.system.free_memory() }
    }

    fn finalize(&mut self, protection: BranchProtection) -> ModuleResult<()> {
        self.system.finalize(protection)
    }
}
