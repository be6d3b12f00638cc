//! The command and the library, as their users meet them.

mod checkers;
mod client;
mod command;
mod docs;
mod files;
mod format;
mod imports;
mod library;
mod limits;
mod lsp;
mod neovim;
mod protocol;
mod references;
mod support;
#[cfg(unix)]
mod terminal;
mod ui;
