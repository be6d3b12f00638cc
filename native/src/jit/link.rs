//! From functions in Cranelift's language to machine code.

use super::Result;
use super::region::Region;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleReloc, default_libcall_names};
use std::sync::{Arc, LazyLock, OnceLock};

/// The processor, or why there is no code for it.
static TARGET: LazyLock<Result<OwnedTargetIsa>> = LazyLock::new(|| target("backtracking"));
/// The same, with a register allocator that makes slower code, in linear time.
static LINEAR: LazyLock<Result<OwnedTargetIsa>> = LazyLock::new(|| target("single_pass"));

/// The usual allocator is quadratic in the branches of a function. For so many blocks it takes some 50 ms.
const MAX_BLOCKS: usize = 4000;
/// What a function may need beyond its code, for its alignment; and a call, for a veneer.
const PADDING: usize = 64;

fn target(allocator: &str) -> Result<OwnedTargetIsa> {
    let has_tail_calls = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    if !has_tail_calls || cfg!(target_endian = "big") {
        return Err("this processor is not supported".into());
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        // The optimizer would undo the interleaving of lanes. The passes and the loops do what pays.
        ("opt_level", "none"),
        ("regalloc_algorithm", allocator),
        ("enable_pinned_reg", "true"),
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

/// An empty module, and where to tell it the size of its code.
pub(super) fn module() -> Result<(JITModule, Arc<OnceLock<usize>>)> {
    let mut builder = JITBuilder::with_isa(TARGET.clone()?, default_libcall_names());
    let size = Arc::new(OnceLock::new());
    builder.memory_provider(Box::new(Region::new(size.clone())));
    Ok((JITModule::new(builder), size))
}

/// Has `write` write a function for each of `signatures`. It gives their addresses, and the size of the largest frame.
pub(super) fn link(
    (module, size): (&mut JITModule, &OnceLock<usize>),
    signatures: &[ir::Signature],
    mut write: impl FnMut(usize, &mut FunctionBuilder, &mut JITModule, &[FuncId]) -> Result<()>,
) -> Result<(Vec<usize>, usize)> {
    let declare =
        |signature| module.declare_anonymous_function(signature).map_err(|it| it.to_string());
    let ids = signatures.iter().map(declare).collect::<Result<Vec<_>>>()?;
    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    let (mut frame, mut pieces) = (0, Vec::new());
    for (position, signature) in signatures.iter().enumerate() {
        context.func.signature = signature.clone();
        let mut b = FunctionBuilder::new(&mut context.func, &mut scratch);
        let start = b.create_block();
        b.append_block_params_for_function_params(start);
        b.switch_to_block(start);
        write(position, &mut b, module, &ids)?;
        b.seal_all_blocks();
        b.finalize(module.target_config());
        super::thread::thread_jumps(&mut context.func);
        let target = if context.func.dfg.num_blocks() > MAX_BLOCKS { &LINEAR } else { &TARGET };
        context
            .compile(&*(**target).clone()?, &mut Default::default())
            .map_err(|it| format!("{:?}", it.inner))?;
        let code = context.take_compiled_code().ok_or("a function has no code")?.buffer;
        let layout = code.frame_layout().ok_or("a frame has no known size")?;
        frame = frame.max(layout.frame_to_fp_offset as usize + 32 * signature.params.len());
        let call = |it| ModuleReloc::from_mach_reloc(it, &context.func, ids[position]);
        let calls: Vec<_> = code.relocs().iter().map(call).collect();
        pieces.push((code, calls));
        context.clear();
    }
    size.get_or_init(|| {
        pieces.iter().map(|(code, calls)| code.data().len() + PADDING * (1 + calls.len())).sum()
    });
    let refused = |error| format!("the system refused executable memory: {error}");
    for (&id, (code, calls)) in ids.iter().zip(&pieces) {
        module
            .define_function_bytes(id, code.alignment.into(), code.data(), calls)
            .map_err(refused)?;
    }
    module.finalize_definitions().map_err(refused)?;
    Ok((
        ids.iter().map(|&id| module.get_finalized_function(id).expose_provenance()).collect(),
        frame,
    ))
}
