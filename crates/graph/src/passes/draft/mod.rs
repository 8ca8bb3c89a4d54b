//! The passes' working form of a graph, and the ways in and out of it.

mod editing;
mod export;
mod function;
mod import;
mod order;
mod signal;
mod ticks;

pub(super) use editing::Draft;
pub(super) use export::export;
pub(super) use function::{Function, PartialTable};
pub(super) use import::import;
pub(super) use signal::{Place, Reader};
pub(super) use ticks::{Tick, TickSet};
