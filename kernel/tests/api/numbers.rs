//! Normal forms of `Int` and `Nat`.

use crate::lab::Lab;
use lmd_kernel::Operator::*;
use lmd_kernel::{Arena, Global, Limits};

#[test]
fn int_folds_literals_and_nothing_more() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, x) = (lab.b, lab.assume("x", lab.int, &[]));
    let fold = |left, operator, right| lab.normal(lab.on_ints(b.int(left), operator, b.int(right)));
    assert_eq!([fold(-7, Div, 2), fold(-7, Mod, 2), fold(i64::MIN, Mod, -1)], ["-3", "-1", "0"]);
    assert_eq!([fold(1, Div, 0), fold(i64::MAX, Add, 1)], ["1 / 0", "9223372036854775807 + 1"]);
    assert_eq!(lab.normal(b.negate(b.int(i64::MIN))), "-(-9223372036854775808)");
    assert!(!lab.equivalent(lab.on_ints(x, Add, b.int(0)), x));
    assert!(!lab.equivalent(lab.on_ints(x, Add, x), lab.on_ints(x, Mul, x)));
}

#[test]
fn nat_is_a_polynomial_over_stuck_terms() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, nat) = (lab.b, lab.nat);
    let (m, n) = (lab.assume("m", nat, &[]), lab.assume("n", nat, &[]));
    let f = lab.assume("f", b.arrow(nat, nat), &[]);
    let g = lab.assume("g", b.arrow(b.arrow(nat, nat), nat), &[]);
    let (sum, commuted) = (lab.on_nats(m, Add, n), lab.on_nats(n, Add, m));
    let square = lab.on_nats(lab.plus(commuted, 1), Mul, sum);
    assert_eq!(lab.normal(square), "((((m * m) + ((2 * m) * n)) + (n * n)) + m) + n");
    assert_eq!(
        lab.normal(lab.on_nats(b.app(f, [sum]), Add, b.app(f, [commuted]))),
        "2 * f (m + n)"
    );
    assert!(lab.equivalent(lab.on_nats(n, Mul, b.nat(1)), n));
    assert!(
        !lab.equivalent(lab.on_nats(n, Mul, n), n)
            && !lab.equivalent(lab.on_nats(n, Mul, b.nat(2)), n)
    );
    assert!(!lab.equivalent(lab.on_nats(n, Mul, n), lab.on_nats(lab.on_nats(n, Mul, n), Mul, n)));
    assert!(
        !lab.equivalent(lab.plus(m, 1), lab.plus(n, 1))
            && !lab.equivalent(lab.plus(m, 1), b.nat(1))
    );
    // These differ only under a binder.
    let [x, y] = [m, n].map(|result| b.app(g, [b.lam("z", nat, |_| result)]));
    assert!(lab.equivalent(lab.on_nats(x, Add, y), lab.on_nats(y, Add, x)));
    assert!(!lab.equivalent(lab.on_nats(x, Add, y), lab.on_nats(x, Add, x)));
}

#[test]
fn only_a_shared_constant_is_cancelled() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, n) = (lab.b, lab.assume("n", lab.nat, &[]));
    let (zero, one) = (b.nat(0), b.nat(1));
    for (left, operator, right, expected) in [
        (lab.plus(n, 3), Sub, one, "n + 2"),
        (lab.plus(n, 1), Sub, b.nat(3), "n - 2"),
        (one, Sub, lab.plus(n, 1), "0"),
        (n, Sub, zero, "n"),
        (n, Sub, n, "n - n"),
        (lab.plus(n, 1), Eq, zero, "false"),
        (zero, Lt, lab.plus(n, 1), "true"),
        (lab.plus(n, 1), Gt, zero, "true"),
        (one, Le, lab.plus(n, 1), "true"),
        (n, Lt, zero, "false"),
        (n, Gt, zero, "n > 0"),
        (zero, Ne, n, "0 != n"),
        (lab.plus(n, 1), Gt, n, "(n + 1) > n"),
        (b.nat(7), Mod, b.nat(4), "3"),
        (n, Mod, one, "n mod 1"),
        (lab.plus(n, 2), Div, b.nat(2), "(n + 2) / 2"),
        (n, Div, one, "n / 1"),
        (one, Mod, zero, "1 mod 0"),
    ] {
        assert_eq!(lab.normal(lab.on_nats(left, operator, right)), expected);
    }
}

#[test]
fn nat_is_unbounded() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (b, largest) = (lab.b, lab.b.nat(u64::MAX));
    let square = lab.on_nats(largest, Mul, largest);
    assert_eq!(lab.normal(square), "340282366920938463426481119284349108225");
    assert!(lab.equivalent(lab.on_nats(square, Div, largest), largest));
    assert_eq!(
        lab.normal(b.app(b.constant(Global::TO_INT), [largest])),
        "toInt 18446744073709551615"
    );
}

#[test]
fn a_product_inside_a_sum_is_multiplied_out() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (m, n) = (lab.assume("m", lab.nat, &[]), lab.assume("n", lab.nat, &[]));
    let twice = lab.on_nats(n, Mul, lab.b.nat(2));
    assert_eq!(lab.normal(lab.on_nats(twice, Add, n)), "3 * n");
    let cube = lab.on_nats(lab.on_nats(m, Mul, n), Mul, lab.on_nats(m, Add, twice));
    assert_eq!(lab.normal(lab.on_nats(cube, Add, m)), "(((m * m) * n) + (((2 * m) * n) * n)) + m");
    let power = (0..30).fold(n, |x, _| lab.b.let_in("x", x, |x| lab.on_nats(x, Mul, x)));
    assert!(!lab.equivalent(power, lab.plus(power, 1)) && !lab.equivalent(power, twice));
}

/// Comparing each stuck term with each other would take several times this budget.
#[test]
fn unlike_stuck_terms_are_told_apart_without_comparing_them() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, nat, .. } = lab;
    let a = lab.context.assume_stage("a");
    let (f, g) = (lab.assume("f", b.arrow(int, nat), &[]), lab.assume("g", b.arrow(nat, nat), &[]));
    let h = lab.assume("h", b.arrow(b.code(a, int), nat), &[]);
    let variables: Vec<_> = (0..600).map(|_| lab.assume("x", nat, &[])).collect();
    lab.limits = Limits::default().steps(150_000);
    let atoms: [&dyn Fn(usize) -> _; 5] = [
        &|i| variables[i],
        &|i| b.app(f, [b.int(i as i64)]),
        &|i| b.app(g, [b.nat(i as u64)]),
        &|i| b.app(h, [b.quote(a, b.int(i as i64))]),
        &|i| lab.on_nats(variables[i], Div, b.nat(2)),
    ];
    for atom in atoms {
        let add = |sum, i| lab.on_nats(sum, Add, atom(i));
        assert!(lab.equivalent((0..600).fold(b.nat(0), add), (0..600).rfold(b.nat(0), add)));
    }
}

#[test]
fn large_literals_are_divided_exactly() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (b, large) = (lab.b, u64::MAX - 3);
    for divisor in [7, 1 << 40] {
        let [quotient, remainder] = [Div, Mod]
            .map(|operator| lab.normal(lab.on_nats(b.nat(large), operator, b.nat(divisor))));
        assert_eq!(
            [quotient, remainder],
            [large / divisor, large % divisor].map(|n| n.to_string())
        );
    }
}
