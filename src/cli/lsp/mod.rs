//! `lmd lsp`: a language server that checks and never executes.
//!
//! One thread owns the documents and never waits. Each check and each request has a thread of its own.

mod check;
mod client;
mod diagnostics;
mod document;
mod features;
mod imports;
mod index;
mod library;
mod position;
mod references;
mod request;
mod server;
mod transport;

use super::arguments::Settings;
use super::{Status, complain};
use lsp_types::Url;
use serde_json::Value;
use std::io;
use std::sync::mpsc;

/// What the server's loop is told.
enum Input {
    /// From the client.
    Message(serde_json::Result<Value>),
    Closed,
    /// From the check or the request of this number.
    Progress(u64, Url, check::Progress),
    Answer(u64, request::Answer),
}

pub(super) fn run(settings: &Settings) -> Status {
    let serve = || {
        let (sender, inbox) = mpsc::channel();
        let forward = sender.clone();
        std::thread::Builder::new().spawn(move || {
            let messages = std::iter::from_fn(|| transport::read(&mut io::stdin().lock()));
            messages
                .map(Input::Message)
                .chain([Input::Closed])
                .try_for_each(|input| forward.send(input).ok())
        })?;
        server::Server::new(settings, sender).run(&inbox)
    };
    match serve() {
        Ok(true) => Status::Success,
        Ok(false) => Status::ProgramErrors,
        Err(error) => complain(&format!("error: the language server stopped: {error}")),
    }
}
