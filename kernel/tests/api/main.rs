//! The kernel through its public interface. Random terms are in the root package's `properties`.

mod atoms;
mod branches;
mod data;
mod definitions;
mod erasure;
mod heads;
mod judgments;
mod lab;
mod limits;
mod loops;
mod numbers;
mod ownership;
mod primitives;
mod recursion;
mod repetition;
mod rules;
mod sharing;
