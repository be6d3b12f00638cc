//! Programs on which native code or C once differed from the machine. Their declarations are in `cases/`.

use crate::session;
use lambda_md::kernel::internal::Ledger;
use lambda_md::{CFunction, Cancel, Code, Compilation, Limits};
use std::process::Command;

macro_rules! case {
    ($name:literal) => {
        include_str!(concat!("cases/", $name, ".lmd"))
    };
}

const WAYS: [Compilation; 3] = [Compilation::Never, Compilation::WhenHot, Compilation::AtOnce];

struct Run {
    result: Result<String, Code>,
    steps: u64,
    /// How many functions and loops were compiled.
    compiled: usize,
}

fn run(text: &str, term: &str, way: Compilation, limits: &Limits) -> Run {
    let mut session = session(text, way);
    Ledger::take();
    let result = session.eval(term, limits).map(|it| it.text().into()).map_err(|it| it.code());
    let compiled = session.take_native_notes().iter().filter(|note| note.is_compiled()).count();
    Run { result, steps: Ledger::take().steps, compiled }
}

/// Cancels `term`, which would never end, while it runs.
fn cancelled(text: &str, term: &str, way: Compilation) -> Result<String, Code> {
    let (mut session, cancel) = (session(text, way), Cancel::new());
    let limits = Limits::default().cancel(&cancel);
    std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_millis(100));
        cancel.cancel();
    });
    session.eval(term, &limits).map(|it| it.text().into()).map_err(|it| it.code())
}

fn to_c(text: &str, term: &str, name: &str) -> CFunction {
    session(text, Compilation::Never).to_c(term, name, &Limits::default()).unwrap()
}

/// Builds `files`, and runs them on a stack of 8 MB, where they must succeed. Without `cc` it does nothing.
#[track_caller]
fn build_and_run(flags: &str, files: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let mut cc = Command::new("cc");
    cc.current_dir(&folder).args(flags.split(' ')).args(["-o", "program"]);
    for (at, text) in files.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{at}.c")), text).unwrap();
        cc.arg(format!("{at}.c"));
    }
    let built = match cc.arg("-lm").output() {
        Ok(built) => built,
        Err(error) => return println!("skipped, since `cc` cannot be run: {error}"),
    };
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let mut shell = Command::new("sh");
    let status = shell.current_dir(&folder).args(["-c", "ulimit -s 8192; exec ./program"]).status();
    assert_eq!(status.unwrap().code(), Some(0), "with {flags}");
}

fn main_for(function: &CFunction, body: &str) -> String {
    format!("{}\nint main(void) {{ {body} }}\n", function.header)
}

#[test]
fn generated_code_that_captures_a_number_is_compiled() {
    let term = r"fold 300000 0 (\i s. next s)";
    let hot = run(case!("captured"), term, Compilation::WhenHot, &Limits::default());
    assert_eq!(hot.result.unwrap(), "300000");
    assert!(hot.compiled > 0);
    let next = to_c(case!("captured"), "next", "next");
    let body = format!("int64_t r; return {}(41, &r) != LMD_OK || r != 42;", next.name);
    build_and_run("-O1", &[&next.source, &main_for(&next, &body)]);
}

#[test]
fn a_push_that_copies_takes_steps_and_can_be_cancelled() {
    let term = |rounds: u64| format!(r"go 100000 (build 100000 (\i. 1)) {rounds}");
    for way in WAYS {
        let limits = Limits::default().steps(10_000_000);
        let stopped = run(case!("copying-push"), &term(15_000), way, &limits);
        assert_eq!(stopped.result, Err(Code::Limit), "{way:?}");
        assert!(stopped.steps < 11_000_000, "{way:?}: {}", stopped.steps);
        assert_eq!(cancelled(case!("copying-push"), &term(1 << 60), way), Err(Code::Cancelled));
    }
}

#[test]
fn c_is_not_fused_by_the_vectorizer() {
    let cmul = to_c(case!("fused-c"), "cmul", "product");
    let body = "double a[] = {0.1, 0.1}, r[2]; return product(a, a, r) != LMD_OK || r[0] != 0.0;";
    build_and_run("-O2 -march=native", &[&cmul.source, &main_for(&cmul, body)]);
}

