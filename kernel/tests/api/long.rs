//! Long contexts, and many calls in one.

use crate::lab::{Lab, M};
use crate::loops::repeated;
use lmd_kernel::internal::{Checker, TypeShape};
use lmd_kernel::{
    Arena, Binder, Global, Guard, Index, Number, Operator, Signature, TermView, TypeView,
};

#[test]
fn a_far_variable_is_found_from_a_long_context() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (limits, nat) = (lab.limits.clone(), lab.ty(lab.nat));
    let mut uses = Vec::new();
    for position in 0..700 {
        let x = lab
            .context
            .bind(Binder::new(arena.name(&format!("x{position}"))), &nat, &limits)
            .unwrap();
        uses.push(lab.context.variable(x, &limits).unwrap());
    }
    for (position, far) in uses.iter().enumerate().step_by(37) {
        let test = lab.term(lab.b.bool(true)).if_then_else(far, &uses[699], &limits).unwrap();
        assert_eq!(test.normalize(&limits).unwrap().to_string(), format!("x{position}"));
    }
}

/// The identity on `Nat`, as a definition that first loops so many times.
fn define_slow<'a>(lab: &mut Lab<'a>, rounds: u64) -> M<'a> {
    let Lab { b, nat, .. } = *lab;
    let slow = b.lam("n", nat, |n| repeated(lab, nat, |_, x| x, rounds, n));
    lab.define("slow", b.arrow(nat, nat), slow)
}

/// Two calls of one function are first compared by their arguments, which here never helps.
#[test]
fn wrong_guesses_in_one_call_leave_the_next_its_own() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let slow = define_slow(&mut lab, 3000);
    let zero = lab.define("zero", b.arrow(nat, nat), b.lam("n", nat, |_| b.nat(0)));
    let node = lab.constant("node", b.arrow(nat, b.arrow(nat, nat)));
    let chain = |offset: u64| {
        (0..30u64).fold(b.nat(0), |rest, k| {
            b.app(node, [b.app(zero, [b.app(slow, [b.nat(k + offset)])]), rest])
        })
    };
    for offset in [1, 0, 2, 0] {
        assert!(lab.equivalent(chain(0), chain(offset)));
    }
    assert!(!lab.equivalent(b.app(slow, [b.nat(1)]), b.app(slow, [b.nat(2)])));
}

/// `Takes (p : Bool) (n : Nat) = match n with 0 => Int | m + 1 => Int -> Takes p m`
#[test]
fn a_recursive_type_unfolds_on_its_guard_alone() {
    for (guard, unfolds) in
        [(Guard::At(1), [true, false]), (Guard::At(0), [false, true]), (Guard::Never, [false; 2])]
    {
        let arena = Arena::new();
        let mut lab = Lab::new(&arena);
        let Lab { b, int, nat, bool, .. } = lab;
        let (ty, variable) =
            (|view| arena.ty(view), |index| arena.term(TermView::Var(Index(index))));
        let number = ty(TypeView::Const(Global::INT));
        let body = |_: &Signature, itself| {
            let again = ty(TypeView::App(
                ty(TypeView::App(ty(TypeView::Const(itself)), variable(3))),
                variable(1),
            ));
            let longer = ty(TypeView::Pi(Binder::new("_"), number, again));
            Ok((ty(TypeView::Match(variable(0), number, (Binder::new("m"), longer))), guard))
        };
        let kind = b.kind_pi("p", bool, |_| b.kind_pi("n", nat, |_| b.star()));
        let takes = lab.declare(|signature, arena, limits| {
            signature.define_recursive_type(arena, "Takes", kind, body, limits)
        });
        let (p, n) = (lab.assume("p", bool, &[]), lab.assume("n", nat, &[]));
        let is_unfolded = |arguments| {
            !lab.ty(b.family(takes, arguments))
                .normalize(&lab.limits)
                .unwrap()
                .to_string()
                .starts_with("Takes")
        };
        assert_eq!(is_unfolded([p, b.nat(0)]), unfolds[0]);
        let mut checker = Checker::new(&arena, &lab.signature, &lab.limits);
        let closed = lab.ty(b.family(takes, [b.bool(true), b.nat(1)])).syntax();
        let closed = checker.evaluate(closed).unwrap();
        let shape = checker.nbe.type_shape(closed).unwrap();
        assert_eq!(matches!(shape, TypeShape::Stuck), guard == Guard::Never);
        if guard == Guard::At(0) {
            assert!(is_unfolded([b.bool(true), b.nat(0)]));
            continue;
        }
        assert_eq!(is_unfolded([b.bool(true), n]), unfolds[1]);
        let same = lab
            .ty(b.family(takes, [p, b.nat(2)]))
            .equivalent(&lab.ty(b.arrow(int, b.arrow(int, int))), &lab.limits);
        assert_eq!(same.unwrap().holds(), unfolds[0]);
    }
}

