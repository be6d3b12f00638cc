//! Long computations: every form in a hot function, in memory that follows the live data.

use crate::lab::{Lab, M, T};
use lmd_kernel::internal::Shortcuts;
use lmd_kernel::{Arena, ErrorKind, Global, Limits, Operator, Resource};

/// `step n (… (step 1 start))` counted down by a tail call.
pub fn repeated<'a>(
    lab: &Lab<'a>,
    ty: T<'a>,
    step: impl Fn(M<'a>, M<'a>) -> M<'a>,
    n: u64,
    start: M<'a>,
) -> M<'a> {
    let Lab { b, nat, .. } = *lab;
    let function = b.fix("loop", b.arrow(nat, b.arrow(ty, ty)), |again| {
        b.lam("k", nat, |k| {
            b.lam("x", ty, |x| b.match_nat(k, |_| ty, x, |m| b.app(again, [m, step(k, x)])))
        })
    });
    b.app(function, [b.nat(n), start])
}

#[test]
fn a_loop_keeps_only_what_it_needs() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let pass = lab.define("pass", b.arrow(nat, nat), b.lam("n", nat, |n| n));
    lab.limits = Limits::default().memory(400_000);
    let (endo, to_int) = (b.arrow(int, int), |k| b.app(b.constant(Global::TO_INT), [k]));
    let sum = repeated(
        &lab,
        nat,
        |k, x| lab.on_nats(x, Operator::Add, b.app(pass, [k])),
        60_000,
        b.nat(1 << 40),
    );
    assert_eq!(lab.normal(sum), ((1u64 << 40) + 30_000 * 60_001).to_string());
    let forgetful = |k, _| b.lam("y", int, |y| lab.on_ints(y, Operator::Sub, to_int(k)));
    assert_eq!(
        lab.normal(repeated(&lab, endo, forgetful, 60_000, b.lam("y", int, |y| y))),
        "λy:Int. y - 1"
    );
    let hoarding = |_, f| b.lam("y", int, |y| b.app(f, [b.negate(y)]));
    let hoard = lab.term(repeated(&lab, endo, hoarding, 60_000, b.lam("y", int, |y| y)));
    assert_eq!(
        hoard.normalize(&lab.limits).unwrap_err().kind(),
        ErrorKind::Limit(Resource::Memory)
    );
    // A folded call stays folded only for so long.
    let long =
        lab.define("long", nat, repeated(&lab, nat, |_, x| b.app(pass, [x]), 400_000, b.nat(7)));
    lab.limits = Limits::default().memory(100_000_000).depth(200_000);
    assert!(lab.equivalent(long, b.nat(7)));
}

#[test]
fn what_survives_many_collections_is_whole() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, bool, .. } = lab;
    let node = lab.constant("node", b.arrow(b.arrow(nat, nat), b.arrow(nat, nat)));
    let (n, test) = (lab.assume("n", nat, &[]), lab.assume("p", bool, &[]));
    let garbage = |k| {
        repeated(
            &lab,
            nat,
            |_, x| b.let_in("_", b.app(node, [b.lam("i", nat, |_| x), x]), |_| x),
            40,
            k,
        )
    };
    let step = |k, x| {
        let size = lab.on_nats(lab.plus(n, 1 << 40), Operator::Mul, garbage(k));
        b.app(
            node,
            [b.lam("i", nat, |i| b.if_then_else(test, i, k)), lab.on_nats(size, Operator::Add, x)],
        )
    };
    let written = (1..=60).rfold(n, |x, k| step(b.nat(k), x));
    let small = lab.limits.clone().memory(200_000);
    let normal = lab.term(repeated(&lab, nat, step, 60, n)).normalize(&small).unwrap();
    assert_eq!(normal.to_string(), lab.normal(written));
    assert!(lab.equivalent(repeated(&lab, nat, step, 60, n), written));
}

