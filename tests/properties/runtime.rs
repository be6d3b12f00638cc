//! The runtime against staged reduction.

use crate::execution::run_to_end;
use crate::harness::{Stop, ensure, every_form, for_all};
use lmd_kernel::ErrorKind;
use lmd_kernel::internal::Shortcuts;
use lmd_reference::Variables;
use lmd_runtime::{Compilation, Runtime};

/// Both fail, or both give the same value: the same syntax, and not merely an equivalent one.
#[test]
fn the_runtime_gives_the_result_of_the_reference() {
    let tally = for_all(every_form().variables(Variables::None), |case| {
        let term = case.check(&case.judgment)?;
        let (expected, failure) = run_to_end(case, case.judgment.clone(), |_, _, _| Ok(()))?;
        let mut runtime = Runtime::new();
        runtime.set_compilation(if case.shortcuts == Shortcuts::AtOnce {
            Compilation::AtOnce
        } else {
            Compilation::Never
        });
        match (runtime.execute(&term, &case.limits), failure) {
            (Ok(value), None) => {
                let found = value.to_term(case.arena, &case.limits)?;
                let shown = expected.context().display(found);
                ensure!(found == expected.term(), "the runtime gives {shown}\nfor {expected:?}");
                // `==` passes over annotations, and the checker does not.
                if expected.check(&case.limits).is_ok() {
                    expected.with_term(found, &case.limits)?;
                }
                case.note("a value");
            }
            (Err(error), Some(_)) if error.kind() == ErrorKind::Runtime => case.note("a failure"),
            (Err(error), _) => return Err(error.into()),
            (Ok(_), Some(error)) => {
                return Err(Stop::Fail(format!("only the reference says: {error}")));
            }
        }
        Ok(())
    });
    tally.require(&[("a value", 70.0), ("a failure", 3.0)]);
}
