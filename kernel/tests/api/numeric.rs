//! Floats, indices and arrays.

use crate::lab::{Lab, M, T};
use lmd_kernel::{Arena, Datum, ErrorKind, Global, Guard, Number, Operator, TermHead};

impl<'a> Lab<'a> {
    fn float(&self) -> T<'a> {
        self.b.family(Global::FLOAT, [])
    }

    fn call<const N: usize>(&self, global: Global, arguments: [M<'a>; N]) -> M<'a> {
        self.b.app(self.b.constant(global), arguments)
    }

    fn call_at<const N: usize>(&self, global: Global, ty: T<'a>, arguments: [M<'a>; N]) -> M<'a> {
        self.b.app(self.b.type_app(self.b.constant(global), &[], ty), arguments)
    }

    /// `k` as a `Fin size`.
    fn index(&self, k: u64, size: u64) -> M<'a> {
        self.call(Global::WRAP, [self.b.nat(size - 1), self.b.nat(k)])
    }

    fn array_type(&self, content: T<'a>, size: M<'a>) -> T<'a> {
        self.b.index(self.b.type_index(self.b.family(Global::ARRAY, []), &[], content), size)
    }

    fn array(&self, ty: T<'a>, elements: &[M<'a>]) -> M<'a> {
        let push =
            |rest, (size, &last)| self.call_at(Global::PUSH, ty, [self.b.nat(size), rest, last]);
        (0..).zip(elements).fold(self.call_at(Global::EMPTY, ty, []), push)
    }
}

#[test]
fn every_built_in_declaration_is_well_formed() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    for global in lab.signature.globals() {
        match lab.signature.type_of(&arena, global) {
            Some(ty) => drop(lab.context.check_type(ty, &lab.limits).unwrap()),
            None => drop(
                lab.context
                    .check_kind(lab.signature.kind_of(&arena, global).unwrap(), &lab.limits)
                    .unwrap(),
            ),
        }
    }
    assert_eq!(
        lab.signature.globals().map(Global::position).collect::<Vec<_>>(),
        Vec::from_iter(0..55)
    );
}

#[test]
fn floats_fold_on_literals_and_nothing_more() {
    use Operator::*;
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, x) = (lab.b, lab.assume("x", lab.float(), &[]));
    let on =
        |left, operator, right| b.binary(operator, Number::Float, b.float(left), b.float(right));
    for (term, normal) in [
        (on(0.1, Add, 0.2), "0.30000000000000004"),
        (on(1.0, Sub, 3.0), "-2.0"),
        (on(1.0e8, Mul, 1.0e8), "1.0e16"),
        (on(1.0, Div, 1.0e5), "1.0e-5"),
        (on(-1.0, Div, 0.0), "-infinity"),
        (on(0.0, Div, 0.0), "nan"),
        (on(0.0, Eq, -0.0), "true"),
        (on(1.0, Lt, 2.0), "true"),
        (on(1.0, Ge, 2.0), "false"),
        (on(f64::NAN, Le, 1.0), "false"),
        (on(f64::NAN, Ne, f64::NAN), "true"),
        (b.negate(b.float(0.0)), "-0.0"),
        (b.negate(x), "-x"),
        (b.binary(Add, Number::Float, x, b.float(0.0)), "x + 0.0"),
        (lab.call(Global::TO_FLOAT, [b.int(-(1 << 40))]), "-1099511627776.0"),
        (lab.call(Global::FLOOR, [b.float(-2.5)]), "-3"),
        (lab.call(Global::FLOOR, [b.float(1.0e19)]), "floor 1.0e19"),
        (lab.call(Global::SQRT, [b.float(2.25)]), "1.5"),
        (lab.call(Global::SIN, [b.float(1.0)]), "0.8414709848078965"),
        (lab.call(Global::COS, [b.float(0.0)]), "1.0"),
        (lab.call(Global::EXP, [b.float(0.0)]), "1.0"),
        (lab.call(Global::LOG, [b.float(0.0)]), "-infinity"),
        (lab.call(Global::LOG, [x]), "log x"),
    ] {
        assert_eq!(lab.normal(term), normal);
    }
    assert!(lab.equivalent(on(0.0, Div, 0.0), b.negate(b.constant(Global::NAN))));
    assert!(!lab.equivalent(b.float(0.0), b.float(-0.0)));
    assert!(matches!(lab.term(on(1.0, Add, 1.0)).head(&lab.limits), Ok(TermHead::Float(2.0))));
    for wrong in [on(1.0, Mod, 1.0), b.negate(b.nat(1)), b.binary(Add, Number::Float, x, b.int(1))]
    {
        assert_eq!(lab.refusal(wrong), ErrorKind::Type);
    }
    assert_eq!([b.negate(x), b.negate(b.int(1))].map(|term| lab.type_of(term)), ["Float", "Int"]);
}

