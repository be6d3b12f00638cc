//! Fused streams, against the same chains of iterators.

use crate::row;
use lambda_md::{Datum, DatumRef};
use lmd_reference::internal::Random;
use std::hint::black_box;

const EXAMPLE: &str = include_str!("../../examples/stream.lmd");
const LENGTH: usize = 100_000;

pub fn rows() {
    let mut random = Random(1);
    let [xs, ys]: [Vec<i64>; 2] =
        [(); 2].map(|()| (0..LENGTH).map(|_| random.below(32) as i64).collect());
    let (count, same) = (10 * LENGTH, |ours, theirs| ours == Datum::Int(theirs));
    let all = [
        DatumRef::Nat(count as u64),
        DatumRef::Nat(LENGTH as u64 - 1),
        DatumRef::Ints(&xs),
        DatumRef::Ints(&ys),
    ];
    let evens = || black_box(&xs).iter().filter(|&x| x % 2 == 0);
    row(
        "Stream of 100,000: `filter`, `map`",
        (EXAMPLE, "run evenSquares"),
        &all[1..3],
        || evens().map(|x| x * x).sum(),
        same,
    );
    row(
        "Stream of 100,000: `filter`, `zip`",
        (EXAMPLE, "run evenProducts"),
        &all[1..],
        || evens().zip(black_box(&ys)).map(|(x, y)| x * y).sum(),
        same,
    );
    row(
        "Stream of 1,000,000: `flatMap`, `map`, `take`",
        (EXAMPLE, "run multiples"),
        &all[..3],
        || {
            black_box(&xs)
                .iter()
                .flat_map(|&x| (0..x).map(move |y| x * y))
                .take(black_box(count))
                .sum()
        },
        same,
    );
}
