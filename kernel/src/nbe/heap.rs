//! The tables behind values and environments.
//!
//! Most closures and environments are scratch: they die as soon as the call that made them
//! returns a stuck term. So those two tables are stacks, which [`Heap::release`] cuts back unless
//! something that lives longer has pinned them.

use super::shortcut::template::Template;
use super::value::{Env, Inferred, MAX_HANDLES, Object, Suspension, Tag, Value};
use crate::syntax::Expr;

pub(crate) struct Heap<'a> {
    frames: Vec<Frame>,
    closures: Vec<ClosureCell<'a>>,
    pinned: Mark,
    /// Shortcuts for far variables, for a prefix of `frames`; filled only when one is asked for.
    skips: Vec<Skip>,
    memos: Vec<Memo>,
    pub(crate) templates: Vec<Template>,
    /// How many calls of `fix` and primitives there have been.
    pub(crate) primitive_calls: usize,
    apps: Vec<[Value; 2]>,
    objects: Vec<Object<'a>>,
    lazies: Vec<Lazy<'a>>,
    pub(crate) inferred: Vec<Inferred<'a>>,
    /// Bytes held by big numbers, polynomials and read-back.
    pub(crate) other_bytes: usize,
}

#[derive(Clone, Copy)]
struct Frame {
    value: Value,
    parent: Env,
}

#[derive(Clone, Copy)]
struct ClosureCell<'a> {
    binder: Expr<'a>,
    env: Env,
    /// Its entry in `memos`, or 0.
    memo: u32,
    heat: Heat,
}

/// How far a closure is on the way to a [`Template`].
#[derive(Clone, Copy)]
pub(crate) enum Heat {
    Calls(u8),
    Template(u32),
    Unfit,
}

/// A skew-binary jump pointer (Myers, *An applicative random-access stack*, 1983).
#[derive(Clone, Copy)]
struct Skip {
    length: u32,
    target: Env,
}

/// The last costly call of a closure.
#[derive(Clone, Copy)]
struct Memo {
    arguments: CallKey,
    result: Value,
}

/// The arguments of a call, padded with `*`, which is never one.
pub(crate) type CallKey = [Value; 3];

#[derive(Clone, Copy)]
pub(crate) struct Lazy<'a> {
    pub(crate) suspension: Suspension<'a>,
    /// The result of one step, and of all of them.
    pub(crate) next: Option<Value>,
    pub(crate) forced: Option<Value>,
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    frames: u32,
    closures: u32,
}

impl<'a> Heap<'a> {
    pub(crate) fn new() -> Self {
        let mut frames = Vec::with_capacity(512);
        frames.push(Frame { value: Value::STAR, parent: Env::EMPTY });
        Heap {
            frames,
            closures: Vec::with_capacity(256),
            pinned: Mark { frames: 1, closures: 0 },
            skips: Vec::new(),
            memos: Vec::new(),
            templates: Vec::new(),
            primitive_calls: 0,
            apps: Vec::with_capacity(512),
            objects: Vec::new(),
            lazies: Vec::with_capacity(128),
            inferred: Vec::new(),
            other_bytes: 0,
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.frames)
            + size_of_val(&*self.closures)
            + size_of_val(&*self.skips)
            + size_of_val(&*self.memos)
            + size_of_val(&*self.templates)
            + size_of_val(&*self.apps)
            + size_of_val(&*self.objects)
            + size_of_val(&*self.lazies)
            + size_of_val(&*self.inferred)
            + self.other_bytes
    }

    pub(crate) fn is_full(&self) -> bool {
        let scratch = self.frames.len().max(self.closures.len());
        scratch.max(self.apps.len()).max(self.objects.len()).max(self.lazies.len()) > MAX_HANDLES
    }

    #[inline(always)]
    pub(crate) fn mark(&self) -> Mark {
        Mark { frames: self.frames.len() as u32, closures: self.closures.len() as u32 }
    }

    /// Keeps every closure and environment made so far.
    #[inline(always)]
    pub(crate) fn pin(&mut self) {
        self.pinned = self.mark();
    }

    /// Frees the closures and environments made since `mark`, unless `result` may need them.
    #[inline(always)]
    pub(crate) fn release(&mut self, mark: Mark, result: Value) {
        if result.tag() != Tag::Closure {
            let frames = mark.frames.max(self.pinned.frames) as usize;
            self.frames.truncate(frames);
            self.skips.truncate(frames);
            self.closures.truncate(mark.closures.max(self.pinned.closures) as usize);
        }
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, parent: Env, value: Value) -> Env {
        let env = Env(self.frames.len() as u32);
        self.frames.push(Frame { value, parent });
        env
    }

    #[inline(always)]
    pub(crate) fn lookup(&mut self, mut env: Env, index: u32) -> Value {
        const NEAR: u32 = 24;
        if index > NEAR {
            return self.lookup_far(env, index);
        }
        for _ in 0..index {
            env = self.frames[env.0 as usize].parent;
        }
        self.frames[env.0 as usize].value
    }