#[test]
fn indices_compute_once_their_sizes_are_literals() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, n) = (lab.b, lab.assume("n", lab.nat, &[]));
    let [two, three, four] = [2, 3, 4].map(|size| b.nat(size));
    for (term, normal) in [
        (lab.index(7, 3), "wrap 2 1"),
        (lab.index(3, 3), "wrap 2 0"),
        (lab.index(2, 3), "wrap 2 2"),
        (lab.call(Global::WRAP, [n, two]), "wrap n 2"),
        (lab.call(Global::TO_NAT, [three, lab.index(5, 3)]), "2"),
        (
            lab.call(Global::TO_NAT, [lab.plus(n, 1), lab.call(Global::WRAP, [n, two])]),
            "toNat (n + 1) (wrap n 2)",
        ),
        (lab.call(Global::SHIFT, [four, two, lab.index(3, 4), lab.index(1, 3)]), "wrap 5 4"),
        (lab.call(Global::CELL, [three, four, lab.index(2, 3), lab.index(1, 4)]), "wrap 11 9"),
        (lab.call(Global::ROW, [three, four, lab.index(9, 12)]), "wrap 2 2"),
        (lab.call(Global::COLUMN, [three, four, lab.index(9, 12)]), "wrap 3 1"),
    ] {
        assert_eq!(lab.normal(term), normal);
        let normal = lab.term(term).normalize(&lab.limits).unwrap();
        lab.context
            .check(normal.syntax(), &lab.term(term).ty(&lab.limits).unwrap(), &lab.limits)
            .unwrap();
    }
    assert_eq!(lab.refusal(lab.call(Global::TO_NAT, [two, lab.index(0, 3)])), ErrorKind::Type);
}

#[test]
fn arrays_are_built_read_and_folded_from_index_zero_up() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (three, fin) = (b.nat(3), b.family(Global::FIN, [b.nat(3)]));
    let (f, n) = (lab.assume("f", b.arrow(fin, nat), &[]), lab.assume("n", nat, &[]));
    let g = lab.assume("g", b.arrow(fin, b.arrow(nat, nat)), &[]);
    let (rest, i) =
        (lab.assume("rest", lab.array_type(nat, b.nat(2)), &[]), lab.assume("i", fin, &[]));
    let at = |k| b.app(f, [lab.index(k, 3)]);
    let (built, get) = (lab.call_at(Global::BUILD, nat, [three, f]), |array, i| {
        lab.call_at(Global::GET, nat, [three, array, i])
    });
    assert!(lab.equivalent(built, lab.array(nat, &[at(0), at(1), at(2)])));
    assert!((0..3).all(|k| lab.equivalent(get(built, lab.index(k, 3)), at(k))));
    assert!(lab.normal(get(built, i)).starts_with("get"));
    let longer = lab.call_at(Global::PUSH, nat, [b.nat(2), rest, n]);
    assert_eq!(lab.normal(get(longer, lab.index(2, 3))), "n");
    assert!(lab.normal(get(longer, lab.index(1, 3))).starts_with("get"));
    assert_eq!(
        lab.normal(lab.call_at(Global::FOLD, nat, [three, n, g])),
        "g (wrap 2 2) (g (wrap 2 1) (g (wrap 2 0) n))"
    );

    let constant = |size| b.lam("j", b.family(Global::FIN, [size]), |_| n);
    let keep = |size| b.lam("j", b.family(Global::FIN, [size]), |_| b.lam("x", nat, |x| x));
    assert!(lab.normal(lab.call_at(Global::BUILD, nat, [n, constant(n)])).starts_with("build"));
    assert!(lab.normal(lab.call_at(Global::FOLD, nat, [n, n, keep(n)])).starts_with("fold"));
    assert!(lab.equivalent(
        lab.call_at(Global::BUILD, nat, [b.nat(0), constant(b.nat(0))]),
        lab.array(nat, &[])
    ));
    let huge = lab.on_nats(b.nat(1 << 40), Operator::Mul, b.nat(1 << 40));
    let endless = lab.term(lab.call_at(Global::FOLD, nat, [huge, n, keep(huge)]));
    assert!(endless.normalize(&lab.limits.clone().steps(10_000)).unwrap_err().is_interruption());
}

