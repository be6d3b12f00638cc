//! The source files in a folder.

use std::io;
use std::path::{Path, PathBuf};

/// Adds the `.lmd` files in `folder` to `files`, and gives its folders. It leaves out those that are hidden, those that
/// are links, and the output of build tools, which carries a tag.
pub(super) fn read(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if entry.file_type()?.is_dir() {
            folders.extend((!path.join("CACHEDIR.TAG").exists()).then_some(path));
        } else if path.extension().is_some_and(|it| it == "lmd") && path.is_file() {
            files.push(path);
        }
    }
    Ok(folders)
}

/// `paths`, with each folder replaced by the files in it, at any depth and in the order of their names.
pub(super) fn expand(paths: Vec<PathBuf>) -> Result<Vec<PathBuf>, String> {
    let mut all = Vec::new();
    for path in paths {
        if !path.is_dir() || path == Path::new("-") {
            all.push(path);
            continue;
        }
        let (mut files, mut pending) = (Vec::new(), vec![path.clone()]);
        while let Some(folder) = pending.pop() {
            let failure = |error| format!("error: cannot read `{}`: {error}", folder.display());
            pending.extend(read(&folder, &mut files).map_err(failure)?);
        }
        if files.is_empty() {
            return Err(format!("error: there is no `.lmd` file in `{}`", path.display()));
        }
        files.sort();
        all.extend(files);
    }
    Ok(all)
}
