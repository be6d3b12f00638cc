//! Calls between Rust, the machine and native code, and what the user is told of them.

use crate::session;
use lambda_md::kernel::ErrorKind;
use lambda_md::{Compilation, Datum, DatumRef, Limits};
use std::sync::atomic::Ordering;

fn notes(text: &str, term: &str) -> (String, Vec<String>) {
    let mut session = session(text, Compilation::WhenHot);
    let result = session.eval(term, &Limits::default()).unwrap().text().to_string();
    (result, session.take_native_notes().iter().map(ToString::to_string).collect())
}

#[test]
fn what_is_hot_is_compiled_whatever_it_uses() {
    let text = r"data List = Nil | Cons Int List
        def rec sum (xs : List) : Int = match xs with Nil => 0 | Cons x rest => x + sum rest
        def rec upto (n : Int) : List = if n == 0 then Nil else Cons n (upto (n - 1))
        def rec count (n : Int) (k : Int -> Int) : Int = if n == 0 then k 0 else count (n - 1) (\a. k (a + 1))
        def rec code @a (n : Nat) : Code a Int = if n == 0 then quote a 0 else quote a (1 + ~(code @a (n - 1)))";
    assert_eq!(notes(text, "sum (upto 3)"), ("6".into(), vec![]));
    assert_eq!(notes(text, "sum (upto 50000)").1, ["`upto` is compiled", "`sum` is compiled"]);
    for term in [r"count 50000 (\x. x)", r"run (/\a. code @a 50000)"] {
        let (result, notes) = notes(text, term);
        assert_eq!(result, "50000");
        assert!(
            !notes.is_empty() && notes.iter().all(|note| note.ends_with("is compiled")),
            "{notes:?}"
        );
    }
}

#[test]
fn a_value_prints_the_same_however_it_was_computed() {
    let text = "type Real = Float  def hold {T : *} (x : T) = \\_ : Int. x";
    let term = r"hold (fold 3 (pair {Real} {Int} 0.0 0) (\_ _. pair {Real} {Int} 1.0 1), build {Real} 2 (\_. 0.5))";
    let [machine, native] = [Compilation::Never, Compilation::AtOnce].map(|compilation| {
        session(text, compilation).eval(term, &Limits::default()).unwrap().text().to_string()
    });
    assert!(machine == native && native.contains("Real"), "{machine}\n{native}");
}

#[test]
fn the_option_turns_it_off_and_on() {
    let mut session = session(
        "def rec fib (n : Int) : Int = if n < 2 then n else fib (n - 1) + fib (n - 2)",
        Compilation::WhenHot,
    );
    for is_on in [false, true] {
        session.options().native = is_on;
        assert_eq!(session.eval("fib 25", &Limits::default()).unwrap().text(), "75025");
        assert_eq!(session.take_native_notes().len(), usize::from(is_on));
    }
}

#[test]
fn pushing_onto_an_array_of_the_machine_stays_linear() {
    let text = r"data Box (n : Nat) = Hold (Array Int n)
        def add {n : Nat} (xs : Array Int n) (k : Nat) = push xs (fold k 0 (\i x. x + 1))
        def rec fill (left n : Nat) (box : Box n) : Nat =
          if left == 0 then n else match box with Hold xs => fill (left - 1) (n + 1) (Hold (add xs 2))";
    let mut session = session(text, Compilation::WhenHot);
    assert_eq!(
        session
            .eval("fill 1000000 0 (Hold [])", &Limits::default().steps(100_000_000))
            .unwrap()
            .text(),
        "1000000"
    );
    assert!(session.take_native_notes().iter().all(|note| note.is_compiled()));
}

#[test]
fn arguments_from_rust_are_checked_however_they_are_run() {
    for compilation in [Compilation::Never, Compilation::AtOnce] {
        let (mut session, limits) = (session("", compilation), Limits::default());
        let term = r"\(n : Nat) (xs : Array Float n) (i : Fin n) (ks : Array Int 2). (xs, get xs i, push ks 9, i)";
        let function = session.function(term, &limits).unwrap();
        let call = |n, xs: &[f64], i, ks| {
            function
                .call_ref(&[DatumRef::Nat(n), DatumRef::Floats(xs), DatumRef::Nat(i), ks], &limits)
        };
        let (xs, ks, pair) =
            ([1.5, 2.5], DatumRef::Ints(&[3, 4]), |a, b| Datum::data("pair", [a, b]));
        let expected = pair(
            Datum::Floats(xs.into()),
            pair(Datum::Float(2.5), pair(Datum::Ints(vec![3, 4, 9]), Datum::Nat(1))),
        );
        assert_eq!(call(2, &xs, 1, ks).unwrap(), expected);
        assert_eq!(function.is_native(), compilation == Compilation::AtOnce);
        for wrong in [
            call(3, &xs, 1, ks),
            call(2, &xs, 2, ks),
            call(2, &xs, 1, DatumRef::Floats(&xs)),
            function.call_ref(&[], &limits),
        ] {
            assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Type);
        }
        assert_eq!(
            call(2, &xs[..1], 0, ks).unwrap_err().to_string(),
            "argument 2: expected Array Float 2, found an Array Float 1"
        );

        let term = r"\(p : Pair Bool (Array (Fin 3) 2)) (grid : Array (Array Int 3) 1). let (b, at) = p in (build 2 (\i. get (get grid 0) (get at i)), at)";
        let function = session.function(term, &limits).unwrap();
        let call = |last| {
            function.call(
                [
                    pair(true.into(), Datum::array([Datum::Nat(0), Datum::Nat(last)])),
                    Datum::array([Datum::Ints(vec![7, 8, 9])]),
                ],
                &limits,
            )
        };
        assert_eq!(
            call(2).unwrap(),
            pair(Datum::Ints(vec![7, 9]), Datum::array([Datum::Nat(0), Datum::Nat(2)]))
        );
        assert_eq!(call(3).unwrap_err().kind(), ErrorKind::Type);
        let size = session.function(r"\n : Nat. n", &limits).unwrap();
        assert_eq!(
            size.call_ref(&[DatumRef::Nat(u64::MAX)], &limits).unwrap_err().kind(),
            ErrorKind::Runtime
        );
    }
}

