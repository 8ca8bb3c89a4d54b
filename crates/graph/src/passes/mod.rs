//! Passes that take rotations out of a graph, and change none of its results. `docs/internals/passes.md`
//! describes them. Each works on a `draft`, which refuses any edit whose noise is not admitted.

mod adders;
mod columns;
mod cone;
mod draft;
mod fuse;
mod multi_value;
mod pipeline;
mod prune;
mod ranges;
mod share;
#[cfg(test)]
mod tests;

pub use pipeline::{Optimized, Passes, optimize};
