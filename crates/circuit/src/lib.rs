//! Boolean circuits for FPT: a netlist, readers for its file formats, and a mapper from gates to
//! bootstraps. It knows nothing of ciphertexts, and is a part of `fpt-backend`, with no stable API.

mod cycle;
mod map;
mod netlist;
mod ports;
mod read;
pub mod text;
pub mod values;
mod warning;

pub use cycle::{Cycle, gate_by_gate};
pub use map::optimize;
pub use netlist::{Circuit, MAX_WIRES, Wire};
pub use ports::{Port, names_its_outputs};
pub use read::{ReadError, load, parse};
pub use warning::Warning;
