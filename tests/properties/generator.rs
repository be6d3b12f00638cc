//! That the other properties can fail: the generator's spread, its shrinking, and the report.

use crate::execution::run_to_end;
use crate::harness::{
    Case, Outcome, Stop, ensure, every_form, for_all, report, run, unless_corner,
};
use crate::tree::{Site, sites};
use lmd_kernel::{Global, Number, Operator, Role, TermView, TypeView};
use lmd_reference::internal::{Expr, Part};
use lmd_reference::{Options, Rule, Sample, Variables};
use quickcheck::Arbitrary;

fn former(site: &Site) -> &'static str {
    match site.expr {
        Expr::Term(term) => match term.view() {
            TermView::Var(_) => "x",
            TermView::Const(Global::GET) => "get",
            TermView::Const(Global::FOLD) => "fold",
            TermView::Const(Global::BUILD) => "build",
            TermView::Const(Global::PUSH) => "push",
            TermView::Const(Global::SET | Global::UPDATE) => "set or update",
            TermView::Const(global) if Sample::signature().find("fork") == Some(global) => "fork",
            TermView::String(_) => "String literal",
            TermView::Const(Global::FROM_BYTES) => "fromBytes",
            TermView::Float(_) => "Float literal",
            TermView::Binary(_, Number::Float, ..) => "Float operator",
            TermView::Const(global) if global.role() == Role::Definition => "definition",
            TermView::Const(global) if global.role() == Role::Primitive => "primitive",
            TermView::Const(_) => "constant",
            TermView::Lam(..) => "λ",
            TermView::App(..) => "M N",
            TermView::Quote(..) => "▶",
            TermView::Splice(..) => "◀",
            TermView::Csp(..) => "%",
            TermView::StageLam(..) => "Λ",
            TermView::StageApp(_, stage) => ["M ε", "M α", "M αβ", "M αβγ"][stage.len().min(3)],
            TermView::Let(_, None, ..) => "let x",
            TermView::Let(..) => "let x : τ",
            TermView::Fix(_, ty, _)
                if let TypeView::Pi(_, domain, _) = ty.view()
                    && let TypeView::TypeApp(..) = domain.view() =>
            {
                "fix on a tree"
            }
            TermView::Fix(..) => "fix f",
            TermView::Member(..) => "member",
            TermView::LetGroup(..) => "let rec",
            TermView::If(..) => "if M",
            TermView::Match(..) => "match M",
            TermView::Binary(operator, ..) if operator.is_comparison() => "comparison",
            TermView::Binary(_, Number::Nat, ..) => "Nat arithmetic",
            TermView::Binary(..) => "Int arithmetic",
            TermView::Negate(_) => "-M",
            TermView::Int(_) => "Int literal",
            TermView::Nat(_) => "Nat literal",
            TermView::Bool(_) => "Bool literal",
            TermView::TypeApp(..) => "M τ",
            TermView::Case(_) => "match on data",
            other => panic!("the generator has no rule for {other:?}"),
        },
        Expr::Type(ty) => match ty.view() {
            TypeView::Const(global) if global.role() == Role::Abbreviation => "abbreviation",
            TypeView::Pi(..) => "Π",
            TypeView::Code(..) => "▷",
            TypeView::Forall(..) => "∀",
            TypeView::App(..) => "τ M",
            TypeView::Var(_) => "T",
            TypeView::Quote(..) => "type of a later stage",
            TypeView::If(..) | TypeView::Match(..) | TypeView::Case(_) => "computed type",
            _ => "X",
        },
    }
}

#[test]
fn terms_are_well_typed_and_have_every_form() {
    let tally = for_all(every_form(), |case| {
        let (judgment, limits) = (case.judgment.clone(), case.limits.clone());
        case.check(&judgment)?;
        case.note(["at ε", "at α", "at αβ", "at αβγ"][judgment.stage_length()]);
        let redexes = judgment.redexes(&limits)?;
        for site in sites(&judgment, judgment.term()) {
            case.note(former(&site));
            if site.in_type && matches!(former(&site), "▶" | "◀" | "%") {
                case.note("staging in an index");
            }
            if site.in_type && redexes.iter().any(|redex| redex.path() == site.path) {
                case.note("redex in an index");
            }
        }
        Ok(())
    });
    let common = ["x", "λ", "M N", "▶", "◀", "%", "Λ", "M ε", "constant", "τ M", "Nat arithmetic"];
    tally.require(&common.map(|label| (label, 25.0)));
    tally.require(&["Int literal", "Nat literal", "at ε", "at α"].map(|label| (label, 25.0)));
    let regular = ["definition", "primitive", "M α", "let x", "let x : τ", "if M", "match M"];
    tally.require(&regular.map(|label| (label, 10.0)));
    let regular = ["Int arithmetic", "Bool literal", "staging in an index", "redex in an index"];
    tally.require(&regular.map(|label| (label, 10.0)));
    let rare = ["M αβ", "M αβγ", "fix f", "comparison", "-M", "Π", "▷", "∀", "abbreviation"];
    tally.require(&rare.map(|label| (label, 2.0)));
    tally.require(&[("M τ", 25.0), ("match on data", 25.0), ("T", 10.0), ("computed type", 10.0)]);
    let numeric = ["get", "fold", "build", "push", "Float literal", "Float operator"];
    tally.require(&numeric.map(|label| (label, 2.0)));
    tally.require(&[("String literal", 2.0), ("fromBytes", 0.5), ("set or update", 1.0)]);
    tally.require(&[("fork", 2.0), ("fix on a tree", 2.0), ("type of a later stage", 1.0)]);
    tally.require(&[("member", 1.0), ("let rec", 1.0)]);
    tally.require(&[("at αβ", 10.0), ("at αβγ", 2.0)]);
}

