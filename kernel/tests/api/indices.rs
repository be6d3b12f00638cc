//! Indexed data: which declarations are refused, which arms the indices rule out, and stuck `match`es.

use crate::data::{maybe, of, refusal};
use crate::lab::{Lab, M, T};
use lmd_kernel::{Arena, Draft, ErrorKind, Global, Kind, Operator, Signature};

fn declare<'a>(
    lab: &Lab<'a>,
    kind: (Draft<Kind<'a>>, usize),
    constructor: impl Fn(Global) -> T<'a>,
) -> Result<Signature, ErrorKind> {
    let (mut signature, constructors) = (lab.signature.clone(), |_: &Signature, family| {
        Ok(vec![("make".into(), constructor(family))])
    });
    signature
        .declare_data(lab.arena, "D", kind, constructors, &lab.limits)
        .map_err(|error| error.kind())?;
    Ok(signature)
}

#[test]
fn a_constructor_gives_its_own_type_at_its_own_parameters() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let (sized, generic) = (b.kind_pi("n", nat, |_| b.star()), b.type_kind_pi("T", |_| b.star()));
    let fields = |signature: Signature| {
        signature.constructor(signature.find("make").unwrap()).unwrap().fields
    };
    let verdicts = [
        declare(&lab, (sized, 1), |d| {
            b.pi("n", nat, |n| b.arrow(int, b.arrow(int, b.family(d, [n]))))
        }),
        declare(&lab, (sized, 0), |d| b.pi("n", nat, |n| b.family(d, [lab.plus(n, 1)]))),
        declare(&lab, (generic, 1), |d| b.type_pi("T", &[], |t| b.arrow(t, of(b, d, t)))),
        declare(&lab, (sized, 1), |d| b.pi("n", nat, |n| b.family(d, [lab.plus(n, 1)]))),
        declare(&lab, (sized, 1), |d| b.family(d, [b.nat(0)])),
        declare(&lab, (sized, 1), |d| b.arrow(int, b.family(d, [b.nat(0)]))),
        declare(&lab, (sized, 1), |_| b.pi("n", nat, |n| lab.vector(n))),
        declare(&lab, (generic, 1), |d| b.type_pi("T", &[], |_| of(b, d, int))),
        declare(&lab, (sized, 2), |d| b.pi("n", nat, |n| b.family(d, [n]))),
        declare(&lab, (generic, 0), |d| of(b, d, int)),
        declare(&lab, (b.star(), 0), |d| b.type_pi("T", &[], |_| b.family(d, []))),
    ];
    let [ty, kind] = [ErrorKind::Type, ErrorKind::Kind].map(Err);
    assert_eq!(
        verdicts.map(|it| it.map(fields)),
        [Ok(2), Ok(1), Ok(1), ty, ty, ty, ty, ty, kind, kind, kind]
    );
}

/// Whether a `match` on `D (theirs)` needs no arm for `make : (y : domain) -> D (own y)`.
fn is_ruled_out<'a>(
    lab: &Lab<'a>,
    domain: T<'a>,
    own: impl Fn(M<'a>) -> [M<'a>; 2],
    theirs: impl Fn(M<'a>) -> [M<'a>; 2],
) -> bool {
    let b = lab.b;
    let kind = b.kind_pi("i", domain, |_| b.kind_pi("j", domain, |_| b.star()));
    let signature =
        declare(lab, (kind, 0), |d| b.pi("y", domain, |y| b.family(d, own(y)))).unwrap();
    let family = signature.find("D").unwrap();
    let absurd = |x| {
        b.lam("d", b.family(family, theirs(x)), |d| {
            b.case(d, family, &["i", "j", "z"], |_| lab.int).finish()
        })
    };
    lmd_kernel::Context::new(lab.arena, &signature)
        .infer(b.lam("x", domain, absurd), &lab.limits)
        .is_ok()
}

