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
use crate::syntax::Expr;
use log::Log;

pub(crate) struct Heap<'a> {
    /// Applications, frames and flat closures, up to `top`.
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
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Update {
    Cell(Value),
    Global(usize),
    Inferred(usize),
}

/// The header of a flat closure. Its lowest bit is for [`memo`](super::shortcut::prepared).
pub(crate) fn header(layout: usize) -> Value {
    Value::new(Tag::Raw, 2 * layout)
}

/// The words past `top` that prepared code may read and write without asking.
pub(crate) const SLACK: usize = 8;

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
    fn cell_bytes(&self) -> usize {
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
    fn new_pair(&mut self, tag: Tag, pair: [Value; 2]) -> Value {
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

    pub(crate) fn new_flat(&mut self, layout: usize, captured: &[Value]) -> Value {
        self.reserve(1 + captured.len());
        let start = self.top;
        self.top += 1 + captured.len();
        self.words[start] = header(layout);
        self.words[start + 1..self.top].copy_from_slice(captured);
        Value::new(Tag::Flat, start)
    }

    #[inline]
    pub(crate) fn layout_of(&self, flat: Value) -> usize {
        self.words[flat.payload()].payload() / 2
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
        self.lazies.push(Lazy { suspension, next: None, forced: None });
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
