//! The tokens of one item, and the ways to join them.

use super::comment::{Comment, comments};
use crate::lexer::Token;
use crate::{Span, Tree};
use logos::Logos;
use pretty::{Arena, DocAllocator, DocBuilder};

pub(super) type Doc<'d> = DocBuilder<'d, Arena<'d>>;

/// Deeper forms stop indenting, so that the text stays linear in size.
const MAX_INDENTED_DEPTH: usize = 40;

struct Word<'d> {
    token: Token,
    text: &'d str,
    /// The space and the comments before it.
    gap: &'d str,
    /// Whether it opens the last or first argument of a call that is itself in such parentheses, in a long chain of those.
    is_link: bool,
}

/// So many constructors, each the last argument of the one before, are a chain.
const LEAST_CHAIN: usize = 4;

/// `Snoc (Snoc (Snoc …) 2) 3`, where each is the first argument of the one before.
fn mark_leftward_chains(words: &mut [Word]) {
    let mut start = 1;
    while start < words.len() {
        let head = words[start - 1].text;
        let is_next = |it: &&[Word]| it[0].token == Token::OpenParen && it[1].text == head;
        let count = words[start..].chunks_exact(2).take_while(is_next).count();
        if count >= LEAST_CHAIN && head.starts_with(char::is_uppercase) {
            (1..count).for_each(|link| words[start + 2 * link].is_link = true);
        }
        start += (2 * count).max(1);
    }
}

fn mark_chains(words: &mut [Word]) {
    let (mut open, mut chain) = (Vec::new(), Vec::new());
    for at in 0..words.len() {
        open.extend((words[at].token == Token::OpenParen).then_some(at));
        let closed = open.pop_if(|_| words[at].token == Token::CloseParen).filter(|&start| {
            let (head, before) =
                (&words[start + 1], start.checked_sub(1).map(|it| words[it].token));
            let is_constructor = head.text.starts_with(char::is_uppercase) || head.text == "cons";
            use Token::*;
            is_constructor
                && matches!(
                    before,
                    Some(
                        Name | Number | String | Character | CloseParen | CloseBracket | CloseBrace
                    )
                )
        });
        chain.extend(closed);
        if closed.is_none() || at + 1 == words.len() {
            // The innermost come first. The outermost is indented like any argument.
            let links = if chain.len() < LEAST_CHAIN { 0 } else { chain.len() - 1 };
            chain.drain(..).take(links).for_each(|start| words[start].is_link = true);
        }
    }
}

/// What to put before a token, unless a comment is there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    Nothing,
    Space,
    NewLine,
    /// A new line if the source has one or the group does not fit, and else a space.
    Line,
    /// The same, and else nothing.
    LineOrNothing,
}

pub(super) struct Writer<'d> {
    pub(super) arena: &'d Arena<'d>,
    words: Vec<Word<'d>>,
    next: usize,
    depth: usize,
}

impl<'d> Writer<'d> {
    pub(super) fn new(arena: &'d Arena<'d>, text: &'d str, item: Span, tree: &Tree) -> Self {
        let (start, mut floats) = (item.start as usize, tree.floats().peekable());
        let text = &text[start..item.end as usize];
        let (mut lexer, mut words, mut end) = (Token::lexer(text), Vec::new(), 0);
        while let Some(token) = lexer.next() {
            let span = lexer.span();
            if let Some(float) = floats.next_if(|float| float.start as usize == start + span.start)
            {
                lexer.bump(float.end as usize - start - span.end);
            }
            let gap = &text[std::mem::replace(&mut end, lexer.span().end)..span.start];
            let token = token.unwrap_or(Token::Unknown);
            words.push(Word { token, text: lexer.slice(), gap, is_link: false });
        }
        mark_chains(&mut words);
        mark_leftward_chains(&mut words);
        Writer { arena, words, next: 0, depth: 0 }
    }

    pub(super) fn ahead(&self, count: usize) -> Token {
        self.words.get(self.next + count).map_or(Token::End, |word| word.token)
    }

    pub(super) fn peek(&self) -> Token {
        self.ahead(0)
    }