#[test]
fn a_float_or_an_index_is_a_known_guard() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, nat) = (lab.b, lab.nat);
    for (ty, known) in
        [(lab.float(), b.float(1.5)), (b.family(Global::FIN, [b.nat(2)]), lab.index(1, 2))]
    {
        let function =
            b.guarded(b.fix("f", b.arrow(ty, nat), |_| b.lam("x", ty, |_| b.nat(7))), Guard::At(0));
        let unknown = lab.assume("x", ty, &[]);
        assert_eq!(lab.normal(b.app(function, [known])), "7");
        assert!(lab.normal(b.app(function, [unknown])).contains("fix"));
    }
}

#[test]
fn a_primitive_takes_and_returns_arrays() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (Lab { b, nat, int, .. }, float) = (&lab, lab.float());
    let (b, nat, int) = (*b, *nat, *int);
    let ty = |from, to| {
        b.pi("n", nat, |n| b.arrow(float, b.arrow(lab.array_type(from, n), lab.array_type(to, n))))
    };
    let (scaling, rounding, of_functions) =
        (ty(int, float), ty(float, int), ty(b.arrow(nat, nat), nat));
    let scale = |x: &[Datum]| {
        Ok(Datum::Floats(x[2].ints()?.iter().map(|&i| i as f64 * x[1].float().unwrap()).collect()))
    };
    let round = |x: &[Datum]| Ok(Datum::Ints(x[2].floats()?.iter().map(|&x| x as i64).collect()));
    let scale =
        lab.declare(|s, arena, limits| s.declare_primitive(arena, "scale", scaling, scale, limits));
    let round = lab
        .declare(|s, arena, limits| s.declare_primitive(arena, "round", rounding, round, limits));
    let refusal = lab.signature.clone().declare_primitive(
        &arena,
        "other",
        of_functions,
        |_| Err(String::new()),
        &lab.limits,
    );
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Type);

    let (unknown, rest) =
        (lab.assume("x", int, &[]), lab.assume("rest", lab.array_type(int, b.nat(1)), &[]));
    let scaled = |size, array| lab.call(scale, [b.nat(size), b.float(1.5), array]);
    let pair = scaled(2, lab.array(int, &[b.int(1), b.int(1 << 40)]));
    assert!(lab.equivalent(pair, lab.array(float, &[b.float(1.5), b.float(1649267441664.0)])));
    assert!(lab.equivalent(
        lab.call(round, [b.nat(2), b.float(0.0), pair]),
        lab.array(int, &[b.int(1), b.int(3 << 39)])
    ));
    assert!(lab.equivalent(scaled(0, lab.array(int, &[])), lab.array(float, &[])));
    for open in [lab.array(int, &[unknown]), rest] {
        assert!(lab.normal(scaled(1, open)).starts_with("scale"));
    }
}
