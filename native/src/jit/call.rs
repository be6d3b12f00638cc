//! The border with machine code, and the only unsafe code of the project.
//!
//! Each use rests on what the rest of this folder generates:
//!
//! 1. The entry has the type [`Entry`]. It reads and writes one word for each number and two for each array.
//! 2. Each helper is called with its own type, by the entry or by what that calls.
//! 3. An array is the address and length of an input, of a table, or of a buffer that no sweep has freed.
//! 4. No call goes on below `stack_limit`.

use super::arrays::Arrays;
use super::{Fault, Host, Input, Output, Room, Usage};
use crate::ir::{Program, Statement};
use cranelift_jit::{
    BranchProtection, JITMemoryKind, JITMemoryProvider, JITModule, SystemMemoryProvider,
};
use cranelift_module::{FuncId, ModuleResult};
use lmd_kernel::Operator;
use lmd_kernel::internal::{Math, with_stack};
use smallvec::SmallVec;
use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, NonNull};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// It takes its inputs, the place for its outputs, and its fuel. What fuel is left is negative after a fault.
type Entry = unsafe extern "C" fn(*const u64, *mut u64, i64) -> i64;

/// The stack that is kept free for the helpers, and for the part of a frame that holds no variables.
const STACK_RESERVE: usize = 64 << 10;

/// As on the machine.
const COPIES_PER_STEP: u64 = 16;
/// The host hears of copies once they have taken so many steps.
const MAX_COPYING: u64 = 4096;

/// So many words of inputs and outputs need no allocation.
const FEW_WORDS: usize = 16;

/// What the code finds at a fixed address.
#[repr(C)]
#[derive(Default)]
pub(super) struct Anchor {
    pub(super) stack_limit: Cell<usize>,
    /// Where a helper leaves a word for the code.
    pub(super) answer: Cell<u64>,
    /// The [`Context`] of the innermost call that is under way.
    context: Cell<Option<NonNull<()>>>,
}

struct Context<'c> {
    host: &'c mut dyn Host,
    sites: &'c [Site],
    arrays: Arrays,
    /// The fuel at the last poll.
    granted: i64,
    /// The steps that `push` has taken for its copies, of which the fuel knows nothing.
    copying: u64,
    usage: Usage,
    fault: Option<Fault>,
    panic: Option<Box<dyn Any + Send>>,
}

/// A foreign call: its number for the host, and which of its arguments are arrays.
type Site = (u32, Vec<bool>);

/// The addresses that the code needs.
pub(super) struct Helpers {
    pub(super) anchor: usize,
    /// `(anchor, fuel) -> fuel`
    pub(super) poll: usize,
    /// `(anchor, fuel, code, a, b) -> fuel`
    pub(super) fail: usize,
    /// `(anchor, length) -> address`, which is null after a fault.
    pub(super) allocate: usize,
    /// `(anchor, address, length, word) -> address`, likewise.
    pub(super) push: usize,
    /// `(anchor) -> mark`
    pub(super) mark: usize,
    /// `(anchor, mark, addresses, count) -> 0`
    pub(super) sweep: usize,
    /// `(anchor, fuel, site, words) -> fuel`, with the result as the answer.
    pub(super) foreign: usize,
    /// `(function, bits) -> bits`
    pub(super) math: usize,
    pub(super) sites: Vec<Site>,
}

pub(super) const MATHS: [Math; 5] = [Math::Sqrt, Math::Sin, Math::Cos, Math::Exp, Math::Log];

/// What `fail` is told by its code, which is a position here. Its operands go in place of the zeros.
pub(super) const FAULTS: [Fault; 10] = [
    Fault::Arithmetic(Operator::Add, 0, 0),
    Fault::Arithmetic(Operator::Sub, 0, 0),
    Fault::Arithmetic(Operator::Mul, 0, 0),
    Fault::Arithmetic(Operator::Div, 0, 0),
    Fault::Arithmetic(Operator::Mod, 0, 0),
    Fault::Floor(0.0),
    Fault::TooLarge,
    Fault::Deep,
    Fault::Memory,
    Fault::Unsound,
];

/// Machine code. Its memory is freed with it.
pub struct Compiled {
    /// `None` only while it is dropped.
    module: Option<JITModule>,
    entry: Option<Entry>,
    anchor: Rc<Anchor>,
    /// The code reads these where they are. Nothing can change them while they are shared.
    _tables: Vec<Rc<Vec<u64>>>,
    /// Which inputs and outputs are arrays.
    inputs: Vec<bool>,
    outputs: Vec<bool>,
    input_words: usize,
    sites: Vec<Site>,
    /// The bytes of stack that a call takes at least, and at most.
    frames: (usize, usize),
}

