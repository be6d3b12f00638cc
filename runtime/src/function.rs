//! A function that Rust code calls.

use crate::border::{export_result, import, import_number};
use crate::code::needs_value;
use crate::code::value::{Items, Value};
use crate::machine::Machine;
use crate::native::{Direct, Route, Routing};
use crate::{Result, Shared};
use bytemuck::cast_slice;
use lmd_ir::Type;
use lmd_kernel::internal::{Interface, Port};
use lmd_kernel::{Datum, DatumRef, Limits, Signature};
use smallvec::SmallVec;
use std::fmt;
use std::rc::Rc;

/// A function that has been generated and prepared, and can be called any number of times.
///
/// Once it has been called often, or on long arrays, it is compiled.
pub struct Function {
    pub(crate) value: Value,
    pub(crate) interface: Interface,
    pub(crate) ty: crate::host::FunctionType,
    pub(crate) signature: Signature,
    pub(crate) shared: Rc<Shared>,
    pub(crate) direct: Direct,
    pub(crate) routing: Routing,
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

    /// The same, with arrays and strings that are borrowed. They are read where they are.
    pub fn call_ref(&self, arguments: &[DatumRef], limits: &Limits) -> Result<Datum> {
        if self.interface.fits(arguments) {
            return self.call_lent(arguments, limits);
        }
        self.call_owned(arguments.iter().map(|argument| argument.to_datum()).collect(), limits)
    }

    /// Whether a call now goes straight to native code. Its hot parts may run natively before that.
    pub fn is_native(&self) -> bool {
        self.direct.is_compiled() && self.routing.next.get() != Route::Machine
    }

    /// The arguments fit its type.
    fn call_lent(&self, arguments: &[DatumRef], limits: &Limits) -> Result<Datum> {
        let nat = |at| if let DatumRef::Nat(nat) = arguments[at] { Some(nat) } else { None };
        let ([int, float, byte], mut has_strings) = (&self.shared.lent_types, false);
        Value::lend(|call| {
            call.push(self.value.clone());
            for (&argument, port) in arguments.iter().zip(&self.interface.parameters) {
                match argument {
                    DatumRef::Ints(items) => {
                        call.push_array(int.clone(), Type::Int, cast_slice(items))
                    }
                    DatumRef::Floats(items) => {
                        call.push_array(float.clone(), Type::Float, cast_slice(items))
                    }
                    DatumRef::Bytes(bytes) | DatumRef::String(bytes) => {
                        has_strings |= matches!(argument, DatumRef::String(_));
                        call.push_bytes(byte.clone(), bytes)
                    }
                    _ => call.push(import_number(Some(argument), port, nat)?),
                }
            }
            let with_strings = has_strings.then(|| with_strings(call.values(), arguments));
            let call = with_strings.as_deref().unwrap_or(call.values());
            let work = |machine: &mut Machine| self.direct.call(machine, call);
            self.export(self.shared.run(&self.signature, limits, &self.routing, work)?)
        })
    }

    #[inline(never)]
    fn call_owned(&self, mut arguments: Vec<Datum>, limits: &Limits) -> Result<Datum> {
        if self.interface.parameters.iter().any(Port::is_other_data) {
            return crate::host::call(self, &arguments, limits);
        }
        self.interface.admit(&mut arguments)?;
        let mut call = Items::new();
        let result = self.shared.run(&self.signature, limits, &self.routing, |machine| {
            if call.is_empty() {
                call.push(self.value.clone());
                for (position, port) in self.interface.parameters.iter().enumerate() {
                    // Later sizes may refer to a `Nat`.
                    let stand_in = Datum::Nat(arguments[position].nat().unwrap_or(0));
                    let datum = std::mem::replace(&mut arguments[position], stand_in);
                    call.push(import(machine.budget(), datum, port, &arguments)?);
                }
            }
            self.direct.call(machine, &call)
        })?;
        drop(call);
        self.export(result)
    }

    #[inline]
    pub(crate) fn export(&self, result: Value) -> Result<Datum> {
        export_result(&self.signature, result, &self.interface.result)
            .ok_or_else(|| needs_value("the caller"))
    }
}

/// `call`, with a string around each array that stands for one. It is dropped before the loans end, or
/// they would be copied.
#[inline(never)]
fn with_strings(call: &[Value], arguments: &[DatumRef]) -> Vec<Value> {
    let mut call = call.to_vec();
    for (value, argument) in call[1..].iter_mut().zip(arguments) {
        if let DatumRef::String(bytes) = argument {
            *value = crate::text::from_bytes(bytes.len(), value.take());
        }
    }
    call
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("arity", &self.interface.arity()).finish_non_exhaustive()
    }
}
