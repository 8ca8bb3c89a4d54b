//! A server key on one GPU. Each part holds its numbers and its kernels, and launches those.

mod classic;
mod forms;
mod key_switch;
mod loader;
mod lookups;
mod modulus_switch;
mod multi_bit;
mod on_gpu;
mod spectra;
mod tables;
mod values;

pub(crate) use lookups::Lookups;
pub(crate) use on_gpu::GpuKey;
pub(crate) use values::{SumList, Sums, read_masks};
