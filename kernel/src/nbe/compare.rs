//! Equality and order of values: one loop, which stops at the first difference.
//!
//! Think of a normal form as written out in prefix order, each [`Head`] before its parts, and of
//! two as compared like words. That is a total order, and `Equal` just for equal normal forms.
//! A binder is opened with a new probe, which is above every variable that is free in either side,
//! so the answer does not depend on which probe it is, or on when the question is asked.

use super::Evaluator;
use super::heap::{Heap, Region, Sweep};
use super::shortcut::Shortcut;
use super::shortcut::sharing::Taken;
use super::stage::Variables;
use super::value::{Object, Suspension, Tag, Value};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::{BinderForm, Node, PlainForm, StagedForm, TypeForm};
use crate::{HostValue, Natural, StageLevel};
use smallvec::SmallVec;
use std::cmp::Ordering;

pub(crate) type Pair = (Value, Value);

/// The corresponding parts of two values, in the order to compare them.
pub type Parts = SmallVec<[Pair; 3]>;

/// Among the pending pairs, it says that the one below it is equal once all above it are.
const PROVEN: Pair = (Value::new(Tag::Raw, 0), Value::new(Tag::Raw, 0));

/// What a comparison is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// `Less` and `Greater` both mean just that the values differ.
    Equality,
    Order,
}

/// The outermost form of a forced value, without its parts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Head {
    Leaf(Tag, u64),
    Stage(Variables),
    /// The number of its parts.
    Application(usize),
    Binder(BinderForm),
    Staged(StagedForm, StageLevel),
    Stuck(PlainForm),
    Int(i64),
    Float(u64),
    /// The constant, and whether there is more.
    Nat(Natural, bool),
    Host,
}

/// A comparison that is too long to be made without thought for sharing and for memory.
struct Long {
    taken: Taken,
    region: Region,
    /// The pending pairs below this have not changed since the last collection.
    clean: usize,
}

impl<'a> Evaluator<'a> {
    /// Whether two kinds, types or terms are equal, in this evaluator's [`Equality`](super::Equality).
    #[inline]
    pub fn equal(&mut self, left: Value, right: Value) -> Result<bool> {
        self.guesses.renew();
        let start = self.meter.steps();
        let order = self.patiently(|this| this.compare((left, right), Goal::Equality));
        order.map(Ordering::is_eq).map_err(|error| self.blame(error, start))
    }

    #[inline]
    pub(super) fn compare(&mut self, pair: Pair, goal: Goal) -> Result<Ordering> {
        if pair.0 == pair.1 {
            return Ok(Ordering::Equal);
        }
        let (base, mut long) = (self.pending.len(), None);
        let scratch_bytes = self.heap.scratch_bytes;
        let order = self.deeper(|this| this.compare_all(pair, goal, base, &mut long));
        self.pending.truncate(base);
        if let Some(long) = long {
            self.heap.close_region(long.region);
            self.heap.scratch_bytes = scratch_bytes;
        }
        order
    }

    fn compare_all(
        &mut self,
        mut pair: Pair,
        goal: Goal,
        base: usize,
        long: &mut Option<Box<Long>>,
    ) -> Result<Ordering> {
        let mut short = self.shortcuts.threshold(64, 0);
        loop {
            if pair.0 != pair.1 && !self.is_passed_over(pair, base, &mut short, long) {
                let mut passed = 0;
                if pair.0.is_application() && pair.1.is_application() {
                    (pair, passed) = past_applications(&self.heap, &mut self.pending, pair);
                }
                self.spend(passed.max(1))?;
                if passed == 0 {
                    pair = match self.next_pair(pair, goal)? {
                        Ok(next) => next,
                        Err(order) => return Ok(order),
                    };
                    long.iter_mut().for_each(|long| self.drop_compared(long, base, &mut pair));
                }
            } else if self.pending.len() == base {
                return Ok(Ordering::Equal);
            } else {
                pair = self.pending.pop().unwrap_or(pair);
                if let Some(long) = long {
                    if pair == PROVEN {
                        long.taken.prove(&mut self.heap, self.pending.pop().unwrap_or(pair));
                    }
                    long.clean = long.clean.min(self.pending.len());
                }
            }
        }
    }

    /// Whether `pair` has been shown equal before. That is asked once the `short` part is over.
    #[inline(always)]
    fn is_passed_over(
        &mut self,
        pair: Pair,
        base: usize,
        short: &mut u64,
        long: &mut Option<Box<Long>>,
    ) -> bool {
        let Some(long) = long else {
            *short = short.checked_sub(1).unwrap_or_else(|| {
                let taken = Taken::new(self.shortcuts.of(Shortcut::Sharing));
                *long =
                    Some(Box::new(Long { taken, region: self.heap.open_region(), clean: base }));
                0
            });
            return false;
        };
        long.taken.again(pair) && {
            let is_proven = long.taken.is_proven(pair);
            // A call that unfolds to itself would fill the memory with these.
            let is_unfolding = (pair.0.is(Tag::Lazy) || pair.1.is(Tag::Lazy))
                && self.pending[base..].last() == Some(&PROVEN);
            if !is_proven && !is_unfolding {
                self.pending.extend([pair, PROVEN]);
            }
            is_proven
        }
    }

