//! Type arguments, constructors, and `match` on them.

use super::Evaluator;
use super::fold::Spine;
use super::value::{Env, Object, Tag, Value};
use crate::error::Result;
use crate::syntax::{Expr, Node, PlainForm, StagedForm, TypeForm};
use crate::{Global, Natural};

/// What comes of walking the indices of a constructor beside those of a scrutinee.
#[derive(Default)]
pub struct Oppositions {
    /// Each field, by its position, with a term that it was brought opposite.
    pub fields: Vec<(usize, Value)>,
    /// Whether they differ so that no substitution can make them equal.
    pub clash: bool,
}

impl<'a> Evaluator<'a> {
    /// The type, under a `▶` for each later stage, as an argument of a term or of a family.
    pub fn type_argument(&mut self, quoted: Value, is_compared: bool) -> Value {
        let form = if is_compared { TypeForm::Index } else { TypeForm::Annotation };
        self.stuck(PlainForm::Typing(form), &[quoted])
    }

    /// The inverse, if `value` is such an argument.
    pub fn quoted_type(&mut self, value: Value) -> Option<Value> {
        let value = self.spelled_out(value);
        match self.heap.object(value)? {
            &Object::Stuck(
                PlainForm::Typing(TypeForm::Index | TypeForm::Annotation),
                [quoted, ..],
            ) => Some(quoted),
            _ => None,
        }
    }

    /// `value`, or for a flat closure of a type argument, what its syntax evaluates to. That is kept,
    /// so that a type which is shared stays shared.
    #[inline]
    pub(crate) fn spelled_out(&mut self, value: Value) -> Value {
        let syntax = value.is(Tag::Flat).then(|| self.heap.closure(value));
        let Some((&Node::Typing(_, ty), env)) = syntax else { return value };
        self.annotations.get(&value).unwrap_or_else(|| {
            let ty = self.thunk(ty, env);
            let argument = self.type_argument(ty, false);
            self.annotations.insert(&self.heap, value, argument);
            argument
        })
    }

    /// The type that a type variable stands for, given its value.
    pub fn as_type(&mut self, variable: Value) -> Result<Value> {
        let variable = self.force(variable)?;
        let Some(mut ty) = self.quoted_type(variable) else {
            return Ok(self.stuck(PlainForm::Typing(TypeForm::Variable), &[variable]));
        };
        loop {
            ty = self.resolve(ty)?;
            let Some(&Object::Staged(StagedForm::Quote, _, inner)) = self.heap.object(ty) else {
                return Ok(ty);
            };
            self.spend(1)?;
            ty = inner;
        }
    }

    /// The constructor of a forced value and its fields, if it has all its arguments.
    pub fn constructed(&self, value: Value) -> Option<(Global, Spine)> {
        let (head, arguments) = self.operation_of(value)?;
        let declaration = self.signature.at(head.position());
        Some((declaration.global, arguments[declaration.constructor()?.parameters..].into()))
    }

    /// The arguments of such a value that come before its fields.
    pub fn parameters_of(&self, value: Value) -> Spine {
        let fields = self.constructed(value).map_or(0, |it| it.1.len());
        self.operation_of(value).map_or(Spine::new(), |(_, all)| all[..all.len() - fields].into())
    }

    /// The operation of a block, or one that takes nothing, with its arguments.
    fn operation_of(&self, value: Value) -> Option<(Value, &[Value])> {
        match value.tag() {
            Tag::Block => self.heap.parts(value).split_first().map(|(&head, rest)| (head, rest)),
            Tag::Operation if value.arity() == Some(0) => Some((value, &[])),
            _ => None,
        }
    }

    /// `constructor`, applied to the parameters of its type and to `fields`.
    pub fn construction(
        &mut self,
        constructor: Global,
        parameters: &[Value],
        fields: &[Value],
    ) -> Result<Value> {
        let mut arguments = Spine::new();
        for &parameter in parameters {
            let parameter = self.resolve(parameter)?;
            arguments.push(
                self.quoted_type(parameter).map_or(parameter, |ty| self.type_argument(ty, false)),
            );
        }
        arguments.extend_from_slice(fields);
        let head = Value::global(constructor);
        Ok(if arguments.is_empty() { head } else { self.heap.new_cell(head, &arguments) })
    }

