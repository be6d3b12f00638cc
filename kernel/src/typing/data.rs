//! Data types: their declarations, and `match` on them.

use super::Checker;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{Oppositions, TypeShape, Value};
use crate::syntax::{Case, Expr, Node};
use crate::{Global, Term, Type};
use rustc_hash::FxHashSet;

/// A data type with its arguments.
#[derive(Clone)]
pub struct DataType {
    /// The type constant.
    pub family: Global,
    /// What all its constructors share.
    pub parameters: Vec<Value>,
    /// The rest.
    pub indices: Vec<Value>,
}

impl<'a> Checker<'a> {
    /// The parts of `ty`, if it is a data type.
    pub fn data_type(&mut self, ty: Value) -> Result<Option<DataType>> {
        let TypeShape::Family(family) = self.nbe.type_shape(ty)? else { return Ok(None) };
        let Some(count) = self.nbe.signature.data(family).map(|data| data.parameters) else {
            return Ok(None);
        };
        let mut parameters = self.nbe.family_indices(ty)?.into_vec();
        let indices = parameters.split_off(count);
        Ok(Some(DataType { family, parameters, indices }))
    }

    /// The kind of a family or the type of a constructor, past these parameters.
    pub fn past_parameters(&mut self, global: Global, parameters: &[Value]) -> Result<Value> {
        let mut classifier = self.nbe.classifier(global)?;
        for &parameter in parameters {
            let Some(rest) = self.nbe.type_shape(classifier)?.body() else { break };
            classifier = self.nbe.instantiate(rest, parameter)?;
        }
        Ok(classifier)
    }

    /// What the indices of `ty` say of the fields of `constructor`.
    pub fn oppositions(&mut self, constructor: Global, ty: &DataType) -> Result<Oppositions> {
        if ty.indices.is_empty() {
            return Ok(Oppositions::default());
        }
        let (mut rest, mut fields) =
            (self.past_parameters(constructor, &ty.parameters)?, Vec::new());
        while let TypeShape::Pi(_, _, codomain) = self.nbe.type_shape(rest)? {
            fields.push(self.nbe.probe());
            rest = self.nbe.instantiate(codomain, fields[fields.len() - 1])?;
        }
        let own = self.nbe.family_indices(rest)?;
        self.nbe.oppose(&own[ty.parameters.len()..], &ty.indices, &fields)
    }

    /// Checks the kind of a data type: it has `parameters`, and each index after them is a term.
    pub fn check_data_kind(
        &mut self,
        crate::Kind(mut kind): crate::Kind<'a>,
        parameters: usize,
    ) -> Result<()> {
        let (depth, mut position) = (self.depth(), 0);
        let refused = |message| Err(Error::new(ErrorKind::Kind, message));
        while let Node::Pi(x, rest) | Node::Forall(x, rest) = *kind {
            if !kind.binds_stage() {
                self.bind(x)?;
                if position >= parameters && x.domain().is_sort() {
                    return refused("an index of a data type is a term, and not a type");
                }
            } else if position >= parameters {
                return refused("an index of a data type is a term, and not a stage");
            } else if x.binder.is_implicit() {
                return refused("a stage parameter of a data type is written `@a`, without braces");
            } else {
                self.assume_stage(x.binder);
            }
            (kind, position) = (rest, position + 1);
        }
        self.check_kind(kind)?;
        self.truncate(depth);
        if position < parameters {
            Err(Error::new(ErrorKind::Kind, "the kind has too few parameters"))
        } else {
            Ok(())
        }
    }

