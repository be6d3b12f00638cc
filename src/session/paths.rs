//! Which file an `import` means.

use crate::Source;
use lmd_surface::{Item, ItemKind, Parser};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The same for every path to one file.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

/// Gives the text of a file.
type Open<'o> = &'o mut dyn FnMut(&Path) -> Option<Source>;

/// For the imports of one outermost source, at any depth. Checking and the search for references both ask it.
pub(crate) struct ImportResolver {
    root: Source,
    max_nesting: usize,
    /// Once they were needed.
    links: Option<BTreeSet<PathBuf>>,
}

impl ImportResolver {
    pub(crate) fn new(root: &Source, max_nesting: usize) -> Self {
        ImportResolver { root: root.clone(), max_nesting, links: None }
    }

    /// The file that `importer` means by `written`. It lies beside the importer, or else beside a link to that.
    pub(crate) fn resolve(&mut self, importer: &Source, written: &str, open: Open) -> PathBuf {
        let (path, file) = (locate(importer.path(), written), importer.path().map(identity));
        if beside(file.as_deref(), written).exists() {
            return path;
        }
        let links = self.links.get_or_insert_with(|| links(&self.root, self.max_nesting, open));
        let own = links.iter().filter(|link| Some(identity(link)) == file);
        own.map(|link| beside(Some(link), written)).find(|path| path.exists()).unwrap_or(path)
    }
}

fn beside(file: Option<&Path>, written: &str) -> PathBuf {
    file.and_then(Path::parent).unwrap_or(Path::new("")).join(written)
}

/// The file beside `importer`; if that is a symbolic link, the one beside its target, or else beside the link.
fn locate(importer: Option<&Path>, written: &str) -> PathBuf {
    let target =
        importer.filter(|file| file.is_symlink()).and_then(|link| link.canonicalize().ok());
    target
        .map(|target| beside(Some(&target), written))
        .filter(|path| path.exists())
        .unwrap_or_else(|| beside(importer, written))
}

/// Each symbolic link that `root` is or imports, at any depth. A file is read only once, so what lies beside
/// its links must be found whichever path to it comes first.
fn links(root: &Source, max_nesting: usize, open: Open) -> BTreeSet<PathBuf> {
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
                pending.extend(open(&path));
            }
        }
    }
    seen.retain(|path| path.is_symlink());
    seen
}