    /// Where the comparison goes on from a pair, or how it ends. Its later parts are left pending.
    #[inline(never)]
    fn next_pair(
        &mut self,
        (left, right): Pair,
        goal: Goal,
    ) -> Result<std::result::Result<Pair, Ordering>> {
        if left.is(Tag::Lazy) || right.is(Tag::Lazy) {
            return self.unfold_either(left, right, goal).map(Ok);
        }
        let mut parts = Parts::new();
        let order = self.compare_heads(left, right, None, &mut parts)?;
        self.pending.extend(parts.iter().skip(1).rev());
        Ok(if order.is_eq() {
            Ok(parts.first().copied().unwrap_or((left, left)))
        } else {
            Err(order)
        })
    }

    fn drop_compared(&mut self, long: &mut Long, base: usize, pair: &mut Pair) {
        let Some(sweep) = self.heap.due(&long.region, false) else { return };
        let first = if sweep == Sweep::Whole { base } else { long.clean };
        let moves = self.heap.collect(&mut long.region, sweep, (pair, &mut self.pending[first..]));
        long.clean = self.pending.len();
        if let Some(moves) = moves {
            long.taken.sweep(&mut self.heap, &moves);
            self.sweep_caches(&moves);
        }
    }

    /// The parts on which the equality of two forced values rests, or `None` if their outermost
    /// forms differ. Binders are opened with `variable`, or else with a probe.
    pub fn corresponding(
        &mut self,
        left: Value,
        right: Value,
        variable: Option<Value>,
    ) -> Result<Option<Parts>> {
        // An unknown that is applied may stand for a constructor with its first arguments.
        let [left, right] = [(left, right), (right, left)].map(|(own, other)| {
            if !(own.is(Tag::Block) && other.is(Tag::App)) {
                return own;
            }
            let parts = self.heap.parts(own).to_vec().into_iter();
            parts.reduce(|call, next| self.heap.new_pair(Tag::Partial, [call, next])).unwrap_or(own)
        });
        let mut parts = Parts::new();
        Ok(self.compare_heads(left, right, variable, &mut parts)?.is_eq().then_some(parts))
    }

    /// Orders two forced values by their outermost forms. If those agree, it fills in `parts`.
    fn compare_heads(
        &mut self,
        left: Value,
        right: Value,
        variable: Option<Value>,
        parts: &mut Parts,
    ) -> Result<Ordering> {
        let (left, right) = (self.spelled_out(left), self.spelled_out(right));
        let order = self.head(left).cmp(&self.head(right));
        if order.is_ne() || left == right {
            return Ok(order);
        }
        match (self.heap.object(left), self.heap.object(right)) {
            (None, _) if left.is_application() => {
                parts.extend(
                    self.heap.parts(left).iter().zip(self.heap.parts(right)).map(|(&x, &y)| (x, y)),
                );
            }
            // Q-Abs, Q-Gen, QT-Abs, QT-Gen, QK-Abs
            (None, _) if left.is_closure() => {
                let ((a, a_env), (b, b_env)) = (self.heap.closure(left), self.heap.closure(right));
                if let (Node::Pi(x, _), Node::Pi(y, _)) = (a, b) {
                    parts.push((self.thunk(x.domain(), a_env), self.thunk(y.domain(), b_env)));
                }
                if matches!(a, Node::Fix(..)) && self.guard(a)? != self.guard(b)? {
                    return Ok(self.guard(a)?.cmp(&self.guard(b)?));
                }
                self.spend(4)?;
                let variable = variable.unwrap_or_else(|| self.probe_for(left));
                parts.push((self.open(left, variable)?, self.open(right, variable)?));
            }
            // Q-▶, Q-◀, Q-Csp, QT-▷
            (Some(&Object::Staged(_, _, x)), Some(&Object::Staged(_, _, y))) => {
                parts.push((x, y));
            }
            (Some(Object::Stuck(PlainForm::Typing(TypeForm::Annotation), _)), _) => {}
            // The fourth part is the motive of a `match`, an annotation.
            (Some(Object::Stuck(_, xs)), Some(Object::Stuck(_, ys))) => {
                parts.extend(xs.iter().copied().zip(*ys).take(3));
            }
            (Some(&Object::Nat(_, Some(p))), Some(&Object::Nat(_, Some(q)))) if p != q => {
                let (p, q) = (self.flatten(p)?, self.flatten(q)?);
                self.spend(p.terms.len())?;
                parts.extend(p.atoms.iter().copied().zip(q.atoms.iter().copied()));
                return Ok(p.terms.cmp(&q.terms));
            }
            (Some(&Object::Host(a)), Some(&Object::Host(b))) if a != b => {
                return Ok(self.host_rank(a)?.cmp(&self.host_rank(b)?));
            }
            _ => {}
        }
        Ok(Ordering::Equal)
    }

