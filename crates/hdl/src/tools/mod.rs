//! Outside tools that check the emitted Verilog and share no code with its generator:
//! Verilator and Icarus Verilog replay a simulation, and Yosys counts resources.

mod command;
mod replay;
mod yosys;

pub use command::ToolError;
pub use replay::{Replayer, lint, replay};
pub use yosys::synthesise;
