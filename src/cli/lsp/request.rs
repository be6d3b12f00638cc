//! A request from the client: what it waits for, and who answers it.

use super::Input;
use super::check::{self, Job};
use super::client::Client;
use super::document::{Buffers, Document};
use super::features::Features;
use super::position::offset;
use super::transport::{INVALID_PARAMS, METHOD_NOT_FOUND};
use crate::cli::arguments::Settings;
use crate::session::caught;
use lsp_types::Url;
use lsp_types::error_codes::REQUEST_FAILED;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;

/// A result, or the code and the message of an error.
pub(super) type Answer = Result<Value, (i64, String)>;

pub(super) struct Request {
    pub(super) id: Value,
    method: String,
    params: Value,
    uri: Option<Url>,
    job: Option<Job>,
    /// Whether it checks an old text by itself.
    pub(super) is_behind: bool,
}

impl Request {
    pub(super) fn new(id: Value, method: String, params: Value) -> Self {
        Request {
            uri: Url::deserialize(&params["textDocument"]["uri"]).ok(),
            id,
            method,
            params,
            job: None,
            is_behind: false,
        }
    }

    pub(super) fn is_job(&self, number: u64) -> bool {
        self.job.as_ref().is_some_and(|job| job.number == number)
    }

    /// Whether it has yet to start, on the present text of `uri`.
    pub(super) fn waits_for(&self, uri: &Url) -> bool {
        self.job.is_none() && self.uri.as_ref() == Some(uri)
    }

    /// How far `document` has to be checked, if it needs types.
    fn reach(&self, document: &Document) -> Option<u32> {
        let place = match &*self.method {
            "textDocument/hover" | "textDocument/definition" | "textDocument/completion" => {
                &self.params["position"]
            }
            "textDocument/inlayHint" => &self.params["range"]["end"],
            _ => return None,
        };
        Some(offset(&document.source, Deserialize::deserialize(place).ok()?))
    }

    /// Whether the check of its document has come far enough.
    pub(super) fn is_ready(&self, documents: &BTreeMap<Url, Document>) -> bool {
        let document = self.uri.as_ref().and_then(|uri| documents.get(uri));
        self.job.is_none()
            && document
                .is_none_or(|it| self.reach(it).is_none_or(|reach| it.is_checked_past(reach)))
    }

    /// It is answered for the documents as they are now. What has not been checked yet, it checks by itself.
    pub(super) fn start(
        &mut self,
        number: u64,
        documents: &BTreeMap<Url, Document>,
        (settings, client): (Settings, Arc<Client>),
        sender: Sender<Input>,
    ) -> io::Result<()> {
        let document = self.uri.as_ref().and_then(|uri| documents.get(uri)).cloned();
        let reach = document.as_ref().and_then(|it| self.reach(it));
        self.is_behind = !self.is_ready(documents);
        let (buffers, method, params) =
            (Buffers::of(documents), self.method.clone(), self.params.take());
        let job = Job::start(number, move |cancel| {
            let mut document = document;
            if let (Some(document), Some(reach)) = (&mut document, reach) {
                check::catch_up(document, reach, (buffers.clone(), &settings, cancel));
            }
            let features = document.map(|document| Features {
                limits: settings.limits(cancel),
                cancel: cancel.clone(),
                settings,
                client,
                document,
                buffers,
            });
            let answer =
                caught(|| answer(features.as_ref(), &method, &params)).unwrap_or_else(|report| {
                    Err((
                        REQUEST_FAILED,
                        format!("{}; {}", report.message, report.help.unwrap_or_default()),
                    ))
                });
            // Nobody listens once the server is ending.
            let _ = sender.send(Input::Answer(number, answer));
        });
        job.map(|job| self.job = Some(job))
    }
}

/// `features` is `None` for a document that is not open.
fn answer(features: Option<&Features>, method: &str, params: &Value) -> Answer {
    fn call<'p, P: Deserialize<'p>, R: Serialize>(
        (features, params): (Option<&Features>, &'p Value),
        feature: impl FnOnce(&Features, P) -> Result<R, String>,
    ) -> Answer {
        let params = P::deserialize(params).map_err(|error| (INVALID_PARAMS, error.to_string()))?;
        let result = features.map(|features| feature(features, params)).transpose();
        result.map(|result| json!(result)).map_err(|why| (REQUEST_FAILED, why))
    }
    let given = (features, params);
    match method {
        "textDocument/hover" => call(given, |it, params| Ok(it.hover(params))),
        "textDocument/definition" => call(given, |it, params| Ok(it.definition(params))),
        "textDocument/inlayHint" => call(given, |it, params| Ok(it.hints(params))),
        "textDocument/completion" => call(given, |it, params| Ok(it.completions(params))),
        "textDocument/documentSymbol" => {
            call(given, |it, _: lsp_types::DocumentSymbolParams| Ok(it.symbols()))
        }
        "textDocument/formatting" => call(given, |it, _: Value| Ok(it.formatting())),
        "textDocument/references" => call(given, |it, params| Ok(it.references(params))),
        "textDocument/prepareRename" => call(given, Features::prepare_rename),
        "textDocument/rename" => call(given, Features::rename),
        _ => Err((METHOD_NOT_FOUND, format!("no method {method}"))),
    }
}
