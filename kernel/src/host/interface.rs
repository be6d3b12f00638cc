//! First-order function types, against which data from Rust is checked.

use super::{Datum, DatumRef, Port};
use crate::Binder;
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{TypeShape, Value};
use crate::typing::Checker;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The type of a function from data to data.
#[derive(Debug)]
pub struct Interface {
    /// The type of each parameter, implicit ones too.
    pub parameters: Vec<Port>,
    /// The type of the result.
    pub result: Port,
}

impl Interface {
    /// Reads the interface off a closed type.
    pub(crate) fn of(checker: &mut Checker, ty: Value) -> Result<Self> {
        Interface::with(checker, ty, Port::of)
    }

    /// The same, where a port may stand for [other data](Port::is_other_data).
    pub(crate) fn of_any_data(checker: &mut Checker, ty: Value) -> Result<Self> {
        Interface::with(checker, ty, Port::of_any_data)
    }

    fn with(
        checker: &mut Checker,
        mut ty: Value,
        port: fn(&mut Checker, Value) -> Result<Port>,
    ) -> Result<Self> {
        let mut parameters = Vec::new();
        while let TypeShape::Pi(_, domain, codomain) = checker.nbe.type_shape(ty)? {
            parameters.push(port(checker, domain)?);
            let variable = checker.assume(Binder::new("_"), domain);
            ty = checker.nbe.instantiate(codomain, variable)?;
        }
        Ok(Interface { parameters, result: port(checker, ty)? })
    }

    /// The number of parameters.
    pub fn arity(&self) -> usize {
        self.parameters.len()
    }

    /// Checks arguments that come from Rust, and gives fresh opaque ones their type.
    pub fn admit(&self, arguments: &mut [Datum]) -> Result<()> {
        let refuse = |message| Error::new(ErrorKind::Type, message);
        if arguments.len() != self.arity() {
            let (wanted, given) = (self.arity(), arguments.len());
            return Err(refuse(format!("the function takes {wanted} arguments, not {given}")));
        }
        for (position, parameter) in self.parameters.iter().enumerate() {
            let (earlier, rest) = arguments.split_at_mut(position);
            let admitted = parameter.admit(&mut rest[0], earlier);
            admitted.map_err(|why| refuse(format!("argument {}: {why}", position + 1)))?;
        }
        Ok(())
    }

    /// Whether [`admit`](Self::admit) would accept copies of these as they are.
    #[inline]
    pub fn fits(&self, arguments: &[DatumRef]) -> bool {
        let nat = |at: usize| if let DatumRef::Nat(nat) = arguments[at] { Some(nat) } else { None };
        arguments.len() == self.arity()
            && self.parameters.iter().zip(arguments).all(|(port, &datum)| port.fits(datum, nat))
    }
}

type Implementation = dyn Fn(&[Datum]) -> std::result::Result<Datum, String> + Send + Sync;

/// A function that is implemented in Rust.
pub struct Primitive {
    name: Box<str>,
    interface: Interface,
    implementation: Box<Implementation>,
}

impl Primitive {
    pub(crate) fn new(
        name: &str,
        interface: Interface,
        implementation: Box<Implementation>,
    ) -> Self {
        Primitive { name: name.into(), interface, implementation }
    }

    /// The number of arguments that it needs.
    pub fn arity(&self) -> usize {
        self.interface.arity()
    }

    /// The type of its result.
    pub fn result(&self) -> &Port {
        &self.interface.result
    }

    /// Calls it with well-typed arguments, and checks the result against its type.
    pub fn call(&self, arguments: &mut [Datum]) -> Result<Datum> {
        self.interface.parameters.iter().zip(&mut *arguments).for_each(|(port, it)| port.unbox(it));
        let arguments = &*arguments;
        let fail = |why| Error::new(ErrorKind::Runtime, format!("`{}` failed: {why}", self.name));
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.implementation)(arguments)));
        let mut result = outcome.unwrap_or_else(|_| Err("it panicked".into())).map_err(fail)?;
        let admitted = self.interface.result.admit(&mut result, arguments);
        admitted.map_err(|why| fail(format!("its result does not fit its type: {why}")))?;
        Ok(result)
    }
}
