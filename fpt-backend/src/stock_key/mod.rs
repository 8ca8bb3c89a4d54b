//! From TFHE-rs's own keys to the [`KeyMaterial`](fpt_core::KeyMaterial) that devices read.

mod compressed;
#[cfg(feature = "shortint")]
mod fourier;
mod material;
mod size;
mod spectrum;

pub(crate) use compressed::{check_compressed, try_decompress};
#[cfg(feature = "shortint")]
pub(crate) use fourier::to_fourier;
pub(crate) use material::StockKey;
pub(crate) use size::{Size, check_device_copy};