/// How many `Nat` sums or products lie inside one another, each under a binder or in a branch.
fn nesting(expr: Expr) -> usize {
    let is_polynomial = |expr: Expr| {
        matches!(
            expr.term_view(),
            Some(TermView::Binary(Operator::Add | Operator::Mul, Number::Nat, ..))
        )
    };
    let is_if = matches!(expr.term_view(), Some(TermView::If(..)));
    let depth = |part: &Part| {
        nesting(part.expr) + usize::from((part.binds > 0 || is_if) && is_polynomial(part.expr))
    };
    expr.parts().iter().map(depth).max().unwrap_or(0)
}

#[test]
fn normal_forms_have_sizes_inside_stuck_terms_inside_sizes() {
    let tally = for_all(every_form(), |case| {
        let normal = unless_corner(case.judgment.normalize(&case.limits))?;
        case.note(["flat", "1 deep", "2 deep", "3 deep"][nesting(normal.term().into()).min(3)]);
        Ok(())
    });
    tally.require(&[("2 deep", 3.0), ("3 deep", 2.0)]);
}

const RULES: [&str; 9] = ["beta", "splice", "stage", "delta", "fix", "if", "match", "let", "prim"];

#[test]
fn full_reduction_uses_every_rule_and_both_outcomes_of_erasure() {
    let tally = for_all(every_form(), |case| {
        let mut current = case.judgment.clone();
        for _ in 0..100 {
            let Some(first) = current.redexes(&case.limits)?.into_iter().next() else { break };
            case.note(first.rule().name());
            current = unless_corner(current.contract(&first, &case.limits))?;
        }
        let normal = unless_corner(current.normalize(&case.limits))?;
        for site in sites(&normal, normal.term()).iter().filter(|site| !site.in_type) {
            match site.expr.term_view() {
                Some(TermView::Csp(_, body)) => case.note(match body.view() {
                    TermView::Var(_) | TermView::Csp(..) => "stuck % on a variable",
                    _ => "stuck % on a larger term",
                }),
                Some(TermView::Splice(..)) => case.note("stuck ◀"),
                _ => {}
            }
        }
        Ok(())
    });
    tally.require(&RULES.map(|rule| (rule, 5.0)));
    tally.require(&[(Rule::Erase.name(), 20.0), ("stuck % on a variable", 10.0)]);
    tally.require(&[("stuck % on a larger term", 3.0), ("stuck ◀", 1.0)]);
}

#[test]
fn execution_uses_every_rule() {
    let tally = for_all(every_form().variables(Variables::None), |case| {
        let ended = run_to_end(case, case.judgment.clone(), |case, _, (rule, _)| {
            case.note(rule.name());
            Ok(())
        });
        ended.map(drop)
    });
    tally.require(&RULES.map(|rule| (rule, 5.0)));
}

#[test]
fn shrinking_keeps_terms_well_typed_and_within_their_options() {
    fn shrinks_well(case: &mut Case) -> Outcome {
        let Some(smaller) = case.sample.shrink().take(1 + case.random.below(3)).last() else {
            return Ok(());
        };
        case.note("shrunk");
        let judgment = smaller.build(case.arena, &case.limits)?;
        let was_closed = case.judgment.context().is_empty();
        ensure!(!was_closed || judgment.context().is_empty(), "{judgment:?} is open");
        case.check(&judgment).map(drop)
    }
    for variables in [Variables::None, Variables::Any] {
        for_all(every_form().variables(variables), shrinks_well).require(&[("shrunk", 80.0)]);
    }
}

#[test]
fn a_false_property_is_reported_with_its_seed_and_a_small_term() {
    fn has_no_if(case: &mut Case) -> Outcome {
        let sites = sites(&case.judgment, case.judgment.term());
        ensure!(sites.iter().all(|site| former(site) != "if M"), "{} nodes", sites.len());
        Ok(())
    }
    let failure = |seed| {
        let sample = Sample::new(seed, Options::default().size(40));
        let Err(Stop::Fail(why)) = run(&sample, has_no_if) else { return None };
        Some((seed, why.clone(), report(sample, why, has_no_if)))
    };
    let nodes = |why: &str| -> usize {
        why.lines().last().and_then(|line| line.strip_suffix(" nodes")?.parse().ok()).unwrap()
    };
    let (mut before, mut after) = (0, 0);
    for (seed, why, report) in (0..).filter_map(failure).take(10) {
        assert!(
            report.starts_with(&format!("replay with LMD_SEED={seed} LMD_CASES=1")),
            "{report}"
        );
        let surface = report.split("in the core").next().unwrap();
        assert!(surface.contains("if ") && surface.is_ascii(), "{report}");
        (before, after) = (before + nodes(&why), after + nodes(&report));
    }
    assert!(after * 5 < before, "{before} nodes shrank only to {after}");
}
