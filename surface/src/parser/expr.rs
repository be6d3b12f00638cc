//! Expressions, from the loosest form to the tightest.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{BinaryOp, Binder, Binders, Expr, ExprId, Mode, Motive, Staging};

/// What stands before an arrow.
pub(super) enum Domain {
    Type(ExprId),
    Binders(Binders),
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<ExprId> {
        self.nested(|parser| {
            let base = parser.domains.len();
            let mut expr = loop {
                let start = parser.span.start;
                if parser.token == Token::OpenBrace {
                    let binders = parser.parameters()?;
                    parser.domains.push((start, Domain::Binders(binders)));
                    parser.expect(Token::Arrow, "`->`")?;
                    continue;
                }
                if let Some(form) = parser.open_form()? {
                    break form;
                }
                let left = parser.binary(1)?;
                if !parser.eat(Token::Arrow) {
                    break left;
                }
                let domain = parser.as_binders(left).map_or(Domain::Type(left), Domain::Binders);
                parser.domains.push((start, domain));
            };
            while parser.domains.len() > base
                && let Some((start, domain)) = parser.domains.pop()
            {
                let arrow = match domain {
                    Domain::Type(ty) => Expr::Arrow(ty, expr),
                    Domain::Binders(binders) => Expr::Pi(binders, expr),
                };
                expr = parser.node(start, arrow);
            }
            Ok(expr)
        })
    }

    /// `(x y : T)` is read as an annotated term, until an arrow shows that it binds.
    #[inline(always)]
    pub(super) fn as_binders(&mut self, mut groups: ExprId) -> Option<Binders> {
        let base = self.binders.len();
        let complete = 'groups: loop {
            let (earlier, group) = self.last_argument(groups);
            let Expr::Annotated(names, ty) = self.tree[group] else { break false };
            let mut names = Some(names);
            while let Some((before, last)) = names.map(|names| self.last_argument(names)) {
                let Expr::Name(name) = self.tree[last] else { break 'groups false };
                self.binders.push(Binder {
                    name,
                    span: self.tree.span(last),
                    ty: Some(ty),
                    mode: Mode::Explicit,
                    mark: None,
                });
                names = before;
            }
            let Some(earlier) = earlier else { break true };
            groups = earlier;
        };
        if !complete {
            self.binders.truncate(base);
            return None;
        }
        self.binders[base..].reverse();
        Some(self.finish_binders(base))
    }

    fn last_argument(&self, expr: ExprId) -> (Option<ExprId>, ExprId) {
        if let Expr::App(function, argument) = self.tree[expr] {
            (Some(function), argument)
        } else {
            (None, expr)
        }
    }

    /// A form that reaches as far right as it can, if one is next.
    #[inline(always)]
    fn open_form(&mut self) -> Parsed<Option<ExprId>> {
        use Token::*;
        let (start, token) = (self.span.start, self.token);
        if !matches!(token, Lambda | StageLambda | Pi | Forall | Fix | Let | Match | If) {
            return Ok(None);
        }
        self.advance();
        let form = self.rest_of_form(token)?;
        Ok(Some(self.node(start, form)))
    }

    #[inline(never)]
    fn rest_of_form(&mut self, keyword: Token) -> Parsed<Expr> {
        Ok(match keyword {
            Token::Lambda => self.rest_of_lambda()?,
            Token::StageLambda => Expr::Lambda(self.stage_binders()?, self.expr()?),
            Token::Pi => Expr::Pi(self.pi_binders()?, self.expr()?),
            Token::Forall => Expr::Pi(self.stage_binders()?, self.expr()?),
            Token::Fix => {
                let mut binder = self.binder(Mode::Explicit)?;
                binder.mark = self.position_mark()?;
                if self.eat(Token::Colon) {
                    binder.ty = Some(self.bare_annotation()?);
                }
                let (binders, body) =
                    (self.tree.push_binders(&[binder]), self.expr_after(Token::Dot, "`.`")?);
                self.claim_mark(binder, None, body)?;
                Expr::Fix(binders, body)
            }
            Token::Let if self.at_let_pattern() => self.rest_of_pattern_let()?,
            Token::Let => {
                let (recursive, binder) = (self.eat(Token::Rec), self.binder(Mode::Explicit)?);
                let definition = self.definition(recursive, binder)?;
                if self.at_member(&definition) {
                    let group =
                        self.rest_of_group(definition, |this| this.binder(Mode::Explicit))?;
                    let group = self.tree.push_definitions(&group);
                    return Ok(Expr::LetGroup(group, self.expr_after(Token::In, "`in`")?));
                }
                Expr::Let(
                    self.tree.push_definition(definition),
                    self.expr_after(Token::In, "`in`")?,
                )
            }
            Token::If => {
                let test = self.expr()?;
                Expr::If(
                    test,
                    self.expr_after(Token::Then, "`then`")?,
                    self.expr_after(Token::Else, "`else`")?,
                )
            }
            _ => self.rest_of_match()?,
        })
    }

