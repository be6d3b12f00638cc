//! The command and the library, as their users meet them.

mod call;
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
mod mistakes;
mod neovim;
mod protocol;
mod references;
mod repl;
mod support;
#[cfg(unix)]
mod terminal;
mod ui;
