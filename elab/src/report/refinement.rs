//! What a failure inside an `if` says of refinement.

use super::{Code, Failure};
use crate::elaborator::Elaborator;
use crate::refine::{Knowledge, LARGEST_LITERAL, Obstacle};
use lmd_kernel::internal::{Level, Value};
use lmd_surface::ExprId;

impl Elaborator<'_, '_> {
    /// What a branch knows of `n`. The last variable is the predecessor that it speaks of.
    pub(crate) fn describe_case(&self, n: Level, knowledge: Knowledge) -> String {
        let name = self.variable_name(n.0);
        match knowledge {
            Knowledge::Nothing => format!(
                "this branch learns nothing of `{name}`: only `{name} = c` and `{name} = m + c` can be learned"
            ),
            Knowledge::Exactly(c) => format!("in this branch, `{name}` is `{c}`"),
            Knowledge::AtLeast(c) => {
                format!(
                    "in this branch, `{name}` is `{} + {c}`",
                    self.variable_name(self.depth() - 1)
                )
            }
        }
    }

    #[cold]
    pub(crate) fn not_refined(&mut self, failure: Failure, obstacle: Obstacle) -> Failure {
        let here = self.show_stage(self.checker.stage());
        let stage_of =
            |level: Level| self.show_stage(self.checker.locals()[level.0 as usize].stage);
        let note = match obstacle {
            Obstacle::None => return failure,
            Obstacle::Form => format!(
                "a test of this form refines no size: it must compare one `Nat` variable with a literal up to \
                 {LARGEST_LITERAL}, so nest the `if`s for `&&` and `||`"
            ),
            Obstacle::NoParameter => "a test refines only a variable that is bound by λ or a pattern, and not a constant or what a `let` computes".into(),
            Obstacle::EarlierSize(n) => format!(
                "a test at stage {here} does not refine `{}`, which is of the earlier stage {}: test it in the \
                 generator, as in `~(if … then quote … else quote …)`",
                self.variable_name(n.0),
                stage_of(n)
            ),
            Obstacle::EarlierType(x) => format!(
                "a test at stage {here} does not refine the type of `{}`, which is of the earlier stage {}: bind \
                 its value with a `let` inside the quote, before the test",
                self.variable_name(x.0),
                stage_of(x)
            ),
        };
        if failure.is_about_indices() { failure.noting(note) } else { failure }
    }

    #[cold]
    pub(crate) fn needs_type_of_if(&mut self, branch: ExprId, found: Value) -> Failure {
        let message = format!(
            "the type of this `if` does not follow from that of its branch, `{}`",
            self.show_type(found)
        );
        self.at(Code::Type, branch, message).help("write it: `(if … : T)`").into()
    }
}
