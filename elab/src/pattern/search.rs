//! The tests that lead from a number to one of several branches.

use super::Branch;
use lmd_kernel::{Arena, Number, Operator, Term, TermView};

/// A term of the type `Int` or `Nat`, which is cheap to compute again.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) term: Term<'a>,
    pub(super) number: Number,
}

impl<'a> Probe<'a> {
    pub(super) fn test(self, operator: Operator, key: i128) -> Term<'a> {
        let literal = match self.number {
            Number::Nat => self.arena.term(TermView::Nat(&(key as u64).into())),
            _ => self.arena.term(TermView::Int(key as i64)),
        };
        self.arena.term(TermView::Binary(operator, self.number, self.term, literal))
    }

    /// A binary search. Each of `intervals` has its least number, and ends where the next starts.
    pub(super) fn search<S: Branch<'a>>(
        self,
        intervals: &[(i128, usize)],
        branch: &impl Fn(usize) -> S,
    ) -> S {
        if let [(_, only)] = intervals {
            return branch(*only);
        }
        let (below, rest) = intervals.split_at(intervals.len() / 2);
        let test = self.test(Operator::Lt, rest[0].0);
        S::conditional(self.arena, test, self.search(below, branch), self.search(rest, branch))
    }
}

/// Whether one of `tests` holds.
pub(super) fn any<'a>(
    arena: &'a Arena<'a>,
    tests: impl DoubleEndedIterator<Item = Term<'a>>,
) -> Term<'a> {
    let truth = |value| arena.term(TermView::Bool(value));
    let either = tests.rev().reduce(|rest, test| Term::conditional(arena, test, truth(true), rest));
    either.unwrap_or_else(|| truth(false))
}

/// Cuts `least..=most` into intervals of one branch. `keys` are sorted, and any other number has `default`.
pub(super) fn intervals(
    keys: impl Iterator<Item = (i128, usize)>,
    (least, most): (i128, i128),
    default: usize,
) -> Vec<(i128, usize)> {
    let (mut intervals, mut next) = (Vec::new(), least);
    for (key, branch) in keys {
        intervals.extend((next < key).then_some((next, default)));
        intervals.push((key, branch));
        next = key + 1;
    }
    intervals.extend((next <= most).then_some((next, default)));
    intervals.dedup_by_key(|interval| interval.1);
    intervals
}
