//! The language server with other clients, bad messages and slow documents.

use crate::client::{Client, column, range};
use lsp_server::Message;
use serde_json::{Value, json};

#[test]
fn the_life_cycle_is_kept() {
    let mut client = Client::launch(&[]);
    assert_eq!(client.at("hover", "a.lmd", 0, 0), json!({"error": -32002}));
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
    assert_eq!(Client::start(&[]).request("initialize", json!({})), json!({"error": -32600}));
}

#[test]
fn no_bad_message_ends_the_server() {
    let mut client = Client::start(&[]);
    for body in [
        &b"{"[..],
        b"[]",
        b"7",
        b"\xff\xfe",
        b"",
        b"\"\\",
        br#"{"method": "textDocument/didOpen"}"#,
    ] {
        client.send_raw(body);
    }
    let text = r"{- \ud83d \ud83d\ude00 \\ud83d -} #check x";
    let document = format!(
        r#"{{"uri": "{}", "languageId": "lmd", "version": 0, "text": "{text}"}}"#,
        client.uri("a.lmd")
    );
    client.send_raw(
        format!(
            r#"{{"method": "textDocument/didOpen", "params": {{"textDocument": {document}}}}}"#
        )
        .as_bytes(),
    );
    assert_eq!(client.diagnostics("a.lmd")[0]["range"], range([0, 25, 0, 26]));
}

#[test]
fn a_byte_order_mark_counts_in_positions() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "\u{feff}#check 1 + x");
    assert_eq!(client.diagnostics("a.lmd")[0]["range"], range([0, 12, 0, 13]));
    client.edit("a.lmd", [0, 12, 0, 13], "2");
    assert!(client.codes("a.lmd").is_empty());
}

#[test]
fn a_file_keeps_its_errors_under_the_clients_spelling() {
    let mut client = Client::start(&[]);
    client.save("c++ (1) [x]/lib.lmd", "def bad : Int = true");
    client.open("c++ (1) [x]/main.lmd", "import \"lib.lmd\"");
    assert_eq!(client.codes("c++ (1) [x]/main.lmd"), ["import"]);
    let uri = client
        .uri("c++ (1) [x]/lib.lmd")
        .as_str()
        .replace("c++%20(1)%20[x]", "c%2B%2B%20%281%29%20%5Bx%5D");
    client.notify("textDocument/didOpen", json!({"textDocument": {"uri": uri, "languageId": "lmd", "version": 0, "text": "def bad : Int = true"}}));
    let published = || match client.receive() {
        Message::Notification(note) => {
            (note.params["uri"] == uri, column(&note.params["diagnostics"], "code").len())
        }
        other => panic!("{other:?}"),
    };
    assert_eq!([published(), published()], [(false, 0), (true, 1)]);
    client.edit("c++ (1) [x]/main.lmd", [0, 0, 0, 0], " ");
    let Message::Notification(note) = client.receive() else { panic!() };
    assert_eq!(note.params["diagnostics"][0]["relatedInformation"][0]["location"]["uri"], uri);
}

/// The slow document would take hours.
#[test]
fn a_slow_document_holds_up_only_what_needs_it() {
    let mut client = Client::start(&["--max-memory", "128M"]);
    let assertions = "#assert spin 0 === 0\n".repeat(50_000);
    client.open("a.lmd", &format!("def rec spin (n : Nat) : Nat = spin (n + 1)\n{assertions}"));
    client.open("b.lmd", "def x = 1");
    client.ask(2, "textDocument/hover", client.place("a.lmd", 49_000, 9));
    client.ask(3, "textDocument/hover", client.place("a.lmd", 49_001, 9));
    client.edit("b.lmd", [0, 8, 0, 9], "true");
    assert!(client.at("hover", "b.lmd", 0, 4).to_string().contains("x : Bool"));
    assert!(client.at("hover", "a.lmd", 0, 9).to_string().contains("spin : Nat -> Nat"));
    client.notify("$/cancelRequest", json!({"id": 2}));
    assert_eq!(client.answer(2), json!({"error": -32800}));
    // It goes on with the old text, until too many others do so too.
    for id in 4..8 {
        client.edit("a.lmd", [1, 0, 1, 0], " ");
        client.ask(id, "textDocument/hover", client.place("a.lmd", 49_001, 9));
    }
    client.edit("a.lmd", [1, 0, 1, 0], " ");
    assert_eq!(client.answer(3), json!({"error": -32803}));
}

