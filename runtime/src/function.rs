//! A function that Rust code calls.

use crate::border::{export_result, import};
use crate::code::array::Scalar;
use crate::code::needs_value;
use crate::code::value::{Items, Kind, Value};
use crate::machine::Machine;
use crate::{Result, Shared};
use lmd_kernel::internal::{Interface, Port};
use lmd_kernel::{Datum, DatumRef, Limits, Signature};
use smallvec::{SmallVec, smallvec};
use std::fmt;
use std::rc::Rc;

/// A function that has been generated and prepared, and can be called any number of times.
///
/// Once it has been called often, or on long arrays, it is compiled if it can be.
pub struct Function {
    pub(crate) value: Value,
    pub(crate) interface: Interface,
    pub(crate) ty: crate::host::FunctionType,
    pub(crate) signature: Signature,
    pub(crate) shared: Rc<Shared>,
    #[cfg(feature = "native")]
    pub(crate) direct: crate::native::direct::Direct,
}

impl Function {
    /// Calls it with all its arguments, implicit ones too. They are checked against its type,
    /// sizes and indices included. A [`Datum::Data`] has only its explicit fields, and the others are inferred.
    pub fn call(
        &self,
        arguments: impl IntoIterator<Item = Datum>,
        limits: &Limits,
    ) -> Result<Datum> {
        let arguments: SmallVec<[Datum; 4]> = arguments.into_iter().collect();
        let lent: SmallVec<[DatumRef; 4]> = arguments.iter().map_while(Datum::lend).collect();
        if lent.len() == arguments.len() && self.interface.fits(&lent) {
            return self.call_lent(&lent, limits);
        }
        drop(lent);
        self.call_owned(arguments.into_vec(), limits)
    }

    /// The same, with arrays that are borrowed. They are read where they are.
    pub fn call_ref(&self, arguments: &[DatumRef], limits: &Limits) -> Result<Datum> {
        if self.interface.fits(arguments) {
            return self.call_lent(arguments, limits);
        }
        self.call_owned(arguments.iter().map(|argument| argument.to_datum()).collect(), limits)
    }

    /// Whether a call now goes straight to native code. Its hot parts may run natively before that.
    pub fn is_native(&self) -> bool {
        #[cfg(feature = "native")]
        return self.direct.is_compiled();
        #[cfg(not(feature = "native"))]
        false
    }

    #[inline(never)]
    pub(crate) fn call_lent(&self, arguments: &[DatumRef], limits: &Limits) -> Result<Datum> {
        #[cfg(feature = "native")]
        return self.direct.call(self, arguments, limits);
        #[cfg(not(feature = "native"))]
        self.call_lent_on_machine(arguments, limits)
    }

    #[inline(never)]
    pub(crate) fn call_lent_on_machine(
        &self,
        arguments: &[DatumRef],
        limits: &Limits,
    ) -> Result<Datum> {
        let is_array =
            |argument: &DatumRef| matches!(argument, DatumRef::Floats(_) | DatumRef::Ints(_));
        let sizes = arguments
            .iter()
            .map(|it| if is_array(it) { Datum::Bool(false) } else { it.to_datum() });
        self.call_machine(sizes.collect(), arguments, limits)
    }

    #[inline(never)]
    fn call_owned(&self, mut arguments: Vec<Datum>, limits: &Limits) -> Result<Datum> {
        if self.interface.parameters.iter().any(Port::is_other_data) {
            return crate::host::call(self, &arguments, limits);
        }
        self.interface.admit(&mut arguments)?;
        self.call_machine(arguments.into(), &[], limits)
    }

    /// An array among `lent` takes the place of the datum at its position.
    #[inline(never)]
    fn call_machine(
        &self,
        mut arguments: SmallVec<[Datum; 4]>,
        lent: &[DatumRef],
        limits: &Limits,
    ) -> Result<Datum> {
        let (mut machine, mut call): (_, Items) =
            (self.machine(lent, limits), smallvec![self.value.clone()]);
        for (position, port) in self.interface.parameters.iter().enumerate() {
            // Later sizes may refer to a `Nat`.
            let stand_in = if let Datum::Nat(nat) = arguments[position] {
                Datum::Nat(nat)
            } else {
                Datum::Bool(false)
            };
            let datum = std::mem::replace(&mut arguments[position], stand_in);
            call.push(
                lend(lent, position)
                    .map_or_else(|| import(machine.budget(), datum, port, &arguments), Ok)?,
            );
        }
        let result = if call.len() == 1 { call.remove(0) } else { machine.apply(call)? };
        export_result(&self.signature, result, &self.interface.result, &machine.lent)
            .ok_or_else(|| needs_value("the caller"))
    }

    pub(crate) fn machine<'s>(&'s self, lent: &[DatumRef<'s>], limits: &Limits) -> Machine<'s> {
        let mut machine = self.shared.machine(&self.signature, limits);
        if lent.iter().any(|argument| words(argument).is_some()) {
            machine.lent = lent
                .iter()
                .map(|argument| words(argument).map_or(&[][..], |array| array.1))
                .collect();
        }
        machine
    }
}

fn words<'a>(argument: &DatumRef<'a>) -> Option<(Scalar, &'a [u64])> {
    match *argument {
        DatumRef::Floats(items) => Some((Scalar::Float, bytemuck::cast_slice(items))),
        DatumRef::Ints(items) => Some((Scalar::Int, bytemuck::cast_slice(items))),
        _ => None,
    }
}

/// The value that stands for the argument at `position`, if that is an array.
pub(crate) fn lend(arguments: &[DatumRef], position: usize) -> Option<Value> {
    let (scalar, _) = words(arguments.get(position)?)?;
    Some(Value::object(Kind::Lent(scalar, position as u32), smallvec![scalar.type_argument(0)]))
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("arity", &self.interface.arity()).finish_non_exhaustive()
    }
}
