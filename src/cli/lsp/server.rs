//! The server's loop: take every message that waits, then check what has changed.

use super::Fallible;
use super::document::{Buffers, Document};
use super::features::Features;
use crate::cli::arguments::Settings;
use crate::{Cancel, Limits};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as note, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{PublishDiagnosticsParams, Url};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::mpsc::{Receiver, TryRecvError};

pub(super) struct Server<'s> {
    settings: &'s Settings,
    cancel: Cancel,
    limits: Limits,
    send: Box<dyn Fn(Message) -> Fallible<()>>,
    documents: BTreeMap<Url, Document>,
    /// The files that are not open, but have errors on show because they are imported.
    marked: BTreeSet<Url>,
    /// Requests that wait for the check to end.
    requests: Vec<Request>,
    is_shut_down: bool,
}

impl<'s> Server<'s> {
    pub(super) fn new(
        settings: &'s Settings,
        cancel: Cancel,
        send: Box<dyn Fn(Message) -> Fallible<()>>,
    ) -> Self {
        let (limits, documents, marked) =
            (settings.limits(&cancel), BTreeMap::new(), BTreeSet::new());
        Server {
            settings,
            cancel,
            limits,
            send,
            documents,
            marked,
            requests: Vec::new(),
            is_shut_down: false,
        }
    }

    /// Serves until the client exits, and says whether it asked for a shutdown first.
    pub(super) fn run(mut self, inbox: &Receiver<Message>) -> Fallible<bool> {
        loop {
            // Reset before looking, so that an edit that comes later is sure to cancel the check.
            self.cancel.reset();
            let message = match inbox.try_recv() {
                Ok(message) => message,
                Err(TryRecvError::Empty) if self.work()? => continue,
                Err(_) => match inbox.recv() {
                    Ok(message) => message,
                    Err(_) => break,
                },
            };
            match message {
                Message::Notification(notification)
                    if notification.method == note::Exit::METHOD =>
                {
                    break;
                }
                Message::Notification(notification) => self.notified(notification)?,
                Message::Request(request) => self.requested(request)?,
                Message::Response(_) => {}
            }
        }
        Ok(self.is_shut_down)
    }

