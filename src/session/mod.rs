//! Sessions: declarations that have been accepted, and what can be asked of them.

mod bulk;
#[cfg(feature = "cli")]
mod call;
mod command;
mod copying;
mod culprit;
mod data;
mod failure;
mod fault;
mod flatten;
mod group;
mod host;
mod import;
mod observe;
mod paths;
mod query;
mod reader;
mod recheck;
mod standard;
mod task;

pub(crate) use standard::library_names;
pub use task::{Listener, Task};
#[cfg(feature = "cli")]
pub(crate) use {
    fault::{caught, silence_caught_panics},
    paths::{ImportResolver, identity},
    standard::{STANDARD, library},
};

use crate::{Compilation, Diagnostics, Event, Limits, Mode, NativeNote, Output, Source};
use lmd_elab::Names;
use lmd_kernel::{Global, Signature};
use lmd_runtime::Runtime;
use lmd_surface::Style;
use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;

/// Declarations by name, and the values of the definitions that have been executed.
///
/// A query leaves nothing behind, and neither does a declaration that fails or is rolled back.
pub struct Session {
    pub(crate) state: Snapshot,
    runtime: Runtime,
}

/// The declarations and options of a [`Session`] at one moment. It shares its memory with the session.
#[derive(Clone)]
pub struct Snapshot {
    signature: Signature,
    pub(crate) names: Names,
    /// What is built in or came from Rust: the names that an imported file starts with.
    prelude: Names,
    modules: im::HashMap<PathBuf, import::Module>,
    /// Those that have declared something, in which to show what has failed or what C cannot do.
    sources: im::Vector<Source>,
    /// For each of those, the last declaration before it, and its own last.
    extents: im::Vector<[Option<Global>; 2]>,
    options: Options,
}

/// How a [`Session`] reads and prints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Print results in the paper's notation. The default is ASCII.
    pub unicode: bool,
    /// Leave out of results the implicit arguments, and the `%` on literals, that reading them back
    /// would not need.
    pub brief: bool,
    /// Wrap results at this width. The default is one line.
    pub width: Option<usize>,
    /// How deep a source may nest. The default is 500,000.
    pub max_nesting: usize,
    /// Let a declaration hide an earlier one of the same name, as the REPL does. An `import` then reads a file
    /// again if it has changed or had errors.
    pub redefine: bool,
    /// Let `import` read files. It is on by default; turn it off for text that you do not trust.
    pub imports: bool,
    /// Have a second, slow checker go over each item too. It is an error if it does not agree.
    pub recheck: bool,
    /// Compile code that is hot. It is on by default, and needs the cargo feature `native`.
    pub native: bool,
    /// For tests: when that is done.
    #[doc(hidden)]
    pub compilation: Compilation,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            unicode: false,
            brief: false,
            width: None,
            max_nesting: lmd_surface::DEFAULT_MAX_NESTING,
            redefine: false,
            imports: true,
            recheck: false,
            native: true,
            compilation: Compilation::WhenHot,
        }
    }
}

impl Session {
    /// A session with the built-in names alone.
    pub fn new() -> Self {
        Self::with_signature(&Signature::new())
    }

    /// A session in which the declarations of `signature` are known by their names.
    pub fn with_signature(signature: &Signature) -> Self {
        let names = Names::of(signature);
        Snapshot {
            signature: signature.clone(),
            prelude: names.clone(),
            names,
            modules: im::HashMap::new(),
            sources: im::Vector::new(),
            extents: im::Vector::new(),
            options: Options::default(),
        }
        .into()
    }

    /// The options, to read or change.
    pub fn options(&mut self) -> &mut Options {
        &mut self.state.options
    }

    /// The declarations, for use with the [`kernel`](crate::kernel).
    pub fn signature(&self) -> &Signature {
        &self.state.signature
    }

    /// Carries out every item of `source`, and returns what they printed.
    ///
    /// A bad item does not stop the others, and those that were accepted stay. For all or nothing,
    /// take a [`snapshot`](Self::snapshot) first. Each item has the whole of `limits`. For warnings,
    /// use [`process`](Self::process).
    pub fn load(
        &mut self,
        source: impl Into<Source>,
        limits: &Limits,
    ) -> Result<Vec<Output>, Diagnostics> {
        let (mut outputs, mut errors) = (Vec::new(), Vec::new());
        self.process(source, Mode::Run, limits, |event| {
            match event {
                Event::Output(output) => outputs.push(output),
                Event::Error(error) => errors.push(error),
                Event::Warning(_) => {}
            }
            ControlFlow::Continue(())
        });
        if errors.is_empty() { Ok(outputs) } else { Err(Diagnostics(errors)) }
    }

    /// Goes through the items of `source`, and hands each result, error and warning to `listener` as it
    /// comes. It stops early if the listener breaks, or if the work is cancelled.
    pub fn process(
        &mut self,
        source: impl Into<Source>,
        mode: Mode,
        limits: &Limits,
        mut listener: impl FnMut(Event) -> ControlFlow<()>,
    ) {
        let _ = self.read(&source.into(), Task::new(mode, limits, &mut listener));
    }

    /// The declarations and options as they are now, in constant time.
    pub fn snapshot(&self) -> Snapshot {
        self.state.clone()
    }

    /// Goes back, or forward, to `snapshot`. The options stay as they are.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.state = Snapshot { options: self.state.options.clone(), ..snapshot.clone() };
        self.runtime.retain(&self.state.signature);
    }

    /// What has become of each function or loop that was hot since the last time this was asked: whether it
    /// is compiled, and if not, why. The calls of this session's functions count too.
    pub fn take_native_notes(&mut self) -> Vec<NativeNote> {
        self.runtime.take_native_notes().into_iter().map(|note| self.with_place(note)).collect()
    }

    /// After a panic, which may have left the value of a definition half made.
    pub(crate) fn forget_values(&mut self) {
        self.runtime = Runtime::new();
    }

    /// Runs a query, and turns a panic into an error in `source`.
    #[cfg(feature = "cli")]
    pub(crate) fn surviving_panics<T>(
        &mut self,
        source: &str,
        query: impl FnOnce(&mut Self) -> Result<T, crate::Diagnostic>,
    ) -> Result<T, crate::Diagnostic> {
        caught(|| query(self)).unwrap_or_else(|report| {
            self.forget_values();
            Err(query::diagnose(&source.into(), *report))
        })
    }

    /// The runtime, with the options as they are now.
    fn runtime(&mut self) -> &mut Runtime {
        let Options { native, compilation, .. } = self.state.options;
        self.runtime.set_compilation(if native { compilation } else { Compilation::Never });
        &mut self.runtime
    }

    fn style(&self) -> Style {
        Style { unicode: self.state.options.unicode, width: self.state.options.width }
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

/// The session has the options that the snapshot was taken with.
impl From<Snapshot> for Session {
    fn from(state: Snapshot) -> Self {
        Session { state, runtime: Runtime::new() }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Session").field(&self.state.signature).finish()
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Snapshot").field(&self.signature).finish()
    }
}
