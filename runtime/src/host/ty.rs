//! The type of a function, in a form that outlives its arena.

use crate::{Function, Result};
use lmd_kernel::{Checked, Global, Limits, Signature, Term, TypeHead};

pub(crate) struct FunctionType {
    /// That of the function, and `constant`.
    pub(super) signature: Signature,
    /// It has this type, and no value.
    pub(super) constant: Global,
    parameters: Vec<String>,
    result: String,
}

impl FunctionType {
    pub(crate) fn of<'a>(term: &Checked<'a, Term<'a>>, limits: &Limits) -> Result<Self> {
        let (mut signature, mut ty) = (term.context().signature().clone(), term.ty(limits)?);
        let constant =
            signature.declare_constant(term.context().arena(), "…", ty.syntax(), limits)?;
        let mut parameters = Vec::new();
        while let TypeHead::Pi(_, domain, rest) = ty.head(limits)? {
            parameters.push(domain.without_implicits());
            ty = rest;
        }
        Ok(FunctionType { signature, constant, parameters, result: ty.without_implicits() })
    }
}

impl Function {
    /// The type of each parameter as text, implicit ones too. A type may name an earlier parameter.
    pub fn parameter_types(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ty.parameters.iter().map(String::as_str)
    }

    /// The type of the result as text.
    pub fn result_type(&self) -> &str {
        &self.ty.result
    }
}
