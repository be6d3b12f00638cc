//! Data types and arrays of anything are parameters and results.

use super::build_and_run;
use crate::session;
use lambda_md::{Compilation, Limits};

const TEXT: &str = r"
    import option
    data Colour = Red | Green | Blue
    data Shape = Dot | Line Nat | Box (width : Int) (height : Float)
    data Row (n : Nat) = Sparse (Fin n) Int | Dense (Array Int n)
    data Odd = tag (int : Bool) (NULL : Unit)
    def next (c : Colour) : Colour = match c with Red => Green | Green => Blue | Blue => Red
    def grow (s : Shape) : Shape =
      match s with Dot => Line 1 | Line l => Box (toInt l) 0.5 | Box w h => Box (w * 2) (h + 1.0)
    def all (n : Nat) (shapes : Array Shape n) : Array Shape n = build n (\i. grow (get shapes i))
    def flip (n m : Nat) (a : Array (Array Int (m + 1)) n) : Array (Array Int n) (m + 1) =
      build (m + 1) (\j. build n (\i. get (get a i) j))
    def cube (a : Array (Array (Array (Fin 3) 2) 1) 2) = a
    def dense (n : Nat) (r : Row n) : Row n = match r with
      Sparse at v => Dense (build n (\i. if toNat i == toNat at then v else 0)) | Dense v => Dense v
    def rows (n : Nat) (rs : Array (Row n) 2) : Array (Row n) 2 = build 2 (\i. dense n (get rs i))
    def find (n : Nat) (pairs : Array (Pair Int Colour) n) (key : Option Int) : Pair (Option (Fin n)) Colour =
      fold n (None, Red) (\i found. let (k, c) = get pairs i in if k == orElse 0 key then (Some i, c) else found)
    def odd (o : Odd) (unused : Array (Option Float) 0) : Pair Odd Unit = (o, unit)
";

