//! Imports that change, that are reached through links, and that are printed as one program.

use crate::client::Client;
use crate::support::{files, lmd, lmd_in};
use lambda_md::{Code, Limits, Session, Source};
use std::collections::HashSet;

#[test]
fn with_redefine_an_import_is_read_again_once_it_has_changed() {
    let (folder, limits) = (tempfile::tempdir().unwrap(), Limits::default());
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("top.lmd", "import \"middle.lmd\" import \"fixed.lmd\"");
    write("middle.lmd", "import \"lib.lmd\" def k = j + 1");
    write("fixed.lmd", "data T = A");
    let load = |session: &mut Session| {
        session.load(Source::read(folder.path().join("top.lmd")).unwrap(), &limits).is_ok()
    };
    let value = |session: &mut Session, name| {
        session
            .load(format!("#eval {name}"), &limits)
            .map(|it| it[0].text().to_string())
            .map_err(|it| it[0].code())
    };

    let (mut session, mut strict) = (Session::new(), Session::new());
    session.options().redefine = true;
    write("lib.lmd", "def j : Int = true");
    assert!(!load(&mut session) && !load(&mut session) && !load(&mut strict));
    load(&mut strict);
    assert_eq!(
        [value(&mut session, "j"), value(&mut strict, "j")],
        [Err(Code::Scope), Err(Code::Scope)]
    );
    session.load("def a = A", &limits).unwrap();
    for (text, is_good, k) in
        [("def j = 1", true, "2"), ("def j = 5", true, "6"), ("def j = (", false, "6")]
    {
        write("lib.lmd", text);
        assert_eq!((load(&mut session), value(&mut session, "k")), (is_good, Ok(k.into())));
    }
    write("middle.lmd", "def m = 0");
    assert!(load(&mut session));
    assert_eq!(
        [value(&mut session, "k"), value(&mut session, "(a : T)")],
        [Err(Code::Scope), Ok("A".into())]
    );
}

#[cfg(unix)]
#[test]
fn a_link_imports_from_beside_its_target_and_then_from_beside_itself() {
    let mut client = Client::start(&[]);
    let text = "import \"both.lmd\" import \"far.lmd\" import \"near.lmd\" #assert both + far + near === 111";
    for (name, text) in [
        ("real/file.lmd", text),
        ("real/both.lmd", "def both = 1"),
        ("both.lmd", "def both = 2"),
        ("real/far.lmd", "def far = 10"),
        ("near.lmd", "def near = 100"),
    ] {
        client.save(name, text);
    }
    std::os::unix::fs::symlink("real/file.lmd", client.folder.path().join("link.lmd")).unwrap();
    assert_eq!(lmd_in(client.folder.path(), &["check", "link.lmd"], "").status, 0);
    for imports in [
        r#"import "link.lmd" import "real/file.lmd""#,
        r#"import "real/file.lmd" import "link.lmd""#,
    ] {
        assert_eq!(lmd_in(client.folder.path(), &["check", "-"], imports).stderr, "");
    }
    for (name, text) in [("link.lmd", text), ("user.lmd", "import \"link.lmd\"")] {
        client.open(name, text);
        assert!(client.codes(name).is_empty());
    }
}

#[test]
fn an_elaborated_program_renames_what_would_hide_a_builtin_that_it_needs() {
    for program in [
        r"import list import array #eval total [1.0, 2.0] + toFloat (fold (\a b. a + b) 0 (Cons 1 Nil))",
        "data Int = Small | Large Int  def x = 1 + 2  #eval x",
        "def pair = 1  def true = 2  def x = (pair, true < 3 || true > 3)  #eval x",
    ] {
        let (direct, again) = (
            lmd(&["run", "-"], program),
            lmd(&["run", "-"], lmd(&["elaborate", "-"], program).stdout),
        );
        assert_eq!((direct.status, again.stderr, again.stdout), (0, String::new(), direct.stdout));
    }
    assert_eq!(lmd(&["elaborate", "-"], "def head = 1").stdout, "def head : Int = 1\n");
}

#[test]
fn no_two_files_of_the_library_declare_one_name() {
    let paths = files("std", "lmd");
    let imports =
        paths.iter().map(|path| format!("import {}\n", path.file_stem().unwrap().display()));
    let mut session = Session::new();
    session.load(imports.collect::<String>(), &Limits::default()).unwrap();
    let (signature, mut seen) = (session.signature(), HashSet::new());
    for global in signature.globals().filter(|global| !global.is_builtin()) {
        assert!(seen.insert(signature.name(global)), "{:?}", signature.name(global));
    }
    assert!(seen.len() > paths.len());
}

#[test]
fn an_imported_file_hides_a_name_of_the_library() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("own.lmd", "import list def length = 7 data Option = None");
    write("user.lmd", "import list def three = length (range 3)");
    write("rival.lmd", "def length = 8");
    let imports = ["import \"own.lmd\"", "import \"user.lmd\"", "import vec"];
    for order in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
        let imports = order.map(|at| imports[at]).join(" ");
        write("main.lmd", &format!("{imports} #eval (length, three, (None : Option))"));
        let flat = lmd_in(folder.path(), &["elaborate", "main.lmd"], "").stdout;
        for run in [lmd_in(folder.path(), &["run", "main.lmd"], ""), lmd(&["run", "-"], &flat)] {
            assert_eq!((&*run.stdout, &*run.stderr), ("(7, 3, None)\n", ""), "{imports}");
        }
    }
    write("main.lmd", "import \"own.lmd\" import \"rival.lmd\"");
    assert!(lmd_in(folder.path(), &["run", "main.lmd"], "").stderr.contains("error[duplicate]"));
}

#[test]
fn a_name_of_the_library_comes_back_when_nothing_hides_it() {
    let (folder, limits) = (tempfile::tempdir().unwrap(), Limits::default());
    let (path, mut session) = (folder.path().join("own.lmd"), Session::new());
    session.options().redefine = true;
    let errors = session.load("import list def length : Int = true #eval length + 1", &limits);
    assert_eq!(errors.unwrap_err().len(), 1);
    assert_eq!(session.eval("length [1]", &limits).unwrap().text(), "1");
    for (text, value) in [("def length (xs : Vector 1) = 7", "7"), ("def other = 0", "1")] {
        std::fs::write(&path, text).unwrap();
        std::fs::write(folder.path().join("top.lmd"), "import \"own.lmd\" import list").unwrap();
        session.load(Source::read(folder.path().join("top.lmd")).unwrap(), &limits).unwrap();
        assert_eq!(session.eval("length [1]", &limits).unwrap().text(), value);
    }
}
