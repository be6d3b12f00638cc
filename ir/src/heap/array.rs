//! Arrays. Numbers and indices are kept bare, side by side, and anything else as values. A `Bool`, and an index of a
//! type with at most 256, takes a byte, and all else a word.
//!
//! The elements lie in the words of a `Vec`; or, if there are some and the capacity is 0, they are lent.

use super::layout::*;
use super::{Head, Kind, Value, acquire, release};
use crate::{Element, Type};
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

/// What an array holds, and for indices the last of their type.
type Holding = (Element, i64);

pub(super) const BYTES: Holding = (Element::Index, LAST_NARROW);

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
}

/// How an array would hold `value`, and its bits unless that is as a value.
#[inline]
fn holding_of(value: &Value) -> (Holding, u64) {
    let index = || value.as_index().map(|(index, last)| ((Element::Index, last), index as u64));
    let number = value.as_number().map(|(ty, bits)| ((Element::Of(ty), 0), bits));
    number.or_else(index).unwrap_or(((VALUES, 0), 0))
}

/// The bytes of one element.
#[inline(always)]
fn width((element, last): Holding) -> usize {
    let is_narrow = element == Element::Index && last as u64 <= LAST_NARROW as u64;
    if is_narrow || element == Element::Of(Type::Bool) { 1 } else { 8 }
}

/// The words that hold these bytes, and zeros after them.
fn words_of(bytes: &[u8], more: usize) -> Vec<u64> {
    let mut words = Vec::with_capacity(bytes.len().div_ceil(8) + more);
    let (whole, rest) = bytes.as_chunks();
    words.extend(whole.iter().map(|&word| u64::from_ne_bytes(word)));
    let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
    words.extend((!rest.is_empty()).then(|| u64::from_ne_bytes(last)));
    words
}

