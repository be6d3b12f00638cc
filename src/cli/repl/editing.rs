//! What Tab does: completes names, commands and files, and expands `\quote` and the like.

use super::{COMMANDS, split_command};
use lmd_elab::Names;
use rustyline::completion::{Completer, FilenameCompleter, Pair, unescape};
use rustyline::{Context, Helper, highlight::Highlighter, hint::Hinter, validate::Validator};
use std::path::{Path, PathBuf};

const SYMBOLS: [(&str, &str); 29] = [
    ("lambda", "λ"),
    ("Lambda", "Λ"),
    ("Pi", "Π"),
    ("forall", "∀"),
    ("to", "→"),
    ("arrow", "→"),
    ("quote", "▶"),
    ("splice", "◀"),
    ("code", "▷"),
    ("Code", "▷"),
    ("equiv", "≡"),
    ("nequiv", "≢"),
    ("epsilon", "ε"),
    ("varepsilon", "ε"),
    ("alpha", "α"),
    ("beta", "β"),
    ("gamma", "γ"),
    ("delta", "δ"),
    ("tau", "τ"),
    ("_0", "₀"),
    ("_1", "₁"),
    ("_2", "₂"),
    ("_3", "₃"),
    ("_4", "₄"),
    ("_5", "₅"),
    ("_6", "₆"),
    ("_7", "₇"),
    ("_8", "₈"),
    ("_9", "₉"),
];

/// The file that was typed or completed: perhaps in quotes, with escapes, or from the home folder.
pub(super) fn path(typed: &str) -> PathBuf {
    if Path::new(typed).exists() {
        return typed.into();
    }
    // Tab leaves a quote open.
    let inside =
        |quote| typed.strip_prefix(quote).map(|rest| rest.strip_suffix(quote).unwrap_or(rest));
    let escape = (!cfg!(windows) && !typed.starts_with('\'')).then_some('\\');
    let path = PathBuf::from(&*unescape(inside('"').or(inside('\'')).unwrap_or(typed), escape));
    path.strip_prefix("~")
        .ok()
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)))
        .unwrap_or(path)
}

pub(super) struct Assistant {
    names: Names,
}

impl Assistant {
    pub(super) fn new(names: Names) -> Self {
        Assistant { names }
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        if split_command(before).0 == Some(":load") && before.trim_start().contains(' ') {
            return FilenameCompleter::new().complete(line, cursor, context);
        }
        let in_word = |c: char| (c.is_alphanumeric() || "_'#".contains(c)) && !"λΛΠ".contains(c);
        let (lead, word) = before.split_at(before.trim_end_matches(in_word).len());
        let pair =
            |display: String, replacement: &str| Pair { display, replacement: replacement.into() };
        if let Some(lead) = lead.strip_suffix('\\').filter(|_| !word.is_empty()) {
            let mut symbols: Vec<_> =
                SYMBOLS.iter().filter(|(name, _)| name.starts_with(word)).collect();
            if let Some(exact) = symbols.iter().position(|(name, _)| *name == word) {
                symbols = vec![symbols[exact]];
            }
            return Ok((
                lead.len(),
                symbols
                    .iter()
                    .map(|(name, symbol)| pair(format!("\\{name} {symbol}"), symbol))
                    .collect(),
            ));
        }
        let mut words: Vec<&str> = match lead.trim_start() {
            ":" => COMMANDS.iter().map(|command| &command[1..]).collect(),
            _ => self
                .names
                .iter()
                .map(|(name, _)| name)
                .chain(lmd_surface::KEYWORDS.iter().copied())
                .collect(),
        };
        words.retain(|candidate| candidate.starts_with(word));
        words.sort_unstable();
        Ok((lead.len(), words.into_iter().map(|word| pair(word.into(), word)).collect()))
    }
}

impl Hinter for Assistant {
    type Hint = String;
}

impl Highlighter for Assistant {}

impl Validator for Assistant {}

impl Helper for Assistant {}
