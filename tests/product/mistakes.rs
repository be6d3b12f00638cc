//! What a newcomer is told: mistakes, warnings, and the place of a failed execution.

use crate::support::{RUN_JSON, assert_snapshot, files, lmd};
use lambda_md::{Compilation, Event, Limits, Mode, Session};
use std::ops::ControlFlow;

/// Each case starts with `-- # title`, and is a program by itself. Whether its help is right is read in the snapshot.
#[test]
fn nine_in_ten_mistakes_get_help() {
    let (mut cases, mut helped) = (0, 0);
    for path in files("tests/mistakes", "lmd") {
        let mut snapshot = String::new();
        for case in std::fs::read_to_string(&path).unwrap().split("-- # ").skip(1) {
            let (title, program) = case.split_once('\n').unwrap();
            let said = lmd(&["run", "-"], program).stderr;
            assert!(!said.is_empty() && !said.contains("[internal]"), "{title}");
            (cases, helped) = (cases + 1, helped + usize::from(said.contains("= help:")));
            snapshot += &format!("# {title}\n{said}");
        }
        assert_snapshot(&path, &snapshot);
    }
    assert!(cases >= 100 && 10 * helped >= 9 * cases, "{helped} of {cases}");
}

const COLORS: &str = "data Color = Red | Green | Blue\ndata Box = Full Color | Lid\n";

#[test]
fn a_variable_is_warned_of_only_if_it_looks_like_a_constructor() {
    for (arms, meant) in [
        ("Full Red => 1 | Full Gren => 2 | Lid => 3", Some("Green")),
        ("Full Red => 1 | Full blue => 2 | Lid => 3", Some("Blue")),
        ("Full _ => 1 | Top => 2", Some("Lid")),
        ("Full _ => 1 | Lit => let _ = Lit in 2", Some("Lid")),
        ("Full Red => 1 | Full gren => 2 | Lid => 3", Some("Green")),
        ("_ => let (Gren, x) = (Red, 1) in x", Some("Green")),
        ("Full Red => 1 | other => 2", None),
        ("Full lid => 1 | _ => 2", None),
        ("Lid => 1 | full => 2", None),
        ("Full Red => 1 | Full green => let _ = green in 2 | Lid => 3", None),
        ("Full M => let _ = M in 1 | Lid => 2", None),
        ("_ => let (M, N) = (1, 2) in M", None),
    ] {
        let run = lmd(&RUN_JSON, format!("{COLORS}def f (b : Box) : Int = match b with {arms}"));
        let help: Vec<_> =
            run.events().iter().map(|it| format!("{} {}", it["kind"], it["help"])).collect();
        let wanted = meant.map(|it| format!(r#""warning" "did you mean `{it}`?""#));
        assert_eq!((run.status, help), (0, Vec::from_iter(wanted)), "{arms}");
    }
}

#[test]
fn a_warning_comes_through_each_tool_and_fails_only_on_request() {
    let term = "match Blue with Red => 1 | Gren => 2";
    let program = format!("{COLORS}def x = {term}\n");
    for command in
        [&["run", "-"][..], &["check", "-"], &["elaborate", "-"], &["call", "-", "x"], &["repl"]]
    {
        let run = lmd(command, &program);
        assert!(run.status == 0 && run.stderr.starts_with("warning[match]"), "{command:?}");
        assert_eq!(
            lmd(&[command, &["--deny-warnings"]].concat(), &program).status,
            1,
            "{command:?}"
        );
    }
    assert!(lmd(&["repl"], format!("{COLORS}{term}")).stderr.starts_with("warning[match]"));

    let mut warnings = Vec::new();
    Session::new().process(&program, Mode::Run, &Limits::default(), |event| {
        warnings.extend(if let Event::Warning(it) = event { Some(it.to_string()) } else { None });
        ControlFlow::Continue(())
    });
    assert!(matches!(&warnings[..], [only] if only.starts_with("<input>:3:36: warning[match]")));
    assert!(Session::new().load(&program, &Limits::default()).is_ok());
}

#[test]
fn a_failed_execution_names_its_operation_and_definition() {
    let program = r"import number
def ratio (a b : Int) = a / 2 + a / b
def generated (k : Int) = /\a. quote a \x : Int. x + 1 mod (x - k)
def rec ping (n : Int) : Int = pong (n + n) with rec pong (n : Int) : Int = ping (n * 3)
def rounded (x : Float) = 1 + floor (x * x)
def negated (p : Pair Int Int) = let (x, _) = p in -x
def twice (b : Bool) (x : Int) = if b then 1 / x else 1 / x";
    let least = "(-9223372036854775807 - 1)";
    for compilation in [Compilation::Never, Compilation::AtOnce] {
        let (mut session, limits) = (Session::new(), Limits::default());
        session.options().compilation = compilation;
        session.load(lambda_md::Source::new("a.lmd", program), &limits).unwrap();
        session.eval("(ratio, generated, ping, pong, rounded, negated, twice)", &limits).unwrap();
        for (term, notes) in [
            ("ratio 1 0", "`a / b` fails, in `ratio` at a.lmd:2:33"),
            ("run (generated 3) 3", "`1 mod (x - k)` fails, in `generated` at a.lmd:3:54"),
            ("pong 4000000000000000000", "`n * 3` fails, in `pong` at a.lmd:4:83"),
            ("rounded 1.0e200", "`floor (x * x)` fails, in `rounded` at a.lmd:5:31"),
            (&format!("negated ({least}, 0)"), "`-x` fails, in `negated` at a.lmd:6:52"),
            (&format!("abs {least}"), "`-x` fails, in `abs` at <std>/number.lmd:"),
            ("twice true 0", "`1 / x` may be what fails, in `twice` at a.lmd:7:44; `1 / x` may"),
        ] {
            let error = session.eval(term, &limits).unwrap_err();
            assert!(error.notes().join("; ").starts_with(notes), "{term}: {:?}", error.notes());
        }
        let hiding = format!("def abs (x : Int) = -x\n#eval gcd {least} 0");
        assert!(
            session.load(hiding, &limits).unwrap_err()[0].notes()[0].contains("<std>/number.lmd")
        );
        let error = &session.load("#eval 1 / 1 + 2 / 0", &limits).unwrap_err()[0];
        assert_eq!((error.start().column, error.labels()[0].start.column), (1, 15));
    }
}
