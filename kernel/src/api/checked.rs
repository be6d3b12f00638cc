//! Syntax that has passed the checker: the only way to normalization and the equivalences.

use super::context::out_of_scope;
use crate::error::{ErrorKind, Mismatch, Result};
use crate::host::{Interface, Passed};
use crate::limits::Meter;
use crate::nbe::{Equality, Holds, Reading, Value};
use crate::syntax::{Expr, Node, Piece, SortName, Style, TypeForm};
use crate::typing::Checker;
use crate::{Context, Draft, Kind, Limits, Sort, Term, Type};
use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

/// A [`Term`], [`Type`] or [`Kind`], with the [`Context`] in which it is well formed.
///
/// It keeps its type, so the typing rules make a checked whole from checked parts without checking
/// those again. The parts of a rule may come from a context and one that extends it, and the result
/// is then in the longer.
#[derive(Clone)]
pub struct Checked<'a, S>(Rc<Judgment<'a>>, PhantomData<S>);

struct Judgment<'a> {
    context: Context<'a>,
    piece: Cell<Piece<'a>>,
    facts: Cell<Facts>,
}

/// What is known beside the syntax. The values are worked out when they are first needed.
#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    /// The type of a term, or the kind of a type.
    pub(super) classifier: Option<Value>,
    /// Whether that is the one to show, and not just one that is convertible with it.
    pub(super) is_shown: bool,
    pub(super) value: Option<Value>,
    /// Whether the syntax came from read-back, so that each part that looks like a value is one.
    pub(super) is_read_back: bool,
}

impl Facts {
    pub(super) fn classified(classifier: Value) -> Self {
        Facts { classifier: Some(classifier), is_shown: true, ..Facts::default() }
    }
}

/// The answer to "are these equal?".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verdict {
    /// They are.
    Equal,
    /// They are not. The left side is the one that was expected.
    Different(Mismatch),
}

impl Verdict {
    /// Whether they are equal.
    pub fn holds(&self) -> bool {
        *self == Verdict::Equal
    }
}

impl Holds for Verdict {}
impl Holds for Interface {}
impl Holds for Passed {}
impl Holds for Piece<'_> {}

