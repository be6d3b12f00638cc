//! Errors in patterns and data declarations.

use super::{Code, Failure, Report};
use crate::elaborator::Elaborator;
use crate::pattern::{Decision, Step};
use lmd_kernel::Global;
use lmd_kernel::internal::{DataType, Value};
use lmd_surface::{Binder, Case, Expr, ExprId, literal_bytes, string_literal};

/// How deep the example of a missing case goes.
const DEEPEST: usize = 12;

impl Failure {
    /// Such an arm is found only once all the others have been checked.
    pub(crate) fn is_about_a_dead_arm(&self) -> bool {
        matches!(self, Failure::Report(report) if report.message.ends_with(NEVER_REACHED))
    }
}

const NEVER_REACHED: &str = "is never reached";

impl Elaborator<'_, '_> {
    fn name_of(&self, global: Global) -> String {
        super::show::cut(self.signature.name(global).unwrap_or_default())
    }

    #[cold]
    pub(crate) fn missing_case(
        &self,
        scrutinee: ExprId,
        columns: usize,
        path: &[Decision],
    ) -> Failure {
        let parts: Vec<_> = (0..columns).map(|column| self.example(column, path, 0).0).collect();
        let example = super::show::cut(&if let [only] = &parts[..] {
            only.clone()
        } else {
            format!("({})", parts.join(", "))
        });
        self.at(Code::Match, scrutinee, format!("this `match` has no arm for `{example}`"))
            .help(format!("add `| {example} => …`"))
            .into()
    }

    /// A pattern for what `path` has decided of `column`, and whether it needs no parentheses.
    fn example(&self, mut column: usize, path: &[Decision], depth: usize) -> (String, bool) {
        let (decision, mut successors) =
            (|column| path.iter().find(|decision| decision.column == column), 0u64);
        while let Some(Decision { step: Step::Successor, fields, .. }) =
            decision(column).filter(|_| successors < 1 << 12)
        {
            (column, successors) = (fields.start, successors + 1);
        }
        let (constructor, fields) = match decision(column).filter(|_| depth < DEEPEST) {
            Some(Decision { step: Step::Constructor(constructor), fields, .. }) => {
                (*constructor, fields)
            }
            Some(Decision { step: Step::Literal(value), .. }) => {
                return ((value + i128::from(successors)).to_string(), *value >= 0);
            }
            Some(Decision { step: Step::String(spelling), .. }) => {
                return (string_literal(&literal_bytes(&self.tree[*spelling])), true);
            }
            Some(Decision { step: Step::OtherString(length), .. }) => {
                return (string_literal(&vec![b'a'; *length]), true);
            }
            Some(Decision { step: Step::Elements, fields, .. }) => {
                let shown = fields.clone().take(1 << 6);
                let elements: Vec<_> =
                    shown.map(|it| self.example(it, path, depth + 1).0).collect();
                return (format!("[{}]", elements.join(", ")), true);
            }
            Some(Decision { step: Step::Zero, .. }) => return (successors.to_string(), true),
            _ if successors > 0 => return (format!("_ + {successors}"), false),
            _ => return ("_".into(), true),
        };
        let explicit = self
            .signature
            .implicit_fields(self.arena, constructor)
            .into_iter()
            .enumerate()
            .filter(|field| !field.1);
        let field = |(position, _)| {
            fields
                .clone()
                .nth(position)
                .map_or(("_".into(), true), |field| self.example(field, path, depth + 1))
        };
        match &explicit.map(field).collect::<Vec<_>>()[..] {
            [] if constructor == Global::NIL => ("[]".into(), true),
            [first, second] if constructor == Global::MAKE_PAIR => {
                (format!("({}, {})", first.0, second.0), true)
            }
            fields => {
                let add = |text, (field, is_atom): &(String, bool)| {
                    if *is_atom { format!("{text} {field}") } else { format!("{text} ({field})") }
                };
                (fields.iter().fold(self.name_of(constructor), add), fields.is_empty())
            }
        }
    }

    #[cold]
    pub(crate) fn never_reached(&mut self, case: &Case, arm: usize) -> Failure {
        let report =
            self.at(Code::Match, case.arms[arm].pattern, format!("this arm {NEVER_REACHED}"));
        let is_variable = |this: &mut Self, expr| {
            matches!(this.tree[expr], Expr::Name(_))
                && this.written_constructor(expr).is_ok_and(|found| found.is_none())
        };
        match case.arms[..arm].iter().find(|earlier| is_variable(self, earlier.pattern)) {
            Some(earlier) if self.is_wildcard(earlier.pattern) => report.label(self.tree.span(earlier.pattern), "this fits anything"),
            Some(earlier) => report.label(self.tree.span(earlier.pattern), "no constructor has this name, so it is a variable and fits anything"),
            None => report.note("the arms before it take all that fits it, or the type of the scrutinee rules it out"),
        }
        .into()
    }

