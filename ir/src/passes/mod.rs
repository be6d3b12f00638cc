//! The passes. The machine runs a function after `count` alone; the other back ends want `specialize` and
//! `optimize` before that.

mod borrow;
mod count;
mod flatten;
pub mod flow;
mod hoist;
mod prune;
mod reuse;
mod sink;
pub mod specialize;
mod unbox;

pub use borrow::borrow;
pub use count::count;
pub use hoist::hoist_reads;

use crate::Program;

/// Tuples that nest deeper than this stay objects.
const MAX_FLATTENINGS: usize = 8;

/// Takes a program that has been specialized to one whose operands have the types that are wanted of them.
pub fn optimize(program: &mut Program) {
    prune::prune(program);
    for _ in 0..MAX_FLATTENINGS {
        if !flatten::flatten(program) {
            break;
        }
        prune::prune(program);
    }
    unbox::unbox(program);
    prune::prune(program);
}

/// Takes a program that has been optimized to one that says when each object is made, shared, reused and given up.
/// It gives `None` if that would add more than `most` statements.
pub fn manage_memory(program: &mut Program, most: usize) -> Option<()> {
    sink::sink(program);
    borrow(program);
    count(program, Program::has_count, most)?;
    reuse::reuse(program);
    Some(())
}
