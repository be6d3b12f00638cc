//! The rule for `match` on data, as operations.

use super::checked::Facts;
use super::context::out_of_scope;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Meter;
use crate::nbe::{Holds, TypeShape, Value};
use crate::syntax::{Node, Piece};
use crate::typing::{DataType, Declared};
use crate::{Arm, Binder, Builder, Cases, Checked, Context, Draft, Global, Limits, Sort};
use crate::{Term, Type, TypeValue};
use rustc_hash::FxHashSet;
use std::fmt;
use std::rc::Rc;

type CheckedTerm<'a> = Checked<'a, Term<'a>>;
type CheckedType<'a> = Checked<'a, Type<'a>>;

/// A `match` on a data type whose arms have yet to be written. [`Context::matching`] starts one.
///
/// Its *motive* is the type of the whole, written with a variable for each index and one for the
/// scrutinee: see [`subjects`](Self::subjects). Each arm has the motive at its own constructor.
#[derive(Clone)]
pub struct Matching<'a>(Rc<Inspected<'a>>);

struct Inspected<'a> {
    context: Context<'a>,
    scrutinee: CheckedTerm<'a>,
    ty: DataType,
    /// The context of the motive, and the variables that it adds.
    motive: (Context<'a>, Vec<Binder<'a>>),
}

/// A field of an arm that is about to be [opened](Matching::open).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field<'a> {
    /// How it is written. At first that is as in the constructor's type.
    pub binder: Binder<'a>,
    /// What the indices of the scrutinee say that it is. In a `Vector (n + 1)`, the size of the rest is `n`.
    pub candidates: Vec<CheckedTerm<'a>>,
    /// Set it to one of the candidates, and the field unfolds to that in the arm.
    pub declared: Option<CheckedTerm<'a>>,
}

/// The context in which to write one arm of a [`Matching`].
#[derive(Clone)]
pub struct OpenArm<'a> {
    matching: Matching<'a>,
    constructor: Global,
    context: Context<'a>,
    fields: Vec<(Binder<'a>, Option<Piece<'a>>)>,
    /// The indices of the constructor with these fields, and last its value.
    subjects: Vec<Value>,
}

impl Holds for DataType {
    fn each_value(&mut self, visit: &mut impl FnMut(&mut Value)) {
        (&mut self.parameters, &mut self.indices).each_value(visit);
    }
}

fn mistyped(message: &str) -> Error {
    Error::new(ErrorKind::Type, message)
}

impl<'a> Context<'a> {
    /// Starts a `match` here. The scrutinee is of this context or a shorter one, and has a data type.
    pub fn matching(&self, scrutinee: &CheckedTerm<'a>, limits: &Limits) -> Result<Matching<'a>> {
        let scrutinee = scrutinee.beside(self)?;
        let (context, found) =
            (self.with_part(scrutinee.context())?, scrutinee.classifier(limits)?);
        let (ty, mut kind) = context.call(limits, |checker| {
            let Some(ty) = checker.data_type(found)? else {
                return Err(mistyped(&format!("`{}` is not a data type", checker.describe(found))));
            };
            let kind = checker.past_parameters(ty.family, &ty.parameters)?;
            Ok((ty, kind))
        })?;
        let (mut inside, mut binders, mut arguments) =
            (context.clone(), Vec::new(), ty.parameters.clone());
        while let TypeShape::Pi(_, domain, rest) = inside.shape_of(kind, limits)? {
            binders.push(inside.bind_value(Binder::new("k"), domain, limits)?);
            let index = inside.last_value();
            arguments.push(index);
            kind = inside.call(limits, |checker| checker.nbe.instantiate(rest, index))?;
        }
        let family = inside.checker().nbe.applied(ty.family, &arguments);
        binders.push(inside.bind_value(Binder::new("z"), family, limits)?);
        Ok(Matching(Rc::new(Inspected { context, scrutinee, ty, motive: (inside, binders) })))
    }

    /// This context, with the declarations of one that it extends and that is at its stage.
    pub(super) fn with_part(&self, part: &Self) -> Result<Self> {
        let context = self.common(part, ErrorKind::Stage)?;
        let longer = || out_of_scope("this part has variables that its place in the whole lacks");
        (context.scope == self.scope).then_some(context).ok_or_else(longer)
    }

    fn shape_of(&self, ty: Value, limits: &Limits) -> Result<TypeShape<'a>> {
        self.call(limits, |checker| checker.nbe.type_shape(ty))
    }