    /// Whether the next token is spelled as a word, which a name cannot follow directly.
    pub(super) fn is_keyword(&self) -> bool {
        self.words
            .get(self.next)
            .is_some_and(|word| word.text.starts_with(|c: char| c.is_ascii_alphabetic()))
    }

    /// Whether the source has a line ending before the token so far ahead, and no comment.
    pub(super) fn is_on_new_line(&self, count: usize) -> bool {
        let gap = self.words.get(self.next + count).map_or("", |word| word.gap);
        gap.contains('\n') && !gap.contains('-')
    }

    pub(super) fn indent(&self, wanted: usize) -> isize {
        if self.depth > MAX_INDENTED_DEPTH { 0 } else { wanted as isize }
    }

    /// The next token alone.
    pub(super) fn word(&mut self) -> Doc<'d> {
        self.next += 1;
        self.arena.text(self.words.get(self.next - 1).map_or("", |word| word.text))
    }

    /// The next token, after its gap.
    pub(super) fn after(&mut self, gap: Gap) -> Doc<'d> {
        self.gap(gap) + self.word()
    }

    /// What comes before the next token.
    pub(super) fn gap(&self, gap: Gap) -> Doc<'d> {
        // A new line gets the indentation of what follows it, so that has to be a part of the gap.
        self.spacing(gap) + DocBuilder(self.arena, pretty::Doc::BorrowedText("").into())
    }

    /// A closing bracket, after its gap. The comments there belong to what it closes, which is indented by `indent`.
    pub(super) fn closing(&mut self, gap: Gap, indent: usize) -> Doc<'d> {
        let (comments, breaks) = comments(self.words.get(self.next).map_or("", |word| word.gap));
        if comments.is_empty() {
            return self.after(gap);
        }
        self.comments(&comments).nest(self.indent(indent))
            + self.separator(breaks.min(1))
            + self.word()
    }

    fn comments(&self, all: &[Comment<'d>]) -> Doc<'d> {
        self.arena.concat(all.iter().map(|it| self.separator(it.breaks) + self.arena.text(it.text)))
    }

    /// For so many line endings. Several empty lines become one.
    fn separator(&self, breaks: usize) -> Doc<'d> {
        match breaks {
            0 => self.arena.space(),
            1 => self.arena.hardline(),
            // As text, so that the empty line is not indented.
            _ => self.arena.text("\n") + self.arena.hardline(),
        }
    }

    /// Whether a link of a chain such as `Cons 1 (Cons 2 (Cons 3 …))` is next.
    pub(super) fn is_at_link(&self) -> bool {
        self.words.get(self.next).is_some_and(|word| word.is_link)
    }

    fn spacing(&self, gap: Gap) -> Doc<'d> {
        let (arena, Some(word)) = (self.arena, self.words.get(self.next)) else {
            return self.arena.nil();
        };
        let (comments, breaks) = comments(word.gap);
        if !comments.is_empty() {
            return self.comments(&comments) + self.separator(breaks);
        }
        match gap {
            Gap::Nothing => arena.nil(),
            Gap::Space => arena.space(),
            Gap::NewLine => self.separator(breaks.max(1)),
            _ if breaks > 0 => self.separator(breaks),
            Gap::Line => arena.line(),
            Gap::LineOrNothing => arena.line_(),
        }
    }

    /// `gap`, and then `body`. That is indented if it starts a line, so forms that start on one line share a level.
    pub(super) fn hang(&self, indent: usize, gap: Doc<'d>, body: Doc<'d>) -> Doc<'d> {
        if self.indent(indent) == 0 {
            return gap + body;
        }
        let arena = self.arena;
        let (level, deeper) = (body.clone().into_doc(), body.nest(indent as isize).into_doc());
        let choose = move |column| {
            arena
                .nesting(move |outer| if column == outer + indent { deeper } else { level })
                .into_doc()
        };
        gap.nest(indent as isize) + arena.column(choose)
    }

    pub(super) fn deeper(&mut self, work: impl FnOnce(&mut Self) -> Doc<'d>) -> Doc<'d> {
        self.depth += 1;
        let doc = crate::with_stack(self.depth, || work(self));
        self.depth -= 1;
        doc
    }
}