    /// Takes logarithmic time.
    #[inline(never)]
    fn lookup_far(&mut self, mut env: Env, index: u32) -> Value {
        if self.skips.is_empty() {
            self.skips.push(Skip { length: 0, target: Env::EMPTY });
        }
        while self.skips.len() <= env.0 as usize {
            let parent = self.frames[self.skips.len()].parent;
            let first = self.skips[parent.0 as usize];
            let second = self.skips[first.target.0 as usize];
            let third = self.skips[second.target.0 as usize];
            let merges = first.length - second.length == second.length - third.length;
            let target = if merges { second.target } else { parent };
            self.skips.push(Skip { length: first.length + 1, target });
        }
        let length = |env: Env| self.skips[env.0 as usize].length;
        let wanted = length(env) - index;
        while length(env) > wanted {
            let far = self.skips[env.0 as usize].target;
            env = if length(far) >= wanted { far } else { self.frames[env.0 as usize].parent };
        }
        self.frames[env.0 as usize].value
    }

    #[inline(always)]
    pub(crate) fn new_closure(&mut self, binder: Expr<'a>, env: Env) -> Value {
        let value = Value::new(Tag::Closure, self.closures.len());
        self.closures.push(ClosureCell { binder, env, memo: 0, heat: Heat::Calls(0) });
        value
    }

    #[inline(always)]
    pub(crate) fn closure(&self, value: Value) -> (Expr<'a>, Env) {
        let cell = &self.closures[value.payload()];
        (cell.binder, cell.env)
    }

    #[inline(always)]
    pub(crate) fn recall(&self, closure: Value, arguments: CallKey) -> Option<Value> {
        let memo = self.closures[closure.payload()].memo.checked_sub(1)?;
        let memo = &self.memos[memo as usize];
        (memo.arguments == arguments).then_some(memo.result)
    }

    /// Closures are left out, because their handles are reused.
    pub(crate) fn remember(&mut self, closure: Value, arguments: CallKey, result: Value) {
        if arguments.iter().chain([&result]).any(|value| value.tag() == Tag::Closure) {
            return;
        }
        let slot = &mut self.closures[closure.payload()].memo;
        if *slot == 0 {
            self.memos.push(Memo { arguments, result });
            *slot = self.memos.len() as u32;
        } else {
            self.memos[*slot as usize - 1] = Memo { arguments, result };
        }
    }

    #[inline(always)]
    pub(crate) fn new_app(&mut self, function: Value, argument: Value) -> Value {
        if argument.tag() == Tag::Closure {
            self.pin();
        }
        let value = Value::new(Tag::App, self.apps.len());
        self.apps.push([function, argument]);
        value
    }

    #[inline(always)]
    pub(crate) fn app(&self, value: Value) -> [Value; 2] {
        self.apps[value.payload()]
    }

    #[inline(always)]
    pub(crate) fn heat(&mut self, closure: Value) -> &mut Heat {
        &mut self.closures[closure.payload()].heat
    }

    pub(crate) fn apps(&self) -> &[[Value; 2]] {
        &self.apps
    }

    /// A count that grows whenever evaluation does more than β and stuck application.
    pub(crate) fn effects(&self) -> usize {
        self.objects.len() + self.lazies.len() + self.primitive_calls
    }

    /// Copies the applications of a template, and returns the copy of its result.
    pub(crate) fn copy_apps(&mut self, template: &Template, argument: Value) -> Value {
        if argument.tag() == Tag::Closure {
            self.pin();
        }
        let (first, start) = (template.first as usize, self.apps.len());
        let relocate = |value: Value| match value.tag() {
            Tag::App if value.payload() >= first => {
                Value::new(Tag::App, value.payload() - first + start)
            }
            _ if value == template.probe => argument,
            _ => value,
        };
        self.apps.extend_from_within(first..first + template.count as usize);
        self.apps[start..]
            .as_flattened_mut()
            .iter_mut()
            .for_each(|value| *value = relocate(*value));
        relocate(template.result)
    }

    pub(crate) fn new_object(&mut self, object: Object<'a>) -> Value {
        let is_closure = |value: &Value| value.tag() == Tag::Closure;
        match &object {
            Object::Staged(_, _, body) if is_closure(body) => self.pin(),
            Object::Stuck(..) | Object::Fix(..) => self.pin(),
            _ => {}
        }
        self.objects.push(object);
        Value::new(Tag::Object, self.objects.len() - 1)
    }

    #[inline]
    pub(crate) fn object(&self, value: Value) -> Option<&Object<'a>> {
        (value.tag() == Tag::Object).then(|| &self.objects[value.payload()])
    }

    /// Overwrites an object with an equal one.
    pub(crate) fn replace(&mut self, value: Value, object: Object<'a>) {
        self.objects[value.payload()] = object;
    }

    #[inline]
    pub(crate) fn suspend(&mut self, suspension: Suspension<'a>) -> Value {
        self.pin();
        self.lazies.push(Lazy { suspension, next: None, forced: None });
        Value::new(Tag::Lazy, self.lazies.len() - 1)
    }

    #[inline]
    pub(crate) fn lazy(&mut self, value: Value) -> &mut Lazy<'a> {
        &mut self.lazies[value.payload()]
    }

    #[inline]
    pub(crate) fn suspension(&self, value: Value) -> Option<Suspension<'a>> {
        (value.tag() == Tag::Lazy).then(|| self.lazies[value.payload()].suspension)
    }
}
