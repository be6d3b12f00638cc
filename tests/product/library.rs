//! The library, beyond what its examples show.

use lambda_md::kernel::{self, ErrorKind};
use lambda_md::{Cancel, Code, Datum, Diagnostic, Event, Limits, Mode, Session, Snapshot, Source};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

fn loaded(text: &str) -> (Session, Limits) {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.load(text, &limits).unwrap();
    (session, limits)
}

/// Declares `tick : Int -> Int`, which returns its argument and counts its calls.
fn with_counter(session: &mut Session) -> impl Fn() -> usize + use<> {
    let (count, seen) = (Arc::new(AtomicUsize::new(0)), Limits::default());
    let counted = count.clone();
    let tick = move |arguments: &[Datum]| {
        counted.fetch_add(1, Ordering::Relaxed);
        Ok(arguments[0].clone())
    };
    session.declare_primitive("tick", "Int -> Int", tick, &seen).unwrap();
    move || count.load(Ordering::Relaxed)
}

#[test]
fn the_promised_types_cross_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(Snapshot, Source, Diagnostic, lambda_md::Diagnostics, Event, Limits, Cancel, Datum)>(
    );
    shared::<(kernel::Signature, kernel::Global, kernel::Error)>();

    let (session, limits) = loaded("def x = 6 * 7");
    let snapshot = session.snapshot();
    let text = std::thread::spawn(move || {
        Session::from(snapshot).eval("x", &limits).unwrap().text().to_string()
    });
    assert_eq!(text.join().unwrap(), "42");
}

#[test]
fn a_diagnostic_is_data() {
    let source = Source::new("a.lmd", "def ok = 1\n#check /\\α. quote α \\x : Int. %α x");
    let mut session = Session::new();
    let errors = session.load(source, &Limits::default()).unwrap_err();
    let (error, labels) = (&errors[0], errors[0].labels());
    assert_eq!(
        (error.code(), error.file(), error.start().line, error.start().column),
        (Code::Stage, "a.lmd", 2, 34)
    );
    assert_eq!((labels[1].start.column, &*labels[1].text), (22, "declared at stage α"));
    assert!(error.help().unwrap().contains("quote α x"));
    assert_eq!(session.type_of("ok", &Limits::default()).unwrap(), "Int");
}

#[test]
fn a_failed_declaration_can_be_tried_again() {
    let (mut session, limits) = loaded("");
    let before = session.signature().globals().count();
    session.load("def x : Int = true", &limits).unwrap_err();
    assert_eq!(session.signature().globals().count(), before);
    assert_eq!(session.load("#eval x", &limits).unwrap_err()[0].code(), Code::Scope);
    assert_eq!(session.load("def x = 1 #eval x", &limits).unwrap()[0].text(), "1");
    assert_eq!(session.load("def x = 2", &limits).unwrap_err()[0].code(), Code::Duplicate);
}

#[test]
fn a_rolled_back_definition_leaves_no_value_behind() {
    let (mut session, limits) = loaded("");
    let empty = session.snapshot();
    session.load("def x = 1 #eval x", &limits).unwrap();
    let (first, add) = (session.snapshot(), session.function(r"\y : Int. x + y", &limits).unwrap());
    session.restore(&empty);
    assert_eq!(session.load("def x = 2 #eval x", &limits).unwrap()[0].text(), "2");
    assert_eq!(add.call([10.into()], &limits).unwrap(), Datum::Int(11));
    session.restore(&first);
    assert_eq!(session.eval("x", &limits).unwrap().text(), "1");
}

#[test]
fn a_definition_and_a_generator_run_once() {
    let (mut session, limits) = loaded("");
    let calls = with_counter(&mut session);
    session
        .load(r"def once = tick 1  def scaled = /\a. quote a \x : Int. %a (tick 3) * x", &limits)
        .unwrap();
    assert_eq!(calls(), 0);
    session
        .load("#eval once + once #eval once #eval run scaled 1 + run scaled 2", &limits)
        .unwrap();
    assert_eq!(calls(), 2);
    let generated =
        session.function(r"run (/\a. quote a \x : Int. %a (tick 2) * tick x)", &limits).unwrap();
    for x in 0..10 {
        assert_eq!(generated.call([x.into()], &limits).unwrap(), Datum::Int(2 * x));
    }
    assert_eq!(calls(), 2 + 1 + 10);
}

