//! What C cannot do is an error at that construct.

use super::compile;
use lambda_md::{Datum, Limits, Session, Source};

const LIBRARY: &str = "
    import option
    const unknown : Int
    data Chain = Last | Link Int Chain
    data Sized = Sized' (n : Nat) (Array Int n)
    def inc (x : Int) = x + 1
    def dec (x : Int) = x - 1
    def unused (k : Int) : Int = match Link unknown Last with Last => host k | Link i _ => i
";

/// Each has `f`, and marks the place of the error, whose message has these words.
const CASES: [(&str, &str); 14] = [
    ("def f (k : Int) = k + «unknown»", "the constant `unknown`"),
    ("def g (k : Int) = «unknown» * k def f (k : Int) = g k + 1", "the constant `unknown`"),
    ("def g (k : Int) = «host» k def f (k : Int) = inc (g k)", "the primitive `host`"),
    (
        r"def size = host 3 def g = /\a. quote a \k : Int. «host» k + size def f = run g",
        "the primitive `host`",
    ),
    (
        r"def f (n : Nat) : Int = match fold n Last (\i c. «Link» 1 c) with Last => 0 | Link i _ => i",
        "the recursive data type `Chain`",
    ),
    (
        r"import list def rec ones (n : Nat) : List Int = if n == 0 then Nil else «Cons» 1 (ones (n - 1))
          def f (n : Nat) = length (ones n)",
        "the recursive data type `List`",
    ),
    (
        "def rec ones (c : Nat) : Vector c = match c as z return Vector z with 0 => [] | m + 1 => «cons» 1 (ones m)
         def f (n : Nat) : Int = head (ones (n + 1))",
        "a vector",
    ),
    (r"def f (n : Nat) = let g = «fold n inc (\i h. \y. h (h y))» in g 1", "chosen at run time"),
    (r"def f (k : Int) = run (/\a. if k < 0 then «quote a 1» else quote a 2)", "a stage"),
    (
        r"def g = /\b. quote b \k : Int. run (/\a. if k < 0 then «quote a 1» else quote a 2) def f = run g",
        "a stage",
    ),
    ("def f (k : Int) («c» : Chain) = k", "a parameter of the type `Chain`"),
    ("def f («g» : Int -> Int) = g 1", "a parameter of the type"),
    ("def f («s» : Option Sized) = 1", "a parameter of the type `Option Sized`"),
    ("def «f» (k : Int) = Link k Last", "a result of the type `Chain`"),
];

#[test]
fn a_refusal_points_at_the_construct() {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.declare_primitive("host", "Int -> Int", |_| Ok(Datum::Int(1)), &limits).unwrap();
    session.load(LIBRARY, &limits).unwrap();
    let before = session.snapshot();
    for (marked, words) in CASES {
        session.restore(&before);
        session.load(Source::new("case", marked.replace(['«', '»'], "")), &limits).unwrap();
        let error = session.to_c("f", "f", &limits).unwrap_err();
        let (start, end) = (marked.find('«').unwrap(), marked.find('»').unwrap() - '«'.len_utf8());
        let place = (error.file(), error.start().offset, error.end().offset);
        assert_eq!(place, ("case", start, end), "{error}\n{marked}");
        assert!(error.message().contains(words), "{error}");
    }
    let error = session.to_c(r"\k : Int. inc unknown", "f", &limits).unwrap_err();
    assert_eq!((error.file(), error.start().offset), ("<input>", 14));
}

#[test]
fn the_command_shows_the_place_in_an_imported_file_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("lib.lmd"), "const c : Int\ndef g (k : Int) = k + c\n").unwrap();
    let (status, output) = compile(folder, "import \"lib.lmd\"\ndef f (k : Int) = g k", &["f"]);
    assert_eq!(status, Some(1));
    assert!(output.contains("`f` cannot be written in C: it uses the constant `c`"), "{output}");
    assert!(output.contains("lib.lmd:2:23"), "{output}");
    assert_eq!(compile(folder, "def f = 1", &["g"]).0, Some(1));
    assert_eq!(compile(folder, "def f = 1", &["f", "-o", "no/such/folder"]).0, Some(2));
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), 2);
}
