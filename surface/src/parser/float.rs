//! Float literals. The lexer cannot make them, since in `\v : Vector 2.3` the dot ends the annotation.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Expr, ExprId};
use logos::Logos;

/// An annotation that a dot will end: how far it has been searched for brackets, and how many were open.
#[derive(Clone, Copy)]
pub(super) struct BareAnnotation {
    searched: usize,
    brackets: isize,
}

impl Parser<'_> {
    /// The literal that starts with the current token, which is digits.
    pub(super) fn number(&mut self) -> Expr {
        let length = fraction(self.lexer.remainder().as_bytes());
        if length == 0 || self.is_bare() {
            return Expr::Number(self.take_text());
        }
        self.lexer.bump(length);
        self.span.end += length as u32;
        Expr::Float(self.take_text())
    }

    pub(super) fn bare_annotation(&mut self) -> Parsed<ExprId> {
        let start = BareAnnotation { searched: self.span.start as usize, brackets: 0 };
        let outer = self.bare.replace(start);
        let ty = self.expr();
        self.bare = outer;
        ty
    }

    fn is_bare(&mut self) -> bool {
        let Some(bare) = &mut self.bare else { return false };
        let from = std::mem::replace(&mut bare.searched, self.span.start as usize);
        for token in Token::lexer(&self.lexer.source()[from..bare.searched]).flatten() {
            bare.brackets += match token {
                Token::OpenParen | Token::OpenBrace | Token::OpenBracket => 1,
                Token::CloseParen | Token::CloseBrace | Token::CloseBracket => -1,
                _ => 0,
            };
        }
        bare.brackets == 0
    }
}

/// The length of the `.5` or `.5e-3` that `text` starts with, or 0.
fn fraction(text: &[u8]) -> usize {
    let after_digits = |start: usize| {
        let count = text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(start + count)
    };
    let Some(end) = text.starts_with(b".").then(|| after_digits(1)).flatten() else { return 0 };
    match text[end..] {
        [b'e' | b'E', b'+' | b'-', ..] => after_digits(end + 2),
        [b'e' | b'E', ..] => after_digits(end + 1),
        _ => None,
    }
    .unwrap_or(end)
}
