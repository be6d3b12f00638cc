//! Running `lmd`, and judging a program by the marks in its comments.

use regex::Regex;
use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const LMD: &str = env!("CARGO_BIN_EXE_lmd");

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn events(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    /// The text of each result, and the code of each error.
    pub fn summary(&self) -> Vec<String> {
        let field = |event: Value| {
            event.get("text").unwrap_or(&event["code"]).as_str().unwrap().to_string()
        };
        self.events().into_iter().map(field).collect()
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    assert!(!files.is_empty(), "nothing in {folder}");
    files.sort();
    files
}

pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(LMD);
    command.current_dir(folder).args(arguments).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn lmd_in(folder: &Path, arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
    let mut child = command(folder, arguments).spawn().unwrap();
    // The command may end without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status: output.status.code().expect("no signal"),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub fn lmd(arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
    lmd_in(root(), arguments, input)
}

/// The memory budget is small so that the `limit` cases end quickly.
pub const RUN_JSON: [&str; 6] = ["run", "--format", "json", "--max-memory", "128M", "-"];

/// A mark is a comment on the line where an item's error or result is reported: `-- error: CODE`,
/// `-- out: TEXT`, `-- has: REGEX` or `-- lacks: REGEX`, joined by ` ;; `. No other line may fail.
pub fn judge(name: &str, program: &str) {
    judge_with(&[], name, program);
}

pub fn judge_with(flags: &[&str], name: &str, program: &str) {
    let has_budget = flags.contains(&"--max-memory");
    let start: &[&str] = if has_budget { &["run", "--format", "json", "-"] } else { &RUN_JSON };
    let run = lmd(&[start, flags].concat(), program);
    let (events, first_mark) = (run.events(), Regex::new("-- (error|out|has|lacks): ").unwrap());
    let mut failures = Vec::new();
    for (line, text) in (1..).zip(program.lines()) {
        let of_kind = |kind| {
            events.iter().filter(move |event| event["line"] == line && event["kind"] == kind)
        };
        let result = of_kind("result").next().map(|event| event["text"].as_str().unwrap());
        let marks = first_mark
            .find(text)
            .into_iter()
            .flat_map(|found| text[found.start() + 3..].split(" ;; "));
        let mut wanted = Vec::new();
        for (mark, value) in marks.map(|mark| mark.split_once(": ").unwrap()) {
            let holds = match (mark, result) {
                ("error", _) => {
                    wanted.push(value);
                    continue;
                }
                ("out", Some(result)) => result == value,
                (_, Some(result)) => Regex::new(value).unwrap().is_match(result) == (mark == "has"),
                (_, None) => false,
            };
            failures.extend(
                (!holds).then(|| format!("{name}:{line}: {mark}: {value}, but got {result:?}")),
            );
        }
        let errors: Vec<_> = of_kind("error").collect();
        let is_internal =
            |error: &&Value| error["message"].as_str().unwrap().starts_with("internal error");
        if errors.iter().map(|error| error["code"].as_str().unwrap()).ne(wanted.iter().copied())
            || errors.iter().any(is_internal)
        {
            failures
                .push(format!("{name}:{line}: wanted the errors {wanted:?}, but got {errors:?}"));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    assert_eq!(
        run.status,
        i32::from(events.iter().any(|event| event["kind"] == "error")),
        "{name}: {}",
        run.stderr
    );
}

/// `LMD_BLESS=1 cargo test` writes the snapshots anew.
pub fn assert_snapshot(program: &Path, stderr: &str) {
    let path = program.with_extension("stderr");
    if std::env::var_os("LMD_BLESS").is_some() {
        std::fs::write(&path, stderr).unwrap();
    }
    assert_eq!(stderr, std::fs::read_to_string(&path).unwrap(), "{path:?}");
}
