//! The arithmetic of FPT's `cpu` device: a batched blind rotation and a batched key switch, each
//! written once for every vector width. It knows no TFHE-rs type, so it builds in seconds.
//!
//! This crate is a part of `fpt-backend` and has no stable interface of its own.
//! Torus values are `u64` fractions of 2^64; a 32-bit value stands in the upper half.

mod blind_rotate;
mod butterfly;
mod cmux;
mod crew;
mod decompose;
mod fft;
pub mod floor;
mod key_switch;
mod lanes;
mod level;
mod memory;
mod plan;
mod prefetch;
mod shape;
#[cfg(test)]
mod tests;

pub use blind_rotate::{BootstrapKey, KeyRow, Rotation};
pub use crew::{Crew, Seat};
pub use key_switch::{KeySwitchKey, KeySwitchShape};
pub use level::Level;
pub use shape::BootstrapShape;

/// False in a build without optimisation, which is about a hundred times slower.
pub const OPTIMISED: bool = !cfg!(unoptimised);

/// Why a key cannot be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The shape is not that of any valid key.
    #[error("{0}")]
    Shape(String),
    /// The system has no room for the key.
    #[error("cannot allocate {bytes} bytes for the key: {source}")]
    Memory {
        /// The size asked for.
        bytes: usize,
        /// What the system answered.
        source: std::io::Error,
    },
}

/// A gadget decomposition: `levels` signed digits of `base_log` bits, from the top of a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decomposition {
    /// Bits in a digit.
    pub base_log: usize,
    /// Digits in a word.
    pub levels: usize,
}

impl Decomposition {
    fn check(self) -> Result<(), Error> {
        let Self { base_log, levels } = self;
        if (1..64).contains(&base_log.saturating_mul(levels)) {
            return Ok(());
        }
        Err(Error::Shape(format!(
            "a decomposition takes 1 to 63 bits, not {levels} levels of {base_log}"
        )))
    }
}
