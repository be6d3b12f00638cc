//! Equality of values: a loop that stops at the first difference.

use super::Evaluator;
use super::value::{Object, Suspension, Tag, Value};
use crate::error::Result;
use crate::limits::Metered;
use crate::syntax::Node;
use smallvec::SmallVec;
use std::mem::discriminant;

type Pair = (Value, Value);

/// The corresponding parts of two values, in the order to compare them.
pub type Parts = SmallVec<[Pair; 3]>;

const SEEN_BITS: u32 = 12;
/// A comparison starts to remember pairs after this many forks.
const SHORT: u32 = 64;

#[derive(Default)]
pub(crate) struct Comparison {
    pending: Vec<Pair>,
    /// Pairs already taken up, each with the number of the run that did so. A run fails as a
    /// whole, so it need not take up a pair twice. This makes shared values compare in time
    /// proportional to their size in memory.
    seen: Vec<(Pair, u64)>,
    runs: u64,
}

impl Comparison {
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.pending)
    }

    fn first_visit(&mut self, pair: Pair, run: u64) -> bool {
        self.seen.resize(1 << SEEN_BITS, ((Value::STAR, Value::STAR), 0));
        std::mem::replace(&mut self.seen[pair.0.slot(pair.1, SEEN_BITS)], (pair, run))
            != (pair, run)
    }
}

impl Evaluator<'_, '_> {
    /// Whether two kinds, types or terms are equal, in this evaluator's [`Equality`](super::Equality).
    #[inline]
    pub fn equal(&mut self, left: Value, right: Value) -> Result<bool> {
        self.folding.renew_patience();
        self.compare(left, right)
    }

    #[inline]
    pub(crate) fn compare(&mut self, left: Value, right: Value) -> Result<bool> {
        if left == right {
            return Ok(true);
        }
        let base = self.comparison.pending.len();
        let verdict = self.deeper(|this| this.compare_all((left, right), base));
        self.comparison.pending.truncate(base);
        verdict
    }

    fn compare_all(&mut self, first: Pair, base: usize) -> Result<bool> {
        self.comparison.runs += 1;
        let (run, mut forks) = (self.comparison.runs, 0);
        let (mut left, mut right) = first;
        loop {
            let steps;
            (left, right, steps) = self.past_same_functions(left, right);
            self.spend(1 + steps)?;
            let both_apps = left.tag() == Tag::App && right.tag() == Tag::App;
            forks += u32::from(forks <= SHORT);
            if left != right && (forks <= SHORT || self.comparison.first_visit((left, right), run))
            {
                if both_apps {
                    let ([f, a], [g, b]) = (self.heap.app(left), self.heap.app(right));
                    if a != b {
                        self.comparison.pending.push((a, b));
                    }
                    (left, right) = (f, g);
                    continue;
                }
                if left.tag() == Tag::Lazy || right.tag() == Tag::Lazy {
                    (left, right) = self.unfold_either(left, right)?;
                    continue;
                }
                let Some(parts) = self.corresponding(left, right, None)? else { return Ok(false) };
                self.comparison.pending.extend(parts.into_iter().rev());
            }
            if self.comparison.pending.len() == base {
                return Ok(true);
            }
            (left, right) = self.comparison.pending.pop().unwrap_or(first);
        }
    }

    /// From `f (g a)` and `f (g b)` to `a` and `b`, with the number of applications passed.
    #[inline(always)]
    fn past_same_functions(&self, mut left: Value, mut right: Value) -> (Value, Value, usize) {
        let mut steps = 0;
        while left != right && left.tag() == Tag::App && right.tag() == Tag::App {
            let ([f, a], [g, b]) = (self.heap.app(left), self.heap.app(right));
            if f != g {
                break;
            }
            (left, right, steps) = (a, b, steps + 1);
        }
        (left, right, steps)
    }

