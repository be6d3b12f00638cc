//! The REPL, fed line by line.

use crate::docs::blocks;
use crate::support::{lmd, root};

#[test]
fn each_snippet_of_the_manual_gives_what_it_gives_in_a_file() {
    for page in ["docs/tutorial.md", "README.md", "docs/std.md", "docs/language.md"] {
        let text = std::fs::read_to_string(root().join(page)).unwrap();
        let snippets = blocks(&text).filter(|block| block.0 == "lmd");
        let program: String = snippets.map(|block| format!("{}\n", block.1)).collect();
        let file = lmd(&["run", "--brief", "--format", "json", "-"], &program).summary();
        assert_eq!(lmd(&["repl", "--format", "json"], &program).summary(), file, "{page}");
        assert!(!file.is_empty());
    }
}

#[test]
fn an_entry_goes_on_for_as_long_as_its_layout_does() {
    for (typed, printed) in [
        ("data T =\n  | A\n  | B\nB", "B : T\n"),
        ("data T = A\n  | B\n| C\nC", "C : T\n"),
        ("def f (b : Bool) = match b with true => 1\n  | false => 2\nf false", "2 : Int\n"),
        ("match false with\n| true => 1\n| false => 2\n\n3", "2 : Int\n3 : Int\n"),
        ("def x =\n  1\n  -- And more.\n  + 2\n:t x\nx", "Int\n3 : Int\n"),
        ("data C = A\n  -- c\n  | B\nB", "B : C\n"),
        ("data C =\n  | A\n-- c\n  | B\nB", "B : C\n"),
        ("data C\n  = A\n  | B\nB", "B : C\n"),
        ("def f (x : Int) = x\n  - 1\nf 1", "0 : Int\n"),
        ("data Tree = Leaf | Node Trees\nwith data Trees = Only Tree\nLeaf", "Leaf : Tree\n"),
        ("  def x =\n    1\n  x", "1 : Int\n"),
        ("data A = Stop | Go B\nwith data B = Back A\nBack Stop", "Back Stop : B\n"),
        (
            "def rec even (n : Nat) : Bool = n == 0 || odd (n - 1)\n\
             with rec odd (n : Nat) : Bool = n != 0 && even (n - 1)\nodd 3",
            "true : Bool\n",
        ),
    ] {
        let run = lmd(&["repl", "--strict"], typed);
        assert_eq!((run.status, &*run.stdout, &*run.stderr), (0, printed, ""), "{typed}");
    }
}

#[test]
fn errors_show_in_the_exit_status_on_request() {
    for typed in [
        "missing\n1",
        ":nonsense\n1",
        "def f =\n:reload\n1",
        "match true with true => 1\n1",
        ":load missing.lmd\n1",
    ] {
        for (flags, status) in [(&["repl"][..], 0), (&["repl", "--strict"], 1)] {
            let run = lmd(flags, typed);
            assert_eq!((run.status, &*run.stdout), (status, "1 : Int\n"), "{typed}");
        }
    }
}

#[test]
fn browsing_lists_names_with_their_types() {
    let run = lmd(&["repl"], "def z = 1\ndata T = A Int\ndef z = true\n:browse");
    assert_eq!(run.stdout, "T : *\nA : Int -> T\nz : Bool\n");
    let run = lmd(&["repl"], ":b pair\n:browse builtin\nfst\n:browse nothing");
    assert!(run.stdout.starts_with("fst : ") && run.stdout.contains("\ntoInt : Nat -> Int\n"));
    assert!(run.stderr.contains("`fst` is not in scope") && run.stderr.contains(":browse takes"));
}
