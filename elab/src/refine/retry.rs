//! The rules that are tried only if an item does not check without them: unifying indices, generalizing, splitting a
//! catch-all, and learning from a `Bool`, `&&` or `||`. So they change no item that needs none, and cost it nothing.

use crate::elaborator::Elaborator;
use crate::report::{Code, Failure, Outcome};
use lmd_kernel::internal::Value;
use lmd_surface::ExprId;
use rustc_hash::FxHashSet;

/// How much text second tries may elaborate in vain, for each byte of a `match` and besides. Nested ones multiply.
const TRIES_PER_BYTE: usize = 16;
const FREE_BYTES: usize = 1 << 14;

/// What a second try does otherwise.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    Indices,
    /// A default arm becomes one for each constructor.
    Default,
    /// A value is split that no pattern splits.
    Wildcard,
}

#[derive(Default)]
pub(crate) struct Retries {
    /// Whether the item has anything that they apply to.
    pub(crate) has_branches: bool,
    pub(crate) is_on: bool,
    /// Whether the innermost `match` unifies indices and generalizes, and whether that may have changed anything.
    pub(crate) unifies: bool,
    pub(crate) has_unified: bool,
    /// The `match` whose catch-all is being split, and whether one split may follow another.
    pub(crate) splitting: Option<(ExprId, bool)>,
    /// What has needed a second try. That comes first if an outer one elaborates it again.
    mended: FxHashSet<(ExprId, Way)>,
    pub(crate) wasted: usize,
}

impl Elaborator<'_, '_> {
    /// Runs `work` on a whole item, and if that fails, once more with these rules.
    pub(crate) fn with_retries<T>(&mut self, work: impl Fn(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let start = self.checkpoint();
        self.retries = Retries::default();
        let failure = match work(self) {
            Err(failure) if self.retries.has_branches && failure.may_be_mended() => failure,
            outcome => return outcome,
        };
        self.begin_again(start);
        self.retries.is_on = true;
        let is_better = |it: &Failure| {
            it.has_code(Code::Cancelled) || (it.place().is_some() && !it.has_code(Code::Limit))
        };
        work(self).map_err(|later| if is_better(&later) { later } else { failure })
    }

    pub(crate) fn may_retry(&self, whole: ExprId) -> bool {
        self.retries.wasted < FREE_BYTES + TRIES_PER_BYTE * self.length(whole)
    }

    /// `work` on the part `expr` of `whole`, first with `false` and then with `true`. It gives `None` for a way that does
    /// not apply. If both fail, the failure is that of the way that got further, or else of the way `blamed`.
    pub(crate) fn either_way<T>(
        &mut self,
        (whole, key @ (expr, _)): (ExprId, (ExprId, Way)),
        blamed: bool,
        mut work: impl FnMut(&mut Self, bool) -> Outcome<Option<T>>,
    ) -> Outcome<T> {
        let (first, mut failure) = (self.retries.mended.contains(&key), None);
        for way in [first, !first] {
            if failure.is_some() && !self.may_retry(whole) {
                break;
            }
            match self.attempt(|this| work(this, way))? {
                Ok(None) => {}
                Ok(Some(result)) => {
                    self.retries.mended.extend(way.then_some(key));
                    return Ok(result);
                }
                Err(own) => {
                    self.retries.wasted += failure.as_ref().map_or(0, |_| self.length(expr));
                    let rank = |it: &Failure, way| {
                        (
                            it.is_about_a_dead_arm(),
                            it.place().filter(|_| way == blamed || !it.has_code(Code::Match)),
                            way == blamed,
                        )
                    };
                    failure =
                        failure.filter(|other| rank(other, !way) > rank(&own, way)).or(Some(own));
                }
            }
        }
        Err(failure.unwrap_or(Failure::Inherited))
    }

    /// Runs `work` on the `match` `whole`, with its indices unified or, if that fails, without. A type that is found
    /// from the arms is to be the same as in an item that needs none of this, so then the order is the other.
    pub(crate) fn unifying_or_not<T>(
        &mut self,
        whole: ExprId,
        expected: Value,
        work: impl Fn(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.retries.has_branches = true;
        if !self.retries.is_on {
            return work(self);
        }
        let (is_known, mut may_differ) = (self.instantiate(expected)?.1.is_empty(), true);
        self.either_way((whole, (whole, Way::Indices)), !is_known, |this, way| {
            let outer = (this.retries.unifies, this.retries.has_unified);
            (this.retries.unifies, this.retries.has_unified) = (way != is_known, false);
            let outcome = may_differ.then(|| work(this)).transpose();
            may_differ = !this.retries.unifies || this.retries.has_unified;
            (this.retries.unifies, this.retries.has_unified) = outer;
            outcome
        })
    }
}
