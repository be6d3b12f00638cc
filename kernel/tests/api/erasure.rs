//! `%`: erased or stuck in equivalence, transparent in conversion, and put back in types.

use crate::lab::Lab;
use lmd_kernel::{Arena, ErrorKind, Global, Operator};

#[test]
fn csp_is_erased_exactly_when_the_normal_form_is_closed_and_keeps_to_its_stage() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, nat, .. } = lab;
    let k = lab.constant("k", b.forall("c", |c| b.code(c, int)));
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let (y, n) = (lab.assume("y", int, &[]), lab.assume("n", nat, &[]));
    let f = lab.assume("f", b.arrow(int, int), &[]);
    lab.move_to(&[a]);
    let normal = |term| lab.normal(b.csp(a, term));
    assert_eq!(normal(b.lam("x", int, |x| x)), "λx:Int. x");
    assert_eq!(normal(b.app(b.lam("x", int, |_| b.int(1)), [y])), "1");
    assert_eq!(normal(lab.on_nats(n, Operator::Mul, b.nat(0))), "0");
    assert_eq!(normal(b.lam("v", lab.vector(n), |v| v)), "λv:Vector (%a n). v");
    assert_eq!(normal(b.lam("x", int, |x| b.quote(c, b.csp(c, x)))), "λx:Int. ▶c (%c x)");
    assert_eq!(normal(b.lam("x", int, |_| y)), "%a (λx:Int. y)");
    assert_eq!(normal(lab.plus(lab.on_nats(n, Operator::Add, n), 1)), "%a ((2 * n) + 1)");
    assert_eq!(normal(lab.on_nats(n, Operator::Mul, b.nat(2))), "%a (2 * n)");
    assert_eq!(normal(b.app(f, [b.int(1)])), "%a (f 1)");
    assert_eq!(normal(b.app(b.constant(Global::TO_INT), [n])), "%a (toInt n)");
    assert_eq!(normal(lab.on_nats(n, Operator::Mul, n)), "%a (n * n)");

    lab.move_to(&[a, a]);
    let escaping = b.splice(a, b.stage_app(k, &[a]));
    assert_eq!(lab.normal(b.csp(a, escaping)), "%a (◀a (k @(a)))");
    assert_eq!(lab.normal(b.csp(a, b.lam("x", int, |_| escaping))), "%a (λx:Int. ◀a (k @(a)))");
    assert_eq!(lab.normal(b.csp(a, b.quote(a, escaping))), "▶a (◀a (k @(a)))");
}

#[test]
fn a_bound_variable_does_not_hide_a_free_one() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let a = lab.context.assume_stage("a");
    let term = b.lam("y", int, |y| {
        b.quote(a, b.csp(a, b.lam("x", int, |x| lab.on_ints(x, Operator::Add, y))))
    });
    assert_eq!(lab.normal(term), "λy:Int. ▶a (%a (λx:Int. x + y))");
    assert_eq!(lab.normal(b.app(term, [b.int(1)])), "▶a (λx:Int. x + 1)");
}

#[test]
fn erasure_looks_through_definitions() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let identity = lab.define("identity", b.arrow(int, int), b.lam("x", int, |x| x));
    let one = lab.define("one", b.arrow(int, int), b.lam("x", int, |_| b.int(1)));
    let a = lab.context.assume_stage("a");
    let y = lab.assume("y", int, &[]);
    lab.move_to(&[a]);
    assert!(lab.equivalent(b.csp(a, b.app(one, [y])), b.int(1)));
    assert!(lab.equivalent(b.csp(a, b.app(identity, [y])), b.csp(a, y)));
}

#[test]
fn only_conversion_moves_csp_into_a_term() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let b = lab.b;
    let a = lab.context.assume_stage("a");
    let (m, n) = (lab.assume("m", lab.nat, &[]), lab.assume("n", lab.nat, &[]));
    lab.move_to(&[a]);
    let outside = b.csp(a, lab.on_nats(m, Operator::Mul, n));
    let inside = lab.on_nats(b.csp(a, m), Operator::Mul, b.csp(a, n));
    assert!(lab.convertible(outside, inside) && !lab.equivalent(outside, inside));
    let normal = lab.ty(lab.vector(outside)).normalize(&lab.limits).unwrap();
    assert_eq!(normal.to_string(), "Vector ((%a m) * (%a n))");
}

