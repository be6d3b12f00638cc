//! What a failure inside an `if` or a `match` says of refinement.

use super::{Code, Failure};
use crate::elaborator::Elaborator;
use crate::pattern::{self, Refinement, Target};
use crate::refine::{Knowledge, LARGEST_LITERAL, Obstacle};
use lmd_kernel::internal::{Level, Value};
use lmd_surface::ExprId;

const THROUGH_A_CALL: &str =
    "nothing is learned of the arguments of a call or a product, since it need not be one-to-one";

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
                 {LARGEST_LITERAL}"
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
    pub(crate) fn reached_twice(&self, failure: Failure, test: ExprId) -> Failure {
        let test = self.show_source(test);
        let note =
            format!("this branch learns nothing from `{test}`, since either side may lead to it");
        if failure.is_about_indices() { failure.noting(note) } else { failure }
    }

    /// Adds what an arm has learned and what not, where the indices and the scrutinee are `values`.
    #[cold]
    pub(crate) fn with_lesson(
        &mut self,
        mut failure: Failure,
        refinement: &Refinement,
        values: &[Value],
    ) -> Failure {
        const MOST: usize = 4;
        let (lesson, mut learned) = (&refinement.lesson, Vec::new());
        // A declared field is shown as what it is declared to be.
        let unfolded = values.iter().map(|&it| {
            self.replaced(it, refinement.dependence.n, &Default::default()).unwrap_or(it)
        });
        let values = &unfolded.collect::<Vec<_>>()[..];
        for target in lesson.targets.iter().take(MOST) {
            if let Some(value) = self.lesson_of(target, values)
                && (learned.is_empty() || target.position + 1 < values.len())
                && target.variable.is_none_or(|level| self.sites[level.0 as usize].name.is_some())
            {
                learned.push(format!(
                    "`{}` is `{}`",
                    self.show_term(target.value),
                    self.show_term(value)
                ));
            }
        }
        if !learned.is_empty() {
            failure = failure.noting(format!("in this arm, {}", learned.join(", and ")));
        }
        for missed in lesson.missed.iter().take(MOST) {
            let note = self
                .lesson_of(&missed.0, values)
                .and_then(|it| self.describe_obstacle(missed, Some(it)));
            failure = note.into_iter().fold(failure, Failure::noting);
        }
        let is_call = |this: &mut Self, it: &&Target| {
            it.variable.is_none() && this.lesson_of(it, values).is_some()
        };
        if failure.is_about_indices()
            && lesson.targets.iter().take(MOST).any(|it| is_call(self, &it))
        {
            failure = failure.noting(THROUGH_A_CALL.into());
        }
        failure
    }

    /// What `target` is there, if not itself.
    fn lesson_of(&mut self, target: &Target, values: &[Value]) -> Option<Value> {
        let value = self.project(target, values).ok()?;
        (!self.may_equal(target.value, value).ok()?).then_some(value)
    }

    /// Why an arm does not learn that `target` is `value`.
    #[cold]
    pub(crate) fn describe_obstacle(
        &mut self,
        (target, obstacle): &(Target, pattern::Obstacle),
        value: Option<Value>,
    ) -> Option<String> {
        let own = self.show_term(target.value);
        let reason = match *obstacle {
            pattern::Obstacle::Absent if value.and_then(|it| self.as_variable(it)).is_some() => {
                "it is no variable, and no type here has it".into()
            }
            pattern::Obstacle::Absent => {
                format!("no type here has `{own}` as a whole, and {THROUGH_A_CALL}")
            }
            pattern::Obstacle::OtherStage(level) => format!(
                "it is of the stage {}, and this is stage {}. Match it in the generator",
                self.show_stage(self.checker.locals()[level.0 as usize].stage),
                self.show_stage(self.checker.stage())
            ),
            pattern::Obstacle::InParameter => {
                "a parameter of the data type mentions it, and only indices are refined".into()
            }
            pattern::Obstacle::Cyclic => "it would be defined by itself".into(),
            pattern::Obstacle::IllTyped => {
                "a type that mentions it would then be ill formed".into()
            }
        };
        Some(match value {
            Some(value) => format!(
                "this arm does not learn that `{own}` is `{}`: {reason}",
                self.show_term(value)
            ),
            None => format!("the branches do not learn what `{own}` is: {reason}"),
        })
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
