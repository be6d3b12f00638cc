//! A function for all threads. Values stay on their thread, so it goes as a definition in a signature.

use crate::{Compilation, Function, Result, Runtime, Value};
use lmd_kernel::{Arena, Context, Global, Limits, Signature, TermView};
use std::fmt;

/// The code of a [`Function`], in a form that is `Send` and `Sync`. A clone takes constant time.
///
/// Its generator does not run again. But each [`function`](Self::function) has its own native code, its own
/// copy of the data in the code, and its own values of the definitions that the code names.
#[derive(Clone)]
pub struct SharedFunction {
    signature: Signature,
    definition: Global,
    compilation: Compilation,
}

impl Function {
    /// The same function, to hand to other threads. Its code and what that has captured are written out and
    /// checked, within `limits`.
    pub fn share(&self, limits: &Limits) -> Result<SharedFunction> {
        let (arena, mut signature) = (&Arena::new(), self.signature.clone());
        let ty = self.ty.signature.type_of(arena, self.ty.constant);
        let ty = ty.expect("the constant was declared in this signature");
        let code = Value(self.value.clone(), signature.clone()).to_term(arena, limits)?;
        let code = signature.define_literals(arena, code, limits)?;
        let definition = signature.define(arena, "the shared function", ty, code, limits)?;
        let compilation = self.shared.native.compilation.get();
        Ok(SharedFunction { signature, definition, compilation })
    }
}

impl SharedFunction {
    /// A function for the calling thread. This takes time in the size of the code, so keep it for many calls.
    pub fn function(&self, limits: &Limits) -> Result<Function> {
        let (arena, mut runtime) = (&Arena::new(), Runtime::new());
        runtime.set_compilation(self.compilation);
        let name = arena.term(TermView::Const(self.definition));
        runtime.function(&Context::new(arena, &self.signature).infer(name, limits)?, limits)
    }
}

impl fmt::Debug for SharedFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedFunction").finish_non_exhaustive()
    }
}
