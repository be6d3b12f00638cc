//! Definitions: kept folded while that is likely to pay, and unfolded on demand.
//!
//! A folded call can be compared with another by its arguments, and prints in the user's words.
//! But it is several times slower to run. So a query has a fixed amount of patience, and once
//! that is spent, whatever a definition calls is evaluated at once.

use super::Evaluator;
use super::value::{Env, Suspension, Tag, Value};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::Node;
use crate::{Global, Number, Operator, Role};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// In steps. It is what one comparison can lose, about 20 ms.
const PATIENCE: u64 = 1 << 20;
const PATIENCE_PER_UNFOLDING: u64 = 16;

pub(crate) struct Folding {
    /// Whether evaluation unfolds each definition that it meets.
    pub(crate) eager: bool,
    pub(crate) patience: u64,
    full_patience: u64,
    classifiers: FxHashMap<u64, Value>,
    definitions: FxHashMap<u64, Value>,
    /// The definitions whose body is a `fix`, by the address of that body.
    pub(crate) recursive: FxHashMap<usize, Global>,
}

impl Folding {
    pub(crate) fn new(shortcuts: super::Shortcuts) -> Self {
        let patience = shortcuts.allowance(PATIENCE, 64);
        Folding {
            eager: false,
            patience,
            full_patience: patience,
            classifiers: FxHashMap::with_capacity_and_hasher(28, Default::default()),
            definitions: FxHashMap::default(),
            recursive: FxHashMap::default(),
        }
    }

    pub(crate) fn renew_patience(&mut self) {
        self.patience = self.full_patience;
    }
}

pub(crate) type Spine = SmallVec<[Value; 4]>;

impl Evaluator<'_, '_> {
    /// The type or kind of `global`, which must belong to the signature.
    #[inline]
    pub fn classifier(&mut self, global: Global) -> Result<Value> {
        if let Some(&known) = self.folding.classifiers.get(&global.stamp) {
            return Ok(known);
        }
        let syntax = self.signature.get(global)?.classifier(self.arena);
        let classifier = self.thunk(syntax, Env::EMPTY);
        self.folding.classifiers.insert(global.stamp, classifier);
        Ok(classifier)
    }

    /// The value of a definition, abbreviation or primitive.
    pub(crate) fn global_value(&mut self, global: Global) -> Result<Value> {
        let value = match self.folding.definitions.get(&global.stamp) {
            Some(&known) => known,
            None => {
                let value = match global.role {
                    Role::Primitive => self.primitive_value(global)?,
                    _ => self.heap.suspend(Suspension::Global(global)),
                };
                self.folding.definitions.insert(global.stamp, value);
                value
            }
        };
        if self.folding.eager { self.force(value) } else { Ok(value) }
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
        Ok(self.heap.suspend(Suspension::Call(function, argument)))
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
                return Ok(self.heap.suspend(Suspension::Binary(operator, number, left, right)));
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

    /// The same, but arithmetic is done even if that unfolds its operands.
    pub fn simplify(&mut self, value: Value) -> Result<Value> {
        let value = self.resolve(value)?;
        match self.heap.suspension(value) {
            Some(Suspension::Binary(..)) => self.force(value),
            _ => Ok(value),
        }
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
        let mut value = start;
        while value.tag() == Tag::Lazy {
            value = self.heap.lazy(value).forced.map_or_else(|| self.unfold(value), Ok)?;
        }
        self.heap.lazy(start).forced = Some(value);
        Ok(value)
    }

    /// Takes one step of a lazy value.
    pub(crate) fn unfold(&mut self, lazy: Value) -> Result<Value> {
        self.spend(2)?;
        let cell = *self.heap.lazy(lazy);
        if let Some(next) = cell.next {
            return Ok(next);
        }
        let mut eager = self.folding.eager;
        if cell.suspension.is_folded() {
            self.folding.patience = self.folding.patience.saturating_sub(PATIENCE_PER_UNFOLDING);
            eager |= self.folding.patience == 0;
        }
        let next =
            self.with_eagerness(eager, |this| this.deeper(|this| this.resume(cell.suspension)))?;
        self.heap.pin();
        self.heap.lazy(lazy).next = Some(next);
        Ok(next)
    }

    /// The head of a folded call and its arguments, last first.
    pub(crate) fn folded_spine(&self, mut value: Value) -> (Value, Spine) {
        let mut arguments = Spine::new();
        while let Some(Suspension::Call(function, argument)) = self.heap.suspension(value) {
            arguments.push(argument);
            value = function;
        }
        (value, arguments)
    }
}

impl<'a> Evaluator<'a, '_> {
    fn resume(&mut self, suspension: Suspension<'a>) -> Result<Value> {
        match suspension {
            Suspension::Thunk(expr, env) => self.eval(expr, env),
            Suspension::Inferred(position) => {
                let inferred = self.heap.inferred[position as usize];
                let syntax = self.read_inferred(inferred)?;
                self.eval(syntax, inferred.env)
            }
            Suspension::Global(global) => {
                let body = self.signature.get(global)?.body(self.arena);
                let body = body.expect("only definitions and abbreviations are folded");
                if let Node::Fix(..) = body {
                    self.folding.recursive.insert(std::ptr::from_ref(body).addr(), global);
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
