//! From TFHE-rs's own keys to the [`KeyMaterial`](fpt_core::KeyMaterial) that devices read.

mod compressed;
mod material;
mod spectrum;

pub(crate) use compressed::{check_compressed, try_decompress};
pub(crate) use material::StockKey;
