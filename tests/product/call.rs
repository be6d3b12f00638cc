//! `lmd call`.

use crate::support::{Run, lmd_in};

const PROGRAM: &str = r"import array
import option
import vec
data Shape = Dot | Circle Float | Box (w h : Float)
data Tree = Leaf | Node Tree Int Tree
def sum {n : Nat} (u v : Array Float n) = total u + total v
def shapes {n : Nat} (all : Array Shape n) = all
def tree (t : Tree) = t
def same {T : *} (x : T) = x
def matrix {m n : Nat} (a : Array (Array Float n) m) = (m, n)
def rows {n : Nat} (a : Array (Pair Nat (Pair String Bool)) n) = a
def options (all : List (Option Unit)) = all
def zipped {n : Nat} (u v : Vec Int n) = zipWith (\a b. a + b) u v
def element {n : Nat} (a : Array Int n) (i : Fin n) = get a i
def picked (b : Bool) (x : if b then Int else String) = x
def text (s : String) = s
def halves {n : Nat} (a : Array Byte (2 * n)) = n
def float (x : Float) = x
def divider (k : Int) = /\a. quote a \x : Int. x / k
def rec nest (n : Nat) : Tree = if n == 0 then Leaf else Node Leaf 0 (nest (n - 1))
data Own = Cons Int Int | Nil | unit
def own = (Cons 1 2, Nil, unit, range 1)
def function = (1, not)
#eval 1 / 0";

fn call_with(files: &[(&str, &[u8])], words: &[&str], input: &[u8]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [("a.lmd", PROGRAM.as_bytes())].iter().chain(files) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    lmd_in(folder.path(), &[&["call", "a.lmd"], words].concat(), input)
}

/// The words are separated by spaces.
fn call(words: &str) -> Run {
    call_with(&[], &words.split(' ').collect::<Vec<_>>(), b"")
}

#[test]
fn sizes_are_inferred_and_generators_are_run() {
    for (words, result) in [
        ("total [1,2.5e0]", "3.5"),
        ("total []", "0.0"),
        ("matrix [[1,2,3],[4,5,6]]", "[2,3]"),
        ("zipped [1,2] [30,-4]", "[31,-2]"),
        ("element [5,6] 1", "6"),
        (r#"halves "abcd""#, "2"),
        ("picked true -3", "-3"),
        ("float -2.5e-7", "-2.5e-7"),
        ("own", r#"[{"Cons":[1,2]},"Nil","unit",[0]]"#),
        ("divider -2 8", "-4"),
        ("total [1] --format json", r#"{"kind":"value","value":1.0}"#),
    ] {
        let run = call(words);
        assert_eq!((run.status, run.stdout.trim_end(), &*run.stderr), (0, result, ""), "{words}");
    }
}

#[test]
fn each_form_comes_back_as_it_went_in() {
    let rows = format!("[{}]", [r#"[1,"a",true]"#; 40].join(","));
    let deep = format!("{}\"Leaf\"{}", r#"{"Node":["Leaf",0,"#.repeat(3000), "]}".repeat(3000));
    for (function, json) in [
        ("shapes", r#"["Dot",{"Circle":0.1},{"Box":[1.0,-2.5]}]"#),
        ("options", r#"["None",{"Some":null}]"#),
        ("options", "[]"),
        ("rows", r#"[[1,"é",false]]"#),
        ("rows", &rows),
        ("tree", &deep),
        ("same", "[[1,2],[3,-9223372036854775808]]"),
        ("text", r#""\u001b\u202e\n""#),
        ("text", "[255,0]"),
        ("float", r#""nan""#),
        ("float", r#""-infinity""#),
        ("float", "2.2250738585072011e-300"),
    ] {
        let run = call_with(&[], &[function, "-"], json.as_bytes());
        let exact = json.parse::<f64>().map_or(json.into(), |it| format!("{it:e}"));
        assert_eq!(run.stdout.trim_end(), exact, "{}", run.stderr);
    }
    assert_eq!(call("nest 300000").stdout.matches("Node").count(), 300_000);
}

#[test]
fn a_bad_value_is_named_with_its_path_and_type() {
    for (words, message) in [
        (r#"total [1,"x"]"#, r#"argument 1, at [1]: expected `Float`, found "x""#),
        ("sum [1,2] [3]", "argument 2: expected `Array Float 2`, found `Array Float 1`"),
        ("matrix [[1,2],[3]]", "argument 1, at [1]: expected `Array Float 2`"),
        (r#"shapes ["Dot",{"Box":[1,true]}]"#, "at [1].Box[1]: expected `Float`, found true"),
        (r#"shapes ["Dt"]"#, r#"at [0]: expected `Shape`, which is "Dot" or {"Circle": …}"#),
        (r#"rows [[-1,"a",true]]"#, "at [0][0]: expected `Nat`"),
        (r#"rows [[1,"a"]]"#, "at [0][1]: expected `Pair String Bool`"),
        ("zipped [1,2] [3]", "argument 2, at [1..]: expected `Vec Int 1`"),
        ("element [5,6] 2", "argument 2: expected `Fin 2`, found 2"),
        ("element [1.5] 0", "at [0]: expected `Int`"),
        ("picked false 1", "argument 2: expected `String`"),
        ("text [256]", "at [0]: expected `Fin 256`"),
        ("divider 1", "an argument of the type `Int` is missing"),
        ("divider 1 2 3", "it takes 2 arguments, not 3"),
        ("divider 0 1", "`x / k` fails, in `divider` at a.lmd:19:48"),
        ("function", "the result is no data"),
        ("text hello", "this is not JSON"),
        (&format!("same {}", "[".repeat(100_000)), "nested more than"),
    ] {
        let run = call(words);
        assert!(
            run.status == 1 && run.stdout.is_empty() && run.stderr.contains(message),
            "{}",
            run.stderr
        );
    }
    assert_eq!([call("text @missing").status, call("sum - @-").status], [2, 2]);
}

#[test]
fn files_are_decoded_as_sources_are_unless_they_are_bytes() {
    let saved = |text: &str| -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let files =
        [("json", &saved("[1,\r\n2]")[..]), ("text", &saved("é\r\n")), ("raw", b"\xff\r\n")];
    for (words, result) in [
        (["total", "@json"], "3.0"),
        (["text", "text:text"], r#""é\n""#),
        (["text", "bytes:raw"], "[255,13,10]"),
        (["halves", "bytes:-"], "2"),
        (["text", "text:-"], r#""ab\n""#),
    ] {
        assert_eq!(call_with(&files, &words, b"ab\r\n").stdout.trim_end(), result);
    }
    assert_eq!(call_with(&files, &["text", "text:raw"], b"").status, 2);
}

/// Written out as a term, it would pass the budgets.
#[test]
fn a_long_array_takes_little_memory() {
    let json = format!("[{}]", vec!["0.5"; 1_000_000].join(","));
    let run = call_with(&[], &["total", "-", "--max-memory", "64M"], json.as_bytes());
    assert_eq!(run.stdout, "500000.0\n", "{}", run.stderr);
    for (function, element, result) in
        [("matrix", "[1,2,3]", "[100000,3]\n"), ("arrayLength", r#""ab""#, "100000\n")]
    {
        let json = format!("[{}]", vec![element; 100_000].join(","));
        let run = call_with(&[], &[function, "-", "--max-memory", "64M"], json.as_bytes());
        assert_eq!(run.stdout, result, "{}", run.stderr);
    }
    let ragged = format!("matrix [{}[1]]", "[1,2],".repeat(40));
    assert!(call(&ragged).stderr.contains("at [40]: expected `Array`, which is of length 2"));
}
