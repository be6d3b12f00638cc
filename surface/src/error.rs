//! Syntax errors, and pointers from other languages' spellings to ours.

use crate::lexer::Token;
use crate::{BinaryOp, Name, Span};

/// An item that does not parse.
#[derive(Clone, Debug)]
pub struct SyntaxError {
    /// The token at fault, or the place where an unfinished item breaks off.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// What would mend it.
    pub help: Option<String>,
    /// The names that the item was declaring, as far as it got.
    pub declared: Vec<Name>,
    /// Whether more text could finish the item.
    pub unfinished: bool,
    /// Whether it is the limit on nesting that was passed.
    pub too_deep: bool,
}

/// The message and the help for the token `found`, spelled `text`, where `expected` should be.
pub(crate) fn explain(found: Token, text: &str, expected: &str) -> (String, Option<String>) {
    let message = match found {
        Token::UnclosedComment => "this comment is never closed by `-}`".to_string(),
        Token::UnknownCommand => format!("there is no command `{text}`"),
        Token::Unknown => return unknown_character(text),
        _ => format!("expected {expected}, found `{}`", text.chars().take(40).collect::<String>()),
    };
    let help = match (found, expected) {
        (Token::UnknownCommand, _) => {
            "the commands are #check, #normalize, #eval, #trace and #assert"
        }
        (Token::MetaOcamlBracket, _) => {
            "for MetaOCaml's `.<M>.` write `quote a (M)` inside `/\\a.`, and for `.~M` write `~M`"
        }
        (Token::Bang, _) => "negation is `not`, and `!` marks the guard of a recursive function",
        (Token::Equals, "`then`") => "to compare, write `==`",
        (Token::Equals | Token::Operator(BinaryOp::Eq), "`===` or `=/=`") => {
            "`#assert` compares with `===`"
        }
        (Token::Arrow | Token::FatArrow, "`.`") => "a function is written `\\x. body`",
        (Token::FatArrow, _) => "a function is written `\\x. body`, and its type `T -> U`",
        (
            Token::Lambda | Token::StageLambda | Token::If | Token::Let | Token::Fix | Token::Match,
            _,
        ) if !expected.ends_with("command") => {
            "as an argument or an operand, this form needs parentheses"
        }
        _ => return (message, None),
    };
    (message, Some(help.to_string()))
}

fn unknown_character(text: &str) -> (String, Option<String>) {
    let character = text.chars().next().unwrap_or(char::REPLACEMENT_CHARACTER);
    let code = format!("U+{:04X}", u32::from(character));
    let meant = match character {
        '►' | '▸' | '⏵' => "`▶` or `quote`",
        '◄' | '◂' | '◁' | '⏴' => "`◀` or `splice`",
        '▹' | '▻' | '⊳' => "`▷` or `Code`",
        '−' | '–' | '—' | '‐' | '‑' => "the ASCII `-`",
        '×' | '∗' | '⋆' | '★' => "`*`",
        '⟶' | '➔' | '➝' => "`→` or `->`",
        '⇒' => "`=>`",
        '∏' => "the Greek letter `Π`",
        '∧' => "`Λ` or `&&`",
        '≤' => "`<=`",
        '≥' => "`>=`",
        '≠' => "`!=`",
        '“' | '”' | '„' => "the ASCII `\"`",
        '‘' | '’' | '′' => "the ASCII `'`",
        '∼' | '˜' => "the ASCII `~`",
        '％' => "the ASCII `%`",
        '∷' => "`::`",
        ';' => {
            let help = "remove it: an item ends where the next begins, and `let` takes `in`";
            return ("λMD has no `;`".into(), Some(help.into()));
        }
        '"' => return ("this string is not closed on its line".into(), None),
        '\'' => {
            let help = "a character is written as in `'a'`, and a string in double quotes";
            return ("this `'` starts no character".into(), Some(help.into()));
        }
        '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{AD}' => {
            return (format!("unexpected invisible character {code}"), Some("remove it".into()));
        }
        _ => {
            return (format!("unexpected character `{}` ({code})", character.escape_debug()), None);
        }
    };
    (
        format!("`{character}` ({code}) is a look-alike, not a symbol of λMD"),
        Some(format!("write {meant}")),
    )
}
