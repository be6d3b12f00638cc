//! `lmd repl`: items and expressions, one at a time.

mod editing;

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
use std::path::PathBuf;

const COMMANDS: [&str; 7] = [":type", ":normalize", ":trace", ":load", ":reload", ":help", ":quit"];

const HELP: &str = r"Type an item (def, const, type, import, #assert, ...), or an expression to execute it.
An unfinished one goes on in the next line; an empty line ends it. A name can be defined again.

  :type EXPR        the type of a term, or the kind of a type
  :normalize EXPR   its normal form
  :trace EXPR       its execution, step by step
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
}

pub(super) fn run(files: Vec<PathBuf>, settings: &Settings) -> Status {
    let converse = || {
        let config =
            Config::builder().completion_type(CompletionType::List).max_history_size(1000)?;
        let editor = Editor::with_config(config.build())?;
        // After the editor, which sets a handler of its own for Ctrl-C.
        let reporter = Reporter::new(settings, Watch::new(true));
        let limits = settings.limits(reporter.watch.cancel());
        Repl { settings, session: settings.session(), reporter, limits, files }.converse(editor)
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
                        warn("that line is not UTF-8");
                        continue;
                    }
                    Err(error) => return Err(error),
                };
            input.push_str(&line);
            if !line.trim().is_empty() && is_unfinished(&input) {
                input.push('\n');
                continue;
            }
            let entry = std::mem::take(&mut input);
            if !entry.trim().is_empty() && editor.add_history_entry(entry.trim_end())? {
                let _ = history.as_ref().map(|file| editor.append_history(file));
            }
            if self.answer(entry.trim()).is_break() || is_last {
                return Ok(Status::Success);
            }
        }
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
            Some(":load") if rest.is_empty() => warn(":load needs a file"),
            Some(":load") => self.load(editing::path(rest)),
            Some(":reload") => self.reload(),
            Some(":help") => self.reporter.answer(HELP, None)?,
            Some(":quit") => return ControlFlow::Break(()),
            Some(unknown) => warn(&format!("there is no command `{unknown}`; :help lists them")),
        }
        self.reporter.native_notes(&mut self.session, false)
    }

    fn query(
        &mut self,
        expr: &str,
        ask: impl FnOnce(&mut Session, &Limits) -> Result<(String, Option<String>), crate::Diagnostic>,
    ) -> ControlFlow<()> {
        self.reporter.starting(&expr.into(), Span::default());
        match self.session.surviving_panics(expr, |session| ask(session, &self.limits)) {
            Ok((text, ty)) => self.reporter.answer(&text, ty.as_deref()),
            Err(error) => self.reporter.event(Event::Error(error)),
        }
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

fn warn(problem: &str) {
    complain(&format!("error: {problem}"));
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

fn is_unfinished(input: &str) -> bool {
    let (command, text) = split_command(input);
    let mut parser = Parser::new(text);
    let error = match command {
        None if parser.at_item() => {
            std::iter::from_fn(|| parser.next_item()).last().and_then(Result::err)
        }
        None | Some(":type" | ":normalize" | ":trace") if !text.is_empty() => {
            parser.whole_expr().err()
        }
        _ => None,
    };
    error.is_some_and(|error| error.unfinished)
}
