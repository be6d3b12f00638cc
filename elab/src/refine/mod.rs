//! Refinement: in `if n == 0`, the parameter `n` is `0` in one branch and `m + 1` in the other.
//!
//! This file decides which `if` is refined. One that checks as it stands stays an `if`.

mod cases;
mod dependence;
mod logic;
mod retry;
mod test;
mod widen;

pub(crate) use dependence::{Dependence, Needs, Replacements};
pub(crate) use retry::{Retries, Way};
pub(crate) use test::{Knowledge, LARGEST_LITERAL, Obstacle};

use crate::elaborator::Elaborator;
use crate::report::Outcome;
use crate::term::Typed;
use dependence::Scans;
use lmd_kernel::internal::Value;
use lmd_kernel::{Term, TermView};
use lmd_surface::{ExprId, Name};
use logic::Outlet;
use rustc_hash::FxHashMap;
use test::Test;

/// Which `let`s a branch defines again. Any other is passed like a parameter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lets {
    /// Those that are cheap to compute.
    Cheap,
    /// Every `Nat` too, although it is then computed again.
    Sizes,
}

/// Which `if`s are refined. With any but the first, none is elaborated twice.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Policy {
    /// Each tries for itself.
    #[default]
    Each,
    None,
    /// Those that are written `if n == 0`, and whose type is known.
    Zero(Lets),
    /// All that can be.
    All(Lets),
}

#[derive(Default)]
pub(crate) struct Refiner {
    policy: Policy,
    /// How much more text the `if`s inside the outermost one may elaborate again. Nested tries
    /// multiply, so when it is gone the outermost decides for all.
    allowance: Option<usize>,
    scans: Scans,
    /// Those of the tests on the right of `&&` and `||`.
    outlets: Vec<[Outlet; 2]>,
    /// Where each name is used, once that has been asked.
    uses: Option<FxHashMap<Name, Vec<ExprId>>>,
}

/// The allowance of an `if`, for each byte of it and besides.
const TRIES_PER_BYTE: usize = 16;
const FREE_BYTES: usize = 1 << 17;

/// An `if` whose test has been elaborated.
#[derive(Clone, Copy)]
struct Conditional<'a> {
    whole: ExprId,
    written_test: ExprId,
    test: Term<'a>,
    branches: [Outlet; 2],
    expected: Option<Value>,
    /// The expected type, if it has no unknowns.
    known: Option<Value>,
}

