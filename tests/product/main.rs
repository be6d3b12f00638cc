//! The command and the library, as their users meet them.

mod command;
mod docs;
mod files;
mod library;
mod limits;
mod lsp;
mod support;
#[cfg(unix)]
mod terminal;
mod ui;
