//! Prints a tree with as few parentheses as parse back to it and still read well.

use crate::layout::{Layout, Wrapped};
use crate::{
    Binder, Binders, Case, Data, Definition, Expr, ExprId, Item, ItemKind, Mark, Mode, Motive,
    Query, Staging, Tree,
};

/// How to print.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// The paper's notation, in place of ASCII.
    pub unicode: bool,
    /// The width to wrap at.
    pub width: Option<usize>,
}

/// Prints an expression.
pub fn print_expr(tree: &Tree, expr: ExprId, style: Style) -> String {
    print(tree, style, |printer| printer.expr(expr, OPEN))
}

/// Prints an item.
pub fn print_item(tree: &Tree, item: &Item, style: Style) -> String {
    print(tree, style, |printer| printer.item(&item.kind))
}

fn print(tree: &Tree, style: Style, write: impl Fn(&mut Printer)) -> String {
    /// Nobody reads more than this, and the layout of a long chain takes quadratic time.
    const MAX_WRAPPED: usize = 1 << 14;
    let mut flat = String::new();
    write(&mut Printer { tree, unicode: style.unicode, out: &mut flat, depth: 0, is_bare: false });
    let Some(width) = style.width.filter(|&width| (width + 1..MAX_WRAPPED).contains(&flat.len()))
    else {
        return flat;
    };
    let arena = pretty::Arena::new();
    let mut wrapped = Wrapped::new(&arena);
    write(&mut Printer {
        tree,
        unicode: style.unicode,
        out: &mut wrapped,
        depth: 0,
        is_bare: false,
    });
    wrapped.render(width)
}

/// Precedences. Those of the binary operators lie between `OPEN` and `UNARY`.
const OPEN: u8 = 0;
const OPERAND: u8 = 1;
const UNARY: u8 = 6;
const PREFIX: u8 = 7;
const APPLICATION: u8 = 8;
const ATOM: u8 = 9;

struct Printer<'p> {
    tree: &'p Tree,
    unicode: bool,
    out: &'p mut dyn Layout,
    depth: usize,
    /// Whether this is in an annotation that a dot will end.
    is_bare: bool,
}

