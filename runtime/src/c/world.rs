//! What the specializer is told when it works for C.

use crate::Result;
use crate::prepare::Sources;
use lmd_ir::heap::{Kind, RoutineRef, Value};
use lmd_ir::passes::specialize::World;
use lmd_ir::{Element, Program};
use lmd_kernel::{Global, Role};

/// It withholds the value of a `const`, so that the program still has its name when that is refused.
pub(super) struct WithoutConsts<'m, 's>(pub(super) Sources<'m, 's>);

impl World for WithoutConsts<'_, '_> {
    fn source(&mut self, routine: &RoutineRef) -> Result<Program> {
        self.0.source(routine)
    }

    fn global(&mut self, global: Global) -> Result<Option<Value>> {
        let is_const =
            |value: &Value| global.role() == Role::Constant && value.kind() == Some(Kind::Node);
        Ok(self.0.global(global)?.filter(|value| !is_const(value)))
    }

    fn element(&self, ty: &Value) -> Option<Element> {
        self.0.element(ty)
    }

    fn poll(&mut self, bytes: usize) -> Result<()> {
        self.0.poll(bytes)
    }
}
