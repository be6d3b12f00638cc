//! The kernel through its public interface, and the one for the elaborator. Random terms are in the
//! root package's `properties`.

mod atoms;
mod branches;
mod costs;
mod data;
mod definitions;
mod equations;
mod erasure;
mod groups;
mod heads;
mod hot;
mod indices;
mod judgments;
mod lab;
mod limits;
mod long;
mod loops;
mod memory;
mod mismatches;
mod numbers;
mod numeric;
mod open;
mod ownership;
mod primitives;
mod recursion;
mod repetition;
mod rules;
mod sharing;
mod shortcuts;
mod stage_parameters;
mod text;
mod type_groups;
mod unknowns;
