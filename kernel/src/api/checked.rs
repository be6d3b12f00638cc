//! Syntax that has passed the checker: the only way to normalization and the equivalences.

use crate::error::{Mismatch, Result};
use crate::host::Interface;
use crate::limits::Meter;
use crate::nbe::{Equality, Reading, Value};
use crate::typing::Checker;
use crate::{Context, Draft, Kind, Limits, Sort, Term, Type};
use std::fmt;
use std::rc::Rc;

/// A [`Term`], [`Type`] or [`Kind`], with the [`Context`] in which it is well formed.
#[derive(Clone)]
pub struct Checked<'a, S> {
    context: Rc<Context<'a>>,
    syntax: S,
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

impl<'a, S: Sort<'a>> Checked<'a, S> {
    pub(crate) fn new(context: Context<'a>, syntax: S) -> Self {
        Checked { context: Rc::new(context), syntax }
    }

    /// Other syntax that is known to be well formed in the same context.
    pub(crate) fn part<T>(&self, syntax: T) -> Checked<'a, T> {
        Checked { context: self.context.clone(), syntax }
    }

    /// The syntax, to walk or to print. Its indices count in [`context`](Self::context).
    pub fn syntax(&self) -> S {
        self.syntax
    }

    /// The context, stage and signature of the judgment.
    pub fn context(&self) -> &Context<'a> {
        &self.context
    }

    /// The same syntax, as a part for a [`Builder`](crate::Builder).
    pub fn draft(&self, limits: &Limits) -> Result<Draft<S>> {
        Draft::of(self, &mut Meter::new(limits))
    }

    /// Runs a query whose result is well formed in the same context.
    fn derive<T: Sort<'a>>(
        &self,
        limits: &Limits,
        equality: Equality,
        query: impl FnOnce(&mut Checker<'a, '_>) -> Result<T>,
    ) -> Result<Checked<'a, T>> {
        let syntax = query(&mut self.context.checker(limits, equality))?;
        Ok(self.part(syntax))
    }

    fn normal_form(&self, limits: &Limits, equality: Equality) -> Result<Self> {
        self.derive(limits, equality, |checker| checker.normalize(self.syntax.node()).map(S::wrap))
    }

    /// Unfolds only as many definitions as it takes to know the outermost form.
    pub(crate) fn head_normal_form(&self, limits: &Limits, equality: Equality) -> Result<S> {
        let checker = &mut self.context.checker(limits, equality);
        let value = checker.evaluate(self.syntax)?;
        let value = checker.nbe.force(value)?;
        checker.read_back(value, Reading::FOLDED)
    }

    /// Requires both sides to have the same classifier, and then compares them.
    fn compare(
        &self,
        other: &Self,
        limits: &Limits,
        equality: Equality,
        classify: impl Fn(&mut Checker<'a, '_>, S) -> Result<Value>,
    ) -> Result<Verdict> {
        let context = self.context.common(&other.context)?;
        let checker = &mut context.checker(limits, Equality::Conversion);
        let (left, right) = (classify(checker, self.syntax)?, classify(checker, other.syntax)?);
        checker.require_equal(left, right)?;

        let checker = &mut context.checker(limits, equality);
        let (left, right) = (checker.evaluate(self.syntax)?, checker.evaluate(other.syntax)?);
        Ok(if checker.nbe.equal(left, right)? {
            Verdict::Equal
        } else {
            Verdict::Different(checker.mismatch(left, right))
        })
    }
}

impl<'a> Checked<'a, Term<'a>> {
    /// Its type, with definitions folded.
    pub fn ty(&self, limits: &Limits) -> Result<Checked<'a, Type<'a>>> {
        self.derive(limits, Equality::Conversion, |checker| {
            let ty = checker.infer(self.syntax)?;
            checker.read_back(ty, Reading::FOLDED)
        })
    }

    /// Its normal form under β, ◆, Λ, Q-% and the unfolding of definitions.
    pub fn normalize(&self, limits: &Limits) -> Result<Self> {
        self.normal_form(limits, Equality::Equivalence)
    }

    /// Γ ⊢ M ≡ N : τ @ A, the paper's equivalence. It is an error if the types differ.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Equivalence, |checker, term| checker.infer(term))
    }

    /// The checker's equality, which is the same but for `%`, which it sees through.
    pub fn convertible(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion, |checker, term| checker.infer(term))
    }

    /// Its type, if it is closed and takes and returns data.
    #[doc(hidden)]
    pub fn interface(&self, limits: &Limits) -> Result<Interface> {
        let checker = &mut self.context.checker(limits, Equality::Conversion);
        let ty = checker.infer(self.syntax)?;
        Interface::of(checker, ty)
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// Its kind.
    pub fn kind(&self, limits: &Limits) -> Result<Checked<'a, Kind<'a>>> {
        self.derive(limits, Equality::Conversion, |checker| {
            let kind = checker.infer_kind(self.syntax.0)?;
            checker.read_back(kind, Reading::FOLDED)
        })
    }

    /// Its normal form under conversion, with `%` on variables and splices only.
    pub fn normalize(&self, limits: &Limits) -> Result<Self> {
        self.normal_form(limits, Equality::Conversion)
    }

    /// Γ ⊢ τ ≡ σ :: K @ A, by conversion. It is an error if the kinds differ.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion, |checker, ty| checker.infer_kind(ty.0))
    }
}

impl<'a> Checked<'a, Kind<'a>> {
    /// Γ ⊢ K ≡ J @ A, by conversion.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Verdict> {
        self.compare(other, limits, Equality::Conversion, |_, _| Ok(Value::STAR))
    }
}

/// As by [`Context::display`].
impl<'a, S: Sort<'a>> fmt::Display for Checked<'a, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.context.display(self.syntax))
    }
}

impl<'a, S: Sort<'a>> fmt::Debug for Checked<'a, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