impl<'a, S: Sort<'a>> Checked<'a, S> {
    pub(super) fn new(context: Context<'a>, piece: Piece<'a>, facts: Facts) -> Self {
        Checked(
            Rc::new(Judgment { context, piece: piece.into(), facts: facts.into() }),
            PhantomData,
        )
    }

    /// Syntax that read-back has made in `context`.
    pub(super) fn read(context: Context<'a>, expr: Expr<'a>) -> Self {
        Checked::new(context, Piece::plain(expr), Facts { is_read_back: true, ..Facts::default() })
    }

    /// Other syntax of the same classifier, whose own is to be shown.
    pub(super) fn restated(&self, syntax: S) -> Self {
        let facts = Facts { classifier: self.facts().classifier, ..Facts::default() };
        Checked::new(self.context().clone(), Piece::plain(syntax.node()), facts)
    }

    pub(super) fn facts(&self) -> Facts {
        self.0.facts.get()
    }

    /// The syntax, to walk or to print. Its indices count in [`context`](Self::context).
    ///
    /// If rules have put it together from several contexts, the first call takes time in its size.
    pub fn syntax(&self) -> S {
        let (piece, context) = (self.0.piece.get(), self.context());
        let expr = piece.spelled_out(context.arena(), context.depth());
        // A hole is filled in the context in which it was made.
        if !context.is_provisional {
            self.0.piece.set(Piece { expr, is_plain: true, ..piece });
        }
        S::wrap(expr)
    }

    pub(super) fn piece(&self) -> Piece<'a> {
        self.0.piece.get()
    }

    /// Text for your own users: as by `Display`, but without implicit arguments, and with arrows.
    pub fn without_implicits(&self) -> String {
        self.context().show(self.syntax().node(), Style::Brief)
    }

    /// If it is a term or type variable as it stands, its [position](Context::position) in the context.
    pub fn position(&self) -> Option<usize> {
        let (Node::Var(index) | Node::Typing(TypeForm::Variable, Node::Var(index))) =
            self.syntax().node()
        else {
            return None;
        };
        Some((self.context().depth() - 1 - index.0) as usize)
    }

    /// The context, stage and signature of the judgment.
    pub fn context(&self) -> &Context<'a> {
        &self.0.context
    }

    /// The same syntax, as a part for a [`Builder`](crate::Builder).
    pub fn draft(&self, limits: &Limits) -> Result<Draft<S>> {
        Draft::of(self, &mut Meter::new(limits))
    }

    /// The syntax, with its size, as a part of more in a context that extends its own.
    pub(super) fn piece_in(&self, context: &Context<'a>, limits: &Limits) -> Result<Piece<'a>> {
        let piece = self.0.piece.get().measured(&mut Meter::new(limits))?;
        self.0.piece.set(piece);
        Ok(piece.weakened(context.arena(), context.depth() - self.context().depth()))
    }

    /// Its value under conversion, which is evaluated only if it is looked at.
    pub(super) fn evaluated(&self) -> Value {
        let value = self
            .facts()
            .value
            .unwrap_or_else(|| self.context().checker().delay_expr(self.0.piece.get().expr));
        self.0.facts.set(Facts { value: Some(value), ..self.facts() });
        value
    }

    pub(super) fn classifier(&self, limits: &Limits) -> Result<Value> {
        self.facts().classifier.map_or_else(|| self.classify(limits), Ok)
    }

    fn classify(&self, limits: &Limits) -> Result<Value> {
        let expr = self.syntax().node();
        let classifier = self.context().call(limits, |checker| match S::SORT {
            SortName::Term => checker.infer(Term(expr)),
            SortName::Type => checker.infer_kind(expr),
            SortName::Kind => Ok(Value::STAR),
        })?;
        self.0.facts.set(Facts { classifier: Some(classifier), is_shown: true, ..self.facts() });
        Ok(classifier)
    }

    /// The same judgment, with its values where `context` has its own. Only a closed one can move.
    pub(super) fn beside(&self, context: &Context<'a>) -> Result<Self> {
        match self.context() {
            own if own.shares_values_with(context) => Ok(self.clone()),
            own if own.is_movable() => Ok(Checked::new(
                context.root_for(own),
                Piece::plain(self.syntax().node()),
                Facts::default(),
            )),
            _ => Err(out_of_scope(
                "these were checked in different contexts, and neither extends the other",
            )),
        }
    }

    /// Both, with their values in one place.
    pub(super) fn with<T: Sort<'a>>(
        &self,
        other: &Checked<'a, T>,
    ) -> Result<(Self, Checked<'a, T>)> {
        let home = if other.context().is_movable() { self.context() } else { other.context() };
        Ok((self.beside(home)?, other.beside(home)?))
    }

    /// Runs a query that reads back a result in the same context.
    pub(super) fn derive<T: Sort<'a>>(
        &self,
        limits: &Limits,
        equality: Equality,
        query: impl FnOnce(&mut Checker<'a>) -> Result<Expr<'a>>,
    ) -> Result<Checked<'a, T>> {
        let piece = self
            .context()
            .call_for(equality, limits, |checker| query(checker).map(Piece::plain))?;
        Ok(Checked::read(self.context().clone(), piece.expr))
    }

    fn shown_classifier<T: Sort<'a>>(&self, limits: &Limits) -> Result<Checked<'a, T>> {
        let shown = self.facts().classifier.filter(|_| self.facts().is_shown);
        let classifier = shown.map_or_else(|| self.classify(limits), Ok)?;
        self.derive(limits, Equality::Conversion, |checker| {
            checker.read(classifier, Reading::FOLDED)
        })
    }

    fn normal_form(&self, limits: &Limits, equality: Equality) -> Result<Self> {
        let expr = self.syntax().node();
        let normal: Self = self.derive(limits, equality, |checker| checker.normalize(expr))?;
        normal.0.facts.set(Facts { classifier: self.facts().classifier, ..normal.facts() });
        Ok(normal)
    }

    /// Requires both sides to have the same classifier, and then compares them.
    fn compare(&self, other: &Self, limits: &Limits, equality: Equality) -> Result<Verdict> {
        let (left, right) = self.with(other)?;
        let context = left.context().common(right.context(), ErrorKind::Scope)?;
        let classifiers = (left.classifier(limits)?, right.classifier(limits)?);
        context.call(limits, |checker| checker.require_equal(classifiers.0, classifiers.1))?;

        let weakened = |side: &Self| match context.depth() - side.context().depth() {
            0 => side.syntax().node(),
            count => context.arena().node(Node::Weaken(count, side.syntax().node())),
        };
        let (left, right) = (weakened(&left), weakened(&right));
        context.call_for(equality, limits, |checker| {
            let (left, right) = (checker.delay_expr(left), checker.delay_expr(right));
            Ok(match checker.nbe.equal(left, right)? {
                true => Verdict::Equal,
                false => Verdict::Different(checker.mismatch(left, right)),
            })
        })
    }
}

