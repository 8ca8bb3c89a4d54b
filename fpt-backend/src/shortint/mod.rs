//! The shortint front end: a real `tfhe::shortint::ServerKey` whose bootstraps are jobs.
//!
//! TFHE-rs lets a key carry an atomic pattern (key switch and bootstrap) of an outside type. Ours
//! goes there, and everything above it, up to `FheUint`, is TFHE-rs's own code.

pub(crate) mod cast;
mod cast_switch;
mod compressed;
mod diversion;
#[cfg(feature = "integer")]
mod further_keys;
mod key;
mod layer;
mod load;
mod packed;
mod pattern;
mod recent_tables;
mod stock;
mod switched;

pub use cast::CastingKey;
#[cfg(feature = "integer")]
pub(crate) use diversion::divert;
pub use key::FptKey;
#[cfg(feature = "integer")]
pub(crate) use {
    cast::{Lookup, StockCastingKey, fresh_block},
    cast_switch::CastSwitch,
    compressed::{decompress, modulus_switch_size},
    layer::Layer,
    pattern::Pattern,
    stock::Stock,
};
