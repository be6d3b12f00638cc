//! Values: 32-bit handles, and what they point to.

use super::nat::Polynomial;
use super::stage::StageId;
use crate::global::{CONSTRUCTS, MANY};
use crate::syntax::{Expr, PlainForm, StagedForm};
use crate::{Binder, Global, HostValue, Level, Natural, Number, Operator, StageLevel};
use std::rc::Rc;

/// A kind, type, term or stage that has been evaluated. It means nothing outside its evaluator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);

/// What the 28 high bits of a [`Value`] stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Tag {
    /// A level of the context, or a probe.
    Variable,
    /// A position in the signature.
    Global,
    /// An `Operation` with all its arguments: a constructor, or a primitive that is stuck.
    Block,
    /// Any other stuck application.
    App,
    /// An application of an `Operation` or a `fix` that may compute after more arguments.
    Partial,
    /// A binder or a type argument, with the values of just the variables that it uses.
    Flat,
    /// A variable of an [`Env`], and the rest.
    Frame,
    /// A binder with its environment.
    Closure,
    /// A [`Suspension`].
    Lazy,
    /// An [`Object`].
    Object,
    /// A [`StageId`].
    Stage,
    Star,
    /// A literal that fits. One that fits is never an [`Object`].
    Nat,
    Int,
    /// A constructor, primitive or recursive abbreviation: its position, and its shape.
    Operation,
    /// A number that is no value, where the collector expects one.
    Raw,
}

const TAG_BITS: u32 = 4;
const SHAPE_BITS: u32 = 5;
const PAYLOADS: usize = 1 << (32 - TAG_BITS);
/// No table may grow past this, which leaves room for the growth between two polls.
pub(crate) const MAX_HANDLES: usize = PAYLOADS - (1 << 24);
/// Probes are numbered above every level, and a newer probe above an older one.
pub(crate) const FIRST_PROBE: u32 = 1 << 25;
pub(crate) const LAST_PROBE: u32 = FIRST_UNKNOWN - (1 << 24);
/// Above them are the unknowns of provisional contexts, which outlive a call.
pub(crate) const FIRST_UNKNOWN: u32 = MAX_HANDLES as u32;

impl Value {
    /// The kind `*`.
    pub const STAR: Value = Value::new(Tag::Star, 0);
    pub(crate) const TRUE: Value = Value::global(Global::TRUE);
    pub(crate) const FALSE: Value = Value::global(Global::FALSE);
    pub(crate) const WRAP: Value = Value::global(Global::WRAP);
    pub(crate) const PUSH: Value = Value::global(Global::PUSH);
    /// `0`
    pub const ZERO: Value = Value::new(Tag::Nat, 0);
    /// The type `Int`.
    pub const INT: Value = Value::global(Global::INT);
    /// The type `Nat`.
    pub const NAT: Value = Value::global(Global::NAT);
    /// The type `Bool`.
    pub const BOOL: Value = Value::global(Global::BOOL);
    /// The type `Float`.
    pub const FLOAT: Value = Value::global(Global::FLOAT);
    /// The type `String`.
    pub const STRING: Value = Value::global(Global::STRING);

    #[inline(always)]
    pub(crate) const fn new(tag: Tag, payload: usize) -> Self {
        Value((payload as u32) << TAG_BITS | tag as u32)
    }

    /// The tag is in the first byte.
    pub(crate) fn to_bytes(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }

    #[inline(always)]
    pub(crate) fn from_bytes(bytes: [u8; 4]) -> Self {
        Value(u32::from_le_bytes(bytes))
    }

    pub(crate) const fn variable(number: u32) -> Self {
        Value::new(Tag::Variable, number as usize)
    }

    #[inline(always)]
    pub(crate) const fn global(Global { index, shape, .. }: Global) -> Self {
        match shape {
            0 => Value::new(Tag::Global, index as usize),
            _ => Value::new(Tag::Operation, (index << SHAPE_BITS | shape as u32) as usize),
        }
    }

    /// The position in the signature of a global or an operation.
    #[inline(always)]
    pub(crate) fn position(self) -> u32 {
        if self.is(Tag::Operation) { self.operation_position() } else { self.payload() as u32 }
    }

    #[inline(always)]
    pub(crate) fn operation_position(self) -> u32 {
        self.0 >> (TAG_BITS + SHAPE_BITS)
    }

    /// How many arguments an operation takes, unless they are too many for its handle.
    #[inline(always)]
    pub(crate) fn arity(self) -> Option<usize> {
        Some(self.payload() & usize::from(MANY)).filter(|&arity| arity != MANY.into())
    }

    #[inline(always)]
    pub(crate) fn is_constructor(self) -> bool {
        self.is(Tag::Operation) && self.payload() & usize::from(CONSTRUCTS) != 0
    }

    #[inline(always)]
    pub(crate) fn bool(value: bool) -> Self {
        if value { Value::TRUE } else { Value::FALSE }
    }

    /// A literal, if it fits in a handle.
    #[inline(always)]
    pub(crate) fn small(number: Number, literal: i64) -> Option<Self> {
        const BOUND: i64 = PAYLOADS as i64 / 2;
        let tag = if number == Number::Nat { Tag::Nat } else { Tag::Int };
        (-BOUND..BOUND).contains(&literal).then(|| Value::new(tag, literal as usize))
    }

