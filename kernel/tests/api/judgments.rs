//! The eight judgments, each where it holds and where it does not.

use crate::lab::Lab;
use lmd_kernel::{Arena, Binder, ErrorKind, Global, Index, KindView, Operator};
use lmd_kernel::{StageIndex, TermView, TypeView, Verdict};

#[test]
fn a_signature_takes_only_well_formed_declarations() {
    let arena = Arena::new();
    let Lab { b, mut signature, limits, int, nat, .. } = Lab::new(&arena);
    let (before, bare) = (signature.globals().count(), b.family(Global::VECTOR, []));
    let refusals = [
        signature.declare_constant(&arena, "c", bare, &limits),
        signature.declare_type(&arena, "X", b.kind_pi("_", bare, |_| b.star()), &limits),
        signature.define_type(&arena, "X", b.star(), bare, &limits),
        signature.define(&arena, "d", int, b.bool(true), &limits),
    ];
    let (kind, ty) = (ErrorKind::Kind, ErrorKind::Type);
    assert_eq!(refusals.map(|refusal| refusal.unwrap_err().kind()), [kind, kind, kind, ty]);
    assert_eq!(signature.globals().count(), before);

    let two = signature.define(&arena, "two", nat, b.nat(2), &limits).unwrap();
    assert_eq!((signature.name(two), signature.globals().last()), (Some("two"), Some(two)));
    let other = Arena::new();
    assert_eq!(format!("{:?}", signature.definition(&other, two).unwrap()), "2");
    assert_eq!(format!("{:?}", signature.type_of(&other, two).unwrap()), "Nat");
    assert!(
        signature.kind_of(&other, two).is_none()
            && signature.type_of(&other, Global::INT).is_none()
    );
}

#[test]
fn a_context_takes_a_type_only_at_a_stage_where_it_is_well_formed() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let a = lab.context.assume_stage("a");
    let n = lab.assume("n", lab.nat, &[]);
    let refused = lab.context.assume("v", lab.vector(n), &[a], &lab.limits);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Stage);
    assert_eq!(format!("{:?}", lab.context), r#"["a", "n"]"#);

    let v = lab.assume("v", lab.vector(lab.b.csp(a, n)), &[a]);
    assert_eq!(lab.refusal(v), ErrorKind::Stage);
    assert_eq!(lab.type_of(lab.b.quote(a, v)), "▷a (Vector (%a n))");
}

#[test]
fn kinds_are_checked_and_compared() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, nat, ref context, ref limits, .. } = lab;
    let kind = |extra, more| {
        let vector = |n| lab.vector(lab.plus(lab.plus(n, extra), more));
        let kind = b.kind_pi("n", nat, |n| b.kind_pi("v", vector(n), |_| b.star()));
        context.check_kind(kind, limits).unwrap()
    };
    assert!(kind(1, 1).equivalent(&kind(2, 0), limits).unwrap().holds());
    assert!(!kind(1, 1).equivalent(&kind(1, 0), limits).unwrap().holds());
    let star = context.check_kind(b.star(), limits).unwrap();
    assert!(!star.equivalent(&kind(0, 0), limits).unwrap().holds());

    let staged = arena.kind(KindView::Forall(Binder::new("a"), arena.kind(KindView::Star)));
    assert_eq!(context.check_kind(staged, limits).unwrap_err().kind(), ErrorKind::Kind);
}

