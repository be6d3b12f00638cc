//! A call on data from outside, for `lmd call`.

use super::Session;
use super::query::diagnose;
use crate::{Code, Datum, Diagnostic, Limits, Source};
use lmd_elab::Report;
use lmd_kernel::Arena;
use lmd_runtime::{Input, Misfit, apply_to_data};

impl Session {
    /// What `term` gives for `arguments`. `place` names a part of the argument at a position.
    pub(crate) fn call_on<'d, I: Input<'d>>(
        &mut self,
        term: &str,
        (arguments, place): (&[I], &dyn Fn(usize, I) -> String),
        limits: &'d Limits,
    ) -> Result<Datum, Diagnostic> {
        let (arena, nowhere) = (&Arena::new(), &Source::new("<arguments>", ""));
        let function = self.elaborate(arena, term, limits)?;
        let refuse = |this: &Self, message: String| {
            let ty = this.type_of(term, limits).map(|ty| format!("`{term}` has the type `{ty}`"));
            diagnose(
                nowhere,
                ty.into_iter().fold(Report::new(Code::Type, None, message), Report::note),
            )
        };
        let call = apply_to_data(&function, arguments, limits).map_err(|misfit| match misfit {
            Misfit { error, .. } if error.is_interruption() => diagnose(nowhere, error),
            Misfit { error, place: Some((position, part)) } => {
                refuse(self, format!("{}: {error}", place(position, part)))
            }
            Misfit { error, .. } if error.to_string().starts_with("nothing determines") => refuse(
                self,
                format!(
                    "cannot call `{term}`: {error}, as an empty array may not. Give the implicit arguments with the name, \
                     as in '{term} {{…}}'"
                ),
            ),
            Misfit { error, .. } => refuse(self, format!("cannot call `{term}`: {error}")),
        })?;
        let outcome = self.runtime().execute(&call, limits);
        let value = outcome.map_err(|error| self.failed_execution(&term.into(), error))?;
        value.to_datum().ok_or_else(|| {
            refuse(self, "the result is no data: it holds a function, code or a `const`".into())
        })
    }
}
