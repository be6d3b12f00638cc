//! The language server's features.

use crate::client::{Client, column, range};
use serde_json::{Value, json};
use std::time::Duration;

#[test]
fn diagnostics_follow_edits_in_utf16_and_nothing_is_executed() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "def 𝑥 = 1\r\n#eval 𝑥 / 0\r\n{- 😀 -} def y = 𝑥 + true");
    let diagnostics = client.diagnostics("a.lmd");
    assert_eq!(
        (column(&diagnostics, "code"), &diagnostics[0]["range"]),
        (vec!["type".into()], &range([2, 22, 2, 26]))
    );
    client.edit("a.lmd", [2, 22, 2, 26], "2");
    assert!(client.codes("a.lmd").is_empty());
    // This joins the last item to the one before it.
    client.edit("a.lmd", [2, 9, 2, 16], "");
    assert_eq!(client.codes("a.lmd"), ["type"]);
    client.edit("a.lmd", [0, 4, 0, 6], "z");
    assert_eq!(client.codes("a.lmd"), ["scope"]);
    assert_eq!(client.request("no/such/method", json!({})), json!({"error": -32601}));
    assert_eq!(client.request("textDocument/hover", json!({})), json!({"error": -32602}));
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));
}

#[test]
fn imports_come_from_unsaved_buffers_and_then_from_disk() {
    let mut client = Client::start(&[]);
    std::fs::write(client.folder.path().join("lib.lmd"), "def one = 1\ndef bad : Int = true")
        .unwrap();
    client.open("main.lmd", "import \"lib.lmd\"\ndef two : Int = one + 1");
    assert_eq!(
        (client.codes("lib.lmd"), client.codes("main.lmd")),
        (vec!["type".into()], vec!["import".into()])
    );
    assert_eq!(
        client.at("definition", "main.lmd", 1, 17),
        json!({"uri": client.uri("lib.lmd"), "range": range([0, 4, 0, 7])})
    );
    client.open("lib.lmd", "def one = true");
    assert_eq!(client.codes("main.lmd"), ["type"]);
    client.edit("lib.lmd", [0, 10, 0, 14], "1");
    assert!(client.codes("main.lmd").is_empty());
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri("lib.lmd")}}));
    assert_eq!(client.codes("main.lmd"), ["import"]);
}

#[test]
fn hover_hints_definitions_symbols_and_completion() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "type T : *\ndef front (vec : Vector 2) = /\\a. quote a \\k : Int. k + head vec\n#check front\ndef half (width : Int) = (wi");
    let hover = |client: &mut Client, line, character| {
        client.at("hover", "a.lmd", line, character)["contents"]["value"].clone()
    };
    assert_eq!(hover(&mut client, 1, 62), "```lmd\nvec : Vector 2\n-- declared at stage ε\n```");
    assert_eq!(hover(&mut client, 1, 52), "```lmd\nk : Int\n-- declared at stage a\n```");
    assert_eq!(
        hover(&mut client, 1, 5),
        "```lmd\nfront : Vector 2 -> forall a. Code a (Int -> Int)\n-- usable at every stage\n```"
    );
    assert_eq!(hover(&mut client, 1, 28), Value::Null);

    let document = json!({"uri": client.uri("a.lmd")});
    let hints = client.request(
        "textDocument/inlayHint",
        json!({"textDocument": document, "range": range([0, 0, 9, 0])}),
    );
    assert_eq!(column(&hints, "label"), ["{1}", "%a"]);
    assert_eq!(
        (&hints[0]["position"]["character"], &hints[1]["position"]["character"]),
        (&json!(60), &json!(61))
    );

    assert_eq!(client.at("definition", "a.lmd", 1, 62)["range"], range([1, 11, 1, 14]));
    assert_eq!(client.at("definition", "a.lmd", 2, 8)["range"], range([1, 4, 1, 9]));
    assert_eq!(
        column(
            &client.request("textDocument/documentSymbol", json!({"textDocument": document})),
            "name"
        ),
        ["T", "front"]
    );

    let mut offered = |line, character, names: [&str; 4]| {
        let labels = column(&client.at("completion", "a.lmd", line, character), "label");
        names.map(|name| labels.iter().any(|label| label == name))
    };
    assert_eq!(offered(1, 63, ["vec", "k", "T", "front"]), [true, true, true, false]);
    assert_eq!(offered(3, 28, ["width", "front", "vec", "wi"]), [true, true, false, false]);
}

#[test]
fn constructors_are_known_and_a_missing_case_is_a_diagnostic() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "import list\ndata Light = Red | Green Int\ndef wait (l : Light) = match l with Green n => n\n#check Nil {Int}");
    let diagnostics = client.diagnostics("a.lmd");
    assert_eq!(column(&diagnostics, "code"), ["match"]);
    assert!(column(&diagnostics, "message")[0].contains("no arm for `Red`"));
    client.edit("a.lmd", [2, 48, 2, 48], " | Red => 0");
    assert!(client.codes("a.lmd").is_empty());

    assert_eq!(client.at("definition", "a.lmd", 2, 37)["range"], range([1, 19, 1, 24]));
    let mut hover =
        |character| client.at("hover", "a.lmd", 2, character)["contents"]["value"].to_string();
    assert!(hover(37).contains("Green : Int -> Light") && hover(47).contains("n : Int"));
    let document = json!({"textDocument": {"uri": client.uri("a.lmd")}});
    let symbols = client.request("textDocument/documentSymbol", document);
    assert_eq!(column(&symbols, "name"), ["Light", "Red", "Green", "wait"]);
    assert!(column(&client.at("completion", "a.lmd", 3, 8), "label").contains(&"Red".into()));
}

