//! `lmd fmt`. What it keeps of any program is in `tests/properties/format.rs`.

use crate::support::{files, lmd, lmd_in, root};
use std::fs;

#[test]
fn a_messy_file_comes_out_as_expected() {
    let read = |name| fs::read_to_string(root().join("tests/format").join(name)).unwrap();
    assert_eq!(lmd(&["fmt", "-"], read("messy.lmd")).stdout, read("tidy.lmd"));
}

#[test]
fn the_examples_and_the_standard_library_are_formatted() {
    for path in [files("examples", "lmd"), files("std", "lmd")].concat() {
        let run = lmd(&["fmt", "--check", path.to_str().unwrap()], "");
        assert_eq!((run.status, &*run.stdout), (0, ""));
    }
}

#[test]
fn a_file_stays_as_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let (path, fmt) = (folder.path().join("a.lmd"), |flags: &[&str]| {
        lmd_in(folder.path(), &[&["fmt", "a.lmd"], flags].concat(), "")
    });
    let ways: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in ways {
        let messy = save("{- a\nb -}\ndef  f=λ x:Int.x -- é");
        fs::write(&path, &messy).unwrap();
        let check = fmt(&["--check"]);
        assert_eq!(
            (check.status, &*check.stdout, fs::read(&path).unwrap()),
            (1, "a.lmd is not formatted\n", messy)
        );
        assert_eq!((fmt(&[]).status, fmt(&["--check"]).status), (0, 0));
        assert_eq!(fs::read(&path).unwrap(), save("{- a\nb -}\ndef f = λx : Int. x  -- é\n"));
    }
    fs::write(&path, "def  x = 1  def y = (").unwrap();
    assert_eq!((fmt(&["--format", "json"]).summary(), fmt(&[]).status), (vec!["syntax".into()], 1));
    assert_eq!(fs::read(&path).unwrap(), b"def  x = 1  def y = (");
}

#[cfg(unix)]
#[test]
fn a_file_is_replaced_whole_and_keeps_its_mode_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    for (name, mode) in [("a.lmd", 0o640), ("locked.lmd", 0o444)] {
        fs::write(path(name), "def  x=1").unwrap();
        fs::set_permissions(path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    symlink("a.lmd", path("link.lmd")).unwrap();
    let reader = fs::File::open(path("a.lmd")).unwrap();
    assert_eq!(
        lmd_in(folder.path(), &["fmt", "locked.lmd", "missing.lmd", "link.lmd"], "").status,
        2
    );
    assert_eq!(std::io::read_to_string(reader).unwrap(), "def  x=1");
    assert_eq!(
        ["a.lmd", "locked.lmd"].map(|name| fs::read_to_string(path(name)).unwrap()),
        ["def x = 1\n", "def  x=1"]
    );
    assert_eq!(path("a.lmd").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert!(path("link.lmd").is_symlink() && folder.path().read_dir().unwrap().count() == 3);
}

#[test]
fn deep_and_long_items_stay_linear() {
    const SIZE: usize = 20_000;
    let nested =
        |open: &str, close: &str| format!("#check {}x{}", open.repeat(SIZE), close.repeat(SIZE));
    for text in [
        nested("(f ", ")"),
        nested("\\x. ", ""),
        nested("let y = ", " in y"),
        nested("[1, ", "]"),
        nested("x + ", ""),
        nested("match x with A => ", ""),
    ] {
        let run = lmd(&["fmt", "-"], &text);
        assert!(run.status == 0 && run.stdout.len() < 100 * text.len(), "{}", &text[..20]);
    }
}
