//! Run-time values. Code is a value too: a tree of [`Form`]s whose leaves are symbols, for its
//! variables, and other values, for what was persisted into it.

use super::array::{Numbers, Scalar};
use super::memory;
use super::unit::{Function, Unit};
use lmd_kernel::{Global, Guard, HostValue, Natural, Number, Operator};
use smallvec::{SmallVec, smallvec};
use std::mem::{Discriminant, discriminant};
use std::rc::Rc;

/// The name of a variable in code, or of a stage variable. Each binder that is built gets a new
/// one, which is what makes generators hygienic.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u64);

impl Symbol {
    pub(crate) fn bit(self) -> u64 {
        1 << (self.0 % 64)
    }

    pub(crate) fn fresh() -> Self {
        thread_local!(static NEXT: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
        Symbol(NEXT.replace(NEXT.get() + 1))
    }
}

/// Every payload is one word, so a value is moved in two registers. A `bool` payload would have it
/// copied through memory, which stalls the interpreter's loop.
#[derive(Clone)]
pub(crate) enum Value {
    Int(i64),
    /// Never negative.
    Nat(i64),
    /// Its bits.
    Float(u64),
    /// A `Fin` and the last of its type, in 32 bits each. A larger one is `wrap` with its arguments.
    Index(u64),
    True,
    False,
    /// The empty vector. It is also what a register holds once its value has moved on.
    Nil,
    /// The empty stage.
    Epsilon,
    /// A variable of code under construction, or a stage of one variable.
    Symbol(Symbol),
    Cons(Rc<Cons>),
    Object(Rc<Object>),
    /// An object that mentions a symbol. What holds the other kind need not look inside to know that.
    Open(Rc<Object>),
}

/// Values with the same identity are the same. An address is one only while its value lives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Immediate(Discriminant<Value>, u64),
    Address(usize),
}

pub(crate) struct Cons {
    pub(crate) head: i64,
    /// Of the tail, which a `match` binds too.
    pub(crate) size: i64,
    pub(crate) tail: Option<Rc<Cons>>,
}

pub(crate) struct Object {
    pub(crate) kind: Kind,
    /// The [`Symbol::bit`] of each symbol that it mentions, so that a substitution can pass it by.
    pub(crate) mentions: u64,
    /// For code, through how many quotes its splices and `%` reach out to something that computes.
    escapes: u32,
    pub(crate) items: Items,
}

pub(crate) const INLINE_ITEMS: usize = 4;
pub(crate) type Items = SmallVec<[Value; INLINE_ITEMS]>;

pub(crate) enum Kind {
    /// A function of a unit. The items are what it captured.
    Closure {
        unit: Rc<Unit>,
        function: u32,
    },
    /// A closure and fewer arguments than it takes.
    Partial,
    /// A constant, or `cons` or a primitive with the arguments that it has so far.
    Applied(Global),
    /// A constructor of a declared type, and how many arguments it takes. The items are those so far.
    Data(Global, u32),
    /// Any other constant with arguments: all but the last, and the last.
    Stuck,
    /// The items are the type argument, and then the elements.
    Array,
    /// An array of numbers or `Bool`s. The one item is the type argument.
    Numbers(Numbers),
    /// Likewise, with the elements at this position among those that Rust has lent for the call.
    Lent(Scalar, u32),
    /// `▶α code`
    Quote(Symbol),
    /// `Λα. value`
    StageLam(Symbol, Rc<Name>),
    /// A stage of several variables.
    Stage,
    Host(Box<HostValue>),
    /// A node of code, with its children.
    Code(Form),
    /// A binder in code, with its scope.
    Bind(Symbol, Rc<Name>),
}

pub(crate) struct Name {
    pub(crate) text: Box<str>,
    pub(crate) implicit: bool,
    /// Execution does not look at it, but the code of a `fix` keeps it.
    pub(crate) guard: Guard,
}