    /// Checks the type of a constructor of `family`, and returns the number of its fields.
    pub fn check_constructor(
        &mut self,
        ty: Type<'a>,
        family: Global,
        parameters: usize,
    ) -> Result<usize> {
        let foreign = || {
            Error::new(
                ErrorKind::Type,
                "a constructor must give its own type, at its own parameters",
            )
        };
        let (depth, mut ty, mut kind) =
            (self.depth(), self.check_type(ty)?, self.nbe.classifier(family)?);
        let mut variables = Vec::new();
        while variables.len() < parameters {
            self.nbe.spend(4)?;
            let (variable, rests) = match (self.nbe.type_shape(ty)?, self.nbe.type_shape(kind)?) {
                (TypeShape::Pi(x, domain, ty), TypeShape::Pi(_, wanted, kind)) => {
                    self.require_equal(wanted, domain)?;
                    (self.assume_argument(x, domain)?, [ty, kind])
                }
                (TypeShape::Forall(a, ty), TypeShape::Forall(_, kind)) => {
                    (self.assume_stage(a), [ty, kind])
                }
                _ => return Err(foreign()),
            };
            ty = self.nbe.instantiate(rests[0], variable)?;
            kind = self.nbe.instantiate(rests[1], variable)?;
            variables.push(variable);
        }
        while let TypeShape::Pi(x, domain, rest) = self.nbe.type_shape(ty)? {
            self.nbe.spend(4)?;
            if self.later_stage_of(domain)?.is_some() {
                return Err(Error::new(ErrorKind::Kind, "a field is a term, and not a type"));
            }
            variables.push(self.assume(x, domain));
            ty = self.nbe.instantiate(rest, variables[variables.len() - 1])?;
        }
        if !matches!(self.nbe.type_shape(ty)?, TypeShape::Family(own) if own == family) {
            return Err(foreign());
        }
        for (given, &own) in self.nbe.family_indices(ty)?.into_iter().zip(&variables[..parameters])
        {
            self.nbe.equal(given, own)?.then_some(()).ok_or_else(foreign)?;
        }
        self.truncate(depth);
        Ok(variables.len() - parameters)
    }

    /// Binds a term or a type, and returns it as the argument of a family.
    fn assume_argument(&mut self, binder: crate::Binder<'a>, domain: Value) -> Result<Value> {
        let (later, variable) =
            (self.later_stage_of(domain)?, self.assume_parameter(binder, domain)?);
        let Some(later) = later else { return Ok(variable) };
        let (ty, quotes) = (self.nbe.as_type(variable)?, self.nbe.stage_after(self.stage, later));
        let quoted = quotes.into_iter().flatten().rfold(ty, |ty, a| self.nbe.quote(a, ty));
        Ok(self.nbe.type_argument(quoted, true))
    }

