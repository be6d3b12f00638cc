//! What the client and the server can each do.

use super::library::LibraryFiles;
use lsp_types::Url;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Default)]
pub(super) struct Client {
    pub(super) reads_markdown: bool,
    pub(super) nests_symbols: bool,
    pub(super) refreshes_hints: bool,
    pub(super) watches_files: bool,
    prepares_renames: bool,
    pub(super) versions_edits: bool,
    pub(super) folders: Vec<PathBuf>,
    pub(super) library: LibraryFiles,
}

impl Client {
    /// From the parameters of `initialize`. Each is read by itself, so that an odd one costs no other.
    pub(super) fn new(params: &Value) -> Self {
        let (text, workspace) =
            (&params["capabilities"]["textDocument"], &params["capabilities"]["workspace"]);
        let mut formats = text["hover"]["contentFormat"].as_array().into_iter().flatten();
        let folders = params["workspaceFolders"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|folder| &folder["uri"]);
        let path = |uri: &Value| Url::parse(uri.as_str()?).ok()?.to_file_path().ok();
        Client {
            reads_markdown: formats.any(|format| format == "markdown"),
            nests_symbols: text["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            refreshes_hints: workspace["inlayHint"]["refreshSupport"] == true,
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            prepares_renames: text["rename"]["prepareSupport"] == true,
            versions_edits: workspace["workspaceEdit"]["documentChanges"] == true,
            library: LibraryFiles::default(),
            folders: folders.chain([&params["rootUri"]]).filter_map(path).collect(),
        }
    }

    /// The answer to `initialize`.
    pub(super) fn greeting(&self) -> Value {
        json!({
            "capabilities": {
                "textDocumentSync": {"openClose": true, "change": lsp_types::TextDocumentSyncKind::INCREMENTAL, "save": true},
                "hoverProvider": true,
                "inlayHintProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "renameProvider": if self.prepares_renames { json!({"prepareProvider": true}) } else { json!(true) },
                "documentSymbolProvider": true,
                "documentFormattingProvider": true,
                "completionProvider": {},
            },
            "serverInfo": {"name": "lmd", "version": env!("CARGO_PKG_VERSION")},
        })
    }
}
