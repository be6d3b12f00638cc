//! The server's loop: take every message that waits, then start what can be started.

use super::check::{self, Job, Progress};
use super::client::Client;
use super::document::{Buffers, Document};
use super::request::Request;
use super::transport::{INVALID_REQUEST, PARSE_ERROR, respond, send};
use super::{Input, diagnostics};
use crate::cli::arguments::Settings;
use lsp_types::error_codes::{REQUEST_CANCELLED, REQUEST_FAILED, SERVER_NOT_INITIALIZED};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, Url,
};
use serde_json::{Value, from_value, json};
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

/// So many requests may each be checking an old text, with a thread and a memory budget of its own.
const MAX_BEHIND: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

pub(super) struct Server<'s> {
    settings: &'s Settings,
    sender: Sender<Input>,
    phase: Phase,
    client: Arc<Client>,
    documents: BTreeMap<Url, Document>,
    checks: BTreeMap<Url, Job>,
    /// Those that have no answer yet.
    requests: Vec<Request>,
    /// The errors on show for files that are imported and not open.
    marked: BTreeMap<Url, Vec<lsp_types::Diagnostic>>,
    /// Of the last job, or request to the client.
    number: u64,
}

impl<'s> Server<'s> {
    pub(super) fn new(settings: &'s Settings, sender: Sender<Input>) -> Self {
        Server {
            settings,
            sender,
            phase: Phase::Starting,
            client: Arc::default(),
            documents: BTreeMap::new(),
            checks: BTreeMap::new(),
            requests: Vec::new(),
            marked: BTreeMap::new(),
            number: 0,
        }
    }

    /// Serves until the client exits, and says whether it asked for a shutdown first.
    pub(super) fn run(mut self, inbox: &Receiver<Input>) -> io::Result<bool> {
        loop {
            let input = match inbox.try_recv() {
                Ok(input) => input,
                Err(_) => self.start_jobs().map(|()| inbox.recv().unwrap_or(Input::Closed))?,
            };
            match input {
                Input::Closed => break,
                Input::Message(Ok(message)) if message["method"] == "exit" => break,
                Input::Message(Ok(message)) => self.received(message)?,
                Input::Message(Err(error)) => {
                    respond(&Value::Null, Err((PARSE_ERROR, error.to_string())))?
                }
                Input::Progress(number, uri, progress) => {
                    self.progressed(number, &uri, progress)?
                }
                Input::Answer(number, answer) => {
                    if let Some(position) = self.requests.iter().position(|it| it.is_job(number)) {
                        respond(&self.requests.remove(position).id, answer)?;
                    }
                }
            }
        }
        self.client.library.remove();
        Ok(self.phase == Phase::ShutDown)
    }

    fn start_jobs(&mut self) -> io::Result<()> {
        let (settings, documents) = (self.settings, &self.documents);
        for document in documents.values().filter(|it| !it.is_checked) {
            if !self.checks.contains_key(&document.uri) {
                self.number += 1;
                let job = check::start(
                    self.number,
                    document,
                    Buffers::of(documents),
                    settings.clone(),
                    self.sender.clone(),
                )?;
                self.checks.insert(document.uri.clone(), job);
            }
        }
        self.start_requests(|request, documents| request.is_ready(documents))
    }

    fn start_requests(
        &mut self,
        is_due: impl Fn(&Request, &BTreeMap<Url, Document>) -> bool,
    ) -> io::Result<()> {
        let (settings, documents) = (self.settings, &self.documents);
        for request in self.requests.iter_mut().filter(|it| is_due(it, documents)) {
            self.number += 1;
            request.start(
                self.number,
                documents,
                (settings.clone(), self.client.clone()),
                self.sender.clone(),
            )?;
        }
        Ok(())
    }

    fn progressed(&mut self, number: u64, uri: &Url, progress: Progress) -> io::Result<()> {
        let is_current = self.checks.get(uri).is_some_and(|job| job.number == number);
        // The file may have been edited since the check began.
        let is_stale = is_current
            && matches!(&progress, Progress::Imported(import) if Buffers::of(&self.documents).is_stale(import));
        let Some(document) = self.documents.get_mut(uri).filter(|_| is_current) else {
            return Ok(());
        };
        match progress {
            Progress::Imported(_) if is_stale => {
                document.forget_from(document.entries.len());
                self.checks.remove(uri);
            }
            Progress::Imported(import) => document.imports.push((document.entries.len(), import)),
            Progress::Finished(entry) => Arc::make_mut(&mut document.entries).push(*entry),
            Progress::Done => {
                let has_stale_hints = std::mem::take(&mut document.has_stale_hints);
                document.is_checked = true;
                self.checks.remove(uri);
                self.mark_imports()?;
                self.publish(
                    uri,
                    diagnostics::own(&self.documents[uri], &Buffers::of(&self.documents)),
                )?;
                if has_stale_hints && self.client.refreshes_hints {
                    self.number += 1;
                    send(json!({"id": self.number, "method": "workspace/inlayHint/refresh"}))?;
                }
            }
        }
        Ok(())
    }