    /// The arm that a forced `scrutinee` takes. The fields that it binds then wait as arguments.
    #[inline(never)]
    pub(super) fn select(
        &mut self,
        scrutinee: Value,
        mut arms: Expr<'a>,
    ) -> Result<Option<Expr<'a>>> {
        let Some((constructor, fields)) = self.constructed(scrutinee) else { return Ok(None) };
        while let Some((own, body, rest)) = arms.arm() {
            self.spend(1)?;
            if own == constructor {
                self.arguments.extend(fields.into_iter().rev());
                return Ok(Some(body));
            }
            arms = rest;
        }
        Ok(arms.present())
    }

    /// Its arms are put in the order of their constructors, so that two can be compared part by part.
    #[inline(never)]
    pub(super) fn stuck_case(
        &mut self,
        scrutinee: Value,
        &[_, motive, family, mut rest]: &[Expr<'a>; 4],
        env: Env,
    ) -> Result<Value> {
        let mut arms = Vec::new();
        while let Some((constructor, body, later)) = rest.arm() {
            self.spend(4)?;
            // As a name: `true` would be read back as a literal.
            arms.push((Value::new(Tag::Global, constructor.index as usize), self.thunk(body, env)));
            rest = later;
        }
        arms.sort_unstable();
        let default = rest.present().map_or(Value::STAR, |default| self.thunk(default, env));
        let arms = arms.iter().rfold(default, |rest, &(constructor, body)| {
            self.stuck(PlainForm::Arm, &[constructor, body, rest])
        });
        let &Node::Global(family) = family else {
            unreachable!("a `match` is built with its family")
        };
        let parts = [scrutinee, Value::global(family), arms, self.thunk(motive, env)];
        Ok(self.stuck(PlainForm::Case, &parts))
    }

    /// Walks the indices of a constructor, which mention its `fields`, beside those of a scrutinee.
    /// It goes on after a clash, so that a substitution can only add to what it finds.
    pub fn oppose(
        &mut self,
        own: &[Value],
        theirs: &[Value],
        fields: &[Value],
    ) -> Result<Oppositions> {
        let mut pending: Vec<_> = own.iter().copied().zip(theirs.iter().copied()).rev().collect();
        let (mut found, mut clash) = (Vec::<(usize, Value)>::new(), false);
        while let Some((left, right)) = pending.pop() {
            self.spend(4 + fields.len() + found.len())?;
            let left = self.force(left)?;
            if let Some(field) = fields.iter().position(|&field| field == left) {
                // Two terms opposite one field are opposite each other.
                pending.extend(
                    found.iter().filter(|other| other.0 == field).map(|other| (other.1, right)),
                );
                found.push((field, right));
                continue;
            }
            let right = self.force(right)?;
            if left == right {
                continue;
            }
            if self.is_nat(left) || self.is_nat(right) {
                let ((a, p), (b, q)) = (self.split(left), self.split(right));
                let excess = |x: &Natural, y| x.minus(y).unwrap_or(Natural::ZERO);
                let (a, b) = (excess(&a, &b), excess(&b, &a));
                clash |= (!a.is_zero() && q.is_none()) || (!b.is_zero() && p.is_none());
                if let Some(field) = p.filter(|p| a.is_zero() && fields.contains(p)) {
                    pending.push((field, self.nat(b, q)));
                }
            } else if let (Some(a), Some(b)) = (self.as_int(left)?, self.as_int(right)?) {
                clash |= a != b;
            } else if let (Some(a), Some(b)) = (self.as_float(left)?, self.as_float(right)?) {
                clash |= a.to_bits() != b.to_bits();
            } else if let (Some(a), Some(b)) = (self.as_index(left)?, self.as_index(right)?) {
                clash |= a != b;
            } else if let (Some(a), Some(b)) = (self.as_string(left)?, self.as_string(right)?) {
                clash |= a != b;
            } else if let (Some((c, xs)), Some((d, ys))) =
                (self.constructed(left), self.constructed(right))
            {
                clash |= c != d;
                pending.extend(xs.into_iter().zip(ys).rev().filter(|_| c == d));
            }
        }
        Ok(Oppositions { fields: found, clash })
    }

    fn is_nat(&self, value: Value) -> bool {
        value.is(Tag::Nat) || matches!(self.heap.object(value), Some(Object::Nat(..)))
    }
}
