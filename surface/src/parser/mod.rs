//! A recursive-descent parser that yields one item at a time.

mod data;
mod expr;
mod float;
mod item;
mod lambda;
mod mark;
mod pattern;
mod text;

use crate::error::{SyntaxError, explain};
use crate::lexer::Token;
use crate::{Binder, Expr, ExprId, Name, Span, Tree};
use logos::{Lexer, Logos};
use unicode_normalization::UnicodeNormalization;

/// How deep expressions may nest, unless [`Parser::max_nesting`] says otherwise.
pub const DEFAULT_MAX_NESTING: usize = 500_000;

const RECENT_NAMES: usize = 1024;

/// A hash of the length, both ends and the middle of a token.
#[inline]
fn recent_slot(text: &[u8]) -> usize {
    let bytes = [0, text.len() / 4, text.len() / 2, text.len() - 1].map(|position| text[position]);
    let mixed = (u32::from_le_bytes(bytes) ^ (text.len() as u32) << 4).wrapping_mul(0x9e37_79b9);
    (mixed >> 22) as usize % RECENT_NAMES
}

/// `==`, without a call for the short texts that names are.
#[inline(always)]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len()
        && match a.len() {
            1..=3 => [0, a.len() / 2, a.len() - 1].iter().all(|&at| a[at] == b[at]),
            4..=8 => {
                (a.first_chunk::<4>(), a.last_chunk::<4>()) == (b.first_chunk(), b.last_chunk())
            }
            9..=16 => {
                (a.first_chunk::<8>(), a.last_chunk::<8>()) == (b.first_chunk(), b.last_chunk())
            }
            _ => a == b,
        }
}

type Parsed<T> = Result<T, Box<SyntaxError>>;

/// Parses a source text of less than 4 GiB.
pub struct Parser<'t> {
    lexer: Lexer<'t, Token>,
    token: Token,
    span: Span,
    /// Where the last token ended.
    previous_end: u32,
    tree: Tree,
    /// The binders of the forms being parsed, until each run is complete.
    binders: Vec<Binder>,
    /// Likewise the domains of arrows, with where each starts.
    domains: Vec<(u32, expr::Domain)>,
    /// The parameters with a `!` that no recursive function has claimed yet.
    marks: Vec<Span>,
    /// Names that were met lately. Most are met again, and this spares hashing them in full.
    recent: Vec<Option<(&'t str, Name)>>,
    bare: Option<float::BareAnnotation>,
    declared: Vec<Name>,
    depth: usize,
    max_nesting: usize,
}

impl<'t> Parser<'t> {
    /// A parser at the start of `text`.
    pub fn new(text: &'t str) -> Self {
        Self::resume(text, 0)
    }

    /// A parser at the byte `offset`, where an item begins.
    pub fn resume(text: &'t str, offset: usize) -> Self {
        let mut lexer = Token::lexer(text);
        lexer.bump(offset);
        let mut parser = Parser {
            lexer,
            token: Token::End,
            span: Span { start: offset as u32, end: offset as u32 },
            previous_end: 0,
            tree: Tree::default(),
            binders: Vec::new(),
            domains: Vec::new(),
            marks: Vec::new(),
            recent: vec![None; RECENT_NAMES],
            bare: None,
            declared: Vec::new(),
            depth: 0,
            max_nesting: DEFAULT_MAX_NESTING,
        };
        parser.advance();
        parser
    }

    /// Sets how deep expressions may nest. Chains of operators, arguments and elements are flat.
    pub fn max_nesting(self, max_nesting: usize) -> Self {
        Parser { max_nesting, ..self }
    }

    /// The expressions of the last item.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The same, to add to.
    pub fn into_tree(self) -> Tree {
        self.tree
    }

    /// The next token: the one that told the parser that the last item had ended.
    pub fn lookahead(&self) -> Span {
        self.span
    }

    /// Whether the text that follows is items, or nothing, and not a bare expression.
    pub fn at_item(&self) -> bool {
        self.token.starts_item() || self.token == Token::End
    }

    /// Whether the next token starts an item.
    pub fn at_keyword_of_item(&self) -> bool {
        self.token.starts_item()
    }

    /// Parses all the rest of the text as one expression.
    pub fn whole_expr(&mut self) -> Result<ExprId, SyntaxError> {
        let expr = self.expr().and_then(|expr| {
            self.expect(Token::End, "the end").and_then(|()| self.no_stray_mark()).map(|()| expr)
        });
        expr.map_err(|error| *error)
    }

    #[inline]
    fn advance(&mut self) {
        self.previous_end = self.span.end;
        self.token = self.lexer.next().map_or(Token::End, |token| token.unwrap_or(Token::Unknown));
        let span = self.lexer.span();
        self.span = Span { start: span.start as u32, end: span.end as u32 };
    }

    #[inline]
    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    fn expect(&mut self, token: Token, expected: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// Interns the current token. Composed and decomposed accents make the same name.
    #[inline(always)]
    fn take_text(&mut self) -> Name {
        let text = self.lexer.slice();
        let slot = &mut self.recent[recent_slot(text.as_bytes())];
        let name = match *slot {
            Some((known, name)) if is_same(known.as_bytes(), text.as_bytes()) => name,
            _ if text.is_ascii() => slot.insert((text, self.tree.name(text))).1,
            _ => slot.insert((text, self.tree.name(&text.nfc().collect::<String>()))).1,
        };
        self.advance();
        name
    }

    fn name(&mut self, expected: &str) -> Parsed<(Name, Span)> {
        let span = self.span;
        if self.token == Token::Name {
            return Ok((self.take_text(), span));
        }
        if crate::KEYWORDS.contains(&self.lexer.slice())
            && !self.gap().contains(['\n', '\r'])
            && !self.lexer.slice().starts_with('#')
        {
            let message =
                format!("expected {expected}, found the reserved word `{}`", self.lexer.slice());
            // Passed over, so that recovery does not take it for the start of an item.
            self.advance();
            return Err(self.error(span, message));
        }
        Err(self.unexpected(expected))
    }

    /// The text between the last token and this one.
    fn gap(&self) -> &str {
        &self.lexer.source()[self.previous_end as usize..self.span.start as usize]
    }

    #[inline(always)]
    fn node(&mut self, start: u32, expr: Expr) -> ExprId {
        self.tree.push_at(expr, Span { start, end: self.previous_end })
    }

    #[inline]
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > self.max_nesting {
            let mut error =
                self.error(self.span, format!("nested more than {} deep", self.max_nesting));
            error.too_deep = true;
            return Err(error);
        }
        self.depth += 1;
        let result = crate::with_stack(self.depth, || parse(self));
        self.depth -= 1;
        result
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> Box<SyntaxError> {
        let mut error;
        if self.at_item() {
            let here = Span { start: self.previous_end, end: self.previous_end };
            error = self.error(here, format!("this breaks off: expected {expected}"));
        } else {
            let (message, help) = explain(self.token, self.lexer.slice(), expected);
            error = self.error(self.span, message);
            error.help = help;
        }
        if self.token == Token::UnclosedComment {
            error.span.end = error.span.start + 2;
        }
        error.unfinished = matches!(self.token, Token::End | Token::UnclosedComment);
        error
    }

    #[cold]
    fn error(&self, span: Span, message: String) -> Box<SyntaxError> {
        Box::new(SyntaxError {
            span,
            message,
            help: None,
            declared: self.declared.clone(),
            unfinished: false,
            too_deep: false,
        })
    }
}
