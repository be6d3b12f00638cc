//! Budgets and cancellation.

use crate::lab::Lab;
use lmd_kernel::internal::Checker;
use lmd_kernel::{Arena, Cancel, ErrorKind, Limits, Operator, Resource, Signature};

#[test]
fn each_budget_stops_a_computation_without_end() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let deepening =
        b.fix("f", b.arrow(nat, nat), |f| b.lam("n", nat, |n| lab.plus(b.app(f, [n]), 1)));
    let (cancel, ample) = (Cancel::new(), lab.limits.clone());
    cancel.cancel();
    for (function, limits, expected) in [
        (lab.endless(), ample.clone().steps(10_000), ErrorKind::Limit(Resource::Steps)),
        (deepening, ample.clone().depth(100), ErrorKind::Limit(Resource::Depth)),
        (deepening, ample.clone().memory(100_000), ErrorKind::Limit(Resource::Memory)),
        (lab.endless(), ample.cancel(&cancel), ErrorKind::Cancelled),
    ] {
        let error = lab.term(b.app(function, [b.nat(1)])).normalize(&limits).unwrap_err();
        assert_eq!((error.kind(), error.is_interruption()), (expected, true));
    }
}

#[test]
fn huge_numbers_count_as_work() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let b = lab.b;
    let square = b.lam("n", lab.nat, |n| lab.on_nats(n, Operator::Mul, n));
    let tower = (0..18).fold(b.nat(3), |n, _| b.app(square, [n]));
    let error = lab.term(tower).normalize(&Limits::default().steps(100_000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Resource::Steps));
}

#[test]
fn a_deep_term_does_not_need_a_deep_stack() {
    let work = || {
        let arena = Arena::new();
        let mut lab = Lab::new(&arena);
        let (b, x) = (lab.b, lab.assume("x", lab.int, &[]));
        let deep = lab.term((0..30_000).fold(x, |term, _| b.negate(term)));
        let normal = deep.normalize(&lab.limits).unwrap();
        normal.syntax() == deep.syntax() && normal.equivalent(&deep, &lab.limits).unwrap().holds()
    };
    assert!(std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap());
}

#[test]
fn numbers_and_polynomials_count_as_memory() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let variables: Vec<_> = (0..12).map(|_| lab.assume("x", nat, &[])).collect();
    let product = |factors: &[_]| {
        factors.iter().fold(b.nat(1), |p, &x| lab.on_nats(p, Operator::Mul, lab.plus(x, 1)))
    };
    // 4,096 summands; and 500 numbers of 8 KiB.
    let wide = lab.on_nats(product(&variables), Operator::Eq, b.nat(0));
    let square = |n, _| b.let_in("n", n, |n| lab.on_nats(n, Operator::Mul, n));
    let long = (0..500).fold((0..16).fold(b.nat(2), square), |n, _| lab.plus(n, 1));
    let long = lab.on_nats(long, Operator::Eq, b.nat(0));
    let cases = [(lab.term(wide), 3_000_000), (lab.term(long), 6_000_000)];
    for (term, enough) in &cases {
        let normal = term.normalize(&lab.limits.clone().memory(*enough));
        assert_eq!(normal.unwrap().to_string(), "false");
    }
    // Last, since what a stopped call leaves in the context depends on the size of the stack.
    for (term, enough) in &cases {
        let error = term.normalize(&lab.limits.clone().memory(enough / 6)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Resource::Memory));
    }
}

#[test]
fn a_query_that_runs_out_of_variables_is_stopped() {
    let arena = Arena::new();
    let mut checker = Checker::new(&arena, &Signature::new(), &Limits::default());
    for _ in 0..7 << 25 {
        checker.nbe.probe();
    }
    assert_eq!(checker.nbe.spend(1).unwrap_err().kind(), ErrorKind::Limit(Resource::Memory));
}
