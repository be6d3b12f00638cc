//! The tables behind values and environments.

mod collect;
mod env;
mod holds;
mod log;
mod pace;

pub(crate) use collect::Moves;
pub(crate) use holds::Holds;
pub(crate) use log::Cache;
pub(crate) use pace::{Region, Sweep};

use super::Shortcuts;
use super::value::{Env, Inferred, MAX_HANDLES, Object, Suspension, Tag, Value};
use crate::syntax::{Expr, Node};
use log::Log;
use std::ops::Range;

pub(crate) struct Heap<'a> {
    /// Blocks, applications, frames and flat closures, up to `top`.
    pub(crate) words: Vec<Value>,
    pub(crate) top: usize,
    pub(crate) closures: Vec<Linked<'a>>,
    pub(crate) objects: Vec<Object<'a>>,
    pub(crate) lazies: Vec<Lazy<'a>>,
    /// The values of definitions and primitives, and the types of globals. They are never freed.
    pub(crate) globals: Vec<Option<Value>>,
    pub(crate) layouts: Vec<Layout<'a>>,
    pub(crate) inferred: Vec<Inferred<'a>>,
    /// What has been overwritten, and so may hold a value that is newer than itself.
    updates: Log<Update>,
    jumps: env::Jumps,
    pace: pace::Pace,
    /// What the objects own outside their table.
    owned_bytes: usize,
    /// What work that is under way holds outside the heap.
    pub(crate) scratch_bytes: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Linked<'a> {
    binder: Expr<'a>,
    env: Env,
    /// The same closure, once it has been needed flat.
    pub(crate) flat: Option<Value>,
}

/// What the flat closures of one piece of syntax have in common. Each is a header, which names
/// the layout, and then the values.
pub(crate) struct Layout<'a> {
    pub(crate) expr: Expr<'a>,
    /// The free variables of `expr`, by rising index.
    pub(crate) captures: Box<[u32]>,
}

#[derive(Clone, Copy)]
pub(crate) struct Lazy<'a> {
    pub(crate) suspension: Suspension<'a>,
    /// The result of one step, and of all of them.
    pub(crate) next: Option<Value>,
    pub(crate) forced: Option<Value>,
    /// The [attempt](super::shortcut::patience) that left calls folded in `next`, or 0.
    pub(crate) attempt: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Update {
    Cell(Value),
    Global(usize),
    Inferred(usize),
}

/// The words past `top` that compiled code may read and write without asking.
pub(crate) const SLACK: usize = 16;

/// Whether the blocks of `operation` have a word before it: their number of arguments, if that is
/// too large for its handle, or the [link](super::array) of a `push`.
#[inline(always)]
pub(crate) fn has_prefix(operation: Value) -> bool {
    operation.arity().is_none() || operation == Value::PUSH
}

impl<'a> Heap<'a> {
    pub(crate) fn new(shortcuts: Shortcuts, max_bytes: usize) -> Self {
        Heap {
            words: Vec::new(),
            top: 0,
            closures: Vec::with_capacity(48),
            objects: Vec::new(),
            lazies: Vec::new(),
            globals: Vec::new(),
            layouts: Vec::new(),
            inferred: Vec::new(),
            updates: Log::default(),
            jumps: env::Jumps::new(shortcuts),
            pace: pace::Pace::new(shortcuts, max_bytes),
            owned_bytes: 0,
            scratch_bytes: 0,
        }
    }

    /// The bytes that a collection can free.
    pub(crate) fn cell_bytes(&self) -> usize {
        self.top * size_of::<Value>()
            + size_of_val(&*self.closures)
            + size_of_val(&*self.objects)
            + size_of_val(&*self.lazies)
            + self.owned_bytes
    }

    pub(crate) fn bytes(&self) -> usize {
        self.cell_bytes()
            + self.scratch_bytes
            + size_of_val(&*self.inferred)
            + self.updates.bytes()
            + self.jumps.bytes()
    }

