//! When a `fix` unfolds.

use crate::lab::Lab;
use lmd_kernel::{Arena, Global, Guard, Limits, Operator, TermView};

#[test]
fn fix_unfolds_on_a_literal_or_a_successor() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let n = lab.assume("n", nat, &[]);
    let double = b.fix("f", b.arrow(nat, nat), |f| {
        b.lam("k", nat, |k| b.match_nat(k, |_| nat, b.nat(0), |m| lab.plus(b.app(f, [m]), 2)))
    });
    assert_eq!(lab.normal(b.app(double, [b.nat(3)])), "6");
    assert!(lab.equivalent(b.app(double, [lab.plus(n, 2)]), lab.plus(b.app(double, [n]), 4)));
    for stuck in [n, lab.on_nats(n, Operator::Add, n)] {
        assert!(lab.normal(b.app(double, [stuck])).starts_with("(fix f"));
    }
    assert!(!lab.equivalent(b.app(double, [n]), b.app(lab.endless(), [n])));
}

#[test]
fn the_guard_is_the_first_number_among_the_parameters() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, bool, .. } = lab;
    let (x, p) = (lab.assume("x", int, &[]), lab.assume("p", bool, &[]));
    let ty = b.forall("a", |a| b.arrow(bool, b.code(a, b.arrow(int, b.arrow(int, int)))));
    let first = b.fix("f", ty, |_| {
        b.stage_lam("a", |a| {
            b.lam("q", bool, |_| b.quote(a, b.lam("i", int, |i| b.lam("j", int, |_| i))))
        })
    });
    let call = |i, j| lab.normal(b.app(b.stage_app(first, &[]), [p, i, j]));
    assert_eq!(call(b.int(1), x), "1");
    assert!(call(x, b.int(1)).starts_with("(fix f"));

    let unguarded = b.fix("f", b.arrow(bool, bool), |_| b.lam("q", bool, |q| q));
    assert!(lab.normal(b.app(unguarded, [b.bool(true)])).starts_with("(fix f"));
}

/// `α ↦ ε` makes a number of a parameter `▷α Nat`. Were that to move the guard, a term could check
/// before the substitution and not after it.
#[test]
fn running_a_stage_leaves_the_guard_where_it_was() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let n = lab.assume("n", nat, &[]);
    let second = |first| {
        let ty = b.arrow(first, b.arrow(nat, nat));
        b.fix("f", ty, |_| b.lam("c", first, |_| b.lam("k", nat, |k| k)))
    };
    let call = |function| b.app(function, [n, b.nat(0)]);
    let run = b.stage_app(b.stage_lam("a", |a| second(b.code(a, nat))), &[]);
    assert_eq!(lab.normal(call(run)), "0");
    assert!(lab.normal(call(second(nat))).starts_with("(fix f"));

    // The normal form has the type `Nat → Nat → Nat`, and keeps its guard when it is checked again.
    let limits = Limits::default();
    let normal = lab.context.infer(run, &limits).unwrap().normalize(&limits).unwrap();
    let TermView::Fix(f, ..) = normal.syntax().view() else { panic!("{normal}") };
    assert_eq!(f.guard(), Guard::At(1));
    for (guard, is_same) in
        [(Guard::At(1), true), (Guard::FirstNumber, false), (Guard::Never, false)]
    {
        let marked = lab.context.infer(b.guarded(second(nat), guard), &limits).unwrap();
        assert_eq!(marked.equivalent(&normal, &limits).unwrap().holds(), is_same);
    }
}

#[test]
fn a_marked_guard_is_known_if_it_is_a_literal_or_a_constructor_with_its_arguments() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (bool, empty, one) =
        (b.family(Global::BOOL, []), lab.vector(b.nat(0)), lab.vector(b.nat(1)));
    let (q, v) = (lab.assume("q", bool, &[]), lab.assume("v", empty, &[]));
    let cons = b.app(b.constant(Global::CONS), [b.nat(0), b.int(1)]);
    for (ty, argument, is_known) in [
        (bool, b.bool(false), true),
        (bool, q, false),
        (empty, b.constant(Global::NIL), true),
        (empty, v, false),
        (one, b.app(cons, [v]), true),
        (b.arrow(empty, one), cons, false),
    ] {
        let function = b.fix("f", b.arrow(ty, nat), |_| b.lam("x", ty, |_| b.nat(7)));
        let normal = lab.normal(b.app(b.guarded(function, Guard::At(0)), [argument]));
        assert_eq!(normal == "7", is_known, "{normal}");
    }
}

#[test]
fn a_limit_names_the_function_that_kept_unfolding_and_its_guard() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, bool, .. } = lab;
    let ty = b.arrow(bool, b.arrow(nat, nat));
    let named = b.fix("g", ty, |g| b.lam("p", bool, |p| b.lam("k", nat, |k| b.app(g, [p, k]))));
    let unnamed = b.fix("h", ty, |h| b.lam("p", bool, |p| b.app(h, [p])));
    let calls = [
        (b.app(lab.endless(), [b.nat(1)]), "`f` kept unfolding on its guard `n`", false),
        (b.app(named, [b.bool(true), b.nat(1)]), "`g` kept unfolding on its guard `k`", true),
        (b.app(unnamed, [b.bool(true), b.nat(1)]), "`h` kept unfolding on its guard `!2`", false),
    ];
    let (v, limits) = (lab.assume("v", lab.vector(b.nat(0)), &[]), Limits::default().steps(5_000));
    for (call, ending, has_other_parameters) in calls {
        let error = lab.context.check(v, lab.vector(call), &limits).unwrap_err();
        assert!(error.to_string().ends_with(ending), "{error}");
        assert_eq!(error.is_runaway(), has_other_parameters);
    }
}