    fn head(&self, value: Value) -> Head {
        match (value.tag(), self.heap.object(value)) {
            _ if value.is_application() => Head::Application(self.heap.parts(value).len()),
            (Tag::Closure | Tag::Flat, _) => Head::Binder(self.heap.closure(value).0.binder_form()),
            (Tag::Stage, _) => Head::Stage(self.stage_variables(value.as_stage())),
            // By age, since the number of a declaration depends on what else is alive.
            (tag @ (Tag::Global | Tag::Operation), _) => {
                Head::Leaf(tag, self.global_at(value).stamp)
            }
            (tag, None) => Head::Leaf(tag, value.payload() as u64),
            (_, Some(&Object::Staged(form, stage, _))) => Head::Staged(form, stage),
            (_, Some(&Object::Stuck(form, _))) => Head::Stuck(form),
            (_, Some(&Object::Int(literal))) => Head::Int(literal),
            (_, Some(&Object::Float(literal))) => Head::Float(literal.to_bits()),
            (_, Some(Object::Nat(constant, rest))) => Head::Nat(constant.clone(), rest.is_some()),
            (_, Some(Object::Host(_))) => Head::Host,
            (_, Some(Object::Sum(..) | Object::Product(..) | Object::Polynomial(_))) => {
                unreachable!("these stand only inside a `Nat`")
            }
        }
    }

    /// Host values have no order of their own, so they get the one in which they are first told apart.
    fn host_rank(&mut self, host: &'a HostValue) -> Result<usize> {
        self.spend(self.hosts.len())?;
        Ok(self.hosts.iter().position(|&known| known == host).unwrap_or_else(|| {
            self.hosts.push(host);
            self.hosts.len() - 1
        }))
    }

    /// Takes one step towards comparing two values of which at least one is lazy.
    fn unfold_either(&mut self, left: Value, right: Value, goal: Goal) -> Result<Pair> {
        // Q-Csp. If the bodies are equal then Q-% erases both or neither, so it need not be tried.
        // The order of unequal ones does depend on it.
        if let (Some(Suspension::Persist(a, x)), Some(Suspension::Persist(b, y))) =
            (self.heap.suspension(left), self.heap.suspension(right))
            && (a, goal) == (b, Goal::Equality)
        {
            return Ok((x, y));
        }
        for (side, is_left) in [(left, true), (right, false)] {
            if let Some(Suspension::Thunk(..)) = self.heap.suspension(side) {
                return self
                    .unfold(side)
                    .map(|next| if is_left { (next, right) } else { (left, next) });
            }
        }
        let resolved = (self.resolve(left)?, self.resolve(right)?);
        if resolved != (left, right) {
            return Ok(resolved);
        }
        if self.guess_equal(left, right)? {
            return Ok((left, left));
        }
        Ok(if self.unfolding_priority(left) >= self.unfolding_priority(right) {
            (self.unfold(left)?, right)
        } else {
            (left, self.unfold(right)?)
        })
    }

    /// A bare name goes before a call, and a later definition before one that it may mention.
    fn unfolding_priority(&self, value: Value) -> Option<(bool, bool, u64)> {
        let head = self.folded_head(value);
        let (is_local, position) = match self.heap.suspension(head)? {
            Suspension::Global(global) => (false, global.stamp),
            Suspension::Local(level, _) => (true, level.0.into()),
            _ => return Some((false, false, 0)),
        };
        Some((head == value, is_local, position))
    }
}

/// Q-App, Q-Ins, QT-App: goes to the first parts in which two applications differ, and leaves the later
/// ones pending. It stops after a few, so that a long chain that is shared is noticed, and counts them.
#[inline(never)]
fn past_applications(
    heap: &Heap,
    pending: &mut Vec<Pair>,
    (mut left, mut right): Pair,
) -> (Pair, usize) {
    const FEW: usize = 8;
    let words = &heap.words[..];
    let app = |value: Value| {
        let start = value.payload();
        words.get(start..start + 2).filter(|_| value.is(Tag::App)).map(|two| (two[0], two[1]))
    };
    for passed in 0..FEW {
        if left == right {
            return ((left, right), passed);
        } else if let (Some((f, a)), Some((g, b))) = (app(left), app(right)) {
            (left, right) = if f == g || app(f).is_some_and(|own| app(g) == Some(own)) {
                (a, b)
            } else {
                pending.extend((a != b).then_some((a, b)));
                (f, g)
            };
        } else if left.is(Tag::Block)
            && right.is(Tag::Block)
            && words[left.payload()] == words[right.payload()]
        {
            let parts = heap.parts(left).iter().zip(heap.parts(right)).skip(1);
            left = right;
            for (&x, &y) in parts.rev() {
                if x != y && !(heap.is_flat_annotation(x) && heap.is_flat_annotation(y)) {
                    pending.extend((left != right).then_some((left, right)));
                    (left, right) = (x, y);
                }
            }
        } else {
            return ((left, right), passed);
        }
    }
    ((left, right), FEW)
}
