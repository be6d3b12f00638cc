//! Handles that are used where they do not belong are refused, never misread.

use crate::lab::Lab;
use lmd_kernel::{Arena, Context, ErrorKind, Index, StageIndex, TermView};

#[test]
fn a_global_belongs_to_its_signature_and_later_clones() {
    let arena = Arena::new();
    let (mut ours, mut theirs) = (Lab::new(&arena), Lab::new(&arena));
    let early = ours.term(ours.b.int(1));
    let own = ours.define("c", ours.int, ours.b.int(1));
    let foreign = theirs.define("c", theirs.int, theirs.b.int(1));
    assert_eq!(ours.refusal(foreign), ErrorKind::Scope);
    assert!(early.equivalent(&ours.term(own), &ours.limits).unwrap().holds());
    let across = ours.term(own).equivalent(&theirs.term(foreign), &ours.limits);
    assert_eq!(across.unwrap_err().kind(), ErrorKind::Scope);
}

#[test]
fn a_variable_belongs_to_its_context_or_binder() {
    let arena = Arena::new();
    let (mut ours, mut theirs) = (Lab::new(&arena), Lab::new(&arena));
    let (b, int) = (ours.b, ours.int);
    let (a, x) = (ours.context.assume_stage("a"), ours.assume("x", int, &[]));
    let (c, y) = (theirs.context.assume_stage("a"), theirs.assume("x", int, &[]));
    assert_eq!(ours.refusal(y), ErrorKind::Scope);
    assert_eq!(ours.refusal(b.quote(c, b.int(1))), ErrorKind::Scope);
    assert_eq!(ours.context.at(&[c]).unwrap_err().kind(), ErrorKind::Scope);
    let later = ours.context.at(&[a]).unwrap().infer(b.int(1), &ours.limits).unwrap();
    for other in [theirs.term(y), later] {
        assert_eq!(
            ours.term(x).equivalent(&other, &ours.limits).unwrap_err().kind(),
            ErrorKind::Scope
        );
    }

    let mut leaked = None;
    b.lam("z", int, |z| *leaked.insert(z));
    assert_eq!(ours.refusal(b.lam("z", int, |_| leaked.unwrap())), ErrorKind::Scope);
}

#[test]
fn a_checked_term_can_be_used_in_a_longer_context() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    let x = lab.assume("x", lab.int, &[]);
    let checked = lab.term(x);
    lab.assume("y", lab.nat, &[]);
    assert_eq!(lab.context.infer(&checked, &lab.limits).unwrap().to_string(), "x");
    let empty = Context::new(&arena, &lab.signature);
    assert_eq!(empty.infer(&checked, &lab.limits).unwrap_err().kind(), ErrorKind::Scope);
}

#[test]
fn bare_indices_are_checked_for_range_and_sort() {
    let arena = Arena::new();
    let mut lab = Lab::new(&arena);
    lab.context.assume_stage("a");
    lab.assume("x", lab.int, &[]);
    let verdict = |view| lab.context.infer(arena.term(view), &lab.limits).err().map(|e| e.kind());
    let (stage, scope) = (Some(ErrorKind::Stage), Some(ErrorKind::Scope));
    let one = arena.term(TermView::Int(1));
    let indices = [0, 1, 2, u32::MAX];
    assert_eq!(indices.map(|i| verdict(TermView::Var(Index(i)))), [None, stage, scope, scope]);
    assert_eq!(
        indices.map(|i| verdict(TermView::Quote(StageIndex(i), one))),
        [stage, None, scope, scope]
    );
}
