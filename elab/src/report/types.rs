//! Type, kind and implicit-argument errors, with the likely cause where there is a common one.

use super::{Code, Failure, Report};
use crate::elaborator::Elaborator;
use crate::unify::Results;
use lmd_kernel::Global;
use lmd_kernel::internal::{StageLevel, TypeShape, Value, float_literal};
use lmd_surface::{self as surface, BinaryOp, Expr, ExprId, Staging, Style, print_expr};

const QUOTE_TAKES_ONE: &str =
    "`quote a f x` means `(quote a f) x`: to quote the call, write `quote a (f x)`";

/// How to get a value of the family `wanted` from one of the family `given`.
fn conversion(wanted: Global, given: Global) -> Option<&'static str> {
    Some(match (wanted, given) {
        (Global::INT, Global::NAT) => "`toInt` makes an `Int` of a `Nat`",
        (Global::NAT, Global::INT) => {
            "`natural` makes a `Nat` of an `Int`, and gives 0 for a negative one. Or declare this as a `Nat`"
        }
        (Global::FLOAT, Global::INT) => "`toFloat` converts an `Int`",
        (Global::FLOAT, Global::NAT) => "`toFloat (toInt n)` converts a `Nat`",
        (Global::INT, Global::FLOAT) => "`floor` rounds a `Float` down to an `Int`",
        (Global::NAT, Global::FLOAT) => "`natural (floor x)` rounds a `Float` down to a `Nat`",
        (Global::FIN, Global::INT | Global::NAT) => {
            "an index must be known to be in range: declare this as a `Fin`, or take it from `build` or `fold`. \
             `index n k` from `import index` tests a number, and `wrap k` takes its remainder"
        }
        (Global::NAT, Global::FIN) => "`toNat` gives the number of an index",
        (Global::INT, Global::FIN) => "`toInt (toNat i)` gives the number of an index",
        (Global::BOOL, Global::INT | Global::NAT) => {
            "a number is not a `Bool`: compare it, as in `n != 0`"
        }
        (Global::STRING, Global::FIN) => {
            "single quotes make a `Byte`, and double quotes a `String`"
        }
        (Global::STRING, Global::INT | Global::NAT) => {
            "`import string` has `showInt` and `showNat`"
        }
        (Global::ARRAY, Global::VECTOR) => {
            "`[1, 2]` is a `Vector` unless an array is expected: write the type where it is defined, \
             as in `def xs : Array Int 2 = [1, 2]`"
        }
        (Global::VECTOR, Global::ARRAY) => {
            "`head`, `tail` and `cons` are for a `Vector`. An array is read by `get xs i`, and grows by `push`"
        }
        (Global::ARRAY | Global::VECTOR, Global::INT | Global::NAT) => {
            "check the order of the arguments, as in `get xs i`. A parameter in braces is left out, or given as `{3}`"
        }
        _ => return None,
    })
}