#[test]
fn an_arm_is_ruled_out_only_by_indices_that_can_never_be_equal() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [family, nothing, just] = maybe(&mut lab);
    let Lab { b, nat, int, bool, .. } = lab;
    let (float, fin) = (b.family(Global::FLOAT, []), b.family(Global::FIN, [b.nat(3)]));
    let index = |k| b.app(b.constant(Global::WRAP), [b.nat(2), b.nat(k)]);
    let (none, some) = (b.type_app(b.constant(nothing), &[], int), |x| {
        b.app(b.type_app(b.constant(just), &[], int), [x])
    });
    for (ty, one, other) in [
        (nat, b.nat(0), b.nat(1)),
        (nat, b.nat(1 << 40), b.nat(3)),
        (int, b.int(-1), b.int(1 << 40)),
        (bool, b.bool(true), b.bool(false)),
        (float, b.float(0.0), b.float(-0.0)),
        (fin, index(1), index(2)),
        (of(b, family, int), none, some(b.int(1))),
        (of(b, family, int), some(b.int(2)), some(b.int(1))),
    ] {
        assert!(is_ruled_out(&lab, ty, |y| [one, y], |x| [other, x]));
        assert!(is_ruled_out(&lab, ty, |y| [y, other], |x| [x, one]));
        assert!(is_ruled_out(&lab, ty, |y| [y, y], |_| [one, other]));
        assert!(!is_ruled_out(&lab, ty, |y| [y, y], |_| [one, one]));
        assert!(!is_ruled_out(&lab, ty, |_| [one, other], |x| [one, x]));
        assert!(!is_ruled_out(&lab, ty, |y| [y, y], |x| [x, other]));
    }
    let (sizes, twice) = (
        |own: &dyn Fn(_) -> _, theirs: &dyn Fn(_) -> _| is_ruled_out(&lab, nat, own, theirs),
        |n| lab.on_nats(n, Operator::Add, n),
    );
    assert!(sizes(&|y| [lab.plus(y, 2), y], &|x| [b.nat(1), x]));
    assert!(sizes(&|y| [b.nat(1), y], &|x| [lab.plus(x, 2), x]));
    assert!(sizes(&|y| [lab.plus(y, 1), y], &|_| [b.nat(3), b.nat(3)]));
    assert!(!sizes(&|y| [lab.plus(y, 1), y], &|_| [b.nat(3), b.nat(2)]));
    assert!(!sizes(&|y| [lab.plus(y, 2), y], &|x| [lab.plus(x, 1), b.nat(0)]));
    assert!(!sizes(&|y| [lab.plus(y, 1), y], &|x| [lab.plus(x, 2), x]));
    assert!(!sizes(&|y| [lab.plus(twice(y), 1), y], &|x| [b.nat(3), x]));
}

#[test]
fn stuck_matches_are_compared_arm_by_arm() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [family, nothing, just] = maybe(&mut lab);
    let Lab { b, int, .. } = lab;
    let (x, y) =
        (lab.assume("x", of(b, family, int), &[]), lab.assume("y", of(b, family, int), &[]));
    let on = |scrutinee| b.case(scrutinee, family, &["z"], |_| int);
    let content = |scrutinee| on(scrutinee).arm(just, &[("v", None)], |fields| fields[0]);
    let whole = content(x).arm(nothing, &[], |_| b.int(0)).finish();
    let reordered = on(x)
        .arm(nothing, &[], |_| b.int(0))
        .arm(just, &[("w", None)], |fields| fields[0])
        .finish();
    assert!(lab.equivalent(whole, reordered));
    for other in [
        content(y).arm(nothing, &[], |_| b.int(0)),
        content(x).arm(nothing, &[], |_| b.int(1)),
        content(x).otherwise(b.int(0)),
    ] {
        assert!(!lab.equivalent(whole, other.finish()));
    }
    assert!(!lab.equivalent(
        content(x).otherwise(b.int(0)).finish(),
        content(x).otherwise(b.int(1)).finish()
    ));
    let normal = lab.term(reordered).normalize(&lab.limits).unwrap();
    assert!(
        lab.context
            .infer(normal.syntax(), &lab.limits)
            .unwrap()
            .equivalent(&lab.term(whole), &lab.limits)
            .unwrap()
            .holds()
    );
    assert_eq!(
        lab.normal(content(b.type_app(b.constant(nothing), &[], int)).otherwise(b.int(5)).finish()),
        "5"
    );
    assert_eq!(
        refusal(&lab, content(b.bool(true)).otherwise(b.int(0)).finish()),
        Some(ErrorKind::Type)
    );
    let other_family = b.case(x, Global::BOOL, &["z"], |_| int).otherwise(b.int(0));
    assert_eq!(refusal(&lab, other_family.finish()), Some(ErrorKind::Type));
}

