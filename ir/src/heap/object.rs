//! Objects: making, opening, counting and freeing them.

use super::layout::*;
use super::{Heap, Value, with_heap};
use lmd_kernel::Global;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Kind {
    /// A constructor with all its arguments. Its tag is the position of that in the signature.
    Data,
    /// Its tag is its arity.
    Closure,
    /// A closure, and fewer arguments than that takes.
    Partial,
    /// The result of a function that has been applied to its first arguments already. Its tag says to how many.
    Fed,
    /// One that is too large for a word with a tag. It adds its bits.
    Number,
    /// Its tag says what it holds.
    Array,
    /// It adds a Rust value, of as many words as its tag says.
    Node,
    /// Likewise, and that is a [`Unit`](super::Unit).
    Unit,
}

/// A kind and a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Head(u32);

impl Head {
    #[inline(always)]
    pub const fn new(kind: Kind, tag: u32) -> Self {
        Head(tag << KIND_BITS | kind as u32)
    }

    #[inline(always)]
    pub fn data(constructor: Global) -> Self {
        Head::new(Kind::Data, constructor.position())
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        use Kind::*;
        match self.0 & 7 {
            0 => Data,
            1 => Closure,
            2 => Partial,
            3 => Fed,
            4 => Number,
            5 => Array,
            6 => Node,
            _ => Unit,
        }
    }

    #[inline(always)]
    pub fn tag(self) -> u32 {
        self.0 >> KIND_BITS
    }

    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.0
    }

    /// The second word of an object with so many fields.
    #[inline(always)]
    pub fn shape(self, fields: u32) -> u64 {
        u64::from(fields) << 32 | u64::from(self.0)
    }

    /// The word of this constructor, if it has no fields.
    #[inline(always)]
    pub fn atom(self) -> u64 {
        u64::from(self.0) << 32 | ATOM
    }

    /// Whether its objects are no more than their fields, whatever those are.
    pub fn is_plain(self) -> bool {
        matches!(self.kind(), Kind::Data | Kind::Partial | Kind::Fed)
    }

    #[inline(always)]
    fn words(self, fields: usize) -> usize {
        FIELDS
            + fields
            + match self.kind() {
                Kind::Data | Kind::Closure | Kind::Partial | Kind::Fed => 0,
                Kind::Number => 1,
                Kind::Array => LAST + 1 - ELEMENTS,
                Kind::Node | Kind::Unit => self.tag() as usize,
            }
    }
}

impl Value {
    /// What its kind adds has yet to be written. Fields that are missing hold nothing.
    #[inline(always)]
    pub(super) fn allocate(head: Head, count: usize, fields: impl Iterator<Item = Value>) -> Self {
        Value::allocate_after(head, [], count, fields)
    }

    /// The same, with so many `more` fields after the `first`. A chain of iterators would be slower.
    #[inline(always)]
    pub(super) fn allocate_after<const N: usize>(
        head: Head,
        first: [Value; N],
        more: usize,
        mut fields: impl Iterator<Item = Value>,
    ) -> Self {
        let count = more.saturating_add(N);
        let shape = head.shape(count.try_into().expect("an object has fewer than 2³² fields"));
        let start = with_heap(|heap| heap.allocate(head.words(count)));
        // SAFETY: these words are within it. If `fields` panics, no value points at it.
        unsafe {
            start.write(ONE);
            start.add(SHAPE).write(shape);
            start.add(FIELDS).cast::<[Value; N]>().write(first);
            (N..count).for_each(|at| {
                start.add(FIELDS + at).write(fields.next().unwrap_or_default().into_word())
            });
        }
        Value::word(start.expose_provenance() as u64)
    }

