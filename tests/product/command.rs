//! Flags, formats, exit statuses and imports.

use crate::support::{RUN_JSON, command, lmd, lmd_in, root};
use serde_json::json;
use std::fs;
use std::io::{Read, Write};

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

#[test]
fn json_has_the_promised_fields() {
    let run = lmd(&RUN_JSON, "#eval 15\n#check Λα.λx:Int.%α x");
    let events = run.events();
    assert_eq!(events[0], json!({"kind": "result", "file": "<stdin>", "line": 1, "text": "15"}));
    let place = ["kind", "line", "column", "end_line", "end_column", "code"]
        .map(|field| events[1][field].clone());
    assert_eq!(json!(place), json!(["error", 2, 18, 2, 22, "stage"]));
    assert_eq!(
        (events[1]["labels"].as_array().unwrap().len(), run.status, &*run.stderr),
        (2, 1, "")
    );
}

#[test]
fn check_runs_nothing_but_decides_assertions() {
    let run = lmd(
        &["check", "--format", "json", "-"],
        "#eval 1 / 0\n#normalize 1\n#trace 1\n#check 1\n#assert 1 === 2\n#eval 1 1",
    );
    assert_eq!(run.summary(), ["Int", "assert", "type"]);
}

#[test]
fn unicode_is_the_papers_notation() {
    let run = lmd(
        &["run", "--unicode", "-"],
        r"def f = /\a. \(n : Nat) (c : Code a Vector n). quote a ~c  #check f  #eval f",
    );
    assert_eq!(
        run.stdout,
        "∀a. Πn:Nat. ▷a (Vector (%a n)) → ▷a (Vector (%a n))\nΛa. λ(n:Nat) (c:▷a (Vector (%a n))). ▶a (◀a c)\n"
    );
}

#[test]
fn exit_statuses() {
    assert_eq!(lmd(&["run", "-"], "").status, 0);
    assert_eq!(lmd(&["run", "-"], "#eval x").status, 1);
    for usage in [&["run"][..], &["frobnicate"], &["run", "--max-memory", "lots", "-"], &[]] {
        assert_eq!(lmd(usage, "").status, 2, "{usage:?}");
    }
    let run = lmd(&["run", "missing.lmd", "examples", "-"], "#eval 1");
    assert_eq!((run.status, &*run.stdout), (2, "1\n"));
    assert!(
        run.stderr.contains("no such file") && run.stderr.contains("is a folder"),
        "{}",
        run.stderr
    );
}

#[test]
fn each_file_is_a_program_of_its_own() {
    let folder =
        folder_with(&[("a.lmd", "def x = 1 #eval x"), ("b.lmd", "#eval x def x = 2 #eval x")]);
    assert_eq!(
        lmd_in(folder.path(), &["run", "--format=json", "a.lmd", "b.lmd"], "").summary(),
        ["1", "scope", "2"]
    );
}

#[test]
fn imports_are_relative_read_once_and_see_only_their_own_names() {
    let folder = folder_with(&[
        (
            "main.lmd",
            "def head = 0\nimport \"lib/a.lmd\"\nimport \"lib/b.lmd\"\n#eval a + b + base + head",
        ),
        ("lib/a.lmd", "import \"base.lmd\" def a = head [base]"),
        ("lib/b.lmd", "import \"../lib/base.lmd\" def b = base"),
        ("lib/base.lmd", "def base = 7 #eval base"),
    ]);
    let run = lmd_in(folder.path(), &["run", "--format=json", "main.lmd"], "");
    assert_eq!(run.summary(), ["7", "21"]);
    assert!(run.events()[0]["file"].as_str().unwrap().ends_with("base.lmd"));
}

#[test]
fn bad_imports() {
    let folder = folder_with(&[
        (
            "main.lmd",
            "def x = 1\nimport \"a.lmd\"\nimport \"gone.lmd\"\nimport \".\"\n#eval broken\n#eval x + y",
        ),
        ("a.lmd", "import \"main.lmd\"\ndef x = 2\ndef y = 3\ndef broken : Int = true"),
    ]);
    let run = lmd_in(folder.path(), &["run", "--format=json", "main.lmd"], "");
    assert_eq!(run.summary(), ["import", "type", "duplicate", "import", "import", "4"]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let mut child = command(root(), &["run", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all("#eval 1\n".repeat(1000).as_bytes()).unwrap();
    let mut errors = String::new();
    child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    assert_eq!((child.wait().unwrap().code(), &*errors), (Some(0), ""));
}

#[test]
fn source_text_cannot_steer_the_terminal() {
    let program = "#eval \u{1b}[2J -- \u{9b}31m \u{202e}\nimport \"\u{1b}]0;x\u{7}\"";
    let run = lmd(&["run", "--color", "always", "-"], program);
    assert!(run.stderr.contains("\u{1b}[1m"), "the message itself is in colour");
    assert!(
        !["\u{1b}[2J", "\u{1b}]", "\u{9b}", "\u{202e}", "\u{7}"]
            .iter()
            .any(|bad| run.stderr.contains(bad))
    );
    assert_eq!(lmd(&RUN_JSON, program).summary(), ["syntax", "import"]);
}

#[test]
fn an_error_in_a_long_line_shows_a_part_of_it() {
    let run =
        lmd(&["run", "-"], format!("#eval {}true{}", "1 + ".repeat(5000), " + 1".repeat(5000)));
    assert!(
        run.stderr.len() < 1000
            && run.stderr.contains("<stdin>:1:20007")
            && run.stderr.contains("+ true +"),
        "{}",
        run.stderr
    );
}

#[test]
fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(lmd(&["completions", shell], "").stdout.contains("elaborate"), "{shell}");
    }
}
