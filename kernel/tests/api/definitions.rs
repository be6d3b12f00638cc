//! Definitions unfold in types, and stay folded where that says more or costs less.

use crate::lab::Lab;
use lmd_kernel::{Arena, Global, Operator};

#[test]
fn a_type_is_given_in_the_words_of_the_program() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let two = lab.define("two", nat, b.nat(2));
    let next = lab.define("next", b.arrow(nat, nat), b.lam("n", nat, |n| lab.plus(n, 1)));
    let spin = lab.define("spin", b.arrow(nat, nat), lab.endless());
    let zeros = lab.constant("zeros", b.pi("n", nat, |n| lab.vector(n)));
    let n = lab.assume("n", nat, &[]);
    let call = b.app(zeros, [lab.on_nats(b.app(next, [n]), Operator::Mul, two)]);
    assert_eq!(lab.type_of(call), "Vector (next n * two)");
    assert_eq!(lab.type_of(b.app(zeros, [lab.plus(two, 1)])), "Vector (two + 1)");
    assert_eq!(lab.type_of(b.app(zeros, [lab.on_nats(n, Operator::Sub, two)])), "Vector (n - two)");
    assert_eq!(lab.normal(call), "zeros ((2 * n) + 2)");
    assert_eq!(lab.normal(b.lam("v", lab.vector(two), |_| two)), "λv:Vector two. 2");
    assert_eq!(lab.normal(b.app(spin, [n])), "(fix f:(Π_:Nat. Nat). λn:Nat. f n) n");
    let stuck = lab.term(b.app(spin, [n])).head(&lab.limits).unwrap();
    assert_eq!(format!("{stuck:?}"), "Stuck(spin n)");
}

#[test]
fn a_let_unfolds_in_types_and_does_not_outlive_its_body() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let zeros = lab.constant("zeros", b.pi("n", nat, |n| lab.vector(n)));
    let empty = |n| b.app(b.lam("v", lab.vector(n), |v| v), [b.constant(Global::NIL)]);
    assert_eq!(lab.type_of(b.let_in("n", b.nat(0), empty)), "Vector 0");

    // The inner `let` is gone when the type is read, and another variable has taken its level.
    let inner = |m| b.let_in("k", lab.plus(m, 1), |k| b.lam("x", nat, |_| b.app(zeros, [k])));
    let term = b.let_in("f", b.let_in("m", b.nat(2), inner), |f| b.app(f, [b.nat(9)]));
    let ty = lab.term(term).ty(&lab.limits).unwrap();
    assert_eq!(ty.normalize(&lab.limits).unwrap().to_string(), "Vector 3");

    let wrong = |n| b.app(b.lam("v", lab.vector(lab.plus(n, 1)), |v| v), [b.app(zeros, [n])]);
    let term = b.lam("x", nat, |x| b.lam("y", nat, |_| b.let_in("n", x, wrong)));
    let message = lab.context.infer(term, &lab.limits).unwrap_err().to_string();
    assert!(message.starts_with("expected `Vector (n + 1)`, found `Vector n`"), "{message}");
}

#[test]
fn equal_calls_are_equal_without_running() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let spin = lab.define("spin", b.arrow(nat, nat), lab.endless());
    let alias = lab.define("alias", b.arrow(nat, nat), spin);
    let wrap = lab.define("wrap", b.arrow(nat, nat), b.lam("n", nat, |n| b.app(spin, [n])));
    let result = lab.define("result", nat, b.app(spin, [b.nat(2)]));
    let (left, right) = (b.app(spin, [b.nat(2)]), b.app(spin, [lab.plus(b.nat(1), 1)]));
    assert!(lab.convertible(left, right));
    assert!(lab.convertible(lab.plus(left, 1), lab.plus(right, 1)));
    // The later definition unfolds first, so it meets the earlier one before that runs.
    for other in [b.app(alias, [b.nat(2)]), b.app(wrap, [b.nat(2)]), result] {
        assert!(lab.convertible(left, other) && lab.convertible(other, left));
    }
    let cast =
        |from, to| b.lam("v", lab.vector(from), |v| b.app(b.lam("w", lab.vector(to), |w| w), [v]));
    let both_ways = |x| b.let_in("y", x, |y| b.let_in("_", cast(x, y), |_| cast(y, left)));
    assert!(lab.context.infer(b.let_in("x", left, both_ways), &lab.limits).is_ok());
}

#[test]
fn calls_with_different_parts_may_still_be_equal() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let spin = lab.define("spin", b.arrow(nat, nat), lab.endless());
    let zero = lab.define("zero", b.arrow(nat, nat), b.lam("n", nat, |_| b.nat(0)));
    let same = lab.define("same", b.arrow(nat, nat), b.lam("n", nat, |n| n));
    let on = |function, n| b.app(function, [b.nat(n)]);
    assert!(lab.convertible(on(zero, 1), on(zero, 2)));
    assert!(
        !lab.convertible(on(same, 1), on(same, 2)) && !lab.convertible(on(same, 1), on(zero, 1))
    );
    let (sum, product) = (Operator::Add, Operator::Mul);
    let both = |operator| lab.on_nats(on(same, 3), operator, on(same, 3));
    assert!(!lab.convertible(both(sum), both(product)));
    // Comparing the arguments never ends, and is given up.
    assert!(lab.convertible(b.app(zero, [on(spin, 1)]), b.app(zero, [on(spin, 2)])));
}
