//! Tests that are `.lmd` files. A new test is a new file.

use crate::support::{RUN_JSON, assert_snapshot, files, judge, judge_with, lmd, lmd_in};
use std::fs;

fn judge_folder(folder: &str) {
    for path in files(folder, "lmd") {
        judge(&path.to_string_lossy(), &fs::read_to_string(&path).unwrap());
    }
}

#[test]
fn ui_files_meet_their_marks() {
    judge_folder("tests/ui");
}

#[test]
fn conformance_files_meet_their_marks() {
    judge_folder("tests/conformance");
}

#[test]
fn a_call_without_end_equals_no_number() {
    let program = include_str!("../evaluator/divergence.lmd");
    judge_with(&["--max-steps", "5000000"], "divergence.lmd", program);
}

#[test]
fn hot_functions_compute_on_every_form() {
    judge("costs.lmd", include_str!("../evaluator/costs.lmd"));
    judge("forms.lmd", include_str!("../evaluator/forms.lmd"));
}

#[test]
fn recursion_takes_the_memory_of_its_live_data() {
    let options = ["--max-steps", "100000000", "--max-memory", "24M"];
    judge_with(&options, "live.lmd", include_str!("../evaluator/live.lmd"));
}

#[test]
fn brief_results_have_the_short_forms() {
    judge_with(&["--brief"], "results.lmd", include_str!("../brief/results.lmd"));
}

#[test]
fn a_long_list_literal_takes_linear_work() {
    let list = ["1"; 100_000].join(", ");
    let program = format!("import vec\n#eval length (toList [{list}]) -- out: 100000\n");
    judge_with(&["--max-steps", "100000000", "--max-memory", "1G"], "long.lmd", &program);
}

#[test]
fn examples_meet_their_marks() {
    judge_folder("examples");
}

#[test]
fn messages_match_their_snapshots() {
    for path in files("tests/messages", "lmd") {
        let (name, code) = (
            path.file_name().unwrap().to_str().unwrap(),
            path.file_stem().unwrap().to_str().unwrap(),
        );
        let run = lmd_in(path.parent().unwrap(), &["run", "--max-steps", "100000", name], "");
        assert_snapshot(&path, &run.stderr);
        let mut titles = run.stderr.lines().filter(|line| line.starts_with("error")).peekable();
        assert!(
            titles.peek().is_some()
                && titles.all(|title| title.starts_with(&format!("error[{code}]"))),
            "{name}"
        );
    }
}

#[test]
fn elaborated_programs_give_the_same_results() {
    for path in ["examples", "tests/conformance", "tests/ui"]
        .into_iter()
        .flat_map(|folder| files(folder, "lmd"))
    {
        let text = fs::read_to_string(&path).unwrap();
        let good: String = text
            .lines()
            .filter(|line| !line.contains("-- error"))
            .map(|line| format!("{line}\n"))
            .collect();
        // What is left of this one uses the items that were taken out.
        if path.ends_with("syntax.lmd") {
            continue;
        }
        let original = lmd(&RUN_JSON, &good);
        for notation in [&["elaborate", "-"][..], &["elaborate", "--unicode", "-"]] {
            let elaborated = lmd(notation, &good);
            assert_eq!((elaborated.status, &*elaborated.stderr), (0, ""), "{path:?}");
            let again = lmd(&RUN_JSON, &elaborated.stdout);
            assert_eq!(
                (again.status, again.summary().len()),
                (0, original.summary().len()),
                "{path:?}: {}",
                again.stdout
            );
            let numbers = |run: &crate::support::Run| {
                run.summary()
                    .into_iter()
                    .filter(|text| !text.contains(char::is_alphabetic))
                    .collect::<Vec<_>>()
            };
            assert_eq!(numbers(&again), numbers(&original), "{path:?}");
            assert_eq!(lmd(notation, &elaborated.stdout).stdout, elaborated.stdout, "{path:?}");
        }
    }
}
