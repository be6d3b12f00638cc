//! The generator over a user's own signature and context.

use crate::harness::{Notes, Outcome, Stop, ensure, for_seeds, unless_corner};
use lambda_md::Session;
use lmd_kernel::{
    Arena, Binder, Builder, Context, Error, Global, Limits, Number, Operator, Signature,
};
use lmd_reference::{Judgment, Options, Sample};
use std::sync::LazyLock;

static SIGNATURE: LazyLock<Signature> = LazyLock::new(|| {
    let (mut session, declarations) = (
        Session::new(),
        r"
        data Void
        data Sort = Number | Truth
        data Exp : Sort -> * = Lit Int : Exp Number | Less (Exp Number) (Exp Number) : Exp Truth
          | If {s : Sort} (Exp Truth) (Exp s) (Exp s) : Exp s
        data Vec (T : *) : Nat -> * = VNil : Vec T 0 | VCons {n : Nat} T (Vec T n) : Vec T (n + 1)
        def square {@a} (c : Code a Int) = quote a (~c * ~c)",
    );
    session.load(declarations, &Limits::default()).unwrap();
    session.signature().clone()
});

/// `a`, `T : *`, `t : T`, `n : Nat`, `v : Vector n`, and `m = n + 1`.
fn context<'a>(arena: &'a Arena<'a>, limits: &Limits) -> Result<Context<'a>, Error> {
    let (b, mut context) = (Builder::new(arena), Context::new(arena, &SIGNATURE));
    context.assume_stage("a");
    let t = context.bind_type(Binder::new("T"), &[])?;
    context.assume("t", t, &[], limits)?;
    let n = context.assume("n", b.family(Global::NAT, []), &[], limits)?;
    context.assume("v", b.family(Global::VECTOR, [n]), &[], limits)?;
    context.define(
        "m",
        &context.infer(b.binary(Operator::Add, Number::Nat, n, b.nat(1)), limits)?,
        limits,
    )?;
    Ok(context)
}

/// Both checkers accept it, and both normalizers agree on it.
fn judge(judgment: &Judgment, limits: &Limits) -> Outcome<Notes> {
    judgment.recheck(limits).map_err(|error| Stop::Fail(format!("{judgment:?}\n{error}")))?;
    let normal = unless_corner(judgment.check(limits)?.normalize(limits))?;
    ensure!(
        unless_corner(judgment.normalize(limits))?.matches(normal.syntax(), limits)?,
        "{judgment:?}\nis not {normal}"
    );
    let text = format!("{judgment:?}");
    Ok(["⊢", "match", "Less", "If", "VCons", "let", "▶"]
        .into_iter()
        .filter(|word| text.contains(word))
        .collect())
}

#[test]
fn open_terms_of_any_type_are_found_and_judged() {
    let tally = for_seeds(3, |seed| {
        let (arena, limits) = (Arena::new(), Limits::default().steps(5_000_000));
        let found =
            Sample::new(seed, Options::default()).term_in(&context(&arena, &limits)?, &limits)?;
        found.map_or(Ok(Notes::new()), |judgment| judge(&judgment, &limits))
    });
    tally.require(&[("⊢", 95.0), ("match", 25.0), ("let", 15.0), ("▶", 30.0), ("VCons", 2.0)]);
}

#[test]
fn a_term_of_a_given_type_is_found_if_there_is_one() {
    let tally = for_seeds(3, |seed| {
        let (arena, limits) = (Arena::new(), Limits::default().steps(5_000_000));
        let (b, context) = (Builder::new(&arena), context(&arena, &limits)?);
        let [exp, truth, void] = ["Exp", "Truth", "Void"].map(|name| SIGNATURE.find(name).unwrap());
        let sample = Sample::new(seed, Options::default());
        if seed % 50 == 0 {
            let none =
                sample.term_of(&context.check_type(b.family(void, []), &limits)?, &limits)?;
            ensure!(none.is_none(), "{none:?}");
        }
        let ty = context.check_type(b.family(exp, [b.constant(truth)]), &limits)?;
        let Some(judgment) = sample.term_of(&ty, &limits)? else { return Ok(Notes::new()) };
        ensure!(judgment.ty() == ty.syntax(), "{judgment:?}");
        judge(&judgment, &limits)
    });
    tally.require(&[("⊢", 95.0), ("Less", 90.0), ("If", 10.0)]);
}

#[test]
fn a_sample_shows_its_term() {
    let (arena, sample) = (Arena::new(), Sample::new(1, Options::default()));
    let judgment = sample.build(&arena, &Limits::default()).unwrap();
    assert!(format!("{sample:?}").contains(&judgment.context().display(judgment.term())));
}
