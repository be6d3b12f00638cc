//! `--recheck`: the reference's checker goes over what the kernel has judged.

use super::Session;
use crate::Limits;
use lmd_elab::{Classified, Elaborated, Failure, Report};
use lmd_kernel::{Arena, Error, ErrorKind, Global};
use lmd_reference::internal::Checker;

impl Session {
    /// Fails unless the second checker also accepts `item`, or also refuses it.
    pub(super) fn recheck<'a>(
        &self,
        arena: &'a Arena<'a>,
        item: Elaborated<'a>,
        accepted: bool,
        limits: &Limits,
    ) -> Result<(), Failure> {
        self.second_opinion(arena, accepted, limits, |checker| judge(checker, item))
    }

    /// The same for a data type or a recursive abbreviation, which has been added.
    pub(super) fn recheck_declaration<'a>(
        &self,
        arena: &'a Arena<'a>,
        global: Global,
        limits: &Limits,
    ) -> Result<(), Failure> {
        let signature = self.signature();
        self.second_opinion(arena, true, limits, |checker| {
            match (signature.kind_of(arena, global), signature.data(global)) {
                (Some(kind), Some(data)) => {
                    let types: Vec<_> = data
                        .constructors
                        .iter()
                        .filter_map(|&own| signature.type_of(arena, own))
                        .collect();
                    checker.check_data(global, kind, data.parameters, &types)
                }
                (Some(kind), None) => {
                    checker.check_kind(kind, signature.abbreviation(arena, global))
                }
                (None, _) => Err(Error::new(ErrorKind::Kind, "this is no type")),
            }
        })
    }

    fn second_opinion<'a>(
        &self,
        arena: &'a Arena<'a>,
        accepted: bool,
        limits: &Limits,
        judge: impl FnOnce(&mut Checker<'a>) -> Result<(), Error>,
    ) -> Result<(), Failure> {
        if !self.state.options.recheck {
            return Ok(());
        }
        let complaint = match judge(&mut Checker::new(arena, self.signature(), limits)) {
            Err(error) if error.is_interruption() || error.kind() == ErrorKind::Runtime => {
                return Err(Report::from(error).note("the second checker did not finish").into());
            }
            Err(error) if accepted => format!("the second checker refuses this: {error}"),
            Ok(()) if !accepted => "the second checker accepts what the kernel refused".into(),
            _ => return Ok(()),
        };
        Err(super::fault::internal(complaint).into())
    }
}

fn judge<'a>(checker: &mut Checker<'a>, item: Elaborated<'a>) -> Result<(), Error> {
    match item {
        Elaborated::Type(kind) => checker.check_kind(kind, None),
        Elaborated::Abbreviation(kind, body) => checker.check_kind(kind, Some(body)),
        Elaborated::Const(ty) => checker.check_type(ty),
        Elaborated::Def(ty, body) => checker.check_type(ty).and_then(|()| checker.check(body, ty)),
        Elaborated::Group(term) | Elaborated::Query(_, Classified::Term(term)) => {
            checker.infer(term).map(drop)
        }
        Elaborated::Query(_, Classified::Type(family)) => checker.check_family(family),
        Elaborated::Assert(left, equal, right) => {
            let found = match (left, right) {
                (Classified::Term(left), Classified::Term(right)) => {
                    let ty = checker.infer(left)?;
                    checker.check(right, ty)?;
                    checker.equivalent(left, right)?
                }
                (Classified::Type(left), Classified::Type(right)) => {
                    checker.check_family(left)?;
                    checker.check_family(right)?;
                    checker.convertible(left.into(), right.into())?
                }
                _ => return Err(Error::new(ErrorKind::Kind, "a term is compared with a type")),
            };
            let wrong = || Error::new(ErrorKind::Type, "the assertion is false");
            (found == equal).then_some(()).ok_or_else(wrong)
        }
    }
}