impl Compiled {
    /// `define` fills the module, and gives the entry and the size of each frame.
    pub(super) fn new(
        module: JITModule,
        program: &Program,
        define: impl FnOnce(&mut JITModule, &Helpers) -> Result<(FuncId, Vec<usize>), String>,
    ) -> Result<Self, String> {
        let (entry, anchor) = (&program.functions[0], Rc::new(Anchor::default()));
        let helpers = Helpers::new(&anchor, program);
        let mut compiled = Compiled {
            module: None,
            entry: None,
            anchor,
            _tables: program.tables.iter().map(|table| table.1.clone()).collect(),
            inputs: program.types_of(&entry.parameters).iter().map(|ty| ty.is_array()).collect(),
            outputs: entry.results.iter().map(|ty| ty.is_array()).collect(),
            input_words: program
                .types_of(&entry.parameters)
                .iter()
                .map(|ty| 1 + usize::from(ty.is_array()))
                .sum(),
            sites: helpers.sites.clone(),
            frames: (0, 0),
        };
        let module = compiled.module.insert(module);
        let (id, frames) = define(module, &helpers)?;
        module
            .finalize_definitions()
            .map_err(|it| format!("the system refused executable memory: {it}"))?;
        // SAFETY: by (1). The code stays until `module` is freed, which only `drop` does.
        compiled.entry = Some(unsafe {
            std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id))
        });
        // A frame also has a return address and a frame pointer, and may have arguments.
        let widest =
            program.functions.iter().map(|it| it.parameters.len() + it.results.len()).max();
        let most = frames.iter().max().unwrap_or(&0) + 32 * widest.unwrap_or(0);
        compiled.frames = (frames.iter().skip(1).min().unwrap_or(&0) + 16, most);
        Ok(compiled)
    }

    /// Runs the entry, and hands each of its results to `output`.
    #[inline(always)]
    pub fn call(
        &self,
        inputs: &[Input],
        host: &mut dyn Host,
        room: Room,
        mut output: impl FnMut(Output),
    ) -> (Usage, Option<Fault>) {
        let not_started = (Usage::default(), Some(Fault::NotStarted));
        let (mut few, mut many) = ([0; FEW_WORDS], Vec::new());
        let all = match self.input_words + 2 * self.outputs.len() {
            ..=FEW_WORDS => &mut few[..],
            count => {
                many.resize(count, 0);
                &mut many[..]
            }
        };
        let (words, results) = all.split_at_mut(self.input_words);
        let (mut at, is_fit) = (0, inputs.len() == self.inputs.len());
        for pair in inputs.iter().zip(&self.inputs) {
            match pair {
                (&Input::Word(word), false) => (words[at], at) = (word, at + 1),
                (Input::Array(array), true) => {
                    words[at] = array.as_ptr().expose_provenance() as u64;
                    (words[at + 1], at) = (array.len() as u64, at + 2);
                }
                _ => return not_started,
            }
        }
        // The frames of the entry, and of a call that is about to find itself too deep.
        let spare = stacker::remaining_stack()
            .and_then(|it| it.checked_sub(STACK_RESERVE + 2 * self.frames.1));
        let (Some(spare), Some(entry), true) = (spare, self.entry, is_fit) else {
            return not_started;
        };
        let granted = room.steps.min(i64::MAX as u64) as i64;
        let (arrays, usage) = (Arrays::new(room.bytes), Usage::default());
        let mut context = Context {
            host,
            sites: &self.sites,
            arrays,
            granted,
            copying: 0,
            usage,
            fault: None,
            panic: None,
        };
        let limit =
            ptr::from_ref(&context).addr() - spare.min(room.calls.saturating_mul(self.frames.0));

        let outer_limit = self.anchor.stack_limit.replace(limit);
        let outer_context = self.anchor.context.replace(Some(NonNull::from(&mut context).cast()));
        // SAFETY: by (1), since `words` has been made to fit and `results` has two words for each. By (3) it reads
        // only `inputs`, which are borrowed to the end, and its own memory. By (4) it stays within the stack.
        let fuel = unsafe { entry(words.as_ptr(), results.as_mut_ptr(), granted) };
        self.anchor.stack_limit.set(outer_limit);
        self.anchor.context.set(outer_context);

        if let Some(panic) = context.panic.take() {
            resume_unwind(panic);
        }
        if fuel >= 0 {
            context.usage.steps = (context.granted - fuel) as u64 + context.copying;
            match self.outputs[..] {
                [false] => output(Output::Word(results[0])),
                _ => self.collect(results, inputs, &mut context, output),
            }
        }
        (context.usage, context.fault)
    }

    #[inline(never)]
    fn collect(
        &self,
        mut words: &[u64],
        inputs: &[Input],
        context: &mut Context,
        mut output: impl FnMut(Output),
    ) {
        for (position, &is_array) in self.outputs.iter().enumerate() {
            let (own, rest) = words.split_at(1 + usize::from(is_array));
            words = rest;
            let &[address, length] = own else {
                output(Output::Word(own[0]));
                continue;
            };
            let start = ptr::with_exposed_provenance(address as usize);
            let is_given = |input: &Input| matches!(input, Input::Array(it) if it.as_ptr() == start && it.len() as u64 == length);
            let is_needed_later = || position + 1 < self.outputs.len() && rest.contains(&address);
            output(match inputs.iter().position(is_given) {
                Some(input) if length > 0 => Output::Given(input),
                _ if !is_needed_later()
                    && let Some(own) = context.arrays.take(start, length as usize) =>
                {
                    Output::Array(own)
                }
                _ => {
                    context.usage.copied += length;
                    // SAFETY: by (3). No earlier output has taken this buffer, since its address came later.
                    Output::Array(unsafe { elements(address, length) }.to_vec())
                }
            });
        }
    }
}

