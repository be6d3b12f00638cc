//! Generated C builds without a warning, and gives under the sanitizers what the machine gives.

mod border;
mod change;
mod closures;
mod refusals;
mod text;

use crate::programs::PARAMETERS;
use crate::{program, seeds, session};
use lambda_md::{CFunction, Compilation, Datum, Limits};
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

/// The output of a C program, or `None` if there is no C compiler.
fn build_and_run(folder: &Path, files: &[&str]) -> Option<String> {
    let flags = "-std=c99 -O1 -Wall -Wextra -pedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover=all -o program";
    let built = Command::new("cc")
        .current_dir(folder)
        .args(flags.split(' '))
        .args(files)
        .arg("-lm")
        .output();
    let built =
        built.inspect_err(|error| println!("skipped, since `cc` cannot be run: {error}")).ok()?;
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let run = Command::new(folder.join("program")).output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    Some(String::from_utf8(run.stdout).unwrap())
}

/// The elements of each number and array of a result, as C prints them.
fn flatten(datum: &Datum, parts: &mut Vec<Vec<String>>) {
    let bits =
        |float: f64| if float.is_nan() { "nan".into() } else { format!("{:x}", float.to_bits()) };
    let one = |datum: &Datum| match *datum {
        Datum::Int(int) => int.to_string(),
        Datum::Nat(nat) => nat.to_string(),
        Datum::Bool(bool) => u8::from(bool).to_string(),
        _ => bits(datum.float().unwrap()),
    };
    parts.push(match datum {
        Datum::Data(pair) => return pair.fields().iter().for_each(|field| flatten(field, parts)),
        Datum::Floats(floats) => floats.iter().copied().map(bits).collect(),
        Datum::Ints(ints) => ints.iter().map(i64::to_string).collect(),
        Datum::Array(elements) => elements.iter().map(one).collect(),
        _ => vec![one(datum)],
    });
}

const SHOW: &str = r#"
#include <stdio.h>
static void show_double(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    if (x != x) printf(" nan"); else printf(" %llx", (unsigned long long)bits);
}
static void show_int64_t(int64_t x) { printf(" %lld", (long long)x); }
static void show_bool(bool x) { printf(" %d", x); }
"#;

/// A block that calls `function` and prints its status and results, which have these `lengths`.
fn driver(function: &CFunction, arguments: &[Datum], lengths: &[usize]) -> String {
    let heading = function.header.lines().find(|line| line.starts_with("int ")).unwrap();
    let types: Vec<_> =
        heading.split(", ").skip(arguments.len()).map(|it| it.split(' ').next().unwrap()).collect();
    let (mut before, mut after) = (String::new(), String::new());
    let literal = |datum: &Datum| match datum {
        Datum::Int(i64::MIN) => "INT64_MIN".into(),
        Datum::Int(int) => int.to_string(),
        Datum::Nat(nat) => nat.to_string(),
        Datum::Float(float) => format!("{float:?}"),
        Datum::Floats(floats) => {
            format!("(const double[]){{{}}}", format!("{floats:?}").trim_matches(['[', ']']))
        }
        Datum::Ints(ints) if ints.is_empty() => "NULL".into(),
        other => format!(
            "(const int64_t[]){{{}}}",
            format!("{:?}", other.ints().unwrap()).trim_matches(['[', ']'])
        ),
    };
    let mut all: Vec<_> = arguments.iter().map(literal).collect();
    for (at, ty) in types.iter().enumerate() {
        // A call that fails may have written any part of its results.
        let length = lengths.get(at).copied().unwrap_or(100);
        write!(before, "{ty} *r{at} = malloc({length} * sizeof({ty})); ").unwrap();
        write!(
            after,
            "for (int i = 0; !status && i < {length}; i++) show_{ty}(r{at}[i]); free(r{at}); "
        )
        .unwrap();
        all.push(format!("r{at}"));
    }
    format!(
        "{{ {before}int status = {}({}); printf(\"\\n%d\", status); {after}}}\n",
        function.name,
        all.join(", ")
    )
}

