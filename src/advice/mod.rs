//! Help that comes from the text around an error: a habit from another language, or a name that is declared elsewhere.
//! Help that needs types is the elaborator's.

mod habits;
mod unbound;

use crate::Code;
use lmd_elab::Report;
use lmd_surface::Span;

/// Gives `report`, which is about `span` of `text`, better help if there is some.
pub(crate) fn advise(report: &mut Report, text: &str, span: Span) {
    let (Some((before, after)), Some(marked)) = (
        text.split_at_checked(span.start as usize),
        text.get(span.start as usize..span.end as usize),
    ) else {
        return;
    };
    let is_guess = report.help.as_ref().is_none_or(|help| help.starts_with("did you mean"));
    let better = match report.code {
        Code::Scope if is_guess && lmd_surface::is_name(marked) => {
            unbound::declared_elsewhere(marked, before, after)
                .or_else(|| unbound::in_library(marked))
                .or_else(|| habits::help(report, text, span))
        }
        Code::Match if report.is_warning && report.help.is_none() => unbound::in_library(marked),
        Code::Syntax | Code::Kind | Code::Type | Code::Duplicate | Code::Import => {
            habits::help(report, text, span)
        }
        _ => None,
    };
    report.help = better.or(report.help.take());
}

fn without_comment(line: &str) -> &str {
    line.split_once("--").map_or(line, |parts| parts.0)
}
