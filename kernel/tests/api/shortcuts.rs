//! What each shortcut averts: with it a comparison is cheap, and without it the same one runs out of steps.

use crate::lab::{Lab, M};
use crate::loops::repeated;
use lmd_kernel::internal::{Shortcut, Shortcuts};
use lmd_kernel::{Arena, ErrorKind, Limits, Operator, Resource};

#[track_caller]
fn needs<'a>(lab: &Lab<'a>, shortcut: Shortcut, left: M<'a>, right: M<'a>) {
    let compare = |shortcuts| {
        let limits = Limits::default().steps(2_000_000).shortcuts(shortcuts);
        lab.term(left).convertible(&lab.term(right), &limits).map(|verdict| verdict.holds())
    };
    assert!(compare(Shortcuts::Tuned).unwrap());
    let without = compare(Shortcuts::Without(shortcut)).unwrap_err();
    assert_eq!(without.kind(), ErrorKind::Limit(Resource::Steps));
}

/// `fix f. λn. match n with 0 => 1 | m + 1 => f m + f m`
fn doubling<'a>(lab: &Lab<'a>) -> M<'a> {
    let Lab { b, nat, .. } = *lab;
    b.fix("f", b.arrow(nat, nat), |f| {
        let both = |m| lab.on_nats(b.app(f, [m]), Operator::Add, b.app(f, [m]));
        b.lam("n", nat, |n| b.match_nat(n, |_| nat, b.nat(1), both))
    })
}

#[test]
fn the_memo_shares_a_call_that_is_made_twice() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    needs(&lab, Shortcut::Memo, lab.b.app(doubling(&lab), [lab.b.nat(40)]), lab.b.nat(1 << 40));
}

#[test]
fn a_guess_and_hiding_spare_a_long_call() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let count = lab.define("count", b.arrow(nat, nat), lab.count());
    let long = || b.app(count, [b.nat(1 << 40)]);
    needs(&lab, Shortcut::Guesses, long(), long());
    needs(&lab, Shortcut::Hiding, lab.plus(lab.plus(long(), 1), 1), lab.plus(long(), 2));
}

#[test]
fn sharing_compares_a_tree_by_its_size_in_memory() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let node = lab.constant("node", b.arrow(int, b.arrow(int, int)));
    let tree = || repeated(&lab, int, |_, x| b.app(node, [x, x]), 60, b.int(0));
    needs(&lab, Shortcut::Sharing, tree(), tree());
}
