//! From TFHE-rs's own keys to the [`KeyMaterial`](fpt_core::KeyMaterial) that devices read.

mod bootstrap;
mod compressed;
#[cfg(feature = "shortint")]
mod fourier;
mod material;
mod size;
mod spectrum;

#[cfg(feature = "shortint")]
pub(crate) use bootstrap::{FourierKey, multi_bit_grouping};
pub(crate) use compressed::{check_compressed, try_decompress};
#[cfg(feature = "shortint")]
pub(crate) use fourier::{multi_bit_to_fourier, to_fourier};
pub(crate) use material::StockKey;
pub(crate) use size::{Size, check_device_copy};
