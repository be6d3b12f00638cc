//! Tokens, in the paper's notation and in ASCII.

use crate::{BinaryOp, Query};
use logos::{FilterResult, Lexer, Logos};
use unicode_normalization::UnicodeNormalization;

/// The reserved words and commands.
pub const KEYWORDS: &[&str] = &[
    "type",
    "const",
    "def",
    "rec",
    "import",
    "fix",
    "let",
    "in",
    "match",
    "as",
    "return",
    "with",
    "if",
    "then",
    "else",
    "mod",
    "forall",
    "Code",
    "quote",
    "splice",
    "run",
    "data",
    "#check",
    "#normalize",
    "#eval",
    "#trace",
    "#assert",
];

/// Whether `text` is one name, and not a keyword.
pub fn is_name(text: &str) -> bool {
    let mut lexer = Token::lexer(text);
    lexer.next() == Some(Ok(Token::Name)) && lexer.span() == (0..text.len())
}

/// `text` as the parser would intern it, if it is a name.
pub fn as_name(text: &str) -> Option<String> {
    is_name(text).then(|| text.nfc().collect())
}

/// The names in `text`, each with whether it reaches the very end.
pub fn names_in(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let names = Token::lexer(text).spanned().filter(|(token, _)| *token == Ok(Token::Name));
    names.map(|(_, span)| (&text[span.clone()], span.end == text.len()))
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
// Where the last `import` ended, if no string has followed it.
#[logos(extras = Option<usize>)]
#[logos(skip r"[\p{White_Space}\u{FEFF}]+")]
#[logos(skip(r"--[^\n\r]*", allow_greedy = true))]
pub(crate) enum Token {
    #[regex(r"[[\p{XID_Start}_]--[λΛΠ]][[\p{XID_Continue}'₀-₉]--[λΛΠ]]*", priority = 1)]
    Name,
    #[regex("[0-9]+")]
    Number,
    #[token("\"", rest_of_string)]
    String,
    #[regex(r"'([^'\\\n\r]|\\[^\n\r]){0,9}'")]
    Character,

    #[token("type")]
    Type,
    #[token("const")]
    Const,
    #[token("def")]
    Def,
    #[token("import", |lexer| lexer.extras = Some(lexer.span().end))]
    Import,
    #[token("#check", |_| Query::Check)]
    #[token("#normalize", |_| Query::Normalize)]
    #[token("#eval", |_| Query::Eval)]
    #[token("#trace", |_| Query::Trace)]
    Query(Query),
    #[token("#assert")]
    Assert,
    #[regex("#[A-Za-z0-9_]*", priority = 1)]
    #[token("#!", interpreter_line)]
    UnknownCommand,
    #[token("data")]
    Data,

    #[token("rec")]
    Rec,
    #[token("fix")]
    Fix,
    #[token("let")]
    Let,
    #[token("in")]
    In,
    #[token("match")]
    Match,
    #[token("as")]
    As,
    #[token("return")]
    Return,
    #[token("with")]
    With,
    #[token("if")]
    If,
    #[token("then")]
    Then,
    #[token("else")]
    Else,
    #[token("run")]
    Run,

    #[regex(r"\\|λ")]
    Lambda,
    #[regex(r"/\\|Λ")]
    StageLambda,
    #[token("Π")]
    Pi,
    #[regex("forall|∀")]
    Forall,
    #[regex("Code|▷")]
    Code,
    // Editors and phones add a variation selector, which makes the triangle an emoji or not.
    #[regex(r"quote|▶[\u{FE0E}\u{FE0F}]?")]
    Quote,
    #[regex(r"splice|◀[\u{FE0E}\u{FE0F}]?")]
    Splice,
    #[token("%")]
    Percent,
    #[token("~")]
    Tilde,
    #[token("ε")]
    Epsilon,
    #[token("@")]
    At,
    #[token("!")]
    Bang,

    #[token("||", |_| BinaryOp::Or)]
    #[token("&&", |_| BinaryOp::And)]
    #[token("==", |_| BinaryOp::Eq)]
    #[token("!=", |_| BinaryOp::Ne)]
    #[token("<", |_| BinaryOp::Lt)]
    #[token("<=", |_| BinaryOp::Le)]
    #[token(">", |_| BinaryOp::Gt)]
    #[token(">=", |_| BinaryOp::Ge)]
    #[token("+", |_| BinaryOp::Add)]
    #[token("-", |_| BinaryOp::Sub)]
    #[token("*", |_| BinaryOp::Mul)]
    #[token("/", |_| BinaryOp::Div)]
    #[token("mod", |_| BinaryOp::Rem)]
    Operator(BinaryOp),
    #[regex("===|≡", |_| true)]
    #[regex("=/=|≢|≡\u{338}", |_| false)]
    Equivalence(bool),

    #[regex("->|→")]
    Arrow,
    #[token("=>")]
    FatArrow,
    #[token("=")]
    Equals,
    #[token(":")]
    Colon,
    #[token("::")]
    DoubleColon,
    #[token(".")]
    Dot,
    #[token(",")]
    Comma,
    #[token("|")]
    Bar,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,

    #[token("{-", block_comment)]
    UnclosedComment,
    #[regex(r"\.<|>\.")]
    MetaOcamlBracket,
    /// A character that starts no token.
    Unknown,
    End,
}

/// Whether the string is closed on its line. The path of an `import` has no escapes.
fn rest_of_string(lexer: &mut Lexer<Token>) -> bool {
    let gap = lexer.extras.take().map(|end| &lexer.source()[end..lexer.span().start]);
    let is_path = gap.is_some_and(|gap| Token::lexer(gap).next().is_none());
    let (text, mut length) = (lexer.remainder().as_bytes(), 0);
    let is_closed = loop {
        length += match text[length..] {
            [] | [b'\n' | b'\r', ..] => break false,
            [b'"', ..] => break true,
            [b'\\', b'\\' | b'"', ..] if !is_path => 2,
            _ => 1,
        };
    };
    lexer.bump(length + usize::from(is_closed));
    is_closed
}

/// A file may start with `#!`, and that line is passed over.
fn interpreter_line(lexer: &mut Lexer<Token>) -> FilterResult<(), ()> {
    if !matches!(&lexer.source()[..lexer.span().start], "" | "\u{FEFF}") {
        return FilterResult::Emit(());
    }
    lexer.bump(lexer.remainder().find(['\n', '\r']).unwrap_or(lexer.remainder().len()));
    FilterResult::Skip
}

fn block_comment(lexer: &mut Lexer<Token>) -> FilterResult<(), ()> {
    let length = block_comment_length(lexer.remainder());
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    if length.is_some() { FilterResult::Skip } else { FilterResult::Emit(()) }
}

/// How much of `text`, which follows a `{-`, belongs to that comment. `None` if it is never closed.
pub(crate) fn block_comment_length(text: &str) -> Option<usize> {
    let (mut position, mut depth) = (0, 1usize);
    while depth > 0 {
        (position, depth) = match text.as_bytes()[position..] {
            [] => return None,
            [b'{', b'-', ..] => (position + 2, depth + 1),
            [b'-', b'}', ..] => (position + 2, depth - 1),
            _ => (position + 1, depth),
        };
    }
    Some(position)
}

impl Token {
    pub(crate) fn starts_item(self) -> bool {
        use Token::*;
        matches!(self, Type | Data | Const | Def | Import | Query(_) | Assert | UnknownCommand)
    }
}
