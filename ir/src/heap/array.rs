//! Arrays. Numbers and indices are kept as bare words, side by side, and anything else as values.
//!
//! The words are those of a `Vec`; or, if there are some and the capacity is 0, they are lent.

use super::layout::*;
use super::{Head, Kind, Value, acquire, release, with_heap};
use crate::{Element, Type};
use smallvec::SmallVec;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

const ELEMENT_TAGS: [Element; 6] = [
    Element::Of(Type::Any),
    Element::Of(Type::Int),
    Element::Of(Type::Nat),
    Element::Of(Type::Float),
    Element::Of(Type::Bool),
    Element::Index,
];
const VALUES: Element = Element::Of(Type::Any);

impl Element {
    /// The head of an array of these.
    #[inline(always)]
    pub fn head(self) -> Head {
        let tag = match self {
            Element::Of(ty) => ty as u32,
            Element::Index => 5,
            Element::Unknown => 0,
        };
        Head::new(Kind::Array, tag)
    }

    /// How an array would hold `value`: its word unless that is as a value, and for an index the last of its type.
    #[inline]
    fn of(value: &Value) -> (Element, u64, i64) {
        let index = || value.as_index().map(|(index, last)| (Element::Index, index as u64, last));
        value
            .as_number()
            .map(|(ty, bits)| (Element::Of(ty), bits, 0))
            .or_else(index)
            .unwrap_or((VALUES, 0, 0))
    }
}

/// A value that is an array.
#[derive(Clone, Copy)]
pub struct Array<'v>(&'v Value);

impl<'v> Array<'v> {
    #[inline(always)]
    fn word(self, position: usize) -> u64 {
        // SAFETY: an array has the words up to `LAST`.
        unsafe { self.0.start().add(position).read() }
    }

    #[inline(always)]
    pub fn element(self) -> Element {
        ELEMENT_TAGS[self.0.head().map_or(0, Head::tag) as usize]
    }

    pub fn type_argument(self) -> &'v Value {
        &self.0.fields()[0]
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.word(LENGTH) as usize
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// For indices, the last of their type.
    pub fn last(self) -> i64 {
        self.word(LAST) as i64
    }

    /// No caller gets these, since it could keep them past the end of a loan.
    #[inline(always)]
    fn words(self) -> &'v [u64] {
        // SAFETY: they are those of a `Vec`, or of a loan that has not ended.
        unsafe {
            std::slice::from_raw_parts(
                std::ptr::with_exposed_provenance(self.word(ELEMENTS) as usize),
                self.len(),
            )
        }
    }

    /// The elements, if they are kept as values.
    #[inline(always)]
    pub fn values(self) -> &'v [Value] {
        let words = if self.element() == VALUES { self.words() } else { &[] };
        // SAFETY: such words are values, and are never lent.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
    }

    pub fn to_words(self) -> Vec<u64> {
        self.words().to_vec()
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Value> {
        let word = *self.words().get(index)?;
        match self.element() {
            VALUES => self.values().get(index).cloned(),
            Element::Of(ty) => Some(Value::number(ty, word)),
            _ => Some(Value::index(word as i64, self.last())),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Value> + 'v {
        (0..).map_while(move |index| self.get(index))
    }

    #[inline(always)]
    fn is_lent(self) -> bool {
        self.word(CAPACITY) < self.word(LENGTH)
    }
}

/// The values of a call, some of which are arrays that read words where they are. Only [`Value::lend`] has one, so
/// it is dropped while those words live, also if the borrower panics.
pub struct Loans<'w>(SmallVec<[Value; 6]>, PhantomData<&'w mut &'w [u64]>);

impl<'w> Loans<'w> {
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.0
    }

    #[inline]
    pub fn push(&mut self, value: Value) {
        self.0.push(value);
    }

    #[inline]
    pub fn push_array(&mut self, ty: Value, number: Type, words: &'w [u64]) {
        let array = Value::numbers(ty, number, Vec::new());
        // SAFETY: it is new. The loan keeps it shared, and leaves no one with these words at its end.
        unsafe {
            array.start().add(ELEMENTS).write(words.as_ptr().expose_provenance() as u64);
            array.start().add(LENGTH).write(words.len() as u64);
        }
        self.0.push(array);
    }
}

impl Drop for Loans<'_> {
    #[inline]
    fn drop(&mut self) {
        for value in self.0.iter_mut().filter(|it| it.as_array().is_some_and(Array::is_lent)) {
            // SAFETY: it is lent, so there is no `Vec` to lose, and no one has a reference to its words. If this is its
            // only count, its one field is all that it holds.
            unsafe {
                if value.is_shared() {
                    value.set_words(Array(value).to_words());
                } else {
                    let start = ManuallyDrop::new(value.take()).start();
                    drop(Value::word(start.add(FIELDS).read()));
                    with_heap(|heap| heap.free(start, LAST + 1));
                }
            }
        }
    }
}

