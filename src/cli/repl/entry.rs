//! Where one entry ends and the next begins. The grammar does not say, since a further arm or constructor may always
//! follow. So the layout decides.

use super::{COMMANDS, split_command};
use crate::{Code, Event, Limits, Mode, Session};
use lmd_surface::{Parser, SyntaxError};
use std::ops::ControlFlow;

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// Whether no entry starts so. Such a line belongs to the entry before it, even if that has been carried out.
pub(super) fn only_continues(line: &str) -> bool {
    let word = line.split_whitespace().next().unwrap_or_default();
    word.starts_with(['|', '=', '+', '&'])
        || ["with", "->", "→", "/", ":", "mod"].contains(&word)
        || (["-", "*"].contains(&word) && indentation(line) > 1)
}

pub(super) fn is_comment(line: &str) -> bool {
    !line.trim().is_empty()
        && Parser::new(line).at_item()
        && !Parser::new(line).at_keyword_of_item()
}

/// Whether `line` belongs to `entry`, which is still open.
pub(super) fn continues(entry: &str, line: &str) -> bool {
    if split_command(line).0.is_some_and(|command| COMMANDS.contains(&command)) {
        return false;
    }
    let is_new = line.trim().is_empty() || Parser::new(line).at_keyword_of_item();
    is_unfinished(entry)
        || only_continues(line)
        || is_comment(line)
        || (!is_new && indentation(line) > indentation(entry))
}

/// The syntax error at the end of `entry`, if there is one.
fn last_error(entry: &str) -> Option<SyntaxError> {
    let (command, text) = split_command(entry);
    let mut parser = Parser::new(text);
    match command {
        None if parser.at_item() => std::iter::from_fn(|| parser.next_item()).last()?.err(),
        None | Some(":type" | ":normalize" | ":trace") if !text.is_empty() => {
            parser.whole_expr().err()
        }
        _ => None,
    }
}

pub(super) fn is_unfinished(entry: &str) -> bool {
    last_error(entry).is_some_and(|error| error.unfinished)
}

/// Whether to wait for another line, though `entry` parses.
pub(super) fn may_go_on(entry: &str, session: &Session, limits: &Limits) -> bool {
    let words = || entry.split(|it: char| it.is_whitespace() || it == '(');
    let has = |wanted: &[&str]| words().any(|word| wanted.contains(&word));
    if !has(&["def", "data", "type", "match"]) || last_error(entry).is_some() {
        return false;
    }
    match entry.lines().skip(1).filter(|line| !is_comment(line)).last() {
        Some(last) if only_continues(last) || indentation(last) > indentation(entry) => true,
        _ => has(&["match", "rec", "data"]) && lacks_a_part(entry, session, limits),
    }
}

/// Whether a `match` lacks an arm, or a declaration may lack the rest of its group or its constructors.
fn lacks_a_part(entry: &str, session: &Session, limits: &Limits) -> bool {
    let (command, text) = split_command(entry);
    let is_item = command.is_none() && Parser::new(text).at_item();
    let is_data = text.starts_with("data");
    let is_group = is_data || text.split_whitespace().nth(1) == Some("rec");
    let (mut trial, mut lacks) = (Session::from(session.snapshot()), false);
    let text = if is_item { text.into() } else { format!("#check {text}") };
    let _ = crate::session::caught(|| {
        trial.process(text, Mode::Check, limits, |event| {
            lacks |= matches!(&event, Event::Error(error)
                if (error.code() == Code::Scope && is_group)
                    || error.message().contains("has no arm for"));
            ControlFlow::Continue(())
        })
    });
    lacks
}
