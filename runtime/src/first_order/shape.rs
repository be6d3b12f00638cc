//! What is known of a value before the program runs. The rest of it is words.

use crate::code::array::{Elements, Scalar};
use crate::code::unit::Unit;
use crate::code::value::{Form, Kind, Object, Value};
use crate::machine::Machine;
use lmd_kernel::{Global, Signature};
use lmd_native::{Element, Operand, Type};
use smallvec::{SmallVec, smallvec};
use std::rc::{Rc, Weak};

/// How deep the closures and tuples in a value are looked into, and how many parts they may have.
const SEEN_DEPTH: u32 = 6;
const SEEN_PARTS: u32 = 1024;
/// The same for what the program makes. A recursion that wraps its argument runs into these.
const MAX_DEPTH: u32 = 32;
const MAX_PARTS: u32 = 8192;

#[derive(Clone, PartialEq)]
pub(crate) enum Shape {
    /// One word; and for an index, the last of its type too.
    Scalar(Scalar),
    /// Likewise.
    Array(Scalar),
    /// A type argument, and the scalar that it evidently is.
    Type(Option<Scalar>),
    /// The empty stage, at which a quote is its body.
    Epsilon,
    Compound(Rc<Compound>),
    /// This very object, which only the machine can use.
    Constant(Held<Object>),
    /// Any value. Its word is a position among those that the call was given.
    #[cfg_attr(not(feature = "native"), expect(dead_code))]
    Opaque,
}

/// A closure with what it captured and then the arguments so far, or a global with those.
#[derive(PartialEq)]
pub(crate) struct Compound {
    pub(crate) head: Head,
    pub(crate) parts: Vec<Shape>,
    width: usize,
    size: u32,
    depth: u32,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Head {
    Closure(Held<Unit>, u32),
    Global(Global),
}

/// It is weak, since a unit holds its native code, and that holds shapes.
pub(crate) struct Held<T>(pub(crate) Weak<T>);

impl<T> Clone for Held<T> {
    fn clone(&self) -> Self {
        Held(self.0.clone())
    }
}

impl<T> PartialEq for Held<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

/// A part of a value that its shape leaves open.
#[cfg_attr(not(feature = "native"), expect(dead_code))]
pub(crate) enum Leaf<'v> {
    Word(Element, u64),
    Array(Element, &'v Value, &'v [u64]),
    Opaque(&'v Value),
}

impl Scalar {
    pub(crate) fn element(self) -> Element {
        match self {
            Scalar::Float => Element::Float,
            Scalar::Bool => Element::Bool,
            Scalar::Int | Scalar::Nat | Scalar::Index => Element::Int,
        }
    }
}

/// The head of a closure, a partial application, a primitive or a pair, and its parts.
fn open(value: &Value) -> Option<(Head, impl Iterator<Item = &Value>)> {
    let Object { kind, items, .. } = value.as_object()?;
    let (object, later) = match kind {
        Kind::Partial => (items[0].as_object()?, &items[1..]),
        _ => (value.as_object()?, &[][..]),
    };
    let head = match object.kind {
        Kind::Closure { ref unit, function } => Head::Closure(Held(Rc::downgrade(unit)), function),
        Kind::Data(global @ (Global::MAKE_PAIR | Global::MAKE_UNIT), _) => Head::Global(global),
        Kind::Applied(global) if global.arity().is_some() => Head::Global(global),
        _ => return None,
    };
    Some((head, object.items.iter().chain(later)))
}

impl Shape {
    /// The shape of `value`. `otherwise` gives that of a part that is not looked into.
    pub(crate) fn of(
        machine: &Machine,
        value: &Value,
        otherwise: fn(&Value) -> Option<Shape>,
    ) -> Option<Shape> {
        Shape::within(machine, value, otherwise, SEEN_DEPTH, &mut SEEN_PARTS.clone())
    }

