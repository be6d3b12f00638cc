//! A first-order function as C.

mod entry;
mod world;

use crate::Result;
use crate::machine::Machine;
use crate::prepare::Sources;
use lmd_ir::heap::Value;
use lmd_kernel::internal::Passed;
use lmd_native::c::{self, Refused};
use rustc_hash::FxHashSet;
use std::rc::Rc;

pub use c::Culprit;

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

/// Why a function is not written in C.
pub struct Refusal {
    /// All of it, in words.
    pub message: String,
    /// The construct.
    pub culprit: Culprit,
    /// The variable that has to do with it.
    pub binder: Option<Rc<str>>,
    /// The definitions whose code was to be written.
    pub definitions: FxHashSet<Rc<str>>,
}

pub(crate) fn write(
    machine: &mut Machine,
    name: &str,
    function: &Value,
    passed: Vec<Passed>,
) -> Result<std::result::Result<CFunction, Refusal>> {
    let refuse = |Refused { what, culprit, binder }, definitions| {
        let message = format!("`{name}` cannot be written in C: it uses {what}");
        Refusal { message, culprit, binder, definitions }
    };
    let (signature, arity, mut layouts) = (machine.signature, passed.len() - 1, Vec::new());
    for (at, Passed { name, layout }) in passed.into_iter().enumerate() {
        match layout {
            Ok(layout) => layouts.push(layout),
            Err(ty) => {
                let role = if at < arity { "a parameter" } else { "a result" };
                let (what, binder) = (format!("{role} of the type `{ty}`"), Some(name.into()));
                let refused = Refused { what, culprit: Culprit::Variable, binder };
                return Ok(Err(refuse(refused, FxHashSet::default())));
            }
        }
    }
    let (parameters, result) = (&layouts[..arity], &layouts[arity]);
    let sources = Sources { machine, computes_definitions: true };
    let mut world = world::WithoutConsts { sources, definitions: FxHashSet::default() };
    let program = entry::program(&mut world, name, function, parameters, result)?;
    Ok(match c::write(&mut world, &program, signature, parameters, result)? {
        Ok(c::Files { function, header, source }) => {
            Ok(CFunction { name: function, header, source })
        }
        Err(refused) => Err(refuse(refused, world.definitions)),
    })
}
