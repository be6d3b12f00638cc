//! What a context holds on to after a call, as the allocator sees it.

use crate::lab::{Lab, M};
use crate::loops::repeated;
use lmd_kernel::{Arena, Builder, Context, Global, Limits, Signature};

/// Normalizes `work`, which is large only on the way.
fn is_given_back<'a>(lab: &Lab<'a>, work: M<'a>) {
    let term = lab.term(lab.b.let_in("_", work, |_| lab.b.nat(0)));
    let used = allocation_counter::measure(|| {
        assert_eq!(term.normalize(&Limits::default()).unwrap().to_string(), "0");
    });
    assert!(used.bytes_current < used.bytes_max as i64 / 2, "{used:?}");
}

#[test]
fn a_large_value_leaves_little_behind() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, bool, .. } = lab;
    let s = lab.constant("s", b.arrow(int, int));
    let parts =
        b.let_in("minus", b.negate(b.app(s, [b.int(0)])), |minus| b.lam("x", int, |_| minus));
    let constant = lab.define("constant", b.arrow(int, int), parts);
    let (y, p) = (lab.assume("y", int, &[]), lab.assume("p", bool, &[]));
    let n = lab.assume("n", nat, &[]);
    // What a definition unfolds to stays, so that no table is empty.
    let kept = lab.term(b.app(constant, [y])).normalize(&lab.limits).unwrap();
    assert_eq!(kept.to_string(), "-(s 0)");
    let applications = |_, x| (0..8).fold(x, |x, _| b.app(s, [x]));
    is_given_back(&lab, repeated(&lab, int, applications, 100_000, y));
    let branches = |_, x| b.if_then_else(p, b.negate(x), b.negate(x));
    is_given_back(&lab, repeated(&lab, int, branches, 150_000, y));
    let cases = |_, x| b.match_nat(n, |_| int, x, |_| x);
    is_given_back(&lab, repeated(&lab, int, cases, 150_000, y));
}

#[test]
fn deep_recursion_leaves_little_behind() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    lab.assume("unused", lab.nat, &[]);
    is_given_back(&lab, lab.b.app(lab.count(), [lab.b.nat(200_000)]));
}

#[test]
fn a_failed_comparison_costs_the_same_in_any_context() {
    let [short, long] = [1_000, 20_000].map(|length| {
        let (arena, limits) = (Arena::new(), Limits::default());
        let (b, mut context) = (Builder::new(&arena), Context::new(&arena, &Signature::new()));
        let nat = b.family(Global::NAT, []);
        let sizes: Vec<_> =
            (0..length).map(|_| context.assume("n", nat, &[], &limits).unwrap()).collect();
        let ty = context.check_type(b.family(Global::VECTOR, [sizes[0]]), &limits).unwrap();
        let (ty, nil) =
            (ty.value(&limits).unwrap(), context.infer(b.constant(Global::NIL), &limits).unwrap());
        let fail = || assert!(nil.convert(&ty, &limits).unwrap_err().mismatch().is_some());
        // The first call may have to make room in the heap.
        fail();
        allocation_counter::measure(fail).bytes_total
    });
    assert_eq!(short, long);
}
