//! The metatheory of λMD as properties of random well-typed terms: the kernel, the runtime and the
//! printer against the reference semantics. `docs/testing.md` states each with its scope.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `LMD_CASES` | Terms for each property | 1,500 |
//! | `LMD_SEED` | The seed of the first term; the next has one more | One for each property |
//! | `LMD_SIZE` | The generator's size | 12 |
//! | `LMD_SHRINK` | 0 reports a failing term as it is | 1 |
//!
//! Pass `--nocapture` to see how many cases each property discarded, and why.

mod broken;
mod damage;
mod divergence;
mod equivalence;
mod execution;
mod format;
mod generator;
mod harness;
mod lemmas;
mod own;
mod programs;
mod recheck;
mod reduction;
mod rules;
mod runtime;
mod surface;
mod tree;
