//! Budgets, deep recursion and cancellation end native code as they end the machine.

use crate::session;
use lambda_md::{Cancel, Code, Compilation, Limits};

const TEXT: &str = r"
    def rec down (n : Int) : Int = if n == 0 then 0 else 1 + down (n - 1)
    def rec forever (n : Int) : Int = forever (1 - n)
    def rec grow (n : Nat) (xs : Array Int n) (left : Nat) : Int =
      if left == 0 then toInt n else grow (n + 1) (push xs 7) (left - 1)
    def churn (n : Nat) : Float = fold n 0.0 (\i sum. sum + get (build 10000 (\j. 1.0)) 5)
    def rec even (n : Int) : Bool =
      let rec odd (m : Int) : Bool = if m == 0 then false else even (m - 1) in if n == 0 then true else odd (n - 1)";

/// What each way of running gives, which must be the same.
#[track_caller]
fn outcome(term: &str, limits: &Limits) -> Result<String, (Code, String)> {
    let [machine, hot, native] = [Compilation::Never, Compilation::WhenHot, Compilation::AtOnce]
        .map(|compilation| {
            let result = session(TEXT, compilation).eval(term, limits);
            result
                .map(|it| it.text().to_string())
                .map_err(|error| (error.code(), error.message().to_string()))
        });
    assert_eq!([&hot, &native], [&machine; 2], "{term}");
    machine
}

#[test]
fn deep_recursion_is_bounded_by_the_budgets_and_not_by_the_stack() {
    let limits = Limits::default();
    assert_eq!(outcome("down 2000000", &limits).unwrap(), "2000000");
    assert_eq!(outcome("down 4990", &limits.clone().depth(5000)).unwrap(), "4990");
    assert!(outcome("down 5010", &limits.clone().depth(5000)).unwrap_err().1.contains("levels"));
    assert!(outcome("down (-1)", &limits.clone().memory(1 << 24)).unwrap_err().1.contains("bytes"));
    assert_eq!(outcome("even 3000001", &limits.depth(100).memory(1 << 20)).unwrap(), "false");
}

#[test]
fn steps_end_a_loop() {
    let limits = Limits::default().steps(1_000_000);
    for term in ["forever 0", r"fold 1000000000000 0.0 (\i sum. sum + 1.0)", "churn 1000"] {
        assert!(outcome(term, &limits).unwrap_err().1.contains("steps"));
    }
}

#[test]
fn compiling_needs_room_in_the_steps_and_takes_none_from_the_program() {
    let run = |term: &str, way, steps| {
        let mut session = session(TEXT, way);
        let is_done = session.eval(term, &Limits::default().steps(steps)).is_ok();
        (is_done, session.take_native_notes())
    };
    // The least budget that is enough on the machine, to a thousandth.
    let needed = |term| {
        let budgets: Vec<u64> = (0..10_000).map(|k| (1000.0 * 1.001f64.powi(k)) as u64).collect();
        budgets[budgets.partition_point(|&steps| !run(term, Compilation::Never, steps).0)]
    };
    let (is_done, notes) = run("even 400000", Compilation::WhenHot, needed("even 400000"));
    assert!(is_done && notes[0].is_compiled(), "{notes:?}");

    // Each of these loops is hot, but the steps that are left do not pay for the last ones.
    let term = [r"fold 20000 0 (\i x. if x < 0 then x * x + x * 3 - 7 else x + 1)"; 40].join(" + ");
    let compiled = |steps| {
        let (is_done, notes) = run(&term, Compilation::WhenHot, steps);
        assert!(is_done);
        notes.iter().map(ToString::to_string).collect::<Vec<_>>()
    };
    assert!(compiled(u64::MAX).iter().all(|note| note.ends_with("is compiled")));
    let notes = compiled(needed(&term));
    assert!(notes[0].ends_with("is compiled"), "{notes:?}");
    assert!(notes[1].ends_with("the step budget has no room for compiling it"), "{notes:?}");
}

#[test]
fn arrays_count_while_they_live_and_no_longer() {
    let limits = Limits::default().memory(1 << 22);
    assert_eq!(outcome("churn 300", &limits).unwrap(), "300.0");
    assert_eq!(outcome("grow 0 [] 200000", &limits).unwrap(), "200000");
    for term in ["grow 0 [] 2000000", r"get (build 9000000000000000000 (\i. 1.0)) 0"] {
        assert!(outcome(term, &limits).unwrap_err().1.contains("bytes"));
    }
}

#[test]
fn an_error_in_a_late_round_names_its_operands() {
    for (term, message) in [
        (
            r"fold 100000 1 (\i x. if toNat i < 90000 then x else x * 3)",
            "`4052555153018976267 * 3` overflows",
        ),
        (r"build 100000 (\i. 7 / (toInt (toNat i) - 90000))", "`7 / 0` divides by zero"),
        (
            r"fold 100000 0 (\i x. floor (exp (toFloat (toInt (toNat i / 2000)))))",
            "the `floor` of `1.2851600114359308e19` is not an `Int`",
        ),
    ] {
        assert_eq!(outcome(term, &Limits::default()), Err((Code::Runtime, message.into())));
    }
}

#[test]
fn the_shortcuts_of_the_machine_change_no_result() {
    let limits = Limits::default();
    let run = |term: &str| outcome(term, &limits).unwrap_or_else(|error| error.1);
    // Tail calls whose arguments stay, trade places, or are made where another still is.
    for (arguments, expected) in [
        ("a b (n - 1)", "12"),
        ("b a (n - 1)", "21"),
        ("n a (n - 1)", "12"),
        ("b n (n - 1)", "21"),
        ("a (a + b) (n - 1)", "15"),
    ] {
        let body = format!("if n == 0 then 10 * a + b else f {arguments}");
        assert_eq!(run(&format!("let rec f (a b n : Int) : Int = {body} in f 1 2 3")), expected);
    }
    assert_eq!(run(r"(\x : Int. let y = x + 1 in down y + y) 3"), "8");
    // It calls itself, and that call ends in another function.
    let term = "let rec f (n : Int) : Int = if n == 0 then down 5 else 2 * f (n - 1) in f 3";
    assert_eq!(run(term), "40");
    assert_eq!(run(r"(\x : Int. x + 1 - 2) 1152921504606846975"), "1152921504606846974");
    assert_eq!(
        run(r"(\x : Int. x + 2) 9223372036854775806"),
        "`9223372036854775806 + 2` overflows"
    );
    assert_eq!(
        run(r"(\x : Int. -x - 3) 9223372036854775806"),
        "`-9223372036854775806 - 3` overflows"
    );
    for operator in ["<", "<=", "==", ">=", ">", "!="] {
        let term = format!(r"(\x : Float. if x / x {operator} x then 1 else 0) 0.0");
        assert_eq!(run(&term) == "1", operator == "!=");
    }
}

#[test]
fn cancelling_stops_a_native_loop() {
    for term in ["forever 0", r"fold 1000000000000000 0.0 (\i sum. sum + 1.0)"] {
        let (mut session, cancel) = (session(TEXT, Compilation::AtOnce), Cancel::new());
        let error = std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(std::time::Duration::from_millis(500));
                cancel.cancel();
            });
            session.eval(term, &Limits::default().cancel(&cancel)).unwrap_err()
        });
        assert_eq!(error.code(), Code::Cancelled);
    }
}
