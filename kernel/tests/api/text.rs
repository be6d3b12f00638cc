//! Bytes and strings.

use crate::lab::{Lab, M};
use lmd_kernel::{Arena, Datum, ErrorKind, Global, Signature, TermHead};

fn call<'a, const N: usize>(lab: &Lab<'a>, global: Global, arguments: [M<'a>; N]) -> M<'a> {
    lab.b.app(lab.b.constant(global), arguments)
}

/// `fromBytes [elements…]`
fn spelled<'a>(lab: &Lab<'a>, elements: &[M<'a>]) -> M<'a> {
    let b = lab.b;
    let on_bytes = |global| b.type_app(b.constant(global), &[], b.family(Global::BYTE, []));
    let push = |rest, (size, &last)| b.app(on_bytes(Global::PUSH), [b.nat(size), rest, last]);
    let array = (0..).zip(elements).fold(on_bytes(Global::EMPTY), push);
    call(lab, Global::FROM_BYTES, [b.nat(elements.len() as u64), array])
}

fn normal<'a>(lab: &Lab<'a>, term: M<'a>) -> String {
    lab.term(term).normalize(&lab.limits).unwrap().to_string()
}

#[test]
fn a_literal_is_the_normal_form_of_its_bytes() {
    let arena = Arena::new();
    let lab = Lab::new(&arena);
    let (b, string) = (lab.b, spelled(&lab, &[lab.b.byte(b'a'), lab.b.byte(0x1b)]));
    assert_eq!(lab.type_of(b.string("a")), "String");
    assert_eq!(normal(&lab, string), r#""a\x1b""#);
    let head = lab.term(string).head(&lab.limits).unwrap();
    assert!(matches!(head, TermHead::String(bytes) if bytes == b"a\x1b"));
    for (other, is_same) in [("a\x1b", "true"), ("a", "false"), ("b\x1b", "false")] {
        assert_eq!(
            normal(&lab, call(&lab, Global::SAME_STRING, [string, b.string(other)])),
            is_same
        );
    }
    assert_eq!(lab.refusal(call(&lab, Global::BYTE_COUNT, [b.byte(1)])), ErrorKind::Type);
}

#[test]
fn only_comparison_waits_for_every_byte() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, c) = (lab.b, lab.assume("c", lab.b.family(Global::BYTE, []), &[]));
    let open = spelled(&lab, &[c]);
    assert_eq!(normal(&lab, call(&lab, Global::BYTE_COUNT, [open])), "1");
    assert!(normal(&lab, call(&lab, Global::BYTES, [open])).starts_with("push"));
    let same = call(&lab, Global::SAME_STRING, [open, b.string("")]);
    assert!(normal(&lab, same).starts_with("sameString"));
}

#[test]
fn a_long_literal_is_stored_and_measured_without_its_array() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    lab.limits = lab.limits.clone().steps(10_000);
    let (b, ty) = (lab.b, lab.b.family(Global::STRING, []));
    let long = lab.define("long", ty, b.string(vec![b'x'; 1 << 20]));
    assert_eq!(normal(&lab, call(&lab, Global::BYTE_COUNT, [long])), "1048576");
    let (other, global) = (Arena::new(), lab.signature.find("long").unwrap());
    let stored = lab.signature.definition(&other, global).unwrap();
    assert!(matches!(stored.view(), lmd_kernel::TermView::String(it) if it.len() == 1 << 20));
}

#[test]
fn a_primitive_takes_and_gives_strings() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let (b, string) = (lab.b, lab.b.family(Global::STRING, []));
    let upper = |given: &[Datum]| Ok(Datum::String(given[0].bytes()?.to_ascii_uppercase()));
    let upper = lab.declare(|signature: &mut Signature, arena, limits| {
        signature.declare_primitive(arena, "upper", b.arrow(string, string), upper, limits)
    });
    assert_eq!(normal(&lab, call(&lab, upper, [b.string("ab")])), r#""AB""#);
}
