//! `fpt bench cluster`: what a cluster costs and how it grows. Its workers are threads of this
//! process, each with its own connection to the server and its own copy of the key.

mod command;
mod crew;
mod overhead;
mod sleepers;

pub use command::{Args, run};
