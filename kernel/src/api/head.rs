//! Weak head views: the outermost form of a term or type, with parts that stay checked.

use crate::error::Result;
use crate::nbe::{Equality, Reading, Value};
use crate::syntax::{Expr, Node, Piece};
use crate::typing::Declared;
use crate::{Binder, Builder, Checked, Draft, Global, Limits, Natural, Sort, StageIndex, StageVar};
use crate::{Kind, KindView, Role, StageLevel, Term, TermView, Type, TypeView};

/// What a term computes to. The context of a body includes the variable beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TermHead<'a> {
    /// `λx:τ. M`
    Lam(Draft<Term<'a>>, Checked<'a, Type<'a>>, Checked<'a, Term<'a>>),
    /// `Λα. M`
    StageLam(StageVar, Checked<'a, Term<'a>>),
    /// `▶α M`
    Quote(StageVar, Checked<'a, Term<'a>>),
    /// `λT:*. M`
    TypeLam(Draft<Type<'a>>, Checked<'a, Term<'a>>),
    /// A constant, a constructor or a stuck primitive, applied to terms. Types among them are left out,
    /// and so are the stages of a constructor.
    Constant(Global, Vec<Checked<'a, Term<'a>>>),
    /// An `Int` literal.
    Int(i64),
    /// A `Nat` literal.
    Nat(Natural),
    /// `true` or `false`.
    Bool(bool),
    /// Anything else: a term that waits for a variable, a `fix`, or a host value.
    Stuck(Checked<'a, Term<'a>>),
    /// A `Float` literal.
    Float(f64),
    /// A `String` whose bytes are all known.
    String(Vec<u8>),
}

/// What a type unfolds to. The context of a body includes the variable beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TypeHead<'a> {
    /// `Πx:τ. σ`
    Pi(Draft<Term<'a>>, Checked<'a, Type<'a>>, Checked<'a, Type<'a>>),
    /// `∀α. τ`
    Forall(StageVar, Checked<'a, Type<'a>>),
    /// `▷α τ`
    Code(StageVar, Checked<'a, Type<'a>>),
    /// A type constant and its indices.
    Family(Global, Vec<Checked<'a, Term<'a>>>),
    /// `ΠT:*. σ`
    TypePi(Draft<Type<'a>>, Checked<'a, Type<'a>>),
    /// A type constant with a type or a stage among its arguments.
    Instance(Global, Vec<Argument<'a>>),
    /// A type variable, or a computed type that waits for a term.
    Stuck(Checked<'a, Type<'a>>),
}

/// The outermost form of a kind. The context of the rest includes the variable beside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum KindHead<'a> {
    /// `*`
    Star,
    /// `Πx:τ. K`
    Pi(Draft<Term<'a>>, Checked<'a, Type<'a>>, Checked<'a, Kind<'a>>),
    /// `ΠT:*. K`
    TypePi(Draft<Type<'a>>, Checked<'a, Kind<'a>>),
    /// `∀α. K`, of a data type with a stage parameter.
    Forall(StageVar, Checked<'a, Kind<'a>>),
}

/// What a function is applied to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Argument<'a> {
    /// A term.
    Term(Checked<'a, Term<'a>>),
    /// A stage.
    Stage(Vec<StageVar>),
    /// A type, at the stage that its parameter asks for.
    Type(Checked<'a, Type<'a>>),
}

impl<'a> Checked<'a, Term<'a>> {
    /// Unfolds definitions until the outermost form is known. Those in the parts stay folded.
    pub fn head(&self, limits: &Limits) -> Result<TermHead<'a>> {
        let term = self.head_normal_form(limits, Equality::Equivalence)?;
        Ok(match term.view() {
            TermView::Lam(x, domain, body) => {
                let (x, body) = self.under(x, Declared::Parameter(Piece::plain(domain.0)), body);
                let b = Builder::new(self.context().arena());
                match domain.0.is_sort() {
                    true => TermHead::TypeLam(b.type_variable(x), body),
                    false => TermHead::Lam(b.variable(x), self.part(domain).proper(), body),
                }
            }
            TermView::StageLam(a, body) => {
                let (a, body) = self.under(a, Declared::Stage, body);
                TermHead::StageLam(StageVar(a.id), body)
            }
            TermView::Quote(a, body) => {
                let (a, body) = self.quoted(a, body);
                TermHead::Quote(a, body)
            }
            TermView::Int(value) => TermHead::Int(value),
            TermView::Float(value) => TermHead::Float(value),
            TermView::String(bytes) => TermHead::String(bytes.to_vec()),
            TermView::Nat(value) => TermHead::Nat(value.clone()),
            TermView::Bool(value) => TermHead::Bool(value),
            _ => match self.applied_global(term.0) {
                Some((global, arguments)) => TermHead::Constant(global, arguments),
                None => TermHead::Stuck(self.part(term)),
            },
        })
    }

    /// Unfolds like [`head`](Self::head), and splits the result into what is applied and its
    /// arguments. For a term that is stuck on a variable, that is the variable.
    pub fn spine(&self, limits: &Limits) -> Result<(Self, Vec<Argument<'a>>)> {
        let (head, arguments) = self.split(self.head_normal_form(limits, Equality::Equivalence)?.0);
        Ok((self.part(Term(head)), arguments))
    }

    /// `p`, if it is a `Nat` that is equivalent to `p + 1`.
    pub fn predecessor(&self, limits: &Limits) -> Result<Option<Self>> {
        let term = self.syntax();
        let smaller = self.context().call_for(Equality::Equivalence, limits, |checker| {
            let value = checker.evaluate(term).and_then(|value| checker.nbe.force(value))?;
            let smaller = checker.nbe.predecessor(value);
            smaller
                .map(|smaller| checker.read(smaller, Reading::FOLDED).map(Piece::plain))
                .transpose()
        })?;
        Ok(smaller.map(|smaller| self.part(Term(smaller.expr))))
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// Unfolds abbreviations until the outermost form is known. Those in the parts stay folded.
    pub fn head(&self, limits: &Limits) -> Result<TypeHead<'a>> {
        let ty = self.head_normal_form(limits, Equality::Conversion)?;
        Ok(match ty.view() {
            TypeView::Pi(x, domain, body) => {
                let (x, body) = self.under(x, Declared::Parameter(Piece::plain(domain.0)), body);
                let b = Builder::new(self.context().arena());
                match domain.0.is_sort() {
                    true => TypeHead::TypePi(b.type_variable(x), body.proper()),
                    false => TypeHead::Pi(b.variable(x), self.part(domain).proper(), body.proper()),
                }
            }
            TypeView::Forall(a, body) => {
                let (a, body) = self.under(a, Declared::Stage, body);
                TypeHead::Forall(StageVar(a.id), body.proper())
            }
            TypeView::Code(a, body) => {
                let (a, body) = self.quoted(a, body);
                TypeHead::Code(a, body.proper())
            }
            _ => match (self.split(ty.0), self.applied_global(ty.0)) {
                ((_, all), Some((family, indices)))
                    if family.is_rigid() && all.len() == indices.len() =>
                {
                    TypeHead::Family(family, indices)
                }
                ((&Node::Global(family), all), _) if family.is_rigid() => {
                    TypeHead::Instance(family, all)
                }
                _ => TypeHead::Stuck(self.part(ty).proper()),
            },
        })
    }
}

impl<'a> Checked<'a, Kind<'a>> {
    /// Its first parameter, if it has one.
    pub fn head(&self, limits: &Limits) -> Result<KindHead<'a>> {
        let kind = self.head_normal_form(limits, Equality::Conversion)?;
        if let KindView::Forall(a, rest) = kind.view() {
            let (a, rest) = self.under(a, Declared::Stage, rest);
            return Ok(KindHead::Forall(StageVar(a.id), rest));
        }
        let KindView::Pi(x, domain, rest) = kind.view() else { return Ok(KindHead::Star) };
        let (x, rest) = self.under(x, Declared::Parameter(Piece::plain(domain.0)), rest);
        let b = Builder::new(self.context().arena());
        Ok(match domain.0.is_sort() {
            true => KindHead::TypePi(b.type_variable(x), rest),
            false => KindHead::Pi(b.variable(x), self.part(domain).proper(), rest),
        })
    }
}