const SHOW: &str = r#"
    #include <stdio.h>
    #define CALL(call) if (printf("\n"), (status = call)) printf("status %d", status); else
    #define LIST(count, show) printf("["); for (int i = 0; i < count; i++) { printf("%s", i ? ", " : ""); show; } printf("]");
    #define SHAPE(f, s) \
        if (s.tag == f##_Shape_Line) printf("Line %d", (int)s.Line.value); \
        else printf("Box %d %.1f", (int)s.Box.width, s.Box.height)
    static const char *const colours[] = {"Red", "Green", "Blue"};
    static void ints(int count, const int64_t *all) { LIST(count, printf("%d", (int)all[i])) }
"#;

/// A term, or the status for an argument that no term has; and C that prints the same.
const CALLS: [(&str, &str); 17] = [
    ("next Green", r#"next_Colour r; CALL(next(next_Colour_Green, &r)) printf("%s", colours[r]);"#),
    ("status 1", "next_Colour r; CALL(next((next_Colour)3, &r)) {}"),
    ("status 1", "next_Colour r; CALL(next((next_Colour)-1, &r)) {}"),
    (
        "grow (Box 3 1.5)",
        "grow_Shape s = {.tag = grow_Shape_Box, .Box = {3, 1.5}, .Line = {-1}}, r;
         CALL(grow(s, &r)) { SHAPE(grow, r); }",
    ),
    ("status 1", "grow_Shape s = {.tag = grow_Shape_Line, .Line = {-1}}; CALL(grow(s, &s)) {}"),
    (
        "all 2 [Dot, Line 4]",
        "all_Shape s[] = {{.tag = all_Shape_Dot}, {.tag = all_Shape_Line, .Line = {4}}}, r[2];
         CALL(all(2, s, r)) { LIST(2, SHAPE(all, r[i])) }",
    ),
    (
        "status 1",
        "all_Shape s[] = {{.tag = all_Shape_Dot}, {.tag = (all_Shape_tag)7}}, r[2]; CALL(all(2, s, r)) {}",
    ),
    (
        "flip 2 2 [[1, 2, 3], [4, 5, 6]]",
        "int64_t a[] = {1, 2, 3, 4, 5, 6}, r[6]; CALL(flip(2, 2, a, r)) { LIST(3, ints(2, r + 2 * i)) }",
    ),
    ("flip 0 1 []", "CALL(flip(0, 1, NULL, NULL)) { LIST(2, ints(0, NULL)) }"),
    ("status 4", "CALL(flip(0, INT64_MAX - 1, NULL, NULL)) {}"),
    (
        "cube [[[0, 2]], [[1, 0]]]",
        r#"int64_t a[] = {0, 2, 1, 0}, r[4];
           CALL(cube(a, r)) { LIST(2, printf("["); ints(2, r + 2 * i); printf("]")) }"#,
    ),
    ("status 1", "int64_t a[] = {0, 2, 1, 3}, r[4]; CALL(cube(a, r)) {}"),
    (
        "rows 2 [Sparse 1 7, Dense [8, 9]]",
        r#"int64_t v[] = {8, 9}, out[2][2];
           rows_Row s[] = {{.tag = rows_Row_Sparse, .Sparse = {1, 7}}, {.tag = rows_Row_Dense, .Dense = {v}}};
           rows_Row r[] = {{.Dense = {out[0]}}, {.Dense = {out[1]}}};
           CALL(rows(2, s, r)) { LIST(2, printf(r[i].tag == rows_Row_Dense ? "Dense " : "?"); ints(2, out[i])) }"#,
    ),
    (
        "status 1",
        "dense_Row s = {.tag = dense_Row_Sparse, .Sparse = {2, 7}}; CALL(dense(2, s, &s)) {}",
    ),
    (
        "find 2 [(5, Green), (6, Blue)] (Some 6)",
        r#"find_Pair p[] = {{5, find_Colour_Green}, {.first = 6, .second = find_Colour_Blue}};
           find_Option key = {find_Option_Some, {6}}; find_Option_2 at; find_Colour c;
           CALL(find(2, p, key, &at, &c))
           printf("(%s %d, %s)", at.tag == find_Option_2_Some ? "Some" : "?", (int)at.Some.value, colours[c]);"#,
    ),
    (
        "odd (tag true unit) []",
        r#"odd_Odd o = {true, odd_Unit_unit}, r; odd_Unit u;
           CALL(odd(o, NULL, &r, &u)) printf("(tag %s unit, unit)", r.my_int_ && !u ? "true" : "false");"#,
    ),
    ("status 1", "odd_Odd o = {true, (odd_Unit)1}; odd_Unit u; CALL(odd(o, NULL, &o, &u)) {}"),
];

#[test]
fn c_passes_and_gets_what_eval_does() {
    let (folder, limits) = (tempfile::tempdir().unwrap(), Limits::default());
    let (mut session, mut files) = (session(TEXT, Compilation::Never), vec!["main.c".to_string()]);
    session.options().brief = true;
    let (mut main, mut expected) = (String::new(), String::new());
    for name in ["next", "grow", "all", "flip", "cube", "dense", "rows", "find", "odd"] {
        let function = session.to_c(name, name, &limits).unwrap();
        std::fs::write(folder.path().join(format!("{name}.c")), function.source).unwrap();
        files.push(format!("{name}.c"));
        main += &function.header;
    }
    main += &format!("{SHOW}int main(void) {{\nint status;\n");
    for (term, c) in CALLS {
        main += &format!("{{ {c} }}\n");
        expected += &match term.starts_with("status") {
            true => format!("\n{term}"),
            false => format!("\n{}", session.eval(term, &limits).unwrap().text()),
        };
    }
    std::fs::write(folder.path().join("main.c"), main + "}\n").unwrap();
    let files: Vec<_> = files.iter().map(String::as_str).collect();
    build_and_run(folder.path(), &files).iter().for_each(|output| assert_eq!(*output, expected));
}

#[test]
fn the_header_says_what_c_cannot() {
    let (mut session, limits) = (session(TEXT, Compilation::Never), Limits::default());
    for (name, line) in [
        ("flip", "a: n * (m + 1) elements, row by row\n"),
        ("flip", "int flip(int64_t n, int64_t m, const int64_t *a, int64_t *result);\n"),
        ("rows", "rs[].Sparse.field0: at least 0, below n\n"),
        ("rows", "result[].Dense.value: n elements\n * The caller provides"),
    ] {
        let header = session.to_c(name, name, &limits).unwrap().header;
        assert!(header.contains(line), "{header}");
    }
}
