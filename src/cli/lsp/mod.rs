//! `lmd lsp`: a language server that checks and never executes.

mod document;
mod features;
mod position;
mod server;

use super::arguments::Settings;
use super::{Status, complain};
use crate::Cancel;
use lsp_server::{Connection, Message};
use lsp_types::notification::{DidChangeTextDocument, DidCloseTextDocument, Exit, Notification};
use lsp_types::request::{Request, Shutdown};
use lsp_types::{
    CompletionOptions, HoverProviderCapability, OneOf, ServerCapabilities, TextDocumentSyncKind,
    TextDocumentSyncOptions,
};
use std::error::Error;
use std::sync::mpsc;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub(super) fn run(settings: &Settings) -> Status {
    serve(settings)
        .unwrap_or_else(|error| complain(&format!("error: the language server stopped: {error}")))
}

fn serve(settings: &Settings) -> Fallible<Status> {
    let (connection, threads) = Connection::stdio();
    let (id, _) = connection.initialize_start()?;
    let about = serde_json::json!({"name": "lmd", "version": env!("CARGO_PKG_VERSION")});
    connection.initialize_finish(
        id,
        serde_json::json!({"capabilities": capabilities(), "serverInfo": about}),
    )?;

    // This thread sees an edit while the other is still checking, and cancels that check.
    let (cancel, (forward, inbox)) = (Cancel::new(), mpsc::channel());
    let Connection { sender, receiver } = connection;
    let interrupt = cancel.clone();
    std::thread::Builder::new().spawn(move || {
        for message in receiver {
            let interrupts = match &message {
                Message::Notification(note) => {
                    [DidChangeTextDocument::METHOD, DidCloseTextDocument::METHOD, Exit::METHOD]
                        .contains(&&*note.method)
                }
                Message::Request(request) => request.method == Shutdown::METHOD,
                Message::Response(_) => false,
            };
            if forward.send(message).is_err() {
                break;
            }
            if interrupts {
                interrupt.cancel();
            }
        }
        drop(forward);
        interrupt.cancel();
    })?;

    let send = move |message| Ok(sender.send(message)?);
    let was_shut_down = server::Server::new(settings, cancel, Box::new(send)).run(&inbox)?;
    threads.join()?;
    Ok(if was_shut_down { Status::Success } else { Status::ProgramErrors })
}

fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(lsp_types::TextDocumentSyncSaveOptions::Supported(true)),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(HoverProviderCapability::Simple(true)),
        inlay_hint_provider: Some(OneOf::Left(true)),
        definition_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        completion_provider: Some(CompletionOptions::default()),
        ..Default::default()
    }
}
