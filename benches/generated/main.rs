//! Each generated example against its general routine in Rust: `cargo bench --bench generated`.
//!
//! The two take turns, and the best time of each counts. Their results are compared first. An argument,
//! as in `-- Stream`, keeps the rows whose names contain it.

mod lines;
mod plan;
mod query;
mod stream;

use lambda_md::{Datum, DatumRef, Function, Limits, Mode, Session};
use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

const ROUNDS: usize = 25;
/// A function that only starts a long loop is never hot itself.
const WARMING: Duration = Duration::from_secs(1);
const BATCH: Duration = Duration::from_millis(20);

/// The best time of one call of each, in nanoseconds.
fn race(mut contestants: [&mut dyn FnMut(); 2]) -> [f64; 2] {
    let mut best = [f64::INFINITY; 2];
    let mut calls = [1u32; 2];
    for _ in 0..ROUNDS {
        for ((work, best), calls) in contestants.iter_mut().zip(&mut best).zip(&mut calls) {
            let started = Instant::now();
            (0..*calls).for_each(|_| work());
            let each = started.elapsed().as_secs_f64() / f64::from(*calls);
            *best = best.min(1e9 * each);
            *calls = (BATCH.as_secs_f64() / each).clamp(1.0, 1e7) as u32;
        }
    }
    best
}

/// A function that has been called until it is native, and the time of the slowest such call.
fn generate(source: &str, term: &str, arguments: &[DatumRef]) -> (Function, Duration) {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.process(source, Mode::Check, &limits, |_| ControlFlow::Continue(()));
    let function = session.function(term, &limits).expect("the example checks");
    let (mut slowest, deadline) = (Duration::ZERO, Instant::now() + WARMING);
    while !function.is_native() && Instant::now() < deadline {
        let started = Instant::now();
        function.call_ref(arguments, &limits).expect("the arguments fit");
        slowest = slowest.max(started.elapsed());
    }
    (function, slowest)
}

fn row<T>(
    name: &str,
    (source, term): (&str, &str),
    arguments: &[DatumRef],
    general: impl Fn() -> T,
    agree: impl Fn(Datum, T) -> bool,
) {
    if std::env::args().skip(1).any(|word| !word.starts_with('-') && !name.contains(&word)) {
        return;
    }
    let ((function, compiling), limits) = (generate(source, term, arguments), Limits::default());
    let call = || function.call_ref(black_box(arguments), &limits).expect("the arguments fit");
    assert!(agree(call(), general()), "{name}: the results differ");
    let [ours, theirs] =
        race([&mut || drop(black_box(call())), &mut || drop(black_box(general()))]);
    let compiling = 1e3 * compiling.as_secs_f64();
    println!(
        "| {name} | {ours:.0} ns | {theirs:.0} ns | {:.2} | {compiling:.1} ms |",
        ours / theirs
    );
}

fn same(ours: Datum, theirs: Vec<f64>) -> bool {
    ours == Datum::Floats(theirs)
}

fn ramp(length: usize, period: usize) -> Vec<f64> {
    (0..length).map(|i| (i % period + 1) as f64).collect()
}

fn filter(weights: &[f64], x: &[f64]) -> Vec<f64> {
    let at = |window: &[f64]| weights.iter().zip(window).fold(0.0, |sum, (w, x)| sum + w * x);
    x.windows(weights.len()).map(at).collect()
}

/// Compressed sparse rows.
struct Sparse {
    starts: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl Sparse {
    fn scattered(size: usize, count: usize) -> Self {
        let entries = || (0..size).flat_map(|r| (0..count).map(move |c| (r, c)));
        Sparse {
            starts: (0..=size).map(|r| r * count).collect(),
            columns: entries().map(|(r, c)| ((7 * r + 31 * c * c + c) % size) as u32).collect(),
            weights: entries().map(|(r, c)| ((r + c) % 9 + 1) as f64).collect(),
        }
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let dot = |row: &[usize]| {
            let entries = self.columns[row[0]..row[1]].iter().zip(&self.weights[row[0]..row[1]]);
            entries.fold(0.0, |sum, (&j, w)| sum + w * x[j as usize])
        };
        self.starts.windows(2).map(dot).collect()
    }
}

/// Radix 2 and in place, with a table of the cosines and sines of `2πk / n`.
fn fft(turns: &[(f64, f64)], x: &[f64]) -> Vec<f64> {
    let points = x.as_chunks::<2>().0;
    let reversed = |i: usize| points[i.reverse_bits() >> (usize::BITS - points.len().ilog2())];
    let mut y: Vec<_> = (0..points.len()).map(reversed).collect();
    for span in (0..points.len().ilog2()).map(|pass| 1 << pass) {
        for block in y.chunks_exact_mut(2 * span) {
            let ((even, odd), turns) =
                (block.split_at_mut(span), turns.iter().step_by(turns.len() / span));
            for ((a, b), (c, s)) in even.iter_mut().zip(odd).zip(turns) {
                let t = [c * b[0] + s * b[1], c * b[1] - s * b[0]];
                (*a, *b) = ([a[0] + t[0], a[1] + t[1]], [a[0] - t[0], a[1] - t[1]]);
            }
        }
    }
    y.into_flattened()
}

/// The language of `examples/interpreter.lmd`, for one function on numbers, so that no value needs a tag.
enum Tree {
    Literal(i64),
    Argument,
    Plus(Box<[Tree; 2]>),
    IfLess(Box<[Tree; 4]>),
    Recur(Box<Tree>),
}

impl Tree {
    fn fibonacci() -> Self {
        let plus = |a, b| Tree::Plus(Box::new([a, b]));
        let earlier = |k| Tree::Recur(Box::new(plus(Tree::Argument, Tree::Literal(k))));
        Tree::IfLess(Box::new([
            Tree::Argument,
            Tree::Literal(2),
            Tree::Argument,
            plus(earlier(-1), earlier(-2)),
        ]))
    }

