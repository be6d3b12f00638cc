//! The REPL, colour, progress and Ctrl-C, through a real pseudo-terminal.

use crate::support::{LMD, lmd};
use rexpect::process::{signal::Signal, wait::WaitStatus};
use rexpect::session::{PtySession, spawn_command};
use std::path::Path;
use std::process::Command;

const FOREVER: &str = "def rec forever (n : Int) : Int = forever n";

fn start(folder: &Path, arguments: &[&str], no_color: bool) -> PtySession {
    let mut command = Command::new(LMD);
    command
        .current_dir(folder)
        .args(arguments)
        .env("TERM", "xterm")
        .env("HOME", folder)
        .env("LMD_HISTORY", folder.join("history"));
    command
        .env_remove("CLICOLOR_FORCE")
        .env_remove("CLICOLOR")
        .env("NO_COLOR", if no_color { "1" } else { "" });
    spawn_command(command, Some(60_000)).unwrap()
}

/// Waits for `prompt`, types `keys` and Enter, and waits for `answer`.
fn say(session: &mut PtySession, prompt: &str, keys: &str, answer: &str) {
    session.exp_string(prompt).unwrap();
    session.send_line(keys).unwrap();
    session.exp_string(answer).unwrap();
}

#[test]
fn a_conversation() {
    let folder = tempfile::tempdir().unwrap();
    let repl = &mut start(folder.path(), &[], true);
    say(repl, "lmd> ", "def doubled (x : Int) =", "\n");
    say(repl, "...> ", "  x + x", "\n");
    say(repl, "...> ", "", "\n");
    say(repl, "lmd> ", "doub\t 21", "42 : Int");
    say(repl, "lmd> ", "\x1b[A + 1", "43 : Int");
    say(repl, "lmd> ", "doubled true", "error[type]");
    say(repl, "lmd> ", ":type \\Lambda\ta. \\quote\ta doubled", "forall a. Code a (Int -> Int)");
    say(repl, "lmd> ", ":n doubled", "\\x : Int. x + x");
    say(repl, "lmd> ", ":trace doubled 1", "[beta] 1 + 1");
    say(repl, "lmd> ", "def doubled = 5", "\n");
    say(repl, "lmd> ", "def doubled : Int = true", "error[type]");
    say(repl, "lmd> ", "doubled", "5 : Int");
    say(repl, "lmd> ", ":help", ":reload");
    say(repl, "lmd> ", ":quit", "\n");
    repl.exp_eof().unwrap();

    let repl = &mut start(folder.path(), &["repl"], true);
    say(repl, "lmd> ", "\x1b[A\x1b[A", ":reload");
}

#[test]
fn loading_reloading_and_interrupting_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("a.lmd", FOREVER);
    write("b.lmd", "def b = 1");
    let repl = &mut start(folder.path(), &["repl", "a.lmd"], true);
    say(repl, "lmd> ", ":load b.lmd", "\n");
    say(repl, "lmd> ", "forever b", "Ctrl-C stops it");
    repl.send_control('c').unwrap();
    repl.exp_string("error[cancelled]").unwrap();
    say(repl, "lmd> ", "b + 10", "11 : Int");
    write("b.lmd", "def b = 2");
    say(repl, "lmd> ", ":reload", "\n");
    say(repl, "lmd> ", "b + 10", "12 : Int");
}

#[test]
fn a_long_run_shows_progress_and_stops_on_ctrl_c() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("a.lmd"),
        format!("{FOREVER}\n#eval forever 0\n#eval 123456"),
    )
    .unwrap();
    let mut run = start(folder.path(), &["run", "a.lmd"], true);
    run.exp_string("a.lmd:2: working for").unwrap();
    run.send_control('c').unwrap();
    let rest = run.exp_eof().unwrap();
    assert!(rest.contains("error[cancelled]") && !rest.contains("123456"), "{rest}");
    assert!(matches!(run.process.wait().unwrap(), WaitStatus::Signaled(_, Signal::SIGINT, _)));
}

#[test]
fn errors_are_coloured_on_a_terminal_unless_no_color_is_set() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.lmd"), "#eval x").unwrap();
    for no_color in [false, true] {
        let output = start(folder.path(), &["run", "a.lmd"], no_color).exp_eof().unwrap();
        assert_eq!(output.contains('\x1b'), !no_color, "{output}");
    }
}

