//! The contract between a host and a kernel on a card, and the host's side of it.
//!
//! [`registers`], [`Identity`] and [`Map`] are the one definition that the shell's RTL is built
//! from too. [`Driver`] speaks it over any [`Runtime`]: XRT, or the simulator.

mod driver;
mod error;
mod identity;
mod map;
mod pack;
pub mod registers;
mod runtime;
mod simulated;

pub use driver::{Driver, Pending, SWITCHES_AT_ONCE, Switching};
pub use error::CardError;
pub use identity::Identity;
pub(crate) use map::MOST_PORTS;
pub use map::{Argument, BURST, Map, Options, PAGE, Port, RUNS, Steps, status};
pub use pack::Work;
pub use runtime::{Runtime, Value};
pub use simulated::{Access, Hbm, Simulated, SimulatedHost};
