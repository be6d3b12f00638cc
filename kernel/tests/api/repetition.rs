//! A function gives the same results, however often it is called.

use crate::lab::{Lab, M};
use lmd_kernel::{Arena, Datum, Global, Operator};

/// `let f = function in let _ = f early in … f last`, with enough calls to make `f` hot.
fn after_many_calls<'a>(lab: &Lab<'a>, function: M<'a>, early: M<'a>, last: M<'a>) -> String {
    let b = lab.b;
    let calls =
        |f| (0..40).fold(b.app(f, [last]), |rest, _| b.let_in("_", b.app(f, [early]), |_| rest));
    lab.normal(b.let_in("f", function, calls))
}

#[test]
fn a_late_call_is_like_the_first() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, bool, .. } = lab;
    let endo = b.arrow(int, int);
    let (s, pair) = (lab.constant("s", endo), lab.constant("pair", b.arrow(int, endo)));
    let keep = lab.constant("keep", b.arrow(endo, int));
    let run = |x: &[Datum]| Ok((x[0].int()? + 1).into());
    let next =
        b.constant(lab.declare(|s, arena, l| s.declare_primitive(arena, "next", endo, run, l)));
    let a = lab.context.assume_stage("a");
    let (y, z, p) =
        (lab.assume("y", int, &[]), lab.assume("z", int, &[]), lab.assume("p", bool, &[]));
    let identity = b.lam("w", int, |w| w);
    let on_ints = [
        b.lam("x", int, |x| x),
        b.lam("x", int, |x| b.app(pair, [b.app(s, [x]), b.app(s, [b.app(s, [y])])])),
        b.let_in("old", b.app(s, [y]), |old| b.lam("x", int, |x| b.app(pair, [old, x]))),
        b.lam("x", int, |x| lab.on_ints(x, Operator::Add, x)),
        b.lam("x", int, |x| b.app(keep, [b.lam("w", int, |_| x)])),
        b.lam("x", int, |x| b.lam("w", int, |_| x)),
        b.lam("x", int, |x| b.quote(a, b.csp(a, x))),
        b.let_in("g", next, |g| b.lam("x", int, |x| b.app(g, [x]))),
    ];
    let on_functions =
        [b.lam("g", endo, |g| b.app(g, [y])), b.lam("g", endo, |g| b.app(keep, [g]))];
    let negation = b.lam("q", bool, |q| b.app(b.constant(Global::NOT), [q]));
    let mut cases = vec![(negation, p, b.bool(true))];
    cases.extend(on_ints.iter().flat_map(|&f| [b.int(2), b.app(s, [y])].map(|last| (f, z, last))));
    cases.extend(
        on_functions
            .iter()
            .flat_map(|&f| [identity, next, b.app(pair, [z])].map(|last| (f, s, last))),
    );
    for (function, early, last) in cases {
        assert_eq!(
            after_many_calls(&lab, function, early, last),
            lab.normal(b.app(function, [last]))
        );
    }
}
