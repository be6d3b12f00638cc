//! A function that makes costly calls is run once on a variable, and the result is copied.

use crate::lab::{Lab, M, T};
use crate::loops::repeated;
use lmd_kernel::Arena;

/// `body`, given a way to put 900 applications that do nothing around a term. That makes a function
/// worth a template.
pub fn with_delay<'a>(
    lab: &Lab<'a>,
    ty: T<'a>,
    body: impl FnOnce(&dyn Fn(M<'a>) -> M<'a>) -> M<'a>,
) -> M<'a> {
    let b = lab.b;
    let thirty = |f, x| (0..30).fold(x, |x, _| b.app(f, [x]));
    let idle = b.let_in("identity", b.lam("x", ty, |x| x), |f| b.lam("x", ty, |x| thirty(f, x)));
    b.let_in("idle", idle, |f| body(&|term| thirty(f, term)))
}

/// In each round `k`, makes `λx. body k x` anew and applies it twelve times over.
fn run_fresh_closures<'a>(
    lab: &Lab<'a>,
    ty: T<'a>,
    body: impl Fn(M<'a>, M<'a>) -> M<'a>,
    start: M<'a>,
) {
    const ROUNDS: u64 = 60;
    let b = lab.b;
    let twelve = |f: &dyn Fn(_) -> _, x| (0..12).fold(x, |x, _| f(x));
    let term = with_delay(lab, ty, |delay| {
        let function = |k| b.lam("x", ty, |x| body(k, delay(x)));
        let round = |k, x| b.let_in("f", function(k), |f| twelve(&|x| b.app(f, [x]), x));
        repeated(lab, ty, round, ROUNDS, start)
    });
    let expected = (1..=ROUNDS).rfold(start, |x, k| twelve(&|x| body(b.nat(k), x), x));
    assert!(lab.equivalent(term, expected));
}

#[test]
fn results_of_each_shape() {
    type Shape<'a> = fn(&Lab<'a>, [M<'a>; 4], M<'a>) -> M<'a>;
    let arena = Arena::new();
    let shapes: [Shape; 5] = [
        |lab, [s, ..], x| lab.b.app(s, [lab.b.app(s, [lab.b.app(s, [x])])]),
        |lab, [s, pair, ..], x| lab.b.app(pair, [lab.b.app(s, [lab.b.int(3)]), x]),
        |lab, [s, _, v, _], x| lab.b.app(v, [lab.b.app(s, [x])]),
        |lab, [s, ..], x| lab.b.app(s, [lab.b.negate(x)]),
        |lab, [_, pair, _, older], x| lab.b.app(pair, [older, x]),
    ];
    for shape in shapes {
        let mut lab = Lab::new(&arena);
        let Lab { b, int, .. } = lab;
        let endo = b.arrow(int, int);
        let (s, pair) = (lab.constant("s", endo), lab.constant("pair", b.arrow(int, endo)));
        let (v, y) = (lab.assume("v", endo, &[]), lab.assume("y", int, &[]));
        let shape = |older, x| shape(&lab, [s, pair, v, older], x);
        let function = b.let_in("older", b.app(s, [y]), |older| {
            with_delay(&lab, int, |delay| b.lam("x", int, |x| shape(older, delay(x))))
        });
        let expected = (0..200).fold(y, |x, _| shape(b.app(s, [y]), x));
        assert_eq!(
            lab.normal(b.let_in("f", function, |f| (0..200).fold(y, |x, _| b.app(f, [x])))),
            lab.term(expected).to_string()
        );
    }
}

/// Copying `g y` is right for a stuck `g`, but would leave a redex if `g` is a λ.
#[test]
fn an_argument_that_is_applied_still_computes() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let endo = b.arrow(int, int);
    let pair = lab.constant("pair", b.arrow(int, endo));
    let y = lab.assume("y", int, &[]);
    let function = with_delay(&lab, endo, |delay| b.lam("g", endo, |g| b.app(delay(g), [y])));
    let argument = |k| match k % 50 {
        49 => b.lam("x", int, |x| b.negate(x)),
        _ => b.app(pair, [b.int(k)]),
    };
    let result = |k| if k % 50 == 49 { b.negate(y) } else { b.app(argument(k), [y]) };
    let calls = |f| (0..200).rfold(y, |rest, k| b.app(pair, [b.app(f, [argument(k)]), rest]));
    let expected = (0..200).rfold(y, |rest, k| b.app(pair, [result(k), rest]));
    assert_eq!(lab.normal(b.let_in("f", function, calls)), lab.term(expected).to_string());
}

/// Each round makes a closure of its own, where a collection may have freed an earlier one.
#[test]
fn a_template_goes_with_its_closure() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let node = lab.constant("node", b.arrow(nat, b.arrow(nat, nat)));
    let y = lab.assume("y", nat, &[]);
    run_fresh_closures(&lab, nat, |k, x| b.app(node, [k, x]), y);
}

/// No template can hold `-x`, so each try is wasted, and tries must become rare.
#[test]
fn closures_that_never_repay_a_template() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let (s, y) = (lab.constant("s", b.arrow(int, int)), lab.assume("y", int, &[]));
    run_fresh_closures(&lab, int, |_, x| b.app(s, [b.negate(x)]), y);
}
