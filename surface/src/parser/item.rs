//! Items, definitions and binders.

use super::{Parsed, Parser};
use crate::error::{SyntaxError, explain};
use crate::lexer::Token;
use crate::{Binder, Binders, Definition, ExprId, Item, ItemKind, Mark, Mode, Span};

impl Parser<'_> {
    /// The next item, whose expressions replace those of the last in [`tree`](Self::tree).
    /// After an error the parser moves on to the next item.
    pub fn next_item(&mut self) -> Option<Result<Item, SyntaxError>> {
        if self.token == Token::End {
            return None;
        }
        self.tree.clear();
        self.binders.clear();
        self.domains.clear();
        self.marks.clear();
        self.declared.clear();
        let (start, keyword) = (self.span.start, self.token);
        let item = self.item().and_then(|kind| {
            self.no_stray_mark()?;
            // Stray text at the start of a line is an error of its own, and spares this item.
            if !(self.at_item()
                || self.token == Token::UnclosedComment
                || self.gap().ends_with(['\n', '\r']))
            {
                return Err(self.unexpected("the end of the item"));
            }
            Ok(Item { kind, span: Span { start, end: self.previous_end } })
        });
        Some(item.map_err(|mut error| {
            self.skip_item(keyword, &mut error);
            *error
        }))
    }

    /// Moves past the rest of an item that is in error. The later members of its group fail with it.
    fn skip_item(&mut self, keyword: Token, error: &mut SyntaxError) {
        while !self.at_item() {
            let is_member = self.token == Token::With;
            self.advance();
            if is_member
                && matches!(
                    (keyword, self.token),
                    (Token::Data, Token::Data) | (Token::Type | Token::Def, Token::Rec)
                )
            {
                self.advance();
                error.declared.extend((self.token == Token::Name).then(|| self.take_text()));
            }
        }
    }

    fn item(&mut self) -> Parsed<ItemKind> {
        let token = self.token;
        if token == Token::UnknownCommand {
            let (message, help) = explain(token, self.lexer.slice(), "");
            let error = SyntaxError { help, ..*self.error(self.span, message) };
            self.advance();
            return Err(Box::new(error));
        }
        if !token.starts_item() {
            let mut error =
                self.unexpected("`type`, `data`, `const`, `def`, `import` or a `#` command");
            // It was meant as a `def`, so its uses need no error of their own.
            if self.eat(Token::Let) {
                self.eat(Token::Rec);
                error.declared.extend((self.token == Token::Name).then(|| self.take_text()));
            }
            return Err(error);
        }
        self.advance();
        Ok(match token {
            Token::Data => self.data_types()?,
            Token::Import if self.token == Token::Name => {
                let name = self.take_text();
                ItemKind::Library(self.tree[name].into())
            }
            Token::Type if self.eat(Token::Rec) => self.recursive_types()?,
            Token::Type => {
                let binder = self.declared_name()?;
                if self.eat(Token::Colon) || self.eat(Token::DoubleColon) {
                    return Ok(ItemKind::Type(binder, self.expr()?));
                }
                let parameters = self.parameters()?;
                self.expect(Token::Equals, "`=`")?;
                ItemKind::Abbreviation(Definition {
                    recursive: false,
                    binder,
                    parameters,
                    body: self.expr()?,
                })
            }
            Token::Const => {
                let binder = self.declared_name()?;
                self.expect(Token::Colon, "`:`")?;
                ItemKind::Const(binder, self.expr()?)
            }
            Token::Def => {
                let recursive = self.eat(Token::Rec);
                let binder = self.declared_name()?;
                match self.definition(recursive, binder)? {
                    first if self.at_member(&first) => {
                        ItemKind::DefGroup(self.rest_of_group(first, Self::declared_name)?)
                    }
                    only => ItemKind::Def(only),
                }
            }
            Token::Import => {
                let path = self.lexer.slice().trim_matches('"').to_string();
                self.expect(
                    Token::String,
                    "a path in double quotes, or the name of a standard library",
                )?;
                ItemKind::Import(path)
            }
            Token::Query(query) => ItemKind::Query(query, self.expr()?),
            _ => {
                let left = self.expr()?;
                let Token::Equivalence(equal) = self.token else {
                    return Err(self.unexpected("`===` or `=/=`"));
                };
                self.advance();
                ItemKind::Assert(left, equal, self.expr()?)
            }
        })
    }

    pub(super) fn declared_name(&mut self) -> Parsed<Binder> {
        let binder = self.binder(Mode::Explicit)?;
        self.declared.push(binder.name);
        Ok(binder)
    }

    pub(super) fn binder(&mut self, mode: Mode) -> Parsed<Binder> {
        let (name, span) =
            self.name(if mode.is_stage() { "a stage variable" } else { "a name" })?;
        Ok(Binder { name, span, ty: None, mode, mark: None })
    }

    /// What follows the name in `def` and `let`.
    pub(super) fn definition(&mut self, recursive: bool, mut binder: Binder) -> Parsed<Definition> {
        if recursive {
            binder.mark = self.position_mark()?;
        }
        let parameters = self.parameters()?;
        if self.token == Token::Name {
            let mut error = self.unexpected("`=`");
            error.help = Some("a parameter is written with its type: `(x : T)`".into());
            return Err(error);
        }
        if self.eat(Token::Colon) {
            binder.ty = Some(self.expr()?);
        }
        self.expect(Token::Equals, "`=`")?;
        let body = self.expr()?;
        if recursive {
            self.claim_mark(binder, Some(parameters), body)?;
        }
        Ok(Definition { recursive, binder, parameters, body })
    }

    /// Whether `with` goes on with the group that `first` starts, or is meant to.
    pub(super) fn at_member(&self, first: &Definition) -> bool {
        self.token == Token::With
            && (first.recursive || self.lexer.clone().next() == Some(Ok(Token::Rec)))
    }

    /// `first`, and the definitions that `with rec` adds to it.
    pub(super) fn rest_of_group(
        &mut self,
        first: Definition,
        name: fn(&mut Self) -> Parsed<Binder>,
    ) -> Parsed<Vec<Definition>> {
        if !first.recursive {
            let mut error =
                self.error(self.span, "`with` follows a definition that is not recursive".into());
            error.help = Some("each function of a group has `rec`, the first one too".into());
            return Err(error);
        }
        let mut group = vec![first];
        while self.eat(Token::With) {
            self.expect(Token::Rec, "`rec`")?;
            let binder = name(self)?;
            group.push(self.definition(true, binder)?);
        }
        Ok(group)
    }

    pub(super) fn parameters(&mut self) -> Parsed<Binders> {
        let base = self.binders.len();
        loop {
            if self.eat(Token::At) {
                let binder = self.binder(Mode::Stage)?;
                self.binders.push(binder);
            } else if self.eat(Token::OpenBrace) {
                self.rest_of_braces()?;
            } else if !self.group(true)? {
                return Ok(self.finish_binders(base));
            }
        }
    }

    /// What follows the brace in `{x y : T}` or `{@a b}`.
    fn rest_of_braces(&mut self) -> Parsed<()> {
        if self.token != Token::At {
            self.names_and_type(Mode::Implicit, true)?;
        } else {
            while self.eat(Token::At) {
                self.names(Mode::ImplicitStage)?;
            }
        }
        self.expect(Token::CloseBrace, "`}`")
    }

    /// The binders of a Π, up to and with the dot.
    pub(super) fn pi_binders(&mut self) -> Parsed<Binders> {
        let base = self.binders.len();
        while self.binders.len() == base || self.at_binder() {
            self.dotted_group(true)?;
        }
        self.expect(Token::Dot, "`.`")?;
        Ok(self.finish_binders(base))
    }

    pub(super) fn at_binder(&self) -> bool {
        matches!(self.token, Token::Name | Token::Bang | Token::OpenParen | Token::OpenBrace)
    }

    /// Binders of a λ or Π that share an annotation, or have none.
    pub(super) fn dotted_group(&mut self, need_types: bool) -> Parsed<()> {
        if !self.group(need_types)? {
            self.annotated_names(Mode::Explicit, need_types, Self::bare_annotation)?;
        }
        Ok(())
    }

    /// The binders of a Λ or ∀, up to and with the dot.
    pub(super) fn stage_binders(&mut self) -> Parsed<Binders> {
        let base = self.binders.len();
        while self.binders.len() == base || matches!(self.token, Token::Name | Token::OpenBrace) {
            if self.eat(Token::OpenBrace) {
                self.names(Mode::ImplicitStage)?;
                self.expect(Token::CloseBrace, "`}`")?;
            } else {
                self.names(Mode::Stage)?;
            }
        }
        self.expect(Token::Dot, "`.`")?;
        Ok(self.finish_binders(base))
    }

    /// `(x y : T)` or `{x y : T}`, if one is next.
    fn group(&mut self, need_type: bool) -> Parsed<bool> {
        if self.eat(Token::OpenParen) {
            self.names_and_type(Mode::Explicit, true)?;
            self.expect(Token::CloseParen, "`)`")?;
        } else if self.eat(Token::OpenBrace) {
            self.names_and_type(Mode::Implicit, need_type)?;
            self.expect(Token::CloseBrace, "`}`")?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    pub(super) fn names_and_type(&mut self, mode: Mode, need_type: bool) -> Parsed<()> {
        self.annotated_names(mode, need_type, Self::expr)
    }

    #[inline(always)]
    fn annotated_names(
        &mut self,
        mode: Mode,
        need_type: bool,
        annotation: impl FnOnce(&mut Self) -> Parsed<ExprId>,
    ) -> Parsed<()> {
        let base = self.binders.len();
        self.names(mode)?;
        if need_type || self.token == Token::Colon {
            self.expect(Token::Colon, "`:`")?;
            let ty = Some(annotation(self)?);
            self.binders[base..].iter_mut().for_each(|binder| binder.ty = ty);
        }
        Ok(())
    }

    fn names(&mut self, mode: Mode) -> Parsed<()> {
        loop {
            let mark = (!mode.is_stage() && self.eat(Token::Bang)).then_some(Mark::This);
            let binder = Binder { mark, ..self.binder(mode)? };
            self.marks.extend(mark.map(|_| binder.span));
            self.binders.push(binder);
            if !matches!(self.token, Token::Name | Token::Bang) {
                return Ok(());
            }
        }
    }

    pub(super) fn finish_binders(&mut self, base: usize) -> Binders {
        let binders = self.tree.push_binders(&self.binders[base..]);
        self.binders.truncate(base);
        binders
    }
}
