//! Code that is generated once, and called on many threads.

use crate::session;
use lambda_md::kernel::internal::Ledger;
use lambda_md::{Compilation, Datum, Function, Limits, SharedFunction};
use std::sync::atomic::Ordering;

const TEXT: &str = r"
    data List (T : *) = Nil | Cons T (List T)
    def rec range (n : Int) : List Int = if n == 0 then Nil else Cons n (range (n - 1))
    def rec sum (xs : List Int) : Int = match xs with Nil => 0 | Cons x rest => x + sum rest
    def rec power @a (n : Nat) (x : Code a Int) : Code a Int =
      if n == 0 then quote a 1 else quote a (~x * ~(power @a (n - 1) x))
    def powerOf (n : Nat) = run (/\a. quote a \x : Int. ~(power @a n (quote a x)))
    def add (x y : Int) = x + y
    def lookup (n : Nat) (table : Array Int n) (i : Fin n) = get table i";

/// `function`, after a way through its shared form.
fn copy(function: &Function) -> Function {
    function.share(&Limits::default()).unwrap().function(&Limits::default()).unwrap()
}

#[test]
fn the_generator_runs_once_for_all_threads() {
    let (mut session, limits) = (session(TEXT, Compilation::AtOnce), Limits::default());
    let runs = crate::counting(&mut session, "counted", "Nat -> Nat");
    let cube = session.function("powerOf (counted 3)", &limits).unwrap();
    let (shared, before): (SharedFunction, _) =
        (cube.share(&limits).unwrap(), runs.load(Ordering::Relaxed));
    drop((session, cube));
    std::thread::scope(|scope| {
        for x in 0..4 {
            let (shared, limits) = (&shared, &limits);
            scope.spawn(move || {
                let cube = shared.function(limits).unwrap();
                assert_eq!(cube.call([Datum::Int(x)], limits).unwrap(), Datum::Int(x * x * x));
                assert!(cube.is_native());
            });
        }
    });
    assert_eq!(runs.load(Ordering::Relaxed), before);
}

#[test]
fn a_shared_function_is_the_same_function() {
    let (mut session, limits) = (session(TEXT, Compilation::Never), Limits::default());
    let (int, nil) = (Datum::Int, Datum::data("Nil", []));
    for (term, arguments) in [
        ("range 20", vec![]),
        ("add 1", vec![int(2)]),
        ("toFloat", vec![int(2)]),
        ("range", vec![int(3)]),
        ("sum", vec![Datum::data("Cons", [int(1), nil.clone()])]),
        ("Cons 1", vec![nil]),
        (r"let xs = range 50 in \x : Int. Cons x xs", vec![int(2)]),
        (r"let f = powerOf 2 in \x : Int. f (f x)", vec![int(3)]),
        (r"let k = 0.0 / 0.0 in \x : Int. (x, k < 1.0)", vec![int(3)]),
        (r"\n : Nat. powerOf n 2", vec![Datum::Nat(5)]),
        ("lookup", vec![Datum::Nat(2), Datum::Ints(vec![4, 5]), Datum::Nat(1)]),
    ] {
        let function = session.function(term, &limits).unwrap();
        let (copy, expected) = (copy(&copy(&function)), function.call(arguments.clone(), &limits));
        assert_eq!(copy.call(arguments, &limits).unwrap(), expected.unwrap(), "{term}");
        assert!(copy.parameter_types().eq(function.parameter_types()) && !copy.is_native());
    }
}

#[test]
fn captured_data_is_not_built_again_at_each_call() {
    let (mut session, limits) = (session(TEXT, Compilation::Never), Limits::default());
    let table = [Datum::Nat(100_000), Datum::Ints((0..100_000).collect())];
    let lookup = session.function_with("lookup", &table, &limits).unwrap();
    assert!(lookup.share(&limits.clone().steps(1000)).unwrap_err().is_interruption());
    let lookup = copy(&lookup);
    let [_, steps] = [7, 99_999].map(|at| {
        Ledger::take();
        assert_eq!(lookup.call([Datum::Nat(at)], &limits).unwrap(), Datum::Int(at as i64));
        Ledger::take().steps
    });
    assert!(steps < 100, "{steps}");
}

#[test]
fn captured_opaque_values_and_generated_tables_are_shared() {
    let (mut session, limits) =
        (session("type Handle : *", Compilation::AtOnce), Limits::default());
    let open = |arguments: &[Datum]| Ok(Datum::opaque(arguments[0].int()?));
    let read = |arguments: &[Datum]| Ok(Datum::Int(*arguments[0].downcast()?));
    session.declare_primitive("acquire", "Int -> Handle", open, &limits).unwrap();
    session.declare_primitive("inspect", "Handle -> Int", read, &limits).unwrap();
    let term = r"let (handle, table) = (acquire 40, build 100 (\i. toInt (toNat i))) in
                 run (/\a. quote a \i : Fin 100. inspect handle + get table i)";
    let function = copy(&session.function(term, &limits).unwrap());
    assert_eq!(function.call([Datum::Nat(2)], &limits).unwrap(), Datum::Int(42));
}
