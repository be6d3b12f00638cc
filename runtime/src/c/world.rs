//! What the specializer is told when it works for C.

use crate::Result;
use crate::code::tree::Tree;
use crate::prepare::Sources;
use lmd_ir::heap::{Kind, RoutineRef, Value};
use lmd_ir::passes::specialize::World;
use lmd_ir::{Element, Program};
use lmd_kernel::{Global, Role};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// It withholds the value of a `const`, so that the program still has its name when that is refused.
pub(super) struct WithoutConsts<'m, 's> {
    pub(super) sources: Sources<'m, 's>,
    /// Those whose code has been asked for.
    pub(super) definitions: FxHashSet<Rc<str>>,
}

impl World for WithoutConsts<'_, '_> {
    fn source(&mut self, routine: &RoutineRef) -> Result<Program> {
        self.definitions.extend(Tree::of(routine.unit()).origin.clone());
        self.sources.source(routine)
    }

    fn global(&mut self, global: Global) -> Result<Option<Value>> {
        let is_const =
            |value: &Value| global.role() == Role::Constant && value.kind() == Some(Kind::Node);
        Ok(self.sources.global(global)?.filter(|value| !is_const(value)))
    }

    fn element(&self, ty: &Value) -> Option<Element> {
        self.sources.element(ty)
    }

    fn poll(&mut self, bytes: usize) -> Result<()> {
        self.sources.poll(bytes)
    }
}
