//! Compiling a [`Program`] to machine code, and calling it.
//!
//! Memory safety rests on this folder alone, whatever the program. Every operand is checked here for its type
//! and scope, every index against the length of its array, and every call against the end of the stack.

mod arrays;
#[allow(unsafe_code)]
mod call;
mod control;
mod counted;
mod lower;
mod operations;

pub use call::Compiled;

use crate::ir::Program;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use lmd_kernel::Operator;
use std::sync::LazyLock;

/// An argument of native code, or of the host.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// The bits of a number, or 0 or 1.
    Word(u64),
    /// Such words.
    Array(&'a [u64]),
}

/// A result of native code.
pub enum Output {
    /// The bits of a number, or 0 or 1.
    Word(u64),
    /// Such words.
    Array(Vec<u64>),
    /// The array at this position among the inputs.
    Given(usize),
}

/// What native code calls back. Where it returns `None`, the code stops with [`Fault::Stopped`].
pub trait Host {
    /// Counts `steps`, and gives those that may be taken before the next poll.
    fn poll(&mut self, steps: u64) -> Option<u64>;
    /// Makes a foreign call.
    fn call(&mut self, site: u32, arguments: &[Input]) -> Option<u64>;
}

/// What a call may use.
#[derive(Clone, Copy)]
pub struct Room {
    /// The steps before the first poll.
    pub steps: u64,
    /// How deep calls may nest, at most. The code stops well before that.
    pub calls: usize,
    /// For arrays.
    pub bytes: usize,
}

/// What a call has used.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// The steps since the last poll.
    pub steps: u64,
    /// The words that were copied from arrays that it did not make.
    pub copied: u64,
}

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// An operator overflowed or divided by zero.
    Arithmetic(Operator, i64, i64),
    /// `floor` was given this.
    Floor(f64),
    /// The size of a type of indices overflowed.
    TooLarge,
    /// The host said so.
    Stopped,
    /// There was too little stack to start, or the inputs were not those that it takes.
    NotStarted,
    /// It went too deep for its [`Room`] or for the stack.
    Deep,
    /// Its arrays outgrew their [`Room`].
    Memory,
    /// An index was out of bounds, or the end of a block was reached that is never to be. A checked term does neither.
    Unsound,
}

/// The processor, or why there is no code for it.
static TARGET: LazyLock<Result<OwnedTargetIsa, String>> = LazyLock::new(|| {
    let has_tail_calls = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    if !has_tail_calls || cfg!(target_endian = "big") {
        return Err("this processor is not supported".into());
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        // The optimizer would undo the interleaving of lanes. The builder and the loops do what pays.
        ("opt_level", "none"),
        ("enable_verifier", verifies),
        ("preserve_frame_pointers", "true"),
        ("enable_multi_ret_implicit_sret", "true"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
        ("log2_min_function_alignment", "6"),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|it| it.to_string())
});

/// Machine code for `program`, or why there is none.
pub fn compile(program: &Program) -> Result<Compiled, String> {
    let target = TARGET.clone()?;
    let module = JITModule::new(JITBuilder::with_isa(target, default_libcall_names()));
    Compiled::new(module, program, |module, helpers| {
        let mut shared = lower::Shared::declare(module, program, helpers)?;
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        let mut frames = Vec::new();
        for id in 0..program.functions.len() {
            lower::function(module, &mut shared, id, &mut context.func, &mut scratch)?;
            module.define_function(shared.ids[id], &mut context).map_err(|it| it.to_string())?;
            let layout = context.compiled_code().and_then(|code| code.buffer.frame_layout());
            frames.push(layout.ok_or("a frame has no known size")?.frame_to_fp_offset as usize);
            module.clear_context(&mut context);
        }
        Ok((shared.ids[0], frames))
    })
}
