//! Causes that lie elsewhere in the item than the error that they lead to.

use super::{Code, Failure, Report};
use crate::elaborator::Elaborator;
use crate::unify::Mark;
use lmd_kernel::internal::{Metered, TypeShape, Value, free_variables};
use lmd_kernel::{Global, Type};
use lmd_surface::{Case, Expr, ExprId, Span};
use lmd_unify::internal::Goal;

pub(super) const DEPENDENT: &str = "its result has another type for each argument, and one type is needed for all. \
    Call it on a fixed argument, or return data that holds the size, as `data Sized = Of (n : Nat) (Array Int n)` does";

fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn with_distant_cause(&self, failure: Failure) -> Failure {
        let Failure::Report(mut report) = failure else { return failure };
        if let (Some(span), Code::Type | Code::Implicit | Code::Match) = (report.span, report.code)
        {
            let cause = self.hidden_fold(&report, span).map(Into::into);
            report.help = cause.or_else(|| self.open_match(&report, span)).or(report.help);
        } else if let (None, Code::Scope) = (report.span, report.code) {
            // A name that is not in scope has a place. So the kernel has met this in a solution.
            let message = "an inferred type would mention a variable outside the function or arm that binds it";
            *report = Report::new(Code::Implicit, self.doubt, message)
                .help("write the types of the parameters of each λ, as in `\\x : T.`");
        }
        Failure::Report(report)
    }

    fn hidden_fold(&self, report: &Report, span: Span) -> Option<&'static str> {
        let tree = self.tree;
        let is_meant = |call: ExprId| {
            let Expr::App(rest, function) = tree[call] else { return None };
            let Expr::App(rest, _) = tree[rest] else { return None };
            let Expr::App(head, count) = tree[rest] else { return None };
            let is_count = tree.is_numeral(count)
                || (tree.span(count) == span && report.message.ends_with("found `Nat`"));
            (matches!(tree[head], Expr::Name(name) if &tree[name] == "fold")
                && (is_count
                    || (matches!(tree[function], Expr::Lambda(..))
                        && !report.message.contains("`List")))
                && contains(tree.span(call), span))
            .then_some(())
        };
        let is_hidden = self.names.meaning("fold")?.global() != Some(Global::FOLD)
            && self.names.origin("fold")?.is_library();
        is_hidden.then(|| tree.all().find_map(is_meant))??;
        Some("`import list` makes `fold` that of lists. Write `foldFin` for the one over indices")
    }

    /// A `match` without parentheses, in the last arm of another, takes all the arms that follow.
    fn open_match(&self, report: &Report, span: Span) -> Option<String> {
        let tree = self.tree;
        let cases = || {
            tree.all().filter_map(|id| match tree[id] {
                Expr::Case(case) => Some((tree.span(id), &tree[case])),
                _ => None,
            })
        };
        let has_late_arm =
            |case: &Case| case.arms.iter().skip(1).any(|arm| tree.span(arm.pattern) == span);
        let is_let = |case: &Case| matches!(case.arms[..], [only] if matches!(tree[only.pattern], Expr::Tuple(_)));
        let is_around = |outer: (Span, &Case), inner: (Span, &Case)| {
            outer.0.start < inner.0.start
                && outer.0.end == inner.0.end
                && inner.1.arms.len() > 1
                && !is_let(outer.1)
        };
        let mend = if report.message.contains("has no arm for") {
            let outer = cases().find(|it| tree.span(it.1.scrutinee) == span)?;
            cases().find(|&inner| is_around(outer, inner))?;
            format!("{}, unless it is there", report.help.as_deref()?)
        } else {
            let inner = cases().find(|it| has_late_arm(it.1))?;
            cases().find(|&outer| is_around(outer, inner))?;
            "this arm may be meant for the outer `match`".into()
        };
        Some(format!(
            "{mend}. A `match` inside an arm takes all the arms that follow it, so put the inner one in parentheses"
        ))
    }

    /// Whether `ty` is that of a function whose result has a type that mentions the argument.
    pub(super) fn is_dependent(&mut self, ty: Value) -> bool {
        let Ok(TypeShape::Pi(_, _, rest)) = self.shape(ty) else { return false };
        let nbe = &mut self.checker.nbe;
        let [one, other] = [nbe.probe(), nbe.probe()].map(|it| nbe.instantiate(rest, it).ok());
        one.zip(other).is_some_and(|(one, other)| nbe.equal(one, other).is_ok_and(|same| !same))
    }

    /// Whether `body` is that of a λ, and its type `ty` mentions the last parameter of that.
    fn mentions_parameter(&mut self, body: ExprId, ty: Value) -> bool {
        let parent = self.tree.following(body).map(|it| self.tree[it]);
        matches!(parent, Some(Expr::Lambda(_, own)) if own == body)
            && self
                .read::<Type<'a>>(ty)
                .and_then(|ty| free_variables(self.arena, self.checker.meter(), ty))
                .is_ok_and(|variables| variables.contains(&0))
    }

    /// `failure` says that nothing determines an unknown. That may be since its one solution would mention the
    /// parameter of a function that is given as an argument.
    #[cold]
    pub(crate) fn with_dependent_argument(&mut self, failure: Failure, mark: Mark) -> Failure {
        let Failure::Report(mut report) = failure else { return failure };
        let (here, equations) = (self.place(), self.unknowns.equations[mark.equations..].to_vec());
        for equation in equations.into_iter().filter(|it| it.is_waiting).take(16) {
            let Goal::Equal(site, expected, found) = equation.goal else { continue };
            if self.go_to(equation.place).is_err() {
                break;
            }
            let (Ok((expected, wanted)), Ok((found, open))) =
                (self.instantiate(expected), self.instantiate(found))
            else {
                break;
            };
            let is_unknown = open.is_empty()
                && (self.unknowns.find(expected).is_some() || self.mentions_parameter(site, found));
            let is_function = !wanted.is_empty() && self.is_dependent(found);
            let is_plain = is_function && !self.is_dependent(expected);
            if report.code != Code::Implicit || !(is_unknown || is_plain) {
                continue;
            }
            let subject = if is_function { "this" } else { "this result" };
            let label = format!("{subject} has the type `{}`", self.show_type(found));
            *report = report.label(self.tree.span(site), label);
            // If not, it is the type of a `match` or a λ that is unknown, and the help asks for that.
            if report.message.contains("implicit argument") {
                report.message =
                    "a dependent function is given where a plain one is expected".into();
                report.help = Some(DEPENDENT.into());
            }
            break;
        }
        self.go_to(here).err().unwrap_or(Failure::Report(report))
    }
}
