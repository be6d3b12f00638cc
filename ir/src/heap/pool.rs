//! The memory of a thread's objects.

use super::Value;
use super::layout::POOLED;
use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::{Cell, RefCell};
use std::ptr::null_mut;

const CHUNK_WORDS: usize = 1 << 12;
/// So many bytes of free cells are kept for the next execution.
const SPARE_BYTES: usize = 32 << 20;
/// The most arguments that go between native functions and the machine.
const ARGUMENTS: usize = 256;

/// What a thread's objects and its native code share.
#[repr(C)]
pub struct Heap {
    /// What native code may spend before it polls. It is negative after a failure.
    pub fuel: Cell<i64>,
    pub stack_limit: Cell<usize>,
    /// Those of its objects.
    live_bytes: Cell<usize>,
    other_bytes: Cell<usize>,
    /// By their size. The first word of each has the next.
    free: [Cell<*mut u64>; POOLED],
    /// Objects that are to be freed, linked in the same way.
    pub(super) dying: Cell<*mut u64>,
    pub(super) is_freeing: Cell<bool>,
    chunk_bytes: Cell<usize>,
    /// Whom native code calls back. It is null unless some runs.
    pub host: Cell<*mut ()>,
    pub arguments: [Cell<u64>; ARGUMENTS],
}

/// What is seldom needed, and has to be dropped with the thread.
#[derive(Default)]
struct Stores {
    /// Each with the size of its cells.
    chunks: RefCell<Vec<(*mut u64, usize)>>,
    parked: RefCell<Vec<Value>>,
}

thread_local! {
    static HEAP: Heap = const {
        Heap {
            fuel: Cell::new(0),
            stack_limit: Cell::new(0),
            live_bytes: Cell::new(0),
            other_bytes: Cell::new(0),
            free: [const { Cell::new(null_mut()) }; POOLED],
            dying: Cell::new(null_mut()),
            is_freeing: Cell::new(false),
            chunk_bytes: Cell::new(0),
            host: Cell::new(null_mut()),
            arguments: [const { Cell::new(0) }; ARGUMENTS],
        }
    };
    static STORES: Stores = Stores::default();
}

#[inline(always)]
pub fn with_heap<T>(work: impl FnOnce(&Heap) -> T) -> T {
    let heap = HEAP.with(std::ptr::from_ref);
    // SAFETY: it has no destructor, so it lasts as long as the thread. `with` would keep `work` from being inlined.
    work(unsafe { &*heap })
}

#[inline]
pub fn live_bytes() -> usize {
    with_heap(|heap| heap.live_bytes.get() + heap.other_bytes.get())
}

/// Counts bytes that are held outside objects.
#[inline]
pub fn acquire(bytes: usize) {
    with_heap(|heap| heap.other_bytes.update(|live| live + bytes));
}

#[inline]
pub fn release(bytes: usize) {
    with_heap(|heap| heap.other_bytes.update(|live| live - bytes));
}

/// Between executions: frees what was parked, and gives memory back if most of it is free.
#[inline]
pub fn trim() {
    with_heap(|heap| {
        if heap.host.get().is_null() && heap.chunk_bytes.get() > 0 {
            let _ = STORES.try_with(|stores| {
                drop(stores.parked.take());
                if heap.chunk_bytes.get() > SPARE_BYTES + 4 * heap.live_bytes.get() {
                    stores.free_empty_chunks(heap);
                }
            });
        }
    });
}

fn layout(words: usize) -> Layout {
    Layout::array::<u64>(words)
        .and_then(|it| it.align_to(8))
        .expect("an object has fewer than 2³² fields")
}

fn allocate(words: usize) -> *mut u64 {
    // SAFETY: an object has at least two words.
    let start = unsafe { alloc(layout(words)) };
    if start.is_null() { handle_alloc_error(layout(words)) } else { start.cast() }
}

impl Heap {
    pub const LIVE_BYTES: usize = std::mem::offset_of!(Heap, live_bytes);
    pub const FREE: usize = std::mem::offset_of!(Heap, free);
    pub const MOST_ARGUMENTS: usize = ARGUMENTS;