fn hover(client: &mut Client, line: u32, character: u32) -> String {
    client.at("hover", "a.lmd", line, character)["contents"]["value"].to_string()
}

#[test]
fn names_are_known_inside_data_and_after_an_error() {
    let mut client = Client::start(&[]);
    let lines = [
        "def one = 1",
        "data Box (T : *) = Empty | Full (n : Nat) (Array T n) (Box T)",
        "def bad (k : Int) = true + (\\x : Nat. x + k + one)",
        "def broken = (one +",
    ];
    client.open("a.lmd", &lines.join("\n"));
    for (line, before, signature, binder) in [
        (1, "Array ", "T : *", [1, 10, 1, 11]),
        (1, "Array T ", "n : Nat", [1, 33, 1, 34]),
        (1, "n) (", "Box : * -> *", [1, 5, 1, 8]),
        (2, "Nat. ", "x : Nat", [2, 29, 2, 30]),
        (2, "x + ", "k : Int", [2, 9, 2, 10]),
        (2, "k + ", "one : Int", [0, 4, 0, 7]),
        (3, "(", "one : Int", [0, 4, 0, 7]),
    ] {
        let column = (lines[line as usize].find(before).unwrap() + before.len()) as u32;
        assert!(hover(&mut client, line, column).contains(signature), "{signature}");
        assert_eq!(client.at("definition", "a.lmd", line, column)["range"], range(binder));
    }
}

#[test]
fn imports_and_the_standard_library_can_be_opened() {
    let mut client = Client::start(&[]);
    client.save("lib.lmd", "def one = 1");
    client.open("a.lmd", "import option\nimport \"lib.lmd\"\n#check orElse");
    assert!(hover(&mut client, 0, 8).contains("Option, None, Some"));
    assert!(hover(&mut client, 1, 9).contains("declares one"));
    assert_eq!(client.at("definition", "a.lmd", 1, 9)["uri"], json!(client.uri("lib.lmd")));

    let place = client.at("definition", "a.lmd", 2, 8);
    assert_eq!(place["uri"], client.at("definition", "a.lmd", 0, 8)["uri"]);
    let path =
        lsp_types::Url::parse(place["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    let (text, line) = (std::fs::read_to_string(&path).unwrap(), &place["range"]["start"]["line"]);
    assert!(text.lines().nth(line.as_u64().unwrap() as usize).unwrap().starts_with("def orElse"));
    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    client.server.wait().unwrap();
    assert!(!path.exists());
}

#[test]
fn the_standard_library_is_completed_with_its_import() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "import opt\n-- Backwards.\n#eval rever");
    assert!(column(&client.at("completion", "a.lmd", 0, 10), "label").contains(&"option".into()));
    let offers = client.at("completion", "a.lmd", 2, 11);
    let offer = offers.as_array().unwrap().iter().find(|it| it["label"] == "reverse").unwrap();
    let edit = json!({"range": range([1, 0, 1, 0]), "newText": "import list\n"});
    assert_eq!(offer["additionalTextEdits"], json!([edit]));
}

#[test]
fn a_warning_is_one_and_does_not_fail_an_import() {
    let mut client = Client::start(&[]);
    client
        .save("lib.lmd", "data C = Red | Green\ndef f (c : C) = match c with Red => 1 | Gren => 2");
    client.open("a.lmd", "import \"lib.lmd\"\ndef g (c : C) = match c with Green => 1 | Rad => 2");
    assert_eq!(client.diagnostics("lib.lmd")[0]["severity"], 2);
    let own = client.diagnostics("a.lmd");
    assert_eq!((own.as_array().unwrap().len(), &own[0]["severity"]), (1, &json!(2)));
    assert!(column(&own, "message")[0].contains("did you mean `Red`?"));
}

/// Each assertion runs until its budget is spent, so together they would take hours.
#[test]
fn a_newer_edit_cancels_the_check_under_way() {
    let mut client = Client::start(&["--max-memory", "128M"]);
    let assertions = "#assert spin 0 === 0\n".repeat(50_000);
    client.open("a.lmd", &format!("def rec spin (n : Nat) : Nat = spin (n + 1)\n{assertions}"));
    std::thread::sleep(Duration::from_millis(300));
    client.edit("a.lmd", [1, 0, 50_001, 0], "#check missing");
    assert_eq!(client.codes("a.lmd"), ["scope"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_edits() {
    let mut client = Client::start(&[]);
    client.open(
        "a.lmd",
        &(0..40)
            .map(|i| format!("def f{i:04} (v : Vector 2) = head v + {i}\n"))
            .collect::<String>(),
    );
    client.diagnostics("a.lmd");
    let mut resident_after = |edits: std::ops::Range<u32>| {
        for number in edits {
            client.edit("a.lmd", [0, 4, 0, 9], &format!("g{number:04}"));
            client.diagnostics("a.lmd");
        }
        let pages = std::fs::read_to_string(format!("/proc/{}/statm", client.server.id())).unwrap();
        pages.split(' ').nth(1).unwrap().parse::<u64>().unwrap()
    };
    let (warm, later) = (resident_after(0..100), resident_after(100..1000));
    assert!(later < warm + 250, "{warm} pages, then {later}");
}
