//! A server key on one GPU. Each part holds its numbers and its kernels, and launches those.

mod key_switch;
mod loader;
mod modulus_switch;
mod on_gpu;
mod rotation;
mod tables;
mod values;

pub(crate) use on_gpu::GpuKey;
pub(crate) use rotation::Lookups;
pub(crate) use values::{SumList, Sums, read_masks};