    /// Checks a document or answers a request, and says whether there was one.
    fn work(&mut self) -> Fallible<bool> {
        let buffers = self.buffers();
        if let Some(document) = self.documents.values_mut().find(|document| !document.is_checked) {
            document.check(self.settings.session(), &self.limits, &buffers);
            if document.is_checked {
                let uri = document.uri.clone();
                self.publish(&uri)?;
            }
        } else if !self.requests.is_empty() {
            let response = self.answer(&self.requests[0], &buffers);
            if !self.cancel.is_cancelled() {
                self.requests.remove(0);
                (self.send)(response.into())?;
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn buffers(&self) -> Buffers {
        let buffer =
            |document: &Document| Some((document.source.path()?.into(), document.source.clone()));
        self.documents.values().filter_map(buffer).collect()
    }

    fn requested(&mut self, request: Request) -> Fallible<()> {
        if self.is_shut_down {
            return self.refuse(
                request,
                ErrorCode::InvalidRequest,
                "the server has been shut down",
            );
        }
        if request.method != request::Shutdown::METHOD {
            self.requests.push(request);
            return Ok(());
        }
        self.drop_requests(ErrorCode::RequestCanceled, "the server is shutting down")?;
        self.documents.clear();
        self.is_shut_down = true;
        (self.send)(Response::new_ok(request.id, ()).into())
    }

    fn refuse(&self, request: Request, code: ErrorCode, why: &str) -> Fallible<()> {
        (self.send)(Response::new_err(request.id, code as i32, why.into()).into())
    }

    fn drop_requests(&mut self, code: ErrorCode, why: &str) -> Fallible<()> {
        std::mem::take(&mut self.requests)
            .into_iter()
            .try_for_each(|request| self.refuse(request, code, why))
    }

    fn answer(&self, request: &Request, buffers: &Buffers) -> Response {
        let features = Features {
            settings: self.settings,
            limits: &self.limits,
            documents: &self.documents,
            buffers,
        };
        match request.method.as_str() {
            request::HoverRequest::METHOD => {
                respond::<request::HoverRequest>(request, |p| features.hover(p))
            }
            request::GotoDefinition::METHOD => {
                respond::<request::GotoDefinition>(request, |p| features.definition(p))
            }
            request::InlayHintRequest::METHOD => {
                respond::<request::InlayHintRequest>(request, |p| features.hints(p))
            }
            request::Completion::METHOD => {
                respond::<request::Completion>(request, |p| features.completions(p))
            }
            request::DocumentSymbolRequest::METHOD => {
                respond::<request::DocumentSymbolRequest>(request, |p| features.symbols(p))
            }
            method => Response::new_err(
                request.id.clone(),
                ErrorCode::MethodNotFound as i32,
                format!("no method {method}"),
            ),
        }
    }

    /// A notification gets no reply, so one that is malformed is passed over.
    fn notified(&mut self, notification: Notification) -> Fallible<()> {
        if let Some(opened) = parameters::<note::DidOpenTextDocument>(&notification) {
            let item = opened.text_document;
            self.marked.remove(&item.uri);
            self.documents
                .insert(item.uri.clone(), Document::new(item.uri, item.version, item.text));
            self.refresh(None);
        } else if let Some(changed) = parameters::<note::DidChangeTextDocument>(&notification) {
            // Their positions are in the old text.
            self.drop_requests(ErrorCode::ContentModified, "the document has changed")?;
            let Some(document) = self.documents.get_mut(&changed.text_document.uri) else {
                return Ok(());
            };
            document.version = changed.text_document.version;
            changed.content_changes.into_iter().for_each(|change| document.edit(change));
            if let Some(path) = document.source.path().map(Path::to_path_buf) {
                self.refresh(Some(&path));
            }
        } else if let Some(closed) = parameters::<note::DidCloseTextDocument>(&notification) {
            self.documents.remove(&closed.text_document.uri);
            self.refresh(None);
            self.publish(&closed.text_document.uri)?;
        } else if [note::DidSaveTextDocument::METHOD, note::DidChangeWatchedFiles::METHOD]
            .contains(&&*notification.method)
        {
            self.refresh(None);
        }
        Ok(())
    }

    fn refresh(&mut self, changed: Option<&Path>) {
        let buffers = self.buffers();
        self.documents
            .values_mut()
            .for_each(|document| document.refresh_imports(&buffers, changed));
    }

    /// Publishes the errors of `uri`, and those of the imported files that are not open.
    fn publish(&mut self, uri: &Url) -> Fallible<()> {
        let mut lists: BTreeMap<Url, Vec<_>> =
            std::mem::take(&mut self.marked).into_iter().map(|uri| (uri, Vec::new())).collect();
        lists.entry(uri.clone()).or_default();
        let buffers = self.buffers();
        for document in self.documents.values() {
            for (file, diagnostic) in document.entries.iter().flat_map(|entry| &entry.diagnostics) {
                if *file == document.uri {
                    lists.get_mut(file).into_iter().for_each(|list| list.push(diagnostic.clone()));
                } else if file.to_file_path().is_ok_and(|path| !buffers.contains_key(&path)) {
                    let list = lists.entry(file.clone()).or_default();
                    list.extend((!list.contains(diagnostic)).then(|| diagnostic.clone()));
                    self.marked.insert(file.clone());
                }
            }
        }
        lists.into_iter().try_for_each(|(uri, diagnostics)| {
            let version = self.documents.get(&uri).map(|document| document.version);
            let params = PublishDiagnosticsParams { uri, diagnostics, version };
            (self.send)(Notification::new(note::PublishDiagnostics::METHOD.into(), params).into())
        })
    }
}

fn parameters<N: note::Notification>(notification: &Notification) -> Option<N::Params> {
    (notification.method == N::METHOD)
        .then(|| serde_json::from_value(notification.params.clone()).ok())?
}

fn respond<R: request::Request>(
    request: &Request,
    answer: impl FnOnce(R::Params) -> R::Result,
) -> Response {
    match serde_json::from_value(request.params.clone()) {
        Ok(params) => Response::new_ok(request.id.clone(), answer(params)),
        Err(error) => Response::new_err(
            request.id.clone(),
            ErrorCode::InvalidParams as i32,
            error.to_string(),
        ),
    }
}
