//! Prepared code: a tree whose variables are resolved, and its bytecode.
//!
//! The tree is the template of each quote, and what a closure is turned back into when a stage is
//! substituted into it or it is printed.

use super::memory;
use super::value::{Form, Name, Staging, Value};
use lmd_kernel::{Global, Operator};
use smallvec::SmallVec;

/// Code that has been prepared. Function 0 takes no arguments and computes all of it.
#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) exprs: Vec<Expr>,
    pub(crate) functions: Vec<Function>,
    pub(crate) constants: Vec<Value>,
    pub(crate) code: Vec<Instruction>,
    pub(crate) tables: Vec<Table>,
    /// The symbols that are bound outside it, as in an object.
    pub(crate) mentions: u64,
    pub(crate) bytes: usize,
}

/// Where a `match` goes.
pub(crate) struct Table {
    /// In rising order.
    pub(crate) arms: Vec<ArmEntry>,
    pub(crate) default: Option<u32>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ArmEntry {
    /// Its position in the signature.
    pub(crate) constructor: u32,
    pub(crate) fields: u32,
    pub(crate) entry: u32,
}

pub(crate) type ExprId = u32;
pub(crate) type Children = SmallVec<[ExprId; 4]>;

pub(crate) enum Expr {
    Var(Place),
    Constant(u32),
    Node(Form, Children),
    /// A quote, splice, `%` or code type: its stage, its body, and the body's bytecode.
    Staged {
        staging: Staging,
        stage: ExprId,
        body: ExprId,
        entry: u32,
    },
    Bind {
        name: Name,
        slot: u32,
        body: ExprId,
    },
    /// The parts of a stage of several variables.
    Stage(Children),
    Function(u32),
    /// A function that came as a value. It is prepared once however often it occurs, so each place
    /// says what it captures.
    Shared(u32, Children),
}

#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// Slot 0 of a frame is the closure, and its arguments follow.
    Local(u32),
    Captured(u32),
}

/// A run of λ, with any Λ and `fix` directly before them. A Λ around a value has nothing to run,
/// so it is a parameter like any other.
#[derive(Default)]
pub(crate) struct Function {
    /// Where each captured value is, in the enclosing function.
    pub(crate) captures: Vec<Place>,
    pub(crate) arity: u32,
    pub(crate) frame_size: u32,
    /// The whole function, and what is under its parameters.
    pub(crate) template: ExprId,
    pub(crate) body: ExprId,
    /// The slot of the function's own name, if it is a `fix`.
    pub(crate) itself: Option<u32>,
    pub(crate) entry: u32,
}

impl Drop for Unit {
    fn drop(&mut self) {
        memory::release(self.bytes);
        memory::free(std::mem::take(&mut self.constants));
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Instruction {
    Local(u32),
    Captured(u32),
    Constant(u32),
    /// Pushes the value of the global that this expression names.
    Global(ExprId),
    Store(u32),
    Discard,
    Closure(u32),
    /// The same, with what it captures on the stack.
    SharedClosure(u32),
    /// Marks the top of the stack as a function, whose arguments follow.
    Callee,
    /// Takes one more argument, and calls the function if that is all it takes.
    Feed,
    /// The same, for the last argument.
    Call,
    TailCall,
    Return,
    Jump(u32),
    JumpUnless(u32),
    /// Pops a `Nat`. Goes on if it is 0; else pushes its predecessor and jumps.
    Match(u32),
    /// Pops a constructor. Pushes its fields, the first on top, and jumps by this table.
    Case(u32),
    /// Pops the arguments of the constructor that this expression names.
    Construct(ExprId),
    /// Pushes the type argument that this expression stands for.
    Type(ExprId),
    Binary(Operator),
    /// With a constant as the right operand.
    BinaryConstant(Operator, u32),
    Negate,
    Builtin(Builtin),
    HugeNat,
    /// Pushes the stage that this expression stands for.
    Stage(ExprId),
    /// Pushes a new stage variable.
    Fresh,
    /// Wraps the top of the stack in the Λ that this binder belongs to.
    Abstract(ExprId),
    /// Builds the code of a quote; or runs the body of a quote, splice or `%` whose stage is ε.
    Staged {
        expr: ExprId,
        tail: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum Builtin {
    Cons,
    Head,
    Tail,
    Not,
    ToInt,
}

impl Builtin {
    pub(crate) fn of(global: Global) -> Option<Self> {
        match global {
            Global::CONS => Some(Builtin::Cons),
            Global::HEAD => Some(Builtin::Head),
            Global::TAIL => Some(Builtin::Tail),
            Global::NOT => Some(Builtin::Not),
            Global::TO_INT => Some(Builtin::ToInt),
            _ => None,
        }
    }

    pub(crate) fn arity(self) -> usize {
        match self {
            Builtin::Cons => 3,
            Builtin::Head | Builtin::Tail => 2,
            Builtin::Not | Builtin::ToInt => 1,
        }
    }
}
