//! The layout of each form. The item is known to parse, so its keywords and brackets show its shape.

use super::writer::{Doc, Gap, Writer};
use crate::BinaryOp;
use crate::lexer::Token::{self, *};
use pretty::DocAllocator;

const INDENT: usize = 2;
/// What a declaration goes on with before its `=`, to stand apart from its body.
const HEAD_INDENT: usize = 4;

fn ends_expr(token: Token) -> bool {
    matches!(
        token,
        End | CloseParen | CloseBrace | CloseBracket | Comma | Dot | Bar | Equals | FatArrow
    ) || matches!(token, In | Then | Else | As | Return | With)
}

/// From 0, the loosest.
fn level(token: Token) -> Option<u8> {
    match token {
        Colon | DoubleColon | Equivalence(_) => Some(0),
        Arrow => Some(1),
        Operator(operator) => Some(2 + operator.precedence()),
        _ => None,
    }
}

impl<'d> Writer<'d> {
    pub(super) fn item(mut self) -> Doc<'d> {
        let (keyword, mut doc) = (self.peek(), self.word());
        if matches!(keyword, Query(_) | Assert) && matches!(self.peek(), Let | If | Match) {
            doc += self.body();
        } else {
            let indent =
                if matches!(keyword, Query(_) | Assert | Const) { INDENT } else { HEAD_INDENT };
            doc += self.inline(Gap::Space, |this| this.operators(0, indent));
        }
        while self.peek() != End {
            if self.peek() == With {
                doc += self.after(Gap::NewLine);
                if self.peek() == Data {
                    doc += self.after(Gap::Space).nest(INDENT as isize);
                }
                doc += self.inline(Gap::Space, |this| this.operators(0, HEAD_INDENT));
                continue;
            }
            doc += self.after(Gap::Space).nest(INDENT as isize);
            doc += if keyword == Data { self.constructors() } else { self.body() };
        }
        doc
    }

    fn constructors(&mut self) -> Doc<'d> {
        let mut doc = self.arena.nil();
        while self.peek() != End {
            doc += self.gap(Gap::Line) + self.bar() + self.expr();
            if !matches!(self.peek(), Bar | End) {
                break;
            }
        }
        doc.nest(INDENT as isize).group()
    }

    fn bar(&mut self) -> Doc<'d> {
        if self.peek() == Bar { self.word() + self.gap(Gap::Space) } else { self.arena.nil() }
    }

    /// What `part` reads, after a gap that only a comment breaks.
    fn inline(&mut self, gap: Gap, part: impl FnOnce(&mut Self) -> Doc<'d>) -> Doc<'d> {
        self.gap(gap).nest(INDENT as isize) + part(self)
    }

    /// What `part` reads: on this line if it fits, or if it is a block whose start does, and else on the next.
    fn following(&mut self, indent: usize, part: impl FnOnce(&mut Self) -> Doc<'d>) -> Doc<'d> {
        let (is_block, gap, doc) = (self.is_at_block(), self.gap(Gap::Line), part(self));
        if is_block {
            self.hang(indent, gap.group(), doc)
        } else {
            self.hang(indent, gap, doc).group()
        }
    }

    fn body(&mut self) -> Doc<'d> {
        self.following(INDENT, Self::expr)
    }

    /// Whether a function, a list, or a long form in brackets is next, perhaps quoted.
    fn is_at_block(&self) -> bool {
        let (mut at, mut is_bracketed) = (0, false);
        while at < 8 {
            at += match self.ahead(at) {
                Quote | Splice | Percent => 2,
                Tilde | Run => 1,
                OpenParen if self.is_on_new_line(at + 1) => return true,
                OpenParen => {
                    is_bracketed = true;
                    1
                }
                Lambda | StageLambda | Fix | OpenBracket => return true,
                token => return is_bracketed && matches!(token, Let | If | Match),
            };
        }
        false
    }

    fn expr(&mut self) -> Doc<'d> {
        self.deeper(|this| this.operators(0, INDENT))
    }

    /// The level of the next token, if it joins two operands. A `*` without a second is the kind.
    fn operator(&self) -> Option<u8> {
        let next = self.ahead(1);
        let is_star = self.peek() == Operator(BinaryOp::Mul)
            && (ends_expr(next) || level(next).is_some_and(|level| level < 2));
        level(self.peek()).filter(|_| !is_star)
    }

    /// A line breaks after an arrow, and before any other operator.
    fn operators(&mut self, loosest: u8, indent: usize) -> Doc<'d> {
        let mut doc = self.application(indent);
        while let Some(level) = self.operator().filter(|&level| level >= loosest) {
            let operand = |this: &mut Self| this.operators(level + 1, INDENT);
            if self.peek() == Arrow {
                doc += self.after(Gap::Space) + self.following(indent, operand);
                continue;
            }
            let gap = self.gap(if self.is_on_new_line(1) { Gap::NewLine } else { Gap::Line });
            let operator = self.word();
            let (is_block, rest) =
                (self.is_at_block(), operator + self.inline(Gap::Space, operand));
            doc += if is_block {
                self.hang(indent, gap.group(), rest)
            } else {
                self.hang(indent, gap, rest).group()
            };
        }
        doc
    }

    fn application(&mut self, indent: usize) -> Doc<'d> {
        let mut doc = self.operand();
        while !ends_expr(self.peek()) && self.operator().is_none() {
            doc += self.following(if self.is_at_link() { 0 } else { indent }, Self::operand);
        }
        doc
    }

    fn operand(&mut self) -> Doc<'d> {
        let prefixed = |this: &mut Self, gap| this.inline(gap, |this| this.deeper(Self::operand));
        let after_symbol = if self.is_keyword() { Gap::Space } else { Gap::Nothing };
        match self.peek() {
            token if ends_expr(token) => self.arena.nil(),
            OpenParen | OpenBrace | OpenBracket => self.brackets(),
            Lambda | StageLambda | Pi | Forall | Fix => {
                self.word()
                    + self.inline(after_symbol, Self::expr)
                    + self.inline(Gap::Nothing, Self::word)
                    + self.body()
            }
            Let => self.lets(),
            If => self.ifs(),
            Match => self.arms(),
            Quote | Splice | Percent | Code => {
                self.word() + self.inline(after_symbol, Self::word) + prefixed(self, Gap::Space)
            }
            // Two would start a comment.
            Operator(BinaryOp::Sub) if self.ahead(1) == self.peek() => {
                self.word() + prefixed(self, Gap::Space)
            }
            Tilde | At | Bang | Operator(BinaryOp::Sub) | Run | Rec => {
                self.word() + prefixed(self, after_symbol)
            }
            _ => self.word(),
        }
    }

    fn brackets(&mut self) -> Doc<'d> {
        let (bracket, open) = (self.peek(), self.word());
        if matches!(self.peek(), CloseParen | CloseBracket) {
            return open + self.closing(Gap::Nothing, INDENT);
        }
        let gap = self.gap(match self.peek() {
            // `{-` would start a comment.
            Operator(BinaryOp::Sub) if bracket == OpenBrace => Gap::Space,
            Let | If | Match => Gap::LineOrNothing,
            _ if self.is_on_new_line(0) => Gap::LineOrNothing,
            _ => Gap::Nothing,
        });
        let (first, mut rest, mut last_gap) = (self.expr(), self.arena.nil(), Gap::Nothing);
        while !matches!(self.peek(), CloseParen | CloseBrace | CloseBracket | End) {
            let separator =
                self.after(if self.peek() == Comma { Gap::Nothing } else { Gap::Space });
            if self.peek() == CloseBracket {
                rest += separator;
                if self.is_on_new_line(0) {
                    last_gap = Gap::NewLine;
                }
                break;
            }
            rest += separator + (self.gap(Gap::Line) + self.expr()).group();
        }
        open + (self.hang(INDENT, gap, first) + rest.nest(self.indent(INDENT))).group()
            + self.closing(last_gap, INDENT)
    }

    fn lets(&mut self) -> Doc<'d> {
        let mut doc = self.arena.nil();
        // No expression starts with `with`, so here it is that of a group.
        while matches!(self.peek(), Let | With) {
            doc += self.word()
                + self
                    .inline(Gap::Space, |this| this.deeper(|this| this.operators(0, HEAD_INDENT)));
            doc += self.after(Gap::Space) + self.body();
            if self.peek() != With {
                doc += self.after(Gap::Space);
            }
            doc += self.gap(Gap::Line);
        }
        (doc + self.expr()).group()
    }

    fn ifs(&mut self) -> Doc<'d> {
        let mut doc = self.arena.nil();
        loop {
            doc += self.word() + self.inline(Gap::Space, Self::expr);
            doc += self.after(Gap::Line).group() + self.body() + self.after(Gap::Line);
            if self.peek() != If {
                return (doc + self.body()).group();
            }
            doc += self.gap(Gap::Space);
        }
    }

    /// The pattern of an arm. A line breaks before a `|`.
    fn alternatives(&mut self) -> Doc<'d> {
        let mut doc = self.expr();
        while self.peek() == Bar {
            doc += (self.gap(Gap::Line) + self.bar() + self.expr()).group();
        }
        doc
    }

    fn arms(&mut self) -> Doc<'d> {
        let mut doc = self.word() + self.inline(Gap::Space, Self::expr);
        while !matches!(self.peek(), With | End) {
            doc += self.after(Gap::Space) + self.inline(Gap::Space, Self::expr);
        }
        doc += self.after(Gap::Space);
        let arm = |this: &mut Self| {
            this.bar() + this.alternatives() + this.after(Gap::Space) + this.body()
        };
        if matches!(
            self.peek(),
            Name | Number | String | Character | OpenParen | OpenBracket | Operator(BinaryOp::Sub)
        ) {
            doc += (self.gap(Gap::Line) + arm(self)).nest(self.indent(INDENT));
        }
        while self.peek() == Bar {
            doc += self.gap(Gap::Line) + arm(self);
        }
        doc.group()
    }
}
