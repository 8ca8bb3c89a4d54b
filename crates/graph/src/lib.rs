//! Graphs of bootstraps, in the order to read them:
//!
//! 1. A front end makes a [`Graph`] with a [`Builder`], and finds its lookups with [`fit()`].
//!    Or it has [`trace`] record one.
//! 2. [`noise`] tells whether a key bears each of its sums, and [`passes`] take out rotations
//!    as far as it does.
//! 3. A [`Schedule`] feeds its nodes to an [`Engine`]. [`encrypted`] is the engine for ciphertexts,
//!    and [`evaluate`] computes the same on clear phases.
//!
//! This crate is a part of `fpt-backend`, and promises no stable interface.

mod builder;
mod clear;
pub mod encrypted;
mod fit;
pub mod gates;
mod graphviz;
pub mod noise;
pub mod passes;
mod schedule;
pub mod trace;

pub use builder::{Builder, Fitted};
pub use clear::{evaluate, verify};
pub use fit::{Fit, fit};
pub use fpt_core::graph::*;
pub use graphviz::Graphviz;
pub use schedule::{Engine, Operands, Schedule, Work};