/// `let x₁ = first in … let xₙ = 0 in body x₁`
fn far_below<'a>(lab: &Lab<'a>, first: M<'a>, count: u32, body: &dyn Fn(M<'a>) -> M<'a>) -> M<'a> {
    let b = lab.b;
    let littering = b.let_in("_", b.nat(1), |_| b.nat(0));
    b.let_in("x", first, |x| (1..count).fold(body(x), |rest, _| b.let_in("_", littering, |_| rest)))
}

#[test]
fn a_far_variable_is_found_after_its_environment_has_moved() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let sum = lab.constant("sum", b.arrow(b.arrow(nat, nat), nat));
    let node = lab.constant("node", b.arrow(nat, b.arrow(nat, nat)));
    let under = |x, k| b.app(sum, [b.lam("i", nat, |i| b.app(node, [x, lab.plus(i, k)]))]);
    let body = |x| (0..12).fold(x, |rest, k| b.app(node, [under(x, k), rest]));
    let near = b.app(sum, [b.lam("j", nat, body)]);
    for count in [3, 40, 200] {
        let far = b.app(sum, [b.lam("j", nat, |j| far_below(&lab, j, count, &body))]);
        assert!(lab.equivalent(b.app(node, [far, far]), b.app(node, [near, near])));
    }
}

#[test]
fn a_term_of_a_short_context_is_used_in_a_long_one() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (limits, nat) = (lab.limits.clone(), lab.ty(lab.nat));
    let n = lab.assume("n", lab.nat, &[]);
    let next = lab.term(lab.plus(n, 1));
    for length in 1..=300 {
        let x = lab.context.bind(Binder::new("x"), &nat, &limits).unwrap();
        if [1, 128, 129, 300].contains(&length) {
            let sum = next.binary(Operator::Add, Number::Nat, &lab.term(x), &limits).unwrap();
            let expected = lab.term(lab.on_nats(n, Operator::Add, lab.plus(x, 1)));
            assert!(sum.equivalent(&expected, &limits).unwrap().holds());
        }
    }
}

#[test]
fn a_context_goes_on_under_a_longer_signature() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let f = lab.constant("f", b.arrow(nat, nat));
    let n = lab.assume("n", nat, &[]);
    assert_eq!(lab.type_of(b.app(f, [n])), "Nat");
    let earlier = lab.context.clone();
    let k = lab.constant("k", nat);
    lab.context = earlier.with_signature(&lab.signature).unwrap();
    assert_eq!(lab.type_of(lab.on_nats(b.app(f, [k]), Operator::Lt, n)), "Bool");
    assert!(earlier.infer(k, &lab.limits).is_err());
}

/// The first comparison uses up its patience on wrong guesses. The second needs a right one.
#[test]
fn each_comparison_has_patience_of_its_own() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let endo = b.arrow(nat, nat);
    let zero = lab.define("zero", endo, b.lam("n", nat, |_| b.nat(0)));
    let node = lab.constant("node", b.arrow(nat, endo));
    let endless = lab.define("endless", endo, lab.endless());
    let slow = define_slow(&mut lab, 1000);
    // `Lab` would change the shortcuts between the calls, which starts afresh.
    let same = |x, y| lab.term(x).convertible(&lab.term(y), &lab.limits).unwrap().holds();
    let hidden = |k| b.app(zero, [b.app(endless, [b.nat(k)])]);
    let both = |k| b.app(node, [hidden(k), hidden(k + 1)]);
    assert!(same(both(1), both(3)));
    let half = |n| lab.on_nats(b.app(endless, [n]), Operator::Div, b.nat(2));
    assert!(same(half(b.app(slow, [b.nat(1)])), half(b.nat(1))));
}
