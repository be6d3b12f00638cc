//! Data declarations.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Binder, Constructor, Data, Expr, Mode};

impl Parser<'_> {
    /// What follows the name in `data`.
    pub(super) fn data(&mut self, mut binder: Binder) -> Parsed<Data> {
        let (parameters, mut constructors) = (self.parameters()?, Vec::new());
        if self.eat(Token::Colon) || self.eat(Token::DoubleColon) {
            binder.ty = Some(self.expr()?);
        }
        if self.eat(Token::Equals) {
            self.eat(Token::Bar);
            while constructors.is_empty() || self.eat(Token::Bar) {
                constructors.push(self.constructor()?);
            }
        }
        Ok(Data { binder, parameters, constructors })
    }

    fn constructor(&mut self) -> Parsed<Constructor> {
        let (mut binder, base) = (self.binder(Mode::Explicit)?, self.binders.len());
        self.constructors.push(binder.name);
        while matches!(self.token, Token::Name | Token::OpenParen | Token::OpenBrace) {
            if self.eat(Token::OpenBrace) {
                self.names_and_type(Mode::Implicit, true)?;
                self.expect(Token::CloseBrace, "`}`")?;
                continue;
            }
            let field = self.prefix()?;
            let is_group = matches!(self.tree[field], Expr::Annotated(..));
            match is_group.then(|| self.as_binders(field)).flatten() {
                Some(group) => self.binders.extend_from_slice(&self.tree[group]),
                None => {
                    let (name, span) = (self.tree.name("_"), self.tree.span(field));
                    self.binders.push(Binder {
                        name,
                        span,
                        ty: Some(field),
                        mode: Mode::Explicit,
                        mark: None,
                    });
                }
            }
        }
        let fields = self.finish_binders(base);
        if self.eat(Token::Colon) {
            binder.ty = Some(self.expr()?);
        }
        Ok(Constructor { binder, fields })
    }
}