    /// The type of a `match` whose arms are terms, or `*` if they are types.
    pub(super) fn infer_case(
        &mut self,
        parts: &'a [Expr<'a>; 4],
        are_types: bool,
    ) -> Result<Value> {
        let cases = Case::<Term>::of(parts).parts();
        let found = self.infer(cases.scrutinee)?;
        let Some(ty) = self.data_type(found)?.filter(|ty| ty.family == cases.family) else {
            return Err(self.misused(
                ErrorKind::Type,
                cases.scrutinee.0,
                found,
                "of the data type that is matched",
            ));
        };
        let motive = if are_types { None } else { Some(self.check_motive(parts[1], &ty)?) };
        let mut seen = FxHashSet::default();
        for arm in &cases.arms {
            self.nbe.spend(8)?;
            if self.require_constructor(arm.constructor, &ty)? != arm.fields.len()
                || !seen.insert(arm.constructor)
            {
                let message = "an arm has the wrong number of fields, or is given twice";
                return Err(Error::new(ErrorKind::Type, message));
            }
            let depth = self.depth();
            let (indices, value) = self.bind_fields(arm.constructor, &arm.fields, &ty)?;
            let expected = self.motive_at(motive, &indices, value)?;
            self.check_arm(arm.body.0, expected)?;
            self.truncate(depth);
        }
        let scrutinee = self.delay(cases.scrutinee);
        let whole = self.motive_at(motive, &ty.indices, scrutinee)?;
        if let Some(default) = cases.default {
            return self.check_arm(default.0, whole).map(|()| whole);
        }
        self.require_arms(&ty, &seen).map(|()| whole)
    }

    /// The number of its fields.
    pub(crate) fn require_constructor(&self, constructor: Global, ty: &DataType) -> Result<usize> {
        let own = self.nbe.signature.constructor(constructor).filter(|own| own.family == ty.family);
        let foreign = || Error::new(ErrorKind::Type, "an arm is for no constructor of its type");
        own.map(|own| own.fields).ok_or_else(foreign)
    }

    /// Each constructor has been `seen`, or is ruled out by the indices.
    pub(crate) fn require_arms(&mut self, ty: &DataType, seen: &FxHashSet<Global>) -> Result<()> {
        let signature = self.nbe.signature.clone();
        for &constructor in signature.data(ty.family).map_or(&[][..], |data| data.constructors) {
            self.nbe.spend(1)?;
            if !seen.contains(&constructor) && !self.oppositions(constructor, ty)?.clash {
                let name = signature.name(constructor).unwrap_or_default();
                return Err(Error::new(
                    ErrorKind::Type,
                    format!("a `match` has no arm for `{name}`"),
                ));
            }
        }
        Ok(())
    }

    fn check_arm(&mut self, body: Expr<'a>, expected: Value) -> Result<()> {
        if expected == Value::STAR {
            self.check_type(Type(body)).map(drop)
        } else {
            self.check(Term(body), expected)
        }
    }

    /// It binds the indices of `ty`, and a scrutinee at those.
    fn check_motive(&mut self, motive: Expr<'a>, ty: &DataType) -> Result<Value> {
        let (depth, mut body) = (self.depth(), motive);
        let (mut kind, mut family) = (
            self.past_parameters(ty.family, &ty.parameters)?,
            self.nbe.applied(ty.family, &ty.parameters),
        );
        for _ in 0..=ty.indices.len() {
            let Node::Bind(x, inner) = body else {
                return Err(Error::new(ErrorKind::Type, "a motive lacks a binder"));
            };
            body = inner;
            let TypeShape::Pi(_, domain, rest) = self.nbe.type_shape(kind)? else {
                self.assume(x.binder, family);
                break;
            };
            let index = self.assume(x.binder, domain);
            (kind, family) =
                (self.nbe.instantiate(rest, index)?, self.nbe.heap.new_app(family, index));
        }
        self.check_type(Type(body))?;
        self.truncate(depth);
        Ok(self.motive(motive))
    }

    fn motive_at(
        &mut self,
        motive: Option<Value>,
        indices: &[Value],
        scrutinee: Value,
    ) -> Result<Value> {
        let Some(motive) = motive else { return Ok(Value::STAR) };
        indices
            .iter()
            .chain([&scrutinee])
            .try_fold(motive, |rest, &argument| self.nbe.open(rest, argument))
    }

    /// Binds the fields of an arm, and returns the indices and the value of its constructor.
    fn bind_fields(
        &mut self,
        constructor: Global,
        fields: &[(crate::Binder<'a>, Option<Term<'a>>)],
        ty: &DataType,
    ) -> Result<(Vec<Value>, Value)> {
        let (mut rest, mut values) =
            (self.past_parameters(constructor, &ty.parameters)?, Vec::new());
        let declares = fields.iter().any(|field| field.1.is_some());
        let opposite =
            if declares { self.oppositions(constructor, ty)?.fields } else { Vec::new() };
        for (position, &(y, declared)) in fields.iter().enumerate() {
            let TypeShape::Pi(_, domain, codomain) = self.nbe.type_shape(rest)? else { break };
            values.push(match declared {
                None => self.assume(y, domain),
                Some(term) => {
                    self.check(term, domain)?;
                    let value = self.delay(term);
                    self.require_opposite(&opposite, position, value)?;
                    self.define(y, domain, term)
                }
            });
            rest = self.nbe.instantiate(codomain, values[position])?;
        }
        self.constructed_at(constructor, ty, rest, &values)
    }

    /// The indices and the value of `constructor` with these `fields`, whose type is then `result`.
    pub(crate) fn constructed_at(
        &mut self,
        constructor: Global,
        ty: &DataType,
        result: Value,
        fields: &[Value],
    ) -> Result<(Vec<Value>, Value)> {
        let indices = self.nbe.family_indices(result)?[ty.parameters.len()..].to_vec();
        Ok((indices, self.nbe.construction(constructor, &ty.parameters, fields)?))
    }

    /// The field at `position` may be declared to be `value`.
    pub(crate) fn require_opposite(
        &mut self,
        opposite: &[(usize, Value)],
        position: usize,
        value: Value,
    ) -> Result<()> {
        for &(_, other) in opposite.iter().filter(|other| other.0 == position) {
            if self.nbe.equal(value, other)? {
                return Ok(());
            }
        }
        let message =
            format!("`{}` is not what the indices bring opposite its field", self.describe(value));
        Err(Error::new(ErrorKind::Type, message))
    }
}
