//! A λ. With a tuple pattern, `\(x, y) z. M` is read as `\p z. match p with (x, y) => M`.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Arm, Binder, Case, Expr, ExprId, Mode, Name, Span};
use rustc_hash::FxHashSet;

/// How much of a pattern's text names its parameter.
const LONGEST_NAME: usize = 60;

/// The `match` on a parameter, before its body is known.
struct Unpacking {
    /// The position of the parameter among the parser's binders.
    binder: usize,
    scrutinee: ExprId,
    pattern: ExprId,
}

impl Parser<'_> {
    /// What follows the `\`.
    pub(super) fn rest_of_lambda(&mut self) -> Parsed<Expr> {
        let base = self.binders.len();
        while self.binders.len() == base || self.at_binder() {
            if self.at_tuple_parameter() {
                return self.rest_with_patterns(base);
            }
            self.dotted_group(false)?;
        }
        self.expect(Token::Dot, "`.`")?;
        Ok(Expr::Lambda(self.finish_binders(base), self.expr()?))
    }

    fn at_tuple_parameter(&self) -> bool {
        use Token::*;
        self.token == OpenParen
            && matches!(
                self.lexer.clone().find(|token| *token != Ok(Name)),
                Some(Ok(Comma | Bar | Number | OpenParen | OpenBracket))
            )
    }

    /// The `match`es come after all the binders, so that those stay parameters of one function. But a
    /// binder that uses or hides a name of a pattern starts a new λ inside them.
    #[cold]
    fn rest_with_patterns(&mut self, base: usize) -> Parsed<Expr> {
        let (mut outer, mut names) = (Vec::new(), FxHashSet::<Name>::default());
        let (mut first, mut unpackings) = (base, Vec::new());
        while self.at_binder() {
            let (binder, count) = (self.binders.len(), self.tree.count());
            let unpacking = match self.at_tuple_parameter() {
                true => Some(self.tuple_parameter()?),
                false => self.dotted_group(false).map(|()| None)?,
            };
            let bound = self.binders[binder..].iter().map(|binder| binder.name);
            if bound.chain(self.tree.names_since(count)).any(|name| names.contains(&name)) {
                outer.push((first, std::mem::take(&mut unpackings)));
                (first, names) = (binder, FxHashSet::default());
            }
            if let Some((unpacking, own)) = unpacking {
                unpackings.push(unpacking);
                names.extend(own);
            }
        }
        let body = self.expr_after(Token::Dot, "`.`")?;
        let mut start = self.binders[first].span.start;
        let mut lambda = self.unpacked(first, &unpackings, body);
        for (first, unpackings) in outer.into_iter().rev() {
            let body = self.node(start, lambda);
            start = self.binders[first].span.start;
            lambda = self.unpacked(first, &unpackings, body);
        }
        Ok(lambda)
    }

    /// The λ of the binders from `first` on.
    fn unpacked(&mut self, first: usize, unpackings: &[Unpacking], mut body: ExprId) -> Expr {
        for &Unpacking { binder, scrutinee, pattern } in unpackings.iter().rev() {
            let arms = vec![Arm { pattern, body }];
            let case = Expr::Case(self.tree.push_case(Case { scrutinee, motive: None, arms }));
            body = self.node(self.binders[binder].span.start, case);
        }
        Expr::Lambda(self.finish_binders(first), body)
    }

    /// `(x, y)`, `(x, y) : T` or `((x, y) : T)`. Adds its binder, and gives the names in it too.
    fn tuple_parameter(&mut self) -> Parsed<(Unpacking, Vec<Name>)> {
        let (start, count) = (self.span.start, self.tree.count());
        self.advance();
        let (inner, mut pattern) = (self.span.start, self.field_pattern()?);
        let is_group = self.token == Token::Colon;
        if !is_group {
            pattern = self.rest_of_tuple_pattern(start, pattern)?;
        }
        let span = Span { start: if is_group { inner } else { start }, end: self.previous_end };
        let text = &self.lexer.source()[span.start as usize..span.end as usize];
        let text = text.strip_prefix('(').unwrap_or(text).chars().take(LONGEST_NAME);
        let text = text.map(|c| if c.is_whitespace() { ' ' } else { c });
        let name = self.tree.name(&std::iter::once('(').chain(text).collect::<String>());
        let scrutinee = self.tree.push_at(Expr::Name(name), span);
        let names = self.tree.names_since(count).filter(|&name| &self.tree[name] != "_").collect();
        let ty = match self.eat(Token::Colon) {
            true if is_group => Some(self.expr()?),
            true => Some(self.bare_annotation()?),
            false => None,
        };
        if is_group {
            self.expect(Token::CloseParen, "`)`")?;
        }
        self.binders.push(Binder { name, span, ty, mode: Mode::Explicit, mark: None });
        Ok((Unpacking { binder: self.binders.len() - 1, scrutinee, pattern }, names))
    }
}