impl<'a> Elaborator<'a, '_> {
    #[inline(never)]
    pub(crate) fn conditional(
        &mut self,
        whole: ExprId,
        [test, yes, no]: [ExprId; 3],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        self.retries.has_branches = true;
        self.branch_on(whole, test, [yes, no].map(Outlet::Written), expected)
    }

    fn branch_on(
        &mut self,
        whole: ExprId,
        written_test: ExprId,
        branches: [Outlet; 2],
        expected: Option<Value>,
    ) -> Outcome<Typed<'a>> {
        let test = self.check(written_test, Value::BOOL)?;
        let known = expected
            .map(|ty| self.instantiate(ty))
            .transpose()?
            .and_then(|(ty, open)| open.is_empty().then_some(ty));
        let conditional = Conditional { whole, written_test, test, branches, expected, known };
        if self.refiner.policy != Policy::Each {
            return self.follow_policy(conditional);
        }
        if self.refiner.allowance.is_some() {
            return self.decide(conditional);
        }
        self.refiner.allowance = Some(FREE_BYTES + TRIES_PER_BYTE * self.length(whole));
        let mut outcome = self.attempt(|this| this.decide(conditional))?;
        if self.refiner.allowance.take() == Some(0) {
            for lets in [Lets::Cheap, Lets::Sizes] {
                if outcome.is_err() {
                    outcome = self
                        .with_policy(Policy::All(lets), |this| this.follow_policy(conditional))?;
                }
            }
        }
        outcome
    }

    pub(crate) fn length(&self, expr: ExprId) -> usize {
        let span = self.tree.span(expr);
        (span.end - span.start).max(64) as usize
    }

    fn with_policy(
        &mut self,
        policy: Policy,
        work: impl FnOnce(&mut Self) -> Outcome<Typed<'a>>,
    ) -> Outcome<Outcome<Typed<'a>>> {
        let before = std::mem::replace(&mut self.refiner.policy, policy);
        let outcome = self.attempt(work);
        self.refiner.policy = before;
        outcome
    }

    /// Takes `tries` of `conditional` from the allowance, and says whether any is left.
    fn afford(&mut self, conditional: Conditional, tries: usize) -> bool {
        let cost = tries * self.length(conditional.whole);
        self.refiner.allowance = self.refiner.allowance.map(|left| left.saturating_sub(cost));
        self.refiner.allowance != Some(0)
    }

    fn follow_policy(&mut self, conditional: Conditional<'a>) -> Outcome<Typed<'a>> {
        let plan = match self.refiner.policy {
            Policy::Zero(lets) => self.zero_test(conditional)?.map(|test| (test, lets)),
            Policy::All(lets) => self.analyse(conditional.test)?.ok().map(|test| (test, lets)),
            Policy::Each | Policy::None => None,
        };
        let refined =
            plan.map(|(test, lets)| self.refined(conditional, test, lets, None)).transpose()?;
        let refined = match refined.flatten() {
            None if matches!(self.refiner.policy, Policy::All(_)) => {
                self.on_logic(conditional)?.ok()
            }
            refined => refined,
        };
        refined.map_or_else(|| self.plain(conditional), Ok)
    }

    /// The `if`, if it can learn from a test that is no comparison of a size. Or else perhaps a note on why not.
    fn on_logic(
        &mut self,
        conditional: Conditional<'a>,
    ) -> Outcome<Result<Typed<'a>, Option<String>>> {
        let Conditional { whole, written_test, branches, expected, .. } = conditional;
        if !self.retries.is_on {
            Ok(Err(None))
        } else if self.is_compound(written_test) {
            self.nested_tests(whole, written_test, branches, expected).map(Ok)
        } else {
            self.matched(conditional)
        }
    }

    fn decide(&mut self, conditional: Conditional<'a>) -> Outcome<Typed<'a>> {
        // An `if n == 0` first decides for all those inside it.
        if self.zero_test(conditional)?.is_some() {
            for policy in [Policy::None, Policy::Zero(Lets::Cheap), Policy::Zero(Lets::Sizes)] {
                let whole = |this: &mut Self| {
                    let mark = this.unknowns.mark();
                    let typed = this.follow_policy(conditional)?;
                    this.conclude_as_known(mark).map(|_| typed)
                };
                match self.with_policy(policy, whole)? {
                    Err(_)
                        if policy != Policy::Zero(Lets::Sizes) || self.afford(conditional, 3) => {}
                    outcome => return outcome,
                }
            }
        }
        let mut failure = match self.attempt(|this| this.plain(conditional))? {
            Ok(typed) => return Ok(typed),
            Err(failure) => failure,
        };
        let test = match self.analyse(conditional.test)? {
            Ok(test) => test,
            Err(obstacle) => {
                let may_try = self.retries.is_on && self.afford(conditional, 1);
                let outcome = if may_try { self.on_logic(conditional)? } else { Err(None) };
                return outcome.map_err(|note| match note {
                    Some(note) => failure.noting(note),
                    None => self.not_refined(failure, obstacle),
                });
            }
        };
        let mut is_first = true;
        for (conditional, leader) in self.proposals(conditional, test)? {
            for lets in [Lets::Cheap, Lets::Sizes] {
                if !self.afford(conditional, 1) {
                    break;
                }
                match self.attempt(|this| this.refined(conditional, test, lets, leader))? {
                    Ok(Some(typed)) => return Ok(typed),
                    Err(refined) if is_first => failure = refined,
                    _ => {}
                }
            }
            is_first = false;
        }
        let obstacle = self.left_alone(test.n)?.map_or(Obstacle::None, Obstacle::EarlierType);
        Err(self.not_refined(failure, obstacle))
    }

    /// Where the type of the `if` may come from: what is expected, a branch as refined, or a branch that
    /// has a type as it stands.
    fn proposals(
        &mut self,
        conditional: Conditional<'a>,
        test: Test,
    ) -> Outcome<Vec<(Conditional<'a>, Option<usize>)>> {
        if conditional.known.is_some() {
            return Ok(vec![(conditional, None)]);
        }
        let leader = self.leader(test, conditional.branches);
        let mut proposals = vec![(conditional, Some(leader)), (conditional, Some(1 - leader))];
        for branch in conditional.branches {
            let start = self.checkpoint();
            if self.afford(conditional, 1)
                && let Ok((ty, open)) = self.attempt(|this| {
                    this.outlet(conditional.whole, branch, None)
                        .and_then(|typed| this.instantiate(typed.1))
                })?
            {
                proposals.extend(
                    open.is_empty()
                        .then_some((Conditional { known: Some(ty), ..conditional }, None)),
                );
            }
            self.restore(start);
        }
        Ok(proposals)
    }

    fn zero_test(&mut self, conditional: Conditional) -> Outcome<Option<Test>> {
        if conditional.known.is_none() {
            Ok(None)
        } else {
            self.written_zero_test(conditional.written_test)
        }
    }

    fn plain(
        &mut self,
        Conditional { whole, test, branches: [yes, no], expected, .. }: Conditional<'a>,
    ) -> Outcome<Typed<'a>> {
        let (yes, no, ty) = match yes.written().zip(no.written()) {
            Some((yes, no)) => self.alike(yes, no, expected)?,
            None => {
                let (yes, ty) = self.outlet(whole, yes, expected)?;
                (yes, self.outlet(whole, no, Some(ty))?.0, ty)
            }
        };
        Ok((self.arena.term(TermView::If(test, yes, no)), ty))
    }
}
