//! Each form that a prepared function has an instruction for, in a loop that is long enough to prepare it.

use crate::lab::{Lab, M, T};
use crate::loops::repeated;
use lmd_kernel::{Arena, Global, Operator};

const ROUNDS: u64 = 1500;

/// `λx₁ … xₙ : Nat. body [x₁, …, xₙ]`
fn function<'a>(
    lab: &Lab<'a>,
    count: usize,
    bound: Vec<M<'a>>,
    body: &dyn Fn(&[M<'a>]) -> M<'a>,
) -> M<'a> {
    if bound.len() == count {
        return body(&bound);
    }
    lab.b.lam("x", lab.nat, |x| function(lab, count, [bound, vec![x]].concat(), body))
}

fn sum<'a>(lab: &Lab<'a>, parts: &[M<'a>]) -> M<'a> {
    parts.iter().fold(lab.b.nat(0), |sum, &part| lab.on_nats(sum, Operator::Add, part))
}

/// `step` applied to the round and the total, which starts at 0.
fn total<'a>(lab: &Lab<'a>, helper: M<'a>, step: impl Fn(M<'a>, M<'a>, M<'a>) -> M<'a>) -> u64 {
    let b = lab.b;
    let with = |helper| {
        b.let_in("step", function(lab, 2, vec![], &|x| step(helper, x[0], x[1])), |step| {
            repeated(lab, lab.nat, |k, x| b.app(step, [k, x]), ROUNDS, b.nat(0))
        })
    };
    lab.normal(b.let_in("helper", helper, with)).parse().unwrap()
}

#[test]
fn calls_and_tail_calls_of_each_length() {
    for count in 1..=11 {
        let arena = Arena::new();
        let lab = &Lab::new(&arena);
        let b = lab.b;
        let arguments = |x| (0..count).map(move |at| if at == 0 { x } else { b.nat(1) });
        let direct = function(lab, count, vec![], &|xs| sum(lab, xs));
        // The `let` keeps it from taking all its arguments at once.
        let staggered = b.lam("first", lab.nat, |first| {
            b.let_in("next", first, |first| {
                function(lab, count - 1, vec![], &|rest| sum(lab, &[&[first], rest].concat()))
            })
        });
        for helper in [direct, staggered] {
            assert_eq!(
                total(lab, helper, |f, _, x| b.app(f, arguments(x))),
                ROUNDS * (count as u64 - 1)
            );
            assert_eq!(
                total(lab, helper, |f, _, x| lab.plus(b.app(f, arguments(x)), 1)),
                ROUNDS * count as u64
            );
        }
    }
}

#[test]
fn closures_that_capture_each_number_of_variables() {
    for count in 0..=7 {
        let arena = Arena::new();
        let lab = &Lab::new(&arena);
        let b = lab.b;
        let later = |xs: &[_]| b.lam("y", lab.nat, |y| sum(lab, &[&xs[1..], &[y]].concat()));
        let made =
            function(lab, count + 1, vec![], &|xs| b.let_in("g", later(xs), |g| b.app(g, [xs[0]])));
        let returned = function(lab, count + 1, vec![], &|xs| b.let_in("_", xs[0], |_| later(xs)));
        let twos = || (0..count).map(|_| b.nat(2));
        assert_eq!(
            total(lab, made, |f, _, x| b.app(f, [x].into_iter().chain(twos()))),
            2 * ROUNDS * count as u64
        );
        assert_eq!(
            total(lab, returned, |f, k, x| b.app(f, [k].into_iter().chain(twos()).chain([x]))),
            2 * ROUNDS * count as u64
        );
    }
}