    /// So many words, at least two, that have yet to be written.
    #[inline(always)]
    pub fn allocate(&self, words: usize) -> *mut u64 {
        self.live_bytes.update(|live| live + 8 * words);
        let Some(list) = self.free.get(words) else { return allocate(words) };
        let cell = if list.get().is_null() { self.new_chunk(words) } else { list.get() };
        // SAFETY: a cell of a list is free, and has the next in its first word.
        list.set(unsafe { cell.cast::<*mut u64>().read() });
        cell
    }

    /// # Safety
    /// `cell` must have come from `allocate`, for as many words, and must not be used again.
    #[inline(always)]
    pub unsafe fn free(&self, cell: *mut u64, words: usize) {
        self.live_bytes.update(|live| live - 8 * words);
        // SAFETY: the caller has given it up.
        unsafe {
            match self.free.get(words) {
                Some(list) => cell.cast::<*mut u64>().write(list.replace(cell)),
                None => dealloc(cell.cast(), layout(words)),
            }
        }
    }

    /// The first of a list of new cells.
    #[cold]
    fn new_chunk(&self, words: usize) -> *mut u64 {
        let chunk = allocate(CHUNK_WORDS);
        self.chunk_bytes.update(|bytes| bytes + 8 * CHUNK_WORDS);
        // If the thread is ending, the chunk is never freed.
        let _ = STORES.try_with(|stores| stores.chunks.borrow_mut().push((chunk, words)));
        (0..CHUNK_WORDS / words).rfold(null_mut(), |next, position| {
            // SAFETY: the cell lies within the chunk.
            unsafe {
                let cell = chunk.add(position * words);
                cell.cast::<*mut u64>().write(next);
                cell
            }
        })
    }

    /// Keeps `value` until no native code runs.
    pub(super) fn park(&self, value: Value) {
        let mut value = Some(value);
        let _ = STORES.try_with(|stores| stores.parked.borrow_mut().extend(value.take()));
        std::mem::forget(value);
    }
}

impl Stores {
    #[cold]
    fn free_empty_chunks(&self, heap: &Heap) {
        let mut chunks = self.chunks.borrow_mut();
        // Then every cell is free, and the lists need not be walked, which is slow once they are shuffled.
        let is_idle = heap.live_bytes.get() == 0;
        heap.free.iter().filter(|_| is_idle).for_each(|list| list.set(null_mut()));
        chunks.sort_unstable();
        let home = |cell: *mut u64| {
            let at = chunks.partition_point(|chunk| chunk.0 <= cell).checked_sub(1)?;
            (cell.addr() - chunks[at].0.addr() < 8 * CHUNK_WORDS).then_some(at)
        };
        let cells = |first: *mut u64| {
            let some = |cell: *mut u64| (!cell.is_null()).then_some(cell);

            std::iter::successors(some(first), move |cell| {
                // SAFETY: as in `allocate`. The next is read before a cell is handed out.
                some(unsafe { cell.cast::<*mut u64>().read() })
            })
        };
        let mut in_use: Vec<_> =
            chunks.iter().map(|chunk| if is_idle { 0 } else { CHUNK_WORDS / chunk.1 }).collect();
        for list in &heap.free {
            cells(list.get()).filter_map(home).for_each(|at| in_use[at] -= 1);
        }
        for list in &heap.free {
            for cell in cells(list.replace(null_mut()))
                .filter(|&cell| home(cell).is_none_or(|at| in_use[at] > 0))
            {
                // SAFETY: it is free, and its chunk stays.
                unsafe { cell.cast::<*mut u64>().write(list.replace(cell)) }
            }
        }
        let mut in_use = in_use.into_iter();
        for (chunk, _) in chunks.extract_if(.., |_| in_use.next() == Some(0)) {
            heap.chunk_bytes.update(|bytes| bytes - 8 * CHUNK_WORDS);
            // SAFETY: all its cells are free, and no list has them now.
            unsafe { dealloc(chunk.cast(), layout(CHUNK_WORDS)) }
        }
    }
}

impl Drop for Stores {
    fn drop(&mut self) {
        drop(self.parked.take());
        with_heap(|heap| self.free_empty_chunks(heap));
    }
}
