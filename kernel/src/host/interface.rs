//! First-order function types, against which data from Rust is checked.

use super::datum::{Datum, HostType};
use crate::error::{Error, ErrorKind, Result};
use crate::nbe::{Size, TypeShape, Value};
use crate::typing::Checker;
use crate::{Binder, Global};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// The type of a function from data to data.
#[derive(Debug)]
pub struct Interface {
    parameters: Vec<DataType>,
    result: DataType,
}

#[derive(Debug)]
struct DataType {
    family: Global,
    name: Arc<str>,
    indices: Vec<Size>,
}

impl Interface {
    /// Reads the interface off a closed type.
    pub(crate) fn of(checker: &mut Checker, mut ty: Value) -> Result<Self> {
        let mut parameters = Vec::new();
        while let TypeShape::Pi(_, domain, codomain) = checker.nbe.type_shape(ty)? {
            parameters.push(DataType::of(checker, domain)?);
            let variable = checker.assume(Binder::new("_"), domain);
            ty = checker.nbe.instantiate(codomain, variable)?;
        }
        Ok(Interface { parameters, result: DataType::of(checker, ty)? })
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
}

impl DataType {
    fn of(checker: &mut Checker, ty: Value) -> Result<Self> {
        let refuse = |checker: &mut Checker| {
            let message = format!(
                "`{}` cannot cross into Rust: only Int, Nat, Bool, Vector and opaque types can, \
                 with sizes that are polynomials in the Nat parameters",
                checker.describe(ty)
            );
            Error::new(ErrorKind::Type, message)
        };
        let TypeShape::Family(family) = checker.nbe.type_shape(ty)? else {
            return Err(refuse(checker));
        };
        if !matches!(family, Global::BOOL | Global::VECTOR)
            && checker.nbe.signature().data(family).is_some()
        {
            return Err(refuse(checker));
        }
        let mut indices = Vec::new();
        let mut kind = checker.nbe.classifier(family)?;
        for index in checker.nbe.family_indices(ty)? {
            let TypeShape::Pi(_, domain, codomain) = checker.nbe.type_shape(kind)? else { break };
            let is_nat = checker.nbe.force(domain)? == Value::NAT;
            let size = if is_nat { checker.nbe.over_variables(index)? } else { None };
            indices.push(size.ok_or_else(|| refuse(checker))?);
            kind = checker.nbe.instantiate(codomain, index)?;
        }
        let name = checker.nbe.signature().get(family)?.name.clone();
        Ok(DataType { family, name, indices })
    }

    fn admit(&self, datum: &mut Datum, earlier: &[Datum]) -> std::result::Result<(), String> {
        let sizes = self.indices.iter().map(|size| evaluate(size, earlier));
        let indices: Vec<u64> = sizes.collect::<Option<_>>().ok_or("a size is too large")?;
        let fits = match (self.family, &mut *datum) {
            (Global::INT, Datum::Int(_)) | (Global::BOOL, Datum::Bool(_)) => true,
            (Global::NAT, Datum::Nat(_)) => true,
            (Global::VECTOR, Datum::Vector(items)) => indices == [items.len() as u64],
            (Global::INT | Global::NAT | Global::BOOL | Global::VECTOR, _) => false,
            (family, Datum::Opaque(value)) => {
                let ty = HostType { family, indices: indices.clone() };
                match &value.ty {
                    Some(own) => **own == ty,
                    None => value.ty.replace(Arc::new(ty)).is_none(),
                }
            }
            _ => false,
        };
        let wanted = || indices.iter().fold(self.name.to_string(), |text, i| format!("{text} {i}"));
        if fits { Ok(()) } else { Err(datum.is_not(&wanted())) }
    }
}

fn evaluate(size: &Size, parameters: &[Datum]) -> Option<u64> {
    size.iter().try_fold(0u64, |sum, (coefficient, factors)| {
        let times =
            |product: u64, &at: &usize| product.checked_mul(parameters.get(at)?.nat().ok()?);
        sum.checked_add(factors.iter().try_fold(*coefficient, times)?)
    })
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

    /// Calls it with well-typed arguments, and checks the result against its type.
    pub fn call(&self, arguments: &[Datum]) -> Result<Datum> {
        let fail = |why| Error::new(ErrorKind::Runtime, format!("`{}` failed: {why}", self.name));
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.implementation)(arguments)));
        let mut result = outcome.unwrap_or_else(|_| Err("it panicked".into())).map_err(fail)?;
        let admitted = self.interface.result.admit(&mut result, arguments);
        admitted.map_err(|why| fail(format!("its result does not fit its type: {why}")))?;
        Ok(result)
    }
}