#[test]
fn a_lifted_type_gets_its_csp_back() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let b = lab.b;
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let y = lab.assume("y", lab.nat, &[c]);
    let code = lab.assume("code", b.code(a, lab.nat), &[]);
    let v = lab.assume("v", b.code(c, lab.vector(y)), &[]);
    let w = lab.assume("w", lab.vector(b.splice(a, code)), &[a]);
    lab.move_to(&[a]);
    assert_eq!(lab.type_of(b.csp(a, v)), "▷c (Vector (◀c (%a (▶c y))))");
    lab.move_to(&[a, c]);
    assert_eq!(lab.type_of(b.csp(c, w)), "Vector (%c (◀a code))");
}

/// `Πz:Nat. Vector ◀a (g ▶a z)`, lifted from `a` to `ac`.
#[test]
fn a_type_that_cannot_be_written_is_a_stage_error() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let g = lab.assume("g", b.arrow(b.code(a, nat), b.code(a, nat)), &[]);
    let ty = b.pi("z", nat, |z| lab.vector(b.splice(a, b.app(g, [b.quote(a, z)]))));
    let f = lab.assume("f", ty, &[a]);
    lab.move_to(&[a, c]);
    assert_eq!(lab.term(b.csp(c, f)).ty(&lab.limits).unwrap_err().kind(), ErrorKind::Stage);
    assert_eq!(lab.type_of(b.app(b.csp(c, f), [b.nat(1)])), "Vector (%c (◀a (g (▶a 1))))");
}

#[test]
fn a_closed_call_is_erased_without_running() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let spin = lab.define("spin", b.arrow(nat, nat), lab.endless());
    let result = lab.define("result", nat, b.app(lab.endless(), [b.nat(0)]));
    let ignore = lab.define(
        "ignore",
        b.arrow(nat, nat),
        b.lam("n", nat, |_| b.app(lab.endless(), [b.nat(0)])),
    );
    let (a, n) = (lab.context.assume_stage("a"), lab.assume("n", nat, &[]));
    lab.move_to(&[a]);
    for endless in [result, b.app(spin, [b.nat(0)])] {
        assert!(lab.equivalent(b.csp(a, endless), endless));
    }
    // With equal bodies it does not matter whether Q-% applies.
    let open = b.csp(a, b.app(ignore, [n]));
    assert!(lab.equivalent(open, open));
}

/// A message has no `%`, so it can show even a type that has no way to be written.
#[test]
fn a_message_shows_types_without_csp() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let (n, code) = (lab.assume("n", nat, &[]), lab.assume("code", b.code(a, nat), &[]));
    let v = lab.assume(
        "v",
        lab.vector(lab.on_nats(b.csp(a, n), Operator::Sub, b.splice(a, code))),
        &[a],
    );
    lab.move_to(&[a, c]);
    let error = lab.context.check(b.csp(c, v), int, &lab.limits).unwrap_err();
    assert_eq!(error.mismatch().unwrap().found, "Vector (n - (◀a code))");
}

#[test]
fn a_type_argument_is_an_annotation_whatever_it_mentions() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let size = lab.constant("size", b.type_pi("T", &[], |_| nat));
    let (a, n) = (lab.context.assume_stage("a"), lab.assume("n", nat, &[]));
    lab.move_to(&[a]);
    let persisted = b.csp(a, b.type_app(size, &[], lab.vector(n)));
    assert!(lab.equivalent(persisted, b.type_app(size, &[], nat)));
}

/// What is known of a value must not pass to one that takes its place after a collection.
#[test]
fn open_and_closed_terms_are_told_apart_call_after_call() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (f, k) = (lab.constant("f", b.arrow(nat, nat)), lab.constant("k", nat));
    let (a, n) = (lab.context.assume_stage("a"), lab.assume("n", nat, &[]));
    lab.move_to(&[a]);
    for (leaf, stays) in [(k, false), (n, true)].repeat(3) {
        let long = (0..300).fold(leaf, |x, _| b.app(f, [x]));
        let function = b.lam("i", nat, |i| lab.on_nats(i, Operator::Add, long));
        let normal = lab.term(b.csp(a, function)).normalize(&lab.limits).unwrap();
        assert_eq!(normal.to_string().starts_with('%'), stays);
    }
}
