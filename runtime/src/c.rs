//! A first-order function as C.

mod entry;
mod world;

use crate::Result;
use crate::machine::Machine;
use crate::prepare::Sources;
use lmd_ir::heap::Value;
use lmd_kernel::internal::Passed;
use lmd_kernel::{Error, ErrorKind};
use lmd_native::c;

/// A function in C: its header, and its source, which needs no other file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CFunction {
    /// Its name. It differs from the one in λMD where C would not take that.
    pub name: String,
    /// The text of the `.h` file.
    pub header: String,
    /// The text of the `.c` file.
    pub source: String,
}

pub(crate) fn write(
    machine: &mut Machine,
    name: &str,
    function: &Value,
    passed: Vec<Passed>,
) -> Result<CFunction> {
    let refuse = |why: String| {
        Error::new(ErrorKind::Type, format!("`{name}` cannot be written in C: {why}"))
    };
    let (signature, arity, mut layouts) = (machine.signature, passed.len() - 1, Vec::new());
    for (at, Passed { layout, .. }) in passed.into_iter().enumerate() {
        let role = if at < arity { "a parameter" } else { "a result" };
        layouts.push(layout.map_err(|ty| refuse(format!("it uses {role} of the type `{ty}`")))?);
    }
    let (parameters, result) = (&layouts[..arity], &layouts[arity]);
    let mut world = world::WithoutConsts(Sources { machine, computes_definitions: true });
    let program = entry::program(&mut world, name, function, parameters, result)?;
    let files = c::write(&mut world, &program, signature, parameters, result)?
        .map_err(|construct| refuse(format!("it uses {construct}")))?;
    Ok(CFunction { name: files.function, header: files.header, source: files.source })
}
