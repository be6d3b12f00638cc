//! The typing rules as operations, and contexts that grow a variable at a time.

use crate::lab::Lab;
use lmd_kernel::{Arena, Argument, Binder, Context, Difference, ErrorKind, Global, Limits};
use lmd_kernel::{Natural, Number, Operator, Resource, TypeHead, TypeShape};

/// The budget is for one call, and is far below the size of the context or of the parts.
#[test]
fn a_step_costs_the_same_however_much_has_been_built() {
    const SIZE: usize = 3000;
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let pair = |rest, _| b.pi("n", nat, |n| b.arrow(lab.vector(n), rest));
    let f = lab.constant("f", (0..SIZE).fold(nat, pair));
    let (mut call, small) = (lab.term(f), &Limits::default().steps(200));
    let mut ty = call.ty(&lab.limits).unwrap();
    let (mut expected, mut variables) = (call.type_value(small).unwrap(), Vec::new());
    while let TypeHead::Pi(x, _, rest) = ty.head(small).unwrap() {
        let variable = rest.context().infer(x, small).unwrap();
        assert!(variable.equivalent(&variable.normalize(small).unwrap(), small).unwrap().holds());
        call = call.apply(&variable, small).unwrap();
        expected = expected.instantiate(&variable, small).unwrap();
        variables.push(x);
        ty = rest;
    }
    let call = call.convert(&expected, small).unwrap();
    let expanded = variables.iter().rfold(call, |body, &x| body.lambda(x, small).unwrap());
    assert!(expanded.context().is_empty() && variables.len() == 2 * SIZE);
    let ty = lab.term(f).ty(&lab.limits).unwrap();
    lab.context.check(expanded.syntax(), &ty, &lab.limits).unwrap();
    assert_eq!(expanded.ty(&lab.limits).unwrap().syntax(), ty.syntax());
}

#[test]
fn a_definition_of_the_context_unfolds_and_is_bound_again() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, limits) = (lab.b, &lab.limits.clone());
    let n = lab.assume("n", lab.nat, &[]);
    let (outer, sum) = (lab.term(lab.plus(n, 2)), lab.term(lab.plus(n, 1)));
    let m = lab.context.define("m", &sum, limits).unwrap();
    let v = lab.assume("v", lab.vector(m), &[]);
    let first = lab.term(b.app(b.constant(Global::HEAD), [n, v]));
    assert_eq!(lab.normal(lab.plus(m, 1)), "n + 2");
    assert!(outer.equivalent(&lab.term(lab.plus(m, 1)), limits).unwrap().holds());
    assert!(!lab.term(m).equivalent(&outer, limits).unwrap().holds());

    assert_eq!(first.let_in(m, limits).unwrap_err().kind(), ErrorKind::Scope);
    let function = first.lambda(v, limits).unwrap();
    assert_eq!(function.lambda(m, limits).unwrap_err().kind(), ErrorKind::Scope);
    let whole = function.let_in(m, limits).unwrap().lambda(n, limits).unwrap();
    assert_eq!(whole.to_string(), "λn:Nat. let m = n + 1 in λv:Vector m. head n v");
    assert_eq!(whole.ty(limits).unwrap().to_string(), "Πn:Nat. Πv:Vector (n + 1). Int");
}

#[test]
fn a_variable_is_bound_only_at_its_stage() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let limits = &lab.limits.clone();
    let a = lab.context.assume_stage("a");
    let inside = lab.context.later(a).unwrap().infer(lab.b.int(1), limits).unwrap();
    assert_eq!(inside.stage_lambda(a, limits).unwrap_err().kind(), ErrorKind::Stage);
    let x = lab.assume("x", lab.int, &[]);
    assert_eq!(inside.lambda(x, limits).unwrap_err().kind(), ErrorKind::Stage);
    assert_eq!(lab.term(x).apply(&inside, limits).unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(
        lab.term(x).binary(Operator::Add, Number::Int, &inside, limits).unwrap_err().kind(),
        ErrorKind::Stage
    );
    let whole =
        inside.quote(limits).unwrap().lambda(x, limits).unwrap().stage_lambda(a, limits).unwrap();
    assert_eq!(whole.to_string(), "Λa. λx:Int. ▶a 1");
    assert_eq!(inside.context().stage(), [a]);
    let TypeShape::Forall(binder) = whole.type_value(limits).unwrap().shape(limits).unwrap() else {
        panic!()
    };
    assert_eq!(binder.name(), "a");
}

#[test]
fn a_stuck_term_shows_its_head_and_a_successor_its_predecessor() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (Lab { b, nat, .. }, limits) = (&lab, &lab.limits.clone());
    let (b, nat) = (*b, *nat);
    let a = lab.context.assume_stage("a");
    let (f, n) =
        (lab.assume("f", b.forall("b", |_| b.arrow(nat, nat)), &[]), lab.assume("n", nat, &[]));
    let call = b.let_in("g", f, |g| b.app(b.stage_app(g, &[a]), [lab.plus(n, 2)]));
    let (head, arguments) = lab.term(call).spine(limits).unwrap();
    assert_eq!(
        (head.position(), lab.context.position(f), lab.context.position(call)),
        (Some(1), Some(1), None)
    );
    let [Argument::Stage(stage), Argument::Term(size)] = &arguments[..] else {
        panic!("{arguments:?}")
    };
    let smaller = size.predecessor(limits).unwrap().unwrap();
    assert_eq!((&stage[..], smaller.to_string()), (&[a][..], "n + 1".into()));
    assert!(lab.term(n).predecessor(limits).unwrap().is_none() && size.position().is_none());
}

