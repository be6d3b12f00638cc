//! Full reduction: preservation, confluence, termination, and the translation behind its proof.

use crate::harness::{Outcome, Stop, ensure, every_form, for_all, unless_corner};
use lmd_reference::Rule;

/// How far a random walk goes before the reference's own strategy takes over.
const WALK: usize = 60;

#[test]
fn preservation() {
    for_all(every_form(), |case| {
        let mut current = case.judgment.clone();
        for _ in 0..WALK {
            let Some(next) = case.any_step(&current)? else { break };
            case.check(&next)?;
            current = next;
        }
        Ok(())
    });
}

#[test]
fn confluence() {
    for_all(every_form(), |case| {
        let start = case.judgment.clone();
        let normal = unless_corner(start.normalize(&case.limits))?;
        for _ in 0..2 {
            let other = unless_corner(case.any_reduct(&start, WALK)?.normalize(&case.limits))?;
            ensure!(normal.matches(other.term(), &case.limits)?, "{normal:?}\nand {other:?}");
        }
        Ok(())
    });
}

/// A random strategy comes to an end, inside annotations too, and at the normal form.
#[test]
fn termination_without_fix() {
    const LONGEST: usize = 20_000;
    for_all(every_form().recursion(false), |case| -> Outcome {
        let mut current = case.judgment.clone();
        let normal = unless_corner(current.normalize(&case.limits))?;
        for _ in 0..LONGEST {
            let Some(next) = case.any_step(&current)? else {
                ensure!(normal.matches(current.term(), &case.limits)?, "it ends at {current:?}");
                return Ok(());
            };
            current = next;
        }
        Err(Stop::Fail(format!("it goes on after {LONGEST} steps")))
    });
}

/// ♮ preserves typing. A staging step leaves the translation as it is.
#[test]
fn translation_to_simple_types() {
    let tally = for_all(every_form().data(false).numeric(false), |case| {
        let (judgment, limits) = (case.judgment.clone(), case.limits.clone());
        let image = judgment.translate(&limits)?;
        ensure!(image.found == image.expected, "{:?} is not {:?}", image.found, image.expected);

        let Some(redex) = case.random.pick(&judgment.redexes(&limits)?) else { return Ok(()) };
        let after = unless_corner(judgment.contract(&redex, &limits))?.translate(&limits)?;
        ensure!(after.found == image.found, "{redex:?} changes the simple type");
        if let Rule::Splice | Rule::Stage | Rule::Erase = redex.rule() {
            ensure!(after.term == image.term, "{redex:?} changes the translation");
            case.note("staging step");
        }
        Ok(())
    });
    tally.require(&[("staging step", 20.0)]);
}