impl<'a, S: Sort<'a>> Checked<'a, S> {
    /// Unfolds only as many definitions as it takes to know the outermost form. What has been read
    /// back is not read again, so opening it part by part takes linear time.
    fn head_normal_form(&self, limits: &Limits, equality: Equality) -> Result<S> {
        let (syntax, mut head) = (self.syntax(), self.syntax().node());
        while let Node::App(function, _) = head {
            head = function;
        }
        let is_value = match head {
            Node::Global(global) => global.is_rigid(),
            Node::Lam(..) | Node::StageLam(..) | Node::Pi(..) | Node::Forall(..) => true,
            _ => matches!(head, Node::Quote(..) | Node::Code(..)),
        };
        if is_value && self.facts().is_read_back {
            return Ok(syntax);
        }
        let normal = self.derive::<S>(limits, equality, |checker| {
            let value = checker.evaluate(syntax).and_then(|value| checker.nbe.force(value))?;
            checker.read(value, Reading::FOLDED)
        });
        Ok(normal?.syntax())
    }

    fn part<T: Sort<'a>>(&self, syntax: T) -> Checked<'a, T> {
        Checked::read(self.context().clone(), syntax.node())
    }

    fn under(&self, binder: Binder<'a>, declared: Declared<'a>, body: S) -> (Binder<'a>, Self) {
        let mut context = self.context().clone();
        (context.push(binder, declared, None), Checked::read(context, body.node()))
    }

    fn level(&self, stage: StageIndex) -> StageLevel {
        StageLevel(self.context().depth() - 1 - stage.0)
    }

    fn quoted(&self, stage: StageIndex, body: S) -> (StageVar, Self) {
        let (context, level) = (self.context(), self.level(stage));
        (context.stage_variable(level), Checked::read(context.inside(level), body.node()))
    }

    fn split(&self, mut expr: Expr<'a>) -> (Expr<'a>, Vec<Argument<'a>>) {
        let mut arguments = Vec::new();
        while let Node::App(function, argument) = *expr {
            let variable = |&a| self.context().stage_variable(self.level(a));
            arguments.push(match argument {
                Node::Stage(stage) => Argument::Stage(stage.iter().map(variable).collect()),
                &Node::Typing(_, mut ty) => {
                    let mut context = self.context().clone();
                    while let Node::Quote(a, inner) = *ty {
                        (context, ty) = (context.inside(self.level(a)), inner);
                    }
                    Argument::Type(Checked::<Type>::read(context, ty).proper())
                }
                _ => Argument::Term(self.part(Term(argument))),
            });
            expr = function;
        }
        arguments.reverse();
        (expr, arguments)
    }

    fn applied_global(&self, expr: Expr<'a>) -> Option<(Global, Vec<Checked<'a, Term<'a>>>)> {
        let (&Node::Global(global), arguments) = self.split(expr) else { return None };
        let term = |argument| if let Argument::Term(term) = argument { Some(term) } else { None };
        let is_constructor = Value::global(global).is_constructor();
        let arguments = arguments
            .into_iter()
            .filter(|argument| !matches!(argument, Argument::Type(_)))
            .filter(|argument| !(is_constructor && matches!(argument, Argument::Stage(_))))
            .map(term)
            .collect::<Option<_>>()?;
        (global.role != Role::Definition).then_some((global, arguments))
    }
}