impl Drop for Compiled {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: a call borrows `self`, so none is under way, and no address in the code is kept elsewhere.
            unsafe { module.free_memory() }
        }
    }
}

/// One mapping for all the code of a program. A call has 32 bits for the distance to its callee, and mappings that
/// the system places one by one can lie further apart. Cranelift's own arena panics if the system refuses it.
pub(super) struct Region {
    system: SystemMemoryProvider,
    /// It is set once all is compiled, and before anything is placed.
    size: Arc<OnceLock<usize>>,
    free: Option<std::ops::Range<usize>>,
}

impl Region {
    pub(super) fn new(size: Arc<OnceLock<usize>>) -> Self {
        Region { system: SystemMemoryProvider::new(), size, free: None }
    }
}

impl JITMemoryProvider for Region {
    fn allocate(
        &mut self,
        size: usize,
        align: u64,
        kind: JITMemoryKind,
    ) -> std::io::Result<*mut u8> {
        let (JITMemoryKind::Executable, Some(&whole)) = (&kind, self.size.get()) else {
            return Err(std::io::ErrorKind::Unsupported.into());
        };
        let free = match self.free.take() {
            Some(free) => free,
            None => self
                .system
                .allocate(whole, align, kind)
                .map(|start| start.expose_provenance()..start.addr() + whole)?,
        };
        let start = free.start.next_multiple_of(align as usize);
        let fits = start + size <= free.end;
        self.free = Some((start + size).min(free.end)..free.end);
        fits.then(|| ptr::with_exposed_provenance_mut(start))
            .ok_or(std::io::ErrorKind::OutOfMemory.into())
    }

    unsafe fn free_memory(&mut self) {
        // SAFETY: the caller makes the same promise, that none of the code is used again.
        unsafe { self.system.free_memory() }
    }

    fn finalize(&mut self, protection: BranchProtection) -> ModuleResult<()> {
        self.system.finalize(protection)
    }
}

impl Helpers {
    fn new(anchor: &Anchor, program: &Program) -> Self {
        let blocks = program.functions.iter().flat_map(|function| function.body.all());
        let site = |statement: &Statement| {
            let Statement::Foreign { site, arguments, .. } = statement else { return None };
            Some((*site, arguments.iter().map(|&it| program.type_of(it).is_array()).collect()))
        };
        Helpers {
            anchor: ptr::from_ref(anchor).expose_provenance(),
            poll: poll as *const () as usize,
            fail: fail as *const () as usize,
            allocate: allocate as *const () as usize,
            push: push as *const () as usize,
            mark: mark as *const () as usize,
            sweep: sweep as *const () as usize,
            foreign: foreign as *const () as usize,
            math: math as *const () as usize,
            sites: blocks.flat_map(|block| &block.statements).filter_map(site).collect(),
        }
    }
}

/// # Safety
/// It must be an array as in (3), and stay one for `'a`.
unsafe fn elements<'a>(address: u64, length: u64) -> &'a [u64] {
    // SAFETY: each such address is aligned and not null, and has so many words that are not written to.
    unsafe {
        std::slice::from_raw_parts(ptr::with_exposed_provenance(address as usize), length as usize)
    }
}

