//! Arrays. Numbers are kept as words, side by side, and anything else as values.

use super::memory;
use super::value::{Form, Kind, Object, Value};
use lmd_kernel::{Arena, Global, Role, Signature, TypeView};
use smallvec::smallvec;
use std::rc::Rc;

/// What a word stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    Int,
    Nat,
    Float,
    Bool,
    Index,
}

pub(crate) struct Numbers {
    pub(crate) scalar: Scalar,
    /// For indices, the last of their type.
    pub(crate) last: i64,
    /// Native code that reads them as a constant holds them too.
    pub(crate) words: Rc<Vec<u64>>,
}

/// The elements of an array.
#[derive(Clone, Copy)]
pub(crate) enum Elements<'v> {
    Values(&'v [Value]),
    Words(Scalar, i64, &'v [u64]),
}

impl Scalar {
    const TYPES: [(Scalar, Global); 5] = [
        (Scalar::Int, Global::INT),
        (Scalar::Nat, Global::NAT),
        (Scalar::Float, Global::FLOAT),
        (Scalar::Bool, Global::BOOL),
        (Scalar::Index, Global::FIN),
    ];

    pub(crate) fn of_family(family: Global) -> Option<Self> {
        Scalar::TYPES.iter().find(|pair| pair.1 == family).map(|pair| pair.0)
    }

    /// The scalar that a type argument evidently is. An index is not, since its type has a size.
    pub(crate) fn of_type(signature: &Signature, mut ty: &Value) -> Option<Self> {
        while let Some((Form::TypeArgument | Form::TypeVariable, [inner])) = ty.as_code() {
            ty = inner;
        }
        let (&Form::Global(mut global), _) = ty.as_code()? else { return None };
        while global.role() == Role::Abbreviation && signature.type_guard(global).is_none() {
            let arena = Box::new(Arena::new());
            let TypeView::Const(next) = signature.abbreviation(&arena, global)?.view() else {
                return None;
            };
            global = next;
        }
        Scalar::of_family(global)
    }

    /// The scalar that `value` is, its word, and for an index the last of its type.
    #[inline]
    pub(crate) fn of(value: &Value) -> Option<(Scalar, u64, i64)> {
        Some(match *value {
            Value::Int(int) => (Scalar::Int, int as u64, 0),
            Value::Nat(nat) => (Scalar::Nat, nat as u64, 0),
            Value::Float(bits) => (Scalar::Float, bits, 0),
            Value::True => (Scalar::Bool, 1, 0),
            Value::False => (Scalar::Bool, 0, 0),
            _ => value.as_index().map(|(index, last)| (Scalar::Index, index as u64, last))?,
        })
    }

    /// The inverse.
    #[inline]
    pub(crate) fn value(self, word: u64, last: i64) -> Value {
        match self {
            Scalar::Int => Value::Int(word as i64),
            Scalar::Nat => Value::Nat(word as i64),
            Scalar::Float => Value::Float(word),
            Scalar::Bool => Value::bool(word != 0),
            Scalar::Index => Value::index(word as i64, last),
        }
    }

    /// Its type, as an argument.
    pub(crate) fn type_argument(self, last: i64) -> Value {
        let size = || match last.checked_add(1) {
            Some(size) => Value::Nat(size),
            None => Value::code(Form::HugeNat((last as u64 + 1).into()), smallvec![]),
        };
        type_argument(Scalar::TYPES[self as usize].1, (self == Scalar::Index).then(size))
    }
}

/// `family` applied to `arguments`, as a type argument.
pub(crate) fn type_argument(family: Global, arguments: impl IntoIterator<Item = Value>) -> Value {
    let apply = |family, argument| Value::code(Form::App, smallvec![family, argument]);
    let ty = arguments.into_iter().fold(Value::code(Form::Global(family), smallvec![]), apply);
    Value::code(Form::TypeArgument, smallvec![ty])
}

impl Numbers {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + 64
    }

    /// The words, unless native code holds them too. None are left.
    pub(crate) fn take(&mut self) -> Option<Vec<u64>> {
        let words = std::mem::take(Rc::get_mut(&mut self.words)?);
        memory::release(size_of_val(&*words));
        Some(words)
    }
}

