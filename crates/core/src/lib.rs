//! What every part of FPT shares, with no dependency on TFHE-rs: the [`KeyShape`], the named
//! [`Parameters`], a [`Job`], a key as devices read it, the [`Device`] trait, and [`noise`].
//!
//! Every torus value here is a `u64` fraction of 2^64. A 32-bit value stands in the upper half.
//! An LWE ciphertext is its mask, then its body.
//!
//! Only what `fpt-backend` re-exports is stable. Methods of those types that serve FPT's own crates
//! alone are hidden from the documentation, and may change like the rest of this crate.

pub mod device;
pub mod error;
pub mod graph;
pub mod job;
pub mod key;
pub mod modulus_switch;
pub mod noise;
pub mod params;
pub mod reference;
pub mod shape;

pub use device::{Device, LoadedKey};
pub use error::Error;
pub use job::{Job, Output, Table};
pub use key::{KeyMaterial, KeyPolynomial};
pub use modulus_switch::ModulusSwitch;
pub use noise::{Combination, NoiseBudget};
pub use params::{Noise, Parameters};
pub use shape::{Decomposition, Encoding, KeyShape, KeySwitch};