    fn lengths(&self) -> [usize; 4] {
        [self.top, self.closures.len(), self.lazies.len(), self.objects.len()]
    }

    /// A clock: what is written down at one height can hold no value from a greater one.
    #[inline]
    fn height(&self) -> usize {
        self.lengths().iter().sum()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.lengths().iter().any(|&length| length > MAX_HANDLES)
    }

    /// Makes room for `count` more words.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, count: usize) {
        if self.top + count + SLACK > self.words.len() {
            self.grow(count);
        }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        let spare = self.top.clamp(240, 1 << 14);
        self.words.resize(self.top + count + SLACK + spare, Value::new(Tag::Variable, 0));
    }

    #[inline(always)]
    pub(crate) fn new_pair(&mut self, tag: Tag, pair: [Value; 2]) -> Value {
        self.reserve(2);
        self.words[self.top..self.top + 2].copy_from_slice(&pair);
        self.top += 2;
        Value::new(tag, self.top - 2)
    }

    #[inline(always)]
    fn pair(&self, value: Value) -> [Value; 2] {
        let pair = &self.words[value.payload()..value.payload() + 2];
        [pair[0], pair[1]]
    }

    #[inline(always)]
    pub(crate) fn new_app(&mut self, function: Value, argument: Value) -> Value {
        self.new_pair(Tag::App, [function, argument])
    }

    #[inline(always)]
    pub(crate) fn app(&self, value: Value) -> [Value; 2] {
        self.pair(value)
    }

    #[inline(always)]
    pub(crate) fn new_closure(&mut self, binder: Expr<'a>, env: Env) -> Value {
        self.closures.push(Linked { binder, env, flat: None });
        Value::new(Tag::Closure, self.closures.len() - 1)
    }

    /// A block of the operation `head`, or a flat closure of the layout `head`.
    #[inline]
    pub(crate) fn new_cell(&mut self, head: Value, parts: &[Value]) -> Value {
        self.reserve(2 + parts.len());
        let tag = if head.is(Tag::Operation) { Tag::Block } else { Tag::Flat };
        self.words[self.top] = Value::new(Tag::Raw, parts.len());
        let start = self.top + usize::from(tag == Tag::Block && has_prefix(head));
        self.top = start + 1 + parts.len();
        self.words[start] = head;
        self.words[start + 1..self.top].copy_from_slice(parts);
        Value::new(tag, start)
    }

    /// The function of an application, and then its arguments.
    #[inline(always)]
    pub(crate) fn parts(&self, application: Value) -> &[Value] {
        let start = application.payload();
        let arity = match application.is(Tag::Block) {
            true => self.words[start].arity().unwrap_or_else(|| self.words[start - 1].payload()),
            false => 1,
        };
        &self.words[start..start + 1 + arity]
    }

    /// Where the words of a cell lie.
    #[inline(always)]
    fn extent(&self, cell: Value) -> Range<usize> {
        let start = cell.payload();
        if cell.is(Tag::Block) {
            start - usize::from(has_prefix(self.words[start]))..start + self.parts(cell).len()
        } else if cell.is(Tag::Flat) {
            start..start + 1 + self.layouts[self.layout_of(cell)].captures.len()
        } else {
            start..start + 2
        }
    }

    pub(crate) fn set_prefix(&mut self, block: Value, value: Value) {
        self.words[block.payload() - 1] = value;
        self.updated(Update::Cell(block));
    }

    #[inline]
    pub(crate) fn layout_of(&self, flat: Value) -> usize {
        self.words[flat.payload()].payload()
    }

    /// The syntax and the environment of a closure, linked or flat.
    #[inline(always)]
    pub(crate) fn closure(&self, value: Value) -> (Expr<'a>, Env) {
        if value.is(Tag::Flat) {
            return (self.layouts[self.layout_of(value)].expr, Env(value));
        }
        let cell = &self.closures[value.payload()];
        (cell.binder, cell.env)
    }

    /// Whether `value` is a type argument as compiled code makes it.
    #[inline(always)]
    pub(crate) fn is_flat_annotation(&self, value: Value) -> bool {
        value.is(Tag::Flat) && matches!(self.closure(value).0, Node::Typing(..))
    }

    pub(crate) fn set_flat(&mut self, closure: Value, flat: Value) {
        self.closures[closure.payload()].flat = Some(flat);
        self.updated(Update::Cell(closure));
    }

    #[inline]
    pub(crate) fn new_object(&mut self, object: Object<'a>) -> Value {
        self.owned_bytes += object.owned_bytes();
        self.objects.push(object);
        Value::new(Tag::Object, self.objects.len() - 1)
    }

    #[inline]
    pub(crate) fn object(&self, value: Value) -> Option<&Object<'a>> {
        value.is(Tag::Object).then(|| &self.objects[value.payload()])
    }

    /// Overwrites an object with an equal one.
    pub(crate) fn replace(&mut self, value: Value, object: Object<'a>) {
        self.owned_bytes += object.owned_bytes();
        self.owned_bytes -=
            std::mem::replace(&mut self.objects[value.payload()], object).owned_bytes();
        self.updated(Update::Cell(value));
    }

    #[inline]
    pub(crate) fn suspend(&mut self, suspension: Suspension<'a>) -> Value {
        self.lazies.push(Lazy { suspension, next: None, forced: None, attempt: 0 });
        Value::new(Tag::Lazy, self.lazies.len() - 1)
    }

    #[inline]
    pub(crate) fn lazy(&self, value: Value) -> &Lazy<'a> {
        &self.lazies[value.payload()]
    }

    #[inline]
    pub(crate) fn lazy_mut(&mut self, value: Value) -> &mut Lazy<'a> {
        self.updated(Update::Cell(value));
        &mut self.lazies[value.payload()]
    }

    #[inline]
    pub(crate) fn suspension(&self, value: Value) -> Option<Suspension<'a>> {
        value.is(Tag::Lazy).then(|| self.lazies[value.payload()].suspension)
    }

    pub(crate) fn set_global(&mut self, slot: usize, value: Value) {
        self.globals[slot] = Some(value);
        self.updated(Update::Global(slot));
    }

    pub(crate) fn new_inferred(&mut self, inferred: Inferred<'a>) -> Value {
        self.inferred.push(inferred);
        let position = self.inferred.len() - 1;
        let value = self.suspend(Suspension::Inferred(position as u32));
        self.updated(Update::Inferred(position));
        value
    }

    /// For another call, which may take `max_bytes` more.
    pub(crate) fn retune(&mut self, shortcuts: Shortcuts, max_bytes: usize) {
        self.pace.retune(shortcuts, max_bytes, self.cell_bytes());
        self.jumps.retune(shortcuts);
    }

    /// Gives back the room that a large computation has left behind.
    pub(crate) fn shrink(&mut self) {
        const SPARE: usize = 1 << 16;
        self.words.truncate(self.top + SPARE);
        self.words.shrink_to(4 * self.top + SPARE);
        self.closures.shrink_to(4 * self.closures.len() + SPARE);
        self.lazies.shrink_to(4 * self.lazies.len() + SPARE);
        self.objects.shrink_to(4 * self.objects.len() + SPARE);
    }

    #[inline]
    fn updated(&mut self, update: Update) {
        if self.pace.open_regions > 0 {
            self.updates.push(self.height(), update);
        }
    }
}

impl Object<'_> {
    #[inline]
    fn owned_bytes(&self) -> usize {
        match self {
            Object::Nat(constant, _) => 8 * (constant.words() - 1),
            Object::Polynomial(polynomial) => polynomial.bytes(),
            _ => 0,
        }
    }
}
