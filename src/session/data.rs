//! Declarations that mention themselves. The kernel first adds the name, and the rest is elaborated
//! with that in scope.

use super::Session;
use super::fault::refused;
use super::flatten::label;
use crate::{Code, Limits, Source};
use lmd_elab::{Elaborator, Failure, Meaning, Report, Resolver, Spelling};
use lmd_kernel::{Arena, Error, ErrorKind, Global, Signature};
use lmd_surface::{Binder, Data, Definition, Tree};
use std::collections::HashMap;

/// An item's expressions, and what it is elaborated with.
pub(super) struct Work<'a, 'w> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) tree: &'w Tree,
    pub(super) limits: &'w Limits,
    pub(super) source: &'w Source,
    pub(super) spelling: Option<&'w Spelling>,
}

impl Work<'_, '_> {
    fn label(&self, binder: Binder) -> &str {
        label(self.spelling, self.source, &self.tree[binder.name])
    }
}

impl Session {
    /// Runs `elaborate` in `signature`, where the name of `itself` is in scope if it is given.
    fn elaborating<'a, T>(
        &self,
        work: &Work<'a, '_>,
        (signature, itself): (&Signature, Option<(Binder, Global)>),
        elaborate: impl FnOnce(&mut Elaborator<'a, '_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (mut names, resolver) = (self.state.names.clone(), &mut Resolver::default());
        if let Some((binder, global)) = itself {
            names.insert(&work.tree[binder.name], Meaning::Global(global), None);
        }
        elaborate(&mut Elaborator::new(
            work.arena,
            signature,
            work.limits,
            work.tree,
            &names,
            resolver,
        ))
    }

    /// Runs `declare`, which is given a way to pass a failure of the elaborator through the kernel.
    fn declaring<T>(
        &mut self,
        declare: impl FnOnce(
            &Self,
            &mut Signature,
            &mut dyn FnMut(Failure) -> Error,
        ) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        let (mut signature, mut failure) = (self.state.signature.clone(), None);
        let outcome = declare(self, &mut signature, &mut |own| {
            failure = Some(own);
            Error::new(ErrorKind::Type, "it did not elaborate")
        });
        let declared = outcome.map_err(|error| failure.unwrap_or_else(|| refused(error)))?;
        self.state.signature = signature;
        Ok(declared)
    }

    pub(super) fn declare_data<'a>(
        &mut self,
        work: &Work<'a, '_>,
        data: &Data,
    ) -> Result<Global, Failure> {
        let (tree, mut seen) = (work.tree, HashMap::from([(data.binder.name, data.binder.span)]));
        for binder in data.constructors.iter().map(|constructor| constructor.binder) {
            self.require_new(work.source, &tree[binder.name], Some(binder.span))?;
            if let Some(first) = seen.insert(binder.name, binder.span) {
                let report = Report::new(
                    Code::Duplicate,
                    Some(binder.span),
                    format!("`{}` is declared twice", &tree[binder.name]),
                );
                return Err(report.label(first, "first declared here").into());
            }
        }
        let kind = self
            .elaborating(work, (self.signature(), None), |elaborator| elaborator.data_kind(data))?;
        self.declaring(|this, signature, fail| {
            let constructors = |open: &Signature, family| {
                let all = |elaborator: &mut Elaborator<'a, '_>| -> Result<Vec<_>, Failure> {
                    let each = |own: &lmd_surface::Constructor| {
                        Ok((
                            work.label(own.binder).to_string(),
                            elaborator.constructor(data, family, own)?,
                        ))
                    };
                    data.constructors.iter().map(each).collect()
                };
                this.elaborating(work, (open, Some((data.binder, family))), all).map_err(fail)
            };
            signature.declare_data(
                work.arena,
                work.label(data.binder),
                kind,
                constructors,
                work.limits,
            )
        })
    }

    pub(super) fn define_recursive_type(
        &mut self,
        work: &Work,
        definition: &Definition,
    ) -> Result<Global, Failure> {
        let kind = self.elaborating(work, (self.signature(), None), |elaborator| {
            elaborator.abbreviation_kind(definition)
        })?;
        self.declaring(|this, signature, fail| {
            let body = |open: &Signature, itself| {
                this.elaborating(work, (open, Some((definition.binder, itself))), |elaborator| {
                    elaborator.recursive_body(definition)
                })
                .map_err(fail)
            };
            signature.define_recursive_type(
                work.arena,
                work.label(definition.binder),
                kind,
                body,
                work.limits,
            )
        })
    }
}
