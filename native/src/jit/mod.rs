//! Compiling a [`Program`](lmd_ir::Program) to machine code, and calling it.
//!
//! Memory safety does not rest on the types of λMD. The code checks the shape of each object that it opens, each
//! index against the length of its array, and each call against the end of the stack. Each operand is checked here
//! for its type and scope, and each count for being given up once. What is borrowed is taken on trust from the pass
//! that says so.

mod arrays;
#[allow(unsafe_code)]
mod call;
mod change;
mod control;
mod counted;
#[allow(unsafe_code)]
mod helpers;
mod link;
mod lower;
mod numbers;
mod objects;
mod pairing;
#[allow(unsafe_code)]
mod region;
mod straight;
mod stubs;
mod thread;
mod tight;
mod values;

pub use call::{Compiled, call_closure};

use lmd_ir::Prim;
use lmd_ir::heap::Value;
use lmd_kernel::Operator;
use lmd_kernel::internal::{Meter, Site};

type Result<T> = std::result::Result<T, String>;

/// A function and its arguments, or the operands of an operation.
pub type Values = smallvec::SmallVec<[Value; 6]>;

/// What native code calls back. Where it gives `None`, it has an error, and the code stops with [`Fault::Stopped`].
pub trait Host {
    /// Native code spends the fuel of this.
    fn meter(&mut self) -> &mut Meter;
    /// Says how much of the stack native code has taken.
    fn note_stack(&mut self, bytes: usize);
    /// Checks the budgets, given the bytes that are about to be allocated.
    fn poll(&mut self, bytes: usize) -> Option<()>;
    /// Does an operation as the machine does.
    fn perform(&mut self, operation: (Prim, Site), operands: &mut [Value]) -> Option<Value>;
    /// Applies the first of `call` to the others.
    fn apply(&mut self, call: Values) -> Option<Applied>;
}

/// How a call on the machine has ended.
pub enum Applied {
    /// With this result.
    To(Value),
    /// In a tail call of a closure that has native code, with just its arguments. So a loop through both takes no stack.
    GoesOn(Values),
}

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// An operator overflowed or divided by zero.
    Arithmetic(Operator, i64, i64, Site),
    /// `floor` was given this.
    Floor(f64, Site),
    /// The size of a type of indices overflowed.
    TooLarge,
    /// The host said so.
    Stopped,
    /// It has taken all the stack that it may.
    Deep,
    /// A value was not of the kind that its place has. In a checked program that takes a `const`.
    Misfit,
}
