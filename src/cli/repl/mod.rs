//! `lmd repl`: items and expressions, one at a time.

mod browse;
mod editing;
mod entry;

use super::arguments::{Format, Settings};
use super::reporter::Reporter;
use super::watch::Watch;
use super::{Status, complain};
use crate::session::{Listener, Task};
use crate::{Event, Limits, Mode, Session, Source};
use editing::Assistant;
use lmd_surface::{Parser, Span};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Editor};
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const COMMANDS: [&str; 8] =
    [":type", ":normalize", ":trace", ":browse", ":load", ":reload", ":help", ":quit"];

const HELP: &str = r"Type an item (def, const, type, import, #assert, ...), or an expression to execute it.
An unfinished one goes on in the next line. After an indented line, an empty line ends it.
A name can be defined again.

  :type EXPR        the type of a term, or the kind of a type
  :normalize EXPR   its normal form
  :trace EXPR       its execution, step by step
  :browse [FILE]    the names that are declared, or those of builtin, list, string, ...
  :load FILE        go through the items of a file
  :reload           forget what was typed, and load the files again
  :help             this text
  :quit             leave; so does Ctrl-D

A command can be shortened, as in :t (type) and :tr (trace). Ctrl-C stops a long evaluation.
Tab completes a name, and turns \lambda, \Lambda, \quote, \splice, \code, \forall, \Pi, \to,
\equiv, \epsilon and \alpha into the paper's symbols.";

struct Repl<'s> {
    settings: &'s Settings,
    session: Session,
    reporter: Reporter,
    limits: Limits,
    files: Vec<PathBuf>,
    /// The last entry, which a later line may still add an arm or a constructor to.
    previous: String,
}

/// Unless it `is_strict`, errors do not show in its exit status.
pub(super) fn run(files: Vec<PathBuf>, is_strict: bool, settings: &Settings) -> Status {
    let converse = || {
        let config =
            Config::builder().completion_type(CompletionType::List).max_history_size(1000)?;
        let editor = Editor::with_config(config.build())?;
        // After the editor, which sets a handler of its own for Ctrl-C.
        let reporter = Reporter::new(settings, Watch::new(true));
        let limits = settings.limits(reporter.watch.cancel());
        let (session, previous) = (settings.session(), String::new());
        let mut repl = Repl { settings, session, reporter, limits, files, previous };
        let status = repl.converse(editor)?;
        let is_failure =
            (is_strict || settings.deny_warnings) && repl.reporter.status != Status::Success;
        rustyline::Result::Ok(if is_failure { status.max(Status::ProgramErrors) } else { status })
    };
    converse().unwrap_or_else(|error| complain(&format!("error: {error}")))
}

/// `LMD_HISTORY`, or `.lmd_history` in the home folder. An empty `LMD_HISTORY` keeps none.
fn history_file() -> Option<PathBuf> {
    let chosen = std::env::var_os("LMD_HISTORY").map(PathBuf::from);
    let file = chosen.or_else(|| Some(std::env::home_dir()?.join(".lmd_history")))?;
    (io::stdin().is_terminal() && !file.as_os_str().is_empty()).then_some(file)
}

