//! `examples/regex.lmd`, against the `regex` crate, counting the matching lines of 50 MB.

use crate::row;
use lambda_md::{Datum, DatumRef};
use lmd_reference::internal::Random;
use regex::bytes::{Regex, RegexBuilder};
use std::hint::black_box;

const LENGTH: usize = 50_000_000;

/// Lines of up to 20 words and numbers.
fn text() -> Vec<u8> {
    let (mut random, mut text) = (Random(1), Vec::with_capacity(LENGTH));
    while text.len() < LENGTH {
        for _ in 0..=random.below(20) {
            let (first, count) = if random.below(8) == 0 { (b'0', 10) } else { (b'a', 26) };
            for _ in 0..=random.below(8) {
                text.push(first + random.below(count) as u8);
            }
            text.push(b' ');
        }
        text.pop();
        text.push(b'\n');
    }
    text
}

/// One search of all the text, which skips the rest of each line that matches.
fn count(regex: &Regex, text: &[u8]) -> u64 {
    let (mut count, mut at) = (0, 0);
    while let Some(end) = regex.shortest_match_at(text, at) {
        count += 1;
        at = end + text[end..].iter().position(|&c| c == b'\n').expect("the text ends a line") + 1;
    }
    count
}

pub fn rows() {
    let text = text();
    for pattern in [
        r"[a-m][n-z][a-m][n-z]\w[a-m][n-z][a-m]",
        r"\d+ \d+ \d+",
        r"([a-f]+|\d+) ([g-p]+ )+\d\d$",
        r"[a-z]+ \d+",
    ] {
        let peer = RegexBuilder::new(pattern).unicode(false).multi_line(true).build().unwrap();
        let term = format!("run (counter (orElse Empty (parse {pattern:?})))");
        row(
            &format!("Lines of 50 MB: `{}`", pattern.replace('|', r"\|")),
            (include_str!("../../examples/regex.lmd"), &term),
            &[DatumRef::String(&text)],
            || count(&peer, black_box(&text)),
            |ours, theirs| ours == Datum::Nat(theirs),
        );
    }
}
