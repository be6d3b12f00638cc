//! How the time of the example checker grows with its input: `cargo bench -p lmd-unify`.

#[path = "../examples/inference/check.rs"]
mod check;
#[path = "../examples/inference/read.rs"]
mod read;

use lmd_kernel::{Limits, Signature};
use std::time::Instant;

const LIBRARY: &str = "\
data Vec (T) (Nat) (none (Vec T 0)) (more (-> {n Nat} T (Vec T n) (Vec T (+ n 1))))
def id (-> {T *} T T) (fn x x)
rec any (-> {n Nat} Nat (Vec Nat n)) (fn k (any k))
def d0 (Vec Nat 1) (more 0 none)
";

type Program = fn(usize) -> String;

const PROGRAMS: [(&str, Program); 5] = [
    ("definitions", |n| (0..n).map(|i| format!("def d{} (Vec _ _) (id d{i})\n", i + 1)).collect()),
    ("arguments of one call", |n| {
        let (types, arguments) = ("T ".repeat(n), "(id 1) ".repeat(n));
        format!("def f (-> {{T *}} {types}T) (fn {}x)\ndef it Nat (f {arguments})", "x ".repeat(n))
    }),
    ("nested arguments", |n| {
        format!("def it (Vec Nat _) {}none{}", "(more 1 ".repeat(n), ")".repeat(n))
    }),
    ("nested matches", |n| {
        let arms = "(match r (none 0) ((more x r) ".repeat(n);
        format!("def it (-> {{n Nat}} (Vec Nat n) Nat) (fn r {arms}(id x){})", "))".repeat(n))
    }),
    ("nested matches that refine a type", |n| {
        let arms = "(match (id r) (none (any 0)) ((more x r) ".repeat(n);
        format!(
            "def it (-> {{n Nat}} (Vec Nat n) (Vec Nat n)) (fn r {arms}(any x){})",
            "))".repeat(n)
        )
    }),
];

/// The fastest of five runs, which read, check and declare.
fn seconds(program: &str) -> f64 {
    let once = |_| {
        let (start, mut signature) = (Instant::now(), Signature::new());
        for line in LIBRARY.lines().chain(program.lines()) {
            check::declare(&mut signature, &read::read(line).unwrap(), &Limits::default()).unwrap();
        }
        start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

fn main() {
    let measure = || {
        println!("| Program | Size 1,000 | Size 10,000 | Ratio |\n|---|---|---|---|");
        for (name, program) in PROGRAMS {
            let [small, large] = [1_000, 10_000].map(|size| seconds(&program(size)));
            println!("| {name} | {small:.4} s | {large:.3} s | {:.1} |", large / small);
        }
    };
    // The example recurses on the ordinary stack.
    std::thread::Builder::new().stack_size(1 << 30).spawn(measure).unwrap().join().unwrap();
}