    /// The parts on which the equality of two forced values rests, or `None` if their outermost
    /// forms differ. Binders are opened with `variable`, or else with a probe.
    pub fn corresponding(
        &mut self,
        left: Value,
        right: Value,
        variable: Option<Value>,
    ) -> Result<Option<Parts>> {
        let (left, right) = (self.without_wait(left), self.without_wait(right));
        let mut parts = Parts::new();
        let same = match (left.tag(), right.tag()) {
            _ if left == right => true,
            // Q-App, Q-Ins, QT-App
            (Tag::App, Tag::App) => {
                parts.extend(self.heap.app(left).into_iter().zip(self.heap.app(right)));
                true
            }
            // Q-Abs, Q-Gen, QT-Abs, QT-Gen, QK-Abs
            (Tag::Closure, Tag::Closure) => {
                let ((a, a_env), (b, b_env)) = (self.heap.closure(left), self.heap.closure(right));
                if discriminant(a) != discriminant(b) {
                    return Ok(None);
                }
                if let (Node::Pi(x, _), Node::Pi(y, _)) = (a, b) {
                    parts.push((self.thunk(x.domain(), a_env), self.thunk(y.domain(), b_env)));
                }
                self.spend(4)?;
                let variable = variable.unwrap_or_else(|| self.probe_for(left));
                parts.push((self.open(left, variable)?, self.open(right, variable)?));
                true
            }
            _ => match (self.heap.object(left), self.heap.object(right)) {
                // Q-▶, Q-◀, Q-Csp, QT-▷
                (Some(&Object::Staged(f, a, x)), Some(&Object::Staged(g, b, y))) => {
                    parts.push((x, y));
                    (f, a) == (g, b)
                }
                (Some(Object::Stuck(f, xs)), Some(Object::Stuck(g, ys))) => {
                    parts.extend(xs.iter().copied().zip(*ys).take(3));
                    f == g
                }
                (Some(&Object::Fix(x, a)), Some(&Object::Fix(y, b))) => {
                    parts.push((x, y));
                    a == b
                }
                (Some(Object::Int(a)), Some(Object::Int(b))) => a == b,
                (Some(Object::Host(a)), Some(Object::Host(b))) => a == b,
                (Some(&Object::Nat(ref a, p)), Some(&Object::Nat(ref b, q))) => {
                    a == b && (p == q || self.same_polynomial(p, q)?)
                }
                _ => false,
            },
        };
        Ok(same.then_some(parts))
    }

    fn same_polynomial(&mut self, left: Option<Value>, right: Option<Value>) -> Result<bool> {
        let Some((left, right)) = left.zip(right) else { return Ok(false) };
        let (left, right) = (self.flatten(left)?, self.flatten(right)?);
        self.spend(left.len())?;
        Ok(left == right)
    }

    /// Takes one step towards comparing two values of which at least one is lazy.
    fn unfold_either(&mut self, left: Value, right: Value) -> Result<Pair> {
        // Q-Csp. If the bodies are equal then Q-% erases both or neither, so it need not be tried.
        if let (Some(Suspension::Persist(a, x)), Some(Suspension::Persist(b, y))) =
            (self.heap.suspension(left), self.heap.suspension(right))
            && a == b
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

    /// The corresponding parts of two folded calls of the same form, heads first.
    pub fn folded_parts(&self, left: Value, right: Value) -> Option<Parts> {
        match (self.heap.suspension(left)?, self.heap.suspension(right)?) {
            (Suspension::Binary(f, m, a, b), Suspension::Binary(g, n, c, d)) => {
                ((f, m) == (g, n)).then(|| [(a, c), (b, d)].into_iter().collect())
            }
            (Suspension::Call(..), Suspension::Call(..)) => {
                let ((f, xs), (g, ys)) = (self.folded_spine(left), self.folded_spine(right));
                let same_length = xs.len() == ys.len();
                same_length
                    .then(|| [(f, g)].into_iter().chain(xs.into_iter().zip(ys).rev()).collect())
            }
            _ => None,
        }
    }
}