#[test]
fn the_repl_reads_a_pipe_too() {
    let run = lmd(&["repl"], "def x = (1 +\n 2)\nx * x\n:nonsense\n(1 +\n\n:t x");
    assert_eq!(run.stdout, "9 : Int\nInt\n");
    assert!(run.stderr.contains("no command `:nonsense`") && run.stderr.contains("error[syntax]"));
}

#[test]
fn lines_that_are_typed_ahead_all_run() {
    let folder = tempfile::tempdir().unwrap();
    let repl = &mut start(folder.path(), &[], true);
    say(repl, "lmd> ", "#eval 100 + 11\n#eval 200 + 22\n#eval 300 + 33", "111");
    repl.exp_string("222").unwrap();
    repl.exp_string("333").unwrap();
}

#[test]
fn load_takes_what_tab_completes() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("my file (1).lmd"), "#eval 120 + 3").unwrap();
    let repl = &mut start(folder.path(), &[], true);
    for keys in [":load my\t", ":load ~/my\t", ":load \"my\t", ":load my file (1).lmd"] {
        say(repl, "lmd> ", keys, "123");
    }
}

#[test]
fn every_answer_of_the_repl_can_be_json() {
    let run = lmd(&["repl", "--format", "json"], "1 + 1\n:type 1\n:normalize 2 * 2\nx");
    assert_eq!(run.summary(), ["2", "Int", "4", "scope"]);
    assert_eq!(run.events()[0]["type"], "Int");
}

#[test]
fn a_usage_error_is_harmless_and_follows_the_colour_flag() {
    let folder = tempfile::tempdir().unwrap();
    let output = |arguments: &[&str]| start(folder.path(), arguments, false).exp_eof().unwrap();
    let coloured = output(&["\x1b]0;title\x07\u{9b}"]);
    assert!(
        coloured.contains("?]0;title?")
            && coloured.contains('\x1b')
            && !coloured.contains('\u{9b}'),
        "{coloured}"
    );
    for arguments in [
        &["--color", "never", "\x1b[31m"][..],
        &["run", "--nonsense", "--color=never"],
        &["--color=never", "--help"],
    ] {
        assert!(!output(arguments).contains('\x1b'), "{arguments:?}");
    }
}

#[test]
fn json_has_an_escape_for_each_control_character() {
    let name = "\u{7f}\u{9b}\u{202e}\u{2028}é.lmd";
    let run = lmd(&["check", "--format", "json", name], "");
    assert!(
        run.stdout.contains(r"\u007f\u009b\u202e\u2028é.lmd") && run.events()[0]["file"] == name
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_default_budgets_fit_the_address_space() {
    let folder = tempfile::tempdir().unwrap();
    let program = format!(
        "def rec down (n : Nat) : Nat = 1 + down (n + 1)\n#eval down 0\n#normalize down 0\n\
         data L = N | C L\ndef rec grow (n : Nat) (l : L) : L = if n > 4000000000 then l else grow (n + 1) (C l)\n\
         #eval grow 0 N\n#normalize grow 0 N\n#eval build 100000000 (\\i. 1.0)\n#check {}\n#eval 7",
        "(".repeat(400_000)
    );
    std::fs::write(folder.path().join("a.lmd"), program).unwrap();
    let script = "ulimit -v 300000; exec \"$0\" run a.lmd";
    let output =
        Command::new("sh").args(["-c", script, LMD]).current_dir(folder.path()).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (output.status.code(), errors.matches("error[limit]").count(), &output.stdout[..]),
        (Some(1), 6, &b"7\n"[..]),
        "{errors}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn so_they_do_with_the_threads_of_a_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let program = "def rec f (n : Nat) : Nat = 1 + f (n + 1)\n#eval f 0\n#normalize f 0";
    std::fs::write(folder.path().join("a.lmd"), program).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v 220000; exec \"$0\" run a.lmd", LMD]).current_dir(folder.path());
    let output = spawn_command(shell, Some(60_000)).unwrap().exp_eof().unwrap();
    assert_eq!(output.matches("[limit]").count(), 2, "{output}");
}
