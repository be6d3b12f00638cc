//! Values, for the machine and for native code alike. They are counted, and have no cycles.
//!
//! A value is one word, whose lowest bits say what it is. An object is a row of words: its count, its shape, its
//! fields, which are values, and then what its [`Kind`] adds. All `unsafe` code here rests on this:
//!
//! 1. A word that is tagged as a pointer is the address of such a row, and owns one of its count.
//! 2. An object changes only while its count is one, but for what it notes of the symbols that it mentions.
//! 3. No value leaves its thread.

mod array;
pub mod layout;
mod loan;
mod node;
mod object;
mod pool;
mod routine;
mod value;

pub use array::Array;
pub use loan::Loans;
pub use object::{Head, Kind};
pub use pool::{Heap, acquire, live_bytes, release, trim, with_heap};
pub use routine::{Routine, RoutineRef, Unit};
pub use value::{Symbol, Value};