    fn within(
        machine: &Machine,
        value: &Value,
        otherwise: fn(&Value) -> Option<Shape>,
        depth: u32,
        parts: &mut u32,
    ) -> Option<Shape> {
        *parts = parts.saturating_sub(1);
        let seen = match (Elements::of(value, &machine.lent), value.as_code()) {
            _ if let Some((scalar, ..)) = Scalar::of(value) => Some(Shape::Scalar(scalar)),
            _ if let Value::Epsilon = value => Some(Shape::Epsilon),
            (Some(Elements::Words(scalar, ..)), _) => Some(Shape::Array(scalar)),
            (Some(Elements::Values([])), _) => content(machine.signature, value).map(Shape::Array),
            (_, Some((Form::TypeArgument, _))) => {
                Some(Shape::Type(Scalar::of_type(machine.signature, value)))
            }
            _ => open(value).filter(|_| depth > 0 && *parts > 0).and_then(|(head, items)| {
                let shapes =
                    items.map(|item| Shape::within(machine, item, otherwise, depth - 1, parts));
                Shape::compound(head, shapes.collect::<Option<_>>()?)
            }),
        };
        seen.or_else(|| otherwise(value))
    }

    pub(crate) fn constant(value: &Value) -> Option<Shape> {
        value.as_shared().map(|object| Shape::Constant(Held(Rc::downgrade(object))))
    }

    fn compound(head: Head, mut parts: Vec<Shape>) -> Option<Shape> {
        // The types in a pair can be read off its fields.
        if let (Head::Global(Global::MAKE_PAIR), [first, second, _, _]) = (&head, &mut parts[..]) {
            (*first, *second) = (Shape::Type(None), Shape::Type(None));
        }
        let inner = || {
            parts
                .iter()
                .filter_map(|part| if let Shape::Compound(it) = part { Some(it) } else { None })
        };
        let size = inner().map(|it| it.size as usize).sum::<usize>() + parts.len();
        let (width, depth) = (
            parts.iter().map(Shape::width).sum(),
            1 + inner().map(|it| it.depth).max().unwrap_or(0),
        );
        (size <= MAX_PARTS as usize && depth <= MAX_DEPTH).then(|| {
            Shape::Compound(Rc::new(Compound { head, parts, width, size: size as u32, depth }))
        })
    }

