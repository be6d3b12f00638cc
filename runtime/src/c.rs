//! A first-order function as C.

mod entry;
mod world;

use crate::Result;
use crate::machine::Machine;
use crate::prepare::Sources;
use lmd_ir::Type;
use lmd_ir::heap::Value;
use lmd_kernel::internal::{Interface, Port};
use lmd_kernel::{Error, ErrorKind, Global, Signature};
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
    interface: &Interface,
) -> Result<CFunction> {
    let refuse = |why: String| {
        Error::new(ErrorKind::Type, format!("`{name}` cannot be written in C: {why}"))
    };
    let signature = machine.signature;
    if let Some(what) = interface.parameters.iter().find_map(|port| unfit(port, signature, true)) {
        return Err(refuse(format!("it uses {what}")));
    }
    if unfit(&interface.result, signature, false).is_some() {
        return Err(refuse(
            "its result is not made of numbers, arrays of numbers and tuples".into(),
        ));
    }
    let mut world = world::WithoutConsts(Sources { machine, computes_definitions: true });
    let program = entry::program(&mut world, name, function, interface)?;
    // A size names a parameter by its position, and a tuple is several in C.
    let mut positions = vec![0];
    for port in &interface.parameters {
        positions.push(positions[positions.len() - 1] + ports(port, &positions).len());
    }
    let parameters: Vec<_> =
        interface.parameters.iter().flat_map(|port| ports(port, &positions)).collect();
    let files = c::write(
        &mut world,
        &program,
        signature,
        &parameters,
        &ports(&interface.result, &positions),
    )?
    .map_err(|construct| refuse(format!("it uses {construct}")))?;
    Ok(CFunction { name: files.function, header: files.header, source: files.source })
}

/// What in `port` a caller in C cannot pass.
fn unfit(port: &Port, signature: &Signature, is_parameter: bool) -> Option<String> {
    let part = |part| unfit(part, signature, is_parameter);
    let is_huge = |sum: &Vec<(u64, _)>| sum.iter().any(|it| i64::try_from(it.0).is_err());
    match port.family {
        Global::ARRAY if entry::number(port.parts[0].family).is_none() => {
            Some("an array of arrays or tuples as a parameter".into())
        }
        Global::ARRAY | Global::PAIR => port.parts.iter().find_map(part),
        Global::FIN if is_parameter && port.sizes.iter().any(is_huge) => {
            Some("a `Nat` that is too large".into())
        }
        family if entry::number(family).is_some() => None,
        family => Some(format!(
            "a parameter of the type `{}`",
            signature.name(family).unwrap_or_default()
        )),
    }
}

/// One for each number and array in `port`.
fn ports(port: &Port, positions: &[usize]) -> Vec<c::Port> {
    let size = || {
        let product = |(coefficient, factors): &(u64, Vec<usize>)| {
            (*coefficient, factors.iter().map(|&at| positions[at]).collect())
        };
        port.sizes.first().map(|sum| sum.iter().map(product).collect())
    };
    match port.family {
        Global::PAIR => port.parts.iter().flat_map(|part| ports(part, positions)).collect(),
        Global::ARRAY => ports(&port.parts[0], positions)
            .into_iter()
            .map(|it| c::Port { length: size(), ..it })
            .collect(),
        family => vec![c::Port {
            length: None,
            number: entry::number(family).unwrap_or(Type::Any),
            bound: size(),
        }],
    }
}
