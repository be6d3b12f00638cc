//! The standard library as files, so that an editor can open a definition in it.

use crate::session::STANDARD;
use lmd_elab::LIBRARY;
use lsp_types::Url;
use std::io;
use std::sync::OnceLock;
use tempfile::TempDir;

/// The folder is written when it is first needed.
#[derive(Default)]
pub(super) struct LibraryFiles(OnceLock<Option<TempDir>>);

impl LibraryFiles {
    /// A thread that is still at work may hold this, so it cannot be left to be dropped.
    pub(super) fn remove(&self) {
        self.0.get().into_iter().flatten().for_each(|folder| drop(std::fs::remove_dir_all(folder)));
    }

    /// For the name of one of its sources.
    pub(super) fn uri(&self, source: &str) -> Option<Url> {
        let name = source.strip_prefix(LIBRARY)?;
        Url::from_file_path(self.0.get_or_init(|| write().ok()).as_ref()?.path().join(name)).ok()
    }
}

fn write() -> io::Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("lmd-std-").tempdir()?;
    for (name, text) in STANDARD {
        let path = folder.path().join(format!("{name}.lmd"));
        std::fs::write(&path, text)?;
        let mut permissions = path.metadata()?.permissions();
        permissions.set_readonly(true);
        std::fs::set_permissions(path, permissions)?;
    }
    Ok(folder)
}
