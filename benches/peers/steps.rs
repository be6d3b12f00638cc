//! Builds a term or opens a type with one kernel call a step, or checks the same at one go.
//!
//! `cargo run --release --example steps -- binders 100000 steps`

use lambda_md::kernel::{Arena, Builder, Checked, Context, Draft, Error, Global, Index, Limits};
use lambda_md::kernel::{Binder, Signature, Term, TermView, Type, TypeHead, TypeView};

type Judged<'a> = Result<Checked<'a, Term<'a>>, Error>;

/// `(n₁ : Nat) -> Vector n₁ -> (n₂ : Nat) -> Vector n₂ -> … -> Nat`, of `size` binders.
fn telescope<'a>(arena: &'a Arena<'a>, size: usize) -> Type<'a> {
    let constant = |global| arena.ty(TypeView::Const(global));
    let vector =
        arena.ty(TypeView::App(constant(Global::VECTOR), arena.term(TermView::Var(Index(0)))));
    let pi = |rest, domain| arena.ty(TypeView::Pi(Binder::new("x"), domain, rest));
    [vector, constant(Global::NAT)].into_iter().cycle().take(size).fold(constant(Global::NAT), pi)
}

fn bound<'a>(
    body: Checked<'a, Term<'a>>,
    variables: &[Draft<Term<'a>>],
    limits: &Limits,
) -> Judged<'a> {
    variables.iter().try_rfold(body, |body, &x| body.lambda(x, limits))
}

/// `λx₁ … xₙ. x₁`
fn binders<'a>(mut context: Context<'a>, size: usize, limits: &Limits) -> Judged<'a> {
    let nat = Builder::new(context.arena()).family(Global::NAT, []);
    let variables: Vec<_> =
        (0..size).map(|_| context.assume("x", nat, &[], limits)).collect::<Result<_, _>>()?;
    bound(context.infer(variables[0], limits)?, &variables, limits)
}

/// `f 0 [] 0 [] …`
fn arguments<'a>(context: Context<'a>, f: Global, size: usize, limits: &Limits) -> Judged<'a> {
    let b = Builder::new(context.arena());
    let pair = [context.infer(b.nat(0), limits)?, context.infer(b.constant(Global::NIL), limits)?];
    pair.iter()
        .cycle()
        .take(size)
        .try_fold(context.infer(b.constant(f), limits)?, |call, x| call.apply(x, limits))
}

/// `λx₁ … xₙ. f x₁ … xₙ`, from opening the type of `f`.
fn expanded<'a>(context: Context<'a>, f: Global, limits: &Limits) -> Judged<'a> {
    let mut call = context.infer(Builder::new(context.arena()).constant(f), limits)?;
    let (mut ty, mut variables) = (call.ty(limits)?, Vec::new());
    while let TypeHead::Pi(x, _, rest) = ty.head(limits)? {
        call = call.apply(&rest.context().infer(x, limits)?, limits)?;
        variables.push(x);
        ty = rest;
    }
    bound(call, &variables, limits)
}

/// The finished term, built without the checker.
fn whole<'a>(arena: &'a Arena<'a>, workload: &str, f: Global, size: usize) -> Term<'a> {
    let variable = |index: usize| arena.term(TermView::Var(Index(index as u32)));
    let apply = |call, argument| arena.term(TermView::App(call, argument));
    let lambda = |body, ty| arena.term(TermView::Lam(Binder::new("x"), ty, body));
    let (f, nat) = (arena.term(TermView::Const(f)), arena.ty(TypeView::Const(Global::NAT)));
    let vector = arena.ty(TypeView::App(arena.ty(TypeView::Const(Global::VECTOR)), variable(0)));
    let pair = [arena.term(TermView::Nat(&0.into())), arena.term(TermView::Const(Global::NIL))];
    match workload {
        "binders" => std::iter::repeat_n(nat, size).fold(variable(size - 1), lambda),
        "arguments" => pair.into_iter().cycle().take(size).fold(f, apply),
        _ => [vector, nat]
            .into_iter()
            .cycle()
            .take(size)
            .fold((0..size).rev().map(variable).fold(f, apply), lambda),
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [workload, size, how] = &words[..] else {
        return Err("usage: steps binders|arguments|telescope EVEN-SIZE steps|whole".into());
    };
    let (arena, limits, size, mut signature) =
        (Arena::new(), Limits::default(), size.parse()?, Signature::new());
    let parameters = if workload == "binders" { 0 } else { size };
    let f = signature.declare_constant(&arena, "f", telescope(&arena, parameters), &limits)?;
    let (context, started) = (Context::new(&arena, &signature), std::time::Instant::now());
    let term = match (&**workload, &**how) {
        (_, "whole") => context.infer(whole(&arena, workload, f, size), &limits)?,
        ("binders", _) => binders(context, size, &limits)?,
        ("arguments", _) => arguments(context, f, size, &limits)?,
        _ => expanded(context, f, &limits)?,
    };
    let syntax = term.syntax();
    println!("{}", started.elapsed().as_secs_f64());
    assert!(syntax == whole(&arena, workload, f, size), "the steps built another term");
    Ok(())
}
