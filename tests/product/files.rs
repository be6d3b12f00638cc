//! Files as people save them give the result of the clean one.

use crate::support::{RUN_JSON, lmd, lmd_in};

const CLEAN: &str =
    "-- a comment\ndef caf\u{e9} = Λα.▶α (◀α ▶α 20 + 1)\n#eval caf\u{e9} ε * 2\n#eval nothing\n";

fn outcome(bytes: impl AsRef<[u8]>) -> Vec<(String, u64)> {
    let run = lmd(&RUN_JSON, bytes);
    run.summary()
        .into_iter()
        .zip(run.events().iter().map(|event| event["line"].as_u64().unwrap()))
        .collect()
}

#[test]
fn variants_read_alike() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        CLEAN.into(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "\u{a0}").into(),
        CLEAN.trim_end().into(),
        CLEAN.replace('▶', "▶\u{fe0f}").replace('◀', "◀\u{fe0f}").into(),
        CLEAN.replacen('\u{e9}', "e\u{301}", 1).into(),
    ];
    for (number, variant) in variants.iter().enumerate() {
        assert_eq!(outcome(variant), [("42".into(), 3), ("scope".into(), 4)], "variant {number}");
    }
}

#[test]
fn empty_files_are_programs() {
    for empty in [&b""[..], b"\xef\xbb\xbf", b"\xff\xfe", b"\n-- nothing"] {
        let run = lmd(&RUN_JSON, empty);
        assert_eq!((run.status, &*run.stdout), (0, ""));
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let cases: [(&[u8], &str); 3] = [
        (b"\n-- caf\xe9\n", "0xE9 on line 2"),
        (b"\xff\xfe\x00\xd8", "not valid UTF-16"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
    ];
    for (bytes, cause) in cases {
        let run = lmd(&["run", "-"], bytes);
        assert!(run.status == 2 && run.stderr.contains(cause), "{}", run.stderr);
    }
}

#[test]
fn check_and_fmt_take_folders() {
    let folder = tempfile::tempdir().unwrap();
    for name in
        ["b.lmd", "a/deep/c.lmd", ".hidden/d.lmd", "out/e.lmd", "out/CACHEDIR.TAG", "none/f.txt"]
    {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, "#check  missing").unwrap();
    }
    let named = |arguments: &[&str]| {
        let run = lmd_in(folder.path(), &[arguments, &["--format", "json"]].concat(), "");
        let name = |event: &serde_json::Value| event["file"].as_str().unwrap().replace('\\', "/");
        (run.status, run.events().iter().map(name).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(named(&["check", "."]), (1, "./a/deep/c.lmd ./b.lmd".into()));
    assert_eq!(named(&["fmt", "a"]), (0, String::new()));
    assert_eq!(named(&["fmt", "--check", "."]), (1, "./b.lmd".into()));
    assert_eq!(named(&["check", "none"]).0, 2);
}

#[test]
fn a_file_may_start_with_the_line_of_an_interpreter() {
    let (folder, text) = (tempfile::tempdir().unwrap(), "#!/usr/bin/env lmd\n\n#eval 1 + 2\n");
    std::fs::write(folder.path().join("script"), text).unwrap();
    assert_eq!(lmd_in(folder.path(), &["./script"], "").stdout, "3\n");
    assert_eq!(lmd_in(folder.path(), &["fmt", "-"], text.replace(" + ", "+")).stdout, text);
    assert_eq!(lmd_in(folder.path(), &["run", "-"], format!("\n{text}")).status, 1);
}
