//! Which file an `import` means.

use super::Listener;
use crate::Source;
use lmd_surface::{Item, ItemKind, Parser};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The same for every path to one file.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

pub(super) fn beside(file: Option<&Path>, written: &str) -> PathBuf {
    file.and_then(Path::parent).unwrap_or(Path::new("")).join(written)
}

/// The file beside `importer`; if that is a symbolic link, the one beside its target, or else beside the link.
pub(crate) fn locate(importer: Option<&Path>, written: &str) -> PathBuf {
    let target =
        importer.filter(|file| file.is_symlink()).and_then(|link| link.canonicalize().ok());
    target
        .map(|target| beside(Some(&target), written))
        .filter(|path| path.exists())
        .unwrap_or_else(|| beside(importer, written))
}

/// Each symbolic link that `root` is or imports, at any depth. A file is read only once, so what lies beside
/// its links must be found whichever path to it comes first.
pub(super) fn links(
    root: &Source,
    max_nesting: usize,
    listener: &mut dyn Listener,
) -> BTreeSet<PathBuf> {
    let entry = |path: &Path| {
        Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?))
    };
    let (mut pending, mut seen) =
        (vec![root.clone()], BTreeSet::from_iter(root.path().and_then(entry)));
    while let Some(source) = pending.pop() {
        let mut parser = Parser::new(source.text()).max_nesting(max_nesting);
        for item in std::iter::from_fn(|| parser.next_item()) {
            let Ok(Item { kind: ItemKind::Import(written), .. }) = item else { continue };
            let path = locate(source.path(), &written);
            if path.is_file() && entry(&path).is_some_and(|entry| seen.insert(entry)) {
                pending.extend(listener.open(&path).ok());
            }
        }
    }
    seen.retain(|path| path.is_symlink());
    seen
}
