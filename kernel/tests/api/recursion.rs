//! When a `fix` unfolds.

use crate::lab::Lab;
use lmd_kernel::{Arena, ErrorKind, Global, Operator};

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

/// The one known exception to the stage substitution lemma: `α ↦ ε` makes a number of a parameter
/// `▷α Nat`, and so moves the guard. An equation is lost, and none is gained that is false.
#[test]
fn running_a_stage_can_move_the_guard() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (a, n) = (lab.context.assume_stage("a"), lab.assume("n", nat, &[]));
    // (λv:Vector ((fix f. λc:first. λk:Nat. k) argument 0). v) nil
    let term = |first, argument| {
        let ty = b.arrow(first, b.arrow(nat, nat));
        let second = b.fix("f", ty, |_| b.lam("c", first, |_| b.lam("k", nat, |k| k)));
        let size = b.app(second, [argument, b.nat(0)]);
        b.app(b.lam("v", lab.vector(size), |v| v), [b.constant(Global::NIL)])
    };
    assert_eq!(lab.normal(term(b.code(a, nat), b.quote(a, b.csp(a, n)))), "nil");
    assert_eq!(lab.refusal(term(nat, n)), ErrorKind::Type);
}
