//! Programs as people write them, through the elaborator, both checkers, the runtime and the printer.

mod declared;
mod learning;
mod patterns;
mod terms;
mod text;
mod types;
mod writer;

use crate::harness::{Notes, OUT_OF_BUDGET, Outcome, Stop, Tally, ensure, for_seeds, setting};
use lambda_md::{Code, Diagnostic, Session, Snapshot};
use lmd_kernel::{Arena, Checked, ErrorKind, Limits, Term};
use lmd_reference::Trace;
use lmd_reference::internal::Random;
use lmd_runtime::{Compilation, Runtime};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use writer::Program;

const LONGEST_EXECUTION: usize = 3_000;

static PRELUDE: LazyLock<Snapshot> = LazyLock::new(|| {
    let mut session = Session::new();
    session.load(include_str!("prelude.lmd"), &limits()).unwrap();
    session.snapshot()
});

fn limits() -> Limits {
    Limits::default().steps(20_000_000)
}

/// Definitions, and a term.
type Text = [String; 2];

/// The size goes with the seed. A failure is reported at the smallest size at which its seed fails.
fn for_programs(dropped: usize, property: fn(&Program, &Text, &mut Notes) -> Outcome) -> Tally {
    let case = |seed: u64, size| {
        let program = Program::new(seed, size);
        let percent = if dropped == 0 { 0 } else { 1 + Random(seed).below(dropped) };
        let (text, mut notes) =
            (program.dropping(percent, &mut Random(!seed)), program.forms.clone());
        let outcome = catch_unwind(AssertUnwindSafe(|| property(&program, &text, &mut notes)));
        match outcome.unwrap_or_else(|_| Err(Stop::Fail("it panicked".into()))) {
            Err(Stop::Fail(why)) => {
                Err(Stop::Fail(format!("\n{}#eval {}\n{why}", text[0], text[1])))
            }
            outcome => outcome.map(|()| notes),
        }
    };
    for_seeds(1, |seed| {
        let size = 1 + (seed % (2 * setting("LMD_SIZE").unwrap_or(12))) as usize;
        case(seed, size).map_err(|stop| match stop {
            Stop::Fail(_) => (0..size)
                .find_map(|smaller| {
                    case(seed, smaller).err().filter(|it| matches!(it, Stop::Fail(_)))
                })
                .unwrap_or(stop),
            discard => discard,
        })
    })
}

/// An internal error fails the case, and any other is returned.
fn elaborate<'a>(
    session: &mut Session,
    arena: &'a Arena<'a>,
    [definitions, term]: &Text,
) -> Outcome<Result<Checked<'a, Term<'a>>, Diagnostic>> {
    let loaded = session.load(&**definitions, &limits()).map_err(|errors| errors[0].clone());
    let checked = loaded.and_then(|_| session.elaborate(arena, term, &limits()));
    if let Err(error) = &checked {
        ensure!(!error.message().starts_with("internal error"), "{error}");
        ensure!(error.code() != Code::Limit, "{error}");
    }
    Ok(checked)
}

/// The writer does not follow what an outer `match` has learned, so it may write an arm too many.
fn accepted<'a>(
    session: &mut Session,
    arena: &'a Arena<'a>,
    text: &Text,
) -> Outcome<Checked<'a, Term<'a>>> {
    elaborate(session, arena, text)?.map_err(|error| match error.code() {
        Code::Match if error.message().contains("never reached") => Stop::Discard("a dead arm"),
        _ => Stop::Fail(error.to_string()),
    })
}

/// Both fail, or both give the same syntax.
fn runs_like_the_reference<'a>(term: &Checked<'a, Term<'a>>, notes: &mut Notes) -> Outcome {
    let (limits, mut expected) = (limits(), Some(term.syntax()));
    for (count, step) in Trace::new(term, &limits)?.enumerate() {
        match step {
            _ if count == LONGEST_EXECUTION => return Err(Stop::Discard(OUT_OF_BUDGET)),
            Err(error) if error.kind() == ErrorKind::Runtime => expected = None,
            step => expected = Some(step?.1),
        }
    }
    let show = |it| term.context().display(it);
    for compilation in [Compilation::Never, Compilation::AtOnce] {
        let mut runtime = Runtime::new();
        runtime.set_compilation(compilation);
        let found = match runtime.execute(term, &limits) {
            Ok(value) => Some(value.to_term(term.context().arena(), &limits)?),
            Err(error) if error.kind() == ErrorKind::Runtime => None,
            Err(error) => return Err(Stop::Fail(format!("only the runtime says: {error}"))),
        };
        ensure!(found == expected, "{:?}\nis not {:?}", found.map(show), expected.map(show));
    }
    notes.insert(if expected.is_some() { "a value" } else { "a failure" });
    Ok(())
}

#[test]
fn the_runtime_agrees_with_the_reference() {
    let tally = for_programs(0, |_, text, notes| {
        let arena = &Arena::new();
        runs_like_the_reference(&accepted(&mut PRELUDE.clone().into(), arena, text)?, notes)
    });
    let often =
        ["splice", "helper", "fix", "run", "combinator", "size parameter", "nested pattern"];
    tally.require(&often.map(|form| (form, 15.0)));
    tally.require(&[
        ("a value", 70.0),
        ("group", 5.0),
        ("match on indexed data", 10.0),
        ("a branch that learns", 10.0),
        ("stage parameter", 10.0),
        ("type of a group", 10.0),
        ("literal pattern", 3.0),
        ("list pattern", 0.5),
        ("or-pattern", 0.1),
        ("tuple parameter", 0.5),
        ("two stage variables", 0.5),
        ("list literal", 5.0),
        ("equal truths", 1.0),
        ("compared indices", 1.0),
        ("whole float", 1.0),
    ]);
}

#[test]
fn without_annotations_a_program_checks_or_asks_for_one() {
    let tally = for_programs(100, |program, text, notes| {
        let arena = &Arena::new();
        accepted(&mut PRELUDE.clone().into(), arena, &program.dropping(0, &mut Random(0)))?;
        match elaborate(&mut PRELUDE.clone().into(), arena, text)? {
            Ok(term) => runs_like_the_reference(&term, notes),
            Err(error) => {
                let asks = error.full_message().contains("write it")
                    || error.labels().iter().any(|label| label.text.contains("write it"));
                notes.insert("asks");
                ensure!(asks || error.code() == Code::Implicit, "{error}");
                Ok(())
            }
        }
    });
    tally.require(&[("a value", 50.0), ("asks", 3.0)]);
}

#[test]
fn a_printed_value_reads_back_at_its_type() {
    let tally = for_programs(0, |program, text, notes| {
        let (arena, mut session) = (&Arena::new(), Session::from(PRELUDE.clone()));
        let term = accepted(&mut session, arena, text)?;
        let Ok(value) = Runtime::new().execute(&term, &limits()) else { return Ok(()) };
        session.options().brief = text[1].len() % 2 == 0;
        let printed = session.eval(&text[1], &limits()).map_err(|it| Stop::Fail(it.to_string()))?;
        let printed = printed.text();
        let back = session.elaborate(arena, &format!("({printed} : {})", program.ty), &limits());
        let back = back.map_err(|error| Stop::Fail(format!("{printed}\n{error}")))?;
        let value = term.context().infer(value.to_term(arena, &limits())?, &limits())?;
        ensure!(back.convertible(&value, &limits())?.holds(), "{printed}\nis not {value}");
        notes.insert("read back");
        Ok(())
    });
    tally.require(&[("read back", 70.0)]);
}
