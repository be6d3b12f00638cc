//! The kernel against the second checker.

use crate::broken::verdict;
use crate::damage::Damage;
use crate::harness::{Case, Outcome, ensure, every_form, for_all};
use lmd_kernel::{Term, Type};

const DAMAGES: [Damage; 10] = [
    Damage::OutOfRange,
    Damage::WrongSort,
    Damage::WrongStage,
    Damage::WrongIndex,
    Damage::WrongKind,
    Damage::Tweak,
    Damage::Tweak,
    Damage::Scramble,
    Damage::Scramble,
    Damage::Distribute,
];

/// Whether both accept `term : ty`. It fails if only one does, of that or of either part alone.
fn both_accept<'a>(case: &Case<'a>, term: Term<'a>, ty: Type<'a>) -> Outcome<bool> {
    let (context, limits) = (case.judgment.context(), &case.limits);
    let second = || case.judgment.second_checker(limits);
    let kernel = [
        verdict(context.infer(term, limits))?.is_ok(),
        verdict(context.infer_kind(ty, limits))?.is_ok(),
        verdict(context.check(term, ty, limits))?.is_ok(),
    ];
    let mut checker = second()?;
    let reference = [
        verdict(second()?.infer(term))?.is_ok(),
        verdict(second()?.check_family(ty))?.is_ok(),
        verdict(checker.check_type(ty).and_then(|()| checker.check(term, ty)))?.is_ok(),
    ];
    let (term, ty) = (context.display(term), context.display(ty));
    ensure!(kernel == reference, "the kernel says {kernel:?}, not {reference:?}, of {term} : {ty}");
    Ok(kernel[2])
}

#[test]
fn both_checkers_give_the_same_verdict() {
    let tally = for_all(every_form(), |case| {
        let (term, ty) = (case.judgment.term(), case.judgment.ty());
        ensure!(both_accept(case, term, ty)?, "both refuse a well-typed term");
        for damage in DAMAGES {
            let claims = [
                case.damaged(term, damage).map(|term| (term.term(), ty)),
                case.damaged(ty, damage).map(|ty| (term, ty.ty())),
            ];
            for (term, ty) in claims.into_iter().flatten() {
                case.note(if both_accept(case, term, ty)? { "accepted" } else { "refused" });
            }
        }
        Ok(())
    });
    tally.require(&[("accepted", 70.0), ("refused", 90.0)]);
}