    /// Whether `value` has this shape. It shows `leaf` what the shape leaves open, in order.
    pub(crate) fn fits<'v>(
        &self,
        signature: &Signature,
        lent: &[&'v [u64]],
        value: &'v Value,
        leaf: &mut impl FnMut(Leaf<'v>),
    ) -> bool {
        let (own, first, scalar, last) = match (self, Scalar::of(value), Elements::of(value, lent))
        {
            (&Shape::Scalar(own), Some((scalar, word, last)), _) => {
                (own, Leaf::Word(own.element(), word), scalar, last)
            }
            (&Shape::Array(own), _, Some(Elements::Words(scalar, last, words))) => {
                (own, Leaf::Array(own.element(), value, words), scalar, last)
            }
            (&Shape::Array(own), _, Some(Elements::Values([])))
                if let Some(scalar) = content(signature, value) =>
            {
                (own, Leaf::Array(own.element(), value, &[]), scalar, 0)
            }
            (Shape::Type(own), ..) => {
                return own.is_none() || *own == Scalar::of_type(signature, value);
            }
            (Shape::Epsilon, ..) => return matches!(value, Value::Epsilon),
            (Shape::Constant(_), ..) => return Shape::constant(value).as_ref() == Some(self),
            (Shape::Opaque, ..) => (Scalar::Int, Leaf::Opaque(value), Scalar::Int, 0),
            (Shape::Compound(own), ..) if let Some((head, mut items)) = open(value) => {
                let mut fits = |part: &Shape| {
                    items.next().is_some_and(|it| part.fits(signature, lent, it, leaf))
                };
                return head == own.head
                    && own.parts.iter().all(&mut fits)
                    && items.next().is_none();
            }
            _ => return false,
        };
        leaf(first);
        if own == Scalar::Index {
            leaf(Leaf::Word(Element::Int, last as u64));
        }
        own == scalar
    }

    fn width(&self) -> usize {
        match self {
            Shape::Scalar(scalar) | Shape::Array(scalar) => {
                1 + usize::from(*scalar == Scalar::Index)
            }
            Shape::Compound(compound) => compound.width,
            Shape::Type(_) | Shape::Epsilon | Shape::Constant(_) => 0,
            Shape::Opaque => 1,
        }
    }

    /// The types of its words.
    pub(crate) fn types(&self) -> Vec<Type> {
        let first = match self {
            Shape::Scalar(scalar) => Type::Scalar(scalar.element()),
            Shape::Array(scalar) => Type::Array(scalar.element()),
            Shape::Compound(compound) => {
                return compound.parts.iter().flat_map(Shape::types).collect();
            }
            _ => Type::INT,
        };
        [first, Type::INT][..self.width()].into()
    }

    /// The two fields, if it is a pair.
    pub(crate) fn as_pair(&self) -> Option<&[Shape]> {
        let Shape::Compound(it) = self else { return None };
        (it.head == Head::Global(Global::MAKE_PAIR) && it.parts.len() == 4).then(|| &it.parts[2..])
    }

    /// Whether it is made of numbers, arrays and tuples.
    pub(crate) fn is_numeric(&self) -> bool {
        let is_tuple = self.as_pair().is_some_and(|fields| fields.iter().all(Shape::is_numeric));
        is_tuple || matches!(self, Shape::Scalar(_) | Shape::Array(_))
    }

    /// Whether its words are enough to make the value again.
    pub(crate) fn is_whole(&self) -> bool {
        match self {
            _ if self.as_pair().is_some() => self.is_numeric(),
            Shape::Compound(compound) => compound.parts.iter().all(Shape::is_whole),
            _ => *self != Shape::Type(None),
        }
    }
}

/// The type of the elements of an empty array.
fn content(signature: &Signature, array: &Value) -> Option<Scalar> {
    Scalar::of_type(signature, &array.as_object()?.items[0])
}

/// What to call a value that the program cannot use.
pub(super) fn describe(signature: &Signature, value: &Value) -> String {
    let name = |global| signature.name(global).unwrap_or_default();
    match value.as_object().map(|object| &object.kind) {
        None if matches!(value, Value::Nil | Value::Cons(_)) => "a vector".into(),
        None | Some(Kind::Stage) => "a stage".into(),
        Some(Kind::Array) => "an array of arrays, tuples or other data".into(),
        Some(Kind::Applied(Global::CONS)) => "a vector".into(),
        Some(&Kind::Applied(global)) if signature.primitive(global).is_some() => {
            format!("the primitive `{}`", name(global))
        }
        Some(&Kind::Applied(global)) => format!("the constant `{}`", name(global)),
        Some(&Kind::Data(constructor, _)) => format!("the constructor `{}`", name(constructor)),
        Some(Kind::Closure { .. } | Kind::Partial) => {
            "a closure that holds a vector, a stage or too much".into()
        }
        Some(Kind::Host(_)) => "an opaque value".into(),
        Some(Kind::Stuck) => "a constant".into(),
        _ => "code".into(),
    }
}

/// A value, while the program is written.
#[derive(Clone)]
pub(super) struct Known {
    pub(super) shape: Shape,
    pub(super) words: SmallVec<[Operand; 2]>,
}

impl Known {
    pub(super) const ANY_TYPE: Known =
        Known { shape: Shape::Type(None), words: SmallVec::new_const() };

    pub(super) fn scalar(scalar: Scalar, word: Operand) -> Self {
        Known { shape: Shape::Scalar(scalar), words: smallvec![word] }
    }

    pub(super) fn index(index: Operand, last: Operand) -> Self {
        Known { shape: Shape::Scalar(Scalar::Index), words: smallvec![index, last] }
    }

    /// `None` if it would be too large.
    pub(super) fn compound(head: Head, parts: impl IntoIterator<Item = Known>) -> Option<Self> {
        let (shapes, words): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|it| (it.shape, it.words)).unzip();
        Some(Known {
            shape: Shape::compound(head, shapes)?,
            words: words.into_iter().flatten().collect(),
        })
    }

    /// The inverse.
    pub(super) fn open(&self) -> Option<(Head, Vec<Known>)> {
        let (Shape::Compound(compound), mut words) = (&self.shape, self.words.iter().copied())
        else {
            return None;
        };
        let part = |shape: &Shape| Known {
            shape: shape.clone(),
            words: words.by_ref().take(shape.width()).collect(),
        };
        Some((compound.head.clone(), compound.parts.iter().map(part).collect()))
    }
}