#[test]
fn a_motive_sees_the_indices_and_the_constructor_of_each_arm() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [family, nothing, just] = maybe(&mut lab);
    let Lab { b, int, bool, nat, .. } = lab;
    let (content, truth) = (of(b, family, int), lab.family("Truth", &[bool]));
    let tagged = lab.family("Tagged", &[content]);
    let tag = lab.constant("tag", b.pi("m", content, |m| b.family(tagged, [m])));
    let proof = lab.constant("proof", b.pi("p", bool, |p| b.family(truth, [p])));
    let (m, p, n) =
        (lab.assume("m", content, &[]), lab.assume("p", bool, &[]), lab.assume("n", nat, &[]));
    let v = lab.assume("v", lab.vector(n), &[]);

    let constructed = |constructor| b.type_app(b.constant(constructor), &[], int);
    let on_maybe = |first| {
        let case =
            b.case(m, family, &["z"], |z| b.family(tagged, [z[0]]))
                .arm(nothing, &[], |_| b.app(tag, [first]));
        case.arm(just, &[("x", None)], |x| b.app(tag, [b.app(constructed(just), [x[0]])])).finish()
    };
    assert_eq!(lab.type_of(on_maybe(constructed(nothing))), "Tagged m");
    assert_eq!(refusal(&lab, on_maybe(m)), Some(ErrorKind::Type));
    let on_bool = |first| {
        let case = b.case(p, Global::BOOL, &["z"], |z| b.family(truth, [z[0]]));
        case.arm(Global::TRUE, &[], |_| b.app(proof, [b.bool(first)]))
            .arm(Global::FALSE, &[], |_| b.app(proof, [b.bool(false)]))
            .finish()
    };
    assert_eq!(
        [true, false].map(|first| refusal(&lab, on_bool(first))),
        [None, Some(ErrorKind::Type)]
    );
    let copy = |names: &[&str]| {
        let case = b.case(v, Global::VECTOR, names, |bound| lab.vector(bound[0])).arm(
            Global::NIL,
            &[],
            |_| b.constant(Global::NIL),
        );
        case.arm(Global::CONS, &[("k", None), ("x", None), ("rest", None)], |all| {
            b.app(b.constant(Global::CONS), all.to_vec())
        })
        .finish()
    };
    assert_eq!(lab.type_of(copy(&["k", "z"])), "Vector n");
    assert!(refusal(&lab, copy(&["k"])).is_some());

    let computed = |scrutinee| {
        b.type_case(scrutinee, family).arm(just, &[("x", None)], |_| int).otherwise(bool).finish()
    };
    let verdicts = [constructed(nothing), b.app(constructed(just), [b.int(1)]), m]
        .map(|scrutinee| refusal(&lab, b.let_typed("t", computed(scrutinee), p, |t| t)));
    assert_eq!(verdicts, [None, Some(ErrorKind::Type), Some(ErrorKind::Type)]);
}

#[test]
fn a_type_argument_is_of_the_stage_that_its_parameter_asks_for() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, nat, .. } = lab;
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let n = lab.assume("n", nat, &[a]);
    let later = b.type_lam("T", &[a], |t| b.quote(a, b.lam("x", t, |x| x)));
    let applied = b.type_app(later, &[a], lab.vector(n));
    assert_eq!(lab.normal(applied), "▶a (λx:Vector n. x)");
    for wrong in [
        b.type_app(later, &[], int),
        b.type_app(later, &[c], int),
        b.app(later, [b.int(1)]),
        b.type_app(b.lam("x", int, |x| x), &[], int),
    ] {
        assert!(refusal(&lab, wrong).is_some());
    }
    let now = b.type_lam("T", &[], |t| b.quote(a, b.quote(c, b.lam("x", t, |x| x))));
    assert_eq!(lab.normal(b.type_app(now, &[], int)), "▶a (▶c (λx:Int. x))");
    assert_eq!(lab.normal(later), "λT:(▷a *). ▶a (λx:T. x)");
    let twisted = b.type_lam("T", &[a, c], |t| b.quote(c, b.quote(a, b.lam("x", t, |x| x))));
    assert_eq!(refusal(&lab, twisted), Some(ErrorKind::Stage));
}
