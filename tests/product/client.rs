//! A client of the language server, over the real protocol.

use crate::support::{command, root};
use lsp_server::{Message, Notification, Request};
use lsp_types::Url;
use serde_json::{Value, json};
use std::io::{BufReader, Write};
use std::process::{Child, ChildStdin};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

pub struct Client {
    pub server: Child,
    input: ChildStdin,
    messages: Receiver<Message>,
    pub folder: tempfile::TempDir,
    version: i32,
}

impl Client {
    pub fn start(flags: &[&str]) -> Self {
        Self::able_to(flags, json!({"textDocument": {"hover": {"contentFormat": ["markdown"]}}}))
    }

    pub fn able_to(flags: &[&str], capabilities: Value) -> Self {
        let mut client = Self::launch(flags);
        let params = json!({"capabilities": capabilities, "rootUri": client.uri("")});
        assert_eq!(client.request("initialize", params)["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    pub fn launch(flags: &[&str]) -> Self {
        let mut server = command(root(), &[&["lsp"], flags].concat()).spawn().unwrap();
        let (input, mut output) =
            (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, messages) = channel();
        // An error without an id is no `Message` to that crate, and is passed over.
        std::thread::spawn(move || {
            let all = std::iter::from_fn(|| Message::read(&mut output).transpose());
            all.flatten().try_for_each(|message| sender.send(message).ok())
        });
        Client { server, input, messages, folder: tempfile::tempdir().unwrap(), version: 0 }
    }

    pub fn uri(&self, name: &str) -> Url {
        Url::from_file_path(self.folder.path().canonicalize().unwrap().join(name)).unwrap()
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    pub fn send_raw(&mut self, body: &[u8]) {
        write!(self.input, "Content-Length: {}\r\n\r\n", body.len()).unwrap();
        self.input.write_all(body).unwrap();
    }

    pub fn save(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    pub fn receive(&self) -> Message {
        self.messages.recv_timeout(Duration::from_secs(120)).expect("the server answers")
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.ask(1, method, params);
        self.answer(1)
    }

    pub fn ask(&mut self, id: i32, method: &str, params: Value) {
        Message::from(Request::new(id.into(), method.into(), params))
            .write(&mut self.input)
            .unwrap();
    }

    /// The next answer, which must be that to the request `id`.
    pub fn answer(&mut self, id: i32) -> Value {
        loop {
            if let Message::Response(response) = self.receive() {
                assert_eq!(response.id, id.into());
                return response.error.map_or(
                    response.result.unwrap_or_default(),
                    |error| json!({"error": error.code}),
                );
            }
        }
    }

    pub fn place(&self, name: &str, line: u32, character: u32) -> Value {
        json!({"textDocument": {"uri": self.uri(name)}, "position": {"line": line, "character": character}})
    }

    pub fn at(&mut self, method: &str, name: &str, line: u32, character: u32) -> Value {
        let params = self.place(name, line, character);
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let document = json!({"uri": self.uri(name), "languageId": "lmd", "version": self.version, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn edit(&mut self, name: &str, place: [u32; 4], text: &str) {
        self.version += 1;
        let document = json!({"uri": self.uri(name), "version": self.version});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": [{"range": range(place), "text": text}]}));
    }

    /// The next diagnostics that are published for `name`.
    pub fn diagnostics(&mut self, name: &str) -> Value {
        loop {
            match self.receive() {
                Message::Notification(note) if note.params["uri"] == json!(self.uri(name)) => {
                    return note.params["diagnostics"].clone();
                }
                _ => {}
            }
        }
    }

    pub fn codes(&mut self, name: &str) -> Vec<String> {
        column(&self.diagnostics(name), "code")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = (self.server.kill(), self.server.wait());
    }
}

pub fn range([line, character, end_line, end_character]: [u32; 4]) -> Value {
    json!({"start": {"line": line, "character": character}, "end": {"line": end_line, "character": end_character}})
}

pub fn column(list: &Value, field: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|entry| entry[field].as_str().unwrap().into()).collect()
}
