//! Code is a value: a tree of [`Form`]s whose leaves are symbols, for its variables, and other values, for what was
//! persisted into it.

use lmd_ir::heap::Kind;
pub(crate) use lmd_ir::heap::{Symbol, Value};
use lmd_kernel::internal::Site;
use lmd_kernel::{Global, Guard, HostValue, Natural, Number, Operator, Signature};
use smallvec::SmallVec;
use std::rc::Rc;

pub(crate) type Items = SmallVec<[Value; 6]>;

/// The objects that only the runtime looks into. Each comment says what its fields are.
pub(crate) enum Node {
    /// A `const`. It has none.
    Constant(Global),
    /// A constant with arguments: all but the last, and the last.
    Stuck,
    /// `▶α code`
    Quote(Symbol),
    /// `Λα. value`
    StageLam(Symbol, Rc<Name>),
    /// A stage of several variables.
    Stage,
    Host(Box<HostValue>),
    /// The place that is blamed for a copy.
    Change(Box<crate::machine::Change>),
    /// A node of code, with its children.
    Code(Form),
    /// A binder in code, with its scope.
    Bind(Symbol, Rc<Name>),
}

struct Payload {
    node: Node,
    /// For code, through how many quotes its splices and `%` reach out to something that computes.
    escapes: u32,
}

pub(crate) struct Name {
    pub(crate) text: Rc<str>,
    pub(crate) implicit: bool,
    /// Execution does not look at it, but the code of a `fix` keeps it.
    pub(crate) guard: Guard,
}

/// The forms of terms and of the types in their annotations, with their children.
#[derive(Clone)]
pub(crate) enum Form {
    Global(Global),
    /// A `Nat` that is too large to execute.
    HugeNat(Natural),
    /// Function, argument.
    App,
    /// Function, stage.
    StageApp,
    /// Type, binder.
    Lam,
    Pi,
    Fix,
    /// Binder.
    StageLam,
    Forall,
    /// Stage, body.
    Staged(Staging),
    /// Definition, binder, and perhaps a type.
    Let,
    If,
    /// Scrutinee, binder of the motive, zero case, binder of the successor case.
    Match,
    Binary(Operator, Number, Site),
    Negate(Site),
    /// `floor`, with its argument.
    Floor(Site),
    /// With the number of its arguments.
    Constructor(Global, u32),
    /// Of this family: scrutinee, motive, the arms, and perhaps the default.
    Case(Global),
    /// With the number of its fields: the body, under them.
    Arm(Global, u32),
    /// What it is declared to be, and its binder.
    Field,
    /// The annotation of a type parameter. It also stands for a motive or declaration that is absent.
    Star,
    /// A type, as an argument. It is a value, and nothing in it runs.
    TypeArgument,
    /// A type variable; or a type that was put in for one, and may since have come to a later stage.
    TypeVariable,
    /// A group of so many functions: their types, and `Functions` under a binder for each.
    Group(u32),
    Functions,
    /// A group, and a term under a binder for each of its functions.
    LetGroup,
    /// With its position: a group.
    Member(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Staging {
    Quote,
    Splice,
    Csp,
    Code,
}

impl Form {
    pub(crate) fn of(signature: &Signature, global: Global) -> Self {
        let constructor = signature.constructor(global);
        constructor.map_or(Form::Global(global), |it| {
            Form::Constructor(global, (it.parameters + it.fields) as u32)
        })
    }

    /// Whether the child at `position` is a type, in which nothing is ever executed.
    pub(crate) fn is_annotation(&self, position: usize) -> bool {
        if let &Form::Group(count) = self {
            return position < count as usize;
        }
        matches!(
            (self, position),
            (Form::Lam | Form::Fix, 0)
                | (Form::Match | Form::Case(_), 1)
                | (Form::Let, 2)
                | (Form::Field | Form::TypeArgument, 0)
        )
    }
}

impl Node {
    #[inline]
    pub(crate) fn with(
        self,
        fields: impl AsRef<[Value]> + IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Value {
        let escapes = if let Node::Code(_) | Node::Bind(..) = self {
            escapes(&self, fields.as_ref())
        } else {
            0
        };
        let mentions = if let Node::Quote(stage) = self { stage.bit() } else { 0 };
        Value::node(Payload { node: self, escapes }, mentions, fields.into_iter())
    }
}

impl Form {
    #[inline]
    pub(crate) fn with(
        self,
        children: impl AsRef<[Value]> + IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Value {
        Node::Code(self).with(children)
    }
}

impl Staging {
    pub(crate) fn with(self, stage: Symbol, body: Value) -> Value {
        Form::Staged(self).with([Value::symbol(stage), body])
    }
}

pub(crate) fn stage(symbols: &[Symbol]) -> Value {
    match *symbols {
        [] => Value::EPSILON,
        [symbol] => Value::symbol(symbol),
        _ => Node::Stage.with(symbols.iter().copied().map(Value::symbol).collect::<Items>()),
    }
}

/// Looking into such values.
pub(crate) trait Syntax {
    fn as_node(&self) -> Option<&Node>;
    /// The form and children of a node of code.
    fn as_code(&self) -> Option<(&Form, &[Value])>;
    /// The parts of a child that its form says is a binder.
    fn binder(&self) -> (Symbol, &Rc<Name>, &Value);
    /// The variables of a stage.
    fn symbols(&self) -> impl DoubleEndedIterator<Item = Symbol>;
    fn escapes(&self) -> u32;
}

impl Syntax for Value {
    #[inline]
    fn as_node(&self) -> Option<&Node> {
        self.payload().map(|payload: &Payload| &payload.node)
    }

    #[inline]
    fn as_code(&self) -> Option<(&Form, &[Value])> {
        if let Node::Code(form) = self.as_node()? { Some((form, self.fields())) } else { None }
    }

    fn binder(&self) -> (Symbol, &Rc<Name>, &Value) {
        match (self.as_node(), self.fields()) {
            (Some(Node::Bind(symbol, name)), [scope]) => (*symbol, name, scope),
            _ => unreachable!("each form is built with the children that it documents"),
        }
    }

    fn symbols(&self) -> impl DoubleEndedIterator<Item = Symbol> {
        self.as_symbol().into_iter().chain(self.fields().iter().filter_map(Value::as_symbol))
    }

    #[inline]
    fn escapes(&self) -> u32 {
        self.payload().map_or(0, |payload: &Payload| payload.escapes)
    }
}

fn escapes(node: &Node, children: &[Value]) -> u32 {
    // A substitution can turn a quote into something to run, but a function stays a value.
    let is_value = |code: &Value| match (code.as_code(), code.routine_ref()) {
        (Some((form, _)), _) => matches!(form, Form::Staged(Staging::Csp)) && code.escapes() == 0,
        (_, Some(routine)) if !super::tree::Tree::function(&routine).is_finished_code => true,
        _ => matches!(code.kind(), None | Some(Kind::Partial)) || code.mentions() == 0,
    };
    match (node, children) {
        (Node::Code(Form::TypeArgument), _) => 0,
        (Node::Code(Form::Staged(Staging::Quote)), [_, body]) => body.escapes().saturating_sub(1),
        (Node::Code(Form::Staged(Staging::Csp)), [_, body]) if is_value(body) => 0,
        (Node::Code(Form::Staged(Staging::Splice | Staging::Csp)), [_, body]) => body.escapes() + 1,
        _ => children.iter().map(Value::escapes).max().unwrap_or(0),
    }
}
