//! Stuck terms inside sizes are merged exactly when they are equal.

use crate::lab::{Lab, M};
use lmd_kernel::{Arena, Datum, Global, Limits, Operator};

/// Every two of `atoms` differ. Each is given twice, written in two ways.
fn are_told_apart<'a>(lab: &Lab<'a>, atoms: &[M<'a>]) {
    let (b, add) = (lab.b, |x, y| lab.on_nats(x, Operator::Add, y));
    let again = |&atom: &M<'a>| b.app(b.lam("x", lab.nat, |x| x), [atom]);
    let sum = atoms.iter().copied().chain(atoms.iter().rev().map(again)).reduce(add).unwrap();
    let twice = |&atom: &M<'a>| lab.on_nats(b.nat(2), Operator::Mul, atom);
    let merged = atoms.iter().skip(1).chain(&atoms[..1]).map(twice).reduce(add).unwrap();
    assert!(lab.equivalent(sum, merged));
    assert_eq!(format!("({}", lab.normal(sum)).matches("(2 * ").count(), atoms.len());
    for (position, &x) in atoms.iter().enumerate() {
        for &y in &atoms[..position] {
            assert!(!lab.equivalent(add(x, x), add(x, y)) && lab.equivalent(add(x, y), add(y, x)));
        }
    }
}

#[test]
fn atoms_of_every_form_are_ordered() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, bool, .. } = lab;
    let sum = lab.constant("sum", b.arrow(b.arrow(nat, nat), nat));
    let of_int = lab.constant("ofInt", b.arrow(int, nat));
    let staged = lab.constant("staged", b.forall("a", |_| nat));
    let key = b.family(lab.family("Key", &[]), []);
    let wrap = |x: &[Datum]| Ok(Datum::opaque(x[0].int()?));
    let make =
        lab.declare(|s, arena, l| s.declare_primitive(arena, "key", b.arrow(int, key), wrap, l));
    let of_key = lab.constant("ofKey", b.arrow(key, nat));
    let (p, q) = (lab.context.assume_stage("p"), lab.context.assume_stage("q"));
    let (n, test) = (lab.assume("n", nat, &[]), lab.assume("t", bool, &[]));
    let mut atoms = vec![n, b.if_then_else(test, n, b.nat(0)), b.if_then_else(test, n, b.nat(1))];
    atoms.extend([0, -1, 1 << 40, 1 << 41].map(|k| b.app(of_int, [b.int(k)])));
    atoms.extend([1, 2, 3].map(|k| b.app(of_key, [b.app(b.constant(make), [b.int(k)])])));
    atoms.extend([&[][..], &[p], &[p, q], &[q, p]].map(|stage| b.stage_app(staged, stage)));
    atoms.extend(
        [Operator::Add, Operator::Mul, Operator::Sub]
            .map(|op| b.app(sum, [b.lam("i", nat, |i| lab.on_nats(i, op, n))])),
    );
    atoms.extend([0, 1, 1 << 40].map(|k| b.app(sum, [b.lam("i", nat, |i| lab.plus(i, k))])));
    atoms.push(b.app(sum, [b.lam("i", nat, |_| b.nat(1 << 40))]));
    are_told_apart(&lab, &atoms);
}

/// Whether Q-% erases decides where `%a M` stands in the order.
#[test]
fn persisted_atoms_are_ordered_by_their_normal_forms() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (f, k) = (lab.constant("f", b.arrow(nat, nat)), lab.constant("k", nat));
    let a = lab.context.assume_stage("a");
    let (n, y) = (lab.assume("n", nat, &[]), lab.assume("y", nat, &[a]));
    lab.move_to(&[a]);
    let arguments =
        [b.csp(a, n), b.csp(a, k), y, b.csp(a, b.app(f, [n])), b.app(f, [y]), b.csp(a, b.nat(3))];
    are_told_apart(&lab, &arguments.map(|argument| b.app(f, [argument])));
}

#[test]
fn a_size_inside_an_atom_inside_a_size_is_no_trouble() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, n, test) = (lab.b, lab.assume("n", lab.nat, &[]), lab.assume("b", lab.bool, &[]));
    let wrap = |size, _| lab.on_nats(b.if_then_else(test, size, b.nat(0)), Operator::Add, n);
    assert_eq!(lab.normal((0..2).fold(n, wrap)), "n + (if b then n + (if b then n else 0) else 0)");
    let nil = b.constant(Global::NIL);
    assert!(
        lab.context
            .check(nil, lab.vector((0..50).fold(n, wrap)), &lab.limits)
            .unwrap_err()
            .mismatch()
            .is_some()
    );
}

/// `x₀ = n`, and `xₖ₊₁` is `step xₖ`, named by `let`.
fn iterated<'a>(lab: &Lab<'a>, step: &dyn Fn(M<'a>) -> M<'a>, x: M<'a>, times: u32) -> M<'a> {
    if times == 0 { x } else { lab.b.let_in("x", step(x), |x| iterated(lab, step, x, times - 1)) }
}

#[test]
fn shared_products_and_shared_atoms_are_looked_at_once() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let sum = lab.constant("sum", b.arrow(b.arrow(nat, nat), nat));
    let n = lab.assume("n", nat, &[]);
    lab.limits = Limits::default().steps(300_000);
    let (add, mul) =
        (|x, y| lab.on_nats(x, Operator::Add, y), |x, y| lab.on_nats(x, Operator::Mul, y));
    let power = iterated(&lab, &|x| mul(mul(n, x), x), n, 30);
    assert!(lab.equivalent(mul(power, n), iterated(&lab, &|x| mul(x, x), n, 31)));
    let mixed = iterated(&lab, &|x| add(mul(x, n), mul(n, x)), n, 30);
    assert!(lab.equivalent(mixed, mul(b.nat(1 << 30), iterated(&lab, &|x| mul(x, n), n, 30))));

    let over = |x, k| b.app(sum, [b.lam("i", nat, |i| add(x, mul(b.nat(k), i)))]);
    let tower = |j, k| iterated(&lab, &|x| add(over(x, j), over(x, k)), n, 24);
    assert!(lab.equivalent(tower(1, 2), tower(2, 1)) && !lab.equivalent(tower(1, 2), tower(1, 3)));
}
