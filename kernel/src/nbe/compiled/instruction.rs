//! The instructions of the fast loop, and its frames.
//!
//! A frame is a run of registers: where to return to, the closure, its arguments, what it captured,
//! and then what the body has computed. A callee's frame starts at the register for its result,
//! above all that the caller still needs.
//!
//! A test jumps if its operand is known. Otherwise it goes on to a `Force`, and then to the stuck case.

use crate::nbe::value::{Tag, Value};
use crate::syntax::StagedForm;
use crate::{Number, Operator};

pub(super) type Register = u8;

/// As the place of a result, it means that the function returns that.
pub(super) const RETURN: Register = 0;
pub(super) const CLOSURE: Register = 1;
pub(super) const ARGUMENTS: usize = 2;
/// A call with more is made in several.
pub(crate) const MAX_ARGUMENTS: usize = 8;
/// How many captured values a call copies, and how many fields a `Case`, whatever their number.
pub(super) const FEW: usize = 4;
/// A `Case` copies no fields that start further into their block.
pub(super) const MAX_SKIP: u8 = 8;
/// Any register, and a call's first words at any register, need no check of bounds in this many.
pub(super) const WINDOW: usize = 256 + 16;
/// A return address has 20 bits for the instruction.
pub(super) const MAX_CODE: usize = 1 << 20;

/// A call with the first `count` of `arguments`.
#[derive(Clone, Copy)]
pub(crate) struct Call<const N: usize> {
    /// Its [return address](return_address), whose last byte is the register for the result.
    pub(super) address: [u8; 4],
    pub(super) function: Register,
    pub(super) count: u8,
    pub(super) arguments: [Register; N],
}

/// Where a new block or flat closure goes, which of those it is, and how many words it takes.
#[derive(Clone, Copy)]
pub(crate) struct Made {
    pub(super) to: Register,
    pub(super) tag: Tag,
    pub(super) size: u8,
}

/// An operator, whose right operand is a register or a small literal.
#[derive(Clone, Copy)]
pub(crate) struct Operands<Right> {
    pub(super) to: Register,
    pub(super) operator: Operator,
    pub(super) number: Number,
    pub(super) left: Register,
    pub(super) right: Right,
}

#[derive(Clone, Copy)]
#[repr(align(16))]
#[rustfmt::skip]
pub(crate) enum Instruction {
    /// A call with this many arguments has its frame, and needs help to go on.
    Enter(u8),
    Call1(Call<1>), Call2(Call<2>), Call3(Call<3>), Call4(Call<4>), Call8(Call<8>),
    Tail1(Call<1>), Tail2(Call<2>), Tail3(Call<3>), Tail4(Call<4>), Tail8(Call<8>),
    /// The same for a `fix` that captures nothing and calls itself, with where it starts.
    Recur1(Call<1>, u32), Recur2(Call<2>, u32), Recur3(Call<3>, u32), Recur4(Call<4>, u32),
    Loop1(Call<1>, u32), Loop2(Call<2>, u32), Loop3(Call<3>, u32), Loop4(Call<4>, u32),
    Return(Register),
    Move { to: Register, from: Register },
    /// A value that points into no table.
    Constant { to: Register, value: Value },
    /// A definition, by its slot in the heap and its position in the signature.
    Global { to: Register, slot: u32, index: u32 },
    /// A constructor with its arguments, or a layout with what it captures.
    Make2(Made, Value, [Register; 2]),
    Make4(Made, Value, [Register; 4]),
    Make8(Made, Value, [Register; 8]),
    /// The same, with the registers in a table.
    MakeMany { to: Register, head: Value, first: u32, count: u8 },
    /// Turns a type variable into an argument, a flat closure of `layout`, unless it is one already.
    Annotate { variable: Register, layout: Value },
    /// Copies `count` words of a cell, after its first `skip`, into the frame.
    Unpack { to: Register, cell: Register, skip: u8, count: u8 },
    Binary(Operands<Register>),
    WithLiteral(Operands<Value>),
    Negate { to: Register, operand: Register },
    /// A built-in operation that calls nothing. Its arguments are the last of these.
    Primitive { to: Register, operation: Value, arguments: [Register; 4] },
    Staged { to: Register, form: StagedForm, stage: Register, body: Register },
    If { test: Register, yes: u32, no: u32 },
    /// The successor case finds its variable in `to`.
    Match { to: Register, test: Register, zero: u32, successor: u32 },
    /// `table` leads to the arms of the `count` constructors from the position `first` on. An arm
    /// finds its fields, which follow `skip` words of the block, from `to` on.
    Case { to: Register, test: Register, skip: u8, first: u32, count: u32, table: u32 },
    /// The test that a `fix` starts with.
    Guard { test: Register, known: u32 },
    /// If `test` is lazy, forces it and goes back to the test. Nothing from `to` on is in use.
    Force { to: Register, test: Register },
    /// Jumps to `known` after all, or returns the call of this `fix`, whose frame ends at `to`.
    Await { to: Register, test: Register, count: u8, known: u32 },
    /// The `if` or `match` that the closure in `to` holds, stuck on `test`. A `match` on a `Nat` may
    /// yet go to its `successor` case.
    Stuck { to: Register, test: Register, successor: Option<u32> },
    /// Evaluates the syntax that the closure in `to` holds.
    Eval { to: Register },
    /// The outermost call has returned.
    Leave,
    /// A call has returned that a [`Watch`](super::stack::Watch) is on.
    Watched,
    Jump(u32),
}

