//! `Trace` as a user meets it: its rules, its failures, and its budgets.

use lmd_kernel::{Arena, Binder, Builder, Cancel, Context, Draft, Error, ErrorKind, Global, Index};
use lmd_kernel::{Limits, Number, Operator, Resource, Signature, Term, TermView, TypeView};
use lmd_reference::{Judgment, Trace};

/// Each step as text, and the error that ended them, if one did.
fn trace<'a>(context: &Context<'a>, term: Draft<Term<'a>>) -> (Vec<String>, Option<Error>) {
    let (limits, mut lines) = (Limits::default(), Vec::new());
    let mut trace = Trace::new(&context.infer(term, &limits).unwrap(), &limits).unwrap();
    let failure = trace.by_ref().find_map(|step| match step {
        Ok((rule, term)) => {
            lines.push(format!("{} {}", rule.name(), context.display(term)));
            None
        }
        Err(error) => Some(error),
    });
    assert!(trace.next().is_none());
    (lines, failure)
}

#[test]
fn a_generator_runs_before_its_code() {
    let arena = Arena::new();
    let (b, context) = (Builder::new(&arena), Context::new(&arena, &Signature::new()));
    let add = |x, y| b.binary(Operator::Add, Number::Int, x, y);
    let body = |a| add(b.csp(a, add(b.int(1), b.int(2))), b.splice(a, b.quote(a, b.int(4))));
    let (lines, failure) =
        trace(&context, b.stage_app(b.stage_lam("a", |a| b.quote(a, body(a))), &[]));
    let expected = [
        "prim (Λa. ▶a ((%a 3) + (◀a (▶a 4)))) @()",
        "splice (Λa. ▶a ((%a 3) + 4)) @()",
        "stage 3 + 4",
        "prim 7",
    ];
    assert_eq!(
        (lines, failure.map(|error| error.kind())),
        (expected.map(String::from).to_vec(), None)
    );
}

#[test]
fn a_failure_says_why() {
    let (arena, limits, mut signature) = (Arena::new(), Limits::default(), Signature::new());
    let b = Builder::new(&arena);
    let c = signature.declare_constant(&arena, "c", b.family(Global::BOOL, []), &limits).unwrap();
    let context = Context::new(&arena, &signature);
    for (term, message) in [
        (b.binary(Operator::Mod, Number::Nat, b.nat(1), b.nat(0)), "division by zero"),
        (b.negate(b.int(i64::MIN)), "the result does not fit in an `Int`"),
        (b.nat(1 << 63), "a `Nat` is past the largest `Int`"),
        (
            b.app(b.constant(Global::NOT), [b.constant(c)]),
            "`not` needs the value of the constant `c`",
        ),
    ] {
        let error = trace(&context, term).1.unwrap();
        assert_eq!((error.kind(), &*error.to_string()), (ErrorKind::Runtime, message));
    }
}

#[test]
fn an_open_term_is_refused() {
    let (arena, limits) = (Arena::new(), Limits::default());
    let mut context = Context::new(&arena, &Signature::new());
    let x =
        context.assume("x", Builder::new(&arena).family(Global::INT, []), &[], &limits).unwrap();
    let x = context.infer(x, &limits).unwrap();
    assert_eq!(Trace::new(&x, &limits).unwrap_err().kind(), ErrorKind::Scope);
    assert_eq!(Judgment::new(&x, &limits).unwrap_err().kind(), ErrorKind::Scope);
}

#[test]
fn binders_keep_their_names_and_braces() {
    let (arena, limits) = (Arena::new(), Limits::default());
    let (int, outer) =
        (arena.ty(TypeView::Const(Global::INT)), arena.term(TermView::Var(Index(1))));
    let inner = arena.term(TermView::Lam(Binder::new("size").implicit(true), int, outer));
    let term =
        arena.term(TermView::Let(Binder::new("x"), None, arena.term(TermView::Int(1)), inner));
    let term = Context::new(&arena, &Signature::new()).infer(term, &limits).unwrap();
    let (_, value) = Trace::new(&term, &limits).unwrap().last().unwrap().unwrap();
    assert!(matches!(value.view(), TermView::Lam(x, ..) if x.name() == "size" && x.is_implicit()));
}

#[test]
fn each_budget_ends_a_trace_without_end() {
    let arena = Arena::new();
    let (b, context) = (Builder::new(&arena), Context::new(&arena, &Signature::new()));
    let int = b.family(Global::INT, []);
    let deepening = b.fix("f", b.arrow(int, int), |f| b.lam("n", int, |n| b.negate(b.app(f, [n]))));
    let term = context.infer(b.app(deepening, [b.int(0)]), &Limits::default()).unwrap();
    let cancel = Cancel::new();
    cancel.cancel();
    for (limits, expected) in [
        (Limits::default().steps(10_000), ErrorKind::Limit(Resource::Steps)),
        (Limits::default().depth(100), ErrorKind::Limit(Resource::Depth)),
        (Limits::default().memory(100_000), ErrorKind::Limit(Resource::Memory)),
        (Limits::default().cancel(&cancel), ErrorKind::Cancelled),
    ] {
        let last = Trace::new(&term, &limits).unwrap().last().unwrap();
        assert_eq!(last.unwrap_err().kind(), expected);
    }
}

#[test]
fn a_deep_term_does_not_need_a_deep_stack() {
    let work = || {
        let (arena, limits) = (Arena::new(), Limits::default());
        let (b, context) = (Builder::new(&arena), Context::new(&arena, &Signature::new()));
        let deep = b.let_in("x", b.int(1), |x| (0..100_000).fold(x, |term, _| b.negate(term)));
        let trace = Trace::new(&context.infer(deep, &limits).unwrap(), &limits).unwrap();
        trace.take(3).map(|step| step.unwrap().0.name()).collect::<Vec<_>>()
    };
    let rules =
        std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
    assert_eq!(rules, ["let", "prim", "prim"]);
}
