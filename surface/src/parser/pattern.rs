//! Patterns, and the `match` and `let` that have them.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Arm, BinaryOp, Case, Expr, ExprId, Motive};

const MINUS: Token = Token::Operator(BinaryOp::Sub);

impl Parser<'_> {
    /// What follows `with`.
    pub(super) fn arms(&mut self, scrutinee: ExprId, motive: Option<Motive>) -> Parsed<Expr> {
        let mut arms = Vec::new();
        let mut has_arm = self.eat(Token::Bar) || self.at_pattern() || self.token == MINUS;
        while has_arm {
            arms.push(Arm {
                pattern: self.alternatives()?,
                body: self.expr_after(Token::FatArrow, "`=>`")?,
            });
            has_arm = self.eat(Token::Bar);
        }
        Ok(Expr::Case(self.tree.push_case(Case { scrutinee, motive, arms })))
    }

    /// Whether what follows `let` is a pattern, and not a name with its parameters.
    pub(super) fn at_let_pattern(&self) -> bool {
        use Token::*;
        if self.token != Name {
            return matches!(self.token, OpenParen | OpenBracket);
        }
        let mut ahead = self.lexer.clone().map(|token| token.unwrap_or(Unknown));
        match ahead.next() {
            Some(Name | Number | String | Character | OpenBracket) => true,
            Some(OpenParen | OpenBrace) => {
                !matches!(ahead.find(|&token| token != Name), Some(Colon | At | Bang))
            }
            _ => false,
        }
    }

    /// What follows `let` in `let (x, y) = M in N`.
    pub(super) fn rest_of_pattern_let(&mut self) -> Parsed<Expr> {
        let (pattern, scrutinee) = (self.pattern()?, self.expr_after(Token::Equals, "`=`")?);
        let arms = vec![Arm { pattern, body: self.expr_after(Token::In, "`in`")? }];
        Ok(Expr::Case(self.tree.push_case(Case { scrutinee, motive: None, arms })))
    }

    fn at_pattern(&self) -> bool {
        use Token::*;
        matches!(self.token, Name | Number | String | Character | OpenParen | OpenBracket)
    }

    /// `p | q | …`, or one pattern.
    fn alternatives(&mut self) -> Parsed<ExprId> {
        let (start, first) = (self.span.start, self.pattern()?);
        if self.token != Token::Bar {
            return Ok(first);
        }
        let mut all = vec![first];
        while self.eat(Token::Bar) {
            all.push(self.pattern()?);
        }
        let alternatives = Expr::Alternatives(self.tree.push_exprs(&all));
        Ok(self.node(start, alternatives))
    }

    fn pattern_number(&mut self) -> Parsed<ExprId> {
        if self.token == Token::Number { self.prefix() } else { Err(self.unexpected("a number")) }
    }

    pub(super) fn pattern(&mut self) -> Parsed<ExprId> {
        let start = self.span.start;
        if self.eat(MINUS) {
            let negative = Expr::Negate(self.pattern_number()?);
            return Ok(self.node(start, negative));
        }
        self.nested(|parser| {
            let (is_name, mut pattern) = (parser.token == Token::Name, parser.pattern_atom()?);
            if is_name && parser.eat(Token::Operator(BinaryOp::Add)) {
                let sum = parser.pattern_number()?;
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
    pub(super) fn field_pattern(&mut self) -> Parsed<ExprId> {
        let (start, pattern) = (self.span.start, self.alternatives()?);
        if !(matches!(self.tree[pattern], Expr::Name(_)) && self.eat(Token::Equals)) {
            return Ok(pattern);
        }
        let declared = Expr::Declared(pattern, self.expr()?);
        Ok(self.node(start, declared))
    }

    fn pattern_atom(&mut self) -> Parsed<ExprId> {
        let start = self.span.start;
        if matches!(self.token, Token::Name | Token::Number | Token::String | Token::Character) {
            return self.prefix();
        }
        if self.token == Token::OpenBracket {
            let list = self.list(Self::alternatives)?;
            return Ok(self.node(start, list));
        }
        self.expect(Token::OpenParen, "a pattern")?;
        let first = self.field_pattern()?;
        self.rest_of_tuple_pattern(start, first)
    }

    pub(super) fn rest_of_tuple_pattern(&mut self, start: u32, first: ExprId) -> Parsed<ExprId> {
        let mut parts = vec![first];
        while self.eat(Token::Comma) {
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
