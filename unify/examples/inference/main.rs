//! A small language with implicit arguments, holes, indexed data, dependent `match` and quotes, on the
//! public items of `lmd-kernel` and `lmd-unify` alone. `docs/library.md` walks through it.
//!
//! `cargo run -p lmd-unify --example inference`

mod check;
mod read;

use lmd_kernel::{Arena, Builder, Context, Limits, Signature};
use read::Fault;

/// One item a line.
const LIBRARY: &str = "\
data Vec (T) (Nat) (none (Vec T 0)) (more (-> {n Nat} T (Vec T n) (Vec T (+ n 1))))
rec map (-> {A *} {B *} {n Nat} (-> A B) (Vec A n) (Vec B n)) (fn f v (match v (none none) ((more x r) (more (f x) (map f r)))))
def first (-> {T *} {n Nat} (Vec T (+ n 1)) T) (fn v (match v ((more x r) x)))
def succ (-> Nat Nat) (fn n (+ n 1))
def two (Vec Nat 2) (more 1 (more 2 none))
def half (-> {n Nat} (Vec Nat (+ n n)) Nat) (fn v n)
def adder (Staged (-> Nat (Code (-> Nat Nat)))) (staged (fn k (quote (fn x (+ x k)))))";

/// Declares `line` after the library, and gives the normal form of what it defines.
fn evaluate(line: &str) -> Result<String, Fault> {
    let (mut signature, arena, limits) = (Signature::new(), Arena::new(), Limits::default());
    for line in LIBRARY.lines().chain([line]) {
        check::declare(&mut signature, &read::read(line)?, &limits)?;
    }
    let last = signature.globals().next_back().map(|last| Builder::new(&arena).constant(last));
    let last = Context::new(&arena, &signature).infer(last.expect("it is not empty"), &limits)?;
    Ok(last.normalize(&limits)?.without_implicits())
}

fn main() {
    let fault = |column, message: &str| Err(Fault { column, message: message.into() });
    for (line, expected) in [
        ("def it (Vec _ _) (map succ two)", Ok("more 2 (more 3 none)".to_owned())),
        // ?n + ?n = 2
        ("def it Nat (half two)", Ok("1".into())),
        ("def it Nat (first (map ((run adder) 10) two))", Ok("11".into())),
        (
            "def it Nat (half (more 0 two))",
            fault(18, "expected `Vec Nat (2 * ?)`, found `Vec Nat 3`"),
        ),
        (
            "def it (-> {n Nat} (Vec Nat n) (Vec Nat (+ n 1))) (fn v (more 0 _))",
            fault(65, "nothing determines a `Vec Nat n`"),
        ),
        ("def it Nat (first none)", fault(19, "expected `Vec ? (? + 1)`, found `Vec ? 0`")),
        ("def it Nat (match two (none 0))", fault(24, "this case cannot happen")),
        (
            "def it (-> {n Nat} (Vec Nat n) Nat) (fn v (match v (none 0)))",
            fault(43, "a `match` has no arm for `more`"),
        ),
        (
            "def it (Staged (Code (-> (Code Nat) Nat))) (staged (quote (fn c (~ c))))",
            fault(68, "this variable is known only later"),
        ),
        (
            "data Bad () () (bad Nat)",
            fault(
                1,
                "in the constructor `bad`: a constructor must give its own type, at its own parameters",
            ),
        ),
    ] {
        let outcome = evaluate(line);
        match &outcome {
            Ok(value) => println!("{line}\n  = {value}"),
            Err(Fault { column, message }) => println!("{line}\n{:>column$} {message}", "^"),
        }
        assert_eq!(outcome, expected);
    }
}

#[test]
fn runs() {
    main();
}
