//! Where printed text goes: onto one line, or into groups that are broken to fit a width.

use pretty::{Arena, DocAllocator, DocBuilder};

pub(crate) trait Layout {
    fn text(&mut self, text: &str);
    /// A space, or a new line if its group does not fit.
    fn space(&mut self);
    /// A new line, unless all goes onto one.
    fn line(&mut self);
    /// Starts a group whose later lines are indented by `indent`.
    fn open(&mut self, indent: isize);
    fn close(&mut self);
    /// Text that is there only if the group takes several lines.
    fn if_broken(&mut self, text: &'static str);
}

impl Layout for String {
    #[inline]
    fn text(&mut self, text: &str) {
        self.push_str(text);
    }

    #[inline]
    fn space(&mut self) {
        self.push(' ');
    }

    fn line(&mut self) {
        self.push(' ');
    }

    fn open(&mut self, _: isize) {}

    fn close(&mut self) {}

    fn if_broken(&mut self, _: &'static str) {}
}

/// Deeper groups stop indenting, so that the text stays linear in size.
const MAX_INDENT: isize = 40;

type Doc<'d> = DocBuilder<'d, Arena<'d>>;

pub(crate) struct Wrapped<'d> {
    current: Doc<'d>,
    /// What precedes each open group, and its indentation.
    outer: Vec<(Doc<'d>, isize)>,
    indent: isize,
}

impl<'d> Wrapped<'d> {
    pub(crate) fn new(arena: &'d Arena<'d>) -> Self {
        Wrapped { current: arena.nil(), outer: Vec::new(), indent: 0 }
    }

    pub(crate) fn render(self, width: usize) -> String {
        self.current.pretty(width).to_string()
    }
}

impl Layout for Wrapped<'_> {
    fn text(&mut self, text: &str) {
        self.current += text.to_string();
    }

    fn space(&mut self) {
        self.current += self.current.0.line();
    }

    fn line(&mut self) {
        self.current += self.current.0.hardline();
    }

    fn if_broken(&mut self, text: &'static str) {
        self.current += self.current.0.text(text).flat_alt(self.current.0.nil());
    }

    fn open(&mut self, indent: isize) {
        let (empty, indent) = (self.current.0.nil(), indent.min(MAX_INDENT - self.indent));
        self.outer.push((std::mem::replace(&mut self.current, empty), indent));
        self.indent += indent;
    }

    fn close(&mut self) {
        if let Some((before, indent)) = self.outer.pop() {
            self.current = before + self.current.clone().nest(indent).group();
            self.indent -= indent;
        }
    }
}
