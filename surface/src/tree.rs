//! The syntax tree. Nodes refer to each other by number, so a deep tree is dropped without recursion.

use rustc_hash::FxBuildHasher;
use std::ops::Index;
use string_interner::backend::StringBackend;
use string_interner::symbol::SymbolU32;
use string_interner::{StringInterner, Symbol};

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

impl Span {
    /// Whether a cursor at `offset` is in it, or at one of its ends.
    pub fn touches(self, offset: u32) -> bool {
        (self.start..=self.end).contains(&offset)
    }
}

/// An interned name, or the digits of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(SymbolU32);

impl Name {
    /// Names are numbered from zero, without gaps.
    pub fn number(self) -> usize {
        self.0.to_usize()
    }
}

/// An expression of a [`Tree`]. It is greater than its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(u32);

/// A run of expressions of a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct Exprs(u32, u32);

/// A run of binders of a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct Binders(u32, u32);

/// The four expressions of a `match`, in a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct MatchParts(u32);

/// A definition of a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct DefinitionId(u32);

/// A run of definitions of a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct Definitions(u32, u32);

/// A `match` with patterns, in a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct CaseId(u32);

/// A kind, type or term: the grammar does not tell them apart.
#[derive(Clone, Copy, Debug)]
pub enum Expr {
    /// `x`
    Name(Name),
    /// `42`
    Number(Name),
    /// `2.5e-3`
    Float(Name),
    /// `*`
    Star,
    /// `f x`
    App(ExprId, ExprId),
    /// `f {x}`
    ImplicitApp(ExprId, ExprId),
    /// `f @(a b)`, `f ε` or `run f`. The stage is a run of names.
    StageApp(ExprId, Exprs),
    /// `\x y. M`, or `/\a b. M` if the binders are stages.
    Lambda(Binders, ExprId),
    /// `(x y : T) -> U`, or `forall a b. T` if the binders are stages.
    Pi(Binders, ExprId),
    /// `T -> U`
    Arrow(ExprId, ExprId),
    /// `quote a M` and its kin, with the name of the stage. `~M` has none.
    Staged(Staging, Option<ExprId>, ExprId),
    /// `fix f : T. M`, with one binder.
    Fix(Binders, ExprId),
    /// `let … in M`
    Let(DefinitionId, ExprId),
    /// `match n as k return T with 0 => M | m + 1 => N`: the binders `k m`, and `n T M N`.
    Match(Binders, MatchParts),
    /// `match M with p => N | …`
    Case(CaseId),
    /// `(M, N)`
    Tuple(Exprs),
    /// `y = t`, in a pattern.
    Declared(ExprId, ExprId),
    /// `if L then M else N`
    If(ExprId, ExprId, ExprId),
    /// `M + N`
    Binary(BinaryOp, ExprId, ExprId),
    /// `-M`
    Negate(ExprId),
    /// `[M, N]`
    Vector(Exprs),
    /// `(M : T)`
    Annotated(ExprId, ExprId),
    /// Text that is printed and never parsed: a host value, or `…` for a part that was cut.
    Verbatim(Name),
    /// `p | q`, in a pattern.
    Alternatives(Exprs),
    /// `let rec … with rec … in M`
    LetGroup(Definitions, ExprId),
    /// `"abc"`, as it is spelled.
    String(Name),
    /// `'a'`, as it is spelled, and its byte.
    Character(Name, u8),
}

/// The forms that take a stage variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Staging {
    /// `▶`
    Quote,
    /// `◀`
    Splice,
    /// `%`
    Csp,
    /// `▷`
    Code,
}

/// An infix operator, named as in Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum BinaryOp {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

impl BinaryOp {
    /// From 1, the loosest, to 5. All of them associate to the left.
    pub(crate) fn precedence(self) -> u8 {
        match self {
            BinaryOp::Or => 1,
            BinaryOp::And => 2,
            BinaryOp::Add | BinaryOp::Sub => 4,
            BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem => 5,
            _ => 3,
        }
    }

