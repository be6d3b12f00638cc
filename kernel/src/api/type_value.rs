//! Types that are not written out, so that instantiating one takes constant time.

use super::checked::Facts;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{self, Closure, Holds, Reading, StageId, Value};
use crate::syntax::Piece;
use crate::typing::Checker;
use crate::{Binder, Checked, Context, Global, Limits, StageLevel, StageVar, Term, Type};
use std::fmt;

/// A type of the kind `*` in a [`Context`], as the checker holds it: evaluated, and not written out.
///
/// It is what a bidirectional checker passes down as the expected type.
#[derive(Clone)]
pub struct TypeValue<'a> {
    pub(super) context: Context<'a>,
    pub(super) value: Value,
}

/// The outermost form of a [`TypeValue`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TypeShape<'a> {
    /// A Π, with the type of its parameter. [`TypeValue::instantiate`] gives the rest.
    Pi(Binder<'a>, TypeValue<'a>),
    /// A ∀. [`TypeValue::instantiate_stage`] gives the rest.
    Forall(Binder<'a>),
    /// `▷α τ`, where `τ` is at the later stage.
    Code(StageVar, TypeValue<'a>),
    /// A type constant. [`Checked::head`] has its indices.
    Family(Global),
    /// A Π whose parameter is a type. [`TypeValue::instantiate_type`] gives the rest.
    TypePi(Binder<'a>),
    /// A type variable, or a computed type that waits for a term.
    Stuck,
}

impl Holds for nbe::TypeShape<'_> {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        match self {
            nbe::TypeShape::Pi(_, domain, rest) => (domain, &mut rest.0).each_value(visit),
            nbe::TypeShape::Forall(_, Closure(only)) | nbe::TypeShape::Code(_, only) => visit(only),
            nbe::TypeShape::Family(_) | nbe::TypeShape::Star | nbe::TypeShape::Stuck => {}
        }
    }
}

