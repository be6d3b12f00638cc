//! Types that mention themselves or each other. The kernel first adds the names, and the rest is
//! elaborated with those in scope.

use super::Session;
use super::fault::refused;
use super::flatten::label;
use crate::{Limits, Mode, Source};
use lmd_elab::{Elaborator, Failure, Meaning, Names, Printer, Report, Resolver, Spelling};
use lmd_kernel::{Arena, Error, Global, Signature};
use lmd_surface::{Binder, Data, ItemKind, Tree};
use std::collections::HashMap;

/// An item's expressions, and what it is elaborated with.
pub(super) struct Work<'a, 'w> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) tree: &'w Tree,
    pub(super) limits: &'w Limits,
    pub(super) source: &'w Source,
    pub(super) spelling: Option<&'w Spelling>,
}

impl<'a> Work<'a, '_> {
    pub(super) fn label(&self, binder: Binder) -> &str {
        label(self.spelling, self.source, &self.tree[binder.name])
    }

    /// Runs `elaborate` on each of `members`, with an elaborator of its own.
    fn each<M, T>(
        &self,
        (signature, names): (&Signature, &Names),
        members: impl IntoIterator<Item = M>,
        elaborate: impl Fn(&mut Elaborator<'a, '_>, M) -> Result<T, Failure>,
    ) -> Result<Vec<T>, Failure> {
        let (&Work { arena, tree, limits, .. }, resolver) = (self, &mut Resolver::default());
        let one = |member| {
            elaborate(&mut Elaborator::new(arena, signature, limits, tree, names, resolver), member)
        };
        members.into_iter().map(one).collect()
    }
}

/// A failure of the elaborator on its way through the kernel, or the kernel's own.
struct Stop(Failure);

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Stop(refused(error))
    }
}

impl Session {
    /// Adds the data types or recursive abbreviations of `item`. For `lmd elaborate`, it prints them.
    pub(super) fn declare_types(
        &mut self,
        work: &Work,
        item: &ItemKind,
        mode: Mode,
    ) -> Result<Option<String>, Failure> {
        self.require_all_new(work, item)?;
        let mut signature = self.signature().clone();
        let members = match item.data_types() {
            [] => self.recursive_types(work, item, &mut signature),
            _ => self.data_types(work, item, &mut signature),
        };
        let members = members.map_err(|Stop(failure)| failure)?;
        self.state.signature = signature.clone();
        for &member in &members {
            self.recheck_declaration(work.arena, member, work.limits)?;
        }
        let text = (mode == Mode::Elaborate).then(|| {
            let printer = Printer::new(work.arena, &signature, work.limits, self.style());
            printer.spelled(work.spelling).type_group(&members)
        });
        let text = text.transpose()?;
        let data = members.iter().filter_map(|&member| signature.data(member));
        let globals = members.iter().chain(data.flat_map(|data| data.constructors));
        for (binder, &global) in item.names().zip(globals) {
            self.give_meaning(
                &work.tree[binder.name],
                Meaning::Global(global),
                work.source,
                binder.span,
            );
        }
        Ok(text)
    }

    pub(super) fn require_all_new(&self, work: &Work, item: &ItemKind) -> Result<(), Failure> {
        let mut seen = HashMap::new();
        for binder in item.names() {
            let name = &work.tree[binder.name];
            self.require_new(work.source, name, Some(binder.span))?;
            if let Some(first) = seen.insert(binder.name, binder.span) {
                let report = Report::declared_twice(name, Some(binder.span));
                return Err(report.label(first, "first declared here").into());
            }
        }
        Ok(())
    }

    /// The names that the bodies and constructors of a group see.
    fn names_within(&self, work: &Work, item: &ItemKind, members: &[Global]) -> Names {
        let mut names = self.state.names.clone();
        for (binder, &global) in item.members().zip(members) {
            names.insert(&work.tree[binder.name], Meaning::Global(global), None);
        }
        names
    }

    fn data_types<'a>(
        &self,
        work: &Work<'a, '_>,
        item: &ItemKind,
        signature: &mut Signature,
    ) -> Result<Vec<Global>, Stop> {
        let (group, outside) = (item.data_types(), (self.signature(), &self.state.names));
        let heads = work.each(outside, group, |elaborator, data| {
            elaborator.data_kind(data).map(|(kind, count)| (work.label(data.binder), kind, count))
        });
        let of_member = |elaborator: &mut Elaborator<'a, '_>, (data, &family): (&Data, &Global)| {
            let one = |own: &lmd_surface::Constructor| {
                Ok((work.label(own.binder).to_string(), elaborator.constructor(data, family, own)?))
            };
            data.constructors.iter().map(one).collect()
        };
        let constructors = |open: &Signature, members: &[Global]| {
            let inside = (open, &self.names_within(work, item, members));
            work.each(inside, group.iter().zip(members), of_member).map_err(Stop)
        };
        signature.declare_data_group(work.arena, heads.map_err(Stop)?, constructors, work.limits)
    }

    fn recursive_types(
        &self,
        work: &Work,
        item: &ItemKind,
        signature: &mut Signature,
    ) -> Result<Vec<Global>, Stop> {
        let (group, outside) = (item.recursive_types(), (self.signature(), &self.state.names));
        let heads = work.each(outside, group, |elaborator, own| {
            Ok((work.label(own.binder), elaborator.abbreviation_kind(own)?))
        });
        let bodies = |open: &Signature, members: &[Global]| {
            let inside = (open, &self.names_within(work, item, members));
            work.each(inside, group, |elaborator, own| elaborator.recursive_body(own)).map_err(Stop)
        };
        signature.define_type_group(work.arena, heads.map_err(Stop)?, bodies, work.limits)
    }
}