/// The forms of terms and of the types in their annotations, with their children.
#[derive(Clone)]
pub(crate) enum Form {
    Global(Global),
    /// A `Nat` that is too large to execute.
    HugeNat(Natural),
    /// Function, argument.
    App,
    /// Function, stage.
    StageApp,
    /// Type, binder.
    Lam,
    Pi,
    Fix,
    /// Binder.
    StageLam,
    Forall,
    /// Stage, body.
    Staged(Staging),
    /// Definition, binder, and perhaps a type.
    Let,
    If,
    /// Scrutinee, binder of the motive, zero case, binder of the successor case.
    Match,
    Binary(Operator, Number),
    Negate,
    /// With the number of its arguments.
    Constructor(Global, u32),
    /// Of this family: scrutinee, motive, the arms, and perhaps the default.
    Case(Global),
    /// With the number of its fields: the body, under them.
    Arm(Global, u32),
    /// What it is declared to be, and its binder.
    Field,
    /// The annotation of a type parameter. It also stands for a motive or declaration that is absent.
    Star,
    /// A type, as an argument. It is a value, and nothing in it runs.
    TypeArgument,
    /// A type variable; or a type that was put in for one, and may since have come to a later stage.
    TypeVariable,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Staging {
    Quote,
    Splice,
    Csp,
    Code,
}

impl Kind {
    #[inline(always)]
    pub(crate) fn mentions(&self) -> u64 {
        match self {
            Kind::Closure { unit, .. } => unit.mentions,
            Kind::Quote(stage) => stage.bit(),
            _ => 0,
        }
    }
}

impl Form {
    /// Whether the child at `position` is a type, in which nothing is ever executed.
    pub(crate) fn is_annotation(&self, position: usize) -> bool {
        matches!(
            (self, position),
            (Form::Lam | Form::Fix, 0)
                | (Form::Match | Form::Case(_), 1)
                | (Form::Let, 2)
                | (Form::Field | Form::TypeArgument, 0)
        )
    }
}

impl Value {
    #[inline]
    pub(crate) fn object(kind: Kind, items: Items) -> Self {
        let mentions = items.iter().fold(kind.mentions(), |all, item| all | item.mentions());
        let escapes =
            if let Kind::Code(_) | Kind::Bind(..) = kind { escapes(&kind, &items) } else { 0 };
        let object = Object { kind, mentions, escapes, items };
        memory::acquire(object.bytes());
        Value::holding(Rc::new(object))
    }

    #[inline(always)]
    pub(crate) fn holding(object: Rc<Object>) -> Self {
        if object.mentions == 0 { Value::Object(object) } else { Value::Open(object) }
    }

    #[inline(always)]
    pub(crate) fn float(value: f64) -> Self {
        Value::Float(value.to_bits())
    }

    pub(crate) fn host(value: HostValue) -> Self {
        Value::object(Kind::Host(Box::new(value)), smallvec![])
    }

    /// `wrap {last} index`
    #[inline]
    pub(crate) fn index(index: i64, last: i64) -> Self {
        if last >> 32 == 0 {
            return Value::Index((last << 32 | index) as u64);
        }
        Value::object(Kind::Applied(Global::WRAP), smallvec![Value::Nat(last), Value::Nat(index)])
    }