#[test]
fn native_code_calls_primitives_and_meets_constants() {
    let (mut session, limits) = (
        session(
            "const unknown : Int -> Int  def some (i : Int) : Int = if i < 5 then i else unknown i",
            Compilation::AtOnce,
        ),
        Limits::default(),
    );
    let largest = |x: &[Datum]| {
        x[1].floats()?
            .iter()
            .copied()
            .reduce(f64::max)
            .map(Datum::Float)
            .ok_or("it is empty".into())
    };
    session
        .declare_primitive("largest", "{n : Nat} -> Array Float n -> Float", largest, &limits)
        .unwrap();
    let function = session
        .function(r"\(n : Nat) (xs : Array Float n). largest xs + largest (push xs 9.0)", &limits)
        .unwrap();
    assert_eq!(
        function.call_ref(&[DatumRef::Nat(2), DatumRef::Floats(&[1.0, 2.0])], &limits).unwrap(),
        Datum::Float(11.0)
    );
    assert!(function.is_native());
    assert!(
        function
            .call_ref(&[DatumRef::Nat(0), DatumRef::Floats(&[])], &limits)
            .unwrap_err()
            .to_string()
            .contains("it is empty")
    );
    assert_eq!(
        session.eval(r"fold 7 0 (\i x. some (toInt (toNat i)))", &limits).unwrap().text(),
        "unknown 6"
    );
}

#[test]
fn a_call_that_starts_again_does_not_decide_for_all_later_ones() {
    let text = r"const unknown : Int
        def rec down (n : Int) : Int = if n < 0 then unknown else if n == 0 then 0 else 1 + down (n - 1)";
    let (mut session, limits) = (session(text, Compilation::AtOnce), Limits::default());
    let starts = crate::counting(&mut session, "start", "Int -> Int");
    let function = session.function(r"\n : Int. down (start n) + 1", &limits).unwrap();
    let starts_of = |n: i64, limits: &Limits| {
        let result = function.call([Datum::Int(n)], limits);
        assert_eq!(result.ok(), (n >= 0).then_some(Datum::Int(n + 1)));
        starts.swap(0, Ordering::Relaxed)
    };
    // Only a call that began in the ordinary way starts twice.
    for (n, own) in [(-1, &limits), (4000, &limits.clone().depth(5000)), (1_000_000, &limits)] {
        for _ in 0..3 {
            assert_eq!([starts_of(n, own), starts_of(3, &limits)], [2, 1], "{n}");
            assert!(function.is_native());
        }
    }
    let total: usize = (0..200).map(|_| starts_of(-1, &limits)).sum();
    assert!(total <= 210 && !function.is_native(), "{total}");
    assert!((0..64).all(|_| starts_of(3, &limits) == 1) && function.is_native());
}

/// Each function takes at least a page.
#[cfg(target_os = "linux")]
#[test]
fn code_memory_is_freed_with_its_function() {
    let executable_pages = || {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        let anonymous = maps
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>())
            .filter(|it| it[1] == "r-xp" && it.len() == 5);
        let address = |text| u64::from_str_radix(text, 16).unwrap();
        anonymous
            .map(|fields| {
                fields[0].split_once('-').map(|(start, end)| address(end) - address(start)).unwrap()
            })
            .sum::<u64>()
            / 4096
    };
    let (mut session, limits) = (session("", Compilation::AtOnce), Limits::default());
    let compiled = |k| {
        let function = session
            .function(
                &format!(r"let rec f (n : Int) : Int = if n < {k} then f (n + 1) else n in f"),
                &limits,
            )
            .unwrap();
        assert_eq!(function.call([Datum::Int(0)], &limits).unwrap(), Datum::Int(k));
        function
    };
    let functions: Vec<_> = (0..500).map(compiled).collect();
    let held = executable_pages();
    drop(functions);
    assert!(
        held >= 500 && executable_pages() + 400 < held,
        "{held} pages, then {}",
        executable_pages()
    );
}

#[test]
fn a_definition_that_has_not_been_used_yet_does_not_keep_a_loop_on_the_machine() {
    let text = r"def step = 0.25 * 2.0  def wrong = 1 / 0
        def twice = run (/\a. quote a \x : Float. x + x)
        def rec count (i : Int) (x : Float) : Float = if i == 0 then twice x else count (i - 1) (x + step)";
    assert_eq!(
        notes(text, "count 100000 0.0"),
        ("100000.0".into(), vec!["`count` is compiled".into()])
    );
    let (result, waiting) = notes(text, r"fold 100000 0 (\i x. if x < 0 then wrong else x + 1)");
    assert!(result == "100000" && waiting[0].ends_with("is compiled"), "{waiting:?}");
}

/// If it were quadratic, each would take many minutes.
#[test]
fn many_arrays_cost_no_more_each() {
    let text = "def rec f (t : Int) (x : Array Float 1) : Float = if t == 0 then 0.0 else get (push x 1.0) 1 + f (t - 1) x";
    assert_eq!(notes(text, r"fold 3000000 ([] : Array Float 0) (\i s. [])").0, "[]");
    assert_eq!(notes(text, "f 1000000 [1.0]").0, "1000000.0");
}