    fn bind_value(&mut self, binder: Binder<'a>, ty: Value, limits: &Limits) -> Result<Binder<'a>> {
        let written =
            self.call(limits, |checker| Ok(Piece::plain(checker.written::<Type>(ty)?.0)))?;
        Ok(self.push(binder, Declared::Parameter(written), Some(ty)))
    }

    fn last_value(&self) -> Value {
        self.scopes().at(self.scope, self.depth() - 1).value
    }

    fn written_term(&self, value: Value, limits: &Limits) -> Result<CheckedTerm<'a>> {
        let piece =
            self.call(limits, |checker| Ok(Piece::plain(checker.written::<Term>(value)?.0)))?;
        Ok(Checked::read(self.clone(), piece.expr))
    }
}

impl<'a> Matching<'a> {
    /// The data type. [`Signature::data`](crate::Signature::data) lists its constructors.
    pub fn family(&self) -> Global {
        self.0.ty.family
    }

    /// Each index of the scrutinee's type and last the scrutinee, beside the variable that stands for it
    /// in the motive. To [`replace`](Checked::replace) these in the expected type gives a motive.
    pub fn subjects(&self, limits: &Limits) -> Result<Vec<(CheckedTerm<'a>, CheckedTerm<'a>)>> {
        let Inspected { context, scrutinee, ty, motive: (inside, binders) } = &*self.0;
        let indices = ty.indices.iter().map(|&index| context.written_term(index, limits));
        let pair = |(subject, &binder)| {
            Ok((subject?, inside.variable(Builder::new(context.arena()).variable(binder), limits)?))
        };
        indices.chain([Ok(scrutinee.clone())]).zip(binders).map(pair).collect()
    }

    /// Whether `constructor` needs an arm. It does not if the indices rule it out.
    pub fn needs(&self, constructor: Global, limits: &Limits) -> Result<bool> {
        self.0.context.call(limits, |checker| {
            checker.require_constructor(constructor, &self.0.ty)?;
            Ok(!checker.oppositions(constructor, &self.0.ty)?.clash)
        })
    }

