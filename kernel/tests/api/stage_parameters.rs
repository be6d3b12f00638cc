//! Data types with a stage parameter.

use crate::lab::{Lab, T};
use lmd_kernel::{Arena, Argument, Builder, ErrorKind, Global, KindHead, Signature, StageVar};
use lmd_kernel::{TermHead, TypeHead};

fn at<'a>(b: Builder<'a>, family: Global, stage: &[StageVar]) -> T<'a> {
    b.stage_index(b.family(family, []), stage)
}

/// `data Held @a = hold (Code a Int)`
fn held(lab: &mut Lab) -> [Global; 2] {
    let (b, int) = (lab.b, lab.int);
    let family = lab.declare(|signature, arena, limits| {
        let hold = |own| b.forall("a", |a| b.arrow(b.code(a, int), at(b, own, &[a])));
        let constructors = |_: &Signature, own| Ok(vec![("hold".into(), hold(own))]);
        let kind = b.kind_forall("a", |_| b.star());
        signature.declare_data(arena, "Held", (kind, 1), constructors, limits)
    });
    [family, lab.signature.data(family).unwrap().constructors[0]]
}

#[test]
fn the_field_follows_the_stage_that_is_put_in() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let ([family, hold], b, int) = (held(&mut lab), lab.b, lab.int);
    let closed =
        b.stage_lam("a", |a| b.app(b.stage_app(b.constant(hold), &[a]), [b.quote(a, b.int(7))]));
    let field = |stage: &[StageVar], ty| {
        let case = b.case(b.stage_app(closed, stage), family, &["z"], |_| ty);
        case.arm(hold, &[("c", None)], |fields| fields[0]).finish()
    };
    assert_eq!(lab.normal(field(&[], int)), "7");
    let (c, d) = (lab.context.assume_stage("c"), lab.context.assume_stage("d"));
    let twice = field(&[c, d], b.code(c, b.code(d, int)));
    assert!(lab.equivalent(twice, b.quote(c, b.quote(d, b.int(7)))));
    assert_eq!(lab.refusal(field(&[c], int)), ErrorKind::Type);
    assert_eq!(lab.refusal(field(&[d, c], b.code(c, b.code(d, int)))), ErrorKind::Type);
}

#[test]
fn the_operations_apply_it_and_take_it_apart() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let ([family, hold], b) = (held(&mut lab), lab.b);
    let (c, limits) = (lab.context.assume_stage("c"), &lab.limits);
    let bare = lab.context.infer_kind(b.family(family, []), limits).unwrap();
    assert!(matches!(bare.kind(limits).unwrap().head(limits), Ok(KindHead::Forall(..))));
    let ty = bare.apply_stage(&[c], limits).unwrap();
    assert_eq!(ty.apply_stage(&[c], limits).unwrap_err().kind(), ErrorKind::Kind);
    let Ok(TypeHead::Instance(own, arguments)) = ty.head(limits) else { panic!("{ty}") };
    assert!(own == family && matches!(&arguments[..], [Argument::Stage(stage)] if *stage == [c]));

    let value = lab.term(b.app(b.stage_app(b.constant(hold), &[c]), [b.quote(c, b.int(7))]));
    assert!(value.ty(limits).unwrap().syntax() == ty.syntax());
    assert!(
        matches!(value.head(limits), Ok(TermHead::Constant(own, fields)) if own == hold && fields.len() == 1)
    );
}

#[test]
fn a_stage_is_no_index_and_no_field_and_a_constructor_keeps_it() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (b, kind) = (lab.b, lab.b.kind_forall("a", |_| lab.b.star()));
    let declared = |parameters, case| {
        let ty = |own| match case {
            0 => b.forall("a", |a| at(b, own, &[a])),
            1 => b.forall("a", |_| at(b, own, &[])),
            2 => b.forall("a", |a| at(b, own, &[a, a])),
            3 => b.forall("a", |a| b.forall("b", |_| at(b, own, &[a]))),
            _ => b.arrow(lab.int, at(b, own, &[])),
        };
        let constructors = |_: &Signature, own| Ok(vec![("c".into(), ty(own))]);
        let signature = &mut Signature::new();
        let outcome =
            signature.declare_data(&arena, "X", (kind, parameters), constructors, &lab.limits);
        outcome.err().map(|error| error.kind())
    };
    assert_eq!(declared(1, 0), None);
    assert_eq!(declared(0, 0), Some(ErrorKind::Kind));
    (1..5).for_each(|case| assert_eq!(declared(1, case), Some(ErrorKind::Type), "{case}"));
}