#[test]
fn a_hot_function_may_have_any_number_of_arguments_and_variables() {
    for count in [1, 3, 4, 5, 9, 127, 140, 300] {
        let arena = Arena::new();
        let lab = Lab::new(&arena);
        let Lab { b, nat, .. } = lab;
        fn digits<'a>(lab: &Lab<'a>, bound: Vec<M<'a>>, count: usize) -> M<'a> {
            if bound.len() < count {
                return lab.b.lam("d", lab.nat, |d| digits(lab, [bound, vec![d]].concat(), count));
            }
            let weighted = (1..)
                .zip(bound)
                .map(|(weight, d)| lab.on_nats(d, Operator::Mul, lab.b.nat(weight)));
            let mut sums: Vec<_> = weighted.collect();
            while sums.len() > 1 {
                sums = sums
                    .chunks(2)
                    .map(|two| {
                        two.iter().copied().reduce(|x, y| lab.on_nats(x, Operator::Add, y)).unwrap()
                    })
                    .collect();
            }
            sums[0]
        }
        let call = |f, k| b.app(f, (0..count as u64).map(|d| lab.plus(k, d)));
        let total = |f| {
            repeated(&lab, nat, |k, x| lab.on_nats(x, Operator::Add, call(f, k)), 700, b.nat(0))
        };
        let expected: u64 =
            (1..=700).flat_map(|k| (0..count as u64).map(move |d| (k + d) * (d + 1))).sum();
        assert_eq!(
            lab.normal(b.let_in("f", digits(&lab, Vec::new(), count), total)),
            expected.to_string()
        );
    }
}

#[test]
fn hot_recursion_is_bounded_by_memory_and_by_a_depth_that_is_set() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (b, count) = (lab.b, lab.count());
    let normalize = |n, limits: Limits| {
        lab.term(b.app(count, [b.nat(n)])).normalize(&limits).map(|n| n.to_string())
    };
    assert_eq!(normalize(1_100_000, Limits::default()).unwrap(), "1100000");
    for shortcuts in [Shortcuts::Tuned, Shortcuts::AtOnce] {
        let limits = Limits::default().depth(20_000).shortcuts(shortcuts);
        assert_eq!(normalize(19_000, limits.clone()).unwrap(), "19000");
        assert_eq!(
            normalize(24_000, limits).unwrap_err().kind(),
            ErrorKind::Limit(Resource::Depth)
        );
    }
    let plain = Limits::default().shortcuts(Shortcuts::Never).memory(2_000_000);
    assert_eq!(normalize(100_000, plain).unwrap_err().kind(), ErrorKind::Limit(Resource::Memory));
}

#[test]
fn a_comparison_drops_what_it_has_compared() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let bind = lab.constant("bind", b.arrow(b.arrow(int, int), int));
    let pair = lab.constant("pair", b.arrow(int, b.arrow(int, int)));
    let tree = |leaf: i64| {
        let function = b.fix("tree", b.arrow(nat, b.arrow(int, int)), |tree| {
            let below = |m, x| {
                b.app(
                    bind,
                    [b.lam("y", int, |y| b.app(pair, [b.app(tree, [m, y]), b.app(tree, [m, x])]))],
                )
            };
            b.lam("n", nat, |n| b.lam("x", int, |x| b.match_nat(n, |_| int, x, |m| below(m, x))))
        });
        b.app(function, [b.nat(14), b.int(leaf)])
    };
    lab.limits = Limits::default().memory(400_000);
    assert!(lab.equivalent(tree(1), tree(1)) && !lab.equivalent(tree(1), tree(2)));
}

/// The sides differ in a power that is too large to hold, which comparing the calls never needs.
#[test]
fn a_guess_that_fails_leaves_no_error() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let zero = lab.define("zero", b.arrow(nat, nat), b.lam("n", nat, |_| b.nat(0)));
    let n = lab.assume("n", nat, &[]);
    let power = |times| repeated(&lab, nat, |_, x| lab.on_nats(x, Operator::Mul, x), times, n);
    assert!(lab.equivalent(b.app(zero, [power(70)]), b.app(zero, [power(71)])));
}
