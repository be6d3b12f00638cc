//! `import`: each file is read once, and sees only the prelude and its own imports.

use super::{Session, Task};
use crate::{Code, Source};
use lmd_elab::{Names, Report};
use lmd_kernel::internal::with_stack;
use lmd_surface::Span;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const STANDARD: [(&str, &str); 6] = [
    ("option", include_str!("../../std/option.lmd")),
    ("list", include_str!("../../std/list.lmd")),
    ("size", include_str!("../../std/size.lmd")),
    ("vec", include_str!("../../std/vec.lmd")),
    ("array", include_str!("../../std/array.lmd")),
    ("gen", include_str!("../../std/gen.lmd")),
];

/// The same for every path to one file.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

impl Session {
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
        if !self.options.imports {
            return fail(task, Code::Import, "imports are turned off in this session".into());
        }
        let path = importer.path().and_then(Path::parent).unwrap_or(Path::new("")).join(written);
        let key = identity(&path);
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
        let module = match self.state.modules.get(&key) {
            Some(known) => known.clone(),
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
        let Some((_, text)) = STANDARD.iter().find(|module| module.0 == name) else {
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
        // The key of a file is an absolute path, or one that could not be read.
        let file = format!("<std>/{name}.lmd");
        let module = match self.state.modules.get(Path::new(&file)) {
            Some(known) => known.clone(),
            None => self.read_module(&Source::new(&file, *text), file.clone().into(), task)?,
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
        } else if let Some(name) = self.state.names.import(&module, self.options.redefine) {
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
        let redefine = std::mem::take(&mut self.options.redefine);
        task.import_depth += 1;
        let flow = with_stack(|| self.read_from(source, 0, task));
        task.import_depth -= 1;
        task.open_files.remove(&key);
        self.options.redefine = redefine;
        let module = std::mem::replace(&mut self.state.names, importer);
        flow?;
        self.state.modules.insert(key, module.clone());
        ControlFlow::Continue(module)
    }
}
