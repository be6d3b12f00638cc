//! Equality and order of values: one loop, which stops at the first difference.
//!
//! Think of a normal form as written out in prefix order, each [`Head`] before its parts, and of
//! two as compared like words. That is a total order, and `Equal` just for equal normal forms.
//! A binder is opened with a new probe, which is above every variable that is free in either side,
//! so the answer does not depend on which probe it is, or on when the question is asked.

use super::Evaluator;
use super::heap::{Region, Sweep};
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
    Leaf(Tag, usize),
    Stage(Variables),
    App,
    Binder(BinderForm),
    Staged(StagedForm, StageLevel),
    Stuck(PlainForm),
    Fix(Option<u32>),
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
        self.guesses.renew_patience();
        let start = self.meter.steps();
        let order = self.compare((left, right), Goal::Equality);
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
        let mut short = self.shortcuts.threshold(256, 0);
        loop {
            let passed;
            (pair, passed) = self.past_same_functions(pair);
            self.spend(1 + passed)?;
            let (left, right) = pair;
            let is_settled = match long {
                _ if left == right => true,
                Some(long) => {
                    long.taken.again(pair) && {
                        let is_proven = long.taken.is_proven(pair);
                        self.pending.extend([pair, PROVEN].iter().filter(|_| !is_proven));
                        is_proven
                    }
                }
                None if short > 0 => {
                    short -= 1;
                    false
                }
                None => {
                    let (taken, region) = (Taken::new(self.shortcuts), self.heap.open_region());
                    *long = Some(Box::new(Long { taken, region, clean: base }));
                    false
                }
            };
            if is_settled {
                if self.pending.len() == base {
                    return Ok(Ordering::Equal);
                }
                pair = self.pending.pop().unwrap_or(pair);
                if let (PROVEN, Some(long)) = (pair, &mut *long) {
                    long.taken.prove(&mut self.heap, self.pending.pop().unwrap_or(pair));
                }
                long.iter_mut().for_each(|long| long.clean = long.clean.min(self.pending.len()));
            } else if left.is(Tag::App) && right.is(Tag::App) {
                // Q-App, Q-Ins, QT-App
                let ([f, a], [g, b]) = (self.heap.app(left), self.heap.app(right));
                if f != g && a != b {
                    self.pending.push((a, b));
                }
                pair = if f == g { (a, b) } else { (f, g) };
            } else {
                pair = match self.next_pair(pair, goal)? {
                    Ok(next) => next,
                    Err(order) => return Ok(order),
                };
                if let Some(long) = long {
                    self.drop_compared(long, base, &mut pair);
                }
            }
        }
    }

    /// Q-App, from `f (g a)` and `f (g b)` to `a` and `b`, with the number of applications passed.
    /// It stops after a few, so that a long chain that is shared is noticed.
    #[inline(always)]
    fn past_same_functions(&self, (mut left, mut right): Pair) -> (Pair, usize) {
        const FEW: usize = 6;
        let mut passed = 0;
        while left != right && left.is(Tag::App) && right.is(Tag::App) && passed < FEW {
            let ([f, a], [g, b]) = (self.heap.app(left), self.heap.app(right));
            let are_twins =
                || f.is(Tag::App) && g.is(Tag::App) && self.heap.app(f) == self.heap.app(g);
            if f != g && !are_twins() {
                break;
            }
            (left, right, passed) = (a, b, passed + 1);
        }
        ((left, right), passed)
    }

    /// Where the comparison goes on from a pair of anything but two applications, or how it ends.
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
        let (left, right) = (self.without_wait(left), self.without_wait(right));
        let order = self.head(left).cmp(&self.head(right));
        if order.is_ne() || left == right {
            return Ok(order);
        }
        match (self.heap.object(left), self.heap.object(right)) {
            (None, _) if left.is(Tag::App) => {
                parts.extend(self.heap.app(left).into_iter().zip(self.heap.app(right)));
            }
            // Q-Abs, Q-Gen, QT-Abs, QT-Gen, QK-Abs
            (None, _) if left.is_closure() => {
                let ((a, a_env), (b, b_env)) = (self.heap.closure(left), self.heap.closure(right));
                if let (Node::Pi(x, _), Node::Pi(y, _)) = (a, b) {
                    parts.push((self.thunk(x.domain(), a_env), self.thunk(y.domain(), b_env)));
                }
                self.spend(4)?;
                let variable = variable.unwrap_or_else(|| self.probe_for(left));
                parts.push((self.open(left, variable)?, self.open(right, variable)?));
            }
            // Q-▶, Q-◀, Q-Csp, QT-▷
            (Some(&Object::Staged(_, _, x)), Some(&Object::Staged(_, _, y)))
            | (Some(&Object::Fix { closure: x, .. }), Some(&Object::Fix { closure: y, .. })) => {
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
            (Tag::App, _) => Head::App,
            (Tag::Closure | Tag::Flat, _) => Head::Binder(self.heap.closure(value).0.binder_form()),
            (Tag::Stage, _) => Head::Stage(self.stage_variables(value.as_stage())),
            (tag, None) => Head::Leaf(tag, value.payload()),
            (_, Some(&Object::Staged(form, stage, _))) => Head::Staged(form, stage),
            (_, Some(&Object::Stuck(form, _))) => Head::Stuck(form),
            (_, Some(&Object::Fix { guard, .. })) => Head::Fix(guard),
            (_, Some(&Object::Int(literal))) => Head::Int(literal),
            (_, Some(&Object::Float(literal))) => Head::Float(literal.to_bits()),
            (_, Some(Object::Nat(constant, rest))) => Head::Nat(constant.clone(), rest.is_some()),
            (_, Some(Object::Host(_))) => Head::Host,
            (
                _,
                Some(
                    Object::Awaiting(..)
                    | Object::Sum(..)
                    | Object::Product(..)
                    | Object::Polynomial(_),
                ),
            ) => {
                unreachable!("these stand only inside a call or a `Nat`")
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
    fn unfolding_priority(&self, value: Value) -> Option<(bool, bool, u32)> {
        let (head, arguments) = self.folded_spine(value);
        let (is_local, position) = match self.heap.suspension(head)? {
            Suspension::Global(global) => (false, global.index),
            Suspension::Local(level, _) => (true, level.0),
            _ => return Some((false, false, 0)),
        };
        Some((arguments.is_empty(), is_local, position))
    }
}