#[test]
fn a_difference_is_made_of_checked_parts() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, int, .. } = lab;
    let (size, limits) = (lab.constant("size", b.arrow(nat, nat)), &lab.limits);
    let ty = |k, last| {
        b.forall("a", |_| {
            b.pi("n", nat, |n| b.arrow(lab.vector(b.app(size, [lab.plus(n, k)])), last))
        })
    };
    let difference = |left, right| lab.ty(left).difference(&lab.ty(right), limits).unwrap();
    let Some(Difference::Terms(left, right)) = difference(ty(1, nat), ty(2, nat)) else { panic!() };
    assert!(left.equivalent(&right.predecessor(limits).unwrap().unwrap(), limits).unwrap().holds());
    assert_eq!(format!("{:?}", difference(ty(1, nat), ty(1, int))), "Some(Types(Nat, Int))");
    assert!(difference(ty(1, nat), ty(1, nat)).is_none());
}

#[test]
fn the_builder_writes_every_form() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, nat, .. } = lab;
    let draft = b.with_stage_parameter("a", |a| {
        b.with_parameter("n", nat, |n| b.abbreviation(b.code(a, lab.vector(b.csp(a, n)))))
    });
    let later =
        lab.declare(|s, arena, limits| s.define_abbreviation(arena, "Later", draft, limits));
    let huge = b.natural(&Natural::from_decimal("18446744073709551616").unwrap());
    let ty = lab.ty(b.index(b.stage_index(b.family(later, []), &[]), huge));
    assert_eq!(ty.normalize(&lab.limits).unwrap().to_string(), "Vector 18446744073709551616");
    assert_eq!(lab.refusal(b.let_typed("x", nat, b.int(1), |x| x)), ErrorKind::Type);

    let identity = lab.term(b.implicit(b.lam("n", nat, |n| b.let_typed("x", nat, n, |x| x))));
    let shape = identity.type_value(&lab.limits).unwrap().shape(&lab.limits).unwrap();
    assert!(matches!(shape, TypeShape::Pi(x, _) if x.is_implicit()));
}

#[test]
fn a_context_can_be_shown_later_declarations_and_no_others() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (nat, limits) = (lab.nat, &lab.limits.clone());
    let n = lab.assume("n", nat, &[]);
    let (early, before) = (lab.context.clone(), lab.signature.clone());
    let k = lab.constant("k", nat);
    assert_eq!((before.find("k"), before.find("Nat")), (None, Some(Global::NAT)));
    assert_eq!(lab.signature.find("k"), lab.signature.globals().last());

    let mut late = early.with_signature(&lab.signature).unwrap();
    assert!(late.infer(lab.on_nats(n, Operator::Add, k), limits).is_ok());
    assert!(early.infer(k, limits).unwrap_err().to_string().contains("with_signature"));
    assert_eq!(late.with_signature(&before).unwrap_err().kind(), ErrorKind::Scope);
    // The type of the variable brings its declarations along.
    let v = late.bind(Binder::new("v"), lab.vector(k), limits).unwrap();
    let function = early.infer(n, limits).unwrap().lambda(v, limits).unwrap();
    assert_eq!(function.ty(limits).unwrap().to_string(), "Πv:Vector k. Nat");
    let elsewhere = Context::new(&arena, &before).infer(lab.b.nat(1), limits).unwrap();
    assert!(!elsewhere.equivalent(&early.infer(n, limits).unwrap(), limits).unwrap().holds());
}

#[test]
fn a_term_that_could_not_be_written_out_is_refused() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let n = lab.assume("n", lab.nat, &[]);
    let outer = lab.term(lab.plus(n, 1));
    let m = lab.assume("m", lab.nat, &[]);
    let add =
        |x: &_, y: &_| lmd_kernel::Checked::binary(x, Operator::Add, Number::Nat, y, &lab.limits);
    let doubled = (0..60).try_fold(add(&outer, &lab.term(m)).unwrap(), |sum, _| add(&sum, &sum));
    assert_eq!(doubled.unwrap_err().kind(), ErrorKind::Limit(Resource::Memory));
}

#[test]
fn a_let_under_a_bound_variable_is_not_the_one_that_a_longer_context_has() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let zeros = lab.constant("zeros", lab.b.pi("n", lab.nat, |n| lab.vector(n)));
    let (limits, mut context) = (&lab.limits, lab.context.clone());
    let n = context.bind(Binder::new("n"), lab.nat, limits).unwrap();
    let m = context.define("m", &context.variable(n, limits).unwrap(), limits).unwrap();
    let body = context.infer(lab.b.app(zeros, [m]), limits).unwrap();
    let function = body.let_in(m, limits).unwrap().lambda(n, limits).unwrap();
    let yes = context.infer(lab.b.bool(true), limits).unwrap();
    let inside = yes.if_then_else(&function, &function, limits).unwrap();
    let expected = context.check_type(lab.b.pi("k", lab.nat, |k| lab.vector(k)), limits).unwrap();
    assert!(inside.ty(limits).unwrap().equivalent(&expected, limits).unwrap().holds());
}
