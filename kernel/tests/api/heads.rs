//! Weak head views.

use crate::lab::Lab;
use lmd_kernel::{Arena, Global, Operator, TermHead, TypeHead};

#[test]
fn the_parts_of_a_term_stay_checked_and_folded() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let Lab { b, int, .. } = lab;
    let one = lab.define("one", int, b.int(1));
    let ty = b.forall("a", |a| b.arrow(int, b.code(a, int)));
    let add = |a, x| b.quote(a, lab.on_ints(b.csp(a, x), Operator::Add, one));
    let next = lab.define("next", ty, b.stage_lam("a", |a| b.lam("x", int, |x| add(a, x))));
    let limits = &lab.limits;

    let Ok(TermHead::StageLam(a, body)) = lab.term(next).head(limits) else { panic!("not Λ") };
    let Ok(TermHead::Lam(x, domain, body)) = body.head(limits) else { panic!("not λ") };
    let Ok(TermHead::Quote(stage, code)) = body.head(limits) else { panic!("not ▶") };
    assert_eq!(
        (stage, domain.to_string(), code.to_string()),
        (a, "Int".into(), "(%a x) + one".into())
    );
    assert!(matches!(code.head(limits), Ok(TermHead::Stuck(_))));
    let rebuilt = code.context().infer(lab.on_ints(b.csp(a, x), Operator::Add, b.int(1)), limits);
    assert!(rebuilt.unwrap().equivalent(&code, limits).unwrap().holds());
    let requoted = body.context().infer(b.quote(a, code.draft(limits).unwrap()), limits).unwrap();
    assert_eq!(requoted.syntax(), body.syntax());
}

#[test]
fn literals_and_constants_have_heads_of_their_own() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let b = lab.b;
    let one = lab.define("one", lab.int, b.int(1));
    let head = |term| lab.term(term).head(&lab.limits).unwrap();
    assert!(matches!(head(one), TermHead::Int(1)));
    assert!(matches!(head(lab.plus(b.nat(1), 1)), TermHead::Nat(n) if n.to_u64() == Some(2)));
    assert!(matches!(head(b.app(b.constant(Global::NOT), [b.bool(true)])), TermHead::Bool(false)));
    let vector = b.app(b.constant(Global::CONS), [b.nat(0), one, b.constant(Global::NIL)]);
    let TermHead::Constant(Global::CONS, parts) = head(vector) else { panic!("not `cons`") };
    assert_eq!(format!("{parts:?}"), "[0, one, nil]");
}

#[test]
fn the_parts_of_a_type_stay_checked() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let Lab { b, nat, ref limits, .. } = lab;
    let ty = lab.ty(b.forall("a", |a| b.pi("n", nat, |n| b.code(a, lab.vector(b.csp(a, n))))));
    let Ok(TypeHead::Forall(a, body)) = ty.head(limits) else { panic!("not ∀") };
    let Ok(TypeHead::Pi(n, domain, body)) = body.head(limits) else { panic!("not Π") };
    let Ok(TypeHead::Code(stage, body)) = body.head(limits) else { panic!("not ▷") };
    let Ok(TypeHead::Family(Global::VECTOR, sizes)) = body.head(limits) else {
        panic!("no family")
    };
    assert_eq!((stage, domain.to_string(), sizes.len()), (a, "Nat".into(), 1));
    let size = body.context().infer(b.csp(a, n), limits).unwrap();
    assert!(size.equivalent(&sizes[0], limits).unwrap().holds());
}