impl Repl<'_> {
    fn converse(
        &mut self,
        mut editor: Editor<Assistant, DefaultHistory>,
    ) -> rustyline::Result<Status> {
        let history = history_file();
        // The history is a convenience: the REPL works as well if it cannot be read or written.
        let _ = history.as_ref().map(|file| editor.load_history(file));
        if io::stdin().is_terminal() && self.settings.format == Format::Text {
            let _ = self.reporter.line(concat!(
                "lmd ",
                env!("CARGO_PKG_VERSION"),
                ". Type :help for help."
            ));
        }
        self.reload();
        let mut input = String::new();
        loop {
            self.reporter.watch.idle();
            // Nobody is there to type something else.
            if self.reporter.watch.cancel().is_cancelled() && !io::stdin().is_terminal() {
                return Ok(Status::Interrupted);
            }
            self.reporter.watch.cancel().reset();
            editor.set_helper(Some(Assistant::new(self.session.state.names.clone())));
            let (line, is_last) =
                match editor.readline(if input.is_empty() { "lmd> " } else { "...> " }) {
                    Ok(line) => (line, false),
                    Err(ReadlineError::Eof) => (String::new(), true),
                    Err(ReadlineError::Interrupted) => {
                        input.clear();
                        continue;
                    }
                    Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                        self.refuse("that line is not UTF-8");
                        continue;
                    }
                    Err(error) => return Err(error),
                };
            let mut ended = String::new();
            if input.is_empty() && entry::only_continues(&line) {
                input = std::mem::take(&mut self.previous);
            } else if !(input.is_empty() || entry::continues(&input, &line)) {
                ended = std::mem::take(&mut input);
            }
            input.extend([if input.is_empty() { "" } else { "\n" }, &line]);
            if self.carry_out(ended, (&mut editor, history.as_deref()))?.is_break() {
                return Ok(Status::Success);
            }
            // What has been pasted comes whole.
            let is_open = entry::is_unfinished(&input)
                || (!line.contains('\n') && entry::may_go_on(&input, &self.session, &self.limits));
            if line.trim().is_empty() || !is_open {
                let entry = std::mem::take(&mut input);
                if self.carry_out(entry, (&mut editor, history.as_deref()))?.is_break() || is_last {
                    return Ok(Status::Success);
                }
            }
        }
    }

    fn carry_out(
        &mut self,
        entry: String,
        (editor, history): (&mut Editor<Assistant, DefaultHistory>, Option<&Path>),
    ) -> rustyline::Result<ControlFlow<()>> {
        if entry.trim().is_empty() {
            return Ok(ControlFlow::Continue(()));
        } else if editor.add_history_entry(entry.trim_end())? {
            let _ = history.map(|file| editor.append_history(file));
        }
        let flow = self.answer(entry.trim());
        if !entry::is_comment(&entry) {
            self.previous = entry.trim_end().into();
        }
        Ok(flow)
    }

    /// Breaks to leave the REPL.
    fn answer(&mut self, input: &str) -> ControlFlow<()> {
        let (command, rest) = split_command(input);
        match command {
            None if Parser::new(input).at_item() => self.read(&Source::new("<input>", input)),
            None => self.query(input, |session, limits| {
                let ty = session.type_of(input, limits)?;
                Ok((session.eval(input, limits)?.text, Some(ty)))
            })?,
            Some(":type") => {
                self.query(rest, |session, limits| Ok((session.type_of(rest, limits)?, None)))?
            }
            Some(":normalize") => {
                self.query(rest, |session, limits| Ok((session.normalize(rest, limits)?, None)))?
            }
            Some(":trace") => self.read(&Source::new("<input>", format!("#trace {rest}"))),
            Some(":load") if rest.is_empty() => self.refuse(":load needs a file"),
            Some(":load") => self.load(editing::path(rest)),
            Some(":browse") => match browse::names(&self.session, rest, &self.limits) {
                Ok(names) => self.reporter.answer(&names, None)?,
                Err(problem) => self.refuse(&problem),
            },
            Some(":reload") => self.reload(),
            Some(":help") => self.reporter.answer(HELP, None)?,
            Some(":quit") => return ControlFlow::Break(()),
            Some(unknown) => {
                self.refuse(&format!("there is no command `{unknown}`; :help lists them"))
            }
        }
        self.reporter.native_notes(&mut self.session, false)
    }

    fn query(
        &mut self,
        expr: &str,
        ask: impl FnOnce(&mut Session, &Limits) -> Result<(String, Option<String>), crate::Diagnostic>,
    ) -> ControlFlow<()> {
        self.session
            .warnings(expr)
            .into_iter()
            .try_for_each(|it| self.reporter.event(Event::Warning(it)))?;
        self.reporter.starting(&expr.into(), Span::default());
        match self.session.surviving_panics(expr, |session| ask(session, &self.limits)) {
            Ok((text, ty)) => self.reporter.answer(&text, ty.as_deref()),
            Err(error) => self.reporter.event(Event::Error(error)),
        }
    }

    fn refuse(&mut self, problem: &str) {
        self.reporter.status = self.reporter.status.max(complain(&format!("error: {problem}")));
    }

    fn read(&mut self, source: &Source) {
        let task = Task::new(Mode::Run, &self.limits, &mut self.reporter).surviving_panics();
        // A break means that this input was cancelled, and the REPL goes on.
        let _ = self.session.read(source, task);
    }

    fn load(&mut self, file: PathBuf) {
        match Source::read(&file) {
            Ok(source) => self.read(&source),
            Err(error) => {
                let _ = self.reporter.event(Event::Error(error));
                return;
            }
        }
        if !self.files.contains(&file) {
            self.files.push(file);
        }
    }

    fn reload(&mut self) {
        let before = std::mem::replace(&mut self.session, self.settings.session());
        let options = self.session.options();
        (options.redefine, options.brief) = (true, true);
        for file in self.files.clone() {
            self.load(file);
            if self.reporter.watch.cancel().is_cancelled() {
                self.session = before;
                return;
            }
        }
    }
}

/// The command that `input` starts with, in full, and what follows it.
fn split_command(input: &str) -> (Option<&str>, &str) {
    let input = input.trim_start();
    if !input.starts_with(':') {
        return (None, input);
    }
    let (word, rest) = input.split_once(char::is_whitespace).unwrap_or((input, ""));
    let known = COMMANDS.into_iter().find(|command| word.len() > 1 && command.starts_with(word));
    (Some(known.unwrap_or(word)), rest.trim())
}