    #[cold]
    pub(crate) fn foreign_pattern(
        &mut self,
        pattern: ExprId,
        family: Global,
        found: Value,
    ) -> Failure {
        let message = format!(
            "this is a pattern of `{}`, but what is matched has the type `{}`",
            self.name_of(family),
            self.show_type(found)
        );
        self.at(Code::Type, pattern, message).into()
    }

    #[cold]
    pub(crate) fn not_a_list(&mut self, pattern: ExprId, found: Value) -> Failure {
        let found = self.show_type(found);
        let message = format!("this is a list pattern, but what is matched has the type `{found}`");
        self.at(Code::Type, pattern, message).into()
    }

    #[cold]
    pub(crate) fn wrong_length(&mut self, pattern: ExprId, length: usize, found: Value) -> Failure {
        let found = self.show_type(found);
        let message = format!(
            "this pattern is for an array of size {length}, but what is matched has the type `{found}`"
        );
        self.at(Code::Type, pattern, message).into()
    }

    #[cold]
    pub(crate) fn alternative_never_reached(&self, alternative: ExprId) -> Failure {
        self.at(Code::Match, alternative, format!("this alternative {NEVER_REACHED}"))
            .note("the patterns before it take all that fits it, or the type of the scrutinee rules it out")
            .into()
    }

    #[cold]
    pub(crate) fn uneven_alternatives(&self, binder: ExprId, lacking: ExprId) -> Failure {
        let message = format!("this alternative does not bind `{}`", self.show_source(binder));
        self.at(Code::Match, lacking, message)
            .label(self.tree.span(binder), "another one binds it here")
            .note("the alternatives of a pattern bind the same names")
            .into()
    }

    #[cold]
    pub(crate) fn untyped_parameter(&self, pattern: ExprId) -> Failure {
        let message = format!("`{}` is not a constructor", self.show_source(self.head_of(pattern)));
        self.at(Code::Syntax, pattern, message)
            .help("a parameter is written with its type: `(x : T)`")
            .into()
    }

    #[cold]
    pub(crate) fn wrong_fields(
        &self,
        pattern: ExprId,
        constructor: Global,
        count: usize,
    ) -> Failure {
        let fields = if count == 1 { "field" } else { "fields" };
        self.at(
            Code::Type,
            pattern,
            format!("`{}` has {count} {fields}", self.name_of(constructor)),
        )
        .help("write `_` for one that is not needed")
        .into()
    }

    #[cold]
    pub(crate) fn bound_twice(&self, name: ExprId) -> Failure {
        self.at(
            Code::Duplicate,
            name,
            format!("this pattern binds `{}` twice", self.show_source(name)),
        )
        .into()
    }

    #[cold]
    pub(crate) fn not_a_pattern(&self, pattern: ExprId) -> Failure {
        let message = match self.tree[pattern] {
            Expr::Declared(..) => {
                "a field is declared only in the explicit form, `match … as z return T with …`"
                    .into()
            }
            Expr::Float(_) => "a `Float` is no pattern: test it with `if`".into(),
            Expr::Binary(..) => "only a variable takes `+` in a pattern".into(),
            _ => format!("`{}` is not a constructor", self.show_source(self.head_of(pattern))),
        };
        self.at(Code::Type, pattern, message).into()
    }

    #[cold]
    pub(crate) fn not_one_level(&self, pattern: ExprId) -> Failure {
        self.at(Code::Type, pattern, "in the explicit form, an arm is for `_`, or for a constructor with a name for each field").into()
    }

    #[cold]
    pub(crate) fn not_data(&mut self, scrutinee: ExprId, ty: Value) -> Failure {
        let message = format!("expected a value of a data type, found `{}`", self.show_type(ty));
        self.at(Code::Type, scrutinee, message).into()
    }

    #[cold]
    pub(crate) fn wrong_family(&mut self, written: ExprId, found: Value, ty: &DataType) -> Failure {
        let form = format!(
            "{}{}{}",
            self.name_of(ty.family),
            " _".repeat(ty.parameters.len()),
            " k".repeat(ty.indices.len())
        );
        let message = format!("what is matched has the type `{}`", self.show_type(found));
        self.at(Code::Type, written, message)
            .help(format!("write `in {form}`: a `_` for each parameter, and a name for each index"))
            .into()
    }

    #[cold]
    pub(crate) fn not_opposite(&mut self, declared: ExprId, opposite: Option<Value>) -> Failure {
        let term = opposite.map_or("no term".into(), |term| format!("`{}`", self.show_term(term)));
        self.at(Code::Type, declared, format!("the indices bring this field opposite {term}"))
            .into()
    }

    #[cold]
    pub(crate) fn needs_indices(&self, constructor: &Binder) -> Failure {
        let message = format!("`{}` must say what its indices are", &self.tree[constructor.name]);
        Report::new(Code::Type, Some(constructor.span), message)
            .help("give its type after a `:`")
            .into()
    }
}