#[test]
fn on_random_first_order_programs() {
    let (folder, limits) = (tempfile::tempdir().unwrap(), Limits::default().steps(3_000_000));
    let (mut sources, mut main, mut expected) = (Vec::new(), String::new(), Vec::new());
    for seed in seeds(80) {
        let program = program(seed, false);
        let mut session = session(&program.text, Compilation::Never);
        let (function, mut parts) =
            (session.to_c("main", &format!("f{seed}"), &limits).unwrap(), Vec::new());
        let status = match session
            .function("main", &limits)
            .unwrap()
            .call(program.arguments.clone(), &limits)
        {
            Err(error) if error.is_interruption() => continue,
            Err(error) if error.to_string().contains("by zero") => "3",
            Err(_) => "2",
            Ok(result) => {
                flatten(&result, &mut parts);
                "0"
            }
        };
        main +=
            &driver(&function, &program.arguments, &parts.iter().map(Vec::len).collect::<Vec<_>>());
        expected
            .push(([vec![status.to_string()], parts.concat()].concat().join(" "), program.text));
        sources.push(function);
    }
    // One file builds far faster than many, so each gets its own names for what is static.
    let mut text = String::new();
    let statics = regex::Regex::new(r"\b(lmd_(block|allocate|free|own|push|sweep|index|indices|(table|data)\d+)|(go|grow|iterate|twice|main|part|ping|pong)(_\d+)?(_group)?)\b").unwrap();
    for (at, function) in sources.iter().enumerate() {
        text += &statics.replace_all(&function.source, format!("${{0}}_of_{at}"));
    }
    let used = "show_double(0); show_int64_t(0); show_bool(0);";
    std::fs::write(
        folder.path().join("all.c"),
        format!("{text}{SHOW}int main(void) {{\n{used}\n{main}}}\n"),
    )
    .unwrap();
    let Some(output) = build_and_run(folder.path(), &["all.c"]) else { return };
    assert_eq!(output.lines().count(), 1 + expected.len());
    for (line, (expected, text)) in output.lines().skip(1).zip(expected) {
        assert_eq!(line, expected, "{text}");
    }
}

fn compile(folder: &Path, text: &str, arguments: &[&str]) -> (Option<i32>, String) {
    std::fs::write(folder.join("in.lmd"), text).unwrap();
    let run = Command::new(env!("CARGO_BIN_EXE_lmd"))
        .current_dir(folder)
        .args(["compile", "in.lmd"])
        .args(arguments)
        .output()
        .unwrap();
    (run.status.code(), String::from_utf8([run.stdout, run.stderr].concat()).unwrap())
}

#[test]
fn a_function_in_a_tuple_is_still_known_in_a_recursion() {
    let text = r"def rec again (p : Pair (Int -> Int) Int) (x : Int) : Int =
          let (f, n) = p in if n <= 0 then x else again (f, n - 1) (f x)";
    let term = r"\k : Int. again (\x. x + k, 3) 0";
    let function = session(text, Compilation::Never).to_c(term, "f", &Limits::default()).unwrap();
    assert!(function.source.contains("goto again"), "{}", function.source);
}

#[test]
fn a_function_is_still_known_after_an_if_whose_arms_agree_on_its_code() {
    let mut session = session("def add (a b : Int) = a + b", Compilation::Never);
    let term = r"\k : Int. let f = if k < 0 then add 1 else add k in f (f 5)";
    let function = session.to_c(term, "f", &Limits::default()).unwrap();
    assert_eq!(function.source.matches("__builtin_add_overflow").count(), 2, "{}", function.source);
}