    fn received(&mut self, mut message: Value) -> io::Result<()> {
        let params = message.get_mut("params").map(Value::take).unwrap_or_default();
        let refuse = |id, code, why: &str| respond(id, Err((code, why.into())));
        match (message.get("id"), message["method"].as_str(), self.phase) {
            // The answer to one of the server's requests.
            (Some(_), None, _) if message.get("result").or(message.get("error")).is_some() => {
                Ok(())
            }
            (_, None, _) => refuse(&message["id"], INVALID_REQUEST, "the message has no method"),
            (None, Some(method), Phase::Serving) => self.notified(method, params),
            (None, ..) => Ok(()),
            (Some(id), Some("initialize"), Phase::Starting) => {
                (self.phase, self.client) = (Phase::Serving, Arc::new(Client::new(&params)));
                respond(id, Ok(self.client.greeting()))
            }
            (Some(id), _, Phase::Starting) => {
                refuse(id, SERVER_NOT_INITIALIZED, "`initialize` must come first")
            }
            (Some(id), _, Phase::ShutDown) => {
                refuse(id, INVALID_REQUEST, "the server has been shut down")
            }
            (Some(id), Some("initialize"), _) => {
                refuse(id, INVALID_REQUEST, "the server is already initialized")
            }
            (Some(id), Some("shutdown"), _) => {
                self.drop_requests(REQUEST_CANCELLED, "the server is shutting down", |_| true)?;
                self.documents.clear();
                self.checks.clear();
                self.phase = Phase::ShutDown;
                respond(id, Ok(Value::Null))
            }
            (Some(id), Some(method), _) => {
                self.requests.push(Request::new(id.clone(), method.into(), params));
                Ok(())
            }
        }
    }

    fn drop_requests(
        &mut self,
        code: i64,
        why: &str,
        is_meant: impl Fn(&Request) -> bool,
    ) -> io::Result<()> {
        self.requests
            .extract_if(.., |request| is_meant(request))
            .try_for_each(|request| respond(&request.id, Err((code, why.into()))))
    }

    /// A notification gets no reply, so one that is malformed is passed over.
    fn notified(&mut self, method: &str, params: Value) -> io::Result<()> {
        match method {
            "initialized" if self.client.watches_files => {
                let registration = json!({"id": "files", "method": "workspace/didChangeWatchedFiles", "registerOptions": {"watchers": [{"globPattern": "**/*.lmd"}]}});
                return send(
                    json!({"id": "files", "method": "client/registerCapability", "params": {"registrations": [registration]}}),
                );
            }
            "$/cancelRequest" => {
                return self.drop_requests(REQUEST_CANCELLED, "cancelled", |request| {
                    request.id == params["id"]
                });
            }
            "textDocument/didOpen" => {
                let Ok(DidOpenTextDocumentParams { text_document: item }) = from_value(params)
                else {
                    return Ok(());
                };
                self.outdate(&item.uri)?;
                self.documents.insert(
                    item.uri.clone(),
                    Document::new(item.uri.clone(), item.version, item.text),
                );
                // Any other spelling of this file is cleared now, before its own errors are published.
                self.marked.remove(&item.uri);
                self.mark_imports()?;
                self.refresh(None);
            }
            "textDocument/didChange" => {
                let Ok(DidChangeTextDocumentParams { text_document: id, content_changes }) =
                    from_value(params)
                else {
                    return Ok(());
                };
                self.outdate(&id.uri)?;
                let Some(document) = self.documents.get_mut(&id.uri) else { return Ok(()) };
                document.version = id.version;
                content_changes.into_iter().for_each(|change| document.edit(change));
                let name = document.source.shared_name().clone();
                self.refresh(Some(&name));
            }
            "textDocument/didClose" => {
                let Ok(DidCloseTextDocumentParams { text_document: id }) = from_value(params)
                else {
                    return Ok(());
                };
                self.outdate(&id.uri)?;
                self.documents.remove(&id.uri);
                self.refresh(None);
                self.publish(&id.uri, Vec::new())?;
                self.mark_imports()?;
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.refresh(None),
            _ => {}
        }
        Ok(())
    }

    /// The text of `uri` is about to change. Its check ends, and its requests go on with the old text.
    fn outdate(&mut self, uri: &Url) -> io::Result<()> {
        if let (Some(_), Some(document)) = (self.checks.remove(uri), self.documents.get_mut(uri)) {
            document.forget_from(document.entries.len());
        }
        self.start_requests(|request, _| request.waits_for(uri))?;
        let behind = self.requests.iter().filter(|it| it.is_behind).map(|it| it.id.clone());
        let oldest: Vec<_> = behind.rev().skip(MAX_BEHIND).collect();
        self.drop_requests(REQUEST_FAILED, "newer requests have taken its place", |request| {
            oldest.contains(&request.id)
        })
    }

    fn refresh(&mut self, changed: Option<&str>) {
        let buffers = Buffers::of(&self.documents);
        for document in self.documents.values_mut() {
            if document.refresh_imports(&buffers, changed) {
                self.checks.remove(&document.uri);
            }
        }
    }

    fn mark_imports(&mut self) -> io::Result<()> {
        let now = diagnostics::imported(&self.documents, &Buffers::of(&self.documents));
        for uri in self.marked.keys().filter(|uri| !now.contains_key(uri)) {
            self.publish(uri, Vec::new())?;
        }
        for (uri, list) in now.iter().filter(|&(uri, list)| self.marked.get(uri) != Some(list)) {
            self.publish(uri, list.clone())?;
        }
        self.marked = now;
        Ok(())
    }

    fn publish(&self, uri: &Url, diagnostics: Vec<lsp_types::Diagnostic>) -> io::Result<()> {
        let version = self.documents.get(uri).map(|document| document.version);
        let params = PublishDiagnosticsParams { uri: uri.clone(), diagnostics, version };
        send(json!({"method": "textDocument/publishDiagnostics", "params": params}))
    }
}
