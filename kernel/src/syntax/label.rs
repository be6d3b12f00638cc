//! A node as a label and a list of children, for passes that treat all nodes alike.

use super::{Arena, Binder, Expr, Node, Number, Operator, StageIndex};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy)]
pub(crate) enum Label<'a> {
    Leaf(Expr<'a>),
    /// The children are the type, if the form has one, and the body.
    Binder(BinderForm, Binder<'a>),
    Staged(StagedForm, StageIndex),
    Plain(PlainForm),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BinderForm {
    Lam,
    StageLam,
    Pi,
    Forall,
    Fix,
    Bind,
    Field,
}

/// How a type stands among variables and arguments.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TypeForm {
    /// The type that a variable stands for.
    Variable,
    /// The argument of a term, which is not compared. A type of a later stage is under `▶`.
    Annotation,
    /// The argument of a family, which is.
    Index,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum StagedForm {
    Quote,
    Splice,
    Csp,
    Code,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum PlainForm {
    App,
    Let,
    If,
    Match,
    Binary(Operator, Number),
    Negate,
    Case,
    Arm,
    Typing(TypeForm),
    LetGroup,
    Member,
    Link,
}

impl BinderForm {
    pub(crate) fn arity(self) -> usize {
        1 + usize::from(matches!(
            self,
            BinderForm::Lam | BinderForm::Pi | BinderForm::Fix | BinderForm::Field
        ))
    }
}

impl Node<'_> {
    /// The form of a node that binds a variable.
    #[inline(always)]
    pub(crate) fn binder_form(&self) -> BinderForm {
        match self {
            Node::Lam(..) => BinderForm::Lam,
            Node::StageLam(..) => BinderForm::StageLam,
            Node::Pi(..) => BinderForm::Pi,
            Node::Forall(..) => BinderForm::Forall,
            Node::Fix(..) => BinderForm::Fix,
            Node::Field(..) => BinderForm::Field,
            _ => BinderForm::Bind,
        }
    }
}

impl PlainForm {
    pub(crate) fn arity(self) -> usize {
        match self {
            PlainForm::Negate | PlainForm::Typing(_) => 1,
            PlainForm::App | PlainForm::Let | PlainForm::Binary(..) | PlainForm::Link => 2,
            PlainForm::If | PlainForm::Arm | PlainForm::LetGroup | PlainForm::Member => 3,
            PlainForm::Match | PlainForm::Case => 4,
        }
    }
}

pub(crate) type Children<'a> = SmallVec<[Expr<'a>; 4]>;

impl<'a> Label<'a> {
    #[inline(always)]
    pub(crate) fn split(expr: Expr<'a>) -> (Self, Children<'a>) {
        let binder = |form| {
            let (parameter, body) = expr.binding();
            let children = parameter.ty.map_or_else(|| smallvec![body], |ty| smallvec![ty, body]);
            (Label::Binder(form, parameter.binder), children)
        };
        let staged = |form, stage, body| (Label::Staged(form, stage), smallvec![body]);
        let plain = |form, children: &[_]| (Label::Plain(form), Children::from_slice(children));
        match *expr {
            Node::Lam(..)
            | Node::StageLam(..)
            | Node::Pi(..)
            | Node::Forall(..)
            | Node::Fix(..)
            | Node::Field(..)
            | Node::Bind(..) => binder(expr.binder_form()),
            Node::Quote(stage, body) => staged(StagedForm::Quote, stage, body),
            Node::Splice(stage, body) => staged(StagedForm::Splice, stage, body),
            Node::Csp(stage, body) => staged(StagedForm::Csp, stage, body),
            Node::Code(stage, body) => staged(StagedForm::Code, stage, body),
            Node::App(function, argument) => plain(PlainForm::App, &[function, argument]),
            Node::Let(definition, rest) => plain(PlainForm::Let, &[definition, rest]),
            Node::If(parts) => plain(PlainForm::If, parts),
            Node::Match(parts) => plain(PlainForm::Match, parts),
            Node::Binary(op, number, a, b) => plain(PlainForm::Binary(op, number), &[a, b]),
            Node::Case(parts) => plain(PlainForm::Case, parts),
            Node::Arm(parts) => plain(PlainForm::Arm, parts),
            Node::LetGroup(parts) => plain(PlainForm::LetGroup, parts),
            Node::Member(parts) => plain(PlainForm::Member, parts),
            Node::Link(first, rest) => plain(PlainForm::Link, &[first, rest]),
            Node::Typing(form, inner) => plain(PlainForm::Typing(form), &[inner]),
            Node::Negate(operand) => plain(PlainForm::Negate, &[operand]),
            _ => (Label::Leaf(expr), Children::new()),
        }
    }

    #[inline]
    pub(crate) fn join(self, arena: &'a Arena<'a>, children: &[Expr<'a>]) -> Expr<'a> {
        arena.node(match self {
            Label::Leaf(expr) => return expr,
            Label::Binder(form, binder) => {
                let parameter = arena.parameter(binder, (form.arity() == 2).then(|| children[0]));
                let body = children[form.arity() - 1];
                match form {
                    BinderForm::Lam => Node::Lam(parameter, body),
                    BinderForm::StageLam => Node::StageLam(parameter, body),
                    BinderForm::Pi => Node::Pi(parameter, body),
                    BinderForm::Forall => Node::Forall(parameter, body),
                    BinderForm::Fix => Node::Fix(parameter, body),
                    BinderForm::Bind => Node::Bind(parameter, body),
                    BinderForm::Field => Node::Field(parameter, body),
                }
            }
            Label::Staged(StagedForm::Quote, stage) => Node::Quote(stage, children[0]),
            Label::Staged(StagedForm::Splice, stage) => Node::Splice(stage, children[0]),
            Label::Staged(StagedForm::Csp, stage) => Node::Csp(stage, children[0]),
            Label::Staged(StagedForm::Code, stage) => Node::Code(stage, children[0]),
            Label::Plain(PlainForm::App) => Node::App(children[0], children[1]),
            Label::Plain(PlainForm::Let) => Node::Let(children[0], children[1]),
            Label::Plain(PlainForm::If) => Node::If(arena.array(children)),
            Label::Plain(PlainForm::Match) => Node::Match(arena.array(children)),
            Label::Plain(PlainForm::Binary(op, number)) => {
                Node::Binary(op, number, children[0], children[1])
            }
            Label::Plain(PlainForm::Case) => Node::Case(arena.array(children)),
            Label::Plain(PlainForm::Arm) => Node::Arm(arena.array(children)),
            Label::Plain(PlainForm::LetGroup) => Node::LetGroup(arena.array(children)),
            Label::Plain(PlainForm::Member) => Node::Member(arena.array(children)),
            Label::Plain(PlainForm::Link) => Node::Link(children[0], children[1]),
            Label::Plain(PlainForm::Typing(form)) => Node::Typing(form, children[0]),
            Label::Plain(PlainForm::Negate) => Node::Negate(children[0]),
        })
    }
}
