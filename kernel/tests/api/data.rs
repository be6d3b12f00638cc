//! Type parameters, data types and computed types.

use crate::lab::{Lab, M, T};
use lmd_kernel::{
    Arena, Argument, Binder, Builder, ErrorKind, Global, Index, Operator, Signature, TermHead,
    TermView, TypeHead,
};

/// `data Maybe (T : *) = nothing | just T`
pub fn maybe(lab: &mut Lab) -> [Global; 3] {
    let b = lab.b;
    let family = lab.declare(|signature, arena, limits| {
        let constructors = |_: &Signature, family| {
            let nothing = b.type_pi("T", &[], |t| of(b, family, t));
            let just = b.type_pi("T", &[], |t| b.arrow(t, of(b, family, t)));
            Ok(vec![("nothing".into(), nothing), ("just".into(), just)])
        };
        signature.declare_data(
            arena,
            "Maybe",
            (b.type_kind_pi("T", |_| b.star()), 1),
            constructors,
            limits,
        )
    });
    let constructors = lab.signature.data(family).unwrap().constructors;
    [family, constructors[0], constructors[1]]
}

pub fn of<'a>(b: Builder<'a>, family: Global, ty: T<'a>) -> T<'a> {
    b.type_index(b.family(family, []), &[], ty)
}

pub fn refusal<'a>(lab: &Lab<'a>, term: M<'a>) -> Option<ErrorKind> {
    lab.context.infer(term, &lab.limits).err().map(|error| error.kind())
}

#[test]
fn a_match_needs_each_constructor_once_and_takes_its_arm() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let ([family, nothing, just], Lab { b, int, .. }) = (maybe(&mut lab), &lab);
    let (b, int) = (*b, *int);
    let seven = b.app(b.type_app(b.constant(just), &[], int), [b.int(7)]);
    let partial =
        b.case(seven, family, &["z"], |_| int).arm(just, &[("x", None)], |fields| fields[0]);
    assert!(refusal(&lab, partial.clone().finish()).is_some());
    let whole = partial.clone().arm(nothing, &[], |_| b.int(0));
    for case in [whole.clone(), partial.clone().otherwise(b.int(0))] {
        assert_eq!(lab.term(case.finish()).normalize(&lab.limits).unwrap().to_string(), "7");
    }
    for case in [
        whole.clone().arm(nothing, &[], |_| b.int(1)),
        whole.arm(Global::NIL, &[], |_| b.int(1)),
        partial.clone().arm(nothing, &[("extra", None)], |_| b.int(0)),
        partial.clone().arm(nothing, &[], |_| b.bool(true)),
        partial.otherwise(b.bool(true)),
    ] {
        assert!(refusal(&lab, case.finish()).is_some());
    }
}

#[test]
fn an_index_may_declare_a_field_and_rule_out_an_arm_but_no_more() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let (n, vector) = (lab.assume("n", nat, &[]), |size| b.family(Global::VECTOR, [size]));
    let longer = b.binary(Operator::Add, lmd_kernel::Number::Nat, n, b.nat(1));
    let (full, any) = (lab.assume("full", vector(longer), &[]), lab.assume("any", vector(n), &[]));
    let rest = |scrutinee, declared| {
        let fields = [("m", declared), ("x", None), ("rest", None)];
        let case = b.case(scrutinee, Global::VECTOR, &["k", "z"], |_| vector(n));
        refusal(&lab, case.arm(Global::CONS, &fields, |fields| fields[2]).finish())
    };
    assert_eq!(rest(full, Some(n)), None);
    assert!(
        rest(full, None).is_some()
            && rest(full, Some(longer)).is_some()
            && rest(any, Some(n)).is_some()
    );
}

#[test]
fn a_type_argument_is_compared_in_a_type_and_not_in_a_term() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let [family, ..] = maybe(&mut lab);
    let Lab { b, int, bool, .. } = lab;
    let size = lab.constant("size", b.type_pi("T", &[], |_| int));
    let [left, right] = [int, bool].map(|ty| lab.term(b.type_app(size, &[], ty)));
    assert!(left.equivalent(&right, &lab.limits).unwrap().holds());
    let [left, right] = [int, bool].map(|ty| lab.ty(of(b, family, ty)));
    assert!(!left.equivalent(&right, &lab.limits).unwrap().holds());

    let Ok(TypeHead::Instance(found, arguments)) = left.head(&lab.limits) else {
        panic!("no instance")
    };
    assert!(
        found == family
            && matches!(&arguments[..], [Argument::Type(ty)] if ty.to_string() == "Int")
    );
}

