//! Primitives that are implemented in Rust.

use crate::lab::{Lab, M, T};
use lmd_kernel::{Arena, Datum, ErrorKind, Global, Operator, TermView};

type Implementation = fn(&[Datum]) -> Result<Datum, String>;

fn primitive<'a>(lab: &mut Lab<'a>, name: &str, ty: T<'a>, run: Implementation) -> M<'a> {
    let global = lab.declare(|s, arena, limits| s.declare_primitive(arena, name, ty, run, limits));
    lab.b.constant(global)
}

#[test]
fn a_primitive_computes_once_all_its_arguments_are_data() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, bool, .. } = lab;
    let ty = b.pi("n", nat, |n| {
        b.arrow(bool, b.arrow(lab.vector(n), lab.vector(lab.on_nats(n, Operator::Add, n))))
    });
    let twice = primitive(&mut lab, "twice", ty, |x| {
        let sign = if x[1].bool()? { 1 } else { -1 };
        Ok(x[2].vector()?.iter().flat_map(|&item| [item, sign * item]).collect::<Vec<_>>().into())
    });
    let seven = primitive(&mut lab, "seven", int, |_| Ok(7.into()));
    let (x, v) = (lab.assume("x", int, &[]), lab.assume("v", lab.vector(b.nat(0)), &[]));
    let nil = b.constant(Global::NIL);
    let call = |item, rest| {
        let vector = b.app(b.constant(Global::CONS), [b.nat(0), item, rest]);
        lab.normal(b.app(twice, [b.nat(1), b.bool(false), vector]))
    };
    assert_eq!(call(seven, nil), "cons 1 7 (cons 0 (-7) nil)");
    assert_eq!(call(x, nil), "twice 1 false (cons 0 x nil)");
    assert_eq!(call(seven, v), "twice 1 false (cons 0 7 v)");
    assert_eq!(lab.normal(b.app(twice, [b.nat(1)])), "twice 1");
}

#[test]
fn a_failure_or_an_ill_typed_result_is_a_runtime_error() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let b = lab.b;
    let ty = b.pi("n", lab.nat, |n| lab.vector(lab.on_nats(n, Operator::Mul, n)));
    let implementations: [Implementation; 4] =
        [|_| Err("no".into()), |_| panic!("no"), |_| Ok(1.into()), |_| Ok([1, 2].into())];
    for run in implementations {
        let square = primitive(&mut lab, "square", ty, run);
        let outcome = lab.term(b.app(square, [b.nat(2)])).normalize(&lab.limits);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Runtime);
    }
    let square = primitive(&mut lab, "square", ty, |_| Ok([0; 9].into()));
    assert!(lab.normal(b.app(square, [b.nat(3)])).starts_with("cons 8 0"));
}

#[test]
fn only_data_can_cross() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let (tagged, unknown) = (lab.family("Tagged", &[int]), lab.constant("unknown", nat));
    for ty in [
        b.arrow(b.arrow(int, int), int),
        b.forall("a", |a| b.code(a, int)),
        b.pi("i", int, |i| b.family(tagged, [i])),
        b.pi("n", nat, |n| lab.vector(lab.on_nats(n, Operator::Sub, b.nat(1)))),
        lab.vector(unknown),
    ] {
        let mut signature = lab.signature.clone();
        let refused = signature.declare_primitive(&arena, "p", ty, |_| Ok(1.into()), &lab.limits);
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::Type, "{ty:?}");
    }
}

#[test]
fn an_opaque_value_keeps_its_type_and_compares_by_its_contents() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let grid = lab.family("Grid", &[nat]);
    let ty = b.pi("n", nat, |n| b.arrow(int, b.family(grid, [n])));
    let fill = primitive(&mut lab, "fill", ty, |x| Ok(Datum::opaque(x[1].int()?.abs())));
    let ty = b.pi("n", nat, |n| b.arrow(b.family(grid, [n]), int));
    let peek = primitive(&mut lab, "peek", ty, |x| Ok((*x[1].downcast::<i64>()?).into()));
    let filled = |item| b.app(fill, [b.nat(2), b.int(item)]);
    assert_eq!(lab.normal(b.app(peek, [b.nat(2), filled(-5)])), "5");
    assert!(lab.equivalent(filled(5), filled(-5)) && !lab.equivalent(filled(5), filled(6)));

    let value = lab.term(filled(5)).normalize(&lab.limits).unwrap();
    assert_eq!(lab.type_of(value.draft(&lab.limits).unwrap()), "Grid 2");
    assert_eq!(Lab::new(&arena).refusal(value.draft(&lab.limits).unwrap()), ErrorKind::Scope);
    let Datum::Opaque(untyped) = Datum::opaque(5) else { unreachable!() };
    let forged = lab.context.infer(arena.term(TermView::Host(&untyped)), &lab.limits);
    assert_eq!(forged.unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn a_primitive_gets_a_nat_of_a_full_word() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let half = primitive(&mut lab, "half", b.arrow(nat, nat), |x| Ok(Datum::Nat(x[0].nat()? / 2)));
    assert_eq!(lab.normal(b.app(half, [b.nat(1 << 40)])), (1u64 << 39).to_string());
}

#[test]
fn sums_over_opaque_values_are_equal_in_any_order() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let token = b.family(lab.family("Token", &[]), []);
    let make = primitive(&mut lab, "make", b.arrow(int, token), |x| Ok(Datum::opaque(x[0].int()?)));
    let size = lab.constant("size", b.arrow(token, nat));
    let sum = |items: [i64; 3]| {
        let sizes = items.map(|item| b.app(size, [b.app(make, [b.int(item)])]));
        sizes.into_iter().reduce(|left, right| lab.on_nats(left, Operator::Add, right)).unwrap()
    };
    for items in [[1, 2, 3], [1, 3, 2], [2, 1, 3], [3, 2, 1]] {
        assert!(
            lab.equivalent(sum([2, 3, 1]), sum(items))
                && !lab.equivalent(sum([2, 2, 1]), sum(items))
        );
    }
}
