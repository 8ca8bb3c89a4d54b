//! The one scheduler. A node starts once its terms are there, those on the critical path first,
//! and a value is dropped when its last reader has started.

mod dependencies;
mod engine;
mod group;
mod plan;
mod ready;
#[cfg(test)]
mod tests;

pub(crate) use engine::DEFAULT_MEMORY;
pub use engine::{Engine, Operands, Work};
pub use plan::Schedule;
