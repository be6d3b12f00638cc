//! Character and string literals.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::text::decode;
use crate::{Expr, Span};

impl Parser<'_> {
    /// The current token, which is one. It keeps its spelling, accents included.
    #[inline(never)]
    pub(super) fn text_literal(&mut self) -> Parsed<Expr> {
        let spelling = self.lexer.slice();
        let bytes = decode(spelling).map_err(|place| {
            let [start, end] = [place.start, place.end].map(|at| self.span.start + at as u32);
            let mut error = self.error(Span { start, end }, "this is not an escape".into());
            error.help = Some(r#"the escapes are \n \r \t \\ \" \' \xHH and \u{…}"#.into());
            error
        })?;
        let expr = match (self.token, &bytes[..]) {
            (Token::String, _) => Expr::String(self.tree.name(spelling)),
            (_, &[byte]) => Expr::Character(self.tree.name(spelling), byte),
            _ => {
                let message = format!("a character is one byte, and this has {}", bytes.len());
                let mut error = self.error(self.span, message);
                error.help = Some("a string is written in double quotes".into());
                return Err(error);
            }
        };
        self.advance();
        Ok(expr)
    }
}
