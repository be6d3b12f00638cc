//! What the specializer is told of the program.

use super::Machine;
use crate::Result;
use crate::code::types::element_of;
use crate::code::value::{Form, Syntax, Value};
use crate::prepare::lower;
use lmd_ir::heap::RoutineRef;
use lmd_ir::passes::specialize::World;
use lmd_ir::{Element, Program};
use lmd_kernel::{Global, Role};

pub(crate) struct Sources<'m, 's> {
    pub(crate) machine: &'m mut Machine<'s>,
    /// If not, a definition that has yet to be used is left to its first use, which may never come.
    pub(crate) computes_definitions: bool,
}

impl World for Sources<'_, '_> {
    fn source(&mut self, routine: &RoutineRef) -> Result<Program> {
        Ok(lower(self.machine.signature, routine))
    }

    fn global(&mut self, global: Global) -> Result<Option<Value>> {
        let runs = global.role() == Role::Definition
            || self.machine.signature.primitive(global).is_some_and(|it| it.arity() == 0);
        if runs && !self.computes_definitions {
            return Ok(self.machine.shared.globals.borrow().get(&global).cloned());
        }
        self.machine.global(global).map(Some)
    }

    fn element(&self, ty: &Value) -> Option<Element> {
        let is_closed = matches!(ty.as_code(), Some((Form::TypeArgument, _))) && ty.mentions() == 0;
        is_closed.then(|| element_of(self.machine.signature, ty))
    }

    fn poll(&mut self, bytes: usize) -> Result<()> {
        self.machine.poll(bytes)
    }
}