/// Runs `work` on the context of the call that is under way. If that panics, the code is to stop.
fn helping(anchor: &Anchor, stop: i64, work: impl FnOnce(&mut Context) -> i64) -> i64 {
    let Some(context) = anchor.context.get() else { return stop };
    // SAFETY: `call` has set it to a local that it does not touch until the entry returns. A helper that is under
    // way has it to itself, since a call from within the host sets another.
    let context = unsafe { context.cast::<Context>().as_mut() };
    catch_unwind(AssertUnwindSafe(|| work(context))).unwrap_or_else(|panic| {
        context.panic = Some(panic);
        stop
    })
}

impl Context<'_> {
    fn poll(&mut self, fuel: i64) -> i64 {
        let next = with_stack(|| self.host.poll((self.granted - fuel) as u64));
        self.granted = next.map_or(-1, |steps| steps.min(i64::MAX as u64) as i64);
        self.fault = next.is_none().then_some(Fault::Stopped);
        self.granted
    }
}

extern "C" fn poll(anchor: &Anchor, fuel: i64) -> i64 {
    helping(anchor, -1, |context| context.poll(fuel))
}

extern "C" fn fail(anchor: &Anchor, fuel: i64, code: usize, a: i64, b: i64) -> i64 {
    helping(anchor, -1, |context| {
        context.usage.steps = (context.granted - fuel) as u64;
        context.fault.get_or_insert(match FAULTS[code] {
            Fault::Arithmetic(operator, ..) => Fault::Arithmetic(operator, a, b),
            Fault::Floor(_) => Fault::Floor(f64::from_bits(a as u64)),
            other => other,
        });
        -1
    })
}

extern "C" fn allocate(anchor: &Anchor, length: usize) -> i64 {
    helping(anchor, 0, |it| {
        it.arrays.allocate(length).map_or(0, |at| at.expose_provenance() as i64)
    })
}

unsafe extern "C" fn push(anchor: &Anchor, address: u64, length: u64, word: u64) -> i64 {
    helping(anchor, 0, |Context { arrays, usage, copying, host, fault, .. }| {
        let start = ptr::with_exposed_provenance(address as usize);
        if arrays.append(start, length as usize, word) {
            return address as i64;
        }
        *copying += length / COPIES_PER_STEP;
        if *copying >= MAX_COPYING && with_stack(|| host.poll(std::mem::take(copying))).is_none() {
            *fault = Some(Fault::Stopped);
            return 0;
        }
        usage.copied += if arrays.owns(start, length as usize) { 0 } else { length };
        // SAFETY: by (2) and (3). Adding a buffer moves no other.
        let elements = unsafe { elements(address, length) };
        arrays.extended(elements, word).map_or(0, |at| at.expose_provenance() as i64)
    })
}

extern "C" fn mark(anchor: &Anchor) -> i64 {
    helping(anchor, 0, |context| context.arrays.mark() as i64)
}

unsafe extern "C" fn sweep(anchor: &Anchor, mark: usize, addresses: u64, count: u64) -> i64 {
    helping(anchor, 0, |context| {
        // SAFETY: by (2), these are so many words in the frame of the caller.
        context.arrays.sweep(mark, unsafe { elements(addresses, count) });
        0
    })
}

unsafe extern "C" fn foreign(anchor: &Anchor, fuel: i64, site: usize, words: u64) -> i64 {
    helping(anchor, -1, |context| {
        let (site, are_arrays) = &context.sites[site];
        let count = are_arrays.iter().map(|&is_array| 1 + u64::from(is_array)).sum();
        // SAFETY: by (2), the frame of the caller has a word there for each number and two for each array.
        let mut words = unsafe { elements(words, count) }.iter().copied();
        let mut next = || words.next().unwrap_or(0);
        let argument = |&is_array: &bool| match is_array {
            // SAFETY: by (3). The host cannot reach these buffers, so nothing sweeps them meanwhile.
            true => Input::Array(unsafe { elements(next(), next()) }),
            false => Input::Word(next()),
        };
        let arguments: SmallVec<[Input; 8]> = are_arrays.iter().map(argument).collect();
        if context.poll(fuel) < 0 {
            return -1;
        }
        let Some(answer) =
            with_stack(|| context.host.call(*site, &arguments, context.arrays.bytes()))
        else {
            context.fault = Some(Fault::Stopped);
            return -1;
        };
        let fuel = context.poll(context.granted);
        anchor.answer.set(answer);
        fuel
    })
}

extern "C" fn math(function: usize, bits: u64) -> u64 {
    MATHS[function % MATHS.len()].at(f64::from_bits(bits)).to_bits()
}
