//! Data types and recursive abbreviations, and groups of them.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Binder, Constructor, Data, Definition, Expr, ItemKind, Mode};

impl Parser<'_> {
    /// What follows `data`.
    pub(super) fn data_types(&mut self) -> Parsed<ItemKind> {
        let mut group = vec![self.data()?];
        while self.eat(Token::With) {
            self.expect(Token::Data, "`data`")?;
            group.push(self.data()?);
        }
        Ok(if group.len() == 1 {
            ItemKind::Data(group.remove(0))
        } else {
            ItemKind::DataGroup(group)
        })
    }

    /// What follows `type rec`.
    pub(super) fn recursive_types(&mut self) -> Parsed<ItemKind> {
        let mut group = vec![self.recursive_type()?];
        while self.eat(Token::With) {
            self.expect(Token::Rec, "`rec`")?;
            group.push(self.recursive_type()?);
        }
        Ok(if let [only] = group[..] {
            ItemKind::Abbreviation(only)
        } else {
            ItemKind::TypeGroup(group)
        })
    }

    fn recursive_type(&mut self) -> Parsed<Definition> {
        let mut binder = self.declared_name()?;
        binder.mark = self.position_mark()?;
        let (parameters, body) = (self.parameters()?, self.expr_after(Token::Equals, "`=`")?);
        self.claim_mark(binder, Some(parameters), body)?;
        Ok(Definition { recursive: true, binder, parameters, body })
    }

    fn data(&mut self) -> Parsed<Data> {
        let mut binder = self.declared_name()?;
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
        let (mut binder, base) = (self.declared_name()?, self.binders.len());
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