impl<'v> Elements<'v> {
    /// The elements of `array`, given those that have been `lent`.
    #[inline]
    pub(crate) fn of(array: &'v Value, lent: &[&'v [u64]]) -> Option<Self> {
        let Object { kind, items, .. } = array.as_object()?;
        Some(match kind {
            Kind::Numbers(Numbers { scalar, last, words }) => {
                Elements::Words(*scalar, *last, words)
            }
            Kind::Lent(scalar, position) => {
                Elements::Words(*scalar, 0, lent.get(*position as usize)?)
            }
            Kind::Array => Elements::Values(&items[1..]),
            _ => return None,
        })
    }

    pub(crate) fn len(self) -> usize {
        match self {
            Elements::Values(values) => values.len(),
            Elements::Words(.., words) => words.len(),
        }
    }

    #[inline]
    pub(crate) fn get(self, index: usize) -> Option<Value> {
        match self {
            Elements::Values(values) => values.get(index).cloned(),
            Elements::Words(scalar, last, words) => Some(scalar.value(*words.get(index)?, last)),
        }
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Value> + 'v {
        (0..).map_while(move |index| self.get(index))
    }

    /// A new array of them, with room for more, and for `next` as it is.
    fn copy(self, ty: Value, next: &Value) -> Value {
        match (self, Scalar::of(next)) {
            (Elements::Words(scalar, last, words), Some(_)) => {
                let mut copy = Vec::with_capacity(words.len() + 4);
                copy.extend_from_slice(words);
                Value::numbers(ty, scalar, last, copy)
            }
            (Elements::Values([]), Some((scalar, _, last))) => {
                Value::numbers(ty, scalar, last, Vec::new())
            }
            _ => Value::object(Kind::Array, [ty].into_iter().chain(self.iter()).collect()),
        }
    }
}

impl Value {
    pub(crate) fn numbers(ty: Value, scalar: Scalar, last: i64, words: Vec<u64>) -> Self {
        Value::object(Kind::Numbers(Numbers { scalar, last, words: Rc::new(words) }), smallvec![ty])
    }

    /// The words of an array of numbers.
    pub(crate) fn shared_words(&self) -> Rc<Vec<u64>> {
        match self.as_object().map(|array| &array.kind) {
            Some(Kind::Numbers(numbers)) => numbers.words.clone(),
            _ => Rc::default(),
        }
    }

    /// Adds `element`, of the type `ty`, and says how many others had to be copied for that. It gives the
    /// element back if this is no array.
    #[inline]
    pub(crate) fn push(
        &mut self,
        element: Value,
        ty: &Value,
        lent: &[&[u64]],
    ) -> Result<usize, Value> {
        let Err(element) = self.append(element) else { return Ok(0) };
        let Some(elements) = Elements::of(self, lent) else { return Err(element) };
        let length = elements.len();
        *self = elements.copy(ty.clone(), &element);
        self.append(element).map(|()| length)
    }

    /// The same in place, if nothing else holds the array and it can keep `element`.
    #[inline]
    fn append(&mut self, element: Value) -> Result<(), Value> {
        let Some(array) = self.as_unique() else { return Err(element) };
        let (before, mentions) = (array.bytes(), element.mentions());
        match (&mut array.kind, Scalar::of(&element)) {
            (Kind::Numbers(numbers), Some((_, word, _))) => {
                Rc::get_mut(&mut numbers.words).ok_or(element)?.push(word)
            }
            (Kind::Array, word) if word.is_none() || array.items.len() > 1 => {
                array.items.push(element)
            }
            _ => return Err(element),
        }
        memory::acquire(array.bytes() - before);
        array.mentions |= mentions;
        if let (Value::Object(array), 1..) = (&*self, mentions) {
            *self = Value::Open(array.clone());
        }
        Ok(())
    }
}