    /// The operator as it is written.
    pub fn symbol(self) -> &'static str {
        ["||", "&&", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "mod"][self as usize]
    }
}

/// A bound name. The binders of `(x y : T)` have the same `ty`.
#[derive(Clone, Copy, Debug)]
pub struct Binder {
    /// The name.
    pub name: Name,
    /// Where the name is.
    pub span: Span,
    /// Its annotation.
    pub ty: Option<ExprId>,
    /// How its argument is given.
    pub mode: Mode,
    /// What it says of a guard.
    pub mark: Option<Mark>,
}

impl Binder {
    /// Whether it needs a type, as a stage does not, and has none written.
    pub fn lacks_type(&self) -> bool {
        self.ty.is_none() && !self.mode.is_stage()
    }
}

/// Which argument a recursive function unfolds on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// `!x`, on that parameter.
    This,
    /// `f !2`, on the function's name. It counts from 1.
    Position(u32),
    /// `f !_`: none.
    Never,
}

/// How an argument is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// `(x : T)`
    Explicit,
    /// `{x : T}`
    Implicit,
    /// `@a`
    Stage,
    /// `{@a}`
    ImplicitStage,
}

impl Mode {
    /// The mode of a term or a stage, with or without braces.
    pub fn new(is_stage: bool, is_implicit: bool) -> Self {
        [[Mode::Explicit, Mode::Implicit], [Mode::Stage, Mode::ImplicitStage]]
            [usize::from(is_stage)][usize::from(is_implicit)]
    }

    /// Whether it binds a stage variable.
    pub fn is_stage(self) -> bool {
        matches!(self, Mode::Stage | Mode::ImplicitStage)
    }

    /// Whether it is in braces.
    pub fn is_implicit(self) -> bool {
        matches!(self, Mode::Implicit | Mode::ImplicitStage)
    }
}

/// `rec? name binder* (: T)? = body`, in `def`, `let` or `type`.
#[derive(Clone, Copy, Debug)]
pub struct Definition {
    /// Whether it has `rec`.
    pub recursive: bool,
    /// The name, with the result type as its annotation.
    pub binder: Binder,
    /// The parameters.
    pub parameters: Binders,
    /// The right-hand side.
    pub body: ExprId,
}

/// A `match` with patterns. Those are expressions too.
#[derive(Clone, Debug)]
pub struct Case {
    /// What is matched.
    pub scrutinee: ExprId,
    /// What makes it the explicit form.
    pub motive: Option<Motive>,
    /// First to last.
    pub arms: Vec<Arm>,
}

/// `as z in Vec _ k return T`
#[derive(Clone, Copy, Debug)]
pub struct Motive {
    /// `z`
    pub scrutinee: Binder,
    /// `Vec _ k`
    pub family: Option<ExprId>,
    /// `T`
    pub result: ExprId,
}

/// `pattern => body`
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Arm {
    pub pattern: ExprId,
    pub body: ExprId,
}

/// `data name binder* (: K)? (= constructor | …)?`
#[derive(Clone, Debug)]
pub struct Data {
    /// The name, with the kind of its indices as its annotation.
    pub binder: Binder,
    /// The parameters.
    pub parameters: Binders,
    /// The constructors.
    pub constructors: Vec<Constructor>,
}

/// `name field* (: T)?`
#[derive(Clone, Copy, Debug)]
pub struct Constructor {
    /// The name, with its result as its annotation.
    pub binder: Binder,
    /// A bare type is a field of the name `_`.
    pub fields: Binders,
}

/// A declaration or a command.
#[derive(Clone, Debug)]
pub struct Item {
    /// What it says.
    pub kind: ItemKind,
    /// From its keyword to its last token.
    pub span: Span,
}

