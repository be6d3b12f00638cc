//! `examples/regex.lmd`, against the `regex` crate, on random patterns and texts.

use crate::{seeds, session};
use lambda_md::{Compilation, Datum, DatumRef, Limits};
use lmd_reference::internal::Random;

const SOURCE: &str = include_str!("../../examples/regex.lmd");

fn pattern(random: &mut Random, depth: usize) -> String {
    if depth == 0 {
        let atoms = ["a", "b", ".", "[a-c]", "[^a\\d]", "\\d", "\\w", "\\s", "\\.", "^", "$"];
        return random.one_of(&atoms).to_owned();
    }
    let [left, right] = [(); 2].map(|()| {
        let depth = random.below(depth);
        pattern(random, depth)
    });
    match random.below(4) {
        0 => format!("({left}|{right})"),
        1 => format!("({left}){}{right}", random.one_of(&["*", "+", "?"])),
        _ => left + &right,
    }
}

#[test]
fn automata_count_the_lines_that_the_regex_crate_matches() {
    let mut sessions = [Compilation::Never, Compilation::AtOnce].map(|way| session(SOURCE, way));
    let (limits, mut selective) = (Limits::default(), 0);
    for seed in seeds(40) {
        let random = &mut Random(seed);
        let pattern = pattern(random, 3);
        let length = random.below(400);
        let text = Vec::from_iter((0..length).map(|_| random.one_of(b"aabbc1. \xff\n\n")));

        let peer = regex::bytes::RegexBuilder::new(&pattern).unicode(false).build().unwrap();
        let lines = text.split_inclusive(|&c| c == b'\n');
        let lines = Vec::from_iter(lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line)));
        let wanted = lines.iter().filter(|line| peer.is_match(line)).count();

        let term = format!("run (counter (orElse Empty (parse {pattern:?})))");
        let count = sessions[seed as usize % 2].function(&term, &limits).unwrap();
        let found = count.call_ref(&[DatumRef::String(&text)], &limits).unwrap();
        assert_eq!(found, Datum::Nat(wanted as u64), "{pattern} in {}", text.escape_ascii());
        selective += usize::from(0 < wanted && wanted < lines.len());
    }
    assert!(selective * 3 >= seeds(40).count(), "only {selective} patterns tell lines apart");
}

#[test]
fn a_pattern_with_a_mistake_is_refused() {
    let mut session = session(SOURCE, Compilation::Never);
    let long = "a".repeat(64);
    for pattern in ["(a", "a)", "[a", "[\\q]", "*a", "a**", "a{2}", "\\b", "a\\", &long] {
        let term = format!("match parse {pattern:?} with None => true | _ => false");
        let is_refused = session.function(&term, &Limits::default()).unwrap();
        assert_eq!(
            is_refused.call_ref(&[], &Limits::default()).unwrap(),
            Datum::Bool(true),
            "{term}"
        );
    }
}
