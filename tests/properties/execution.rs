//! Staged reduction: unique decomposition, progress, and its place within full reduction.

use crate::harness::{Case, OUT_OF_BUDGET, Outcome, Stop, ensure, every_form, for_all};
use lmd_kernel::{Error, ErrorKind};
use lmd_reference::{Judgment, Rule, Variables};

/// Executes to a value or a `Runtime` error, and shows `observe` each step. It fails if stuck.
pub fn run_to_end<'a>(
    case: &mut Case<'a>,
    mut current: Judgment<'a>,
    mut observe: impl FnMut(&mut Case<'a>, &Judgment<'a>, (Rule, &Judgment<'a>)) -> Outcome,
) -> Outcome<(Judgment<'a>, Option<Error>)> {
    for _ in 0..case.longest_execution {
        match current.step(&case.limits) {
            Ok(None) => return Ok((current, None)),
            Ok(Some((rule, next))) => {
                observe(case, &current, (rule, &next))?;
                current = next;
            }
            Err(error) if error.kind() == ErrorKind::Runtime => return Ok((current, Some(error))),
            Err(error) if error.is_interruption() => return Err(error.into()),
            Err(error) => return Err(Stop::Fail(format!("{error}: {current:?}"))),
        }
    }
    Err(Stop::Discard(OUT_OF_BUDGET))
}

/// A term is a value, or else `E[R]` in exactly one way, and then it steps or fails at `R`.
fn decomposes_uniquely(case: &mut Case) -> Outcome {
    fn holes(case: &Case, judgment: &Judgment, expected: usize) -> Outcome {
        let holes = judgment.decompositions(&case.limits)?;
        let is_value = judgment.is_value(&case.limits)?;
        ensure!(
            holes.len() == expected && is_value == (expected == 0),
            "value: {is_value}, holes: {holes:?}, in {judgment:?}"
        );
        Ok(())
    }
    let (last, failure) = run_to_end(case, case.judgment.clone(), |case, before, _| {
        case.note("steps");
        holes(case, before, 1)
    })?;
    case.note(if failure.is_some() { "fails" } else { "ends in a value" });
    holes(case, &last, usize::from(failure.is_some()))
}

#[test]
fn unique_decomposition_and_progress_of_closed_terms() {
    for_all(every_form().variables(Variables::None), decomposes_uniquely).require(&[
        ("steps", 60.0),
        ("fails", 3.0),
        ("ends in a value", 70.0),
    ]);
}

#[test]
fn unique_decomposition_and_progress_at_any_stage() {
    for_all(every_form().variables(Variables::Later), decomposes_uniquely).require(&[
        ("steps", 40.0),
        ("fails", 2.0),
        ("ends in a value", 70.0),
    ]);
}

/// Each staged step is a full step, at the hole or at the call around it, and so keeps the type.
/// Execution may also unfold a `fix` whose guard is not yet known, which is outside the claim.
#[test]
fn staged_steps_are_full_steps() {
    for_all(every_form().variables(Variables::Later), |case| {
        let ended = run_to_end(case, case.judgment.clone(), |case, before, (rule, after)| {
            let hole = before.decompositions(&case.limits)?.concat();
            for redex in before.redexes(&case.limits)? {
                let is_there = match rule {
                    Rule::Fix => hole.starts_with(redex.path()),
                    _ => hole == redex.path(),
                };
                if is_there
                    && redex.rule() == rule
                    && before.contract(&redex, &case.limits)?.term() == after.term()
                {
                    return case.check(after).map(drop);
                }
            }
            ensure!(rule == Rule::Fix, "no full step is the {rule:?} of {before:?}");
            Err(Stop::Discard("unguarded unfolding"))
        });
        ended.map(drop)
    });
}