impl<'a> TypeValue<'a> {
    /// The context and stage in which it is well formed.
    pub fn context(&self) -> &Context<'a> {
        &self.context
    }

    /// Unfolds abbreviations until the outermost form is known.
    pub fn shape(&self, limits: &Limits) -> Result<TypeShape<'a>> {
        let context = &self.context;
        Ok(match context.call(limits, |checker| checker.nbe.type_shape(self.value))? {
            nbe::TypeShape::Pi(x, sort, _)
                if context.call(limits, |checker| {
                    Ok(Value::bool(checker.later_stage_of(sort)?.is_some()))
                })? == Value::TRUE =>
            {
                TypeShape::TypePi(x)
            }
            nbe::TypeShape::Pi(x, value, _) => {
                TypeShape::Pi(x, TypeValue { context: context.clone(), value })
            }
            nbe::TypeShape::Forall(a, _) => TypeShape::Forall(a),
            // Its stage is an unknown.
            nbe::TypeShape::Code(a, _) if a.0 >= context.depth() => TypeShape::Stuck,
            nbe::TypeShape::Code(a, value) => TypeShape::Code(
                context.stage_variable(a),
                TypeValue { context: context.inside(a), value },
            ),
            nbe::TypeShape::Family(family) => TypeShape::Family(family),
            nbe::TypeShape::Star | nbe::TypeShape::Stuck => TypeShape::Stuck,
        })
    }

    /// `σ[x ↦ argument]`, if this is `Πx:τ. σ` and the argument has the type `τ`.
    pub fn instantiate(&self, argument: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Self> {
        let (this, argument) = self.with(argument, limits)?;
        let context = this.context.common(argument.context(), ErrorKind::Stage)?;
        let (found, argument) = (argument.classifier(limits)?, argument.evaluated());
        let value =
            context.call(limits, |checker| match checker.nbe.type_shape(this.value)? {
                nbe::TypeShape::Pi(_, domain, rest) => {
                    checker.require_equal(domain, found)?;
                    checker.nbe.instantiate(rest, argument)
                }
                _ => Err(this.is_not(checker, "the type of a function")),
            })?;
        Ok(TypeValue { context, value })
    }

    /// `σ[T ↦ argument]`, if this is `ΠT:*. σ` and the argument is a type of the stage that it asks for.
    pub fn instantiate_type(
        &self,
        argument: &Checked<'a, Type<'a>>,
        limits: &Limits,
    ) -> Result<Self> {
        let (context, argument) =
            self.context.type_argument(&argument.beside(&self.context)?, limits)?;
        let value =
            context.call(limits, |checker| checker.apply_to_type(self.value, argument.expr))?;
        Ok(TypeValue { context, value })
    }

    /// `τ[α ↦ stage]`, if this is `∀α. τ`.
    pub fn instantiate_stage(&self, stage: &[StageVar], limits: &Limits) -> Result<Self> {
        let context =
            stage.iter().try_fold(self.context.clone(), |context, &a| context.reaching(a))?;
        let levels: Vec<StageLevel> =
            stage.iter().map(|&a| context.level_of(a)).collect::<Result<_>>()?;
        let value =
            context.call(limits, |checker| match checker.nbe.type_shape(self.value)? {
                nbe::TypeShape::Forall(_, rest) => {
                    let stage = levels
                        .iter()
                        .fold(StageId::EMPTY, |stage, &a| checker.nbe.push_stage(stage, a));
                    checker.nbe.instantiate(rest, stage.value())
                }
                _ => Err(self.is_not(checker, "the type of a stage abstraction")),
            })?;
        Ok(TypeValue { context, value })
    }

    /// Writes it out, with definitions folded.
    pub fn written(&self, limits: &Limits) -> Result<Checked<'a, Type<'a>>> {
        let read =
            |checker: &mut Checker<'a>| checker.read(self.value, Reading::FOLDED).map(Piece::plain);
        let facts =
            Facts { value: Some(self.value), is_read_back: true, ..Facts::classified(Value::STAR) };
        Ok(Checked::new(self.context.clone(), self.context.call(limits, read)?, facts))
    }

    /// Both, with their values in one place.
    fn with(
        &self,
        term: &Checked<'a, Term<'a>>,
        limits: &Limits,
    ) -> Result<(Self, Checked<'a, Term<'a>>)> {
        match term.beside(&self.context) {
            Ok(term) => Ok((self.clone(), term)),
            Err(_) => {
                Ok((self.written(limits)?.beside(term.context())?.value(limits)?, term.clone()))
            }
        }
    }

    fn is_not(&self, checker: &mut Checker<'a>, wanted: &str) -> Error {
        Error::new(ErrorKind::Type, format!("`{}` is not {wanted}", checker.describe(self.value)))
    }
}

impl<'a> Checked<'a, Type<'a>> {
    /// The type as a value. It is an error if it lacks an index.
    pub fn value(&self, limits: &Limits) -> Result<TypeValue<'a>> {
        self.require_proper(limits)?;
        Ok(TypeValue { context: self.context().clone(), value: self.evaluated() })
    }
}

impl<'a> Checked<'a, Term<'a>> {
    /// The type that it was checked at or found to have.
    pub fn type_value(&self, limits: &Limits) -> Result<TypeValue<'a>> {
        Ok(TypeValue { context: self.context().clone(), value: self.classifier(limits)? })
    }

    /// T-Conv: the same term at the type `expected`, which must be convertible with its own.
    pub fn convert(&self, expected: &TypeValue<'a>, limits: &Limits) -> Result<Self> {
        let (expected, term) = expected.with(self, limits)?;
        let (context, found) =
            (term.context().common(&expected.context, ErrorKind::Stage)?, term.classifier(limits)?);
        context.call(limits, |checker| checker.require_equal(expected.value, found))?;
        let facts = Facts { value: term.facts().value, ..Facts::classified(expected.value) };
        Ok(Checked::new(context.clone(), term.piece_in(&context, limits)?, facts))
    }
}

/// Without `%`, and cut to a readable size.
impl fmt::Display for TypeValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self
            .context
            .call(&Limits::default().steps(1 << 20), |checker| Ok(checker.describe(self.value)));
        f.write_str(&text.unwrap_or_default())
    }
}

impl fmt::Debug for TypeValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