impl<'a> Elaborator<'a, '_> {
    #[cold]
    pub(crate) fn mismatch(&mut self, expr: ExprId, expected: Value, found: Value) -> Failure {
        let [(expected, open), (found, also_open)] =
            [expected, found].map(|ty| self.instantiate(ty).unwrap_or((ty, Default::default())));
        let (wanted, given) = (self.show_type(expected), self.show_type(found));
        let mut report = self.at(Code::Type, expr, format!("expected `{wanted}`, found `{given}`"));
        let is_polymorphic = |text: &str| text.contains("} ->");
        if is_polymorphic(&wanted) != is_polymorphic(&given) {
            report = report.note(
                "implicit arguments at the end of a call are filled only where a type is expected: \
                 if one was meant, write it",
            );
        }
        if !(open.is_empty() && also_open.is_empty()) {
            let help = self.likely_cause(expr, expected, found);
            let note = "no value of the implicit arguments, marked `?`, makes these equal";
            return Report { in_index: help.is_none(), help, ..report.note(note) }.into();
        }
        let difference = self.checker.difference(expected, found);
        let show = if difference.in_index { Self::show_term } else { Self::show_type };
        let (wanted_part, given_part) = (show(self, difference.left), show(self, difference.right));
        self.checker.truncate(self.depth());
        if wanted_part != wanted {
            report = report.note(format!("they differ in `{wanted_part}` against `{given_part}`"));
        } else if wanted == given && !wanted.contains('…') {
            report =
                report.note("they read alike, but a name in one has been declared again since");
        }
        let help = self.likely_cause(expr, expected, found).or_else(|| {
            let is_number = |part| matches!(part, Value::INT | Value::NAT);
            let numbers = is_number(difference.left) && is_number(difference.right);
            numbers.then(|| "`Int` and `Nat` are different types: `toInt` and `natural` convert between them".into())
        });
        Report { help, in_index: difference.in_index, ..report }.into()
    }

    /// Asks for the annotation whose absence may be the cause of `failure`.
    pub(crate) fn with_doubt(&self, failure: Failure) -> Failure {
        let is_doubtful = failure.is_about_indices()
            || failure.has_code(Code::Match)
            || (failure.has_code(Code::Type)
                && (self.doubts_stages || self.results == Results::Lifted));
        match (failure, self.doubt.filter(|_| is_doubtful)) {
            (Failure::Report(report), Some(span)) => report
                .label(span, "this has no annotation: if its type is not as meant, write it")
                .into(),
            (failure, _) => failure,
        }
    }

    fn likely_cause(&mut self, expr: ExprId, expected: Value, found: Value) -> Option<String> {
        Some(match (self.shape(expected).ok()?, self.shape(found).ok()?) {
            (TypeShape::Code(a, _), TypeShape::Code(b, _)) if a != b => {
                let (a, b) = (self.stage_name(a), self.stage_name(b));
                format!("this is code of the stage {b}, and code of the stage {a} is expected")
            }
            (TypeShape::Code(..), TypeShape::Code(_, inner)) => {
                let is_function = matches!(self.shape(inner).ok()?, TypeShape::Pi(..));
                (is_function && self.quotes_a_name(expr)).then(|| QUOTE_TAKES_ONE.into())?
            }
            (TypeShape::Code(a, _), TypeShape::Forall(..)) => {
                format!("this still takes a stage: apply it to `@{}`", self.stage_name(a))
            }
            (TypeShape::Code(a, _), _) => {
                format!(
                    "code is expected, and this is a value: quote it, as in `quote {} (…)`",
                    self.stage_name(a)
                )
            }
            (TypeShape::Forall(..), TypeShape::Code(..)) => {
                "closed code has a stage of its own: `/\\b. quote b (…)`".into()
            }
            (_, TypeShape::Code(a, _))
                if self.checker.nbe.split_stage(self.checker.stage(), a).is_some() =>
            {
                format!(
                    "this is code, and its value is expected: splice it, as in `~c` or `splice {} c`",
                    self.stage_name(a)
                )
            }
            (_, TypeShape::Code(a, _)) => format!(
                "this is code, which has no value yet: splice it inside a `quote {}`, or `run` it once it is closed",
                self.stage_name(a)
            ),
            (TypeShape::Family(_), TypeShape::Forall(..)) => {
                "this still takes a stage: `run` it, or apply it to `@a`".into()
            }
            (_, TypeShape::Family(Global::PAIR)) if self.is_tuple_argument(expr) => {
                "arguments are separated by spaces: write `f x y` for `f(x, y)`".into()
            }
            (TypeShape::Family(wanted), TypeShape::Family(Global::VECTOR))
                if wanted != Global::VECTOR && crate::list_shape(self.signature, self.arena, wanted).is_some() =>
            {
                "`[1, 2]` is a `Vector` unless another list is expected: write the type where it is defined, \
                 as in `def xs : List Int = [1, 2]`".into()
            }
            (TypeShape::Family(Global::VECTOR), TypeShape::Family(given))
                if given != Global::VECTOR && crate::list_shape(self.signature, self.arena, given).is_some() =>
            {
                "`head`, `tail` and `cons` are for a `Vector`. Take any other list apart with `match`, \
                 as in `| Cons x rest => …`".into()
            }
            (TypeShape::Family(wanted), TypeShape::Family(given)) => conversion(wanted, given)?.into(),
            (_, TypeShape::Pi(..)) if self.is_quoted_alone(expr) => QUOTE_TAKES_ONE.into(),
            (TypeShape::Family(_), TypeShape::Pi(..)) if self.is_subtracted_from(expr) => {
                "this function lacks an argument. A negative one needs parentheses, as in `f (-1)`".into()
            }
            (TypeShape::Family(_), TypeShape::Pi(binder, ..)) if !binder.is_implicit() => {
                "this function still lacks an argument. A call that is an argument needs parentheses: `g (f x)`".into()
            }
            (TypeShape::Pi(..), TypeShape::Pi(binder, ..))
                if !binder.is_implicit() && self.is_dependent(found) && !self.is_dependent(expected) =>
            {
                format!("this function is dependent: {}", super::causes::DEPENDENT)
            }
            _ => return None,
        })
    }

    pub(super) fn show_source(&self, expr: ExprId) -> String {
        super::show::cut(&print_expr(self.tree, expr, Style::default()))
    }

    pub(super) fn parent(&self, expr: ExprId) -> Option<Expr> {
        self.tree.following(expr).map(|next| self.tree[next])
    }

    fn is_tuple_argument(&self, expr: ExprId) -> bool {
        matches!((self.tree[expr], self.parent(expr)), (Expr::Tuple(_), Some(Expr::App(_, own))) if own == expr)
    }

    fn is_subtracted_from(&self, expr: ExprId) -> bool {
        self.tree
            .all()
            .any(|id| matches!(self.tree[id], Expr::Binary(BinaryOp::Sub, own, _) if own == expr))
    }

    fn quotes_a_name(&self, expr: ExprId) -> bool {
        matches!(self.tree[expr], Expr::Staged(Staging::Quote, _, body) if matches!(self.tree[body], Expr::Name(_)))
    }

    /// Whether `expr` is a name that stands directly under a quote, with no parentheses.
    fn is_quoted_alone(&self, expr: ExprId) -> bool {
        self.tree.following(expr).is_some_and(|next| {
            matches!(self.tree[next], Expr::Staged(Staging::Quote, _, body) if body == expr)
                && self.quotes_a_name(next)
        })
    }

    #[cold]
    pub(crate) fn not_applicable(
        &mut self,
        is_type: bool,
        spine: &[ExprId],
        ty: Value,
        to_stage: bool,
    ) -> Failure {
        let application = spine[0];
        let function = self.function_of(application).unwrap_or(application);
        if is_type {
            let kind = self.show_kind(ty);
            let problem =
                if kind == "*" { "too many arguments" } else { "the wrong sort of argument" };
            let report = self.at(Code::Kind, application, format!("this type is given {problem}"));
            return report
                .label(self.tree.span(function), format!("this has the kind `{kind}`"))
                .into();
        }
        let text = self.show_type(ty);
        let wanted = if to_stage { "a stage abstraction (`forall`)" } else { "a function" };
        let report = self.at(Code::Type, function, format!("expected {wanted}, found `{text}`"));
        match self.shape(ty) {
            Ok(TypeShape::Pi(..)) if let [_, .., whole] = *spine && self.tree.span(application).start < self.tree.span(function).start => {
                let call = self.show_source(whole).replacen(" @()", "", 1);
                report.help(format!("`run` takes one operand: to run the result of the call, write `run ({call})`"))
            }
            Ok(TypeShape::Stuck) if self.blockers(ty).is_ok_and(|open| !open.is_empty()) => {
                report.help("its type is not known yet, so write it: `(… : T)`")
            }
            Ok(TypeShape::Code(a, _)) if to_stage => report.help(format!(
                "only closed code can be run. This code may mention variables of the stage {0}, so its type must \
                 start with `forall {0}.`: put the `run` outside the `/\\{0}.`, or splice the code with `~`",
                self.stage_name(a)
            )),
            Ok(TypeShape::Code(..)) if matches!(self.tree[function], Expr::Staged(Staging::Quote, ..)) => report.help(QUOTE_TAKES_ONE),
            Ok(TypeShape::Code(a, _)) => {
                report.help(format!("this is code: to call it, splice it, as in `quote {} (~f x)`", self.stage_name(a)))
            }
            Ok(TypeShape::Family(family)) if let Expr::App(_, argument) = self.tree[application] => {
                match (self.tree[function], self.tree[argument]) {
                    (_, Expr::Vector(index)) if let (Global::ARRAY, &[index]) = (family, &self.tree[index]) => {
                        let [array, index] = [function, index].map(|it| self.show_source(it));
                        let index = if index.contains(' ') { format!("({index})") } else { index };
                        report.help(format!("an element is read by `get {array} {index}`"))
                    }
                    (_, Expr::Vector(_)) if family == Global::STRING => {
                        report.help("a byte is read by `byteAt s k`, from `import string`")
                    }
                    (_, Expr::Vector(_)) if family == Global::VECTOR => {
                        report.help("a `Vector` is read by `head` and `tail`. For `get xs i`, declare this as an `Array`")
                    }
                    (Expr::App(..), _) => report.help(format!(
                        "`{}` is one argument too many: remove it, or put it in parentheses with the call that it belongs to",
                        self.show_source(argument)
                    )),
                    _ => report,
                }
            }
            _ => report,
        }
        .into()
    }

    #[cold]
    pub(crate) fn not_code(&mut self, expr: ExprId, stage: StageLevel, ty: Value) -> Failure {
        let (name, text) = (self.stage_name(stage), self.show_type(ty));
        let report = self.at(
            Code::Type,
            expr,
            format!("expected `Code {name} …` to splice, found `{text}`"),
        );
        match self.shape(ty) {
            Ok(TypeShape::Code(other, _)) => {
                report.help(format!("this is code of the stage {}", self.stage_name(other)))
            }
            Ok(TypeShape::Forall(..)) => {
                report.help(format!("give it the stage: `~({} @{name})`", self.show_source(expr)))
            }
            Ok(TypeShape::Pi(..)) => {
                report.help("`~f x` means `(~f) x`: to splice the result of a call, write `~(f x)`")
            }
            _ => report.help(format!(
                "this is a value, and not code: drop the splice, or write `%{name}`"
            )),
        }
        .into()
    }

    #[cold]
    pub(crate) fn not_a_number(
        &mut self,
        operator: BinaryOp,
        operand: ExprId,
        ty: Value,
    ) -> Failure {
        let operands = match operator {
            BinaryOp::Rem => "two `Int`s or two `Nat`s",
            BinaryOp::Eq | BinaryOp::Ne => {
                "two numbers of one type, two `Bool`s, two `String`s or two `Fin n`s"
            }
            BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge => {
                "two numbers of one type or two `Fin n`s"
            }
            _ => "two `Int`s, two `Nat`s or two `Float`s",
        };
        let message =
            format!("`{}` takes {operands}, found `{}`", operator.symbol(), self.show_type(ty));
        let help = match (self.shape(ty), operator) {
            (Ok(TypeShape::Family(Global::STRING)), BinaryOp::Add) => {
                Some("strings are joined by `concat`, from `import string`".into())
            }
            (Ok(TypeShape::Family(family)), BinaryOp::Eq | BinaryOp::Ne)
                if self.signature.data(family).is_some() =>
            {
                Some("data is compared by its constructors: write `match (x, y) with …`".into())
            }
            (Ok(TypeShape::Family(Global::FLOAT)), _) => None,
            _ => self.likely_cause(operand, Value::NAT, ty),
        };
        Report { help, ..self.at(Code::Type, operand, message) }.into()
    }

    #[cold]
    pub(crate) fn not_an_index(&mut self, literal: ExprId, fin: Value) -> Failure {
        let message = format!("`{}` is not a `{}`", self.show_source(literal), self.show_type(fin));
        let report = self.at(Code::Type, literal, message);
        report
            .note("a literal index must be below the size, whatever its variables are")
            .help("indices start at 0, so the last is one less than the size")
            .into()
    }

    /// Of two literals, the left one says the type, unless `Float` is expected.
    #[cold]
    pub(crate) fn unlike_literals(&mut self, whole: ExprId, float: ExprId) -> Failure {
        self.at(Code::Type, float, "expected `Int`, found `Float`".to_string())
            .help(format!(
                "of two literals, the left one says the type: write `{}.0`",
                self.show_source(whole)
            ))
            .into()
    }

    #[cold]
    pub(crate) fn inexact(&mut self, literal: ExprId, nearest: f64) -> Failure {
        let text = self.show_source(literal);
        self.at(Code::Type, literal, format!("no `Float` is exactly `{text}`"))
            .help(format!("with a dot, the literal is rounded to `{}`", float_literal(nearest)))
            .into()
    }

    #[cold]
    pub(crate) fn misfit_list(&mut self, list: ExprId, expected: Value, length: usize) -> Failure {
        let (wanted, plural) = (self.show_type(expected), if length == 1 { "" } else { "s" });
        let message = format!("expected `{wanted}`, found a list of {length} element{plural}");
        Report { in_index: true, ..self.at(Code::Type, list, message) }.into()
    }

    #[cold]
    pub(crate) fn unexpected_binder(
        &mut self,
        binder: &surface::Binder,
        expected: Value,
    ) -> Failure {
        let found = if binder.mode.is_stage() { "a stage abstraction" } else { "a function" };
        let message = format!("expected `{}`, found {found}", self.show_type(expected));
        let report = Report::new(Code::Type, Some(binder.span), message);
        match self.shape(expected) {
            Ok(TypeShape::Code(a, _)) => {
                report.help(format!("code is expected: start with `quote {}`", self.stage_name(a)))
            }
            Ok(TypeShape::Forall(a, _)) => {
                report.help(format!("bind the stage first: `/\\{}.`", a.name()))
            }
            _ => report,
        }
        .into()
    }

    #[cold]
    pub(crate) fn needs_annotation(&self, binder: &surface::Binder) -> Failure {
        let name = &self.tree[binder.name];
        Report::new(
            Code::Type,
            Some(binder.span),
            format!("the type of `{name}` is not known here"),
        )
        .help(format!("write it: `{name} : T`"))
        .into()
    }

    #[cold]
    pub(crate) fn needs_result_type(&self, binder: &surface::Binder) -> Failure {
        let message =
            format!("`{}` is recursive, so it needs a result type", &self.tree[binder.name]);
        Report::new(Code::Type, Some(binder.span), message)
            .help("write `: T` before the `=`")
            .into()
    }

    #[cold]
    pub(crate) fn recursive_value(&self, binder: &surface::Binder, body: ExprId) -> Failure {
        let message =
            format!("`{}` is recursive, so it must be a function", &self.tree[binder.name]);
        let help = match self.tree[body] {
            Expr::Staged(..) | Expr::Name(_) | Expr::App(..) => {
                format!("its body must start with a λ: write `\\x. {} x`", self.show_source(body))
            }
            _ => "give it a parameter".into(),
        };
        Report::new(Code::Type, Some(binder.span), message).help(help).into()
    }

    #[cold]
    pub(crate) fn too_few_indices(&mut self, expr: ExprId, kind: Value) -> Failure {
        let kind = self.show_kind(kind);
        let label = format!("this has the kind `{kind}`");
        let report = self.at(Code::Kind, expr, "this type is given too few arguments");
        let (report, written) = (report.label(self.tree.span(expr), label), self.show_source(expr));
        match &*kind {
            "Nat -> *" => report.help(format!(
                "add its size, as in `({written} 3)`. For any size, write `({written} n)` after the parameter `{{n : Nat}}`"
            )),
            "* -> *" => report.help(format!("add the type that it holds, as in `({written} Int)`")),
            _ => report,
        }
        .into()
    }

    #[cold]
    pub(crate) fn kind_mismatch(&mut self, expr: ExprId, expected: Value, found: Value) -> Failure {
        let message = format!(
            "expected a type of the kind `{}`, found `{}`",
            self.show_kind(expected),
            self.show_kind(found)
        );
        self.at(Code::Kind, expr, message).into()
    }

    #[cold]
    pub(crate) fn undetermined_type(&self, expr: Option<ExprId>) -> Failure {
        let report = Report::new(
            Code::Implicit,
            expr.map(|expr| self.tree.span(expr)),
            "nothing determines the type of this",
        );
        report.help("write it: `(… : T)`").into()
    }

    #[cold]
    pub(crate) fn undetermined(&self, site: ExprId, name: &str) -> Failure {
        self.at(Code::Implicit, site, format!("nothing determines the implicit argument `{name}`"))
            .help("give it, as in `f {3}` or for a stage `f @a`, or say what type the call has")
            .into()
    }
}
