//! The streaming kernel: one pipelined CMUX that a batch of ciphertexts circulates through.
//!
//! [`Kernel::generate`] builds it for a plan, `ports` says how to talk to it, and [`Driver`]
//! does so in the simulator. Each block has a file, and equals its namesake in [`crate::model`].

pub(crate) mod barrel;
mod cmux;
mod commutator;
mod config;
mod control;
mod decompose;
mod delay;
mod dies;
mod driver;
mod extract;
mod fft;
pub(crate) mod fifo;
pub(crate) mod fixed;
mod kernel;
mod key_buffer;
mod layout;
mod mac;
mod multiply;
pub(crate) mod ping_pong;
pub(crate) mod ports;
mod report;
mod rotate;
mod schedule;
pub(crate) mod spread;
mod table;
#[cfg(test)]
mod tests;
mod turn;
mod twiddle;
mod verify;

pub use config::{Architecture, Config, Cuts, Refusal};
pub use driver::{Bench, Driver, Outcome, RESET_CYCLES, Run, Stream};
pub use kernel::Kernel;
pub(crate) use kernel::{kernel, nearest};
pub use layout::Layout;
pub use report::{Block, by_block, total};
pub use verify::{Verified, VerifyError, verify};
