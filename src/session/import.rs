//! `import`: each file is read once while it stays the same, and sees only the prelude and its own imports.

use super::paths::{ImportResolver, identity};
use super::standard::{STANDARD, library};
use super::{Session, Task};
use crate::{Code, Snapshot, Source};
use lmd_elab::{Names, Report};
use lmd_kernel::internal::with_stack;
use lmd_surface::Span;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// A file that has been imported.
#[derive(Clone)]
pub(super) struct Module {
    pub(super) names: Names,
    /// The names of its older texts. They stay in scope until a new text has no errors.
    earlier: Vec<Names>,
    /// Of the text. `None` for the standard library, which cannot change.
    digest: Option<u64>,
    has_errors: bool,
    is_stale: bool,
    /// The keys of the files that it imports.
    imports: Vec<PathBuf>,
}

fn digest(source: &Source) -> u64 {
    let mut hasher = DefaultHasher::new();
    source.text().hash(&mut hasher);
    hasher.finish()
}

impl Session {
    /// Marks each module that had errors or has changed, and those that import one.
    fn mark_stale_modules(&mut self) {
        let (mut stale, mut importers) = (Vec::new(), HashMap::<&PathBuf, Vec<_>>::new());
        let modules = self.state.modules.clone();
        for (key, module) in &modules {
            let has_changed =
                |old| !key.is_file() || Source::read(key).ok().map(|new| digest(&new)) != Some(old);
            stale.extend(
                (module.has_errors || module.digest.is_some_and(has_changed)).then_some(key),
            );
            module.imports.iter().for_each(|import| importers.entry(import).or_default().push(key));
        }
        while let Some(key) = stale.pop() {
            self.state.modules.entry(key.clone()).and_modify(|module| module.is_stale = true);
            stale.extend(importers.remove(key).unwrap_or_default());
        }
    }

    pub(super) fn import_resolver(&self, root: &Source) -> ImportResolver {
        ImportResolver::new(root, self.state.options.max_nesting)
    }

    pub(super) fn import(
        &mut self,
        importer: &Source,
        written: &str,
        item: Span,
        task: &mut Task,
    ) -> ControlFlow<()> {
        let fail = |task: &mut Task, code, message: String| {
            task.fail(importer, Report::new(code, None, message), item)
        };
        if !self.state.options.imports {
            return fail(
                task,
                Code::Import,
                "files cannot be imported here, only the standard library".into(),
            );
        }
        // Without `redefine`, reading a file again would declare its names twice.
        if self.state.options.redefine && task.imports.is_empty() {
            self.mark_stale_modules();
        }
        let open = &mut |path: &Path| task.listener.open(path).ok();
        let resolver = task.resolver.get_or_insert_with(|| self.import_resolver(importer));
        let path = resolver.resolve(importer, written, open);
        let key = identity(&path);
        task.imports.push(key.clone());
        if task.open_files.contains(&key) {
            return fail(
                task,
                Code::Import,
                format!("`{written}` imports itself, directly or through other files"),
            );
        }
        // A pipe or a device could block for ever.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
            return fail(task, Code::Import, format!("`{written}` is not a regular file"));
        }
        let module = match self.state.modules.get(&key).filter(|known| !known.is_stale) {
            Some(known) => known.names.clone(),
            None => match task.listener.open(&path) {
                Ok(source) => self.read_module(&source, key, task)?,
                Err(error) => return fail(task, Code::Import, error.message().into()),
            },
        };
        self.add_module(importer, (written, module), item, task)
    }

    /// `import name`. It reads no file, so it works where imports are turned off.
    pub(super) fn import_library(
        &mut self,
        importer: &Source,
        name: &str,
        item: Span,
        task: &mut Task,
    ) -> ControlFlow<()> {
        let Some((file, text)) = library(name) else {
            let names: Vec<_> = STANDARD.iter().map(|module| module.0).collect();
            let help = format!(
                "it has {}; a file is imported by its path in double quotes",
                names.join(", ")
            );
            let report =
                Report::new(Code::Import, None, format!("the standard library has no `{name}`"))
                    .help(help);
            return task.fail(importer, report, item);
        };
        let module = match self.state.modules.get(Path::new(&file)) {
            Some(known) => known.names.clone(),
            None => self.read_module(&Source::new(&file, text), file.clone().into(), task)?,
        };
        self.add_module(importer, (name, module), item, task)
    }

    fn add_module(
        &mut self,
        importer: &Source,
        (written, module): (&str, Names),
        item: Span,
        task: &mut Task,
    ) -> ControlFlow<()> {
        if self.state.names.is_clone_of(&self.state.prelude) {
            self.state.names = module;
        } else if let Some(name) = self.state.names.import(&module, self.state.options.redefine) {
            let message = format!("`{name}` is declared both here and in `{written}`");
            return task.fail(importer, Report::new(Code::Duplicate, None, message), item);
        }
        ControlFlow::Continue(())
    }

    fn read_module(
        &mut self,
        source: &Source,
        key: PathBuf,
        task: &mut Task,
    ) -> ControlFlow<(), Names> {
        let importer = std::mem::replace(&mut self.state.names, self.state.prelude.clone());
        let redefine = std::mem::take(&mut self.state.options.redefine);
        let (outer_imports, earlier_errors) = (std::mem::take(&mut task.imports), task.errors);
        task.import_depth += 1;
        let flow = with_stack(|| self.read_whole(source, task));
        task.import_depth -= 1;
        task.open_files.remove(&key);
        self.state.options.redefine = redefine;
        let module = std::mem::replace(&mut self.state.names, importer);
        let imports = std::mem::replace(&mut task.imports, outer_imports);
        flow?;
        let (digest, has_errors) =
            (source.path().map(|_| digest(source)), task.errors > earlier_errors);
        let Snapshot { names, prelude, modules, .. } = &mut self.state;
        let mut earlier =
            modules.remove(&key).map_or(Vec::new(), |old| [old.earlier, vec![old.names]].concat());
        for old in earlier.extract_if(.., |_| !has_errors) {
            names.withdraw(&old, prelude, |name, meaning| {
                modules
                    .values()
                    .any(|other| !other.is_stale && other.names.meaning(name) == Some(meaning))
            });
        }
        modules.insert(
            key,
            Module { names: module.clone(), earlier, digest, has_errors, is_stale: false, imports },
        );
        ControlFlow::Continue(module)
    }
}