    #[inline(never)]
    fn rest_of_match(&mut self) -> Parsed<Expr> {
        let scrutinee = self.expr()?;
        if self.eat(Token::With) {
            return self.arms(scrutinee, None);
        }
        self.expect(Token::As, "`with` or `as`")?;
        let size = self.binder(Mode::Explicit)?;
        let family = if self.eat(Token::In) { Some(self.pattern()?) } else { None };
        let motive = self.expr_after(Token::Return, "`return`")?;
        self.expect(Token::With, "`with`")?;
        if family.is_some() || self.token != Token::Number {
            return self.arms(scrutinee, Some(Motive { scrutinee: size, family, result: motive }));
        }
        self.digit("0")?;
        let zero = self.expr_after(Token::FatArrow, "`=>`")?;
        self.expect(Token::Bar, "`|`")?;
        let smaller = self.binder(Mode::Explicit)?;
        self.expect(Token::Operator(BinaryOp::Add), "`+ 1`")?;
        self.digit("1")?;
        let successor = self.expr_after(Token::FatArrow, "`=>`")?;
        let parts = self.tree.push_match_parts([scrutinee, motive, zero, successor]);
        Ok(Expr::Match(self.tree.push_binders(&[size, smaller]), parts))
    }

    fn digit(&mut self, digit: &str) -> Parsed<()> {
        let expected = format!("`{digit}`");
        if self.lexer.slice() == digit {
            self.expect(Token::Number, &expected)
        } else {
            Err(self.unexpected(&expected))
        }
    }

    pub(super) fn expr_after(&mut self, token: Token, expected: &str) -> Parsed<ExprId> {
        self.expect(token, expected)?;
        self.expr()
    }

    #[inline(always)]
    fn binary(&mut self, loosest: u8) -> Parsed<ExprId> {
        let (start, left) = (self.span.start, self.unary()?);
        if matches!(self.token, Token::Operator(_)) {
            self.operators(start, left, loosest)
        } else {
            Ok(left)
        }
    }

    #[inline(never)]
    fn operators(&mut self, start: u32, mut left: ExprId, loosest: u8) -> Parsed<ExprId> {
        while let Token::Operator(operator) = self.token
            && operator.precedence() >= loosest
        {
            self.advance();
            let right = self.binary(operator.precedence() + 1)?;
            left = self.node(start, Expr::Binary(operator, left, right));
        }
        Ok(left)
    }

    #[inline(always)]
    fn unary(&mut self) -> Parsed<ExprId> {
        let start = self.span.start;
        if !self.eat(Token::Operator(BinaryOp::Sub)) {
            return self.application();
        }
        let operand = self.nested(Self::unary)?;
        Ok(self.node(start, Expr::Negate(operand)))
    }

    fn application(&mut self) -> Parsed<ExprId> {
        let start = self.span.start;
        if self.eat(Token::Operator(BinaryOp::Mul)) {
            return Ok(self.node(start, Expr::Star));
        }
        if self.eat(Token::Code) {
            let code = Expr::Staged(
                Staging::Code,
                Some(self.stage_name()?),
                self.nested(Self::application)?,
            );
            return Ok(self.node(start, code));
        }
        let mut function = self.prefix()?;
        loop {
            use Token::*;
            let application = match self.token {
                Name | Number | OpenParen | OpenBracket | Quote | Splice | Percent | Tilde
                | Run | String | Character => {
                    // Made here, the node is known to be no numeral.
                    let argument = self.prefix()?;
                    function = self.node(start, Expr::App(function, argument));
                    continue;
                }
                OpenBrace => {
                    let argument = self.expr_after(OpenBrace, "`{`")?;
                    self.expect(CloseBrace, "`}`")?;
                    Expr::ImplicitApp(function, argument)
                }
                At | Epsilon => Expr::StageApp(function, self.stage_argument()?),
                _ => return Ok(function),
            };
            function = self.node(start, application);
        }
    }