    fn walk(&self, function: &Tree, argument: i64) -> i64 {
        let value = |tree: &Tree| tree.walk(function, argument);
        match self {
            Tree::Literal(number) => *number,
            Tree::Argument => argument,
            Tree::Plus(parts) => value(&parts[0]) + value(&parts[1]),
            Tree::IfLess(parts) => {
                value(&parts[if value(&parts[0]) < value(&parts[1]) { 2 } else { 3 }])
            }
            Tree::Recur(operand) => function.walk(function, value(operand)),
        }
    }
}

fn main() {
    println!(
        "| Function | Generated | General, in Rust | Ratio | Compiling |\n|---|---|---|---|---|"
    );
    let (weights, x) = (ramp(64, 64), ramp(10_063, 17));
    let ours = (
        include_str!("../../examples/filter.lmd"),
        r"run (fir (build 64 (\i. toFloat (toInt (toNat i + 1)))))",
    );
    let arguments = [DatumRef::Nat(10_000), DatumRef::Floats(&x)];
    row(
        "Filter, 64 weights and 10,000 samples",
        ours,
        &arguments,
        || filter(black_box(&weights), &x),
        same,
    );

    for (size, count) in [(128, 8), (32, 3), (512, 5)] {
        let (matrix, x) = (Sparse::scattered(size, count), ramp(size, 17));
        let term = format!("run (times (scattered {} {count}))", size - 1);
        row(
            &format!("Sparse product, {size} rows of {count}"),
            (include_str!("../../examples/sparse.lmd"), &term),
            &[DatumRef::Floats(&x)],
            || black_box(&matrix).times(&x),
            same,
        );
    }

    for points in [64, 16, 256] {
        let angle = |k| 2.0 * std::f64::consts::PI * k as f64 / points as f64;
        let turns: Vec<_> = (0..points / 2).map(|k| (angle(k).cos(), angle(k).sin())).collect();
        let is_close = |ours: Datum, theirs: Vec<f64>| {
            ours.floats().is_ok_and(|ours| {
                ours.len() == 2 * points
                    && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-9)
            })
        };
        let (term, x) = (format!("run (fft {})", 2 * points - 1), ramp(2 * points, 17));
        row(
            &format!("FFT of {points} points"),
            (include_str!("../../examples/fft.lmd"), &term),
            &[DatumRef::Floats(&x)],
            || fft(black_box(&turns), &x),
            is_close,
        );
    }

    let (tree, same_int) = (Tree::fibonacci(), |ours, theirs| ours == Datum::Int(theirs));
    let ours = (include_str!("../../examples/interpreter.lmd"), "run (compile fibonacci)");
    row(
        "Interpreted `fibonacci 20`",
        ours,
        &[DatumRef::Int(20)],
        || black_box(&tree).walk(&tree, 20),
        same_int,
    );

    query::rows();
    stream::rows();
    lines::rows();

    let (x, same_float) = (ramp(1000, 17), |ours, theirs| ours == Datum::Float(theirs));
    let ours = ("", r"\(x : Array Float 1000). get x 999");
    row(
        "A call that reads one of 1,000 floats",
        ours,
        &[DatumRef::Floats(&x)],
        || black_box(&x)[999],
        same_float,
    );
    let ours = ("", r"\(n : Nat) (x : Array Float (n + 1)) (y : Float). get x 0 + y");
    let arguments = [DatumRef::Nat(999), DatumRef::Floats(&x), DatumRef::Float(2.0)];
    row(
        "The same with a size and a float",
        ours,
        &arguments,
        || black_box(&x)[0] + 2.0,
        same_float,
    );
}
