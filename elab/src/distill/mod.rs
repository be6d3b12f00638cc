//! From core syntax back to the surface, with every `%` and implicit argument written out, and
//! with just enough annotations to elaborate to the same term again.

mod brief;
mod data;
mod expr;
mod group;
mod lets;
mod list;
mod numeric;
mod plicity;
mod scope;
mod spelling;
mod text;

pub use spelling::Spelling;

use crate::{Classified, Elaborated, Names};
use expr::Position;
use lmd_kernel::internal::{Meter, Metered};
use lmd_kernel::{Arena, Error, Global, Kind, Limits, Signature, Term, Type};
use lmd_surface::{Binder, Definition, ExprId, Item, ItemKind, Mode, Span, Style, Tree};

use rustc_hash::FxHashMap;
use std::rc::Rc;

type Result<T> = std::result::Result<T, Error>;

/// Prints one piece of core syntax.
pub struct Printer<'a, 's> {
    arena: &'a Arena<'a>,
    signature: &'s Signature,
    limits: &'s Limits,
    style: Style,
    meter: Meter,
    tree: Tree,
    scope: scope::Scope<'a>,
    plicities: Vec<plicity::Plicity<'a>>,
    /// About how long the text will be.
    text_bytes: usize,
    /// How many more nodes to print before the rest is cut.
    room: usize,
    /// The name of each variable outside the scope, by its index from there.
    outside: Option<&'s dyn Fn(u32) -> String>,
    brevity: Option<brief::Brevity<'s>>,
    /// For each constructor that was met: which arguments are implicit, and whether its type gives those.
    constructors: FxHashMap<Global, (Rc<[bool]>, bool)>,
    /// Whether a type argument has had an implicit parameter.
    has_implicit_types: bool,
    /// How many of the next `push`es are known to be no part of a literal.
    open_links: usize,
    spelling: Option<&'s Spelling>,
    tidying: lets::Tidying,
    /// Whether a `let` has been met that an elaborator put in.
    has_inserted_lets: bool,
    /// Whether a list may be printed as a literal, and whether one has been.
    writes_lists: bool,
    has_lists: bool,
}

impl Metered for Printer<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}

impl<'a, 's> Printer<'a, 's> {
    /// A printer for closed syntax.
    pub fn new(
        arena: &'a Arena<'a>,
        signature: &'s Signature,
        limits: &'s Limits,
        style: Style,
    ) -> Self {
        Printer {
            arena,
            signature,
            limits,
            style,
            meter: Meter::new(limits),
            tree: Tree::default(),
            scope: scope::Scope::default(),
            plicities: Vec::new(),
            text_bytes: 0,
            room: usize::MAX,
            outside: None,
            brevity: None,
            constructors: FxHashMap::default(),
            has_implicit_types: false,
            open_links: 0,
            spelling: None,
            tidying: lets::Tidying::None,
            has_inserted_lets: false,
            writes_lists: false,
            has_lists: false,
        }
    }

    /// Adds variables to the context of the syntax, outermost first.
    pub fn under(mut self, names: impl Iterator<Item = &'a str>) -> Self {
        names.for_each(|name| self.enter_as(name, plicity::Plicity::Explicit));
        self
    }

    /// For an item of a program that is printed whole.
    pub fn spelled(self, spelling: Option<&'s Spelling>) -> Self {
        Printer { spelling, ..self }
    }

