//! The λMD and shell snippets of the docs. Their Rust snippets are doctests.

use crate::support::{files, judge, judge_with, lmd, root};
use std::fs;

fn pages() -> impl Iterator<Item = (String, String)> {
    let paths = files("docs", "md").into_iter().chain([root().join("README.md")]);
    paths.map(|path| (path.to_string_lossy().into(), fs::read_to_string(path).unwrap()))
}

/// The fenced blocks of a page, each with its language.
pub fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// The `lmd` blocks of a page are one program. An `output` block is what the one before it prints.
#[test]
fn snippets_run_and_print_what_the_docs_say() {
    let mut shown = 0;
    for (name, page) in pages() {
        let flags: &[&str] = if page.contains("run --brief") { &["--brief"] } else { &[] };
        let command = [&["run", "-"], flags].concat();
        let (mut before, mut program) = (String::new(), String::new());
        for (language, text) in blocks(&page) {
            if language == "lmd" {
                before = program.clone();
                program += &format!("{text}\n");
            } else if language == "output" {
                let (earlier, run) = (lmd(&command, &before), lmd(&command, &program));
                let printed = format!(
                    "{}{}",
                    &run.stdout[earlier.stdout.len()..],
                    &run.stderr[earlier.stderr.len()..]
                );
                assert_eq!(without_places(&printed), without_places(text), "{name}");
                shown += 1;
            }
        }
        judge_with(flags, &name, &program);
        assert!(!program.contains("-- has:") && !program.contains("-- lacks:"), "{name}");
    }
    assert!(shown >= 5);
}

/// Line numbers, file names and marks differ between a page and its program.
fn without_places(text: &str) -> Vec<String> {
    let gutter = regex::Regex::new(r"^ *\d* (\||=)|\s+-- (error|out|has|lacks): .*").unwrap();
    let lines = text.lines().filter(|line| {
        !line.trim_start().starts_with("--> <") && !line.contains(".lmd:") && !line.is_empty()
    });
    lines.map(|line| gutter.replace_all(line, "").trim_end().into()).collect()
}

/// In a `console` block, each line after `$` is a call, and the next is what it prints.
#[cfg(unix)]
#[test]
fn calls_print_what_the_docs_say() {
    let folder = std::path::Path::new(crate::support::LMD).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for (name, page) in pages() {
        let sessions = blocks(&page).filter(|block| block.0 == "console");
        for call in sessions.flat_map(|block| block.1.split("$ lmd ").skip(1)) {
            let (command, printed) = call.split_once('\n').unwrap();
            let mut shell = std::process::Command::new("sh");
            shell
                .args(["-c", &format!("lmd {command} 2>&1")])
                .env("PATH", &path)
                .current_dir(root());
            let output =
                String::from_utf8(shell.env("NO_COLOR", "1").output().unwrap().stdout).unwrap();
            assert_eq!(output.trim_end(), printed.trim_end(), "{name}: {command}");
            count += 1;
        }
    }
    assert!(count >= 3);
}

#[test]
fn the_readme_and_the_tutorial_show_the_vadd_example() {
    let example = fs::read_to_string(root().join("examples/vadd.lmd")).unwrap();
    let source = &example[example.find("def rec").unwrap()..example.find("\n\n#eval").unwrap()];
    for page in ["README.md", "docs/tutorial.md"] {
        assert!(fs::read_to_string(root().join(page)).unwrap().contains(source), "{page}");
    }
}

#[test]
fn links_lead_to_files_and_headings() {
    let link = regex::Regex::new(r"\]\(([^)#:]*)(?:#([^)]*))?\)").unwrap();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")
    };
    for (name, page) in pages() {
        for target in link.captures_iter(&page) {
            let own = std::path::Path::new(&name);
            let file =
                if target[1].is_empty() { own.into() } else { own.with_file_name(&target[1]) };
            let has_heading = |wanted: regex::Match| {
                fs::read_to_string(&file)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == wanted.as_str())
            };
            assert!(
                file.exists() && target.get(2).is_none_or(has_heading),
                "{name}: {}",
                &target[0]
            );
        }
    }
}

#[test]
fn every_code_is_explained_with_an_example_that_shows_it() {
    for path in files("src/cli/explain", "txt") {
        let code = path.file_stem().unwrap().to_str().unwrap();
        let page = lmd(&["explain", code], "").stdout;
        // No program is known to show this one.
        if code == "internal" {
            assert!(page.contains("report"));
            continue;
        }
        let example = page.split_once("\n\n").unwrap().1;
        assert!(
            example.contains(&format!("-- error: {code}")) || ["cancelled", "file"].contains(&code)
        );
        judge(code, example);
    }
    let list = lmd(&["explain"], "").stdout;
    for path in files("src/cli/explain", "txt") {
        let code = path.file_stem().unwrap().to_str().unwrap();
        assert!(list.lines().any(|line| line.starts_with(code)), "{code}");
    }
    assert_eq!(lmd(&["explain", "nonsense"], "").status, 2);
}

fn textmate_grammar() -> serde_json::Value {
    let text = fs::read_to_string(root().join("editors/lmd.tmLanguage.json")).unwrap();
    serde_json::from_str(&text).unwrap()
}

#[test]
fn the_textmate_grammar_takes_each_literal_whole() {
    let grammar = textmate_grammar();
    for (literal, scope) in [
        (r#""a \" -- b""#, "string.quoted.double.lmd"),
        (r#""\\""#, "string.quoted.double.lmd"),
        (r#"'"'"#, "string.quoted.single.lmd"),
        (r"'\''", "string.quoted.single.lmd"),
        ("1.5e-3", "constant.numeric.lmd"),
        ("x'", "variable.other.lmd"),
    ] {
        let line = format!("{literal} y' \"z\"");
        let first = grammar["patterns"].as_array().unwrap().iter().find_map(|rule| {
            let pattern = fancy_regex::Regex::new(&format!("^(?:{})", rule["match"].as_str()?));
            Some((pattern.unwrap().find(&line).unwrap()?.as_str(), rule["name"].as_str()?))
        });
        assert_eq!(first, Some((literal, scope)));
    }
}

#[test]
fn the_textmate_grammar_knows_every_keyword() {
    let grammar = textmate_grammar();
    let rules = grammar["repository"]["keywords"]["patterns"].as_array().unwrap();
    let pattern = |rule: &serde_json::Value| {
        fancy_regex::Regex::new(&format!("^(?:{})", rule["match"].as_str().unwrap())).unwrap()
    };
    let patterns: Vec<_> = rules.iter().map(pattern).collect();
    let starts_with_keyword = |text: String| patterns.iter().any(|it| it.is_match(&text).unwrap());
    for keyword in lmd_surface::KEYWORDS {
        assert!(
            ["", " x", "λx", "Λa", "Πx", "("]
                .iter()
                .all(|rest| starts_with_keyword(format!("{keyword}{rest}"))),
            "{keyword}"
        );
        assert!(!starts_with_keyword(format!("{keyword}x")), "{keyword}");
    }
}