/// What an [`Item`] says.
#[derive(Clone, Debug)]
pub enum ItemKind {
    /// `type X : K`
    Type(Binder, ExprId),
    /// `type X binder* = T`
    Abbreviation(Definition),
    /// `const c : T`
    Const(Binder, ExprId),
    /// `def …`
    Def(Definition),
    /// `data …`
    Data(Data),
    /// `import "path"`
    Import(String),
    /// `import name`, from the standard library.
    Library(String),
    /// `#check M` and its kin.
    Query(Query, ExprId),
    /// `#assert M === N` if the flag is set, else `#assert M =/= N`.
    Assert(ExprId, bool, ExprId),
    /// `data … with data …`
    DataGroup(Vec<Data>),
    /// `type rec … with rec …`
    TypeGroup(Vec<Definition>),
    /// `def rec … with rec …`
    DefGroup(Vec<Definition>),
}

impl ItemKind {
    /// The data types that it declares.
    pub fn data_types(&self) -> &[Data] {
        match self {
            ItemKind::Data(data) => std::slice::from_ref(data),
            ItemKind::DataGroup(group) => group,
            _ => &[],
        }
    }

    /// The recursive abbreviations that it declares.
    pub fn recursive_types(&self) -> &[Definition] {
        match self {
            ItemKind::Abbreviation(own) if own.recursive => std::slice::from_ref(own),
            ItemKind::TypeGroup(group) => group,
            _ => &[],
        }
    }

    /// The terms that it defines.
    pub fn definitions(&self) -> &[Definition] {
        match self {
            ItemKind::Def(own) => std::slice::from_ref(own),
            ItemKind::DefGroup(group) => group,
            _ => &[],
        }
    }

    /// The name of each member, if it is a group, and else the one that it declares.
    pub fn members(&self) -> impl Iterator<Item = Binder> {
        let data = self.data_types().iter().skip(1).map(|own| own.binder);
        let types = self.recursive_types().iter().skip(1).map(|own| own.binder);
        let terms = self.definitions().iter().skip(1).map(|own| own.binder);
        self.declared().into_iter().chain(data).chain(types).chain(terms)
    }

    /// All that it declares: the [`members`](Self::members), and then their constructors.
    pub fn names(&self) -> impl Iterator<Item = Binder> {
        let constructors = self.data_types().iter().flat_map(|data| &data.constructors);
        self.members().chain(constructors.map(|own| own.binder))
    }

    /// The name that it declares. Of a group, that is the first.
    pub fn declared(&self) -> Option<Binder> {
        match self {
            ItemKind::Type(binder, _) | ItemKind::Const(binder, _) => Some(*binder),
            ItemKind::Data(data) => Some(data.binder),
            ItemKind::DataGroup(group) => Some(group.first()?.binder),
            ItemKind::TypeGroup(group) | ItemKind::DefGroup(group) => Some(group.first()?.binder),
            ItemKind::Abbreviation(definition) | ItemKind::Def(definition) => {
                Some(definition.binder)
            }
            _ => None,
        }
    }
}

/// The commands that take one expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// `#check`
    Check,
    /// `#normalize`
    Normalize,
    /// `#eval`
    Eval,
    /// `#trace`
    Trace,
}

/// The expressions of one item, and the names of a whole file.
pub struct Tree {
    exprs: Vec<Expr>,
    /// Empty in a tree that was built to be printed.
    spans: Vec<Span>,
    /// Up to the last expression that is one.
    numerals: Vec<bool>,
    lists: Vec<ExprId>,
    binders: Vec<Binder>,
    definitions: Vec<Definition>,
    cases: Vec<Case>,
    names: StringInterner<StringBackend, FxBuildHasher>,
}

impl Default for Tree {
    fn default() -> Self {
        Tree {
            exprs: Vec::new(),
            spans: Vec::new(),
            numerals: Vec::new(),
            lists: Vec::new(),
            binders: Vec::new(),
            definitions: Vec::new(),
            cases: Vec::new(),
            names: StringInterner::new(),
        }
    }
}

