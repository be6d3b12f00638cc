//! Deep input works on a small stack, and runaway work is a `limit` error.

use crate::support::lmd;
use lambda_md::{Code, Limits, Session};

const PRELUDE: &str = "type O : * const o : O const s : O -> O const bind : (O -> O) -> O
    const apply : {n : Nat} -> (Vector n -> Nat) -> Vector n -> Nat\n";
const DEEP: usize = 10_000;

/// Loads and drops a session on a thread with the default stack.
fn load(program: String) -> Vec<String> {
    let work = move || {
        let outputs = Session::new().load(format!("{PRELUDE}{program}"), &Limits::default());
        outputs
            .unwrap_or_else(|errors| panic!("{errors}: {program:.80}"))
            .iter()
            .map(|output| output.text().to_string())
            .collect()
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap()
}

/// Takes a term through every phase, and checks that both printed results read back as it.
fn every_phase(term: String) {
    let printed = load(format!("def t = {term}\n#check t\n#normalize t\n#eval t"));
    load(format!(
        "def t : {} = {term}\n#assert t === {}\n#assert t === {}",
        printed[0], printed[1], printed[2]
    ));
}

fn nest(before: &str, opening: &str, middle: &str, closing: &str) -> String {
    format!("{before}{}{middle}{}", opening.repeat(DEEP), closing.repeat(DEEP))
}

#[test]
fn terms_nest_deeply() {
    for (before, opening, middle, closing) in [
        ("", "(", "1", ")"),
        ("", "(", "1", " : Int)"),
        ("", "-(", "1", ")"),
        ("", "s (", "o", ")"),
        ("", "1 + (", "1", ")"),
        ("", "head [", "1", "]"),
        ("", "cons 1 (", "[]", ")"),
        ("", r"apply (\v : Vector 1. let z = ", "1", " in 1) [1]"),
        ("", r"\x : O. ", "x", ""),
        ("", r"bind (\x. ", "x", ")"),
        ("let x = 0 in ", "let x = x + 1 in ", "x", ""),
        ("", "let x = ", "1", " in x"),
        ("", "let rec f (x : Int) : Int = ", "1", " in f 1"),
        (r"\b : Bool. ", "if b then 1 else ", "2", ""),
        (r"\n : Nat. ", "match n as k return Int with 0 => 0 | n + 1 => ", "2", ""),
    ] {
        every_phase(nest(before, opening, middle, closing));
    }
}

#[test]
fn staging_nests_deeply() {
    for (before, opening, middle, closing) in [
        ("", r"/\a. ", "quote a o", ""),
        (r"/\a. \x : O. ", "quote a ", "x", ""),
        (r"/\a. ", "quote a ~(", "quote a o", ")"),
        (r"/\a. \x : O. ", "quote a %a ", "x", ""),
        (r"/\a. ", r"(/\a. ", "quote a o", ") @a"),
        ("", r"run (/\a. quote a (", "1", "))"),
    ] {
        every_phase(nest(before, opening, middle, closing));
    }
}

#[test]
fn types_and_comments_nest_deeply() {
    for (opening, closing) in
        [("O -> ", ""), ("(", " -> O)"), ("forall a. Code a (", ")"), ("{- ", " -} O -> ")]
    {
        let ty = if opening == "{- " {
            nest("", "{- ", "", " -}") + " O"
        } else {
            nest("", opening, "O", closing)
        };
        let printed = load(format!("const c : {ty}\n#check c"));
        load(format!("#assert {ty} === {}", printed[0]));
    }
}

#[test]
fn chains_are_not_nesting() {
    let (sum, vector) = (vec!["1"; 100_000].join(" + "), vec!["7"; 100_000].join(", "));
    let run = lmd(
        &["run", "--format=json", "--max-nesting", "5", "-"],
        format!("#eval {sum}\n#normalize {sum}\n#eval [{vector}]\n#eval ((((((1))))))"),
    );
    assert_eq!(run.summary(), ["100000", "100000", &format!("[{vector}]"), "limit"]);
}

#[test]
fn nesting_past_the_limit_is_an_error() {
    let errors = Session::new()
        .load(format!("#eval {}\n#eval 1 1", "(".repeat(1_000_000)), &Limits::default())
        .unwrap_err();
    assert_eq!(
        errors.iter().map(|error| error.code()).collect::<Vec<_>>(),
        [Code::Limit, Code::Type]
    );
}

#[test]
fn each_budget_stops_runaway_work_and_the_next_item_still_runs() {
    let power = vec!["(a + b + c + d)"; 200].join(" * ");
    let program = format!(
        r"def rec spin (n : Nat) : Nat = spin (n + 1)
        def rec sink (n : Int) : Int = 1 + sink n
        def rec dig @a (n : Int) : Code a Int = quote a (1 + ~(dig @a n))
        def rec square (n : Nat) : Nat = square (n * n)
        #normalize spin 0
        #normalize sink 0
        #normalize square 2
        #normalize \a b c d : Nat. {power}
        #eval sink 0
        #eval /\a. dig @a 0
        #trace sink 0
        #eval 1"
    );
    for budget in [["--max-steps", "1000000"], ["--max-memory", "4M"]] {
        let run = lmd(&["run", "--format=json", budget[0], budget[1], "-"], &program);
        let errors: Vec<_> =
            run.summary().into_iter().filter(|text| !text.starts_with("sink 0")).collect();
        assert_eq!(
            errors,
            ["limit", "limit", "limit", "limit", "limit", "limit", "limit", "1"],
            "{budget:?}"
        );
    }
    let deep = "def rec sink (n : Int) : Int = 1 + sink n #normalize sink 0 #eval sink 0";
    let run = lmd(&["run", "--max-depth", "500", "-"], deep);
    assert_eq!(run.stderr.matches("500 levels").count(), 2);
}

#[test]
fn the_church_workloads_fit_the_default_budgets() {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.load(include_str!("../../benches/church.lmd"), &limits).unwrap();
    for (left, right, equal) in [
        ("num10M", "num10M'", true),
        ("tree8M", "tree8M'", true),
        ("num10M", "next num10M'", false),
        ("tree8M", "node tree2M tree8M'", false),
    ] {
        assert_eq!(session.equivalent(left, right, &limits).unwrap(), equal, "{left} {right}");
    }
    assert_eq!(
        session.normalize("times million two", &limits).unwrap().matches("s ").count(),
        2_000_001
    );
}

/// A budget of steps is repeatable where a clock is not.
#[test]
fn doubling_chains_take_few_steps_and_stay_folded() {
    let mut program =
        format!("{PRELUDE}const g : O -> O -> O type P : O -> * const p : (x : O) -> P x\n");
    for [f, v, t] in [["f", "v", "T"], ["h", "w", "U"]] {
        program += &format!("def {f}0 (x : O) = s x def {v}0 = o type {t}0 = O\n");
        for (i, j) in (0..60).zip(1..) {
            program += &format!(
                "def {f}{j} (x : O) = {f}{i} ({f}{i} x) def {v}{j} = g {v}{i} {v}{i} type {t}{j} = {t}{i} -> {t}{i}\n"
            );
        }
    }
    let (mut session, limits) = (Session::new(), Limits::default().steps(50_000));
    session
        .load(
            program
                + "#assert f60 === h60 #assert v60 === w60 #assert T60 === U60 #assert v60 =/= w59",
            &limits,
        )
        .unwrap();
    assert_eq!(session.type_of(r"\x : T60. p (f60 v60)", &limits).unwrap(), "T60 -> P (f60 v60)");
    assert_eq!(
        session.type_of("(p v60 : P w59)", &limits).unwrap_err().message(),
        "expected `P w59`, found `P v60`"
    );
}

/// Each would use up this budget if it took quadratic time.
#[test]
fn inference_and_refinement_take_linear_time() {
    let limits = Limits::default().steps(2_000 * DEEP as u64);
    let conses = |last: &str| format!("{}{last}{}", "cons 1 (".repeat(DEEP), ")".repeat(DEEP));
    let lets = |definition: &str| format!("{}x", format!("let {definition} in ").repeat(DEEP));
    for program in [
        format!("def v = {}", conses("nil")),
        format!("def v : Vector {DEEP} = let w = {} in w", conses("fill 0")),
        format!("def f (n : Nat) (v : Vector n) = {}", lets("x = if n == 0 then 0 else head v")),
        format!(
            "def f (n : Nat) (v : Vector n) = {}",
            lets("x : Int = if n == 0 then 0 else head v")
        ),
    ] {
        let fill = "const fill : {n : Nat} -> Int -> Vector n";
        Session::new().load(format!("{fill}\n{program}"), &limits).unwrap();
    }
}

#[test]
fn nested_tests_are_not_each_tried_both_ways() {
    let parameters: String =
        (0..60).map(|i| format!("(n{i} : Nat) (v{i} : Vector n{i}) ")).collect();
    let tests: String = (0..60).map(|i| format!("if n{i} < 1 then 0 else ")).collect();
    let load = |last| {
        Session::new().load(format!("def f {parameters}: Int = {tests}{last}"), &Limits::default())
    };
    load("head v0 + head v59").unwrap();
    assert_eq!(load("head (tail v0)").unwrap_err()[0].code(), Code::Type);
}

#[test]
fn a_list_of_a_million_is_built_matched_printed_and_dropped() {
    let printed = load("import list def xs = range 1000000 #eval length xs #eval xs".into());
    assert_eq!((&*printed[0], printed[1].matches("Cons").count()), ("1000000", 1_000_000));
}

/// The budget of steps stands in for time.
#[test]
fn many_constructors_and_arms_take_linear_work() {
    for count in [1000, 8000] {
        let each = |form: fn(u64) -> String| (0..count).map(form).collect::<String>();
        let (constructors, arms) =
            (each(|i| format!("| C{i} Int ")), each(|i| format!("| C{i} x => x + {i} ")));
        let program = format!(
            "data T = {constructors} def f (t : T) : Int = match t with {arms} #eval f (C999 1)"
        );
        let outputs = Session::new().load(program, &Limits::default().steps(200 * count)).unwrap();
        assert_eq!(outputs[0].text(), "1000");
    }
}

#[test]
fn many_literals_and_alternatives_take_few_steps() {
    let arms: String = (0..DEEP).map(|n| format!("| {n} => {} ", n % 7)).collect();
    for (ty, rest) in [("Int", "| _ => 9"), ("Nat", "| _ => 9"), ("Fin 10000", "")] {
        let function = format!("def f (n : {ty}) : Int = match n with {arms}{rest}");
        // One test after the other would take more steps than there are.
        let calls = "#normalize fold 50000 0 (\\i sum. sum + f 9999)";
        assert_eq!(load(format!("{function}\n{calls}")), ["150000"]);
    }
    let nested = nest("", "(0 | ", "1", ")").replacen("(0", "(2", 1);
    let errors = Session::new()
        .load(format!("#eval match 1 with {nested} => 1 | _ => 0"), &Limits::default())
        .expect_err("`0` is there many times");
    assert!(errors.to_string().contains("never reached"), "{errors:.200}");
    let (parts, patterns) = (["c, n"; 40].join(", "), ["A | B, 0 | -1"; 40].join(", "));
    let wide = format!(
        "data T = A | B | C
        def f (c : T) (n : Int) : Int = match ({parts}) with ({patterns}) => 1 | _ => 0
        #eval (f B (-1), f C 0, f A 1)"
    );
    assert_eq!(load(wide), ["(1, 0, 0)"]);
    let patterns: Vec<_> = (0..40).map(|n| format!("A x{n} | B 1 x{n}")).collect();
    let named = format!(
        "data T = A Int | B Int Int
        def f (s t : T) : Int = match ({}) with ({}) => x0 - x39 | _ => 0
        #eval (f (A 5) (B 1 2), f (A 5) (B 2 2))",
        ["s, t"; 20].join(", "),
        patterns.join(", ")
    );
    assert_eq!(load(named), ["(3, 0)"]);
}
