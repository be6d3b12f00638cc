//! Solving for an unknown size.

use crate::lab::M;
use crate::open::{Names, Open};
use lmd_kernel::internal::{Reading, Solution};
use lmd_kernel::{Arena, Builder, Number, Operator};

fn arithmetic<'a>(b: Builder<'a>) -> [impl Fn(M<'a>, M<'a>) -> M<'a> + Copy; 3] {
    [Operator::Add, Operator::Mul, Operator::Div]
        .map(|operator| move |left, right| b.binary(operator, Number::Nat, left, right))
}

fn solved<'a>(open: &mut Open<'a>, sides: [M<'a>; 2], insist: bool) -> String {
    let sides = sides.map(|side| open.term(side));
    match open.checker.solve(sides, &open.unknowns, Reading::UNSTAGED, insist).unwrap() {
        Solution::Found(unknown, value) => format!("{} = {}", open.show(unknown), open.show(value)),
        other => format!("{other:?}"),
    }
}

#[test]
fn an_equation_is_solved_if_it_is_linear_in_one_unknown() {
    let arena = Arena::new();
    let (mut open, Names { m, n, f, x, y, .. }) = Open::new(&arena);
    let b = open.lab.b;
    let ([add, mul, _], k, f) = (arithmetic(b), |k| b.nat(k), |x| b.app(f, [x]));
    for (left, right, expected) in [
        (x, n, "x = n"),
        (add(x, k(2)), k(5), "x = 3"),
        (add(x, n), n, "x = 0"),
        (add(mul(k(2), x), m), add(mul(k(4), n), m), "x = 2 * n"),
        (mul(n, x), mul(mul(n, n), m), "x = m * n"),
        (add(x, y), add(y, n), "x = n"),
        (add(x, k(1)), y, "y = x + 1"),
        (add(f(x), k(1)), add(f(n), k(1)), "f x = f n"),
        (add(x, n), add(n, x), "Any"),
        (m, n, "Impossible"),
        (add(x, k(1)), k(0), "Impossible"),
        (add(x, m), n, "Impossible"),
        (mul(k(2), x), k(5), "Impossible"),
        (mul(n, x), m, "Impossible"),
        (mul(mul(n, n), x), n, "Impossible"),
        (mul(add(n, k(1)), x), n, "Impossible"),
        (add(add(x, y), m), n, "Impossible"),
        (add(x, y), n, "Undetermined"),
        (mul(x, x), k(4), "Undetermined"),
        (mul(x, n), x, "Undetermined"),
        (mul(k(2), x), add(mul(k(2), y), k(1)), "Undetermined"),
        (add(add(x, y), k(1)), mul(x, y), "Undetermined"),
        (f(x), n, "Undetermined"),
    ] {
        for sides in [[left, right], [right, left]] {
            assert_eq!(solved(&mut open, sides, false), expected, "{:?}", open.lab.normal(left));
        }
    }
}

#[test]
fn a_product_divided_by_one_factor_gives_the_other() {
    let arena = Arena::new();
    let (mut open, Names { m, n, x, .. }) = Open::new(&arena);
    let b = open.lab.b;
    let [add, mul, _] = arithmetic(b);
    let factors =
        [b.nat(3), n, mul(m, n), add(m, n), add(mul(n, n), b.nat(2)), add(mul(b.nat(2), m), n)];
    for (p, q) in factors.into_iter().flat_map(|p| factors.map(|q| (p, q))) {
        let expected = format!("x = {}", open.lab.normal(q));
        assert_eq!(solved(&mut open, [mul(p, x), mul(q, p)], false), expected);
        assert_eq!(solved(&mut open, [mul(p, x), add(mul(q, p), b.nat(1))], false), "Impossible");
    }
}

#[test]
fn a_definition_is_unfolded_only_if_the_equation_needs_it() {
    let arena = Arena::new();
    let (mut open, Names { n, x, double, odd, slow, .. }) = Open::new(&arena);
    let b = open.lab.b;
    let ([add, mul, div], k) = (arithmetic(b), |k| b.nat(k));
    let (double, slow) = (|x| b.app(double, [x]), |x| b.app(slow, [x]));
    for (left, right, insist, expected) in [
        (add(x, k(1)), add(double(n), k(1)), false, "x = double n"),
        (add(x, slow(n)), add(slow(n), double(n)), false, "x = double n"),
        (add(x, k(1)), add(div(slow(n), k(2)), k(1)), false, "x = slow n / 2"),
        (add(x, k(1)), b.app(odd, [n]), false, "x = double n"),
        (add(x, n), double(n), false, "x = n"),
        (double(x), mul(k(6), n), false, "x = 3 * n"),
        (double(n), mul(k(2), n), false, "Any"),
        (add(x, k(2)), slow(n), false, "x = 5"),
        (add(x, k(8)), slow(n), false, "Impossible"),
        (slow(x), k(7), false, "Undetermined"),
        (slow(x), k(7), true, "Any"),
    ] {
        assert_eq!(solved(&mut open, [left, right], insist), expected);
    }
}