impl Printer<'_> {
    fn item(&mut self, item: &ItemKind) {
        self.out.open(2);
        match item {
            ItemKind::Type(binder, kind) => {
                self.declaration("type ", binder, if self.unicode { " ::" } else { " :" }, *kind)
            }
            ItemKind::Const(binder, ty) => self.declaration("const ", binder, " :", *ty),
            ItemKind::Abbreviation(definition) => self.definition("type ", definition),
            ItemKind::Def(definition) => self.definition("def ", definition),
            ItemKind::Import(path) => self.out.text(&format!("import \"{path}\"")),
            ItemKind::Library(name) => self.out.text(&format!("import {name}")),
            ItemKind::Data(data) => self.data(data),
            ItemKind::DataGroup(group) => self.members(group, |this, _, data| this.data(data)),
            ItemKind::TypeGroup(group) => self.members(group, |this, is_first, own| {
                this.definition(if is_first { "type " } else { "" }, own)
            }),
            ItemKind::DefGroup(group) => self.members(group, |this, is_first, own| {
                this.definition(if is_first { "def " } else { "" }, own)
            }),
            ItemKind::Query(query, expr) => {
                let keyword = match query {
                    Query::Check => "#check ",
                    Query::Normalize => "#normalize ",
                    Query::Eval => "#eval ",
                    Query::Trace => "#trace ",
                };
                self.after(keyword, *expr, OPEN);
            }
            ItemKind::Assert(left, equal, right) => {
                self.after("#assert ", *left, OPEN);
                self.out.space();
                let symbol =
                    if *equal { self.pick("=== ", "≡ ") } else { self.pick("=/= ", "≢ ") };
                self.after(symbol, *right, OPEN);
            }
        }
        self.out.close();
    }

    /// The members of a group, each but the first on a line of its own.
    fn members<T>(&mut self, group: &[T], print: impl Fn(&mut Self, bool, &T)) {
        for (position, member) in group.iter().enumerate() {
            if position > 0 {
                self.out.close();
                self.out.line();
                self.out.open(2);
                self.out.text("with ");
            }
            print(self, position == 0, member);
        }
    }

    fn declaration(&mut self, keyword: &str, binder: &Binder, colon: &str, classifier: ExprId) {
        self.out.text(keyword);
        self.out.text(&self.tree[binder.name]);
        self.out.text(colon);
        self.out.space();
        self.expr(classifier, OPEN);
    }

    fn definition(&mut self, keyword: &str, definition: &Definition) {
        self.out.text(keyword);
        self.heading(
            if definition.recursive { "rec " } else { "" },
            &definition.binder,
            definition.parameters,
        );
        self.out.text(" =");
        self.out.space();
        self.expr(definition.body, OPEN);
    }

    fn pick(&self, ascii: &'static str, unicode: &'static str) -> &'static str {
        if self.unicode { unicode } else { ascii }
    }

    fn after(&mut self, text: &str, expr: ExprId, place: u8) {
        self.out.text(text);
        self.expr(expr, place);
    }

    fn precedence(&self, expr: ExprId) -> u8 {
        match self.tree[expr] {
            Expr::Name(_)
            | Expr::Number(_)
            | Expr::Float(_)
            | Expr::String(_)
            | Expr::Character(..)
            | Expr::Vector(_)
            | Expr::Tuple(_)
            | Expr::Annotated(..)
            | Expr::Verbatim(_) => ATOM,
            Expr::App(..) | Expr::ImplicitApp(..) | Expr::StageApp(..) => APPLICATION,
            Expr::Staged(..) | Expr::Star => PREFIX,
            Expr::Negate(_) => UNARY,
            Expr::Binary(operator, ..) => operator.precedence(),
            _ => OPEN,
        }
    }

    /// A loop down the last arguments, since normal forms can be millions deep there.
    fn expr(&mut self, mut expr: ExprId, mut place: u8) {
        self.depth += 1;
        let (mut groups, mut parentheses) = (0, 0);
        crate::with_stack(self.depth, || {
            loop {
                let bare = self.precedence(expr) >= place;
                if !bare {
                    self.out.text("(");
                    parentheses += 1;
                }
                let Expr::App(function, argument) = self.tree[expr] else {
                    self.out.open(isize::from(!bare));
                    self.form(expr);
                    return self.out.close();
                };
                self.out.open(2);
                groups += 1;
                self.expr(function, APPLICATION);
                self.out.space();
                (expr, place) = (argument, ATOM);
            }
        });
        (0..parentheses).for_each(|_| self.out.text(")"));
        (0..groups).for_each(|_| self.out.close());
        self.depth -= 1;
    }

    fn leftmost(&self, mut expr: ExprId) -> Expr {
        loop {
            expr = match self.tree[expr] {
                Expr::Binary(_, left, _) => left,
                Expr::Alternatives(all) if let [first, ..] = self.tree[all] => first,
                leftmost => return leftmost,
            };
        }
    }

    fn form(&mut self, expr: ExprId) {
        let tree = self.tree;
        match tree[expr] {
            Expr::Float(digits) if self.is_bare => self.out.text(&format!("({})", &tree[digits])),
            Expr::Name(name) | Expr::Number(name) | Expr::Float(name) | Expr::Verbatim(name) => {
                self.out.text(&tree[name])
            }
            Expr::String(spelling) | Expr::Character(spelling, _) => self.out.text(&tree[spelling]),
            Expr::Star => self.out.text("*"),
            Expr::App(..) => self.expr(expr, OPEN),
            Expr::ImplicitApp(function, argument) => {
                self.expr(function, APPLICATION);
                // `{-` would open a comment.
                self.after(
                    " {",
                    argument,
                    if let Expr::Negate(_) = self.leftmost(argument) { ATOM } else { OPEN },
                );
                self.out.text("}");
            }
            Expr::StageApp(function, stage) => {
                self.expr(function, APPLICATION);
                match tree[stage] {
                    [] => self.out.text(self.pick(" @()", " ε")),
                    [variable] => self.after(self.pick(" @", " "), variable, ATOM),
                    ref variables => {
                        for (position, &variable) in variables.iter().enumerate() {
                            self.after(if position == 0 { " @(" } else { " " }, variable, ATOM);
                        }
                        self.out.text(")");
                    }
                }
            }
            Expr::Lambda(binders, body) if are_stages(&tree[binders]) => {
                self.dotted(self.pick("/\\", "Λ"), &tree[binders], body);
            }
            Expr::Lambda(binders, body) => self.dotted(self.pick("\\", "λ"), &tree[binders], body),
            Expr::Pi(binders, body) if are_stages(&tree[binders]) => {
                self.dotted(self.pick("forall ", "∀"), &tree[binders], body);
            }
            Expr::Pi(binders, body) if self.unicode && !has_stage(&tree[binders]) => {
                self.dotted("Π", &tree[binders], body)
            }
            Expr::Pi(..) | Expr::Arrow(..) => self.arrows(expr),
            Expr::Fix(binder, body) => self.dotted("fix ", &tree[binder], body),
            Expr::Staged(_, None, body) => self.after("~", body, ATOM),
            Expr::Staged(staging, Some(stage), body) => {
                let symbol = match staging {
                    Staging::Quote => self.pick("quote ", "▶"),
                    Staging::Splice => self.pick("splice ", "◀"),
                    Staging::Csp => "%",
                    Staging::Code => self.pick("Code ", "▷"),
                };
                self.after(symbol, stage, ATOM);
                self.after(" ", body, ATOM);
            }
            Expr::Let(..) | Expr::LetGroup(..) => self.lets(expr),
            Expr::If(test, yes, no) => {
                self.after("if ", test, OPEN);
                self.branch("then ", yes);
                self.branch("else ", no);
            }
            Expr::Match(binders, parts) => {
                let [scrutinee, motive, zero, successor] = tree.match_parts(parts);
                let (size, smaller) = (&tree[tree[binders][0].name], &tree[tree[binders][1].name]);
                self.after("match ", scrutinee, OPEN);
                self.after(&format!(" as {size} return "), motive, OPEN);
                self.arm_body(Some("with 0 => "), zero, false);
                self.branch(&format!("| {smaller} + 1 => "), successor);
            }
            Expr::Binary(operator, left, right) => {
                self.expr(left, operator.precedence());
                self.out.space();
                self.out.text(operator.symbol());
                self.after(" ", right, operator.precedence() + 1);
            }
            Expr::Negate(operand) => self.after("-", operand, PREFIX),
            Expr::Case(case) => self.case(&tree[case]),
            Expr::Alternatives(all) => {
                for (position, &alternative) in tree[all].iter().enumerate() {
                    if position > 0 {
                        self.out.space();
                        self.out.text("| ");
                    }
                    self.expr(alternative, OPERAND);
                }
            }
            Expr::Declared(field, term) => {
                self.expr(field, ATOM);
                self.after(" = ", term, OPEN);
            }
            form @ (Expr::Vector(elements) | Expr::Tuple(elements)) => {
                let [open, close] = if let Expr::Tuple(_) = form { ["(", ")"] } else { ["[", "]"] };
                self.out.text(open);
                for (position, &element) in tree[elements].iter().enumerate() {
                    self.out.open(1);
                    if position > 0 {
                        self.out.text(",");
                        self.out.space();
                    }
                    self.expr(element, OPEN);
                    self.out.close();
                }
                self.out.text(close);
            }
            Expr::Annotated(term, ty) => {
                self.after("(", term, OPEN);
                self.after(" : ", ty, OPEN);
                self.out.text(")");
            }
        }
    }

    fn data(&mut self, data: &Data) {
        self.heading("data ", &data.binder, data.parameters);
        for (position, constructor) in data.constructors.iter().enumerate() {
            self.out.space();
            self.heading(
                if position == 0 { "= " } else { "| " },
                &constructor.binder,
                constructor.fields,
            );
        }
    }

    /// A name, its parameters and its annotation.
    fn heading(&mut self, keyword: &str, binder: &Binder, parameters: Binders) {
        self.out.text(keyword);
        self.marked_name(binder);
        for parameter in &self.tree[parameters] {
            self.out.text(" ");
            self.bracketed(parameter);
        }
        if let Some(ty) = binder.ty {
            self.after(" : ", ty, if self.ends_in_case(ty) { ATOM } else { OPEN });
        }
    }

    fn case(&mut self, case: &Case) {
        self.after("match ", case.scrutinee, OPEN);
        if let Some(Motive { scrutinee, family, result }) = case.motive {
            self.out.text(&format!(" as {}", &self.tree[scrutinee.name]));
            family.into_iter().for_each(|family| self.after(" in ", family, OPEN));
            self.after(" return ", result, OPEN);
        }
        self.out.text(" with");
        for (position, arm) in case.arms.iter().enumerate() {
            self.out.space();
            // After a motive, a first `0` would start the form for `Nat`.
            let needs_bar = position > 0
                || (case.motive.is_some() && matches!(self.leftmost(arm.pattern), Expr::Number(_)));
            if !needs_bar {
                self.out.if_broken("| ");
            }
            self.out.open(2);
            self.after(if needs_bar { "| " } else { "" }, arm.pattern, OPEN);
            self.out.text(" =>");
            self.arm_body(None, arm.body, position + 1 == case.arms.len());
            self.out.close();
        }
    }

    fn arm_body(&mut self, keyword: Option<&str>, body: ExprId, is_last: bool) {
        self.out.space();
        self.out.open(if keyword.is_some() { 2 } else { 0 });
        self.after(
            keyword.unwrap_or_default(),
            body,
            if !is_last && self.ends_in_case(body) { ATOM } else { OPEN },
        );
        self.out.close();
    }

    /// Whether a `|` after it would be taken for an arm of its own.
    fn ends_in_case(&self, mut expr: ExprId) -> bool {
        loop {
            expr = match self.tree[expr] {
                Expr::Lambda(_, last)
                | Expr::Pi(_, last)
                | Expr::Arrow(_, last)
                | Expr::Fix(_, last)
                | Expr::Let(_, last)
                | Expr::LetGroup(_, last)
                | Expr::If(_, _, last) => last,
                Expr::Match(_, parts) => self.tree.match_parts(parts)[3],
                last => return matches!(last, Expr::Case(_)),
            };
        }
    }

    fn branch(&mut self, keyword: &str, body: ExprId) {
        self.out.space();
        self.out.open(2);
        self.after(keyword, body, OPEN);
        self.out.close();
    }

    fn arrows(&mut self, mut expr: ExprId) {
        loop {
            match self.tree[expr] {
                Expr::Arrow(domain, rest) => {
                    self.expr(domain, OPERAND);
                    expr = rest;
                }
                Expr::Pi(binders, rest)
                    if !are_stages(&self.tree[binders])
                        && (!self.unicode || has_stage(&self.tree[binders])) =>
                {
                    let separator = if has_stage(&self.tree[binders]) { " " } else { " -> " };
                    for (position, binder) in self.tree[binders].iter().enumerate() {
                        self.out.text(if position > 0 { separator } else { "" });
                        self.bracketed(binder);
                    }
                    expr = rest;
                }
                _ => return self.expr(expr, OPEN),
            }
            self.out.text(self.pick(" ->", " →"));
            self.out.space();
        }
    }

    fn lets(&mut self, mut expr: ExprId) {
        let tree = self.tree;
        loop {
            let (group, rest) = match tree[expr] {
                Expr::Let(only, rest) => (std::slice::from_ref(&tree[only]), rest),
                Expr::LetGroup(group, rest) => (&tree[group], rest),
                _ => return self.expr(expr, OPEN),
            };
            for (position, definition) in group.iter().enumerate() {
                self.out.open(2);
                self.definition(if position == 0 { "let " } else { "with " }, definition);
                self.out.text(if position + 1 == group.len() { " in" } else { "" });
                self.out.close();
                self.out.space();
            }
            expr = rest;
        }
    }

    fn dotted(&mut self, keyword: &str, binders: &[Binder], mut body: ExprId) {
        self.out.open(2);
        self.out.text(keyword);
        for (position, binder) in binders.iter().enumerate() {
            self.out.text(if position > 0 { " " } else { "" });
            let is_bare = binder.ty.is_none() || binders.len() == 1;
            if self.tree.is_pattern_name(binder.name)
                && let Expr::Case(case) = self.tree[body]
                && let [arm] = self.tree[case].arms[..]
            {
                self.tuple_parameter(arm.pattern, binder.ty);
                body = arm.body;
            } else if is_bare && !binder.mode.is_implicit() {
                let outer = std::mem::replace(&mut self.is_bare, true);
                self.typed_name(binder);
                self.is_bare = outer;
            } else if binder.mode == Mode::ImplicitStage {
                self.out.text(&format!("{{{}}}", &self.tree[binder.name]))
            } else {
                self.bracketed(binder)
            }
        }
        self.out.text(".");
        self.out.space();
        self.expr(body, OPEN);
        self.out.close();
    }

    fn tuple_parameter(&mut self, pattern: ExprId, ty: Option<ExprId>) {
        let is_tuple = matches!(self.tree[pattern], Expr::Tuple(_));
        // Any other pattern takes two pairs of parentheses, or it could be read as binders.
        let pairs = if is_tuple { usize::from(ty.is_some()) } else { 2 };
        self.after(&"(".repeat(pairs), pattern, OPEN);
        self.out.text(if is_tuple { "" } else { ")" });
        ty.into_iter().for_each(|ty| self.after(self.pick(" : ", ":"), ty, OPEN));
        self.out.text(if pairs > 0 { ")" } else { "" });
    }

    fn bracketed(&mut self, binder: &Binder) {
        let (open, close) = match binder.mode {
            Mode::Explicit => ("(", ")"),
            Mode::Implicit => ("{", "}"),
            Mode::Stage => ("@", ""),
            Mode::ImplicitStage => ("{@", "}"),
        };
        self.out.text(open);
        self.typed_name(binder);
        self.out.text(close);
    }

    fn marked_name(&mut self, binder: &Binder) {
        let name = &self.tree[binder.name];
        match binder.mark {
            None => self.out.text(name),
            Some(Mark::This) => self.out.text(&format!("!{name}")),
            Some(Mark::Position(position)) => self.out.text(&format!("{name} !{position}")),
            Some(Mark::Never) => self.out.text(&format!("{name} !_")),
        }
    }

    fn typed_name(&mut self, binder: &Binder) {
        self.marked_name(binder);
        if let Some(ty) = binder.ty {
            self.after(self.pick(" : ", ":"), ty, OPEN);
        }
    }
}

fn are_stages(binders: &[Binder]) -> bool {
    binders.iter().all(|binder| binder.mode.is_stage())
}

fn has_stage(binders: &[Binder]) -> bool {
    binders.iter().any(|binder| binder.mode.is_stage())
}