#[test]
fn the_rules_bind_and_apply_a_type() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (limits, mut inner) = (&lab.limits, lab.context.clone());
    let t = inner.bind_type(Binder::new("T"), &[]).unwrap();
    let identity =
        inner.infer(lab.b.lam("x", t, |x| x), limits).unwrap().type_lambda(t, limits).unwrap();
    assert!(matches!(identity.head(limits), Ok(TermHead::TypeLam(..))));
    let on_ints = identity.apply_type(&lab.ty(lab.int), limits).unwrap();
    assert!(on_ints.apply(&lab.term(lab.b.int(1)), limits).is_ok());
    assert!(on_ints.apply(&lab.term(lab.b.bool(true)), limits).is_err());
    assert!(identity.apply(&lab.term(lab.b.int(1)), limits).is_err());
}

#[test]
fn a_type_variable_of_a_later_stage_is_not_usable_now() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let b = lab.b;
    let later = b.stage_lam("a", |a| b.type_lam("T", &[a], |t| b.quote(a, b.lam("x", t, |x| x))));
    let now = b.stage_lam("a", |a| b.type_lam("T", &[a], |t| b.lam("x", t, |x| x)));
    assert_eq!([later, now].map(|term| refusal(&lab, term)), [None, Some(ErrorKind::Stage)]);
}

#[test]
fn a_computed_type_waits_for_its_scrutinee() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, nat, bool, .. } = lab;
    let n = lab.assume("n", nat, &[]);
    let annotated =
        |size, value| b.let_typed("x", b.type_match_nat(size, int, |_| bool), value, |x| x);
    let verdicts =
        [(b.nat(0), b.int(1)), (b.nat(2), b.bool(true)), (b.nat(2), b.int(1)), (n, b.int(1))]
            .map(|(size, value)| refusal(&lab, annotated(size, value)));
    assert_eq!(verdicts, [None, None, Some(ErrorKind::Type), Some(ErrorKind::Type)]);
}

#[test]
fn a_match_on_a_bool_takes_the_arm_of_that_literal() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let b = lab.b;
    let chosen = |test| {
        let case = b.case(b.bool(test), Global::BOOL, &["z"], |_| lab.int);
        lab.normal(
            case.arm(Global::TRUE, &[], |_| b.int(1))
                .arm(Global::FALSE, &[], |_| b.int(0))
                .finish(),
        )
    };
    assert_eq!([true, false].map(chosen), ["1", "0"]);
}

#[test]
fn a_type_is_passed_only_to_a_type_parameter_of_its_stage() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, int, a) = (lab.b, lab.int, lab.context.assume_stage("a"));
    let t = lab.context.bind_type(Binder::new("T"), &[]).unwrap();
    let (now, later) = (b.type_lam("U", &[], |_| b.int(0)), b.type_lam("U", &[a], |_| b.int(0)));
    let [of_int, of_variable] = [int, t].map(|ty| b.lam("x", ty, |x| x));
    for (function, accepted) in
        [(now, Some(0)), (later, Some(1)), (of_int, None), (of_variable, None)]
    {
        for stage in [&[][..], &[a]] {
            let expected = (accepted != Some(stage.len())).then_some(ErrorKind::Kind);
            assert_eq!(refusal(&lab, b.type_app(function, stage, int)), expected);
            let ty = lab.context.at(stage).unwrap().check_type(int, &lab.limits).unwrap();
            let by_rule = lab.term(function).apply_type(&ty, &lab.limits);
            assert_eq!(by_rule.err().map(|error| error.kind()), expected);
        }
    }
    let as_term = arena.term(TermView::Var(Index(0)));
    assert_eq!(lab.context.infer(as_term, &lab.limits).unwrap_err().kind(), ErrorKind::Kind);
}