impl Tree {
    /// Adds an expression that has no place in any source.
    #[inline(always)]
    pub fn push(&mut self, expr: Expr) -> ExprId {
        let is_numeral = match expr {
            Expr::Number(_) => true,
            Expr::Staged(_, _, body) | Expr::Let(_, body) | Expr::LetGroup(_, body) => {
                self.is_numeral(body)
            }
            Expr::Binary(op, a, b) => {
                op.precedence() > 3 && self.is_numeral(a) && self.is_numeral(b)
            }
            Expr::If(_, yes, no) => self.is_numeral(yes) && self.is_numeral(no),
            _ => false,
        };
        if is_numeral {
            self.numerals.resize(self.exprs.len(), false);
            self.numerals.push(true);
        }
        self.exprs.push(expr);
        ExprId(self.exprs.len() as u32 - 1)
    }

    #[inline(always)]
    pub(crate) fn push_at(&mut self, expr: Expr, span: Span) -> ExprId {
        self.spans.push(span);
        self.push(expr)
    }

    /// Changes what `id` stands for, wherever it is used.
    pub fn replace(&mut self, id: ExprId, expr: Expr) {
        self.exprs[id.0 as usize] = expr;
    }

    /// Adds a run of expressions.
    pub fn push_exprs(&mut self, exprs: &[ExprId]) -> Exprs {
        self.lists.extend_from_slice(exprs);
        Exprs((self.lists.len() - exprs.len()) as u32, self.lists.len() as u32)
    }

    /// Adds the expressions of a `match`.
    pub fn push_match_parts(&mut self, parts: [ExprId; 4]) -> MatchParts {
        MatchParts(self.push_exprs(&parts).0)
    }

    /// The expressions of a `match`.
    pub fn match_parts(&self, MatchParts(start): MatchParts) -> [ExprId; 4] {
        std::array::from_fn(|position| self.lists[start as usize + position])
    }

    /// Adds a run of binders.
    pub fn push_binders(&mut self, binders: &[Binder]) -> Binders {
        self.binders.extend_from_slice(binders);
        Binders((self.binders.len() - binders.len()) as u32, self.binders.len() as u32)
    }

    /// Adds a definition.
    pub fn push_definition(&mut self, definition: Definition) -> DefinitionId {
        self.definitions.push(definition);
        DefinitionId(self.definitions.len() as u32 - 1)
    }

    /// Adds a run of definitions.
    pub fn push_definitions(&mut self, group: &[Definition]) -> Definitions {
        self.definitions.extend_from_slice(group);
        Definitions((self.definitions.len() - group.len()) as u32, self.definitions.len() as u32)
    }

    /// Adds a `match`.
    pub fn push_case(&mut self, case: Case) -> CaseId {
        self.cases.push(case);
        CaseId(self.cases.len() as u32 - 1)
    }

    /// Each `match` with patterns.
    pub fn cases(&self) -> &[Case] {
        &self.cases
    }

    /// The annotation of the binder whose name is at `span`.
    pub fn annotation(&self, span: Span) -> Option<ExprId> {
        let plain = self.definitions.iter().filter(|it| self[it.parameters].is_empty());
        self.binders.iter().chain(plain.map(|it| &it.binder)).find(|it| it.span == span)?.ty
    }

    /// Each use of a name, in rising order.
    pub fn uses(&self) -> impl Iterator<Item = (Name, ExprId)> {
        (0..).zip(&self.exprs).filter_map(|(id, expr)| {
            if let Expr::Name(name) = expr { Some((*name, ExprId(id))) } else { None }
        })
    }

    /// Each quote, splice, `%` and code type, with its place. After a syntax error, those that were complete.
    pub fn staged(&self) -> impl Iterator<Item = (Staging, Span)> {
        self.exprs.iter().zip(&self.spans).filter_map(|(expr, &span)| {
            if let &Expr::Staged(staging, ..) = expr { Some((staging, span)) } else { None }
        })
    }

