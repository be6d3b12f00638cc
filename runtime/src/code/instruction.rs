//! The instructions of the register machine.
//!
//! A frame has the closure, its arguments, its other variables, and then temporaries. The frame of a call
//! starts at the temporary with the function, so arguments are computed where the callee finds them.

use super::unit::ExprId;
use lmd_kernel::internal::Math;
use lmd_kernel::{Global, Operator};

pub(crate) type Register = u32;

#[derive(Clone, Copy)]
pub(crate) enum Instruction {
    Copy {
        to: Register,
        from: Register,
    },
    /// The last use. What nothing else holds can then be changed in place.
    Move {
        to: Register,
        from: Register,
    },
    Captured {
        to: Register,
        position: u32,
    },
    Constant {
        to: Register,
        position: u32,
    },
    /// The global that `expr` names, which is kept at `position` among those of the unit.
    Global {
        to: Register,
        expr: ExprId,
        position: u32,
    },
    /// Where it captures the slot `itself`, it takes the closure of the frame.
    Closure {
        to: Register,
        function: u32,
        itself: Register,
    },
    /// The same, with what it captures from `at` on. It leaves the closure there.
    SharedClosure {
        at: Register,
        function: u32,
    },
    /// Calls the function at `callee` if it takes no more than the `count` arguments so far.
    Feed {
        callee: Register,
        count: u32,
    },
    /// The same, with all the arguments. It leaves the result at `callee`.
    Call {
        callee: Register,
        count: u32,
    },
    TailCall {
        callee: Register,
        count: u32,
    },
    Return(Register),
    Jump(u32),
    /// Jumps if `test` is `false`.
    Unless {
        test: Register,
        target: u32,
    },
    /// Jumps if the comparison fails.
    Compare {
        operator: Operator,
        left: Register,
        right: Register,
        target: u32,
    },
    CompareLiteral {
        operator: Operator,
        left: Register,
        right: i32,
        target: u32,
    },
    /// Goes on if `size` is 0. If not, it jumps with the predecessor in `to`.
    Match {
        size: Register,
        to: Register,
        target: u32,
    },
    /// Puts the fields in their slots, and jumps by the table.
    Case {
        scrutinee: Register,
        table: u32,
        is_last_use: bool,
    },
    /// The constructor that `expr` names, with its arguments from `at` on. It leaves the value there.
    Construct {
        at: Register,
        expr: ExprId,
    },
    /// The type argument that `expr` stands for.
    Type {
        to: Register,
        expr: ExprId,
    },
    /// The same, where that is just the type variable in `from`.
    PassType {
        to: Register,
        from: Register,
        expr: ExprId,
    },
    Add {
        to: Register,
        left: Register,
        right: Register,
    },
    /// `+` or `-`
    Offset {
        operator: Operator,
        to: Register,
        left: Register,
        right: i32,
    },
    Binary {
        operator: Operator,
        to: Register,
        left: Register,
        right: Register,
    },
    Negate {
        to: Register,
        operand: Register,
    },
    /// Its arguments are from `at` on, and it leaves the result there.
    Builtin {
        builtin: Builtin,
        at: Register,
    },
    HugeNat,
    /// The stage that `expr` stands for.
    Stage {
        to: Register,
        expr: ExprId,
    },
    /// A new stage variable.
    Fresh(Register),
    /// Wraps the value at `at` in the Λ that `binder` belongs to.
    Abstract {
        at: Register,
        binder: ExprId,
    },
    /// Builds the code of a quote; or runs the body of a quote, splice or `%` whose stage is ε.
    Staged {
        to: Register,
        expr: ExprId,
        tail: bool,
    },
    /// Starts such a body, which borrows the frame of its function and needs so many registers.
    Reserve(u32),
}

impl Instruction {
    /// Where it may jump to. Every jump goes forward.
    pub(crate) fn target(&mut self) -> Option<&mut u32> {
        match self {
            Instruction::Jump(target)
            | Instruction::Unless { target, .. }
            | Instruction::Compare { target, .. }
            | Instruction::CompareLiteral { target, .. }
            | Instruction::Match { target, .. } => Some(target),
            _ => None,
        }
    }
}

/// A built-in function that the machine computes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Builtin {
    Cons,
    Head,
    Tail,
    Not,
    ToInt,
    ToFloat,
    Floor,
    Math(Math),
    ToNat,
    Wrap,
    Shift,
    Cell,
    Row,
    Column,
    Empty,
    Push,
    Get,
    Build,
    Fold,
}

impl Builtin {
    /// The function that `global` names, and how many arguments it takes.
    pub(crate) fn of(global: Global) -> Option<(Self, usize)> {
        let builtin = match global {
            Global::CONS => return Some((Builtin::Cons, 3)),
            Global::EMPTY => return Some((Builtin::Empty, 1)),
            Global::PUSH => return Some((Builtin::Push, 4)),
            Global::HEAD => Builtin::Head,
            Global::TAIL => Builtin::Tail,
            Global::NOT => Builtin::Not,
            Global::TO_INT => Builtin::ToInt,
            Global::TO_FLOAT => Builtin::ToFloat,
            Global::FLOOR => Builtin::Floor,
            Global::TO_NAT => Builtin::ToNat,
            Global::WRAP => Builtin::Wrap,
            Global::SHIFT => Builtin::Shift,
            Global::CELL => Builtin::Cell,
            Global::ROW => Builtin::Row,
            Global::COLUMN => Builtin::Column,
            Global::GET => Builtin::Get,
            Global::BUILD => Builtin::Build,
            Global::FOLD => Builtin::Fold,
            _ => Builtin::Math(Math::of(global)?),
        };
        Some((builtin, global.arity()?))
    }

    /// How many of its first arguments it never looks at.
    pub(crate) fn ignored(self) -> usize {
        match self {
            Builtin::Get => 2,
            Builtin::Head | Builtin::Tail | Builtin::ToNat | Builtin::Fold => 1,
            _ => 0,
        }
    }
}
