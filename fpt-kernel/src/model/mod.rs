//! The bit-exact model: what the hardware computes, as plain integer arithmetic.
//!
//! Accumulator words are signed and `formats.accumulator()` bits wide. An accumulator is k mask
//! polynomials and then the body. Whole LWE ciphertexts are 64-bit torus values, body last.

mod batch;
mod cmux;
mod fast;
mod key;
mod lwe;
mod plan;

pub use batch::{Model, Rotation};
pub use cmux::{Overflow, blind_rotate, cmux, decompose, fft, rotate};
#[cfg(test)]
pub(crate) use cmux::{inverse_fft, multiply_accumulate};
pub use key::{BootstrapKey, KeySwitchKey, TableKey};
pub use lwe::{extract, key_switch, switch_modulus};
pub use plan::{Operation, Plan, Step};
