//! The command line.

use super::{explain, memory, render};
use crate::{Cancel, Code, Limits, Session};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Checks, normalizes and runs λMD, a dependently typed calculus for multi-stage programming.
#[derive(Parser)]
#[command(
    name = "lmd",
    version,
    after_help = "With no command, on a terminal, lmd starts the REPL."
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) settings: Settings,
}

impl Arguments {
    /// Those of the process. If they are wrong, or ask for help, this says so and exits.
    pub(super) fn read() -> Self {
        let mut given: Vec<_> = std::env::args_os().collect();
        // So `#!/usr/bin/env lmd` works.
        if given.get(1).is_some_and(|first| is_program(Path::new(first))) {
            given.insert(1, "run".into());
        }
        // JSON may start with a space, and a negative number is then taken for no flag.
        for word in given.iter_mut().skip_while(|word| *word != "call") {
            if let [b'-', b'0'..=b'9', ..] = word.as_encoded_bytes() {
                *word = [" ".as_ref(), word.as_os_str()].join("".as_ref());
            }
        }
        Self::try_parse_from(&given).unwrap_or_else(|error| {
            // The message has colours of its own, so the arguments are made harmless before it quotes them.
            let words: Vec<_> =
                given.iter().map(|word| render::harmless(&word.to_string_lossy())).collect();
            let flags = words
                .iter()
                .take_while(|word| *word != "--")
                .zip(words.iter().skip(1).map(String::as_str).chain([""]));
            let choices = flags.filter_map(|(word, next)| {
                if word == "--color" { Some(next) } else { word.strip_prefix("--color=") }
            });
            let mut command = Self::command()
                .color(choices.last().and_then(|choice| choice.parse().ok()).unwrap_or_default());
            command
                .try_get_matches_from_mut(&words)
                .err()
                .unwrap_or_else(|| error.with_cmd(&command))
                .exit()
        })
    }
}

/// No command has a `.` or a `/` in its name.
fn is_program(word: &Path) -> bool {
    (word.extension().is_some_and(|it| it == "lmd") || word.components().count() > 1)
        && word.is_file()
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Go through the items of each file in order
    Run {
        /// The files, each by itself; `-` is standard input
        #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<PathBuf>,
    },
    /// Like run, but only type-check #eval, #normalize and #trace
    Check {
        /// The files, each by itself, or folders of them; `-` is standard input
        #[arg(required = true, value_name = "FILE", value_hint = ValueHint::AnyPath)]
        files: Vec<PathBuf>,
    },
    /// Call a definition on data, and print its result as JSON
    Call {
        /// The file; `-` is standard input
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        /// The definition. If it is a generator, its code is run
        name: String,
        /// One for each explicit parameter: JSON, @FILE for a file of JSON, text:FILE, or bytes:FILE. The file `-` is
        /// standard input
        #[arg(value_name = "ARG")]
        arguments: Vec<OsString>,
    },
    /// Print a program with every % and implicit argument written out
    Elaborate {
        /// The file; `-` is standard input
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Write a first-order definition as a C function, after running its generator
    Compile {
        /// The file; `-` is standard input
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        /// The definition
        name: String,
        /// Write PATH.c and PATH.h [default: the name of the C function]; `-` prints the source
        #[arg(short, long, value_name = "PATH", value_hint = ValueHint::FilePath)]
        output: Option<PathBuf>,
    },
    /// Lay out files, keeping their comments and notation
    Fmt {
        /// The files, or folders of them; `-` formats standard input onto standard output
        #[arg(required = true, value_name = "FILE", value_hint = ValueHint::AnyPath)]
        files: Vec<PathBuf>,
        /// Change nothing, and fail if a file is not formatted
        #[arg(long)]
        check: bool,
    },
    /// Describe an error code, with an example
    Explain {
        /// The code, as in error[stage]. Without one, the codes are listed
        #[arg(value_parser = PossibleValuesParser::new(explain::names()).try_map(|name| explain::find(&name)))]
        code: Option<Code>,
    },
    /// Type items and expressions, and see their results
    Repl {
        /// Files to load first
        #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<PathBuf>,
        /// Exit with a failure if there was an error
        #[arg(long)]
        strict: bool,
    },
    /// Serve the Language Server Protocol on standard input and output
    Lsp {
        /// Accepted because some editors always pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args, Clone)]
pub(super) struct Settings {
    /// How to print results and errors
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    pub(super) format: Format,
    /// Print results in the paper's notation
    #[arg(long, global = true)]
    unicode: bool,
    /// Leave out the implicit arguments and the % on literals that reading back would not need
    #[arg(long, global = true)]
    brief: bool,
    /// Have a second, slow checker go over each item too
    #[arg(long, global = true)]
    recheck: bool,
    /// Exit with 1 if there was a warning
    #[arg(long, global = true)]
    pub(super) deny_warnings: bool,
    /// Run everything on the machine, and compile nothing
    #[arg(long, global = true)]
    pub(super) no_native: bool,
    /// Say what was compiled and, if not, why
    #[arg(long, global = true)]
    pub(super) explain_native: bool,
    /// When to colour errors; auto respects NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    pub(super) color: ColorChoice,
    /// Steps for each item [default: 200000000, and no limit for #eval]
    #[arg(long, global = true, value_name = "N", help_heading = "Limits")]
    max_steps: Option<u64>,
    /// Depth of recursion [default: 1000000, and no limit but memory for #eval]
    #[arg(long, global = true, value_name = "N", help_heading = "Limits")]
    max_depth: Option<usize>,
    /// Memory for each item, in bytes or with K, M or G [default: 1G, or a quarter of what the process may have]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<usize>,
    /// Nesting of the source text [default: 500000, or fewer if memory is short]
    #[arg(long, global = true, value_name = "N", help_heading = "Limits")]
    max_nesting: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// Results on standard output, errors on standard error
    Text,
    /// One JSON object a line, on standard output
    Json,
}

fn size(text: &str) -> Result<usize, String> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let power = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let bytes = digits
        .parse::<usize>()
        .ok()
        .zip(power)
        .and_then(|(count, power)| count.checked_mul(1 << power));
    bytes.ok_or_else(|| "expected a size such as 4096, 512M or 2G".into())
}

impl Settings {
    pub(super) fn limits(&self, cancel: &Cancel) -> Limits {
        let limits =
            self.max_steps.into_iter().fold(Limits::default().cancel(cancel), Limits::steps);
        let limits = self.max_depth.into_iter().fold(limits, Limits::depth);
        limits.memory(self.max_memory.unwrap_or_else(memory::default_budget))
    }

    pub(super) fn max_nesting(&self) -> usize {
        /// What a level of nesting may take of the stack.
        const LEVEL_BYTES: usize = 2048;
        self.max_nesting.unwrap_or_else(|| {
            lmd_surface::DEFAULT_MAX_NESTING.min(memory::default_budget() / LEVEL_BYTES)
        })
    }

    pub(super) fn session(&self) -> Session {
        let mut session = Session::new();
        let options = session.options();
        (options.unicode, options.max_nesting) = (self.unicode, self.max_nesting());
        (options.brief, options.recheck) = (self.brief, self.recheck);
        options.native = !self.no_native;
        options.width = (self.format == Format::Text).then_some(100);
        session
    }
}
