//! What goes into a circuit and comes out of it, cycle by cycle: hex numbers by place or by name,
//! inputs that come from several parties, and the limits on all of them.

mod error;
mod hex;
mod inputs;
mod limits;
mod stimulus;

pub use error::{ValueError, describe_ports};
pub use hex::{hex, hex_of_port, split};
pub use inputs::{Inputs, Supply};
pub use limits::{MAX_CYCLE_MIB, MAX_CYCLES, check_outputs, cycles_together};
pub use stimulus::Stimulus;
