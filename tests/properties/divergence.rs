//! Terms that are costly enough for the tuned thresholds, and terms that never end.

use crate::harness::{Case, Outcome, Stop, ensure, every_form, for_some, unless_corner};
use lmd_kernel::internal::{Shortcut, Shortcuts};
use lmd_kernel::{Checked, Global, Limits, Term, TermView, Type, TypeView};
use lmd_reference::Sample;

/// Each of these cases costs as much as many others.
const SHARE: u64 = 5;
/// A comparison that never ends uses all of these.
const STEPS: u64 = 50_000;

impl<'a> Case<'a> {
    /// A type, and two of its literals or constructors.
    fn choice(&mut self) -> (Type<'a>, [Term<'a>; 2]) {
        let (arena, first) = (self.arena, self.random.below(3) as u64);
        let family = |global| arena.ty(TypeView::Const(global));
        let term = |view| arena.term(view);
        let [maybe, nothing, just] =
            ["Maybe", "nothing", "just"].map(|name| Sample::signature().find(name).unwrap());
        let (int, numbers) = (family(Global::INT), [first, first + 1]);
        match self.random.below(4) {
            0 => (int, numbers.map(|n| term(TermView::Int(n as i64)))),
            1 => (family(Global::NAT), numbers.map(|n| arena.term(TermView::Nat(&n.into())))),
            2 => (family(Global::BOOL), [true, false].map(|truth| term(TermView::Bool(truth)))),
            _ => {
                let [nothing, just] =
                    [nothing, just].map(|c| term(TermView::TypeApp(term(TermView::Const(c)), int)));
                let just = term(TermView::App(just, term(TermView::Int(0))));
                (arena.ty(TypeView::TypeApp(family(maybe), int)), [nothing, just])
            }
        }
    }

    /// How many of two literals a term is found equal to, whose recursive calls may have slipped.
    fn equal_literals(&mut self, is_endless: bool) -> Outcome<usize> {
        let (ty, literals) = self.choice();
        let mut term = self.sample.slipped(&self.judgment, ty, is_endless)?;
        if self.random.chance(70) {
            term = self.sample.heated(&self.judgment, term)?;
        }
        let mut limits = self.limits.clone().steps(STEPS);
        let all = [Shortcut::Memo, Shortcut::Guesses, Shortcut::Hiding, Shortcut::Sharing];
        if self.random.chance(40) && self.shortcuts == Shortcuts::Tuned {
            limits = limits.shortcuts(Shortcuts::Without(all[self.sample.seed() as usize % 4]));
        }
        let context = self.judgment.context();
        let term = match context.check(term, ty, &self.limits) {
            // A slipped call may stand in a type, as the length of a vector does.
            Err(error) if error.is_interruption() => {
                return Err(Stop::Discard("a type without end"));
            }
            checked => checked?,
        };
        let mut count = 0;
        for literal in literals {
            let literal = context.check(literal, ty, &self.limits)?;
            count += usize::from(is_found_equal(&term, &literal, &limits)?);
        }
        Ok(count)
    }
}

/// By either equivalence. To run out of budget is no verdict.
fn is_found_equal<'a>(
    left: &Checked<'a, Term<'a>>,
    right: &Checked<'a, Term<'a>>,
    limits: &Limits,
) -> Outcome<bool> {
    let mut is_equal = false;
    for verdict in [left.equivalent(right, limits), right.convertible(left, limits)] {
        is_equal |= match verdict {
            Err(error) if error.is_interruption() => false,
            verdict => verdict?.holds(),
        };
    }
    Ok(is_equal)
}

#[test]
fn no_term_equals_two_different_literals() {
    for_some(SHARE, every_form(), |case| {
        ensure!(case.equal_literals(false)? < 2, "a term of this context equals two literals");
        Ok(())
    });
}

#[test]
fn a_divergent_call_equals_no_literal_or_constructor() {
    for_some(SHARE, every_form(), |case| {
        ensure!(
            case.equal_literals(true)? == 0,
            "a call without end, in this context, has a value"
        );
        Ok(())
    });
}

#[test]
fn hot_loops_around_subterms_change_nothing() {
    let tally = for_some(SHARE, every_form(), |case| {
        let (judgment, steps) = (case.judgment.clone(), case.scale * 5_000_000);
        let limits = case.limits.clone().steps(steps);
        let hot = case.sample.heated(&judgment, judgment.term())?;
        if hot != judgment.term() {
            case.note("heated");
        }
        let hot = judgment.context().check(hot, judgment.ty(), &limits)?;
        let expected = unless_corner(judgment.normalize(&limits))?;
        let found = unless_corner(hot.normalize(&limits))?;
        ensure!(expected.matches(found.syntax(), &limits)?, "{hot}\nnormalizes to {found}");
        let rival = case.rival().and_then(|rival| case.check(&rival))?;
        let cold = case.check(&judgment)?;
        for compare in [Checked::<Term>::equivalent, Checked::<Term>::convertible] {
            let [hot, cold] = [&hot, &cold].map(|term| compare(term, &rival, &limits));
            ensure!(hot?.holds() == cold?.holds(), "hot loops change the verdict on {rival}");
        }
        Ok(())
    });
    tally.require(&[("heated", 80.0)]);
}
