//! A first-order function as C.

use crate::Result;
use crate::code::value::Value;
use crate::first_order::{Target, of_function};
use crate::machine::Machine;
use lmd_kernel::internal::{Interface, Port};
use lmd_kernel::{Error, ErrorKind, Global};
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
    let translation = match of_function(machine, (Target::C, name), function, &interface.parameters)
    {
        Ok(translation) => translation,
        Err(refusal) => return Err(refuse(refusal.describe()?)),
    };
    match translation.result {
        Some(shape) if shape.is_numeric() => {}
        Some(_) => {
            return Err(refuse("its result is not made of numbers, arrays and tuples".into()));
        }
        None => return Err(refuse("it never returns".into())),
    }
    // A size names a parameter by its position, and a tuple is several in C.
    let mut positions = vec![0];
    for port in &interface.parameters {
        positions.push(positions[positions.len() - 1] + ports(port, &positions).len());
    }
    let parameters: Vec<_> =
        interface.parameters.iter().flat_map(|port| ports(port, &positions)).collect();
    let files = c::write(&translation.program, &parameters, &ports(&interface.result, &positions));
    Ok(CFunction { name: files.function, header: files.header, source: files.source })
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
            is_natural: matches!(family, Global::NAT | Global::FIN),
            bound: size(),
        }],
    }
}
