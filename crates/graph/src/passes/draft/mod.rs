//! The passes' working form of a graph, and the ways in and out of it.

mod attempt;
mod export;
mod function;
mod graph;
mod import;
mod order;
mod signal;
mod ticks;

pub(super) use export::export;
pub(super) use function::{Function, PartialTable};
pub(super) use graph::Draft;
pub(super) use import::import;
pub(super) use signal::{Place, Reader};
pub(super) use ticks::{Tick, TickSet};