    /// The fields of `constructor`.
    pub fn fields(&self, constructor: Global, limits: &Limits) -> Result<Vec<Field<'a>>> {
        let Inspected { context, ty, .. } = &*self.0;
        let mut fields = Vec::new();
        let opposite = context.call(limits, |checker| {
            checker.require_constructor(constructor, ty)?;
            let (oppositions, mut rest) = (
                checker.oppositions(constructor, ty)?,
                checker.past_parameters(constructor, &ty.parameters)?,
            );
            while let TypeShape::Pi(binder, _, codomain) = checker.nbe.type_shape(rest)? {
                fields.push(Field { binder, candidates: Vec::new(), declared: None });
                let probe = checker.nbe.probe();
                rest = checker.nbe.instantiate(codomain, probe)?;
            }
            Ok(oppositions.fields)
        })?;
        for (position, value) in opposite {
            match context.written_term(value, limits) {
                Err(error) if error.is_interruption() => return Err(error),
                candidate => fields[position].candidates.extend(candidate.ok()),
            }
        }
        Ok(fields)
    }

    /// Binds the [`fields`](Self::fields) of an arm.
    pub fn open(
        &self,
        constructor: Global,
        fields: &[Field<'a>],
        limits: &Limits,
    ) -> Result<OpenArm<'a>> {
        let Inspected { context, ty, .. } = &*self.0;
        let (opposite, mut rest) = context.call(limits, |checker| {
            if checker.require_constructor(constructor, ty)? != fields.len() {
                return Err(mistyped("the constructor has another number of fields"));
            }
            let opposite = checker.oppositions(constructor, ty)?.fields;
            Ok((opposite, checker.past_parameters(constructor, &ty.parameters)?))
        })?;
        let (mut inside, mut bound, mut values) = (context.clone(), Vec::new(), Vec::new());
        for (position, Field { binder, declared, .. }) in fields.iter().enumerate() {
            let TypeShape::Pi(_, domain, codomain) = inside.shape_of(rest, limits)? else { break };
            bound.push(match declared {
                None => (inside.bind_value(*binder, domain, limits)?, None),
                Some(term) => {
                    let term = term.beside(&inside)?;
                    inside = inside.with_part(term.context())?;
                    let (found, value, piece) = (
                        term.classifier(limits)?,
                        term.evaluated(),
                        term.piece_in(&inside, limits)?,
                    );
                    inside.call(limits, |checker| {
                        checker.require_equal(domain, found)?;
                        checker.require_opposite(&opposite, position, value)
                    })?;
                    (inside.push(*binder, Declared::Definition(piece), Some(domain)), Some(piece))
                }
            });
            values.push(inside.last_value());
            rest = inside
                .call(limits, |checker| checker.nbe.instantiate(codomain, values[position]))?;
        }
        let subjects = inside.call(limits, |checker| {
            let (mut subjects, value) = checker.constructed_at(constructor, ty, rest, &values)?;
            subjects.push(value);
            Ok(subjects)
        })?;
        Ok(OpenArm {
            matching: self.clone(),
            constructor,
            context: inside,
            fields: bound,
            subjects,
        })
    }

    /// The motive at the scrutinee: the type of the whole, and of the arm for all other constructors.
    pub fn result(&self, motive: &CheckedType<'a>, limits: &Limits) -> Result<TypeValue<'a>> {
        let Inspected { context, scrutinee, ty, .. } = &*self.0;
        self.motive_at(
            motive,
            context,
            &[&ty.indices[..], &[scrutinee.evaluated()]].concat(),
            limits,
        )
    }

    /// The whole `match`. Each constructor needs one of the `arms`, unless the indices rule it out or
    /// there is an arm for all `others`.
    pub fn finish(
        &self,
        motive: &CheckedType<'a>,
        arms: &[(OpenArm<'a>, CheckedTerm<'a>)],
        others: Option<&CheckedTerm<'a>>,
        limits: &Limits,
    ) -> Result<CheckedTerm<'a>> {
        let result = self.result(motive, limits)?;
        let convert = |(arm, body): &(OpenArm<'a>, CheckedTerm<'a>)| {
            Ok((arm.clone(), body.convert(&arm.expected(motive, limits)?, limits)?))
        };
        let arms = arms.iter().map(convert).collect::<Result<Vec<_>>>()?;
        let others = others.map(|body| body.convert(&result, limits)).transpose()?;
        let motive = self.motive_piece(motive, limits)?.1;
        self.assemble(result.context, Some(motive), &arms, others, result.value, limits)
    }

    /// The same for a computed type, whose arms are types.
    pub fn finish_type(
        &self,
        arms: &[(OpenArm<'a>, CheckedType<'a>)],
        others: Option<&CheckedType<'a>>,
        limits: &Limits,
    ) -> Result<CheckedType<'a>> {
        arms.iter().map(|arm| &arm.1).chain(others).try_for_each(|ty| ty.require_proper(limits))?;
        self.assemble(self.0.context.clone(), None, arms, others.cloned(), Value::STAR, limits)
    }

    /// The context of the motive with the declarations that it needs, and its syntax there.
    fn motive_piece(
        &self,
        motive: &CheckedType<'a>,
        limits: &Limits,
    ) -> Result<(Context<'a>, Piece<'a>)> {
        let motive = motive.beside(&self.0.context)?;
        motive.require_proper(limits)?;
        let inside = self.0.motive.0.with_part(motive.context())?;
        motive.piece_in(&inside, limits).map(|piece| (inside, piece))
    }

    /// `subjects` are values of `context`, which extends that of the `match`.
    fn motive_at(
        &self,
        motive: &CheckedType<'a>,
        context: &Context<'a>,
        subjects: &[Value],
        limits: &Limits,
    ) -> Result<TypeValue<'a>> {
        let (inside, piece) = self.motive_piece(motive, limits)?;
        let (arena, outside) = (context.arena(), inside.with_scope(self.0.context.scope));
        let bind = |body, &x| arena.node(Node::Bind(arena.parameter(x, None), body));
        let closure = outside.checker().motive(self.0.motive.1.iter().rfold(piece.expr, bind));
        let context = context.joined(&outside)?;
        let value = context.call(limits, |checker| {
            subjects.iter().try_fold(closure, |rest, &subject| checker.nbe.open(rest, subject))
        })?;
        Ok(TypeValue { context, value })
    }

    /// The bodies have the right classifiers.
    fn assemble<S: Sort<'a>>(
        &self,
        mut context: Context<'a>,
        motive: Option<Piece<'a>>,
        arms: &[(OpenArm<'a>, Checked<'a, S>)],
        others: Option<Checked<'a, S>>,
        classifier: Value,
        limits: &Limits,
    ) -> Result<Checked<'a, S>> {
        let Inspected { scrutinee, ty, motive: (_, binders), .. } = &*self.0;
        let (mut parts, mut seen) =
            (vec![scrutinee.piece_in(&context, limits)?], FxHashSet::default());
        let mut cases = Cases::new(Term(parts[0].expr), ty.family);
        cases.motive = motive.map(|motive| (binders.clone(), Type(motive.expr)));
        parts.extend(motive);
        let mut body_at = |place: &Context<'a>, body: &Checked<'a, S>| -> Result<S> {
            let body = body.beside(place)?;
            let inside = place.with_part(body.context())?;
            context = context.joined(&inside.with_scope(context.scope))?;
            parts.push(body.piece_in(&inside, limits)?);
            Ok(S::wrap(parts[parts.len() - 1].expr))
        };
        for (arm, body) in arms {
            if !(Rc::ptr_eq(&arm.matching.0, &self.0) && seen.insert(arm.constructor)) {
                return Err(mistyped("an arm was opened for another `match`, or is given twice"));
            }
            let fields = arm.fields.iter().map(|&(y, term)| (y, term.map(|it| Term(it.expr))));
            cases.arms.push(Arm::new(
                arm.constructor,
                fields.collect(),
                body_at(&arm.context, body)?,
            ));
        }
        cases.default = others.map(|body| body_at(&self.0.context, &body)).transpose()?;
        if cases.default.is_none() {
            context.call(limits, |checker| checker.require_arms(ty, &seen))?;
        }
        parts.extend(arms.iter().flat_map(|(arm, _)| &arm.fields).filter_map(|field| field.1));
        let expr = context.arena().node(context.arena().case(&cases).node());
        let piece = Piece::around(expr, &parts, &mut Meter::new(limits))?;
        Ok(Checked::new(context, piece, Facts::classified(classifier)))
    }
}

impl<'a> OpenArm<'a> {
    /// The context of the `match`, and then the fields.
    pub fn context(&self) -> &Context<'a> {
        &self.context
    }

    /// The variable for each field.
    pub fn variables(&self) -> Vec<Draft<Term<'a>>> {
        self.fields
            .iter()
            .map(|field| Builder::new(self.context.arena()).variable(field.0))
            .collect()
    }

    /// The type that this arm must have: the motive at its constructor.
    pub fn expected(&self, motive: &CheckedType<'a>, limits: &Limits) -> Result<TypeValue<'a>> {
        self.matching.motive_at(motive, &self.context, &self.subjects, limits)
    }
}

impl fmt::Debug for Matching<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Matching").field(&self.0.scrutinee).finish()
    }
}

impl fmt::Debug for OpenArm<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OpenArm").field(&self.context.signature().name(self.constructor)).finish()
    }
}
