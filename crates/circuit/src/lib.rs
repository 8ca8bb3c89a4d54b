//! Boolean circuits for FPT: a netlist, readers for its file formats, and a mapper from gates to
//! bootstraps. It knows nothing of ciphertexts, and is a part of `fpt-backend`, with no stable API.

mod gates;
mod map;
mod netlist;
mod plain;
mod plan;
mod ports;
mod read;
mod schedule;
pub mod text;
pub mod values;
mod warning;

pub use gates::{Gate, GateLevels, gate_by_gate, gate_levels};
pub use map::optimize;
pub use netlist::{Circuit, MAX_WIRES, Mistake, Wire};
pub use plan::{COARSE, Load, Plan, Step, Table, Tap, Term};
pub use ports::{Port, names_its_outputs};
pub use read::{ReadError, load, parse};
pub use schedule::{Engine, Schedule};
pub use warning::Warning;
