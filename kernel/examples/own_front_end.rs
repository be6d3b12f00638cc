//! Your own front end: a little language of expressions is translated into λMD with the builder,
//! and the kernel checks, normalizes and compares the result.
//!
//! `cargo run -p lmd-kernel --example own_front_end`

use lmd_kernel::{
    Arena, Builder, Context, Draft, Error, ErrorKind, Global, Limits, Number, Operator,
};
use lmd_kernel::{Signature, Term, TermView, TypeHead, Verdict};

/// The front end's own syntax: sizes, over one variable.
enum Size {
    Variable,
    Literal(u64),
    Sum(Box<Size>, Box<Size>),
}

fn translate<'a>(b: Builder<'a>, size: &Size, variable: Draft<Term<'a>>) -> Draft<Term<'a>> {
    match size {
        Size::Variable => variable,
        Size::Literal(value) => b.nat(*value),
        Size::Sum(x, y) => b.binary(
            Operator::Add,
            Number::Nat,
            translate(b, x, variable),
            translate(b, y, variable),
        ),
    }
}

/// A walk over core syntax.
fn count_csp(term: Term) -> usize {
    match term.view() {
        TermView::Csp(_, body) => 1 + count_csp(body),
        TermView::Quote(_, body) | TermView::Lam(_, _, body) => count_csp(body),
        TermView::App(x, y) | TermView::Binary(_, _, x, y) => count_csp(x) + count_csp(y),
        _ => 0,
    }
}

fn main() -> Result<(), Error> {
    let (arena, limits) = (Arena::new(), Limits::default());
    let b = Builder::new(&arena);
    let nat = b.family(Global::NAT, []);

    // Buffer : Nat → *,  allocate : Πn:Nat. Buffer n
    let mut signature = Signature::new();
    let buffer =
        signature.declare_type(&arena, "Buffer", b.kind_pi("n", nat, |_| b.star()), &limits)?;
    let allocate = b.pi("n", nat, |n| b.family(buffer, [n]));
    let allocate = b.constant(signature.declare_constant(&arena, "allocate", allocate, &limits)?);

    // A free stage variable a, and n : Nat at stage ε.
    let mut context = Context::new(&arena, &signature);
    let a = context.assume_stage("a");
    let n = context.assume("n", nat, &[], &limits)?;

    // ▶a (allocate (1 + %a n))
    let size = Size::Sum(Box::new(Size::Literal(1)), Box::new(Size::Variable));
    let code =
        context.infer(b.quote(a, b.app(allocate, [translate(b, &size, b.csp(a, n))])), &limits)?;
    println!("{code} : {}", code.ty(&limits)?);
    assert_eq!(count_csp(code.normalize(&limits)?.syntax()), 1);

    // Without the %, n is at the wrong stage.
    let error =
        context.infer(b.quote(a, b.app(allocate, [n])), &limits).expect_err("n is at stage ε");
    println!("{error}");
    assert_eq!(error.kind(), ErrorKind::Stage);

    // A weak head view keeps its parts checked, each in its own context and stage.
    let TypeHead::Code(_, inside) = code.ty(&limits)?.head(&limits)? else {
        panic!("a quote is code")
    };
    let other = context.at(&[a])?.check_type(b.family(buffer, [b.csp(a, n)]), &limits)?;
    let Verdict::Different(mismatch) = inside.equivalent(&other, &limits)? else {
        panic!("n + 1 is not n")
    };
    println!("{mismatch}");
    assert_eq!((&*mismatch.expected_part, &*mismatch.found_part), ("n + 1", "n"));
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