#[test]
fn a_request_is_answered_for_the_text_that_it_was_made_on() {
    let mut client = Client::start(&["--max-steps", "3000000"]);
    let slow = "def rec spin (n : Nat) : Nat = spin (n + 1)\n#assert spin 0 === 0\n";
    client.open("a.lmd", &format!("{slow}def x = true"));
    client.ask(2, "textDocument/hover", client.place("a.lmd", 2, 4));
    client.edit("a.lmd", [0, 0, 2, 12], "\n\ndef x = 1");
    assert!(client.answer(2).to_string().contains("x : Bool"));
    assert!(client.at("hover", "a.lmd", 2, 4).to_string().contains("x : Int"));
}

#[test]
fn answers_follow_what_the_client_can_do() {
    let text = "import \"lib.lmd\"\ndata T = A | B\ndef x = head v";
    let mut plain = Client::able_to(&[], json!({}));
    plain.open("a.lmd", text);
    assert_eq!(
        plain.at("hover", "a.lmd", 1, 9)["contents"],
        json!({"kind": "plaintext", "value": "A : T\nusable at every stage"})
    );
    assert_eq!(plain.at("documentSymbol", "a.lmd", 0, 0)[1]["containerName"], "T");

    let mut able = Client::able_to(
        &[],
        json!({
            "textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}},
            "workspace": {"inlayHint": {"refreshSupport": true}, "didChangeWatchedFiles": {"dynamicRegistration": true}},
        }),
    );
    let next_request = |client: &Client| loop {
        if let Message::Request(request) = client.receive() {
            break request.method;
        }
    };
    assert_eq!(next_request(&able), "client/registerCapability");
    able.save("lib.lmd", "def v = [1]");
    able.open("a.lmd", text);
    assert!(able.codes("a.lmd").is_empty());
    assert_eq!(
        column(&able.at("documentSymbol", "a.lmd", 0, 0)[0]["children"], "name"),
        ["A", "B"]
    );
    able.save("lib.lmd", "def v = [1, 2]");
    able.notify("workspace/didChangeWatchedFiles", json!({"changes": []}));
    assert_eq!(next_request(&able), "workspace/inlayHint/refresh");
}

#[test]
fn a_duplicate_still_points_to_the_first_after_an_edit() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "def x = 1\ndef long_enough = 2\ndef x = 3");
    client.diagnostics("a.lmd");
    client.edit("a.lmd", [2, 8, 2, 9], "4");
    assert_eq!(
        client.diagnostics("a.lmd")[0]["relatedInformation"][0]["location"]["range"],
        range([0, 4, 0, 5])
    );
}

#[test]
fn formatting_is_one_small_edit_with_the_documents_line_endings() {
    let mut client = Client::start(&[]);
    client.open("a.lmd", "\u{feff}def x = 1 def y=2\r\ndef z = 3\r\n");
    assert_eq!(
        client.at("formatting", "a.lmd", 0, 0),
        json!([{"range": range([0, 10, 0, 17]), "newText": "\r\ndef y = "}])
    );
    client.edit("a.lmd", [0, 10, 0, 17], "\r\ndef y = ");
    assert_eq!(client.at("formatting", "a.lmd", 0, 0), json!([]));
    client.edit("a.lmd", [0, 1, 0, 1], "(  ");
    assert_eq!(client.at("formatting", "a.lmd", 0, 0), Value::Null);
}
