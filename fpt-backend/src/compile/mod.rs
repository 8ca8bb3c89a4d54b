//! Compiles a closure over TFHE-rs's integers into a graph of bootstraps, which takes fewer of them
//! and fills a device's batches from one thread. [`compile()`] is the way in.

mod compiled;
mod compiler;
mod encrypted;
mod input;
mod run;
#[cfg(feature = "strings")]
mod strings;
mod trace;
mod tracer;
mod types;

pub use compiled::{Compiled, Form};
pub use compiler::{compile, compile_with};
pub(crate) use encrypted::map_blocks;
pub use encrypted::{Encrypted, Reader, Writer};
pub use fpt_graph::passes::Passes;
pub use fpt_graph::trace::Cost;
pub use run::Progress;