    /// The inverse.
    #[inline]
    pub(crate) fn as_index(&self) -> Option<(i64, i64)> {
        if let &Value::Index(both) = self {
            return Some((i64::from(both as u32), (both >> 32) as i64));
        }
        match self.as_object().map(|object| (&object.kind, &object.items[..]))? {
            (Kind::Applied(Global::WRAP), &[Value::Nat(last), Value::Nat(index)]) => {
                Some((index, last))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Value::Nil)
    }

    /// Whether dropping it does anything.
    #[inline(always)]
    pub(crate) fn is_counted(&self) -> bool {
        matches!(self, Value::Cons(_) | Value::Object(_) | Value::Open(_))
    }

    /// `clone`, for the inner loop.
    #[inline(always)]
    pub(crate) fn copy(&self) -> Self {
        self.copy_noting(&mut 0)
    }

    /// The same, and it adds the symbols that it mentions to `mentions`.
    #[inline(always)]
    pub(crate) fn copy_noting(&self, mentions: &mut u64) -> Self {
        // Tests one after the other cost less here than a jump by a table.
        if let Value::Object(object) = self {
            return Value::Object(object.clone());
        }
        if let &Value::Int(value) = std::hint::black_box(self) {
            return Value::Int(value);
        }
        *mentions |= self.mentions();
        self.clone()
    }

    #[inline]
    pub(crate) fn bool(value: bool) -> Self {
        if value { Value::True } else { Value::False }
    }

    pub(crate) fn code(form: Form, children: Items) -> Self {
        Value::object(Kind::Code(form), children)
    }

    pub(crate) fn staged(staging: Staging, stage: Symbol, body: Value) -> Self {
        Value::code(Form::Staged(staging), smallvec![Value::Symbol(stage), body])
    }

    pub(crate) fn stage(symbols: &[Symbol]) -> Self {
        match *symbols {
            [] => Value::Epsilon,
            [symbol] => Value::Symbol(symbol),
            _ => Value::object(
                Kind::Stage,
                symbols.iter().map(|&symbol| Value::Symbol(symbol)).collect(),
            ),
        }
    }

    /// The variables of a stage.
    pub(crate) fn symbols(&self) -> impl DoubleEndedIterator<Item = Symbol> {
        let items = self.as_object().map_or(std::slice::from_ref(self), |stage| &stage.items);
        items
            .iter()
            .filter_map(|item| if let Value::Symbol(symbol) = item { Some(*symbol) } else { None })
    }

    #[inline]
    pub(crate) fn cons(head: i64, tail: Option<Rc<Cons>>) -> Rc<Cons> {
        memory::acquire(CONS_BYTES);
        Rc::new(Cons { head, size: tail.as_ref().map_or(0, |next| next.size + 1), tail })
    }

    #[inline]
    pub(crate) fn vector(cells: Option<Rc<Cons>>) -> Self {
        cells.map_or(Value::Nil, Value::Cons)
    }

    #[inline(always)]
    pub(crate) fn as_object(&self) -> Option<&Object> {
        self.as_shared().map(|object| &**object)
    }

    #[inline(always)]
    pub(crate) fn as_shared(&self) -> Option<&Rc<Object>> {
        if let Value::Object(object) | Value::Open(object) = self { Some(object) } else { None }
    }

    #[inline(always)]
    pub(crate) fn as_closure(&self) -> Option<(&Rc<Unit>, &Function)> {
        let Kind::Closure { unit, function } = &self.as_object()?.kind else { return None };
        Some((unit, &unit.functions[*function as usize]))
    }

    /// The object, if nothing else holds it.
    #[inline(always)]
    pub(crate) fn as_unique(&mut self) -> Option<&mut Object> {
        if let Value::Object(object) | Value::Open(object) = self {
            Rc::get_mut(object)
        } else {
            None
        }
    }

    /// The parts of a child that its form says is a binder.
    pub(crate) fn binder(&self) -> (Symbol, &Rc<Name>, &Value) {
        match self.as_object() {
            Some(Object { kind: Kind::Bind(symbol, name), items, .. }) => {
                (*symbol, name, &items[0])
            }
            _ => unreachable!("each form is built with the children that it documents"),
        }
    }

    /// The form and children of a node of code.
    pub(crate) fn as_code(&self) -> Option<(&Form, &[Value])> {
        match self.as_object()? {
            Object { kind: Kind::Code(form), items, .. } => Some((form, items)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn mentions(&self) -> u64 {
        match self {
            Value::Symbol(symbol) => symbol.bit(),
            Value::Open(object) => object.mentions,
            _ => 0,
        }
    }

    pub(crate) fn identity(&self) -> Identity {
        match *self {
            Value::Cons(ref cell) => Identity::Address(Rc::as_ptr(cell).addr()),
            Value::Object(ref object) | Value::Open(ref object) => {
                Identity::Address(Rc::as_ptr(object).addr())
            }
            Value::Int(number) | Value::Nat(number) => {
                Identity::Immediate(discriminant(self), number as u64)
            }
            Value::Symbol(Symbol(number)) | Value::Float(number) | Value::Index(number) => {
                Identity::Immediate(discriminant(self), number)
            }
            _ => Identity::Immediate(discriminant(self), 0),
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.as_shared().is_some_and(|object| Rc::strong_count(object) > 1)
    }

    pub(crate) fn escapes(&self) -> u32 {
        self.as_object().map_or(0, |object| object.escapes)
    }
}

fn escapes(kind: &Kind, children: &[Value]) -> u32 {
    // A substitution can turn a quote into something to run, but a function stays a value.
    let is_value = |code: &Value| match code.as_object() {
        Some(Object { kind: Kind::Code(form), escapes, .. }) => {
            matches!(form, Form::Staged(Staging::Csp)) && *escapes == 0
        }
        Some(Object { kind: Kind::Partial, .. }) | None => true,
        Some(_) if code.as_closure().is_some_and(|(_, it)| !it.is_finished_code) => true,
        Some(object) => object.mentions == 0,
    };
    match (kind, children) {
        (Kind::Code(Form::TypeArgument), _) => 0,
        (Kind::Code(Form::Staged(Staging::Quote)), [_, body]) => body.escapes().saturating_sub(1),
        (Kind::Code(Form::Staged(Staging::Csp)), [_, body]) if is_value(body) => 0,
        (Kind::Code(Form::Staged(Staging::Splice | Staging::Csp)), [_, body]) => body.escapes() + 1,
        _ => children.iter().map(Value::escapes).max().unwrap_or(0),
    }
}

/// With the reference counts, and the allocator's header.
const CONS_BYTES: usize = size_of::<Cons>() + 32;

impl Cons {
    pub(crate) fn elements(&self) -> impl Iterator<Item = i64> {
        std::iter::successors(Some(self), |cell| cell.tail.as_deref()).map(|cell| cell.head)
    }
}

impl Drop for Cons {
    fn drop(&mut self) {
        memory::release(CONS_BYTES);
        let mut rest = self.tail.take();
        while let Some(mut cell) = rest.and_then(Rc::into_inner) {
            rest = cell.tail.take();
        }
    }
}

impl Object {
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let numbers = if let Kind::Numbers(numbers) = &self.kind { numbers.bytes() } else { 0 };
        let items = if self.items.spilled() { size_of_val(&*self.items) + 16 } else { 0 };
        size_of::<Object>() + 32 + numbers + items
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        memory::release(self.bytes());
        if self.items.iter().any(|item| item.as_object().is_some()) {
            memory::free(std::mem::take(&mut self.items));
        }
    }
}
