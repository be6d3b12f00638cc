//! The `lmd` command. Its interface is its flags and its output, and not this module.

mod arguments;
mod batch;
mod call;
mod compile;
mod explain;
mod folders;
mod format;
mod lsp;
mod memory;
mod render;
mod repl;
mod reporter;
mod watch;

use crate::Mode;
use arguments::{Arguments, Command};
use clap::CommandFactory;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// How a run ended, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    ProgramErrors = 1,
    /// Bad usage, or a file that cannot be read or written.
    Unusable = 2,
    Interrupted = 130,
}

/// Runs the command with the arguments of the process.
pub fn main() -> ExitCode {
    // A stack that grows on demand is mapped anew for each deep pass. One long stack stays warm.
    const STACK_BYTES: usize = 256 << 20;
    memory::share_one_heap();
    crate::session::silence_caught_panics();
    if memory::is_plentiful() { stacker::grow(STACK_BYTES, dispatch) } else { dispatch() }
}

fn dispatch() -> ExitCode {
    let Arguments { command, settings } = Arguments::read();
    let status = match command {
        Some(Command::Run { files }) => batch::run(&files, Mode::Run, &settings),
        Some(Command::Check { files }) => {
            with_folders(files, |files| batch::run(files, Mode::Check, &settings))
        }
        Some(Command::Call { file, name, arguments }) => {
            call::run(&file, &name, &arguments, &settings)
        }
        Some(Command::Elaborate { file }) => batch::run(&[file], Mode::Elaborate, &settings),
        Some(Command::Compile { file, name, output }) => {
            compile::run(&file, &name, output, &settings)
        }
        Some(Command::Fmt { files, check }) => {
            with_folders(files, |files| format::run(files, check, &settings))
        }
        Some(Command::Explain { code }) => {
            print(code.map_or_else(explain::list, |it| explain::text(it).into()).as_bytes())
        }
        Some(Command::Repl { files, strict }) => repl::run(files, strict, &settings),
        Some(Command::Lsp { .. }) => lsp::run(&settings),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "lmd", &mut script);
            print(&script)
        }
        None if io::stdin().is_terminal() => repl::run(Vec::new(), false, &settings),
        None => complain(&Arguments::command().render_help().to_string()),
    };
    if status == Status::Interrupted {
        watch::die_of_interrupt();
    }
    ExitCode::from(status as u8)
}

fn with_folders(paths: Vec<PathBuf>, work: impl FnOnce(&[PathBuf]) -> Status) -> Status {
    folders::expand(paths).map_or_else(|problem| complain(&problem), |files| work(&files))
}

fn print(bytes: &[u8]) -> Status {
    io::stdout().write_all(bytes).map_or_else(write_failure, |()| Status::Success)
}

/// A reader that has gone away, as `head` does, is no failure.
fn write_failure(error: io::Error) -> Status {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Status::Success,
        _ => complain(&format!("error: cannot write the output: {error}")),
    }
}

fn complain(message: &str) -> Status {
    // With standard error gone too, the exit status is all that is left to say it.
    let _ = writeln!(io::stderr(), "{}", render::harmless(message));
    Status::Unusable
}
