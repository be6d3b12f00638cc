//! Which parts a mismatch names.

use crate::data::{maybe, of};
use crate::lab::{Lab, T};
use lmd_kernel::internal::Checker;
use lmd_kernel::{Arena, Verdict};

fn parts(verdict: Verdict) -> [String; 2] {
    let Verdict::Different(mismatch) = verdict else { panic!("they are equal") };
    [mismatch.expected_part, mismatch.found_part]
}

#[test]
fn of_two_types_it_is_the_first_that_differ() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [maybe, ..] = maybe(&mut lab);
    let Lab { b, nat, int, bool, .. } = lab;
    let (grid, f) = (lab.family("Grid", &[nat, nat]), lab.constant("f", b.arrow(nat, nat)));
    let next = lab.define("next", b.arrow(nat, nat), b.lam("k", nat, |k| b.app(f, [k])));
    let pair = lab.vector(b.nat(2));
    let pair = lab.declare(|s, arena, limits| s.define_type(arena, "Two", b.star(), pair, limits));
    let (n, p) = (lab.assume("n", nat, &[]), lab.assume("p", bool, &[]));
    let (k, vector) = (|k| b.nat(k), |size| lab.vector(size));
    let grid = |rows, columns| b.family(grid, [rows, columns]);
    let choice = |size| b.if_then_else(p, k(0), size);
    let cases = |size| b.match_nat(n, |_| nat, size, |m| m);
    let table: [(T, T, [&str; 2]); 14] = [
        (int, bool, ["Int", "Bool"]),
        (vector(n), grid(n, n), ["Vector n", "Grid n n"]),
        (grid(k(1), k(2)), grid(k(3), k(4)), ["1", "3"]),
        (grid(lab.plus(n, 1), k(2)), grid(lab.plus(n, 1), k(4)), ["2", "4"]),
        (grid(k(1), n), grid(k(3), n), ["1", "3"]),
        (b.arrow(int, nat), b.arrow(bool, int), ["Int", "Bool"]),
        (b.pi("i", nat, vector), b.pi("j", nat, |_| vector(n)), ["i", "n"]),
        (b.forall("a", |a| b.code(a, int)), b.forall("c", |_| int), ["▷a Int", "Int"]),
        (b.forall("a", |a| b.code(a, int)), b.forall("c", |c| b.code(c, nat)), ["Int", "Nat"]),
        (of(b, maybe, vector(k(1))), of(b, maybe, vector(k(2))), ["1", "2"]),
        (b.family(pair, []), vector(k(3)), ["2", "3"]),
        (vector(b.app(next, [n])), vector(b.app(f, [k(1)])), ["next n", "f 1"]),
        (vector(b.app(f, [k(1)])), vector(b.app(next, [n])), ["f 1", "next n"]),
        (vector(choice(k(1))), vector(choice(k(2))), ["1", "2"]),
    ];
    for (left, right, expected) in table {
        assert_eq!(parts(lab.ty(left).equivalent(&lab.ty(right), &lab.limits).unwrap()), expected);
    }

    // These are shown whole.
    for sizes in [[1, 2].map(|c| cases(k(c))), [1, 2].map(|c| lab.plus(b.app(f, [k(c)]), 1))] {
        let [left, right] = sizes.map(|size| lab.ty(vector(size)));
        let found = parts(left.equivalent(&right, &lab.limits).unwrap());
        assert_eq!(found, sizes.map(|size| lab.normal(size)));
    }
}

#[test]
fn a_stage_argument_is_shown_with_its_function() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, nat) = (lab.b, lab.nat);
    let size = lab.constant("size", b.forall("a", |_| nat));
    let stages = ["p", "q"].map(|name| lab.context.assume_stage(name));
    let [left, right] = stages.map(|a| lab.ty(lab.vector(b.stage_app(size, &[a]))));
    assert_eq!(parts(left.equivalent(&right, &lab.limits).unwrap()), ["size @(p)", "size @(q)"]);
}

#[test]
fn a_choice_between_terms_is_entered_and_one_between_types_is_not() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, nat, bool, .. } = lab;
    let p = lab.constant("p", bool);
    let [left, right] = [1, 2].map(|k| lab.term(b.if_then_else(p, b.int(0), b.int(k))));
    assert_eq!(parts(left.equivalent(&right, &lab.limits).unwrap()), ["1", "2"]);

    let (test, first) = (lab.term(p).syntax(), lab.ty(int).syntax());
    let choice = |other| arena.ty(lmd_kernel::TypeView::If(test, first, lab.ty(other).syntax()));
    let [left, right] =
        [nat, bool].map(|other| lab.context.check_type(choice(other), &lab.limits).unwrap());
    let found = parts(left.equivalent(&right, &lab.limits).unwrap());
    assert_eq!(found, ["if p then Int else Nat", "if p then Int else Bool"]);
}

#[test]
fn an_elaborator_is_told_whether_the_parts_are_terms() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [maybe, ..] = maybe(&mut lab);
    let Lab { b, int, nat, .. } = lab;
    let p = lab.constant("p", lab.bool);
    let sized = |k| lab.vector(b.if_then_else(p, b.nat(0), b.nat(k)));
    for (types, expected) in [
        ([int, nat].map(|ty| b.arrow(ty, int)), false),
        ([int, nat].map(|ty| of(b, maybe, ty)), false),
        ([1, 2].map(sized), true),
        ([1, 2].map(|k| of(b, maybe, sized(k))), true),
    ] {
        let mut checker = Checker::new(&arena, &lab.signature, &lab.limits);
        let [left, right] = types.map(|ty| checker.evaluate(lab.ty(ty).syntax()).unwrap());
        assert_eq!(checker.difference(left, right).in_index, expected);
    }
}