#[test]
fn a_primitive_that_fails_or_lies_is_an_error() {
    let (mut session, limits) = loaded("");
    session
        .declare_primitive("refuse", "Int -> Int", |_| Err("not today".into()), &limits)
        .unwrap();
    session
        .declare_primitive("short", "(n : Nat) -> Vector (n + 1)", |_| Ok(Datum::from([])), &limits)
        .unwrap();
    assert_eq!(session.normalize(r"\x : Int. refuse x", &limits).unwrap(), r"\x : Int. refuse x");
    for (term, cause) in [("refuse 1", "not today"), ("head (short 0)", "does not fit")] {
        for error in [
            session.normalize(term, &limits).unwrap_err(),
            session.eval(term, &limits).unwrap_err(),
        ] {
            assert!(error.code() == Code::Runtime && error.message().contains(cause), "{error}");
        }
    }
    for (name, ty, code) in [
        ("map", "(Int -> Int) -> Int", Code::Type),
        ("two words", "Int", Code::Syntax),
        ("f", "Missing", Code::Scope),
    ] {
        assert_eq!(
            session.declare_primitive(name, ty, |_| Ok(0.into()), &limits).unwrap_err().code(),
            code
        );
    }
}

#[test]
fn calls_from_rust_are_checked() {
    let (mut session, limits) = loaded("type Box : Nat -> *");
    session
        .declare_primitive(
            "pack",
            "(n : Nat) -> Box n",
            |arguments| Ok(Datum::opaque(arguments[0].nat()?)),
            &limits,
        )
        .unwrap();
    let first = session.function(r"\(n : Nat) (v : Vector (n + 1)). head v", &limits).unwrap();
    assert_eq!(first.call([Datum::Nat(1), [4, 5].into()], &limits).unwrap(), Datum::Int(4));
    for wrong in
        [vec![Datum::Nat(0), [].into()], vec![Datum::Int(0), [1].into()], vec![Datum::Nat(0)]]
    {
        assert_eq!(first.call(wrong, &limits).unwrap_err().kind(), ErrorKind::Type);
    }
    let packed = session.eval("pack 2", &limits).unwrap().datum().unwrap().clone();
    let keep = session.function(r"\(n : Nat) (b : Box n). b", &limits).unwrap();
    assert_eq!(
        keep.call([Datum::Nat(2), packed.clone()], &limits).unwrap().downcast::<u64>(),
        Ok(&2)
    );
    assert_eq!(keep.call([Datum::Nat(3), packed], &limits).unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(session.function(r"\f : Int -> Int. f 1", &limits).unwrap_err().code(), Code::Type);
}

#[test]
fn cancelling_stops_the_item_and_those_after_it() {
    let (mut session, cancel) = (Session::new(), Cancel::new());
    let (limits, trigger) = (Limits::default().cancel(&cancel), cancel.clone());
    let stop = move |_: &[Datum]| {
        trigger.cancel();
        Ok(Datum::Int(0))
    };
    session.declare_primitive("stop", "Int -> Int", stop, &limits).unwrap();
    let errors = session
        .load(
            "def rec forever (n : Int) : Int = forever n  #eval forever (stop 0)  def later = 1",
            &limits,
        )
        .unwrap_err();
    assert_eq!((errors.len(), errors[0].code()), (1, Code::Cancelled));
    cancel.reset();
    assert!(
        session.type_of("forever", &limits).is_ok() && session.type_of("later", &limits).is_err()
    );
}

#[test]
fn a_listener_can_stop_early_and_imports_can_be_refused() {
    let (mut session, mut codes) = (Session::new(), Vec::new());
    session.options().imports = false;
    session.process(
        "import \"examples/vadd.lmd\" def x = 1",
        Mode::Run,
        &Limits::default(),
        |event| {
            codes.extend(if let Event::Error(error) = event { Some(error.code()) } else { None });
            ControlFlow::Break(())
        },
    );
    assert_eq!(codes, [Code::Import]);
    assert!(session.type_of("x", &Limits::default()).is_err());
}

#[test]
fn data_crosses_both_ways_and_is_checked_against_its_indices() {
    let (mut session, limits) = loaded(include_str!("../../std/vec.lmd"));
    let vec = |items: &[i64]| {
        items
            .iter()
            .rfold(Datum::data("VNil", []), |rest, &x| Datum::data("VCons", [Datum::Int(x), rest]))
    };
    let sum = r"(\u v : Vec Int 2. zipWith (\x y. x + y) u v)";
    let result = session.eval_with(sum, &[vec(&[1, -2]), vec(&[10, 20])], &limits).unwrap();
    assert_eq!(result.datum(), Some(&vec(&[11, 18])));
    for (wrong, code) in [
        (vec(&[1]), Code::Type),
        (Datum::data("VCons", [Datum::Bool(true), vec(&[1])]), Code::Type),
        (Datum::data("VCons", [Datum::Int(1)]), Code::Type),
        (Datum::data("Unknown", []), Code::Scope),
        (Datum::data("replicate", [Datum::Nat(2), Datum::Int(0)]), Code::Type),
    ] {
        assert_eq!(
            session.eval_with(sum, &[vec(&[1, 2]), wrong], &limits).unwrap_err().code(),
            code
        );
    }
}

#[test]
fn a_long_datum_crosses_both_ways() {
    let (mut session, limits) = loaded("import list");
    let list = |items: &mut dyn Iterator<Item = i64>| {
        items.fold(Datum::data("Nil", []), |rest, x| Datum::data("Cons", [Datum::Int(x), rest]))
    };
    let result = session.eval_with("reverse", &[list(&mut (0..50_000))], &limits).unwrap();
    assert!(result.datum() == Some(&list(&mut (0..50_000).rev())));
}

#[test]
fn a_session_from_a_snapshot_has_its_options() {
    let (mut session, limits) = loaded("def one = 1");
    session.options().imports = false;
    let mut copy = Session::from(session.snapshot());
    assert_eq!(copy.load("import \"other.lmd\"", &limits).unwrap_err()[0].code(), Code::Import);
    assert_eq!(copy.options(), session.options());

    copy.restore(&Session::new().snapshot());
    assert!(!copy.options().imports);
}

#[test]
fn what_comes_out_as_a_datum_goes_in_again() {
    let (mut session, limits) = loaded("");
    for (term, ty) in [("2", "Fin 3"), ("(1, [0, 1])", "Pair (Fin 2) (Array (Fin 2) 2)")] {
        let datum = session.eval(&format!("({term} : {ty})"), &limits).unwrap().datum().cloned();
        let back = session.eval_with(&format!("\\x : {ty}. x"), datum.as_slice(), &limits);
        assert_eq!(back.unwrap().datum(), datum.as_ref());
    }
    let refused = session.eval_with("\\i : Fin 3. i", &[Datum::Nat(3)], &limits).unwrap_err();
    assert_eq!(refused.code(), Code::Type);
    let chosen = session.eval_with("get", &[Datum::Ints(vec![5; 300]), Datum::Nat(299)], &limits);
    assert_eq!(chosen.unwrap().datum(), Some(&Datum::Int(5)));
}

#[test]
fn long_arrays_cross_in_little_memory() {
    let (mut session, limits) = loaded(
        "data Option (T : *) = None | Some T
         def total {n : Nat} (xs : Array Float n) = fold n 0.0 (\\i sum. sum + get xs i)
         def maybe {n : Nat} (xs : Option (Array Float n)) = match xs with None => 0.0 | Some ys => total ys
         def bytes {n : Nat} (xs : Array (Fin 256) n) : Nat = fold n 0 (\\i sum. sum + toNat (get xs i))
         def rows {m n : Nat} (xs : Array (Array Float n) m) = total (build m (\\i. total (get xs i)))",
    );
    let (limits, floats) = (limits.memory(64 << 20), Datum::Floats(vec![0.5; 1_000_000]));
    let mut call = |function, argument| {
        let result = session.eval_with(function, &[argument], &limits);
        result.map(|it| it.datum().unwrap().clone()).map_err(|error| error.code())
    };
    assert_eq!(call("total", floats.clone()), Ok(Datum::Float(5e5)));
    assert_eq!(call("maybe", Datum::data("Some", [floats.clone()])), Ok(Datum::Float(5e5)));
    assert_eq!(call("bytes", Datum::Array(vec![Datum::Nat(2); 1 << 20])), Ok(Datum::Nat(2 << 20)));
    let rows = vec![Datum::Floats(vec![1.0; 100]); 10_000];
    assert_eq!(call("rows", Datum::Array(rows.clone())), Ok(Datum::Float(1e6)));
    assert_eq!(call("head", Datum::Ints(vec![7; 1000])), Ok(Datum::Int(7)));

    let ragged = [rows, vec![Datum::Floats(vec![1.0; 99])]].concat();
    assert_eq!(call("rows", Datum::Array(ragged)), Err(Code::Type));
    assert_eq!(call("bytes", Datum::Array(vec![Datum::Nat(256); 1 << 20])), Err(Code::Type));
    assert_eq!(call("\\xs : Array Float 3. 0", floats), Err(Code::Type));
}

#[test]
fn a_primitive_takes_and_gives_indices_tuples_and_any_arrays() {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.options().recheck = true;
    let cases = [
        ("Fin 3", "2"),
        ("Pair Int (Pair Bool (Fin 2))", "(-1, true, 1)"),
        ("Array Bool 2", "[true, false]"),
        ("Array (Array Float 0) 2", "[[], []]"),
        ("Array (Pair Nat (Array Int 1)) 1", "[(1, [2])]"),
        ("Array (Fin 0) 0", "[]"),
    ];
    for (number, (ty, value)) in cases.into_iter().enumerate() {
        let (name, same) = (format!("same{number}"), |data: &[Datum]| Ok(data[0].clone()));
        session.declare_primitive(&name, &format!("{ty} -> {ty}"), same, &limits).unwrap();
        let (call, value) = (format!("{name} {value}"), format!("({value} : {ty})"));
        session.load(format!("#assert {call} === {value}\n#trace {call}"), &limits).unwrap();
        assert_eq!(session.eval(&call, &limits).unwrap(), session.eval(&value, &limits).unwrap());
    }
    let liar = |_: &[Datum]| Ok(Datum::Nat(2));
    session.declare_primitive("liar", "(n : Nat) -> Fin n", liar, &limits).unwrap();
    assert_eq!(session.normalize("toNat (liar 3)", &limits).unwrap(), "2");
    assert_eq!(session.normalize("liar 2", &limits).unwrap_err().code(), Code::Runtime);
    assert_eq!(session.eval("liar 2", &limits).unwrap_err().code(), Code::Runtime);
}

/// The command's tasks survive a panic. Here the listener stands in for the fault.
#[test]
fn a_panic_costs_one_item_of_the_command_and_is_not_hidden_from_a_library_user() {
    let (limits, source) = (Limits::default(), "def one = 1\n#eval 13\n#eval one".into());
    let mut seen = Vec::new();
    let mut listener = |event| {
        match event {
            Event::Output(output) if output.text() == "13" => panic!("unlucky"),
            Event::Output(output) => seen.push(output.text().to_owned()),
            Event::Error(error) => {
                assert!(error.code() == Code::Internal && error.help().unwrap().contains("report"));
                seen.push(error.message().to_owned());
            }
            _ => {}
        }
        ControlFlow::Continue(())
    };
    let task = lambda_md::internal::Task::new(Mode::Run, &limits, &mut listener);
    assert!(Session::new().read(&source, task.surviving_panics()).is_continue());
    let plain = || Session::new().process(source, Mode::Run, &limits, &mut listener);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(plain)).is_err());
    assert_eq!(seen, ["internal error: unlucky", "1"]);
}