    /// Where each float literal is, in rising order.
    pub(crate) fn floats(&self) -> impl Iterator<Item = Span> {
        self.exprs
            .iter()
            .zip(&self.spans)
            .filter(|(expr, _)| matches!(expr, Expr::Float(_)))
            .map(|(_, &span)| span)
    }

    /// Interns a name.
    #[inline]
    pub fn name(&mut self, text: &str) -> Name {
        Name(self.names.get_or_intern(text))
    }

    /// The name with this text, if the file has used it so far.
    pub fn find_name(&self, text: &str) -> Option<Name> {
        self.names.get(text).map(Name)
    }

    /// Whether it names the parameter of `\(x, y). M`, which is read as a λ around a `match` on that
    /// parameter. The name is the text of the pattern, so the source cannot use it.
    #[inline]
    pub fn is_pattern_name(&self, name: Name) -> bool {
        self[name].starts_with('(')
    }

    /// The names that are used in the expressions from the `count`th on.
    pub(crate) fn names_since(&self, count: usize) -> impl Iterator<Item = Name> {
        self.exprs[count..]
            .iter()
            .filter_map(|expr| if let Expr::Name(name) = expr { Some(*name) } else { None })
    }

    pub(crate) fn count(&self) -> usize {
        self.exprs.len()
    }

    /// Where a parsed expression is, without its parentheses.
    pub fn span(&self, id: ExprId) -> Span {
        self.spans.get(id.0 as usize).copied().unwrap_or_default()
    }

    /// All its expressions, each after its parts.
    pub fn all(&self) -> impl Iterator<Item = ExprId> {
        (0..self.exprs.len() as u32).map(ExprId)
    }

    /// The expression that was completed next. For a last child, that is its parent.
    pub fn following(&self, id: ExprId) -> Option<ExprId> {
        Some(ExprId(id.0 + 1)).filter(|next| (next.0 as usize) < self.exprs.len())
    }

    /// Whether it is made of literals alone, so that it could be an `Int` or a `Nat`.
    pub fn is_numeral(&self, id: ExprId) -> bool {
        self.numerals.get(id.0 as usize) == Some(&true)
    }

    /// About how many bytes it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.exprs) + size_of_val(&*self.lists) + size_of_val(&*self.binders)
    }

    /// Forgets the expressions and keeps the names.
    pub(crate) fn clear(&mut self) {
        self.exprs.clear();
        self.spans.clear();
        self.numerals.clear();
        self.lists.clear();
        self.binders.clear();
        self.definitions.clear();
        self.cases.clear();
    }
}

impl Index<ExprId> for Tree {
    type Output = Expr;

    #[inline]
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }
}

impl Index<Exprs> for Tree {
    type Output = [ExprId];

    fn index(&self, Exprs(start, end): Exprs) -> &[ExprId] {
        &self.lists[start as usize..end as usize]
    }
}

impl Index<Binders> for Tree {
    type Output = [Binder];

    #[inline]
    fn index(&self, Binders(start, end): Binders) -> &[Binder] {
        &self.binders[start as usize..end as usize]
    }
}

impl Index<DefinitionId> for Tree {
    type Output = Definition;

    fn index(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0 as usize]
    }
}

impl Index<Definitions> for Tree {
    type Output = [Definition];

    fn index(&self, Definitions(start, end): Definitions) -> &[Definition] {
        &self.definitions[start as usize..end as usize]
    }
}

impl Index<CaseId> for Tree {
    type Output = Case;

    fn index(&self, id: CaseId) -> &Case {
        &self.cases[id.0 as usize]
    }
}

impl Index<Name> for Tree {
    type Output = str;

    #[inline]
    fn index(&self, name: Name) -> &str {
        self.names.resolve(name.0).unwrap_or_default()
    }
}