/// The first instructions. A call of `n` arguments that needs help goes to the one at `n - 1`.
pub(super) fn prelude() -> impl Iterator<Item = Instruction> {
    let rest = [Instruction::Leave, Instruction::Watched, Instruction::call(LEAVE, 2, &[1], None)];
    (1..=MAX_ARGUMENTS as u8).map(Instruction::Enter).chain(rest)
}

pub(super) const LEAVE: Value = return_address(MAX_ARGUMENTS, 0);
pub(super) const WATCHED: Value = return_address(MAX_ARGUMENTS + 1, 0);
/// Applies the result to an argument that waits in a frame of two words.
pub(super) const APPLY_REST: Value = return_address(MAX_ARGUMENTS + 2, 2);

/// Returning goes on at `next`, in the frame that starts `to` words further down.
#[inline(always)]
pub(super) const fn return_address(next: usize, to: Register) -> Value {
    Value::new(Tag::Raw, next | (to as usize) << 20)
}

#[inline(always)]
pub(super) fn returns_to(address: Value) -> (usize, usize) {
    (address.payload() % MAX_CODE, address.payload() / MAX_CODE)
}

/// `registers`, and then [`RETURN`], which is harmless to read.
pub(super) fn padded<const N: usize>(registers: &[Register]) -> [Register; N] {
    std::array::from_fn(|position| registers.get(position).copied().unwrap_or(RETURN))
}

impl Instruction {
    /// A call of `function`, whose code is known to be at `start` if that is given.
    pub(super) fn call(
        address: Value,
        function: Register,
        arguments: &[Register],
        start: Option<u32>,
    ) -> Self {
        let (address, count) = (address.to_bytes(), arguments.len() as u8);
        macro_rules! one_of {
            ($call:ident $tail:ident $($recur:ident $again:ident)?) => {{
                let call = Call { address, function, count, arguments: padded(arguments) };
                match (start, address[3]) {
                    $((Some(start), RETURN) => Self::$again(call, start),
                    (Some(start), _) => Self::$recur(call, start),)?
                    (_, RETURN) => Self::$tail(call),
                    _ => Self::$call(call),
                }
            }};
        }
        match count {
            1 => one_of!(Call1 Tail1 Recur1 Loop1),
            2 => one_of!(Call2 Tail2 Recur2 Loop2),
            3 => one_of!(Call3 Tail3 Recur3 Loop3),
            4 => one_of!(Call4 Tail4 Recur4 Loop4),
            _ => one_of!(Call8 Tail8),
        }
    }
}
