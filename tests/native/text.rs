//! Strings and bytes: from Rust, in long literals, in patterns, and in `examples/printf.lmd`.

use crate::{seeds, session};
use lambda_md::{Compilation, Datum, DatumRef, Limits};
use lmd_reference::internal::Random;

const WAYS: [Compilation; 2] = [Compilation::Never, Compilation::AtOnce];

fn literal(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

fn word(random: &mut Random, letters: &[u8], longest: usize) -> Vec<u8> {
    (0..random.below(longest + 1)).map(|_| random.one_of(letters)).collect()
}

#[test]
fn strings_and_bytes_cross_from_rust() {
    for compilation in WAYS {
        let limits = Limits::default();
        let mut session = session("import string\nimport option", compilation);
        let term = r"\(s : String) (n : Nat) (xs : Array Byte n). concat s (fromBytes xs)";
        let joined = session.function(term, &limits).unwrap();
        let lent = [DatumRef::String(b"ab"), DatumRef::Nat(2), DatumRef::Bytes(b"\xff\0")];
        assert_eq!(joined.call_ref(&lent, &limits).unwrap(), Datum::String(b"ab\xff\0".into()));
        let numbers = Datum::Array(vec![Datum::Nat(99)]);
        let owned = [Datum::from("ab"), Datum::Nat(1), numbers.clone()];
        assert_eq!(joined.call(owned, &limits).unwrap().str(), Ok("abc"));
        for misfit in [DatumRef::Bytes(b"x"), DatumRef::String(b"xy")] {
            assert!(joined.call_ref(&[lent[0], lent[1], misfit], &limits).is_err());
        }

        let same = session.function(r"\(xs : Array Byte 1). xs", &limits).unwrap();
        assert_eq!(same.call_ref(&[DatumRef::Bytes(b"c")], &limits).unwrap(), numbers);
        let narrow = session.function(r"\(xs : Array (Fin 3) 1). xs", &limits).unwrap();
        assert!(narrow.call_ref(&[DatumRef::Bytes(b"c")], &limits).is_err());

        let term = r"\(s : Option String) (xs : Array Byte 1). [orElse (fromBytes xs) s]";
        let nested = session.function(term, &limits).unwrap();
        let arguments = [Datum::data("None", []), Datum::Bytes(b"x".into())];
        assert_eq!(nested.call(arguments, &limits).unwrap(), Datum::array(["x".into()]));
        let arguments = [Datum::data("Some", ["y".into()]), Datum::Bytes(b"x".into())];
        assert_eq!(nested.call(arguments, &limits).unwrap(), Datum::array(["y".into()]));

        let generator = r"\(s : String) {n : Nat} (xs : Array Byte n). run /\a. quote a \(t : String).
            concat (concat s (fromBytes xs)) t";
        for length in [0, 2, 1000] {
            let arguments = ["\n".into(), Datum::Bytes(vec![b'x'; length])];
            let function = session.function_with(generator, &arguments, &limits).unwrap();
            let wanted = format!("\n{}!", "x".repeat(length));
            assert_eq!(function.call(["!".into()], &limits).unwrap().str(), Ok(&*wanted));
        }
    }
}

#[test]
fn a_literal_of_a_megabyte_takes_linear_work() {
    let text = format!(
        "import string
        def long = \"{}\"
        def array : Array Byte 1048576 = bytes long
        #assert long == pushByte long 'x' === false
        #assert toNat (get array 1) === 98",
        "ab".repeat(1 << 19)
    );
    let (mut session, limits) = (session(&text, Compilation::Never), Limits::default());
    let result = session.eval("(byteCount (concat long long), long == fromBytes array)", &limits);
    let wanted = Datum::data("pair", [Datum::Nat(2 << 20), Datum::Bool(true)]);
    assert_eq!(result.unwrap().datum(), Some(&wanted));
}

#[test]
fn a_match_on_strings_takes_the_arm_of_its_string() {
    for seed in seeds(20) {
        let (random, limits) = (&mut Random(seed), Limits::default());
        let mut words: Vec<_> =
            (0..=random.below(40)).map(|_| word(random, b"ab\xff", 4)).collect();
        words.sort();
        words.dedup();
        let arm = |(at, word): (usize, &Vec<u8>)| format!("| {} => {at} ", literal(word));
        let arms: String = words.iter().enumerate().map(arm).collect();
        let term = format!(r"\(s : String). (match s with {arms} | _ => -1 : Int)");
        let function = session("", WAYS[seed as usize % 2]).function(&term, &limits).unwrap();
        for _ in 0..200 {
            let input = word(random, b"ab\xff", 5);
            let wanted = words.binary_search(&input).map_or(-1, |at| at as i64);
            let found = function.call_ref(&[DatumRef::String(&input)], &limits).unwrap();
            assert_eq!(found, Datum::Int(wanted), "seed {seed}");
        }
    }
}

#[test]
fn printf_agrees_with_format() {
    let mut sessions = WAYS.map(|way| session(include_str!("../../examples/printf.lmd"), way));
    for seed in seeds(60) {
        let (random, limits) = (&mut Random(seed), Limits::default());
        let (mut format, mut arguments, mut wanted) = (String::new(), Vec::new(), String::new());
        for _ in 0..=random.below(8) {
            let text: String =
                (0..random.below(4)).map(|_| random.one_of(&['d', 'é', '"', '\n'])).collect();
            let any = random.number() as i64 >> random.below(64);
            let int = random.one_of(&[any, any, any, 0, i64::MIN, i64::MAX]);
            let byte = random.below(128) as u8;
            let (written, argument, shown) = match random.below(5) {
                0 => ("%d", Some(Datum::Int(int)), format!("{int}")),
                1 => ("%s", Some(text.as_str().into()), text.clone()),
                2 => ("%c", Some(Datum::Nat(byte.into())), format!("{}", char::from(byte))),
                3 => ("%%", None, "%".into()),
                _ => (&*text, None, text.clone()),
            };
            format += written;
            arguments.extend(argument);
            wanted += &shown;
        }
        let term = format!("run (printf {})", literal(format.as_bytes()));
        let function = sessions[seed as usize % 2].function(&term, &limits).unwrap();
        assert_eq!(function.call(arguments, &limits).unwrap().str(), Ok(&*wanted), "{term}");
    }
    assert!(sessions[0].eval(r#"run (printf "%d") "seven""#, &Limits::default()).is_err());
}
