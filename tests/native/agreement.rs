//! Native code, the machine and the reference give the same results and the same errors.

use crate::programs::Findings;
use crate::{program, seeds, session};
use lambda_md::kernel::internal::Ledger;
use lambda_md::{Compilation, DatumRef, Limits};

#[test]
fn on_random_programs() {
    let findings: Vec<_> = seeds(600).filter_map(|seed| program(seed, true).compare()).collect();
    let percent = |holds: fn(&Findings) -> bool| {
        100 * findings.iter().filter(|it| holds(it)).count() / seeds(600).count()
    };
    let shares =
        [percent(|it| it.is_native), percent(|it| it.fails), percent(|it| it.met_reference)];
    println!("native, failing, met by the reference: {shares:?} percent");
    assert!(
        findings.len() < 200
            || shares.iter().zip([95, 5, 50]).all(|(&share, least)| share >= least),
        "{shares:?}"
    );
}

#[test]
fn on_division_by_every_kind_of_constant() {
    let edges =
        [1, 2, 3, 7, 10, 64, 641, (1 << 31) - 1, 1 << 32, (1 << 62) + 1, i64::MAX - 1, i64::MAX];
    let (mut session, limits) = (session("", Compilation::AtOnce), Limits::default());
    for divisor in edges {
        let function = session
            .function(
                &format!(r"\x : Int. ([x / {divisor}, x mod {divisor}] : Array Int 2)"),
                &limits,
            )
            .unwrap();
        let around = |&edge: &i64| {
            [
                edge,
                edge - 1,
                -edge,
                -edge - 1,
                edge.wrapping_mul(divisor),
                edge.wrapping_mul(divisor).wrapping_sub(1),
            ]
        };
        for x in edges.iter().flat_map(around) {
            let result = function.call_ref(&[DatumRef::Int(x)], &limits).unwrap();
            assert_eq!(result.ints().unwrap(), [x / divisor, x % divisor], "{x} by {divisor}");
        }
        assert!(function.is_native());
    }
}

/// So a budget of steps ends the same programs.
#[test]
fn on_the_number_of_steps() {
    let text = r"def rec fib (n : Int) : Int = if n < 2 then n else fib (n - 1) + fib (n - 2)
        def rec count (n : Nat) (total : Nat) : Nat = if n == 0 then total else count (n - 1) (let s = total + n in s)
        def square (x : Float) = let y = x * x in y
        def table (n : Nat) = fold n 0.0 (\i sum. sum + get (build n (\j. square (toFloat (toInt (toNat j))))) i)";
    for term in ["fib 22", "count 100000 0", "table 300"] {
        let steps =
            [Compilation::Never, Compilation::WhenHot, Compilation::AtOnce].map(|compilation| {
                let mut session = session(text, compilation);
                session.eval("(fib, count, square, table)", &Limits::default()).unwrap();
                Ledger::take();
                session.eval(term, &Limits::default()).unwrap();
                let is_compiled = session.take_native_notes().iter().any(|note| note.is_compiled());
                assert_eq!(is_compiled, compilation != Compilation::Never);
                Ledger::take().steps
            });
        assert_eq!(steps, [steps[0]; 3], "{term}");
    }
}
