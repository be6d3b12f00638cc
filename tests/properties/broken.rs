//! Terms that are broken on purpose.

use crate::damage::Damage;
use crate::execution::run_to_end;
use crate::harness::{Case, Outcome, ensure, every_form, for_all, unless_corner};
use crate::tree::has_data;
use lmd_kernel::{Error, ErrorKind};
use lmd_reference::{Judgment, Variables};

/// The verdict of the kernel, or the reason that it has none.
pub fn verdict<T>(result: Result<T, Error>) -> Outcome<Result<T, ErrorKind>> {
    match result {
        Err(error) if error.is_interruption() => Err(error.into()),
        result => Ok(result.map_err(|error| error.kind())),
    }
}

#[test]
fn broken_terms_are_refused() {
    let tally = for_all(every_form(), |case| {
        for (damage, label, expected) in [
            (Damage::OutOfRange, "out of range", ErrorKind::Scope),
            (Damage::WrongSort, "wrong sort", ErrorKind::Stage),
            (Damage::WrongStage, "wrong stage", ErrorKind::Stage),
            (Damage::WrongIndex, "wrong index", ErrorKind::Type),
            (Damage::WrongKind, "wrong kind", ErrorKind::Kind),
        ] {
            let Some(broken) = case.damaged(case.judgment.term(), damage) else { continue };
            let (context, ty) = (case.judgment.context(), case.judgment.ty());
            let checked = verdict(context.check(broken.term(), ty, &case.limits))?.err();
            let inferred = verdict(context.infer(broken.term(), &case.limits))?.err();
            // A family that has lost an index may be given the next one, of another type.
            let fits = |kind: Option<_>| {
                kind == Some(expected) || (damage == Damage::WrongKind && kind.is_some())
            };
            ensure!(
                fits(checked) && fits(inferred),
                "{label}: {checked:?} and {inferred:?} for {}",
                context.display(broken.term())
            );
            case.note(label);
        }
        Ok(())
    });
    tally.require(&[
        ("out of range", 70.0),
        ("wrong sort", 60.0),
        ("wrong stage", 60.0),
        ("wrong index", 10.0),
        ("wrong kind", 20.0),
    ]);
}

/// What the kernel accepts of a changed term has a simple type, and does not get stuck.
fn accepted_changes_are_safe(case: &mut Case) -> Outcome {
    for damage in [Damage::Tweak, Damage::Scramble, Damage::Scramble] {
        let Some(changed) = case.damaged(case.judgment.term(), damage) else { continue };
        let (context, limits) = (case.judgment.context().clone(), case.limits.clone());
        let inferred = verdict(context.infer(changed.term(), &limits))?;
        let judgment = match (verdict(case.judgment.with_term(changed.term(), &limits))?, inferred)
        {
            (Ok(judgment), Ok(_)) => judgment,
            (Err(_), Ok(term)) if context.is_empty() => {
                unless_corner(Judgment::new(&term, &limits))?
            }
            (checked, _) => {
                ensure!(checked.is_err(), "it checks, but has no type: {checked:?}");
                case.note("refused");
                continue;
            }
        };
        case.note("accepted");
        if !has_data(&judgment) {
            let translation = judgment.translate(&limits)?;
            ensure!(
                translation.found == translation.expected,
                "{judgment:?} has another simple type"
            );
        }
        run_to_end(case, judgment, |_, _, _| Ok(()))?;
    }
    Ok(())
}

#[test]
fn closed_terms_that_are_still_accepted_do_not_get_stuck() {
    for_all(every_form().variables(Variables::None), accepted_changes_are_safe)
        .require(&[("accepted", 40.0), ("refused", 40.0)]);
}

#[test]
fn open_terms_that_are_still_accepted_do_not_get_stuck() {
    for_all(every_form().variables(Variables::Later), accepted_changes_are_safe)
        .require(&[("accepted", 40.0), ("refused", 40.0)]);
}
