//! A small hardware description language: a netlist builder whose signals know their range and
//! their latency, one Verilog emitter, a cycle-accurate simulator, and structural analyses.
//!
//! FPT has its own because it chooses widths and shapes at run time, and must simulate a full-size
//! kernel with nothing but cargo. `rust-hdl` fixes widths at compile time, and `kaze` simulates by
//! generating Rust source that must then be compiled.
//!
//! A mistake in a generator, such as a loop of the wrong length, is a bug and panics. This crate is
//! an implementation detail of `fpt-backend`, and promises no stable interface.
//!
//! ```
//! use fpt_hdl::{Module, Range, Simulator};
//!
//! let mut m = Module::new("adder");
//! let a = m.input("a", Range::unsigned(8));
//! let b = m.input("b", Range::unsigned(8));
//! let sum = m.add(a, b);
//! let sum = m.register(sum);
//! m.output("sum", sum);
//!
//! let mut simulator = Simulator::new(&m.finish());
//! simulator.set(simulator.input("a"), 200);
//! simulator.set(simulator.input("b"), 100);
//! simulator.settle();
//! simulator.tick();
//! simulator.settle();
//! assert_eq!(simulator.get(simulator.output("sum")), 300);
//! ```

mod bundle;
mod cost;
mod dsp;
mod flatten;
mod hierarchy;
mod isolate;
mod live;
mod module;
mod netlist;
mod operators;
mod range;
mod simulator;
mod tape;
mod test_bench;
#[cfg(test)]
mod tests;
mod timing;
pub mod tools;
mod trace;
mod vcd;
pub mod verilog;
mod wire;

pub use bundle::{Bundle, Complex, extend_path};
pub use cost::Resources;
pub use dsp::{DSP_OPERANDS, Product};
pub use module::{Module, State};
pub use netlist::Design;
pub use range::Range;
pub use simulator::{Input, Output, Probe, Simulator};
pub use timing::Timing;
pub use trace::Trace;
pub use vcd::Vcd;
pub use wire::Wire;