    /// How a name that is not built in is printed.
    fn own_name<'n>(&self, name: &'n str) -> &'n str
    where
        's: 'n,
    {
        self.spelling.map_or(name, |spelling| spelling.declared(name))
    }

    fn builtin(&mut self, name: &str) -> ExprId {
        self.spelling.inspect(|spelling| spelling.note_builtin(name, self.signature));
        self.top_level(name)
    }

    /// The same for a long context, of which it asks only for the variables that occur.
    pub(crate) fn within(self, names: &'s dyn Fn(u32) -> String) -> Self {
        Printer { outside: Some(names), ..self }
    }

    /// Lets it read its text back among `names`, and so leave out the motive of a `match` where that is
    /// not needed. If `is_brief`, so it does with implicit arguments.
    pub fn among(self, names: &'s Names, is_brief: bool) -> Self {
        Printer {
            brevity: Some(brief::Brevity::new(names, is_brief)),
            writes_lists: is_brief,
            ..self
        }
    }

    /// Like [`term`](Self::term), but a value of a data type, an array or an index is text to read back at its type, `ty`.
    pub fn result(
        mut self,
        term: Term<'a>,
        ty: impl FnOnce() -> Option<Type<'a>>,
    ) -> Result<String> {
        self.result_expr(term, ty).map(|expr| self.text(expr))
    }

    fn result_expr(
        &mut self,
        term: Term<'a>,
        ty: impl FnOnce() -> Option<Type<'a>>,
    ) -> Result<ExprId> {
        if !self.is_data(term) {
            return self.whole_term(term);
        }
        self.shortened(|this| this.value_expr(term), Classified::Term(term), ty)
    }

    fn is_data(&self, term: Term<'a>) -> bool {
        self.constructed(term).is_some() || numeric::Literal::of(term).is_ok()
    }

    /// A term, as text from which its type can be inferred. A lone `Nat` is printed bare.
    pub fn term(mut self, term: Term<'a>) -> Result<String> {
        self.whole_term(term).map(|expr| self.text(expr))
    }

    fn whole_term(&mut self, term: Term<'a>) -> Result<ExprId> {
        let is_literal = matches!(term.view(), lmd_kernel::TermView::Nat(_));
        let position = if is_literal { Position::Checked } else { Position::Inferred };
        self.shortened(
            |this| Ok(this.term_expr(term, position)?.0),
            Classified::Term(term),
            || None,
        )
    }

    /// A type.
    pub fn ty(mut self, ty: Type<'a>) -> Result<String> {
        let expr =
            self.shortened(|this| Ok(this.type_expr(ty)?.0), Classified::Type(ty), || None)?;
        Ok(self.text(expr))
    }

    /// A kind.
    pub fn kind(mut self, kind: Kind<'a>) -> Result<String> {
        self.kind_expr(kind).map(|expr| self.text(expr))
    }

    /// A term, cut to fit in a message.
    pub fn cut_term(self, term: Term<'a>) -> String {
        self.cut(|this| Ok(this.term_expr(term, Position::Checked)?.0))
    }

    /// A type, cut to fit in a message.
    pub fn cut_type(self, ty: Type<'a>) -> String {
        self.cut(|this| Ok(this.type_expr(ty)?.0))
    }

    pub(crate) fn cut_kind(self, kind: Kind<'a>) -> String {
        self.cut(|this| this.kind_expr(kind))
    }

    fn cut(mut self, distill: impl FnOnce(&mut Self) -> Result<ExprId>) -> String {
        self.room = 80;
        distill(&mut self).map_or_else(|_| "…".into(), |expr| self.text(expr))
    }

    fn text(&self, expr: ExprId) -> String {
        lmd_surface::print_expr(&self.tree, expr, self.style)
    }

    /// An item that declares `name`, or a command.
    pub fn item(mut self, name: &str, item: Elaborated<'a>) -> Result<String> {
        let binder = Binder {
            name: self.tree.name(self.own_name(name)),
            span: Span::default(),
            ty: None,
            mode: Mode::Explicit,
            mark: None,
        };
        let definition =
            |binder, parameters, body| Definition { recursive: false, binder, parameters, body };
        let kind = match item {
            Elaborated::Type(kind) => ItemKind::Type(binder, self.kind_expr(kind)?),
            Elaborated::Const(ty) => ItemKind::Const(binder, self.type_expr(ty)?.0),
            Elaborated::Def(ty, term) => {
                let binder = Binder { ty: Some(self.type_expr(ty)?.0), ..binder };
                let body = self.term_expr(term, Position::Checked)?.0;
                ItemKind::Def(definition(binder, self.tree.push_binders(&[]), body))
            }
            Elaborated::Group(member) => ItemKind::DefGroup(self.declared_group(member)?),
            Elaborated::Abbreviation(kind, ty) => {
                let (open, _) = self.open_kind(kind, usize::MAX)?;
                let body = self.type_expr(ty)?.0;
                let parameters = self.close_parameters(open);
                ItemKind::Abbreviation(definition(binder, parameters, body))
            }
            Elaborated::Query(query, subject) => {
                ItemKind::Query(query, self.subject(subject, Position::Inferred)?)
            }
            Elaborated::Assert(left, equal, right) => ItemKind::Assert(
                self.subject(left, Position::Inferred)?,
                equal,
                self.subject(right, Position::Checked)?,
            ),
        };
        Ok(lmd_surface::print_item(&self.tree, &Item { kind, span: Span::default() }, self.style))
    }

    fn subject(&mut self, subject: Classified<'a>, position: Position) -> Result<ExprId> {
        Ok(match subject {
            Classified::Term(term) => self.term_expr(term, position)?.0,
            Classified::Type(ty) => self.type_expr(ty)?.0,
        })
    }
}
