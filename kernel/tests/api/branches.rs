//! `if`, `match` and the built-in functions.

use crate::lab::Lab;
use lmd_kernel::{Arena, Global};

#[test]
fn only_the_branch_taken_is_evaluated() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (p, n) = (lab.assume("p", lab.bool, &[]), lab.assume("n", nat, &[]));
    let endless = b.app(lab.endless(), [b.nat(0)]);
    assert_eq!(lab.normal(b.if_then_else(b.bool(true), n, endless)), "n");
    assert_eq!(lab.normal(b.if_then_else(b.bool(false), endless, n)), "n");
    assert_eq!(lab.normal(b.match_nat(b.nat(0), |_| nat, n, |_| endless)), "n");
    assert_eq!(lab.normal(b.match_nat(lab.plus(n, 2), |_| nat, endless, |m| m)), "n + 1");

    let stuck = |yes, no| b.if_then_else(p, b.nat(yes), lab.plus(b.nat(no), 0));
    assert_eq!(lab.normal(stuck(1, 2)), "if p then 1 else 2");
    assert!(!lab.equivalent(stuck(1, 2), stuck(1, 3)) && !lab.equivalent(stuck(1, 2), stuck(3, 2)));
    let stuck = b.match_nat(n, |_| nat, n, |m| m);
    assert_eq!(lab.normal(stuck), "match n as k return Nat with 0 => n | m + 1 => m");
}

#[test]
fn built_in_functions_compute_on_what_they_know() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let ty = b.pi("n", nat, |n| b.arrow(int, b.arrow(lab.vector(n), lab.vector(lab.plus(n, 1)))));
    let snoc = lab.constant("snoc", ty);
    let n = lab.assume("n", nat, &[]);
    let (x, v) = (lab.assume("x", int, &[]), lab.assume("v", lab.vector(n), &[]));
    let [cons, head, tail, not, to_int] =
        [Global::CONS, Global::HEAD, Global::TAIL, Global::NOT, Global::TO_INT]
            .map(|g| b.constant(g));
    let on = |function, maker| lab.normal(b.app(function, [n, b.app(maker, [n, x, v])]));
    assert_eq!([on(head, cons), on(tail, cons), on(head, snoc)], ["x", "v", "head n (snoc n x v)"]);
    assert_eq!([false, true].map(|p| lab.normal(b.app(not, [b.bool(p)]))), ["true", "false"]);
    assert_eq!([b.nat(3), n].map(|n| lab.normal(b.app(to_int, [n]))), ["3", "toInt n"]);
    assert!(lab.equivalent(b.app(head, [b.nat(1)]), b.app(head, [lab.plus(b.nat(0), 1)])));
}
