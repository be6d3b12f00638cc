//! Declarations that mention themselves: data types, and recursive abbreviations.
//!
//! Each is first added without its constructors or its body, which are then checked in that signature.

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Metered;
use crate::signature::{Declaration, Detail, fresh};
use crate::slots::Slots;
use crate::syntax::Packed;
use crate::typing::Checker;
use crate::{Arena, Global, Guard, Input, Kind, Limits, Role, Signature, Type};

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
        let mut open = self.clone();
        let family = open.add(arena, name, Role::Type, limits, |checker| {
            let kind = kind.detach(limits)?.lower(checker)?;
            checker.check_data_kind(kind, parameters)?;
            Ok((kind.0, None, None))
        })?;
        let (mut closed, mut checker, mut globals) =
            (open.clone(), Checker::new(arena, &open, limits), Vec::new());
        let constructors = constructors(&open, family)?;
        let slots = Slots::take(constructors.len())?;
        for ((name, ty), slot) in constructors.into_iter().zip(slots.0.clone()) {
            let mut check = |ty: I| {
                let ty = ty.detach(limits)?.lower(&mut checker)?;
                checker.check_constructor(ty, family, parameters).map(|fields| (ty, fields))
            };
            let (ty, fields) = check(ty).map_err(|error| error.in_constructor(&name))?;
            let global = fresh(slot, Role::Constant).constructing(parameters + fields);
            let (classifier, detail) = (
                Packed::new(ty.0, checker.meter())?,
                Detail::Constructor(Constructor { family, parameters, fields }),
            );
            closed.push(Declaration {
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
        closed.close(arena, family, None, Detail::Data(parameters, globals), &mut checker)?;
        *self = closed;
        Ok(family)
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
        let mut signature = self.clone();
        let global = signature.add(arena, name, Role::Abbreviation, limits, |checker| {
            let kind = kind.detach(limits)?.lower(checker)?;
            checker.check_abbreviation(kind.0, None)?;
            Ok((kind.0, None, None))
        })?;
        let (body, guard) = body(&signature, global)?;
        let (mut checker, kind) =
            (Checker::new(arena, &signature, limits), signature.get(global)?.classifier(arena));
        let body = body.detach(limits)?.lower(&mut checker)?;
        let (_, body, _) = crate::signature::abbreviation(&mut checker, kind, body.0)?;
        let guard =
            match signature.guard(arena, crate::Binder::new("").guarded(guard), Type(kind)).0 {
                Guard::At(position) if position < checker.depth() => Some(position),
                Guard::At(_) => {
                    return Err(Error::new(ErrorKind::Kind, "the guard is not a parameter"));
                }
                _ => None,
            };
        signature.close(arena, global, body, Detail::Recursive(guard), &mut checker)?;
        *self = signature;
        Ok(global)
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
        while let crate::TypeView::Pi(binder, _, rest) = ty.view() {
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

impl Declaration {
    pub(crate) fn constructor(&self) -> Option<Constructor> {
        if let Detail::Constructor(constructor) = self.detail { Some(constructor) } else { None }
    }
}