    pub(crate) fn small_nat(literal: &Natural) -> Option<Self> {
        Value::small(Number::Nat, literal.to_u64()?.try_into().ok()?)
    }

    #[inline(always)]
    pub(crate) fn as_small(self) -> Option<i64> {
        (self.is(Tag::Nat) || self.is(Tag::Int)).then(|| i64::from(self.0 as i32 >> TAG_BITS))
    }

    /// The type of the operands of an operator.
    pub fn number(number: Number) -> Self {
        match number {
            Number::Int => Value::INT,
            Number::Nat => Value::NAT,
            Number::Float => Value::FLOAT,
        }
    }

    /// Whether it is a stage.
    pub fn is_stage(self) -> bool {
        self.is(Tag::Stage)
    }

    /// The stage that it is.
    pub fn as_stage(self) -> StageId {
        StageId(self.payload() as u32)
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> Tag {
        use Tag::*;
        const TAGS: [Tag; 1 << TAG_BITS] = [
            Variable, Global, Block, App, Partial, Flat, Frame, Closure, Lazy, Object, Stage, Star,
            Nat, Int, Operation, Raw,
        ];
        TAGS[self.0 as usize % TAGS.len()]
    }

    #[inline(always)]
    pub(crate) fn is(self, tag: Tag) -> bool {
        self.0 % (1 << TAG_BITS) == tag as u32
    }

    /// Whether applying it just makes a longer stuck application.
    #[inline(always)]
    pub(crate) fn is_rigid(self) -> bool {
        self.0 % (1 << TAG_BITS) <= Tag::App as u32
    }

    /// The heap's table that it points into: words, closures, lazy values or objects.
    #[inline(always)]
    pub(crate) fn table(self) -> Option<usize> {
        let tag = (self.0 % (1 << TAG_BITS)) as usize;
        (Tag::Block as usize..=Tag::Object as usize)
            .contains(&tag)
            .then(|| tag.saturating_sub(Tag::Frame as usize))
    }

    /// Whether it is a function and its arguments, side by side.
    #[inline(always)]
    pub(crate) fn is_application(self) -> bool {
        (Tag::Block as u32..=Tag::Partial as u32).contains(&(self.0 % (1 << TAG_BITS)))
    }

    #[inline(always)]
    pub(crate) fn is_closure(self) -> bool {
        self.is(Tag::Closure) || self.is(Tag::Flat)
    }

    #[inline(always)]
    pub(crate) fn payload(self) -> usize {
        (self.0 >> TAG_BITS) as usize
    }

    #[inline(always)]
    pub(crate) fn with_payload(self, payload: usize) -> Self {
        Value(((payload as u32) << TAG_BITS) | (self.0 % (1 << TAG_BITS)))
    }
}

/// The values of the variables in scope, term and stage variables alike: frames, which may end in
/// a flat closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Env(pub(crate) Value);

impl Env {
    /// No variables.
    pub const EMPTY: Env = Env(Value::STAR);
}

/// The values that pure λ-terms never need.
#[derive(Clone)]
pub(crate) enum Object<'a> {
    /// `▶α v`, `▷α v`, or a stuck `◀α v` or `%α v`.
    Staged(StagedForm, StageLevel, Value),
    /// A stuck `if` or operator, with its parts; or a stuck `match`, with its motive last.
    Stuck(PlainForm, [Value; 4]),
    Int(i64),
    Float(f64),
    /// A constant plus, perhaps, a stuck term, a `Sum`, a `Product` or a `Polynomial`.
    Nat(Natural, Option<Value>),
    /// Two non-constant parts of a `Nat`, not yet merged.
    Sum(Value, Value),
    /// Likewise, not yet multiplied.
    Product(Value, Value),
    Polynomial(Rc<Polynomial>),
    Host(&'a HostValue),
}

/// Work that is put off until someone needs its result.
#[derive(Clone, Copy)]
pub(crate) enum Suspension<'a> {
    /// Syntax that has not been evaluated.
    Thunk(Expr<'a>, Env),
    /// The type of a λ or Λ that the checker inferred: a position in the table of [`Inferred`].
    Inferred(u32),
    /// `%α v`, before Q-% has been tried on it.
    Persist(StageLevel, Value),
    /// The rest are folded definitions. They are compared and printed as they stand.
    Global(Global),
    Local(Level, Value),
    Call(Value, Value),
    Binary(Operator, Number, Value, Value),
}

impl Suspension<'_> {
    pub(crate) fn is_folded(self) -> bool {
        !matches!(self, Suspension::Thunk(..) | Suspension::Inferred(_) | Suspension::Persist(..))
    }
}

/// A Π or ∀ whose body is a value that mentions the variable at `level`.
#[derive(Clone, Copy)]
pub(crate) struct Inferred<'a> {
    pub(crate) binder: Binder<'a>,
    /// `None` for ∀.
    pub(crate) domain: Option<Value>,
    pub(crate) body: Value,
    pub(crate) level: Level,
    /// The context outside the binder.
    pub(crate) env: Env,
}
