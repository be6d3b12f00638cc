//! The arrays that one call makes. To native code an array is an address and a length.
//!
//! A buffer never moves or shrinks, and no element changes once it can be read. So `push` may use the room
//! at the end of a buffer, although shorter arrays start at the same address.

pub(super) struct Arrays {
    /// Oldest first.
    buffers: Vec<Vec<u64>>,
    /// The words that may still be allocated.
    room: usize,
    first_room: usize,
}

/// What a buffer costs beyond its elements, in words.
const OVERHEAD: usize = 8;

impl Arrays {
    #[inline]
    pub(super) fn new(bytes: usize) -> Self {
        let room = bytes / size_of::<u64>();
        Arrays { buffers: Vec::new(), room, first_room: room }
    }

    pub(super) fn bytes(&self) -> usize {
        (self.first_room - self.room) * size_of::<u64>()
    }

    /// So many zeros, to be filled in.
    pub(super) fn allocate(&mut self, length: usize) -> Option<*mut u64> {
        // These all have one address, so a sweep could not tell them apart.
        if length == 0 {
            return Some(std::ptr::dangling_mut());
        }
        self.room = self.room.checked_sub(length.checked_add(OVERHEAD)?)?;
        self.buffers.push(bytemuck::allocation::try_zeroed_vec(length).ok()?);
        self.buffers.last_mut().map(|buffer| buffer.as_mut_ptr())
    }

    /// It gives up once the search has cost as much as a copy of the array would.
    fn position(&self, address: *const u64, length: usize) -> Option<usize> {
        let mut newest = (0..self.buffers.len()).rev().take(OVERHEAD.saturating_add(length));
        newest.find(|&position| self.buffers[position].as_ptr() == address)
    }

    /// Adds `word` to the array where it is, if it reaches to the end of a buffer that has room.
    pub(super) fn append(&mut self, address: *const u64, length: usize, word: u64) -> bool {
        let buffer = self.position(address, length).map(|position| &mut self.buffers[position]);
        let buffer = buffer.filter(|buffer| buffer.len() == length && length < buffer.capacity());
        buffer.map(|buffer| buffer.push(word)).is_some()
    }

    /// A copy of `elements`, with `word` and with room for more.
    pub(super) fn extended(&mut self, elements: &[u64], word: u64) -> Option<*const u64> {
        let (capacity, mut buffer) = (2 * elements.len() + 4, Vec::new());
        self.room = self.room.checked_sub(capacity + OVERHEAD)?;
        buffer.try_reserve_exact(capacity).ok()?;
        buffer.extend_from_slice(elements);
        buffer.push(word);
        self.buffers.push(buffer);
        self.buffers.last().map(|buffer| buffer.as_ptr())
    }

    pub(super) fn owns(&self, address: *const u64, length: usize) -> bool {
        self.position(address, length).is_some()
    }

    pub(super) fn mark(&self) -> usize {
        self.buffers.len()
    }

    /// Frees the buffers since `mark`, but for those at the addresses `kept`.
    pub(super) fn sweep(&mut self, mark: usize, kept: &[u64]) {
        let is_dead = |buffer: &mut Vec<u64>| !kept.contains(&(buffer.as_ptr().addr() as u64));
        for buffer in self.buffers.extract_if(mark.., is_dead) {
            self.room += buffer.capacity() + OVERHEAD;
        }
    }

    /// The array at `address`, if it is in one of these buffers. That is then gone.
    pub(super) fn take(&mut self, address: *const u64, length: usize) -> Option<Vec<u64>> {
        let mut buffer = self.buffers.swap_remove(self.position(address, length)?);
        buffer.truncate(length);
        Some(buffer)
    }
}
