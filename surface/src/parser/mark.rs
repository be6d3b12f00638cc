//! The mark `!`, which names the guard of a recursive function and means nothing elsewhere.

use super::{Parsed, Parser};
use crate::lexer::Token;
use crate::{Binder, Binders, Expr, ExprId, Mark};

impl Parser<'_> {
    /// `!2` or `!_` after the name of a recursive function, if one is next.
    pub(super) fn position_mark(&mut self) -> Parsed<Option<Mark>> {
        const LAST: u32 = 1_000_000_000;
        if !self.eat(Token::Bang) {
            return Ok(None);
        }
        let mark = match (self.token, self.lexer.slice()) {
            (Token::Name, "_") => Mark::Never,
            (Token::Number, digits) if let Ok(position @ 1..=LAST) = digits.parse() => {
                Mark::Position(position)
            }
            _ => return Err(self.unexpected("the position of a parameter, from 1, or `_`")),
        };
        self.advance();
        Ok(Some(mark))
    }

    /// Accepts one mark on `function`, its `parameters`, or the λs that its `body` starts with.
    pub(super) fn claim_mark(
        &mut self,
        function: Binder,
        parameters: Option<Binders>,
        mut body: ExprId,
    ) -> Parsed<()> {
        if self.marks.is_empty() {
            return Ok(());
        }
        let mut groups = Vec::from_iter(parameters);
        while let Expr::Lambda(binders, inner) = self.tree[body] {
            groups.push(binders);
            body = inner;
        }
        let binders =
            std::iter::once(&function).chain(groups.iter().flat_map(|&group| &self.tree[group]));
        let mut marked = binders.filter(|binder| binder.mark.is_some()).map(|binder| binder.span);
        let (first, second) = (marked.next(), marked.next());
        if let Some(second) = second {
            return Err(self
                .error(second, "a function has only one guard, and this is a second `!`".into()));
        }
        if let Some(position) = self.marks.iter().rposition(|&mark| Some(mark) == first) {
            self.marks.remove(position);
        }
        Ok(())
    }

    pub(super) fn no_stray_mark(&mut self) -> Parsed<()> {
        let message = "`!` marks a parameter of a recursive function, and this is not one";
        self.marks.first().map_or(Ok(()), |&mark| Err(self.error(mark, message.into())))
    }
}
