//! The Game of Life, from a pattern's file to a graph of bootstraps. Nothing here is encrypted:
//! `fpt_backend::life` runs these graphs on ciphertexts.
//!
//! A [`Pattern`] is placed on a [`Board`]. A [`CellGraph`] computes one cell's next state, and
//! each [`Band`] repeats it for many cells, as one graph of a generation.
//!
//! Only what `fpt-backend` re-exports is stable.

mod band;
mod board;
mod cell_graph;
mod gates;
mod grid;
mod pattern;
mod rule;
mod tables;

pub use band::Band;
pub use board::Board;
pub use cell_graph::CellGraph;
pub use gates::paper_gates;
pub use grid::{Edges, Grid, MAX_SIDE, Size};
pub use pattern::Pattern;
pub use rule::Rule;
pub use tables::fewest_tables;
