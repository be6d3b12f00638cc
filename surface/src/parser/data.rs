//! Data declarations, `match` with patterns, and the patterns.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Arm, BinaryOp, Binder, Case, Constructor, Data, Expr, ExprId, Mode, Motive};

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

    /// What follows `with`.
    pub(super) fn arms(&mut self, scrutinee: ExprId, motive: Option<Motive>) -> Parsed<Expr> {
        let mut arms = Vec::new();
        let mut has_arm = self.eat(Token::Bar) || self.at_pattern();
        while has_arm {
            arms.push(Arm {
                pattern: self.pattern()?,
                body: self.expr_after(Token::FatArrow, "`=>`")?,
            });
            has_arm = self.eat(Token::Bar);
        }
        Ok(Expr::Case(self.tree.push_case(Case { scrutinee, motive, arms })))
    }

    /// What follows `let` in `let (x, y) = M in N`.
    pub(super) fn rest_of_pattern_let(&mut self) -> Parsed<Expr> {
        let (pattern, scrutinee) = (self.pattern()?, self.expr_after(Token::Equals, "`=`")?);
        let arms = vec![Arm { pattern, body: self.expr_after(Token::In, "`in`")? }];
        Ok(Expr::Case(self.tree.push_case(Case { scrutinee, motive: None, arms })))
    }

    fn at_pattern(&self) -> bool {
        matches!(self.token, Token::Name | Token::Number | Token::OpenParen | Token::OpenBracket)
    }

    pub(super) fn pattern(&mut self) -> Parsed<ExprId> {
        self.nested(|parser| {
            let (start, is_name, mut pattern) =
                (parser.span.start, parser.token == Token::Name, parser.pattern_atom()?);
            if is_name && parser.eat(Token::Operator(BinaryOp::Add)) {
                let sum = if parser.token == Token::Number {
                    parser.prefix()?
                } else {
                    return Err(parser.unexpected("a number"));
                };
                return Ok(parser.node(start, Expr::Binary(BinaryOp::Add, pattern, sum)));
            }
            while is_name && (parser.at_pattern() || parser.token == Token::OpenBrace) {
                let application = if parser.eat(Token::OpenBrace) {
                    let field = parser.field_pattern()?;
                    parser.expect(Token::CloseBrace, "`}`")?;
                    Expr::ImplicitApp(pattern, field)
                } else {
                    Expr::App(pattern, parser.pattern_atom()?)
                };
                pattern = parser.node(start, application);
            }
            Ok(pattern)
        })
    }

    /// A pattern in brackets, or `y = t`.
    fn field_pattern(&mut self) -> Parsed<ExprId> {
        let (start, pattern) = (self.span.start, self.pattern()?);
        if !(matches!(self.tree[pattern], Expr::Name(_)) && self.eat(Token::Equals)) {
            return Ok(pattern);
        }
        let declared = Expr::Declared(pattern, self.expr()?);
        Ok(self.node(start, declared))
    }

    fn pattern_atom(&mut self) -> Parsed<ExprId> {
        let start = self.span.start;
        if matches!(self.token, Token::Name | Token::Number) {
            return self.prefix();
        }
        let mut parts = Vec::new();
        if self.eat(Token::OpenBracket) {
            self.expect(Token::CloseBracket, "`]`: other vectors are matched with `cons`")?;
            let empty = Expr::Vector(self.tree.push_exprs(&parts));
            return Ok(self.node(start, empty));
        }
        self.expect(Token::OpenParen, "a pattern")?;
        while parts.is_empty() || self.eat(Token::Comma) {
            parts.push(self.field_pattern()?);
        }
        self.expect(Token::CloseParen, "`)`")?;
        if let [only] = parts[..] {
            return Ok(only);
        }
        let tuple = Expr::Tuple(self.tree.push_exprs(&parts));
        Ok(self.node(start, tuple))
    }
}