    /// An object whose head [is plain](Head::is_plain).
    #[inline(always)]
    pub fn object(
        head: Head,
        fields: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Self {
        assert!(head.is_plain());
        let fields = fields.into_iter();
        if fields.len() == 0 && head.kind() == Kind::Data {
            return Value::word(head.atom());
        }
        Value::allocate(head, fields.len(), fields)
    }

    #[inline]
    pub fn data(
        constructor: Global,
        fields: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Self {
        Value::object(Head::data(constructor), fields)
    }

    #[inline(always)]
    pub fn is_object(&self) -> bool {
        self.0 & TAG_MASK == 0
    }

    #[inline(always)]
    pub(super) fn start(&self) -> *mut u64 {
        std::ptr::with_exposed_provenance_mut(self.0 as usize)
    }

    /// The word at `position`, which is one of the first two, if it is an object.
    #[inline(always)]
    fn header(&self, position: usize) -> Option<u64> {
        // SAFETY: by (1).
        self.is_object().then(|| unsafe { self.start().add(position).read() })
    }

    #[inline(always)]
    pub fn head(&self) -> Option<Head> {
        let of_atom = || (self.0 as u32 == ATOM as u32).then_some(self.0 >> 32);
        self.header(SHAPE).or_else(of_atom).map(|bits| Head(bits as u32))
    }

    #[inline(always)]
    pub fn kind(&self) -> Option<Kind> {
        self.head().map(Head::kind)
    }

    #[inline(always)]
    pub fn fields(&self) -> &[Value] {
        let Some(shape) = self.header(SHAPE) else { return &[] };
        // SAFETY: by (1). By (2), they do not change while this value is borrowed.
        unsafe {
            std::slice::from_raw_parts(self.start().add(FIELDS).cast(), (shape >> 32) as usize)
        }
    }

    #[inline(always)]
    pub fn fields_of(&self, head: Head) -> Option<&[Value]> {
        (self.head() == Some(head)).then(|| self.fields())
    }

    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.header(0).is_some_and(|count| count >= 2 * ONE)
    }

    /// Hands each field that `is_wanted` to `take`. They are moved out of a constructor or closure that nothing else holds.
    #[inline(always)]
    pub fn open(self, is_wanted: impl Fn(usize) -> bool, mut take: impl FnMut(usize, Value)) {
        if !self.is_object()
            || self.is_shared()
            || !matches!(self.kind(), Some(Kind::Data | Kind::Closure))
        {
            return self
                .fields()
                .iter()
                .enumerate()
                .filter(|it| is_wanted(it.0))
                .for_each(|(at, field)| take(at, field.clone()));
        }
        let (count, start) = (self.fields().len(), self.start());
        std::mem::forget(self);
        // SAFETY: this was its only count, each field is read once, and its kind adds no words.
        unsafe {
            for at in 0..count {
                let field = Value::word(start.add(FIELDS + at).read());
                if is_wanted(at) {
                    take(at, field)
                }
            }
            with_heap(|heap| heap.free(start, FIELDS + count));
        }
    }

    /// The values that it holds.
    pub fn parts(&self) -> impl Iterator<Item = &Value> {
        self.fields().iter().chain(self.as_array().map_or(&[][..], |array| array.values()))
    }

    /// The [bit](super::Symbol::bit) of each symbol that it mentions, so that a substitution can pass it by. That is
    /// found when it is first asked, so data that never gets into code pays nothing.
    #[inline]
    pub fn mentions(&self) -> u32 {
        self.surveyed().unwrap_or_else(|| self.survey())
    }

    #[inline]
    fn surveyed(&self) -> Option<u32> {
        match self.header(0) {
            None => Some(self.as_symbol().map_or(0, |symbol| symbol.bit())),
            Some(word) => (word & SURVEYED != 0).then_some((word % SURVEYED) as u32),
        }
    }

    #[inline(never)]
    fn survey(&self) -> u32 {
        let mut pending: smallvec::SmallVec<[&Value; 8]> = smallvec::smallvec![self];
        while let Some(&value) = pending.last() {
            let (before, mut all) = (pending.len(), 0);
            if value.surveyed().is_none() {
                value.parts().for_each(|part| {
                    part.surveyed().map_or_else(|| pending.push(part), |own| all |= own)
                });
            }
            if pending.len() == before {
                // SAFETY: only an object is unsurveyed, and no reference covers its first word.
                unsafe { *value.start() |= SURVEYED | u64::from(all) };
                pending.pop();
            }
        }
        self.surveyed().unwrap_or_default()
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        if self.is_object() {
            // SAFETY: by (1) and (3). The count has 40 bits, and so many values would fill 8 TiB.
            unsafe { *self.start() += ONE }
        }
        Value::word(self.0)
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: by (1), this value has a count to give up.
        unsafe {
            if self.give_up() {
                Heap::destroy(self.start())
            }
        }
    }
}

impl Value {
    /// Whether that was the last count of an object.
    ///
    /// # Safety
    /// The value must not be used again.
    #[inline(always)]
    pub(super) unsafe fn give_up(&self) -> bool {
        // SAFETY: by (1) and (3).
        self.is_object()
            && unsafe {
                *self.start() -= ONE;
                *self.start() < ONE
            }
    }
}

impl Heap {
    /// Frees an object and what only it holds, without recursion.
    ///
    /// # Safety
    /// `start` must be that of an object of this thread, whose count has come to 0.
    #[inline(never)]
    pub unsafe extern "C" fn destroy(mut start: *mut u64) {
        // SAFETY: nothing points at a dying object, so its first word is free for the link. Each value that it holds
        // is given up once, and each addition is dropped as the kind says.
        with_heap(|heap| unsafe {
            let doom = |start: *mut u64| start.cast::<*mut u64>().write(heap.dying.replace(start));
            if heap.is_freeing.replace(true) {
                return doom(start);
            }
            loop {
                let object =
                    std::mem::ManuallyDrop::new(Value::word(start.expose_provenance() as u64));
                let (head, fields) = (Head(start.add(SHAPE).read() as u32), object.fields());
                let give_up = |values: &[Value]| {
                    values.iter().filter(|it| it.give_up()).for_each(|it| doom(it.start()))
                };
                if head.kind() == Kind::Unit
                    && !heap.host.get().is_null()
                    && object.has_native_code()
                {
                    // That code may be running, and may make closures of this unit.
                    start.write(ONE);
                    heap.park(Value::word(object.0));
                } else {
                    give_up(fields);
                    match head.kind() {
                        Kind::Array => object.drop_elements(give_up),
                        Kind::Node | Kind::Unit => object.drop_payload(),
                        _ => {}
                    }
                    heap.free(start, head.words(fields.len()));
                }
                start = heap.dying.get();
                if start.is_null() {
                    return heap.is_freeing.set(false);
                }
                heap.dying.set(start.cast::<*mut u64>().read());
            }
        })
    }
}