    #[inline(never)]
    fn stage_argument(&mut self) -> Parsed<crate::Exprs> {
        let mut names = Vec::new();
        self.eat(Token::At);
        if self.eat(Token::OpenParen) {
            while !self.eat(Token::CloseParen) {
                if !self.eat(Token::Epsilon) {
                    names.push(self.stage_name()?);
                }
            }
        } else if !self.eat(Token::Epsilon) {
            names.push(self.stage_name()?);
        }
        Ok(self.tree.push_exprs(&names))
    }

    fn stage_name(&mut self) -> Parsed<ExprId> {
        let (name, span) = self.name("a stage variable")?;
        Ok(self.node(span.start, Expr::Name(name)))
    }

    #[inline(always)]
    pub(super) fn prefix(&mut self) -> Parsed<ExprId> {
        if self.token != Token::Name {
            return self.compound_prefix();
        }
        let (start, name) = (self.span.start, self.take_text());
        Ok(self.node(start, Expr::Name(name)))
    }

    fn compound_prefix(&mut self) -> Parsed<ExprId> {
        let (start, token) = (self.span.start, self.token);
        let expr = match token {
            Token::Number => self.number(),
            Token::String | Token::Character => self.text_literal()?,
            Token::OpenParen => {
                let inner = self.expr_after(Token::OpenParen, "`(`")?;
                if self.token == Token::Comma {
                    return self.rest_of_tuple(start, inner);
                }
                let ty = if self.eat(Token::Colon) || self.eat(Token::DoubleColon) {
                    Some(self.expr()?)
                } else {
                    None
                };
                self.expect(Token::CloseParen, "`)`")?;
                let Some(ty) = ty else { return Ok(inner) };
                Expr::Annotated(inner, ty)
            }
            Token::OpenBracket => self.list(Self::expr)?,
            Token::Quote | Token::Splice | Token::Percent | Token::Tilde | Token::Run => {
                self.staged(token)?
            }
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.node(start, expr))
    }

    #[inline(never)]
    fn rest_of_tuple(&mut self, start: u32, first: ExprId) -> Parsed<ExprId> {
        let mut parts = vec![first];
        while self.eat(Token::Comma) {
            parts.push(self.expr()?);
        }
        self.expect(Token::CloseParen, "`,` or `)`")?;
        let tuple = Expr::Tuple(self.tree.push_exprs(&parts));
        Ok(self.node(start, tuple))
    }

    #[inline(never)]
    fn staged(&mut self, keyword: Token) -> Parsed<Expr> {
        self.advance();
        Ok(match keyword {
            Token::Quote => Expr::Staged(Staging::Quote, Some(self.stage_name()?), self.operand()?),
            Token::Splice => {
                Expr::Staged(Staging::Splice, Some(self.stage_name()?), self.operand()?)
            }
            Token::Percent => Expr::Staged(Staging::Csp, Some(self.stage_name()?), self.operand()?),
            Token::Tilde => Expr::Staged(Staging::Splice, None, self.operand()?),
            _ => Expr::StageApp(self.operand()?, self.tree.push_exprs(&[])),
        })
    }

    fn operand(&mut self) -> Parsed<ExprId> {
        if self.token == Token::OpenParen {
            return self.prefix();
        }
        self.open_form()?.map_or_else(|| self.nested(Self::prefix), Ok)
    }

    /// `[a, b]`, perhaps with a last comma.
    #[inline(never)]
    pub(super) fn list(&mut self, element: impl Fn(&mut Self) -> Parsed<ExprId>) -> Parsed<Expr> {
        self.advance();
        let mut elements = Vec::new();
        while !self.eat(Token::CloseBracket) {
            elements.push(element(self)?);
            if self.token != Token::CloseBracket {
                self.expect(Token::Comma, "`,` or `]`")?;
            }
        }
        Ok(Expr::Vector(self.tree.push_exprs(&elements)))
    }
}