impl<'a> Checked<'a, Term<'a>> {
    /// Its type, with definitions folded. That is written out, which
    /// [`type_value`](Self::type_value) spares.
    pub fn ty(&self, limits: &Limits) -> Result<Checked<'a, Type<'a>>> {
        self.shown_classifier(limits).map(Checked::proper)
    }

    /// Its normal form under β, ◆, Λ, Q-% and the unfolding of definitions.
    pub fn normalize(&self, limits: &Limits) -> Result<Self> {
        self.normal_form(limits, Equality::Equivalence)
    }

    /// Γ ⊢ M ≡ N : τ @ A, the paper's equivalence. It is an error if the types differ. The context
    /// of one side may extend that of the other.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Equivalence)
    }

    /// The checker's equality, which is the same but for `%`, which it sees through.
    pub fn convertible(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion)
    }

    /// Its parameters and then its result, if it is closed.
    #[doc(hidden)]
    pub fn layouts(&self, limits: &Limits) -> Result<Vec<Passed>> {
        let ty = self.classifier(limits)?;
        self.context().call(limits, |checker| Passed::all(checker, ty))
    }

    /// Its type, if it is closed and takes and returns data.
    #[doc(hidden)]
    pub fn interface_of_any_data(&self, limits: &Limits) -> Result<Interface> {
        let ty = self.classifier(limits)?;
        self.context().call(limits, |checker| Interface::of_any_data(checker, ty))
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// Its kind.
    pub fn kind(&self, limits: &Limits) -> Result<Checked<'a, Kind<'a>>> {
        self.shown_classifier(limits)
    }

    /// Its normal form under conversion, with `%` on variables and splices only.
    pub fn normalize(&self, limits: &Limits) -> Result<Self> {
        self.normal_form(limits, Equality::Conversion)
    }

    /// Γ ⊢ τ ≡ σ :: K @ A, by conversion. It is an error if the kinds differ.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion)
    }

    /// Notes that it is known to have the kind `*`.
    pub(super) fn proper(self) -> Self {
        self.0.facts.set(Facts { classifier: Some(Value::STAR), is_shown: true, ..self.facts() });
        self
    }

    /// Whether its kind is `*`.
    pub(super) fn is_proper(&self, limits: &Limits) -> Result<bool> {
        let kind = self.classifier(limits)?;
        Ok(kind == Value::STAR
            || self.context().call(limits, |checker| checker.nbe.force(kind))? == Value::STAR)
    }
}

impl<'a> Checked<'a, Kind<'a>> {
    /// Γ ⊢ K ≡ J @ A, by conversion.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion)
    }
}

/// As by [`Context::display`].
impl<'a, S: Sort<'a>> fmt::Display for Checked<'a, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.context().display(self.syntax()))
    }
}

impl<'a, S: Sort<'a>> fmt::Debug for Checked<'a, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