#[test]
fn a_family_has_the_kind_that_its_indices_leave() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let kind = b.kind_pi("n", nat, |n| b.kind_pi("v", lab.vector(n), |_| b.star()));
    let sorted = lab.declare(|s, arena, limits| s.declare_type(arena, "Sorted", kind, limits));
    let Lab { context, limits, .. } = &lab;
    let partial = context.infer_kind(b.family(sorted, [b.nat(0)]), limits).unwrap();
    assert_eq!(partial.kind(limits).unwrap().to_string(), "Πv:Vector 0. *");
    assert_eq!(
        context.infer_kind(b.arrow(int, int), limits).unwrap().kind(limits).unwrap().to_string(),
        "*"
    );

    let nil = b.constant(Global::NIL);
    let refusal = |ty| context.check_type(ty, limits).unwrap_err().kind();
    assert_eq!(refusal(b.family(sorted, [b.nat(0)])), ErrorKind::Kind);
    assert_eq!(refusal(b.family(sorted, [b.nat(0), nil, nil])), ErrorKind::Kind);
    assert_eq!(refusal(b.family(sorted, [b.nat(1), nil])), ErrorKind::Type);
    assert_eq!(refusal(b.family(Global::NIL, [])), ErrorKind::Kind);
    assert_eq!(refusal(b.forall("a", |_| b.family(sorted, []))), ErrorKind::Kind);
    assert_eq!(refusal(b.forall("a", |a| b.code(a, b.family(sorted, [])))), ErrorKind::Kind);
    assert_eq!(refusal(b.arrow(int, b.family(sorted, []))), ErrorKind::Kind);
    let not_a_family = context.infer_kind(b.family(Global::NOT, [b.bool(true)]), limits);
    assert!(not_a_family.unwrap_err().to_string().ends_with("`not` is not a type"));
    let ill_indexed = context.infer_kind(b.family(sorted, [nil]), limits);
    assert_eq!(ill_indexed.unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(partial.equivalent(&lab.ty(int), limits).unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn an_abbreviation_must_be_fully_applied() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let constant = |global| arena.ty(TypeView::Const(global));
    let size = arena.kind(KindView::Pi(
        Binder::new("n"),
        constant(Global::NAT),
        arena.kind(KindView::Star),
    ));
    let kind = arena.kind(KindView::Forall(Binder::new("a"), size));
    let n = arena.term(TermView::Csp(StageIndex(1), arena.term(TermView::Var(Index(0)))));
    let body = arena
        .ty(TypeView::Code(StageIndex(1), arena.ty(TypeView::App(constant(Global::VECTOR), n))));
    let later = lab.declare(|s, arena, limits| s.define_type(arena, "Later", kind, body, limits));
    let Lab { context, limits, .. } = &lab;

    let now = arena.ty(TypeView::StageApp(constant(later), &[]));
    assert_eq!(context.infer_kind(now, limits).unwrap_err().kind(), ErrorKind::Kind);
    let full = arena.ty(TypeView::App(now, arena.term(TermView::Nat(&3.into()))));
    let full = context.infer_kind(full, limits).unwrap();
    assert_eq!(full.normalize(limits).unwrap().to_string(), "Vector 3");
}

#[test]
fn typing_follows_the_stages() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let (a, c) = (lab.context.assume_stage("a"), lab.context.assume_stage("c"));
    let code = lab.assume("code", b.code(a, int), &[]);
    let lift = b.stage_lam("e", |e| b.lam("x", int, |x| b.quote(e, b.csp(e, x))));
    assert_eq!(lab.type_of(b.stage_app(lift, &[])), "Πx:Int. Int");
    assert_eq!(lab.type_of(b.stage_app(lift, &[a, c])), "Πx:Int. ▷a (▷c Int)");
    assert_eq!(lab.type_of(b.quote(a, b.splice(a, code))), "▷a Int");

    assert_eq!(lab.refusal(b.splice(a, code)), ErrorKind::Stage);
    assert_eq!(lab.refusal(b.quote(c, b.splice(a, code))), ErrorKind::Stage);
    assert_eq!(lab.refusal(b.quote(c, b.splice(c, code))), ErrorKind::Type);
    assert_eq!(lab.refusal(b.quote(a, b.splice(a, b.int(1)))), ErrorKind::Type);
    let other_stage = lab.context.check(b.quote(c, b.int(1)), b.code(a, int), &lab.limits);
    assert_eq!(other_stage.unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn ill_typed_terms_are_refused() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, int, nat, .. } = lab;
    let (identity, nil) = (b.lam("x", int, |x| x), b.constant(Global::NIL));
    for term in [
        b.app(b.int(1), [b.int(1)]),
        b.app(identity, [b.nat(1)]),
        b.app(b.stage_lam("a", |_| identity), [b.int(1)]),
        b.stage_app(identity, &[]),
        b.negate(b.nat(1)),
        lab.on_ints(b.int(1), Operator::Add, b.nat(1)),
        lab.on_nats(b.int(1), Operator::Lt, b.nat(1)),
        b.if_then_else(b.int(1), b.int(1), b.int(1)),
        b.if_then_else(b.bool(true), b.int(1), b.nat(1)),
        b.match_nat(b.int(1), |_| nat, b.nat(0), |m| m),
        b.match_nat(b.nat(0), |k| lab.vector(k), nil, |_| nil),
        b.match_nat(b.nat(0), |_| nat, nil, |m| m),
        b.fix("f", int, |f| f),
        b.fix("f", b.forall("a", |_| int), |_| b.stage_lam("a", |_| b.int(1))),
        b.fix("f", b.arrow(nat, int), |_| identity),
    ] {
        assert_eq!(lab.refusal(term), ErrorKind::Type, "{term:?}");
    }
    assert_eq!(lab.refusal(b.constant(Global::INT)), ErrorKind::Kind);
}

