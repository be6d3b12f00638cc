//! Each form that the fast loop has an instruction for, in a loop that is long enough to compile it.

use crate::lab::{Lab, M};
use crate::loops::repeated;
use lmd_kernel::{Arena, Binder, Global, Guard, Number, Operator};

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
    let term = b.let_in("helper", helper, with);
    let total = lab.normal(term).parse().unwrap();
    // Unlike normalizing, conversion leaves definitions folded and sees through `%`.
    assert!(lab.convertible(term, b.nat(total)));
    total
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

/// A `fix` that unfolds takes back all the arguments that it has waited with.
#[test]
fn a_guard_at_each_position() {
    for count in 1..=9 {
        let arena = Arena::new();
        let lab = &Lab::new(&arena);
        let b = lab.b;
        let ty = (0..count).fold(lab.nat, |rest, _| b.arrow(lab.nat, rest));
        let weighted = |xs: &[_]| {
            let times = |(weight, &x)| lab.on_nats(b.nat(weight), Operator::Mul, x);
            sum(lab, &(1..).zip(xs).map(times).collect::<Vec<_>>())
        };
        let helper = b.fix("f", ty, |_| function(lab, count as usize, vec![], &weighted));
        let helper = b.guarded(helper, Guard::At(count - 1));
        let count = u64::from(count);
        assert_eq!(
            total(lab, helper, |f, _, x| sum(lab, &[x, b.app(f, (1..=count).map(|k| b.nat(k)))])),
            ROUNDS * (1..=count).map(|k| k * k).sum::<u64>()
        );
    }
}

#[test]
fn tests_on_literals_definitions_and_constructors() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, bool, .. } = lab;
    let [yes, no] = [true, false].map(|truth| lab.define("truth", bool, b.bool(truth)));
    let [zero, three] = [0, 3].map(|size| lab.define("size", nat, b.nat(size)));
    let lab = &lab;
    let choose = |test| b.if_then_else(test, b.nat(1), b.nat(2));
    let smaller = |size| b.match_nat(size, |_| nat, b.nat(5), |m| m);
    let case = b.case(no, Global::BOOL, &["z"], |_| nat).arm(Global::TRUE, &[], |_| b.nat(1));
    for (addend, expected) in [
        (choose(b.bool(true)), 1),
        (choose(b.bool(false)), 2),
        (choose(yes), 1),
        (choose(no), 2),
        (smaller(zero), 5),
        (smaller(three), 2),
        (case.otherwise(b.nat(4)).finish(), 4),
    ] {
        assert_eq!(total(lab, zero, |_, _, x| sum(lab, &[x, addend])), expected * ROUNDS);
    }
}

#[test]
fn a_closure_keeps_the_stages_that_it_passes_on() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let tag = lab.constant("tag", b.forall("a", |_| nat));
    let (p, q) = (lab.context.assume_stage("p"), lab.context.assume_stage("q"));
    for stage in [&[q][..], &[q, p]] {
        let tagged = b.stage_app(tag, stage);
        let last = repeated(&lab, nat, |_, _| tagged, ROUNDS, b.nat(0));
        assert_eq!(lab.normal(last), lab.normal(tagged));
    }
}

/// The rules share a term of a shorter context, where the builder would copy it.
#[test]
fn a_function_that_the_rules_have_built() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let limits = &lab.limits.clone();
    let zeros = lab.constant("zeros", b.pi("k", nat, |k| lab.vector(k)));
    let n = lab.assume("n", nat, &[]);
    let (addend, mut inner) = (lab.term(lab.plus(n, 1)), lab.context.clone());
    let x = inner.bind(Binder::new("x"), &lab.ty(nat), limits).unwrap();
    let body = inner.variable(x, limits).unwrap();
    let body = body.binary(Operator::Add, Number::Nat, &addend, limits).unwrap();
    let iterate = b.lam("f", b.arrow(nat, nat), |f| {
        repeated(&lab, nat, |_, x| b.app(f, [x]), ROUNDS, b.nat(0))
    });
    let whole = lab.term(iterate).apply(&body.lambda(x, limits).unwrap(), limits).unwrap();
    // As an index, it is evaluated as it was put together.
    let vector = lab.term(zeros).apply(&whole, limits).unwrap();
    let size = lab.on_nats(b.nat(ROUNDS), Operator::Mul, lab.plus(n, 1));
    let expected = |size| lab.ty(lab.vector(size)).value(limits).unwrap();
    assert!(vector.convert(&expected(size), limits).is_ok());
    assert!(vector.convert(&expected(n), limits).is_err());
}

/// What is too deep or too large to compile runs as it is.
#[test]
fn bodies_of_any_depth_and_size() {
    let arena = Arena::new();
    let lab = &Lab::new(&arena);
    let b = lab.b;
    for depth in 190..204 {
        let deep = function(lab, 1, vec![], &|x| (0..depth).fold(x[0], |x, _| lab.plus(x, 1)));
        let term =
            b.let_in("f", deep, |f| repeated(lab, lab.nat, |_, x| b.app(f, [x]), 20, b.nat(0)));
        assert_eq!(lab.normal(term), (20 * depth).to_string());
    }
    let wide =
        function(lab, 1, vec![], &|x| (0..13).fold(x[0], |x, _| lab.on_nats(x, Operator::Add, x)));
    let term = b.let_in("f", wide, |f| repeated(lab, lab.nat, |_, x| b.app(f, [x]), 2, b.nat(1)));
    assert_eq!(lab.normal(term), (1 << 26).to_string());
}
