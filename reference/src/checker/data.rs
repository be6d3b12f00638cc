//! The second checker's rules for data types.

use super::{Checker, Entry, is_sort, parameters, refuse, require};
use crate::data::as_instance;
use crate::semantics::Result;
use crate::substitution::Edit;
use crate::syntax::{Argument, Expr};
use lmd_kernel::{
    Arm, Cases, ErrorKind, Global, Index, Kind, StageIndex, Term, TermView, Type, TypeView,
};

/// A data type, with its parameters and its indices.
struct DataType<'a> {
    family: Global,
    parameters: Vec<Argument<'a, 'a>>,
    indices: Vec<Argument<'a, 'a>>,
}

/// What the indices of a constructor bring its fields opposite, each by its de Bruijn index.
#[derive(Default)]
struct Walk<'a> {
    fields: u32,
    opposite: Vec<(u32, Term<'a>)>,
    clash: bool,
}

impl<'a> Checker<'a> {
    /// The declaration of `family`, which is in the signature with its constructors.
    pub fn check_data(
        &mut self,
        family: Global,
        kind: Kind<'a>,
        count: usize,
        constructors: &[Type<'a>],
    ) -> Result<()> {
        let own = parameters(kind);
        own.iter().try_for_each(|&parameter| self.assume(parameter))?;
        self.truncate(0);
        require(
            own[count..].iter().all(|index| index.is_some_and(|ty| !is_sort(ty))),
            ErrorKind::Kind,
            "an index is a type or a stage",
        )?;
        for &ty in constructors {
            self.check_type(ty)?;
            let mut rest = ty;
            while let Some((domain, body)) = self.binding(rest)? {
                match (own[..count].get(self.context.len()), domain) {
                    (Some(&Some(wanted)), Some(domain)) => require(
                        self.convertible(wanted.into(), domain.into())?,
                        ErrorKind::Type,
                        "a parameter differs",
                    )?,
                    (Some(None), None) => {}
                    (None, Some(domain)) if !is_sort(domain) => {}
                    _ => {
                        return refuse(
                            ErrorKind::Kind,
                            "a parameter or a field is of the wrong sort",
                        );
                    }
                }
                self.assume(domain)?;
                rest = body;
            }
            let result = self.data_type(rest)?;
            require(
                result.family == family && self.context.len() >= count,
                ErrorKind::Type,
                "a constructor is of another type",
            )?;
            for (index, given) in (0..self.context.len() as u32).rev().zip(result.parameters) {
                let is_own = self.is_variable(given, index)?;
                require(is_own, ErrorKind::Type, "a constructor changes a parameter")?;
            }
            self.truncate(0);
        }
        Ok(())
    }

    /// The domain of a Π, or none for a ∀, and the body.
    fn binding(&mut self, ty: Type<'a>) -> Result<Option<(Option<Type<'a>>, Type<'a>)>> {
        Ok(match self.outermost(ty)?.view() {
            TypeView::Pi(_, domain, body) => Some((Some(domain), body)),
            TypeView::Forall(_, body) => Some((None, body)),
            _ => None,
        })
    }

    /// Whether a well-formed argument of a family is the variable `index`.
    fn is_variable(&mut self, argument: Argument<'a, 'a>, index: u32) -> Result<bool> {
        match argument {
            Argument::Type(mut ty) => {
                while let TypeView::Quote(_, inner) = ty.view() {
                    ty = inner;
                }
                let variable = self.semantics.arena.ty(TypeView::Var(Index(index)));
                self.convertible(ty.into(), variable.into())
            }
            Argument::Term(term) => self.convertible(term.into(), self.variable(index).into()),
            Argument::Stage(stage) => Ok(stage == [StageIndex(index)]),
        }
    }

    /// The type of a `match`, or `None` if its arms are types.
    pub(super) fn infer_case<S: Into<Expr<'a>> + Copy>(
        &mut self,
        cases: Cases<'a, S>,
    ) -> Result<Option<Type<'a>>> {
        let found = self.infer(cases.scrutinee)?;
        let (ty, depth) = (self.data_type(found)?, self.context.len());
        require(ty.family == cases.family, ErrorKind::Type, "another type is matched")?;
        let motive = cases.motive.as_ref().map(|motive| motive.1);
        if let Some((binders, motive)) = &cases.motive {
            require(
                binders.len() == ty.indices.len() + 1,
                ErrorKind::Type,
                "a motive has other binders",
            )?;
            self.bind_motive(&ty)?;
            self.check_type(*motive)?;
            self.truncate(depth);
        }
        let all = self
            .semantics
            .signature
            .data(ty.family)
            .map_or(Vec::new(), |data| data.constructors.to_vec());
        require(
            cases.arms.iter().all(|arm| all.contains(&arm.constructor)),
            ErrorKind::Type,
            "an arm is of another type",
        )?;
        for constructor in all {
            let (walk, mut arms) = (
                self.walk(constructor, &ty)?,
                cases.arms.iter().filter(|arm| arm.constructor == constructor),
            );
            match (arms.next(), arms.next()) {
                (None, _) => require(
                    walk.clash || cases.default.is_some(),
                    ErrorKind::Type,
                    "an arm is missing",
                )?,
                (Some(arm), None) => self.check_arm(arm, &ty, &walk, motive)?,
                _ => return refuse(ErrorKind::Type, "an arm stands twice"),
            }
            self.truncate(depth);
        }
        let arguments = [&ty.indices[..], &[Argument::Term(cases.scrutinee)]].concat();
        let whole = motive
            .map(|motive| self.semantics.instantiate_all(motive, &arguments).map(Expr::ty))
            .transpose()?;
        cases.default.map(|default| self.check_body(default.into(), whole)).transpose()?;
        Ok(whole)
    }

    fn check_body(&mut self, body: Expr<'a>, expected: Option<Type<'a>>) -> Result<()> {
        match (body, expected) {
            (Expr::Term(term), Some(expected)) => self.check(term, expected),
            (Expr::Type(ty), None) => self.check_type(ty),
            _ => refuse(ErrorKind::Type, "a `match` has a motive just if its arms are terms"),
        }
    }

    fn data_type(&mut self, ty: Type<'a>) -> Result<DataType<'a>> {
        let instance = as_instance(self.outermost(ty)?);
        let Some((count, (family, mut parameters))) =
            instance.and_then(|it| Some((self.semantics.signature.data(it.0)?.parameters, it)))
        else {
            return refuse(ErrorKind::Type, "this is no data type");
        };
        Ok(DataType { family, indices: parameters.split_off(count), parameters })
    }

    fn variable(&self, index: u32) -> Term<'a> {
        self.semantics.term(TermView::Var(Index(index)))
    }

    fn shift_arguments(
        &mut self,
        arguments: &[Argument<'a, 'a>],
        count: u32,
    ) -> Result<Vec<Argument<'a, 'a>>> {
        let shift = |&argument: &Argument<'a, 'a>| match argument {
            Argument::Term(term) => Ok(Argument::Term(self.semantics.shift(term, count)?.term())),
            Argument::Type(ty) => self.shift(ty, count).map(Argument::Type),
            Argument::Stage(stage) => {
                let shifted: Vec<_> = stage.iter().map(|a| StageIndex(a.0 + count)).collect();
                Ok(Argument::Stage(self.semantics.stored(&shifted)))
            }
        };
        arguments.iter().map(shift).collect()
    }

    /// Binds the indices of `ty`, and a scrutinee at those.
    fn bind_motive(&mut self, ty: &DataType<'a>) -> Result<()> {
        let (arena, count) = (self.semantics.arena, ty.indices.len() as u32);
        let kind =
            self.semantics.signature.kind_of(arena, ty.family).map_or(Vec::new(), parameters);
        for (earlier, mut domain) in (0..).zip(kind.into_iter().skip(ty.parameters.len()).flatten())
        {
            for (later, &parameter) in (0..ty.parameters.len() as u32).rev().zip(&ty.parameters) {
                domain = self
                    .semantics
                    .edit(domain.into(), earlier + later, Edit::Replace(parameter))?
                    .ty();
            }
            self.push(Entry::Term(domain, None));
        }
        let mut arguments = self.shift_arguments(&ty.parameters, count)?;
        arguments.extend((0..count).rev().map(|index| Argument::Term(self.variable(index))));
        let family =
            arguments.iter().fold(arena.ty(TypeView::Const(ty.family)), |family, argument| {
                match *argument {
                    Argument::Term(index) => arena.ty(TypeView::App(family, index)),
                    Argument::Type(ty) => arena.ty(TypeView::TypeApp(family, ty)),
                    Argument::Stage(stage) => arena.ty(TypeView::StageApp(family, stage)),
                }
            });
        self.push(Entry::Term(family, None));
        Ok(())
    }

    /// The type of `constructor` at the parameters of `ty`.
    fn past_parameters(&mut self, constructor: Global, ty: &DataType<'a>) -> Result<Type<'a>> {
        let mut rest = self.infer(self.semantics.term(TermView::Const(constructor)))?;
        for &parameter in &ty.parameters {
            let Some((_, body)) = self.binding(rest)? else { break };
            rest = self.semantics.instantiate(body, parameter)?.ty();
        }
        Ok(rest)
    }

    fn check_arm<S: Into<Expr<'a>> + Copy>(
        &mut self,
        arm: &Arm<'a, S>,
        ty: &DataType<'a>,
        walk: &Walk<'a>,
        motive: Option<Type<'a>>,
    ) -> Result<()> {
        require(
            arm.fields.len() == walk.fields as usize,
            ErrorKind::Type,
            "an arm has other fields",
        )?;
        let mut rest = self.past_parameters(arm.constructor, ty)?;
        for &(_, declared) in &arm.fields {
            let TypeView::Pi(_, domain, body) = self.outermost(rest)?.view() else { break };
            declared.map(|term| self.check(term, domain)).transpose()?;
            self.push(Entry::Term(domain, declared));
            rest = body;
        }
        for (index, _) in (0..).zip(arm.fields.iter().rev()).filter(|(_, field)| field.1.is_some())
        {
            let mut holds = false;
            for &(_, term) in walk.opposite.iter().filter(|other| other.0 == index) {
                holds = holds || self.convertible(self.variable(index).into(), term.into())?;
            }
            require(holds, ErrorKind::Type, "a field is not opposite what it is declared to be")?;
        }
        let mut arguments = self.shift_arguments(&ty.parameters, walk.fields)?;
        arguments.extend((0..walk.fields).rev().map(|index| Argument::Term(self.variable(index))));
        let value =
            self.semantics.apply(self.semantics.term(TermView::Const(arm.constructor)), &arguments);
        let arguments = [self.data_type(rest)?.indices, vec![Argument::Term(value)]].concat();
        let at_constructor = |motive: Type<'a>| {
            let motive = self.semantics.edit(
                motive.into(),
                arguments.len() as u32,
                Edit::Insert(walk.fields),
            )?;
            self.semantics.instantiate_all(motive, &arguments).map(Expr::ty)
        };
        let expected = motive.map(at_constructor).transpose()?;
        self.check_body(arm.body.into(), expected)
    }

    /// Walks the indices of `constructor` beside those of `ty`, under its fields.
    fn walk(&mut self, constructor: Global, ty: &DataType<'a>) -> Result<Walk<'a>> {
        let (depth, mut walk, mut rest) =
            (self.context.len(), Walk::default(), self.past_parameters(constructor, ty)?);
        while let TypeView::Pi(_, domain, body) = self.outermost(rest)?.view() {
            self.push(Entry::Term(domain, None));
            (walk.fields, rest) = (walk.fields + 1, body);
        }
        let theirs = self.shift_arguments(&ty.indices, walk.fields)?;
        for pair in self.data_type(rest)?.indices.into_iter().zip(theirs) {
            if let (Argument::Term(own), Argument::Term(other)) = pair {
                let (own, other) =
                    (self.normal(own.into())?.term(), self.normal(other.into())?.term());
                self.oppose(own, other, &mut walk)?;
            }
        }
        self.truncate(depth);
        Ok(walk)
    }

    fn oppose(&mut self, own: Term<'a>, other: Term<'a>, walk: &mut Walk<'a>) -> Result<()> {
        self.semantics.spend(1)?;
        let (own, other) = self.semantics.without_shared_constant(own, other)?;
        let is_positive = |this: &mut Self, term| {
            Ok::<_, lmd_kernel::Error>(this.semantics.polynomial(term)?.predecessor().is_some())
        };
        let is_literal = |term: Term| matches!(term.view(), TermView::Nat(_));
        match (
            own.view(),
            other.view(),
            self.semantics.constructed(own)?,
            self.semantics.constructed(other)?,
        ) {
            (TermView::Var(Index(field)), ..) if field < walk.fields => {
                for (_, earlier) in
                    walk.opposite.clone().into_iter().filter(|earlier| earlier.0 == field)
                {
                    self.oppose(earlier, other, walk)?;
                }
                walk.opposite.push((field, other));
            }
            (TermView::Int(a), TermView::Int(b), ..) => walk.clash |= a != b,
            (TermView::String(a), TermView::String(b), ..) => walk.clash |= a != b,
            (TermView::Float(_), TermView::Float(_), ..) => walk.clash |= own != other,
            _ if let (Some(i), Some(j)) =
                (self.semantics.as_index(own)?, self.semantics.as_index(other)?) =>
            {
                walk.clash |= i != j
            }
            (.., Some((c, _)), Some((d, _))) if c != d => walk.clash = true,
            (.., Some((_, xs)), Some((_, ys))) => {
                for pair in xs.into_iter().zip(ys) {
                    if let (Argument::Term(x), Argument::Term(y)) = pair {
                        lmd_kernel::internal::with_stack(|| self.oppose(x, y, walk))?;
                    }
                }
            }
            _ => {
                walk.clash |= (is_literal(own) && is_positive(self, other)?)
                    || (is_literal(other) && is_positive(self, own)?)
            }
        }
        Ok(())
    }
}