#[test]
fn a_difference_names_the_parts_that_differ() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let ty = |extra| lab.ty(lab.b.pi("n", lab.nat, |n| lab.vector(lab.plus(n, extra))));
    let Verdict::Different(mismatch) = ty(1).equivalent(&ty(2), &lab.limits).unwrap() else {
        panic!("the types differ");
    };
    assert_eq!(mismatch.expected, "Πn:Nat. Vector (n + 1)");
    assert_eq!([mismatch.expected_part, mismatch.found_part], ["n + 1", "n + 2"]);
}

#[test]
fn terms_of_different_types_are_not_compared() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let error =
        lab.term(lab.b.int(1)).equivalent(&lab.term(lab.b.nat(1)), &lab.limits).unwrap_err();
    assert_eq!(error.to_string(), "expected `Int`, found `Nat`");
}

#[test]
fn there_is_no_eta() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let a = lab.context.assume_stage("a");
    let f = lab.assume("f", b.arrow(int, int), &[]);
    let code = lab.assume("code", b.code(a, int), &[]);
    let general = lab.assume("general", b.forall("c", |_| int), &[]);
    assert!(!lab.convertible(f, b.lam("x", int, |x| b.app(f, [x]))));
    assert!(!lab.convertible(code, b.quote(a, b.splice(a, code))));
    assert!(!lab.convertible(general, b.stage_lam("c", |c| b.stage_app(general, &[c]))));
    let (pi, forall) = (lab.ty(b.arrow(int, int)), lab.ty(b.forall("c", |_| int)));
    assert!(!pi.equivalent(&forall, &lab.limits).unwrap().holds());
}

/// A known type is pushed inside, so the mismatch is reported where it is.
#[test]
fn checking_goes_under_binders_and_quotes() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let term = b.stage_lam("a", |a| b.lam("x", int, |_| b.quote(a, b.bool(true))));
    let ty = b.forall("a", |a| b.arrow(int, b.code(a, int)));
    let error = lab.context.check(term, ty, &lab.limits).unwrap_err();
    assert_eq!(error.to_string(), "expected `Int`, found `Bool`");
}

#[test]
fn a_splice_cancels_a_quote() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let b = lab.b;
    let term = b.stage_lam("a", |a| b.quote(a, b.splice(a, b.quote(a, b.int(1)))));
    assert_eq!(lab.normal(term), "Λa. ▶a 1");
}
