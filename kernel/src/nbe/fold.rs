//! δ. A call of a definition stays folded until someone needs its result, unless evaluation is
//! eager. Folded, it prints in the user's words and can be [guessed](super::shortcut::guess) at.

use super::Evaluator;
use super::value::{Env, Suspension, Tag, Value};
use crate::error::Result;
use crate::limits::Metered;
use crate::signature::Detail;
use crate::syntax::Node;
use crate::{Global, Number, Operator, Role};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) struct Folding {
    /// Whether evaluation unfolds each definition that it meets.
    pub(crate) eager: bool,
    /// Where the heap keeps the type of each global, and its value, by its stamp.
    pub(super) classifiers: FxHashMap<u64, usize>,
    slots: FxHashMap<u64, usize>,
    /// The definitions whose body is a `fix`, by the address of that body.
    pub(crate) recursive: FxHashMap<usize, Global>,
}

impl Folding {
    pub(crate) fn new() -> Self {
        Folding {
            eager: false,
            classifiers: FxHashMap::with_capacity_and_hasher(28, Default::default()),
            slots: FxHashMap::default(),
            recursive: FxHashMap::default(),
        }
    }
}

pub(crate) type Spine = SmallVec<[Value; 4]>;

impl<'a> Evaluator<'a> {
    /// The type or kind of `global`, which must belong to the signature.
    #[inline(always)]
    pub fn classifier(&mut self, global: Global) -> Result<Value> {
        if let Some(&slot) = self.folding.classifiers.get(&global.stamp)
            && let Some(known) = self.heap.globals[slot]
        {
            return Ok(known);
        }
        self.first_classifier(global)
    }

    #[inline(never)]
    fn first_classifier(&mut self, global: Global) -> Result<Value> {
        let syntax = self.signature.get(global)?.classifier(self.arena);
        let classifier = self.thunk(syntax, Env::EMPTY);
        let slot = self.heap.globals.len();
        self.heap.globals.push(None);
        self.heap.set_global(slot, classifier);
        self.folding.classifiers.insert(global.stamp, slot);
        Ok(classifier)
    }

    /// Where the heap keeps the value of `global`. The next place is for compiled code to keep it forced.
    pub(super) fn global_slot(&mut self, global: Global) -> usize {
        *self.folding.slots.entry(global.stamp).or_insert_with(|| {
            self.heap.globals.extend([None; 2]);
            self.heap.globals.len() - 2
        })
    }

    /// The value of a definition, abbreviation or primitive without parameters.
    pub(crate) fn global_value(&mut self, global: Global) -> Result<Value> {
        let slot = self.global_slot(global);
        let value = match self.heap.globals[slot] {
            Some(known) => known,
            None => {
                let value = match global.role {
                    Role::Primitive => {
                        self.run_declared(global, &[])?.unwrap_or(Value::global(global))
                    }
                    _ => self.heap.suspend(Suspension::Global(global)),
                };
                self.heap.set_global(slot, value);
                value
            }
        };
        if self.folding.eager { self.force(value) } else { Ok(value) }
    }

    fn fold(&mut self, call: Suspension<'a>) -> Result<Value> {
        self.count_fold().map(|()| self.heap.suspend(call))
    }

    /// Runs `work` with definitions unfolded at once, or not.
    pub(crate) fn with_eagerness<T>(
        &mut self,
        eager: bool,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = std::mem::replace(&mut self.folding.eager, eager);
        let result = work(self);
        self.folding.eager = before;
        result
    }

    pub(crate) fn apply_lazy(&mut self, function: Value) -> Result<Value> {
        if self.folding.eager {
            return self.force(function);
        }
        let function = self.resolve(function)?;
        if function.tag() != Tag::Lazy {
            return Ok(function);
        }
        let argument = self.pop_argument();
        self.fold(Suspension::Call(function, argument))
    }

    pub(crate) fn binary_or_fold(
        &mut self,
        operator: Operator,
        number: Number,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        if !self.folding.eager {
            let (left, right) = (self.resolve(left)?, self.resolve(right)?);
            if left.tag() == Tag::Lazy || right.tag() == Tag::Lazy {
                return self.fold(Suspension::Binary(operator, number, left, right));
            }
        }
        self.binary(operator, number, left, right)
    }

    /// Evaluates what was merely put off. If the result is lazy, it is a folded definition.
    #[inline]
    pub fn resolve(&mut self, mut value: Value) -> Result<Value> {
        while self.heap.suspension(value).is_some_and(|suspension| !suspension.is_folded()) {
            value = self.unfold(value)?;
        }
        Ok(value)
    }

    /// Unfolds until the outermost form is known.
    #[inline(always)]
    pub fn force(&mut self, value: Value) -> Result<Value> {
        if value.tag() != Tag::Lazy {
            return Ok(value);
        }
        self.heap.lazy(value).forced.map_or_else(|| self.force_anew(value), Ok)
    }

    fn force_anew(&mut self, start: Value) -> Result<Value> {
        let mut value = self.resolve(start)?;
        if value.is(Tag::Lazy) {
            value = self.patiently(|this| {
                let mut value = value;
                while value.is(Tag::Lazy) {
                    value = this.heap.lazy(value).forced.map_or_else(|| this.unfold(value), Ok)?;
                }
                Ok(value)
            })?;
        }
        self.heap.lazy_mut(start).forced = Some(value);
        Ok(value)
    }

    /// Takes one step of a lazy value.
    pub fn unfold(&mut self, lazy: Value) -> Result<Value> {
        self.spend(2)?;
        let cell = *self.heap.lazy(lazy);
        if let Some(next) = cell.next {
            return Ok(next);
        }
        let folds = self.patience.folds();
        let resume = |this: &mut Self| this.deeper(|this| this.resume(lazy, cell.suspension));
        let next = if cell.suspension.is_folded() { self.computing(resume) } else { resume(self) }?;
        let (attempt, cell) = (self.patience.attempt_since(folds), self.heap.lazy_mut(lazy));
        (cell.next, cell.attempt) = (Some(next), attempt);
        Ok(next)
    }

    /// What a folded call is a call of.
    pub(crate) fn folded_head(&self, mut value: Value) -> Value {
        while let Some(Suspension::Call(function, _)) = self.heap.suspension(value) {
            value = function;
        }
        value
    }

    fn resume(&mut self, lazy: Value, suspension: Suspension<'a>) -> Result<Value> {
        match suspension {
            Suspension::Thunk(expr, env) => self.eval(expr, env),
            Suspension::Inferred(position) => {
                self.inferred_value(lazy, self.heap.inferred[position as usize])
            }
            Suspension::Global(global) => {
                let declaration = self.signature.get(global)?;
                if let Detail::Member(first, _) = declaration.detail {
                    return self.declared_member(global, first);
                }
                let body = match (declaration.body(self.arena), &declaration.detail) {
                    (_, &Detail::Recursive(Some(guard))) => {
                        return Ok(Value::global(global.taking(guard as usize + 1)));
                    }
                    (None, _) | (_, Detail::Recursive(None)) => return Ok(Value::global(global)),
                    (Some(body), _) => body,
                };
                if let Node::Fix(..) = body {
                    self.folding.recursive.insert(body.address(), global);
                }
                self.eval(body, Env::EMPTY)
            }
            Suspension::Persist(stage, body) => self.erase_or_persist(stage, body),
            Suspension::Local(_, definition) => Ok(definition),
            Suspension::Call(function, argument) => {
                let function = self.unfold(function)?;
                self.apply(function, argument)
            }
            Suspension::Binary(operator, number, a, b) => self.binary(operator, number, a, b),
        }
    }
}
