//! Declarations that mention themselves: data types, and recursive abbreviations.
//!
//! All the members of a group are first added without their constructors or bodies, which are then
//! checked in that signature. A single declaration is a group of one.

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::signature::{Declaration, Detail, fresh};
use crate::slots::Slots;
use crate::syntax::Packed;
use crate::typing::Checker;
use crate::{Arena, Global, Guard, Input, Kind, Limits, Role, Signature, Type, TypeView};

/// What a [`Signature`] knows of a data type.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Data<'s> {
    /// How many of its arguments are parameters. The rest are indices.
    pub parameters: usize,
    /// In the order of their declaration.
    pub constructors: &'s [Global],
}

/// What a [`Signature`] knows of a constructor. It takes the parameters of its type, and then its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Constructor {
    /// Its data type.
    pub family: Global,
    /// The number of parameters.
    pub parameters: usize,
    /// The number of fields.
    pub fields: usize,
}

impl Signature {
    /// Adds the data type `name :: kind`, whose first arguments are `parameters`, and its constructors.
    ///
    /// `constructors` is given a signature with the new type, and that type. It returns the name and the
    /// whole type of each, which binds the parameters first. If one is refused, [`Error::constructor`] names it.
    ///
    /// A parameter is a term, a type or a stage. An index or a field is a term.
    pub fn declare_data<'a, I: Input<'a, Type<'a>>>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        (kind, parameters): (impl Input<'a, Kind<'a>>, usize),
        constructors: impl FnOnce(&Signature, Global) -> Result<Vec<(String, I)>>,
        limits: &Limits,
    ) -> Result<Global> {
        self.try_declare_data(arena, name, (kind, parameters), constructors, limits)
    }

    /// The same, where `constructors` fails with an error of your own.
    pub fn try_declare_data<'a, I: Input<'a, Type<'a>>, E: From<Error>>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        (kind, parameters): (impl Input<'a, Kind<'a>>, usize),
        constructors: impl FnOnce(&Signature, Global) -> std::result::Result<Vec<(String, I)>, E>,
        limits: &Limits,
    ) -> std::result::Result<Global, E> {
        let constructors = |open: &Signature, own: &[Global]| Ok(vec![constructors(open, own[0])?]);
        let families: std::result::Result<_, E> =
            self.declare_data_group(arena, [(name, kind, parameters)], constructors, limits);
        Ok(families?[0])
    }

    /// Adds data types that mention each other: all of them, or none. Each has a name, a kind and a number
    /// of parameters, as in [`declare_data`](Self::declare_data).
    ///
    /// `constructors` is given a signature with the new types, and those types. It returns the
    /// constructors of each, in the same order.
    pub fn declare_data_group<'a, 'n, I: Input<'a, Type<'a>>, E: From<Error>>(
        &mut self,
        arena: &'a Arena<'a>,
        members: impl IntoIterator<Item = (&'n str, impl Input<'a, Kind<'a>>, usize)>,
        constructors: impl FnOnce(
            &Signature,
            &[Global],
        ) -> std::result::Result<Vec<Vec<(String, I)>>, E>,
        limits: &Limits,
    ) -> std::result::Result<Vec<Global>, E> {
        let (mut open, mut families, mut counts) = (self.clone(), Vec::new(), Vec::new());
        for (name, kind, parameters) in members {
            families.push(open.add(arena, name, Role::Type, limits, |checker| {
                let kind = kind.detach(limits)?.lower(checker)?;
                checker.check_data_kind(kind, parameters)?;
                Ok((kind.0, None, None))
            })?);
            counts.push(parameters);
        }
        let (mut closed, mut checker) = (open.clone(), Checker::new(arena, &open, limits));
        let all = one_for_each(&families, constructors(&open, &families)?)?;
        for ((family, own), parameters) in all.zip(counts) {
            closed.add_constructors(&mut checker, (family, parameters), own, limits)?;
        }
        *self = closed;
        Ok(families)
    }

    /// Completes `family`. The signature of `checker` has no constructor of its group.
    fn add_constructors<'a, I: Input<'a, Type<'a>>>(
        &mut self,
        checker: &mut Checker<'a>,
        (family, parameters): (Global, usize),
        constructors: Vec<(String, I)>,
        limits: &Limits,
    ) -> Result<()> {
        let (slots, mut globals) = (Slots::take(constructors.len())?, Vec::new());
        for ((name, ty), slot) in constructors.into_iter().zip(slots.0.clone()) {
            let mut check = |ty: I| {
                let ty = ty.detach(limits)?.lower(checker)?;
                checker.check_constructor(ty, family, parameters).map(|fields| (ty, fields))
            };
            let (ty, fields) = check(ty).map_err(|error| error.in_constructor(&name))?;
            let global = fresh(slot, Role::Constant).constructing(parameters + fields);
            let (classifier, detail) = (
                Packed::new(ty.0, checker.meter())?,
                Detail::Constructor(Constructor { family, parameters, fields }),
            );
            self.push(Declaration {
                global,
                name: name.into(),
                classifier,
                body: None,
                primitive: None,
                detail,
                slots: Some(slots.clone()),
            });
            globals.push(global);
        }
        self.close(checker.nbe.arena(), family, None, Detail::Data(parameters, globals), checker)
    }

    /// Adds an abbreviation like [`define_type`](Self::define_type), whose body may mention it. `body` is
    /// given a signature with the new name, and that name.
    ///
    /// It unfolds only when the argument at `guard` is known, like a `fix`.
    pub fn define_recursive_type<'a, I: Input<'a, Type<'a>>>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        kind: impl Input<'a, Kind<'a>>,
        body: impl FnOnce(&Signature, Global) -> Result<(I, Guard)>,
        limits: &Limits,
    ) -> Result<Global> {
        let bodies = |open: &Signature, own: &[Global]| body(open, own[0]).map(|body| vec![body]);
        Ok(self.define_type_group(arena, [(name, kind)], bodies, limits)?[0])
    }

    /// Adds abbreviations that mention each other: all of them, or none. `bodies` is given a signature
    /// with the new names, and those names. It returns the body and the guard of each, in the same order.
    ///
    /// No member unfolds while the bodies are checked.
    pub fn define_type_group<'a, 'n, I: Input<'a, Type<'a>>, E: From<Error>>(
        &mut self,
        arena: &'a Arena<'a>,
        members: impl IntoIterator<Item = (&'n str, impl Input<'a, Kind<'a>>)>,
        bodies: impl FnOnce(&Signature, &[Global]) -> std::result::Result<Vec<(I, Guard)>, E>,
        limits: &Limits,
    ) -> std::result::Result<Vec<Global>, E> {
        let (mut open, mut globals) = (self.clone(), Vec::new());
        for (name, kind) in members {
            globals.push(open.add(arena, name, Role::Abbreviation, limits, |checker| {
                let kind = kind.detach(limits)?.lower(checker)?;
                checker.check_abbreviation(kind.0, None)?;
                Ok((kind.0, None, None))
            })?);
        }
        let mut closed = open.clone();
        for (global, (body, guard)) in one_for_each(&globals, bodies(&open, &globals)?)? {
            let (mut checker, kind) =
                (Checker::new(arena, &open, limits), open.get(global)?.classifier(arena));
            let body = body.detach(limits)?.lower(&mut checker)?;
            let (_, body, _) = crate::signature::abbreviation(&mut checker, kind, body.0)?;
            let guard = match open.guard(arena, crate::Binder::new("").guarded(guard), Type(kind)).0
            {
                Guard::At(position) if position < checker.depth() => Some(position),
                Guard::At(_) => {
                    return Err(Error::new(ErrorKind::Kind, "the guard is not a parameter").into());
                }
                _ => None,
            };
            closed.close(arena, global, body, Detail::Recursive(guard), &mut checker)?;
        }
        *self = closed;
        Ok(globals)
    }

    /// The parameters and constructors of `family`, if it is a data type. `Bool` and `Vector` are.
    pub fn data(&self, family: Global) -> Option<Data<'_>> {
        let Detail::Data(parameters, constructors) = &self.get(family).ok()?.detail else {
            return None;
        };
        Some(Data { parameters: *parameters, constructors })
    }

    /// What `global` is a constructor of, if it is one.
    pub fn constructor(&self, global: Global) -> Option<Constructor> {
        self.get(global).ok()?.constructor()
    }

    /// Which fields of `constructor` are implicit.
    #[doc(hidden)]
    pub fn implicit_fields<'a>(&self, arena: &'a Arena<'a>, constructor: Global) -> Vec<bool> {
        let Some((own, mut ty)) =
            self.constructor(constructor).zip(self.type_of(arena, constructor))
        else {
            return Vec::new();
        };
        let mut implicit = Vec::new();
        while let TypeView::Pi(binder, _, rest) | TypeView::Forall(binder, rest) = ty.view() {
            implicit.push(binder.is_implicit());
            ty = rest;
        }
        implicit.resize(own.parameters + own.fields, false);
        implicit.split_off(own.parameters)
    }

    /// The guard of a recursive abbreviation.
    pub fn type_guard(&self, global: Global) -> Option<Guard> {
        let Detail::Recursive(guard) = self.get(global).ok()?.detail else { return None };
        Some(guard.map_or(Guard::Never, Guard::At))
    }
}

/// Pairs the members of a group with what completes them.
fn one_for_each<T>(members: &[Global], parts: Vec<T>) -> Result<impl Iterator<Item = (Global, T)>> {
    if members.len() != parts.len() {
        let message = format!("the group has {} members, not {}", members.len(), parts.len());
        return Err(Error::new(ErrorKind::Kind, message));
    }
    Ok(members.iter().copied().zip(parts))
}

impl Declaration {
    pub(crate) fn constructor(&self) -> Option<Constructor> {
        if let Detail::Constructor(constructor) = self.detail { Some(constructor) } else { None }
    }
}