#[test]
fn code_is_compiled_in_a_process_that_holds_gigabytes() {
    // It is the distance between addresses that matters, so these pages are never touched.
    let (mut held, limits) = (Vec::new(), Limits::default());
    let term = r"fold 20000 1 (\_ s. go 1 s)";
    let expected = (0..20_000_000).fold(1, |x, _| (3 * x + 1) % 1001).to_string();
    for way in [Compilation::WhenHot, Compilation::AtOnce] {
        held.extend((0..3).map(|_| std::hint::black_box(Vec::<u8>::with_capacity(800 << 20))));
        let hot = run(case!("large-heap"), term, way, &limits);
        assert_eq!(hot.result.unwrap(), expected);
        assert!(hot.compiled > 0);
    }
}

#[test]
fn a_loop_is_compiled_once_its_definition_is_there() {
    let hot = |term| run(case!("late-definition"), term, Compilation::WhenHot, &Limits::default());
    let sum = hot(r"fold 2000000 0 (\i s. s + get samples (wrap (toNat i)))");
    assert_eq!(sum.result.unwrap(), (0..2_000_000).map(|i| i % 7).sum::<i64>().to_string());
    assert!(sum.compiled > hot("get samples 0").compiled);
}

#[test]
fn a_long_chain_of_branches_gives_the_same_and_can_be_cancelled() {
    let term = |rounds: u64| {
        format!(r"fold {rounds} 0 (\i s. if toNat i < 10 then s + f (toInt (toNat i) + 1) else s)")
    };
    let [machine, hot] = [Compilation::Never, Compilation::WhenHot]
        .map(|way| run(case!("long-branches"), &term(20_000), way, &Limits::default()));
    assert_eq!(hot.result.unwrap(), machine.result.unwrap());
    for way in WAYS {
        assert_eq!(cancelled(case!("long-branches"), &term(1 << 60), way), Err(Code::Cancelled));
    }
}

#[test]
fn the_arrays_of_nested_calls_count_together() {
    let limits = Limits::default().memory(10 << 20);
    for way in WAYS {
        let tower = |levels| {
            let term = format!("call (tower 1100000 {levels}) 1");
            run(case!("nested-memory"), &term, way, &limits).result
        };
        assert_eq!((tower(1), tower(8)), (Ok("7".into()), Err(Code::Limit)), "{way:?}");
    }
}

#[test]
fn a_definition_that_is_never_used_takes_no_steps() {
    let go = |way, limits: &Limits| run(case!("unused-definition"), "go false", way, limits);
    let needed = go(Compilation::Never, &Limits::default()).steps;
    // More room must never make it fail.
    for tenths in [11, 12, 15, 20, 30] {
        let limits = Limits::default().steps(needed * tenths / 10);
        for way in [Compilation::WhenHot, Compilation::AtOnce] {
            assert_eq!(go(way, &limits).result.as_deref(), Ok("1000000"), "{way:?}, {tenths}");
        }
    }
}

#[test]
fn c_with_large_frames_is_too_deep_before_the_stack_ends() {
    let lets: String = (1..=120).map(|at| format!("let x{at} = sin x{} in ", at - 1)).collect();
    let sum: String = (1..=120).map(|at| format!(" + x{at}")).collect();
    let text = format!(
        "def rec deep (n : Int) (x0 : Float) : Float =
           if n == 0 then x0 else {lets} deep (n - 1) x120{sum}"
    );
    let deep = to_c(&text, "deep", "deep");
    let body =
        "double r; return deep(100, 1.0, &r) != LMD_OK || deep(9990, 1.0, &r) != LMD_TOO_DEEP;";
    for flags in ["-O0", "-O2"] {
        build_and_run(flags, &[&deep.source, &main_for(&deep, body)]);
    }
}

#[test]
fn c_names_avoid_those_of_the_iso_headers() {
    let headers = "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp \
                   signal stdalign stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio \
                   stdlib stdnoreturn string tgmath threads time uchar wchar wctype";
    let include = |name| format!("#if __has_include(<{name}.h>)\n#include <{name}.h>\n#endif\n");
    let includes: String = headers.split(' ').map(include).collect();
    for name in ["fadd", "rewind", "I"] {
        // The name is that of the entry, and of a function that it calls.
        let text =
            format!("def rec {name} (n : Int) : Int = if n == 0 then 0 else 2 + {name} (n - 1)");
        let function = to_c(&text, name, name);
        let body = format!("int64_t r; return {}(21, &r) != LMD_OK || r != 42;", function.name);
        let files = [function.source.clone(), main_for(&function, &body)];
        let [source, main] = files.map(|file| format!("{includes}{file}"));
        build_and_run("-std=c2x -Wall -Werror", &[&source, &main]);
    }
}
