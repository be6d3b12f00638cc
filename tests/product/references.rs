//! References and renaming.

use crate::client::Client;
use crate::support::files;
use serde_json::{Value, json};

fn references(client: &mut Client, mut place: Value) -> Vec<Value> {
    place["context"] = json!({"includeDeclaration": true});
    client.request("textDocument/references", place).as_array().cloned().unwrap_or_default()
}

/// Each place that is edited, as `file:line:column`, or else the error.
fn rename(client: &mut Client, (name, line, character): (&str, u32, u32), new: &str) -> String {
    let mut params = client.place(name, line, character);
    params["newName"] = new.into();
    let answer = client.request("textDocument/rename", params);
    let Some(changes) = answer["changes"].as_object() else { return answer.to_string() };
    let mut places = Vec::new();
    for (uri, edits) in changes {
        for start in edits.as_array().unwrap().iter().map(|edit| &edit["range"]["start"]) {
            places.push(format!(
                "{}:{}:{}",
                uri.rsplit('/').next().unwrap(),
                start["line"],
                start["character"]
            ));
        }
    }
    places.sort();
    places.join(" ")
}

const REFUSED: &str = r#"{"error":-32803}"#;

#[test]
fn renaming_reaches_files_that_are_not_open_and_items_with_errors() {
    let mut client = Client::start(&[]);
    client.save("lib.lmd", "data T = A | B\ndef one = 1");
    client.save(
        "deep/user.lmd",
        "import \"../lib.lmd\"\ndef f (t : T) = match t with A => one | other => true + one",
    );
    client.save("stranger.lmd", "def one = 2");
    client.open("a.lmd", "import \"lib.lmd\" import option\ndef g (x y : Int) = (\\one. one) one + x\n#check (A, None {Int}, not)");
    assert_eq!(
        rename(&mut client, ("a.lmd", 1, 33), "uno"),
        "a.lmd:1:32 lib.lmd:1:4 user.lmd:1:34 user.lmd:1:56"
    );
    assert_eq!(rename(&mut client, ("a.lmd", 1, 27), "x"), "a.lmd:1:22 a.lmd:1:27");
    assert_eq!(rename(&mut client, ("a.lmd", 2, 8), "C"), "a.lmd:2:8 lib.lmd:0:9 user.lmd:1:29");
    for new in ["y", "f", "B", "not", "None", "let", "a b", "_", ""] {
        assert_eq!(rename(&mut client, ("a.lmd", 1, 33), new), REFUSED, "{new}");
    }
    for place in [("a.lmd", 2, 8), ("a.lmd", 2, 12), ("a.lmd", 2, 24)] {
        assert_eq!(rename(&mut client, place, "other"), REFUSED, "{place:?}");
    }
    for half in [r#"import "lib.lmd" def h = (one +"#, r#"import "lib.lmd" oops #eval one"#] {
        client.save("half.lmd", half);
        assert_eq!(rename(&mut client, ("a.lmd", 1, 33), "uno"), REFUSED);
    }
}

#[test]
fn a_name_that_hides_the_library_is_renamed_alone() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "def map = 1\nimport list\ndef range = range 2\n#eval (map, range)");
    assert_eq!(rename(&mut client, ("a.lmd", 3, 8), "filter"), "a.lmd:0:4 a.lmd:3:7");
    assert_eq!(rename(&mut client, ("a.lmd", 3, 13), "two"), "a.lmd:2:4 a.lmd:3:12");
    assert_eq!(rename(&mut client, ("a.lmd", 2, 13), "two"), REFUSED);
}

/// References come from the syntax alone, and definitions from the elaborator.
#[test]
fn each_name_of_the_examples_has_its_definition_among_its_references() {
    let (mut client, mut count) = (Client::start(&[]), 0);
    let word = regex::Regex::new(r"[A-Za-z][\w']*").unwrap();
    for path in [files("examples", "lmd"), files("std", "lmd")].concat() {
        let text = std::fs::read_to_string(&path).unwrap();
        client.open("a.lmd", &text);
        for (line, text) in (0..).zip(text.lines()) {
            for found in word.find_iter(text.split("--").next().unwrap()) {
                let definition = client.at("definition", "a.lmd", line, found.start() as u32);
                // The library has no references, and an import is no name.
                let is_here = definition["uri"] == json!(client.uri("a.lmd"));
                if is_here {
                    let place = client.place("a.lmd", line, found.start() as u32);
                    assert!(
                        references(&mut client, place).contains(&definition),
                        "{path:?}:{line}: {found:?}"
                    );
                    count += 1;
                }
            }
        }
    }
    assert!(count > 1000, "{count}");
}

#[test]
fn a_name_in_several_alternatives_is_one_variable() {
    let mut client = Client::start(&[]);
    client.open(
        "a.lmd",
        "data T = A Int | B Int\ndef f (t : T) = match t with A n | B n => n\n\
         def g : Pair Int (Vector 1) -> Int = \\(x, [y]). x + y",
    );
    for character in [31, 37, 42] {
        let renamed = rename(&mut client, ("a.lmd", 1, character), "k");
        assert_eq!(renamed, "a.lmd:1:31 a.lmd:1:37 a.lmd:1:42");
        let hover = client.at("hover", "a.lmd", 1, character)["contents"]["value"].to_string();
        assert!(hover.contains("n : Int"), "{hover}");
    }
    assert_eq!(rename(&mut client, ("a.lmd", 2, 43), "p"), "a.lmd:2:43 a.lmd:2:52");
    assert_eq!(rename(&mut client, ("a.lmd", 2, 43), "x"), REFUSED);
    let hover = client.at("hover", "a.lmd", 2, 39)["contents"]["value"].to_string();
    assert!(hover.contains("x : Int"), "{hover}");
}

/// The import is beside the link by which the outermost file reaches `shared.lmd`, and not beside that itself.
#[cfg(unix)]
#[test]
fn references_find_the_imports_that_checking_finds() {
    let mut client =
        Client::able_to(&[], json!({"workspace": {"workspaceEdit": {"documentChanges": true}}}));
    client.save("real/shared.lmd", "import \"config.lmd\"\ndef twice = 2 * size");
    client.save("links/config.lmd", "def size = 1");
    let root = client.folder.path();
    std::os::unix::fs::symlink(root.join("real/shared.lmd"), root.join("links/shared.lmd"))
        .unwrap();
    client.open("a.lmd", "import \"real/shared.lmd\"\nimport \"links/shared.lmd\"\n#eval size");
    assert!(client.codes("a.lmd").is_empty());
    let mut params = client.place("a.lmd", 2, 7);
    params["newName"] = "width".into();
    let changes = client.request("textDocument/rename", params)["documentChanges"].clone();
    let versions =
        changes.as_array().unwrap().iter().map(|it| it["textDocument"]["version"].clone());
    assert_eq!(json!(versions.collect::<Vec<_>>()), json!([0, null, null]));
}
