//! Random loops over numbers, with branches, on the machine and natively: the same results, errors and steps.

use crate::{seeds, session};
use lambda_md::kernel::internal::Ledger;
use lambda_md::{Compilation, Limits};
use lmd_reference::internal::Random;

/// `i` counts the rounds, and `j`, `s` and `t` change as they go. The others stay.
const NATS: [&str; 9] = ["i", "i", "j", "j", "last", "n", "2", "7", "4611686018427387904"];
const INTS: [&str; 9] = ["s", "s", "t", "k", "0", "1", "3", "(-5)", "9223372036854775807"];

fn nat(random: &mut Random, depth: usize) -> String {
    let Some(depth) = depth.checked_sub(1) else { return random.one_of(&NATS).into() };
    let [a, b] = [depth, 0].map(|depth| nat(random, depth));
    match random.below(8) {
        0..3 => format!("({a} + 1)"),
        3 => format!("({a} {} {b})", random.one_of(&["+", "-"])),
        4 => format!("({a} {} {})", random.one_of(&["*", "/", "mod"]), 1 + random.below(8)),
        _ => a,
    }
}

fn int(random: &mut Random, depth: usize) -> String {
    let Some(depth) = depth.checked_sub(1) else { return random.one_of(&INTS).into() };
    let [a, b] = [depth, 0].map(|depth| int(random, depth));
    match random.below(12) {
        0..3 => format!("(get xs (wrap {}))", nat(random, depth)),
        3 => format!("({a} + 1)"),
        4 | 5 => format!("({a} {} {b})", random.one_of(&["+", "-", "+", "-", "*", "/"])),
        6 => format!("({a} {} {})", random.one_of(&["/", "mod"]), 1 + random.below(8)),
        7 => format!("(if {} then {a} else {b})", test(random, depth)),
        8 => format!("(halved {a})"),
        _ => a,
    }
}

fn test(random: &mut Random, depth: usize) -> String {
    let order = random.one_of(&["<", "<=", ">", ">=", "==", "!="]);
    match random.below(8) {
        0..3 => format!("{} {order} {}", nat(random, 0), nat(random, 1)),
        3 | 4 => format!("{} {order} {}", int(random, depth), int(random, 0)),
        5 if depth > 0 => {
            format!("{} {} {}", test(random, 0), random.one_of(&["&&", "||"]), test(random, 0))
        }
        _ => format!("{} mod {} == 0", int(random, depth), random.one_of(&[1, 2, 2, 3, 4])),
    }
}

/// `next` makes the end of a round of its three new numbers, and `exit` ends the loop.
fn round(random: &mut Random, depth: usize, next: fn([&str; 3]) -> String, exit: &str) -> String {
    match (depth.checked_sub(1), random.below(8)) {
        (Some(depth), 0) if !exit.is_empty() => {
            format!(
                "(if {} then {exit} else {})",
                test(random, 0),
                round(random, depth, next, exit)
            )
        }
        (Some(depth), 0..6) => {
            let [yes, no] = [(); 2].map(|()| round(random, depth, next, exit));
            format!("(if {} then {yes} else {no})", test(random, 1))
        }
        _ => {
            let new = [nat(random, 1), int(random, 2), int(random, 1)];
            let old = ["j", "s", "t"];
            next([0, 1, 2].map(|at| if random.below(2) == 0 { old[at] } else { &new[at] }))
        }
    }
}

fn function(random: &mut Random) -> String {
    let body = match random.below(4) {
        0 => format!(
            "let (j, s, t) = fold n ((0, 1, k) : Pair Nat (Pair Int Int)) (\\at (j, s, t). \
             let i = toNat at in {}) in toInt j + s + t",
            round(random, 2, |[j, s, t]| format!("({j}, {s}, {t})"), "")
        ),
        1 => format!(
            "let ys = build (n + 1) (\\at. let (i, j, s, t) = (toNat at, n, k, k) in ({} : Int)) in \
             fold (n + 1) 0 (\\at sum. wrappingAdd (wrappingMul sum 31) (get ys at))",
            round(random, 2, |[_, s, _]| s.into(), "")
        ),
        _ => format!(
            "let rec loop (i j : Nat) (s t : Int) : Int = if i >= n then bitXor (toInt j) (bitXor s t) \
             else {} in loop 0 0 1 k",
            round(random, 3, |[j, s, t]| format!("loop (i + 1) {j} {s} {t}"), "s")
        ),
    };
    format!(
        "def halved (x : Int) : Int = let y = x / 2 in y
         def f (last : Nat) (xs : Array Int (last + 1)) (n : Nat) (k : Int) : Int = {body}"
    )
}

#[test]
fn agree_with_the_machine() {
    let (mut calls, mut failures) = (0, 0);
    for seed in seeds(300) {
        let text = function(&mut Random(seed));
        let mut sessions = [Compilation::Never, Compilation::WhenHot, Compilation::AtOnce]
            .map(|way| session(&text, way));
        // The last call outlasts its fuel several times.
        for (n, k) in [(1, 0), (0, 1), (9, -6), (30, i64::MAX - 9), (5000, 4)] {
            let term = format!("f 4 [4, -3, 0, 3000000000, 7] {n} ({k})");
            let [machine, others @ ..] = sessions.each_mut().map(|session| {
                session.eval("(f, halved)", &Limits::default()).unwrap();
                Ledger::take();
                let result = session.eval(&term, &Limits::default());
                result
                    .map(|it| (it.text().to_owned(), Ledger::take().steps))
                    .map_err(|it| it.full_message())
            });
            assert!(
                others.iter().all(|it| *it == machine),
                "{term}: {machine:?}, {others:?}\n{text}"
            );
            (calls, failures) = (calls + 1, failures + usize::from(machine.is_err()));
        }
    }
    assert!((calls / 20..=calls / 2).contains(&failures), "{failures} of {calls} calls fail");
}