#[test]
fn the_command_writes_a_function_and_its_header() {
    let (folder, awkward) = (
        tempfile::tempdir().unwrap(),
        r"
        def rec sin (int int' x₁ x1 INFINITY size_t : Int) (y0 lmd_status result : Float) (_ : Fin 3) : Int =
          if int == 0 then int' + x₁ + x1 + INFINITY + size_t + floor (y0 + lmd_status + result)
          else 1 + sin (int - 1) int' x₁ x1 INFINITY size_t y0 lmd_status result _",
    );
    let folder = folder.path();
    assert_eq!(
        compile(folder, include_str!("../../../examples/filter.lmd"), &["smooth"]),
        (Some(0), "wrote `smooth` to smooth.c and smooth.h\n".into())
    );
    assert_eq!(
        compile(folder, awkward, &["sin", "-o", "odd.c"]),
        (Some(0), "wrote `my_sin_` to odd.c and odd.h\n".into())
    );
    let source = std::fs::read_to_string(folder.join("smooth.c")).unwrap();
    assert!(
        source.contains("int smooth(int64_t n, const double *x, double *result)")
            && source.contains(" + 0.25 * x[i + 3];")
            && !source.contains("malloc"),
        "{source}"
    );
    let main = r#"#include <stdio.h>
        #include "smooth.h"
        #include "odd.h"
        int main(void) {
            double x[] = {4, 8, 12, 16, 0}, y[2];
            int64_t r;
            printf("%d %d", smooth(2, x, y), smooth(-1, x, y));
            printf(" %g %g %d", y[0], y[1], my_sin_(5, 1, 2, 3, 4, 5, 1.5, 1, 1, 2, &r));
            printf(" %d %d", (int)r, my_sin_(-1, 0, 0, 0, 0, 0, 0, 0, 0, 0, &r) == LMD_TOO_DEEP);
            printf(" %d", my_sin_(0, 0, 0, 0, 0, 0, 0, 0, 0, 3, &r) == LMD_INVALID_ARGUMENT);
        }
    "#;
    std::fs::write(folder.join("main.c"), main.trim_end().to_string() + "\n").unwrap();
    build_and_run(folder, &["main.c", "smooth.c", "odd.c"])
        .iter()
        .for_each(|output| assert_eq!(output, "0 1 9 8 0 23 1 1"));
}

/// Each body has data that stays in structs or arrays, and must give what the machine gives.
#[test]
fn data_and_nested_arrays_inside_a_function() {
    let library = r"
        data Shape = Dot | Line Int | Box Int Float
        data Maybe (A : *) = Nothing | Just A
        def area (s : Shape) : Int = match s with Dot => 1 | Line l => l | Box w h => w * floor h
        def shapes = [Dot, Line 2, Box 3 4.5]
        def rows : Array (Array Int 2) 2 = [[1, 2], [3, 4]]
        def order : Array (Fin 3) 3 = [2, 0, 1]
        def total {m : Nat} (v : Array Int m) : Int = fold m 0 (\i s. s + get v i)
        def rec again {T : *} (c : Nat) (v : T) : T = if c == 0 then v else again (c - 1) v
    ";
    let bodies = [
        r"fold 3 0 (\i s. s + area (get shapes (get order i)))",
        r"let all = build n (\i. if get ks i < 2 then Dot else Box (get ks i) x) in
          fold n 0 (\i s. s + area (get all i))",
        r"total (get rows (wrap n))",
        r"let grid = build n (\i. let t = build n (\j. get ks i * get ks j) in build n (\j. get t j + k)) in
          fold n 0 (\i s. s + total (get grid i))",
        r"let grid = fold 5 (build n (\i. ks)) (\_ g. build n (\i. build n (\j. get (get g j) i + k))) in
          fold n 0 (\i s. s + total (get grid i))",
        r"let all = build n (\i. if get ks i < 2 then Nothing else Just (build n (\j. k))) in
          fold n 0 (\i s. match get all i with Nothing => s | Just v => s + total v)",
        r"let (a, b) = get (push (build n (\i. (k, ks))) (1, ks)) (wrap 7) in a + total b",
        r"let same = build n (\i. i) in let pairs = build n (\i. (get same i, k)) in
          fold n 0 (\i s. let (j, w) = get pairs i in s + w * get ks j)",
        r"total (again n ks) + floor (get (again n xs) (wrap 0))",
        "match (if k < 0 then [k] else [0]) with cons first rest => first",
    ];
    agree(library, &bodies);
}

/// Each body, which gives an `Int` for the usual parameters, gives the same in C and on the machine.
fn agree(library: &str, bodies: &[&str]) {
    let (folder, limits) = (tempfile::tempdir().unwrap(), Limits::default());
    let arguments = [
        Datum::Nat(3),
        Datum::Int(-7),
        Datum::Float(2.5),
        Datum::Floats(vec![1.5; 6]),
        Datum::Ints(vec![1, 2, 3]),
    ];
    let (mut files, mut includes, mut calls) = (Vec::new(), String::new(), String::new());
    let mut expected = String::from(" 0 0 0");
    for (at, body) in bodies.iter().enumerate() {
        let text = format!("{library} def main {PARAMETERS} : Int = {body}");
        let mut session = session(&text, Compilation::Never);
        let function = session.to_c("main", &format!("f{at}"), &limits);
        let function = function.unwrap_or_else(|error| panic!("{error}\n{body}"));
        let result = session.function("main", &limits).unwrap().call(arguments.clone(), &limits);
        write!(expected, "\n0 {}", result.unwrap().int().unwrap()).unwrap();
        includes += &function.header;
        calls += &driver(&function, &arguments, &[1]);
        files.push(format!("f{at}.c"));
        std::fs::write(folder.path().join(&files[at]), function.source).unwrap();
    }
    let main = format!(
        "#include <stdlib.h>\n#include <string.h>\n{includes}{SHOW}int main(void) {{\n\
         show_double(0); show_int64_t(0); show_bool(0);\n{calls}}}\n"
    );
    std::fs::write(folder.path().join("main.c"), main).unwrap();
    let files: Vec<_> = files.iter().map(String::as_str).chain(["main.c"]).collect();
    build_and_run(folder.path(), &files).iter().for_each(|output| assert_eq!(*output, expected));
}

/// The rounds are far more than `LMD_MAX_DEPTH`.
#[test]
fn tail_calls_between_members_take_no_space() {
    let library = r"
        def rec even (c : Nat) : Int = if c == 0 then 1 else odd (c - 1)
        with rec odd (c : Nat) : Int = if c == 0 then 0 else even (c - 1)";
    agree(
        library,
        &[
            "even (n + 100000) + 2 * odd (n + 100000)",
            r"let rec a (c : Nat) (s t : Int) : Int = if c == 0 then s - t else b (toFloat t) (c - 1) s
              with rec b (y : Float) (c : Nat) (s : Int) : Int = if c mod 3 == 0 then a c (floor y) (s + k) else d c s
              with rec d (c : Nat) (s : Int) : Int = if c mod 2 == 0 then b x (c - 1) s else a c (s + odd 3) 1
              in a 100000 1 2",
            r"let rec fill (c : Nat) (v : Array Int n) : Int = if c == 0 then fold n 0 (\i s. s + get v i) else bump (c - 1) v
              with rec bump (c : Nat) (v : Array Int n) : Int = fill c (build n (\i. get v i + 1))
              in fill 50000 ks",
        ],
    );
}
