//! The instructions of the prepared loop, and its frames.
//!
//! A frame is a run of registers: where to return to, the closure, its arguments, what it captured,
//! and then what the body has computed. A callee's frame starts at the register for its result,
//! above all that the caller still needs. So every word below the top of the stack is a value.

use crate::nbe::value::{Tag, Value};
use crate::syntax::StagedForm;
use crate::{Number, Operator};

pub(super) type Register = u8;

pub(super) const RETURN: usize = 0;
pub(super) const CLOSURE: usize = 1;
pub(super) const ARGUMENTS: usize = 2;
/// A call with more is made in several.
pub(super) const MAX_ARGUMENTS: usize = 4;
/// How many captured values a call or [`Instruction::Close`] copies, whatever their number.
pub(super) const FEW: usize = 4;
/// Any register, and a call's first words at any register, need no check of bounds in this many.
pub(super) const WINDOW: usize = 256 + 16;
/// A return address has 20 bits for the instruction.
pub(super) const MAX_CODE: usize = 1 << 20;

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) enum Instruction {
    Call1 {
        to: Register,
        function: Register,
        arguments: [Register; 1],
    },
    Call2 {
        to: Register,
        function: Register,
        arguments: [Register; 2],
    },
    Call3 {
        to: Register,
        function: Register,
        arguments: [Register; 3],
    },
    Call4 {
        to: Register,
        function: Register,
        arguments: [Register; 4],
    },
    Tail1 {
        function: Register,
        arguments: [Register; 1],
    },
    Tail2 {
        function: Register,
        arguments: [Register; 2],
    },
    Tail3 {
        function: Register,
        arguments: [Register; 3],
    },
    Tail4 {
        function: Register,
        arguments: [Register; 4],
    },
    Return(Register),
    Move {
        to: Register,
        from: Register,
    },
    /// A value that points into no table.
    Constant {
        to: Register,
        value: Value,
    },
    /// A definition or primitive, by its slot in the heap and its position in the signature.
    Global {
        to: Register,
        slot: u32,
        index: u32,
    },
    /// A flat closure of the first `count` of `captured`.
    Close {
        to: Register,
        count: u8,
        captured: [Register; FEW],
        header: Value,
    },
    /// Returns such a closure.
    ReturnClosure {
        count: u8,
        captured: [Register; FEW],
        header: Value,
    },
    /// The same, with the registers in a table.
    CloseMany {
        to: Register,
        layout: u32,
        first: u32,
    },
    /// Copies all `count` values of the closure into the frame.
    Unpack {
        to: Register,
        count: u8,
    },
    Binary {
        to: Register,
        operator: Operator,
        number: Number,
        left: Register,
        right: Register,
    },
    Negate {
        to: Register,
        operand: Register,
    },
    Staged {
        to: Register,
        form: StagedForm,
        stage: Register,
        body: Register,
    },
    /// Jumps if the test is known. If it is stuck, it goes on with that in `to`.
    If {
        to: Register,
        test: Register,
        yes: u32,
        no: u32,
    },
    /// Likewise, and the successor case finds its variable in `to`.
    Match {
        to: Register,
        test: Register,
        zero: u32,
        successor: u32,
    },
    Jump(u32),
    /// The `if` or `match` that the closure after `to` holds, stuck on the value in `to`.
    Stuck {
        to: Register,
    },
    /// Evaluates the syntax that the closure in `to` holds.
    Eval {
        to: Register,
    },
    /// A call with this many arguments has its frame, and needs help to go on.
    Enter(u8),
    /// The outermost call has returned.
    Leave,
    /// A call has returned that a [`Watch`](super::memo::Watch) is on.
    Watched,
}

/// The first instructions, each with its number of arguments.
pub(super) const PRELUDE: [(Instruction, u8); 7] = [
    (Instruction::Enter(1), 1),
    (Instruction::Enter(2), 2),
    (Instruction::Enter(3), 3),
    (Instruction::Enter(4), 4),
    (Instruction::Leave, 0),
    (Instruction::Watched, 0),
    (Instruction::Tail1 { function: 2, arguments: [1] }, 0),
];
pub(super) const UNPREPARED: [u32; MAX_ARGUMENTS] = [0, 1, 2, 3];
pub(super) const LEAVE: Value = return_address(4, 0);
pub(super) const WATCHED: Value = return_address(5, 0);
/// Applies the result to an argument that waits in a frame of two words.
pub(super) const APPLY_REST: Value = return_address(6, 2);

/// Returning goes on at `next`, in the frame that starts `to` words further down.
#[inline(always)]
pub(super) const fn return_address(next: usize, to: Register) -> Value {
    Value::new(Tag::Raw, next << 8 | to as usize)
}

#[inline(always)]
pub(super) fn returns_to(address: Value) -> (usize, usize) {
    (address.payload() >> 8, address.payload() & 255)
}

impl Instruction {
    /// Where an instruction that may need the evaluator leaves its value.
    pub(super) fn result(self) -> Option<Register> {
        match self {
            Self::Global { to, .. }
            | Self::CloseMany { to, .. }
            | Self::Binary { to, .. }
            | Self::Negate { to, .. }
            | Self::Staged { to, .. }
            | Self::If { to, .. }
            | Self::Match { to, .. }
            | Self::Stuck { to }
            | Self::Eval { to } => Some(to),
            _ => None,
        }
    }

    /// A call whose result goes to `goal`, or is the function's own.
    pub(super) fn call(goal: Option<Register>, function: Register, arguments: &[Register]) -> Self {
        match (goal, arguments) {
            (Some(to), &[a]) => Self::Call1 { to, function, arguments: [a] },
            (Some(to), &[a, b]) => Self::Call2 { to, function, arguments: [a, b] },
            (Some(to), &[a, b, c]) => Self::Call3 { to, function, arguments: [a, b, c] },
            (Some(to), &[a, b, c, d]) => Self::Call4 { to, function, arguments: [a, b, c, d] },
            (None, &[a]) => Self::Tail1 { function, arguments: [a] },
            (None, &[a, b]) => Self::Tail2 { function, arguments: [a, b] },
            (None, &[a, b, c]) => Self::Tail3 { function, arguments: [a, b, c] },
            (None, &[a, b, c, d]) => Self::Tail4 { function, arguments: [a, b, c, d] },
            _ => unreachable!("a call has one to four arguments"),
        }
    }
}
