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
use cranelift_module::{Module, ModuleReloc, default_libcall_names};
use lmd_kernel::Operator;
use std::sync::{Arc, LazyLock, OnceLock};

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
    /// Makes a foreign call, while the code holds so many bytes of arrays.
    fn call(&mut self, site: u32, arguments: &[Input], held: usize) -> Option<u64>;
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
static TARGET: LazyLock<Result<OwnedTargetIsa, String>> = LazyLock::new(|| target("backtracking"));
/// The same, with a register allocator that makes slower code, in linear time.
static LINEAR: LazyLock<Result<OwnedTargetIsa, String>> = LazyLock::new(|| target("single_pass"));

/// The usual allocator is quadratic in the branches of a function. For so many blocks it takes some 50 ms.
const MAX_BLOCKS: usize = 4000;
/// What a function may need beyond its code, for its alignment; and a call, for a veneer.
const PADDING: usize = 64;

fn target(allocator: &str) -> Result<OwnedTargetIsa, String> {
    let has_tail_calls = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    if !has_tail_calls || cfg!(target_endian = "big") {
        return Err("this processor is not supported".into());
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        // The optimizer would undo the interleaving of lanes. The builder and the loops do what pays.
        ("opt_level", "none"),
        ("regalloc_algorithm", allocator),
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
}

/// Machine code for `program`, or why there is none. It asks before each function whether to go on.
pub fn compile(program: &Program, goes_on: &mut dyn FnMut() -> bool) -> Result<Compiled, String> {
    let (target, size) = (TARGET.clone()?, Arc::new(OnceLock::new()));
    let mut builder = JITBuilder::with_isa(target.clone(), default_libcall_names());
    builder.memory_provider(Box::new(call::Region::new(size.clone())));
    Compiled::new(JITModule::new(builder), program, |module, helpers| {
        let mut shared = lower::Shared::declare(module, program, helpers)?;
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        let (mut frames, mut pieces) = (Vec::new(), Vec::new());
        for id in 0..program.functions.len() {
            lower::function(module, &mut shared, id, &mut context.func, &mut scratch)?;
            if !goes_on() {
                return Err("compiling was stopped".into());
            }
            let is_long = context.func.dfg.num_blocks() > MAX_BLOCKS;
            let target = if is_long { LINEAR.clone()? } else { target.clone() };
            context
                .compile(&*target, &mut Default::default())
                .map_err(|it| it.inner.to_string())?;
            let code = context.take_compiled_code().ok_or("a function has no code")?.buffer;
            let layout = code.frame_layout().ok_or("a frame has no known size")?;
            frames.push(layout.frame_to_fp_offset as usize);
            let call = |it| ModuleReloc::from_mach_reloc(it, &context.func, shared.ids[id]);
            let calls: Vec<_> = code.relocs().iter().map(call).collect();
            pieces.push((code, calls));
            module.clear_context(&mut context);
        }
        let sizes =
            pieces.iter().map(|(code, calls)| code.data().len() + PADDING * (1 + calls.len()));
        size.get_or_init(|| sizes.sum());
        for (&id, (code, calls)) in shared.ids.iter().zip(&pieces) {
            let placed =
                module.define_function_bytes(id, code.alignment.into(), code.data(), calls);
            placed.map_err(|it| it.to_string())?;
        }
        Ok((shared.ids[0], frames))
    })
}
