//! The pipelines of `examples/stream.lmd`, against the same chains of iterators.

use crate::{seeds, session};
use lambda_md::{Compilation, Datum, Limits};
use lmd_reference::internal::Random;

const EXAMPLE: &str = include_str!("../../examples/stream.lmd");

/// Both sides of the `zip` nest and skip, and one ends early.
const TANGLED: &str = r"
    def tangled = /\a. quote a \(count last : Nat) (xs ys : Array Int (last + 1)).
      ~(let left = flatMap (\x. take (quote a 3) (range x)) (elements (quote a last) (quote a xs)) in
        let right = flatMap (\y. flatMap (\z. range z) (range y)) (elements (quote a last) (quote a ys)) in
        sum (zip times left (take (quote a count) (filter isEven right))))";

#[test]
fn a_pipeline_gives_what_iterators_give() {
    let limits = &Limits::default();
    for compilation in [Compilation::Never, Compilation::AtOnce] {
        let mut session = session(&format!("{EXAMPLE}{TANGLED}"), compilation);
        let [squares, products, multiples, tangled] =
            ["evenSquares", "evenProducts", "multiples", "tangled"]
                .map(|name| session.function(&format!("run {name}"), limits).unwrap());
        for seed in seeds(200) {
            let mut random = Random(seed);
            let (last, count) = (random.below(20), random.below(60));
            let [xs, ys]: [Vec<i64>; 2] =
                [(); 2].map(|()| (0..=last).map(|_| random.below(12) as i64 - 3).collect());
            let evens = || xs.iter().filter(|&x| x % 2 == 0);
            let left = xs.iter().flat_map(|&x| (0..x).take(3));
            let right = ys.iter().flat_map(|&y| (0..y).flat_map(|z| 0..z)).filter(|z| z % 2 == 0);
            let all = [
                Datum::Nat(count as u64),
                Datum::Nat(last as u64),
                Datum::Ints(xs.clone()),
                Datum::Ints(ys.clone()),
            ];
            for (function, arguments, expected) in [
                (&squares, &all[1..3], evens().map(|x| x * x).sum()),
                (&products, &all[1..], evens().zip(&ys).map(|(x, y)| x * y).sum()),
                (
                    &multiples,
                    &all[..3],
                    xs.iter().flat_map(|&x| (0..x).map(move |y| x * y)).take(count).sum(),
                ),
                (&tangled, &all[..], left.zip(right.take(count)).map(|(x, y)| x * y).sum()),
            ] {
                assert_eq!(
                    function.call(arguments.to_vec(), limits).unwrap(),
                    Datum::Int(expected),
                    "{seed}"
                );
            }
        }
    }
}

#[test]
fn a_pipeline_is_one_loop_without_data() {
    let mut session = session(&format!("{EXAMPLE}{TANGLED}"), Compilation::Never);
    for name in ["evenSquares", "evenProducts", "multiples", "tangled"] {
        let code = session.eval(name, &Limits::default()).unwrap().text().to_string();
        // One λ takes the arguments, and one is the loop.
        assert_eq!([code.matches("fix ").count(), code.matches("\\(").count()], [1, 2], "{code}");
        assert!(!code.contains("match") && !code.contains("pair"), "{code}");
    }
}