/// Writes the element at `index`, which may be the one after the last.
#[inline(always)]
fn put(words: &mut Vec<u64>, width: usize, index: usize, bits: u64) {
    if index * width / 8 == words.len() {
        words.push(0);
    }
    let word = &mut words[index * width / 8];
    let mut bytes = word.to_ne_bytes();
    bytes[index % 8] = bits as u8;
    *word = if width == 1 { u64::from_ne_bytes(bytes) } else { bits };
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

    #[inline(always)]
    fn holding(self) -> Holding {
        (self.element(), self.last())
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
    #[inline(always)]
    pub fn last(self) -> i64 {
        self.word(LAST) as i64
    }

    /// No caller gets these, since it could keep them past the end of a loan.
    #[inline(always)]
    fn memory(self) -> &'v [u8] {
        let start = std::ptr::with_exposed_provenance(self.word(ELEMENTS) as usize);
        // SAFETY: they lie in a `Vec`, or in a loan that has not ended.
        unsafe { std::slice::from_raw_parts(start, self.len() * width(self.holding())) }
    }

    #[inline(always)]
    fn bits(self, index: usize) -> Option<u64> {
        match width(self.holding()) {
            1 => self.memory().get(index).map(|&byte| byte.into()),
            _ => self.memory().as_chunks().0.get(index).map(|&word| u64::from_ne_bytes(word)),
        }
    }

    /// The elements, if they are kept as values.
    #[inline(always)]
    pub fn values(self) -> &'v [Value] {
        if self.element() != VALUES {
            return &[];
        }
        // SAFETY: these are the words of a `Vec`, and are values. They are never lent.
        unsafe { std::slice::from_raw_parts(self.memory().as_ptr().cast(), self.len()) }
    }

    /// A word for each element.
    pub fn to_words(self) -> Vec<u64> {
        match width(self.holding()) {
            1 => self.memory().iter().map(|&byte| byte.into()).collect(),
            _ => words_of(self.memory(), 0),
        }
    }

    fn as_bytes(self) -> Option<&'v [u8]> {
        (self.is_empty() || self.holding() == BYTES).then(|| self.memory())
    }

    /// The elements, if they are of the type `Fin 256`.
    pub fn to_bytes(self) -> Option<Vec<u8>> {
        self.as_bytes().map(<[u8]>::to_vec)
    }

    /// Whether two arrays of such are equal.
    pub fn same_bytes(self, other: Array) -> Option<bool> {
        Some(self.as_bytes()? == other.as_bytes()?)
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Value> {
        match self.element() {
            VALUES => self.values().get(index).cloned(),
            Element::Of(ty) => Some(Value::number(ty, self.bits(index)?)),
            _ => Some(Value::index(self.bits(index)? as i64, self.last())),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Value> + 'v {
        (0..).map_while(move |index| self.get(index))
    }

    #[inline(always)]
    pub(super) fn is_lent(self) -> bool {
        self.word(CAPACITY) < self.word(LENGTH)
    }

    /// Its elements as `holding` says, which is as they are or as values, with room for so many `more` words.
    fn copy(self, holding: Holding, more: usize) -> Vec<u64> {
        if holding.0 != VALUES {
            return words_of(self.memory(), more);
        }
        let mut words = Vec::with_capacity(self.len() + more);
        words.extend(self.iter().map(Value::into_word));
        words
    }
}

impl Value {
    #[inline(always)]
    pub fn as_array(&self) -> Option<Array<'_>> {
        (self.kind() == Some(Kind::Array)).then_some(Array(self))
    }

    /// `words` are just those that hold `length` elements as `holding` says.
    #[inline]
    pub(super) fn array(ty: Value, holding: Holding, words: Vec<u64>, length: usize) -> Self {
        let array = Value::allocate(holding.0.head(), 1, [ty].into_iter());
        // SAFETY: it is new, and each caller here gives such words.
        unsafe { array.set_words(holding, words, length) };
        array
    }

    /// An array of bare numbers, given a word for each.
    #[inline]
    pub fn numbers(ty: Value, number: Type, mut words: Vec<u64>) -> Self {
        assert!(number != Type::Any);
        let length = words.len();
        if number == Type::Bool {
            words = words_of(&words.iter().map(|&it| u8::from(it != 0)).collect::<Vec<_>>(), 0);
        }
        Value::array(ty, (Element::Of(number), 0), words, length)
    }

    /// An array of so many zeros, if `allocate` gives the words for them.
    #[inline]
    pub fn zeros(
        ty: Value,
        number: Type,
        length: usize,
        allocate: impl FnOnce(usize) -> Option<Vec<u64>>,
    ) -> Option<Self> {
        let holding = (Element::Of(number), 0);
        let count = length.div_ceil(8 / width(holding));
        let words = allocate(count).filter(|it| it.len() == count && number != Type::Any)?;
        Some(Value::array(ty, holding, words, length))
    }

    /// An array of `Fin 256`.
    pub fn bytes(ty: Value, bytes: Vec<u8>) -> Self {
        Value::array(ty, BYTES, words_of(&bytes, 0), bytes.len())
    }

    /// An empty array, with room for so many elements if the system has that.
    #[inline]
    pub fn empty(ty: Value, element: Element, room: usize) -> Self {
        let (holding, mut words) = ((element, 0), Vec::new());
        let _ = words.try_reserve_exact(room.div_ceil(8 / width(holding)));
        Value::array(ty, holding, words, 0)
    }

    /// # Safety
    /// It must be an array that has no `Vec` now, and `words` must be as for [`Value::array`].
    #[inline]
    unsafe fn set_words(&self, holding: Holding, words: Vec<u64>, length: usize) {
        let mut words = ManuallyDrop::new(words);
        acquire(8 * words.capacity());
        let capacity = words.capacity() * (8 / width(holding));
        let parts = [words.as_mut_ptr().expose_provenance(), length, capacity];
        // SAFETY: an array has these words, in this order.
        unsafe {
            self.start().add(SHAPE).write(holding.0.head().shape(1));
            self.start().add(ELEMENTS).cast::<[u64; 3]>().write(parts.map(|part| part as u64));
            self.start().add(LAST).write(holding.1 as u64);
        }
    }

    /// # Safety
    /// It must be an array that is not lent, and must get other words or die.
    #[inline]
    unsafe fn take_words(&self) -> Vec<u64> {
        let (array, each) = (Array(self), 8 / width(Array(self).holding()));
        let capacity = array.word(CAPACITY) as usize / each;
        release(8 * capacity);
        if capacity == 0 {
            return Vec::new();
        }
        let start = std::ptr::with_exposed_provenance_mut(array.word(ELEMENTS) as usize);
        // SAFETY: these are the parts that `set_words` was given. Native code adds only whole words.
        unsafe { Vec::from_raw_parts(start, array.len().div_ceil(each), capacity) }
    }

    /// # Safety
    /// It must be an array that is lent, and no one may have a reference to its elements.
    pub(super) unsafe fn end_loan(&self) {
        let array = Array(self);
        // SAFETY: so there is no `Vec` to lose.
        unsafe { self.set_words(array.holding(), words_of(array.memory(), 0), array.len()) }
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

    /// A word for each number of an array. They are not copied if nothing else holds it.
    pub fn into_words(self) -> Vec<u64> {
        match self.as_array().filter(|array| array.element() != VALUES) {
            // SAFETY: this is its only count, and it gets other words.
            Some(array) if self.is_own() && width(array.holding()) == 8 => unsafe {
                let words = self.take_words();
                self.set_words(array.holding(), Vec::new(), 0);
                words
            },
            array => array.map_or(Vec::new(), Array::to_words),
        }
    }

    /// Whether it is an array that may change in place.
    #[inline(always)]
    pub fn is_own(&self) -> bool {
        !self.is_shared() && self.as_array().is_some_and(|array| !array.is_lent())
    }

    /// Makes it an array that may change in place, and says how many elements had to be copied for that.
    pub fn unshare(&mut self) -> Option<usize> {
        let array = self.as_array()?;
        if self.is_own() {
            return Some(0);
        }
        let (ty, length) = (array.type_argument().clone(), array.len());
        *self = Value::array(ty, array.holding(), array.copy(array.holding(), 0), length);
        Some(length)
    }

    /// The element at `index`. If the array may change in place, a value is moved out, and has to be set again.
    #[inline]
    pub fn take_element(&mut self, index: usize) -> Option<Value> {
        let array = self.as_array()?;
        if index >= array.values().len() || !self.is_own() {
            return array.get(index);
        }
        let start = std::ptr::with_exposed_provenance_mut::<Value>(array.word(ELEMENTS) as usize);
        // SAFETY: this is its only count, and the place has a value.
        Some(unsafe { start.add(index).replace(Value::NOTHING) })
    }

    /// Puts `next` at `index`, or after the last element if there is none. A copy gets the type `ty`, or else its own.
    /// It says how many elements had to be copied, or gives `next` back if this is no such array.
    #[inline]
    pub fn put(
        &mut self,
        index: Option<usize>,
        next: Value,
        ty: Option<&Value>,
    ) -> Result<usize, Value> {
        let Some(array) = self.as_array().filter(|it| index.is_none_or(|at| at < it.len())) else {
            return Err(next);
        };
        let ((own, bits), length, mut copied) = (holding_of(&next), array.len(), 0);
        let holding = if length == 0 || own == array.holding() { own } else { (VALUES, 0) };
        if !self.is_own() || (length > 0 && holding != array.holding()) {
            let (ty, more) =
                (ty.unwrap_or(array.type_argument()).clone(), if index.is_some() { 0 } else { 4 });
            (*self, copied) =
                (Value::array(ty, holding, array.copy(holding, more), length), length);
        }
        // SAFETY: this is its only count, and it is not lent. It is empty, or holds its elements as `holding` says.
        unsafe {
            let (mut words, start) = (self.take_words(), self.start());
            let known = if start.read() & SURVEYED == 0 {
                0
            } else {
                start.read() | u64::from(next.mentions())
            };
            let old = index.filter(|_| holding.0 == VALUES).map(|at| Value::word(words[at]));
            let bits = if holding.0 == VALUES { next.into_word() } else { bits };
            put(&mut words, width(holding), index.unwrap_or(length), bits);
            self.set_words(holding, words, length + usize::from(index.is_none()));
            start.write(ONE | known);
            drop(old);
        }
        Ok(copied)
    }

    /// Adds `next`, of the type `ty`, in that way.
    #[inline]
    pub fn push(&mut self, next: Value, ty: &Value) -> Result<usize, Value> {
        self.put(None, next, Some(ty))
    }

    /// The elements of two arrays in one. It takes over the memory of the second, unless something else holds that.
    pub fn joined(mut self, rest: Value) -> Self {
        let (Some(first), Some(second)) = (self.as_array(), rest.as_array()) else { return self };
        let (holding, length) = (first.holding(), first.len() + second.len());
        let is_alike = second.is_empty() || holding == second.holding();
        if !is_alike || !rest.is_own() || !first.memory().len().is_multiple_of(8) {
            second.iter().for_each(|next| drop(self.push(next, second.type_argument())));
            return self;
        }
        let earlier = first.copy(holding, 0);
        // SAFETY: this is its only count. It is empty, or holds its elements as the first does, which fills its words.
        unsafe {
            let mut words = rest.take_words();
            words.reserve_exact(earlier.len());
            words.splice(..0, earlier);
            rest.set_words(holding, words, length);
            rest.start().write(ONE);
        }
        rest
    }
}
