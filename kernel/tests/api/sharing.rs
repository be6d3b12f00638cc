//! Work that is shared is done once. Each budget is far below what the unshared work would take.

use crate::lab::{Lab, M};
use lmd_kernel::{Arena, Limits, Operator, TermView};

/// `let x = leaf in let x = join x x in … x`: a tree of `2^height` leaves.
fn tree<'a>(lab: &Lab<'a>, join: &dyn Fn(M<'a>) -> M<'a>, leaf: M<'a>, height: u32) -> M<'a> {
    match height {
        0 => leaf,
        _ => lab.b.let_in("x", leaf, |x| tree(lab, join, join(x), height - 1)),
    }
}

#[test]
fn a_shared_value_is_compared_read_back_and_erased_once() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let node = lab.constant("node", b.arrow(int, b.arrow(int, int)));
    let a = lab.context.assume_stage("a");
    lab.limits = Limits::default().steps(100_000);
    let full = |leaf| tree(&lab, &|x| b.app(node, [x, x]), b.int(leaf), 40);
    assert!(lab.equivalent(full(1), full(1)));
    assert!(!lab.equivalent(b.app(node, [full(1), full(1)]), b.app(node, [full(1), full(2)])));

    let normal = lab.term(b.quote(a, b.csp(a, full(1)))).normalize(&lab.limits).unwrap();
    let TermView::Quote(_, mut term) = normal.syntax().view() else { panic!("not a quote") };
    let mut height = 0;
    while let TermView::App(_, right) = term.view() {
        (term, height) = (right, height + 1);
    }
    assert_eq!(height, 40);
}

#[test]
fn a_shared_value_reads_back_by_its_place() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let pair = lab.constant("pair", b.arrow(int, b.arrow(b.arrow(int, int), int)));
    let x = lab.assume("x", int, &[]);
    let long = (0..400).fold(x, |term, _| b.negate(term));
    let both = |term| {
        b.app(pair, [term, b.lam("y", int, |_| b.app(pair, [term, b.lam("z", int, |_| term)]))])
    };
    let normal = lab.term(b.let_in("shared", long, both)).normalize(&lab.limits).unwrap();
    assert_eq!(normal.syntax(), lab.term(both(long)).syntax());
}

#[test]
fn a_shared_sum_is_merged_once() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let n = lab.assume("n", lab.nat, &[]);
    lab.limits = Limits::default().steps(100_000);
    let sum = tree(&lab, &|x| lab.on_nats(x, Operator::Add, x), n, 40);
    assert_eq!(lab.normal(sum), "1099511627776 * n");
}

/// `f₀ x … = x` and `fₖ₊₁ x … = fₖ x … + fₖ x …`, of one to three parameters.
#[test]
fn a_costly_call_is_not_repeated() {
    for extra in 0..3 {
        let arena = Arena::new();
        let mut lab = Lab::new(&arena);
        let Lab { b, int, .. } = lab;
        lab.limits = Limits::default().steps(200_000);
        let pad = |body| (0..extra).fold(body, |body, _| b.lam("_", int, |_| body));
        let call = |f, x| b.app(f, vec![x; 1 + extra]);
        let twice =
            |f| b.lam("x", int, |x| pad(lab.on_ints(call(f, x), Operator::Add, call(f, x))));
        let f = tree(&lab, &twice, b.lam("x", int, pad), 30);
        let sum =
            b.let_in("f", f, |f| lab.on_ints(call(f, b.int(1)), Operator::Add, call(f, b.int(2))));
        assert_eq!(lab.normal(sum), (3i64 << 30).to_string());
    }
}

#[test]
fn far_variables_are_found() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    fn chain<'a>(lab: &Lab<'a>, bound: Vec<M<'a>>) -> M<'a> {
        let b = lab.b;
        if bound.len() == 100 {
            return bound.into_iter().fold(b.int(0), |sum, x| lab.on_ints(sum, Operator::Add, x));
        }
        let square = b.int(bound.len().pow(2) as i64);
        b.let_in("x", square, |x| chain(lab, [bound, vec![x]].concat()))
    }
    assert_eq!(lab.normal(chain(&lab, Vec::new())), "328350");
}

/// The arguments are compared twice: as a guess, and once the calls have unfolded.
#[test]
fn a_failed_comparison_is_not_remembered_as_a_success() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let node = lab.constant("node", b.arrow(int, b.arrow(int, int)));
    let same = lab.define("same", b.arrow(int, int), b.lam("x", int, |x| x));
    let list = |end| (0..200).fold(b.int(end), |rest, item| b.app(node, [b.int(item), rest]));
    assert!(!lab.convertible(b.app(same, [list(1)]), b.app(same, [list(2)])));
    assert!(lab.convertible(b.app(same, [list(1)]), list(1)));
}

#[test]
fn nested_binders_are_inferred_and_read_back_in_linear_work() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    lab.limits = Limits::default().steps(100_000);
    let term = (0..1000).fold(b.int(1), |body, _| b.lam("x", int, |_| body));
    let expected = (0..1000).fold(int, |result, _| b.arrow(int, result));
    assert_eq!(lab.term(term).ty(&lab.limits).unwrap().syntax(), lab.ty(expected).syntax());
}

/// Between two visits to a shared part lie more pairs than any small cache would hold.
#[test]
fn a_compared_pair_is_not_forgotten() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let node = lab.constant("node", b.arrow(int, b.arrow(int, b.arrow(int, int))));
    let comb = (0..3000).fold(b.int(0), |rest, item| b.app(node, [b.int(item), rest, b.int(0)]));
    lab.limits = Limits::default().steps(3_000_000);
    let full = || tree(&lab, &|x| b.app(node, [x, comb, x]), b.int(1), 24);
    assert!(lab.equivalent(full(), full()));
}