impl Value {
    #[inline(always)]
    pub fn as_array(&self) -> Option<Array<'_>> {
        (self.kind() == Some(Kind::Array)).then_some(Array(self))
    }

    #[inline]
    fn array(ty: Value, element: Element, last: i64, words: Vec<u64>) -> Self {
        let array = Value::allocate(element.head(), 1, [ty].into_iter());
        // SAFETY: it is new, and has these words.
        unsafe {
            array.start().add(LAST).write(last as u64);
            array.set_words(words);
        }
        array
    }

    /// An array of bare numbers.
    #[inline]
    pub fn numbers(ty: Value, number: Type, words: Vec<u64>) -> Self {
        assert!(number != Type::Any);
        Value::array(ty, Element::Of(number), 0, words)
    }

    /// An empty array, with room for so many elements if the system has that.
    #[inline]
    pub fn empty(ty: Value, element: Element, room: usize) -> Self {
        let mut words = Vec::new();
        let _ = words.try_reserve_exact(room);
        Value::array(ty, element, 0, words)
    }

    /// Lets `borrower` make arrays that are lent. One that outlasts the call gets a copy of its words then.
    #[inline]
    pub fn lend<'w, T>(borrower: impl FnOnce(&mut Loans<'w>) -> T) -> T {
        borrower(&mut Loans(SmallVec::new(), PhantomData))
    }

    /// # Safety
    /// It must be an array that has no `Vec` now, and `words` must be what its head says.
    #[inline]
    unsafe fn set_words(&self, words: Vec<u64>) {
        let mut words = ManuallyDrop::new(words);
        acquire(8 * words.capacity());
        let parts = [words.as_mut_ptr().expose_provenance(), words.len(), words.capacity()];
        // SAFETY: an array has these words, in this order.
        unsafe {
            self.start().add(ELEMENTS).cast::<[u64; 3]>().write(parts.map(|part| part as u64))
        }
    }

    /// # Safety
    /// It must be an array that is not lent, and must get other words or die.
    #[inline]
    unsafe fn take_words(&self) -> Vec<u64> {
        let (array, capacity) = (Array(self), Array(self).word(CAPACITY) as usize);
        release(8 * capacity);
        if capacity == 0 {
            return Vec::new();
        }
        // SAFETY: these are the parts that `set_words` was given.
        unsafe {
            Vec::from_raw_parts(
                std::ptr::with_exposed_provenance_mut(array.word(ELEMENTS) as usize),
                array.len(),
                capacity,
            )
        }
    }

    /// # Safety
    /// It must be an array that is dying.
    #[inline]
    pub(super) unsafe fn drop_elements(&self, give_up: impl Fn(&[Value])) {
        if !Array(self).is_lent() {
            give_up(Array(self).values());
            // SAFETY: it dies.
            drop(unsafe { self.take_words() });
        }
    }

    /// The words of an array of numbers. They are not copied if nothing else holds it.
    pub fn into_words(self) -> Vec<u64> {
        match self.as_array().filter(|array| array.element() != VALUES) {
            // SAFETY: this is its only count, and it gets other words.
            Some(array) if !(self.is_shared() || array.is_lent()) => unsafe {
                let words = self.take_words();
                self.set_words(Vec::new());
                words
            },
            array => array.map_or(Vec::new(), Array::to_words),
        }
    }

    /// Adds `next`, of the type `ty`, and says how many others had to be copied for that. It gives `next` back if
    /// this is no array.
    #[inline]
    pub fn push(&mut self, next: Value, ty: &Value) -> Result<usize, Value> {
        let Some(array) = self.as_array() else { return Err(next) };
        let ((mut element, word, last), mut copied) = (Element::of(&next), 0);
        let fits = array.is_empty() || [element, VALUES].contains(&array.element());
        if !array.is_empty() && element != array.element() {
            element = VALUES;
        }
        if !fits || self.is_shared() || array.is_lent() {
            copied = array.len();
            let mut words = Vec::with_capacity(copied + 4);
            match element {
                VALUES => words.extend(array.iter().map(Value::into_word)),
                _ => words.extend_from_slice(array.words()),
            }
            *self = Value::array(ty.clone(), element, last, words);
        }
        // SAFETY: this is its only count, and it is not lent. It is empty, or its head stays as it is.
        unsafe {
            let (mut words, start) = (self.take_words(), self.start());
            let known = if start.read() & SURVEYED == 0 {
                0
            } else {
                start.read() | u64::from(next.mentions())
            };
            words.push(if element == VALUES { next.into_word() } else { word });
            self.set_words(words);
            start.write(ONE | known);
            start.add(SHAPE).write(element.head().shape(1));
            start.add(LAST).write(last as u64);
        }
        Ok(copied)
    }

    /// The elements of two arrays in one. It takes over the memory of the second, unless something else holds that.
    pub fn joined(mut self, rest: Value) -> Self {
        let (Some(first), Some(second)) = (self.as_array(), rest.as_array()) else { return self };
        let is_alike = second.is_empty()
            || (first.element(), first.last()) == (second.element(), second.last());
        if !is_alike || rest.is_shared() || second.is_lent() {
            second.iter().for_each(|next| drop(self.push(next, second.type_argument())));
            return self;
        }
        let values = first.values().iter().map(|value| value.clone().into_word());
        let earlier = if first.element() == VALUES { values.collect() } else { first.to_words() };
        // SAFETY: this is its only count. It is empty, or its head stays as it is.
        unsafe {
            let (mut words, start) = (rest.take_words(), rest.start());
            words.reserve_exact(earlier.len());
            words.splice(..0, earlier);
            rest.set_words(words);
            start.write(ONE);
            start.add(SHAPE).write(first.element().head().shape(1));
            start.add(LAST).write(first.last() as u64);
        }
        rest
    }
}