#[test]
fn tests_and_operators() {
    use Operator::*;
    let arena = Arena::new();
    let lab = &Lab::new(&arena);
    let (b, unused) = (lab.b, lab.b.nat(0));
    let int = |k| b.app(b.constant(Global::TO_INT), [k]);
    for (operator, hits) in
        [(Eq, 1), (Ne, ROUNDS - 1), (Lt, 99), (Le, 100), (Gt, ROUNDS - 100), (Ge, ROUNDS - 99)]
    {
        let on_nats = |k| lab.on_nats(k, operator, b.nat(100));
        assert_eq!(
            total(lab, unused, |_, k, x| b.if_then_else(on_nats(k), lab.plus(x, 1), x)),
            hits
        );
        let on_ints = |k| lab.on_ints(b.int(-100), operator, b.negate(int(k)));
        assert_eq!(
            total(lab, unused, |_, k, x| sum(
                lab,
                &[x, b.if_then_else(on_ints(k), b.nat(1), b.nat(0))]
            )),
            hits
        );
    }
    type Model = fn(u64) -> u64;
    let models: [(_, Model); 4] =
        [(Sub, |k| k.saturating_sub(7)), (Mul, |k| k * 7), (Div, |k| k / 7), (Mod, |k| k % 7)];
    for (operator, model) in models {
        assert_eq!(
            total(lab, unused, |_, k, x| sum(lab, &[x, lab.on_nats(k, operator, b.nat(7))])),
            (1..=ROUNDS).map(model).sum()
        );
    }
    let parity = |k| b.match_nat(lab.on_nats(k, Mod, b.nat(3)), |_| lab.nat, b.nat(5), |m| m);
    assert_eq!(total(lab, unused, |_, k, x| sum(lab, &[x, parity(k)])), 2 * ROUNDS);
}

#[test]
fn staging_and_stuck_tests() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, bool, .. } = lab;
    let (p, n) = (lab.assume("p", bool, &[]), lab.assume("n", nat, &[]));
    let lab = &lab;
    let staged = |x| {
        b.stage_app(
            b.stage_lam("a", |a| b.quote(a, lab.plus(b.splice(a, b.quote(a, b.csp(a, x))), 1))),
            &[],
        )
    };
    assert_eq!(total(lab, b.nat(0), |_, _, x| staged(x)), ROUNDS);
    for stuck in [b.if_then_else(p, n, n), b.match_nat(n, |_| nat, n, |m| m)] {
        assert_eq!(
            total(lab, b.nat(0), |_, _, x| b.let_in("_", stuck, |_| lab.plus(x, 1))),
            ROUNDS
        );
    }
}

/// Each body first throws away 900 applications, so that it is worth a template.
#[test]
fn templates_of_each_shape() {
    type Shape<'a> = fn(&Lab<'a>, [M<'a>; 3], M<'a>) -> M<'a>;
    let arena = Arena::new();
    let shapes: [Shape; 4] = [
        |lab, [s, ..], x| lab.b.app(s, [lab.b.app(s, [lab.b.app(s, [x])])]),
        |lab, [s, pair, _], x| lab.b.app(pair, [lab.b.app(s, [lab.b.int(3)]), x]),
        |lab, [s, _, v], x| lab.b.app(v, [lab.b.app(s, [x])]),
        |lab, [s, ..], x| lab.b.app(s, [lab.b.negate(x)]),
    ];
    for shape in shapes {
        let mut lab = Lab::new(&arena);
        let (Lab { b, int, .. }, endo): (_, T) = (&lab, lab.b.arrow(lab.int, lab.int));
        let (b, int) = (*b, *int);
        let heads = [
            lab.constant("s", endo),
            lab.constant("pair", b.arrow(int, endo)),
            lab.assume("v", endo, &[]),
        ];
        let y = lab.assume("y", int, &[]);
        let iterate = |f, times, x| (0..times).fold(x, |x, _| b.app(f, [x]));
        let wasteful = b
            .let_in("identity", b.lam("x", int, |x| x), |f| b.lam("x", int, |x| iterate(f, 30, x)));
        let function =
            b.let_in("g", wasteful, |g| b.lam("x", int, |x| shape(&lab, heads, iterate(g, 30, x))));
        let expected = (0..200).fold(y, |x, _| shape(&lab, heads, x));
        assert_eq!(
            lab.normal(b.let_in("f", function, |f| iterate(f, 200, y))),
            lab.term(expected).to_string()
        );
    }
}
