//! Budgets and cancellation.

use crate::lab::Lab;
use lmd_kernel::{Arena, Cancel, ErrorKind, Limits, Operator, Resource};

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
