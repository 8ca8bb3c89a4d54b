//! The arithmetic of FPT's `cpu` device: a batched blind rotation and a batched key switch. Each is
//! written once for every vector width, and has a faster form for AVX-512. The crate knows no
//! TFHE-rs type, so it builds in seconds.
//!
//! This crate is a part of `fpt-backend` and has no stable interface of its own.
//! Torus values are `u64` fractions of 2^64; a 32-bit value stands in the upper half.

mod blind_rotate;
mod bundle;
mod butterfly;
mod cmux;
mod crew;
mod decompose;
#[cfg(target_arch = "x86_64")]
mod dot_product;
mod error;
mod fft;
pub mod floor;
mod key_loop;
mod key_switch;
mod lanes;
mod level;
mod memory;
mod monomials;
mod multi_bit;
#[cfg(test)]
mod multi_bit_tests;
mod plan;
mod prefetch;
mod shape;
mod step;
#[cfg(test)]
mod tests;
mod wide;

pub use blind_rotate::{BootstrapKey, KeyRow, Precision, Rotation};
pub use crew::{Crew, Seat};
pub use error::Error;
pub use key_switch::KeySwitchKey;
pub use level::Level;

/// False in a build without optimisation, which is about a hundred times slower.
pub const OPTIMISED: bool = !cfg!(unoptimised);
